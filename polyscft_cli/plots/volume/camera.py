"""A parallel projection, with z upright, and the light that goes with it."""

import numpy as np

from polyscft_cli.arrays import Floats
from polyscft_cli.frozen import frozen
from polyscft_cli.geometry.boundary import Boundary

_LIGHT = np.array([-0.25, -0.55, -0.797])
"""Towards the lamp, in the camera's axes: above the viewer's left shoulder."""
_HALFWAY = (_LIGHT + np.array([0, 0, -1])) / np.linalg.norm(_LIGHT + np.array([0, 0, -1]))


@frozen(eq=False)
class Camera:
    """Takes points to column, row and depth, all in pixels, with pixels' centres at integers."""

    axes: Floats
    """Rows: the unit vectors to the right, downwards and away from the viewer."""
    scale: float
    shift: Floats
    width: int
    height: int

    @classmethod
    def around(cls, boundary: Boundary, pixels: int, from_below: bool = False) -> "Camera":
        """With `pixels` along the container's longer side. A film is seen from higher up."""
        points = np.concatenate([boundary.solid, boundary.open]).reshape(-1, 3)
        sides = np.ptp(points, axis=0)
        elevation = np.radians(np.interp(sides[2] / sides[:2].max(), [0.3, 1, 1.5], [42, 24, 14]))
        azimuth = np.radians(-58)
        if from_below:
            elevation, azimuth = -max(elevation, np.radians(24)), azimuth + np.pi
        level = np.array([np.cos(azimuth), np.sin(azimuth), 0])
        away = -np.cos(elevation) * level - [0, 0, np.sin(elevation)]
        right = np.array([-level[1], level[0], 0])
        axes = np.array([right, np.cross(away, right), away])
        turned, margin = points @ axes.T, 3 + pixels // 100
        spans = np.ptp(turned, axis=0)
        scale = (pixels - 2 * margin) / spans[:2].max()
        width, height = np.round(scale * spans[:2]).astype(int) + 2 * margin
        # The odd fraction keeps the container's corners off the centres of pixels.
        shift = margin - 0.4321 - scale * turned.min(axis=0)
        return cls(axes, scale, shift, int(width), int(height))

    def project(self, points: Floats) -> Floats:
        return (points.reshape(-1, 3) @ (self.scale * self.axes.T) + self.shift).reshape(
            points.shape
        )

    def points_at(self, pixels: np.ndarray, depths: np.ndarray) -> Floats:
        """The inverse of `project`, for pixels that are numbered row by row."""
        rows, columns = np.divmod(pixels, self.width)
        # Each coordinate is contiguous, which makes all that follows several times as fast.
        return (self.axes.T / self.scale @ ([columns, rows, depths] - self.shift[:, None])).T

    def lighting(self, normals: Floats) -> Floats:
        """(count, 2): the cosines for diffuse light and for Blinn's highlight, on either side."""
        turned = normals @ self.axes.T
        lengths = np.maximum(np.linalg.norm(turned, axis=1), 1e-30)
        return (
            turned @ np.array([_LIGHT, _HALFWAY]).T / -np.copysign(lengths, turned[:, 2])[:, None]
        )
