"""BLAS keeps to one thread, whichever library was loaded first."""

import os
import subprocess
import sys

import pytest

from tests.conftest import ROOT

REPORT = """
def report():
    import numpy, scipy.linalg, threadpoolctl
    pools = threadpoolctl.ThreadpoolController().select(user_api="blas").info()
    print({pool["num_threads"] for pool in pools} - {1})
"""
COMMAND = "from polyscft_cli.cli.process import use_one_blas_thread as use; use(); report()"
WAYS = {
    "the command": COMMAND,
    "the command's setting, after NumPy": f"import numpy; {COMMAND}",
    "a call that loads SciPy": "from polyscft_cli.api import calls; calls.library_call(report)()",
}


@pytest.mark.parametrize("way", WAYS)
def test_no_blas_has_more_than_one_thread(way):
    env = {name: value for name, value in os.environ.items() if not name.endswith("_THREADS")}
    command = [sys.executable, "-c", REPORT + WAYS[way]]
    process = subprocess.run(command, env=env, cwd=ROOT, capture_output=True, text=True)
    assert process.stdout == "set()\n", process.stderr
