"""Newton's method for the equilibrium of a solid, around one reused factor.

Each iteration first steps within the subspace of earlier corrections. Only when that is exhausted does the factor
turn the residual into a new direction.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from physrel.cores import in_turn, side_by_side
from physrel.fem.cholesky import NotPositiveDefiniteError
from physrel.fem.nodal_basis import NodalBasis
from physrel.fem.points import Points
from physrel.fem.preconditioner import Preconditioner
from physrel.fem.subspace import CAPACITY, Subspace
from physrel.materials.laws import Response
from physrel.result import Array

MOST_ITERATIONS = 60
# With fewer points, waking a thread takes as long as it saves.
_THREADED_POINTS = 10_000
# The projected tangent is renewed after steps whose energy is this many times the tolerance.
_STALE_PROJECTION = 100.0
# A solution may be accepted on an estimate of its error, without the factor: a few times in a row, and with a margin.
_MOST_UNCHECKED, _ESTIMATE_MARGIN = 3, 0.3


class NotConvergedError(ArithmeticError):
    pass


@dataclass(frozen=True)
class Balance:
    """A displacement, the response of each group to it, and the force that is out of balance."""

    displacement: Array
    responses: list[Response]
    residual: Array


# The response of a group to its strain; and the energy, in joules, below which a correction is negligible.
Respond = Callable[[int, Array], Response]
Tolerance = Callable[[Balance], float]


class Equilibrium:
    """`constant` holds the 6 x 6 tangent of each group that has only one. `families` lists the others by material.

    With `trusting`, some solutions are accepted on an estimate of their error, which suits sums over many of them.
    """

    def __init__(
        self, groups: list[Points], constant: dict[int, Array], families: list[list[int]], free: Array, trusting: bool
    ) -> None:
        self._most_unchecked = _MOST_UNCHECKED if trusting else 0
        self._groups, self._held = groups, np.nonzero(~free)
        self._each = side_by_side if sum(map(len, groups)) >= _THREADED_POINTS else in_turn
        # Slow groups first, so that the threads finish together.
        self._order = sorted(range(len(groups)), key=lambda index: (index in constant, -len(groups[index])))
        self.cholesky = Preconditioner(groups, constant, free, rough=trusting)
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
        for iteration in range(MOST_ITERATIONS):
            allowed, tangents = tolerance(balance), [response.tangent for response in balance.responses]
            if moved > _STALE_PROJECTION * allowed:
                subspace.project(tangents)
                moved = 0.0
            load = subspace.restrict(balance.residual)
            step = subspace.solve(load)
            exhausted, finished = float(load @ step) <= max(allowed, 0.1 * outside), False
            if self._unchecked < self._most_unchecked and iteration < last_solve + 5:
                settled = float(load @ step) <= _ESTIMATE_MARGIN * allowed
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
        def answer(index: int) -> tuple[Response, Array]:
            response = respond(index, self._groups[index].strain(displacement))
            return response, self._groups[index].own_forces(response.stress)

        force, responses = np.zeros(displacement.shape), {}
        for index, (response, own) in zip(self._order, self._each(answer, self._order), strict=True):
            responses[index] = response
            self._groups[index].add_own(own, force)
        if not np.isfinite(force).all():
            raise NotConvergedError
        residual = np.subtract(self._force, force, out=force)
        residual[self._held] = 0.0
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
