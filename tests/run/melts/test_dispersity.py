"""Disperse chains, against the same chains listed one by one."""

import numpy as np
import pytest
from pytest import approx

from polyscft_cli.chemistry.dispersity import node_count, schulz_zimm_rule
from polyscft_cli.errors import InputError
from tests.run.runs import assert_resumes_exactly, config_of, free_energy, solve
from tests.scft.test_gradients import melt_of, rough_state, slope_errors

SLIT = """
domain: {shape: rectangle, size: [2.3, 0.5], divisions: [4, 1]}
space: {order: 5}
mixture: {chi_n: {A-B: 20}, species: [{fraction: 1, blocks: [[A, 0.5], [B, 0.5]]}]}
initial: {phi: {A: "0.5 + 0.3*cos(pi*x/2.3)"}}
"""
WHOLE = {"mixture": None, "polymer": {"chi_n": 20, "f": 0.5, "dispersity": 1.25}}
BLOCK = {"mixture.species.0.blocks.0.dispersity": 1.5, "domain.size": [2.4, 0.5]}


@pytest.mark.parametrize("dispersity", [1 + 1e-8, 1.01, 1.25, 2, 2.7, 3])
def test_the_rule_has_the_moments_of_the_distribution(dispersity):
    lengths, shares = schulz_zimm_rule(dispersity, node_count(dispersity))
    moments = [lengths**power @ shares for power in range(4)]
    assert moments == approx([1, 1, dispersity, dispersity * (2 * dispersity - 1)], rel=1e-5)


@pytest.mark.parametrize(("changes", "energy"), [(WHOLE, 3.87201), (BLOCK, 3.8409)])
def test_against_32_listed_species(changes, energy):
    last = solve(SLIT, changes)
    assert last.summary["free_energy"] == approx(energy, abs=1e-4)
    assert (last.summary["hamiltonian"], last.summary["log_q"]) == (None, None)
    assert last.summary["energy_parts"]["ideal_mixing"] == approx(-1)
    assert last.summary["phi_mean"]["A"] == approx(0.5)


@pytest.mark.slow
def test_the_energy_is_that_of_its_lengths_as_species():
    lengths, shares = schulz_zimm_rule(1.5, 3)
    species = [
        {"fraction": float(share * (n + 1) / 2), "blocks": [["A", float(n / 2)], ["B", 0.5]]}
        for n, share in zip(lengths, shares, strict=True)
    ]
    listed = free_energy(SLIT, {"domain.size": [2.4, 0.5], "mixture.species": species})
    assert free_energy(SLIT, BLOCK | {"contour.lengths": 3}) == approx(listed, abs=1e-9)


def test_too_few_lengths_show_in_the_estimate_and_stop_refinement():
    summary = solve(SLIT, WHOLE | {"contour.lengths": 5, "adapt.tolerance": 1e-4}).summary
    assert summary["error_estimate"] == approx(abs(summary["free_energy"] - 3.87201), rel=0.3)
    assert "contour.lengths" in summary["warnings"][0]["message"]


@pytest.mark.slow
def test_the_stress_is_the_slope_of_the_energy():
    wider, narrower = (
        free_energy(SLIT, WHOLE | {"domain.size": [2.3 * np.exp(step), 0.5]})
        for step in (1e-3, -1e-3)
    )
    assert solve(SLIT, WHOLE).summary["stress"][0] == approx((wider - narrower) / 2e-3, abs=1e-3)


def test_gradients_match_finite_differences():
    blocks = [{"monomer": name, "length": 0.5, "dispersity": 1.3} for name in "AB"]
    assert max(slope_errors(*rough_state(melt_of(blocks), contour={"lengths": 2}))) < 1e-9


@pytest.mark.slow
def test_continuation_resumes_exactly():
    stages = {"continuation": {"polymer.dispersity": [1, 1.1, 1.25]}}
    summary = assert_resumes_exactly(config_of(SLIT, WHOLE | stages), every=3)
    assert np.all(np.diff([stage["free_energy"] for stage in summary["stages"]]) < 0)
    assert summary["free_energy"] == approx(3.87201, abs=1e-4)


@pytest.mark.parametrize(
    ("changes", "key"),
    [
        ({"mixture.species.0.dispersity": 0.9}, "mixture.species.0.dispersity"),
        (BLOCK | {"mixture.species.0.dispersity": 1.1}, "mixture.species.0.dispersity"),
        (
            {
                "mixture.species.0.blocks": [{"monomer": "A", "length": 1, "dispersity": 2}] * 3
                + [["B", 1]]
            },
            "mixture.species",
        ),
    ],
)
def test_refusals(changes, key):
    with pytest.raises(InputError) as refusal:
        config_of(SLIT, changes)
    assert refusal.value.key == key
