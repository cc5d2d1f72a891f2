"""The derivatives of measurements J by numbers p of the input.

With L = ∂∇H/∂p and b = ∂J/∂(fields), the response of the fields adds −b · ∇²H⁻¹ L to dJ/dp.
The Hessian is symmetric, so it takes one solve for each p, or one for each J (the adjoint method).
"""

from collections.abc import Sequence

import numpy as np

from polyscft_cli.analysis.response.functionals import Functionals, Measured
from polyscft_cli.arrays import Floats
from polyscft_cli.run.response.free_wall import SurfaceResponse
from polyscft_cli.run.response.linearization import Linearization
from polyscft_cli.run.response.variation import Variation, slips
from polyscft_cli.solvers.hessian import DIFFERENCE_ERROR

_TOLERANCE = 3e-4


def jacobian(
    state: Linearization,
    functionals: Functionals,
    variations: Sequence[Variation],
    tolerance: float = _TOLERANCE,
) -> Floats:
    """dJ/dp as (rows, variations), in Rg. Raises `NoResponse`, as at a fold."""
    rows = functionals.rows
    if not (rows and variations):
        return np.zeros((len(rows), len(variations)))
    if state.model.spec.surface:
        variations = list(map(SurfaceResponse(state).followed, variations))
    if solves(functionals) >= len(variations):
        return following(state, functionals, variations, responses(state, variations, tolerance))
    loads = np.array([state.load(each.direct, each.forces) for each in variations])
    return (
        _direct(state, functionals, variations) + adjoints(state, functionals, tolerance) @ loads.T
    )


def solves(functionals: Functionals) -> int:
    """How many the adjoint method takes."""
    return len({_source(row) for row in functionals.rows})


def responses(
    state: Linearization, variations: Sequence[Variation], tolerance: float = _TOLERANCE / 3
) -> Floats:
    """The change of the unknowns with each number, as vectors of the `Response`."""
    return np.array(
        [
            state.response.solve(
                state.load(each.direct, each.forces), tolerance, DIFFERENCE_ERROR / abs(each.step)
            )
            for each in variations
        ]
    )


def following(
    state: Linearization, functionals: Functionals, variations: Sequence[Variation], changes: Floats
) -> Floats:
    """The `jacobian`, from the `responses`."""
    shares = _shares(state, functionals)
    fractions = np.array([shares @ state.response.density_change(each) for each in changes])
    total = _direct(state, functionals, variations) + functionals.changes(fractions)
    if state.response.parts(changes)[1].any():
        total += np.column_stack([functionals.carried(state.velocity(each)) for each in changes])
    return total


def interface_speeds(
    state: Linearization, functionals: Functionals, variation: Variation, change: Floats
) -> Floats:
    """How fast each point of the contour moves outwards, from one of the `responses`."""
    contour, shares = functionals.contour, _shares(state, functionals)
    fraction = shares @ (variation.direct + state.response.density_change(change))
    rises = contour.regions.basis.evaluate(fraction[None], contour.places, extend=True)[0]
    rises += slips([variation], shares @ state.at.chains.densities, contour.places)[0]
    velocities = variation.velocity(contour.places) + state.velocity(change)(contour.places)
    return np.asarray(rises / contour.slopes + (velocities * contour.normals).sum(axis=1))


def _shares(state: Linearization, functionals: Functionals) -> Floats:
    """1 for each monomer of the measured fraction."""
    return np.isin(state.model.spec.mixture.monomers, functionals.pattern.monomers).astype(float)


def _direct(
    state: Linearization, functionals: Functionals, variations: Sequence[Variation]
) -> Floats:
    """∂J/∂p before the fields respond."""
    shares, (points, weights) = _shares(state, functionals), functionals.probes
    total = functionals.changes(np.array([shares @ each.direct for each in variations]))
    total += weights @ slips(variations, shares @ state.at.chains.densities, points).T
    for column, variation in zip(total.T, variations, strict=True):
        if variation.bends or variation.velocity(np.ones((1, points.shape[1]))).any():
            column += functionals.carried(variation.velocity)
    return total


def _source(row: Measured) -> Measured:
    """A diameter has the gradient of the size, but for a factor."""
    return row._replace(quantity="size") if row.quantity == "diameter" else row


def adjoints(
    state: Linearization, functionals: Functionals, tolerance: float = _TOLERANCE
) -> Floats:
    """−∇²H⁻¹ b for each J. That is the response to the field which adds J to F."""
    response, space, shares = state.response, state.model.space, _shares(state, functionals)
    loads, count = functionals.loads(), len(response.parameters.hessian)
    forces = np.zeros((len(loads), count))
    for side, unit in enumerate(np.eye(count)):
        assert response.parameters.densities is not None
        vector = np.insert(
            0 * np.append(state.at.exchange, state.at.pressure), response.field_size, unit
        )
        forces[:, side] = loads @ (shares @ response.parameters.densities[side])
        forces[:, side] += functionals.carried(state.velocity(vector))
    solved: dict[Measured, Floats] = {}
    found = []
    for row, load, force in zip(functionals.rows, loads, forces, strict=True):
        size = np.linalg.norm(np.append(load, force)) or 1.0
        if _source(row) not in solved:
            applied = np.outer(shares, space.volume * space.solve_mass(load[None] / size))
            change = state.direct_change(applied)
            solved[_source(row)] = response.solve(state.load(change, force / size), tolerance)
        found.append(size * solved[_source(row)])
    return np.array(found)
