"""The symmetries of functions on a grid, among the maps that take the grid to itself.

Those maps exchange equal axes, mirror axes, and shift periodic ones by whole cells. All commute
with the Laplacian. They include the cubic, tetragonal and orthorhombic space groups.
"""

from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import permutations, product

import numpy as np

from polyscft_cli.arrays import Floats, Ints
from polyscft_cli.frozen import frozen
from polyscft_cli.geometry.crystals.space_groups import PARTS, SpaceGroup
from polyscft_cli.spaces.spectral.grid import Grid

_ROUND_OFF = 1e-12
_MOST_FAILURES = 32
FEWEST_SYMMETRIES = 4
"""With fewer, gathering the lines costs as much as it saves."""
# A larger one is that of layers or cylinders, which any shift along them leaves alone.
_LARGEST_GROUP = 1536
# In units of the sides. The first lies on none of the usual mirrors and axes.
_SCATTER = (np.array([[0.03], [0.32], [0.61]]) + np.sqrt([[2], [3], [5]]) * np.arange(12)) % 1


@frozen(eq=False)
class Operation:
    """The point with the indices i goes to that whose index along `axes[a]` is `lines[a][i[a]]`."""

    axes: tuple[int, ...]
    lines: tuple[Ints, ...]

    @property
    def rotation(self) -> Ints:
        """R of x → R x + t. An axis of one or two points counts as mirrored, which it also is."""
        signs = [1 if len(i) > 2 and (i[1] - i[0]) % len(i) == 1 else -1 for i in self.lines]
        return np.asarray(np.eye(len(self.axes))[:, self.axes] * signs, int)

    def point_images(self, counts: Sequence[int]) -> Ints:
        strides = np.cumprod([1, *counts[:0:-1]])[::-1]
        terms = [line * strides[axis] for axis, line in zip(self.axes, self.lines, strict=True)]
        return np.ravel(reduce(np.add.outer, terms))


def tolerance_of(functions: Floats) -> float:
    """Values that differ by no more count as equal."""
    return _ROUND_OFF * max(float(functions.max()), -float(functions.min()))


def _probes(grid: Grid) -> Ints:
    """Indices (axes, points) of an even scatter."""
    return (_SCATTER[: len(grid.axes)] * np.array(grid.counts)[:, None]).astype(int)


def alike_points(grid: Grid, functions: Floats, tolerance: float) -> tuple[int, Ints]:
    """A point in general position, and all that have its values, among which is its orbit."""
    first = int(np.ravel_multi_index(tuple(_probes(grid)[:, 0]), grid.counts))
    row, value = functions[0], functions[0, first]
    alike = np.flatnonzero((value - tolerance <= row) & (row <= value + tolerance))
    gaps = np.abs(functions[:, alike] - functions[:, first, None])
    return first, alike[(gaps <= tolerance).all(axis=0)]


def generators(grid: Grid, functions: Floats) -> tuple[list[Operation], Ints]:
    """Operations that leave all rows alone, and the lowest point of each point's orbit under them.

    Each is checked at every point. A symmetry that is missed only costs time.
    """
    tolerance = tolerance_of(functions)
    first, alike = alike_points(grid, functions, tolerance)
    found, images, lowest = [], [], np.arange(grid.size)
    for _ in range(_MOST_FAILURES):
        while len(alike := alike[lowest[alike] != lowest[first]]):
            for operation in _candidates(grid, functions, int(alike[0]), tolerance):
                image = operation.point_images(grid.counts)
                if np.abs(functions.take(image, axis=1) - functions).max() <= tolerance:
                    found.append(operation)
                    images.append(image)
                    lowest = joined(lowest, images)
                    break
            else:
                alike = alike[lowest[alike] != lowest[alike[0]]]
                break
    return found, lowest


def group_of(grid: Grid, functions: Floats) -> SpaceGroup | None:
    """On a periodic grid in three dimensions. Its shifts must be whole `PARTS` of the box."""
    alike = alike_points(grid, functions, tolerance_of(functions))[1]
    if not FEWEST_SYMMETRIES <= len(alike) <= _LARGEST_GROUP or min(grid.counts) < 3:
        return None
    operations, lowest = generators(grid, functions)
    if np.bincount(lowest).max() < FEWEST_SYMMETRIES:
        return None
    rotations = np.array([operation.rotation for operation in operations])
    firsts = np.array([[line[0] for line in operation.lines] for operation in operations])
    steps = (firsts + (rotations.sum(axis=1) < 0)) * PARTS / np.array(grid.counts) % PARTS
    shifts = np.einsum("oia,oa->oi", np.abs(rotations), steps)
    return None if (shifts % 1).any() else SpaceGroup.generated(rotations, shifts.astype(int))


def _candidates(grid: Grid, functions: Floats, goal: int, tolerance: float) -> Iterator[Operation]:
    """Those that take the first probe to `goal`, and leave the values at all the probes alone."""
    probes, counts = _probes(grid), np.array(grid.counts)
    values = functions.reshape(-1, *grid.counts)
    signs = np.array([*product((1, -1), repeat=len(counts))])
    is_periodic = np.array([axis.is_periodic for axis in grid.axes])
    for axes in permutations(range(len(counts))):
        if tuple(grid.axes[axis] for axis in axes) != grid.axes:
            continue
        shifts = np.array(np.unravel_index(goal, grid.counts))[list(axes)] - signs * probes[:, 0]
        # Between walls an axis can only be mirrored about its middle.
        is_allowed = (is_periodic | (shifts == (signs < 0) * (counts - 1))).all(axis=1)
        moved = (signs[..., None] * probes + shifts[..., None]) % counts[:, None]
        there = values[:, *moved.swapaxes(0, 1)[np.argsort(axes)]]
        fits = np.abs(there - values[:, *probes][:, None]).max(axis=(0, 2)) <= tolerance
        for row in np.flatnonzero(is_allowed & fits):
            along = zip(signs[row], shifts[row], counts, strict=True)
            yield Operation(axes, tuple((s * np.arange(n) + shift) % n for s, shift, n in along))


def joined(lowest: Ints, images: Sequence[Ints]) -> Ints:
    """The lowest member of each one's orbit under these permutations, from some member of it."""
    while True:
        before = lowest
        for image in reversed(images):
            lowest = np.minimum(lowest, lowest.take(image))
            # So that a long cycle takes few rounds.
            lowest = lowest.take(lowest)
        if np.array_equal(before, lowest):
            return lowest


def distinct_lines(grid: Grid, operations: Sequence[Operation]) -> list[tuple[Ints, Ints]]:
    """For each axis, one line of points (a row) from each orbit of lines, and the orbit's size."""
    points = np.arange(grid.size).reshape(grid.counts)
    lines = [np.moveaxis(points, a, -1).reshape(-1, n) for a, n in enumerate(grid.counts)]
    starts = np.cumsum([0, *map(len, lines)])

    def line_images(operation: Operation) -> Ints:
        image, numbers = operation.point_images(grid.counts), []
        for own, axis in zip(lines, operation.axes, strict=True):
            inner = int(np.prod(grid.counts[axis + 1 :]))
            outer, rest = np.divmod(image[own[:, 0]], inner * grid.counts[axis])
            numbers.append(starts[axis] + outer * inner + rest % inner)
        return np.concatenate(numbers)

    lowest = joined(np.arange(starts[-1]), [line_images(each) for each in operations])
    sizes = np.split(np.bincount(lowest, minlength=starts[-1]), starts[1:-1])
    return [(own[size > 0], size[size > 0]) for own, size in zip(lines, sizes, strict=True)]
