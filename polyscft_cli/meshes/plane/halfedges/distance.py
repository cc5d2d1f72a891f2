"""Distances and nearest points to the true, curved edges of a mesh."""

from itertools import product
from math import factorial
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from polyscft_cli.arrays import Floats, Ints, ranges
from polyscft_cli.geometry.curves import CURVE_DEGREE, CURVE_NODES, curve_basis
from polyscft_cli.meshes.plane.halfedges.halfedge import Mesh
from polyscft_cli.meshes.plane.halfedges.outline import PIECES_PER_CURVE
from polyscft_cli.meshes.plane.halfedges.periodic import periods
from polyscft_cli.meshes.plane.halfedges.segment_tree import (
    Complexes,
    SegmentTree,
    as_complex,
    project_on_segment,
)

_POINTS_PER_PASS = 4096
_NEWTON_STEPS = 3
_TURN_PER_PIECE = 0.05
_SEARCHES: WeakKeyDictionary[Mesh, dict[object, "EdgeSearch"]] = WeakKeyDictionary()


class Nearest(NamedTuple):
    """For each query point, the nearest point of the edges: at the parameter `t` of `halfedge`."""

    distance: Floats
    halfedge: Ints
    t: Floats
    offset: Complexes
    """From the nearest point to the query point, as x + iy."""
    tangent: Complexes


def distance_to(mesh: Mesh, halfedges: Ints, points: Floats) -> Floats:
    """The distance from each point to the nearest of `halfedges` or of their periodic images."""
    if not len(halfedges):
        return np.full(len(points), np.inf)
    return edge_search(mesh, halfedges, with_images=True).nearest(points).distance


def edge_search(mesh: Mesh, halfedges: Ints, with_images: bool = False) -> "EdgeSearch":
    """It is kept as long as the mesh is, since it takes longer to build than most queries do."""
    periodic = with_images and bool(mesh.periodic)
    searches, key = _SEARCHES.setdefault(mesh, {}), (halfedges.tobytes(), periodic)
    if key not in searches:
        steps = [(0.0, -each, each) if each and periodic else (0.0,) for each in periods(mesh)]
        searches[key] = EdgeSearch(mesh, halfedges, as_complex(np.array(list(product(*steps)))))
    return searches[key]


class EdgeSearch:
    """Nearest-point search on halfedges, and on their copies shifted by `images`.

    Curves are cut into nearly straight pieces. A `SegmentTree` finds the candidate pieces, and
    Newton's method the nearest point on each.
    """

    def __init__(self, mesh: Mesh, halfedges: Ints, images: Complexes) -> None:
        shift = np.repeat(images, len(halfedges))
        halfedges = np.tile(halfedges, len(images))
        counts = _piece_counts(mesh)[halfedges]
        self._halfedge = np.repeat(halfedges, counts)
        self._index = ranges(np.zeros_like(counts), counts)
        self._count = np.repeat(counts, counts)
        self._series = _power_series(mesh, self._halfedge, self._index, self._count)
        self._series[0] += np.repeat(shift, counts)
        self._step = self._series[1:].sum(axis=0)
        # On [0, 1], |sᵏ − s| ≤ (k − 1)/4.
        self._deviation = np.arange(1, len(self._series) - 1) / 4 @ np.abs(self._series[2:])
        self._tree = SegmentTree(self._series[0], self._series[0] + self._step, self._deviation)
        self._round_off = 1e-13 * (np.abs(self._series[0]) + np.abs(self._step)).max()

    @property
    def deviation(self) -> float:
        """A bound on the distance of the curves from their chords here, and in `outline`."""
        return float(self._deviation.max() + self._round_off)

    def near(self, points: Floats, reach: float) -> Ints:
        """The indices of the points that may be within `reach` of an edge."""
        found = [
            start + np.unique(self._tree.within(part, np.full(len(part), reach))[0])
            for start, part in _chunks(points)
        ]
        return np.concatenate(found)

    def nearest(self, points: Floats) -> Nearest:
        if not np.isfinite(points).all():
            raise ValueError("points must be finite")
        parts = [self._nearest(part) for _, part in _chunks(points)]
        return Nearest(*map(np.concatenate, zip(*parts, strict=True)))

    def _nearest(self, points: Complexes) -> Nearest:
        query, pieces = self._tree.nearest_candidates(
            points, self._round_off + 1e-13 * np.abs(points)
        )
        series = self._series.take(pieces, axis=1)
        series[0] -= points[query]
        s = project_on_segment(-series[0], self._step[pieces])[0]
        away, tangent, bend = _evaluate(series, s)
        for _ in range(_NEWTON_STEPS if len(series) > 2 else 0):
            # Beyond the centre of curvature the distance is concave: go to an end instead.
            speed = np.abs(tangent) ** 2
            curvature = np.maximum(speed + (away * bend.conj()).real, 1e-9 * speed)
            s = np.clip(s - (away * tangent.conj()).real / curvature, 0, 1)
            away, tangent, bend = _evaluate(series, s)

        distance = np.abs(away)
        least = np.full(len(points), np.inf)
        np.minimum.at(least, query, distance)
        best = np.empty(len(points), np.int64)
        winners = np.flatnonzero(distance == least[query])
        best[query[winners]] = winners
        pieces = pieces[best]
        t = (self._index[pieces] + s[best]) / self._count[pieces]
        return Nearest(least, self._halfedge[pieces], t, -away[best], tangent[best])


def _chunks(points: Floats) -> list[tuple[int, Complexes]]:
    starts = range(0, max(len(points), 1), _POINTS_PER_PASS)
    return [(start, as_complex(points[start : start + _POINTS_PER_PASS])) for start in starts]


def _piece_counts(mesh: Mesh) -> Ints:
    """The number of pieces of each halfedge: a power of two, to match the chords of `outline`."""
    bend = np.linalg.norm(curve_basis(CURVE_NODES, 2) @ mesh.bulge, axis=-1).max(axis=1)
    needed = np.clip(bend / mesh.lengths[mesh.curved] / _TURN_PER_PIECE, 1, PIECES_PER_CURVE)
    counts = np.ones(len(mesh.origin), np.int64)
    counts[mesh.curved] = 2 ** np.ceil(np.log2(needed))
    return counts


def _power_series(mesh: Mesh, halfedges: Ints, index: Ints, count: Ints) -> Complexes:
    """Coefficients (powers, pieces) on [0, 1] of piece `index` of `count` of each halfedge."""
    rows = mesh.curve_index[halfedges]
    curved = rows >= 0
    series = np.zeros((CURVE_DEGREE + 1 if curved.any() else 2, len(halfedges)), complex)
    series[1] = as_complex(mesh.chords(halfedges)) / count
    series[0] = as_complex(mesh.points[mesh.origin[halfedges]]) + index * series[1]
    bulge = as_complex(mesh.bulge)[rows[curved]]
    starts = np.arange(PIECES_PER_CURVE) / PIECES_PER_CURVE
    for power in range(len(series)):
        weights = curve_basis(starts, power)[(index * PIECES_PER_CURVE // count)[curved]]
        scale = factorial(power) * count[curved].astype(float) ** power
        series[power, curved] += (weights * bulge).sum(axis=1) / scale
    return series


def _evaluate(series: Complexes, s: Floats) -> tuple[Complexes, Complexes, Complexes]:
    """Values with their first and second derivatives, by Horner's rule."""
    value, first, second = series[-1].copy(), np.zeros_like(series[0]), np.zeros_like(series[0])
    factor = s.astype(complex)
    for coefficient in series[-2::-1]:
        for total, term in ((second, first), (first, value), (value, coefficient)):
            total *= factor
            total += term
    return value, first, 2 * second
