"""This module regroups the equations of a solid into a small dense block for each pair of nodes.

A solver that orders nodes in place of DOFs searches a graph with a ninth of the edges.
"""

import numpy as np
from scipy import sparse

from physrel.compiling import njit
from physrel.result import Array


class NodalBlocks:
    """These are the blocks on and above the diagonal, for the pattern of an upper triangle.

    `solved` marks, by node and axis, the DOFs that have an equation. A node that has only some of its equations gets a
    one on the diagonal for each of the others.
    """

    def __init__(self, row_starts: Array, columns: Array, solved: Array) -> None:
        self._solved = solved[solved.any(axis=1)]
        self._places, self.width = np.flatnonzero(self._solved), solved.shape[1]
        self._pattern = row_starts.astype(np.int64, copy=False), columns.astype(np.int32, copy=False)
        self._nodes, self._axes = (one.astype(np.uint32) for one in np.nonzero(self._solved))
        count = len(self._solved)
        starts, neighbours = _neighbours(*self._pattern, self._nodes, count)
        graph = sparse.csr_array((np.ones(len(neighbours), dtype=bool), neighbours, starts), shape=(count, count))
        graph.sort_indices()
        self.row_starts, self.columns = graph.indptr.astype(np.int32), graph.indices.astype(np.int32)

    def filled(self, values: Array) -> Array:
        """Return the blocks for the values of the upper triangle. Those on the diagonal are whole."""
        blocks = np.zeros((len(self.columns), self.width, self.width), dtype=values.dtype)
        _fill(*self._pattern, values, self._nodes, self._axes, self.row_starts, self.columns, blocks)
        own = blocks[self.row_starts[:-1]]
        own += np.triu(own, 1).transpose(0, 2, 1) + ~self._solved[:, None] * np.eye(self.width, dtype=own.dtype)
        blocks[self.row_starts[:-1]] = own
        return blocks

    def padded(self, load: Array) -> Array:
        padded = np.zeros((*load.shape[:-1], self._solved.size), dtype=load.dtype)
        padded[..., self._places] = load
        return padded

    def solved(self, padded: Array) -> Array:
        return np.asarray(padded.take(self._places, axis=-1))


@njit(cache=True, nogil=True)
def _neighbours(row_starts: Array, columns: Array, nodes: Array, count: int) -> tuple[Array, Array]:
    """Return the row starts and the unsorted columns of the graph of `count` nodes. `nodes` is by equation."""
    starts, found = np.zeros(count + 1, dtype=np.int32), np.empty(len(columns), dtype=np.int32)
    last_seen_from, total = np.full(count, -1), 0
    for row in range(len(nodes)):
        for column in columns[row_starts[row] : row_starts[row + 1]]:
            other = nodes[np.uint32(column)]
            if last_seen_from[other] != nodes[row]:
                last_seen_from[other], found[total] = nodes[row], other
                total += 1
        starts[nodes[row] + 1] = total
    return starts, found[:total]


@njit(cache=True, nogil=True)
def _fill(
    row_starts: Array,
    columns: Array,
    values: Array,
    nodes: Array,
    axes: Array,
    block_starts: Array,
    block_columns: Array,
    blocks: Array,
) -> None:
    positions = np.zeros(len(block_starts), dtype=np.uint32)
    for row in range(len(nodes)):
        if not row or nodes[row] != nodes[row - 1]:
            for position in range(block_starts[nodes[row]], block_starts[nodes[row] + 1]):
                positions[block_columns[position]] = position
        for entry in range(row_starts[row], row_starts[row + 1]):
            column = np.uint32(columns[np.uint64(entry)])
            blocks[positions[nodes[column]], axes[row], axes[column]] = values[np.uint64(entry)]
