"""The curvatures of symmetric states, by their group's representations and by the whole Hessian."""

import numpy as np
import pytest
from pytest import approx
from scipy.linalg import eigh, null_space

from polyscft_cli.model.model import ModelBuilder
from polyscft_cli.model.sides import side_parameters
from polyscft_cli.run.response import curvatures
from polyscft_cli.run.response.curvatures import curvatures_of, response_of, sectors_of_state
from polyscft_cli.solvers.hessian import NEGATIVE
from tests.run.runs import config_of, start

MELTS = {
    "square cylinders whose sides relax": """
        domain:
          {shape: rectangle, size: [3.6, 3.6], periodic: both, relax: both, divisions: [12, 12]}
        polymer: {chi_n: 14, f: 0.45}
        initial: {w_minus: "3*(cos(pi*x/1.8) + cos(pi*y/1.8))"}""",
    "a spot between walls": """
        domain: {shape: rectangle, size: [4, 4], divisions: [10, 10]}
        polymer: {chi_n: 16, f: 0.35}
        initial: {spots: [[2, 2]]}""",
    "a uniform melt, whose shifts have complex representations": """
        domain: {shape: rectangle, size: [6, 4], periodic: both, divisions: [12, 8]}
        polymer: {chi_n: 11.5, f: 0.5}
        initial: {w_minus: "0"}""",
}


def all_curvatures(model, response):
    split = response.split
    units = np.eye(split + len(response.base.pressure))
    hessian = np.array([response.product(unit, central=True) for unit in units])
    hessian = (hessian + hessian.T) / 2
    compliance = np.linalg.pinv(-hessian[split:, split:], 1e-6)
    reduced = (
        hessian[:split, :split] + hessian[:split, split:] @ compliance @ hessian[split:, :split]
    )
    size, explicit = response.field_size, np.eye(split)
    explicit[:size, :size] = list(map(model.melt.preconditioner.explicit, np.eye(size)))
    free = null_space(response.zero_modes @ explicit[:size])
    return eigh(free.T @ reduced @ free, free.T @ explicit @ free, eigvals_only=True)


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] * ("spot" not in name)) for name in MELTS]
)
def test_they_are_the_lowest_of_the_whole_hessian(name):
    space = {"method": "spectral", "estimate_error": False}
    run = start(config_of(MELTS[name], {"space": space, "initial.keep_symmetry": True}))
    run.complete()
    model, at = run.state.model, run.state.solver.evaluation
    sides = side_parameters(ModelBuilder(), model, at)
    response, (found, spectrum) = response_of(model, at, sides), curvatures_of(model, at, sides)
    assert len(sectors_of_state(model, response).partners) >= 4
    exact = all_curvatures(model, response)
    assert found.values == approx(exact[: len(found.values)], abs=5e-5)
    assert found.index == (exact < NEGATIVE).sum()
    change = response.density_change(
        np.concatenate([spectrum.modes[0], 0 * spectrum.shifts[0], spectrum.responses[0]])
    )
    if np.abs(spectrum.shifts[0]).sum() < 1e-6:
        assert found.softest_mode == approx(
            change / change.flat[found.softest_mode.argmax()], abs=0.02
        )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("crystal", "chi_n", "f", "index"), [("bcc", 16, 0.4, 7), ("gyroid", 14, 0.4, 0)]
)
def test_a_crystal_needs_far_fewer_evaluations(crystal, chi_n, f, index, monkeypatch):
    text = f"{{crystal: {crystal}, polymer: {{chi_n: {chi_n}, f: {f}}}}}"
    run = start(config_of(text, {"space.estimate_error": False}))
    run.complete()
    basis, at, builder = run.state.model.discretization, run.state.solver.evaluation, ModelBuilder()
    model = builder.model(run.state.model.spec, basis.whole)
    at = model.start(basis.to_stored(run.state.model.own_fields(at))).evaluation
    sides = side_parameters(ModelBuilder(), model, at)
    ours, cost = curvatures_of(model, at, sides)[0], builder.evaluations
    monkeypatch.setattr(curvatures, "_SECTORS", -(10**6))
    plain = curvatures_of(model, at, sides)[0]
    assert ours.index == plain.index == index and builder.evaluations - cost > 2.5 * cost
    assert ours.values == approx(plain.values, abs=2e-4)
