"""A micelle is free to move, and gathers all the chains of a dilute species."""

import pytest

from tests.run.runs import config_of, start

MICELLE = """
constants: {phi: 0.12}
domain: {shape: sphere, radius: 6}
mixture:
  chi_n: {A-B: 40}
  species:
    - {fraction: phi, blocks: [[A, 0.4], [B, 0.6]]}
    - {fraction: 1-phi, blocks: [[B, 0.5]]}
initial: {phi: {A: "0.95*(r<2.2)"}}
space: {estimate_error: false}
continuation: {constants.phi: [0.12, 0.09, 0.07, 0.05]}
"""


@pytest.mark.slow
def test_a_continuation_keeps_a_micelle_that_has_moved():
    result = start(config_of(MICELLE)).complete()
    assert [stage.summary["status"] for stage in result.stages] == 4 * ["converged"]
    assert result.last.summary["phi_max"]["A"] > 0.9
    assert result.history["residual"].max() < 1
