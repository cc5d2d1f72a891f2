"""The part of CuPy that we use, on the processor, so that the kernels are tested without a GPU.

Zig compiles their source as C, with `blocks.h`. Fresh memory holds NaN, and the type of each
argument is checked, which CuPy does not do.
"""

import ctypes
import re
import struct
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import numpy as np

_ELEMENTS = {"double": np.float64, "int": np.int32, "Tile": np.int32, "double *": np.uint64}


class Array:
    """As on a GPU, NumPy cannot reach its values."""

    def __init__(self, values):
        self._values, self.data = values, SimpleNamespace(ptr=values.ctypes.data)

    def __len__(self):
        return len(self._values)

    def __getitem__(self, rows: slice):
        return Array(self._values[rows])

    def __array__(self, *_, **__):
        raise TypeError("an array on the GPU must be downloaded")


def asarray(values):
    return Array(values.copy())


def asnumpy(array):
    return array._values.copy()


def empty(shape):
    return Array(np.full(shape, np.nan))


def zeros(shape):
    return Array(np.zeros(shape))


def get_default_memory_pool():
    return SimpleNamespace(free_bytes=lambda: 0)


cuda = SimpleNamespace(
    nvrtc=SimpleNamespace(getVersion=lambda: (13, 0)),
    runtime=SimpleNamespace(
        CUDARuntimeError=RuntimeError,
        getDeviceCount=lambda: 1,
        memGetInfo=lambda: (2**33, 2**33),
    ),
)


def _packed(declared, argument):
    if declared.endswith("*"):
        assert argument._values.dtype == _ELEMENTS[declared[:-1].strip()], declared
        return struct.pack("Q", argument.data.ptr)
    assert isinstance(argument, {"Int": int, "double": float}[declared]), declared
    return struct.pack({"Int": "q", "double": "d"}[declared], argument)


@cache
def _compiled(code):
    """The library; and for each kernel, the types of its arguments and whether it has barriers."""
    kernels, lines = {}, [f'#include "{Path(__file__).with_name("blocks.h")}"', code]
    for name, listed, body in re.findall(r"^KERNEL (\w+)\((.*?)\)(.*?)^}", code, re.M | re.S):
        types = [re.sub(r"const ?|\w+$", "", each).strip() for each in listed.split(",")]
        kernels[name] = types, bool(re.search("__syncthreads|add_up", body))
        casts = ["void *" if "*" in own else own for own in types]
        given = ", ".join(f"(({own} *)arguments)[{i}]" for i, own in enumerate(casts))
        lines.append(f"void call_{name}(void) {{ {name}({given}); }}")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "kernels.c").write_text("\n".join([*lines, ""]), encoding="utf-8")
        flags = "cc -O2 -shared -fPIC -mcpu=baseline kernels.c -o kernels.so"
        subprocess.run([sys.executable, "-m", "ziglang", *flags.split()], cwd=folder, check=True)
        return ctypes.PyDLL(f"{folder}/kernels.so"), kernels


class RawModule:
    def __init__(self, code):
        self._code = code

    def get_function(self, name):
        library, kernels = _compiled(self._code)
        types, waits = kernels[name]

        def launch(blocks, threads, arguments):
            given = b"".join(_packed(*pair) for pair in zip(types, arguments, strict=True))
            library.launch(getattr(library, f"call_{name}"), waits, *blocks, *threads, given)

        return launch
