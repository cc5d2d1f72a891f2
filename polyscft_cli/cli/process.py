"""Settings of the whole process, which suit the command but not a program that imports us."""

import gc
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from polyscft_cli.machine import BLAS_THREADS, limit_blas

STARTED = time.monotonic()


def use_one_blas_thread() -> None:
    """Our dense blocks are too small to share out. BLAS reads this when NumPy is imported."""
    if "numpy" in sys.modules and not os.environ.keys() & BLAS_THREADS:
        limit_blas()
    for name in BLAS_THREADS:
        os.environ.setdefault(name, "1")


@contextmanager
def lasting_objects() -> Iterator[None]:
    """Spare the garbage collector from ever scanning what is made here, such as modules."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
