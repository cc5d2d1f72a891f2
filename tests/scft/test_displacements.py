"""The coordinates in which the minimiser displaces a pattern."""

import numpy as np
import pytest

from tests.scft.melts import ERROR, model_of
from tests.scft.test_gradients import CASES, rough_state

# The points are too far apart for the slopes to be blurred.
RING = """
domain: {shape: rectangle, size: [4, 1], periodic: x, divisions: [16, 4]}
polymer: {chi_n: 20, f: 0.5}
space: {method: spectral}
"""


@pytest.mark.parametrize("name", ["diblock", "three monomers", "a positive mode"])
def test_the_forces_are_the_transpose_of_the_changes(name):
    melt, variables = rough_state(CASES[name][0])
    evaluation = melt.evaluate(*variables, None, ERROR)
    elastic = melt.preconditioner.elastic(evaluation)
    gradients = evaluation.exchange_gradient, evaluation.pressure_gradient
    forces = elastic.forces(*gradients)
    step = np.random.default_rng(0).normal(size=len(forces))
    slope = sum(map(np.dot, gradients, elastic.changes(step)))
    assert forces @ step == pytest.approx(slope, rel=1e-9)
    assert forces @ elastic.inverse(forces) > 0


def test_a_curved_step_shifts_the_fields_to_second_order():
    model = model_of(RING)

    def fields(shift):
        def values(points):
            phase = np.pi / 2 * (points[:, 0] + shift)
            return np.array([8 * np.cos(phase), 2 * np.cos(2 * phase)])

        return model.discretization.project(values)

    elastic = model.melt.preconditioner.elastic(model.melt.evaluate(*fields(0), None, ERROR))

    def errors(shift):
        step = np.outer([0, shift, 0], model.space.one).ravel()
        straight = elastic.changes(step)
        both = np.array([straight, elastic.curved(step, *straight)])
        return np.abs(fields(0) + both - fields(shift)).max(axis=(1, 2))

    assert np.log2(errors(0.1) / errors(0.05)) == pytest.approx([2, 3], abs=0.1)
