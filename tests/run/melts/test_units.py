"""A case in nanometres is its twin in Rg, and constants reach every number."""

import json
import re

import pytest
import yaml

import polyscft as api
from polyscft import sweep
from polyscft_cli.config.conversion import spec_of
from polyscft_cli.config.editing.series import continuation_stages, sweep_members
from polyscft_cli.config.loading import config_from_dict, config_to_dict, with_values
from polyscft_cli.errors import InputError
from tests.run.runs import config_of, solve

MELT = "polymer: {chi_n: 15, f: 0.5}\nspace: {order: 4, estimate_error: false}\n"
NM = "units: {length: nm, rg: 7.2, chain_volume: 110, depth: 50}\n"
TWINS = {
    "walls and expressions": (
        """
domain: {shape: rectangle, size: [2, 0.5], cell_size: 0.5}
walls: {left: {field: {A: -1}}, part: {where: x > 1.25, field: {B: "-y"}, range: 0.5}}
external: {A: 0.1*r}
initial: {phi: {A: "0.5 + 0.3*cos(pi*x/2)"}}
""",
        """
domain: {shape: rectangle, size: [14.4, 36 Å], cell_size: 0.5 Rg}
walls: {left: {field: {A: -1}}, part: {where: x > 9, field: {B: "-y/7.2"}, range: 3.6nm}}
external: {A: r/72}
initial: {phi: {A: "0.5 + 0.3*cos(pi*x/14.4)"}}
""",
    ),
    "a period": (
        "domain: {shape: rectangle, size: [4, 0.5]}\ninitial: {pattern: lamellar, period: 2.5}",
        "domain: {shape: rectangle, size: [28.8, 3.6]}\ninitial: {pattern: lamellar, period: 18}",
    ),
    "spots in a disk": (
        "domain: {shape: disk, radius: 1.5}\ninitial: {spots: [[0.5, 0]]}\nexternal: {A: x}",
        "domain: {shape: disk, radius: 10.8}\ninitial: {spots: [[3.6, 0]]}\nexternal: {A: x/7.2}",
    ),
}


@pytest.mark.parametrize("name", TWINS)
def test_a_case_in_nm_has_the_free_energy_of_its_twin(name):
    in_rg, in_nm = solve(MELT + TWINS[name][0]).summary, solve(NM + MELT + TWINS[name][1]).summary
    assert in_nm["free_energy"] == pytest.approx(in_rg["free_energy"], abs=1e-9)
    assert in_nm["area"] == pytest.approx(in_rg["area"])
    chains = in_rg["area"] * 7.2**2 * 50 / 110
    assert in_nm["physical"]["chains"] == pytest.approx(chains)
    assert in_nm["physical"]["free_energy_kt"] == pytest.approx(chains * in_rg["free_energy"])
    assert "physical" not in in_rg


def test_check_speaks_in_the_unit_and_a_shape_without_keys_keeps_its_size(polyscft, tmp_path):
    def check(text):
        (tmp_path / "melt.yaml").write_text("polymer: {chi_n: 12, f: 0.5}\n" + text)
        return json.loads(polyscft("check", "melt.yaml", "--json").stdout)

    box = check(NM + "domain: {shape: rectangle, size: [30, 20]}")
    assert (box["unit"], box["area"], box["walls"]["left"]) == (
        "nm",
        pytest.approx(600),
        pytest.approx(20),
    )
    shape = "domain: {shape: dumbbell, scale: 0.3}"
    assert check(NM + shape)["area"] == pytest.approx(check(shape)["area"] * 7.2**2)


CONSTANTS = """
constants: {pitch: 4, pull: 3, half: pitch/2}
domain: {shape: rectangle, size: [2*pitch - 1, half]}
polymer: {chi_n: 5*pitch, f: 0.5}
walls: {left: {field: {A: "-pull*cos(y/pitch) + 1e-1"}}}
"""


def assert_follows(config, pitch):
    assert (config.domain.size, config.polymer.chi_n) == ((2 * pitch - 1, pitch / 2), 5 * pitch)
    assert config.walls["left"].field["A"]([0, pitch]) == pytest.approx(0.1 - 3 * 0.540302306)


def test_constants_can_be_set_swept_continued_and_stored():
    assert_follows(config_of(CONSTANTS), 4)
    assert_follows(config_of(CONSTANTS, {"constants.pitch": 5}), 5)
    assert_follows(
        sweep_members(config_of(CONSTANTS + "sweep: {constants.pitch: [3, 6]}"))[1][1], 6
    )
    continued = config_of(CONSTANTS + "continuation: {constants.pitch: [3, 7]}")
    stored = config_from_dict(json.loads(json.dumps(config_to_dict(continued))))
    assert_follows(continuation_stages(stored)[1][1], 7)
    assert with_values(stored, {"domain.size.1": 9}).domain.size == (7, 9)


@pytest.mark.parametrize(
    "constants",
    [
        "{a: 2.8, s: 2*a, wide: 2 Rg}",
        "{wide: 2*narrow, narrow: 1 Rg, s: t/2, t: 4*a, a: 28 Å}",
        "{s: 56 Å, wide: 2*s}",
    ],
)
def test_units_and_constants_may_rest_on_each_other(constants):
    config = config_of(
        f"{MELT}constants: {constants}\n"
        "units: {depth: 3 Rg, chain_volume: s^3, length: nm, rg: s}\n"
        "domain: {shape: disk, radius: wide}"
    )
    found = config.units.rg, config.units.depth, config.units.chain_volume, config.domain.radius
    assert found == pytest.approx((5.6, 16.8, 5.6**3, 11.2))


@pytest.mark.parametrize(
    ("series", "radii"),
    [
        ("continuation: {constants.a: [1, 2], domain.radius: [3*s, 3*s]}", [6, 12]),
        ("continuation: {domain.radius: [3 Rg, 3 Rg], constants.a: [1, 2]}", [6, 12]),
        ("continuation: {domain.radius: [3 Rg, 3 Rg], units.rg: [4, 5]}", [12, 15]),
        ("continuation: {domain.radius: [s, s], constants.s: [a, 5*a]}", [1, 5]),
        ("sweep: {constants.a: [1, 2], domain.radius: [3 Rg]}", [6, 12]),
        ("sweep: {units.rg: [4, 5], domain.radius: [3 Rg]}", [12, 15]),
    ],
)
def test_each_stage_and_member_has_its_own_constants_and_rg(series, radii):
    text = "constants: {a: 1, s: 2*a}\nunits: {length: nm, rg: s}\ndomain: {shape: disk}\n"
    config = config_from_dict(config_to_dict(config_of(MELT + text + series)))
    runs = sweep_members(config) if config.sweep else continuation_stages(config)
    assert [run.domain.radius for _, run in runs] == radii


REVOLUTION = """
domain: {{shape: rectangle, size: [1 Rg, 1.5 Rg], axisymmetric: true, cell_size: 0.5 Rg}}
mixture:
  chi_n: {{A-B: 8}}
  species:
    - {{fraction: 0.9, blocks: [[A, 0.5], [B, 0.5]]}}
    - {{fraction: 0.1, blocks: [[A, 0.5]], graft: {{wall: side, density: "1 + {z}"}}}}
walls: {{side: {{where: "{rho} > 0.99", field: {{B: "-{z}"}}, range: 0.5 Rg}}}}
external: {{A: "({rho} < 0.5)*{z} + 0.1*{r}"}}
initial: {{phi: {{A: "{rho}*{z}"}}}}
space: {{order: 2, estimate_error: false}}
"""


@pytest.mark.parametrize(
    ("units", "names"),
    [
        ("", {"rho": "rho", "z": "z", "r": "hypot(ρ, z)"}),
        (NM, {"rho": "(ρ/7.2)", "z": "(z/7.2)", "r": "hypot(rho, z)/7.2"}),
    ],
)
def test_a_body_of_revolution_takes_rho_and_z_in_every_expression(units, names):
    plain = solve(REVOLUTION.format(rho="x", z="y", r="r")).summary
    named = solve(units + REVOLUTION.format(**names)).summary
    assert named["free_energy"] == pytest.approx(plain["free_energy"], abs=1e-9)


def test_series_take_units_and_the_default_range_stays_in_rg():
    text = NM + MELT + "domain: {shape: disk}\nwalls: {outer: {field: {A: 1}}}\n"
    config = config_of(text + "continuation: {domain.radius: {from: 200 Å, to: 300 Å, step: 50 Å}}")
    assert [values["domain.radius"] for values, _ in continuation_stages(config)] == [20, 25, 30]
    assert spec_of(with_values(config, {"units.rg": 10})).walls["outer"].range == pytest.approx(
        0.25
    )


@pytest.mark.parametrize(
    "changes",
    [
        {"constants.pich": 5},
        {"sweep.constants.pich": [3, 5]},
        {"sweep": [{"polymer.f": 0.4}, {"constants.pich": 5}]},
        {"continuation": {"constants.pich": [3, 5]}},
    ],
)
def test_a_mistyped_constant_is_not_varied_in_vain(changes):
    with pytest.raises(InputError, match=r"constants.pich: nothing uses .*Did you mean 'pitch'"):
        config_of(CONSTANTS, changes)
    assert config_of(CONSTANTS, {"constants.new": 0.4, "polymer.f": "new"}).polymer.f == 0.4


def test_the_cell_size_that_a_warning_asks_for_is_in_the_unit():
    def asked(rg, unit):
        domain = {"shape": "rectangle", "size": [4 * rg, 4 * rg], "cell_size": 4 * rg}
        config = {"domain": domain, "polymer": {"chi_n": 40, "f": 0.5}}
        (warning,) = api.check(config | {"units": {"length": unit, "rg": rg}})["warnings"]
        return float(re.search(rf"needs (\S+) {unit} or less", warning["message"])[1])

    assert asked(8, "nm") == pytest.approx(8 * asked(1, "Rg"))


@pytest.mark.parametrize("act", [api.check, api.run])
@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"domain.periodic": "x"}, "sides at x = 100 nm and x = 110 nm"),
        ({"domain.axisymmetric": True, "domain.vertices.0.0": -8}, "reaches x = -8 nm"),
        ({"external.A": "log(x - 105)"}, r"at x = 10[0-5](\.\d)? nm"),
        ({"initial.phi.A": "sqrt(105 - x)"}, r"at x = 1(0[5-9]|10)(\.\d)? nm"),
        ({"initial.spots": [[102, 2], [2, 2]]}, "initial.spots.1: this point lies outside"),
        ({"domain.cell_size": 1e-4}, r"is [\d.]+ nm across"),
    ],
)
def test_refusals_give_places_in_the_unit(act, changes, message):
    config = {
        "units": {"length": "nm", "rg": 5},
        "domain": {"shape": "polygon", "vertices": [[100, 0], [110, 0], [100, 10]]},
        "polymer": {"chi_n": 12, "f": 0.5},
    }
    with pytest.raises(InputError, match=message):
        act(config, set=changes)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("domain: {shape: disk, radius: 30 nm}", r"domain.radius: .*Add units: \{length: nm"),
        ("units: {length: nm}", "units.rg: is missing"),
        ("units: {length: inch, rg: 1}", "units.length: .*not a choice"),
        (NM + "iteration: {tolerance: 3 nm}", "iteration.tolerance: is no length"),
        ("constants: {r: 3}", "constants.r: expressions already know"),
        ("constants: {my pitch: 3}", "cannot name a constant"),
        ("constants: {pitch: 3}\nexternal: {A: x/pich}", "external.A: .*Did you mean 'pitch'"),
        ("constants: {a: 2*b, b: 1/a}", "constants.a: rests on itself: .*needs constants.b"),
        ("constants: {a: 2 Rg}\nunits: {length: nm, rg: a}", "rests on itself: .*units.rg"),
        (NM + "walls: {lid: {where: x > 3 nm}}", "lid.where: only a single length can have the"),
        (
            "constants: {a: 3}\ndomain: {shape: disk, radius: 2 - a}",
            "domain.radius: must be above 0",
        ),
    ],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        config_of(MELT + "domain: {shape: disk, radius: 3}\n" + text)


@pytest.mark.parametrize(("relax", "width"), [("x", 7.2 * 4.044859 / 2), ("[]", 14)])
def test_a_sweep_gives_the_size_in_the_unit_and_the_energy_of_a_fixed_box_in_kt(relax, width):
    text = NM + MELT + f"domain: {{shape: rectangle, size: [14, 3.6], relax: {relax}}}\n"
    config = yaml.safe_load(text + "initial: {pattern: lamellar}\nsweep: {polymer.chi_n: [20]}")
    (row,) = sweep(config, workers=1)
    assert row["size_x"] == pytest.approx(width, rel=1e-3)
    total = 14 * 3.6 * 50 / 110 * row["free_energy"]
    assert row.get("free_energy_kt") == (None if relax == "x" else pytest.approx(total))
