"""The continuous symmetries of a container with its fields: shifts and turns that leave F alone."""

from functools import partial
from itertools import combinations

import numpy as np

from polyscft_cli.arrays import Floats
from polyscft_cli.frozen import frozen
from polyscft_cli.geometry.cell import Cell
from polyscft_cli.geometry.coordinates import CYLINDRICAL
from polyscft_cli.model.external import applied_field, jumping_fields
from polyscft_cli.model.spec import Spec
from polyscft_cli.scft.melt import Melt
from polyscft_cli.scft.pinning import changes_under, distinct_motions
from polyscft_cli.spaces.basis import Basis

_SAMPLES, _TOLERANCE = 1500, 1e-3
# A symmetry that is broken by more than this may hold a pattern with a true force.
_EXACT_TOLERANCE = 1e-6


@frozen(eq=False)
class Motion:
    """A shift along one periodic axis, or a turn about the centre in the plane of two axes.

    Its amount is an angle: 2π is a whole period, or a whole turn.
    """

    axes: tuple[int, ...]
    cell: Cell
    centre: Floats

    def moved(self, points: Floats, angle: float) -> Floats:
        points = points.copy()
        if len(self.axes) == 1:
            points[:, self.axes[0]] += angle / (2 * np.pi) * self.length
            return self.cell.wrapped(points)
        plane, cos, sin = list(self.axes), np.cos(angle), np.sin(angle)
        arms = points[:, plane] - self.centre[plane]
        points[:, plane] = self.centre[plane] + arms @ np.array([[cos, sin], [-sin, cos]])
        return points

    @property
    def length(self) -> float:
        """How far the outermost point travels over 2π."""
        extent = float(self.cell.sides[self.axes[0]])
        return extent if len(self.axes) == 1 else np.pi * extent

    def velocity(self, points: Floats) -> Floats:
        """As (axes, points), scaled to a largest speed of 1."""
        velocity, arms = np.zeros(points.T.shape), (points - self.centre).T
        if len(self.axes) == 1:
            velocity[self.axes[0]] = 1
            return velocity
        first, second = self.axes
        velocity[first], velocity[second] = -arms[second], arms[first]
        return velocity * (2 * np.pi / self.length)


def sample_points(discretization: Basis, count: int) -> Floats:
    """Up to so many points, spread at random over the container; always the same ones."""
    low, high = discretization.region.cell.bounds
    points = np.random.default_rng(0).uniform(low, high, (count, len(low)))
    return points[np.isfinite(discretization.evaluate(discretization.space.one[None], points)[0])]


def wall_points(discretization: Basis) -> Floats:
    """Some points on the solid boundary, if there is one."""
    points = discretization.region.boundary().solid.reshape(-1, discretization.dimension)
    return points[:: 1 + len(points) // _SAMPLES]


def applied_conditions(spec: Spec, discretization: Basis, points: Floats) -> Floats:
    """Rows of values that show all that acts on the melt: h, and where the grafts are."""
    rows = [applied_field(spec, discretization.region)(points)]
    for graft in spec.grafts.values():
        near = np.exp(-discretization.region.distance(graft.wall, points))
        rows.append(near * graft.density(points))
    return np.vstack(rows)


def _is_round(wall: Floats, bounds: Floats) -> bool:
    """A quick first test in one plane: whether the walls lie within the circle inside the box."""
    radii = np.linalg.norm(wall - bounds.mean(axis=0), axis=1)
    return bool(radii.max(initial=0) < 0.52 * np.ptp(bounds, axis=0).min())


def _about_centre(discretization: Basis, all_axes: list[tuple[int, ...]]) -> list[Motion]:
    space, centre = discretization.space, np.zeros(discretization.dimension)
    if any(len(axes) == 2 for axes in all_axes):
        centre = discretization.project(np.transpose) @ space.weights / space.volume
    return [Motion(axes, discretization.region.cell, centre) for axes in all_axes]


def _motions(spec: Spec, discretization: Basis, tolerance: float) -> list[Motion]:
    """Those among the shifts and turns about x, y and z that keep the walls, fields and grafts."""
    region, wall = discretization.region, wall_points(discretization)
    cell = region.cell
    free = np.flatnonzero(~cell.is_periodic).tolist()
    planes = [] if region.coordinates.is_radial else list(combinations(free, 2))
    planes = [plane for plane in planes if _is_round(wall[:, plane], cell.bounds[:, plane])]
    if not (candidates := [*((axis,) for axis in cell.periodic), *planes]):
        return []
    return _kept(spec, discretization, _about_centre(discretization, candidates), tolerance)


def _kept(
    spec: Spec, discretization: Basis, motions: list[Motion], tolerance: float
) -> list[Motion]:
    region, wall = discretization.region, wall_points(discretization)
    if not (len(wall) or spec.external or spec.walls or spec.grafts):
        return motions
    inside = sample_points(discretization, _SAMPLES)
    field = partial(applied_conditions, spec, discretization)
    # Points on the walls show a small notch, and those inside show any other change of shape.
    points, slack = np.vstack([wall, inside[:200]]), region.cell.sides.min()
    depths = region.distance("all", points) if len(wall) else None

    def moved(motion: Motion, points: Floats) -> Floats:
        # One radian is no multiple of any discrete symmetry.
        return region.coordinates.projected(region.coordinates.embedded(motion.moved(points, 1)))

    def is_symmetry(motion: Motion) -> bool:
        if depths is not None:
            gaps = region.distance("all", moved(motion, points)) - depths
            if np.abs(gaps).max() > tolerance * slack:
                return False
        before, after = field(inside), field(moved(motion, inside))
        return bool(np.abs(after - before).max() <= tolerance * np.abs(before).max())

    return list(filter(is_symmetry, motions))


def pinned_axes(spec: Spec, discretization: Basis) -> list[tuple[int, ...]]:
    """The `Motion.axes` of the container's exact symmetries, on this or any finer discretisation.

    The cells or the grid would pin a pattern against these motions; see `scft/pinning.py`.
    Euler's method is the paper's, and stays as it is.
    """
    if not spec.iteration.method.minimizes:
        return []
    # A pattern that could move leaves its print in a free surface, which then holds it.
    if discretization.relief is not None and discretization.relief.amplitudes.any():
        return []
    # The sample points might miss a small region in which a field differs.
    if jumping_fields(spec):
        return []
    return [motion.axes for motion in _motions(spec, discretization, _EXACT_TOLERANCE)]


def velocities(discretization: Basis, all_axes: list[tuple[int, ...]]) -> Floats | None:
    """As (motions, axes, unknowns). In a crystal, only the part that keeps its group."""
    if not (motions := _about_centre(discretization, all_axes)):
        return None
    found = np.array([discretization.project(motion.velocity) for motion in motions])
    if group := discretization.group:
        sides = discretization.region.cell.sides
        return sides[:, None] * group.free_shifts / sides @ found
    return found


@frozen(eq=False)
class Symmetries:
    motions: tuple[Motion, ...]
    velocities: tuple[Floats, ...]
    """The velocity u of each motion, as (axes, unknowns)."""

    @classmethod
    def of(cls, spec: Spec, discretization: Basis) -> "Symmetries":
        motions = tuple(_motions(spec, discretization, _TOLERANCE))
        return cls(motions, tuple(discretization.project(m.velocity) for m in motions))

    @classmethod
    def of_tilts(cls, spec: Spec, discretization: Basis) -> "Symmetries":
        """The turn of a ball of revolution about a level axis, which is a wave cos θ round z."""
        cell, motions = discretization.region.cell, []
        if discretization.region.coordinates == CYLINDRICAL and not cell.periodic:
            tilt = Motion((0, 1), cell, cell.centre * [0, 1])
            motions = _kept(spec, discretization, [tilt], _TOLERANCE)
        return cls(tuple(motions), tuple(discretization.project(m.velocity) for m in motions))

    def zero_modes(self, melt: Melt, exchange: Floats) -> Floats:
        """The changes u·∇w of the exchange fields, as rows that are orthonormal under E."""
        space, preconditioner = melt.space, melt.preconditioner
        if not self.motions:
            return np.zeros((0, len(exchange)))
        changes = changes_under(space, np.array(self.velocities), melt.rows(exchange))
        changes = changes.reshape(len(self.motions), -1)
        changes = distinct_motions(changes @ preconditioner.metric(changes).T)[1] @ changes
        if not len(changes):
            return changes
        gram = changes @ np.array([preconditioner.explicit(change) for change in changes]).T
        return np.linalg.inv(np.linalg.cholesky(gram)) @ changes
