"""These tests use the GPU if CuPy finds one, and otherwise run its kernels on the processor."""

import runpy
import sys
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import pytest

from polyscft_cli.errors import InputError
from polyscft_cli.linalg.gpu.device import gpu
from polyscft_cli.spaces import collocation
from polyscft_cli.spaces.spectral import on_gpu

EMULATOR = Path(__file__).parent / "emulator"


@cache
def has_gpu():
    try:
        return bool(gpu())
    except InputError:
        return False


@cache
def emulator():
    return SimpleNamespace(**runpy.run_path(str(EMULATOR / "cupy.py")))


@pytest.fixture
def device(monkeypatch):
    """It serves grids of any size."""
    monkeypatch.setattr(on_gpu, "FEWEST_UNKNOWNS", 0)
    monkeypatch.setattr(collocation, "_MOST_DENSE", 0)
    if not has_gpu():
        monkeypatch.setitem(sys.modules, "cupy", emulator())
    yield gpu()
    gpu.cache_clear()
