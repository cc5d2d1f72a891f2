"""Lay one pattern on another by the shifts, turns and reflections of their container."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import product

import numpy as np

from polyscft_cli.arrays import Floats
from polyscft_cli.model.spec import Spec
from polyscft_cli.model.symmetry import (
    Motion,
    Symmetries,
    applied_conditions,
    sample_points,
    wall_points,
)
from polyscft_cli.morphology.voxels import Voxels
from polyscft_cli.spaces.basis import Basis

Pattern = tuple[Basis, Floats]
"""Volume fractions, with a row for each monomer."""

_VOXEL, _MOST_VOXELS = 0.1, 300_000
_TRIAL_SPACING, _MOST_TRIALS, _POINTS = 0.4, 4000, 300
_SAME_PATTERN, _SAME_SIDES = 0.15, 0.01
"""Copies differ by less than these shares of their range, anywhere, and of a box's sides.

Coarse cells move an interface by up to a tenth of its width."""
_EXACT = 1e-6
"""A motion that changes the fields by less, on average, changes F by less too."""


def are_congruent(spec: Spec, first: Pattern, second: Pattern) -> bool:
    """Whether an exact symmetry of the container and its fields takes one to the other.

    Then only the cells can make their F differ. Turns that are no `Motion` are not tried.
    """
    basis, (cell, other) = first[0], (each.region.cell for each, _ in (first, second))
    if spec.surface or not np.allclose(cell.sides, other.sides, _SAME_SIDES, 0):
        return False
    ours, theirs = interpolator(*first), interpolator(*second)
    motions, nodes = Symmetries.of(spec, basis).motions, basis.points
    at_nodes, points = ours(nodes), sample_points(basis, _POINTS)
    at_points = ours(points)

    def moved(mirror: int | None, angles: Sequence[float], points: Floats) -> Floats:
        is_flipped = np.arange(basis.dimension) == mirror
        return moved_by(motions, np.where(is_flipped, 2 * cell.centre - points, points), angles)

    def theirs_at(points: Floats) -> Floats:
        return theirs(other.centre + (points - cell.centre) * other.sides / cell.sides)

    def misfit(mirror: int | None, angles: Sequence[float]) -> float:
        return float(np.mean((theirs_at(moved(mirror, angles, points)) - at_points) ** 2))

    for mirror in (None, *range(basis.region.coordinates.is_radial, basis.dimension)):
        angles = best_angles(motions, partial(misfit, mirror)) if motions else []
        motion = partial(moved, mirror, angles)
        gap = np.abs(theirs_at(motion(nodes)) - at_nodes).max()
        if gap < _SAME_PATTERN * np.ptp(at_nodes, axis=1).max() and _is_exact(spec, basis, motion):
            return True
    return False


def _is_exact(spec: Spec, basis: Basis, motion: Callable[[Floats], Floats]) -> bool:
    region, wall = basis.region, wall_points(basis)
    if len(wall):
        gaps = region.distance("all", motion(wall)) - region.distance("all", wall)
        if np.abs(gaps).max() > _EXACT * region.cell.sides.min():
            return False
    before, after = (
        applied_conditions(spec, basis, at) for at in (basis.points, motion(basis.points))
    )
    return bool(np.abs(after - before).mean(axis=1).max() < _EXACT)


def moved_by(motions: Sequence[Motion], points: Floats, angles: Sequence[float]) -> Floats:
    for motion, angle in zip(motions, angles, strict=True):
        points = motion.moved(points, angle)
    return points


def best_angles(motions: Sequence[Motion], misfit: Callable[..., float]) -> list[float]:
    """The best few of a grid of trials, polished by the simplex method."""
    from scipy.optimize import minimize

    counts = np.array([motion.length for motion in motions]) / _TRIAL_SPACING
    counts = np.ceil(counts * min(1, _MOST_TRIALS / counts.prod()) ** (1 / len(counts)))
    trials = product(*(np.linspace(0, 2 * np.pi, int(n), endpoint=False) for n in counts))
    corners = np.vstack([0 * counts, np.diag(np.pi / counts)])
    options = {"xatol": 1e-4, "fatol": np.inf}
    fits = [
        minimize(
            misfit, at, method="Nelder-Mead", options=options | {"initial_simplex": at + corners}
        )
        for at in np.array(sorted(trials, key=misfit)[:4])
    ]
    return min(fits, key=lambda fit: fit.fun).x.tolist()


def interpolator(discretization: Basis, functions: Floats) -> Callable[[Floats], Floats]:
    """Linear interpolation on voxels, which is far quicker than `evaluate`."""
    from scipy.ndimage import distance_transform_edt, map_coordinates

    voxels = Voxels.sample(discretization, functions, _VOXEL, _MOST_VOXELS)
    nearest = distance_transform_edt(~voxels.inside, return_distances=False, return_indices=True)
    grids = voxels.values[:, *nearest]

    def values(points: Floats) -> Floats:
        places = voxels.indices(points).T
        return np.array([map_coordinates(g, places, float, order=1, mode="nearest") for g in grids])

    return values
