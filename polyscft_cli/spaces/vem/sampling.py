"""Values of virtual element functions, through their polynomial projection Π on each cell."""

from weakref import WeakKeyDictionary

import numpy as np

from polyscft_cli.arrays import Bools, Floats, Ints, digest
from polyscft_cli.spaces.basis import LinearCells
from polyscft_cli.spaces.vem.forms.monomials import monomials
from polyscft_cli.spaces.vem.forms.quadrature import cell_rules
from polyscft_cli.spaces.vem.forms.space import VirtualSpace

# A search carries many states between the same two meshes, and so asks for the same points.
_LOCATED: WeakKeyDictionary[VirtualSpace, dict[bytes, tuple[Ints, Bools, Floats]]] = (
    WeakKeyDictionary()
)
_KEPT_POINTS = 50_000


def evaluate(space: VirtualSpace, functions: Floats, points: Floats, extend: bool) -> Floats:
    """(functions, points). Outside they are NaN, or with `extend` those at the nearest wall."""
    cells, inside, points = _located(space, points, extend)
    known, values = inside | extend, np.full((len(functions), len(points)), np.nan)
    values[:, known] = space.polynomials(functions).at(cells[known], points[known])
    return values


def point_loads(space: VirtualSpace, weights: Floats, points: Floats) -> Floats:
    cells, _, points = _located(space, points, extend=True)
    terms = monomials(space.frames.local(cells, points[:, None]), space.order)[:, 0]
    integrals = np.zeros((space.mesh.cell_count, terms.shape[1], len(weights)))
    for row, own in enumerate(weights):
        (used,) = np.nonzero(own)
        np.add.at(integrals[..., row], cells[used], own[used, None] * terms[used])
    return space.loads(integrals)


def _located(space: VirtualSpace, points: Floats, extend: bool) -> tuple[Ints, Bools, Floats]:
    """Their cells, which of them are inside, and with `extend` the nearest points that are."""
    kept, key = _LOCATED.setdefault(space, {}), digest({"points": points, "extend": extend})
    kept[key] = found = kept.pop(key, None) or _locate(space, points.copy(), extend)
    while sum(len(cells) for cells, *_ in kept.values()) > _KEPT_POINTS:
        del kept[next(iter(kept))]
    return found


def _locate(space: VirtualSpace, points: Floats, extend: bool) -> tuple[Ints, Bools, Floats]:
    from polyscft_cli.meshes.plane.halfedges.locate import locate, nearest_boundary_points

    cells, inside = locate(space.mesh, points)
    if extend and not inside.all():
        points[~inside] = nearest_boundary_points(space.mesh, points[~inside])
    return cells, inside, points


def extremes(space: VirtualSpace, functions: Floats) -> tuple[Floats, Floats]:
    """The least and greatest value of each function, at the nodes and inside the cells."""
    samples = [functions[:, space.numbering.of_halfedge.ravel()]]
    polynomials = space.polynomials(functions)
    for cells, points, weights in cell_rules(space.mesh, space.order) if space.order > 2 else ():
        # Some points of a cell that is not star-shaped lie outside it.
        values = polynomials.on_cells(cells, points)[:, (weights > 0).all(axis=1)]
        if values.size:
            samples.append(np.stack([values.min(axis=(1, 2)), values.max(axis=(1, 2))], axis=1))
    return np.hstack(samples).min(axis=1), np.hstack(samples).max(axis=1)


def linear_cells(space: VirtualSpace, functions: Floats, densities: Floats) -> LinearCells:
    from polyscft_cli.spaces.vem.triangles import resolving_triangles

    means = densities @ space.weights / space.volume
    triangles, is_resolved = resolving_triangles(
        space.mesh, space.polynomials(densities), means, space.coordinates
    )
    values = space.polynomials(functions).at(triangles.cell_of_point, triangles.points)
    is_resolved = is_resolved or not np.isfinite(means).all()
    return LinearCells(triangles.points, triangles.corners, triangles.cells, values, is_resolved)
