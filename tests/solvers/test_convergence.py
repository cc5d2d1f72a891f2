"""The default iteration finds a pattern from rough starts, and says why when it does not."""

from pathlib import Path

import numpy as np
import pytest
import yaml

from polyscft_cli.config.loading import config_from_dict
from polyscft_cli.results.files.hdf5 import read_record
from tests.references.cases import CASES, diblock, solve
from tests.run.runs import start

CONFIGS = Path(__file__).parents[2] / "configs"
SQUARE = yaml.safe_load((CONFIGS / "square.yaml").read_text())
SLIT = CASES["slit 20"].config


def box(side, chi_n, f):
    return {"domain": {"shape": "rectangle", "size": [side, side]}} | diblock(chi_n, f)


def assert_ordered(summary):
    assert (summary["status"], summary["uniform"], summary["warnings"]) == ("converged", False, [])
    assert summary["residual"] < 1e-6
    assert summary["excess_free_energy"] < 0
    assert summary["error_estimate"] < 1e-4


@pytest.mark.parametrize(("initial", "most"), [(SQUARE["initial"], 400), ({"seed": 0}, 1200)])
def test_the_papers_square_converges_in_few_evaluations(initial, most):
    summary = solve(SQUARE, initial=initial).last.summary
    assert_ordered(summary)
    assert summary["evaluations"] <= most


def test_a_faint_start_grows_into_its_own_lattice():
    """Long steps of shear would leave a defect in it, at F = 3.87272."""
    summary = solve(SQUARE, space={"estimate_error": False}).last.summary
    assert summary["free_energy"] == pytest.approx(3.87111, abs=1e-5)


@pytest.mark.parametrize("method", ["spectral", pytest.param("elements", marks=pytest.mark.slow)])
def test_a_pair_of_dislocations_settles_in_few_iterations(method):
    """Steps that compress the layers too far would wander for twice as many."""
    trench = yaml.safe_load((CONFIGS / "dislocations.yaml").read_text())
    summary = solve(trench, space={"method": method, "estimate_error": False}).last.summary
    assert summary["free_energy"] == pytest.approx(4.14100, abs=5e-5)
    assert summary["iterations"] <= 66


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 10))]
)
@pytest.mark.parametrize(("chi_n", "f"), [(15, 0.5), (25, 0.5), (40, 0.5), (25, 0.3), (40, 0.3)])
def test_noise_orders(chi_n, f, seed):
    assert_ordered(solve(box(6, chi_n, f), initial__seed=seed).last.summary)


@pytest.mark.parametrize("f", [0.5, 0.2])
def test_a_weak_melt_is_uniform_and_says_so(f):
    summary = solve(box(4, 5, f)).last.summary
    assert (summary["status"], summary["uniform"]) == ("converged", True)
    assert summary["free_energy"] == pytest.approx(5 * f * (1 - f), abs=1e-9)
    assert "uniform" in summary["message"]


def test_a_residual_that_falls_at_one_stroke_still_gives_every_digit():
    summary = solve(SLIT, polymer__chi_n=5, initial={"w_minus": "0.001*cos(pi*x/2)"}).last.summary
    assert summary["free_energy"] == pytest.approx(5 / 4, abs=1e-9)


@pytest.mark.parametrize("contour", ["krylov", "sdc", "crank_nicolson"])
@pytest.mark.parametrize("method", ["lbfgs", "euler"])
def test_every_contour_solver_works_with_every_iteration(method, contour):
    steps = {} if contour == "krylov" else {"steps": 400}
    changes = {"contour": {"method": contour} | steps, "space__order": 3, "domain__cell_size": 0.3}
    iteration = {"method": method, "tolerance": 1e-4}
    assert CASES["slit 20"].error(solve(SLIT, iteration=iteration, **changes).last.summary) < 2e-4


def test_threads_change_no_digit():
    config = config_from_dict(
        box(20, 25, 0.3) | {"iteration": {"max_iterations": 5}, "space": {"order": 4}}
    )
    one, two = (start(config, threads).complete().history for threads in (1, 2))
    np.testing.assert_array_equal(one["free_energy"], two["free_energy"])


@pytest.mark.parametrize(
    ("settings", "status", "remedy"),
    [
        (["iteration={method: euler, step: [500, 500]}"], "diverged", "iteration.step"),
        (["initial={w_minus: 1e9*cos(x)}"], "diverged", "weaker fields"),
        (["iteration.tolerance=1e-30"], "stalled", "iteration.tolerance"),
        (["polymer.chi_n=250", "space.order=6"], "stalled", "domain.cell_size"),
        (["iteration.max_iterations=2"], "max_iterations", "iteration.max_iterations"),
    ],
)
def test_a_failure_has_a_status_a_remedy_and_the_last_good_fields(
    polyscft, slit, tmp_path, settings, status, remedy
):
    process = polyscft("run", slit, "-o", "out", *(f"--set={line}" for line in settings), code=3)
    assert polyscft.summary("out")["status"] == status
    assert remedy in process.stderr
    fields = read_record(tmp_path / "out/result.h5")["fields"]
    assert np.isfinite([fields["A"], fields["B"]]).all()
