"""Approximate solves with mass M + stiffness A for preconditioners, without a large factor."""

import math

import numpy as np

from polyscft_cli.arrays import Floats, Ints
from polyscft_cli.contour.protocols import Factor
from polyscft_cli.frozen import frozen
from polyscft_cli.geometry.curves import gauss_rule, lobatto_points
from polyscft_cli.linalg.applied import AppliedMatrix
from polyscft_cli.linalg.matrix import CellMatrix
from polyscft_cli.linalg.prolongation import Prolongation
from polyscft_cli.linalg.thread_pool import ThreadPool
from polyscft_cli.meshes.solid import tensors
from polyscft_cli.meshes.solid.hexahedra.mapping import cofactors, coordinates
from polyscft_cli.meshes.solid.mesh import SolidMesh
from polyscft_cli.meshes.solid.numbering import number_nodes
from polyscft_cli.spaces.lagrange.layout import cell_layout

_CHEBYSHEV_ERROR = 0.05
# A factor of more unknowns would take longer than an evaluation.
_MOST_COARSE_UNKNOWNS = 30_000


class ChebyshevSolver:
    """A fixed polynomial in M⁻¹A: symmetric, definite, and within a few percent on every mode.

    It works in the layout and the precision of A, the `matrix`. M is the diagonal of `weights`.
    """

    def __init__(
        self, matrix: AppliedMatrix, weights: Floats, mass: float, stiffness: float, bound: float
    ) -> None:
        self._matrix, self._weights, self._gains = (
            matrix,
            weights,
            matrix.packed(stiffness / weights),
        )
        self._mass, self._radius = float(mass), float(stiffness * bound / 2)

    def solve(self, loads: Floats) -> Floats:
        matrix, radius, centre = self._matrix, self._radius, self._mass + self._radius
        if radius < _CHEBYSHEV_ERROR * centre:
            return loads / self._weights / centre
        residual = matrix.packed(loads / self._weights)
        step, ratio = residual / centre, radius / centre
        solution = step.copy()
        for _ in range(int(math.acosh(1 / _CHEBYSHEV_ERROR) / math.acosh(centre / radius))):
            residual -= self._mass * step + self._gains * matrix.times_packed(step)
            earlier, ratio = ratio, 1 / (2 * centre / radius - ratio)
            step = earlier * ratio * step + 2 * ratio / radius * residual
            solution += step
        return matrix.unpacked(solution).astype(float, copy=False)


class CoarseSpace:
    """Order 1 or 2 on the same cells, which is enough for smooth solutions.

    `dofs` and `masses` are those of the nodes of the fine space, as (cells, n, n, n).
    """

    def __init__(self, mesh: SolidMesh, dofs: Ints, masses: Floats, pool: ThreadPool) -> None:
        cells, fine_order = len(dofs), dofs.shape[1] - 1
        order = 2 if fine_order > 3 and 8 * cells < _MOST_COARSE_UNKNOWNS else 1
        self._fine_dofs, self._masses = dofs.reshape(cells, -1), masses.reshape(cells, -1)
        numbers = number_nodes(mesh, order)
        self._layout = cell_layout(mesh, numbers, pool)
        line = tensors.lagrange(order, lobatto_points(fine_order))
        self._prolongation = Prolongation(self._fine_dofs, numbers, line, pool)
        identity = np.eye(numbers.shape[1]).reshape(-1, *[order + 1] * 3)
        self._basis = tensors.sampled(identity, lobatto_points(fine_order)).reshape(
            len(identity), -1
        )

        t, weights = gauss_rule(order + 1)
        normals, jacobians = cofactors(coordinates(mesh.cells), t)
        normals = (normals * np.sqrt(tensors.cube_weights(weights) / np.abs(jacobians))).reshape(
            3, 3, cells, -1
        )
        slopes = tensors.sampled_gradient(identity, t).reshape(3, len(identity), -1)
        gradients = np.einsum("aicq,anq->cniq", normals, slopes).reshape(cells, len(identity), -1)
        self._stiffness = gradients @ gradients.mT

    def solver(self, weight: Floats, stiffness: float, rest: Floats) -> Factor:
        """For t(weight, ·, ·) + stiffness A. The loads times `rest` are added to each solution."""
        products = (self._basis[:, None] * self._basis).reshape(-1, self._basis.shape[1])
        masses = (self._masses * weight[self._fine_dofs]) @ products.T
        matrix = CellMatrix.of_shapes(self._layout)
        blocks = matrix.blocks(slice(0, len(masses)))
        blocks[:] = masses.reshape(blocks.shape) + stiffness * self._stiffness
        return _CoarseSolver(self._prolongation, matrix.factorize(True), rest)


@frozen(eq=False)
class _CoarseSolver:
    prolongation: Prolongation
    factor: Factor
    rest: Floats

    def solve(self, loads: Floats) -> Floats:
        solution, size = np.multiply(self.rest, loads, order="C"), len(self.rest)
        for load, row in zip(loads.reshape(-1, size), solution.reshape(-1, size), strict=True):
            self.prolongation.add(self.factor.solve(self.prolongation.restricted(load)), to=row)
        return solution
