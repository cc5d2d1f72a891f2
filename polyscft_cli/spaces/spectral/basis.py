"""A rectangle or box with a spectral grid, as a `Basis`."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from polyscft_cli.arrays import Floats, Linear, PointFunction, Record
from polyscft_cli.errors import InputError
from polyscft_cli.frozen import frozen
from polyscft_cli.geometry.boundary import Boundary
from polyscft_cli.geometry.cell import Cell
from polyscft_cli.geometry.coordinates import PLANE, SOLID, Coordinates
from polyscft_cli.geometry.crystals.space_groups import SpaceGroup
from polyscft_cli.geometry.maps import Map, Stretch
from polyscft_cli.machine import ONE_CORE, Hardware
from polyscft_cli.spaces.basis import Basis, LinearCells, Raster
from polyscft_cli.spaces.piecewise import PiecewiseField
from polyscft_cli.spaces.region import Region
from polyscft_cli.spaces.spectral import drawing, space_group, walls
from polyscft_cli.spaces.spectral.grid import Grid, transformed
from polyscft_cli.spaces.spectral.on_gpu import uses_gpu
from polyscft_cli.spaces.spectral.quadrature import PanelRule
from polyscft_cli.spaces.spectral.space import SpectralSpace


@frozen(eq=False)
class BoxRegion(Region):
    grid: Grid
    pieces: Mapping[str, Floats]

    @property
    def coordinates(self) -> Coordinates:
        return PLANE if len(self.grid.axes) == 2 else SOLID

    @cached_property
    def cell(self) -> Cell:
        return Cell(np.outer([0, 1], self.grid.lengths), self.grid.periodic)

    @property
    def _named(self) -> dict[str, Floats]:
        return {name: wall for name, wall in self.pieces.items() if name != "all"}

    @property
    def solid(self) -> Floats:
        return walls.joined(walls.sides(self.grid), self.cell.dimension)

    @property
    def walls(self) -> dict[str, float]:
        return {name: float(walls.sizes(wall).sum()) for name, wall in self._named.items()}

    @cached_property
    def _distances(self) -> dict[str, PointFunction]:
        return {}

    def distance(self, name: str, points: Floats) -> Floats:
        if name not in self._distances:
            wall = self.solid if name == "all" else self.pieces[name]
            self._distances[name] = walls.distance_to(wall, self.grid)
        return self._distances[name](points)

    def boundary(self) -> Boundary:
        periodic = walls.joined(walls.sides(self.grid, periodic=True), self.cell.dimension)
        return Boundary(self.solid, periodic, self._named)


@frozen(eq=False)
class SpectralBasis(Basis):
    grid: Grid
    pieces: Mapping[str, Floats]
    """The segments or triangles of each wall."""
    hardware: Hardware = ONE_CORE

    def to_record(self) -> Record:
        grid = self.grid
        mesh = {"points": grid.points, "size": grid.lengths, "grid": np.array(grid.counts)}
        mesh_walls = {"periodic": np.array(grid.periodic, np.int64), "walls": dict(self.pieces)}
        return {"discretization": "spectral", "mesh": mesh | mesh_walls}

    def group_of(self, functions: Floats) -> SpaceGroup | None:
        return space_group.group_of(self.grid, functions) if len(self.grid.periodic) == 3 else None

    def with_grid(self, grid: Grid) -> Self:
        return replace(self, grid=grid)

    @cached_property
    def region(self) -> BoxRegion:
        return BoxRegion(self.grid, self.pieces)

    @property
    def points(self) -> Floats:
        return self.grid.points

    @property
    def cell_sizes(self) -> Floats:
        return self.grid.spacings

    @property
    def size(self) -> int:
        return self.grid.size

    @property
    def spacing(self) -> float:
        return float(self.grid.spacings.prod() ** (1 / self.dimension))

    @property
    def can_use_gpu(self) -> bool:
        return True

    @cached_property
    def space(self) -> SpectralSpace:
        return SpectralSpace(self.grid, self.hardware)

    def deformed(self, mapping: Map) -> Self:
        """A grid stays a grid only under a stretch, which any other map is tested for being."""
        lengths = self.grid.lengths
        if not isinstance(mapping, Stretch):
            probes = np.vstack([np.zeros_like(lengths), self.points, lengths])
            images = mapping(probes)
            mapping = Stretch(images[-1] / lengths)
            if np.abs(images - mapping(probes)).max() > 1e-12 * lengths.max():
                cause = "a spectral grid can be stretched along its axes, but take no other shape"
                raise InputError(cause, "Set it to elements.", key="space.method")
        grid = self.grid.with_lengths(mapping(lengths))
        return replace(self, grid=grid, pieces={n: mapping(w) for n, w in self.pieces.items()})

    def __str__(self) -> str:
        counts = " x ".join(map(str, self.grid.counts))
        group = f" with the group {self.group}" if self.group else ""
        place = ", on the GPU" if uses_gpu(self.hardware, self.size) else ""
        return f"A spectral grid of {counts}{group}: {self.size} unknowns{place}."

    def summary(self) -> dict[str, Any]:
        counts = {
            "dofs": self.grid.size,
            "cells": None,
            "order": None,
            "grid": list(self.grid.counts),
        }
        measure = float(self.grid.lengths.prod())
        return counts | (
            {"area": measure} if self.dimension == 2 else {"area": None, "volume": measure}
        )

    def inspection(self) -> dict[str, Any]:
        plane = {"holes": 0, "boundary_length": float(walls.sizes(self.region.solid).sum())}
        return super().inspection() | (plane if self.dimension == 2 else {})

    def _samples(self, function: PointFunction) -> tuple[Floats, float]:
        sides = (walls.side_numbers(wall, self.grid) for wall in self.pieces.values())
        has_ridges = any(len(np.unique(own)) > 1 for own in sides)
        return PanelRule(self.grid).samples(function, has_ridges)

    def project(self, function: PointFunction, is_sharp: bool = False) -> Floats:
        """Under the grid's own quadrature, which serves smooth functions, it is interpolation."""
        if not is_sharp:
            return self.interpolate(function)
        return PanelRule(self.grid).projection(self._samples(function)[0])

    def wall_loads(self, name: str, density: PiecewiseField) -> Floats:
        cause = "a spectral grid has no points on its walls, so it cannot hold grafts"
        raise InputError(cause, "Remove it, or set it to elements.", key="space.method")

    def projection_points(self, is_sharp: bool = False) -> Iterator[Floats]:
        return PanelRule(self.grid).batches() if is_sharp else self.interpolation_points()

    def evaluate(self, functions: Floats, points: Floats, extend: bool = False) -> Floats:
        nearest = np.clip(points, 0, self.grid.lengths)
        is_known = np.abs(nearest - points).max(axis=1) <= (np.inf if extend else 1e-9)
        values = np.full((len(functions), len(points)), np.nan)
        if is_known.any() and len(functions):
            values[:, is_known] = self.grid.at(functions, nearest[is_known])
        return values

    def point_loads(self, weights: Floats, points: Floats) -> Floats:
        return self.grid.point_loads(weights, np.clip(points, 0, self.grid.lengths))

    def extremes(self, functions: Floats) -> tuple[Floats, Floats]:
        lowest, highest = np.transpose([self.grid.extremes(function) for function in functions])
        return lowest, highest

    def transfer_from(self, source: Basis) -> Linear:
        assert isinstance(source, SpectralBasis)
        matrices, size, before = self.grid.projection_from(source.grid), self.size, source.size
        return lambda rows: transformed(matrices, source.to_stored(rows)).reshape(
            *rows.shape[:-1], rows.shape[-1] // before * size
        )

    def raster(self, functions: Floats, box: Floats, counts: tuple[int, ...]) -> Raster:
        return drawing.raster(self.grid, functions, box, counts)

    def cell_edges(self) -> Floats:
        return drawing.cell_edges(self.grid)

    def linear_cells(self, functions: Floats, densities: Floats) -> LinearCells:
        return drawing.linear_cells(self.grid, functions)
