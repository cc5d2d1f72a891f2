"""The lines of a grid as the GPU takes them, for the Laplacian A = Σ_axis I ⊗ D_axis ⊗ I.

Along each axis A is one product of matrices: D times the lines, side by side. Their points are the
*entries*. An unknown is copied to several entries, and its image is the sum of theirs.
"""

from collections.abc import Sequence

import numpy as np

from polyscft_cli.arrays import Ints
from polyscft_cli.linalg.gpu.device import gpu

_SIDE = 64
"""As in `kernels.cu`."""


class GpuLines:
    """`lines` and `copies` are those of `LineBlocks`."""

    def __init__(self, lines: Sequence[Ints], copies: Sequence[Ints]) -> None:
        upload, tiles, starts = gpu().upload, [], np.zeros(3, int)
        for count, points in map(np.shape, lines):
            corners = np.mgrid[:points:_SIDE, :count:_SIDE].reshape(2, -1).T
            tiles.append(np.c_[np.tile([points, count, *starts], (len(corners), 1)), corners])
            starts += points * count, points**2, count
        unknowns = np.concatenate([own.T.ravel() for own in lines], dtype=np.int32)
        self.tiles = upload(np.vstack(tiles), np.int32)
        """A `Tile` of `kernels.cu` in each row."""
        self.unknowns = upload(unknowns, np.int32)
        """That of each entry, as (points, lines) for one axis after another."""
        self.copies = upload(np.concatenate(copies))
        self.offsets = upload(np.append(0, np.bincount(unknowns).cumsum()), np.int32)
        self.entries = upload(np.argsort(unknowns, kind="stable"), np.int32)
        """Those of unknown i are `entries[offsets[i]:offsets[i + 1]]`."""
