"""A periodic grid whose functions have a given space group: one unknown for each orbit of points.

The whole iteration then works on those unknowns, which for the gyroid are one in 96.
"""

from collections.abc import Iterator
from dataclasses import asdict, replace
from functools import cached_property

import numpy as np

from polyscft_cli.arrays import Floats, Linear, PointFunction, Record
from polyscft_cli.frozen import frozen
from polyscft_cli.geometry.crystals.space_groups import SpaceGroup
from polyscft_cli.spaces.basis import Basis, LinearCells, Raster
from polyscft_cli.spaces.request import Needs
from polyscft_cli.spaces.spectral import resolution
from polyscft_cli.spaces.spectral.box import SpectralBox
from polyscft_cli.spaces.spectral.orbit_space import OrbitSpace
from polyscft_cli.spaces.spectral.orbit_table import OrbitTable, orbit_table


@frozen(eq=False)
class CrystalBox(SpectralBox):
    """Its grid has a `group`. What is read from a function is read on the `whole` grid."""

    @property
    def group(self) -> SpaceGroup:
        assert self.grid.group
        return self.grid.group

    @cached_property
    def whole(self) -> SpectralBox:
        return SpectralBox(replace(self.grid, group=None), self.pieces, self.hardware)

    @cached_property
    def _table(self) -> OrbitTable:
        return orbit_table(self.group, self.grid.counts)

    @property
    def size(self) -> int:
        return len(self._table.sizes)

    @property
    def points(self) -> Floats:
        return (self._table.indices.T + 0.5) * self.grid.spacings

    @cached_property
    def space(self) -> OrbitSpace:  # type: ignore[override]
        return OrbitSpace(self.grid, self.group, self.hardware)

    def to_record(self) -> Record:
        return self.whole.to_record() | {"space_group": asdict(self.group)}

    def to_stored(self, functions: Floats) -> Floats:
        return self._table.expanded(functions)

    def from_stored(self, functions: Floats) -> Floats:
        return self._table.means(functions)

    def project(self, function: PointFunction, is_sharp: bool = False) -> Floats:
        return self.from_stored(self.whole.project(function, is_sharp))

    def projection_points(self, is_sharp: bool = False) -> Iterator[Floats]:
        return self.whole.projection_points(is_sharp)

    def evaluate(self, functions: Floats, points: Floats, extend: bool = False) -> Floats:
        return self.whole.evaluate(self.to_stored(functions), points, extend)

    def point_loads(self, weights: Floats, points: Floats) -> Floats:
        return self.from_stored(self.whole.point_loads(weights, points)) * self._table.sizes

    def extremes(self, functions: Floats) -> tuple[Floats, Floats]:
        return self.whole.extremes(self.to_stored(functions))

    def transfer_from(self, source: Basis) -> Linear:
        assert isinstance(source, SpectralBox)
        if (source.group, source.grid.counts) == (self.group, self.grid.counts):
            return lambda rows: rows
        to_whole = self.whole.transfer_from(source)

        def transfer(rows: Floats) -> Floats:
            # One at a time, since all the rows of a history would not fit on the whole grid.
            moved = [self.from_stored(to_whole(row)) for row in rows.reshape(-1, source.size)]
            return np.reshape(moved, (*rows.shape[:-1], rows.shape[-1] // source.size * self.size))

        return transfer

    def raster(self, functions: Floats, box: Floats, counts: tuple[int, ...]) -> Raster:
        return self.whole.raster(self.to_stored(functions), box, counts)

    def linear_cells(self, functions: Floats, densities: Floats) -> LinearCells:
        return self.whole.linear_cells(self.to_stored(functions), self.to_stored(densities))

    def memory(self, needs: Needs) -> int:
        return resolution.expected_memory(self.grid, needs, len(self.group.box_operations[0]))
