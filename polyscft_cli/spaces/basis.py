"""The unknowns of a function in a region: all that the model and the analysis know of them.

Points are arrays of shape (n, dimension), in Rg. A function is a vector of unknowns, and
`functions` holds one in each row. `tests/spaces/test_contract.py` holds every kind to this.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import field, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from polyscft_cli.arrays import Floats, Ints, Linear, PointFunction, Record
from polyscft_cli.contour.protocols import Space
from polyscft_cli.frozen import frozen
from polyscft_cli.geometry.crystals.space_groups import SpaceGroup
from polyscft_cli.geometry.maps import Map
from polyscft_cli.geometry.surfaces.relief import Relief
from polyscft_cli.spaces.piecewise import PiecewiseField
from polyscft_cli.spaces.region import Region

Raster = NDArray[np.float32]


@frozen(eq=False)
class LinearCells:
    """Cells so small that linear interpolation shows the functions, for viewers like ParaView."""

    points: Floats
    corners: Ints
    """(cells, n): 2 for segments, 3 for triangles, 4 for tetrahedra, or 8 in VTK's order."""
    parents: Ints
    """The cell of the basis in which each lies."""
    values: Floats
    """(functions, points)."""
    is_resolved: bool = True


@frozen(eq=False)
class Basis(ABC):
    """It never changes, and is cheap until its `space` is asked for.

    A kind gives the abstract members. The others follow from them if the unknowns are the values
    at `points`, and a kind replaces those that it can do better.
    """

    relief: Relief | None = field(default=None, kw_only=True)
    """If a wall is free, how far it has been moved."""

    @property
    @abstractmethod
    def region(self) -> Region: ...

    @property
    @abstractmethod
    def points(self) -> Floats:
        """Those at which an unknown is a value, in the order of `nodal_values`."""

    @property
    @abstractmethod
    def cell_sizes(self) -> Floats:
        """The width of each cell, or the step of a grid along each axis."""

    @property
    @abstractmethod
    def space(self) -> Space:
        """The weights, products and operators that the physics uses. Built once, on demand."""

    @abstractmethod
    def project(self, function: PointFunction, is_sharp: bool = False) -> Floats:
        """The L² projection. One that `is_sharp` may vary faster than the space can follow.

        A `PiecewiseField` is integrated piece by piece.
        """

    @abstractmethod
    def wall_loads(self, name: str, density: PiecewiseField) -> Floats:
        """∫ density v over the wall, for the function v of each unknown. Builds no space.

        They are 0 but for unknowns that are values. A kind with none on its walls refuses.
        """

    @abstractmethod
    def evaluate(self, functions: Floats, points: Floats, extend: bool = False) -> Floats:
        """Values (functions, points). Outside they are NaN, or with `extend` the nearest value."""

    @abstractmethod
    def point_loads(self, weights: Floats, points: Floats) -> Floats:
        """Σ weight × v(point) for the function v of each unknown, and each row of `weights`.

        It is the transpose of `evaluate` with `extend`: the loads of a sum of delta functions.
        """

    @abstractmethod
    def transfer_from(self, source: "Basis") -> Linear:
        """From the basis that this one was made from, or the reverse. What both hold is kept.

        It acts along the last axis, which may hold several functions one after another.
        """

    @abstractmethod
    def deformed(self, mapping: Map) -> Self:
        """On the image of the region under a smooth map. Functions keep their unknowns.

        The walls follow the map, exactly if it is affine. The forms are smooth in its parameters,
        so differences of H give derivatives by the shape. It must fold no cell, and must take
        periodic sides to flat ones that match, and an axis of revolution to itself.
        """

    @abstractmethod
    def to_record(self) -> Record:
        """Its entries of a result file, from which `kinds.from_record` makes it again."""

    @abstractmethod
    def summary(self) -> dict[str, Any]:
        """Its keys of summary.json: `dofs`, `cells`, `order`, `area`, and any of its own."""

    @abstractmethod
    def linear_cells(self, functions: Floats, densities: Floats) -> LinearCells:
        """The `functions` on cells that are fine enough to show the `densities`."""

    @property
    def dimension(self) -> int:
        return self.region.coordinates.dimension

    @property
    def size(self) -> int:
        """The number of unknowns."""
        return len(self.points)

    @property
    def spacing(self) -> float:
        """The typical distance between unknowns."""
        return float((self.region.cell.sides.prod() / self.size) ** (1 / self.dimension))

    @property
    def volume(self) -> float:
        """With the weight of the coordinates."""
        return self.space.volume

    @property
    def is_folded(self) -> bool:
        """Cells whose inner edges stay straight may fold under a map that does not."""
        return False

    @property
    def section(self) -> "Basis":
        """The same unknowns in at least two dimensions, for pictures and measurements."""
        return self

    @property
    def group(self) -> SpaceGroup | None:
        """The space group that all its functions have, if it holds no others."""
        return None

    def group_of(self, functions: Floats) -> SpaceGroup | None:
        """All the symmetries of these functions, if they are a `group` that would save work."""
        return None

    @property
    def whole(self) -> Any:
        """The basis without that `group`, whose unknowns are those of `to_stored`."""
        return self

    @property
    def can_use_gpu(self) -> bool:
        """Whether this kind finds its propagators there, once it has enough unknowns."""
        return False

    def copy(self) -> Self:
        """The same, without the memory that its `space` holds."""
        return replace(self)

    def is_same(self, other: "Basis") -> bool:
        """Whether the unknowns of both mean the same."""
        if type(self) is not type(other) or self.size != other.size:
            return False
        own, its = self.region, other.region
        if (own.coordinates, own.cell.periodic) != (its.coordinates, its.cell.periodic):
            return False
        ours, theirs, round_off = self.points, other.points, 1e-14 * np.abs(own.cell.bounds).max()
        return ours.shape == theirs.shape and bool(np.abs(ours - theirs).max() <= round_off)

    def __str__(self) -> str:
        """One sentence for the log."""
        return "{cells} cells. Order {order}: {dofs} unknowns.".format_map(self.inspection())

    def inspection(self) -> dict[str, Any]:
        """Its keys of `polyscft check --json`. Builds no space."""
        sizes = self.cell_sizes
        return self.summary() | {"cell_sizes": [float(sizes.min()), float(sizes.max())]}

    def to_stored(self, functions: Floats) -> Floats:
        """The unknowns, along the last axis, as result files hold them."""
        return functions

    def from_stored(self, functions: Floats) -> Floats:
        return functions

    def nodal_values(self, functions: Floats) -> Floats:
        """Values (functions, points) at `points`."""
        return functions

    def interpolate(self, function: PointFunction) -> Floats:
        return np.array(function(self.points), float, ndmin=2)

    def lumped(self, loads: Floats) -> tuple[Floats, Floats]:
        """Points, and weights there with which a smooth function sums to its product with loads."""
        return self.points, loads

    def projection_points(self, is_sharp: bool = False) -> Iterator[Floats]:
        """Batches of the points at which `project` asks for values. Builds no space."""
        yield self.points

    def interpolation_points(self) -> Iterator[Floats]:
        yield self.points

    def extremes(self, functions: Floats) -> tuple[Floats, Floats]:
        """The least and the greatest value of each function."""
        values = self.nodal_values(functions)
        return values.min(axis=1), values.max(axis=1)

    def raster(self, functions: Floats, box: Floats, counts: tuple[int, ...]) -> Raster:
        """Values at the centres of the pixels or voxels that tile `box`; NaN outside the region.

        `box` holds two corners, and `counts` is (nx, ny[, nz]). The result has the shape
        (functions[, nz], ny, nx), with every coordinate rising. A box of no thickness is a slice.
        """
        shares = [(np.arange(count) + 0.5) / count for count in counts]
        centres = np.stack(np.meshgrid(*shares[::-1], indexing="ij")[::-1], axis=-1)
        points = box[0] + centres.reshape(-1, len(counts)) * (box[1] - box[0])
        return self._drawn_values(functions, points).astype(np.float32).reshape(-1, *counts[::-1])

    def _drawn_values(self, functions: Floats, points: Floats) -> Floats:
        """As `evaluate`, to the accuracy of a picture."""
        return self.evaluate(functions, points)

    def cell_edges(self) -> Floats:
        """Segments (count, 2, dimension) that show the cells; in space, those on the boundary."""
        return np.zeros((0, 2, self.dimension))
