"""The Lanczos recurrence of `linalg/recurrence.py`, with its vectors on the GPU.

Only fields, starts and sums of vectors cross over. The coefficients of each step stay there too,
so many steps are queued before the processor looks at T. All is in double precision.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import islice

import numpy as np

from polyscft_cli.arrays import Floats
from polyscft_cli.linalg.gpu.device import GpuArray, gpu
from polyscft_cli.linalg.gpu.lines import GpuLines
from polyscft_cli.linalg.native import checked
from polyscft_cli.linalg.recurrence import MOST_VECTORS
from polyscft_cli.linalg.tridiagonal import Outcome, eigenpairs, next_test

_FIRST_TEST = 12


class GpuWorkspace:
    """What the recurrences of one space share.

    `matrices` holds D for each axis. `weight` is the mass of a point, and `mass` of each unknown.
    """

    pool = None

    def __init__(
        self, lines: Callable[[], GpuLines], matrices: Sequence[Floats], weight: float, mass: Floats
    ) -> None:
        self._lines, self._matrices, self._weight, self._mass = lines, matrices, weight, mass
        self.size = len(mass)

    @cached_property
    def _on_gpu(self) -> tuple[GpuLines, GpuArray, GpuArray, GpuArray, GpuArray]:
        """Not made before it is needed, as many a space finds no propagator."""
        device, lines = gpu(), self._lines()
        matrices = device.upload(np.concatenate([matrix.ravel() for matrix in self._matrices]))
        scratch = device.empty(len(lines.unknowns)), device.empty(len(lines.tiles), 3)
        return lines, matrices, device.upload(self._mass), *scratch

    def begin(self, field: Floats, diffusivity: float, start: Floats) -> "GpuRecurrence":
        return GpuRecurrence(self, field, diffusivity, start)

    def vectors(
        self, field: GpuArray, diffusivity: float, start: GpuArray, numbers: GpuArray
    ) -> Iterator[GpuArray]:
        """Not normalised. Each leaves its norm and its entry on T's diagonal in `numbers`."""
        device, (lines, matrices, mass, images, sums) = gpu(), self._on_gpu
        tiles, weight = len(lines.tiles), self._weight / len(self._matrices)
        along_lines = lines.tiles, lines.unknowns, lines.copies, matrices, field
        at_unknowns = lines.offsets, lines.entries, images, mass, field, diffusivity
        before = vector = start
        for k in range(MOST_VECTORS + 1):
            after = device.empty(self.size)
            device.launch("multiply_lines", tiles, *along_lines, vector, images, sums)
            device.launch("find_coefficients", 1, sums, tiles, weight, diffusivity, k, numbers)
            step = k, numbers, before, vector, after
            device.for_each("next_vector", self.size, *at_unknowns, *step)
            yield vector
            before, vector = vector, after


class GpuRecurrence:
    """Like `Recurrence`. When memory is short it keeps no vectors, but finds them again."""

    def __init__(
        self, workspace: GpuWorkspace, field: Floats, diffusivity: float, start: Floats
    ) -> None:
        self._workspace, device = workspace, gpu()
        field, start = (device.upload(checked(each, workspace.size)) for each in (field, start))
        self._numbers = device.empty(MOST_VECTORS + 1, 2)
        self._inputs = field, float(diffusivity), start, self._numbers
        self._sequence = workspace.vectors(*self._inputs)
        self._kept: deque[GpuArray] = deque()
        self._norms = self._diagonal = np.zeros(0)
        """They reach a vector or more beyond the basis."""
        self._count, self._tolerance = 0, 0.0

    def __len__(self) -> int:
        return self._count

    @property
    def start_norm(self) -> float:
        return float(self._norms[0])

    def extend(self, length: float, tolerance: float, most: int = MOST_VECTORS) -> Outcome:
        """Grow until the last three coefficients of exp(-length K) start are below `tolerance`."""
        most, wanted = min(most, MOST_VECTORS), max(_FIRST_TEST, self._count + 1)
        self._tolerance = tolerance
        while self._count < most:
            self._grow(min(wanted, most))
            # The steps after a breakdown were taken blindly, and hold nothing of use.
            joins = self._norms[1:]
            (broken,) = np.nonzero(~np.isfinite(joins) | (joins * length < np.finfo(float).eps))
            if len(broken):
                self._count = int(broken[0]) + 1
                return Outcome.EXACT if np.isfinite(joins[broken[0]]) else Outcome.NOT_FINITE
            wanted = next_test(self._diagonal[:-1], self._norms, length, tolerance, 0)
            if not wanted:
                return Outcome.CONVERGED
        return Outcome.BASIS_FULL

    def _grow(self, count: int) -> None:
        device, steps = gpu(), count + 1 - len(self._norms)
        if not device.has_room(8 * steps * self._workspace.size):
            self._kept = deque(maxlen=0)
        self._kept.extend(islice(self._sequence, steps))
        self._norms, self._diagonal = device.download(self._numbers[: count + 1]).T.copy()
        self._count = count

    def eigenpairs(self, length: float, every: bool = False) -> tuple[Floats, Floats]:
        """Those of T, for the tolerance of `extend`; see `tridiagonal.eigenpairs`."""
        return eigenpairs(
            self._diagonal[: self._count], self._norms, length, every, self._tolerance
        )

    def combine(self, coefficients: Floats) -> Floats:
        """Σ_k coefficients[..., k] v_k over the basis vectors."""
        return gpu().download(self._sums(coefficients)).reshape(*coefficients.shape[:-1], -1)

    def product(self, ours: Floats, other: "GpuRecurrence", theirs: Floats) -> Floats:
        """Σ over rows of `combine(ours)` × `other.combine(theirs)`."""
        device, size = gpu(), self._workspace.size
        sums, result = (self._sums(ours), other._sums(theirs)), device.empty(size)
        device.for_each("multiply_sums", size, len(ours), *sums, result)
        return device.download(result)

    def _sums(self, coefficients: Floats) -> GpuArray:
        device, size, count = gpu(), self._workspace.size, self._count
        weights = (checked(coefficients, count).reshape(-1, count) / self._norms[:count]).T
        rows = weights.shape[1]
        sums, done = device.zeros(rows, size), 0
        for vectors in self._batches():
            addresses = device.upload(np.array([each.data.ptr for each in vectors]), np.uint64)
            own = device.upload(weights[done : (done := done + len(vectors))])
            device.for_each("add_vectors", size, addresses, len(vectors), own, rows, sums)
        return sums

    def _batches(self) -> Iterable[list[GpuArray]]:
        """The basis: all at once if it was kept, or else one vector at a time."""
        if self._kept:
            return [list(islice(self._kept, self._count))]
        return ([each] for each in islice(self._workspace.vectors(*self._inputs), self._count))
