"""This module holds the stiffness of a solid, factored now and then.

A factor is renewed when the solves that it wastes have cost as much as a new one.

A cycle takes a polymer through its glass transition again and again, and no one factor suits both sides. So there may
be two, provided that each has single precision: together they take the memory of an exact one.
"""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from physrel.cores import side_by_side
from physrel.fem.assembly import Pattern
from physrel.fem.linear.cholesky import Cholesky
from physrel.fem.quadrature import QuadraturePoints
from physrel.fem.tied_factor import stiffness_factor
from physrel.mesh.ties import TieConstraints
from physrel.result import Array

# Counted, not timed, so that a run repeats exactly.
_EXPECTED_SOLVES = 2
_SOLVES_PER_FACTORISATION = 20
# A second factor is made after this many repeated solves with a material so many times stiffer or softer.
_PATIENCE, _CONTRAST = 3, 4.0
_CALIBRATIONS = 4


@dataclass
class _Factor:
    """This is one factor of the stiffness.

    `moduli` are those it was made for. `ratios` compare its last answers with those of its diagonal alone.
    """

    cholesky: Cholesky
    moduli: dict[int, float] = field(default_factory=dict)
    waste: float = math.inf
    ratios: deque[float] = field(default_factory=lambda: deque(maxlen=_CALIBRATIONS))

    def contrast(self, moduli: dict[int, float]) -> float:
        pairs = ((modulus, self.moduli.get(index, modulus)) for index, modulus in moduli.items())
        return max((max(pair) / min(pair) for pair in pairs), default=1.0)


class Preconditioner:
    """The preconditioner turns a residual into a direction.

    `constant` holds the tangents that never change. Residuals and directions are by node and axis.
    """

    def __init__(
        self,
        groups: list[QuadraturePoints],
        constant: dict[int, Array],
        free: Array,
        rough: bool,
        ties: TieConstraints | None = None,
    ) -> None:
        self._groups, self._free, self._ties = groups, free, ties
        self._changing = [index for index in range(len(groups)) if index not in constant]
        self._pattern = Pattern([points.nodes for points in groups], free)
        self._constant = constant
        self._constant_values: Array | None = None
        self._factors = [self._new_factor(rough)]
        self._misfits = 0
        self.name = self._factors[0].cholesky.name

    @property
    def factorisations(self) -> int:
        return sum(factor.cholesky.factorisations for factor in self._factors)

    @property
    def solves(self) -> int:
        return sum(factor.cholesky.solves for factor in self._factors)

    def solve(self, residual: Array, tangents: list[Array], attempt: int) -> tuple[Array, float]:
        """Return the factor's answer to the residual, and its energy.

        `attempt` counts the solves of this equilibrium.
        """
        moduli = self._moduli(tangents)
        factor = self._nearest(moduli)
        factor.waste += attempt > _EXPECTED_SOLVES
        if len(self._factors) == 1 and factor.cholesky.rough and factor.contrast(moduli) > _CONTRAST:
            self._misfits += attempt > 1
            if self._misfits >= _PATIENCE:
                factor.waste, factor = 0, self._new_factor(rough=True)
                self._factors.append(factor)
        if factor.waste >= _SOLVES_PER_FACTORISATION:
            self._renew(factor.cholesky, tangents)
            factor.moduli, factor.waste = moduli, 0
        direction, load = np.zeros(self._free.shape), residual[self._free]
        direction[self._free] = factor.cholesky.solve(load)
        energy = float(np.vdot(direction, residual))
        if energy:
            factor.ratios.append(abs(energy) / max(factor.cholesky.diagonal_energy(load), 1e-300))
        return direction, energy

    def estimate(self, residual: Array, tangents: list[Array]) -> float:
        """Return the energy that `solve` would find, by the worst of its last few answers."""
        factor = self._nearest(self._moduli(tangents))
        if len(factor.ratios) < _CALIBRATIONS:
            return math.inf
        return max(factor.ratios) * factor.cholesky.diagonal_energy(residual[self._free])

    def distrust(self) -> None:
        """Have every factor renewed before its next use."""
        for factor in self._factors:
            factor.waste = math.inf

    def _renew(self, cholesky: Cholesky, tangents: list[Array]) -> None:
        values, changing = self._pattern.zeros(), {index: tangents[index] for index in self._changing}
        # Ordering the equations takes one core and needs no values, so the matrix is assembled at the same time.
        jobs: list[Callable[[], None]] = [cholesky.analyse, partial(self._assemble, values, changing)]
        if self._constant_values is None:
            jobs.append(self._assemble_constant)
        side_by_side(lambda job: job(), jobs)
        values += self._constant_values
        cholesky.factor(values)

    def _assemble_constant(self) -> None:
        values = self._pattern.zeros()
        self._assemble(values, self._constant)
        self._constant_values = values

    def _new_factor(self, rough: bool) -> _Factor:
        return _Factor(stiffness_factor(self._pattern, self._free, self._ties, rough))

    def _moduli(self, tangents: list[Array]) -> dict[int, float]:
        """Return the shear modulus of each group that has one tangent for all points."""
        return {index: max(tangents[index][0, 5, 5], 1e-30) for index in self._changing if len(tangents[index]) == 1}

    def _nearest(self, moduli: dict[int, float]) -> _Factor:
        return min(self._factors, key=lambda factor: factor.contrast(moduli))

    def _assemble(self, values: Array, tangents: dict[int, Array]) -> None:
        for index, tangent in tangents.items():
            self._pattern.add(values, self._groups[index].stiffness_matrices(tangent))
