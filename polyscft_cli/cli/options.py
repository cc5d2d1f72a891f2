"""Options that several commands share."""

from pathlib import Path

import click

from polyscft_cli.api.calls import draw
from polyscft_cli.api.source import Source
from polyscft_cli.cli import process
from polyscft_cli.cli.progress import display
from polyscft_cli.config.schema.durations import parse_duration
from polyscft_cli.errors import InputError
from polyscft_cli.jobs.controls import MAX_THREADS, Controls
from polyscft_cli.jobs.signals import Stop
from polyscft_cli.machine import Hardware

PATH = click.Path(path_type=Path, readable=False)


def _deadline(_: click.Context, __: click.Parameter, text: str | None) -> float | None:
    try:
        return None if text is None else process.STARTED + parse_duration(text)
    except InputError as error:
        raise click.BadParameter(str(error)) from None


overrides = click.option(
    "--set",
    "overrides",
    multiple=True,
    metavar="KEY=VALUE",
    help="Change one key, as in polymer.chi_n=30 or domain.size.0=8. Repeatable.",
)
output = click.option(
    "-o",
    "--output",
    type=PATH,
    metavar="DIR",
    help="Where to write. [default: output.directory, or results/<name of CONFIG>]",
)
resume = click.option("--resume", is_flag=True, help="Go on from DIR's checkpoint if it has one.")
max_time = click.option(
    "--max-time",
    "deadline",
    metavar="TIME",
    callback=_deadline,
    help="Save and exit with 75 after this long, such as 90s, 2h or 01:30:00.",
)
threads = click.option(
    "--threads",
    type=click.IntRange(1, MAX_THREADS),
    default=1,
    metavar="N",
    help="Threads for one run, up to the cores that it was given. [default: 1]",
)
gpu = click.option("--gpu", is_flag=True, help="Find the propagators of large grids on a GPU.")
quiet = click.option("-q", "--quiet", is_flag=True, help="No progress; warnings are still shown.")


def controls(deadline: float | None, threads: int, quiet: bool, gpu: bool = False) -> Controls:
    stop = click.get_current_context().obj or Stop()
    stop.deadline = deadline
    return Controls(stop, display(quiet), Hardware(threads, gpu), draw)


def output_directory(chosen: Path | None, source: Source) -> Path:
    assert source.file
    return source.directory(chosen) or Path("results", source.file.stem)
