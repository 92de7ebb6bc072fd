"""This module solves quasi-static stress: div stress = 0, with stress = law(strain - stress-free strain), at small
strain.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from physrel.fem.modal_points import ModalPoints
from physrel.fem.newton.equilibrium import Balance, Equilibrium
from physrel.fem.newton.large_deflection import LargeDeflection
from physrel.fem.quadrature import QuadraturePoints, quadrature_groups
from physrel.materials.elasticity import Elasticity
from physrel.materials.laws.base import LawResponse, LawState, MaterialLaw
from physrel.materials.laws.elastic import make_law, with_pore_pressure
from physrel.materials.laws.freezing import STRAIN
from physrel.materials.tensors import DEVIATOR, apply_stiffness
from physrel.mesh.ties import tie_constraints
from physrel.physics.model import Model, Part
from physrel.physics.solid.freezing import start_temperature
from physrel.result import Array

# The error left in the stress, relative to the stress in the inelastic regions, or in all of an elastic body.
INELASTIC_TOLERANCE = 1e-2
ELASTIC_TOLERANCE = 1e-6

# One value for the whole body, or one for each node.
Temperature = float | Array
Points = QuadraturePoints | ModalPoints


@dataclass(frozen=True, eq=False)
class MaterialGroup:
    """These are the elements of one type and one part. A large part has several groups, which threads can share."""

    part: Part
    points: QuadraturePoints
    elasticity: Elasticity
    law: MaterialLaw

    @property
    def inelastic(self) -> bool:
        # The foundation of a reduced joint belongs to no element, and no damage is measured in it.
        return self.part.material.inelastic and len(self.points.elements) > 0


@dataclass(frozen=True)
class Loads:
    """This holds what acts besides temperature.

    The lists have an item for each group, with a row for each point or one for all.

    `strains` are free of stress, like swelling. `shifts` say how far the glass transition has dropped, in kelvin: every
    property is read that much hotter. `force` is by node and axis. `pore_pressures` are those of vapor in the material.
    """

    strains: list[Array] | None = None
    shifts: list[Array] | None = None
    force: Array | None = None
    pore_pressures: list[Array] | None = None


@dataclass(frozen=True)
class SolidState:
    """This is the solid at one instant. The lists have an item for each group."""

    time: float
    temperature: Temperature
    displacement: Array
    stresses: list[Array]
    law_states: list[LawState]

    def without_state(self) -> "SolidState":
        """Return a copy without the state variables, which is light enough to keep for every instant of a history."""
        return SolidState(
            self.time, self.temperature, self.displacement, [one.astype(np.float32) for one in self.stresses], []
        )


class Solid:
    """`free` marks the free DOFs, in place of the model's own. The others keep their guess.

    A model with reduced joints gives its own `points`, each with its part, and the temperature at which they `start`.
    Where the `extremes` of temperature are known, a material whose stiffness does not change between them costs less.
    """

    def __init__(
        self,
        model: Model,
        stress_free_temperature: float,
        *,
        free: Array | None = None,
        large_deflection: bool = False,
        tolerance: float = INELASTIC_TOLERANCE,
        points: list[tuple[Part, Points]] | None = None,
        start: float | None = None,
        extremes: tuple[float, float] | None = None,
    ) -> None:
        self.model, self.stress_free_temperature = model, stress_free_temperature
        self.start_temperature = start or start_temperature(model, stress_free_temperature)
        self.freezes = any(part.material.freezes for part in model.parts)
        mesh = model.mesh
        self.groups: list[MaterialGroup] = []
        by_part: dict[Part, list[Any]] = {}
        points = points or [(part, own) for part in model.parts for own in quadrature_groups(mesh, part.elements)]
        for part, own in points:
            by_part.setdefault(part, []).append(own)
        for part, groups in by_part.items():
            elasticity = Elasticity(part.material, model.stacking, thermal=False)
            freezes_from = self.start_temperature if part.material.freezes else None
            law = make_law(part.material.law, elasticity, mesh.model == "plane_stress", freezes_from)
            reached = [*(extremes or ()), stress_free_temperature, self.start_temperature]
            if extremes and not part.material.inelastic and elasticity.constant_between(min(reached), max(reached)):
                law = make_law(None, elasticity, mesh.model == "plane_stress")
                law.constant = True
            self.groups += [MaterialGroup(part, own, elasticity, law) for own in groups]
        self.free = model.restraint.free if free is None else free
        self._driven, self.ties = free is not None, tie_constraints(mesh, self.free)
        inelastic = [index for index, group in enumerate(self.groups) if group.inelastic]
        # The groups whose stress sets the tolerance; narrowed where a small region matters most.
        self.focus = inelastic or list(range(len(self.groups)))
        self._tolerance = tolerance if inelastic else ELASTIC_TOLERANCE
        quadrature, reference = [group.points for group in self.groups], np.array([stress_free_temperature])
        self.equilibrium: Equilibrium | LargeDeflection
        if large_deflection:
            self.equilibrium = LargeDeflection(quadrature, self.free, mesh.points, self.ties)
        else:
            constant: dict[int, Array] = {}
            families: dict[MaterialLaw, list[int]] = {}
            for index, group in enumerate(self.groups):
                if group.law.constant:
                    constant[index] = group.law.update(np.zeros((1, 6)), reference, {}, 0.0).tangent[0]
                else:
                    families.setdefault(group.law, []).append(index)
            trusting = self._tolerance >= INELASTIC_TOLERANCE
            self.equilibrium = Equilibrium(
                quadrature, constant, list(families.values()), self.free, trusting, self.ties
            )

    def at_rest(self, time: float = 0.0) -> SolidState:
        return SolidState(
            time,
            self.start_temperature,
            np.zeros(self.model.mesh.points.shape),
            [np.zeros((len(group.points), 6)) for group in self.groups],
            [group.law.initial_state(len(group.points)) for group in self.groups],
        )

    def at_points(self, nodal: Temperature) -> list[Array]:
        """Return a nodal field at the points of each group; a single value stays one."""
        if np.ndim(nodal) == 0:
            return [np.array([nodal], dtype=float)] * len(self.groups)
        return [group.points.interpolate(np.asarray(nodal)) for group in self.groups]

    def variable(self, state: SolidState, name: str) -> list[Array]:
        """Return a state variable at the points of each group; zero where its law has none."""
        width = (6,) if name == "inelastic_strain" else ()
        pairs = zip(self.groups, state.law_states, strict=True)
        return [own[name] if name in own else np.zeros((len(group.points), *width)) for group, own in pairs]

    def mechanical_strains(self, state: SolidState) -> list[Array]:
        """Return elastic plus inelastic strain."""
        strains, temperatures = self.variable(state, "inelastic_strain"), self.at_points(state.temperature)
        for index, group in enumerate(self.groups):
            elastic = state.law_states[index].get(STRAIN)
            if elastic is None:
                compliance = np.linalg.inv(group.elasticity.stiffness(temperatures[index]))
                elastic = apply_stiffness(compliance, state.stresses[index])
            strains[index] = strains[index] + elastic
        return strains

    def stress_by_group(self, state: SolidState) -> list[tuple[Array, Array]]:
        """Return each group's elements, with the stress at their points."""
        return [(group.points.elements, stress) for group, stress in zip(self.groups, state.stresses, strict=True)]

    def without_rigid_motion(self, displacement: Array) -> Array:
        """A driven solid keeps the motion of what drives it."""
        return displacement if self._driven else self.model.restraint.without_rigid_motion(displacement)

    def element_means(self, values: list[Array]) -> Array:
        mesh = self.model.mesh
        sums = np.zeros((mesh.element_count, *values[0].shape[1:]))
        for group, value in zip(self.groups, values, strict=True):
            sums[group.points.elements] = group.points.element_integrals(value)
        return np.asarray((sums.T / mesh.volumes).T)

    def solve(
        self,
        time: float,
        temperature: Temperature,
        law_states: list[LawState],
        duration: float | list[float],
        guess: Array,
        loads: Loads | None = None,
    ) -> SolidState:
        """Solve for equilibrium after a backward Euler step from `law_states`, or raise NotConvergedError."""
        loads, durations = loads or Loads(), np.broadcast_to(duration, len(self.groups))
        temperatures, free_strains = [], []
        for index, (group, at_points) in enumerate(zip(self.groups, self.at_points(temperature), strict=True)):
            shift: Array | float = 0.0
            if loads.shifts:
                at_points, shift = np.broadcast_arrays(at_points, loads.shifts[index])
            # The groups of a part follow each other, and at one temperature they expand alike.
            if not index or np.ndim(temperature) or loads.shifts or group.part is not self.groups[index - 1].part:
                thermal = group.elasticity.thermal_strain(at_points, self.stress_free_temperature, shift)
            free_strains.append(thermal + loads.strains[index] if loads.strains else thermal)
            temperatures.append(at_points[:1] if group.law.constant else at_points + shift)

        # A row for each element, since numpy is slow to repeat short rows.
        by_element = [
            strain.repeat(group.points.per_element if len(strain) == 1 else 1, axis=0).reshape(
                -1, 6 * group.points.per_element
            )
            for group, strain in zip(self.groups, free_strains, strict=True)
        ]

        pressures = loads.pore_pressures or [np.zeros(1)] * len(self.groups)
        laws = [with_pore_pressure(group.law, pressure) for group, pressure in zip(self.groups, pressures, strict=True)]

        def respond(index: int, strain: Array) -> LawResponse:
            strain = (strain.reshape(-1, by_element[index].shape[1]) - by_element[index]).reshape(-1, 6)
            return laws[index].update(strain, temperatures[index], law_states[index], float(durations[index]))

        stiffness = [
            float(group.elasticity.stiffness(at_points[:1])[0, 5, 5])
            for group, at_points in zip(self.groups, temperatures, strict=True)
        ]
        # What rounding leaves of a free expansion, so that a body without stress converges too.
        noise = 1e-16 * sum(
            modulus
            * (np.vdot(strain, strain) / len(strain) + (pressure.sum() / len(pressure) / modulus) ** 2 + 1e-10)
            * group.points.volumes.sum()
            for group, modulus, strain, pressure in zip(self.groups, stiffness, free_strains, pressures, strict=True)
        )

        def tolerance(balance: Balance) -> float:
            energy = 0.0
            for index in self.focus:
                stress = balance.responses[index].stress
                stress = stress @ DEVIATOR if self.groups[index].inelastic else stress
                energy += self.groups[index].points.volumes @ np.einsum("pi,pi->p", stress, stress) / stiffness[index]
            return float(self._tolerance**2 * energy + noise)

        balance = self.equilibrium.solve(respond, guess, tolerance, loads.force)
        stresses, law_states = [one.stress for one in balance.responses], [one.state for one in balance.responses]
        return SolidState(time, temperature, balance.displacement, stresses, law_states)
