"""A solid taken along a run of diffusion, and the share of each cause in what it does."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from physrel.analyses.moisture.bonds import BondReading
from physrel.analyses.moisture.gauges import Gauge
from physrel.analyses.moisture.mechanics import ASSUMED_COOLING, CAUSES, Mechanics
from physrel.analyses.solid_fields import field_named
from physrel.analyses.warping.solving import MOST_HALVINGS, TOLERANCE
from physrel.fem.equilibrium import NotConvergedError
from physrel.materials.material import INELASTIC_KEYS
from physrel.physics.history import Follower
from physrel.physics.model import Model
from physrel.physics.moisture.diffusion import Diffusion, Moment
from physrel.physics.moisture.loading import Course, Loading
from physrel.physics.moisture.schedule import Stage
from physrel.physics.solid import Snapshot, Solid
from physrel.physics.stepping import Drive, no_equilibrium
from physrel.result import Array, Progress

# Stress is solved once the temperature has moved this far, or this share of the water, after this share of a stage.
SPACING, WATER_MOVED, EARLIEST = 20.0, 0.12, 0.01
# A stage with more corners than this is a measured profile, of which only the hottest corner is sure to be solved.
FEW_CORNERS = 12
MOST_KNOTS = 30


@dataclass(frozen=True)
class Record:
    """`heights` are those of the measured face above its best-fit plane."""

    time: float
    temperature: float
    warpage: float
    heights: Array
    bonds: dict[str, BondReading]
    probes: list[float]


@dataclass(frozen=True)
class Share:
    """What one cause does alone: to the face, and to each interface's averaged and mean peel."""

    heights: Array
    peels: dict[str, tuple[Array, float]]


class Stressing:
    """`add` is given every moment of the diffusion, and then `solve` follows those that it has kept."""

    def __init__(
        self, mechanics: Mechanics, diffusion: Diffusion, stages: list[Stage], gauges: dict[str, Gauge]
    ) -> None:
        self.mechanics, self._diffusion, self._starts = (
            mechanics,
            diffusion,
            np.array([stage.start for stage in stages]),
        )
        self._stages, stops = stages, list(mechanics.probes.times)
        for stage in stages:
            hottest = max(stage.segments, key=lambda segment: segment.last.temperature)
            corners = stage.segments if len(stage.segments) <= FEW_CORNERS else [hottest, stage.segments[-1]]
            stops += [segment.end for segment in corners]
        self._stops = np.array(stops)
        self._kept: list[tuple[float, float, Array]] = []
        self._last: Moment | None = None
        self._most = 0.0
        points = diffusion.grid.mesh.points
        self._nearest = {
            name: gauge.points[KDTree(points[gauge.points]).query(mechanics.bonds[name].interface.positions)[1]]
            for name, gauge in gauges.items()
        }
        self._shares: dict[float, dict[str, Share]] = {}

    def add(self, moment: Moment) -> None:
        self._most = max(self._most, moment.water)
        if self._last is None or self._matters(moment, self._last):
            concentration = self._diffusion.field("concentration", moment).astype(np.float32)
            self._kept.append((moment.time, moment.temperature, concentration))
            self._last = moment

    def _matters(self, moment: Moment, last: Moment) -> bool:
        stage = self._stages[np.searchsorted(self._starts, moment.time) - 1]
        change = abs(moment.temperature - last.temperature)
        jumped = last.time == stage.start and abs(stage.segments[0].first.body_temperature - last.temperature) > 1e-6
        if jumped or change >= SPACING or np.abs(self._stops - moment.time).min() <= 1e-12 * moment.time:
            return True
        begun = moment.time - stage.start >= EARLIEST * (stage.end - stage.start)
        # An inelastic body also feels the loads between the instants, where they are interpolated.
        share = WATER_MOVED / 4 if self.mechanics.inelastic else WATER_MOVED
        return bool(begun and np.abs(moment.mass - last.mass).sum() > share * self._most)

    def solve(self, progress: Progress) -> list[Record]:
        """From time zero on. Before it, the body goes from its stress-free state to the first."""
        mechanics, settings, first = self.mechanics, self.mechanics.settings, self._kept[0][2]
        unswollen = first if settings.stress_free_moisture == "initial" else np.zeros_like(first)
        cooling = settings.cooling_time or ASSUMED_COOLING
        times, temperatures, water = zip((-cooling, mechanics.stress_free, unswollen), *self._kept, strict=True)
        course = Course(np.array(times), np.array(temperatures), list(water))
        self._loading = Loading(self._diffusion, course, unswollen)
        solid = self.solid = Solid(
            mechanics.model, mechanics.stress_free, large_deflection=settings.large_deflection, tolerance=TOLERANCE
        )
        instants = self._with_knots(course.times[1:], course.temperatures[1:])
        if not mechanics.inelastic:
            self.end, records = solid.at_rest(-cooling), []
            for number, time in enumerate(instants, 1):
                self.end = self.reach(self.end, time)
                records.append(self._observe(self.end))
                progress(number / len(instants))
            return records
        watched = [part.cells for part in solid.model.parts if part.material.inelastic]
        follower = Follower(
            solid, watched, self._observe, Drive(lambda time: self._loading.loads(solid, time)), 2 * SPACING
        )
        start = follower.lead_in(temperatures[1], cooling)
        done = follower.follow(
            start,
            np.array(instants),
            np.interp(instants, course.times[1:], course.temperatures[1:]),
            None,
            lambda time: progress(float(np.searchsorted(course.times, time)) / len(times)),
        )
        self.end = done.now.snapshot
        return [self._observe(start.snapshot), *done.records]

    def _with_knots(self, times: Array, temperatures: Array) -> list[float]:
        """Warpage turns at the rows of a table, such as the ends of a glass transition, so those are solved too."""
        knots = np.unique([knot for group in self.solid.groups for knot in group.elasticity.knots])
        rises = np.diff(temperatures)[:, None]
        shares = (knots[: len(knots) * (len(knots) <= MOST_KNOTS)] - temperatures[:-1, None]) / np.where(
            rises, rises, np.inf
        )
        crossings = (times[:-1, None] + shares * np.diff(times)[:, None])[(shares > 0.02) & (shares < 0.98)]
        return np.union1d(times, crossings).tolist()

    def reach(self, start: Snapshot, time: float, halvings: int = 0) -> Snapshot:
        """Of an elastic body, for which the way matters only to the iteration."""
        temperature, loads = self._loading.course.at(time)[0], self._loading.loads(self.solid, time)
        try:
            return self.solid.solve(time, temperature, start.states, 0.0, start.displacement, loads)
        except NotConvergedError:
            if halvings == MOST_HALVINGS:
                raise no_equilibrium(start) from None
        return self.reach(self.reach(start, (start.time + time) / 2, halvings + 1), time, halvings + 1)

    def _observe(self, snapshot: Snapshot) -> Record:
        mechanics, diffusion, bonds = self.mechanics, self._diffusion, {}
        temperature, concentration = self._loading.course.at(snapshot.time)
        for name, bond in mechanics.bonds.items():
            water = vapor = np.zeros(len(bond.interface.areas))
            if (points := self._nearest.get(name)) is not None:
                water = concentration[points]
                vapor = diffusion.body.vapor_pressure(water, diffusion.grid.part[points], temperature)
            bonds[name] = bond.read(self.solid.stress_by_group(snapshot), temperature, water, vapor)
        probes = mechanics.probes.read(lambda name: field_named(self.solid, snapshot, name))
        return Record(snapshot.time, temperature, *mechanics.flatness.measure(snapshot.displacement), bonds, probes)

    @cached_property
    def _linear(self) -> Solid:
        if self.mechanics.causes == CAUSES:
            return self.solid
        model, elastic = self.mechanics.model, dict.fromkeys(INELASTIC_KEYS)
        materials = {name: (one.model_copy(update=elastic), cited) for name, (one, cited) in model.materials.items()}
        return Solid(Model(model.domain, materials), self.mechanics.stress_free)

    def shares(self, record: Record) -> dict[str, Share]:
        """Each cause alone on the linear elastic body, with the moduli of that instant."""
        if record.time not in self._shares:
            solid, found = self._linear, {}
            rest = solid.at_rest(record.time)
            for cause in CAUSES:
                loads = self._loading.loads(solid, record.time, cause)
                try:
                    alone = solid.solve(record.time, record.temperature, rest.states, 0.0, rest.displacement, loads)
                except NotConvergedError:
                    raise no_equilibrium(rest) from None
                peels = {name: bond.peel(solid.stress_by_group(alone)) for name, bond in self.mechanics.bonds.items()}
                found[cause] = Share(self.mechanics.flatness.measure(alone.displacement)[1], peels)
            self._shares[record.time] = found
        return self._shares[record.time]
