"""The pseudo-spectral space: the Laplacian acts on modes, and fields act on the points."""

import math
from collections.abc import Sequence
from functools import reduce

import numpy as np

from polyscft_cli.arrays import Floats
from polyscft_cli.contour.protocols import Factor
from polyscft_cli.linalg.kronecker import KroneckerSum
from polyscft_cli.linalg.recurrence import BASIS_MEMORY
from polyscft_cli.linalg.thread_pool import ThreadPool
from polyscft_cli.machine import ONE_CORE, Hardware
from polyscft_cli.spaces.collocation import CollocationSpace
from polyscft_cli.spaces.elasticity import CoupledComponents
from polyscft_cli.spaces.spectral.grid import Grid, along, transformed
from polyscft_cli.spaces.spectral.on_gpu import all_lines, gpu_workspace
from polyscft_cli.spaces.spectral.orbits import GridOrbits, OrbitFinder

_SCALING_STEPS = 3
# A smoothing solve treats modes apart up to this k, in 1/Rg, and until it has damped them so much.
_SMOOTH_WAVE_NUMBER, _DAMPING = 5.0, 4.0


class SpectralSpace(CollocationSpace):
    def __init__(
        self, grid: Grid, hardware: Hardware = ONE_CORE, basis_memory: int = BASIS_MEMORY
    ) -> None:
        self.grid, self._weight = grid, float(grid.spacings.prod())
        matrices, pool = (
            [self._weight * a.stiffness() for a in grid.axes],
            ThreadPool(hardware.threads),
        )
        super().__init__(
            weights := np.full(grid.size, self._weight),
            KroneckerSum(matrices, pool),
            basis_memory,
            KroneckerSum(matrices, pool, single=True),
            grid.largest_rate,
            gpu_workspace(hardware, grid, matrices, weights, lambda: all_lines(grid.counts)),
        )
        self._finder = OrbitFinder(grid, matrices, pool, basis_memory, hardware)

    def orbits(self, functions: Floats) -> GridOrbits | None:
        return self._finder.orbits(functions)

    @property
    def smallest_cell(self) -> float:
        return float(self._weight ** (1 / len(self.grid.axes)))

    def gradient_loads(self, functions: Floats) -> Floats:
        axes, values = self.grid.axes, functions.reshape(-1, *self.grid.counts)
        slopes = [along(self._weight * a.derivative, values, i + 1) for i, a in enumerate(axes)]
        return np.reshape(slopes, (len(axes), -1, self.size))

    def helmholtz(
        self, mass: float, stiffness: float, weight: Floats | None = None, single: bool = False
    ) -> Factor:
        if weight is not None:
            masses = mass + np.maximum(weight, 0)
            uniform = self.helmholtz(float(masses.mean()), stiffness, single=single)
            return _ScaledSolve(uniform, self._weight * masses)
        return uniform_solve(self.grid, mass, stiffness, single)

    def elasticity(self, mass: float, bulk: float) -> Factor:
        axes = self.grid.axes
        components = [
            _ModalSolve(
                [
                    a.pinned_modes() if i == j else (a.wave_numbers, a.synthesis)
                    for j, a in enumerate(axes)
                ],
                self._weight * mass,
                self._weight,
                single=True,
            )
            for i in range(len(axes))
        ]
        return CoupledComponents(self, components, self._gradient_adjoint, bulk)

    def _gradient_adjoint(self, vectors: Floats) -> Floats:
        axes, values = self.grid.axes, vectors.reshape(-1, *self.grid.counts)
        parts = [along(self._weight * a.derivative.T, values[i], i) for i, a in enumerate(axes)]
        return np.ravel(sum(parts))


def uniform_solve(grid: Grid, mass: float, stiffness: float, single: bool) -> Factor:
    """With mass M + stiffness A."""
    modes, weight = [(a.wave_numbers, a.synthesis) for a in grid.axes], float(grid.spacings.prod())
    return _ModalSolve(modes, weight * mass, weight * stiffness, single)


class _ScaledSolve:
    """D P D, where P solves with the mean of a weight that varies, and D is diagonal.

    Sinkhorn's iteration finds the D with which it takes `unit_load`, that of the constant 1, back
    to 1. So it is right for all that varies slowly, as the displacement of a pattern does.
    """

    def __init__(self, uniform: Factor, unit_load: Floats) -> None:
        self._uniform, self._scales = uniform, np.ones(len(unit_load))
        for _ in range(_SCALING_STEPS):
            image = uniform.solve(self._scales * unit_load)
            self._scales = np.sqrt(self._scales / np.maximum(image, 1e-3))

    def solve(self, loads: Floats) -> Floats:
        return self._scales * self._uniform.solve(self._scales * loads)


class _ModalSolve:
    """Divides each mode by mass + stiffness k². `modes` has each axis's k and `synthesis`.

    A `single` solve only smooths. So the modes that it all but removes share one gain, which saves
    most of the transforms.
    """

    def __init__(
        self, modes: Sequence[tuple[Floats, Floats]], mass: float, stiffness: float, single: bool
    ) -> None:
        self._kind: type = np.float32 if single else np.float64
        self._rest = 0.0
        if single and stiffness:
            top = sum(numbers[-1] ** 2 for numbers, _ in modes)
            cut = max(_SMOOTH_WAVE_NUMBER, math.sqrt(_DAMPING * mass / stiffness))
            cut = max(cut, *(numbers[0] for numbers, _ in modes))
            if any(numbers[-1] > cut for numbers, _ in modes):
                modes = [(numbers[numbers <= cut], b[:, numbers <= cut]) for numbers, b in modes]
                self._rest = 1 / (mass + stiffness * (cut**2 + top) / 2)
        self._bases = [(b / np.linalg.norm(b, axis=0)).astype(self._kind) for _, b in modes]
        squares = reduce(np.add.outer, [numbers**2 for numbers, _ in modes])
        self._gains: Floats = (1 / (mass + stiffness * squares) - self._rest).astype(self._kind)

    def solve(self, loads: Floats) -> Floats:
        loads = loads.astype(self._kind, copy=False)
        spectrum = transformed([basis.T for basis in self._bases], loads)
        spectrum *= self._gains
        solution = transformed(self._bases, spectrum).reshape(loads.shape)
        if self._rest:
            solution += self._kind(self._rest) * loads
        return solution.astype(float, copy=False)
