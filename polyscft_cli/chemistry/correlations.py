"""The stability of a uniform melt, in the random phase approximation (Leibler, 1980).

Ideal chains have the correlations S_ij(k) = Σ n Σ g_ab, over the pairs of blocks of the monomers
i and j. With x = k² b² L for a block of the length L, and X the sum of x between the two,

    g_aa = 2 L² (e^(−x) + x − 1) / x²,    g_ab = h_a h_b e^(−X),    h = L (1 − e^(−x)) / x.

Incompressibility leaves S̃ = S − S 1 1ᵀ S / 1ᵀ S 1. A wave grows if −S̃ χN has an eigenvalue above 1.
"""

import numpy as np

from polyscft_cli.arrays import Floats
from polyscft_cli.chemistry.dispersity import components
from polyscft_cli.chemistry.mixture import Mixture, Species


def incompressible(correlations: Floats) -> Floats:
    """S̃ from S, on the last two axes."""
    sums = correlations.sum(axis=-1, keepdims=True)
    return correlations - sums * sums.swapaxes(-1, -2) / sums.sum(axis=-2, keepdims=True)


def gain(correlations: Floats, chi_n: Floats) -> Floats:
    """The largest eigenvalue of −S̃ χN, from S̃: the ratio of χN to that of the spinodal."""
    return np.linalg.eigvals(-correlations @ chi_n).real.max(axis=-1)


def _ideal(mixture: Mixture, squares: Floats) -> Floats:
    """S̃ of the uniform melt with these fractions, at each k²."""
    chains = [own for each in mixture.species for _, own in components(each, mixture.length_count)]
    ideal = sum(own.fraction / own.length * _of_chain(mixture, own, squares) for own in chains)
    return incompressible(np.asarray(ideal))


def gains_at(mixture: Mixture, squares: Floats) -> Floats:
    """The `gain` of the uniform melt with these fractions, at each k²."""
    return gain(_ideal(mixture, squares), np.array(mixture.chi_n))


def structure_factors(mixture: Mixture, squares: Floats) -> Floats:
    """(1 + S̃ χN)⁻¹ S̃ per reference chain, as (waves, monomers, monomers). NaN if a wave grows."""
    ideal, chi_n = _ideal(mixture, squares), np.array(mixture.chi_n)
    is_stable, factors = gain(ideal, chi_n) < 1, np.full_like(ideal, np.nan)
    stable = ideal[is_stable]
    factors[is_stable] = np.linalg.solve(np.eye(len(chi_n)) + stable @ chi_n, stable)
    return factors


def softest_wave(mixture: Mixture) -> tuple[float, float]:
    """The largest `gain` of the uniform melt with these fractions, and its wave number."""
    sizes = np.concatenate([_sizes(mixture, species) for species in mixture.species])
    sizes = sizes[sizes > 0] if sizes.any() else np.ones(1)
    squares = np.append(0, np.geomspace(1e-3 / sizes.sum(), 1e2 / sizes.min(), 100))
    for _ in range(5):
        gains = gains_at(mixture, squares)
        best = int(gains.argmax())
        if gains[best] <= gains[0] + 1e-9 and not squares[0]:
            return float(gains[0]), 0.0
        found = float(gains[best]), float(np.sqrt(squares[best]))
        squares = np.linspace(squares[max(best - 1, 0)], squares[min(best + 1, len(gains) - 1)], 21)
    return found


def _sizes(mixture: Mixture, species: Species) -> Floats:
    """b² L of each block."""
    sizes = [mixture.segment_lengths[block.monomer] ** 2 * block.length for block in species.blocks]
    return np.array(sizes) * (not species.is_solvent)


def _of_chain(mixture: Mixture, species: Species, squares: Floats) -> Floats:
    """Σ g_ab at each k², as (waves, monomers, monomers)."""
    sizes, lengths = _sizes(mixture, species), np.array([b.length for b in species.blocks])
    x = np.maximum(np.outer(squares, sizes), 1e-300)
    h = lengths * -np.expm1(-x) / x
    pairs = h[:, :, None] * h[:, None] * np.exp(-squares[:, None, None] * _gaps(species, sizes))
    debye = np.where(x < 1e-5, 1 - x / 3, 2 * (np.expm1(-x) + x) / np.maximum(x, 1e-5) ** 2)
    pairs[:, *np.diag_indices(len(sizes))] = lengths**2 * debye
    monomers = np.eye(len(mixture.monomers))[[block.monomer for block in species.blocks]]
    return monomers.T @ pairs @ monomers


def _gaps(species: Species, sizes: Floats) -> Floats:
    """The sum of the `sizes` of the blocks that lie between each two blocks."""
    ends = np.unique([block.joints for block in species.blocks], return_inverse=True)[1]
    ends, joints = ends.reshape(-1, 2), np.eye(len(sizes) + 1)
    # The inverse of a tree's incidence matrix marks the blocks on the way from joint 0 to each.
    incidence = joints[ends[:, 0]] - joints[ends[:, 1]]
    ways = joints[:, 1:] @ np.abs(np.linalg.inv(incidence[:, 1:]))
    only_first = ways * sizes @ (1 - ways).T
    return np.asarray((only_first + only_first.T)[ends][..., ends].min(axis=(1, 3)))
