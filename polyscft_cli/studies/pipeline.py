"""Work that is asked for while earlier work goes on, so that no worker waits for a round to end."""

from collections import Counter, deque
from collections.abc import Callable, Iterator
from functools import partial

from polyscft_cli.arrays import Record
from polyscft_cli.jobs.signals import Interrupted
from polyscft_cli.studies.members import Member
from polyscft_cli.studies.study import Study
from polyscft_cli.studies.workers.tasks import RecordTask, Task, TaskOutcome

_ASKED_PER_TAKEN = 6
"""Planning a large study takes long, so it waits for one in so many of the outstanding results."""


class Pipeline:
    """Results are taken in the order in which they were asked for, whenever they arrive.

    So what is asked for next depends neither on the workers, nor on what a directory holds already.
    """

    def __init__(self, study: Study) -> None:
        self._study = study
        self._asked: deque[tuple[int | None, Callable[[], None]]] = deque()
        """The place in `_tasks` unless there is nothing to compute, and what takes the result."""
        self._tasks: list[Task] = []
        self._members: dict[int, Member] = {}
        self._outcomes: dict[int, TaskOutcome] = {}
        self._arrivals: Iterator[tuple[int, TaskOutcome]] | None = None
        self._ended = Counter[str]()

    def ask_record(self, task: RecordTask, take: Callable[[Record | TaskOutcome], None]) -> bool:
        """`take` will get the record, or why it failed. False if that was kept from before."""
        if kept := task.kept():
            self._asked.append((None, partial(take, kept)))
            return False
        index = self._place(task)
        self._asked.append((index, lambda: take(self._outcomes.pop(index).record_or_failure)))
        return True

    def ask_run(self, member: Member, take: Callable[[], None]) -> None:
        """`take` is called once the study knows how the run ended."""
        index = None
        if self._study.unfinished([member]):
            index = self._place(self._study.task_of(member))
            self._members[index] = member
        self._asked.append((index, take))

    def run(self, plan: Callable[[], None]) -> None:
        """Take all results. Between them, `plan` may ask for more. Raises `Interrupted`."""
        while self._asked:
            for _ in range(1 + len(self._asked) // _ASKED_PER_TAKEN):
                index, take = self._asked.popleft()
                while index is not None and index not in self._outcomes:
                    if not self._receive():
                        raise Interrupted
                take()
            plan()
        self._receive()

    def _place(self, task: Task) -> int:
        self._tasks.append(task)
        return len(self._tasks) - 1

    def _receive(self) -> bool:
        """Wait for any task to end. False if none will."""
        self._arrivals = self._arrivals or self._study.workers.run(self._tasks)
        if (arrival := next(self._arrivals, None)) is None:
            return False
        index, outcome = arrival
        member = self._members.get(index)
        self._ended[kind := "runs" if member else "screening"] += 1
        if member:
            self._study.note_run(member, outcome, self._ended[kind], len(self._members))
        else:
            total = len(self._tasks) - len(self._members)
            self._study.controls.display.counted(kind, self._ended[kind], total)
        if outcome.status != "interrupted":
            self._outcomes[index] = outcome
        return True
