"""This module integrates an inelastic solid in time along a history of temperature, and chooses the error allowed."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

from physrel.loading.history import LoadHistory
from physrel.physics.solid.equilibrium import Solid, SolidState
from physrel.physics.solid.fatigue import NEGLIGIBLE_ENERGY, NEGLIGIBLE_STRAIN
from physrel.physics.solid.freezing import freezing_temperatures, with_cooling_stops
from physrel.physics.solid.time_stepping import MEASURES, Actions, Instant, TimeStep, TrBdf2, without_rates
from physrel.result import Array, Progress

# The estimated error that one step may make, as a fraction of the work, and of the strain, of the whole history. It
# keeps the energy per cycle within about 1 % of runs with a ten times tighter tolerance.
STEP_TOLERANCE = 1e-3
_NEGLIGIBLE = np.array([NEGLIGIBLE_ENERGY, NEGLIGIBLE_STRAIN])

Record = TypeVar("Record")


@dataclass
class IntegratedHistory(Generic[Record]):
    """This is the integration of one history so far.

    `gained` and `error` are sums over the steps, by watched region and measure. `records` holds what was observed at
    the middle and at the end of each step.
    """

    now: Instant
    gained: Array
    error: Array
    records: list[Record]
    steps: int = 0


class TimeIntegration(Generic[Record]):
    """A history is `times` and `temperatures` at its corners; each temperature is one value, or one for each node.

    `slack` multiplies the error that a step may make, for a run whose damage is not itself reported.
    """

    def __init__(
        self,
        solid: Solid,
        watched: list[Array],
        observe: Callable[[SolidState], Record],
        actions: Actions,
        largest_change: float = np.inf,
        slack: float = 1.0,
    ) -> None:
        self._slack, self._tolerance = slack, slack * STEP_TOLERANCE
        self._solid, self._observe, self._largest_change = solid, observe, largest_change
        self.stepper = TrBdf2(solid, watched, actions)
        # A step has two stages. Damage needs fewer of them through a glass transition than warpage does.
        self._freezing = freezing_temperatures(solid.model, stride=2 if largest_change < np.inf else 4)
        self._shape = (len(watched), len(MEASURES))
        # The first step that each segment of the last cycle accepted.
        self._openings: dict[int, float] = {}

    def lead_in(self, temperature: float | Array, duration: float, reached: Progress) -> IntegratedHistory[Record]:
        """Go from the stress-free temperature to `temperature` at time zero. The first record is that of the start."""
        start = self.stepper.start(-duration)
        done: IntegratedHistory[Record] = IntegratedHistory(start, np.zeros(self._shape), np.zeros(self._shape), [])
        if duration:
            ends = np.array(np.broadcast_arrays(self._solid.start_temperature, temperature))
            done = self.follow(start, LoadHistory(np.array([-duration, 0.0]), ends), None, reached)
            self._openings.clear()
        done.records.insert(0, self._observe(start.state))
        return done

    def resume(self, state: SolidState) -> IntegratedHistory[Record]:
        """Start from a solution that was found elsewhere, in place of a lead-in."""
        return IntegratedHistory(
            without_rates(state), np.zeros(self._shape), np.zeros(self._shape), [self._observe(state)]
        )

    def follow(
        self, start: Instant, history: LoadHistory, expected: Array | None, reached: Progress, slack: float = 1.0
    ) -> IntegratedHistory[Record]:
        """Steps are sized for the damage that is expected. Where far less comes, the pass is made again.

        This history gets its own `slack`, if that is more than the whole integration has.
        """
        self._tolerance = max(slack, self._slack) * STEP_TOLERANCE
        history = with_cooling_stops(history, self._freezing)
        # The factor uses every core. Threads of the small dense products would only spin against it.
        with ThreadpoolController().select(internal_api="openblas").limit(limits=1):
            for _ in range(5):
                done = self._integrate(start, history, expected, reached)
                expected = np.maximum(done.gained, _NEGLIGIBLE)
                if (done.error <= 1.2 * done.steps * self._tolerance * expected).all():
                    break
        return done

    def _integrate(
        self, start: Instant, history: LoadHistory, expected: Array | None, reached: Progress
    ) -> IntegratedHistory[Record]:
        done: IntegratedHistory[Record] = IntegratedHistory(start, np.zeros(self._shape), np.zeros(self._shape), [])
        times, temperatures = history.times, history.values
        rises, swing = history.changes, float(np.ptp(temperatures, axis=0).max())
        # Without a change of temperature, time measures the way.
        travel, first_ramp = (np.cumsum([0.0, *rises]), swing) if swing else (times - times[0], np.ptp(times))

        def allowance(step: TimeStep) -> Array:
            whole = done.gained + step.gained
            if expected is None:  # project from the way travelled; damage grows faster early in the first ramp
                travelled = max(np.interp(step.end.state.time, times, travel), 1e-3 * first_ramp)
                whole = whole * travel[-1] / travelled * max(1.0, first_ramp / travelled)
            return np.asarray(
                self._tolerance * np.maximum(np.maximum(whole, _NEGLIGIBLE), 0.0 if expected is None else expected)
            )

        size = np.inf
        for segment, (span, rise) in enumerate(zip(np.diff(times), rises, strict=True)):
            # The error estimate sees three instants of a step, so no step may jump over the onset of creep.
            longest = span * min(1.0, min(0.34 * swing, self._largest_change) / rise) if rise else span
            opening = self._openings.pop(segment, min(size, longest / 2) if segment else longest / 2)
            for step in self.stepper.advance(
                done.now, times[segment + 1], temperatures[segment + 1], opening, longest, allowance
            ):
                size = step.end.state.time - done.now.state.time
                self._openings.setdefault(segment, size)
                done.now, done.gained, done.error = step.end, done.gained + step.gained, done.error + step.error
                done.records += [self._observe(step.middle), self._observe(step.end.state)]
                done.steps += 1
                reached(step.end.state.time)
        return done
