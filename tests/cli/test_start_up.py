"""Imports are most of a small run's time, so a new one must be a choice."""

import sys

import pytest

SLIT = """
domain: {shape: rectangle, size: [2, 0.5]}
polymer: {chi_n: 20, f: 0.5}
"""
CRYSTAL = "{crystal: hexagonal, polymer: {chi_n: 20, f: 0.3}}"
LIBRARIES = {"numpy", "h5py", "PIL", "yaml", "click", "chardet"}
SLOW_IN_PYTHON = {"asyncio", "importlib.metadata", "multiprocessing", "numpy.ma", "numpy.testing"}
OTHER_WORK = ("studies", "pscf", "plots.figures", "analysis.measure", "meshes.solid")


@pytest.mark.parametrize(("config", "more"), [(SLIT, set()), (CRYSTAL, {"gemmi"})])
def test_a_plain_run_imports_only_what_it_needs(polyscft, tmp_path, config, more):
    (tmp_path / "melt.yaml").write_text(config)
    log = polyscft("run", "melt.yaml", "-o", "out", env={"PYTHONVERBOSE": "1"}).stderr
    assert (tmp_path / "out/density.png").exists()
    # Those of the interpreter's own start do not count.
    lines = log.partition("import 'site'")[2].splitlines()
    modules = {line.split("'")[1] for line in lines if line.startswith("import '")}
    packages = {name.partition(".")[0] for name in modules} - sys.stdlib_module_names
    # Compiled packages have helpers with private or numbered names.
    assert {name for name in packages if name[0].isalpha()} <= LIBRARIES | more | {"polyscft_cli"}
    assert "polyscft_cli.run.controller" in modules
    assert not modules & (SLOW_IN_PYTHON | {f"polyscft_cli.{name}" for name in OTHER_WORK})
