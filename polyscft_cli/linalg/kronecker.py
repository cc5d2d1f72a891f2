"""A = Σ_axis I ⊗ D_axis ⊗ I on a grid in C order, for symmetric and centrosymmetric D.

Such a D, with D[n−1−i, n−1−j] = D[i, j], maps the even and the odd part of a line to themselves. So
two matrices of half the size do its work with half the arithmetic (Solomonoff, 1992).
"""

import math
from collections.abc import Sequence

import numpy as np

from polyscft_cli.arrays import Floats, Ints
from polyscft_cli.linalg import native
from polyscft_cli.linalg.applied import AppliedMatrix, part_count
from polyscft_cli.linalg.native import INT, PAD, POINTER, Struct, address, aligned, members
from polyscft_cli.linalg.thread_pool import ThreadPool

_BLOCK = 16
"""As in `kronecker.c`."""


class _KroneckerSum(Struct):
    c_name = "KroneckerSum"
    _fields_ = members(
        pool=POINTER,
        parts=INT,
        dimension=INT,
        shape=POINTER,
        matrices=POINTER,
        widths=POINTER,
        reaches=POINTER,
    )


class _LineSum(Struct):
    c_name = "LineSum"
    _fields_ = members(
        axes=POINTER,
        size=INT,
        blocks=INT,
        table=POINTER,
        unknowns=POINTER,
        copies=POINTER,
    )


class KroneckerSum(AppliedMatrix):
    """Entries that are exactly zero far from the diagonal cost nothing."""

    def __init__(self, matrices: Sequence[Floats], pool: ThreadPool, single: bool = False) -> None:
        size = math.prod(map(len, matrices))
        self._halves = [_even_and_odd(matrix, single) for matrix in matrices]
        context, scratch = _axes(self._halves, matrices, pool, size)
        kernel = native.kernels.kronecker_sum_single if single else native.kernels.kronecker_sum
        super().__init__(size, kernel, context, pool, scratch, single)


class LineBlocks:
    """Distinct lines of a grid, as the kernel takes them: side by side, in blocks.

    For each axis, `lines` has the unknowns of each in a row, and `copies` says how often it occurs.
    A line that is its own mirror image has no odd part, and takes half the work.
    """

    def __init__(self, lines: Sequence[Ints], copies: Sequence[Ints], periodic: Sequence[int]):
        unknowns, factors, table = [], [], []
        for axis, (own, counts) in enumerate(zip(lines, copies, strict=True)):
            length = own.shape[1]
            if axis in periodic:
                # A ring may start anywhere, so it starts at a mirror if it has one.
                starts = (own == np.roll(own, 1, axis=1)).argmax(axis=1)
                own = np.take_along_axis(own, (starts[:, None] + np.arange(length)) % length, 1)
            is_mirrored = (own == own[:, ::-1]).all(axis=1)
            halves = np.stack([own, own[:, ::-1]], axis=1)[..., : (length + 1) // 2]
            for sides, is_kind in (1, is_mirrored), (2, ~is_mirrored):
                rows = np.flatnonzero(is_kind)
                # The last block is filled up with lines that count for nothing.
                filled = np.resize(rows, -(-len(rows) // _BLOCK) * _BLOCK)
                blocks = halves[filled, :sides].reshape(-1, _BLOCK, sides * halves.shape[2])
                unknowns.append(blocks.swapaxes(1, 2).ravel())
                factors.append(counts[filled] * (np.arange(len(filled)) < len(rows)))
                table.append(np.tile([axis, sides, _BLOCK * blocks.shape[2]], (len(blocks), 1)))
        self.unknowns, self.copies = np.concatenate(unknowns, dtype=np.int32), np.hstack(factors)
        self.table = np.vstack([*table, [0, 0, 0]])
        self.table[:, 2] = np.cumsum(self.table[:, 2]) - self.table[:, 2]


class LineSum(AppliedMatrix):
    """Eᵀ A E, where E copies each of `size` unknowns to several points of the grid.

    Many lines of the grid then hold the same unknowns, and one serves for all.
    """

    def __init__(
        self,
        matrices: Sequence[Floats],
        size: int,
        lines: LineBlocks,
        pool: ThreadPool,
        single: bool = False,
    ) -> None:
        self._halves = [_even_and_odd(matrix, single) for matrix in matrices]
        axes, scratch = _axes(self._halves, matrices, pool, size)
        context = _LineSum(
            axes=axes,
            size=size,
            blocks=len(lines.table) - 1,
            table=lines.table,
            unknowns=lines.unknowns,
            copies=lines.copies.astype(np.float32 if single else float),
        )
        kernel = native.kernels.line_sum_single if single else native.kernels.line_sum
        super().__init__(size, kernel, context, pool, scratch, single, spare=len(lines.unknowns))


def _axes(
    halves: Sequence[Floats], matrices: Sequence[Floats], pool: ThreadPool, size: int
) -> tuple[Struct, int]:
    """The structure, which does not keep `halves` alive, and the scratch space that it needs."""
    widths = np.array([own.shape[-1] for own in halves])
    struct = _KroneckerSum(
        pool=pool.struct,
        parts=part_count(pool, size),
        dimension=len(matrices),
        shape=np.array([len(matrix) for matrix in matrices]),
        matrices=np.array([address(own) for own in halves], np.uint64),
        widths=widths,
        reaches=np.array([_bandwidth(own) for own in halves]),
    )
    return struct, 48 * int(widths.max())


def _even_and_odd(matrix: Floats, single: bool) -> Floats:
    """What acts on u_i + u_{n-1-i} and on u_i - u_{n-1-i}, transposed and padded."""
    half = (len(matrix) + 1) // 2
    near, far = matrix[:half, :half], matrix[::-1][:half, :half]
    # An odd number of cache lines, so that the rows do not compete for the same cache sets.
    line = 2 * PAD if single else PAD
    width = (-(-half // line) | 1) * line
    halves = aligned(2 * half * width, zeroed=True, single=single).reshape(2, half, width)
    halves[..., :half] = (near + far) / 2, (near - far) / 2
    if len(matrix) % 2:
        # The middle point is its own mirror image.
        halves[0, -1] /= 2
        halves[1, :, half - 1] = 0
    return halves


def _bandwidth(halves: Floats) -> int:
    _, rows, columns = np.nonzero(halves)
    return int(np.abs(rows - columns).max(initial=0))
