"""The GPU, through CuPy: its memory, and the kernels of `kernels.cu`, which it compiles once."""

from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from polyscft_cli.errors import GpuMemoryError, InputError, Message

GpuArray = Any
"""A `cupy.ndarray`."""
THREADS = 256
"""In a block, as in `kernels.cu`."""
# What may be computed again leaves this share of the memory free, for all that may not.
_RESERVE = 1 / 3


class Gpu:
    """The first of CUDA_VISIBLE_DEVICES. Its work is queued, and a download waits for it."""

    def __init__(self) -> None:
        key = Message("--gpu")
        try:
            import cupy

            cupy.cuda.nvrtc.getVersion()
        except (ImportError, RuntimeError) as error:
            remedy = "Install the extra `gpu`, or run without a GPU."
            raise InputError(
                f"needs CuPy and CUDA ({str(error).splitlines()[0]})", remedy, key=key
            ) from error
        try:
            cupy.cuda.runtime.getDeviceCount()
        except cupy.cuda.runtime.CUDARuntimeError as error:
            remedy = "Ask for one in the job, see that nvidia-smi lists it, or run without."
            raise InputError(f"found no usable GPU ({error})", remedy, key=key) from error
        self._cupy = cupy
        source = Path(__file__).with_name("kernels.cu").read_text(encoding="ascii")
        self._kernel = cache(cupy.RawModule(code=source).get_function)

    def upload(self, values: np.ndarray, kind: type = np.float64) -> GpuArray:
        return _allocated(self._cupy.asarray, np.ascontiguousarray(values, kind))

    def download(self, array: GpuArray) -> np.ndarray:
        return np.asarray(self._cupy.asnumpy(array))

    def empty(self, *shape: int) -> GpuArray:
        return _allocated(self._cupy.empty, shape)

    def zeros(self, *shape: int) -> GpuArray:
        return _allocated(self._cupy.zeros, shape)

    def has_room(self, wanted: int) -> bool:
        """For so many bytes that are not essential. Other processes may share the GPU."""
        if (spare := self._cupy.get_default_memory_pool().free_bytes()) >= wanted:
            return True
        free, total = self._cupy.cuda.runtime.memGetInfo()
        return bool(free + spare - wanted > _RESERVE * total)

    def launch(self, kernel: str, blocks: int, *arguments: GpuArray | int | float) -> None:
        """An int arrives with 64 bits, and a float as a double."""
        self._kernel(kernel)((blocks,), (THREADS,), arguments)

    def for_each(self, kernel: str, size: int, *arguments: GpuArray | int | float) -> None:
        """With a thread for each of `size` unknowns. That is the kernel's first argument."""
        self.launch(kernel, -(-size // THREADS), size, *arguments)


def _allocated(make: Callable[[Any], GpuArray], argument: Any) -> GpuArray:
    try:
        return make(argument)
    except MemoryError as error:
        raise GpuMemoryError from error


gpu = cache(Gpu)
"""Raises `InputError` if there is none to use."""
