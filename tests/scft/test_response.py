"""The linear response against Leibler's theory, and against differences of converged runs."""

import numpy as np
import pytest
from pytest import approx

from polyscft_cli.model.model import ModelBuilder
from polyscft_cli.model.sides import side_parameters, unit_strains
from polyscft_cli.run.response.curvatures import response_of
from polyscft_cli.solvers.minimizer import Minimizer
from polyscft_cli.solvers.response import SoftMode
from polyscft_cli.solvers.state import SolverState
from tests.run.runs import config_of, start
from tests.scft.melts import evaluate, model_of, response_to_field


def on_a(model, function):
    """A field on the first monomer alone."""
    applied = np.zeros_like(model.melt.external)
    applied[0] = model.discretization.project(lambda points: function(*points.T))[0]
    return applied


def leibler(k, chi_n, f):
    """S(k) of a diblock, per chain (Leibler, 1980)."""
    x = k**2
    a, b, whole = (2 * (part * x + np.exp(-part * x) - 1) / x**2 for part in (f, 1 - f, 1))
    return 1 / (whole / (a * b - (whole - a - b) ** 2 / 4) - 2 * chi_n)


def uniform(chi_n, f):
    domain = {"shape": "rectangle", "size": [2 * np.pi, 0.5], "periodic": "both"}
    model = model_of(domain=domain, polymer={"chi_n": chi_n, "f": f}, space={"method": "spectral"})
    flat = np.outer(model.melt.modes.offset, model.space.one)
    return model, response_of(model, evaluate(model, flat))


@pytest.mark.parametrize(("chi_n", "f"), [(0, 0.3), (12, 0.3), (10.4, 0.5), (-5, 0.5)])
def test_the_uniform_melt_has_leiblers_structure_factor(chi_n, f):
    model, response = uniform(chi_n, f)
    applied = on_a(model, lambda x, y: 1 + sum(np.cos(k * x) for k in (1, 2, 3, 5)))
    exact = on_a(
        model, lambda x, y: sum(-leibler(k, chi_n, f) * np.cos(k * x) for k in (1, 2, 3, 5))
    )[0]
    densities = response_to_field(model, response, applied)[1]
    assert densities == approx(np.array([exact, -exact]), abs=1e-3 * np.abs(exact).max())


def test_beyond_the_spinodal_it_reports_the_unstable_mode():
    model, response = uniform(11, 0.5)
    with pytest.raises(SoftMode, match="unstable") as soft:
        response_to_field(model, response, on_a(model, lambda x, y: np.cos(2 * x)))
    assert soft.value.curvature == approx(leibler(2, 0, 0.5) / leibler(2, 11, 0.5), abs=1e-4)


def converged(text, changes=None):
    precise = {"space.estimate_error": False, "iteration.tolerance": 1e-9}
    run = start(config_of(text, precise | (changes or {})))
    assert run.complete().last.summary["status"] == "converged"
    return run.state.model, run.state.solver.evaluation


def relaxed(melt, at):
    state = SolverState.at(melt.evaluate(at.exchange, at.pressure, at, 1e-10))
    while state.evaluation.residual > 1e-9:
        state = Minimizer().step(melt, state, 1e-9)
        assert not state.failure
    return state.evaluation.chains.densities


LAMELLAE = """
domain: {shape: rectangle, size: [4, 0.25], periodic: both}
polymer: {chi_n: 20, f: 0.4}
initial: {w_minus: "8*cos(pi*x/2)", keep_symmetry: true}
"""
MELTS = {
    "spots": """
        domain: {shape: rectangle, size: [4, 3], cell_size: 0.7}
        polymer: {chi_n: 20, f: 0.3}
        walls: {left: {field: {B: -2}, range: 0.5}}
        space: {order: 4}""",
    "solution": """
        domain: {shape: rectangle, size: [2, 0.5]}
        mixture:
          chi_n: {A-B: 30, A-S: 2, B-S: 4}
          species:
            - {fraction: 0.8, blocks: [[A, 0.5], [B, 0.5]]}
            - {fraction: 0.2, solvent: S, volume: 0.1}""",
    "brush": """
        domain: {shape: rectangle, size: [3, 0.5]}
        mixture:
          species:
            - {fraction: 0.5, blocks: [[A, 1]], graft: {wall: left}}
            - {fraction: 0.5, blocks: [[B, 1]]}""",
    "box": """
        domain: {shape: box, size: [2, 1, 0.5]}
        polymer: {chi_n: 30, f: 0.5}
        initial: {w_minus: "8*cos(pi*x/2)"}""",
}


@pytest.mark.parametrize("name", MELTS)
def test_it_is_the_difference_of_solutions_under_a_weak_field(name):
    model, at = converged(MELTS[name])
    response, step = response_of(model, at), 2e-3
    for function in (lambda x, y, *_: np.sin(2 * x + y), lambda x, y, *_: np.exp(-(x**2) - y)):
        applied = on_a(model, function)
        high, low = (relaxed(model.melt.with_field(t * applied), at) for t in (step, -step))
        exact, found = (high - low) / (2 * step), response_to_field(model, response, applied)
        assert found[1] == approx(exact, abs=1e-3 * np.abs(exact).max())


def test_a_field_that_would_push_a_free_pattern_only_deforms_it():
    model, at = converged(LAMELLAE)
    response, applied = response_of(model, at), on_a(model, lambda x, y: np.sin(np.pi * x / 2))
    exchange = response.parts(response_to_field(model, response, applied)[0])[0]
    (shift,) = response.zero_modes
    assert shift @ model.melt.preconditioner.explicit(exchange) == approx(0, abs=1e-9)
    assert 0.01 < np.abs(exchange).max() < 10


def test_a_relaxing_side_responds_too():
    """A rise of χN acts as the field φ_B on A, and φ_A on B."""
    relaxing = {"domain.relax": "x"}
    model, at = converged(LAMELLAE, relaxing)
    response = response_of(model, at, side_parameters(ModelBuilder(), model, at))
    found = response_to_field(model, response, at.chains.densities[::-1])
    strain = response.parts(found[0])[1] @ unit_strains(model, at)
    high, low = (
        converged(LAMELLAE, relaxing | {"polymer.chi_n": chi_n})[0].discretization.region.cell.sides
        for chi_n in (20.5, 19.5)
    )
    assert strain == approx(np.log(high / low), rel=2e-3)
