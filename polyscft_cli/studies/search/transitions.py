"""Where the lowest state changes between two neighbouring points."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from polyscft_cli.frozen import frozen
from polyscft_cli.studies.search.states import Point, State

_MOST_INSERTED = 8


@dataclass(eq=False)
class GridEdge:
    """Two of the user's points that differ in one number, with those inserted between them."""

    key: str
    points: list[Point]
    """By rising value."""
    may_split: bool

    def place(self, point: Point) -> float:
        return point.member.values[self.key]

    @property
    def length(self) -> float:
        return self.place(self.points[-1]) - self.place(self.points[0])


@frozen(eq=False)
class Transition:
    edge: GridEdge
    before: State
    after: State
    """The lowest states at two neighbouring points of the edge."""
    place: float
    interpolation_error: float
    energy_error: float = 0.0
    """How far the estimated errors of both free energies could move it."""
    is_crossing: bool = False
    """Whether both states exist on both sides. If not, one ends there or turns into the other."""

    @property
    def uncertainty(self) -> float:
        return self.interpolation_error + self.energy_error

    @property
    def span(self) -> list[Point]:
        """Its two points, and any between them that have no converged state."""
        points = self.edge.points
        return points[points.index(self.before.point) : points.index(self.after.point) + 1]

    def next_place(self, precision: float) -> float | None:
        """Where to insert a point, unless the place is known to this share of the edge."""
        edge = self.edge
        is_known = self.interpolation_error <= max(precision * edge.length, self.energy_error)
        if is_known or not edge.may_split or len(edge.points) >= 2 + _MOST_INSERTED:
            return None
        return round(self.place, 3 - math.floor(math.log10(edge.length)))


def transitions(edge: GridEdge, branches: Mapping[State, list[State]]) -> list[Transition]:
    lowest = [point.ranked()[0] for point in edge.points if point.ranked()]
    changes = [pair for pair in pairwise(lowest) if branches[pair[0]] is not branches[pair[1]]]
    return [_located(edge, before, after, branches) for before, after in changes]


def _located(
    edge: GridEdge, before: State, after: State, branches: Mapping[State, list[State]]
) -> Transition:
    """By interpolating the difference in F, or else in the middle of the interval."""
    first, second = (
        {state.point: state for state in branches[end] if state.converged}
        for end in (before, after)
    )
    gaps = {
        edge.place(point): first[point].energy - second[point].energy
        for point in edge.points
        if point in first and point in second
    }
    low, high = edge.place(before.point), edge.place(after.point)
    if low not in gaps or high not in gaps or gaps[low] == gaps[high]:
        return Transition(edge, before, after, (low + high) / 2, (high - low) / 2)
    slope = (gaps[high] - gaps[low]) / (high - low)
    place = low - gaps[low] / slope
    error = min(place - low, high - place)
    if others := [x for x in gaps if x not in (low, high)]:
        # The next term of Newton's interpolation, doubled for safety.
        third = min(others, key=lambda x: abs(x - place))
        curvature = ((gaps[third] - gaps[high]) / (third - high) - slope) / (third - low)
        error = min(2 * abs(curvature * (place - low) * (high - place) / slope), high - low)
        # That parabola changes its sign between the two as well, and lies closer to the truth.
        ends = gaps[low], slope - curvature * (high - low), curvature
        roots = low + np.polynomial.polynomial.polyroots(ends).real
        place = float(roots[np.abs(roots - (low + high) / 2).argmin()])
    pairs = ((first[point], second[point]) for point in (before.point, after.point))
    noise = max(a.error + b.error for a, b in pairs) / abs(slope)
    return Transition(edge, before, after, place, error, noise, is_crossing=True)
