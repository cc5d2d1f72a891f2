"""Polynomial Lanczos for dq/ds = -K q, with K = diffusivity M⁻¹A + w and a diagonal M.

It needs only products with A, and no factor. Their number grows as the root of
length × λ_max × ln(1/tolerance), so it is inversely proportional to the finest spacing of points.
"""

from collections.abc import Sequence
from typing import Protocol, Self

import numpy as np

from polyscft_cli.arrays import Floats
from polyscft_cli.contour.protocols import ContourSolver, PropagationError, Propagator
from polyscft_cli.contour.ritz import RitzPairs
from polyscft_cli.frozen import frozen
from polyscft_cli.linalg.recurrence import MOST_VECTORS
from polyscft_cli.linalg.thread_pool import ThreadPool
from polyscft_cli.linalg.tridiagonal import Outcome

# The coefficients fall slowly, so the error is many times the last few of them.
_TAIL_PER_TOLERANCE = 0.03
_ROUNDING = 1e-14


class KrylovBasis(Protocol):
    """A `Recurrence` of `linalg/recurrence.py`, or its like on a GPU."""

    def __len__(self) -> int: ...

    @property
    def start_norm(self) -> float: ...

    def extend(self, length: float, tolerance: float, most: int = ...) -> Outcome: ...

    def eigenpairs(self, length: float, every: bool = False) -> tuple[Floats, Floats]: ...

    def combine(self, coefficients: Floats) -> Floats: ...

    def product(self, ours: Floats, other: Self, theirs: Floats) -> Floats: ...


class Workspace(Protocol):
    @property
    def pool(self) -> ThreadPool | None:
        """The threads on which several of its bases may grow at once."""
        ...

    def begin(self, field: Floats, diffusivity: float, start: Floats) -> KrylovBasis: ...


@frozen(eq=False)
class PlainLanczosOperator:
    """A `DiffusionOperator` for spaces whose unknowns are values at quadrature points."""

    workspace: Workspace
    field: Floats
    diffusivity: float
    mean_field: float
    volume: float
    tolerance: float

    @property
    def _negligible(self) -> float:
        return max(_TAIL_PER_TOLERANCE * self.tolerance, _ROUNDING)

    def propagate(
        self, start: Floats, length: float, chain: float, solver: ContourSolver
    ) -> Propagator[KrylovBasis]:
        basis = self.workspace.begin(self.field, self.diffusivity, start)
        outcome = basis.extend(length, self._negligible)
        if outcome == Outcome.NOT_FINITE:
            raise PropagationError("the fields are not finite, or far too strong")
        if outcome == Outcome.BASIS_FULL:
            raise PropagationError(
                f"a propagator needs over {MOST_VECTORS} Lanczos vectors; "
                "a cell is far too small, or the fields are far too strong"
            )
        block, is_stepped = (self.mean_field, length, chain), not solver.is_exact
        ritz = RitzPairs.along(*basis.eigenpairs(length, is_stepped), solver, *block)
        if is_stepped:
            # Crank-Nicolson damps stiff modes far less than the exponential, so more of them count.
            most = min(8 * len(basis), MOST_VECTORS)
            while outcome != Outcome.EXACT and len(basis) < most:
                if ritz.tail(3) <= self._negligible:
                    break
                outcome = basis.extend(length, 0, len(basis) * 5 // 4 + 1)
                ritz = RitzPairs.along(*basis.eigenpairs(length, every=True), solver, *block)
        return ritz.propagator(basis, basis.combine, basis.start_norm, self.volume)

    def propagate_each(
        self, start: Floats, lengths: Sequence[float], solver: ContourSolver
    ) -> list[Propagator[KrylovBasis]]:
        """The basis of the longest block holds the shorter ones."""
        found = [self.propagate(start, lengths[0], lengths[0], solver)]
        basis = found[0].basis
        for length in lengths[1:]:
            block = self.mean_field, length, length
            ritz = RitzPairs.along(*basis.eigenpairs(length), solver, *block)
            found.append(ritz.propagator(basis, basis.combine, basis.start_norm, self.volume))
        return found

    def product_pairs(
        self, forward: Propagator[KrylovBasis], backward: Propagator[KrylovBasis], overlap: Floats
    ) -> tuple[Floats, Floats]:
        ours, theirs = self._pair_coefficients(forward, backward, overlap)
        return forward.basis.combine(ours), backward.basis.combine(theirs)

    def product(
        self, forward: Propagator[KrylovBasis], backward: Propagator[KrylovBasis], overlap: Floats
    ) -> Floats:
        """Σ u v over the `product_pairs`, which are never unpacked."""
        ours, theirs = self._pair_coefficients(forward, backward, overlap)
        return forward.basis.product(ours, backward.basis, theirs)

    def _pair_coefficients(
        self, forward: Propagator[KrylovBasis], backward: Propagator[KrylovBasis], overlap: Floats
    ) -> tuple[Floats, Floats]:
        """The matrix that joins the two bases has a numerical rank below ten or so."""
        ours, theirs = (np.linalg.norm(each.modes, axis=0) + 1e-300 for each in (forward, backward))
        left, right = _low_rank(ours[:, None] * overlap * theirs, self._negligible)
        return left / ours @ forward.modes.T, right / theirs @ backward.modes.T


def _low_rank(matrix: Floats, tolerance: float) -> tuple[Floats, Floats]:
    """Rows with leftᵀ right ≈ `matrix`, by Gaussian elimination with complete pivoting.

    It finds about as few as the singular value decomposition, in a small part of its time.
    """
    left, right = [], []
    negligible = tolerance**2 * np.vdot(matrix, matrix)
    for _ in range(min(matrix.shape)):
        row, column = divmod(int(np.abs(matrix).argmax()), matrix.shape[1])
        left.append(matrix[:, column] / matrix[row, column])
        right.append(matrix[row])
        matrix = matrix - left[-1][:, None] * right[-1]
        if not np.vdot(matrix, matrix) > negligible:
            break
    return np.array(left), np.array(right)
