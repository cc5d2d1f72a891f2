"""The threads of a run. Results do not depend on their number.

They share work in two ways. Tasks that do not need each other, such as the propagators from the two
ends of a chain, run side by side, each in the caches of its own core. A thread that has no task
takes parts of the kernels that the others call.
"""

import math
import threading
from collections.abc import Callable, Collection, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import copy_context

import numpy as np

from polyscft_cli.linalg import native
from polyscft_cli.linalg.native import INT, PAD, POINTER, Struct, address, aligned, members

# While it helps, the calling thread handles no signal.
_SECONDS_BETWEEN_SIGNALS = 0.05


class _SharedState(Struct):
    c_name = "ThreadPool"
    _fields_ = members(threads=INT, seats=POINTER, helpers=INT, calls=INT)


class _Tasks:
    """`work(i)` for each i, once it is done for all in `needs[i]`, which come before i."""

    def __init__(self, work: Callable[[int], object], needs: Sequence[Collection[int]]) -> None:
        self._work, self._context, self._lock = work, copy_context(), threading.Lock()
        self._waiting, self._done = dict(enumerate(needs)), set[int]()
        self.unfinished, self.failures = len(needs), dict[int, Exception]()

    def run_one(self) -> bool:
        """False if none is ready."""
        with self._lock:
            ready = (i for i, own in self._waiting.items() if self._done.issuperset(own))
            if (index := next(ready, None)) is None:
                return False
            del self._waiting[index]
        try:
            self._context.copy().run(self._work, index)
        except Exception as failure:
            self.failures[index] = failure
            # Those before it still run, so the first failure is the one that one thread would meet.
            self.drop_after(index)
        with self._lock:
            self._done.add(index)
            self.unfinished -= 1
        return True

    def drop_after(self, index: int) -> None:
        with self._lock:
            kept = {i: own for i, own in self._waiting.items() if i < index}
            self.unfinished -= len(self._waiting) - len(kept)
            self._waiting = kept


class ThreadPool:
    """The calling thread and `threads - 1` workers, which sleep when there is nothing to do."""

    def __init__(self, threads: int) -> None:
        self.threads, self._scratch = threads, 0
        # As in `thread_pool.h`: a seat is a cache line, and begins with the address of its scratch.
        self._seats = aligned(threads * PAD, zeroed=True).view(np.int64).reshape(threads, PAD)
        self.struct = _SharedState(threads=threads, seats=self._seats, helpers=0, calls=0)
        self._executor = ThreadPoolExecutor(max(threads - 1, 1))
        self._workers: dict[int, Future[None]] = {}
        self._lock, self._works = threading.Lock(), list[np.ndarray]()
        self._tasks: _Tasks | None = None

    def prepare(self, scratch: int = 0) -> None:
        """Call before a kernel that needs this many numbers of scratch space in each thread."""
        if scratch > self._scratch:
            self._reserve(scratch)
        for worker in range(1, self.threads):
            if worker not in self._workers or self._workers[worker].done():
                self._workers[worker] = self._executor.submit(self._serve)

    def _reserve(self, scratch: int) -> None:
        """The old space is kept, since another thread's kernel may be using it."""
        with self._lock:
            stride = (max(scratch, self._scratch) // PAD + 2) * PAD
            self._works.append(work := aligned(self.threads * stride, zeroed=True))
            self._seats[:, 0] = address(work) + work.itemsize * stride * np.arange(self.threads)
            self._scratch = stride

    def run(self, work: Callable[[int], object], needs: Sequence[Collection[int]]) -> None:
        """`work(i)` for each i, after that for the earlier ones in `needs[i]`."""
        if self.threads == 1 or self._tasks:
            for index in range(len(needs)):
                work(index)
            return
        self._tasks = tasks = _Tasks(work, needs)
        try:
            self._call()
            self.prepare()
            while True:
                seen = self.struct.calls
                if not tasks.unfinished:
                    break
                if not self._ran(tasks):
                    native.kernels.help(self.struct.address, seen, _SECONDS_BETWEEN_SIGNALS)
        finally:
            # After an interrupt, the workers only finish what they have begun.
            tasks.drop_after(0)
            self._tasks = None
        if tasks.failures:
            raise tasks.failures[min(tasks.failures)]

    def _call(self) -> None:
        """Have the threads that help with kernels look for a task."""
        with self._lock:
            self.struct.calls += 1

    def _ran(self, tasks: _Tasks | None) -> bool:
        if has_run := bool(tasks and tasks.run_one()):
            self._call()
        return has_run

    def _serve(self) -> None:
        while True:
            seen = self.struct.calls
            if not self._ran(self._tasks):
                native.kernels.help(self.struct.address, seen, math.inf)
                if self.struct.calls == seen:
                    return
