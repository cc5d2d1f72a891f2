"""Where the blocks of a matrix lie, one for each cell."""

import numpy as np

from polyscft_cli.arrays import Ints
from polyscft_cli.linalg.layout import CellLayout
from polyscft_cli.linalg.thread_pool import ThreadPool
from polyscft_cli.meshes.solid.mesh import SolidMesh


def cell_layout(mesh: SolidMesh, dofs: Ints, threads: int | ThreadPool = 1) -> CellLayout:
    cells, nodes = dofs.shape
    centres = mesh.cells.corner_points.mean(axis=1)
    starts = nodes * np.arange(cells + 1)
    return CellLayout(int(dofs.max()) + 1, starts, dofs.ravel(), centres, np.arange(cells), threads)
