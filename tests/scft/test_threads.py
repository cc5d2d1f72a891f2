"""Propagators that run side by side give the digits that they give in turn."""

import numpy as np
import pytest
import yaml

from polyscft_cli.config.conversion import spec_of
from polyscft_cli.config.loading import config_from_dict
from polyscft_cli.machine import Hardware
from polyscft_cli.model.model import ModelBuilder
from polyscft_cli.model.request import options_of
from polyscft_cli.spaces import kinds
from tests.run.runs import first_discretization

BLEND = """
mixture:
  chi_n: {A-B: 15}
  species:
    - {fraction: 0.6, blocks: [[A, 0.2], [B, 0.5], [A, 0.3]]}
    - {fraction: 0.4, blocks: [[B, 0.4]], dispersity: 1.3}
"""
DOMAINS = {
    "a grid": "domain: {shape: box, size: [6, 7, 8], divisions: [19, 22, 25]}",
    "a ball": "domain: {shape: ball, radius: 3, cell_size: 1.3}\nspace: {order: 5}",
    "a pore": "domain: {shape: cylinder, radius: 3, height: 9, cell_size: 1.3}\nspace: {order: 4}",
}


@pytest.mark.parametrize("domain", DOMAINS)
def test_threads_change_no_digit_of_an_evaluation(domain):
    config = config_from_dict(yaml.safe_load(BLEND + DOMAINS[domain]))
    spec, record, found = spec_of(config), first_discretization(config).to_record(), []
    for threads in 1, 2, 3:
        basis = kinds.from_record(record, options_of(spec, Hardware(threads)))
        melt, (x, y, z) = ModelBuilder().model(spec, basis).melt, basis.points.T
        assert (melt.space.stiffness.pool.threads > 1) == (threads > 1)
        variables = melt.variables(np.array([4 * np.sin(x + y * z / 4), 3 * np.cos(y) * z / 4]))
        evaluations = [melt.evaluate(*variables, None, error) for error in (1e-4, 1e-8)]
        found.append([[each.energy, *each.pressure_gradient] for each in evaluations])
    assert found[0] == found[1] == found[2]
