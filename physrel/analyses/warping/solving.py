"""A solid taken from its stress-free state along the path of a warpage analysis."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Generic, TypeVar

import numpy as np

from physrel.fem.equilibrium import NotConvergedError
from physrel.physics.history import Follower, with_stops
from physrel.physics.solid import Loads, Snapshot, Solid
from physrel.physics.stepping import Drive, no_equilibrium
from physrel.result import Array, Progress

# Solutions along a profile lie at most this many kelvin apart.
SPACING = 10.0
# Warpage is a small difference of large displacements, so it is solved more tightly than damage.
TOLERANCE = 1e-3
MOST_HALVINGS = 8

Record = TypeVar("Record")


@dataclass(frozen=True)
class Course:
    """`cooling` is the time from the stress-free state to the first corner; any `force` grows over it."""

    times: Array
    temperatures: Array
    cooling: float
    force: Array | None
    stops: list[float]


@dataclass
class Passage(Generic[Record]):
    """What was observed before time zero, and from then on."""

    before: list[Record] = field(default_factory=list)
    records: list[Record] = field(default_factory=list)


def traverse(
    solid: Solid,
    course: Course,
    observe: Callable[[Snapshot], Record],
    progress: Progress,
    displacement: Callable[[float], Array] | None = None,
    stepped: bool = False,
) -> Passage[Record]:
    """With `stepped`, an elastic solid too takes time steps, as an inelastic one does."""

    def loads(time: float) -> Loads:
        return Loads(force=None if course.force is None else course.force * min(1 + time / course.cooling, 1.0))

    times, temperatures = with_stops(course.times, course.temperatures, course.stops)
    inelastic = [part.cells for part in solid.model.parts if part.material.inelastic]
    if not (inelastic or stepped):
        return _elastic(solid, times, temperatures, course, loads, observe, progress, displacement)
    times, temperatures = _stopping_at(_turning_points(solid), times, temperatures)
    follower = Follower(solid, inelastic, observe, Drive(loads, displacement), 2 * SPACING)
    share = 1.0 if len(times) == 1 else 0.3
    now = follower.lead_in(temperatures[0], course.cooling, lambda done: progress(share * done))
    assert follower.first
    passage = Passage([observe(follower.first), *follower.lead_in_records[:-1]], follower.lead_in_records[-1:])
    if len(times) > 1:
        passage.records += follower.follow(
            now, times, temperatures, None, lambda time: progress(0.3 + 0.7 * time / times[-1])
        ).records
    return passage


def _turning_points(solid: Solid) -> Array:
    """The warpage may peak sharply at a table's rows and at the ends of a glass transition. A long table is smooth."""
    knots = np.unique([knot for group in solid.groups for knot in group.elasticity.knots])
    return knots if len(knots) < 200 else knots[:0]


def _stopping_at(levels: Array, times: Array, temperatures: Array) -> tuple[Array, Array]:
    """The same history with a corner wherever it crosses one of `levels`."""
    stops = []
    for index in range(len(times) - 1):
        first, last = temperatures[index : index + 2]
        passed = levels[(levels > min(first, last) + 1e-6) & (levels < max(first, last) - 1e-6)]
        stops += list(times[index] + (passed - first) / ((last - first) or 1.0) * (times[index + 1] - times[index]))
    return with_stops(times, temperatures, stops)


def _elastic(
    solid: Solid,
    times: Array,
    temperatures: Array,
    course: Course,
    loads: Callable[[float], Loads],
    observe: Callable[[Snapshot], Record],
    progress: Progress,
    displacement: Callable[[float], Array] | None,
) -> Passage[Record]:
    """Nothing depends on the way, so only the instants that are reported are solved."""

    def reach(start: Snapshot, time: float, temperature: float, halvings: int = 0) -> Snapshot:
        try:
            return solid.solve(
                time,
                temperature,
                start.states,
                0.0,
                displacement(time) if displacement else start.displacement,
                loads(time),
            )
        except NotConvergedError:
            if halvings == MOST_HALVINGS:
                raise no_equilibrium(start) from None
        halfway = reach(start, (start.time + time) / 2, (float(start.temperature) + temperature) / 2, halvings + 1)
        return reach(halfway, time, temperature, halvings + 1)

    now, passage = solid.at_rest(-course.cooling), Passage[Record]()
    grid = np.arange(3.15, temperatures.max(), SPACING)
    times, temperatures = _stopping_at(np.union1d(grid, _turning_points(solid)), times, temperatures)
    for index, (time, temperature) in enumerate(zip(times, temperatures, strict=True)):
        now = reach(now, float(time), float(temperature))
        passage.records.append(observe(now))
        progress((index + 1) / len(times))
    return passage
