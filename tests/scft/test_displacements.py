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
PERIODIC = {"shape": "rectangle", "size": [8, 4], "periodic": "both", "divisions": [16, 8]}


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
        return np.abs(fields(0) + both - fields(shift)).max(axis=2).T

    (long, of_pressure), (short, _) = errors(0.1), errors(0.05)
    assert np.log2(long / short) == pytest.approx([2, 3], abs=0.1)
    # Of a wave of the pressure, the share 1 / (1 + 0.09 k² / χN) moves.
    left_behind = 1 - 1 / (1 + 0.09 * np.pi**2 / 20)
    assert of_pressure[1] == pytest.approx(left_behind * 2 * np.pi * 0.1, rel=0.5)


@pytest.mark.parametrize("space", [{"method": "spectral"}, {"order": 2}, {"order": 5}])
def test_a_wave_of_compression_is_stiffer_than_one_of_shear(space):
    model = model_of(RING, space=space, domain=PERIODIC)
    wave = model.discretization.project(lambda points: np.sin(np.pi / 4 * points[:, 0]))[0]
    solver = model.space.elasticity(0.01, 3)
    along, across = solver.solve(np.array([model.space.mass @ wave] * 2)) * (np.pi / 4) ** 2
    assert along == pytest.approx(wave / 4, abs=0.03)
    assert across == pytest.approx(wave, abs=0.03)


def test_on_elements_a_displacement_slides_along_a_curved_wall():
    model = model_of(RING, space={"order": 4}, domain={"shape": "disk", "radius": 2})
    basis, space, angles = model.discretization, model.space, np.linspace(0, 6, 13)
    force = basis.project(lambda points: points.T + [[-1], [1]] * points.T[::-1])
    normals = np.array([np.cos(angles), np.sin(angles)])
    x, y = basis.evaluate(space.elasticity(1, 0).solve(space.mass @ force), 1.999 * normals.T)
    across, along = x * normals[0] + y * normals[1], y * normals[0] - x * normals[1]
    assert np.abs(across).max() < 0.1 * along.min()
