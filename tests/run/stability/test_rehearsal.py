"""The check of stability gives the same answers with and without its coarser discretisation."""

import pytest
from pytest import approx

from polyscft_cli.run.response.rehearsal import Rehearsal
from tests.run.runs import solve

MELTS = {
    "saddle": """
        domain: {shape: rectangle, size: [2, 2], divisions: [8, 8]}
        space: {order: 6}
        polymer: {chi_n: 20, f: 0.5}
        initial: {w_minus: "8*cos(pi*x)"}""",
    "minimum whose sides relax": """
        domain: {shape: rectangle, size: [4, 7], periodic: both, relax: both, divisions: [36, 60]}
        space: {method: spectral}
        polymer: {chi_n: 20, f: 0.3}
        initial: {spots: [[1, 1], [3, 4.5]]}""",
}


@pytest.mark.parametrize("name", [pytest.param("saddle", marks=pytest.mark.slow), list(MELTS)[1]])
def test_the_answers_are_the_same(name, monkeypatch):
    changes, found = {"iteration.check_stability": True, "space.estimate_error": False}, []
    rehearse = Rehearsal.of
    monkeypatch.setattr(Rehearsal, "of", lambda *given: found.append(rehearse(*given)) or found[-1])
    ours = solve(MELTS[name], changes).summary["stability"]
    assert found[0] and bool(ours["index"]) == (name == "saddle")
    monkeypatch.setattr(Rehearsal, "of", lambda *_: None)
    plain = solve(MELTS[name], changes).summary["stability"]
    assert ours.pop("curvatures") == approx(plain.pop("curvatures"), abs=2e-4)
    assert ours.pop("free_energy") == approx(plain.pop("free_energy"), abs=1e-6)
    assert ours == plain
