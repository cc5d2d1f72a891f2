"""What `polyscft sweep` and `polyscft search` share: their options and exit codes."""

import json
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click

from polyscft_cli.api.source import Source
from polyscft_cli.cli import exit_codes, options
from polyscft_cli.cli.streams import say
from polyscft_cli.results.summary import Summary, is_success
from polyscft_cli.studies.members import UNFINISHED
from polyscft_cli.studies.study import StudyOptions
from polyscft_cli.studies.workers.tasks import TaskOutcome

Study = Callable[..., int]
"""Takes the source, the output directory, `StudyOptions`, `Controls`, whether only to list the
members, and any options of its own. It returns the exit code."""

workers = click.option(
    "--workers",
    type=click.IntRange(min=1),
    metavar="N",
    help="Local processes. [default: one per core]",
)
scheduler = click.option("--scheduler", metavar="ADDRESS", help="Use this running Dask cluster.")


def ending_code(status: str) -> int:
    """The exit code of a study with one status. If that was interrupted, it says how to go on."""
    if status == "interrupted":
        say("Interrupted. Run the same command again to go on.")
        return exit_codes.INTERRUPTED
    return exit_codes.DONE if status == "converged" else exit_codes.NOT_CONVERGED


def study_command(name: str, study: Study) -> click.Command:
    @click.command(name, help=study.__doc__)
    @click.argument("config_file", metavar="CONFIG", type=options.PATH)
    @options.output
    @options.overrides
    @workers
    @scheduler
    @click.option("--task", type=int, metavar="I", help="Run only member I, counted from 0.")
    @click.option("--list", "is_listing", is_flag=True, help="Print one line per member; run none.")
    @click.option("--overwrite", is_flag=True, help="Run anew the members whose input has changed.")
    @options.max_time
    @options.threads
    @options.gpu
    @options.quiet
    def command(
        config_file: Path,
        output: Path | None,
        overrides: tuple[str, ...],
        is_listing: bool,
        deadline: float | None,
        threads: int,
        gpu: bool,
        quiet: bool,
        workers: int | None,
        scheduler: str | None,
        task: int | None,
        overwrite: bool,
        **own: Any,
    ) -> None:
        chosen = StudyOptions(workers, scheduler, task, overwrite)
        source = Source(config_file, overrides)
        directory = options.output_directory(output, source)
        controls = options.controls(deadline, threads, quiet, gpu)
        code = study(source, directory, chosen, controls, is_listing, **own)
        click.get_current_context().exit(code)

    return command


def exit_code(
    summaries: Sequence[Summary], errors: Sequence[TaskOutcome], is_interrupted: bool = False
) -> int:
    if is_interrupted or sum(each["status"] in UNFINISHED for each in summaries) > len(errors):
        say("Interrupted. Run the same command again to go on.")
        return exit_codes.INTERRUPTED
    if errors:
        is_bad_input = all(each.is_bad_input for each in errors)
        return exit_codes.BAD_INPUT if is_bad_input else exit_codes.FAILED
    return exit_codes.DONE if all(map(is_success, summaries)) else exit_codes.NOT_CONVERGED


def shown(value: Any) -> str:
    """A swept value, for the terminal."""
    if value is None:
        return "default"
    if isinstance(value, float):
        return f"{value:.12g}"
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
