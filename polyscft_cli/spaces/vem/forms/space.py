"""A virtual element space on a mesh: its matrices, projections and interpolation.

A function is the array of its unknowns. M is the mass matrix and A the stiffness matrix (see
`element`), and t(w, u, v) ≈ ∫ w u v is the trilinear form of `linalg/trilinear.py`. A *load* is the
vector of ∫ f v over the basis functions v.
"""

from collections.abc import Iterator
from copy import copy
from functools import cached_property

import numpy as np

from polyscft_cli.arrays import Floats, PointFunction, offsets_of
from polyscft_cli.contour.shift_invert import ShiftInvertOperator, factorize
from polyscft_cli.geometry.coordinates import PLANE, Coordinates
from polyscft_cli.geometry.curves import lobatto_rule
from polyscft_cli.linalg.lanczos import Pencil
from polyscft_cli.linalg.layout import CellLayout
from polyscft_cli.linalg.matrix import CellMatrix, Cholesky
from polyscft_cli.linalg.thread_pool import ThreadPool
from polyscft_cli.linalg.trilinear import TrilinearForm, monomial_count
from polyscft_cli.meshes.plane.halfedges.halfedge import Mesh
from polyscft_cli.spaces.piecewise import PiecewiseField
from polyscft_cli.spaces.vem.forms.batches import Batch, batches
from polyscft_cli.spaces.vem.forms.displacements import Displacements
from polyscft_cli.spaces.vem.forms.element import Elements, build_elements
from polyscft_cli.spaces.vem.forms.monomials import (
    cell_frames,
    derivatives,
    monomials,
    product_index,
)
from polyscft_cli.spaces.vem.forms.numbering import number_unknowns
from polyscft_cli.spaces.vem.forms.polynomials import PolygonPolynomials
from polyscft_cli.spaces.vem.forms.quadrature import cell_rules
from polyscft_cli.spaces.vem.forms.rough_fields import add_integrals, rough_cells, rough_rules


class VirtualSpace:
    def __init__(
        self,
        mesh: Mesh,
        order: int,
        coordinates: Coordinates = PLANE,
        stabilization: str = "scaled",
        field_form: str = "symmetric",
        threads: int | ThreadPool = 1,
    ) -> None:
        self.mesh, self.order, self.coordinates = mesh, order, coordinates
        self.stabilization, self.field_form = stabilization, field_form
        self.numbering = number_unknowns(mesh, order)
        self.size = self.numbering.size
        self.frames = cell_frames(mesh)

        self._batches = batches(mesh, depends_on_x=coordinates.is_radial)
        self._layout = layout = self._lay_out(threads)
        self._form = TrilinearForm(layout, order, stabilized=field_form == "symmetric")
        self.mass, self.stiffness = CellMatrix.of_shapes(layout), CellMatrix.of_shapes(layout)
        self._moment_bases = []
        for batch, elements in self._elements():
            self._moment_bases.append(elements.moment_basis.copy())
            self.mass.blocks(batch.rows)[:] = elements.mass
            self.stiffness.blocks(batch.rows)[:] = elements.stiffness
            self._form.store(
                batch.rows, elements.projector, elements.mean, elements.moments, elements.stabilizer
            )

        self.one = np.ones(self.size)
        self.one[self.numbering.of_cell[:, 1:]] = 0
        self.weights = self.mass @ self.one
        self.volume = float(self.weights @ self.one)
        self._surface_field: Floats | None = None
        self._angular_square = 0.0

    def _lay_out(self, threads: int | ThreadPool) -> CellLayout:
        mesh, dofs, owners = self.mesh, [], []
        for batch in self._batches:
            cells = batch.cells
            halfedges = mesh.halfedges_of(cells)
            on_boundary = self.numbering.of_halfedge[halfedges].reshape(len(cells), -1)
            dofs.append(np.hstack([on_boundary, self.numbering.of_cell[cells]]).ravel())
            owners.append(batch.rows.start + np.arange(len(cells)) * (not batch.is_congruent))
        cells = np.concatenate([batch.cells for batch in self._batches])
        starts = offsets_of(self.order * mesh.sides[cells] + monomial_count(self.order - 2))
        positions, owner = mesh.centroids[cells], np.concatenate(owners)
        return CellLayout(self.size, starts, np.concatenate(dofs), positions, owner, threads)

    def _elements(self) -> Iterator[tuple[Batch, Elements]]:
        settings = (self.order, self.coordinates, self.stabilization)
        for batch in self._batches:
            yield batch, build_elements(self.mesh, self.frames, batch.distinct, *settings)

    @property
    def smallest_cell(self) -> float:
        return float(np.sqrt(self.mesh.areas.min()))

    @cached_property
    def _mass_factor(self) -> Cholesky:
        return self.mass.factorize()

    def solve_mass(self, loads: Floats) -> Floats:
        return self._mass_factor.solve(loads)

    def field_matrix(self, field: Floats, mass: float = 0, stiffness: float = 0) -> CellMatrix:
        """t(field, ·, ·) + mass M + stiffness A."""
        if self.field_form == "symmetric":
            # There t(1, ·, ·) is M, which then need not be read.
            field, mass = field + mass * self.one, 0
        return self._form.matrix(field, (mass, self.mass), (stiffness, self.stiffness))

    def field_adjoint(self, left: Floats, right: Floats) -> Floats:
        """The sum of t(·, u, v) over the rows u of `left` and v of `right`."""
        return self._form.adjoint(left, right)

    def polynomial_adjoint(self, left: Floats, right: Floats) -> Floats:
        return self._form.adjoint(left, right, only_integral=True)

    def helmholtz(
        self, mass: float, stiffness: float, weight: Floats | None = None, single: bool = False
    ) -> Cholesky:
        """The Cholesky factor of mass M + stiffness A + t(weight, ·, ·)."""
        field = 0 * self.one if weight is None else weight
        return self.field_matrix(field, mass, stiffness).factorize(single)

    def elasticity(self, mass: float, bulk: float) -> Displacements:
        def forms(batch: Batch) -> tuple[Floats, Floats, Floats]:
            rows, order, transform = batch.rows, self.order, self.frames.transform[batch.distinct]
            local = derivatives(order).mT[:, None] @ self._form.projector(rows)
            return (
                mass * self.mass.blocks(rows) + self.stiffness.blocks(rows),
                np.einsum("cde,ecij->dcij", transform, local),
                bulk * self._form.moments(rows)[:, product_index(order, order)],
            )

        cells = self._batches, map(forms, self._batches)
        return Displacements(self.mesh, self.numbering, self.coordinates, *cells)

    def _add_diagonal(self, matrix: CellMatrix, values: Floats, weights: Floats) -> None:
        """Each cell adds the values of its unknowns, times its weight."""
        for batch in self._batches:
            dofs = self._layout.cell_dofs(batch.rows)
            diagonal, entries = np.arange(dofs.shape[1]), weights[batch.cells, None] * values[dofs]
            matrix.blocks(batch.rows)[:, diagonal, diagonal] += entries

    def with_surface_field(self, loads: Floats) -> "VirtualSpace":
        """∫ c u v is taken by the Gauss-Lobatto rule of the edges, which makes it diagonal."""
        space = copy(self)
        space._surface_field = loads / np.bincount(self._layout.dofs)
        return space

    def smoother(self, weight: float) -> Cholesky:
        matrix = CellMatrix.of_shapes(self._layout)
        for batch, elements in self._elements():
            matrix.blocks(batch.rows)[:] = elements.mass + weight * elements.stabilizer
        return matrix.factorize()

    def roughness(self, function: Floats) -> Floats:
        return self._roughness @ function

    @cached_property
    def _roughness(self) -> CellMatrix:
        matrix = CellMatrix.of_shapes(self._layout)
        for batch, elements in self._elements():
            areas = self.mesh.areas[batch.distinct, None, None]
            matrix.blocks(batch.rows)[:] = areas * elements.stabilizer
        return matrix

    def pencil(self, matrix: CellMatrix, single: bool = False) -> Pencil:
        return Pencil(matrix.factorize(single), self.mass.single if single else self.mass)

    def diffusion_operator(
        self, field: Floats, diffusivity: float, length: float, shift: float, tolerance: float
    ) -> ShiftInvertOperator:
        def add_terms(matrix: CellMatrix, factor: float) -> None:
            if self._surface_field is not None:
                weights = np.full(self.mesh.cell_count, factor)
                self._add_diagonal(matrix, self._surface_field, weights)
            if self._angular_square:
                self._add_inverse_square(matrix, factor * diffusivity * self._angular_square)

        return factorize(self, field, diffusivity, length, shift, tolerance, add_terms)

    def with_angular_wave(self, square: float) -> "VirtualSpace":
        space = copy(self)
        space._angular_square = square
        return space

    def _add_inverse_square(self, matrix: CellMatrix, factor: float) -> None:
        """∫ Πu Πv / ρ² by Gauss's rule, which also holds u to 0 on the axis."""
        count = monomial_count(self.order)
        grams = np.empty((self.mesh.cell_count, count, count))
        for cells, points, weights in cell_rules(self.mesh, 2 * self.order + 2, self.coordinates):
            tests = monomials(self.frames.local(cells, points), self.order)
            grams[cells] = tests.mT @ (tests * (factor * weights / points[..., 0] ** 2)[..., None])
        for batch in self._batches:
            projector = self._form.projector(batch.rows)
            matrix.blocks(batch.rows)[:] += projector.mT @ grams[batch.cells] @ projector

    def polynomials(self, functions: Floats) -> PolygonPolynomials:
        """The L² projection Π of a function, or of each row of an array."""
        return self._apply(((b, self._form.projector(b.rows)) for b in self._batches), functions)

    def energy_polynomials(self, functions: Floats) -> PolygonPolynomials:
        """The energy projection Π∇."""
        return self._apply(((b, of.energy_projector) for b, of in self._elements()), functions)

    def _apply(
        self, projectors: Iterator[tuple[Batch, Floats]], functions: Floats
    ) -> PolygonPolynomials:
        columns = np.ascontiguousarray(np.atleast_2d(functions).T)
        shape = (self.mesh.cell_count, monomial_count(self.order), columns.shape[1])
        coefficients = np.empty(shape)
        for batch, projector in projectors:
            coefficients[batch.cells] = projector @ columns[self._layout.cell_dofs(batch.rows)]
        return PolygonPolynomials(self.frames, self.order, coefficients)

    def loads(self, integrals: Floats) -> Floats:
        """The loads ∫ f Πv, from `integrals` (cells, monomials, functions) of f × monomial."""
        local = [self._form.projector(b.rows).mT @ integrals[b.cells] for b in self._batches]
        entries = np.concatenate([part.reshape(-1, integrals.shape[-1]) for part in local]).T
        return np.array([np.bincount(self._layout.dofs, row, self.size) for row in entries])

    def integrals(self, functions: PolygonPolynomials, degree: int) -> Floats:
        """∫ f m over each cell, as (cells, monomials, functions), for the m up to `degree`.

        The degrees of f and m may sum to 3k.
        """
        pairs, coefficients = product_index(degree, functions.degree), functions.coefficients
        integrals = np.empty((len(coefficients), len(pairs), coefficients.shape[-1]))
        for batch in self._batches:
            grams = self._form.moments(batch.rows)[:, pairs]
            integrals[batch.cells] = grams @ coefficients[batch.cells]
        return integrals

    def gradient_loads(self, functions: Floats) -> Floats:
        """The rows ∫ ∂Πf Πv, as (axes, functions, unknowns)."""
        cells = np.concatenate([batch.cells for batch in self._batches])
        return self._form.slope_loads(self.frames.transform[cells].swapaxes(0, 1), functions)

    def _quadrature(
        self, function: PointFunction, degree: int, coordinates: Coordinates, rule: int
    ) -> Floats:
        """Integrals against the monomials up to `degree`, as (cells, monomials, functions)."""
        groups, parts = [], []
        for cells, points, weights in cell_rules(self.mesh, rule, coordinates):
            values = function(points.reshape(-1, 2)).reshape(-1, *weights.shape)
            tests = monomials(self.frames.local(cells, points), degree)
            groups.append(cells)
            parts.append(tests.mT @ np.moveaxis(values * weights, 0, -1))
        return np.concatenate(parts)[np.argsort(np.concatenate(groups))]

    def project(self, function: PointFunction, is_sharp: bool = False) -> Floats:
        """The L² projection into the space, with one row per function.

        A function that `is_sharp` may vary within a cell faster than the space can follow.
        """
        rule = (3 if is_sharp else 2) * (self.order + 1)
        integrals = self._quadrature(function, self.order, self.coordinates, rule)
        if isinstance(function, PiecewiseField):
            is_rough = rough_cells(self.mesh, function)
            integrals[is_rough] = 0
            for part in rough_rules(self.mesh, function, is_rough, self.order + 4):
                add_integrals(integrals, self.mesh, self.frames, part, self.order, self.coordinates)
        return self.solve_mass(self.loads(integrals))

    def interpolate(self, function: PointFunction) -> Floats:
        """The interpolant, with the same nodal values and cell moments; a row per function."""
        mesh, numbering = self.mesh, self.numbering
        nodes = mesh.edge_points(np.arange(len(mesh.origin)), lobatto_rule(self.order)[0][:-1])
        values = function(nodes.reshape(-1, 2)).reshape(-1, *nodes.shape[:2])
        functions = np.empty((len(values), self.size))
        functions[:, numbering.of_halfedge] = values
        if self.order > 1:
            integrals = self._quadrature(function, self.order - 2, PLANE, 2 * self.order + 2)
            means = integrals / mesh.areas[:, None, None]
            for batch, basis in zip(self._batches, self._moment_bases, strict=True):
                moments = basis @ means[batch.cells]
                functions[:, numbering.of_cell[batch.cells]] = np.moveaxis(moments, -1, 0)
        return functions
