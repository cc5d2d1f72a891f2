"""Lanczos on K = diffusivity M⁻¹A + field, for a diagonal M, by the three-term recurrence alone.

The vectors slowly lose their orthogonality under M, which does no harm to exp(-sK) of the start
(Druskin, Greenbaum and Knizhnerman, 1998).
"""

import threading
import weakref
from typing import Any, cast

import numpy as np

from polyscft_cli.arrays import Floats
from polyscft_cli.linalg import native
from polyscft_cli.linalg.applied import AppliedMatrix, part_count
from polyscft_cli.linalg.native import INT, PAD, POINTER, REAL, Struct, address, aligned, checked
from polyscft_cli.linalg.tridiagonal import FEW_PAIRS, Outcome, eigenpairs, pair_count

BASIS_MEMORY = 2**29
"""Bytes that one basis may keep. Its further vectors are computed again whenever they are used."""
MOST_VECTORS = 4096
_CHUNK_BYTES = 2**20
# A basis of longer vectors outgrows the cache, so they are written straight to memory.
_CACHED_BYTES = 2**16


class _Recurrence(Struct):
    c_name = "Recurrence"
    _fields_ = native.members(
        **{"pool": POINTER, "parts": INT, "size": INT, "unknowns": INT, "sources": POINTER},
        **{"stiffness": POINTER, "context": POINTER},
        **{"mass": POINTER, "inverse_mass": POINTER, "mass_is_uniform": INT},
        **{"field": POINTER, "diffusivity": REAL},
        **{"image": POINTER, "spare": POINTER, "sums": POINTER, "pairs": INT, "ritz": POINTER},
        **{"even": POINTER, "odd": POINTER, "copies": POINTER},
        **{"copies_are_single": INT, "bypasses_cache": INT, "diagonal": POINTER, "off": POINTER},
        **{"norms": POINTER, "scales": POINTER, "backs": POINTER},
        **{"count": INT, "next_test": INT, "potential": REAL},
    )


_ARGUMENTS: dict[str, list[Any]] = {
    "begin": [POINTER] * 3,
    "extend": [POINTER, INT, REAL, REAL],
    "repeat": [POINTER, INT, INT],
    "combine": [POINTER, INT, INT, POINTER, INT, POINTER, POINTER],
    "product": [POINTER, INT] + [POINTER] * 3,
}


def _rows(count: int, length: int, single: bool) -> np.ndarray:
    """Each is an odd number of cache lines, so that they do not compete for the same cache sets."""
    line = 2 * PAD if single else PAD
    width = (-(-length // line) | 1) * line
    return aligned(count * width, single=single).reshape(count, width)


class _Scratch:
    """What the recurrences that one thread starts use in turn."""

    def __init__(self, stiffness: AppliedMatrix, blank: _Recurrence) -> None:
        size, single = stiffness.length, stiffness.single
        self.last_two = _rows(2, size, single)
        self._arrays = {
            **{"image": aligned(size, True, single), "spare": aligned(stiffness.spare)},
            **{"sums": np.zeros(size // 1024 + 2), "ritz": np.empty((FEW_PAIRS + 1, MOST_VECTORS))},
            **{"even": self.last_two[0], "odd": self.last_two[1]},
        }
        self.blank = _Recurrence.from_buffer_copy(blank)
        """Each recurrence fills in a copy, which is far quicker than making its own."""
        for name, array in self._arrays.items():
            setattr(self.blank, name, address(array))
        self.ring: np.ndarray | None = None
        """The ring buffer for the vectors that are computed again instead of being kept."""


class LanczosWorkspace:
    """What the recurrences of one space share: M, A, and memory that is used again.

    Fresh pages for every basis would cost as much as the products with A. The recurrence has the
    precision of the `stiffness`, and so has the basis unless it is `compact`: then it is rounded
    to single precision. Only the workspace that a thread used last keeps spare memory.
    """

    _last_used = threading.local()

    def __init__(
        self,
        mass: Floats,
        stiffness: AppliedMatrix,
        basis_memory: int = BASIS_MEMORY,
        compact: bool = False,
    ) -> None:
        self.stiffness, size, single = stiffness, stiffness.length, stiffness.single
        self.mass, self.inverse_mass = stiffness.packed(mass), stiffness.packed(1 / mass)
        self.sources = stiffness.sources()
        self.mass_is_uniform = bool(np.ptp(self.mass) == 0)
        self.compact, parts = compact or single, part_count(stiffness.pool, stiffness.size)
        self.pool = stiffness.pool if parts > 1 else None
        """The threads that may grow bases side by side, if that is worth their while."""
        row_bytes = size * (4 if self.compact else 8)
        self.bypasses_cache = row_bytes > _CACHED_BYTES
        self.chunk = 8 * min(max(min(_CHUNK_BYTES, basis_memory) // (8 * row_bytes), 1), 16)
        """Vectors are allocated, and computed again, this many at a time."""
        self.kept = max(1, basis_memory // (self.chunk * row_bytes)) * self.chunk
        """How many vectors a basis keeps."""
        self.largest_basis = 0
        """The bytes of the vectors that the longest basis so far has kept."""
        self.kernels = {}
        for name, arguments in _ARGUMENTS.items():
            self.kernels[name] = getattr(native.kernels, f"recurrence_{name}" + "_single" * single)
            self.kernels[name].argtypes = arguments
        self._blank = _Recurrence(
            pool=stiffness.pool.struct,
            parts=parts,
            size=size,
            unknowns=stiffness.size,
            sources=self.sources,
            stiffness=stiffness.kernel_address,
            context=stiffness.context,
            mass=self.mass,
            inverse_mass=self.inverse_mass,
            mass_is_uniform=self.mass_is_uniform,
            copies_are_single=self.compact,
            bypasses_cache=self.bypasses_cache,
            **dict.fromkeys(("image", "spare", "sums", "pairs", "ritz", "even", "odd"), 0),
            **dict.fromkeys(("field", "diffusivity", "copies", "norms", "diagonal", "off"), 0),
            **dict.fromkeys(("scales", "backs", "count", "next_test", "potential"), 0),
        )
        self._free: list[np.ndarray] = []
        self._of_thread = threading.local()

    def scratch(self) -> _Scratch:
        if not hasattr(self._of_thread, "scratch"):
            self._of_thread.scratch = _Scratch(self.stiffness, self._blank)
        return cast(_Scratch, self._of_thread.scratch)

    def begin(self, field: Floats, diffusivity: float, start: Floats) -> "Recurrence":
        return Recurrence(self, field, diffusivity, start)

    def take(self) -> np.ndarray:
        """Memory for a chunk of vectors, with one in each row."""
        last = getattr(self._last_used, "workspace", lambda: None)()
        if last is not None and last is not self:
            last._free = []
        self._last_used.workspace = weakref.ref(self)
        try:
            return self._free.pop()
        except IndexError:
            return _rows(self.chunk, self.stiffness.length, self.compact)

    def give_back(self, chunks: list[np.ndarray]) -> None:
        self._free += chunks


class Recurrence:
    """The basis V and the tridiagonal T = VᵀMKV that grow from `start`.

    Those that one thread starts in a workspace share its scratch. So only one of them may be in use
    at a time, and each must be fully grown before another is used.
    """

    def __init__(
        self, workspace: LanczosWorkspace, field: Floats, diffusivity: float, start: Floats
    ) -> None:
        self._workspace, stiffness = workspace, workspace.stiffness
        self._kernels, self._scratch = workspace.kernels, workspace.scratch()
        self._chunks = [workspace.take()]
        weakref.finalize(self, workspace.give_back, self._chunks)
        self._vectors = np.empty(MOST_VECTORS + workspace.chunk, np.int64)
        self._capacity = 0
        self._append(self._chunks[0])
        self._field = np.empty(stiffness.length, stiffness.dtype)
        self._numbers = numbers = np.empty((5, MOST_VECTORS + 1))
        self._struct = struct = _Recurrence.from_buffer_copy(self._scratch.blank)
        struct.field, struct.diffusivity = address(self._field), diffusivity
        struct.copies, first = address(self._vectors), address(numbers)
        rows = range(first, first + numbers.nbytes, numbers.strides[0])
        struct.norms, struct.diagonal, struct.off, struct.scales, struct.backs = rows
        field, start = checked(field, stiffness.size), checked(start, stiffness.size)
        stiffness.prepare()
        self._kernels["begin"](self._struct.address, address(field), address(start))

    def _append(self, chunk: np.ndarray) -> None:
        first, step = address(chunk), chunk.strides[0]
        addresses = np.arange(first, first + chunk.nbytes, step)
        self._vectors[self._capacity : self._capacity + len(chunk)] = addresses
        self._capacity += len(chunk)

    def __len__(self) -> int:
        return int(self._struct.count)

    @property
    def start_norm(self) -> float:
        return float(self._numbers[0, 0])

    def extend(self, length: float, tolerance: float, most: int = MOST_VECTORS) -> Outcome:
        """Grow until the last three coefficients of exp(-length K) start are below `tolerance`."""
        most, struct = min(most, MOST_VECTORS), self._struct
        self._tolerance, struct.pairs = tolerance, pair_count(tolerance)
        while True:
            self._workspace.stiffness.prepare()
            limit = min(most, self._capacity - 1)
            outcome = self._kernels["extend"](struct.address, limit, length, tolerance)
            if outcome != Outcome.BASIS_FULL or limit == most:
                return Outcome(outcome)
            if self._capacity == self._workspace.kept:
                self._last_two_kept = self._scratch.last_two.copy()
            if self._capacity < self._workspace.kept:
                self._chunks.append(self._workspace.take())
                self._append(self._chunks[-1])
                held = len(self._chunks) * self._chunks[0].nbytes
                self._workspace.largest_basis = max(self._workspace.largest_basis, held)
            else:
                if self._scratch.ring is None:
                    self._scratch.ring = self._workspace.take()
                self._append(self._scratch.ring)

    def eigenpairs(self, length: float, every: bool = False) -> tuple[Floats, Floats]:
        """Those of T, for the tolerance of `extend`; see `tridiagonal.eigenpairs`."""
        diagonal, off = self._numbers[1, : len(self)], self._numbers[2]
        return eigenpairs(diagonal, off, length, every, self._tolerance)

    def combine(self, coefficients: Floats) -> Floats:
        """Σ_k coefficients[..., k] v_k over the basis vectors."""
        result = np.empty((*coefficients.shape[:-1], self._workspace.stiffness.size))
        self._packed_sums(coefficients, address(result))
        return result

    def product(self, ours: Floats, other: "Recurrence", theirs: Floats) -> Floats:
        """Σ over rows of `combine(ours)` × `other.combine(theirs)`. Both have one workspace."""
        sums = self._packed_sums(ours), other._packed_sums(theirs)
        result = np.empty(self._workspace.stiffness.size)
        self._kernels["product"](self._struct.address, len(ours), *map(address, (*sums, result)))
        return result

    def _packed_sums(self, coefficients: Floats, result: int = 0) -> np.ndarray:
        """As the kernels hold vectors. Their unknowns also go to the address `result`."""
        count, stiffness, struct = len(self), self._workspace.stiffness, self._struct.address
        coefficients = checked(coefficients, count)
        sums = np.empty((coefficients.size // count, stiffness.length), stiffness.dtype)
        operands = address(coefficients), len(sums), address(sums), result
        stiffness.prepare()
        self._kernels["combine"](struct, 0, min(count, self._workspace.kept), *operands)
        if count > self._workspace.kept:
            self._scratch.last_two[:] = self._last_two_kept
        for first in range(self._workspace.kept, count, self._workspace.chunk):
            stop = min(count, first + self._workspace.chunk)
            self._kernels["repeat"](struct, first, stop)
            self._kernels["combine"](struct, first, stop, *operands)
        return sums
