"""What every study rests on: its directory, its workers, and what they have computed so far."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import TypeVar, cast

from polyscft_cli.arrays import Record
from polyscft_cli.config.doubts import held_period
from polyscft_cli.errors import InputError, Message
from polyscft_cli.frozen import frozen
from polyscft_cli.jobs.controls import Controls
from polyscft_cli.jobs.signals import Interrupted
from polyscft_cli.machine import available_cores
from polyscft_cli.results.files.contents import CHECKPOINT, FAILURE, RESULT, SUMMARY, DirectoryKind
from polyscft_cli.results.files.hdf5 import read_record
from polyscft_cli.results.summary import Summary
from polyscft_cli.results.warnings import Code, Doubt, warning
from polyscft_cli.studies.directory import StudyDirectory
from polyscft_cli.studies.members import UNFINISHED, Member, MemberTask, stored_summary
from polyscft_cli.studies.workers.dask import DaskWorkers
from polyscft_cli.studies.workers.local import LocalWorkers
from polyscft_cli.studies.workers.tasks import ERRORS, RecordTask, TaskOutcome, Workers

_Task = TypeVar("_Task", bound=RecordTask)


@frozen
class StudyOptions:
    """Those that the commands of all studies share."""

    workers: int | None = None
    scheduler: str | None = None
    task: int | None = None
    overwrite: bool = False

    def __post_init__(self) -> None:
        if self.scheduler is not None and self.workers:
            raise InputError(
                Message("--workers counts local processes, so it excludes --scheduler")
            )

    def chosen(self, count: int) -> list[int]:
        """Which of so many members to run."""
        if self.task is not None and not 0 <= self.task < count:
            remedy = f"The members of this sweep are 0 to {count - 1}."
            raise InputError(f"there is no member {self.task}", remedy, key=Message("--task"))
        return list(range(count)) if self.task is None else [self.task]


class Study:
    """It carries out runs and tasks on workers, and keeps what each gave.

    So a study that is repeated after any kill asks for the same again, and only what is missing is
    computed. If it `owns_runs`, whose input it makes itself, it replaces those that are outdated.
    """

    def __init__(
        self,
        kind: DirectoryKind,
        path: Path | None,
        options: StudyOptions,
        controls: Controls,
        *,
        owns_runs: bool = False,
    ) -> None:
        self.directory = StudyDirectory(path, kind, options.overwrite)
        self.options, self.controls = options, controls
        self._overwrite = options.overwrite or owns_runs
        self._read: dict[str, tuple[object, Summary]] = {}
        self.outcomes: dict[str, TaskOutcome] = {}
        """Of the members that were run just now, by name."""

    @contextmanager
    def working(self, shared_file: Path | None) -> Iterator[None]:
        """A worker on another node must see `shared_file`, or we could not read its files."""
        options, stop = self.options, self.controls.stop
        if options.scheduler is not None:
            self.workers: Workers = DaskWorkers(options.scheduler, stop, shared_file)
        else:
            self.controls.check_hardware()
            count = options.workers or max(1, available_cores() // self.controls.hardware.threads)
            self.workers = LocalWorkers(count, stop)
        with closing(self.workers):
            stop.defer_signals()
            yield

    def records(
        self, tasks: Sequence[_Task], announcement: Callable[[list[_Task]], str]
    ) -> list[Record | TaskOutcome]:
        """The record of each task, or why it failed. Raises `Interrupted`."""
        found: dict[_Task, Record | TaskOutcome] = {
            task: kept for task in tasks if (kept := task.kept())
        }
        if left := [task for task in tasks if task not in found]:
            if note := announcement(left):
                self.controls.display.note(note)
            for count, (index, outcome) in enumerate(self.workers.run(left), start=1):
                self.controls.display.counted("screening", count, len(left))
                if outcome.status != "interrupted":
                    found[left[index]] = outcome.record_or_failure
        if len(found) < len(tasks):
            raise Interrupted
        return [found[task] for task in tasks]

    def run(self, members: Sequence[Member], measures: bool = False) -> None:
        """A stop leaves some `unfinished`."""
        tasks = [self.task_of(member, measures) for member in members]
        for count, (index, outcome) in enumerate(self.workers.run(tasks), start=1):
            self.note_run(members[index], outcome, count, len(members))

    def task_of(self, member: Member, measures: bool = False) -> MemberTask:
        return MemberTask.of(member, self._overwrite, self.controls, measures)

    def note_run(self, member: Member, outcome: TaskOutcome, count: int, total: int) -> None:
        """Keep how it ended, and tell the user that so many runs have."""
        self.outcomes[member.name], display = outcome, self.controls.display
        line = f"[{count}/{total}] {member.name}: {outcome.status}"
        energy = "" if outcome.free_energy is None else f", F = {outcome.free_energy:.8f}"
        if outcome.status in ERRORS:
            display.trouble(f"{line}: {outcome.message}")
        else:
            display.note(line + energy)
        display.counted(member.name, count, total, outcome.free_energy)

    def unfinished(self, members: Sequence[Member]) -> list[Member]:
        outdated = [each for each in members if self.summary(each)["status"] == "outdated"]
        if outdated and not self._overwrite:
            others = f", and {len(outdated) - 1} more cannot either" if outdated[1:] else ""
            raise InputError(
                f"this earlier run cannot be reused ({self.summary(outdated[0])['message']})"
                + others,
                Message(
                    "Add --overwrite to run such members anew, or choose another directory with -o."
                ),
                file=str(outdated[0].directory),
            )
        return [each for each in members if self.summary(each)["status"] in UNFINISHED]

    def summary(self, member: Member) -> Summary:
        """If the member has none that holds, only a `status` and perhaps a `message`."""
        if member.directory is None:
            outcome = self.outcomes.get(member.name, TaskOutcome("pending"))
            bare = Summary(status=outcome.status)
            if outcome.message:
                bare["message"] = outcome.message
            return outcome.ending.summary if outcome.ending else bare
        stamp = _stamp(member.directory)
        if member.name not in self._read or self._read[member.name][0] != stamp:
            self._read[member.name] = stamp, stored_summary(member.config, member.directory)
        return self._read[member.name][1]

    def record(self, member: Member) -> Record:
        """The result of a member that has ended."""
        if member.directory:
            return read_record(member.directory / RESULT)
        ending = self.outcomes[member.name].ending
        assert ending
        return ending.result

    def errors(self) -> list[TaskOutcome]:
        return [outcome for outcome in self.outcomes.values() if outcome.status in ERRORS]

    def warnings(self, members: Sequence[Member]) -> list[Doubt]:
        held = held_period(member.config for member in members)
        return held + gathered_warnings({member.name: self.summary(member) for member in members})


def gathered_warnings(summaries: Mapping[str, Summary]) -> list[Doubt]:
    """One for each kind of trouble, however many members have it. They are given by name."""
    troubles: dict[Code, dict[str, str]] = {}
    for name, summary in summaries.items():
        found = {each["code"]: each["message"] for each in summary.get("warnings", ())}
        if summary["status"] not in ("converged", *UNFINISHED):
            found[cast(Code, summary["status"])] = summary["message"]
        for code, message in found.items():
            troubles.setdefault(code, {})[name] = message
    warnings = []
    for code, messages in troubles.items():
        (name, message), *rest = messages.items()
        others = f" and {len(rest)} more" if rest else ""
        warnings.append(warning(code, f"in {name}{others}: {message}"))
    return warnings


def _stamp(directory: Path) -> object:
    stamps = []
    for name in (SUMMARY, FAILURE):
        with suppress(OSError):
            status = (directory / name).stat()
            stamps.append((name, status.st_ino, status.st_mtime_ns))
    return stamps, (directory / CHECKPOINT).exists()
