"""Linear elasticity for the smooth displacements u of a pattern, which slide along the walls:

    ∫ mass |u|² + |∇u|² + bulk (∇·u)², and a penalty on u·n at the walls.

A smooth u needs few of a space's unknowns. Here it is a parabola on each edge, and has no moments
beyond degree 2, so a solve for both components costs less than one for a function of the space.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from polyscft_cli.arrays import Floats, offsets_of
from polyscft_cli.geometry.coordinates import Coordinates
from polyscft_cli.geometry.curves import lobatto_rule
from polyscft_cli.linalg.layout import CellLayout
from polyscft_cli.linalg.matrix import CellMatrix
from polyscft_cli.linalg.trilinear import monomial_count
from polyscft_cli.meshes.plane.halfedges.halfedge import Mesh
from polyscft_cli.meshes.plane.halfedges.periodic import glued_twin
from polyscft_cli.spaces.vem.forms.batches import Batch
from polyscft_cli.spaces.vem.forms.numbering import Numbering, number_unknowns

# At each node of a wall. In the plane, the entries of A are of order 1 on cells of any size.
_WALL_PENALTY = 10.0


class Displacements:
    """A `Factor` for loads and functions of the whole space, as (2, unknowns).

    For each batch, `forms` holds the blocks of mass M + A, the coefficients of the monomials in
    each derivative of Πu as (2, cells, monomials, unknowns), and bulk times their Gram matrices.
    """

    def __init__(
        self,
        mesh: Mesh,
        whole: Numbering,
        coordinates: Coordinates,
        batches: Sequence[Batch],
        forms: Iterable[tuple[Floats, Floats, Floats]],
    ) -> None:
        order = whole.of_halfedge.shape[1]
        self._mesh, low = mesh, min(order, 2)
        self._nodes, on_edges = lobatto_rule(low)[0], number_unknowns(mesh, low).of_halfedge
        moments = whole.of_cell[:, : monomial_count(2)]
        inside = on_edges.max() + 1 + np.arange(moments.size).reshape(moments.shape)
        self._size = size = int(on_edges.max()) + 1 + inside.size

        # Each unknown of the whole space is a weighted sum of up to three of these.
        along = np.vander(lobatto_rule(order)[0][:-1], low + 1) @ np.linalg.inv(
            np.vander(self._nodes)
        )
        self._sources = sources = np.zeros((low + 1, whole.size), np.int64)
        self._weights = weights = np.zeros(sources.shape)
        sources[:, whole.of_halfedge] = np.vstack([on_edges.T, on_edges[mesh.next, 0]])[..., None]
        weights[:, whole.of_halfedge] = along.T[:, None]
        sources[0, moments], weights[0, moments] = inside, 1

        dofs, blocks, is_wall = [], [], glued_twin(mesh) < 0
        for batch, (scalar, slopes, grams) in zip(batches, forms, strict=True):
            cells, halfedges = batch.cells, mesh.halfedges_of(batch.cells)
            local = np.hstack([on_edges[halfedges].reshape(len(cells), -1), inside[cells]])
            dofs.append(np.hstack([local, local + size]))
            rim, count = low * halfedges.shape[1], local.shape[1]
            of_sides = np.eye(count)[(np.arange(0, rim, low)[:, None] + np.arange(low + 1)) % rim]
            lift = np.vstack([*(along @ of_sides), np.eye(whole.of_cell.shape[1], count, rim)])
            divergence = np.concatenate(slopes @ lift, axis=-1)
            normals = self._normals(halfedges) * is_wall[halfedges][..., None, None]
            across = (normals[..., None] * of_sides[:, :, None]).reshape(len(cells), -1, 2 * count)
            penalty = _WALL_PENALTY * coordinates.weight(mesh.centroids[cells])[:, None, None]
            bulk = np.kron(np.eye(2), lift.T @ scalar @ lift) + divergence.mT @ grams @ divergence
            blocks.append(bulk + penalty * (across.mT @ across))

        cells = np.concatenate([batch.cells for batch in batches])
        starts = offsets_of(2 * (low * mesh.sides[cells] + inside.shape[1]))
        places = np.concatenate(dofs, axis=None), mesh.centroids[cells], np.arange(len(cells))
        matrix = CellMatrix.of_shapes(CellLayout(2 * size, starts, *places))
        for batch, own in zip(batches, blocks, strict=True):
            matrix.blocks(batch.rows)[:] = own
        self._factor = matrix.factorize(True)

    def _normals(self, halfedges: np.ndarray) -> Floats:
        """Unit vectors, as (cells, sides, nodes, 2)."""
        normals = self._mesh.edge_tangents(halfedges, self._nodes)[..., ::-1] * [1, -1]
        return np.asarray(normals / np.linalg.norm(normals, axis=-1, keepdims=True))

    def solve(self, loads: Floats) -> Floats:
        sources, weights = self._sources, self._weights
        few = [np.bincount(sources.ravel(), (weights * row).ravel(), self._size) for row in loads]
        solution = self._factor.solve(np.concatenate(few).astype(float)).reshape(2, -1)
        return np.asarray(np.einsum("aij,ij->aj", solution.take(sources, axis=1), weights))
