"""The normal modes of the interactions (Düchs, Delaney and Fredrickson, 2014).

With u = w - h, write u = offset + pressure + Σ z_k direction_k. The directions diagonalise χN on
the compositions that sum to zero, and have length √2, so that a diblock has w+ for its pressure
and w- (less a constant) for its z. The objective is

    -Σ_c (φ_c / α_c) ln Q_c + ⟨ ½ φ̄χφ̄ - u·φ̄ - Σ_k z_k² / λ_k ⟩

It is minimised over modes with λ < 0, and maximised over the pressure and modes with λ > 0.
Modes with λ = 0 stay at z = 0. In an open system the first term is that of `chemistry/ensemble.py`,
and any composition will do for φ̄.
"""

from functools import lru_cache

import numpy as np

from polyscft_cli.arrays import Floats
from polyscft_cli.chemistry.mixture import Mixture


class Modes:
    """Rows: the exchange modes (λ < 0), the pressure, and the pressure-like modes (λ > 0)."""

    def __init__(self, mixture: Mixture) -> None:
        chi, count = np.array(mixture.chi_n, float), len(mixture.monomers)
        zero_sum = np.linalg.svd(np.ones((1, count)))[2][1:]
        values, vectors = np.linalg.eigh(zero_sum @ chi @ zero_sum.T)
        directions = np.sqrt(2) * vectors.T @ zero_sum
        # A fixed sign, so that a checkpoint means the same with any linear algebra library.
        directions *= np.where(directions @ np.pi ** np.arange(count) < 0, -1, 1)[:, None]
        negligible = 1e-10 * np.abs(values).max(initial=0)
        exchange, pressure = values < -negligible, values > negligible

        self.exchange_count = int(exchange.sum())
        self.directions: Floats = np.vstack(
            [directions[exchange], np.ones(count), directions[pressure]]
        )
        """The change of each monomer's field with each mode, as (modes, monomers)."""
        self.curvatures: Floats = np.concatenate(
            [-2 / values[exchange], [0], -2 / values[pressure]]
        )
        """−2/λ, the second derivative of the explicit term of H by each mode."""
        mean_field = chi @ mixture.composition
        self.offset: Floats = mean_field - mean_field.mean()
        self.duals: Floats = self.directions / (self.directions**2).sum(axis=1, keepdims=True)
        """The dual basis of `directions`: the modes are `duals @ (u - offset)`."""

    def contrasts(self, densities: Floats) -> Floats:
        """The density conjugate to each exchange mode, such as φ_B - φ_A."""
        return self.directions[: self.exchange_count] @ densities


modes_of = lru_cache(maxsize=8)(Modes)
"""Each step of a box, and each mesh, has a melt of its own with the same ones."""
