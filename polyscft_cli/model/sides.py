"""How H depends on a container that relaxes, to second order and at fixed unknowns."""

import math
from itertools import combinations

import numpy as np

from polyscft_cli.arrays import Floats
from polyscft_cli.contour.protocols import CrystalSpace
from polyscft_cli.geometry.maps import Stretch
from polyscft_cli.model.axes import relaxed_directions
from polyscft_cli.model.model import Model, ModelBuilder
from polyscft_cli.model.wall_modes import surface_parameters
from polyscft_cli.scft.segregation import lamellar_modulus
from polyscft_cli.solvers.hessian import DIFFERENCE_ERROR, Parameters, gradient_change
from polyscft_cli.solvers.problem import Evaluation

# A mean square slope of the densities, per Rg², below which nothing varies along an axis.
_FLAT = 1e-5
_STEP = 2e-3


def squared_slopes(model: Model, at: Evaluation) -> Floats:
    """The mean of Σ_i (∂_a φ_i)² for each axis a."""
    space = model.space
    if isinstance(space, CrystalSpace):
        return space.stiffness_by_axis(at.chains.densities, at.chains.densities) / space.volume
    slopes = space.gradient_loads(at.chains.densities)
    return np.array([np.vdot(own, space.solve_mass(own)) for own in slopes]) / space.volume


def straining_directions(model: Model, at: Evaluation) -> Floats:
    """The `relaxed_directions` along which the pattern varies. F does not depend on the others."""
    directions = relaxed_directions(model.spec, model.discretization)
    return (
        directions[directions @ squared_slopes(model, at) > _FLAT]
        if len(directions)
        else directions
    )


def unit_strains(model: Model, at: Evaluation) -> Floats:
    """The change of ln L along each axis for a unit of each of the `side_parameters`.

    A unit costs about as much as one of the fields does, so that their curvatures are comparable.
    """
    return straining_directions(model, at) / math.sqrt(lamellar_modulus(model.melt.mixture))


def side_parameters(builder: ModelBuilder, model: Model, at: Evaluation) -> Parameters | None:
    """By central differences. None if no side relaxes."""
    if model.spec.surface:
        return surface_parameters(builder, model, at)
    strains = _STEP * unit_strains(model, at)
    if not len(strains):
        return None
    middle = model.melt.evaluate(at.exchange, at.pressure, at, DIFFERENCE_ERROR).energy

    def derivatives(strain: Floats) -> tuple[Floats, float, Floats]:
        """Along this strain, the first of ∇H, the second of H and the first of φ."""
        bases = (model.discretization.deformed(Stretch(np.exp(sign * strain))) for sign in (1, -1))
        # The force that pins a pattern acts along modes which a response leaves out anyway.
        melts = (builder.model(model.spec, basis, is_pinned=False).melt for basis in bases)
        high, low = (
            melt.evaluate(at.exchange, at.pressure, at, DIFFERENCE_ERROR) for melt in melts
        )
        curvature = (high.energy + low.energy - 2 * middle) / _STEP**2
        densities = high.chains.densities - low.chains.densities
        return gradient_change(high, low) / (2 * _STEP), curvature, densities / (2 * _STEP)

    couplings, diagonal, densities = zip(*map(derivatives, strains), strict=True)
    hessian = np.diag(diagonal)
    for i, j in combinations(range(len(strains)), 2):
        both = derivatives(strains[i] + strains[j])[1]
        hessian[i, j] = hessian[j, i] = (both - diagonal[i] - diagonal[j]) / 2
    return Parameters(np.array(couplings), hessian, np.array(densities))
