"""This module holds the quadrature points of reduced elements, whose strain is a sum of a few modes.

All the elements of a group share one matrix B from their generalised coordinates a to the strains at their points. The
coordinates are weighted sums of nodal displacements. The solver treats such points as it treats any others.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.linalg import helmert

from physrel.result import Array

# The matrices of so many elements still fit in the cache.
_ELEMENTS_PER_BATCH = 4


@dataclass(frozen=True, eq=False)
class ModalCoordinates:
    """These are the generalised coordinates of some elements, which come in threes like the displacements of a node.

    `nodes` is by element and node. `weights` is by element, axis, triple and node.
    """

    nodes: Array
    weights: Array
    node_count: int

    @classmethod
    def of_nodes(cls, nodes: Array, node_count: int) -> "ModalCoordinates":
        """Return the coordinates of one element, which are simply the displacements of its nodes."""
        return cls(nodes[None], np.broadcast_to(np.eye(len(nodes)), (1, 3, len(nodes), len(nodes))), node_count)

    def __getitem__(self, elements: Array) -> "ModalCoordinates":
        return ModalCoordinates(self.nodes[elements], self.weights[elements], self.node_count)

    @cached_property
    def matrix(self) -> sparse.csr_array:
        element, axis, triple, node = np.nonzero(self.weights)
        rows, columns = 3 * (element * self.weights.shape[2] + triple) + axis, 3 * self.nodes[element, node] + axis
        shape = (3 * len(self.nodes) * self.weights.shape[2], 3 * self.node_count)
        return sparse.csr_array((self.weights[element, axis, triple, node], (rows, columns)), shape)

    @cached_property
    def scatter(self) -> tuple[Array, sparse.csr_array]:
        """Return the DOFs that are used, and the matrix from generalised forces to the forces on them."""
        used = np.unique(self.matrix.indices)
        return used, sparse.csr_array(self.matrix[:, used].T)

    def __call__(self, displacement: Array) -> Array:
        return np.asarray(self.matrix @ displacement.ravel()).reshape(len(self.nodes), -1)


class ModalPoints:
    """`operator` is B, by point, strain component and coordinate. `volumes` is by element and point.

    `elements` are the mesh's elements that stand for these, or none. With `temperature_nodes`, each element has the
    mean temperature of its row.
    """

    def __init__(
        self, coordinates: ModalCoordinates, operator: Array, volumes: Array, elements: Array, temperature_nodes: Array
    ) -> None:
        self.coordinates, self.nodes, self.elements = coordinates, coordinates.nodes, elements
        self.per_element, self.volumes = len(operator), volumes.ravel()
        self._operator = np.ascontiguousarray(operator.reshape(-1, operator.shape[2]))
        self._temperature_nodes = temperature_nodes

    def __len__(self) -> int:
        return len(self.volumes)

    def interpolate(self, nodal: Array) -> Array:
        return np.asarray(nodal[self._temperature_nodes].mean(axis=1).repeat(self.per_element))

    def strain(self, displacement: Array) -> Array:
        return np.asarray(self.coordinates(displacement) @ self._operator.T).reshape(-1, 6)

    def own_forces(self, stress: Array) -> Array:
        generalised = (stress * self.volumes[:, None]).reshape(len(self.nodes), -1) @ self._operator
        return np.asarray(self.coordinates.scatter[1] @ generalised.ravel())

    def add_own(self, own: Array, force: Array) -> None:
        force.reshape(-1)[self.coordinates.scatter[0]] += own

    def element_integrals(self, values: Array) -> Array:
        weighted = (values.T * self.volumes).T.reshape(len(self.nodes), self.per_element, *values.shape[1:])
        return np.asarray(weighted.sum(axis=1)[: len(self.elements)])

    def stiffness_matrices(self, tangent: Array) -> Iterator[tuple[Array, Array]]:
        """Yield batches of nodes and their matrices, with the DOFs of a node side by side."""
        tangent = np.broadcast_to(tangent, (len(self), 6, 6)).reshape(-1, self.per_element, 6, 6)
        volumes, operator = self.volumes.reshape(-1, self.per_element, 1, 1), self._operator
        for start in range(0, len(self.nodes), _ELEMENTS_PER_BATCH):
            batch = slice(start, start + _ELEMENTS_PER_BATCH)
            stressed = (tangent[batch] * volumes[batch]) @ operator.reshape(self.per_element, 6, -1)
            reduced = operator.T @ stressed.reshape(len(stressed), *operator.shape)
            weights = self.coordinates.weights[batch]
            spread: Array = np.zeros((len(weights), weights.shape[2], 3, weights.shape[3], 3))
            for axis in range(3):
                spread[:, :, axis, :, axis] = weights[:, axis]
            half = (reduced @ spread.reshape(len(weights), operator.shape[1], -1)).reshape(*spread.shape[:3], -1)
            # The weights join like axes only, so the rows of each axis take a third of the work.
            matrices = np.empty((len(weights), weights.shape[3], 3, half.shape[3]))
            np.matmul(weights.transpose(0, 1, 3, 2), half.transpose(0, 2, 1, 3), out=matrices.transpose(0, 2, 1, 3))
            yield self.nodes[batch], matrices.reshape(len(weights), half.shape[3], -1)


def equivalent_points(stiffness: Array, mean: Array, volume: float, elasticity: Array) -> Array:
    """Return B at the fewest points of equal volume that give a linear region its `stiffness` and its `mean` strain.

    `stiffness` is the integral of B' D B over the region, for the 6 x 6 `elasticity` D, and `mean` is the mean of B.
    The points lie at the corners of a simplex around the mean. So they also give the region's thermal forces, and they
    stay exact while temperature or time only scale D.
    """
    strengths, shapes = np.linalg.eigh(stiffness - volume * mean.T @ elasticity @ mean)
    kept = strengths > 1e-12 * np.abs(np.diag(stiffness)).max()
    rows = np.sqrt(strengths[kept, None]) * shapes.T[kept]
    rows = np.pad(rows, ((0, -len(rows) % 6 if len(rows) else 6), (0, 0))).reshape(-1, 6, len(stiffness))
    moduli, axes = np.linalg.eigh(elasticity)
    offsets = (axes / np.sqrt(moduli)) @ axes.T @ rows * np.sqrt((len(rows) + 1) / volume)
    return np.asarray(mean + np.tensordot(helmert(len(rows) + 1).T, offsets, 1))
