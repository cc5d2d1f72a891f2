"""Shift-invert Lanczos: the Krylov basis from which exp(−time M⁻¹B) start is computed.

The iteration runs on B⁻¹M in the M inner product, with full reorthogonalisation. With the basis V
and the tridiagonal T = VᵀM B⁻¹M V,

    exp(−time M⁻¹B) start ≈ ‖start‖ V exp(−time T⁻¹) e₀.
"""

import numpy as np

from polyscft_cli.arrays import Floats
from polyscft_cli.frozen import frozen
from polyscft_cli.linalg import native
from polyscft_cli.linalg.matrix import CellMatrix, Cholesky
from polyscft_cli.linalg.native import address, checked
from polyscft_cli.linalg.tridiagonal import Outcome

_FIRST_CAPACITY, _MOST_VECTORS = 40, 160


@frozen(eq=False)
class Pencil:
    """The matrix pencil (B, M), with B as its Cholesky factor."""

    factor: Cholesky
    mass: CellMatrix

    def lanczos(self, start: Floats) -> "Lanczos":
        return Lanczos(self, start)


class Lanczos:
    def __init__(self, pencil: Pencil, start: Floats) -> None:
        self._pencil, size = pencil, pencil.mass.layout.size
        # Pages that are never written cost nothing, so unused vectors take no memory.
        self._basis, self._loads = (
            np.empty((_FIRST_CAPACITY + 1, size)),
            np.empty((_FIRST_CAPACITY, size)),
        )
        self._basis[0] = checked(start, size)
        self._diagonal, self._norms = np.zeros((2, _MOST_VECTORS + 1))
        self._count = np.zeros(1, np.int64)
        self.is_exact = False

    @property
    def basis(self) -> Floats:
        """V, with a vector in each row."""
        return self._basis[: self._count[0]]

    @property
    def start_norm(self) -> float:
        return float(self._norms[0])

    def eigenpairs(self) -> tuple[Floats, Floats]:
        """The eigenvalues of T, and its eigenvectors as columns."""
        count = self._count[0]
        lower = np.diag(self._diagonal[:count])
        lower.flat[count :: count + 1] = self._norms[1:count]
        return np.linalg.eigh(lower)

    def extend(self, time: float, tolerance: float) -> bool:
        """Add vectors until the error estimate is below `tolerance`. False if it never is."""
        pencil, layout = self._pencil, self._pencil.mass.layout
        while True:
            layout.pool.prepare(2 * max(layout.widest, layout.fronts.widest))
            arrays = (self._basis, self._loads, self._diagonal, self._norms, self._count)
            outcome = native.kernels.lanczos(
                *(pencil.factor.struct.address, pencil.mass.struct.address, *map(address, arrays)),
                *(len(self._loads), time, tolerance),
            )
            if outcome != Outcome.BASIS_FULL or len(self._loads) == _MOST_VECTORS:
                self.is_exact = outcome == Outcome.EXACT
                return outcome in (Outcome.CONVERGED, Outcome.EXACT)
            spare = np.empty_like(self._loads)
            self._basis, self._loads = (np.vstack([a, spare]) for a in (self._basis, self._loads))
