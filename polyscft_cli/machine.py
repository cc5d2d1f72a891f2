"""The cores and the memory that this process may use, and how it uses them."""

import math
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

BLAS_THREADS = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
_M_TRIM_THRESHOLD, _M_TOP_PAD, _M_MMAP_MAX, _M_ARENA_MAX = -1, -2, -4, -8


def available_cores(root: Path = Path("/")) -> int:
    """The least that the affinity, Slurm's allocation and a control group's quota allow."""
    has_affinity = hasattr(os, "sched_getaffinity")
    limits = [len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1]
    # Slurm sets the first only if it was asked for; the second counts all tasks on this node.
    allocated = os.environ.get("SLURM_CPUS_PER_TASK") or os.environ.get("SLURM_CPUS_ON_NODE", "")
    with suppress(ValueError):
        limits.append(int(allocated))
    for group in _control_groups(root, "cpu"):
        for files in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with suppress(OSError, ValueError):
                quota, period = map(int, " ".join((group / f).read_text() for f in files).split())
                limits.append(math.ceil(quota / period))
    return min(limit for limit in limits if limit > 0)


def available_memory() -> float:
    """In bytes: the least that the machine, a batch job's control group and `ulimit` allow."""
    limits = [float("inf")]
    with suppress(ValueError, OSError, AttributeError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    with suppress(OSError, ValueError, IndexError):
        limits.append(
            1024 * int(Path("/proc/meminfo").read_text().split("MemAvailable:")[1].split()[0])
        )
    with suppress(ImportError):
        import resource

        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    for group in _control_groups(Path("/"), "memory"):
        for name in ("memory.max", "memory.limit_in_bytes"):
            with suppress(OSError, ValueError):
                limits.append(int((group / name).read_text()))
    return min(limit for limit in limits if limit > 0)


def keep_freed_memory() -> None:
    """Have glibc reuse the memory of freed arrays, as fresh pages slow down every evaluation."""
    if sys.platform == "linux":
        import ctypes

        if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
            mallopt(_M_MMAP_MAX, 0)
            mallopt(_M_TRIM_THRESHOLD, 1 << 30)
            mallopt(_M_TOP_PAD, 4 << 20)
            mallopt(_M_ARENA_MAX, 1)


def _control_groups(root: Path, controller: str) -> Iterator[Path]:
    """The folders of our control groups and of those above them, in version 2 and version 1."""
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            *_, controllers, name = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                group, top = Path(name.lstrip("/")), root / "sys/fs/cgroup"
                top = top / controller if controllers else top
                yield from (top / folder for folder in (group, *group.parents))
