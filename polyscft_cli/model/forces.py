"""The change of F under any small displacement u of the melt, from one pass along the chains.

F is stationary in the fields, so these may ride along with u. The diffusion equation then leaves

    V δF = ∫ (e − ⟨e⟩) ∇·u − ½ Σ b² ∇φ·∇(∇·u) − 2 Σ b² ∫ ∇q·∇u·∇q† ds + Σ φ δh,

where the sums are over the blocks, and q q† is scaled to the block's density φ. The density e holds
the explicit terms of H, less 1 − k/2 times the number of joints at which k blocks meet. The third
term is the local form of `scft/stress.py`. δh is the change of a point's applied field.
"""

from collections import Counter

import numpy as np

from polyscft_cli.arrays import Bools, Floats
from polyscft_cli.contour.protocols import NodalSpace
from polyscft_cli.geometry.maps import Forces
from polyscft_cli.model.model import Model
from polyscft_cli.model.profile import Profile
from polyscft_cli.scft.melt import Melt
from polyscft_cli.solvers.problem import Evaluation

_STEP = 1e-5
_FAINTEST = 1e-6


def shape_forces(model: Model, at: Evaluation, tolerance: float) -> Forces:
    """Without the surface tension. The melt may have no grafts, and its fields no jumps."""
    basis, space = model.discretization, model.space
    isotropic, tensor = _stress_loads(model.melt, at, tolerance, basis.dimension)
    stresses = tensor + np.multiply.outer(np.eye(basis.dimension), isotropic)
    loads = np.vstack([*stresses, isotropic, at.chains.loads.sum(axis=0)]) / space.volume
    points, weights = basis.lumped(loads)
    of_stress, (pressure,), amounts = np.split(
        weights, [basis.dimension**2, basis.dimension**2 + 1]
    )
    if isinstance(space, NodalSpace):
        # The nodes cannot integrate the strain of a short wave, but can that of its interpolant.
        pulls = [space.gradient_adjoint(space.solve_mass(row / space.volume)) for row in stresses]
        in_melt = Forces(points, np.transpose(pulls))
    else:
        hoop = pressure if basis.region.coordinates.is_radial else None
        in_melt = Forces.of_stresses(points, of_stress.T.reshape(-1, *stresses.shape[:2]), hoop)
    by_monomer = dict(zip(model.melt.mixture.monomers, amounts, strict=True))
    return Forces.joined([in_melt, *_field_forces(model, points, by_monomer)])


def joint_term(melt: Melt, at: Evaluation) -> Floats:
    """Σ ρ_j (1 − k_j/2), with ρ_j the number density of a joint at which k_j blocks meet."""
    total, joints = np.zeros(melt.space.size), melt.chains.joint_densities(at.chains)
    for species, own in zip(melt.mixture.species, joints, strict=True):
        arms = Counter(joint for block in species.blocks for joint in block.joints)
        total += sum((1 - arms[joint] / 2) * density for joint, density in own.items())
    return total


def _stress_loads(
    melt: Melt, at: Evaluation, tolerance: float, dimension: int
) -> tuple[Floats, Floats]:
    """The loads that multiply ∇·u, and those that multiply ∇u, as (axes, axes, unknowns)."""
    space, modes = melt.space, melt.modes
    variables = melt.rows(np.concatenate([at.exchange, at.pressure]))
    density = -modes.directions @ melt.mixture.composition @ variables - joint_term(melt, at)
    isotropic = space.mass @ density
    isotropic += space.field_adjoint(modes.curvatures[:, None] * variables, variables) / 2
    isotropic -= isotropic @ space.one / space.volume * space.weights

    tensor = np.zeros((dimension, dimension, space.size))
    fields, shifts = melt.fields(at.exchange, at.pressure), at.chains.lowest_rates
    for block, fraction, *pair in melt.chains.block_products(fields, shifts, tolerance):
        if not block.diffusivity:
            continue
        left, right = _fewest_rows(pair[0], pair[1], 0.1 * tolerance)
        product = space.field_adjoint(left, right)
        factor = block.diffusivity * fraction * space.volume / (product @ space.one)
        isotropic -= factor / 2 * (space.stiffness @ space.solve_mass(product))
        ours, theirs = (
            [space.solve_mass(np.ascontiguousarray(part)) for part in space.gradient_loads(rows)]
            for rows in (left, right)
        )
        tensor -= factor * np.array([[space.field_adjoint(a, b) for b in theirs] for a in ours])
    return isotropic, tensor + tensor.swapaxes(0, 1)


def _fewest_rows(left: Floats, right: Floats, tolerance: float) -> tuple[Floats, Floats]:
    """The singular value decomposition of Σ u(r) v(r′), without its smallest terms."""
    (ours, first), (theirs, second) = np.linalg.qr(left.T), np.linalg.qr(right.T)
    before, values, after = np.linalg.svd(first @ second.T)
    kept = np.flatnonzero(values > tolerance * values[0])
    return (before[:, kept] * values[kept]).T @ ours.T, after[kept] @ theirs.T


def _field_forces(model: Model, points: Floats, amounts: dict[str, Floats]) -> list[Forces]:
    """The distance d to a wall changes by ∇d · (u − u′), with u′ at the wall's nearest point."""
    spec, region, forces = model.spec, model.discretization.region, list[Forces]()
    steps = _STEP * np.eye(points.shape[1])

    def energies(strengths: dict[str, Profile], chosen: Bools, step: Floats) -> Floats:
        places, bounds = points[chosen] + step, region.cell.bounds
        return np.sum([amounts[n][chosen] * own(places, bounds) for n, own in strengths.items()], 0)

    for wall, given in [(None, spec.external), *((n, w.strengths) for n, w in spec.walls.items())]:
        if not (strengths := {name: own for name, own in given.items() if name in amounts}):
            continue
        reach = spec.walls[wall].range if wall else np.inf
        offsets = region.offsets(wall, points) if wall else 0 * points
        decay = np.exp(-(offsets**2).sum(axis=1) / (2 * reach**2))
        near = decay > _FAINTEST
        if any(own.variables for own in strengths.values()):
            slopes = [energies(strengths, near, s) - energies(strengths, near, -s) for s in steps]
            forces.append(Forces(points[near], (np.array(slopes) * decay[near] / (2 * _STEP)).T))
        if wall:
            pulls = (energies(strengths, near, 0 * steps[0]) * decay[near] / reach**2)[
                :, None
            ] * offsets[near]
            forces += [Forces(points[near], -pulls), Forces(points[near] - offsets[near], pulls)]
    return forces
