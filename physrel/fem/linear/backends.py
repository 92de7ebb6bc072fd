"""This module holds the libraries that can factor a sparse symmetric matrix, and chooses the fastest installed."""

import os
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
from scipy import sparse

from physrel.errors import InputError, NotPositiveDefiniteError, SolverError
from physrel.fem.linear.pardiso import Pardiso
from physrel.memory import CHOLMOD_CURE, MAX_SUPERLU_NONZEROS
from physrel.result import Array


class Backend(Protocol):
    name: str

    def factor(self, upper: sparse.csr_array) -> None: ...

    def definite(self) -> bool: ...

    def solve(self, load: Array) -> Array: ...


class Cholmod:
    name = "CHOLMOD"

    def __init__(self) -> None:
        from sksparse import cholmod

        self._library = cholmod
        self._solve: Any = None

    def factor(self, upper: sparse.csr_array) -> None:
        self._solve = None  # frees the old one first
        try:
            self._solve = self._library.cholesky(sparse.csc_matrix(_symmetric(upper)))
        except self._library.CholmodNotPositiveDefiniteError:
            raise NotPositiveDefiniteError from None

    def definite(self) -> bool:
        return bool((self._solve.D() > 0).all())

    def solve(self, load: Array) -> Array:
        return np.asarray(self._solve(load.T)).T


class SuperLU:
    """This is SciPy's LU, in the symmetric mode that keeps its fill near that of a Cholesky factor."""

    name = "SuperLU"

    def __init__(self) -> None:
        self._factor: Any = None

    def factor(self, upper: sparse.csr_array) -> None:
        from scipy.sparse.linalg import splu

        if (nonzeros := 2 * len(upper.data) - upper.shape[0]) > MAX_SUPERLU_NONZEROS:
            raise SolverError(
                f"the matrix has {nonzeros:,} nonzeros, and SuperLU's 32-bit indices allow {MAX_SUPERLU_NONZEROS:,}; "
                f"{CHOLMOD_CURE}, or use a coarser mesh"
            )
        self._factor = None  # frees the old one first
        try:
            self._factor = splu(
                _symmetric(upper), "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True}
            )
        except RuntimeError as error:
            if "alloc" in str(error).lower():
                raise MemoryError from None
            raise NotPositiveDefiniteError from None

    def definite(self) -> bool:
        return bool((self._factor.U.diagonal() > 0).all())

    def solve(self, load: Array) -> Array:
        return np.asarray(self._factor.solve(load.T)).T


def _symmetric(upper: sparse.csr_array) -> sparse.csc_array:
    """Return both triangles of a symmetric matrix.

    Stored zeros stay, since the ordering relies on the DOFs of a node having one pattern.
    """
    half = upper.tocoo()
    off = half.row != half.col
    index = (np.concatenate([half.row, half.col[off]]), np.concatenate([half.col, half.row[off]]))
    return sparse.csc_array((np.concatenate([half.data, half.data[off]]), index), shape=upper.shape)


def choose_backend(solved: Array | None = None) -> Backend:
    """Return the fastest library that is installed, or the one that PHYSREL_SOLVER names."""
    wanted = os.environ.get("PHYSREL_SOLVER", "").lower()
    backends: dict[str, Callable[[], Backend]]
    backends = {"pardiso": lambda: Pardiso(solved), "cholmod": Cholmod, "superlu": SuperLU}
    for name, make in backends.items():
        if wanted in ("", name):
            try:
                return make()
            except (ImportError, OSError):
                continue
    raise InputError(
        f"'{wanted}' is not an installed solver; unset it, or choose from {', '.join(backends)}", file="PHYSREL_SOLVER"
    )
