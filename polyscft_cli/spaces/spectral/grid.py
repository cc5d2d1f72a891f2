"""A product of axes, and functions on it, whose unknowns are the values at its points."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from polyscft_cli.arrays import Floats
from polyscft_cli.frozen import frozen
from polyscft_cli.geometry.crystals.space_groups import SpaceGroup
from polyscft_cli.spaces.spectral.axis import Axis

_NUMBERS_PER_BATCH = 2_000_000
_ZOOMS, _ZOOM_SAMPLES = 5, 9


def along(matrix: Floats, values: Floats, axis: int) -> Floats:
    """Apply `matrix` to one axis of an array."""
    before, after = values.shape[:axis], values.shape[axis + 1 :]
    if after:
        image = matrix @ values.reshape(math.prod(before), values.shape[axis], math.prod(after))
    else:
        image = values.reshape(-1, values.shape[axis]) @ matrix.T
    return image.reshape(*before, len(matrix), *after)


def transformed(matrices: Sequence[Floats], rows: Floats) -> Floats:
    """Apply one matrix along each axis of the functions in `rows`; gives (functions, *counts)."""
    values = rows.reshape(-1, *(matrix.shape[1] for matrix in matrices))
    # Those that shrink the array go first.
    for axis in sorted(range(len(matrices)), key=lambda i: len(matrices[i]) / matrices[i].shape[1]):
        values = along(matrices[axis], values, axis + 1)
    return values


def lattice(coordinates: Sequence[Floats]) -> Floats:
    """All the points (n, dimension) with these coordinates; the last one varies fastest."""
    return np.stack(np.meshgrid(*coordinates, indexing="ij"), -1).reshape(-1, len(coordinates))


@frozen
class Grid:
    axes: tuple[Axis, ...]
    group: SpaceGroup | None = None
    """If so, the counts are kept to those on which it acts."""

    @classmethod
    def of(cls, lengths: Iterable[float], counts: Iterable[int], periodic: Sequence[int]) -> "Grid":
        sides = enumerate(zip(lengths, counts, strict=True))
        return cls(tuple(Axis(float(side), int(n), i in periodic) for i, (side, n) in sides))

    @property
    def counts(self) -> tuple[int, ...]:
        return tuple(axis.count for axis in self.axes)

    @property
    def lengths(self) -> Floats:
        return np.array([axis.length for axis in self.axes])

    @property
    def spacings(self) -> Floats:
        return self.lengths / self.counts

    @property
    def periodic(self) -> tuple[int, ...]:
        return tuple(i for i, axis in enumerate(self.axes) if axis.is_periodic)

    @property
    def size(self) -> int:
        return math.prod(self.counts)

    @property
    def largest_rate(self) -> float:
        """The largest eigenvalue of -Δ."""
        return float(sum(axis.wave_numbers[-1] ** 2 for axis in self.axes))

    @property
    def points(self) -> Floats:
        return lattice([axis.points for axis in self.axes])

    def with_counts(self, counts: Iterable[float]) -> "Grid":
        counts = self.group.holding_counts([*counts]) if self.group else counts
        pairs = zip(self.axes, counts, strict=True)
        return replace(self, axes=tuple(replace(a, count=int(n)) for a, n in pairs))

    def with_lengths(self, lengths: Iterable[float]) -> "Grid":
        return replace(Grid.of(lengths, self.counts, self.periodic), group=self.group)

    def coefficients(self, functions: Floats) -> Floats:
        """Of the modes, as (functions, *counts)."""
        return transformed([axis.analysis for axis in self.axes], functions)

    def slope_spectra(self, functions: Floats) -> list[Floats]:
        """For each axis, what each of its modes adds to the mean square of the slopes along it."""
        power = (self.coefficients(functions) ** 2).sum(axis=0)
        return [
            np.moveaxis(power, i, 0).reshape(axis.count, -1).sum(axis=1) * axis.wave_numbers**2
            for i, axis in enumerate(self.axes)
        ]

    def projection_from(self, source: "Grid") -> list[Floats]:
        """For `transformed`: keep the modes that both grids have."""
        pairs = zip(self.axes, source.axes, strict=True)
        return [new.synthesis[:, : old.count] @ old.analysis[: new.count] for new, old in pairs]

    def on_lattice(self, functions: Floats, coordinates: Sequence[Floats]) -> Floats:
        """Values as (functions, *counts of the coordinates)."""
        pairs = zip(self.axes, coordinates, strict=True)
        return transformed([axis.interpolation(x) for axis, x in pairs], functions)

    def at(self, functions: Floats, points: Floats) -> Floats:
        """Values as (functions, points)."""
        distinct, places = zip(*(np.unique(x, return_inverse=True) for x in points.T), strict=True)
        if math.prod(map(len, distinct)) <= 8 * len(points):
            return self.on_lattice(functions, distinct)[:, *places]
        lines = self.coefficients(functions).reshape(-1, self.counts[-1])
        values = np.empty((len(functions), len(points)))
        step = max(_NUMBERS_PER_BATCH // max(len(lines), *self.counts), 16)
        for start in range(0, len(points), step):
            *others, last = (
                axis.modes(x).T
                for axis, x in zip(self.axes, points[start : start + step].T, strict=True)
            )
            sums = lines @ last
            for modes in reversed(others):
                sums = np.einsum("fkp,kp->fp", sums.reshape(-1, *modes.shape), modes)
            values[:, start : start + step] = sums
        return values

    def point_loads(self, weights: Floats, points: Floats) -> Floats:
        """The transpose of `at`."""
        sums = np.zeros((len(weights), self.size // self.counts[-1], self.counts[-1]))
        step = max(_NUMBERS_PER_BATCH // sums.shape[1], 16)
        for total, own in zip(sums, weights, strict=True):
            (used,) = np.nonzero(own)
            for part in np.split(used, range(step, len(used), step)):
                *others, last = map(Axis.modes, self.axes, points[part].T)
                lines = own[None, part]
                for modes in others:
                    lines = np.concatenate(lines[:, None] * modes.T)
                total += lines @ last
        return transformed([axis.analysis.T for axis in self.axes], sums).reshape(len(sums), -1)

    def extremes(self, function: Floats) -> tuple[float, float]:
        """The least and the greatest value, which lie between the points or on a wall."""
        density = 2 if 2 ** len(self.axes) * self.size < _NUMBERS_PER_BATCH else 1
        coordinates = [np.linspace(0, a.length, density * a.count + 1) for a in self.axes]
        # Single precision is enough to choose where to look closer.
        pairs, mean = zip(self.axes, coordinates, strict=True), function.mean()
        matrices: list[np.ndarray] = [axis.interpolation(x).astype(np.float32) for axis, x in pairs]
        samples = transformed(matrices, (function - mean).astype(np.float32))[0]
        # Both are sought at once, the greatest as the least of the negative.
        signs, both = np.array([[1], [-1]]), np.arange(2)
        coefficients, offsets = self.coefficients(function), np.linspace(-1, 1, _ZOOM_SAMPLES)
        best = np.unravel_index([samples.argmin(), samples.argmax()], samples.shape)
        centres = [x[i] for x, i in zip(coordinates, best, strict=True)]
        reaches = np.array([x[1] for x in coordinates])
        for _ in range(_ZOOMS):
            near = [x[:, None] + reach * offsets for x, reach in zip(centres, reaches, strict=True)]
            values = coefficients
            for axis, x in zip(self.axes, near, strict=True):
                modes = axis.modes(x).reshape(2, _ZOOM_SAMPLES, -1)
                values = values.reshape(len(values), axis.count, -1).mT @ modes.mT
            values = signs * values.reshape(2, -1)
            best = np.unravel_index(values.argmin(axis=1), [_ZOOM_SAMPLES] * len(near))
            centres = [x[both, i] for x, i in zip(near, best, strict=True)]
            reaches *= offsets[1] - offsets[0]
        return float(values[0].min()), -float(values[1].min())
