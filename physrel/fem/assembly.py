"""This module holds the upper triangle of a symmetric sparse matrix, with a pattern that is found once and filled many
times.
"""

from collections.abc import Iterable

import numpy as np
from scipy import sparse

from physrel.compiling import njit
from physrel.mesh.mesh import nodal_operator
from physrel.result import Array


class Pattern:
    """This is the sparsity pattern of a stiffness matrix. `free` marks the DOFs of each node that get an equation."""

    def __init__(self, connectivities: list[Array], free: Array) -> None:
        self.size = int(free.sum())
        self._equations = np.where(free, np.cumsum(free).reshape(free.shape) - 1, -1)
        rows = [nodal_operator(np.ones(nodes.shape, dtype=bool), nodes, len(free)) for nodes in connectivities]
        incidence = sparse.vstack(rows, format="csr")
        neighbours = sparse.csr_array(incidence.T @ incidence)
        neighbours.sort_indices()
        starts, columns = neighbours.indptr.astype(np.int64), neighbours.indices.astype(np.int64)
        self.row_starts, self.columns = _upper_pattern(starts, columns, self._equations, self.size)

    def zeros(self) -> Array:
        return np.zeros(len(self.columns))

    def matrix(self, values: Array) -> sparse.csr_array:
        return sparse.csr_array((values, self.columns, self.row_starts), shape=(self.size, self.size))

    def add(self, values: Array, batches: Iterable[tuple[Array, Array]]) -> None:
        for nodes, matrices in batches:
            _add_matrices(self.row_starts, self.columns, values, self._equations[nodes], nodes.argsort(), matrices)


@njit(cache=True, nogil=True)
def _upper_pattern(starts: Array, neighbours: Array, equations: Array, size: int) -> tuple[Array, Array]:
    """Return the row starts and columns of the upper triangle, from each node's sorted neighbours."""
    nodes, width = equations.shape
    row_starts = np.empty(size + 1, dtype=np.int64)
    row_starts[0] = 0
    columns, count = np.empty((len(neighbours) + nodes) * width * width // 2, dtype=np.int32), 0
    for node in range(nodes):
        for axis in range(width):
            row = equations[node, axis]
            if row < 0:
                continue
            for entry in range(starts[node], starts[node + 1]):
                for other in range(width):
                    if equations[neighbours[entry], other] >= row:
                        columns[count] = equations[neighbours[entry], other]
                        count += 1
            row_starts[row + 1] = count
    return row_starts, columns[:count]


@njit(cache=True, nogil=True)
def _add_matrices(
    row_starts: Array, columns: Array, values: Array, equations: Array, orders: Array, matrices: Array
) -> None:
    """Add element matrices into an upper triangle with sorted rows. A negative equation number is left out.

    `equations` is by element, node and axis, and `orders` sorts each element's nodes. The rows of one node differ only
    in how many columns they lack at their start, so one search along the first row serves them all.
    """
    count, width = equations.shape[1:]
    for element in range(len(equations)):
        order, own, matrix = orders[element], equations[element], matrices[element]
        lowest = np.full(count, -1)
        for node in range(count):
            for axis in range(width - 1, -1, -1):
                lowest[node] = own[node, axis] if own[node, axis] >= 0 else lowest[node]
        for first in range(count):
            node = order[first]
            if lowest[node] < 0:
                continue
            start = position = row_starts[lowest[node]]
            for second in range(count):
                other = order[second]
                # A collapsed element names one node twice, and then both orders of the pair count.
                if lowest[other] < lowest[node]:
                    continue
                while columns[position] < lowest[other]:
                    position += 1
                for axis in range(width):
                    row = own[node, axis]
                    if row < 0:
                        continue
                    shift = row_starts[row] - (row - lowest[node]) + (position - start) - lowest[other]
                    for across in range(width):
                        column = own[other, across]
                        if column >= row:
                            values[np.uint64(shift + column)] += matrix[width * node + axis, width * other + across]


def assembled(size: int, batches: Iterable[tuple[Array, Array]]) -> sparse.csr_array:
    """Return the sum of element matrices, which come in batches with their nodes."""
    values, rows, columns = [], [], []
    for nodes, matrices in batches:
        numbers, width = nodes.astype(np.int32), nodes.shape[1]
        values.append(matrices.ravel())
        rows.append(np.repeat(numbers, width, axis=1).ravel())
        columns.append(np.tile(numbers, width).ravel())
    return sparse.csr_array((np.concatenate(values), (np.concatenate(rows), np.concatenate(columns))), (size, size))
