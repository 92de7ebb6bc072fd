"""One model taken through the cycles: the parent of a thermal cycle, or its local model."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from physrel import units
from physrel.analyses.cycling import figures
from physrel.analyses.cycling.averaging import Averaging, Piece
from physrel.analyses.cycling.figures import History, Record
from physrel.analyses.cycling.profiles import Corners
from physrel.analyses.probes import Probe, Probes
from physrel.analyses.solid_fields import field_kinds, field_named, paraview_fields
from physrel.errors import Faults
from physrel.materials.elasticity import DEVIATOR, MECHANICAL_KEYS
from physrel.physics.model import Model
from physrel.result import Array, Metric, Progress, Result, rounded

if TYPE_CHECKING:
    from physrel.physics.solid import Snapshot, Solid
    from physrel.physics.stepping import Drive

# The cycles have stabilised once the energy changes by no more than this share from one to the next.
STABLE_CHANGE = 0.05
MOST_AUTOMATIC_CYCLES = 10
LARGE_STRAIN = 0.3
# A metal that has shaken down touches its yield stress in every cycle, so any error in the stress turns into flow.
# It is solved to this tolerance, and flow below this share of its strain range cannot be told from that error.
YIELDING_TOLERANCE = 1e-3


@dataclass
class Solution:
    """`farthest` is the instant of the last cycle that is furthest from its start in temperature.

    `times` and `displacements` are kept only where a local model needs them.
    """

    result: Result
    solid: "Solid"
    critical: Piece
    farthest: "Snapshot"
    times: list[float] = field(default_factory=list)
    displacements: list[Array] = field(default_factory=list)


class Damage:
    def __init__(
        self,
        model: Model,
        average_over: str | None,
        probes: Mapping[str, Probe],
        cycles: int | None,
        period: float | None,
    ) -> None:
        self.model, faults = model, Faults()
        with faults.under("average_over"):
            self.averaging = Averaging(model, average_over)
        with faults.under():
            self.probes = Probes(
                probes, model, field_kinds(model.mesh.dimension), cycles * period if cycles and period else None
            )
        faults.raise_any()
        self.warnings = self.averaging.warnings + self.probes.warnings
        self.offers = {
            "energy_per_cycle": "J/m^3",
            "strain_per_cycle": "",
            "strain_range": "",
            "peak_energy_per_cycle": "J/m^3",
        }
        self.offers |= {"cycles": "", "stabilised": "", "period": "s"} | ({} if cycles == 1 else {"energy_change": ""})
        self._has_balls = bool(model.mesh.joints) or len(self.averaging.pieces) > 1
        if self._has_balls:
            self.offers["critical_ball_energy"] = "J/m^3"
            self.offers |= {f"critical_ball_{axis}": "m" for axis in "xy"[: model.mesh.dimension - 1]}
        self.offers |= self.probes.units

    def make_solid(self, stress_free: float, free: Array | None = None) -> "Solid":
        from physrel.physics.solid import Solid

        if self.averaging.yields:
            return Solid(self.model, stress_free, free=free, tolerance=YIELDING_TOLERANCE)
        return Solid(self.model, stress_free, free=free)

    def solve(
        self,
        solid: "Solid",
        corners: Corners,
        cycles: int | None,
        progress: Progress,
        drive: "Drive | None" = None,
        keep: bool = False,
    ) -> Solution:
        # Imported here so that checking a case does not wait for the compiler.
        from physrel.physics.history import NEGLIGIBLE, Follower

        averaging, mesh = self.averaging, self.model.mesh
        sets = [*(piece.cells for piece in averaging.pieces), averaging.cells]
        shares = np.concatenate([mesh.volumes[cells] / mesh.volumes[cells].sum() for cells in sets])
        means = sparse.csr_array(
            (shares, np.concatenate(sets), np.cumsum([0, *map(len, sets)])), shape=(len(sets), mesh.cell_count)
        )
        solid.focus = [index for index in solid.focus if np.isin(solid.groups[index].part.cells, averaging.cells).any()]
        point_means = solid.to_points(means)
        period, far = corners.times[-1], corners.farthest
        passed: dict[int, Snapshot] = {}

        def damage(snapshot: "Snapshot") -> Array:
            return np.column_stack(
                [solid.cell_means(solid.variable(snapshot, name), True) for name in ("work", "equivalent_strain")]
            )

        def averaged(values: list[Array]) -> Array:
            return np.asarray(sum(weights @ values[index] for index, weights in point_means.items()))

        def observe(snapshot: "Snapshot") -> Record:
            if abs(snapshot.time % period - far) < 1e-7 * period:
                passed[0] = snapshot
            work, equivalent, strain = (
                averaged(solid.variable(snapshot, name)) for name in ("work", "equivalent_strain", "inelastic_strain")
            )
            stress = averaged(snapshot.stresses)
            readings = self.probes.read(lambda name: field_named(solid, snapshot, name))
            kept = snapshot.displacement.astype(np.float32) if keep else None
            return Record(
                snapshot.time,
                float(np.max(snapshot.temperature)),
                np.column_stack([work, equivalent]),
                stress,
                strain,
                readings,
                kept,
            )

        follower, history = Follower(solid, [averaging.cells, averaging.inelastic], observe, drive), History(NEGLIGIBLE)
        count = cycles or MOST_AUTOMATIC_CYCLES
        # An open number of cycles usually ends with the second or third.
        shown: Progress = progress if cycles else lambda share: progress(1 - 0.5 ** (share * count))
        for cycle in follower.cycles(corners.times, corners.temperatures, count, shown, self.probes.times):
            history.add(observe(cycle.start), cycle.records)
            critical = max(averaging.candidates, key=lambda index: tuple(history.gains()[-1, index]))
            reported = critical if averaging.region is None else len(averaging.pieces)
            if not cycles and abs(_change(history.gains()[:, reported, 0])) <= STABLE_CHANGE:
                break
        energy, strain = (damage(cycle.end) - damage(cycle.start)).T
        pairs = zip(solid.mechanical_strains(cycle.end), solid.mechanical_strains(passed[0]), strict=True)
        swing = solid.cell_means([np.linalg.norm((one - other) @ DEVIATOR, axis=1) / 1.5**0.5 for one, other in pairs])
        works = zip(solid.groups, solid.variable(cycle.end, "work"), solid.variable(cycle.start, "work"), strict=True)
        peak = max(
            (end - start)
            .reshape(len(group.points.cells), -1)[np.isin(group.points.cells, sets[reported])]
            .max(initial=0)
            for group, end, start in works
        )
        result = self._result(
            history,
            corners,
            critical,
            reported,
            {"strain_range": (means @ swing)[reported], "peak_energy_per_cycle": peak * (peak > NEGLIGIBLE[0])},
        )
        array = {name: result.figures.pop(name) for name in ["array"] if name in result.figures}
        result.figures = array | {"damage": figures.damage_picture(mesh, energy, averaging.inelastic)} | result.figures
        result.fields["last_cycle"] = paraview_fields(
            solid, cycle.end, {"energy_per_cycle": energy, "strain_per_cycle": strain, "strain_range": swing}
        )
        cholesky, stepper = solid.equilibrium.cholesky, follower.stepper
        result.method = {
            "solver": cholesky.name,
            "unknowns": int(solid.free.sum()),
            "time_steps": stepper.steps,
            "cut_backs": stepper.cutbacks,
        }
        result.method |= {"factorisations": cholesky.factorisations, "solves": cholesky.solves}
        assert follower.first
        records = [observe(follower.first), *follower.lead_in_records, *history.records[1:]] if keep else []
        return Solution(
            result,
            solid,
            averaging.pieces[critical],
            passed[0],
            [one.time for one in records],
            [np.asarray(one.displacement) for one in records],
        )

    def _result(
        self, history: History, corners: Corners, critical: int, reported: int, values: dict[str, float]
    ) -> Result:
        gains, piece = history.gains(), self.averaging.pieces[critical]
        (energy, strain), worst, change = gains[-1, reported], gains[-1, critical, 0], _change(gains[:, reported, 0])
        values |= {
            "energy_per_cycle": energy,
            "strain_per_cycle": strain,
            "cycles": len(gains),
            "period": corners.times[-1],
        }
        values |= {"stabilised": abs(change) <= STABLE_CHANGE, "energy_change": change, "critical_ball_energy": worst}
        values |= {f"critical_ball_{axis}": position for axis, position in zip("xy", piece.centre, strict=False)}
        result = Result(
            {name: Metric(float(values[name]), unit) for name, unit in self.offers.items() if name in values}
        )
        result.metrics |= self.probes.metrics(history.times, history.probes)
        plastic = not all(self.averaging.laws)  # it may shake down, and leave only this measure
        result.headline = list(
            dict.fromkeys(["energy_per_cycle", "strain_per_cycle", *["strain_range"] * plastic, *self.probes.units])
        )
        low, high = (units.celsius(extreme(corners.temperatures)) for extreme in (np.min, np.max))
        result.statement = (
            f"Between {low} and {high}, {self.averaging.name} takes {rounded(energy / 1e6, 3)} MJ/m³ of inelastic "
            f"work in cycle {len(gains)}."
        )
        if self._has_balls:
            place = ", ".join(f"{position * 1e3:.4g}" for position in piece.centre)
            result.statement += f" The critical ball is at ({place}) mm" + (
                f", on the {piece.side} side." if piece.side else "."
            )
        result.statement += f" The cycles {'have' if values['stabilised'] else 'are not shown to have'} stabilised."
        result.warnings = self._doubts(energy, strain, values["strain_range"], change, worst)
        result.sources = corners.sources + self.model.sources(MECHANICAL_KEYS)
        result.figures, result.tables = figures.describe(
            history, reported, self.averaging.pieces if self._has_balls else [], critical, self.probes.units
        )
        return result

    def _doubts(self, energy: float, strain: float, swing: float, change: float, worst: float) -> list[str]:
        doubts, name = [], self.averaging.name
        if np.isinf(change):
            doubts.append("One cycle cannot show that the damage has stabilised; run two or more.")
        elif abs(change) > STABLE_CHANGE:
            doubts.append(
                f"The cycles have not stabilised: the energy changed by {change:+.1%} in the last one. Raise `cycles`."
            )
        if not energy:
            doubts.append(
                f"'{name}' stays elastic, so its damage is zero. If it has shaken down, "
                "calibrate on strain_range; if not, check the supports, the CTEs and the constants."
            )
        elif self.averaging.yields and strain < YIELDING_TOLERANCE * swing:
            doubts.append(
                f"'{name}' has shaken down, and the work that is left is within the solver's error. "
                "Calibrate on strain_range."
            )
        if self.model.mesh.model == "plane_strain":
            doubts.append(
                "Plane strain forbids thermal expansion out of the plane, "
                "which adds damage that a free package would not take."
            )
        if strain > LARGE_STRAIN:
            doubts.append(f"The inelastic strain of {strain:.2g} per cycle is beyond a small-strain model.")
        if self.model.mesh.joints and self.averaging.region is not None and worst > 1.02 * energy:
            doubts.append(
                f"The critical layer takes {rounded(worst / 1e6, 3)} MJ/m³ per cycle, more than '{name}' on average."
            )
        return doubts


def _change(energies: Array) -> float:
    """From the cycle before the last to the last, as a share of the larger."""
    if len(energies) < 2:
        return np.inf
    return float((energies[-1] - energies[-2]) / max(*energies[-2:], 1e-300))
