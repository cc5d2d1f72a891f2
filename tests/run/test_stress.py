"""The stress is the derivative of F, and relaxed cells are those of PSCF 1.3.3."""

from dataclasses import replace

import numpy as np
import pytest

from polyscft_cli.config.loading import config_from_dict, with_values
from polyscft_cli.errors import InputError
from polyscft_cli.run.phases.box import with_stress
from polyscft_cli.run.state import Activity
from polyscft_cli.scft.stress import stress as integrated_stress
from polyscft_cli.solvers.state import SolverState
from tests.crystals import melts
from tests.references.cases import CASES, diblock, solve
from tests.run.runs import first_discretization, restored, start

FLOOR = {"bottom": {"field": {"A": -1}, "range": 0.5}}
STRESSED = {
    "cylinders": (CASES["cylinders"].config, {"domain__divisions": [3, 5]}),
    "spectral": (
        CASES["cylinders"].config,
        {"space__method": "spectral", "domain__divisions": [10, 16]},
    ),
    "star": (CASES["star"].config, {"domain__divisions": [4, 1]}),
    "solution": (CASES["solution"].config, {"domain__divisions": [4, 1]}),
    "segments, at a wall": (
        CASES["segments"].config,
        {"domain__divisions": [4, 1], "walls": FLOOR},
    ),
    "pore": (CASES["pore"].config, {"domain__divisions": [4, 1]}),
}


@pytest.mark.parametrize("name", STRESSED)
def test_the_stress_is_the_finite_difference_of_f(name):
    config, changes = STRESSED[name]

    def summary(factors):
        size = (config["domain"]["size"] * np.asarray(factors)).tolist()
        return solve(config, domain__size=size, space__estimate_error=False, **changes).last.summary

    stress = summary(1)["stress"]
    assert (stress[1] is None) == ("walls" in changes)
    for axis in [0, 1] if name in ("cylinders", "spectral") else [0]:
        higher, lower = (
            summary(np.exp(step * np.eye(2)[axis]))["free_energy"] for step in (1e-3, -1e-3)
        )
        assert stress[axis] == pytest.approx((higher - lower) / 2e-3, abs=3e-5)


CRYSTALS = {
    "segments": ("lamellar", melts.diblock(30, 0.4, b_a=2)),
    "triblock": ("lamellar", melts.triblock([0.3, 0.4, 0.3], 35, 35, 20)),
    "disperse": ("lamellar", melts.melt(20, melts.copolymer(1, 0.5) | {"dispersity": 1.3})),
    "solution": ("lamellar", CASES["solution"].config["mixture"]),
    "open blend": ("lamellar", melts.blend(20, 0.5, 0.1, "B", 0.5) | {"reservoir": True}),
    "star": ("hexagonal", melts.miktoarm(25, 0.35, 3)),
    "spheres": ("bcc", melts.diblock(20, 0.23)),
}


@pytest.mark.parametrize("name", CRYSTALS)
def test_the_virial_theorem_gives_a_crystals_stress_in_any_fields(name):
    crystal, mixture = CRYSTALS[name]
    run = start(config_from_dict({"crystal": crystal, "mixture": mixture}))
    run.advance()
    state, melt, rough = run.state, run.state.model.melt, run.state.solver.evaluation
    at = melt.evaluate(rough.exchange, rough.pressure, rough, 1e-12)
    before = run.problem.builder.evaluations
    found = with_stress(run.problem, replace(state, solver=SolverState.at(at))).box.stress
    assert run.problem.builder.evaluations == before
    exact = integrated_stress(melt, melt.fields(at.exchange, at.pressure), None, 1e-12)
    assert abs(exact.sum()) > 0.01
    assert found.sum() == pytest.approx(exact.sum(), abs=1e-9)
    # The grid lacks the threefold axis.
    assert found == pytest.approx(exact, abs=1e-2 if crystal == "hexagonal" else 1e-9)


def test_the_fields_follow_a_second_step_of_the_box():
    run, ratios = start(config_from_dict({"crystal": "lamellar"} | diblock(25, 0.4))), []
    run.advance()
    before = run.state
    for state in run:
        if state.box.steps > before.box.steps and before.box.steps:
            fields = before.model.own_fields(before.solver.evaluation)
            held = state.model.start(fields).evaluation.residual
            ratios.append(state.solver.evaluation.residual / held)
        before = state
    assert ratios[0] < 0.5


def cell(size, f, pattern, **domain):
    shape = "box" if len(size) == 3 else "rectangle"
    return {
        "domain": {"shape": shape, "size": size} | domain,
        "initial": {"pattern": pattern},
    } | diblock(20, f)


CELLS = {
    "lamellae": (cell([4.4, 0.5], 0.5, "lamellar", periodic="x"), "x", [4.044859, 0.5], 3.9846826),
    "cylinders": (cell([2.2, 3.4], 0.3, "hexagonal"), "all", [2.0708815, 3.586872], 3.8022226),
    "bcc": (cell([2.5] * 3, 0.25, "bcc"), "isotropic", [2.35543] * 3, 3.6145895),
    "gyroid": (
        cell([10] * 3, 0.375, "gyroid", periodic="all"),
        "isotropic",
        [9.64297] * 3,
        3.954971,
    ),
}


@pytest.mark.parametrize("name", [*list(CELLS)[:3], pytest.param("gyroid", marks=pytest.mark.slow)])
def test_a_cell_relaxes_in_at_most_twice_the_evaluations(name):
    config, relax, size, energy = CELLS[name]
    fixed, relaxed = (solve(config, domain__relax=each).last.summary for each in (None, relax))
    assert relaxed["evaluations"] <= 2 * fixed["evaluations"]
    assert relaxed["size"] == pytest.approx(size, rel=1e-3)
    exact = solve(config, domain__relax=relax, adapt__tolerance=3e-6).last.summary
    assert exact["size"] == pytest.approx(size, rel=1e-4)
    assert exact["free_energy"] == pytest.approx(energy, abs=1e-5)
    assert np.abs(exact["stress"]).max() < 1e-4


def test_a_relaxing_continuation_resumes_exactly():
    changes = {"domain.relax": "x", "continuation": {"polymer.chi_n": [15, 20]}, "space.order": 5}
    config = with_values(config_from_dict(CASES["slit 15"].config), changes)
    whole, run = start(config).complete().last.summary, start(config)
    while not run.finished:
        run.advance()
        run = restored(run.checkpoint(), config)
    assert run.summary() == whole
    assert whole["size"][0] == pytest.approx(4.044859 / 2, rel=1e-4)


@pytest.mark.slow
def test_a_pore_that_outgrows_its_cells_stays_on_coarse_ones_and_finds_its_period():
    pore = {"shape": "cylinder", "radius": 2, "height": 2.5, "periodic": "z", "relax": "z"}
    lamellae = {"phi": {"A": "0.5 + 0.4*cos(2*pi*z/2.5)"}}
    config = config_from_dict(diblock(20, 0.5) | {"domain": pore, "initial": lamellae})
    run = start(config)
    run.advance()
    first = run.state.target.size
    while run.state.target.size == first:
        run.advance()
    assert run.state.activity is Activity.SEARCH
    summary = restored(run.checkpoint(), config).complete().last.summary
    assert summary["size"][2] == pytest.approx(4.044859, rel=1e-3)
    assert abs(summary["free_energy"] - 3.9846826) == pytest.approx(summary["error_estimate"], 0.1)
    fresh = first_discretization(with_values(config, {"domain.height": summary["size"][2]}))
    assert summary["dofs"] >= fresh.size


def test_a_continuation_in_size_stretches_the_mesh_until_it_is_too_coarse():
    path = {"domain.size.0": [1.85, 1.9, 2.0, 2.6]}
    stages = solve(CASES["slit 20"].config, continuation=path, domain__cell_size=0.47).stages
    assert [stage.summary["size"][0] for stage in stages] == pytest.approx(path["domain.size.0"])
    assert [stage.summary["cells"] for stage in stages] == [8, 8, 8, 12]
    assert CASES["slit 20"].error(stages[2].summary) < 1e-4


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"walls.left.field.A": -1}, "walls.left varies"),
        ({"walls.top.field.A": "cos(x)"}, "walls.top varies"),
        ({"walls.patch": {"where": "x < 1 and y < 0.01", "field": {"A": 1}}}, "walls.patch varies"),
        ({"external.B": "r"}, "external.B varies"),
        ({"domain.relax": "z"}, "no side"),
        ({"domain": {"shape": "disk", "radius": 2, "relax": "all"}}, "no side"),
    ],
)
def test_an_axis_that_cannot_relax_is_refused(changes, cause):
    with pytest.raises(InputError, match=f"domain.relax: .*{cause}"):
        start(
            with_values(config_from_dict(CASES["slit 20"].config), {"domain.relax": "x"} | changes)
        )


def test_relaxed_boxes_have_no_total_in_kt():
    config, units = CELLS["lamellae"][0], {"length": "Rg", "chain_volume": 0.3, "depth": 2}
    fixed, relaxed = (
        solve(config, units=units, domain__relax=each).last.summary["physical"]
        for each in (None, "x")
    )
    assert fixed["free_energy_kt"] > 0 and relaxed["free_energy_kt"] is None
    assert relaxed["chains"] == pytest.approx(4.044859 * 0.5 * 2 / 0.3, rel=1e-3)


@pytest.mark.parametrize("estimate_error", [pytest.param(True, marks=pytest.mark.slow), False])
def test_a_stretched_pore_ends_as_accurate_as_a_fresh_one(estimate_error):
    pore = {"shape": "cylinder", "radius": 0.6, "height": 3.2, "periodic": "z", "relax": "z"}
    config = diblock(18, 0.5) | {"domain": pore, "initial": {"pattern": "lamellar", "axis": "z"}}
    relaxed = solve(config, space__estimate_error=estimate_error).last.summary
    exact = solve(
        CASES["slit 20"].config, polymer__chi_n=18, domain__relax="x", adapt__tolerance=1e-6
    )
    assert relaxed["free_energy"] == pytest.approx(exact.last.summary["free_energy"], abs=1e-4)
