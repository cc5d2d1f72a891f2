"""The tridiagonal matrix T that a Lanczos recurrence builds: its Ritz pairs, and when it is done.

`diagonal` has an entry for each vector. `off[k]` joins vector k to the one before it.
"""

import math
from enum import IntEnum

import numpy as np

from polyscft_cli.arrays import Floats
from polyscft_cli.linalg import native
from polyscft_cli.linalg.native import PAD, address

FEW_PAIRS = 40
"""So many Ritz pairs give exp(-length T) e_0 to round-off."""


class Outcome(IntEnum):
    """Why a Lanczos kernel returned; the values are those of `tridiagonal.h`."""

    BASIS_FULL = 0
    CONVERGED = 1
    EXACT = 2
    NOT_FINITE = 3


def pair_count(tolerance: float) -> int:
    """Enough for this error, which each Ritz pair lowers by a factor of 1 + √2 or more."""
    return min(3 + math.ceil(-math.log(max(tolerance, 1e-16), 1 + 2**0.5)), FEW_PAIRS)


def eigenpairs(
    diagonal: Floats, off: Floats, length: float, every: bool, tolerance: float = 0
) -> tuple[Floats, Floats]:
    """Eigenvalues in no order, and eigenvectors as columns.

    Unless `every` one is wanted, they are only the few Ritz pairs that give exp(-length T) e_0
    to `tolerance`.
    """
    count = len(diagonal)
    most = count if every else min(count, pair_count(tolerance))
    values, rows = np.empty(most), np.empty((most + 1, -(-count // PAD) * PAD))
    matrix = address(diagonal), address(off), count
    found = native.kernels.ritz_pairs(*matrix, length, most, address(values), address(rows))
    return values[:found], rows[:found, :count].T


def next_test(diagonal: Floats, off: Floats, length: float, tolerance: float, size: int) -> int:
    """0 if exp(-length T) e_0 has converged, or else the count of vectors at which to ask again."""
    rows = np.empty((FEW_PAIRS + 1, len(diagonal) + PAD))
    arguments = address(diagonal), address(off), len(diagonal), length, tolerance, size
    return int(native.kernels.ritz_next_test(*arguments, pair_count(tolerance), address(rows)))
