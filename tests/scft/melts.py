"""Melts in given fields, built as a run builds them."""

import numpy as np
import yaml

from polyscft_cli.config.conversion import spec_of
from polyscft_cli.config.loading import config_from_dict
from polyscft_cli.model.model import ModelBuilder
from polyscft_cli.run.response.linearization import Linearization
from polyscft_cli.solvers.hessian import DIFFERENCE_ERROR, STEP
from tests.functions import of_points
from tests.run.runs import first_discretization

# The accuracy asked of each evaluation.
ERROR = 1e-11


def model_of(text="", **sections):
    config = config_from_dict((yaml.safe_load(text) or {}) | sections)
    discretization = first_discretization(config)
    return ModelBuilder().model(spec_of(config), discretization)


def evaluate(model, fields):
    """In these fields on the monomers, less the mean of the pressure."""
    return model.melt.evaluate(*model.melt.variables(fields), None, ERROR)


def hamiltonian(model, w_plus, w_minus):
    """The paper's H of a diblock."""
    plus, minus = (model.space.interpolate(of_points(field))[0] for field in (w_plus, w_minus))
    evaluation = evaluate(model, [plus - minus, plus + minus])
    return evaluation.energy - model.spec.mixture.chi_n[0][1] / 4


def response_to_field(model, response, applied):
    """The changes of the unknowns and of φ. The field stretches with a box that relaxes."""
    state, space = Linearization(model, response.base, ModelBuilder()), model.space
    direct, stretched = state.direct_change(applied), response.parameters.densities
    # ∂H/∂ε is the mean of h φ.
    stress = np.zeros(0) if stretched is None else np.tensordot(stretched, space.mass @ applied)
    noise = DIFFERENCE_ERROR * np.abs(applied).max() / (2 * STEP)
    change = response.solve(state.load(direct, stress / space.volume), noise=noise)
    return change, direct + response.density_change(change)
