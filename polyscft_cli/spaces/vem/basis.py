"""Virtual elements of one order on a plane mesh, as a `Basis`."""

from collections.abc import Iterator, Mapping
from dataclasses import field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from polyscft_cli.arrays import Floats, Ints, Linear, PointFunction, Record
from polyscft_cli.frozen import frozen
from polyscft_cli.geometry.boundary import Boundary
from polyscft_cli.geometry.cell import Cell
from polyscft_cli.geometry.coordinates import PLANE, Coordinates
from polyscft_cli.geometry.curves import CURVE_DEGREE, gauss_rule, lobatto_rule
from polyscft_cli.geometry.maps import Bend, Map
from polyscft_cli.meshes.plane import drawing
from polyscft_cli.meshes.plane.deformation import deformed, is_folded
from polyscft_cli.meshes.plane.halfedges.distance import distance_to, edge_search
from polyscft_cli.meshes.plane.halfedges.halfedge import Mesh
from polyscft_cli.meshes.plane.halfedges.measures import cell_sizes, hole_count
from polyscft_cli.meshes.plane.records import mesh_to_record
from polyscft_cli.meshes.plane.remesh import Overlay
from polyscft_cli.meshes.plane.walls import wall_halfedges
from polyscft_cli.spaces.basis import Basis, LinearCells, Raster
from polyscft_cli.spaces.kept import kept_space
from polyscft_cli.spaces.piecewise import PiecewiseField
from polyscft_cli.spaces.region import Region
from polyscft_cli.spaces.request import Options
from polyscft_cli.spaces.vem import sampling
from polyscft_cli.spaces.vem.adapt.transfer import Transfer
from polyscft_cli.spaces.vem.forms.numbering import Numbering, count_unknowns, number_unknowns
from polyscft_cli.spaces.vem.forms.quadrature import cell_rules
from polyscft_cli.spaces.vem.forms.space import VirtualSpace
from polyscft_cli.spaces.vem.raster import rasterize
from polyscft_cli.spaces.vem.wall_loads import wall_loads


@frozen(eq=False)
class PlaneRegion(Region):
    mesh: Mesh
    coordinates: Coordinates = PLANE

    @cached_property
    def cell(self) -> Cell:
        return Cell(drawing.bounds(self.mesh), self.mesh.periodic)

    @property
    def walls(self) -> dict[str, float]:
        mesh = self.mesh
        return {name: float(mesh.lengths[edges].sum()) for name, edges in mesh.walls.items()}

    def halfedges(self, name: str) -> Ints:
        return wall_halfedges(self.mesh, name, self.coordinates.is_radial)

    def area(self, name: str) -> float:
        edges, (t, weights) = self.halfedges(name), gauss_rule(2 * CURVE_DEGREE)
        speeds = np.linalg.norm(self.mesh.edge_tangents(edges, t), axis=-1)
        return float(
            (speeds * self.coordinates.weight(self.mesh.edge_points(edges, t)) @ weights).sum()
        )

    def distance(self, name: str, points: Floats) -> Floats:
        bounds = self.cell.bounds[:, 0]
        is_over = ((points[:, 0] >= bounds[0]) & (points[:, 0] <= bounds[1])).all()
        if is_over and (level := self._floor(name)) is not None:
            return np.abs(points[:, 1] - level)
        return distance_to(self.mesh, self.halfedges(name), points)

    def _floor(self, name: str) -> float | None:
        """Its y, if it is the flat floor under a curved top. That needs no search."""
        mesh, edges, (low, high) = self.mesh, self.halfedges(name), self.cell.bounds
        if not len(mesh.curved) or (mesh.curve_index[edges] >= 0).any():
            return None
        ends = mesh.points[np.append(mesh.origin[edges], mesh.target[edges])]
        is_whole = np.isclose(mesh.lengths[edges].sum(), high[0] - low[0], rtol=1e-12, atol=0)
        return float(low[1]) if is_whole and (ends[:, 1] == low[1]).all() else None

    def offsets(self, name: str, points: Floats) -> Floats:
        if (level := self._floor(name)) is not None:
            return (points - level) * [0, 1]
        found = edge_search(self.mesh, self.halfedges(name), True).nearest(points).offset
        return np.column_stack([found.real, found.imag])

    def boundary(self) -> Boundary:
        return drawing.boundary(self.mesh, self.coordinates.is_radial)


@frozen(eq=False)
class VirtualBasis(Basis):
    """The unknowns are values on the edges and moments in the cells; see `forms/element.py`."""

    mesh: Mesh
    order: int
    coordinates: Coordinates = PLANE
    options: Options = field(default_factory=Options)
    overlays: Mapping[Mesh, Overlay] = field(default_factory=dict)
    """For each mesh from which this one was made, their common refinement."""

    def to_record(self) -> Record:
        mesh = mesh_to_record(self.mesh)
        record = {"mesh": mesh, "order": self.order, "axisymmetric": self.coordinates.is_radial}
        return record | ({} if self.relief is None else {"relief": self.relief.to_record()})

    @cached_property
    def region(self) -> PlaneRegion:
        return PlaneRegion(self.mesh, self.coordinates)

    @property
    def points(self) -> Floats:
        """Each cell lists those on its own edges, so most come more than once."""
        halfedges, t = np.arange(len(self.mesh.origin)), lobatto_rule(self.order)[0][:-1]
        return self.mesh.edge_points(halfedges, t).reshape(-1, 2)

    @cached_property
    def cell_sizes(self) -> Floats:
        return cell_sizes(self.mesh)

    @cached_property
    def size(self) -> int:
        return count_unknowns(self.mesh, self.order)

    @property
    def spacing(self) -> float:
        return float(np.average(self.cell_sizes, weights=self.mesh.areas)) / self.order

    @property
    def volume(self) -> float:
        return float(self.mesh.areas @ self.coordinates.weight(self.mesh.centroids))

    @cached_property
    def _numbering(self) -> Numbering:
        return number_unknowns(self.mesh, self.order)

    @cached_property
    def space(self) -> VirtualSpace:
        options = self.options
        forms = options.stabilization, options.field_form
        arguments = self.mesh, self.order, self.coordinates, *forms, options.threads
        return kept_space(self, options, lambda: VirtualSpace(*arguments))

    def derived(self, mesh: Mesh, overlay: Overlay | None, order: int) -> Self:
        overlays = {self.mesh: overlay} if overlay else {}
        return replace(self, mesh=mesh, order=order, overlays=overlays)

    def deformed(self, mapping: Map) -> Self:
        wall = mapping.wall if isinstance(mapping, Bend) else "all"
        mesh = deformed(self.mesh, mapping, self.region.halfedges(wall))
        return self.derived(mesh, None, self.order)

    @property
    def is_folded(self) -> bool:
        return is_folded(self.mesh)

    def _counts(self) -> dict[str, Any]:
        cells, area = self.mesh.cell_count, float(self.mesh.areas.sum())
        return {"dofs": self.size, "cells": cells, "order": self.order, "area": area}

    def summary(self) -> dict[str, Any]:
        return self._counts() | (
            {"volume": self.space.volume} if self.coordinates.is_radial else {}
        )

    def inspection(self) -> dict[str, Any]:
        return self._counts() | {
            "cell_sizes": [float(self.cell_sizes.min()), float(self.cell_sizes.max())],
            "holes": int(hole_count(self.mesh)),
            "boundary_length": float(self.mesh.lengths[self.region.halfedges("all")].sum()),
        }

    def to_stored(self, functions: Floats) -> Floats:
        return self._numbering.unglued(functions)

    def from_stored(self, functions: Floats) -> Floats:
        return self._numbering.glued(functions)

    def project(self, function: PointFunction, is_sharp: bool = False) -> Floats:
        return self.space.project(function, is_sharp)

    def wall_loads(self, name: str, density: PiecewiseField) -> Floats:
        halfedges = self.region.halfedges(name)
        return wall_loads(self.mesh, halfedges, self.order, self.coordinates, density)

    def interpolate(self, function: PointFunction) -> Floats:
        return self.space.interpolate(function)

    def lumped(self, loads: Floats) -> tuple[Floats, Floats]:
        functions, places, parts = self.space.polynomials(self.space.solve_mass(loads)), [], []
        for cells, points, weights in cell_rules(
            self.mesh, 2 * self.order + 2, self.coordinates, True
        ):
            places.append(points.reshape(-1, 2))
            parts.append((functions.on_cells(cells, points) * weights).reshape(len(loads), -1))
        return np.vstack(places), np.hstack(parts)

    def projection_points(self, is_sharp: bool = False) -> Iterator[Floats]:
        for _, points, _ in cell_rules(self.mesh, (3 if is_sharp else 2) * (self.order + 1)):
            yield points.reshape(-1, 2)

    def interpolation_points(self) -> Iterator[Floats]:
        yield from self.projection_points()
        yield self.points

    def evaluate(self, functions: Floats, points: Floats, extend: bool = False) -> Floats:
        return sampling.evaluate(self.space, functions, points, extend)

    def point_loads(self, weights: Floats, points: Floats) -> Floats:
        return sampling.point_loads(self.space, weights, points)

    def nodal_values(self, functions: Floats) -> Floats:
        return functions[:, self._numbering.of_halfedge.ravel()]

    def extremes(self, functions: Floats) -> tuple[Floats, Floats]:
        return sampling.extremes(self.space, functions)

    def transfer_from(self, source: Basis) -> Linear:
        assert isinstance(source, VirtualBasis)
        overlay = self.overlays.get(source.mesh)
        if back := source.overlays.get(self.mesh):
            overlay = Overlay(back.mesh, back.target_cell, back.source_cell)
        assert overlay or np.array_equal(self.mesh.points, source.mesh.points)
        return Transfer(source.space, self.space, overlay)

    def raster(self, functions: Floats, box: Floats, counts: tuple[int, ...]) -> Raster:
        return rasterize(self.mesh, self.space.polynomials(functions), box, counts)

    def cell_edges(self) -> Floats:
        twin = self.mesh.twin
        return drawing.segments(self.mesh, np.flatnonzero(twin > np.arange(len(twin))))

    def linear_cells(self, functions: Floats, densities: Floats) -> LinearCells:
        return sampling.linear_cells(self.space, functions, densities)
