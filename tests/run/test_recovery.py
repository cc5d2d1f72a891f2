"""Runs that would stall, and cure themselves."""

import pytest

from tests.run.runs import assert_resumes_exactly, config_of, solve, start

WALL = """
domain: {shape: rectangle, size: [3, 0.5]}
polymer: {chi_n: 20, f: 0.4}
initial: {pattern: uniform}
walls: {left: {field: {A: -200}}}
"""


@pytest.mark.parametrize(("strength", "energy"), [(-200, -16.4180775), (200, 4.2750906)])
def test_a_strong_wall(strength, energy):
    """The values are from cells a quarter of the size."""
    summary = solve(WALL, {"walls.left.field.A": strength}).summary
    assert summary["free_energy"] == pytest.approx(energy, abs=1e-5)


def test_given_cells_are_left_alone():
    config = config_of(WALL, {"domain.divisions": [2, 1], "space.order": 4})
    summary = start(config).complete().last.summary
    assert (summary["status"], summary["cells"]) == ("stalled", 2)
    assert "ramp" not in summary["message"]


@pytest.mark.slow
def test_a_ramp_is_reported_and_resumes_exactly():
    assert "ramp" in assert_resumes_exactly(config_of(WALL, {"polymer.chi_n": 200}))["message"]


@pytest.mark.slow
@pytest.mark.parametrize("method", ["spectral", "elements"])
def test_a_strong_wall_in_a_box(method):
    box = {"domain": {"shape": "box", "size": [3, 0.3, 0.3]}, "space.method": method}
    assert solve(WALL, box).summary["free_energy"] == pytest.approx(-16.4180775, abs=1e-4)


@pytest.mark.slow
def test_strong_segregation():
    start = {"phi": {"A": "0.4 + 0.3*cos(pi*x/1.5)"}}
    melt = {"polymer": {"chi_n": 300, "f": 0.5}, "walls": {}, "initial": start}
    assert solve(WALL, melt).summary["free_energy"] == pytest.approx(14.44604, abs=1e-4)


@pytest.mark.slow
def test_no_warning_of_max_dofs_once_the_tolerance_is_met():
    summary = solve(WALL, {"walls.left.field.A": -300, "adapt.max_dofs": 3000}).summary
    assert (summary["tolerance_met"], summary["warnings"]) == (True, [])
