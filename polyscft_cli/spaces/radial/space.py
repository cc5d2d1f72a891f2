"""Continuous polynomials in the radius, with their values at the nodes as unknowns, as a `Space`.

The rule of `shells.py` gives a diagonal M and t(w, u, v) = Σ m w u v. The stiffness
A(u, v) = ∫ u′ v′ dV is exact. Factors cost next to nothing in one dimension, so the propagators
come from shift-invert Lanczos, however thin a shell is.
"""

from copy import copy

import numpy as np

from polyscft_cli.arrays import Floats
from polyscft_cli.contour.protocols import Factor
from polyscft_cli.contour.shift_invert import ShiftInvertOperator, factorize
from polyscft_cli.linalg.lanczos import Pencil
from polyscft_cli.linalg.layout import CellLayout
from polyscft_cli.linalg.matrix import CellMatrix
from polyscft_cli.spaces.collocation import NodalForms
from polyscft_cli.spaces.radial.shells import Shells

# Lanczos bounds the mean square of its error, in which the centre counts for almost nothing.
_LOOSEST = 1e-9
# Within about a period of the centre, in Rg, to displace a layer is to change its volume.
_STIFF_RADIUS = 5.0
_WALL_PENALTY = 1e6


class RadialSpace(NodalForms):
    def __init__(self, shells: Shells) -> None:
        self._shells, (count, nodes) = shells, shells.dofs.shape
        t, volumes = shells.gauss(shells.order + 1)
        self._masses = np.einsum("sq,sqn->sn", volumes, shells.lagrange(t))
        super().__init__(shells.summed(self._masses))
        slopes = shells.slopes(t) * np.sqrt(volumes)[..., None]
        self._stiffnesses = slopes.mT @ slopes
        self._slope_loads = self._masses[..., None] * shells.slopes(shells.nodes)
        starts, numbers = nodes * np.arange(count + 1), np.arange(count)
        middles = shells.radii(np.array([0.5]))
        self._layout = CellLayout(self.size, starts, shells.dofs.ravel(), middles, numbers)
        self.stiffness = self.field_matrix(0 * self.one, 0, 1)
        self._mass_blocks = self.field_matrix(self.one)

    def with_angular_wave(self, square: float) -> "RadialSpace":
        """Gauss's rule for ∫ u v / r² also holds u to 0 at the centre."""
        shells, space = self._shells, copy(self)
        t, volumes = shells.gauss(shells.order + 2)
        values = shells.lagrange(t) * (np.sqrt(volumes) / shells.radii(t))[..., None]
        space._stiffnesses = self._stiffnesses + square * values.mT @ values
        return space

    @property
    def smallest_cell(self) -> float:
        return float(self._shells.widths.min())

    def field_matrix(self, field: Floats, mass: float = 0, stiffness: float = 0) -> CellMatrix:
        """t(field, ·, ·) + mass M + stiffness A."""
        matrix = CellMatrix.of_shapes(self._layout)
        blocks = matrix.blocks(slice(0, len(self._masses)))
        np.multiply(stiffness, self._stiffnesses, out=blocks)
        np.einsum("snn->sn", blocks)[:] += self._masses * (field + mass)[self._shells.dofs]
        return matrix

    def pencil(self, matrix: CellMatrix, single: bool = False) -> Pencil:
        return Pencil(matrix.factorize(), self._mass_blocks)

    def diffusion_operator(
        self, field: Floats, diffusivity: float, length: float, shift: float, tolerance: float
    ) -> ShiftInvertOperator:
        return factorize(self, field, diffusivity, length, shift, min(tolerance, _LOOSEST))

    def gradient_loads(self, functions: Floats) -> Floats:
        loads = np.einsum("smn,fsn->fsm", self._slope_loads, functions[:, self._shells.dofs])
        return self._shells.summed(loads)[None]

    def gradient_squares(self, functions: Floats) -> Floats:
        """Σ ∫ u′² dV over the functions, in each shell."""
        nodal = functions[:, self._shells.dofs].swapaxes(0, 1)
        nodal = nodal - nodal[..., :1]
        return np.asarray((nodal @ self._stiffnesses * nodal).sum(axis=(1, 2)))

    def helmholtz(
        self, mass: float, stiffness: float, weight: Floats | None = None, single: bool = False
    ) -> Factor:
        return self.local_helmholtz(mass + (0 * self.one if weight is None else weight), stiffness)

    def local_helmholtz(self, weight: Floats, stiffness: float) -> Factor:
        return self.field_matrix(weight, 0, stiffness).factorize()

    def elasticity(self, mass: float, bulk: float) -> Factor:
        """A radial displacement vanishes at a wall, and is far from soft near the centre."""
        shells = self._shells
        radii = np.append(shells.radii(shells.nodes[:, :-1]), shells.edges[-1])
        resistance = (_STIFF_RADIUS / np.maximum(radii, _STIFF_RADIUS / 100)) ** 4
        resistance[[0, -1]] += _WALL_PENALTY
        return self.helmholtz(mass, 1 + bulk, (1 + bulk) * resistance)
