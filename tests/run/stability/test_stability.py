"""Curvatures against a cosine-spectral solver with its full Hessian, and Leibler's theory."""

import numpy as np
import pytest
from pytest import approx

import polyscft as api
from polyscft_cli.run.response.curvatures import curvatures_of
from polyscft_cli.solvers.reduced import ReducedFreeEnergy
from tests.run.runs import config_of, start
from tests.scft.melts import model_of

pytestmark = pytest.mark.filterwarnings("ignore::polyscft.ResultWarning")


def checked(size, chi_n, w_minus, **domain):
    shape = "box" if len(size) == 3 else "rectangle"
    config = {
        "domain": {"shape": shape, "size": size} | domain,
        "polymer": {"chi_n": chi_n, "f": 0.5},
        "space": {"estimate_error": False},
        "initial": {"w_minus": w_minus},
        "iteration": {"check_stability": True},
    }
    return api.run(config)


@pytest.mark.parametrize(
    ("size", "chi_n", "w_minus", "expected"),
    [
        ([2, 0.25], 20, "8*cos(pi*x/2)", [0.685, 0.733]),
        ([2, 0.25], 20, "8*cos(pi*x)", [-0.067, 0.473]),
        ([2.1, 0.25], 24, "8*cos(pi*x/2.1)", [0.713]),
        ([2.1, 0.25], 24, "8*cos(2*pi*x/2.1)", [0.011]),
        ([2, 2], 20, "8*cos(pi*x/2)", [0.121, 0.355]),
        ([2, 0.25, 2], 20, "8*cos(pi*z/2)", [0.121, 0.355]),
    ],
)
def test_the_lowest_curvatures(size, chi_n, w_minus, expected):
    result = checked(size, chi_n, w_minus)
    stability, index = result.summary["stability"], sum(value < 0 for value in expected)
    assert len(stability["curvatures"]) == 3
    assert stability["curvatures"][: len(expected)] == approx(expected, abs=0.005)
    assert (stability["index"], stability["stable"]) == (index, index == 0)
    assert [warning["code"] for warning in result.warnings] == ["unstable"] * index


def spinodal(k):
    """χN of a symmetric diblock at this wave number (Leibler, 1980)."""
    x = k**2
    half, whole = (2 * (f * x + np.exp(-f * x) - 1) / x**2 for f in (0.5, 1))
    return whole / (half**2 - (whole - 2 * half) ** 2 / 4) / 2


@pytest.mark.parametrize(("chi_n", "index"), [(10.45, 0), (10.55, 2), (16, 4)])
def test_the_uniform_melt_has_leiblers_spinodal(chi_n, index):
    # Two waves of the critical length fit in, each as a sine and as a cosine.
    length = 2 * 3.2295
    stability = checked([length, 0.25], chi_n, "0", periodic="x").summary["stability"]
    expected = np.sort(1 - chi_n / spinodal(2 * np.pi / length * np.repeat([1, 2, 3, 4, 5], 2)))
    assert stability["curvatures"] == approx(expected[: len(stability["curvatures"])], abs=5e-4)
    assert stability["index"] == index == (expected < 0).sum() < len(stability["curvatures"])


def test_a_shift_along_a_periodic_axis_is_left_out():
    stability = checked([4, 0.25], 20, "8*cos(pi*x/2)", periodic="both").summary["stability"]
    assert (stability["index"], stability["symmetries"]) == (0, 1)
    assert stability["curvatures"][0] > 0.3


@pytest.mark.parametrize(
    ("text", "axes"),
    [
        ("domain: {shape: disk, radius: 1}\nwalls: {outer: {field: {A: 3}}}", [(0, 1)]),
        ("domain: {shape: disk, radius: 1}\nexternal: {A: 0.01*x}", []),
        ("domain: {shape: rectangle, size: [1, 1]}", []),
        ("domain: {shape: box, size: [1, 1, 1], periodic: z}", [(2,)]),
        ("domain: {shape: box, size: [1, 1, 1], periodic: all}\nexternal: {A: y}", [(0,), (2,)]),
        (
            "domain: {shape: rectangle, size: [2, 1], periodic: x}\n"
            "walls: {top: {field: {A: cos(pi*x)}}}",
            [],
        ),
    ],
)
def test_the_symmetries_are_those_of_the_container_with_its_fields(text, axes):
    model = model_of(text + "\npolymer: {chi_n: 12, f: 0.5}")
    assert [motion.axes for motion in model.symmetries.motions] == axes


def test_in_a_mixture_the_curvature_is_the_second_difference_of_f():
    run = start(
        config_of("""
            domain: {shape: rectangle, size: [2, 0.25]}
            mixture:
              chi_n: {A-B: 35, B-C: 35, A-C: 35}
              species: [{fraction: 1, blocks: [[A, 0.33], [B, 0.34], [C, 0.33]]}]
            space: {method: spectral, estimate_error: false}
            initial: {phi: {A: "0.33 + 0.3*cos(pi*x/2)", C: "0.33 - 0.3*cos(pi*x/2)"}}
        """)
    )
    run.complete()
    model, at = run.state.model, run.state.solver.evaluation
    spectrum = curvatures_of(model, at)[1]
    here = ReducedFreeEnergy.at(model.melt, at.exchange, at.pressure, accuracy=1e-4)
    for curvature, mode in zip(spectrum.curvatures, spectrum.modes, strict=True):
        rise = here.moved(0.01 * mode).value + here.moved(-0.01 * mode).value - 2 * here.value
        assert rise / 0.01**2 == approx(curvature, abs=1e-3)


def test_the_terminal_gives_the_verdict_and_the_result_holds_the_mode(polyscft, slit, tmp_path):
    done = polyscft("run", slit, "-o", "out", "--set=iteration.check_stability=true")
    assert "stable: a local minimum" in done.stdout
    mode = api.load(tmp_path / "out").grid(41, 3)
    assert np.abs(mode["mode_A"]).max() == approx(1, abs=0.1)
    assert mode["mode_A"] + mode["mode_B"] == approx(0, abs=0.02)
