"""The thermal waves of a free surface, and how they move the interfaces. Lengths are in Rg.

With the fields always following, the wall's modes s have the covariance K⁻¹ per chain, where
K = ∂²F/∂s². A measurement gains the variance j·K⁻¹j over that in a rigid container, with j = dJ/ds.

K is near 1, and is found in a Krylov subspace that grows from the long waves. Short waves enter
where K couples them to those, as when a groove in the surface slides along with its interface.
"""

from collections.abc import Callable

import numpy as np

from polyscft_cli.analysis.response.derivatives import interface_speeds
from polyscft_cli.analysis.response.functionals import Functionals, Measured
from polyscft_cli.arrays import Floats
from polyscft_cli.frozen import frozen
from polyscft_cli.model.wall_modes import WallModes
from polyscft_cli.run.response.free_wall import SOFTEST, SurfaceResponse
from polyscft_cli.run.response.linearization import Linearization
from polyscft_cli.solvers.response import SoftMode

_HIGHEST = {2: 4.0, 3: 2.5}
"""By dimension, the wave number up to which every mode is taken."""
_DISTINCT, _COUPLED = 0.3, 0.04
_UNSEEN = 0.02
"""A mode that changes J by less than this share of its largest shift leaves J alone."""


@frozen(eq=False)
class SurfaceWaves:
    curvatures: Floats
    """The eigenvalues of K, rising."""
    shifts: Floats
    """Of the contour under each eigenvector, as (modes, points)."""
    by_wall: dict[Measured, Floats]
    """The further change of a measurement under each, where the wall itself bounds the domain."""

    @classmethod
    def of(
        cls, state: Linearization, functionals: Functionals, held: int, solved: Callable[[], None]
    ) -> "SurfaceWaves":
        """`held` counts the turns and shifts that the wall must make with its pattern.

        Raises `SoftMode` if the fields alone are not stable.
        """
        modes, surface, contour = state.wall_modes, SurfaceResponse(state), functionals.contour
        rigid, rows = modes.rigid_motions[1][:held], list[tuple[Floats, Floats, Floats]]()
        steps = _new_directions(_long_waves(modes), rigid, _DISTINCT)
        while len(rows) < len(steps):
            for step in steps[len(rows) :]:
                variation = surface.moved(step)
                change, image = surface.answer(variation)
                speeds = interface_speeds(state, functionals, variation, change)
                carried = (variation.velocity(contour.places) * contour.normals).sum(axis=1)
                further = functionals.carried(variation.velocity) - functionals.weights @ carried
                rows.append((image, speeds, further))
                solved()
            images, shifts, by_wall = map(np.array, zip(*rows, strict=True))
            steps = np.vstack([steps, _new_directions(images, np.vstack([rigid, steps]), _COUPLED)])
        hessian = steps @ images.T
        curvatures, mixes = np.linalg.eigh((hessian + hessian.T) / 2)
        by_row = dict(zip(functionals.rows, by_wall.T @ mixes, strict=True))
        return cls(curvatures, mixes.T @ shifts, by_row)

    def variance(self, weights: Floats, row: Measured | None) -> float:
        """What they add for J = Σ weights × shifts, plus the wall's part of a `row`.

        Raises `SoftMode`.
        """
        slopes = self.shifts @ weights + (self.by_wall[row] if row else 0)
        is_soft = self.curvatures < SOFTEST
        for mode in np.flatnonzero(is_soft):
            shifts = self.shifts[mode]
            if abs(slopes[mode]) > _UNSEEN * np.abs(shifts).max() * np.abs(weights).sum():
                raise SoftMode(float(self.curvatures[mode]), shifts)
        return float(slopes[~is_soft] ** 2 @ (1 / self.curvatures[~is_soft]))


def _long_waves(modes: WallModes) -> Floats:
    body = modes.shape.body
    numbers = body.wave_numbers(modes.shape.relief.labels)
    highest = max(_HIGHEST[body.coordinates.dimension], 1.01 * numbers.min())
    return np.asarray(np.eye(modes.count)[numbers <= highest])


def _new_directions(vectors: Floats, known: Floats, least: float) -> Floats:
    """Orthonormal rows along which the vectors leave the `known` ones by more than `least`."""
    _, sizes, directions = np.linalg.svd(vectors - vectors @ known.T @ known, full_matrices=False)
    return np.asarray(directions[sizes > least])
