"""`kind = "thermal_cycle"`: the inelastic work and strain that each cycle of temperature leaves in the solder."""

from typing import Annotated, Literal

from pydantic import Field

from physrel.analyses import local_model
from physrel.analyses.base import Analysis, Context, Upstream
from physrel.analyses.cycling.averaging import check_region
from physrel.analyses.cycling.damage import Damage, Solution
from physrel.analyses.cycling.profiles import Corners, Heated, Profile, corners_of, heated_corners
from physrel.analyses.local_model import LocalModel, LocalSettings
from physrel.analyses.probes import Probe
from physrel.errors import Faults, InputError
from physrel.inputs import Input, Name, Temperature
from physrel.result import Progress, Result


class LocalCycle(LocalSettings):
    """A fine model driven by this one."""

    average_over: str | None = None
    """By default, the parent's."""
    probes: dict[Name, Probe] = {}


class ThermalCycleSettings(Input):
    """Cycles the temperature, and averages the inelastic work of the last cycle."""

    kind: Literal["thermal_cycle"]
    profile: Profile
    cycles: Annotated[int, Field(ge=1, le=1000)] | None = None
    """By default, as many as the energy needs to stabilise, up to ten."""
    average_over: str | None = None
    """A region. For a ball array the default is critical_layer, the averaging layer that takes the most work."""
    stress_free_temperature: Temperature | None = None
    """By default, the hottest point of the profile."""
    probes: dict[Name, Probe] = {}
    local: LocalCycle | None = None


class ThermalCycle(Analysis):
    Settings = ThermalCycleSettings

    def __init__(self, settings: ThermalCycleSettings, context: Context) -> None:
        self.settings, faults = settings, Faults()
        # A profile that comes from a heat analysis is known only once that has run.
        self.corners: Corners | None = None
        with faults.under("profile"):
            if isinstance(settings.profile, Heated):
                self._heat = context.reference(f"{settings.profile.heat}.max_temperature")[0]
            else:
                self.corners = corners_of(settings.profile, context.files)
        with faults.under("average_over"):
            check_region(context.mesh(), settings.average_over)
        with faults.under():
            self.model = context.model()
        faults.raise_any()
        with faults.under():
            checked = self.model.check_mechanics(*self._span(self.corners))
            self.warnings = self.corners.warnings + checked if self.corners else []
        with faults.under():
            self._damage = Damage(self.model, settings.average_over, settings.probes, settings.cycles, self._period)
        with faults.under("local"):
            self._local = LocalModel(settings.local, self.model, context, True) if settings.local else None
            local_offers = self._local_damage(self.corners).offers | {"cut_mismatch": ""} if self._local else {}
        faults.raise_any()
        self.averaging, self.probes = self._damage.averaging, self._damage.probes
        self.warnings += self._damage.warnings
        self.offers = self._damage.offers | {f"local.{name}": unit for name, unit in local_offers.items()}

    @property
    def _period(self) -> float | None:
        return float(self.corners.times[-1]) if self.corners else None

    def _span(self, corners: Corners | None) -> tuple[float, float]:
        reached = [float(corners.temperatures.min()), float(corners.temperatures.max())] if corners else [298.15]
        reached.append(self.settings.stress_free_temperature or reached[-1])
        return min(reached), max(reached)

    def _local_damage(self, corners: Corners | None) -> Damage:
        local, settings = self._local, self.settings.local
        assert local
        assert settings
        name, faults = settings.average_over or self.settings.average_over, Faults()
        warnings = local.model.check_mechanics(*self._span(corners), supported=False)
        with faults.under("average_over"):
            check_region(local.model.mesh, name)
        faults.raise_any()
        damage = Damage(local.model, name, settings.probes, self.settings.cycles, self._period)
        damage.warnings += [warning for warning in warnings if warning not in getattr(self, "warnings", [])]
        return damage

    def run(self, upstream: Upstream, progress: Progress) -> Result:
        settings, corners, late = self.settings, self.corners, []
        if corners is None:
            assert isinstance(settings.profile, Heated)
            data = upstream.result(self._heat).data
            if "temperatures" not in data or data["temperatures"].shape[1] != len(self.model.mesh.points):
                raise InputError("this must name a heat analysis of the same mesh", "profile.heat")
            corners = heated_corners(settings.profile, data)
            late = corners.warnings + self.model.check_mechanics(*self._span(corners))
        stress_free = settings.stress_free_temperature or float(corners.temperatures.max())
        share = 0.5 if self._local else 1.0
        solution = self._damage.solve(
            self._damage.make_solid(stress_free),
            corners,
            settings.cycles,
            lambda done: progress(share * done),
            keep=bool(self._local),
        )
        solution.result.warnings += late
        if self._local:
            self._run_local(self._local, solution, corners, lambda done: progress(0.5 + done / 2))
        return solution.result

    def _run_local(self, local: LocalModel, parent: Solution, corners: Corners, progress: Progress) -> None:
        from physrel.physics.local import Recording
        from physrel.physics.stepping import Drive

        if local.automatic:
            local.choose_at(parent.critical.centre)
        damage = self._local_damage(corners)
        solid = damage.make_solid(parent.solid.stress_free_temperature, local.cut.free)
        if corners.temperatures.ndim > 1:
            corners = Corners(corners.times, (local.cut.interpolation @ corners.temperatures.T).T)
        drive = Drive(displacement=Recording(local.cut, parent.times, parent.displacements))
        own = damage.solve(solid, corners, int(parent.result.metrics["cycles"].value), progress, drive)
        own.result.warnings += damage.warnings
        own.result.figures.pop("array", None)
        mismatch = local.cut.stress_mismatch(parent.solid.stress_by_group(parent.farthest), solid, own.farthest)
        local_model.join(parent.result, own.result, local.model, mismatch)
