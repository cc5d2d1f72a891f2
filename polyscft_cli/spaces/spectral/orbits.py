"""Functions with a space group, which need only one value for each orbit of the grid's points."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from polyscft_cli.arrays import Floats, Ints
from polyscft_cli.linalg.gpu.lines import GpuLines
from polyscft_cli.linalg.kronecker import LineBlocks, LineSum
from polyscft_cli.linalg.thread_pool import ThreadPool
from polyscft_cli.machine import Hardware
from polyscft_cli.spaces.collocation import CollocationSpace
from polyscft_cli.spaces.spectral import space_group
from polyscft_cli.spaces.spectral.grid import Grid
from polyscft_cli.spaces.spectral.on_gpu import gpu_workspace


class GridOrbits:
    """The `Orbits` of `contour/protocols.py`. `numbers` holds the orbit of each point."""

    def __init__(
        self,
        numbers: Ints,
        space: CollocationSpace,
        operations: Sequence[space_group.Operation],
        hold_in_place: bool,
    ) -> None:
        self.numbers, self.sizes, self.space = numbers, np.bincount(numbers), space
        self._operations, self.hold_in_place = operations, hold_in_place

    def generators(self) -> list[tuple[tuple[int, ...], Ints]]:
        return [
            (each.axes, each.point_images([len(line) for line in each.lines]))
            for each in self._operations
        ]

    def means(self, functions: Floats) -> Floats:
        sums = [np.bincount(self.numbers, row) for row in functions.reshape(-1, len(self.numbers))]
        return np.reshape(sums, (*functions.shape[:-1], len(self.sizes))) / self.sizes

    def expanded(self, functions: Floats) -> Floats:
        return functions.take(self.numbers, axis=-1, mode="clip")


class OrbitFinder:
    """`matrices` are the stiffness along each axis. It keeps the orbits that it found last."""

    def __init__(
        self,
        grid: Grid,
        matrices: Sequence[Floats],
        pool: ThreadPool,
        basis_memory: int,
        hardware: Hardware,
    ) -> None:
        self._grid, self._matrices, self._pool = grid, matrices, pool
        self._basis_memory, self._hardware = basis_memory, hardware
        self._last: tuple[Ints, GridOrbits] | None = None

    def orbits(self, functions: Floats) -> GridOrbits | None:
        grid, tolerance = self._grid, space_group.tolerance_of(functions)
        first, alike = space_group.alike_points(grid, functions, tolerance)
        if len(alike) < space_group.FEWEST_SYMMETRIES or not np.isfinite(tolerance):
            return None
        if self._last:
            lowest, orbits = self._last
            # Unless it is the whole group, the digits would depend on what was solved before.
            if len(alike) == orbits.sizes[orbits.numbers[first]] and all(
                np.abs(row.take(lowest, mode="clip") - row).max() <= tolerance for row in functions
            ):
                return orbits
        operations, lowest = space_group.generators(grid, functions)
        is_lowest = lowest == np.arange(grid.size)
        if grid.size < 0.9 * space_group.FEWEST_SYMMETRIES * is_lowest.sum():
            return None
        if not (self._last and np.array_equal(lowest, self._last[0])):
            numbers = (np.cumsum(is_lowest) - 1)[lowest]
            walled = [float(not axis.is_periodic) for axis in grid.axes]
            moves = np.vstack([each.rotation - np.eye(len(grid.axes)) for each in operations])
            is_held = np.linalg.matrix_rank(moves.T @ moves + np.diag(walled)) == len(grid.axes)
            space = self._space(numbers, operations)
            self._last = lowest, GridOrbits(numbers, space, operations, is_held)
        return self._last[1]

    def _space(
        self, numbers: Ints, operations: Sequence[space_group.Operation]
    ) -> CollocationSpace:
        grid, sizes = self._grid, np.bincount(numbers)
        points, copies = zip(*space_group.distinct_lines(grid, operations), strict=True)
        unknowns = [numbers[own] for own in points]
        lines = LineBlocks(unknowns, copies, grid.periodic)
        double, single = (
            LineSum(self._matrices, len(sizes), lines, self._pool, is_single)
            for is_single in (False, True)
        )
        weights = sizes * grid.spacings.prod()
        gpu_lines = partial(GpuLines, unknowns, copies)
        gpu = gpu_workspace(self._hardware, grid, self._matrices, weights, gpu_lines)
        return CollocationSpace(weights, double, self._basis_memory, single, grid.largest_rate, gpu)
