"""Runs from the laboratory's numbers, against the same melts in Rg."""

import math

import pytest
import yaml
from pytest import approx

import polyscft
from polyscft_cli.config.plan import ConfigPlan
from polyscft_cli.errors import InputError
from tests.run.runs import (
    assert_resumes_exactly,
    config_of,
    free_energy,
    problem_of,
    solve,
)

PS_PMMA = """
materials:
  temperature: 250 C
  monomers: {PS: {density: 0.969, coil_size: 0.00434}, PMMA: {density: 1.13, coil_size: 0.00425}}
  chi: {PS-PMMA: "0.028 + 3.9/T"}
  reference_volume: 0.166
mixture: {species: [{blocks: [[PS, 22000], [PMMA, 22000]]}]}
"""
LAMELLAE = (
    PS_PMMA
    + """
domain: {shape: rectangle, size: [21, 3], periodic: both, relax: x}
space: {method: spectral}
initial: {pattern: lamellar}
"""
)
BRUSH = PS_PMMA + "domain: {shape: rectangle, size: [1, 20]}\ninitial: {pattern: uniform}"
PS_VOLUME = 8000 / 0.969 / 602.214076


def with_brush(**graft):
    grafted = {
        "blocks": [["PS", 8000]],
        "graft": {"wall": "bottom", "chains_per_area": 0.2} | graft,
    }
    return {"mixture.species.1": grafted}


def test_the_lamellae_of_ps_pmma():
    summary = solve(LAMELLAE).summary
    assert summary["free_energy"] == approx(3.420406, abs=1e-6)
    assert summary["physical"]["size"][0] == approx(20.801, abs=1e-3)
    assert summary["derived"]["rg"] == summary["physical"]["rg"]


@pytest.mark.parametrize(
    ("masses", "phase"),
    [
        ((22, 22), "lamellar"),
        ((46, 21), "hexagonal"),
        pytest.param((36, 24), "gyroid", marks=pytest.mark.slow),
        pytest.param((46, 16), "bcc", marks=pytest.mark.slow),
    ],
)
def test_the_first_chain_has_the_measured_period_in_its_own_phase(masses, phase):
    blocks = [["PS", f"{masses[0]} kg/mol"], ["PMMA", f"{masses[1]} kg/mol"]]
    changes = {"materials.period": 25, "mixture.species.0.blocks": blocks, "crystal": phase}
    result = polyscft.run(yaml.safe_load(PS_PMMA), set=changes)
    assert result.summary["derived"]["bulk_phase"] == phase
    assert polyscft.measure(result)["period"] == approx(25, rel=1e-4)


def test_the_period_scales_lengths_alone_and_ignores_additives():
    blend = {"mixture.species.0.fraction": 0.8, "units.length": "angstrom"}
    blend["mixture.species.1"] = {"blocks": [["PS", 5000]], "fraction": 0.2}
    plain, scaled = (
        config_of(LAMELLAE, blend | {"materials.period": period}).derived.report()
        for period in (None, "25 nm")
    )
    assert scaled["coil_scale"] == approx(25 / 20.801, rel=1e-4)
    assert scaled["rg"] == approx(plain["rg"] * scaled["coil_scale"])
    assert {key for key in plain if plain[key] != scaled[key]} == {"rg", "coil_scale", "bulk_phase"}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"materials.period": 250}, "lamellar with 20.8 nm"),
        ({"materials.reference_volume": 0.5}, "its largest χN is 4.966"),
        ({"mixture.species.0.blocks": [["PS", 22000]]}, "does not order"),
    ],
)
def test_a_period_that_cannot_be_matched(changes, words):
    with pytest.raises(InputError, match=words) as caught:
        problem_of(config_of(LAMELLAE, {"materials.period": 25} | changes))
    assert caught.value.key == "materials.period"


def test_a_period_that_outlives_its_sample_is_pointed_out():
    def codes(series):
        config = config_of(LAMELLAE, {"materials.period": 25, "continuation": series})
        return [doubt["code"] for doubt in ConfigPlan(config).input_warnings(2)]

    assert codes({"materials.temperature": [450, 500]}) == ["period_held"]
    assert codes({"materials.temperature": [450, 500], "materials.period": [26, 25]}) == []
    assert codes({"domain.size.1": [3, 4]}) == []


def test_a_surface_energy_that_all_monomers_share_costs_just_that():
    """F rises by γ times the wall's area, and the pattern stays."""
    film = {"domain": {"shape": "rectangle", "size": [3, 11]}, "units.depth": 10}
    film |= {"initial.angle": 90, "walls.bottom.range": 1.5}
    low, high = (
        solve(LAMELLAE, film | {"walls.bottom.surface_energy": energies}).summary["physical"]
        for energies in ({"PMMA": 0.4}, {"PS": 40.7, "PMMA": 41.1})
    )
    in_kt = 40.7e-3 * (3e-9 * 10e-9) / (1.380649e-23 * 523.15)
    assert high["free_energy_kt"] - low["free_energy_kt"] == approx(in_kt, rel=1e-6)


def test_a_continuation_in_molar_mass_ends_where_a_run_would_and_resumes():
    masses = {"mixture.species": [{"blocks": [["PS", "M"], ["PMMA", "M"]]}], "domain.relax": None}
    stages = {
        "continuation": {"constants.M": ["22k", "26k"], "materials.temperature": ["250 C", "200 C"]}
    }
    summary = assert_resumes_exactly(config_of(LAMELLAE, masses | stages))
    direct = free_energy(LAMELLAE, masses | {"constants.M": 26000, "materials.temperature": 473.15})
    assert summary["free_energy"] == approx(direct, abs=1e-7)
    first, last = summary["stages"]
    assert first["physical"]["size"] == approx(last["physical"]["size"])
    assert last["derived"]["rg"] / first["derived"]["rg"] == approx(math.sqrt(26 / 22))


@pytest.mark.parametrize(
    ("domain", "graft", "wall_per_volume"),
    [
        ({"shape": "rectangle", "size": [4, 20]}, {}, 1 / 20),
        ({"shape": "rectangle", "size": [8, 20]}, {"density": "x < 2"}, 1 / 80),
        ({"shape": "disk", "radius": 12, "cell_size": 6}, {"wall": "outer"}, 2 / 12),
        ({"shape": "sphere", "radius": 12}, {"wall": "outer"}, 3 / 12),
        ({"shape": "box", "size": [4, 4, 15]}, {"wall": "floor"}, 1 / 15),
    ],
    ids=["film", "stripe", "disk", "sphere", "box"],
)
def test_grafts_fill_what_their_number_per_area_says(domain, graft, wall_per_volume):
    problem = problem_of(config_of(BRUSH, with_brush(**graft) | {"domain": domain}))
    model = problem.builder.model(problem.plan.spec(), problem.discretize()[0])
    filled = 0.2 * PS_VOLUME * wall_per_volume
    fractions = [each.fraction for each in model.melt.mixture.species]
    assert fractions == approx([1 - filled, filled], rel=1e-6)


def test_a_brush_keeps_its_chains_as_the_film_thickens():
    thicker = {"continuation": {"domain.size.1": [10, 12]}, "space.estimate_error": False}
    last = solve(BRUSH, with_brush() | thicker).summary
    filled = 0.2 * PS_VOLUME / 12
    by_fraction = with_brush(chains_per_area=None) | {"domain.size.1": 12}
    by_fraction |= {"mixture.species.0.fraction": 1 - filled, "mixture.species.1.fraction": filled}
    assert last["free_energy"] == approx(free_energy(BRUSH, by_fraction), abs=2e-6)


def test_grafts_that_would_overfill_the_container():
    with pytest.raises(InputError, match=r"1\.37 times") as caught:
        problem_of(config_of(BRUSH, with_brush(chains_per_area=2))).discretize()
    assert caught.value.key == "mixture.species.1.graft.chains_per_area"


@pytest.mark.parametrize(
    ("section", "words"),
    [
        ("domain: {shape: disk, radius: 30e-9}", "6e-08 nm across.* read in nm"),
        ("domain: {shape: annulus, inner_radius: 29.9999, outer_radius: 30}", "is 0.0001 nm"),
        ("domain: {shape: rectangle, size: [75, 1e-5], divisions: [1, 1]}", "sides in nm"),
        ("crystal: {name: lamellar, cell: 25e-9}", "lengths are in nm"),
    ],
)
def test_a_container_of_the_wrong_size_is_refused_in_nanometres(section, words):
    with pytest.raises(InputError, match=words) as caught:
        polyscft.check(yaml.safe_load(PS_PMMA + section))
    assert "Rg" not in str(caught.value)


def test_a_tiny_container_is_doubted_in_nanometres():
    (doubt,) = polyscft.check(yaml.safe_load(BRUSH), set={"domain.size": [1, 2]})["warnings"]
    assert "2 nm across" in doubt["message"] and "read in nm" in doubt["message"]


def test_the_rows_of_a_sweep_hold_what_was_derived():
    sweep = {"sweep.materials.temperature": ["250 C"], "domain.size": [1, 10]}
    (row,) = polyscft.sweep(yaml.safe_load(BRUSH), set=sweep, workers=1)
    derived = [row[name] for name in ("rg", "chain_volume", "chi_n_PS-PMMA")]
    assert derived == approx([5.6122, 70.030, 14.957], rel=2e-5)
