"""What the spaces share whose unknowns are values at the points of a quadrature rule.

With the rule's weights m, the mass matrix is diagonal and t(w, u, v) = Σ m w u v. So the product
at a junction is taken point by point, and the densities are the exact gradient of the discrete
ln Q.
"""

import math
from functools import cached_property

import numpy as np

from polyscft_cli.arrays import Floats
from polyscft_cli.contour.dense import DenseOperator
from polyscft_cli.contour.plain_lanczos import PlainLanczosOperator, Workspace
from polyscft_cli.frozen import frozen
from polyscft_cli.linalg.applied import AppliedMatrix
from polyscft_cli.linalg.recurrence import BASIS_MEMORY, LanczosWorkspace

# Single precision is good to the larger of these. The second is times the root of the largest
# eigenvalue, as is the number of Lanczos steps.
_SINGLE_TOLERANCE, _SINGLE_PER_ROOT_RATE = 1e-6, 4e-8
# A basis that is found in double precision, and only stored in single, is good to this.
_COMPACT_TOLERANCE = 2e-7
_NEGLIGIBLE_MEMORY = 2**23
# All eigenpairs cost less than Lanczos up to the first count of unknowns. They do so up to the
# second if Lanczos would take more steps than there are unknowns, as across sharp layers.
ALWAYS_DENSE, _MOST_DENSE, _STEPS_PER_ROOT_RATE = 56, 200, 1.5


@frozen(eq=False)
class DiagonalMatrix:
    diagonal: Floats

    def __matmul__(self, vectors: Floats) -> Floats:
        return self.diagonal * vectors


class NodalForms:
    """M and t, from the rule's weights."""

    def __init__(self, weights: Floats) -> None:
        self.size, self.weights, self.volume = len(weights), weights, float(weights.sum())
        self.one, self.mass = np.ones(self.size), DiagonalMatrix(weights)

    def solve_mass(self, loads: Floats) -> Floats:
        return loads / self.weights

    def field_adjoint(self, left: Floats, right: Floats) -> Floats:
        if left.ndim == right.ndim == 1:
            return left * right * self.weights
        left, right = left.reshape(-1, self.size), right.reshape(-1, self.size)
        load: Floats = np.einsum("ij,ij->j", left, right)
        load *= self.weights
        return load


class CollocationSpace(NodalForms):
    """A `ChainSpace` that factorises nothing. A subclass adds the operators that make it a `Space`.

    `single` is the stiffness in single precision, which then serves for loose tolerances. Its
    round-off grows with `largest_rate`, the largest eigenvalue of M⁻¹A. With a workspace on a
    `gpu`, all propagators are found there.
    """

    def __init__(
        self,
        weights: Floats,
        stiffness: AppliedMatrix,
        basis_memory: int = BASIS_MEMORY,
        single: AppliedMatrix | None = None,
        largest_rate: float = 0,
        gpu: Workspace | None = None,
    ) -> None:
        super().__init__(weights)
        self.stiffness, self._gpu = stiffness, gpu
        self.single_stiffness, self._largest_rate = single or stiffness, largest_rate
        self._basis_memory = self._precise_memory = basis_memory
        self._workspaces: dict[tuple[AppliedMatrix, bool], LanczosWorkspace] = {}

    def keep_to_memory(self) -> None:
        """Give bases in double precision no more memory than the compact ones have taken so far.

        They then compute half of their vectors again, which suits a space that needs few of them.
        """
        if taken := max((each.largest_basis for each in self._workspaces.values()), default=0):
            self._precise_memory = min(self._basis_memory, max(taken, _NEGLIGIBLE_MEMORY))

    @cached_property
    def _dense(self) -> tuple[Floats, Floats]:
        roots = np.sqrt(self.weights)
        return roots, self.stiffness @ np.diag(1 / roots) / roots

    def diffusion_operator(
        self, field: Floats, diffusivity: float, length: float, shift: float, tolerance: float
    ) -> PlainLanczosOperator | DenseOperator:
        root_rate = math.sqrt(diffusivity * self._largest_rate)
        if self.size <= min(max(ALWAYS_DENSE, _STEPS_PER_ROOT_RATE * root_rate), _MOST_DENSE):
            return DenseOperator(*self._dense, field, diffusivity)
        mean_field = float(self.weights @ field) / self.volume
        workspace = self._gpu or self._workspace(root_rate, tolerance)
        return PlainLanczosOperator(
            workspace, field, diffusivity, mean_field, self.volume, tolerance
        )

    def _workspace(self, root_rate: float, tolerance: float) -> LanczosWorkspace:
        """In the least precision that will do."""
        round_off = max(_SINGLE_TOLERANCE, _SINGLE_PER_ROOT_RATE * root_rate)
        stiffness = self.single_stiffness if tolerance >= round_off else self.stiffness
        key = stiffness, (compact := tolerance >= _COMPACT_TOLERANCE)
        if key not in self._workspaces:
            memory = self._basis_memory if compact else self._precise_memory
            self._workspaces[key] = LanczosWorkspace(self.weights, stiffness, memory, compact)
        return self._workspaces[key]
