"""The spectral element method (Patera, 1984): integrals are Gauss-Lobatto sums over the nodes."""

from functools import cached_property

import numpy as np

from polyscft_cli.arrays import Floats, Ints
from polyscft_cli.contour.protocols import Factor
from polyscft_cli.geometry.curves import lobatto_points
from polyscft_cli.linalg.extrusion import extruded_stiffness
from polyscft_cli.linalg.sum_factorization import SumFactorizedGradient, sum_factorized_stiffness
from polyscft_cli.linalg.thread_pool import ThreadPool
from polyscft_cli.meshes.solid import tensors
from polyscft_cli.meshes.solid.hexahedra.layers import extrusion_of
from polyscft_cli.meshes.solid.hexahedra.mapping import (
    batches,
    cofactors,
    coordinates,
    edge_lengths,
)
from polyscft_cli.meshes.solid.mesh import SolidMesh
from polyscft_cli.spaces.collocation import CollocationSpace
from polyscft_cli.spaces.elasticity import CoupledComponents
from polyscft_cli.spaces.hexahedra.helmholtz import ChebyshevSolver, CoarseSpace

# Per Rg: the stiffness with which a wall resists a displacement across it.
_WALL_PENALTY = 20.0
# In Rg². Smoothing over less than the root of this acts only on what a low order cannot hold.
_SHORT_RANGE_SQUARED = 0.01
# On the cells of a disk or a ball, the bound on the eigenvalues is about this many times too high.
_SLACK_OF_BOUND = 4.0
_FEWEST_UNKNOWNS_PER_THREAD = 5000


class HexahedralSpace(CollocationSpace):
    """`dofs` holds the unknown of each node, as (cells, nodes)."""

    def __init__(self, mesh: SolidMesh, order: int, dofs: Ints, threads: int = 1) -> None:
        self._mesh, self._order = mesh, order
        self._dofs = dofs.reshape(-1, *[order + 1] * 3)
        self._derivative, line = tensors.differentiation(order), tensors.lobatto_weights(order)
        self._masses = np.empty(self._dofs.shape)
        self._normals = np.empty((3, 3, *self._dofs.shape))
        """The mass of each node of each cell times ∂ξ_a/∂x_i, as [a, i]."""
        metrics, positions = np.empty((*dofs.shape, 6)), coordinates(mesh.cells)
        weights, steepest = tensors.cube_weights(line), 0.0
        for cells in batches(*dofs.shape):
            normals, jacobians = cofactors(positions[:, cells], lobatto_points(order))
            self._masses[cells], self._normals[:, :, cells] = weights * jacobians, weights * normals
            metric = np.einsum("ai...,bi...->ab...", normals, normals) / jacobians
            upper = np.moveaxis(weights * metric[np.triu_indices(3)], 0, -1)
            metrics[cells] = upper.reshape(len(upper), -1, 6)
            rows = (np.abs(metric).sum(axis=1) / jacobians).max(axis=(2, 3, 4))
            steepest = max(steepest, rows.sum(axis=0).max())
        scaled = np.sqrt(line)[:, None] * self._derivative / np.sqrt(line)
        self.eigenvalue_bound = steepest * float(np.linalg.norm(scaled, 2)) ** 2
        """No eigenvalue of M⁻¹A is larger."""
        weights = self._assembled(self._masses)
        pool = ThreadPool(max(1, min(threads, len(weights) // _FEWEST_UNKNOWNS_PER_THREAD)))
        self._gradient = SumFactorizedGradient(dofs, self._derivative, self._normals, pool)
        extrusion = extrusion_of(mesh.cells, self._dofs, self._masses, metrics, self._derivative)
        double, single = (
            (extrusion and extruded_stiffness(extrusion, self._derivative, pool, is_single))
            or sum_factorized_stiffness(dofs, self._derivative, metrics, pool, is_single)
            for is_single in (False, True)
        )
        super().__init__(
            weights, double, single=single, largest_rate=self.eigenvalue_bound / _SLACK_OF_BOUND
        )

    def _assembled(self, nodal: Floats) -> Floats:
        return np.bincount(self._dofs.ravel(), nodal.ravel()).astype(float, copy=False)

    @cached_property
    def smallest_cell(self) -> float:
        return float(edge_lengths(self._mesh.cells).min())

    def _slopes(self, function: Floats) -> Floats:
        """By the three reference coordinates, at the nodes of each cell."""
        nodal = function[self._dofs]
        return np.array([tensors.along(axis, self._derivative, nodal) for axis in range(3)])

    def gradient_loads(self, functions: Floats) -> Floats:
        return self._gradient.loads(functions)

    def gradient_adjoint(self, vectors: Floats) -> Floats:
        """The loads ∫ f·∇v of a vector field f, given as (3, unknowns)."""
        return self._gradient.adjoint(vectors)

    def gradient_squares(self, functions: Floats) -> Floats:
        """Σ ∫ |∇ξ_a ∂u/∂ξ_a|² over the functions, for each cell and reference axis a."""
        squares = sum(self._slopes(function) ** 2 for function in functions)
        metric = np.einsum("ai...,ai...->a...", self._normals, self._normals) / self._masses
        return (squares * metric).sum(axis=(2, 3, 4)).T

    @cached_property
    def _coarse(self) -> CoarseSpace:
        return CoarseSpace(self._mesh, self._dofs, self._masses, self.stiffness.pool)

    def helmholtz(
        self, mass: float, stiffness: float, weight: Floats | None = None, single: bool = False
    ) -> Factor:
        """A `single` solve only smooths. Another must be right on the finest scales too."""
        if weight is None and (not single or stiffness < _SHORT_RANGE_SQUARED * mass):
            matrix = self.single_stiffness if single else self.stiffness
            return ChebyshevSolver(matrix, self.weights, mass, stiffness, self.eigenvalue_bound)
        # What the coarse space lacks is answered as weakly as the stiffest mode, which is enough
        # to make the solve definite.
        rest = 1 / (self.weights * (mass + stiffness * self.eigenvalue_bound))
        return self._coarse.solver(
            mass * self.one + (0 if weight is None else weight), stiffness, rest
        )

    def elasticity(self, mass: float, bulk: float) -> Factor:
        """With a penalty ∫ n_i² u v over the walls, for the component i of a displacement."""
        crossing = np.zeros((3, *self._dofs.shape))
        end_weight = tensors.lobatto_weights(self._order)[0]
        for face in range(6):
            cells = self._mesh.solid_faces[self._mesh.solid_faces % 6 == face] // 6
            nodes = (
                slice(None),
                cells,
                *[slice(None)] * (face // 2),
                slice(-1, None) if face % 2 else slice(1),
            )
            areas = self._normals[face // 2][nodes] / end_weight
            crossing[nodes] += areas**2 / np.linalg.norm(areas, axis=0)
        penalties = (_WALL_PENALTY * self.solve_mass(self._assembled(each)) for each in crossing)
        components = [self.helmholtz(mass, 1, penalty, single=True) for penalty in penalties]
        return CoupledComponents(self, components, self.gradient_adjoint, bulk)
