"""How measurements J answer a displacement of a wall, at every point of it at once.

If the wall moves outwards by v, the free energy changes by Hadamard's formula

    δF = (1/V) [∮ v (L − ⟨L⟩) dS + ∫ φ·δh dV],    L = e(w) − Σ ρ_j (1 − k_j/2) + ½ ∇² Σ b² φ.

Here e is the explicit part of H per volume, ρ_j the number density of a joint of k_j blocks, and
δh the change of the wall's field, which moves with it. The derivatives by v and by the ε of a field
that adds εJ to F commute. So δJ is the change of δF along the response to that field, in which
δe = −φ·δw. That takes one solve for each J, and no new mesh.

`model/forces.py` has δF as an integral over the volume, which needs a displacement inside as well.
"""

from collections.abc import Sequence

import numpy as np

from polyscft_cli.analysis.response.derivatives import adjoints
from polyscft_cli.analysis.response.functionals import Functionals
from polyscft_cli.arrays import Floats
from polyscft_cli.chemistry.mixture import Mixture
from polyscft_cli.geometry.curves import gauss_rule
from polyscft_cli.model.forces import joint_term
from polyscft_cli.run.response.linearization import Linearization
from polyscft_cli.solvers.hessian import DIFFERENCE_ERROR, STEP
from polyscft_cli.solvers.pressure import max_norm
from polyscft_cli.solvers.problem import Evaluation

_DEPTHS, _REACH = 8, 4.0
"""A wall's field is integrated at so many depths, to this many ranges."""
_LAYERS_PER_RG = 2.5
_BLUR = 0.04
"""In Rg. In the plane the projection of a sharp g ripples as far as the wall; this removes that."""
_LAPLACIAN_GAIN = 100
"""About how much the term in ∇² magnifies the error of a response."""


def follows_wall(state: Linearization, functionals: Functionals, wall: str) -> bool:
    """Whether the formula holds: not for grafts, sides that relax, or a domain on that wall."""
    spec, pattern = state.model.spec, functionals.pattern
    measured = pattern.order[[row.domain for row in functionals.rows]]
    return not (spec.grafts or spec.relax or pattern.touches[wall][measured].any())


def wall_gradients(
    state: Linearization,
    functionals: Functionals,
    wall: str,
    loops: Sequence[Floats],
    tolerance: float,
) -> Floats:
    """G, as (rows, points), with δJ = G @ v. Raises `NoResponse`.

    `loops` holds dense points round the wall in the plane, with the melt on their left. In three
    dimensions the wall is their extrusion.
    """
    spec, basis = state.model.spec, state.model.discretization
    changes = _changes(state, functionals, tolerance)

    def summed(values: Floats, weights: Floats) -> Floats:
        return np.asarray((values.reshape(-1, *weights.shape) * weights).sum(axis=(1, 2)))

    points, areas = _sheets(state, loops, np.zeros(1))
    gradients = summed(basis.evaluate(changes[:, 0], points, extend=True), areas)
    for name in sorted({wall, "all"} & spec.walls.keys()):
        field, (t, weights) = spec.walls[name], gauss_rule(_DEPTHS)
        depths = _REACH * field.range * t
        points, areas = _sheets(state, loops, depths)
        ranges = basis.region.distance(name, points).reshape(areas.shape) / field.range
        pulls = areas * ranges * np.exp(-(ranges**2) / 2) * _REACH * weights[:, None, None]
        # Beyond the middle of the container, another part of the wall is nearer.
        pulls *= ranges > 0.9 * _REACH * t[:, None, None]
        for row, monomer in enumerate(spec.mixture.monomers, start=1):
            if strength := field.strengths.get(monomer):
                values = np.nan_to_num(basis.evaluate(changes[:, row], points))
                gradients -= summed(values * strength(points, basis.region.cell.bounds), pulls)
    return gradients / state.model.space.volume


def _sheets(state: Linearization, loops: Sequence[Floats], depths: Floats) -> tuple[Floats, Floats]:
    """Points under the wall, and as (depths, layers, points) the areas that they stand for.

    A taper scales a displacement, and the areas hold that factor too.
    """
    region, top = state.model.discretization.region, state.model.spec.container.top_scale or 1
    cell, rises, shares, height = region.cell, np.zeros(1), np.ones(1), 1.0
    if cell.dimension == 3:
        height = float(cell.sides[2])
        rises, shares = gauss_rule(2 + int(_LAYERS_PER_RG * height))
    scales, points, areas = (1 + (top - 1) * rises)[:, None], [], []
    for loop in (each @ [1, 1j] for each in loops):
        chords = np.roll(loop, -1) - np.roll(loop, 1)
        tangents = chords / abs(chords)
        sheets = scales * loop + 1j * tangents * depths[:, None, None]
        lengths = ((np.roll(sheets, -1, -1) - np.roll(sheets, 1, -1)) / tangents).real.clip(0) / 2
        heights = np.broadcast_to(height * rises[:, None], sheets.shape)
        points.append(np.stack([sheets.real, sheets.imag, heights][: cell.dimension], axis=-1))
        areas.append(lengths * scales * height * shares[:, None])
    places = cell.wrapped(np.concatenate(points, axis=2).reshape(-1, cell.dimension))
    weights = np.concatenate(areas, axis=2)
    return places, weights * region.coordinates.weight(places).reshape(weights.shape)


def _changes(state: Linearization, functionals: Functionals, tolerance: float) -> Floats:
    """For each J, the unknowns of δL − ⟨δL⟩ and then of each δφ, along the response."""
    melt, space, at = state.model.melt, state.model.space, state.at
    shares = np.isin(melt.mixture.monomers, functionals.pattern.monomers)
    before, densities, found = _chain_terms(state, at), at.chains.densities, []
    gain = _LAPLACIAN_GAIN if _stiffnesses(melt.mixture).any() else 1
    responses = adjoints(state, functionals, tolerance / gain)
    for vector, load in zip(responses, functionals.loads(), strict=True):
        applied = np.outer(shares, space.volume * space.solve_mass(load[None]))
        fields = applied + melt.modes.directions.T @ melt.rows(vector)
        step = STEP / (max_norm(fields) or 1)
        exchange, _, pressure = state.response.parts(step * vector)
        moved = melt.with_field(step * applied).evaluate(
            at.exchange + exchange, at.pressure + pressure, at, DIFFERENCE_ERROR
        )
        local = (_chain_terms(state, moved) - before) / step
        local -= space.solve_mass(space.field_adjoint(densities, fields))
        mean = local @ space.weights / space.volume
        found.append([local - mean * space.one, *((moved.chains.densities - densities) / step)])
    changes = np.array(found)
    if state.model.discretization.dimension == 2:
        smoother = space.helmholtz(1, _BLUR**2)
        for _ in range(2):
            changes[:, 0] = smoother.solve(space.mass @ np.ascontiguousarray(changes[:, 0]))
    return changes


def _stiffnesses(mixture: Mixture) -> Floats:
    """b² for each species and monomer, less the largest. Σφ is constant, so that changes no ∇²."""
    squares = np.outer([not s.is_solvent for s in mixture.species], mixture.segment_lengths) ** 2
    return np.asarray(squares - squares.max())


def _chain_terms(state: Linearization, at: Evaluation) -> Floats:
    """L − e."""
    melt, space = state.model.melt, state.model.space
    stiff = space.solve_mass(np.tensordot(_stiffnesses(melt.mixture), at.chains.loads, 2))
    return np.asarray(-joint_term(melt, at) - space.solve_mass(space.stiffness @ stiff) / 2)
