"""A job: a loop that is started or resumed, saved as it goes, and concluded or stopped."""

import json
import os
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Generic, TypeVar

from polyscft_cli import __version__
from polyscft_cli.arrays import Record
from polyscft_cli.config.schema.config import Config
from polyscft_cli.errors import InputError, OutputError
from polyscft_cli.frozen import frozen
from polyscft_cli.jobs.controls import Controls
from polyscft_cli.jobs.directory import JobDirectory, locked_directory, refuse_to_replace
from polyscft_cli.jobs.failures import describe
from polyscft_cli.jobs.repetition import Repetition
from polyscft_cli.jobs.schedule import Schedule
from polyscft_cli.jobs.signals import NOTHING_SAVED, Interrupted
from polyscft_cli.results.files.contents import CHECKPOINT, DirectoryKind
from polyscft_cli.results.summary import JobSummary, Summary
from polyscft_cli.results.warnings import warning
from polyscft_cli.run.loop import Loop

_SAVED = "Interrupted by {}, and saved a checkpoint."
_SLOW_STEP_SECONDS = 0.25


@frozen(eq=False)
class Ending:
    """What a job leaves, whether or not it has a directory."""

    summary: Summary
    result: Record
    """If the run was interrupted, its checkpoint, which reads the same way."""
    lower_state: Record | None = None
    checkpoint: Record | None = None
    """Kept only if the run has more to do and no directory."""


Work = TypeVar("Work", bound=Loop[Any])


class Job(ABC, Generic[Work]):
    """Without a directory it writes nothing. It raises `Interrupted` if it has nothing to save."""

    kind: DirectoryKind
    _config: Config
    """That of the loop, once it has been started or restored."""
    _in_memory: Mapping[str, Record] = {}

    def __init__(self, path: Path | None, controls: Controls) -> None:
        controls.check_hardware()
        self._path, self._controls = path, controls
        self._began = time.monotonic()
        self._has_advanced = self._is_concluding = False
        self._saved: Summary | None = None
        """The summary in the last checkpoint, as long as the loop has got no further."""

    @abstractmethod
    def _started(self) -> Work:
        """A new loop. All bad input shows here, before the directory is touched."""

    @abstractmethod
    def _own_checkpoint(self, file: Path) -> Record:
        """Its record, or `InputError` if it belongs to another input."""

    @abstractmethod
    def _restored(self, checkpoint: Record) -> Work: ...

    @abstractmethod
    def _checksums(self, checkpoint: Record | None) -> Record:
        """Those of the input, for every record. A job that goes on has its checkpoint's."""

    @abstractmethod
    def _conclude(self) -> Ending:
        """`_save` the last checkpoint, and write the results beside it. The summary comes last."""

    @abstractmethod
    def _closing_line(self, summary: Mapping[str, Any]) -> str: ...

    def _repetition(self, path: Path, earlier: Path | None) -> Repetition:
        """`earlier` is the directory of the checkpoint from which it goes on."""
        return Repetition(path, self.kind, self._config, self._in_memory, earlier=earlier)

    def _is_next_step_slow(self) -> bool:
        """A signal can cut such a step short only if all is saved."""
        return True

    def _earlier_ending(self, checkpoint: Record) -> Ending | None:
        """That in the directory, if the job's own checkpoint leaves nothing to do."""
        return None

    def poll(self) -> None:
        if not self._is_concluding and (reason := self._controls.stop.reason(self._has_advanced)):
            raise Interrupted(reason)

    def carry_out(self, *, resume: bool = False, overwrite: bool = False) -> Ending:
        """With both flags, a checkpoint is replaced only if it cannot be resumed."""
        if resume and self._path and (file := self._path / CHECKPOINT).exists():
            with locked_directory(self._path, self.kind) as directory:
                try:
                    checkpoint = self._own_checkpoint(file)
                except InputError:
                    if not overwrite:
                        raise
                else:
                    return self._go_on(checkpoint, file, directory, is_own=True)
        self._refuse_to_replace(overwrite)
        loop = self._started()
        with locked_directory(self._path, self.kind) as directory:
            self._refuse_to_replace(overwrite)
            return self._drive(loop, directory, self._checksums(None), None, is_own=False)

    def _refuse_to_replace(self, overwrite: bool, can_resume: bool = True) -> None:
        if self._path:
            refuse_to_replace(self._path, self.kind, overwrite, can_resume=can_resume)

    def _go_on(self, record: Record, file: Path, directory: JobDirectory, is_own: bool) -> Ending:
        """`is_own` says that the files in the directory are this job's."""
        if is_own and (ending := self._earlier_ending(record)):
            return ending
        try:
            loop = self._restored(record)
        except InputError as error:
            error.file = error.file or (None if error.key else str(file))
            raise
        return self._drive(loop, directory, self._checksums(record), file.parent, is_own)

    def _drive(
        self,
        loop: Work,
        directory: JobDirectory,
        extras: Record,
        earlier: Path | None,
        is_own: bool,
    ) -> Ending:
        self._loop, self._directory, self._extras = loop, directory, extras
        self._earlier_seconds, self._is_own = loop.seconds, is_own
        self._unwritten = directory.path and self._repetition(directory.path, earlier)
        self._controls.stop.defer_signals()
        self._log = directory.log(is_fresh=not is_own)
        self._log.note(f"polyscft {__version__}, process {os.getpid()} on {os.uname().nodename}")
        try:
            ending = self._advance_and_conclude(is_own)
        except Interrupted as reason:
            self._log.note(NOTHING_SAVED.format(reason))
            raise
        except Exception as error:
            self._log_failure(error)
            raise
        finally:
            self._controls.display.close()
        summary = ending.summary
        for doubt in summary["warnings"]:
            self._log.note(f"Warning ({doubt['code']}): {doubt['message']}")
        self._log.note(f"{summary['status']}, {self._closing_line(summary)}. {summary['message']}")
        return ending

    def _advance_and_conclude(self, is_own: bool) -> Ending:
        loop = self._loop
        iterations = loop.progress().iterations if loop.has_state else 0
        if loop.has_state:
            self._note(f"Resuming after iteration {iterations}.")
        self._pass_on_messages()
        schedule = Schedule(self._config.output, iterations, time.monotonic())
        try:
            self._advance(schedule, is_urgent=self._directory.is_misleading(is_own))
        except Interrupted as reason:
            if not loop.has_state:
                raise
            return self._suspend(str(reason))
        except KeyboardInterrupt:
            if loop.has_state and self._directory.path:
                self._suspend("SIGINT")
            raise
        self._is_concluding = True
        return self._conclude()

    def _advance(self, schedule: Schedule, is_urgent: bool) -> None:
        loop = self._loop
        while not loop.finished:
            self.poll()
            step_began = time.monotonic()
            may_exit = self._saved is not None or not loop.has_state
            with self._controls.stop.interruptible(self._before_exit if may_exit else None):
                loop.advance()
            self._has_advanced, self._saved = True, None
            progress = loop.progress()
            self._update_clock()
            for observer in (self._log, self._controls.display):
                observer.advanced(progress, loop.seconds)
            self._pass_on_messages()
            if loop.finished or not self._directory.path:
                continue
            now = time.monotonic()
            is_urgent |= now - step_began > _SLOW_STEP_SECONDS and self._is_next_step_slow()
            if is_urgent or schedule.is_due(progress.iterations, step_began, now, progress.dofs):
                self._save()
                schedule.saved(progress.iterations, now, time.monotonic(), progress.dofs)
                is_urgent = False

    def _save(self) -> Record:
        self._update_clock()
        checkpoint = self._loop.checkpoint() | self._extras
        # config.yaml changes with the checkpoint, and so never stands beside another job's files.
        repetition = self._unwritten
        stale = repetition.outdated if repetition and not self._is_own else []
        self._directory.write_checkpoint(checkpoint, stale)
        if repetition:
            repetition.write()
            self._unwritten = None
            if (name := repetition.file.name) != "config.yaml":
                self._note(f"config.yaml is left as it is. This {self.kind.name}'s is {name}.")
        self._saved = json.loads(checkpoint["summary"])
        return checkpoint

    def _before_exit(self, reason: str) -> str:
        """Called from another thread, so it leaves the loop alone."""
        message = (_SAVED if self._saved else NOTHING_SAVED).format(reason)
        if self._saved:
            self._directory.write_summary(self._saved | {"message": message})
        self._log.note(message)
        return message

    def _suspend(self, reason: str) -> Ending:
        self._is_concluding = True
        checkpoint = self._save()
        summary = json.loads(checkpoint["summary"]) | {"message": _SAVED.format(reason)}
        kept = None if self._directory.path else checkpoint
        return Ending(self._directory.write_summary(summary), checkpoint, checkpoint=kept)

    def _summarise(
        self, summary: JobSummary, picture: str, draw: Callable[[Path], None] | None
    ) -> Any:
        """Write the picture and then the summary, as returned. A picture that fails only warns."""
        try:
            if draw:
                self._directory.write(picture, draw)
        except Exception as error:
            self._log_failure(error)
            message = f"The result is safe, but {picture} was not drawn: {describe(error)}"
            summary = summary | {"warnings": [*summary["warnings"], warning("no_picture", message)]}
        return self._directory.write_summary(summary)

    def _update_clock(self) -> None:
        self._loop.seconds = self._earlier_seconds + time.monotonic() - self._began

    def _pass_on_messages(self) -> None:
        for message in self._loop.take_messages():
            self._note(message)

    def _note(self, text: str) -> None:
        self._log.note(text)
        self._controls.display.note(text)

    def _log_failure(self, error: Exception) -> None:
        import traceback

        self._log.note(f"Error: {describe(error)}")
        if not isinstance(error, InputError | OutputError):
            self._log.note("".join(traceback.format_exception(error)).rstrip())
