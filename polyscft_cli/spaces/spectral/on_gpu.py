"""Which spectral spaces find their propagators on the GPU, and the lines that it gets of them."""

from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np

from polyscft_cli.arrays import Floats
from polyscft_cli.linalg.gpu.lines import GpuLines
from polyscft_cli.linalg.gpu.recurrence import GpuWorkspace
from polyscft_cli.machine import Hardware
from polyscft_cli.spaces.spectral.grid import Grid
from polyscft_cli.spaces.spectral.space_group import distinct_lines

FEWEST_UNKNOWNS = 8000
"""With fewer, one core takes a step of Lanczos in less time than it takes to send it."""


def uses_gpu(hardware: Hardware, size: int) -> bool:
    return hardware.gpu and size >= FEWEST_UNKNOWNS


def gpu_workspace(
    hardware: Hardware,
    grid: Grid,
    matrices: Sequence[Floats],
    mass: Floats,
    lines: Callable[[], GpuLines],
) -> GpuWorkspace | None:
    """`matrices` are the stiffness along each axis, and `mass` is that of each unknown."""
    if not uses_gpu(hardware, len(mass)):
        return None
    return GpuWorkspace(lines, matrices, float(grid.spacings.prod()), mass)


@lru_cache(maxsize=2)
def all_lines(counts: tuple[int, ...]) -> GpuLines:
    """They are kept, since a box that relaxes has a new space for each of its sizes."""
    grid = Grid.of(np.ones(len(counts)), counts, ())
    return GpuLines(*zip(*distinct_lines(grid, []), strict=True))
