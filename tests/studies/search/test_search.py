"""Searches in slits and small boxes, whose states are known."""

import csv
import json
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import yaml
from pytest import approx

import polyscft
from polyscft_cli.config.loading import config_from_dict
from polyscft_cli.studies.search.states import Point, branches, unique_names
from polyscft_cli.studies.search.transitions import GridEdge, transitions
from tests.examples.manual import ROOT, blocks, page
from tests.studies.path.melts import LAMELLAE, SLIT_SADDLE

pytestmark = pytest.mark.filterwarnings("ignore::polyscft.ResultWarning")

SLIT = {
    "domain": {"shape": "rectangle", "size": [3, 0.5]},
    "polymer": {"chi_n": 20, "f": 0.5},
    "search": {"starts": 6},
}
ONE, TWO = ({"phi": {"A": f"0.5 + 0.4*cos({count}*pi*x/3)"}} for count in (1, 2))
WIDTHS = {"sweep": {"domain.size.0": [2.6, 3.2]}}
NO_FIELD = {"energy_parts": {"wall": 0}}
LAMELLAR_PERIOD, LAMELLAR_ENERGY = 4.044859, 3.9846826
"""At χN = 20, from PSCF."""


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def search(config, *arguments, **options):
    return polyscft.search(config, *arguments, **{"workers": 1} | options)


def table(path):
    with Path(path).open(newline="") as file:
        return list(csv.DictReader(file))


def codes(rows):
    return {warning["code"] for warning in rows.warnings}


def one_interface(width):
    """Two interfaces in a slit have the F of one in half its width."""
    start = {"phi": {"A": f"0.5 + 0.4*cos(pi*x/{width})"}}
    return polyscft.run(SLIT | {"initial": start}, set={"domain.size.0": width}).free_energy


def test_the_command_finds_both_states_of_a_slit_and_their_crossing(polyscft, tmp_path):
    config = SLIT | WIDTHS | {"search": {"starts": 6, "named": {"=single": ONE}}}
    Path("slit.yaml").write_text(json.dumps(config))
    printed = polyscft("search", "slit.yaml", "-o", "out", "--workers=1").stdout
    assert "a lower one may exist" in printed
    states, (crossing,) = table("out/states.csv"), table("out/transitions.csv")
    single, double = "'=single", states[1]["branch"]
    assert [(row["domain.size.0"], row["branch"], row["lowest"]) for row in states] == [
        ("2.6", single, "true"),
        ("2.6", double, "false"),
        ("3.2", double, "true"),
        ("3.2", single, "false"),
    ]
    for row, width in zip(states, (2.6, 1.3, 1.6, 3.2), strict=True):
        assert float(row["free_energy"]) == approx(one_interface(width), abs=1e-5)
        assert polyscft.summary(f"out/{row['directory']}")["free_energy"] == float(
            row["free_energy"]
        )
        assert int(row["found"]) >= 1
    assert (crossing["from"], crossing["to"], crossing["kind"]) == (single, double, "crossing")
    place, uncertainty = float(crossing["domain.size.0"]), float(crossing["uncertainty"])
    assert 0 < uncertainty < 0.02
    before, after = (
        one_interface(x) - one_interface(x / 2) for x in (place - uncertainty, place + uncertainty)
    )
    assert before < 0 < after
    for name in ("diagram.png", "gallery.png"):
        assert (tmp_path / "out" / name).read_bytes().startswith(b"\x89PNG")


def test_a_search_that_is_cut_short_again_and_again_ends_the_same():
    config = SLIT | {"search": {"starts": 3}}
    whole = search(config)
    assert not any(Path().iterdir())
    with pytest.warns(polyscft.ConvergenceWarning, match="interrupted"):
        search(config, "out", max_time=0)
    next(Path("out/starts").glob("*.h5")).write_bytes(b"damaged")
    with pytest.warns(polyscft.ConvergenceWarning, match="interrupted"):
        search(config, "out", max_time=0)
    resumed = search(config, "out")
    assert [row | {"result": 0} for row in resumed] == [row | {"result": 0} for row in whole]
    assert resumed.costs == whole.costs
    assert resumed[0]["result"].density("A", [[0, 0]]) == whole[0]["result"].density("A", [[0, 0]])
    with pytest.raises(polyscft.InputError, match=r"polymer\.f has changed"):
        search(config, "out", set={"polymer.f": 0.4})


def test_doubts_about_the_lowest_state_are_warnings():
    """At the crossing both states have one F. Swapping A and B is a symmetry of this melt."""
    inverse = {"phi": {"A": "0.5 - 0.4*cos(2*pi*x/3)"}}
    config = SLIT | {"search": {"starts": 0, "named": {"one": ONE, "two": TWO}}}
    with pytest.warns(polyscft.ResultWarning, match="found only once"):
        rows = search(config, set={"domain.size.0": 2.79853, "space.estimate_error": False})
    assert codes(rows) == {"found_once", "within_errors"}
    rows = search(config, set={"search.named.inverse": inverse})
    assert [(row["branch"], row["found"]) for row in rows] == [("two", 2), ("one", 1)]
    assert not rows.warnings


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"continuation": {"polymer.chi_n": [20, 21]}}, "continuation: does not apply"),
        ({"sweep": {"initial.seed": [0, 1]}}, "chooses its own starts"),
        ({"sweep": [{"polymer.f": 0.4}]}, "one or two keys"),
        ({"sweep": {"polymer.f": [0.4, 0.4]}}, "twice"),
        ({"search": {"starts": 0}}, r"search\.starts"),
        ({"search": {"named": {"a": {"phi": {"C": 1}}}}}, r"search\.named\.a\.phi\.C"),
        ({"search": {"named": {"a": {"period": 3}}}}, r"search\.named\.a\.period"),
        ({"search": {"named": {"a": {"from": "none.h5"}}}}, r"search\.named\.a\.from"),
        ({"walls": {"lefty": {}}}, r"walls\.lefty"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(changes, words):
    with pytest.raises(polyscft.InputError, match=words):
        search(SLIT | changes, "out")
    assert not any(Path().iterdir())


def test_a_coarse_precision_inserts_no_points_and_units_add_columns():
    changes = {
        "units": {"length": "nm", "rg": 1, "chain_volume": 0.1, "depth": 2},
        "space": {"method": "spectral"},
        "search": {"starts": 0, "precision": 0.5, "named": {"one": ONE, "two": TWO}},
    }
    rows = search(SLIT | WIDTHS | changes)
    assert rows.costs["runs"] == len(rows) == 4
    (crossing,) = rows.transitions
    assert crossing["domain.size.0"] == approx(2.79853, abs=crossing["uncertainty"])
    rows.export("states.csv")
    for row in table("states.csv"):
        assert float(row["size_x"]) == approx(width := float(row["domain.size.0"]))
        assert float(row["free_energy_kt"]) == approx(10 * width * float(row["free_energy"]))


def test_a_state_is_kept_in_the_smallest_box_that_held_it():
    def screened(periods, energy):
        summary = {"free_energy": energy, "size": [1, 4 * periods]}
        return {
            "summary": json.dumps(summary | NO_FIELD),
            "spectrum": np.zeros(3),
            "euler": periods,
        }

    point = Point(member=None)
    for periods, energy in [(2, 3), (1, 3.0005), (3, 3.0001)]:
        point.add(screened(periods, energy), None)
    assert [(s.signature.euler, s.screened_energy, s.found) for s in point.distinct()] == [
        (1, 3.0005, 3)
    ]


def one_state_at_each_point(are_uniform, member=None, wall=0):
    summary = json.dumps({"free_energy": 2, "size": [1, 1], "energy_parts": {"wall": wall}})
    record = {"summary": summary, "spectrum": np.zeros(3), "euler": 0}
    points = [Point(member) for _ in are_uniform]
    states = [point.add(record, None) for point in points]
    for state, is_uniform in zip(states, are_uniform, strict=True):
        state.summary = {"status": "converged", "free_energy": 2, "uniform": is_uniform}
    return points, states


def test_disorder_is_one_branch_even_without_a_link():
    points, states = one_state_at_each_point([True, False, True])
    assert branches(points, [])[states[0]] == states[::2]


@pytest.mark.parametrize(("wall", "count"), [(0, 1), (-0.01, 2)])
def test_a_link_joins_disorder_only_to_a_pattern_that_a_field_induces(wall, count):
    member = SimpleNamespace(config=config_from_dict(SLIT))
    points, (uniform, weak) = one_state_at_each_point([True, False], member, wall)
    assert len(branches(points, [(uniform, weak), (weak, uniform)])[uniform]) == count


def test_a_third_point_bends_the_interpolation_of_a_crossing():
    """The gap (x - 0.3)(x + 1) is a parabola, whose secant from 0 to 1 would give 0.18."""
    points, pairs = [Point(SimpleNamespace(values={"x": x})) for x in (0, 1, 2)], []
    for x, point in enumerate(points):
        for look, energy in enumerate([(x - 0.3) * (x + 1), 0]):
            summary = {"free_energy": energy, "size": [1], "status": "converged"} | NO_FIELD
            record = {"summary": json.dumps(summary), "spectrum": np.full(3, look), "euler": 0}
            point.add(record, None).summary = summary | {"error_estimate": 0}
        pairs.append(point.states)
    joined = {state: branch for branch in zip(*pairs, strict=True) for state in branch}
    (found,) = transitions(GridEdge("x", points, may_split=True), joined)
    assert found.place == approx(0.3)


def test_a_start_that_was_cut_short_makes_no_twin():
    point = Point(member=None)
    for energy, is_known in [(3, False), (3.0001, True), (3.0001, False)]:
        summary = json.dumps({"free_energy": energy, "size": [1, 1]} | NO_FIELD)
        point.add(
            {"summary": summary, "spectrum": np.zeros(3), "euler": 0, "known": is_known}, None
        )
    assert [len(state.arrivals) for state in point.states] == [2, 1]


def test_names_stay_distinct():
    assert list(unique_names(["a", "a", "a (2)", "b", "a"])) == [
        "a",
        "a (3)",
        "a (2)",
        "b",
        "a (4)",
    ]


@pytest.mark.slow
def test_one_failed_point_loses_nothing(polyscft):
    config = SLIT | {"external": {"A": "0*sqrt(3 - x)"}} | WIDTHS
    Path("slit.yaml").write_text(json.dumps(config))
    assert "at domain.size.0=3.2" in polyscft("search", "slit.yaml", "-o", "out", code=2).stderr
    assert {row["domain.size.0"] for row in table("out/states.csv")} == {"2.6"}


@pytest.mark.slow
def test_a_job_array_and_dask_give_the_tables_of_one_process(dask_address):
    search(SLIT | WIDTHS, "one")
    for task in (1, 0):
        search(SLIT | WIDTHS, "array", task=task)
    assert [row["status"] for row in search(SLIT | WIDTHS, "array", list=True)] == ["begun"] * 2
    search(SLIT | WIDTHS, "array", workers=2)
    polyscft.search(SLIT | WIDTHS, "dask", scheduler=dask_address)
    for name in ("states.csv", "transitions.csv"):
        assert table(f"array/{name}") == table(f"dask/{name}") == table(f"one/{name}")


@pytest.mark.slow
def test_two_keys_and_the_onset_of_order():
    """The longest wave of a slit orders where it meets Leibler's spinodal."""
    sweep = {"polymer.chi_n": [9, 13], "domain.size.0": [1.6145, 1.7]}
    rows = search(SLIT | {"sweep": sweep, "search": {"starts": 3}})
    assert [row["branch"] for row in rows] == ["disordered"] * 2 + ["half an upright lamella"] * 2
    onset = next(row for row in rows.transitions if row["domain.size.0"] == 1.6145)
    assert (onset["along"], onset["kind"]) == ("polymer.chi_n", "limit")
    assert onset["polymer.chi_n"] == approx(10.495, abs=onset["uncertainty"])
    assert onset["uncertainty"] < 0.1
    assert rows.plot().axes


@pytest.mark.slow
def test_a_relaxed_box_in_three_dimensions_and_in_nanometres():
    domain = {"shape": "box", "size": [5, 5, 35], "periodic": "all", "relax": "z"}
    rows = search(SLIT | {"domain": domain, "units": {"length": "nm", "rg": 10}})
    assert rows[0]["free_energy"] == approx(LAMELLAR_ENERGY, abs=1e-5)
    assert rows[0]["result"].summary["size"][2] == approx(LAMELLAR_PERIOD, rel=1e-3)
    assert len(rows) == 1


@pytest.mark.slow
def test_a_mixture_of_three_monomers():
    blocks = [["A", 0.3], ["B", 0.4], ["C", 0.3]]
    mixture = {
        "species": [{"fraction": 1, "blocks": blocks}],
        "chi_n": {"A-B": 30, "B-C": 30, "A-C": 30},
    }
    config = {"domain": {"shape": "rectangle", "size": [2.4, 0.5]}, "mixture": mixture}
    rows = search(config | {"search": {"starts": 9}})
    start = {"phi": {"A": "0.9*(x < 0.7)", "C": "0.9*(x > 1.7)"}}
    layers = polyscft.run(config | {"initial": start})
    assert rows[0]["free_energy"] == approx(layers.free_energy, abs=1e-5)


@pytest.mark.slow
def test_the_code_of_the_manual():
    (code,), names = blocks("search", "python"), {}
    exec(code, names)
    assert names["lowest"].free_energy == approx(one_interface(1.5), abs=1e-5)
    disk, pore, settings = map(yaml.safe_load, blocks("search", "yaml"))
    assert disk == yaml.safe_load((ROOT / "configs/search/disk.yaml").read_text())
    assert pore == yaml.safe_load((ROOT / "configs/search/pore.yaml").read_text())
    assert polyscft.check(disk | settings)["runs"] == 3


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(5))
def test_the_lowest_known_states_of_the_disk_and_their_crossings(seed):
    """The release gave these energies from chosen starts, but for the two beans at 3.6."""
    rows = polyscft.search(ROOT / "configs/search/disk.yaml", set={"initial.seed": seed})
    known = {2.8: [2.68809], 3.2: [2.91349], 3.6: [2.97746, 2.97767]}
    for radius, energies in known.items():
        found = [row["free_energy"] for row in rows if row["domain.radius"] == radius]
        assert found[: len(energies)] == approx(energies, abs=5e-5)
    places = [row["domain.radius"] for row in rows.transitions]
    assert places == approx([3.08, 3.363, 3.584], abs=0.005)


@pytest.mark.slow
def test_the_helix_of_the_pore_in_the_manual():
    changes = {"sweep": None, "domain.radius": 3.0, "search.starts": 7, "search.keep": 1}
    lowest = search(ROOT / "configs/search/pore.yaml", set=changes)[0]
    assert f"| {lowest['size_z']:.2f}, " in page("search")
    assert lowest["free_energy"] == approx(2.81221, abs=3e-5)
    # One strand passes a circle round the axis once, and a quarter turn on after a quarter period.
    turns = np.exp(2j * np.pi * np.arange(24) / 24)
    low, high = (
        lowest["result"].density("A", np.column_stack([1.3 * turns.real, 1.3 * turns.imag, z]))
        @ turns
        for z in np.outer([0, lowest["size_z"] / 4], np.ones(24))
    )
    assert abs(low) > 3
    assert abs(np.angle(high / low)) == approx(np.pi / 2, abs=0.02)


def weak_field(strength, **changes):
    """Half a period, which has A at one wall or at the other."""
    domain = {"shape": "rectangle", "size": [2, 0.25]}
    walls = {"right": {"field": {"A": strength}}}
    return SLIT | {"domain": domain, "walls": walls, "space": {"method": "spectral"}} | changes


@pytest.mark.parametrize("strength", [-0.002, 0.0001])
def test_the_lower_of_two_mirror_images_is_found_from_one_start(strength):
    rows = search(weak_field(strength, search={"starts": 1, "keep": 1}))
    runs = [polyscft.run(weak_field(strength, initial={"phi": {"A": a}})) for a in ("x>1", "x<1")]
    energies = sorted(run.free_energy for run in runs)
    assert [row["free_energy"] for row in rows] == approx(energies, abs=1e-7)


@pytest.mark.parametrize("strength", [-0.5, pytest.param(0.5, marks=pytest.mark.slow)])
def test_no_transition_is_listed_where_a_field_vanishes(strength):
    """Without it, A and B may swap places, so two branches meet in one state."""
    wall = {"field": {"A": "h"}, "range": 0.4}
    fields = {"constants": {"h": 0}, "walls": {"left": wall, "right": wall}}
    sweep = {"sweep": {"constants.h": [0, strength]}}
    rows = search(SLIT | fields | sweep, set={"domain.size.0": 3.9, "search.starts": 4})
    assert rows.transitions == []
    assert len({row["branch"] for row in rows if row["lowest"]}) == 1


@pytest.mark.parametrize("order", [1, -1])
def test_of_twins_that_agree_within_their_errors_the_lower_is_listed(order):
    named = [(name, {"phi": {"A": a}}) for name, a in (("right", "x>1"), ("left", "x<1"))]
    settings = {"starts": 0, "named": dict(named[::order])}
    config = weak_field(-0.0002, search=settings, space={"estimate_error": False})
    (row,) = search(config)
    assert row["result"].density("A", [[2, 0]]) > 0.9


@pytest.mark.slow
@pytest.mark.parametrize("chi_n", [10.45, 10.49, 10.5, 10.51, 10.55])
def test_a_weak_state_at_the_onset_of_order_is_listed_once(chi_n):
    changes = {"polymer.chi_n": chi_n, "domain.size.0": 1.6145, "search.starts": 9}
    assert len(search(SLIT, set=changes)) == 1


@pytest.mark.slow
@pytest.mark.parametrize("strength", [-0.001, 0.001])
def test_a_weak_field_chooses_the_monomer_at_both_walls(strength):
    changes = {"domain.size.0": 3.6, "walls.left.field.A": strength, "search.starts": 3}
    first, second, *_ = search(weak_field(strength), set=changes)
    at_walls = first["result"].density("A", [[0, 0], [3.6, 0]])
    assert list(at_walls > 0.5) == [strength < 0] * 2
    assert 1e-5 < second["free_energy"] - first["free_energy"] < 4e-4


@pytest.mark.parametrize(
    ("changes", "is_kept"),
    [
        ({}, False),
        ({"search.named.even.keep_symmetry": True}, True),
        pytest.param({"iteration.check_stability": True}, False, marks=pytest.mark.slow),
        pytest.param({"initial.keep_symmetry": True}, True, marks=pytest.mark.slow),
    ],
)
def test_a_saddle_is_listed_only_if_the_user_asks_for_its_symmetry(changes, is_kept):
    """One monomer at both walls of a slit that fits half a period is a pass between two minima."""
    even = {"starts": 0, "named": {"even": {"w_minus": "8*cos(pi*x)"}}}
    (row,) = search(weak_field(0, search=even), set=changes)
    assert (row["branch"] == "even") == row["result"].summary["symmetry_kept"] == is_kept
    assert row["free_energy"] == approx(SLIT_SADDLE if is_kept else LAMELLAE, abs=1e-5)


def test_no_boundary_lies_where_another_monomer_becomes_the_rarer():
    settings = {"starts": 0, "named": {"two": TWO}}
    rows = search(SLIT | {"sweep": {"polymer.f": [0.47, 0.53]}, "search": settings})
    assert [row["branch"] for row in rows] == ["two"] * 2
    assert not rows.transitions
