"""Whose domains stand for a pattern, and the volume fraction that bounds them."""

import numpy as np

from polyscft_cli.analysis.sampling import by_abundance
from polyscft_cli.morphology.voxels import UNIFORM_RANGE
from polyscft_cli.results.result import Solution

_SWOLLEN = 0.7
"""In a solvent, a monomer that stays below this is not bounded well by φ = ½."""


def domain_level(solution: Solution, *monomers: str) -> float:
    """½, or midway between the least and the greatest of their sum if a solvent swells it."""
    if not solution.solvents:
        return 0.5
    low, high = _range(solution, *monomers)
    is_swollen = high < _SWOLLEN and high - low >= UNIFORM_RANGE
    return (low + high) / 2 if is_swollen else 0.5


def rarest_monomer(solution: Solution) -> str:
    """But not a solvent that is nowhere the majority: that only marks the others' interfaces."""
    names = by_abundance(solution)
    forming = (n for n in names if n not in solution.solvents or _range(solution, n)[1] > 0.5)
    return next(forming, names[0])


def _range(solution: Solution, *monomers: str) -> tuple[float, float]:
    fraction = solution.unknowns(solution.density[name] for name in monomers).sum(0, keepdims=True)
    low, high = np.ravel(solution.discretization.extremes(fraction)).tolist()
    return low, high
