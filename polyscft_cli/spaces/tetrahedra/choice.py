"""Solve on a mesh's tetrahedra, or on the hexahedra that are their quarters: whichever costs less.

Hexahedra need no factorisation. But they have four times the unknowns of each tetrahedron, and the
thinnest one slows them all. So they win on large, well-shaped cells, and tetrahedra on many small
cells, on slivers, and in containers that cost next to nothing.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from polyscft_cli.arrays import Record
from polyscft_cli.errors import InputError
from polyscft_cli.meshes.solid.hexahedra.mapping import edge_lengths, least_thickness, skews
from polyscft_cli.meshes.solid.hexahedra.quartering import quartered
from polyscft_cli.meshes.solid.mesh import SolidMesh
from polyscft_cli.spaces.hexahedra import resolution as hexahedra
from polyscft_cli.spaces.hexahedra.first_mesh import check_fit, hexahedra_of_file
from polyscft_cli.spaces.lagrange import sources
from polyscft_cli.spaces.planner import has_fixed_cells, typical_size
from polyscft_cli.spaces.refinable import Refinable
from polyscft_cli.spaces.request import Request
from polyscft_cli.spaces.tetrahedra import resolution as tetrahedra
from polyscft_cli.spaces.tetrahedra.first_mesh import (
    mesh_of_solid,
    meshing_note,
    solid_mesher,
    tetrahedra_of_file,
)

# What the mesher is asked for, over the size of a hexahedron of the highest default order, and
# how finely it follows curvature. Its cells vary erratically with those, so several are tried.
_TRIALS = (2.6, 1.0), (3.0, 1.4), (2.3, 1.2), (1.8, 1.0)
# Costs over that of cubes. The first ends those trials, and tetrahedra never beat the second.
_GOOD, _UNBEATEN = 8, 25
# Quarters lie askew to each other, so their errors add up less than the calibration assumes.
_ASKEW_SLACK = 1.18
# The thinnest quarter is at most this share of a typical tetrahedron's longest edge.
_THICKNESS = 0.15
# About two seconds, for shaping the quarters and for their larger error estimate.
_FIXED_COST = 8e6


class _Candidate(NamedTuple):
    cost: float
    basis: Refinable
    notes: list[str]


def cheapest_cells(request: Request, source: Record) -> tuple[Refinable, list[str]]:
    """With notes for the user. A given order or cell size is that of tetrahedra."""
    is_free = not (request.order or has_fixed_cells(request) or "discretization" in source)
    solid, found = source.get("solid"), list[_Candidate]()
    if is_free and solid and solid["suffix"] != ".stl":
        for candidate, of_cubes in _on_large_cells(request, solid):
            found.append(candidate)
            if candidate.cost < _GOOD * of_cubes + 2 * _FIXED_COST:
                break
        if found and _cheapest(found).cost < _UNBEATEN * of_cubes + _FIXED_COST:
            return _cheapest(found)[1:]
    mesh, notes = None, list[str]()
    try:
        if solid:
            notes = [meshing_note(mesh := mesh_of_solid(request, solid))]
        else:
            mesh = sources.checked_mesh(source, request.container)
        elements, more = tetrahedra_of_file(request, sources.placed(mesh, request.container))
    except InputError:
        found += _on_quarters(request, mesh, notes) if mesh and is_free else []
        if not found:
            raise
        return _cheapest(found)[1:]
    if not is_free:
        return elements, notes + more
    cost = tetrahedra.cost(elements.memory(replace(request.needs, estimates_error=True)))
    found += [_Candidate(cost, elements, notes + more)]
    return _cheapest(found + _on_quarters(request, mesh, notes, _cheapest(found).cost))[1:]


def _cheapest(candidates: list[_Candidate]) -> _Candidate:
    return min(candidates, key=lambda candidate: candidate.cost)


def _on_large_cells(request: Request, solid: Record) -> Iterator[tuple[_Candidate, float]]:
    """Meshes of a STEP solid that are made to be quartered, and what cubes would cost."""
    order = hexahedra.CALIBRATION.default_orders[-1]
    size = hexahedra.CALIBRATION.cell_size(order, request.needs.segregation)
    for factor, fineness in _TRIALS:
        mesher, volume, extent = solid_mesher(request, solid, factor * size)
        if _UNBEATEN * (of_cubes := hexahedra.cost(volume / size**3, order, size)) < _FIXED_COST:
            return
        check_fit(request, 1.5 * volume / size**3, order, size / 3, extent)
        if mesh := mesher.in_large_cells(request.tolerance or np.inf, fineness):
            for candidate in _on_quarters(request, mesh, [meshing_note(mesh)]):
                yield candidate, of_cubes


def _on_quarters(
    request: Request, mesh: SolidMesh, notes: list[str], most: float = np.inf
) -> list[_Candidate]:
    """Empty if they do not fit, or would surely cost more than the `most`."""
    count, order = 4 * len(mesh.cells), hexahedra.CALIBRATION.default_orders[0]
    thickness = _THICKNESS * request.container.scale * float(np.median(mesh.cells.sizes))
    if hexahedra.cost(count, order, thickness) + _FIXED_COST > most:
        return []
    from polyscft_cli.meshes.solid.hexahedra.smoothing import smoothed

    with suppress(InputError):
        check_fit(request, count, order, thickness, request.container.scale * mesh.extent)
        quarters = sources.placed(smoothed(quartered(mesh)), request.container)
        elements, more = hexahedra_of_file(request, quarters, _slack(quarters))
        cells = elements.mesh.cells
        check_fit(request, len(cells), elements.order, thinnest := least_thickness(cells), 0)
        cost = hexahedra.cost(len(cells), elements.order, thinnest) + _FIXED_COST
        note = "Each tetrahedron was cut into four hexahedra, on which the run costs less."
        return [_Candidate(cost, elements, [*notes, note, *more])]
    return []


def _slack(quarters: SolidMesh) -> float:
    """How many times longer than the calibration's cubes the longest of these cells may be.

    A skewed cell errs more than its length tells. The power is fitted to a thin disk.
    """
    lengths = edge_lengths(quarters.cells)
    sizes = (lengths * skews(quarters.cells) ** (1 / 3)).max(axis=1)
    slack = _ASKEW_SLACK * lengths.max() / typical_size(sizes, lengths.prod(axis=1))
    return float(min(slack, 0.99 * hexahedra.CALIBRATION.coarse_slack))
