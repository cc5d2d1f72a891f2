"""Load the compiled kernels, and hand them arrays. Calls release the interpreter's lock."""

import ctypes
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from polyscft_cli.arrays import Floats, Ints

PAD = 8
"""Rows of dense blocks are padded to a multiple of this many numbers, a cache line."""

POINTER, INT, REAL = ctypes.c_void_p, ctypes.c_int64, ctypes.c_double

_BUILDS = ("baseline", "x86_64_v3", "x86_64_v4")
_Byte = ctypes.c_char
_ARGUMENTS: dict[str, list[Any]] = {
    "help": [POINTER, INT, REAL],
    "prolongation": [POINTER] * 3 + [INT],
    "gradient_loads": [POINTER, INT, POINTER, POINTER],
    "gradient_adjoint": [POINTER] * 3,
    "multiply": [POINTER] * 3,
    "factorize": [POINTER] * 3,
    "solve": [POINTER] * 2,
    "lanczos": [POINTER] * 7 + [INT, REAL, REAL],
    "ritz_pairs": [POINTER, POINTER, INT, REAL, INT, POINTER, POINTER],
    "ritz_next_test": [POINTER, POINTER, INT, REAL, REAL, INT, INT, POINTER],
    "field_matrix": [POINTER] * 2 + [REAL, POINTER] * 2 + [POINTER],
    "slope_load": [POINTER] * 4,
    "field_adjoint": [POINTER, INT] + [POINTER] * 3,
}


def load(build: str) -> ctypes.CDLL:
    library = ctypes.CDLL(str(Path(__file__).parent / "kernels" / f"{build}.so"))
    for name, arguments in _ARGUMENTS.items():
        getattr(library, name).argtypes = arguments
    return library


def usable_builds() -> list[str]:
    """The builds that this processor can run, fastest first."""
    return list(_BUILDS[load("baseline").instruction_level() :: -1])


kernels = load(usable_builds()[0])


def pad_up(count: Ints) -> Ints:
    return -(-count // PAD) * PAD


def address(array: np.ndarray) -> int:
    """Where a contiguous array starts. The caller keeps the array alive."""
    if array.size and array.flags.writeable:
        # Five times as fast as the official way, which matters in the inner loops.
        return ctypes.addressof(_Byte.from_buffer(array))  # type: ignore[arg-type, unused-ignore]
    return array.ctypes.data


def aligned(size: int, zeroed: bool = False, single: bool = False) -> np.ndarray:
    """An array that starts on a cache line."""
    spare = (np.zeros if zeroed else np.empty)(size + 2 * PAD, np.float32 if single else np.float64)
    start = -address(spare) % 64 // spare.itemsize
    return spare[start : start + size]


def deferred_lists(parts: int, entries: int) -> np.ndarray:
    """Memory for the additions that these parts of a kernel defer; see `thread_pool.h`."""
    return np.empty((parts + entries * (parts > 1), 2))


def checked(values: Floats, size: int) -> Floats:
    """`values` as the kernels need them. They check no bounds themselves."""
    if values.shape[-1] != size:
        raise ValueError(f"expected rows of {size} numbers, not the shape {values.shape}")
    return np.ascontiguousarray(values, dtype=np.float64)


def members(**types: Any) -> list[tuple[str, Any]]:
    """The `_fields_` of a `Struct`, with the names and in the order of its declaration in C."""
    return list(types.items())


class Struct(ctypes.Structure):
    """A C structure that keeps alive the arrays and structures to which it points."""

    c_name: ClassVar[str]
    """Its name in `kernels/`. A test has the C compiler compare the two."""

    def __init__(self, **values: "float | np.ndarray | Struct") -> None:
        self._targets: list[np.ndarray | Struct] = []
        for name, value in values.items():
            if isinstance(value, np.ndarray):
                self._targets.append(array := np.ascontiguousarray(value))
                values[name] = address(array)
            elif isinstance(value, Struct):
                self._targets.append(value)
                values[name] = ctypes.addressof(value)
        super().__init__(*[values[member[0]] for member in self._fields_])

    @property
    def address(self) -> int:
        return ctypes.addressof(self)
