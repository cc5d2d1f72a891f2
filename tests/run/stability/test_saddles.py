"""A run ends on a local minimum, unless it is asked to keep the symmetry of its start."""

import numpy as np
import pytest
import yaml
from pytest import approx

import polyscft as api
from polyscft_cli.config.conversion import keeps_symmetry
from tests.run.runs import assert_resumes_exactly, config_of, free_energy, solve
from tests.run.stability.symmetric_melts import judged

pytestmark = pytest.mark.filterwarnings("ignore::polyscft.ResultWarning")

DISK = """
    domain: {shape: disk, radius: 3}
    polymer: {chi_n: 20, f: 0.5}
    initial: {pattern: lamellar}
"""
FILM = """
    domain: {shape: rectangle, size: [8, 4], periodic: x}
    polymer: {chi_n: 20, f: 0.25}
    walls: {bottom: {field: {B: -4}}, top: {field: {B: -4}}}
    initial: {pattern: uniform}
"""
BOX = """
    domain: {shape: box, size: [4.4, 3.8, 3.6], periodic: [x, y]}
    polymer: {chi_n: 20, f: 0.25}
    walls: {all: {field: {B: -2}, range: 0.5}}
    initial: {pattern: uniform}
"""
SQUARE_LATTICE = """
    domain: {shape: rectangle, size: [6, 6], periodic: both, relax: all}
    space: {method: spectral, estimate_error: false}
    polymer: {chi_n: 20, f: 0.3}
    initial: {spots: [[0, 0], [3, 3]]}
"""
SLIT = """
    constants: {width: 1.9}
    domain: {shape: rectangle, size: [width, 0.3]}
    space: {method: spectral, estimate_error: false}
    polymer: {chi_n: 21, f: 0.5}
    initial: {w_minus: "8*cos(2*pi*x/width)"}
"""
KEPT, CHECKED = {"initial.keep_symmetry": True}, {"iteration.check_stability": True}
# From PSCF 1.3.3.
HEXAGONAL_CELL, HEXAGONAL_ENERGY = [4.14176, 4.14176 * 3**0.5], 3.8022226


@pytest.mark.parametrize(
    ("text", "saddle", "minimum"),
    [
        pytest.param(DISK, 4.15284, 4.06227, marks=pytest.mark.slow),
        (FILM, 3.11645, 3.05425),
        (BOX, 3.05363, 3.00008),
    ],
    ids=["disk", "film", "box"],
)
def test_a_symmetric_start_leaves_its_saddle(text, saddle, minimum):
    assert free_energy(text, KEPT) == approx(saddle, abs=5e-5)
    assert free_energy(text) == approx(minimum, abs=5e-5)


# The lowest curvatures are -0.22, -0.12, -0.05 and -0.006, and then 0.008 and 0.015.
@pytest.mark.parametrize("width", [1.8, 1.9, 2.0, 2.1, 2.14, 2.16])
def test_a_state_is_left_just_where_it_is_unstable(width):
    kept = solve(SLIT, {"constants.width": width} | CHECKED).summary
    free = solve(SLIT, {"constants.width": width}).summary
    assert (kept["symmetry_kept"], free["symmetry_kept"]) == (True, False)
    stability, fall = kept["stability"], kept["free_energy"] - free["free_energy"]
    assert stability["stable"] == (stability["index"] == 0) == (width > 2.12)
    assert fall == approx(0, abs=1e-8) if stability["stable"] else fall > 0.1
    if not stability["stable"]:
        assert stability["free_energy"] == approx(free["free_energy"], abs=1e-8)


@pytest.mark.parametrize("chi_n", [10.45, 10.55])
def test_the_uniform_melt_orders_beyond_its_spinodal(chi_n):
    changes = {"constants.width": 3.2295 / 2, "polymer.chi_n": chi_n, "initial.w_minus": "0"}
    assert solve(SLIT, changes).summary["uniform"] == (chi_n < 10.495)


def test_a_continuation_leaves_its_branch_where_that_turns_unstable():
    run = api.run(yaml.safe_load(SLIT) | {"continuation": {"constants.width": [2.3, 2.2, 2.05]}})
    ends = [stage.density("A", [[0, 0], [stage.summary["size"][0], 0]]) for stage in run.stages]
    assert [bool(np.ptp(pair) > 0.5) for pair in ends] == [False, False, True]


def test_a_relaxing_box_leaves_the_square_lattice():
    summary = solve(SQUARE_LATTICE).summary
    assert sorted(summary["size"]) == approx(HEXAGONAL_CELL, rel=1e-3)
    assert summary["free_energy"] == approx(HEXAGONAL_ENERGY, abs=5e-5)


def test_the_check_tests_the_sides_too():
    result = api.run(yaml.safe_load(SQUARE_LATTICE), set=CHECKED)
    stability, side = result.summary["stability"], result.summary["size"][0]
    assert result.summary["size"] == approx([side, side])
    assert (stability["stable"], stability["index"]) == (False, 1)
    assert stability["free_energy"] == approx(HEXAGONAL_ENERGY, abs=5e-5)
    assert sorted(result.lower_state.summary["size"]) == approx(HEXAGONAL_CELL, rel=1e-3)
    fixed = {"domain.relax": None, "domain.size": [side, side], "initial.spots.1": [side / 2] * 2}
    assert solve(SQUARE_LATTICE, CHECKED | fixed).summary["stability"]["index"] == 0
    free = solve(SQUARE_LATTICE, CHECKED | {"initial.keep_symmetry": False}).summary
    assert (free["stability"]["stable"], free["stability"]["index"]) == (True, 0)


@pytest.mark.parametrize("changes", [{}, CHECKED], ids=["left", "checked"])
def test_leaving_a_saddle_resumes_exactly(changes):
    coarse = {"domain.divisions": [14, 14], "polymer.chi_n": 17}
    summary = assert_resumes_exactly(config_of(SQUARE_LATTICE, coarse | changes), every=11)
    assert summary["status"] == "converged"


@pytest.mark.slow
def test_a_minimum_that_comes_back_turned_is_stable():
    spots = {"domain.radius": 4, "polymer": {"chi_n": 25, "f": 0.2}, "initial.pattern": "hexagonal"}
    summary = solve(DISK, spots | CHECKED).summary
    assert (summary["stability"]["stable"], summary["stability"]["index"]) == (True, 0)
    assert (summary["stability"]["outcome"], summary["warnings"]) == ("returned", [])


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, True),
        ({"initial.pattern": "gyroid"}, True),
        ({"initial.keep_symmetry": False}, False),
        ({"initial.pattern": "hexagonal"}, False),
        ({"domain.periodic": "both"}, False),
        ({"external.A": "0.1*cos(pi*x/2)"}, False),
        ({"initial.pattern": "uniform"} | CHECKED, True),
        ({"initial.pattern": "uniform", "iteration.method": "euler"}, True),
    ],
)
def test_symmetry_is_kept_by_default_only_where_it_was_asked_for(changes, expected):
    crystal = """
        domain: {shape: box, size: [4, 4, 4], periodic: all}
        polymer: {chi_n: 20, f: 0.25}
        initial: {pattern: bcc}
    """
    assert keeps_symmetry(config_of(crystal, changes)) is expected


def test_the_terminal_says_when_symmetry_was_kept(polyscft, slit):
    assert "symmetry" not in polyscft("run", slit, "-o", "free").stdout
    kept = polyscft("run", slit, "-o", "kept", "--set=initial.keep_symmetry=true")
    assert "kept from the start, so this may be a saddle" in kept.stdout
    assert [polyscft.summary(name)["symmetry_kept"] for name in ("free", "kept")] == [False, True]


@pytest.mark.parametrize(
    "seed", [*range(4, 7), *(pytest.param(n, marks=pytest.mark.slow) for n in range(7, 104))]
)
def test_random_melts_from_symmetric_starts_end_with_the_index_0(seed):
    summary, curvatures = judged(seed)
    assert summary["status"] == "converged"
    assert (curvatures.is_converged, curvatures.index) == (True, 0)


def test_stretched_lamellae_that_keep_their_symmetry_do_not_buckle():
    text = """
        domain: {shape: rectangle, size: [6, 8], periodic: both}
        polymer: {chi_n: 20, f: 0.5}
        space: {estimate_error: false}
        initial: {w_minus: "8*cos(pi*x/3)", keep_symmetry: true}"""
    too_narrow_to_buckle = free_energy(text, {"domain.size": [6, 0.5]})
    assert free_energy(text) == approx(too_narrow_to_buckle, abs=1e-4)
