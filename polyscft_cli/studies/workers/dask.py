"""Running tasks on a dask.distributed cluster whose workers share our file system.

Dask gives the task of a dead worker to another, which goes on from the checkpoint. After a few
deaths it gives up on every task that was assigned there, even one that only waited. So we count
how often each really started, and submit the others again.
"""

import logging
import os
import pickle
import time
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

from polyscft_cli import __version__
from polyscft_cli.errors import InputError, Message
from polyscft_cli.jobs.signals import Stop
from polyscft_cli.machine import MemoryShare, job_memory, limit_blas, sharing_memory
from polyscft_cli.studies.workers.local import ATTEMPTS
from polyscft_cli.studies.workers.tasks import Task, TaskOutcome

_LOOK_SECONDS = 0.05
_ASK_SECONDS = 0.5
_CONNECT_SECONDS = 10
_GONE = "the Dask scheduler went away; run the sweep again"


class DaskWorkers:
    def __init__(self, address: str, stop: Stop, shared_file: Path | None) -> None:
        self._client, self._stop = _connect(address), stop
        self._shared_file = shared_file and shared_file.absolute()
        self._name, self._rounds = f"polyscft-{os.urandom(8).hex()}", 0
        self._futures: dict[Any, int] = {}
        self._find_fault, self._enter = _portable_functions()
        self._check_workers()
        # It would print a traceback for a lost connection, which we report ourselves.
        logging.getLogger("distributed.client").addFilter(self)

    def filter(self, record: logging.LogRecord) -> bool:
        return record.levelno >= logging.CRITICAL

    def _check_workers(self) -> None:
        faults = self._client.run(self._find_fault, on_error="ignore")
        if faulty := sorted(address for address, fault in faults.items() if fault):
            self._client.close()
            raise InputError(
                f"the Dask worker at {faulty[0]} {faults[faulty[0]]}",
                f"Install polyscft {__version__} for every worker, and start them again.",
                key=Message("--scheduler"),
            )

    def run(self, tasks: Sequence[Task]) -> Iterator[tuple[int, TaskOutcome]]:
        from distributed import KilledWorker, as_completed

        client, stop, futures, reason = self._client, self._stop, self._futures, None
        # Nodes share the time of day, but not the monotonic clock.
        ends = None if stop.deadline is None else time.time() + stop.deadline - time.monotonic()
        is_first_round, self._rounds = self._rounds == 0, self._rounds + 1
        starts, suspects = _Starts(client, f"{self._name}-{self._rounds}"), deque[int]()
        ended, numbers = as_completed(loop=client.loop), count()

        def submit(index: int, is_alone: bool = False) -> None:
            is_first = is_first_round and index == 0
            work = partial(_work, tasks[index], self._name, ends, is_first, self._shared_file)
            key = f"{starts.name}-{next(numbers)}"
            arguments = pickle.dumps(work), starts.name, index, is_alone
            future = client.submit(self._enter, *arguments, key=key, priority=-index)
            futures[future] = index
            ended.add(future)

        submitted = 0
        while futures or (submitted < len(tasks) and not reason):
            for index in () if reason else range(submitted, len(tasks)):
                submit(index)
            submitted = len(tasks)
            if (latest := stop.reason(has_advanced=True)) != reason:
                reason = latest
                if stop.requested():
                    self._interrupt()
                _cancel_waiting(client, list(futures), is_first_round and not stop.requested())
            if not ended.has_ready():
                time.sleep(_LOOK_SECONDS)
            for future in ended.next_batch(block=False):
                index = futures.pop(future)
                if future.status == "cancelled":
                    if not reason:
                        raise ConnectionError(0, _GONE)
                elif future.status != "error" or not isinstance(future.exception(), KilledWorker):
                    yield index, _outcome(future, tasks[index])
                elif (alone := starts.count(index, is_alone=True)) >= ATTEMPTS:
                    cause = f"its Dask worker died {alone} times. It may need more memory."
                    yield index, tasks[index].failed(cause)
                elif starts.count(index, is_alone=False):
                    suspects.append(index)
                elif not reason:
                    submit(index)
                # Held on to, it would be computed again if its worker died.
                future.release()
            if suspects and not futures and not reason:
                submit(suspects.popleft(), is_alone=True)
        starts.close()

    def close(self) -> None:
        if self._futures and self._client.status == "running":
            with suppress(OSError):
                self._interrupt()
        self._client.close()
        logging.getLogger("distributed.client").removeFilter(self)

    def _interrupt(self) -> None:
        from distributed import Event

        Event(self._name, self._client).set()


class _Starts:
    """How often each task began, alone in its process or perhaps beside another."""

    def __init__(self, client: Any, name: str) -> None:
        from distributed import Queue

        self.name, self._queue = name, Queue(name, client)
        self._counts = Counter[tuple[int, bool]]()

    def count(self, index: int, is_alone: bool) -> int:
        self._counts.update(map(tuple, self._queue.get(batch=True)))
        return self._counts[index, is_alone]

    def close(self) -> None:
        if self._queue.client.status == "running":
            self._queue.close()


def _portable_functions() -> tuple[Callable[[], str | None], Callable[..., TaskOutcome]]:
    """Local functions are sent whole, so the scheduler, which unpacks them, needs no polyscft."""
    wanted = __version__

    def find_fault() -> str | None:
        try:
            from polyscft_cli import __version__ as found
        except ImportError:
            return "has no polyscft"
        return None if found == wanted else f"has polyscft {found}, not {wanted}"

    def enter(work: bytes, starts: str, index: int, is_alone: bool) -> Any:
        from distributed import Queue, get_worker

        # It may have joined after the first check.
        if fault := find_fault():
            raise RuntimeError(f"the worker at {get_worker().address} {fault}")
        Queue(starts).put([index, is_alone or get_worker().state.nthreads == 1])
        return pickle.loads(work)()

    return find_fault, enter


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "needs dask.distributed",
            'Install polyscft with its extra `cluster`: pip install ".[cluster]" in its checkout.',
            key=Message("--scheduler"),
        ) from None
    try:
        # Given no address, as by an unset shell variable, Dask would look elsewhere for one.
        if not address.strip():
            raise ValueError("the address is empty")
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address!r} ({error})",
            "Give the address that `dask scheduler` prints, such as tcp://node1:8786.",
            key=Message("--scheduler"),
        ) from None


def _cancel_waiting(client: Any, futures: list[Any], spare_first: bool) -> None:
    """What no worker has taken has nothing to save, and might wait for ever."""
    taken = {key for keys in client.processing().values() for key in keys}
    if spare_first and client.nthreads():
        taken.add(futures[0].key)
    client.cancel([each for each in futures if each.key not in taken and not each.done()])


def _outcome(future: Any, task: Task) -> TaskOutcome:
    try:
        return future.result()
    except Exception as error:
        return task.failed(f"Dask could not run it ({type(error).__name__}: {error})")


class _ClusterStop(Stop):
    def __init__(self, event: Any, ends: float | None) -> None:
        super().__init__(None if ends is None else time.monotonic() + ends - time.time())
        self._event = event
        self._is_set = False
        self._asked = -_ASK_SECONDS

    def requested(self) -> str | None:
        if not self._is_set and time.monotonic() - self._asked >= _ASK_SECONDS:
            self._is_set, self._asked = self._event.is_set(), time.monotonic()
        return "the end of its sweep" if self._is_set else None


def _work(
    task: Task, event_name: str, ends: float | None, is_first: bool, shared_file: Path | None
) -> TaskOutcome:
    from distributed import Event, get_worker

    if shared_file and not shared_file.exists():
        raise OSError(f"{os.uname().nodename} does not see {shared_file.parent}")
    stop = _ClusterStop(Event(event_name), ends)
    # The first member takes a step however late it is, so that a chain of short jobs gets on.
    if stop.reason(has_advanced=not is_first):
        return TaskOutcome("interrupted")
    # Left in force, since another member may be running in another thread.
    limit_blas()
    # A worker is killed at its own limit.
    limit = get_worker().memory_manager.memory_limit
    with sharing_memory(MemoryShare(min(limit, job_memory())) if limit else None):
        return task.run(stop)
