"""Whole runs in this process."""

import yaml

from polyscft_cli.config.loading import config_from_dict, with_values
from polyscft_cli.config.plan import ConfigPlan
from polyscft_cli.jobs.inputs import read_inputs, read_mesh_source
from polyscft_cli.machine import Hardware
from polyscft_cli.run.controller import Controller
from polyscft_cli.run.problem import Problem


def config_of(text, changes=None):
    """`changes` holds dotted keys."""
    return with_values(config_from_dict(yaml.safe_load(text)), changes or {})


def start(config, threads=1):
    return Controller.start(ConfigPlan(config), read_inputs(config), Hardware(threads))


def restored(checkpoint, config):
    return Controller.restore(checkpoint, ConfigPlan(config))


def problem_of(config, threads=1):
    return Problem(ConfigPlan(config), read_mesh_source(config), Hardware(threads))


def first_discretization(config):
    return problem_of(config).discretize()[0]


def solve(text, changes=None):
    """The last state of a run that must converge."""
    last = start(config_of(text, changes)).complete().last
    assert last.summary["status"] == "converged", last.summary["message"]
    return last


def free_energy(text, changes=None):
    return solve(text, {"space.estimate_error": False} | (changes or {})).summary["free_energy"]


def assert_resumes_exactly(config, every=7):
    """A run that is restored from its checkpoint again and again takes the steps of a whole one."""
    whole, run = start(config).complete(), start(config)
    while not run.finished:
        for _ in range(every):
            if not run.finished:
                run.advance()
        run = restored(run.checkpoint(), config)
    for name in ("dofs", "evaluations", "free_energy"):
        assert run.result().history[name].tolist() == whole.history[name].tolist()
    return whole.last.summary
