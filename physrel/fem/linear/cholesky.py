"""This module holds a sparse Cholesky factor that is analysed once, refactored now and then, and solved with many
times.
"""

import numpy as np
from scipy import sparse

from physrel.errors import NotPositiveDefiniteError
from physrel.fem.linear.backends import choose_backend
from physrel.fem.linear.pardiso import Pardiso
from physrel.result import Array

# Reduced integration leaves a single row of elements with modes of no stiffness and no load. This shift of the unit
# diagonal lets the factor exist; it is only ever a preconditioner, so the answer does not change.
_SHIFTS = (1e-13, 1e-10, 1e-7)
# So many rows are scaled at a time, which keeps their temporary arrays in the cache.
_ROWS_PER_BATCH = 512


class Cholesky:
    """This is a Cholesky factor, for the pattern of an upper triangle with sorted rows.

    The equations are scaled to a unit diagonal, since SI units at micrometre size are badly conditioned.
    A `rough` factor only preconditions, so it has single precision as long as that solves the softest loads well.
    For a solid, `solved` marks the DOFs that have an equation, by node and axis.
    """

    def __init__(self, row_starts: Array, columns: Array, rough: bool = False, solved: Array | None = None) -> None:
        self._row_starts, self._columns = row_starts, columns
        self._solved = None if solved is None or solved.shape[1] == 1 else solved
        self._backend = choose_backend(self._solved)
        self._scale = np.ones(len(row_starts) - 1)
        self.name = self._backend.name
        self.rough = rough and isinstance(self._backend, Pardiso)
        self.factorisations = self.solves = 0

    def analyse(self) -> None:
        """Do ahead of the first `factor` what needs no values, where the library can. Calling this is optional."""
        if isinstance(self._backend, Pardiso):
            self._backend.analyse(self._upper(np.zeros(len(self._columns), np.float32 if self.rough else float)))

    def _upper(self, values: Array) -> sparse.csr_array:
        return sparse.csr_array((values, self._columns, _narrowed(self._row_starts)), shape=(len(self._scale),) * 2)

    def factor(self, values: Array, shifts: tuple[float, ...] = _SHIFTS, certain: bool = False) -> None:
        """Factor the matrix.

        `values` fills the pattern, and is overwritten. With `certain`, every solver refuses an indefinite matrix.
        """
        starts, columns = self._row_starts, self._columns
        diagonal = values[starts[:-1]]
        if not (diagonal > 0).all():
            raise NotPositiveDefiniteError
        self._scale = diagonal**-0.5
        for first in range(0, len(diagonal), _ROWS_PER_BATCH):
            rows, ends = slice(first, first + _ROWS_PER_BATCH), starts[first : first + _ROWS_PER_BATCH + 1]
            entries = slice(ends[0], ends[-1])
            values[entries] *= self._scale.take(columns[entries]) * self._scale[rows].repeat(np.diff(ends))
        self.factorisations += 1
        if self.rough:
            self.rough = self._factor_roughly(values)
            if self.rough:
                return
            self._backend = choose_backend(self._solved)
        for shift in shifts:
            values[starts[:-1]] = 1 + shift
            try:
                self._backend.factor(self._upper(values))
                if not certain or self._backend.definite():
                    return
            except NotPositiveDefiniteError:
                continue
        raise NotPositiveDefiniteError

    def _factor_roughly(self, values: Array) -> bool:
        try:
            self._backend.factor(self._upper(values.astype(np.float32)))
        except NotPositiveDefiniteError:
            return False
        # One inverse iteration brings out the softest modes, in which rounding shows first.
        load = np.random.default_rng(0).normal(size=len(self._scale))
        soft, upper = self._backend.solve(load), self._upper(values)
        return bool(abs((2 * soft @ (upper @ soft) - soft @ soft) / (soft @ load) - 1) < 0.1)

    def diagonal_energy(self, load: Array) -> float:
        """Return load . diag(K)^-1 load, a cheap measure that tracks load . K^-1 load from one residual to the next."""
        return float(np.sum((self._scale * load) ** 2))

    def solve(self, load: Array) -> Array:
        """Return the answer to a load, or a row of answers for each row of several."""
        self.solves += 1
        return np.asarray(self._scale * self._backend.solve(self._scale * load))


def _narrowed(row_starts: Array) -> Array:
    """Return the row starts in 32 bits where they fit, so that SciPy does not copy the columns to widen them."""
    return row_starts.astype(np.int32) if row_starts[-1] < 2**31 else row_starts


def factorised(matrix: sparse.sparray, solved: Array | None = None) -> Cholesky:
    """Return the exact factor of a symmetric positive definite matrix."""
    upper = sparse.triu(matrix, format="csr").astype(float)
    upper.sum_duplicates()
    if not (upper.diagonal() > 0).all():
        raise NotPositiveDefiniteError
    cholesky = Cholesky(upper.indptr, upper.indices.astype(np.int32), solved=solved)
    cholesky.factor(upper.data, shifts=(0.0,))
    return cholesky
