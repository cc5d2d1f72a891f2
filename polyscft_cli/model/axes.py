"""The axes along which a container has a stress, and those that relax."""

from itertools import chain

import numpy as np

from polyscft_cli.arrays import Floats
from polyscft_cli.errors import InputError
from polyscft_cli.model.spec import Spec
from polyscft_cli.spaces.basis import Basis

VARIABLES_ALONG = ({"x", "r", "rho", "theta"}, {"y", "r", "rho", "theta"}, {"z", "r"})


def stressed_axes(spec: Spec, discretization: Basis) -> list[int]:
    """The sides of a rectangle or box, or a height, unless a field varies along them."""
    if spec.surface:
        return []
    return [axis for axis in spec.side_axes if not _varying_key(spec, discretization, axis)]


def relaxed_directions(spec: Spec, discretization: Basis) -> Floats:
    """Rows with a 1 for each axis that they stretch. Refuses an axis that cannot relax."""
    for axis in chain(*spec.relax):
        if key := _varying_key(spec, discretization, axis):
            raise InputError(
                f"the side along {'xyz'[axis]} cannot relax, since {key} varies along it",
                "Relax only the other sides, or sweep this one.",
                key="domain.relax",
            )
    axes = range(discretization.dimension)
    tied = discretization.group.tied_axes if discretization.group and spec.relax else spec.relax
    return np.array([axis in group for group in tied for axis in axes], float).reshape(
        -1, len(axes)
    )


def _varying_key(spec: Spec, discretization: Basis, axis: int) -> str | None:
    """That of a wall or an external field that depends on this coordinate."""
    for strength in spec.external.values():
        if strength.variables & VARIABLES_ALONG[axis]:
            return strength.key
    for name, profiles in spec.active_walls.items():
        is_patterned = any(each.variables & VARIABLES_ALONG[axis] for each in profiles)
        if is_patterned or _distance_varies(discretization, name, axis):
            return f"walls.{name}"
    return None


def _distance_varies(discretization: Basis, wall: str, axis: int) -> bool:
    region = discretization.region
    low, high = region.cell.bounds
    points = np.random.default_rng(0).uniform(low, high, (200, len(low)))
    moved = np.where(np.arange(len(low)) == axis, low, points)
    change = region.distance(wall, points) - region.distance(wall, moved)
    return bool(np.abs(change).max() > 1e-6 * region.cell.sides.max())
