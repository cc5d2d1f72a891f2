"""The orbits of a grid's points under a space group. They do not depend on its lengths."""

from functools import cached_property, lru_cache

import numpy as np

from polyscft_cli.arrays import Floats, Ints
from polyscft_cli.geometry.crystals.space_groups import PARTS, SpaceGroup
from polyscft_cli.linalg.gpu.lines import GpuLines
from polyscft_cli.linalg.kronecker import LineBlocks
from polyscft_cli.spaces.spectral.grid import Grid
from polyscft_cli.spaces.spectral.space_group import Operation, distinct_lines, joined


class OrbitTable:
    """`numbers` holds the orbit of each point, and `firsts` a point of each orbit.

    For each axis, `lines` holds the orbits along each distinct line, which occurs `copies` times.
    """

    def __init__(self, group: SpaceGroup, counts: tuple[int, ...]) -> None:
        grid, self.counts = Grid.of(np.ones(len(counts)), counts, ()), counts
        operations = [_on_grid(*each, counts) for each in zip(*group.generators, strict=True)]
        lowest = joined(np.arange(grid.size), [each.point_images(counts) for each in operations])
        is_first = lowest == np.arange(grid.size)
        self.numbers, self.firsts = (np.cumsum(is_first) - 1)[lowest], np.flatnonzero(is_first)
        self.sizes = np.bincount(self.numbers)
        self.indices: Ints = np.array(np.unravel_index(self.firsts, counts))
        """Of the `firsts`, as (axes, orbits)."""
        points, self.copies = zip(*distinct_lines(grid, operations), strict=True)
        self.lines = [self.numbers[own] for own in points]
        self.blocks = LineBlocks(self.lines, self.copies, range(len(counts)))

    @cached_property
    def gpu_lines(self) -> GpuLines:
        return GpuLines(self.lines, self.copies)

    @cached_property
    def crossings(self) -> list[tuple[Ints, Ints]]:
        """For each axis, the orbits along the lines through the `firsts`, and the row of each."""
        found = []
        for axis, count in enumerate(self.counts):
            stride = int(np.prod(self.counts[axis + 1 :]))
            starts, rows = np.unique(self.firsts - stride * self.indices[axis], return_inverse=True)
            found.append((self.numbers[starts[:, None] + stride * np.arange(count)], rows))
        return found

    def expanded(self, functions: Floats) -> Floats:
        """Along the last axis, which may hold several functions one after another."""
        rows = functions.reshape(-1, len(self.sizes)).take(self.numbers, axis=-1, mode="clip")
        length = functions.shape[-1] // len(self.sizes) * len(self.numbers)
        return rows.reshape(*functions.shape[:-1], length)

    def means(self, functions: Floats) -> Floats:
        """The inverse, which also takes any function to the nearest symmetric one."""
        sums = [np.bincount(self.numbers, row) for row in functions.reshape(-1, len(self.numbers))]
        length = functions.shape[-1] // len(self.numbers) * len(self.sizes)
        means = np.reshape(sums, (-1, len(self.sizes))) / self.sizes
        return means.reshape(*functions.shape[:-1], length)


orbit_table = lru_cache(maxsize=24)(OrbitTable)


def _on_grid(rotation: Ints, shift: Ints, counts: tuple[int, ...]) -> Operation:
    """The point i lies at (i + ½)/n, so a mirror through the origin takes it to −1 − i."""
    axes = np.abs(rotation).argmax(axis=0)
    steps = zip(rotation.sum(axis=0), shift[axes], counts, strict=True)
    lines = [(s * np.arange(n) - (s < 0) + t * n // PARTS) % n for s, t, n in steps]
    return Operation(tuple(axes.tolist()), tuple(lines))
