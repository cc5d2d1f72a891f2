"""The stiffness of spectral hexahedra, which is applied in C and never assembled.

In a cell of n³ nodes, A = Dᵀ G D. D differentiates along one axis at a time, so a product takes
n⁴ operations where the cell's matrix would take n⁶ (Orszag, 1980).
"""

import numpy as np

from polyscft_cli.arrays import Bools, Floats, Ints, offsets_of
from polyscft_cli.linalg import native
from polyscft_cli.linalg.applied import AppliedMatrix
from polyscft_cli.linalg.native import (
    INT,
    POINTER,
    Struct,
    address,
    aligned,
    checked,
    deferred_lists,
    members,
)
from polyscft_cli.linalg.thread_pool import ThreadPool

HIGHEST_ORDER = 12
"""The highest for which the kernel is compiled."""
_RUNS_PER_THREAD = 2
_CONGRUENCE = 1e-12


class _Hexahedra(Struct):
    c_name = "Hexahedra"
    _fields_ = members(
        nodes=INT,
        derivative=POINTER,
        transposed=POINTER,
        slots=POINTER,
        dofs=POINTER,
        metrics=POINTER,
        metric_of=POINTER,
        first_dof=POINTER,
        least_dof=POINTER,
        pool=POINTER,
        run_count=INT,
        run_start=POINTER,
        deferred_start=POINTER,
    )


class _Gradients(Struct):
    c_name = "Gradients"
    _fields_ = members(
        **{"pool": POINTER, "nodes": INT, "cells": INT, "size": INT},
        **{"derivative": POINTER, "transposed": POINTER, "dofs": POINTER, "normals": POINTER},
    )


class SumFactorizedGradient:
    """`normals` (a, i, cells, n³) holds the mass of each node times ∂ξ_a/∂x_i."""

    def __init__(self, dofs: Ints, derivative: Floats, normals: Floats, pool: ThreadPool) -> None:
        self._size, self._pool, self._scratch = int(dofs.max()) + 1, pool, 6 * dofs.shape[1]
        self._struct = _Gradients(
            pool=pool.struct,
            nodes=len(derivative),
            cells=len(dofs),
            size=self._size,
            derivative=derivative,
            transposed=derivative.T,
            normals=normals,
            dofs=dofs.astype(np.int32),
        )

    def loads(self, functions: Floats) -> Floats:
        """From rows of functions to M times their derivatives, as (axes, rows, unknowns)."""
        functions, loads = checked(functions, self._size), np.empty((3, len(functions), self._size))
        self._pool.prepare(self._scratch)
        arrays = address(functions), address(loads)
        native.kernels.gradient_loads(self._struct.address, len(functions), *arrays)
        return loads

    def adjoint(self, vectors: Floats) -> Floats:
        """The transpose of that for one function: from (axes, unknowns) to loads."""
        vectors, loads = checked(vectors.reshape(3, -1), self._size), np.empty(self._size)
        self._pool.prepare(self._scratch)
        native.kernels.gradient_adjoint(self._struct.address, address(vectors), address(loads))
        return loads


def sum_factorized_stiffness(
    dofs: Ints, derivative: Floats, metrics: Floats, pool: ThreadPool, single: bool = False
) -> AppliedMatrix:
    """`dofs` (cells, n³) numbers the unknowns in the order in which the cells first use them.

    Those inside a cell are its own.
    `derivative` (n, n) differentiates the values along a line, and `metrics` (cells, n³, 6) holds
    the upper triangle of G, row by row.
    """
    kernels, suffix = native.kernels, "_single" * single
    size, count = int(dofs.max()) + 1, dofs.shape[1]
    lanes, real = getattr(kernels, f"hexahedra_lanes{suffix}")(), np.float32 if single else float
    if len(derivative) > HIGHEST_ORDER + 1:
        raise ValueError(f"no kernel for lines of {len(derivative)} nodes")
    nodes, batches = len(derivative), -(-len(dofs) // lanes)
    is_inside = np.pad(np.ones([nodes - 2] * 3, bool), 1).ravel()
    places, by_batch, first_dof = _laid_out(dofs, is_inside, lanes)
    by_lane, metric_of = _distinct_batches(metrics, batches, lanes, single)
    slots = np.argsort(~is_inside, kind="stable")

    runs = _RUNS_PER_THREAD * pool.threads if pool.threads > 1 else 1
    run_start = batches * np.arange(runs + 1) // runs
    own_first = np.repeat(first_dof[run_start[:-1]], np.diff(run_start))
    deferred = offsets_of((by_batch < own_first[:, None, None]).sum(axis=(1, 2)))
    struct = _Hexahedra(
        nodes=nodes,
        derivative=even_and_odd(derivative).astype(real),
        transposed=even_and_odd(derivative.T).astype(real),
        slots=(slots + slots // nodes**2).astype(np.int32),
        dofs=by_batch,
        metrics=by_lane,
        metric_of=np.append(metric_of, 0),
        first_dof=first_dof,
        least_dof=by_batch.min(axis=(1, 2)).astype(np.int64),
        pool=pool.struct,
        run_count=runs,
        run_start=run_start,
        deferred_start=deferred[run_start] + np.arange(runs + 1),
    )
    scratch, spare = 3 * (count + nodes) * lanes, deferred_lists(runs, int(deferred[-1]))
    kernel = getattr(kernels, f"hexahedra_multiply{suffix}")
    layout = int(first_dof[-1]), places
    return AppliedMatrix(size, kernel, struct, pool, scratch, single, layout, spare.size)


def _laid_out(dofs: Ints, is_inside: Bools, lanes: int) -> tuple[Ints, np.ndarray, Ints]:
    """The place of each unknown in the kernel's vectors, and its `dofs` and `first_dof`.

    Gathering and scattering would take half the kernel's time, which the nodes inside a cell spare.
    """
    batch, lane = np.divmod(np.arange(len(dofs)), lanes)
    inner, outer, batches = dofs[:, is_inside], dofs[:, ~is_inside], batch[-1] + 1
    shared, first = np.unique(outer, return_index=True)
    owners, block = batch[first // outer.shape[1]], lanes * inner.shape[1]
    first_dof = offsets_of(block + np.bincount(owners, minlength=batches))
    places = np.empty(dofs.max() + 1, np.int64)
    places[shared] = np.arange(len(shared)) + block * (owners + 1)
    places[inner] = (first_dof[batch] + lane)[:, None] + np.arange(0, block, lanes)
    # Spare lanes repeat the last cell's faces, with a metric of zero.
    padded = np.pad(places[outer], [(0, batches * lanes - len(dofs)), (0, 0)], "edge")
    by_batch = padded.reshape(batches, lanes, -1).swapaxes(1, 2).astype(np.int32, order="C")
    return places, by_batch, first_dof


def _distinct_batches(
    metrics: Floats, batches: int, lanes: int, single: bool
) -> tuple[Floats, Ints]:
    """Each different batch of metrics (nodes, 6, lanes) once, and the one that each batch uses.

    The layers of an extruded shape repeat, so that its metrics need not come from main memory.
    """
    # Cells are told apart by two fixed random sums of their metrics.
    probes = np.random.default_rng(0).random((metrics[0].size, 2))
    sums = np.zeros((batches * lanes, 2))
    sums[: len(metrics)] = np.log1p(np.abs(metrics.reshape(len(metrics), -1) @ probes))
    keys = np.rint(sums / _CONGRUENCE).reshape(batches, -1)
    _, first, metric_of = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    by_lane = aligned(len(first) * lanes * metrics[0].size, zeroed=True, single=single)
    by_lane = by_lane.reshape(len(first), -1, 6, lanes)
    for lane, cells in enumerate(lanes * first + np.arange(lanes)[:, None]):
        by_lane[cells < len(metrics), ..., lane] = metrics[cells[cells < len(metrics)]]
    return by_lane, metric_of.ravel().astype(np.int64)


def even_and_odd(derivative: Floats) -> Floats:
    """How the first half of the rows acts on the even part of a line, and on the odd part."""
    rows = (len(derivative) + 1) // 2
    left, right = derivative[:rows, :rows], derivative[:rows, ::-1][:, :rows]
    return np.array([left + right, left - right]) / 2
