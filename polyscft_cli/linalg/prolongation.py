"""The interpolation P from hexahedra of order 1 or 2 to those of a higher order, and Pᵀ."""

import numpy as np

from polyscft_cli.arrays import Floats, Ints
from polyscft_cli.linalg import native
from polyscft_cli.linalg.applied import part_count
from polyscft_cli.linalg.native import INT, POINTER, Struct, address, checked, members
from polyscft_cli.linalg.thread_pool import ThreadPool


class _Prolongation(Struct):
    c_name = "Prolongation"
    _fields_ = members(
        **{"pool": POINTER, "parts": INT, "cells": INT, "nodes": INT, "low_nodes": INT},
        **dict.fromkeys(("line", "line_transposed", "square", "square_transposed"), POINTER),
        **{"first_dof": POINTER, "node_of": POINTER},
    )


class Prolongation:
    """Both numberings are (cells, nodes), and `dofs` is in the order of first use.

    `line` (n, 2 or 3) holds the low basis at the n fine nodes of a line.
    """

    def __init__(self, dofs: Ints, low_dofs: Ints, line: Floats, pool: ThreadPool) -> None:
        cell_of, node_of = np.divmod(np.unique(dofs, return_index=True)[1], dofs.shape[1])
        self._size, self._low_dofs, self._pool = len(node_of), low_dofs, pool
        self._scratch, square = dofs.shape[1] + 3 * len(line) ** 2, np.kron(line, line)
        self._struct = _Prolongation(
            pool=pool.struct,
            parts=part_count(pool, self._size),
            cells=len(dofs),
            nodes=len(line),
            low_nodes=line.shape[1],
            line=line,
            line_transposed=line.T,
            square=square,
            square_transposed=square.T,
            first_dof=np.searchsorted(cell_of, np.arange(len(dofs) + 1)),
            node_of=node_of.astype(np.int32),
        )

    def _transfer(self, fine: Floats, nodal: Floats, is_transposed: bool) -> None:
        self._pool.prepare(self._scratch)
        native.kernels.prolongation(
            self._struct.address, *map(address, (fine, nodal)), is_transposed
        )

    def restricted(self, loads: Floats) -> Floats:
        """Pᵀ loads."""
        nodal = np.empty(self._low_dofs.shape)
        self._transfer(checked(loads, self._size), nodal, True)
        return np.bincount(self._low_dofs.ravel(), nodal.ravel()).astype(float, copy=False)

    def add(self, low: Floats, to: Floats) -> None:
        """P low, to a contiguous vector."""
        assert to.shape == (self._size,) and to.dtype == float
        self._transfer(to, low[self._low_dofs], False)
