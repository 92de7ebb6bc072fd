"""This module finds the equilibrium of an inelastic solid by Newton's method in a subspace, around one reused factor.

Newton's step solves K(u) du = r(u), with r the out-of-balance force and K the consistent tangent. Factoring K in every
iteration would take nearly all the time. But a package deforms in a few ways only, so the earlier corrections, kept as
the columns of V, span nearly all of each new one. Each iteration therefore does this:

1. It solves the small system (V' K V) a = V' r with the true tangent, and steps by du = V a. No matrix is assembled.
2. Once the energy a . V' r of that step is negligible, the subspace is exhausted. An old factor K0 then turns the
   residual into a new direction K0^-1 r, which is made K-orthogonal to V and joins it.
3. It stops when the energy r . K0^-1 r is negligible too. That is the energy norm of the error in the whole space, so
   the subspace affects the speed and not the answer.

A line search shortens a step that overshoots. A full V is compressed to the leading singular vectors of the past
increments. The method is a nonlinear form of Krylov subspace recycling; see Parks, de Sturler, Mackey, Johnson and
Maiti, SIAM J. Sci. Comput. 28 (2006) 1651-1674, and Ryckelynck, J. Comput. Phys. 202 (2005) 346-366.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from physrel.cores import in_turn, side_by_side
from physrel.errors import NotConvergedError, NotPositiveDefiniteError
from physrel.fem.newton.nodal_basis import NodalBasis
from physrel.fem.newton.preconditioner import Preconditioner
from physrel.fem.newton.subspace import CAPACITY, Subspace
from physrel.fem.quadrature import QuadraturePoints
from physrel.materials.laws.base import LawResponse
from physrel.mesh.ties import TieConstraints
from physrel.result import Array

MAX_ITERATIONS = 60
# With fewer points, waking a thread takes as long as it saves.
_THREADED_POINTS = 10_000
# The projected tangent is renewed after steps whose energy is this many times the tolerance.
_STALE_PROJECTION = 100.0
# A solution may be accepted on an estimate of its error, without the factor: a few times in a row, and with a margin.
# On ball arrays the estimate comes within a third of the factor's answer, and the step within the basis gets the rest.
_MAX_UNCHECKED, _ESTIMATE_MARGIN, _STEP_MARGIN = 8, 0.6, 0.3


@dataclass(frozen=True)
class Balance:
    """A balance is a displacement, the response of each group to it, and the force that is out of balance."""

    displacement: Array
    responses: list[LawResponse]
    residual: Array


# The response of a group to its strain; and the energy, in joules, below which a correction is negligible.
Respond = Callable[[int, Array], LawResponse]
Tolerance = Callable[[Balance], float]


class Equilibrium:
    """This is the subspace Newton solver.

    `constant` holds the 6 x 6 tangent of each group that has only one. `families` lists the others by material.

    With `trusting`, some solutions are accepted on an estimate of their error, which suits sums over many of them.
    """

    def __init__(
        self,
        groups: list[QuadraturePoints],
        constant: dict[int, Array],
        families: list[list[int]],
        free: Array,
        trusting: bool,
        ties: TieConstraints | None = None,
    ) -> None:
        self._ties = ties or TieConstraints(np.zeros(free.shape, dtype=bool))
        self._max_unchecked = _MAX_UNCHECKED if trusting else 0
        self._groups, self._dirichlet = groups, np.nonzero(~free)
        self._each = side_by_side if sum(map(len, groups)) >= _THREADED_POINTS else in_turn
        # Slow groups first, so that the threads finish together.
        self._order = sorted(range(len(groups)), key=lambda index: (index in constant, -len(groups[index])))
        self.cholesky = Preconditioner(groups, constant, free, rough=trusting, ties=ties)
        basis = NodalBasis(free.shape, CAPACITY, trusting, self._each)
        self._subspace = Subspace(groups, constant, families, basis, self._each)
        self._force: Array | float = 0.0
        self._unchecked = 0

    def solve(self, respond: Respond, start: Array, tolerance: Tolerance, force: Array | None) -> Balance:
        self._force = 0.0 if force is None else force
        try:
            return self._iterate(respond, start, tolerance)
        except (NotConvergedError, NotPositiveDefiniteError, np.linalg.LinAlgError):
            self._subspace.clear()
            self.cholesky.distrust()
            raise NotConvergedError from None

    def _iterate(self, respond: Respond, start: Array, tolerance: Tolerance) -> Balance:
        balance, subspace = self._balance(respond, start), self._subspace
        total = np.zeros(CAPACITY)
        outside, solves, last_solve, moved = 0.0, 0, 0, math.inf
        for iteration in range(MAX_ITERATIONS):
            allowed, tangents = tolerance(balance), [response.tangent for response in balance.responses]
            if moved > _STALE_PROJECTION * allowed:
                subspace.project(tangents)
                moved = 0.0
            load = subspace.restrict(balance.residual)
            step = subspace.solve(load)
            exhausted, finished = float(load @ step) <= max(allowed, 0.1 * outside), False
            if self._unchecked < self._max_unchecked and iteration < last_solve + 5:
                settled = float(load @ step) <= _STEP_MARGIN * allowed
                if settled and self.cholesky.estimate(balance.residual, tangents) <= _ESTIMATE_MARGIN * allowed:
                    self._unchecked += not solves
                    subspace.remember(total)
                    return balance
                exhausted = exhausted if solves else settled
            if exhausted:
                solves, last_solve, self._unchecked = solves + 1, iteration, 0
                direction, outside = self.cholesky.solve(balance.residual, tangents, solves)
                if subspace.size == CAPACITY:
                    total = subspace.compress(total)
                    load = subspace.restrict(balance.residual)
                if (added := subspace.add(direction)) is not None:
                    load = np.append(load, np.vdot(added, balance.residual))
                step = subspace.solve(load)
                finished = max(abs(outside), float(load @ step)) <= allowed
            balance, length = self._search(respond, balance, subspace.expand(step), allowed)
            total[: len(step)] += length * step
            moved += float(load @ step)
            if finished:
                subspace.remember(total)
                return balance
        raise NotConvergedError

    def _balance(self, respond: Respond, displacement: Array) -> Balance:
        displacement = self._ties.enforced(displacement)

        def answer(index: int) -> tuple[LawResponse, Array]:
            response = respond(index, self._groups[index].strain(displacement))
            return response, self._groups[index].own_forces(response.stress)

        force, responses = np.zeros(displacement.shape), {}
        for index, (response, own) in zip(self._order, self._each(answer, self._order), strict=True):
            responses[index] = response
            self._groups[index].add_own(own, force)
        if not np.isfinite(force).all():
            raise NotConvergedError
        residual = self._ties.gathered(np.subtract(self._force, force, out=force))
        residual[self._dirichlet] = 0.0
        return Balance(displacement, [responses[index] for index in sorted(responses)], residual)

    def _search(self, respond: Respond, origin: Balance, step: Array, negligible: float) -> tuple[Balance, float]:
        """Shorten a step that overshoots. The problem is convex, so the slope along it has one zero."""
        first = float(np.vdot(origin.residual, step))
        length = 1.0
        for _ in range(8):
            balance = self._balance(respond, origin.displacement + length * step)
            slope = float(np.vdot(balance.residual, step))
            if slope >= -0.5 * first or first <= negligible:
                break
            length *= max(first / (first - slope), 0.2)
        return balance, length
