"""Barriers against independent values, and the paths that a straight line would get wrong."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import polyscft
from polyscft_cli.api.result import run_of
from polyscft_cli.machine import ONE_CORE
from polyscft_cli.run.response.curvatures import spectrum_of
from polyscft_cli.solvers.climbing import Climber
from polyscft_cli.solvers.images import length
from polyscft_cli.solvers.string import respaced
from polyscft_cli.studies.path.ends import Ends
from polyscft_cli.studies.path.landscape import Landscape
from polyscft_cli.studies.path.phases import advanced
from polyscft_cli.studies.path.state import Link, LinkTask, PathState
from tests.studies.path.melts import (
    LAMELLAE,
    SHALLOW_MINIMUM,
    SLIT_SADDLE,
    SYMMETRIC_PASS,
    slit_ends,
    state,
)

pytestmark = pytest.mark.filterwarnings("error::polyscft.ResultWarning")
# Lower than the symmetric pass by 2e-3. Elements and the spectral space agree on it.
SQUARE_PASS = 4.181702


def test_the_barrier_of_the_slit_between_ends_on_different_meshes():
    start = state("8*cos(pi*x/2)", space__method="elements", space__order=3)
    found = polyscft.path(start, state("-8*cos(pi*x/2)"), images=7)
    summary = found.summary
    assert (summary["status"], summary["saddle_index"], summary["minima"]) == ("converged", 1, [])
    assert found.barrier == approx(SLIT_SADDLE - LAMELLAE, abs=1e-4)
    assert summary["reverse_barrier"] == approx(found.barrier, abs=1e-7)
    assert summary["saddle_curvatures"][:2] == approx([-0.067, 0.473], abs=0.005)
    rises = np.diff([row["free_energy"] for row in found.rows])
    assert (rises[:3] > 0).all() and (rises[3:] < 0).all()
    at_walls = found.saddle.density("A", [[0, 0.1], [2, 0.1]])
    assert at_walls[0] == approx(at_walls[1], abs=1e-3)


@pytest.mark.slow
def test_the_estimate_is_near_the_true_error_of_the_barrier():
    with pytest.warns(polyscft.ResultWarning):
        ends = slit_ends(space__method="elements", space__order=3, domain__divisions=[4, 1])
        summary = polyscft.path(*ends, images=5).summary
    error = abs(summary["barrier"] - (SLIT_SADDLE - LAMELLAE))
    assert 3e-4 < error < 1.5 * summary["error_estimate"] < 3 * error
    assert [warning["code"] for warning in summary["warnings"]] == ["under_resolved"]


@pytest.mark.slow
def test_a_shallow_minimum_on_the_way_is_found():
    found = polyscft.path(*slit_ends(2.1, chi_n=24), images=6)
    assert found.summary["minima"] == approx([SHALLOW_MINIMUM], abs=1e-5)
    first, second = found.summary["saddles"]
    assert first == approx(second, abs=1e-8) and first > SHALLOW_MINIMUM + 1e-4
    energies = [stage.free_energy for stage in found.saddle.stages]
    assert energies[1:-1] == approx([first, SHALLOW_MINIMUM, second], abs=1e-5)


def test_a_symmetric_pass_is_left_for_a_lower_one():
    results = (run_of(state(f"8*cos(pi*{axis}/2)", (2, 2))) for axis in "xy")
    ends = Ends(*results)
    basis = ends.discretization(ONE_CORE, lambda: None)[0]
    landscape = Landscape(ends.config(), basis, ONE_CORE, lambda: None)
    start, end = ends.images(landscape.model)
    # The climbing image starts on the straight line, and so finds the pass with its symmetry.
    images, step = respaced(landscape.melt, [start, end], 5), end.exchange - start.exchange
    climber = Climber(images[2], step / length(landscape.melt, step), 0.3)
    path = PathState(start, end, 5, (Link(tuple(images), LinkTask.CLIMB, climber=climber),))
    # Round-off may lead its very last step off that pass, so the index is asked for before.
    while path.links[0].climber.image.evaluated(landscape.melt).residual > 1e-5:
        path = advanced(landscape, path)
    path, saddles = replace(path, links=(replace(path.links[0], task=LinkTask.INDEX),)), []
    while (link := path.links[0]).task is not LinkTask.DESCEND:
        if link.task is LinkTask.INDEX:
            at = link.climber.image.evaluated(landscape.melt)
            spectrum = spectrum_of(landscape.model, at, landscape.zero_modes(start))
            saddles.append((at.energy, spectrum.curvatures))
        path = advanced(landscape, path)
    (higher, curvatures), (lower, own) = saddles
    assert (higher, lower) == approx((SYMMETRIC_PASS, SQUARE_PASS), abs=1e-5)
    assert curvatures == approx([-0.386, -0.044, 0.331], abs=0.005)
    assert own[0] < 0 < own[1]


def test_ends_that_differ_by_a_free_shift_are_one_state():
    ends = [state(f"8*cos(pi*(x - {x})/2)", (4, 0.25), domain__periodic="x") for x in (0, 1.3)]
    with pytest.raises(polyscft.InputError, match="same state, but for a shift"):
        polyscft.path(*ends)


@pytest.mark.slow
def test_a_shift_of_one_end_does_not_change_the_barrier():
    start, box = state("8*cos(2*pi*x/5.2)", (5.2, 0.25), 30, domain__periodic="x"), (5.2, 0.25)
    ends = [state(f"8*cos(4*pi*(x - {x})/5.2)", box, 30, domain__periodic="x") for x in (0, 0.9)]
    first, second = (polyscft.path(start, end).summary for end in ends)
    assert first["saddle_index"] == second["saddle_index"] == 1
    assert first["barrier"] == approx(second["barrier"], abs=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("size", [(2, 2), (2, 2, 0.5)], ids=["square", "box"])
def test_lamellae_turn_over_a_pass_of_index_one(size):
    method = "elements" if len(size) == 2 else "spectral"
    ends = [state(f"8*cos(pi*{axis}/2)", size, space__method=method) for axis in "xy"]
    summary = polyscft.path(*ends).summary
    assert (summary["saddle_index"], summary["minima"]) == (1, [])
    assert summary["saddle_free_energy"] == approx(SQUARE_PASS, abs=1e-5)


@pytest.mark.slow
def test_the_saddle_of_a_solution_is_its_symmetric_state():
    def solved(waves):
        chain = {"fraction": 0.8, "blocks": [["A", 0.5], ["B", 0.5]]}
        species = [chain, {"fraction": 0.2, "solvent": "S", "volume": 0.1}]
        config = {
            "domain": {"shape": "rectangle", "size": [2, 0.25]},
            "mixture": {"chi_n": {"A-B": 25, "A-S": 4, "B-S": 4}, "species": species},
            "initial": {"phi": {"A": f"0.4 + {waves}", "B": f"0.4 - {waves}"}},
        }
        return polyscft.run(config, set={"initial.keep_symmetry": True})

    found = polyscft.path(solved("0.3*cos(pi*x/2)"), solved("(-0.3)*cos(pi*x/2)"))
    assert found.summary["saddle_free_energy"] == approx(
        solved("0.3*cos(pi*x)").free_energy, abs=1e-7
    )


@pytest.mark.slow
def test_an_end_that_is_no_minimum_has_no_barrier():
    with pytest.warns(polyscft.ResultWarning):
        saddle = state("8*cos(pi*x)", initial__keep_symmetry=True)
        found = polyscft.path(saddle, state("8*cos(pi*x/2)"), images=5)
    assert [warning["code"] for warning in found.warnings] == ["unstable", "no_barrier"]
    assert (found.barrier, found.saddle) == (0, None)
    assert found.summary["reverse_barrier"] == approx(SLIT_SADDLE - LAMELLAE, abs=1e-5)


@pytest.mark.slow
def test_ends_in_a_disk_are_turned_to_match():
    def solved(w_minus):
        config = {
            "domain": {"shape": "disk", "radius": 1.2},
            "polymer": {"chi_n": 18, "f": 0.5},
            "initial": {"w_minus": w_minus},
        }
        return polyscft.run(config)

    with pytest.raises(polyscft.InputError, match="same state, but for a shift or turn"):
        polyscft.path(solved("8*x"), solved("5*x - 6*y"))
