"""The effective segregation of a melt, from which its cells are sized before it is solved."""

from functools import lru_cache
from itertools import combinations

import numpy as np

from polyscft_cli.chemistry.mixture import Mixture

_WEAKEST = 6.0


@lru_cache(maxsize=8)
def segregation(mixture: Mixture) -> float:
    """How far χN is beyond the onset of order, for the monomers with the sharpest interface.

    It is in units of the reference chain, so that it sets the interface's width in Rg.
    """
    stiffness, chi = np.array(mixture.segment_lengths) ** 2, np.array(mixture.chi_n)
    # Monomers with equal rows of χN count as one, since they do not separate.
    composition = (chi[:, None] == chi).all(axis=2) @ mixture.composition
    strengths = [_WEAKEST / stiffness.min()]
    for species in mixture.species:
        if species.is_solvent:
            stiffness[species.blocks[0].monomer] = 0
    for i, j in combinations(range(len(stiffness)), 2):
        chi_n = chi[i, j]
        # An open container may take up the monomers in any proportion.
        first, second = (1, 1) if mixture.is_open else composition[[i, j]]
        balance = max(4 * first * second / (first + second) ** 2, 1e-9)
        # This is 0.6 of a diblock's spinodal. Micelles form below that, so no more is taken off.
        onset = min(6.3 / balance**2, 0.6 * chi_n)
        strengths.append((chi_n - onset) / ((stiffness[i] + stiffness[j]) / 2 or 0.1))
    return float(max(strengths))


def lamellar_period(mixture: Mixture) -> float:
    """That of a diblock at the same segregation, roughly."""
    return 4.0 * (segregation(mixture) / 14) ** 0.18


def lamellar_modulus(mixture: Mixture) -> float:
    """Likewise the rise of F over the square of a strain of that period."""
    return 2.1 * (segregation(mixture) / 14) ** (1 / 3)
