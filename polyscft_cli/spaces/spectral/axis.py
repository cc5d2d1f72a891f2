"""The eigenfunctions of d²/dx² along one side, and the points that carry them."""

from functools import cached_property
from math import comb

import numpy as np

from polyscft_cli.arrays import Floats
from polyscft_cli.frozen import frozen

_STENCIL_REACH = 48


@frozen
class Axis:
    """`count` modes on [0, length], each with the mean square 1, and as many cell-centred points.

    Between walls they are cos(πjx/L), which have no flux there. On a periodic axis they are
    1, sin(2πx/L), cos(2πx/L), sin(4πx/L), ... So an axis holds all the modes of a coarser one.
    """

    length: float
    count: int
    is_periodic: bool = False

    @property
    def spacing(self) -> float:
        return self.length / self.count

    @property
    def points(self) -> Floats:
        return (np.arange(self.count) + 0.5) * self.spacing

    @cached_property
    def wave_numbers(self) -> Floats:
        index = np.arange(self.count)
        return (index + index % 2 * self.is_periodic) * (np.pi / self.length)

    def modes(self, x: Floats, phase: float = 0) -> Floats:
        """Their values, as (places, modes), with `phase` added to the argument of each."""
        angles = np.outer(x, self.wave_numbers) + phase
        if self.is_periodic:
            angles[:, 1::2] -= np.pi / 2
        values: Floats = np.cos(angles, out=angles)
        values[:, 1:] *= 2**0.5
        return values

    @cached_property
    def synthesis(self) -> Floats:
        """From the coefficients of the modes to the values at the points."""
        return self.modes(self.points)

    @cached_property
    def analysis(self) -> Floats:
        """The inverse of `synthesis`, whose columns are orthogonal."""
        return np.ascontiguousarray((self.synthesis / (self.synthesis**2).sum(axis=0)).T)

    def interpolation(self, x: Floats) -> Floats:
        """From the values at the points to those at `x`."""
        return self.modes(x) @ self.analysis

    @cached_property
    def derivative(self) -> Floats:
        """From the values at the points to the slopes there."""
        return self.modes(self.points, np.pi / 2) * self.wave_numbers @ self.analysis

    def stiffness(self) -> Floats:
        """-d²/dx² on the values at the points.

        On a long side it is the central difference of order 96, so that its cost does not grow.
        That gives k² to round-off up to half the highest k, and to 1e-5 up to three quarters.
        """
        if self.count <= 4 * _STENCIL_REACH:
            return self.synthesis * self.wave_numbers**2 @ self.analysis
        # The series of (kh)² = (2 arcsin z)² in z = sin(kh/2), whose square is a second difference.
        terms = [2 * 4**m / (m**2 * comb(2 * m, m)) for m in range(1, _STENCIL_REACH + 1)]
        squares = np.polyval([*terms[::-1], 0], np.sin(self.wave_numbers * self.spacing / 2) ** 2)
        gaps = np.abs(np.arange(self.count)[:, None] - np.arange(self.count))
        gaps = np.minimum(gaps, self.count - gaps) if self.is_periodic else gaps
        matrix = self.synthesis * (squares / self.spacing**2) @ self.analysis
        return np.where(gaps <= _STENCIL_REACH, matrix, 0)

    def pinned_modes(self) -> tuple[Floats, Floats]:
        """Wave numbers and `synthesis` for a displacement along the axis, which is 0 at walls."""
        if self.is_periodic:
            return self.wave_numbers, self.synthesis
        numbers = self.wave_numbers + np.pi / self.length
        return numbers, np.sqrt(2) * np.sin(np.outer(self.points, numbers))
