"""This module cycles a ball array with reduced joints, and then solves its critical joints in full detail.

A reduced joint is only as good as the loads that it was trained on. So a rough joint, trained on typical loads, first
takes the array through one cycle. That gives the loads on a few balls nearly as they are, and the joint for the true
run is trained on those.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from types import SimpleNamespace

import numpy as np

from physrel.geometry.balls.coarse import ReducedArray
from physrel.loading.history import LoadHistory
from physrel.physics.model import Model
from physrel.physics.solid.averaging import Averaging
from physrel.physics.solid.cycling import YIELDING_TOLERANCE, CyclingSolution, solve_cycles
from physrel.physics.solid.equilibrium import INELASTIC_TOLERANCE, Solid, SolidState
from physrel.physics.solid.freezing import start_temperature
from physrel.physics.solid.joints.array import array_solid, joint_coordinates, shown_displacement
from physrel.physics.solid.joints.detailed import SIDES, DetailedJoint
from physrel.physics.solid.joints.models import joint_model, part_model
from physrel.physics.solid.joints.pilot import typical_loads
from physrel.physics.solid.joints.training import FOR_FORCES, FOR_WORK, TRAINING_SLACK, ReducedJoint, train
from physrel.physics.solid.submodel import displacement_history
from physrel.physics.solid.time_stepping import Actions
from physrel.result import Array, Progress

# A ball is solved in detail if its reduced joint comes this near to the worst, up to this many balls.
_CLOSE, MAX_DETAILED = 0.03, 3
# The time steps of the array may make this many times the usual error.
_ARRAY_SLACK = 4.0


@dataclass(frozen=True, eq=False)
class ReducedCycling:
    """`array` is the solution with reduced joints, and `joint` that of the critical `ball` in detail.

    `error` is the fraction by which the reduced joint's energy differs from the detailed one's.
    """

    array: CyclingSolution
    joint: CyclingSolution
    ball: int
    error: float
    detailed_balls: int


class _ArrayRun:
    """This is one solution of the array, with the motion of every joint's faces."""

    def __init__(
        self,
        model: Model,
        array: ReducedArray,
        joint: DetailedJoint,
        reduced: ReducedJoint,
        solve: Callable[[Solid, Callable[[SolidState], list[float]]], CyclingSolution],
        tolerance: float,
    ) -> None:
        coordinates, self.faces = joint_coordinates(array, joint, reduced.modes), dict[float, Array]()

        def read_faces(state: SolidState) -> list[float]:
            self.faces[state.time] = coordinates(state.displacement)[:, : 3 * joint.face_nodes].copy()
            return []

        self.solution = solve(array_solid(model, array, joint, reduced, coordinates, tolerance), read_faces)
        self.records = self.solution.lead_in + self.solution.records

    def motion(self, ball: int) -> Callable[[float], Array]:
        states = [SimpleNamespace(time=one.time, displacement=self.faces[one.time][ball]) for one in self.records]
        return displacement_history(states, time_stepping=True)

    def worst_layers(self, averaging: Averaging) -> Array:
        """Return each ball's energy in the last cycle, on the worse of the sides that count."""
        counted = np.isin(np.arange(len(averaging.pieces)), averaging.candidates)
        return np.asarray((counted * self.solution.energies[-1, :-1]).reshape(-1, len(SIDES)).max(axis=1))


def _contenders(array: ReducedArray, energies: Array) -> list[int]:
    """Return the balls that may be the worst. Of mirror images, which take the same work, one is enough."""
    places, found = np.sort(np.abs(array.centres), axis=1).round(9).tolist(), list[int]()
    for ball in np.argsort(-energies, kind="stable"):
        if energies[ball] < (1 - _CLOSE) * energies.max() or len(found) == MAX_DETAILED:
            break
        if not any(places[ball] == places[other] and energies[ball] >= 0.98 * energies[other] for other in found):
            found.append(int(ball))
    return found


def _training_balls(array: ReducedArray, energies: Array) -> list[int]:
    """Return the worst ball, the outermost, and an ordinary one."""
    order = np.argsort(-energies, kind="stable")
    outermost = np.linalg.norm(array.centres, axis=1).argmax()
    return list(dict.fromkeys(int(ball) for ball in (order[0], outermost, order[len(order) // 2])))


def _cycle_of(array: ReducedArray, cycle: LoadHistory, ball: int) -> LoadHistory:
    if cycle.values.ndim == 1:
        return cycle
    return LoadHistory(cycle.times, cycle.values[:, array.prism_nodes[ball]].mean(axis=1))


def _trained(
    model: Model, array: ReducedArray, joint: DetailedJoint, averaging: Averaging, cycle: LoadHistory
) -> ReducedJoint:
    temperatures, faces = typical_loads(joint, cycle)
    rough = train(joint, [joint.states(0, faces, temperatures, TRAINING_SLACK)], *FOR_FORCES, rough=True)

    def one_cycle(solid: Solid, read: Callable[[SolidState], list[float]]) -> CyclingSolution:
        return solve_cycles(solid, averaging, cycle, 1, Actions(), read, [], lambda done: None, slack=TRAINING_SLACK)

    pilot, runs = _ArrayRun(model, array, joint, rough, one_cycle, INELASTIC_TOLERANCE), []
    for ball in _training_balls(array, pilot.worst_layers(averaging)):
        history = _cycle_of(array, cycle, ball)
        if (start := pilot.records[0].time) < 0:
            history = LoadHistory(np.append(start, history.times), np.append(joint.start, history.values))
        runs.append(joint.states(ball, pilot.motion(ball), history, TRAINING_SLACK))
    return train(joint, runs, *FOR_WORK)


def solve_reduced_cycles(
    model: Model,
    array: ReducedArray,
    averaging: Averaging,
    cycle: LoadHistory,
    stress_free: float,
    count: int | None,
    progress: Progress,
) -> ReducedCycling:
    start = start_temperature(model, stress_free)
    joint = DetailedJoint(array.joint, partial(part_model, model), cycle.extremes, stress_free, start)
    reduced, tolerance = _trained(model, array, joint, averaging, cycle), INELASTIC_TOLERANCE
    if averaging.yields:
        tolerance = YIELDING_TOLERANCE

    def all_cycles(solid: Solid, read: Callable[[SolidState], list[float]]) -> CyclingSolution:
        return solve_cycles(
            solid,
            averaging,
            cycle,
            count,
            Actions(),
            read,
            [],
            lambda done: progress(0.4 + done / 2),
            slack=_ARRAY_SLACK,
        )

    run, solved = _ArrayRun(model, array, joint, reduced, all_cycles, tolerance), {}
    whole = run.solution
    for ball in _contenders(array, run.worst_layers(averaging)):
        own = joint_model(model, array, ball)
        solid, layers = joint.solid(own, ball, tolerance), Averaging(own, averaging.name)
        history, actions = _cycle_of(array, cycle, ball), joint.driven(ball, run.motion(ball))
        solved[ball] = solve_cycles(
            solid, layers, history, len(whole.energies), actions, lambda _: [], [], lambda _: None
        )
    ball = max(solved, key=lambda ball: solved[ball].energies[-1, solved[ball].critical])
    critical = solved[ball]
    piece, energy = len(SIDES) * ball + critical.critical, critical.energies[-1, critical.critical]
    error = float(whole.energies[-1, piece] / energy - 1) if energy else 0.0
    end = replace(whole.end, displacement=shown_displacement(array, run.faces[whole.end.time], whole.end.displacement))
    return ReducedCycling(replace(whole, critical=piece, end=end), critical, ball, error, len(solved))
