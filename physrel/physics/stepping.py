"""Error-controlled time steps of an inelastic solid.

The scheme is TR-BDF2: second order, L-stable, and self-starting at the corners of a profile. Both of its implicit
stages are backward-Euler steps from an extrapolated state, so a law needs to know no other scheme. Its weights are
positive, so the work of creep never falls. An embedded third-order formula estimates the error.

Plastic flow stops at once on unloading, so it is not extrapolated. It takes the two stages as two plain steps, whose
error comes from the turning of the flow between them.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from physrel import units
from physrel.errors import SolverError
from physrel.fem.equilibrium import NotConvergedError
from physrel.materials.elasticity import von_mises
from physrel.materials.laws import State
from physrel.physics.solid import Loads, Snapshot, Solid, Temperature
from physrel.result import Array

_DIAGONAL = 1 - 0.5**0.5
_OUTER = 2**0.5 / 4
_ERROR_WEIGHTS = ((4 * _OUTER - 1) / 3, -1 / 3, 2 * _DIAGONAL / 3)
MEASURES = ("work", "equivalent_strain")
MOST_FAILURES = 12
MOST_STEPS_PER_SEGMENT = 2000


@dataclass(frozen=True)
class Drive:
    """What acts over time besides temperature. `displacement` holds where it is not free, and is a guess elsewhere."""

    loads: Callable[[float], Loads] | None = None
    displacement: Callable[[float], Array] | None = None


@dataclass(frozen=True)
class Instant:
    """An accepted solution, with the rate of each state variable."""

    snapshot: Snapshot
    rates: list[State]


@dataclass(frozen=True)
class Step:
    """`gained` and `error` are volume averages, indexed by watched set and measure."""

    middle: Snapshot
    end: Instant
    gained: Array
    error: Array


def no_equilibrium(snapshot: Snapshot) -> SolverError:
    return SolverError(
        f"no equilibrium was found beyond {snapshot.time:.6g} s, "
        f"at {units.celsius(float(np.max(snapshot.temperature)))}, even "
        "with very small steps; check the material constants and their units, and that no part is free to collapse"
    )


class Stepper:
    """`watched` holds sets of cells in which the inelastic work and strain must come out right."""

    def __init__(self, solid: Solid, watched: list[Array], drive: Drive | None = None) -> None:
        self._solid, self._drive = solid, drive or Drive()
        volumes = solid.model.mesh.volumes
        self._weights = [
            np.array(
                [
                    np.repeat(np.isin(points.cells, cells), points.per_cell) * points.volumes / volumes[cells].sum()
                    for cells in watched
                ]
            ).reshape(len(watched), len(points))
            for points in (group.points for group in solid.groups)
        ]
        self.steps = self.cutbacks = 0

    def start(self, time: float = 0.0) -> Instant:
        """At the stress-free temperature. Any misfit between the materials there is taken up at once."""
        rest = self._solid.at_rest(time)
        materials = [group.part.material for group in self._solid.groups]
        if self._drive.displacement or any(one.cure_shrinkage or one.stress_free_temperature for one in materials):
            guess = self._drive.displacement(time) if self._drive.displacement else rest.displacement
            try:
                rest = self._solid.solve(time, rest.temperature, rest.states, 0.0, guess)
            except NotConvergedError:
                raise no_equilibrium(rest) from None
        return Instant(rest, [{name: np.zeros_like(value) for name, value in state.items()} for state in rest.states])

    def advance(
        self,
        now: Instant,
        end: float,
        temperature: Temperature,
        first: float,
        longest: float,
        allowance: Callable[[Step], Array],
    ) -> Iterator[Step]:
        """Steps along a straight change of temperature, each with an error within its `allowance`."""
        origin = now.snapshot
        slope = (temperature - origin.temperature) / (end - origin.time)
        velocity = np.zeros_like(origin.displacement)
        size, failures = first, 0
        for _ in range(MOST_STEPS_PER_SEGMENT):
            left = end - now.snapshot.time
            count = np.ceil(left / min(size, longest) - 0.1).clip(1)
            size = left / count
            try:
                step = self._step(now, size, slope, velocity)
            except NotConvergedError:
                self.cutbacks, failures, size = self.cutbacks + 1, failures + 1, size / 4
                if failures > MOST_FAILURES:
                    break
                continue
            ratio = float(np.max(step.error / allowance(step), initial=1e-6))
            if ratio > 2:
                self.cutbacks, size = self.cutbacks + 1, size * max(0.8 * ratio**-0.5, 0.15)
                continue
            self.steps, failures = self.steps + 1, 0
            velocity = (self._own(step.end.snapshot) - self._own(step.middle)) / (size * (1 - 2 * _DIAGONAL))
            now, size = step.end, size * min(0.9 * ratio ** (-1 / 3), 4.0)
            yield step
            if count == 1:
                return
        raise no_equilibrium(now.snapshot)

    def _own(self, snapshot: Snapshot) -> Array:
        """The displacement on top of the one that drives."""
        driven = self._drive.displacement
        return (snapshot.displacement - driven(snapshot.time)) * self._solid.free if driven else snapshot.displacement

    def _stage(
        self,
        start: Snapshot,
        last: Snapshot,
        elapsed: float,
        slope: Temperature,
        terms: list[tuple[float, Instant]],
        implicit: float,
        guess: Array,
    ) -> Instant:
        time, drive, groups = start.time + elapsed, self._drive, self._solid.groups
        base = [
            {
                name: value + sum(weight * one.rates[index][name] for weight, one in terms)
                for name, value in start.states[index].items()
            }
            if group.law.smooth
            else last.states[index]
            for index, group in enumerate(groups)
        ]
        durations = [implicit if group.law.smooth else time - last.time for group in groups]
        guess = guess + drive.displacement(time) if drive.displacement else guess
        reached = self._solid.solve(
            time,
            start.temperature + slope * elapsed,
            base,
            durations,
            guess,
            drive.loads(time) if drive.loads else None,
        )
        parts = zip(base, reached.states, durations, strict=True)
        return Instant(
            reached, [{name: (new[name] - old[name]) / duration for name in old} for old, new, duration in parts]
        )

    def _step(self, now: Instant, size: float, slope: Temperature, velocity: Array) -> Step:
        start, implicit, own = now.snapshot, _DIAGONAL * size, self._own(now.snapshot)
        middle = self._stage(
            start, start, 2 * implicit, slope, [(implicit, now)], implicit, own + 2 * implicit * velocity
        )
        guess = own + (self._own(middle.snapshot) - own) / (2 * _DIAGONAL)
        end = self._stage(
            start, middle.snapshot, size, slope, [(_OUTER * size, now), (_OUTER * size, middle)], implicit, guess
        )
        gained, error = np.zeros((2, len(self._weights[0]), len(MEASURES)))
        for index, (group, weights) in enumerate(zip(self._solid.groups, self._weights, strict=True)):
            if group.inelastic:
                rates = [instant.rates[index] for instant in (now, middle, end)]
                strain, sums = _embedded_error(rates) if group.law.smooth else (_turning_error(rates), 0.0)
                stress = von_mises(end.snapshot.stresses[index])
                if group.part.material.viscoelasticity:
                    stress = np.minimum(stress, _dashpot_stress(rates[-1]))
                error += size * weights @ np.maximum(np.column_stack([stress * strain, strain]), sums)
                gained += weights @ np.column_stack(
                    [end.snapshot.states[index][name] - start.states[index][name] for name in MEASURES]
                )
        return Step(middle.snapshot, end, gained, error)


def _embedded_error(rates: list[State]) -> tuple[Array, Array | float]:
    """Per unit of time: the error of the inelastic strain, and those of the sums of the measures."""
    strain, *sums = (
        sum(weight * rate[name] for weight, rate in zip(_ERROR_WEIGHTS, rates, strict=True))
        for name in ("inelastic_strain", *MEASURES)
    )
    return np.linalg.norm(strain, axis=1) / 1.5**0.5, np.abs(np.column_stack(sums))


def _dashpot_stress(rate: State) -> Array:
    """The stress that does work on a polymer's flow. Far above Tg the springs carry nearly all the rest."""
    return np.asarray(np.abs(rate["work"]) / np.maximum(rate["equivalent_strain"], 1e-100))


def _turning_error(rates: list[State]) -> Array:
    """A share of the flow times the angle that it turns through; most of that is sideways, and does no work."""
    first, second = (rate["inelastic_strain"] for rate in rates[1:])
    sizes = [np.linalg.norm(flow, axis=1) + 1e-300 for flow in (first, second)]
    angle = np.linalg.norm(first / sizes[0][:, None] - second / sizes[1][:, None], axis=1)
    return np.asarray(np.minimum(*sizes) * np.minimum(angle, 1.0) / 10)
