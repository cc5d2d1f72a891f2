"""dq/ds = -K q by all the eigenpairs of K = diffusivity M⁻¹A + w, for a diagonal M.

With a few dozen unknowns, as in a crystal of layers, Lanczos would take more vectors than there are
unknowns. These propagators are exact, and all blocks of a monomer share one diagonalisation.
"""

from collections.abc import Sequence

import numpy as np

from polyscft_cli.arrays import Floats
from polyscft_cli.contour.protocols import ContourSolver, PropagationError, Propagator
from polyscft_cli.contour.ritz import RitzPairs

# The round-off of a stronger one would swamp the lowest rates.
_STRONGEST_FIELD = 1e8


class DenseOperator:
    """A `DiffusionOperator`, whose basis is M^(-1/2) times the identity.

    `roots` is the diagonal of M^(1/2), and `laplacian` is M^(-1/2) A M^(-1/2).
    """

    def __init__(self, roots: Floats, laplacian: Floats, field: Floats, diffusivity: float) -> None:
        if not np.abs(field).max() < _STRONGEST_FIELD:
            raise PropagationError("the fields are not finite, or far too strong")
        self._roots, self._volume = roots, float(roots @ roots)
        self.mean_field = float(roots**2 @ field) / self._volume
        matrix = diffusivity * laplacian
        matrix.flat[:: len(field) + 1] += field
        self._rates, self._vectors = np.linalg.eigh(matrix)

    def propagate(
        self, start: Floats, length: float, chain: float, solver: ContourSolver
    ) -> Propagator[None]:
        modes = self._vectors * ((self._roots * start) @ self._vectors)
        amplitudes = solver.advance(self._rates, self.mean_field, length, chain)
        pairs = RitzPairs(self._rates, modes, *amplitudes)
        return pairs.propagator(None, lambda end: end / self._roots, 1.0, self._volume)

    def propagate_each(
        self, start: Floats, lengths: Sequence[float], solver: ContourSolver
    ) -> list[Propagator[None]]:
        return [self.propagate(start, length, length, solver) for length in lengths]

    def product_pairs(
        self, forward: Propagator[None], backward: Propagator[None], overlap: Floats
    ) -> tuple[Floats, Floats]:
        return forward.modes.T / self._roots, overlap @ backward.modes.T / self._roots
