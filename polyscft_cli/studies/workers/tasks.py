"""What a study gives to a worker, and what comes back."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Protocol

from polyscft_cli.arrays import Record
from polyscft_cli.errors import InputError
from polyscft_cli.frozen import frozen
from polyscft_cli.jobs.failures import describe
from polyscft_cli.jobs.job import Ending
from polyscft_cli.jobs.signals import Interrupted, Stop
from polyscft_cli.results.files.hdf5 import read_record, write_record
from polyscft_cli.results.files.lock import DirectoryBusy

ERRORS = ("failed", "busy")


@frozen
class TaskOutcome:
    status: str
    """That of the summary, or `failed`, or `busy` if another process holds the directory."""
    message: str = ""
    free_energy: float | None = None
    is_bad_input: bool = False
    ending: Ending | None = None
    """What the task made, unless that is in its directory."""

    @property
    def record_or_failure(self) -> "Record | TaskOutcome":
        return self.ending.result if self.ending else self


class Task(ABC):
    """It is pickled, and may be run again if its worker dies."""

    @abstractmethod
    def work(self, stop: Stop) -> TaskOutcome: ...

    def run(self, stop: Stop) -> TaskOutcome:
        """Never raises, since one task's failure must not stop the others."""
        try:
            return self.work(stop)
        except Interrupted:
            return TaskOutcome("interrupted")
        except DirectoryBusy as error:
            return TaskOutcome("busy", str(error))
        except Exception as error:
            return replace(self.failed(describe(error)), is_bad_input=isinstance(error, InputError))

    def failed(self, message: str) -> TaskOutcome:
        """Also called in the study's own process, when no worker could run it."""
        return TaskOutcome("failed", message)


@frozen(eq=False)
class RecordTask(Task):
    """A short task without checkpoints. Its record is kept in `file`, and so is made only once."""

    file: Path | None

    @abstractmethod
    def record(self, stop: Stop) -> Record: ...

    def work(self, stop: Stop) -> TaskOutcome:
        record = self.record(stop)
        if self.file:
            write_record(self.file, record)
        return TaskOutcome("done", ending=Ending({}, record))

    def kept(self) -> Record | None:
        """None for a damaged file too, which is made again."""
        with suppress(InputError):
            return read_record(self.file) if self.file else None
        return None


class Workers(Protocol):
    def run(self, tasks: Sequence[Task]) -> Iterator[tuple[int, TaskOutcome]]:
        """The place in `tasks` and the outcome of each, as they end. A stop leaves some undone.

        The caller may append to `tasks` after each, even after the last.
        """

    def close(self) -> None:
        """Interrupt what is still running."""
