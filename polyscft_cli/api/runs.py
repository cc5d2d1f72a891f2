"""`run`, `resume` and `check`. The commands share all of them but the public functions."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from polyscft_cli.api.calls import (
    Duration,
    OnProgress,
    PathLike,
    check_resumable,
    controls_of,
    library_call,
    path_of,
    warn,
    warn_about,
)
from polyscft_cli.api.result import Result, ending_of
from polyscft_cli.api.source import Changes, ConfigLike, Source, overrides_of
from polyscft_cli.arrays import Record
from polyscft_cli.config.editing.overrides import Overrides, read_overrides
from polyscft_cli.config.loading import with_values
from polyscft_cli.errors import InputError
from polyscft_cli.jobs.controls import Controls
from polyscft_cli.jobs.resuming import is_same_run, read_checkpoint
from polyscft_cli.jobs.runs import RunJob
from polyscft_cli.results.files.contents import CHECKPOINT

ONE_RUN = "this is one run, without the sweep. `polyscft sweep` runs all its members."


@library_call
def run(
    config: ConfigLike,
    output: PathLike | None = None,
    *,
    set: Changes = None,
    overwrite: bool = False,
    resume: bool = False,
    max_time: Duration | None = None,
    threads: int = 1,
    gpu: bool = False,
    quiet: bool = True,
    progress: OnProgress | None = None,
) -> Result:
    """Solve the melt that `config` describes: a YAML file, or a mapping laid out like one.

    `set` changes dotted keys, as in {"polymer.chi_n": 30}. Nothing is written unless `output` or
    the configuration names a directory; `overwrite` replaces a run there, and `resume` goes on
    with it. After `max_time`, in seconds or as "2h", the run returns unfinished.
    """
    controls, source = controls_of(max_time, threads, quiet, progress, gpu), Source(config, set)
    if source.config.sweep:
        warn(ONE_RUN)
    result = run_source(source, source.directory(output), controls, resume, overwrite)
    warn_about(result.summary)
    return result


def run_source(
    source: Source, directory: Path | None, controls: Controls, resume: bool, overwrite: bool
) -> Result:
    check_resumable(resume, directory, "run")
    source.refuse_crystal_search()
    config = source.config
    if config.sweep or config.search or config.design:
        config = with_values(config, {"sweep": None, "search": None, "design": None})
    with source.located():
        job = RunJob(config, source.in_memory, directory, controls)
        return Result(job.carry_out(resume=resume, overwrite=overwrite), directory)


@library_call
def resume(
    checkpoint: PathLike | Result,
    output: PathLike | None = None,
    *,
    set: Changes = None,
    overwrite: bool = False,
    max_time: Duration | None = None,
    threads: int = 1,
    gpu: bool = False,
    quiet: bool = True,
    progress: OnProgress | None = None,
) -> Result:
    """Go on from a checkpoint.h5, its directory, or the result of an unfinished run.

    `set` may change limits and tolerances. The run goes on in its own directory, if it has one,
    unless `output` names another.
    """
    origin: Path | Record | None
    if isinstance(checkpoint, Result):
        origin = ending_of(checkpoint).checkpoint or _own_directory(checkpoint)
    else:
        origin = path_of("checkpoint", checkpoint)
    if origin is None:
        remedy = "Start a new run from it, with initial.from."
        raise InputError("this run has finished, and had no directory for a checkpoint", remedy)
    directory = None if output is None else path_of("output", output)
    controls = controls_of(max_time, threads, quiet, progress, gpu)
    result = resume_from(origin, directory, overrides_of(set, {}), controls, overwrite)
    warn_about(result.summary)
    return result


def _own_directory(result: Result) -> Path | None:
    directory, record = result.directory, ending_of(result).result
    if directory and not is_same_run(record, read_checkpoint(directory / CHECKPOINT)):
        remedy = "Start a new run from this result, with initial.from."
        raise InputError("now holds another run", remedy, file=str(directory))
    return directory


def resume_from(
    checkpoint: Path | Record,
    directory: Path | None,
    overrides: Overrides,
    controls: Controls,
    overwrite: bool,
) -> Result:
    values = {each.key.name: each.value for each in read_overrides(overrides)}
    if named := values.get("output.directory") or (values.get("output") or {}).get("directory"):
        directory = directory or Path(named)
    if not isinstance(checkpoint, Mapping):
        checkpoint = checkpoint / CHECKPOINT if checkpoint.is_dir() else checkpoint
        directory = directory or checkpoint.parent
    ending = RunJob.resume(checkpoint, overrides, directory, controls, overwrite)
    return Result(ending, directory)


@library_call
def check(config: ConfigLike, *, set: Changes = None) -> dict[str, Any]:
    """Validate every member and stage of `config`, and report its mesh, unknowns and memory."""
    return check_source(Source(config, set), Controls())


def check_source(source: Source, controls: Controls) -> dict[str, Any]:
    from polyscft_cli.jobs.inspection import inspect

    with source.located():
        return inspect(source.config, source.in_memory, controls.display.note)
