"""Matrix-free symmetric operators: a compiled kernel gives A x, and A is never stored."""

import ctypes
from typing import Any

import numpy as np

from polyscft_cli.arrays import Floats, Ints
from polyscft_cli.linalg.native import POINTER, Struct, address, aligned, checked
from polyscft_cli.linalg.thread_pool import ThreadPool

# Below this many unknowns a thread, handing out work costs more than it saves.
_LEAST_SHARE = 4000


def part_count(pool: ThreadPool, size: int) -> int:
    """Into how many parts to cut a pass over this many unknowns."""
    return max(1, min(pool.threads, size // _LEAST_SHARE))


class AppliedMatrix:
    """`kernel` is a C function `void (const Context *, const double *x, double *y, void *)`.

    It sets y = A x, and leaves its context alone, so threads may call it at once. Its last argument
    has room for `spare` doubles. It may share its work through `pool`, with `scratch` numbers of
    work space in each thread.
    If it is `single`, x and y are floats in place of doubles. With a `layout`, they have its
    length, the unknowns are at its places, and the other entries are 0.
    """

    def __init__(
        self,
        size: int,
        kernel: Any,
        context: Struct,
        pool: ThreadPool,
        scratch: int = 0,
        single: bool = False,
        layout: tuple[int, Ints] | None = None,
        spare: int = 0,
    ) -> None:
        self.length = layout[0] if layout else size
        self._places: Ints | None = layout[1] if layout else None
        kernel.argtypes, kernel.restype = [POINTER] * 4, None
        self.size, self.context, self.pool, self.spare = size, context, pool, spare
        self.single, self.dtype = single, np.float32 if single else np.float64
        self.kernel_address = ctypes.cast(kernel, POINTER).value or 0
        self._kernel, self._scratch = kernel, scratch

    def prepare(self) -> None:
        """Call before the kernel, or one that calls it."""
        self.pool.prepare(self._scratch)

    def packed(self, vectors: Floats) -> np.ndarray:
        """As the kernel takes them."""
        vectors = checked(vectors, self.size)
        if self._places is None:
            return vectors.astype(self.dtype, copy=False)
        packed = np.zeros((*vectors.shape[:-1], self.length), self.dtype)
        for row, vector in zip(
            packed.reshape(-1, self.length), vectors.reshape(-1, self.size), strict=True
        ):
            row[self._places] = vector
        return packed

    def unpacked(self, vectors: np.ndarray) -> np.ndarray:
        return vectors if self._places is None else vectors.take(self._places, -1, mode="clip")

    def sources(self) -> np.ndarray | int:
        """For a kernel: the unknown in each entry, or -1. With no layout, a null pointer."""
        if self._places is None:
            return 0
        sources = np.full(self.length, -1, np.int32)
        sources[self._places] = np.arange(self.size)
        return sources

    def __matmul__(self, vectors: Floats) -> Floats:
        """A x, for a vector x or for each row of an array."""
        return self.unpacked(self.times_packed(self.packed(vectors)))

    def times_packed(self, vectors: np.ndarray) -> np.ndarray:
        images, spare = np.empty_like(vectors), aligned(self.spare)
        self.prepare()
        for row in range(0, vectors.nbytes, vectors.itemsize * self.length):
            x, y = address(vectors) + row, address(images) + row
            self._kernel(self.context.address, x, y, address(spare))
        return images
