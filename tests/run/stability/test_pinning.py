"""The cells' hold on a pattern that is free to shift or turn is left out of the gradient."""

import numpy as np
import pytest
from pytest import approx

from polyscft_cli.config.conversion import spec_of
from polyscft_cli.model.symmetry import pinned_axes
from tests.run.runs import config_of, first_discretization, solve

STACK = """
domain: {shape: box, size: [1, 1, 4], periodic: z, divisions: [1, 1, 3]}
polymer: {chi_n: 15, f: 0.5}
space: {method: elements, order: 5, estimate_error: false}
"""
CYLINDER = {"shape": "cylinder", "radius": 1, "height": 1, "periodic": "z"}


@pytest.mark.parametrize(
    ("changes", "count"),
    [
        ({"domain": CYLINDER}, 2),
        ({"domain": CYLINDER, "external.A": "1e-4*x"}, 1),
        ({"domain": {"shape": "ellipsoid", "radii": [1, 1, 1.0001]}}, 1),
        ({"walls.left.field.A": "sin(pi*z/2)"}, 0),
    ],
)
def test_only_exact_symmetries_count(changes, count):
    config = config_of(
        STACK, changes | {"space.order": 2, "domain.divisions": None, "domain.cell_size": 1}
    )
    assert len(pinned_axes(spec_of(config), first_discretization(config))) == count


def test_spots_in_a_ring_do_not_creep_round_it():
    ring = """
    domain: {shape: annulus, inner_radius: 1.4, outer_radius: 2.6, cell_size: 1}
    polymer: {chi_n: 20, f: 0.3}
    space: {order: 4, estimate_error: false}
    initial: {phi: {A: "0.3 + 0.25*cos(3*atan2(y, x) - 0.5)"}}
    """

    def turn(changes):
        last = solve(ring, changes)
        wave = last.discretization.project(
            lambda p: np.cos(3 * np.arctan2(p[:, 1], p[:, 0]) - [[0], [np.pi / 2]])
        )
        cos, sin = wave @ (last.discretization.space.mass @ last.density["A"])
        assert last.summary["status"] == "converged"
        return abs(np.arctan2(sin, cos) - 0.5) / 3

    # The faint field breaks the symmetry, so that the cells' force counts.
    assert turn({}) < 0.002 and turn({"external.A": "1e-6*x"}) > 0.02


def test_lamellae_stay_where_they_start_unless_a_field_moves_them():
    def centre_of_a(changes):
        last = solve(STACK, {"initial.phi.A": "0.5 + 0.4*cos(pi*(z - 1.2)/2)"} | changes)
        space, z = last.discretization.space, last.discretization.points[:, 2]
        wave = np.exp(0.5j * np.pi * z) * last.density["A"] @ space.weights
        return np.angle(wave) * 2 / np.pi

    assert centre_of_a({}) == approx(1.2, abs=0.02)
    assert centre_of_a({"external.A": "-0.2*sin(pi*z/2)"}) == approx(1, abs=0.02)


def test_lamellae_do_not_creep_along_a_coarse_grid():
    last = solve(
        """
        domain: {shape: rectangle, size: [4, 0.5], periodic: x, divisions: [13, 2]}
        polymer: {chi_n: 25, f: 0.5}
        space: {method: spectral, estimate_error: false}
        initial: {phi: {A: "0.5 + 0.4*cos(pi*(x - 0.04)/2)"}}
        iteration: {tolerance: 1e-9}
        """
    )
    waves = last.discretization.project(lambda p: np.cos(np.pi / 2 * (p[:, 0] - [[0], [1]])))
    cos, sin = waves @ last.density["A"].ravel()
    assert last.summary["status"] == "converged"
    assert np.arctan2(sin, cos) * 2 / np.pi == approx(0.04, abs=0.01)


@pytest.mark.parametrize(
    ("size", "start"),
    [([8.4, 8.4], [0.1, 0.05]), ([9, 4.5, 4.5], [0.1, 0.06, 0.04]), ([4.5] * 3, [0.1] * 3)],
    ids=["orbits in the fields", "a group of shifts", "a threefold axis"],
)
def test_a_pattern_does_not_creep_along_a_direction_that_its_symmetries_leave_free(size, start):
    """Square cylinders or BCC spheres, shifted against a coarse grid."""
    is_plane = len(size) == 2
    numbers = 2 * np.pi / np.array([4.2] * 2 if is_plane else [4.5] * 3)
    x, y, *z = (f"cos({k}*({a} - {at}))" for k, a, at in zip(numbers, "xyz", start, strict=False))
    waves = f"{x} + {y}" if is_plane else f"{x}*{y} + {z[0]}*({x} + {y})"
    last = solve(
        f"""
        domain: {{shape: {"rectangle" if is_plane else "box"}, size: {size}, periodic: all}}
        polymer: {{chi_n: 25, f: 0.22}}
        space: {{method: spectral, estimate_error: false}}
        initial: {{w_minus: "8*({waves})", keep_symmetry: true}}
        """,
        {"domain.divisions": [2 * round(side / 0.75) for side in size]},
    )
    gaps = (last.discretization.points - start) * numbers
    # Each axis shows in the phase of a wave along the diagonal with the next one.
    phases = np.angle(last.density["A"] @ np.exp(1j * (gaps + np.roll(gaps, 1, axis=1))))
    assert last.summary["status"] == "converged"
    assert phases / (2 * numbers) == approx(0, abs=0.02)
