"""`polyscft design`."""

import json
from collections.abc import Iterator
from pathlib import Path

import click

from polyscft_cli.api.designs import DesignResult, design_of
from polyscft_cli.api.source import Source
from polyscft_cli.cli import exit_codes, options
from polyscft_cli.cli.report import aligned, say_warnings, show_saved
from polyscft_cli.cli.streams import say
from polyscft_cli.cli.study import ending_code, scheduler, workers
from polyscft_cli.config.design import complete_design
from polyscft_cli.results.summary import finite
from polyscft_cli.studies.design.findings import as_words
from polyscft_cli.studies.study import StudyOptions


@click.command("design")
@click.argument("config_file", metavar="CONFIG", type=options.PATH)
@options.output
@options.overrides
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@workers
@scheduler
@click.option("--overwrite", is_flag=True, help="Design anew where the input has changed.")
@options.max_time
@options.threads
@options.gpu
@options.quiet
def command(
    config_file: Path,
    output: Path | None,
    overrides: tuple[str, ...],
    as_json: bool,
    workers: int | None,
    scheduler: str | None,
    overwrite: bool,
    deadline: float | None,
    threads: int,
    gpu: bool,
    quiet: bool,
) -> None:
    """Find the template, or the melt, that gives wanted domains.

    CONFIG has a section `design`, with the targets and with what may change. Writes summary.json,
    design.yaml, result.h5, design.png and, for a plane outline, template.gds and template.dxf.
    Run it again to go on after any interruption.
    """
    source = Source(config_file, overrides, complete_design)
    directory = options.output_directory(output, source)
    chosen = StudyOptions(workers, scheduler, None, overwrite)
    found = design_of(source, directory, chosen, options.controls(deadline, threads, quiet, gpu))
    say_warnings(found["warnings"])
    code = ending_code(found["status"])
    if code == exit_codes.NOT_CONVERGED:
        say(found["message"])
    if as_json:
        show_saved(json.dumps(finite(found.summary), indent=2), directory)
    elif found.result:
        show_saved(
            f"{aligned(_targets(found))}\n\n{aligned(_closing(found, directory))}", directory
        )
    click.get_current_context().exit(code)


def _targets(found: DesignResult) -> Iterator[list[object]]:
    yield ["target", f"of {found['monomer']}", "wanted", "found", "miss", ""]
    for row in found["targets"]:
        is_lacking = row["found"] is None and row["quantity"] != "scattering"
        values = [as_words(row["wanted"]), as_words(row["found"])]
        values.append("-" if is_lacking else f"{row['miss']:.2g}")
        yield [row["target"], row["quantity"], *values, "" if row["is_met"] else "missed"]


def _closing(found: DesignResult, directory: Path) -> Iterator[list[str]]:
    yield ["status", f"{found['status']} after {found['solves']} solves"]
    yield from ([key, f"{value:.6g}"] for key, value in found["values"].items())
    answers = {True: "yes, of those that a search found", False: "no", None: "not known"}
    yield ["lowest state", answers[found["is_lowest"]]]
    yield ["directory", click.format_filename(directory)]
