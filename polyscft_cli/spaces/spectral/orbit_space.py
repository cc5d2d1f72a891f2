"""The spectral space of the functions with a given space group, with a value for each orbit.

A slope or a displacement is a vector, which the group turns as it moves it. It is held by its
components at the first point of each orbit.
"""

from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np

from polyscft_cli.arrays import Floats, Linear
from polyscft_cli.contour.protocols import Factor
from polyscft_cli.frozen import frozen
from polyscft_cli.geometry.crystals.space_groups import PARTS, SpaceGroup
from polyscft_cli.linalg.kronecker import LineSum
from polyscft_cli.linalg.thread_pool import ThreadPool
from polyscft_cli.machine import Hardware
from polyscft_cli.spaces.collocation import ALWAYS_DENSE, CollocationSpace
from polyscft_cli.spaces.spectral.grid import Grid
from polyscft_cli.spaces.spectral.on_gpu import gpu_workspace
from polyscft_cli.spaces.spectral.orbit_table import orbit_table
from polyscft_cli.spaces.spectral.space import uniform_solve
from polyscft_cli.spaces.spectral.stars import LongWaves, Stars

# In 1/Rg. Displacements have no shorter waves, and a smoothing solve treats those alike.
_SMOOTH_WAVE_NUMBER = 4.0


class OrbitSpace(CollocationSpace):
    """A `Space`, and a `CrystalSpace`."""

    def __init__(self, grid: Grid, group: SpaceGroup, hardware: Hardware) -> None:
        self._grid, self._group, self._weight = grid, group, float(grid.spacings.prod())
        self._table = table = orbit_table(group, grid.counts)
        self._matrices = [self._weight * axis.stiffness() for axis in grid.axes]
        pool = ThreadPool(hardware.threads)
        stiffness = partial(LineSum, self._matrices, len(table.sizes), table.blocks, pool)
        single = stiffness(single=True) if len(table.sizes) > ALWAYS_DENSE else None
        weights = self._weight * table.sizes.astype(float)
        gpu = gpu_workspace(hardware, grid, self._matrices, weights, lambda: table.gpu_lines)
        super().__init__(
            weights, stiffness(), single=single, largest_rate=grid.largest_rate, gpu=gpu
        )

    @property
    def smallest_cell(self) -> float:
        return float(self._grid.spacings.min())

    def stiffness_by_axis(self, left: Floats, right: Floats) -> Floats:
        table = self._table
        parts = [
            (left[:, lines] @ matrix * right[:, lines]).sum(axis=(0, 2)) @ copies
            for matrix, lines, copies in zip(self._matrices, table.lines, table.copies, strict=True)
        ]
        # The lines along one axis stand for those of all the axes that the group takes it to.
        return np.abs(self._group.box_operations[0]).mean(axis=0) @ parts

    def gradient_loads(self, functions: Floats) -> Floats:
        functions, slopes = functions.reshape(-1, self.size), []
        axes = zip(self._grid.axes, self._table.crossings, self._table.indices, strict=True)
        for axis, (lines, rows), columns in axes:
            along = functions.take(lines, axis=1) @ axis.derivative[: columns.max() + 1].T
            slopes.append(along[:, rows, columns])
        return self.weights * slopes

    def asymmetry(self, functions: Floats) -> Floats:
        if not (self._group.is_hexagonal and len(functions)):
            return 0 * functions
        waves, held, whole = _threefold(self._group, self._grid.counts)
        spectrum = waves.spectrum(functions * (self.weights / self.volume))
        return waves.values(held.averaged(spectrum) - whole.averaged(spectrum))

    def smoothing(self, gain: Callable[[Floats], Floats], is_vector: bool = False) -> Linear:
        grid, group = self._grid, self._group
        reaches = np.ceil(group.cell(grid.lengths) * _SMOOTH_WAVE_NUMBER / (2 * np.pi))
        waves, stars = _long_waves(group, grid.counts, tuple(reaches))
        gains = gain(np.square(2 * np.pi * stars.indices / grid.lengths).sum(axis=1)) / self.volume
        return lambda loads: waves.values(
            stars.averaged(waves.spectrum(loads.reshape(-1, self.size)), gains, is_vector)
        ).reshape(loads.shape)

    def helmholtz(
        self, mass: float, stiffness: float, weight: Floats | None = None, single: bool = False
    ) -> Factor:
        """A `weight` counts by its mean."""
        mass += 0 if weight is None else max(float(self.weights @ weight) / self.volume, 0)
        if single and stiffness * _SMOOTH_WAVE_NUMBER**2 > 30 * mass:
            rest = 1 / (mass + stiffness * self._grid.largest_rate)
            smooth = self.smoothing(lambda squares: 1 / (mass + stiffness * squares) - rest)
            return _Solve(lambda loads: smooth(loads) + rest * self.solve_mass(loads))
        whole, table = uniform_solve(self._grid, mass, stiffness, single), self._table
        return _Solve(
            lambda loads: whole.solve(table.expanded(loads / table.sizes)).take(table.firsts, -1)
        )

    def elasticity(self, mass: float, bulk: float) -> Factor:
        raise TypeError("the group mixes the components of a displacement")


@frozen(eq=False)
class _Solve:
    solve: Linear


def _within(group: SpaceGroup, most: Floats, reaches: Floats) -> Floats:
    """The reaches along the box's sides, from those along the cell's, and at `most` so long.

    Tied sides keep their ratio, so that the group takes the ellipsoid to itself. The side along
    which layers are uniform has one point, and holds no other back.
    """
    ratios = group.box(np.ones(len(reaches)))
    return group.box(
        [
            min(reach, (most / ratios)[list(axes)].min(where=most[list(axes)] > 0.5, initial=reach))
            for reach, axes in zip(reaches, group.tied_axes, strict=True)
        ]
    ).clip(max=most)


@lru_cache(maxsize=8)
def _long_waves(
    group: SpaceGroup, counts: tuple[int, ...], reaches: tuple[float, ...]
) -> tuple[LongWaves, Stars]:
    sides = group.box(np.ones(len(reaches)))
    within = _within(group, np.array(counts) / 2 - 0.01, np.array(reaches))
    waves = LongWaves(counts, orbit_table(group, counts).indices, within, np.complex64)
    return waves, Stars(waves, *group.operations_in_box, sides)


@lru_cache(maxsize=8)
def _threefold(group: SpaceGroup, counts: tuple[int, ...]) -> tuple[LongWaves, Stars, Stars]:
    """The waves within half of the grid's range; their stars on the grid, and in the group."""
    sides, (rotations, shifts) = group.box(np.ones(len(group.tied_axes))), group.box_operations
    within = _within(group, np.array(counts) / 4, np.full(len(group.tied_axes), np.inf))
    waves = LongWaves(counts, orbit_table(group, counts).indices, within, complex)
    held = Stars(waves, rotations.astype(float), shifts / PARTS, sides)
    return waves, held, Stars(waves, *group.operations_in_box, sides)
