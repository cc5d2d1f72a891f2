"""The job of a run, in a directory or in memory."""

import json
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from polyscft_cli.arrays import Record
from polyscft_cli.config.editing.overrides import Overrides
from polyscft_cli.config.loading import apply_overrides, changed_limits
from polyscft_cli.config.plan import ConfigPlan
from polyscft_cli.config.schema.config import Config
from polyscft_cli.errors import InputError
from polyscft_cli.jobs import resuming
from polyscft_cli.jobs.controls import Controls
from polyscft_cli.jobs.directory import locked_directory, read_summary
from polyscft_cli.jobs.inputs import InMemory, read_inputs
from polyscft_cli.jobs.job import Ending, Job
from polyscft_cli.results.files.contents import CHECKPOINT, LOWER_STATE, PICTURE, RESULT, RUN
from polyscft_cli.results.files.hdf5 import read_record
from polyscft_cli.results.summary import is_success
from polyscft_cli.run.controller import Controller
from polyscft_cli.run.sequence import Phase, next_phase


class RunJob(Job[Controller]):
    kind = RUN

    def __init__(
        self, config: Config, in_memory: InMemory | None, path: Path | None, controls: Controls
    ) -> None:
        super().__init__(path, controls)
        self._config, self._in_memory = config, in_memory or {}

    @classmethod
    def resume(
        cls,
        checkpoint: Path | Record,
        overrides: Overrides,
        path: Path | None,
        controls: Controls,
        overwrite: bool = False,
    ) -> Ending:
        """Go on from any checkpoint, with its own configuration, in the directory `path`."""
        if isinstance(checkpoint, Path):
            file, record = checkpoint, resuming.read_checkpoint(checkpoint)
            is_own = (
                path is not None
                and (path / CHECKPOINT).exists()
                and file.samefile(path / CHECKPOINT)
            )
        else:
            file, record, is_own = Path(CHECKPOINT), checkpoint, False
        wanted = apply_overrides(resuming.stored_config(record), overrides)
        # The checkpoint holds all that is needed, whatever has become of the files.
        config = resuming.resumed_config(record | dict.fromkeys(resuming.CHECKSUMS), wanted, file)
        job = cls(config, None, path, controls)
        with locked_directory(path, RUN) as directory:
            job._refuse_to_replace(overwrite or is_own, can_resume=False)
            return job._go_on(record, file, directory, is_own)

    def _started(self) -> Controller:
        inputs = read_inputs(self._config, self._in_memory)
        return Controller.start(
            ConfigPlan(self._config), inputs, self._controls.hardware, self.poll
        )

    def _own_checkpoint(self, file: Path) -> Record:
        record = resuming.read_checkpoint(file)
        self._config = resuming.resumed_config(record, self._config, file)
        return record

    def _restored(self, checkpoint: Record) -> Controller:
        return Controller.restore(
            checkpoint, ConfigPlan(self._config), self._controls.hardware, self.poll
        )

    def _checksums(self, checkpoint: Record | None) -> Record:
        if checkpoint:
            return {name: checkpoint.get(name) for name in resuming.CHECKSUMS}
        return resuming.checksums(self._config, self._path)

    def _earlier_ending(self, checkpoint: Record) -> Ending | None:
        if not self._path or changed_limits(resuming.stored_config(checkpoint), self._config):
            return None
        try:
            ending = read_ending(self._path / RESULT)
        except InputError:
            return None
        own, summary = json.loads(checkpoint["summary"]), read_summary(self._path)
        is_same = all(own[key] == ending.summary.get(key) for key in ("status", "evaluations"))
        if summary and is_same and checkpoint["config"] == ending.result["config"]:
            return replace(ending, summary=summary)
        return None

    def _conclude(self) -> Ending:
        if self._directory.path:
            self._save()
        directory, result, lower = self._directory, self._loop.result(), self._loop.lower_state()
        record, summary = result.to_record() | self._extras, result.last.summary
        directory.write_record(RESULT, record)
        if lower_record := (lower.to_record() | self._extras if lower else None):
            directory.write_record(LOWER_STATE, lower_record)
        draw = self._controls.draw and partial(self._controls.draw, result.last)
        kept = None if directory.path or is_success(summary) else self._save()
        return Ending(self._summarise(summary, PICTURE, draw), record, lower_record, kept)

    def _is_next_step_slow(self) -> bool:
        """All other phases build spaces."""
        return next_phase(self._loop.problem, self._loop.state) is not Phase.ITERATE

    def _closing_line(self, summary: Mapping[str, Any]) -> str:
        return f"F = {summary['free_energy']}"


def read_ending(file: Path) -> Ending:
    """From a result or a checkpoint, with the lower state that a result may have beside it."""
    record, lower = read_record(file), file.with_name(LOWER_STATE)
    has_lower = file.name == RESULT and lower.exists()
    summary = json.loads(record.get("summary", "{}"))
    return Ending(summary, record, read_record(lower) if has_lower else None)
