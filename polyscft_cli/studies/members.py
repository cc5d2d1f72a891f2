"""The members of a study, which are runs: where each lives, how far it has got, and running one."""

import hashlib
import json
import re
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import Any

from polyscft_cli.config.editing.series import Values, sweep_members
from polyscft_cli.config.loading import changed_limits, config_from_dict, config_to_dict
from polyscft_cli.config.schema.config import Config
from polyscft_cli.errors import InputError, Message, OutputError
from polyscft_cli.frozen import frozen
from polyscft_cli.jobs import resuming
from polyscft_cli.jobs.controls import Controls, Draw
from polyscft_cli.jobs.directory import make_directory, read_summary
from polyscft_cli.jobs.inputs import InMemory
from polyscft_cli.jobs.runs import RunJob
from polyscft_cli.jobs.signals import Stop
from polyscft_cli.machine import Hardware
from polyscft_cli.results.files.atomic import write_bytes
from polyscft_cli.results.files.contents import CHECKPOINT, FAILURE, RESULT
from polyscft_cli.results.files.hdf5 import read_record
from polyscft_cli.results.summary import Summary
from polyscft_cli.studies.measures import with_measures
from polyscft_cli.studies.workers.tasks import Task, TaskOutcome

UNFINISHED = ("pending", "interrupted", "failed", "outdated")
"""The statuses of the members that a study has still to run."""

_MAX_NAME = 120


@frozen(eq=False)
class Member:
    name: str
    values: Values
    config: Config
    directory: Path | None
    in_memory: InMemory


@frozen(eq=False)
class MemberTask(Task):
    """What a worker needs to run one member."""

    config: dict[str, Any]
    in_memory: InMemory
    directory: Path | None
    overwrite: bool
    hardware: Hardware
    draw: Draw | None
    measures: bool
    """Whether the study's table has the columns of `measure`."""

    @classmethod
    def of(
        cls, member: Member, overwrite: bool, controls: Controls, measures: bool
    ) -> "MemberTask":
        config, directory = member.config, member.directory and member.directory.absolute()
        named = (config.initial.from_, config.domain.mesh)
        needed = {name: record for name, record in member.in_memory.items() if name in named}
        data = config_to_dict(config)
        return cls(data, needed, directory, overwrite, controls.hardware, controls.draw, measures)

    def work(self, stop: Stop) -> TaskOutcome:
        if self.directory:
            with suppress(OSError):
                (self.directory / FAILURE).unlink()
        controls = Controls(stop, hardware=self.hardware, draw=self.draw)
        job = RunJob(config_from_dict(self.config), self.in_memory, self.directory, controls)
        ending = job.carry_out(resume=True, overwrite=self.overwrite)
        if self.measures and self.directory and ending.summary["status"] not in UNFINISHED:
            # Here, so that the workers share what the tables will need.
            with_measures(ending.summary, self.directory, ending.result)
        summary, kept = ending.summary, None if self.directory else ending
        return TaskOutcome(
            summary["status"], summary["message"], summary["free_energy"], ending=kept
        )

    def failed(self, message: str) -> TaskOutcome:
        """Leave the cause in the member's directory, for whichever process builds the table."""
        if self.directory:
            with suppress(InputError, OutputError):
                make_directory(self.directory)
                text = f"{message}\n".encode(errors="backslashreplace")
                write_bytes(self.directory / FAILURE, text)
        return TaskOutcome("failed", message)


def plan(config: Config, directory: Path | None, in_memory: InMemory) -> list[Member]:
    """Directories are named by value, so a sweep can be extended or reordered and run again."""
    members = []
    seen: Counter[str] = Counter()
    for values, own in sweep_members(config):
        if own.output.directory != config.output.directory:
            cause = "cannot vary output.directory: members are named after their values"
            remedy = Message("Choose the directory of the whole sweep with -o.")
            raise InputError(cause, remedy, key="sweep")
        if list(values.get("crystal") or ()) == ["name"]:
            values = values | {"crystal": values["crystal"]["name"]}
        name = _name_of(values)
        seen[name] += 1
        name += f",{seen[name]}" if seen[name] > 1 else ""
        members.append(Member(name, values, own, directory and directory / name, in_memory))
    return members


def _name_of(values: Values) -> str:
    full = ",".join(f"{key}={_spelled(values[key])}" for key in sorted(values)) or "run"
    name = re.sub(r"[^A-Za-z0-9_.,=+-]+", "_", full)[:_MAX_NAME]
    # Some file systems ignore letter case.
    if name.lower() == full:
        return name
    return f"{name}-{hashlib.sha256(full.encode(errors='backslashreplace')).hexdigest()[:8]}"


def _spelled(value: Any) -> str:
    if isinstance(value, list) and all(isinstance(item, int | float) for item in value):
        return "x".join(map(_spelled, value))
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return value if isinstance(value, str) else json.dumps(value)


def stored_summary(config: Config, directory: Path) -> Summary:
    """The summary in `directory` if that holds for `config`, or else a status and why."""
    summary = read_summary(directory)
    stored = [path for name in (RESULT, CHECKPOINT) if (path := directory / name).exists()]
    if stored:
        try:
            record = read_record(stored[0], only=("config", *resuming.CHECKSUMS))
            resumed = resuming.resumed_config(record, config, stored[0])
        except InputError as error:
            # A run that goes on removes its result, perhaps this very moment.
            if stored[0].exists():
                cause = (
                    f"{error.key} has changed" if error.key else f"{stored[0].name} {error.cause}"
                )
                return {"status": "outdated", "message": cause}
            return {"status": "pending"}
        if changed_limits(resuming.stored_config(record), resumed):
            summary = None
    elif summary:
        return {"status": "outdated", "message": f"{RESULT} and {CHECKPOINT} are gone"}
    if not summary or summary["status"] == "interrupted":
        with suppress(OSError):
            message = (directory / FAILURE).read_text("utf-8", errors="replace")
            return {"status": "failed", "message": message.strip()}
    return summary or {"status": "pending"}
