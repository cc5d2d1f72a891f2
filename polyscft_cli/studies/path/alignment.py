"""Shift or turn one state to lie nearest another, as far as the container's symmetries allow."""

from collections.abc import Sequence

import numpy as np

from polyscft_cli.model.congruence import best_angles, interpolator, moved_by
from polyscft_cli.model.symmetry import sample_points
from polyscft_cli.solvers.images import Image, length, without
from polyscft_cli.studies.path.landscape import Landscape

_POINTS = 800


def distance(landscape: Landscape, first: Image, second: Image) -> float:
    """Between two states, once aligned."""
    step = aligned(landscape, second, first).exchange - first.exchange
    return length(landscape.melt, without(landscape.melt, step, landscape.zero_modes(first)))


def aligned(landscape: Landscape, image: Image, target: Image) -> Image:
    """`image`, moved to lie nearest `target`."""
    melt, discretization = landscape.melt, landscape.model.discretization
    if not (motions := landscape.model.symmetries.motions):
        return image
    points = sample_points(discretization, _POINTS)
    ours = interpolator(discretization, melt.rows(image.exchange))
    theirs = interpolator(discretization, melt.rows(target.exchange))(points)

    def misfit(angles: Sequence[float]) -> float:
        return float(np.mean((ours(moved_by(motions, points, angles)) - theirs) ** 2))

    angles, fields = best_angles(motions, misfit), np.append(image.exchange, image.pressure)
    moved = discretization.project(
        lambda at: discretization.evaluate(melt.rows(fields), moved_by(motions, at, angles), True)
    )
    exchange, pressure = np.split(moved.ravel(), [len(image.exchange)])
    before, after = (length(melt, own - target.exchange) for own in (image.exchange, exchange))
    return Image(exchange, pressure, image.energy) if after < 0.995 * before else image
