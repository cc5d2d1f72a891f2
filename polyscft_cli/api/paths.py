"""`path`. The command shares all of it but the public function."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from polyscft_cli.analysis.export import check_output
from polyscft_cli.api.calls import (
    Duration,
    OnProgress,
    PathLike,
    check_resumable,
    controls_of,
    keyword,
    library_call,
    path_of,
    warn_about,
)
from polyscft_cli.api.result import Result, figure_of, run_of
from polyscft_cli.api.source import Changes, overrides_of
from polyscft_cli.config.editing.overrides import Overrides
from polyscft_cli.config.schema import scalars
from polyscft_cli.errors import InputError, Message
from polyscft_cli.jobs.controls import Controls
from polyscft_cli.jobs.job import Ending
from polyscft_cli.results.summary import PathSummary
from polyscft_cli.results.warnings import Doubt
from polyscft_cli.studies.path.ends import Ends
from polyscft_cli.studies.path.job import FEWEST_IMAGES, MOST_IMAGES, SADDLE, FoundPath, PathJob
from polyscft_cli.studies.table import Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class PathResult:
    """The minimum-energy path that `path` found."""

    def __init__(self, found: FoundPath, directory: Path | None) -> None:
        self._found = found
        self.summary: PathSummary = found.summary
        """What summary.json holds."""
        self.rows: list[dict[str, Any]] = found.rows
        """Those of path.csv, which `pandas.DataFrame` accepts."""
        self.directory = directory
        """Where its files are, if it has any."""

    @property
    def barrier(self) -> float:
        """F of the highest saddle above the start, in kT per chain; NaN unless it converged."""
        return float("nan") if self.summary["barrier"] is None else self.summary["barrier"]

    @property
    def converged(self) -> bool:
        """Whether the status is `converged`."""
        return self.summary["status"] == "converged"

    @property
    def warnings(self) -> list[Doubt]:
        """Each has a `code` and a `message`."""
        return self.summary["warnings"]

    @property
    def saddle(self) -> Result | None:
        """The highest saddle. Its `stages` are the start, each saddle and minimum, and the end."""
        found = self._found.saddle
        return Result(Ending(found.last.summary, found.to_record())) if found else None

    @library_call
    def plot(self, output: PathLike | None = None) -> "Figure":
        """The figure of path.png. It is saved to `output`."""
        return figure_of(lambda: _figure(self._found.drawable()), output, self.directory)

    @library_call
    def export(self, output: PathLike) -> None:
        """Write the rows as a .csv. For the fields of a state, use `saddle.export`."""
        check_output(file := path_of("output", output), None, (".csv",))
        Table([], self.rows).write(file)

    def __repr__(self) -> str:
        return f"<PathResult: {self.summary['status']}, barrier = {self.barrier:.8f}>"

    def _repr_png_(self) -> bytes | None:
        return _png(self._found) if self._found.patterns else None


@library_call
def path(
    start: PathLike | Result,
    end: PathLike | Result,
    output: PathLike | None = None,
    *,
    images: int | None = None,
    set: Changes = None,
    overwrite: bool = False,
    resume: bool = False,
    max_time: Duration | None = None,
    threads: int = 1,
    gpu: bool = False,
    quiet: bool = True,
    progress: OnProgress | None = None,
) -> PathResult:
    """Find the minimum-energy path between two results of one melt and container.

    Each string has so many `images`, which `threads` share out. `set` changes the configuration of
    both ends, which are then converged again. The other keywords are those of `run`.
    """
    if images is not None:
        images = keyword("images", images, scalars.integer(FEWEST_IMAGES, MOST_IMAGES))
    directory = None if output is None else path_of("output", output)
    controls, overrides = (
        controls_of(max_time, threads, quiet, progress, gpu),
        overrides_of(set, {}),
    )
    result = path_between(start, end, directory, images, overrides, controls, resume, overwrite)
    warn_about(result.summary)
    return result


def path_between(
    start: PathLike | Result,
    end: PathLike | Result,
    directory: Path | None,
    images: int | None,
    overrides: Overrides,
    controls: Controls,
    resume: bool,
    overwrite: bool,
    default: Path | None = None,
) -> PathResult:
    """The directory is `default` unless `directory` or the overrides name one."""
    ends = Ends(run_of(start), run_of(end), overrides)
    named = ends.config().output.directory
    directory = directory or (Path(named) if named else default)
    check_resumable(resume, directory, "path")
    for given in (start, end):
        place = given.directory if isinstance(given, Result) else path_of("path", given)
        if place and directory and _would_replace(directory, place):
            remedy = Message("Choose another directory with -o.")
            raise InputError("holds an end of the path", remedy, file=str(directory))
    found = PathJob(ends, images, directory, controls, _png).find(
        resume=resume, overwrite=overwrite
    )
    return PathResult(found, directory)


def _would_replace(directory: Path, end: Path) -> bool:
    is_ours = end.name in ("result.h5", "checkpoint.h5", "lower_state.h5", SADDLE)
    return (end.parent if is_ours else end).resolve() == directory.resolve()


def _figure(found: FoundPath) -> "Figure":
    from polyscft_cli.plots.studies.path import path_figure

    return path_figure(found.summary, found.rows, found.patterns)


def _png(found: FoundPath) -> bytes:
    from polyscft_cli.plots.figures import render

    return render(lambda: _figure(found), "png")
