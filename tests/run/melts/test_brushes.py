"""Grafted chains, against a one-dimensional solver and exact results."""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from polyscft_cli.errors import InputError
from tests.meshes.solid.tetrahedral_files import write_box
from tests.run.melts.lattice_brushes import lattice_energy
from tests.run.runs import assert_resumes_exactly, config_of, free_energy, solve, start
from tests.scft.melts import model_of
from tests.scft.test_gradients import rough_state, slope_errors

SLIT = """
domain: {shape: rectangle, size: [2, 0.5]}
mixture:
  species:
    - {name: brush, fraction: 1, blocks: [[A, 1]], graft: {wall: left}}
    - {name: free, fraction: 0, blocks: [[A, 1]]}
"""
GRAFT = "mixture.species.0.graft"
HALF = {"mixture.species.0.fraction": 0.5, "mixture.species.1.fraction": 0.5}
MIXED = """
mixture:
  monomers: {A: {segment_length: 1.2}, B: {}, S: {}}
  chi_n: {A-B: 12, B-S: 5}
  species:
    - {fraction: 0.3, blocks: [[A, 0.3, 0, 1], [B, 0.3, 1, 2], [B, 0.3, 1, 3]],
       graft: {wall: left, joint: 3, density: "1 + (y > 0.7)"}}
    - {fraction: 0.3, blocks: [[A, 1]], dispersity: 1.2, graft: {wall: top, mobile: true}}
    - {fraction: 0.3, blocks: [[A, 1]]}
    - {fraction: 0.1, solvent: S, volume: 0.1}
"""


def slit(width, fraction, free=None, chi_n=0, blocks=(("A", 1),)):
    """Changes to `SLIT`. `free` is a homopolymer's length, or up to 0.1 a solvent's volume."""
    species = [{"fraction": fraction, "blocks": list(map(list, blocks)), "graft": {"wall": "left"}}]
    if free:
        kind = {"solvent": "B", "volume": free} if free <= 0.1 else {"blocks": [["B", free]]}
        species.append({"fraction": 1 - fraction} | kind)
    mixture = {"species": species} | ({"chi_n": {"A-B": chi_n}} if chi_n else {})
    return {"domain.size": [width, 0.5], "mixture": mixture}


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


# From `lattice_energy` with 50 to 110 cells, as are the values further down.
@pytest.mark.parametrize(
    ("changes", "energy"),
    [
        (slit(1, 1), 0.0926113),
        ({}, 0.4871518),
        ({f"{GRAFT}.mobile": True, f"{GRAFT}.joint": 1, f"{GRAFT}.wall": "right"}, 0.4871518),
        (slit(4, 1), 2.5872597),
        (slit(4, 0.5, 1), 0.4495548),
        (slit(6, 0.1, 0.02), 0.3048977),
        (slit(6, 0.1, 0.1), 0.1116490),
        (slit(5, 0.6, 0.05), 2.2154872),
        (slit(8, 0.1, 0.02, chi_n=10), 1.2478821),
        slow(slit(4, 1, chi_n=20, blocks=[("A", 0.5), ("B", 0.5)]), 4.7899350),
        slow(slit(7, 0.5, 1, chi_n=10), 1.6364291),
        slow(slit(12, 0.05, 0.01), 0.3390852),
        slow(slit(6, 1), 6.4245046),
    ],
)
def test_slits(changes, energy):
    summary = solve(SLIT, changes).summary
    assert summary["free_energy"] == approx(energy, abs=5e-6)
    assert summary["warnings"] == []
    assert summary["error_estimate"] < 2e-6


@pytest.mark.parametrize("changes", [slit(4, 1), slit(6, 0.1, 0.02)])
def test_the_error_estimate_on_coarse_cells(changes):
    coarse = solve(SLIT, changes | {"space.order": 2, "domain.cell_size": 0.25}).summary
    error = abs(coarse["free_energy"] - free_energy(SLIT, changes))
    assert 1 / 2 < coarse["error_estimate"] / error < 2


@pytest.mark.parametrize(
    ("domain", "wall", "radii", "curvature"),
    [
        ({"shape": "sphere", "radius": 4}, "outer", (4, 0), 2),
        slow({"shape": "annulus", "inner_radius": 1, "outer_radius": 5}, "inner", (1, 5), 1),
    ],
)
def test_a_curved_brush_in_a_good_solvent(domain, wall, radii, curvature):
    species = [(0.1, [(0, 1)], "grafted"), (0.9, [(0, 0.02)], "solvent")]
    energy = lattice_energy(*radii, species, curvature=curvature, cells=30)
    changes = slit(1, 0.1, 0.02) | {"domain": domain, f"{GRAFT}.wall": wall}
    del changes["domain.size"]
    assert free_energy(SLIT, changes) == approx(energy, abs=5e-6)


@pytest.mark.slow
def test_a_brush_whose_propagator_at_the_wall_is_below_round_off():
    assert free_energy(SLIT, slit(8, 1) | {"domain.size": [8, 0.25]}) == approx(11.96515, abs=3e-5)


@pytest.mark.parametrize(("shape", "size"), [("rectangle", [14, 0.3]), slow("box", [14, 0.4, 0.4])])
def test_a_chain_in_a_parabolic_field_against_the_exact_solution(shape, size):
    """In w = −k²x², q† = exp(k x² tan(2ks) / 2) / √cos(2ks) is e⁻⁴⁰ of its peak at the wall.

    The far wall is out of the chain's reach, since its free end has the variance tan(2k) / k.
    """
    k, domain = 0.5, {"shape": shape, "size": size}
    model = model_of(SLIT, domain=domain | {"cell_size": 0.4}, iteration={"max_iterations": 0})
    field = model.discretization.interpolate(lambda points: -((k * points[:, 0]) ** 2))
    log_q = model.melt.chains.solve(field.reshape(1, -1), None, 1e-9).log_q[0]
    assert log_q == approx(-np.log(np.cos(2 * k)) / 2, abs=1e-8)


@pytest.mark.slow
def test_a_solvent_that_is_squeezed_out_at_the_wall():
    summary = solve(SLIT, slit(6, 0.95, 0.05)).summary
    assert abs(summary["free_energy"] - 6.00708) < 2 * summary["error_estimate"] < 3e-4


def test_a_box_gets_elements():
    summary = solve(SLIT, {"domain": {"shape": "box", "size": [2, 0.5, 0.5]}}).summary
    assert summary["free_energy"] == approx(0.4871518, abs=1e-6)
    assert summary["energy_parts"]["ideal_mixing"] == 0


@pytest.mark.slow
def test_a_curved_wall_in_the_plane_and_in_space():
    sphere, ball = (
        free_energy(SLIT, HALF | {f"{GRAFT}.wall": "outer", "domain": {"shape": name, "radius": 2}})
        for name in ("sphere", "ball")
    )
    assert sphere == approx(ball, abs=1e-4)


def test_the_free_end_of_an_ideal_chain():
    changes = {"domain.size": [10, 0.5], "domain.cell_size": 0.5, "iteration.max_iterations": 0}
    last = start(config_of(SLIT, changes)).complete().last
    (ends,) = last.unknowns(last.species["brush"]["ends"].values())
    space, squares = (
        last.discretization.space,
        last.discretization.interpolate(lambda p: p[:, 0] ** 2),
    )
    assert np.vdot(squares, space.mass @ ends) / (space.weights @ ends) == approx(2, abs=1e-6)


@pytest.mark.slow
def test_a_pattern_is_the_same_as_a_part_of_the_wall():
    """The cells differ, since `where` puts a vertex at the end of its wall."""
    melt = HALF | {"domain.size": [1, 1.2]}
    part = {f"{GRAFT}.wall": "part", "walls.part.where": "(x < 1e-6) * (y < 0.5)"}
    patterned = solve(SLIT, melt | {f"{GRAFT}.density": "3*(y < 0.5)"}).summary
    assert patterned["free_energy"] == approx(free_energy(SLIT, melt | part), abs=1e-4)


def test_mobile_grafts_lower_the_energy():
    melt = HALF | {"domain.size": [1, 2], f"{GRAFT}.density": "1 + cos(pi*y/2)/2"}
    assert free_energy(SLIT, melt | {f"{GRAFT}.mobile": True}) < free_energy(SLIT, melt) - 1e-4


def test_gradients_match_finite_differences():
    assert max(slope_errors(*rough_state(MIXED, contour={"lengths": 2}))) < 1e-9


@pytest.mark.slow
def test_continuation_resumes_exactly():
    config = config_of(SLIT, {"continuation": {"domain.size": [[1, 0.5], [1.5, 0.5], [2, 0.5]]}})
    assert assert_resumes_exactly(config, every=2)["free_energy"] == approx(0.4871518, abs=1e-4)


@pytest.mark.slow
def test_the_example():
    last = solve((Path(__file__).parents[3] / "configs" / "film-on-brush.yaml").read_text())
    assert last.summary["warnings"] == []
    points = np.array([[1, 0.5], [1, 3], [1, 4.8]])
    (phi,) = last.discretization.evaluate(last.unknowns([last.density["A"]]), points)
    assert phi == approx([1, 0, 1], abs=0.1)


@pytest.mark.parametrize(
    ("changes", "key"),
    [
        ({f"{GRAFT}.wall": "lfet"}, f"{GRAFT}.wall"),
        ({f"{GRAFT}.joint": 2}, f"{GRAFT}.joint"),
        ({f"{GRAFT}.density": "y - 0.2"}, f"{GRAFT}.density"),
        ({f"{GRAFT}.density": "z"}, f"{GRAFT}.density"),
        ({f"{GRAFT}.density": "y > 7"}, GRAFT),
        ({"space.method": "spectral"}, "space.method"),
        ({"domain.relax": "x"}, "domain.relax"),
    ],
)
def test_refusals(changes, key):
    with pytest.raises(InputError) as refusal:
        start(config_of(SLIT, changes))
    assert refusal.value.key == key


@pytest.mark.slow
def test_a_brush_on_tetrahedra(tmp_path):
    write_box(tmp_path / "slit.msh", [4, 0.5, 0.5], (6, 1, 1))
    mesh = {"domain": {"mesh": str(tmp_path / "slit.msh")}}
    usual, rough = (solve(SLIT, mesh | more).summary for more in ({}, {"space.order": 3}))
    assert usual["warnings"] == rough["warnings"] == []
    assert usual["free_energy"] == approx(2.5872597, abs=2e-7)
    # Only this error is well above that of the reference.
    assert 1 / 2 < rough["error_estimate"] / abs(rough["free_energy"] - 2.5872597) < 2
