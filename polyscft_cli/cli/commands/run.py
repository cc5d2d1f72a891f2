"""`polyscft run`."""

import sys
from pathlib import Path

import click

from polyscft_cli.api.runs import ONE_RUN, run_source
from polyscft_cli.api.source import Source
from polyscft_cli.cli import options
from polyscft_cli.cli.report import report
from polyscft_cli.cli.streams import say


@click.command("run")
@click.argument("config_file", metavar="CONFIG", type=options.PATH)
@options.output
@options.overrides
@click.option("--overwrite", is_flag=True, help="Replace the result that DIR already holds.")
@options.resume
@options.max_time
@options.threads
@options.gpu
@options.quiet
def command(
    config_file: Path,
    output: Path | None,
    overrides: tuple[str, ...],
    overwrite: bool,
    resume: bool,
    deadline: float | None,
    threads: int,
    gpu: bool,
    quiet: bool,
) -> None:
    """Solve the melt that CONFIG describes.

    Writes summary.json, result.h5, checkpoint.h5, density.png, run.log and config.yaml.
    """
    source = Source(config_file, overrides)
    if source.config.sweep:
        say(f"Warning: {ONE_RUN}")
    directory = options.output_directory(output, source)
    controls = options.controls(deadline, threads, quiet, gpu)
    sys.exit(report(run_source(source, directory, controls, resume, overwrite)))
