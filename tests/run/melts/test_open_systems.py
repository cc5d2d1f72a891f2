"""Containers that exchange species with a reservoir."""

import math

import numpy as np
import pytest
from pytest import approx

import polyscft
from polyscft_cli.chemistry.correlations import softest_wave
from polyscft_cli.chemistry.dispersity import components
from polyscft_cli.errors import InputError
from polyscft_cli.run.response.curvatures import response_of
from tests.run.runs import assert_resumes_exactly, config_of, solve, start
from tests.scft.melts import response_to_field

LAMELLAE = """
domain: {shape: rectangle, size: [2.2, 0.3], relax: x}
mixture:
  chi_n: {A-B: 20}
  species:
    - {name: diblock, chemical_potential: 0, blocks: [[A, 0.4], [B, 0.6]]}
    - {name: homopolymer, chemical_potential: -2.47, blocks: [[A, 0.5]]}
initial: {pattern: lamellar}
"""
PORE = """
domain: {shape: disk, radius: 2.5, radial: true}
walls: {outer: {field: {A: -6}, range: 0.4}}
mixture:
  reservoir: true
  chi_n: {A-B: 20, A-S: 6, B-S: 10}
  species:
    - {name: diblock, fraction: 0.4, blocks: [[A, 0.5], [B, 0.5]]}
    - {name: solvent, fraction: 0.6, solvent: S, volume: 0.05}
"""
BLEND = """
domain: {shape: rectangle, size: [1, 0.3]}
mixture:
  chi_n: {A-B: 3}
  species:
    - {name: a, chemical_potential: 0.1, blocks: [[A, 1]]}
    - {name: b, chemical_potential: 0, blocks: [[B, 1]]}
"""
SLIT = {
    "domain": {"shape": "rectangle", "size": [2, 0.3]},
    "walls": {"left": {"field": {"A": -6}, "range": 0.4}},
}
BRUSH = {"name": "brush", "fraction": 0.2, "blocks": [["B", 1]], "graft": {"wall": "outer"}}
DIBLOCK = {"name": "diblock", "fraction": 0.4, "blocks": [["A", 0.5], ["B", 0.5]]}
SOLVENT = {"name": "solvent", "fraction": 0.6, "solvent": "S", "volume": 0.05}
LENGTHS = {"diblock": 1, "solvent": 0.05}


def codes(summary):
    return [warning["code"] for warning in summary["warnings"]]


def at_potentials(potentials):
    changes = {"mixture.reservoir": False}
    for index, name in enumerate(LENGTHS):
        changes[f"mixture.species.{index}.fraction"] = None
        changes[f"mixture.species.{index}.chemical_potential"] = potentials[name]
    return changes


def legendre_transform(summary):
    fractions, potentials = summary["fractions"], summary["chemical_potentials"]
    exchanged = sum(potentials[name] * fractions[name] / LENGTHS[name] for name in LENGTHS)
    return summary["free_energy"] + summary["energy_parts"]["ideal_mixing"] - exchanged


def test_relaxed_lamellae_agree_with_pscf():
    summary = solve(LAMELLAE).summary
    assert summary["fractions"]["homopolymer"] == approx(0.2010346, abs=1e-5)
    assert summary["grand_potential"] == approx(2.6715299, abs=2e-6)
    assert 2 * summary["size"][0] == approx(4.738375, abs=1e-4)
    assert summary["chemical_potentials"] == {"diblock": 0, "homopolymer": -2.47}
    assert summary["warnings"] == []


def test_a_pore_in_a_solution():
    last = solve(PORE, {"units": {"length": "Rg", "chain_volume": 0.1, "depth": 2}})
    summary = last.summary
    assert summary["fractions"]["solvent"] == approx(0.53342, abs=1e-5)
    assert summary["excess"]["fractions"]["solvent"] == approx(0.53342 - 0.6, abs=1e-5)
    assert summary["chemical_potentials"] == approx(
        {"diblock": math.log(0.4) + 8.8, "solvent": math.log(0.6) + 0.05 * 3.2}
    )
    assert summary["grand_potential"] == approx(legendre_transform(summary), abs=1e-12)
    excess = summary["grand_potential"] + 0.4 + 0.6 / 0.05 + 2.72
    assert summary["excess"]["grand_potential"] == approx(excess, abs=1e-12)
    chains = math.pi * 2.5**2 * 2 / 0.1
    assert summary["physical"]["excess_grand_potential_kt"] == approx(excess * chains)
    assert summary["warnings"] == []


def slow(changes, name):
    return pytest.param(changes, id=name, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    "changes",
    [
        pytest.param({}, id="radial"),
        pytest.param(SLIT | {"space.method": "spectral"}, id="spectral"),
        pytest.param(SLIT | {"space.method": "elements"}, id="virtual elements"),
        pytest.param(
            {"mixture.species": [DIBLOCK | {"fraction": 0.2}, SOLVENT, BRUSH]}, id="brush"
        ),
        slow({"domain": {"shape": "sphere", "radius": 1.2}}, "revolution"),
        slow({"domain": {"shape": "ball", "radius": 0.8}}, "hexahedra"),
    ],
)
def test_the_potentials_of_a_closed_run_give_its_state_back(changes):
    changes = changes | {"space.estimate_error": False}
    closed = solve(PORE, changes | {"mixture.reservoir": False}).summary
    opened = solve(PORE, changes | at_potentials(closed["chemical_potentials"])).summary
    assert opened["fractions"] == approx(closed["fractions"], abs=2e-5)
    assert opened["free_energy"] == approx(closed["free_energy"], abs=1e-4)
    assert opened["grand_potential"] == approx(legendre_transform(closed), abs=1e-5)
    assert "grand_potential" not in closed


def test_the_amounts_are_the_slopes_of_the_grand_potential_and_the_fields_give_them():
    def at(shift):
        return solve(PORE, at_potentials({"diblock": 1.0 + shift, "solvent": -0.7}))

    last, slope = (
        at(0),
        (at(0.01).summary["grand_potential"] - at(-0.01).summary["grand_potential"]) / 0.02,
    )
    assert -slope == approx(last.summary["fractions"]["diblock"], abs=1e-5)
    law = np.exp(-0.7 - 0.05 * last.fields["S"])
    assert last.density["S"] == approx(law, abs=1e-8)


def test_a_brush_keeps_its_share_and_is_no_part_of_the_reservoir():
    summary = solve(PORE, {"mixture.species": [DIBLOCK, SOLVENT, BRUSH]}).summary
    assert summary["fractions"]["brush"] == approx(0.2, abs=1e-14)
    assert sum(summary["fractions"].values()) == approx(1, abs=1e-12)
    assert summary["chemical_potentials"]["diblock"] == approx(math.log(0.4) + 8.8)
    assert summary["excess"]["fractions"]["brush"] == approx(0.2)


def test_a_pore_fractionates_as_if_each_length_were_a_species():
    disperse = {"mixture.species.0.dispersity": 1.2, "contour.lengths": 4}
    whole = solve(PORE, disperse)
    lengths = [each for _, each in components(config_of(PORE, disperse).chemistry().species[0], 4)]
    listed = [
        {"fraction": each.fraction, "blocks": [["A", each.length / 2], ["B", each.length / 2]]}
        for each in lengths
    ]
    parts, summary = solve(PORE, {"mixture.species": [*listed, SOLVENT]}).summary, whole.summary
    for key in ("grand_potential", "free_energy"):
        assert summary[key] == approx(parts[key], abs=1e-5)
    fractions = np.array([*parts["fractions"].values()][:-1])
    chains = fractions @ [1 / each.length for each in lengths]
    assert summary["fractions"]["diblock"] == approx(fractions.sum(), abs=1e-6)
    assert summary["mean_lengths"]["diblock"] == approx(fractions.sum() / chains, abs=1e-5)
    assert summary["mean_lengths"]["diblock"] > 1.01
    assert summary["grand_potential"] == approx(legendre_transform(summary), abs=1e-12)
    ends = whole.unknowns([whole.species["diblock"]["ends"]["0"]])[0]
    space = whole.discretization.space
    assert ends @ space.weights / space.volume == approx(chains, abs=1e-5)


@pytest.mark.parametrize(
    "changes",
    [
        {"domain.cell_size": 1.25, "space.order": 4},
        {"mixture.species.0.dispersity": 1.5, "contour.lengths": 3},
    ],
)
def test_the_error_estimate_is_that_of_the_grand_potential(changes):
    rough = solve(PORE, changes).summary
    fine = {"domain.cell_size": None, "space.order": None, "adapt.tolerance": 1e-6}
    best = solve(PORE, changes | fine | {"contour.lengths": 14}).summary
    assert best["tolerance_met"]
    error = abs(rough["grand_potential"] - best["grand_potential"])
    assert error > 1e-6
    assert rough["error_estimate"] == approx(error, rel=0.3)


def test_a_state_that_is_stable_only_while_closed():
    """A blend inside its spinodal, in a box too small for any wave to grow."""
    changes = {"initial.phi": {"A": 0.5}, "mixture.species.0.chemical_potential": 0}
    summary = solve(BLEND, changes | {"iteration.check_stability": True}).summary
    stability = summary["stability"]
    assert (stability["index"], stability["outcome"]) == (1, "lower")
    assert stability["curvatures"][0] == approx(1 - 3 / 2, abs=1e-3)
    lowest = summary["grand_potential"] - summary["excess"]["grand_potential"]
    assert stability["grand_potential"] == approx(lowest, abs=1e-8)
    assert solve(BLEND, changes).summary["grand_potential"] == approx(lowest, abs=1e-8)


def test_the_reservoirs_spinodal_is_where_a_curvature_vanishes():
    star = {"fraction": 0.4, "blocks": [["A", 0.5, 0, 1], ["B", 0.3, 1, 2], ["B", 0.2, 1, 3]]}
    changes = {"walls": {}, "mixture.species.0": star | {"dispersity": 1.1}, "contour.lengths": 3}
    changes["mixture.monomers"] = {"A": {"segment_length": 1.3}, "B": {}, "S": {}}
    ratio, wave_number = softest_wave(config_of(PORE, changes).chemistry())
    changes |= {
        "mixture.chi_n": {"A-B": 20 / ratio, "A-S": 6 / ratio, "B-S": 10 / ratio},
        "domain": {"shape": "rectangle", "size": [math.pi / wave_number, 0.3]},
        "initial.pattern": "uniform",
        "iteration": {"check_stability": True, "max_iterations": 3},
    }
    assert solve(PORE, changes).summary["stability"]["curvatures"][0] == approx(0, abs=3e-4)


def test_the_response_includes_what_flows_in():
    run = start(config_of(PORE, {"iteration.tolerance": 1e-9}))
    run.complete()
    model, at = run.state.model, run.state.solver.evaluation
    applied = np.outer([0, 0, 1], model.space.one)
    change = response_to_field(model, response_of(model, at), applied)[1]
    high, low = (solve(PORE, {"external.S": h}).summary["phi_mean"]["S"] for h in (0.03, -0.03))
    assert change[2] @ model.space.weights / model.space.volume == approx(
        (high - low) / 0.06, rel=1e-3
    )


def test_a_continuation_keeps_to_its_melt_and_resumes():
    changes = {"continuation": {"mixture.species.0.chemical_potential": [1, 0.2, -0.2, -1]}}
    stages = assert_resumes_exactly(config_of(BLEND, changes))["stages"]
    assert [stage["fractions"]["a"] > 0.5 for stage in stages] == [True, True, True, False]
    excess = [stage["excess"]["grand_potential"] for stage in stages]
    assert excess[2] > 0.1
    assert [*excess[:2], excess[3]] == approx([0, 0, 0], abs=1e-9)


def test_a_pore_resumes_exactly():
    assert_resumes_exactly(config_of(PORE, {"mixture.species.0.dispersity": 1.02}))


def test_a_reservoir_that_would_order_is_reported():
    changes = {"mixture.species.0.fraction": 0.8, "mixture.species.1.fraction": 0.2}
    assert codes(solve(PORE, changes).summary) == ["unstable_reservoir"]


def test_so_is_one_above_its_critical_micelle_concentration():
    """That lies far short of any spinodal."""
    text = """
    domain: {shape: disk, radius: 4, radial: true}
    constants: {c: 1.0e-3}
    mixture:
      reservoir: true
      chi_n: {A-B: 40}
      species:
        - {fraction: c, blocks: [[A, 0.4], [B, 0.6]]}
        - {fraction: 1 - c, blocks: [[B, 0.5]]}
    initial: {phi: {A: "where(r < 1.5, 1, 0)"}}
    """
    assert codes(solve(text).summary) == ["unstable_reservoir"]
    dissolved = solve(text, {"constants.c": 1e-6}).summary
    assert codes(dissolved) == ["uniform"]
    assert dissolved["evaluations"] < 300


@pytest.mark.parametrize("fraction, is_above", [(2.5e-5, False), (3.7e-5, True), (1e-3, True)])
def test_micelles_are_foreseen_where_the_container_shows_none(fraction, is_above):
    """Spheres have the cmc 3.578e-5 by PSCF, and cylinders a slightly lower one."""
    species = [
        {"fraction": fraction, "blocks": [["A", 0.4], ["B", 0.6]]},
        {"fraction": 1 - fraction, "blocks": [["B", 0.5]]},
    ]
    changes = {"mixture.species": species, "mixture.chi_n": {"A-B": 40}, "domain.radius": 1}
    assert ("unstable_reservoir" in codes(solve(PORE, changes).summary)) == is_above


def test_a_narrow_pore_lets_in_the_short_chains():
    """Nothing separates here, so there is no exchange field."""
    chains = {"name": "chains", "fraction": 0.4, "blocks": [["A", 1]], "dispersity": 1.5}
    changes = {"mixture.chi_n": {}, "mixture.species.0": chains, "walls.outer.field.A": 30}
    summary = solve(PORE, changes | {"domain.radius": 1}).summary
    assert summary["mean_lengths"]["chains"] < 0.5
    assert summary["error_estimate"] < 1e-4


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*ended uniform")
def test_a_sweep_ranks_by_the_grand_potential(tmp_path):
    """The melt that is rich in `a` has the higher F here."""
    (file := tmp_path / "blend.yaml").write_text(
        BLEND + "external: {A: 0.5}\n"
        "initial: {phi: {A: 0.5}}\n"
        "sweep: {mixture.species.0.chemical_potential: [0.6], initial.phi.A: [0.1, 0.9]}"
    )
    poor, rich = polyscft.sweep(file, output=tmp_path / "out")
    assert poor["fraction_a"] < 0.5 < rich["fraction_a"]
    assert poor["free_energy"] < rich["free_energy"]
    assert (poor["state"], rich["state"]) == (1, 0)
    path = polyscft.path(poor["result"], rich["result"])
    phi = np.linspace(0.2, 0.8, 6001)
    mixing = phi * np.log(phi) + (1 - phi) * np.log(1 - phi) - 1
    top = (mixing + 3 * phi * (1 - phi) - 0.1 * phi).max()
    assert path.summary["potential"] == "grand_potential"
    assert path.barrier == approx(top - poor["grand_potential"], abs=1e-6)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*ended uniform")
def test_a_search_finds_where_two_melts_coexist(tmp_path):
    (file := tmp_path / "blend.yaml").write_text(
        BLEND + "sweep: {mixture.species.0.chemical_potential: [-0.2, 0.1]}\nsearch: {starts: 12}"
    )
    found = polyscft.search(file, output=tmp_path / "out")
    assert [(row["lowest"], row["fraction_a"] > 0.5) for row in found] == [
        *[(True, False), (False, True), (True, True), (False, False)]
    ]
    (transition,) = found.transitions
    assert transition["mixture.species.0.chemical_potential"] == approx(0, abs=2e-3)


@pytest.mark.parametrize(
    "text, changes, key",
    [
        (PORE, {"mixture.species.0.chemical_potential": 1}, "species.0.fraction"),
        (PORE, {"mixture.species": [DIBLOCK | {"fraction": 0.2}, SOLVENT, BRUSH]}, "species"),
        (PORE, {"mixture.species": [DIBLOCK, SOLVENT, BRUSH | {"fraction": 1}]}, "species"),
        (PORE, {"mixture.species": [BRUSH | {"fraction": 1}]}, "reservoir"),
        (
            PORE,
            {"mixture.species": [DIBLOCK, SOLVENT, BRUSH | {"fraction": None}]},
            "species.2.fraction",
        ),
        (BLEND, {"mixture.reservoir": True}, "species.0.chemical_potential"),
        (BLEND, {"mixture.species.1": DIBLOCK}, "species.1.chemical_potential"),
        (BLEND, {"mixture.species.1.dispersity": 1.1}, "species.1.chemical_potential"),
        (BLEND, {"mixture.species.1.graft.wall": "left"}, "species.1.chemical_potential"),
    ],
)
def test_refusals(text, changes, key):
    with pytest.raises(InputError) as refusal:
        config_of(text, changes)
    assert refusal.value.key == f"mixture.{key}"
