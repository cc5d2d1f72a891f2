"""A start forms its pattern on rough cells, and settles on the coarse ones."""

import json

import pytest
from pytest import approx

from polyscft_cli.config.loading import config_from_dict, config_to_dict
from polyscft_cli.jobs.signals import Stop
from polyscft_cli.machine import ONE_CORE
from polyscft_cli.spaces.refinable import Refinable
from polyscft_cli.studies.search import screening
from polyscft_cli.studies.search.starts import Start


def screened(name):
    config = {"domain": {"shape": "disk", "radius": 2.2}, "polymer": {"chi_n": 20, "f": 0.3}}
    config = config_to_dict(config_from_dict(config | {"walls": {"outer": {"field": {"B": -4}}}}))
    trial = screening.Trial(None, config, {}, Start("spots"), (0,), [], 0, ONE_CORE, name)
    return json.loads(trial.record(Stop())["summary"])


@pytest.mark.parametrize("fails", [False, True])
def test_the_rough_cells_leave_no_trace_even_if_they_fail(monkeypatch, fails):
    formed, calls = screening._formed, []

    def watched(rough, solver, model, stop):
        solver = solver.failed("stalled", "") if fails else solver
        calls.append(formed(rough, solver, model, stop))
        return calls[-1]

    monkeypatch.setattr(screening, "_formed", watched)
    both = screened("both")
    assert [each is None for each in calls] == [fails]
    monkeypatch.setattr(Refinable, "one_order_lower", lambda _: None)
    alone = screened("alone")
    assert (both["status"], len(calls)) == ("screened", 1)
    assert both["free_energy"] == approx(alone["free_energy"], abs=1e-6)
