"""The start of a crystal: blurred layers round its skeleton (after Arora and others, 2016)."""

import math

import numpy as np

from polyscft_cli.arrays import Floats
from polyscft_cli.chemistry.mixture import Mixture
from polyscft_cli.geometry.crystals.structure import Structure
from polyscft_cli.model.crystals.layers import layer_volumes
from polyscft_cli.scft.segregation import segregation
from polyscft_cli.spaces.basis import Basis

_PAIRS_PER_BATCH = 20_000


def half_width(mixture: Mixture) -> float:
    """Roughly that of an interface, in Rg."""
    return 1.3 / math.sqrt(segregation(mixture))


def crystal_fractions(structure: Structure, mixture: Mixture, core: int, grid: Basis) -> Floats:
    """φ of each monomer. A layer ends as far from the skeleton as its volume demands."""
    heights = _distances(structure.skeleton, structure.group.dimension, grid)
    if structure.far_struts:
        heights = (heights - _distances(structure.far_skeleton, 3, grid)) / 2
    volumes = layer_volumes(mixture, core)
    totals, order = volumes.sum(axis=1), np.argsort(heights)
    weights = grid.space.weights[order] / grid.space.volume
    ends = np.interp(np.cumsum(totals)[:-1], np.cumsum(weights) - weights / 2, heights[order])
    within = (1 + np.tanh(np.subtract.outer(ends, heights) / half_width(mixture))) / 2
    return (volumes / totals[:, None]).T @ np.diff(within, axis=0, prepend=0, append=1)


def crystal_fields(structure: Structure, mixture: Mixture, core: int, grid: Basis) -> Floats:
    """χN φ, with the pressure at which Σ φ_i w_i = 0. Without it, interfaces would repel chains."""
    fractions = crystal_fractions(structure, mixture, core, grid)
    fields = np.array(mixture.chi_n) @ fractions
    return fields - (fractions * fields).sum(axis=0)


def _distances(skeleton: Floats, axes: int, grid: Basis) -> Floats:
    """To the nearest point of the skeleton. SciPy's tree would take longer to import."""
    sides = grid.region.cell.sides[:axes]
    points = grid.points[:, :axes] / sides
    least, step = np.full(len(points), np.inf), 1 + _PAIRS_PER_BATCH // len(points)
    for sites in np.split(skeleton[:, :axes], range(step, len(skeleton), step)):
        gaps = sites[:, None] - points
        least = np.minimum(least, (np.square(gaps - gaps.round()) @ sides**2).min(axis=0))
    return np.sqrt(least)
