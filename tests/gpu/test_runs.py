"""Whole runs and studies with `--gpu`."""

import json

import pytest
import yaml
from pytest import approx

import polyscft as library
from polyscft_cli.jobs.failures import describe
from polyscft_cli.linalg.gpu.recurrence import GpuWorkspace
from tests.gpu.conftest import has_gpu

needs_gpu = pytest.mark.skipif(not has_gpu(), reason="needs a GPU")
BCC = {"crystal": "bcc", "polymer": {"chi_n": 20, "f": 0.25}}
BOX = {
    "domain": {"shape": "box", "size": [6, 7, 8], "divisions": [24, 28, 32]},
    "polymer": {"chi_n": 18, "f": 0.5},
    "initial": {"w_minus": "5*cos(pi*z/2) + cos(pi*x/6)*cos(pi*y/7 + 0.3)"},
    "walls": {"left": {"field": {"A": -0.5}, "range": 0.5}},
}
SOLUTION = {
    "domain": {"shape": "rectangle", "size": [4, 3], "divisions": [12, 9]},
    "space": {"method": "spectral", "estimate_error": False},
    "mixture": {
        "chi_n": {"A-B": 25, "A-S": 5},
        "species": [
            {"fraction": 0.8, "blocks": [["A", 0.4], ["B", 0.6]]},
            {"fraction": 0.2, "solvent": "S", "volume": 0.1},
        ],
    },
    "initial": {"phi": {"A": "0.3 + 0.2*cos(pi*x/2)*cos(pi*y/3)"}},
    "iteration": {"max_iterations": 0},
}
NO_DEVICE = """
class cuda:
    class nvrtc:
        getVersion = tuple

    class runtime:
        CUDARuntimeError = OSError

        def getDeviceCount():
            raise OSError("cudaErrorNoDevice")
"""


def saved(tmp_path, config):
    (path := tmp_path / "case.yaml").write_text(yaml.safe_dump(config))
    return path


def summary_in(directory):
    return json.loads((directory / "summary.json").read_text())


@pytest.mark.filterwarnings("ignore::polyscft.ResultWarning")
def test_python_passes_it_on_to_the_chains_of_a_mixture(device, monkeypatch):
    begun, begin = [], GpuWorkspace.begin
    monkeypatch.setattr(GpuWorkspace, "begin", lambda *given: begun.append(1) or begin(*given))
    plain = library.run(SOLUTION)
    assert not begun
    assert library.run(SOLUTION, gpu=True).free_energy == approx(plain.free_energy, abs=1e-10)
    assert begun


@pytest.mark.parametrize(
    ("module", "complaint"),
    [("raise ImportError('absent')", "Install the extra `gpu`"), (NO_DEVICE, "nvidia-smi")],
    ids=["no CuPy", "no device"],
)
@pytest.mark.parametrize("command", ["run", "sweep"])
def test_without_one_the_command_says_so_and_writes_nothing(
    polyscft, tmp_path, command, module, complaint
):
    (tmp_path / "cupy.py").write_text(module)
    config = saved(tmp_path, BCC | {"sweep": {"polymer.chi_n": [20, 21]}})
    done = polyscft(command, config, "-o", "out", "--gpu", code=2, env={})
    assert "--gpu" in done.stderr and complaint in done.stderr and "Traceback" not in done.stderr
    assert not (tmp_path / "out").exists()


def test_a_full_gpu_is_named_as_the_cause(device):
    with pytest.raises(MemoryError) as caught:
        device.empty(2**50)
    assert describe(caught.value).startswith("the GPU is out of memory")


@pytest.mark.filterwarnings("ignore::polyscft.ResultWarning")
def test_a_run_on_elements_says_that_it_is_idle(device, tmp_path):
    disk = {"domain": {"shape": "disk", "radius": 1}, "polymer": {"chi_n": 0, "f": 0.5}}
    library.run(disk | {"initial": {"w_minus": "0*x"}}, tmp_path, gpu=True)
    assert "The GPU stays idle" in (tmp_path / "run.log").read_text()


@needs_gpu
@pytest.mark.parametrize(
    "config",
    [BCC, BCC | {"crystal": "a15", "iteration": {"check_stability": True}}, BOX],
    ids=["a cell that relaxes", "stability", "walls"],
)
def test_a_run_ends_where_it_does_on_the_processor(device, config):
    plain, ours = (library.run(config, gpu=gpu).summary for gpu in (False, True))
    assert ours["status"] == plain["status"] == "converged"
    assert ours["free_energy"] == approx(plain["free_energy"], abs=1e-8)
    assert ours["error_estimate"] == approx(plain["error_estimate"], rel=0.05, abs=1e-9)


@needs_gpu
def test_a_run_repeats_to_the_bit_and_resumes_on_either(polyscft, tmp_path):
    config = saved(tmp_path, BOX)
    for name in ("first", "again"):
        polyscft("run", config, "-o", name, "--gpu", env={})
    assert "on the GPU" in (tmp_path / "first/run.log").read_text()
    energy = summary_in(tmp_path / "first")["free_energy"]
    assert summary_in(tmp_path / "again")["free_energy"] == energy
    for name, before, after in ("to", [], ["--gpu"]), ("from", ["--gpu"], []):
        limit = "iteration.max_iterations"
        polyscft("run", config, "-o", name, "--set", f"{limit}=25", *before, code=3, env={})
        polyscft("resume", name, "--set", f"{limit}=1000", *after, env={})
        assert summary_in(tmp_path / name)["free_energy"] == approx(energy, abs=1e-8)


@needs_gpu
def test_the_workers_of_a_sweep_share_it(tmp_path):
    config = BOX | {"sweep": {"polymer.chi_n": [17, 18, 19]}}
    plain = library.sweep(config, workers=3)
    ours = library.sweep(config, tmp_path, workers=3, gpu=True)
    energies = ([row["free_energy"] for row in rows] for rows in (plain, ours))
    assert next(energies) == approx(next(energies), abs=1e-8)
    assert sum("on the GPU" in log.read_text() for log in tmp_path.glob("*/**/run.log")) == 3
