"""What a run reports of a blend, against a separate solver and against thermodynamics."""

import numpy as np
import pytest
from pytest import approx

from polyscft_cli.analysis.sampling import sample
from tests.run.melts.slit_chains import grid, statistics
from tests.run.runs import solve

WIDTH = 2.2
BLEND = f"""
domain: {{shape: rectangle, size: [{WIDTH}, 0.5], divisions: [12, 1]}}
space: {{order: 6, estimate_error: false}}
iteration: {{tolerance: 1e-8}}
mixture:
  monomers: {{A: {{segment_length: 1.2}}, B: {{segment_length: 0.9}}, S: {{}}}}
  chi_n: {{A-B: 24, A-S: 4, B-S: 12}}
  species:
    - {{name: star, fraction: 0.7, blocks: [[A, 0.5, 0, 1], [B, 0.3, 1, 2], [B, 0.4, 1, 3]]}}
    - {{name: short, fraction: 0.2, blocks: [[A, 0.4]]}}
    - {{name: solvent, fraction: 0.1, solvent: S, volume: 0.1}}
walls: {{left: {{field: {{A: -2}}, range: 0.3}}}}
external: {{S: "cos(pi*x/{WIDTH})"}}
initial: {{phi: {{A: "0.5 + 0.3*cos(pi*x/{WIDTH})"}}}}
"""
# The fraction, length and blocks of each.
SPECIES = {
    "star": (0.7, 1.2, [("A", 0.5, 0, 1), ("B", 0.3, 1, 2), ("B", 0.4, 1, 3)]),
    "short": (0.2, 0.4, [("A", 0.4, 0, 1)]),
    "solvent": (0.1, 0.1, [("S", 0.1, 0, 1)]),
}
CHI_N = np.array([[0, 24, 4], [24, 0, 12], [4, 12, 0]])
X = grid(WIDTH)
EXTERNAL = np.array([-2 * np.exp(-(X**2) / (2 * 0.3**2)), 0 * X, np.cos(np.pi * X / WIDTH)])


@pytest.fixture(scope="module")
def blend():
    return solve(BLEND)


@pytest.fixture(scope="module")
def profiles(blend):
    return sample(blend, np.column_stack([X, np.full_like(X, 0.2)]))[0]


def by_monomer(profiles, prefix):
    return np.array([profiles[f"{prefix}_{monomer}"] for monomer in "ABS"])


def chains(profiles, name):
    fields = dict(zip("ABS", by_monomer(profiles, "w"), strict=True))
    return statistics(WIDTH, fields, {"A": 1.2**2, "B": 0.9**2, "S": 0}, SPECIES[name][2])


def test_the_field_equations_hold(profiles):
    phi, fields = by_monomer(profiles, "phi"), by_monomer(profiles, "w")
    pressures = fields - EXTERNAL - CHI_N @ phi
    assert np.ptp(phi[0]) > 0.5
    assert phi.sum(axis=0) == approx(1, abs=1e-6)
    assert np.ptp(pressures, axis=0).max() < 1e-5


def test_the_constant_of_the_fields_is_fixed_as_the_manual_says(profiles):
    assert (by_monomer(profiles, "w") - EXTERNAL).mean() == approx(0, abs=1e-6)


def test_the_potentials_do_not_depend_on_the_start(blend):
    other = solve(BLEND, {"initial": {"phi": {"B": "0.2*x"}}}).summary
    assert other["chemical_potentials"] == approx(blend.summary["chemical_potentials"], abs=1e-6)


def test_each_mean_is_the_overall_fraction(blend):
    expected = {"A": 0.7 * 0.5 / 1.2 + 0.2, "B": 0.7 * 0.7 / 1.2, "S": 0.1}
    assert blend.summary["phi_mean"] == approx(expected, rel=0, abs=1e-12)


@pytest.mark.parametrize("name", SPECIES)
def test_the_densities_and_the_potential_of_a_species(blend, profiles, name):
    (fraction, length, _), (partition, shares, joints) = SPECIES[name], chains(profiles, name)
    assert blend.summary["chemical_potentials"][name] == approx(
        np.log(fraction / partition), abs=1e-6
    )
    assert profiles[f"species_{name}"] == approx(fraction * sum(shares.values()), abs=1e-5)
    for monomer, share in shares.items():
        assert profiles[f"species_{name}_{monomer}"] == approx(fraction * share, abs=1e-5)
    if name == "solvent":
        assert "ends_solvent" not in profiles
        return
    for joint, density in joints.items():
        kind = "junction" if (name, joint) == ("star", 1) else "end"
        assert profiles[f"{kind}_{name}_{joint}"] == approx(fraction / length * density, abs=1e-4)


def test_the_parts_of_the_free_energy(blend, profiles):
    phi, summary = by_monomer(profiles, "phi"), blend.summary
    expected = {
        "interaction": (phi * (CHI_N @ phi)).sum(axis=0).mean() / 2,
        "wall": (EXTERNAL * phi).sum(axis=0).mean(),
        "entropy": -(by_monomer(profiles, "w") * phi).sum(axis=0).mean(),
        "ideal_mixing": 0,
    }
    for name, (fraction, length, _) in SPECIES.items():
        expected["entropy"] -= fraction / length * np.log(chains(profiles, name)[0])
        expected["ideal_mixing"] += fraction / length * (np.log(fraction) - 1)
    parts, mean = summary["energy_parts"], phi.mean(axis=1)
    assert parts == approx(expected, abs=1e-6)
    assert parts["interaction"] + parts["wall"] + parts["entropy"] == approx(summary["free_energy"])
    uniform = mean @ CHI_N @ mean / 2
    assert summary["excess_free_energy"] == approx(summary["free_energy"] - uniform, abs=1e-6)


def test_chemical_potentials_give_the_cost_of_exchanging_species(blend):
    def whole(change):
        fractions = {0: 0.7 + change, 2: 0.1 - change}
        changes = {f"mixture.species.{i}.fraction": value for i, value in fractions.items()}
        summary = solve(BLEND, changes).summary
        return summary["free_energy"] + summary["energy_parts"]["ideal_mixing"]

    potentials = blend.summary["chemical_potentials"]
    expected = potentials["star"] / 1.2 - potentials["solvent"] / 0.1
    assert (whole(1e-5) - whole(-1e-5)) / 2e-5 == approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    "chi_n",
    [
        {"A-B": 8, "B-C": 8, "A-C": 32},
        {"A-B": 6, "B-C": 6, "A-C": 40},
        {"A-B": -8, "A-C": 30, "B-C": 30},
    ],
    ids=["a zero mode", "a positive mode", "attraction"],
)
def test_the_field_equations_hold_with_any_modes(chi_n):
    species = [{"fraction": 1, "blocks": [["A", 0.35], ["B", 0.3], ["C", 0.35]]}]
    changes = {"mixture": {"chi_n": chi_n, "species": species}, "walls": None, "external": None}
    last = solve(BLEND, changes)
    matrix = [[chi_n.get(f"{a}-{b}", chi_n.get(f"{b}-{a}", 0)) for b in "ABC"] for a in "ABC"]
    phi, fields = (np.array(list(each.values())) for each in (last.density, last.fields))
    assert not last.summary["uniform"]
    assert np.ptp(fields - matrix @ phi, axis=0).max() < 1e-5
    assert phi.sum(axis=0) == approx(last.discretization.space.one, abs=1e-6)
