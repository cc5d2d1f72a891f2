"""Films with a free top, against the free energy F(h) of a rigid slit."""

import numpy as np
import pytest

from polyscft_cli.analysis.outer_shape import outer_shape
from polyscft_cli.model.sides import side_parameters
from polyscft_cli.run.response.curvatures import curvatures_of
from polyscft_cli.solvers.response import NoResponse
from tests.run.runs import assert_resumes_exactly, config_of, free_energy, restored, solve, start
from tests.surfaces.melts import HOMOPOLYMER, LAYERED_BY_ITS_WALLS, ON_A_HOSTILE_FLOOR

FREE = {"walls.top.tension": 4}


def per_area(thickness):
    return thickness * free_energy(LAYERED_BY_ITS_WALLS, {"domain.size.1": thickness})


@pytest.fixture(scope="module")
def half_wave():
    """The longest film between mirrors that is stable: π √(γ / |d²(hF)/dh²|)."""
    curvature = np.diff([per_area(h) for h in (4.9, 5.0, 5.1)], 2)[0] / 0.1**2
    return float(np.pi * np.sqrt(4 / -curvature))


@pytest.mark.parametrize("domain", [{"domain.size.0": 1.5}, {"domain.periodic": "x"}])
def test_a_flat_film_has_the_slit_s_free_energy_and_its_surface_s(domain):
    film = solve(LAYERED_BY_ITS_WALLS, FREE | domain)
    assert film.summary["free_energy"] == pytest.approx((per_area(5) + 4) / 5, abs=1e-6)
    assert outer_shape(film)["thickness"] == pytest.approx([5, 5], abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("share", [0.95, 1.05])
def test_long_waves_become_unstable_where_the_slit_says(half_wave, share):
    """The formula leaves out that the layers bend too, which a high tension makes unimportant."""
    film = {"domain.size.0": share * half_wave * np.sqrt(10), "domain.divisions": [8, 6]}
    film |= {"walls.top.tension": 40, "initial.keep_symmetry": True}
    (run := start(config_of(LAYERED_BY_ITS_WALLS, film))).complete()
    model, at = run.state.model, run.state.solver.evaluation
    found = curvatures_of(model, at, side_parameters(run.problem.builder, model, at))[0]
    assert (found.index, found.is_converged) == (int(share > 1), True)


@pytest.mark.slow
@pytest.mark.parametrize("share", [0.6, 1.15])
def test_a_run_leaves_a_flat_film_only_if_that_is_unstable(half_wave, share):
    film = solve(LAYERED_BY_ITS_WALLS, FREE | {"domain.size.0": share * half_wave})
    least, greatest = outer_shape(film)["thickness"]
    assert greatest - least > 0.3 if share > 1 else greatest - least < 0.005
    assert film.summary["area"] == pytest.approx(5 * share * half_wave, rel=1e-10)


@pytest.mark.slow
def test_the_check_of_stability_follows_a_mode_of_the_surface():
    changes = {"domain.size.0": 2.2, "iteration.check_stability": True}
    stability = solve(ON_A_HOSTILE_FLOOR, changes).summary["stability"]
    assert (stability["index"], stability["outcome"]) == (1, "lower")


def test_a_homopolymer_leaves_a_flat_film_that_is_unstable():
    assert start(config_of(HOMOPOLYMER)).complete().last.summary["status"] == "dewetted"


@pytest.mark.slow
def test_a_homopolymer_s_film_resumes():
    assert_resumes_exactly(config_of(HOMOPOLYMER, {"domain.size.0": 1}))


@pytest.mark.slow
@pytest.mark.parametrize("share", [0.9, 1.1])
def test_a_homopolymer_s_film_is_unstable_where_the_floor_s_potential_says(share):
    """d²(hF)/dh² is the slope of the floor's field at the top."""
    slope = 3 * 0.5 / 0.5**2 * np.exp(-0.5)
    changes = {"domain.size.0": share * np.pi / np.sqrt(slope), "iteration.check_stability": True}
    stability = solve(HOMOPOLYMER, changes).summary["stability"]
    assert (stability["stable"], stability["index"]) == (share < 1, int(share > 1))


def test_a_state_whose_surface_could_not_be_tested_is_not_called_stable(monkeypatch):
    def fail(*_):
        raise NoResponse

    monkeypatch.setattr("polyscft_cli.model.sides.surface_parameters", fail)
    changes = {"domain.size.0": 1, "iteration.check_stability": True}
    summary = solve(ON_A_HOSTILE_FLOOR, changes).summary
    assert (summary["stability"]["stable"], summary["stability"]["index"]) == (None, None)
    assert "stability_undecided" in [each["code"] for each in summary["warnings"]]


@pytest.mark.slow
def test_a_solid_film_with_ridges_is_the_plane_one():
    melt = "polymer: {chi_n: 13, f: 0.5}\ninitial: {w_minus: 3*cos(pi*x/1.8)}\n"
    flat = {"shape": "rectangle", "size": [3.6, 1], "periodic": "x"}
    box = {"shape": "box", "size": [3.6, 0.8, 1], "periodic": ["x", "y"]}
    plane, solid = (
        solve(f"{melt}domain: {domain}", {f"walls.{wall}.tension": 2})
        for domain, wall in ((flat, "top"), (box, "ceiling"))
    )
    gap = abs(solid.summary["free_energy"] - plane.summary["free_energy"])
    assert gap < min(5e-5, solid.summary["error_estimate"] + plane.summary["error_estimate"])
    least, greatest = outer_shape(plane)["thickness"]
    assert greatest - least > 0.005
    assert outer_shape(solid)["thickness"] == pytest.approx([least, greatest], abs=2e-3)
    assert solid.summary["volume"] == pytest.approx(3.6 * 0.8, rel=1e-9)


@pytest.mark.slow
def test_a_surface_that_crumples_ends_before_its_cells_fold():
    film = (
        start(
            config_of("""
        domain: {shape: rectangle, size: [8, 0.8], periodic: x}
        polymer: {chi_n: 20, f: 0.5}
        walls: {top: {tension: 1, field: {A: -6}}, bottom: {field: {B: -6}}}
    """)
        )
        .complete()
        .last
    )
    assert film.summary["status"] == "dewetted" and not film.discretization.is_folded
    assert film.summary["area"] == pytest.approx(6.4, rel=1e-10)


def test_a_film_that_dewets_keeps_its_last_sound_shape_even_if_resumed():
    run = start(config_of(ON_A_HOSTILE_FLOOR))
    film = run.complete().last
    assert film.summary["status"] == "dewetted"
    assert film.summary["area"] == pytest.approx(1.5, rel=1e-10)
    assert 0.05 < outer_shape(film)["thickness"][0] < 0.06
    longer = config_of(ON_A_HOSTILE_FLOOR, {"iteration.max_iterations": 9999})
    assert restored(run.checkpoint(), longer).complete().last.summary["status"] == "dewetted"
