"""`design`. The command shares all of it but the public function."""

import json
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from polyscft_cli import __version__
from polyscft_cli.api.calls import (
    Duration,
    OnProgress,
    PathLike,
    controls_of,
    library_call,
    warn,
    warn_of,
)
from polyscft_cli.api.result import Result, figure_of, run_of
from polyscft_cli.api.searches import search_source
from polyscft_cli.api.source import Changes, ConfigLike, Source
from polyscft_cli.api.sweeps import study_options
from polyscft_cli.config.design import complete_design
from polyscft_cli.config.loading import config_to_dict, with_values
from polyscft_cli.config.schema.config import Config
from polyscft_cli.errors import ConvergenceWarning, InputError, Message
from polyscft_cli.geometry.layout.masks import as_dxf, as_gds, mask_layers
from polyscft_cli.jobs.controls import Controls
from polyscft_cli.jobs.inspection import inspect
from polyscft_cli.jobs.job import Ending
from polyscft_cli.jobs.observers import Observer
from polyscft_cli.jobs.repetition import Repetition
from polyscft_cli.jobs.signals import Interrupted
from polyscft_cli.results.files import contents
from polyscft_cli.results.files.atomic import write_bytes
from polyscft_cli.results.files.contents import DESIGN, LOWER_STATE, PATH, RESULT, RUN
from polyscft_cli.results.files.hdf5 import write_record
from polyscft_cli.results.summary import potential
from polyscft_cli.results.warnings import Doubt, codes, placed, warning
from polyscft_cli.studies.design import findings
from polyscft_cli.studies.design.fit import Fit
from polyscft_cli.studies.design.templates import Templates
from polyscft_cli.studies.design.trials import DesignTrial, Trials
from polyscft_cli.studies.directory import INPUT
from polyscft_cli.studies.members import Member
from polyscft_cli.studies.study import Study, StudyOptions
from polyscft_cli.studies.table import Row, Table
from polyscft_cli.units import METRES

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_, SOLVES, FILE, _, _, PICTURE, GDS, DXF = DESIGN.conclusions
_CLASSICAL = ["lamellar", "gyroid", "hexagonal", "bcc", "fcc"]
"""The rivals of a crystal."""


class DesignResult(dict[str, Any]):
    """What `polyscft design --json` prints, as a dict."""

    def __init__(self, config: Config, rows: list[Row], directory: Path | None) -> None:
        super().__init__(status="interrupted", message="Run it again to go on.", warnings=[])
        self._input = config
        self.directory = directory
        """Where its files are, if it has any."""
        self.rows = rows
        """Those of solves.csv, which `pandas.DataFrame` accepts."""
        self.result: Result | None = None
        """The run of the final template. Its `config` is that of design.yaml."""
        self.lower_state: Result | None = None
        """The lower state that the search found, if there is one."""

    @property
    def summary(self) -> dict[str, Any]:
        """The same, as a plain dict."""
        return dict(self)

    @library_call
    def plot(self, output: PathLike | None = None) -> "Figure":
        """The template with its targets, and the miss of each solve. It is saved to `output`."""
        return figure_of(self._figure, output, self.directory)

    def _figure(self) -> "Figure":
        from polyscft_cli.plots.studies.design import design_figure

        if not self.result:
            raise InputError("this design has not ended", "Run it again to go on.")
        return design_figure(run_of(self.result).last, self, self.rows)


@library_call
def design(
    config: ConfigLike,
    output: PathLike | None = None,
    *,
    set: Changes = None,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    max_time: Duration | None = None,
    threads: int = 1,
    gpu: bool = False,
    quiet: bool = True,
    progress: OnProgress | None = None,
) -> DesignResult:
    """Find the numbers under `design.vary`, and the shape of a wall, that give `design.targets`.

    If they are out of reach it returns the nearest design, and warns. The keywords are those of
    `sweep`.
    """
    controls = controls_of(max_time, threads, quiet, progress, gpu)
    source = Source(config, set, complete_design)
    options = study_options(workers, scheduler, None, overwrite)
    found = design_of(source, source.directory(output), options, controls)
    if found["status"] != "converged":
        warn(f"The design's status is {found['status']}. {found['message']}", ConvergenceWarning)
    warn_of(found["warnings"])
    return found


def config_of_design(found: DesignResult) -> Config:
    """For the package's own use: a result shows only what the manual does."""
    return found._input


def design_of(
    source: Source, directory: Path | None, options: StudyOptions, controls: Controls
) -> DesignResult:
    # The trials tell of their own progress.
    config, silent = source.config, replace(controls, display=Observer())
    study = Study(DESIGN, directory, options, silent, owns_runs=True)
    work = Member("work", {}, config, directory and directory / "work", source.in_memory)
    source.refuse_crystal_search()
    with source.located():
        templates = Templates(config)
        trials = Trials(templates, work, study, controls.display)
        start = templates.round_the_targets() if templates.design.outline else None
        inspect(templates.config(start or templates.first), source.in_memory, controls.display.note)
    if directory:
        _refuse_to_replace(directory, source, options.overwrite)
    study.directory.refuse_to_replace([work], [work])
    found = DesignResult(config, trials.rows, directory)
    with suppress(Interrupted), source.located():
        with study.working(work.directory and work.directory / INPUT):
            study.directory.prepare(config, [work], [work])
            final = Fit(templates, trials).run()
        rivals, doubts = _searched(final, config, work.directory, options, controls)
        _describe(found, final, templates, trials)
        _compare(found, rivals, doubts)
        if directory:
            study.directory.conclude(_writers(found, directory, final, templates), found)
    return found


def _refuse_to_replace(directory: Path, source: Source, overwrite: bool) -> None:
    """A run or a path has files of the same names."""
    if source.file and source.file.resolve() == (directory / FILE).resolve():
        remedy = Message("Rename it, or choose another directory with -o.")
        raise InputError(
            "is the input, but the design would replace it", remedy, file=str(source.file)
        )
    for kind in (PATH, RUN):
        if contents.holds(directory, kind):
            if kind is PATH or not overwrite:
                remedy = Message("Choose another directory with -o.")
                raise InputError(f"already holds a {kind.name}", remedy, file=str(directory))
            contents.clear_run(directory)


def _searched(
    final: DesignTrial, config: Config, work: Path | None, options: StudyOptions, controls: Controls
) -> tuple[list[Result], list[Doubt]]:
    """The lowest states of the final template, and the search's warnings. Raises `Interrupted`."""
    assert final.member
    if not final.comparison:
        return [], []
    controls.display.note("Searching the final template for a lower state.")
    own = final.member.config
    changes: dict[str, Any] = {"search": {"keep": 1} | config.typed.get("search", {})}
    if own.crystal:
        names = dict.fromkeys([*_CLASSICAL, own.crystal.name or _CLASSICAL[0]])
        changes = {"crystal": None, "initial": None, "search": {"crystals": list(names)}}
    source = Source(config_to_dict(own))
    source.config, source.in_memory = with_values(own, changes), dict(final.member.in_memory)
    anew = replace(options, overwrite=True)
    try:
        ended = search_source(source, work and work / "search", anew, controls, is_listing=False)
    except InputError as error:
        return [], [warning("failed", f"nothing was tried: {error}")]
    if ended.is_interrupted:
        raise Interrupted
    rivals = [row["result"] for row in ended.rows if row["result"] and row["result"].converged]
    return rivals, ended.findings.warnings


def _describe(
    found: DesignResult, final: DesignTrial, templates: Templates, trials: Trials
) -> None:
    comparison, summary = final.comparison, json.loads(final.record["summary"])
    found.result = Result(Ending(summary, final.record))
    missed = findings.account(final, templates, not trials.has_solves_left)
    found.update(
        status="unconverged" if not comparison else "missed" if missed else "converged",
        message=" ".join(missed) or "Every target is met.",
        warnings=list(summary["warnings"]),
        values=dict(final.template.values),
        worst_miss=comparison and comparison.worst.size,
        unit=run_of(found.result).last.unit.name,
        monomer=final.report and final.report["monomer"],
        solves=len(trials.rows),
        evaluations=trials.evaluations,
        **dict.fromkeys(["is_lowest", "gap_kt", "lower_state", "layers"]),
        targets=list(map(findings.miss_row, comparison.misses if comparison else ())),
        version=__version__,
    )


def _compare(found: DesignResult, rivals: list[Result], doubts: list[Doubt]) -> None:
    """Adds what the search has found."""
    assert found.result and found._input.design
    known = codes(found["warnings"])
    found["warnings"] += [placed("In the search, ", d) for d in doubts if d["code"] not in known]
    if not rivals:
        return
    rival, config = min(rivals, key=lambda each: potential(each.summary)), found._input
    lower = findings.lower_state(run_of(found.result).last, run_of(rival).last, config)
    found["is_lowest"] = not lower
    if lower:
        found.lower_state = rival
        found.update(gap_kt=lower["gap_kt"], lower_state=lower)
        found["warnings"].insert(0, findings.metastable(lower))


def _writers(
    found: DesignResult, directory: Path, final: DesignTrial, templates: Templates
) -> dict[str, Callable[[Path], object]]:
    """By the name of each file. It adds the masks' `layers` to the summary."""
    from polyscft_cli.plots.figures import save

    assert final.member
    config = final.member.config
    writers: dict[str, Callable[[Path], object]] = {
        SOLVES: Table(list(templates.bounds), found.rows).write,
        FILE: Repetition(directory, RUN, config, final.member.in_memory).write_as,
        RESULT: partial(write_record, record=final.record),
    }
    if final.comparison:
        writers[PICTURE] = partial(save, found._figure, source=directory)
    if found.lower_state:
        writers[LOWER_STATE] = partial(write_record, record=run_of(found.lower_state).to_record())
    if not config.domain.axisymmetric and (in_rg := templates.outline(final.template)):
        outline, metres = in_rg.scaled(config.unit.rg), METRES.get(config.unit.name)
        for name, library, write in ((GDS, "gdstk", as_gds), (DXF, "ezdxf", as_dxf)):
            if find_spec(library):
                writers[name] = partial(write_bytes, content=write(outline, metres))
                found["layers"] = mask_layers(outline)
            elif templates.design.outline:
                message = f"{name} needs {library}. Install the extra `layout`, and run this again."
                found["warnings"].append(warning("no_mask", message))
    return writers
