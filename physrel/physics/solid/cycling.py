"""This module repeats a cycle of temperature until its damage has stabilised, and records the damage of each cycle."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from physrel.loading.cycles import lead_in_time
from physrel.loading.history import LoadHistory
from physrel.physics.solid.averaging import Averaging
from physrel.physics.solid.equilibrium import Solid, SolidState
from physrel.physics.solid.fatigue import VolumeAverage, inelastic_energy_per_cycle, inelastic_strain_per_cycle
from physrel.physics.solid.integration import TimeIntegration
from physrel.physics.solid.time_stepping import MEASURES, Actions, TrBdf2
from physrel.result import Array, Progress

# The cycles have stabilised once the energy changes by no more than this fraction from one to the next.
STABLE_CHANGE = 0.05
MAX_AUTOMATIC_CYCLES = 10
# The first of several cycles only settles the joint, so its time steps may make this many times the usual error. On
# bars and ball arrays with each creep law, that moved no cycle's energy by more than 0.5 %. A metal that
# yields gets no slack, since the first cycle decides whether it shakes down.
_FIRST_CYCLE_SLACK = 4.0
# A metal that has shaken down touches its yield stress in every cycle, so any error in the stress turns into flow.
# It is solved to this tolerance, and flow below this fraction of its strain range cannot be told from that error.
YIELDING_TOLERANCE = 1e-3


@dataclass(frozen=True)
class CycleRecord:
    """A record holds the volume averages at one instant, with a row for each region.

    `damage` holds the accumulated work and equivalent strain, and `strain` the inelastic strain tensor.
    """

    time: float
    temperature: float
    damage: Array
    stress: Array
    strain: Array
    probes: list[float]
    displacement: Array | None


@dataclass
class CyclingSolution:
    """This is a solid after its cycles. The regions are the joints of the averaging, and then all that it averages.

    `energies` and `strains` are by cycle and region. `critical` is the joint that takes the most work, and `reported`
    the region behind the metrics. `ends` holds the position in `records` of the first start and of each cycle's end.
    `start` and `end` bound the last cycle, and `farthest` is its state furthest from the start in temperature.
    """

    average: VolumeAverage
    regions: list[Array]
    stepper: TrBdf2
    lead_in: list[CycleRecord]
    records: list[CycleRecord]
    ends: list[int]
    energies: Array
    strains: Array
    critical: int
    reported: int
    start: SolidState
    farthest: SolidState
    end: SolidState


def energy_change(energies: Sequence[float] | Array) -> float:
    """Return the change from the cycle before the last to the last, as a fraction of the larger."""
    if len(energies) < 2:
        return np.inf
    return float((energies[-1] - energies[-2]) / max(*energies[-2:], 1e-300))


def solve_cycles(
    solid: Solid,
    averaging: Averaging,
    cycle: LoadHistory,
    count: int | None,
    actions: Actions,
    read_probes: Callable[[SolidState], list[float]],
    stops: list[float],
    progress: Progress,
    keep_displacements: bool = False,
    slack: float = 1.0,
) -> CyclingSolution:
    """Run `count` cycles, or else as many as the energy needs to stabilise. A time step ends at each of the `stops`."""
    regions = [*(piece.elements for piece in averaging.pieces), averaging.elements]
    average, period = VolumeAverage(solid, regions), cycle.duration
    solid.focus = [
        index for index in solid.focus if np.isin(solid.groups[index].part.elements, averaging.elements).any()
    ]
    distance = np.abs(cycle.columns - cycle.columns[0]).max(axis=1)
    farthest_time = cycle.times[distance == distance.max()][-1]
    farthest = solid.at_rest()

    def observe(state: SolidState) -> CycleRecord:
        nonlocal farthest
        if abs(state.time % period - farthest_time) < 1e-7 * period:
            farthest = state
        damage = np.column_stack([average(solid.variable(state, name)) for name in MEASURES])
        stress, strain = average(state.stresses), average(solid.variable(state, "inelastic_strain"))
        kept = state.displacement.astype(np.float32) if keep_displacements else None
        return CycleRecord(
            state.time, float(np.max(state.temperature)), damage, stress, strain, read_probes(state), kept
        )

    def reached(time: float) -> None:
        # An open number of cycles usually ends with the second or third.
        cycles = max(time, 0.0) / period
        progress(cycles / count if count else 1 - 0.5**cycles)

    integration = TimeIntegration(solid, [averaging.elements, averaging.inelastic], observe, actions, slack=slack)
    done = integration.lead_in(cycle.values[0], lead_in_time(cycle, solid.start_temperature), reached)
    lead_in, records, ends = done.records[:-1], done.records[-1:], [0]
    energies, strains = [], []
    for number in range(count or MAX_AUTOMATIC_CYCLES):
        start = done.now.state
        history = replace(cycle, times=cycle.times + number * period).with_breakpoints(stops)
        own_slack = _FIRST_CYCLE_SLACK if not number and count != 1 and not averaging.yields else 1.0
        done = integration.follow(done.now, history, done.gained if number else None, reached, own_slack)
        records += done.records
        ends.append(len(records) - 1)
        energies.append(inelastic_energy_per_cycle(average, start, done.now.state))
        strains.append(inelastic_strain_per_cycle(average, start, done.now.state))
        critical = max(averaging.candidates, key=lambda index: (energies[-1][index], strains[-1][index]))
        reported = critical if averaging.region is None else len(regions) - 1
        if not count and abs(energy_change([energy[reported] for energy in energies])) <= STABLE_CHANGE:
            break
    return CyclingSolution(
        average, regions, integration.stepper, lead_in, records, ends, np.array(energies), np.array(strains),
        critical, reported, start, farthest, done.now.state,
    )  # fmt: skip
