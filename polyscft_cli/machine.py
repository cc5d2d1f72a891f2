"""The cores and the memory that this process may use, and how it uses them."""

import math
import os
import resource
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import NamedTuple

# An OpenBLAS that is built with OpenMP heeds only the last.
BLAS_THREADS = (
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "OMP_NUM_THREADS",
)
_M_TRIM_THRESHOLD, _M_TOP_PAD, _M_MMAP_MAX, _M_ARENA_MAX = -1, -2, -4, -8


class Hardware(NamedTuple):
    """What one run may use. Only the spectral grid has work for a `gpu`."""

    threads: int = 1
    gpu: bool = False

    def at_most(self, threads: int) -> "Hardware":
        return self._replace(threads=min(self.threads, threads))


ONE_CORE = Hardware()


def available_cores(root: Path = Path("/")) -> int:
    """The least that the affinity, Slurm's allocation and a control group's quota allow."""
    has_affinity = hasattr(os, "sched_getaffinity")
    limits = [len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1]
    # Slurm sets the first only if it was asked for; the second counts all tasks on this node.
    limits.append(_slurm("CPUS_PER_TASK") or _slurm("CPUS_ON_NODE"))
    for group in _control_groups(root, "cpu"):
        for files in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with suppress(OSError, ValueError):
                quota, period = map(int, " ".join((group / f).read_text() for f in files).split())
                limits.append(math.ceil(quota / period))
    return min(limit for limit in limits if limit > 0)


def limit_blas() -> AbstractContextManager[object]:
    """Hold BLAS to one thread, from now until the context ends, where NumPy is already loaded.

    Its threads spin while they wait for each other, which on a busy machine takes most of the time.
    """
    # SciPy has a BLAS of its own, which would escape the limit if it were loaded later.
    import scipy.linalg  # noqa: F401
    from threadpoolctl import threadpool_limits

    limit: AbstractContextManager[object] = threadpool_limits(1, "blas")
    return limit


def available_memory(root: Path = Path("/")) -> float:
    """In bytes: the least that the job and this process's own `ulimit` allow."""
    share, own = _SHARE.get(), resource.getrlimit(resource.RLIMIT_AS)[0]
    return min(share.limit if share else job_memory(root), own if own > 0 else math.inf)


def job_memory(root: Path = Path("/")) -> float:
    """In bytes, for all our processes: the least that the machine, Slurm and its groups allow."""
    limits = [math.inf]
    with suppress(ValueError, OSError, AttributeError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    with suppress(OSError, ValueError, IndexError):
        free = (root / "proc/meminfo").read_text().split("MemAvailable:")[1]
        limits.append(1024 * int(free.split()[0]))
    # Some clusters enforce these by watching the job, with no control group.
    cpus = _slurm("CPUS_ON_NODE") or _slurm("CPUS_PER_TASK") or 1
    limits.append(2**20 * (_slurm("MEM_PER_NODE") or cpus * _slurm("MEM_PER_CPU")))
    return min(limit for limit in (*limits, *_memory_limits(root)) if limit > 0)


@cache
def _memory_limits(root: Path) -> list[int]:
    """Those of our control groups. They are read once, as a small run asks for them many times."""
    limits = []
    for group in _control_groups(root, "memory"):
        # Above memory.high a job is not killed, but slowed to a crawl.
        for name in ("memory.max", "memory.high", "memory.limit_in_bytes"):
            with suppress(OSError, ValueError):
                limits.append(int((group / name).read_text()))
    return limits


class MemoryShare(NamedTuple):
    """What a worker of a study is told, since the free memory changes with its neighbours."""

    limit: float
    claim: Callable[[float], None] | None = None
    """Given the bytes that the run is about to need, it raises if the neighbours hold them."""


_SHARE = ContextVar[MemoryShare | None]("memory_share", default=None)


@contextmanager
def sharing_memory(share: MemoryShare | None) -> Iterator[None]:
    token = _SHARE.set(share)
    try:
        yield
    finally:
        _SHARE.reset(token)


def claim_memory(need: Callable[[], float]) -> None:
    """Before anything large is built. The need is worked out only if others share the memory."""
    if (share := _SHARE.get()) and share.claim:
        share.claim(need())


def keep_freed_memory() -> None:
    """Have glibc reuse the memory of freed arrays, as fresh pages slow down every evaluation."""
    if sys.platform == "linux":
        import ctypes

        if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
            mallopt(_M_MMAP_MAX, 0)
            mallopt(_M_TRIM_THRESHOLD, 1 << 30)
            mallopt(_M_TOP_PAD, 4 << 20)
            mallopt(_M_ARENA_MAX, 1)


def _slurm(name: str) -> int:
    """A count or a number of MiB that Slurm tells a job, or 0 if it sets no limit."""
    text = os.environ.get(f"SLURM_{name}", "")
    return int(text) if text.isdecimal() else 0


def _control_groups(root: Path, controller: str) -> Iterator[Path]:
    """The folders of our control groups and of those above them, in version 2 and version 1."""
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            *_, controllers, name = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                group, top = Path(name.lstrip("/")), root / "sys/fs/cgroup"
                top = top / controller if controllers else top
                yield from (top / folder for folder in (group, *group.parents))
