"""This module holds a small basis of earlier corrections, in which most of each Newton step can be found without the
factor.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy.linalg import lapack

from physrel.cores import Mapper
from physrel.fem.newton.nodal_basis import NodalBasis
from physrel.fem.newton.strain_basis import StrainBasis
from physrel.fem.quadrature import QuadraturePoints
from physrel.materials.tensors import apply_stiffness
from physrel.result import Array

# A basis of 64 saves up to a tenth of the solves with the factor, but each iteration pays more for it than that.
CAPACITY = 48
KEPT = 32
# Where less of a direction's energy is new, a row found by subtraction would magnify the rounding of the earlier ones.
_LEAST_NEW = 0.2


@dataclass
class _Term:
    """A term is the part of V'KV from one 6 x 6 matrix in each of some groups, and how much of it the tangent holds
    now.
    """

    matrices: dict[int, Array]
    weight: float = 1.0
    projected: Array = field(default_factory=lambda: np.zeros((CAPACITY, CAPACITY)))


class Subspace:
    """The subspace holds the basis V, and V'KV for the tangent K last given to `project`. No matrix is assembled.

    `constant` holds the tangents that never change, and `families` the other groups, by material. While a family has
    one tangent for all points, that is a sum of a few terms whose projections are kept: one where temperature only
    scales the stiffness, two for any isotropic material. Otherwise the basis is kept as strains at its points.
    """

    def __init__(
        self,
        groups: list[QuadraturePoints],
        constant: dict[int, Array],
        families: list[list[int]],
        basis: NodalBasis,
        each: Mapper,
    ) -> None:
        self._groups, self._basis, self._each = groups, basis, each
        self._fixed = _Term(constant)
        self._uniform: dict[tuple[int, ...], list[_Term]] = {tuple(family): [] for family in families}
        self._varying: dict[int, StrainBasis] = {}
        self._matrix = np.zeros((CAPACITY, CAPACITY))
        self._tangents: list[Array] = []
        # The coordinates of the increments found so far, one in each row; they decide what `compress` keeps.
        self._history = np.zeros((0, CAPACITY))
        self.size = 0

    @property
    def _terms(self) -> list[_Term]:
        return [self._fixed, *(term for terms in self._uniform.values() for term in terms)]

    def project(self, tangents: list[Array]) -> None:
        self._tangents, size = tangents, self.size
        for family in list(self._uniform):
            if any(len(tangents[index]) == len(self._groups[index]) for index in family):
                self._keep_strains(family)
            else:
                self._weigh(family, tangents[family[0]][0])
        parts = self._each(lambda index: self._varying[index].stiffness(tangents[index], size), list(self._varying))
        parts += [term.weight * term.projected[:size, :size] for term in self._terms]
        self._matrix[:size, :size] = sum(parts)

    def _keep_strains(self, family: tuple[int, ...]) -> None:
        del self._uniform[family]
        for index in family:
            self._varying[index] = StrainBasis(self._groups[index], CAPACITY)
            for column in range(self.size):
                self._varying[index].store(column, self._basis[column])

    def _weigh(self, family: tuple[int, ...], tangent: Array) -> None:
        """Express a family's tangent in its terms.

        The terms of a family are orthonormal. What they cannot express becomes another.
        """
        terms, rest = self._uniform[family], tangent
        for term in terms:
            term.weight = float(np.vdot(term.matrices[family[0]], rest))
            rest = rest - term.weight * term.matrices[family[0]]
        if (weight := float(np.linalg.norm(rest))) > 1e-7 * np.linalg.norm(tangent):
            terms.append(_Term(dict.fromkeys(family, rest / weight), weight))
            for column in range(self.size):
                self._fill(terms[-1:], column)

    def restrict(self, force: Array) -> Array:
        return np.asarray(self._basis.restrict(force, self.size)[0])

    def solve(self, load: Array) -> Array:
        """Solve the projected system, and raise LinAlgError where the tangent is not positive definite.

        Only the upper triangle is read.
        """
        if not self.size:
            return load
        _, solution, failed = lapack.dposv(self._matrix[: self.size, : self.size], load)
        if failed:
            raise np.linalg.LinAlgError
        return np.asarray(solution)

    def expand(self, coordinates: Array) -> Array:
        return self._basis.expand(coordinates)

    def add(self, direction: Array) -> Array | None:
        """Add the part of `direction` that the basis lacks, scaled to unit energy, and return it if there is any."""
        size, terms = self.size, self._terms
        forces = self._forces(direction, terms, list(self._varying))
        works, energies = self._basis.restrict(forces, size), forces.reshape(len(forces), -1) @ direction.ravel()
        weights = np.array([*(term.weight for term in terms), 1.0])[: len(forces)]
        coupling, whole = weights @ works, float(weights @ energies)
        inside = self.solve(coupling)
        energy = whole - coupling @ inside
        if not energy > 1e-4 * whole > 0:
            return None
        self._basis[size] = energy**-0.5 * (direction - self.expand(inside))
        added = self._basis[size]
        if energy < _LEAST_NEW * whole:
            self._fill(terms, size)
        else:  # the new vector is a sum of known ones, so its row follows without another pass over the elements
            for term, work, own in zip(terms, works, energies, strict=False):
                row = work - term.projected[:size, :size] @ inside
                term.projected[size, :size] = term.projected[:size, size] = energy**-0.5 * row
                term.projected[size, size] = (own - (work + row) @ inside) / energy
        self._each(lambda strains: strains.store(size, added), list(self._varying.values()))
        self._matrix[:size, size], self._matrix[size, size] = 0.0, 1.0
        self.size += 1
        return added

    def _forces(self, vector: Array, terms: list[_Term], varying: list[int]) -> Array:
        """Return the forces with which each of `terms` resists a vector, and then those of the `varying` groups."""

        def resistances(index: int) -> dict[int, Array]:
            tangents = {row: term.matrices[index][None] for row, term in enumerate(terms) if index in term.matrices}
            if index in varying:
                tangents[len(terms)] = self._tangents[index]
            points = self._groups[index]
            strain = points.strain(vector) if tangents else np.zeros(0)
            return {row: points.own_forces(apply_stiffness(tangent, strain)) for row, tangent in tangents.items()}

        forces = np.zeros((len(terms) + bool(varying), *vector.shape))
        order = sorted(range(len(self._groups)), key=lambda index: (index not in varying, -len(self._groups[index])))
        for index, own in zip(order, self._each(resistances, order), strict=True):
            for row, force in own.items():
                self._groups[index].add_own(force, forces[row])
        return forces

    def _fill(self, terms: list[_Term], column: int) -> None:
        """Fill in a vector's row and column in each of `terms`."""
        forces = self._forces(self._basis[column], terms, [])
        for term, works in zip(terms, self._basis.restrict(forces, column + 1), strict=True):
            term.projected[column, : column + 1] = term.projected[: column + 1, column] = works

    def remember(self, coordinates: Array) -> None:
        self._history = np.vstack([self._history[-400:], coordinates])

    def compress(self, current: Array) -> Array:
        """Keep the directions that best span the earlier increments, and return `current` in the new basis."""
        size = self.size
        root = np.linalg.cholesky(self._matrix[:size, :size].T)
        states = np.vstack([self._history, current])[:, :size] @ root
        states /= np.maximum(np.linalg.norm(states, axis=1, keepdims=True), 1e-300)
        states[-8:] *= 10  # the next increments resemble the latest ones most
        recent = 1e-6 * root[-KEPT:]  # fills the basis while there are few increments
        directions = np.linalg.svd(np.vstack([states, recent]), full_matrices=False)[2][:KEPT].T
        change = np.linalg.solve(root.T, directions)
        self._basis.combine(change)
        self._each(lambda strains: strains.combine(change), list(self._varying.values()))
        for term in self._terms:
            term.projected[:KEPT, :KEPT] = change.T @ term.projected[:size, :size] @ change
        self._matrix[:KEPT, :KEPT] = np.eye(KEPT)
        moved = np.pad(
            np.vstack([self._history, current])[:, :size] @ root @ directions, ((0, 0), (0, CAPACITY - KEPT))
        )
        self._history, self.size = moved[:-1], KEPT
        return np.asarray(moved[-1])

    def clear(self) -> None:
        self._history, self.size = self._history[:0], 0
