"""Continuous polynomials on curved tetrahedra, as a `Space`.

One quadrature rule with weights m gives all three forms,

    t(w, u, v) = Σ m w u v,    M = t(1, ·, ·),    A(u, v) = Σ m ∇u·∇v,

so t is symmetric in all its arguments, and the densities are the exact gradient of ln Q. The rule
has the degree 2p + 1: its error falls faster than the h^2p of the energy.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from polyscft_cli.arrays import Floats, Ints, PointFunction
from polyscft_cli.contour.protocols import Factor
from polyscft_cli.contour.shift_invert import ShiftInvertOperator, factorize
from polyscft_cli.frozen import frozen
from polyscft_cli.linalg.lanczos import Pencil
from polyscft_cli.linalg.matrix import CellMatrix, Cholesky
from polyscft_cli.meshes.solid import tensors
from polyscft_cli.meshes.solid.mesh import SolidMesh
from polyscft_cli.meshes.solid.numbering import corner_weights, number_nodes
from polyscft_cli.meshes.solid.reference import HEXAHEDRON, TETRAHEDRON
from polyscft_cli.meshes.solid.tetrahedra.basis import lagrange, rule
from polyscft_cli.spaces.elasticity import CoupledComponents
from polyscft_cli.spaces.lagrange.layout import cell_layout
from polyscft_cli.spaces.lagrange.rough_fields import cube_means, from_cube, rough_cells

# Batches of cells stay in the processor's cache.
_NUMBERS_PER_BATCH = 100_000
# Over the spacing of the nodes: the stiffness with which a wall resists a displacement across it.
_WALL_PENALTY = 10.0


def rule_degree(mesh: SolidMesh, order: int, is_sharp: bool = False) -> int:
    """The volume of curved cells is exact, whatever the order."""
    return max(2 * order + (5 if is_sharp else 1), 3 * mesh.cells.order - 3)


class LagrangeSpace:
    def __init__(self, mesh: SolidMesh, order: int, threads: int = 1) -> None:
        self.mesh, self.order, self._threads = mesh, order, threads
        self.dofs = number_nodes(mesh, order)
        self._layout = cell_layout(mesh, self.dofs, threads)
        self.size = self._layout.size
        self._rule = rule(order, rule_degree(mesh, order))
        self._masses = self._point_masses(self._rule.points, self._rule.weights)
        self.mass, self.stiffness = self._weighted(self._masses), CellMatrix.of_shapes(self._layout)
        for cells, inverses in self._inverse_jacobians(3 * self.dofs.shape[1]):
            slopes = inverses.mT @ self._rule.slopes.swapaxes(0, 1)
            slopes *= np.sqrt(self._masses[cells, :, None, None])
            rows = slopes.reshape(len(slopes), -1, self.dofs.shape[1])
            self.stiffness.blocks(cells)[:] = rows.mT @ rows
        self.one = np.ones(self.size)
        self.weights = self.mass @ self.one
        self.volume = float(self.weights.sum())

    def _point_masses(self, points: Floats, weights: Floats) -> Floats:
        return np.linalg.det(self.mesh.cells.jacobians_on(points)) * weights

    def _batches(self, numbers_per_point: int) -> Iterator[slice]:
        count, points = self._masses.shape
        step = max(1, _NUMBERS_PER_BATCH // (numbers_per_point * points))
        return (slice(start, min(start + step, count)) for start in range(0, count, step))

    def _inverse_jacobians(self, numbers_per_point: int) -> Iterator[tuple[slice, Floats]]:
        """∂ξ_i/∂x_j, as (cells, points or 1, i, j)."""
        geometry = self.mesh.cells
        slopes = rule(geometry.order, rule_degree(self.mesh, self.order)).slopes
        slopes = slopes[:, : 1 if geometry.order == 1 else None]
        for cells in self._batches(numbers_per_point):
            transposed = (slopes.reshape(-1, slopes.shape[2]) @ geometry.nodes[cells]).reshape(
                -1, *slopes.shape[:2], 3
            )
            yield cells, np.asarray(np.linalg.inv(transposed.transpose(0, 2, 3, 1)), float)

    def _weighted(self, masses: Floats) -> CellMatrix:
        """Σ masses u v."""
        matrix, values = CellMatrix.of_shapes(self._layout), self._rule.values
        columns = np.ascontiguousarray(values.T)
        for cells in self._batches(len(columns)):
            rows = (masses[cells, None] * columns).reshape(-1, len(values))
            matrix.blocks(cells)[:] = (rows @ values).reshape(-1, len(columns), len(columns))
        return matrix

    def _on_points(self, functions: Floats, cells: slice, table: Floats) -> Floats:
        """(functions, cells, rows of the table)."""
        nodal = functions[:, self.dofs[cells]]
        return (nodal.reshape(-1, nodal.shape[2]) @ table.T).reshape(*nodal.shape[:2], len(table))

    def _summed(self, loads: Floats) -> Floats:
        """From loads (..., cells, nodes) to (..., unknowns)."""
        rows = loads.reshape(-1, self.dofs.size)
        sums = [np.bincount(self._layout.dofs, row, self.size) for row in rows]
        return np.reshape(sums, (*loads.shape[:-2], self.size))

    @property
    def smallest_cell(self) -> float:
        """The least height of a cell, near enough."""
        return float((6 * self._masses.sum(axis=1) / self.mesh.cells.sizes**2).min())

    @cached_property
    def _mass_factor(self) -> Cholesky:
        return self.mass.factorize()

    def solve_mass(self, loads: Floats) -> Floats:
        return self._mass_factor.solve(loads)

    def field_matrix(self, field: Floats, mass: float = 0, stiffness: float = 0) -> CellMatrix:
        """t(field, ·, ·) + mass M + stiffness A."""
        if field.any():
            matrix = self._weighted(
                self._masses * ((field + mass)[self.dofs] @ self._rule.values.T)
            )
            mass = 0
        else:
            matrix = CellMatrix.of_shapes(self._layout)
        for cells in self._batches(1):
            for factor, term in (mass, self.mass), (stiffness, self.stiffness):
                if factor:
                    matrix.blocks(cells)[:] += factor * term.blocks(cells)
        return matrix

    def field_adjoint(self, left: Floats, right: Floats) -> Floats:
        """The sum of t(·, u, v) over the rows u of `left` and v of `right`."""
        left, right = left.reshape(-1, self.size), right.reshape(-1, self.size)
        values, products = self._rule.values, np.empty_like(self._masses)
        for cells in self._batches(max(len(left), 1)):
            pair = (self._on_points(rows, cells, values) for rows in (left, right))
            products[cells] = np.einsum("rcq,rcq->cq", *pair)
        return self._summed(products * self._masses @ values)

    def pencil(self, matrix: CellMatrix, single: bool = False) -> Pencil:
        return Pencil(matrix.factorize(single), self.mass.single if single else self.mass)

    def diffusion_operator(
        self, field: Floats, diffusivity: float, length: float, shift: float, tolerance: float
    ) -> ShiftInvertOperator:
        return factorize(self, field, diffusivity, length, shift, tolerance)

    def _gradients(self, functions: Floats) -> Iterator[tuple[slice, Floats]]:
        """(axes, functions, cells, points)."""
        table = self._rule.slopes.reshape(-1, self.dofs.shape[1])
        for cells, inverses in self._inverse_jacobians(3 * len(functions)):
            slopes = self._on_points(functions, cells, table).reshape(
                len(functions), len(inverses), 3, -1
            )
            yield cells, np.einsum("fciq,cqij->jfcq", slopes, inverses)

    def gradient_loads(self, functions: Floats) -> Floats:
        loads = np.empty((3, len(functions), *self.dofs.shape))
        for cells, gradients in self._gradients(functions):
            loads[:, :, cells] = gradients * self._masses[cells] @ self._rule.values
        return self._summed(loads)

    def slope_adjoint(self, vectors: Floats) -> Floats:
        """The loads ∫ f·∇v of a vector field f, given as (3, unknowns)."""
        table, loads = self._rule.slopes.reshape(-1, self.dofs.shape[1]), np.empty(self.dofs.shape)
        for cells, inverses in self._inverse_jacobians(3):
            values = self._on_points(vectors, cells, self._rule.values) * self._masses[cells]
            fluxes = np.einsum("jcq,cqij->ciq", values, inverses)
            loads[cells] = fluxes.reshape(len(fluxes), -1) @ table
        return self._summed(loads)

    def gradient_squares(self, functions: Floats) -> Floats:
        """Σ ∫ |∇u|² over the functions, in each cell."""
        nodal = functions[:, self.dofs].swapaxes(0, 1)
        nodal = nodal - nodal[..., :1]
        return (nodal @ self.stiffness.blocks(slice(0, len(nodal))) * nodal).sum(axis=(1, 2))

    def project(self, function: PointFunction, is_sharp: bool = False) -> Floats:
        own = rule(self.order, rule_degree(self.mesh, self.order, is_sharp))
        points = self.mesh.cells.positions_on(own.points)
        masses = self._point_masses(own.points, own.weights)
        values = np.asarray(function(points.reshape(-1, 3)), float).reshape(-1, *masses.shape)
        loads = values * masses @ own.values
        if len(cells := rough_cells(self.mesh.cells, function)):
            loads[:, cells] = self._loads_in_pieces(function, cells)
        return self.solve_mass(self._summed(loads))

    def _loads_in_pieces(self, function: PointFunction, cells: Ints) -> Floats:
        xi = from_cube(self.mesh.cells, HEXAHEDRON.nodes(self.order))[0]
        weights = tensors.cube_weights(tensors.lobatto_weights(self.order)).ravel()
        means = cube_means(self.mesh.cells, function, cells, self.order)
        means = means.reshape(-1, len(cells), len(xi))
        return means * self._point_masses(xi, weights)[cells] @ lagrange(self.order, xi)

    @cached_property
    def _low(self) -> "LowOrder":
        order = min(self.order, max(2, self.order // 2))
        return LowOrder(self, LagrangeSpace(self.mesh, order, self._threads))

    def helmholtz(
        self, mass: float, stiffness: float, weight: Floats | None = None, single: bool = False
    ) -> Factor:
        if weight is None:
            return self.field_matrix(0 * self.one, mass, stiffness).factorize(single)
        return self._low.weighted_helmholtz(mass, stiffness, self.mass @ weight)

    def elasticity(self, mass: float, bulk: float) -> Factor:
        return self._low.elasticity(mass, bulk)


@frozen(eq=False)
class _Lifted:
    factor: Factor
    lift: csr_array

    def solve(self, loads: Floats) -> Floats:
        low = self.factor.solve((self.lift.T @ loads.T).T)
        return np.ascontiguousarray((self.lift @ low.T).T)


class LowOrder:
    """The preconditioners' solves for smooth displacements, at a lower order on the same cells.

    Its factors take loads of the `high` space, and return functions of it.
    """

    def __init__(self, high: LagrangeSpace, low: LagrangeSpace) -> None:
        cells, nodes = np.divmod(np.unique(high.dofs, return_index=True)[1], high.dofs.shape[1])
        weights = lagrange(low.order, TETRAHEDRON.nodes(high.order))[nodes]
        rows = weights.ravel(), low.dofs[cells].ravel(), weights.shape[1] * np.arange(high.size + 1)
        self._low, self._lift = low, csr_array(rows, (high.size, low.size))

    def weighted_helmholtz(self, mass: float, stiffness: float, weight_loads: Floats) -> Factor:
        weight = self._low.solve_mass(weight_loads @ self._lift)
        return _Lifted(self._low.field_matrix(weight, mass, stiffness).factorize(True), self._lift)

    def elasticity(self, mass: float, bulk: float) -> Factor:
        """From mass M + A for each component i of u, plus a penalty ∫ n_i² u v on walls."""
        low, geometry, faces = self._low, self._low.mesh.cells, self._low.mesh.solid_faces
        corners = geometry.vertices[geometry.face_corners[faces]]
        areas = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2
        cells, sides = np.divmod(faces, 4)
        is_on_face = corner_weights(TETRAHEDRON, low.order).T == 0
        stiffnesses = _WALL_PENALTY * low.order / geometry.sizes[cells, None]
        penalties = stiffnesses * is_on_face[sides] / is_on_face[0].sum()
        diagonal, factors = np.arange(low.dofs.shape[1]), list[Factor]()
        for crossing in areas.T**2 / np.linalg.norm(areas, axis=1):
            matrix = low.field_matrix(0 * low.one, mass, 1)
            blocks = matrix.blocks(slice(0, len(geometry)))
            np.add.at(blocks, (cells[:, None], diagonal, diagonal), crossing[:, None] * penalties)
            factors.append(matrix.factorize(True))
        return _Lifted(CoupledComponents(low, factors, low.slope_adjoint, bulk), self._lift)
