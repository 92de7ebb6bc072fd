"""This module runs a thermal cycle on a ball array with reduced joints, and puts its result into words."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from physrel.analyses.common.analysis import Context
from physrel.analyses.solid.cycle_settings import CycleSetup, ThermalCycleSettings
from physrel.geometry.balls.lines import near_edge
from physrel.geometry.balls.package import Package
from physrel.geometry.builders.ball_array import BallArrayDomain
from physrel.loading.history import LoadHistory
from physrel.mesh.location import locate_all
from physrel.physics.model import Model
from physrel.physics.solid.averaging import CRITICAL, Averaging
from physrel.physics.solid.joints.models import joint_model, material_obstacle
from physrel.result import Metric, Progress, Result, counted

# Beyond this difference between the reduced and the detailed critical joint, the result gets a warning.
LARGE_ERROR = 0.05
# Where less than this fraction of its strain is inelastic, a joint's work goes as a high power of its load. The coarse
# meshes miss that load by a few percent, which the comparison with the detailed joint cannot show.
NEARLY_ELASTIC = 0.6
# A foundation is the same all over its ball. That fails where a die ends within this many pitches of the ball's pad:
# under a substrate of 0.125 pitches, the work was from 9 % low to 6 % high. Beside a gap it was as far off.
THIN_SUBSTRATE = 0.2


class ReducedCycle:
    """`model` is the coarse model of the array, and `setup` describes what is measured on its detailed joint."""

    def __init__(self, model: Model, settings: ThermalCycleSettings) -> None:
        assert isinstance(model.domain, BallArrayDomain) and model.domain.reduced
        self.model, self._array, self._settings = model, model.domain.reduced, settings
        self._joint = joint_model(model, self._array)

    @classmethod
    def where_it_holds(
        cls, settings: ThermalCycleSettings, context: Context, warnings: list[str]
    ) -> "ReducedCycle | None":
        model = context.reduced_model()
        if model is None:
            return None
        assert isinstance(model.domain, BallArrayDomain) and model.domain.reduced
        obstacle = material_obstacle(model, model.domain.reduced)
        if settings.probes or settings.local or (settings.average_over or "critical_layer").lower() not in CRITICAL:
            obstacle = "probes, `local` and a region in `average_over` need the mesh of every ball"
        if obstacle and model.domain.array.joints == "reduced":
            warnings.append(f"The joints are not reduced, because {obstacle}.")
        return None if obstacle else cls(model, settings)

    def setup(self, joint: Model | None = None) -> CycleSetup:
        return CycleSetup(joint or self._joint, self._settings.average_over, {}, self._settings.cycles, None)

    def check_mechanics(self, low: float, high: float) -> list[str]:
        warnings = [
            text for one in (self.model, self._joint) for text in one.check_mechanics(low, high, supported=False)
        ]
        return list(dict.fromkeys(warnings))

    def on_coarse_mesh(self, cycle: LoadHistory) -> LoadHistory:
        """Take temperatures from the nodes of the full mesh to those of the coarse one. A joint has its mean."""
        array, full = self._array, self.model.in_full.mesh
        bodies = locate_all(full, self.model.mesh.points[: len(array.grid.points)]).interpolation()
        layers = [full.nodes_of(np.concatenate(list(joint.layers.values()))) for joint in full.joints]
        means = np.column_stack([cycle.values[:, nodes].mean(axis=1) for nodes in layers])
        values = [(sparse.csr_array(bodies) @ cycle.values.T).T, means.repeat(array.prism_nodes.shape[1], axis=1)]
        return replace(cycle, values=np.hstack(values))

    def run(self, cycle: LoadHistory, stress_free: float, progress: Progress) -> Result:
        # These are imported here so that checking a case does not wait for the compiler.
        from physrel.analyses.solid.cycle_figures import damage_map
        from physrel.analyses.solid.cycle_results import cycle_result, damage_fields, solver_method
        from physrel.materials.elasticity import MECHANICAL_KEYS
        from physrel.physics.solid.joints.cycling import solve_reduced_cycles

        averaging, count = Averaging(self.model, self._settings.average_over), self._settings.cycles
        solved = solve_reduced_cycles(self.model, self._array, averaging, cycle, stress_free, count, progress)
        result = cycle_result(self.setup(solved.joint.average.solid.model), solved.joint, cycle)
        # The map is scaled so that its critical ball has the value of the detailed joint.
        array = replace(solved.array, energies=solved.array.energies / (1 + solved.error))
        plan, result.tables["balls"] = damage_map(averaging.pieces, array)
        result.figures = {"array": plan} | result.figures
        result.figures["damage"] = replace(result.figures["damage"], title="Damage in the critical joint")
        result.fields = {"last_cycle": damage_fields(solved.array), "critical_joint": result.fields["last_cycle"]}
        result.sources = list(dict.fromkeys(result.sources + self.model.sources(MECHANICAL_KEYS)))
        result.metrics["reduction_error"] = Metric(solved.error)
        result.method = solver_method(solved.array) | {"joints": "reduced", "detailed_joints": solved.detailed_balls}
        result.statement += f" The joints were reduced, and {counted(solved.detailed_balls, 'ball')} solved in detail."
        if abs(solved.error) > LARGE_ERROR:
            result.warnings.append(
                f"The reduced critical joint takes {solved.error:+.0%} of work against the detailed one. The result is "
                "that of the detailed joint, but its load and the damage map may be off by a like amount. "
                'To check, set geometry.joints = "full".'
            )
        if result.metrics["strain_per_cycle"].value < NEARLY_ELASTIC * 2 * result.metrics["strain_range"].value:
            result.warnings.append(
                "The critical joint stays nearly elastic, so its small work rises steeply with its load. With reduced "
                'joints that work may be tens of percent off. Where it matters, set geometry.joints = "full".'
            )
        if cause := _unlike_its_foundation(self._array.package, solved.ball):
            result.warnings.append(
                f"The critical joint lies near the edge of a die, {cause}. With reduced joints its work may be up to "
                '10 % off. Where it matters, set geometry.joints = "full".'
            )
        return result


def _unlike_its_foundation(package: Package, ball: int) -> str:
    """Say why the package bends too sharply over a ball for its foundation, if it does."""
    place, centre = (values[ball] for values in package.modelled_balls())

    def die_ends_within(depth: float) -> bool:
        return any(near_edge(package, axis, centre[[axis]], depth)[0] for axis in (0, 1))

    if die_ends_within(THIN_SUBSTRATE):
        return "with only a thin layer between them"
    around = package.present[max(place[0] - 1, 0) : place[0] + 2, max(place[1] - 1, 0) : place[1] + 2]
    return "beside a gap in the array" if die_ends_within(1.0) and not (around.all() or package.grid.staggered) else ""
