"""Running tasks in local processes.

The pools of the standard library give up all their work when one worker is killed, as happens to a
run that takes too much memory. Here only that task is affected, and it is resumed.

The workers share the job's memory. Each asks before it builds a larger model. If the others hold
too much, its task is saved and waits, so that no result depends on the number of workers.
"""

import os
import signal
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, wait

from polyscft_cli.jobs.signals import Interrupted, SignalStop, Stop
from polyscft_cli.machine import (
    BLAS_THREADS,
    MemoryShare,
    job_memory,
    keep_freed_memory,
    sharing_memory,
)
from polyscft_cli.processes import Child
from polyscft_cli.spaces.kept import keeping_spaces
from polyscft_cli.studies.workers.tasks import ERRORS, Task, TaskOutcome

ATTEMPTS = 3
_BARE_PROCESS = 1e8
"""The bytes of an interpreter with our libraries."""
_LOOK_SECONDS = 0.05


class LocalWorkers:
    def __init__(self, count: int, stop: Stop) -> None:
        self._count, self._stop, self._memory = count, stop, job_memory()
        self._idle: list[_Worker] = []
        self._busy: dict[_Worker, int] = {}
        self._has_advanced = False

    def run(self, tasks: Sequence[Task]) -> Iterator[tuple[int, TaskOutcome]]:
        waiting, deaths, stop = deque[int](), Counter[int](), self._stop
        needs: list[float] = []
        ended: list[tuple[int, TaskOutcome]] = []
        while True:
            waiting += range(len(needs), len(tasks))
            needs += [_BARE_PROCESS] * (len(tasks) - len(needs))
            # All are started before any is given its task, which waits for it to read.
            for worker in list(self._engage(waiting, needs)):
                worker.send((tasks[self._busy[worker]], stop.deadline, self._memory, os.getpid()))
            # Only now, so that no worker waits while the study deals with these.
            yield from ended
            ended = []
            if len(tasks) > len(needs):
                continue
            if not self._busy:
                return
            if stop.requested():
                for worker in self._busy:
                    worker.process.terminate()
            ready = wait([worker.pipe for worker in self._busy], _LOOK_SECONDS)
            for worker in [each for each in self._busy if each.pipe in ready]:
                if isinstance(outcome := worker.receive(), float):
                    needs[self._busy[worker]] = outcome
                    worker.answer(outcome, self._make_room(outcome, worker))
                    continue
                index = self._busy.pop(worker)
                if outcome and outcome.status != "interrupted":
                    self._idle.append(worker)
                else:
                    worker.close()
                    deaths[index] += not outcome
                if outcome and (outcome.status != "interrupted" or not worker.was_refused):
                    self._has_advanced |= outcome.status not in ERRORS
                    ended.append((index, outcome))
                elif deaths[index] < ATTEMPTS or stop.requested():
                    waiting.appendleft(index)
                else:
                    ended.append((index, tasks[index].failed(worker.cause_of_death())))

    def _engage(self, waiting: deque[int], needs: list[float]) -> Iterator["_Worker"]:
        """A worker for each of the next tasks, as far as the cores and the memory go."""
        while waiting and len(self._busy) < self._count:
            need, idle = needs[waiting[0]], self._idle[-1] if self._idle else None
            if self._stop.reason(self._has_advanced) or not self._make_room(need, idle):
                return
            worker = self._idle.pop() if idle else _Worker()
            worker.memory = max(worker.memory, need)
            self._busy[worker] = waiting.popleft()
            yield worker

    def _make_room(self, need: float, worker: "_Worker | None") -> bool:
        """Whether this worker, or a new one, may have so much. One that works alone always may."""
        own = max(need, worker.memory if worker else 0)
        busy, idle = ([w for w in group if w is not worker] for group in (self._busy, self._idle))
        room = self._memory - _BARE_PROCESS - own - sum(each.memory for each in busy)
        while idle and sum(each.memory for each in idle) > room:
            self._idle.remove(other := idle.pop())
            other.close()
        return room >= 0 or not busy

    def close(self) -> None:
        workers = [*self._idle, *self._busy]
        for worker in workers:
            worker.process.terminate()
        for worker in workers:
            worker.close()


class _Worker(Child):
    """It sends how its task ended, or the bytes that it asks for."""

    def __init__(self) -> None:
        super().__init__(serve, dict.fromkeys(BLAS_THREADS, "1") | dict(os.environ))
        self.memory = 0.0
        """The most that it was granted; it keeps what it frees."""
        self.was_refused = False

    def answer(self, need: float, is_granted: bool) -> None:
        self.memory = max(self.memory, need * is_granted)
        self.was_refused = not is_granted
        self.send(is_granted)

    def cause_of_death(self) -> str:
        code = self.process.returncode
        how = signal.strsignal(-code) if code < 0 else f"exit code {code}"
        return f"its process died {ATTEMPTS} times ({how}). It may need more memory."


class _WorkerStop(SignalStop):
    def __init__(self) -> None:
        super().__init__(say=lambda _: None)
        self.parent = os.getppid()

    def requested(self) -> str | None:
        is_orphan = os.getppid() != self.parent
        return super().requested() or ("the end of its sweep" if is_orphan else None)


def serve(pipe: Connection) -> None:
    """The life of a worker, which ends when its pipe is closed."""
    stop = _WorkerStop()
    keep_freed_memory()
    held = 0.0

    def claim(need: float) -> None:
        nonlocal held
        if need > held and not stop.requested():
            is_granted = False
            with suppress(EOFError, OSError):
                pipe.send(float(need))
                is_granted = pipe.recv()
            if not is_granted:
                raise Interrupted("the need to wait for memory")
            held = need

    with suppress(EOFError, OSError), keeping_spaces():
        while not stop.requested():
            task, stop.deadline, limit, stop.parent = pipe.recv()
            with sharing_memory(MemoryShare(limit, claim)):
                pipe.send(task.run(stop))
            stop.exit_on_signals()
