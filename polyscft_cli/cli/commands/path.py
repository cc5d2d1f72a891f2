"""`polyscft path`."""

import sys
from pathlib import Path

import click

from polyscft_cli.api.paths import PathResult, path_between
from polyscft_cli.cli import exit_codes, options
from polyscft_cli.cli.report import aligned, say_warnings, show_saved
from polyscft_cli.cli.streams import say
from polyscft_cli.studies.path.job import DEFAULT_IMAGES, FEWEST_IMAGES, MOST_IMAGES


@click.command("path")
@click.argument("start", type=options.PATH)
@click.argument("end", type=options.PATH)
@click.option(
    "-o",
    "--output",
    type=options.PATH,
    metavar="DIR",
    help="Where to write. [default: results/<name of START>-to-<name of END>]",
)
@click.option(
    "--images",
    type=click.IntRange(FEWEST_IMAGES, MOST_IMAGES),
    metavar="N",
    help=f"Images from one minimum to the next, both included. [default: {DEFAULT_IMAGES}]",
)
@options.overrides
@click.option("--overwrite", is_flag=True, help="Replace the path that DIR already holds.")
@options.resume
@options.max_time
@options.threads
@options.gpu
@options.quiet
def command(
    start: Path,
    end: Path,
    output: Path | None,
    images: int | None,
    overrides: tuple[str, ...],
    overwrite: bool,
    resume: bool,
    deadline: float | None,
    threads: int,
    gpu: bool,
    quiet: bool,
) -> None:
    """Find the minimum-energy path, and the barrier, between two results.

    START and END are results of one melt and container, or their directories. Writes summary.json,
    path.csv, path.png, saddle.h5, checkpoint.h5 and run.log.
    """
    controls = options.controls(deadline, threads, quiet, gpu)
    default = Path("results", f"{_name(start)}-to-{_name(end)}")
    flags = resume, overwrite
    sys.exit(
        _report(path_between(start, end, output, images, overrides, controls, *flags, default))
    )


def _name(result: Path) -> str:
    result = result.resolve()
    if result.name in ("result.h5", "checkpoint.h5"):
        result = result.parent
    return (result.name if result.is_dir() else result.stem)[:50]


def _report(result: PathResult) -> int:
    assert result.directory
    summary, status = result.summary, result.summary["status"]
    say_warnings(result.warnings)
    if status == "interrupted":
        say(f"{summary['message']} To go on, repeat the command with --resume.")
    elif not result.converged:
        say(summary["message"])
    rows = {"status": f"{status} after {summary['iterations']} iterations"}
    if result.converged:
        total, error = summary.get("physical", {}).get("barrier_kt"), summary["error_estimate"]
        top, index = summary["saddle_free_energy"], summary["saddle_index"]
        symbol = "F" if summary["potential"] == "free_energy" else "Ω"
        rows |= {
            "barrier": f"{result.barrier:.8f}" + ("" if total is None else f" ({total:.4g} kT)"),
            "reverse barrier": f"{summary['reverse_barrier']:.8f}",
            "error estimate": "none" if error is None else f"{error:.1e}",
            "saddle": "none" if top is None else f"{symbol} = {top:.8f}, index {index}",
            "minima on the way": ", ".join(f"{each:.8f}" for each in summary["minima"]) or "none",
        }
    rows["directory"] = click.format_filename(result.directory)
    show_saved(aligned(rows.items()), result.directory)
    if status == "interrupted":
        return exit_codes.INTERRUPTED
    return exit_codes.DONE if result.converged else exit_codes.NOT_CONVERGED
