"""The stiffness of spectral hexahedra that are the cells of a plane section times layers.

It is A_section ⊗ M_height + M_section ⊗ A_height. Every level has the same section, so neighbouring
levels share a vector, and no number is gathered or scattered by itself.
"""

import numpy as np

from polyscft_cli.arrays import Floats, Ints, offsets_of
from polyscft_cli.frozen import frozen
from polyscft_cli.linalg import native
from polyscft_cli.linalg.applied import AppliedMatrix
from polyscft_cli.linalg.native import INT, POINTER, Struct, members
from polyscft_cli.linalg.sum_factorization import even_and_odd
from polyscft_cli.linalg.thread_pool import ThreadPool

_POINTS_TOGETHER = 8
# Spare lanes take time and memory in every Lanczos vector. With more, `hexahedra.c` is as fast.
_MOST_LANES_PER_LEVEL = 1.7


@frozen(eq=False)
class Extrusion:
    """Each unknown lies at one of the section's `points`, on one of the `levels`."""

    points: Ints
    levels: Ints
    cells: Ints
    """(quadrilaterals, n, n): the point at each node."""
    metrics: Floats
    """(quadrilaterals, n, n, 3): the entries xx, xy and yy of G, for A_section = Dᵀ G D."""
    areas: Floats
    """The diagonal of M_section."""
    heights: Floats
    """The diagonal of M_height."""
    stiffness: Floats
    """A_height."""


class _Extrusion(Struct):
    c_name = "Extrusion"
    _fields_ = members(
        **{"pool": POINTER, "nodes": INT, "cells": INT, "points": INT, "slabs": INT},
        **{"derivative": POINTER, "transposed": POINTER, "dofs": POINTER, "metrics": POINTER},
        **{"areas": POINTER, "heights": POINTER},
        **{"column_start": POINTER, "sources": POINTER, "columns": POINTER},
    )


def extruded_stiffness(
    extrusion: Extrusion, derivative: Floats, pool: ThreadPool, single: bool = False
) -> AppliedMatrix | None:
    """None if the levels are too few to fill the vectors."""
    suffix, real = "_single" * single, np.float32 if single else float
    lanes, levels = getattr(native.kernels, f"hexahedra_lanes{suffix}")(), len(extrusion.heights)
    spare_levels, spare_points = -levels % lanes, -len(extrusion.areas) % _POINTS_TOGETHER
    if levels + spare_levels > _MOST_LANES_PER_LEVEL * levels:
        return None
    points = len(extrusion.areas) + spare_points

    def first_places(level: Ints) -> Ints:
        return level // lanes * lanes * points + level % lanes

    stiffness = _rounded(extrusion.stiffness) if single else extrusion.stiffness
    by_slab = np.pad(stiffness, [(0, spare_levels), (0, 0)]).reshape(-1, lanes, levels)
    slab, source = np.nonzero(by_slab.any(axis=1))
    struct = _Extrusion(
        pool=pool.struct,
        nodes=len(derivative),
        cells=len(extrusion.cells),
        points=points,
        slabs=len(by_slab),
        derivative=even_and_odd(derivative).astype(real),
        transposed=even_and_odd(derivative.T).astype(real),
        dofs=extrusion.cells.astype(np.int32),
        metrics=extrusion.metrics.astype(real),
        areas=np.pad(extrusion.areas, (0, spare_points)).astype(real),
        heights=np.pad(extrusion.heights, (0, spare_levels)).astype(real),
        column_start=offsets_of(np.bincount(slab, minlength=len(by_slab))),
        sources=first_places(source),
        columns=by_slab[slab, :, source].astype(real),
    )
    places = first_places(extrusion.levels) + lanes * extrusion.points
    kernel = getattr(native.kernels, f"extrusion_multiply{suffix}")
    scratch, length = 2 * len(derivative) ** 2 * lanes, (levels + spare_levels) * points
    return AppliedMatrix(len(places), kernel, struct, pool, scratch, single, (length, places))


def _rounded(stiffness: Floats) -> Floats:
    """To single precision, with rows that still sum to 0. Any rest would act as a field."""
    unit = 2 * float(np.spacing(np.float32(np.abs(stiffness).max())))
    rounded = unit * np.rint((stiffness + stiffness.T) / (2 * unit))
    return np.asarray(rounded - np.diag(rounded.sum(axis=1)))
