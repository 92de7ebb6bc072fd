"""This module calls MKL PARDISO as a Cholesky solver with separate phases. pypardiso's own `spsolve` would repeat the
analysis.
"""

import contextlib
import ctypes
import os
import weakref
from functools import cache
from importlib import metadata
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

from physrel.cores import thread_limit
from physrel.errors import NotPositiveDefiniteError, SolverError
from physrel.result import Array

if TYPE_CHECKING:
    from physrel.fem.linear.nodal_blocks import NodalBlocks

_POSITIVE_DEFINITE = 2
_ANALYSE, _FACTOR, _SOLVE, _RELEASE = 11, 22, 33, -1
_OUT_OF_MEMORY, _OVERFLOW = (-2, -9), -8
# With blocks, MKL 2026 reports one bad pivot in twenty as -13, an interruption. Nothing here ever interrupts it.
_BAD_PIVOT = (-4, -13)
# The ordering indexes both triangles with 32-bit integers.
MAX_UPPER_NONZEROS = 2**30 - 1
_TOO_LARGE = "the matrix is too large for the 32-bit indices of MKL PARDISO; use a coarser mesh or a plane of symmetry"
_THREAD_LIMITS = ("OMP_THREAD_LIMIT", "KMP_DEVICE_THREAD_LIMIT", "KMP_ALL_THREADS", "KMP_MAX_THREADS")
# With these settings OpenMP may grant fewer threads than were asked for, and does not say how many.
_UNCERTAIN_THREADS = {
    "OMP_DYNAMIC": ("true", "t", ".true.", "1", "on", "yes", "y", "enabled"),
    "OMP_MAX_ACTIVE_LEVELS": ("0",),
    "KMP_LIBRARY": ("serial",),
}
# Indices count from zero, one less than in MKL's manual.
_SINGLE_PRECISION = 27
# A negative size would have PARDISO search for blocks itself, which ends the process with a segmentation fault on the
# patterns of some ties and joints. So the blocks are given to it.
_BLOCK_SIZE = 36
_ORDERING, _MINIMUM_DEGREE, _METIS = 1, 0, 2
# Below this many equations and nonzeros a solve takes a millisecond or two, so a second thread costs more than it
# saves. Ordering by minimum degree then gives about as small a factor as METIS does, in a fifth of the time.
_SMALL_EQUATIONS, _SMALL_NONZEROS = 12_000, 1_000_000
_OPTIONS = {
    0: 1,  # use these options
    23: 1,  # two-level factorisation
    34: 1,  # indices from zero
}


@cache
def _library() -> Any:
    # pypardiso otherwise searches the whole environment for the library, which takes a second.
    with contextlib.suppress(metadata.PackageNotFoundError):
        for file in metadata.files("mkl") or []:
            if "mkl_rt" in file.name and os.path.isfile(str(file.locate())):
                os.environ.setdefault("PYPARDISO_MKL_RT", str(file.locate()))
    # Between solves MKL's threads would spin for 200 ms, and take a core from everything else.
    os.environ.setdefault("KMP_BLOCKTIME", "1")
    import pypardiso

    # A site may ask for 64-bit integers with MKL_INTERFACE_LAYER. This call overrides it, unless MKL is in use already.
    if pypardiso.ps.libmkl.MKL_Set_Interface_Layer(0) & 1:
        raise ImportError("MKL is in use with 64-bit integers")
    return pypardiso.ps.libmkl


def granted_threads() -> int:
    """Return a number of threads that OpenMP is sure to grant. PARDISO waits for ever for one that it was denied."""
    if any(os.environ.get(name, "").strip().lower() in words for name, words in _UNCERTAIN_THREADS.items()):
        return 1
    return thread_limit(*_THREAD_LIMITS)


@cache
def _routine() -> Any:
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 16)(("pardiso", _library()))


def _call(handle: Array, options: Array, phase: int, arrays: tuple[Array, ...]) -> int:
    values, starts, columns, load, solution = (array.ctypes.data for array in arrays)
    numbers = np.array(
        [1, _POSITIVE_DEFINITE, phase, len(arrays[1]) - 1, len(np.atleast_2d(arrays[3])), 0, 0], np.int32
    )
    one, kind, step, size, loads, zero, error = (numbers.ctypes.data + 4 * index for index in range(7))
    matrix = (size, values, starts, columns)
    _routine()(
        handle.ctypes.data, one, one, kind, step, *matrix, zero, loads, options.ctypes.data, zero, load, solution, error
    )
    return int(numbers[-1])


class Pardiso:
    """For a solid, `solved` marks the DOFs that have an equation, by node and axis.

    The matrix is then given in nodal blocks, whose analysis takes about a third of the time.
    """

    name = "MKL PARDISO"

    def __init__(self, solved: Array | None = None) -> None:
        _library()
        self._solved = solved
        self._blocks: NodalBlocks | None = None
        self._threads = 1
        self._handle, self._options = np.zeros(64, dtype=np.int64), np.zeros(64, dtype=np.int32)
        self._options[list(_OPTIONS)] = list(_OPTIONS.values())
        self._matrix: tuple[Array, ...] = ()
        self._no_load: Array = np.zeros(0)

    def analyse(self, upper: sparse.csr_array) -> None:
        """Order the equations and lay out the factor, once. Only the pattern and the precision of `upper` count."""
        if self._matrix:
            return
        if len(upper.data) > MAX_UPPER_NONZEROS:
            raise SolverError(_TOO_LARGE)
        pattern, width = (upper.indptr.astype(np.int32), upper.indices.astype(np.int32, copy=False)), 1
        if self._solved is not None:
            from physrel.fem.linear.nodal_blocks import NodalBlocks  # a scalar field has no need of numba

            self._blocks = NodalBlocks(*pattern, self._solved)
            pattern, width = (self._blocks.row_starts, self._blocks.columns), self._blocks.width
            self._options[_BLOCK_SIZE] = width
        small = upper.shape[0] < _SMALL_EQUATIONS and len(upper.data) < _SMALL_NONZEROS
        self._threads = 1 if small else min(_library().MKL_Get_Max_Threads(), granted_threads())
        self._options[_ORDERING] = _MINIMUM_DEGREE if small else _METIS
        self._options[_SINGLE_PRECISION] = upper.dtype == np.float32
        self._no_load = unused = np.zeros((len(pattern[0]) - 1) * width, dtype=upper.dtype)
        self._matrix = (np.zeros(len(pattern[1]) * width**2, dtype=upper.dtype), *pattern)
        weakref.finalize(self, _call, self._handle, self._options, _RELEASE, (unused, *pattern, unused, unused))
        self._run(_ANALYSE, unused)

    def factor(self, upper: sparse.csr_array) -> None:
        self.analyse(upper)
        self._matrix = (self._blocks.filled(upper.data).ravel() if self._blocks else upper.data, *self._matrix[1:])
        self._run(_FACTOR, self._no_load)

    def definite(self) -> bool:
        return True  # or `factor` would have failed

    def solve(self, load: Array) -> Array:
        size = np.abs(load).max(initial=1e-300)  # keeps the load within the range of single precision
        load = (load / size).astype(self._matrix[0].dtype, order="C")
        if self._blocks:
            return self._blocks.solved(self._run(_SOLVE, self._blocks.padded(load))).astype(float) * size
        return np.asarray(self._run(_SOLVE, load), dtype=float) * size

    def _run(self, phase: int, load: Array) -> Array:
        solution = np.empty_like(load)
        # The analysis deals the work out to its threads. With another number later, answers are wrong without an error.
        before = _library().MKL_Set_Num_Threads_Local(self._threads)
        try:
            error = _call(self._handle, self._options, phase, (*self._matrix, load, solution))
        finally:
            _library().MKL_Set_Num_Threads_Local(before)
        if error in _BAD_PIVOT:
            raise NotPositiveDefiniteError
        if error in _OUT_OF_MEMORY:
            raise MemoryError
        if error == _OVERFLOW:
            raise SolverError(_TOO_LARGE)
        if error:
            raise SolverError(f"MKL PARDISO failed with error {error}; try again with PHYSREL_SOLVER=superlu")
        return solution
