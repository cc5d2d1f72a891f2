"""`polyscft resume`."""

import sys
from pathlib import Path

import click

from polyscft_cli.api.runs import resume_from
from polyscft_cli.cli import options
from polyscft_cli.cli.report import report


@click.command("resume")
@click.argument("checkpoint", type=options.PATH)
@click.option(
    "--set",
    "overrides",
    multiple=True,
    metavar="KEY=VALUE",
    help="Change a limit or tolerance, as in iteration.max_iterations=20000. Repeatable.",
)
@click.option(
    "-o",
    "--output",
    type=options.PATH,
    metavar="DIR",
    help="Where to write. [default: the directory of CHECKPOINT]",
)
@click.option("--overwrite", is_flag=True, help="Replace another run's result in DIR.")
@options.max_time
@options.threads
@options.gpu
@options.quiet
def command(
    checkpoint: Path,
    overrides: tuple[str, ...],
    output: Path | None,
    overwrite: bool,
    deadline: float | None,
    threads: int,
    gpu: bool,
    quiet: bool,
) -> None:
    """Go on from CHECKPOINT, a checkpoint.h5 or its directory. No other file is needed."""
    controls = options.controls(deadline, threads, quiet, gpu)
    sys.exit(report(resume_from(checkpoint, output, overrides, controls, overwrite)))
