"""The string method (E, Ren and Vanden-Eijnden, 2002), which finds a minimum-energy path.

On such a path ∇F is parallel to the tangent. In each sweep the images are spaced evenly, and each
moves downhill in the hyperplane normal to its tangent. The tangent points to the higher neighbour,
which keeps the string free of kinks (Henkelman and Jónsson, 2000).
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from polyscft_cli.arrays import Floats
from polyscft_cli.solvers.images import Image, length, minimized, without
from polyscft_cli.solvers.pressure import max_norm
from polyscft_cli.solvers.problem import SaddleProblem
from polyscft_cli.solvers.restraint import Restrained


def arc_lengths(problem: SaddleProblem, images: Sequence[Image]) -> Floats:
    """From the first image to each."""
    return np.cumsum([0, *(length(problem, b.exchange - a.exchange) for a, b in pairwise(images))])


def respaced(problem: SaddleProblem, images: Sequence[Image], count: int) -> list[Image]:
    """So many images at equal distances along the same polygon, with the same ends."""
    arcs = arc_lengths(problem, images)
    places = np.interp(np.linspace(0, arcs[-1], count)[1:-1], arcs, np.arange(len(images)))
    before = np.minimum(places.astype(int), len(images) - 2)
    inner = [images[i].towards(images[i + 1], at - i) for i, at in zip(before, places, strict=True)]
    return [images[0], *inner, images[-1]]


def tangent(problem: SaddleProblem, neighbours: Sequence[Image], zero_modes: Floats) -> Floats:
    """The unit tangent at the second of three images. At an extremum it blends both sides."""
    before, image, after = neighbours
    behind, ahead = image.exchange - before.exchange, after.exchange - image.exchange
    rises = np.array([image.energy - before.energy, after.energy - image.energy])
    weights = np.array([0.0, 1.0]) if rises.prod() > 0 else np.sort(np.abs(rises)) + 1e-300
    small, large = weights / weights.sum()
    if after.energy < before.energy:
        small, large = large, small
    direction = without(problem, small * behind + large * ahead, zero_modes)
    return direction / length(problem, direction)


def relaxed_image(
    problem: SaddleProblem, neighbours: Sequence[Image], zero_modes: Floats, steps: int
) -> Image:
    """The second of three images, after its `steps` of a sweep.

    Moving an image turns its tangent, which adds |dF/ds| / spacing to the curvature that it feels.
    A spring of that stiffness makes the step implicit, and so stable at any spacing.
    """
    before, image, after = neighbours
    chord = after.exchange - before.exchange
    rise = max(max(before.energy, after.energy) - image.energy, 0)
    stiffness = rise / (length(problem, chord) / 2) ** 2
    normal = tangent(problem, neighbours, zero_modes)
    restrained = Restrained(problem, image.exchange, normal, stiffness)
    return Image.of(minimized(restrained, image, 3e-5, steps, max_norm(chord) / 4))
