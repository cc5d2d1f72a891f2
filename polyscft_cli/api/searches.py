"""`search`, and the rows that it returns."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from polyscft_cli.api.calls import (
    Duration,
    OnProgress,
    PathLike,
    controls_of,
    library_call,
    warn_of,
)
from polyscft_cli.api.result import figure_of, run_of
from polyscft_cli.api.source import Changes, ConfigLike, Source
from polyscft_cli.api.sweeps import Rows, result_of, study_options, warn_about_members
from polyscft_cli.config.loading import with_values
from polyscft_cli.config.schema.config import Config
from polyscft_cli.config.schema.search import naming_start
from polyscft_cli.config.schema.section import plain
from polyscft_cli.errors import InputError, Message
from polyscft_cli.jobs.controls import Controls
from polyscft_cli.jobs.inspection import inspect
from polyscft_cli.jobs.signals import Interrupted
from polyscft_cli.results.files.contents import SEARCH
from polyscft_cli.results.summary import Summary
from polyscft_cli.spaces.kept import keeping_spaces
from polyscft_cli.studies.crystals.findings import CrystalFindings
from polyscft_cli.studies.crystals.search import CrystalSearch
from polyscft_cli.studies.directory import INPUT, StudyDirectory, is_begun
from polyscft_cli.studies.members import Member
from polyscft_cli.studies.search.findings import Findings
from polyscft_cli.studies.search.grid import PointGrid
from polyscft_cli.studies.search.search import Search
from polyscft_cli.studies.search.tables import (
    BOUNDARIES,
    COEXISTENCE,
    DIAGRAM,
    GALLERY,
    STATES,
    TRANSITIONS,
    TRIPLE_POINTS,
    TransitionTable,
)
from polyscft_cli.studies.study import Study, StudyOptions
from polyscft_cli.studies.table import Row, Table
from polyscft_cli.studies.workers.tasks import TaskOutcome

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class EndedSearch(ABC):
    """All that the command and the function tell of a search, which may have been cut short."""

    findings: Findings | CrystalFindings
    rows: list[Row]
    summaries: list[Summary]
    """Of all full runs, with one that says so for each point at which no start settled."""

    def __init__(self, study: Study, failures: Iterable[TaskOutcome], is_interrupted: bool) -> None:
        self.directory, self.is_interrupted = study.directory.path, is_interrupted
        self.errors = [*failures, *study.errors()]
        self.further_tables: dict[str, Table] = {}
        self.points: dict[str, list[Row]] = {}
        """The triple and critical points, as search.json holds them."""

    @abstractmethod
    def figure(self, gallery: bool) -> "Figure": ...

    @property
    def summary(self) -> dict[str, Any]:
        """What search.json holds."""
        status, found = "interrupted" if self.is_interrupted else "complete", self.findings
        return {"status": status, "warnings": found.warnings, **found.costs, **self.points}

    def report(self) -> dict[str, Any]:
        """The summary, and the rows of each table under its name."""
        tables = {STATES: self.findings.table.rows, TRANSITIONS: self.findings.transitions}
        tables |= {name: table.rows for name, table in self.further_tables.items()}
        return {**{Path(name).stem: rows for name, rows in tables.items()}, **self.summary}


class _InContainer(EndedSearch):
    findings: Findings

    def __init__(self, search: Search, is_interrupted: bool) -> None:
        super().__init__(search.study, search.failures.values(), is_interrupted)
        self.findings = found = Findings.of(search)
        self.summaries = [state.summary for state in found.rows]
        bare = [point for point in search.grid.points if point.starts and not point.states]
        self.summaries += [{"status": "unsettled"} for _ in bare]
        self.rows = [
            row | {"result": result_of(state.run, search.study)}
            for state, row in found.rows.items()
            if state.run and not state.point.is_inserted
        ]

    def figure(self, gallery: bool) -> "Figure":
        from polyscft_cli.plots.studies.diagram import diagram_figure, states_figure

        found = self.findings
        if gallery:
            return states_figure(found.keys, self.rows, lambda row: run_of(row["result"]).last)
        # Along one key, the inserted points bend the curves; over two, they would crowd the map.
        rows = list(found.rows.values()) if len(found.keys) == 1 else self.rows
        return diagram_figure(found.keys, rows, found.transitions, found.examples)


class _OverCrystals(EndedSearch):
    findings: CrystalFindings

    def __init__(self, search: CrystalSearch, is_interrupted: bool) -> None:
        study = search.study
        super().__init__(study, search.failures.values(), is_interrupted)
        self.findings = found = CrystalFindings(search)
        self.summaries = [study.summary(state.run) for state in found.rows]
        self.rows = [row | {"result": result_of(s.run, study)} for s, row in found.rows.items()]
        self.further_tables = found.further_tables
        if TRIPLE_POINTS in self.further_tables:
            self.points = {
                "triple_points": found.triple_points,
                "critical_points": found.critical_points,
            }

    def figure(self, gallery: bool) -> "Figure":
        from polyscft_cli.plots.studies.diagram import tables_figure

        found = self.findings
        return tables_figure(
            *(found.keys, self.rows, found.transitions, gallery),
            lambda row: run_of(row["result"]).last,
            found.boundaries if BOUNDARIES in self.further_tables else None,
        )


class SearchResult(Rows):
    """The rows of states.csv: a list of mappings by column, each with its `result`."""

    def __init__(self, ended: EndedSearch, config: Config) -> None:
        self._ended, found = ended, ended.findings
        super().__init__(ended.rows, found.table.columns, ended.directory, found.warnings, config)
        self.transitions = found.transitions
        """The rows of transitions.csv."""
        more = {name: table.rows for name, table in ended.further_tables.items()}
        self.boundaries = more.get(BOUNDARIES, [])
        self.triple_points = more.get(TRIPLE_POINTS, [])
        self.coexistence = more.get(COEXISTENCE, [])
        """These three are the rows of the tables that only a search over crystals has."""
        self.costs = found.costs
        """The counts of starts, runs and evaluations, as in search.json."""

    @library_call
    def plot(self, output: PathLike | None = None, *, gallery: bool = False) -> "Figure":
        """The phase diagram, or the gallery of all states. It is saved to `output`."""
        return figure_of(lambda: self._ended.figure(gallery), output, self.directory)


@library_call
def search(
    config: ConfigLike,
    output: PathLike | None = None,
    *,
    set: Changes = None,
    workers: int | None = None,
    scheduler: str | None = None,
    task: int | None = None,
    list: bool = False,
    overwrite: bool = False,
    max_time: Duration | None = None,
    threads: int = 1,
    gpu: bool = False,
    quiet: bool = True,
    progress: OnProgress | None = None,
) -> SearchResult:
    """Find the distinct states and the lowest, at one point or over the keys under `sweep`.

    It returns a row for each state at each point; a lower state may always exist. The keywords
    are those of `sweep`. `list` gives a row for each point instead, and `task` only screens the
    starts of that point, for a later call.
    """
    controls, source = controls_of(max_time, threads, quiet, progress, gpu), Source(config, set)
    options = study_options(workers, scheduler, task, overwrite)
    ended = search_source(source, source.directory(output), options, controls, is_listing=list)
    warn_about_members(ended.summaries + [{"status": "interrupted"}] * ended.is_interrupted)
    warn_of(ended.findings.warnings)
    return SearchResult(ended, source.config)


@keeping_spaces()
def search_source(
    source: Source,
    directory: Path | None,
    options: StudyOptions,
    controls: Controls,
    *,
    is_listing: bool,
) -> EndedSearch:
    study = Study(SEARCH, directory, options, controls, owns_runs=True)
    with source.located():
        grid = PointGrid(source.config, directory, source.in_memory)
        points = [grid.points[index] for index in options.chosen(len(grid.points))]
        if is_listing:
            ended: EndedSearch = _InContainer(Search(grid, study), is_interrupted=False)
            ended.rows += (_listed(point.member) for point in points)
            return ended
        if options.task is not None and directory is None:
            raise InputError(
                "needs a directory to keep its starts",
                Message("Name it with -o."),
                key=Message("--task"),
            )
        _check(points[0].member, controls)
    members, chosen = ([point.member for point in each] for each in (grid.points, points))
    study.directory.refuse_to_replace(members, chosen)
    with study.working(chosen[0].directory and chosen[0].directory / INPUT):
        study.directory.prepare(source.config, members, chosen)
        is_partial = options.task is not None
        if source.config.searched_crystals:
            crystals = CrystalSearch(members, study)
            ended = _OverCrystals(
                crystals, _is_cut_short(partial(crystals.run, chosen, is_partial))
            )
        else:
            found = Search(grid, study)
            ended = _InContainer(found, _is_cut_short(partial(found.run, points, is_partial)))
    if directory and options.task is None:
        _conclude(ended, study.directory)
    return ended


def _is_cut_short(work: Callable[[], None]) -> bool:
    with suppress(Interrupted):
        work()
        return False
    return True


def _check(member: Member, controls: Controls) -> None:
    """Most bad input is bad at every point, and is refused before anything is written."""
    config = member.config
    inspect(config, member.in_memory, controls.display.note)
    for name, start in config.search.named.items() if config.search else ():
        with naming_start(name):
            inspect(
                with_values(config, {"initial": plain(start)}),
                member.in_memory,
                controls.display.note,
            )


def _listed(member: Member) -> Row:
    status = "begun" if is_begun(member) else "pending"
    return member.values | {"status": status, "directory": member.name}


def _conclude(ended: EndedSearch, directory: StudyDirectory) -> None:
    found = ended.findings
    writers: dict[str, Callable[[Path], None]] = {
        STATES: found.table.write,
        TRANSITIONS: TransitionTable(found.keys, found.transitions).write,
    }
    writers |= {name: table.write for name, table in ended.further_tables.items()}
    if not ended.is_interrupted and any(row["lowest"] for row in ended.rows):
        from polyscft_cli.plots.figures import save

        def draw(file: Path) -> None:
            save(partial(ended.figure, file.name == GALLERY), file, directory.path)

        writers |= {DIAGRAM: draw, GALLERY: draw}
    directory.conclude(writers, ended.summary)
