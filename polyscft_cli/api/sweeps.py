"""`sweep`, and the rows that it returns."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from polyscft_cli.analysis.export import check_output
from polyscft_cli.analysis.sampling import chosen_state
from polyscft_cli.api.calls import (
    Duration,
    OnProgress,
    PathLike,
    controls_of,
    keyword,
    library_call,
    path_of,
    warn,
    warn_of,
)
from polyscft_cli.api.result import Result, figure_of, run_of
from polyscft_cli.api.source import Changes, ConfigLike, Source
from polyscft_cli.config.loading import with_values
from polyscft_cli.config.schema import scalars
from polyscft_cli.config.schema.config import Config
from polyscft_cli.errors import ConvergenceWarning, InputError
from polyscft_cli.jobs.controls import Controls
from polyscft_cli.results.exports.tables import as_csv
from polyscft_cli.results.files.atomic import write_bytes
from polyscft_cli.results.files.contents import SWEEP
from polyscft_cli.results.summary import Summary, is_success
from polyscft_cli.results.warnings import Doubt
from polyscft_cli.studies.members import Member, plan
from polyscft_cli.studies.study import Study, StudyOptions
from polyscft_cli.studies.sweep.sweep import Sweep
from polyscft_cli.studies.table import STAGE, Row

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Rows(list[Row]):
    """Mappings by column, which `pandas.DataFrame` accepts. `result` is None until there is one."""

    def __init__(
        self,
        rows: Iterable[Row],
        columns: list[str],
        directory: Path | None,
        warnings: list[Doubt],
        config: Config,
    ) -> None:
        super().__init__(rows)
        self._columns, self._config = columns, config
        self.directory = directory
        """Where the files are, if it has any."""
        self.warnings = warnings
        """Each has a `code` and a `message`. Those of the runs are among them."""

    @library_call
    def export(self, output: PathLike) -> None:
        """Write the rows as a .csv."""
        check_output(file := path_of("output", output), None, (".csv",))
        write_bytes(file, as_csv(self._columns, self))


class SweepResult(Rows):
    """The rows of sweep.csv: a list of mappings by column, each with its `result`."""

    def __init__(self, sweep: Sweep, config: Config) -> None:
        study, (self._table, self._stages) = sweep.study, sweep.tables()
        results = {member.name: result_of(member, study) for member in sweep.members}
        rows = (row | {"result": results[row["directory"]]} for row in self._table.rows)
        warnings = study.warnings(sweep.chosen)
        super().__init__(rows, self._table.columns, study.directory.path, warnings, config)

    @property
    def stages(self) -> list[Row]:
        """The rows of stages.csv, one for each stage of each member's continuation."""
        stages = {row["directory"]: row["result"].stages for row in self if row["result"]}

        def result(row: Row) -> Result | None:
            reached = stages.get(row["directory"], [])
            return reached[row[STAGE]] if row[STAGE] < len(reached) else None

        return [row | {"result": result(row)} for row in self._stages.rows]

    @library_call
    def plot(self, output: PathLike | None = None, **options: Any) -> "Figure":
        """The figure of `polyscft plot`, whose options are keywords. It is saved to `output`."""
        from polyscft_cli.plots.subjects import sweep_figure

        table = self._stages if self._stages.rows else self._table
        results = {row["directory"]: row["result"] for row in self}

        def solution_of(row: Any) -> Any:
            return chosen_state(run_of(results[row["directory"]]), row.get(STAGE))

        return figure_of(
            lambda: sweep_figure(table.keys, table.rows, solution_of, **options),
            output,
            self.directory,
        )


def config_of_rows(rows: Rows) -> Config:
    """For the package's own use: they show only what the manual does."""
    return rows._config


def result_of(member: Member, study: Study) -> Result | None:
    summary = study.summary(member)
    if "free_energy" not in summary:
        return None
    ending = None if member.directory else study.outcomes[member.name].ending
    return Result(ending or summary, member.directory)


@library_call
def sweep(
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
) -> SweepResult:
    """Run every member of the sweep in `config`, and return a row for each.

    The members run in `workers` processes, or on the Dask cluster at `scheduler`. `task` runs only
    that member, and `list` none. With a directory, a second call finishes what is missing.
    """
    controls, source = controls_of(max_time, threads, quiet, progress, gpu), Source(config, set)
    options = study_options(workers, scheduler, task, overwrite)
    done = sweep_source(source, source.directory(output), options, controls, is_listing=list)
    rows = SweepResult(done, source.config)
    if not list:
        warn_about_members([done.study.summary(member) for member in done.chosen])
        warn_of(rows.warnings)
    return rows


def sweep_source(
    source: Source,
    directory: Path | None,
    options: StudyOptions,
    controls: Controls,
    *,
    is_listing: bool,
) -> Sweep:
    source.refuse_crystal_search()
    with source.located():
        if not source.config.sweep:
            example = "Add one, such as sweep: {initial.seed: [0, 1, 2]}, or use `polyscft run`."
            raise InputError("is missing", example, key="sweep")
        config = with_values(source.config, {"search": None, "design": None})
        members = plan(config, directory, source.in_memory)
    options.chosen(len(members))
    sweep = Sweep(members, Study(SWEEP, directory, options, controls))
    if not is_listing:
        sweep.run(config)
    return sweep


def study_options(
    workers: int | None, scheduler: str | None, task: int | None, overwrite: bool
) -> StudyOptions:
    count = None if workers is None else keyword("workers", workers, scalars.integer(1, 10**6))
    member = None if task is None else keyword("task", task, scalars.integer(0, 10**9))
    return StudyOptions(count, scheduler, member, overwrite)


def warn_about_members(summaries: Sequence[Summary]) -> None:
    if short := [summary for summary in summaries if not is_success(summary)]:
        first = f"{short[0]['status']}. {short[0].get('message') or ''}".strip()
        message = f"{len(short)} of {len(summaries)} runs did not converge. The first: {first}"
        warn(message, ConvergenceWarning)
