"""What sets a call from Python apart from a command: it shares its process with the caller."""

import functools
import numbers
import os
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from datetime import timedelta
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

from polyscft_cli.config.schema import scalars
from polyscft_cli.config.schema.durations import parse_duration
from polyscft_cli.errors import (
    ConvergenceWarning,
    InputError,
    Message,
    Option,
    Part,
    ResultWarning,
    reword,
)
from polyscft_cli.jobs.controls import MAX_THREADS, Controls
from polyscft_cli.jobs.observers import Lines, Observer, Relay
from polyscft_cli.jobs.signals import Stop
from polyscft_cli.machine import BLAS_THREADS, Hardware, limit_blas
from polyscft_cli.results.result import Solution
from polyscft_cli.results.summary import JobSummary, is_success
from polyscft_cli.results.warnings import Doubt

PathLike = str | os.PathLike[str]
Duration = float | str | timedelta
OnProgress = Callable[[dict[str, Any]], object]
_Arguments = ParamSpec("_Arguments")
_Value = TypeVar("_Value")

_PACKAGE = str(Path(__file__).parents[1]) + os.sep
_KEYWORDS = {"-o": "output", "--overwrite": "overwrite=True", "--resume": "resume=True"}


class _OneBlasThread:
    """The limit holds for the whole process, so of calls that overlap, the last lifts it."""

    def __init__(self) -> None:
        self._lock, self._calls, self._limit = threading.Lock(), 0, ExitStack()

    @contextmanager
    def held(self) -> Iterator[None]:
        with self._lock:
            if not self._calls and not all(name in os.environ for name in BLAS_THREADS):
                self._limit.enter_context(limit_blas())
            self._calls += 1
        try:
            yield
        finally:
            with self._lock:
                self._calls -= 1
                if not self._calls:
                    self._limit.close()


_BLAS = _OneBlasThread()


def library_call(function: Callable[_Arguments, _Value]) -> Callable[_Arguments, _Value]:
    """Hold BLAS to one thread during the call, and have messages name keywords, not options."""

    @functools.wraps(function)
    def call(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Value:
        try:
            with _BLAS.held():
                return function(*args, **kwargs)
        except InputError as error:
            reword(error, _as_keyword)
            raise

    return call


def _as_keyword(part: Part) -> Part:
    if not isinstance(part, Option):
        return part
    return _KEYWORDS.get(part.flag, part.flag.removeprefix("--").replace("-", "_"))


def keyword(name: str, value: Any, read: Callable[[Any], _Value]) -> _Value:
    """The value as one of `config.scalars` reads it, or an error that names the keyword."""
    try:
        return read(value)
    except InputError as error:
        raise InputError(error.cause, error.remedy, key=name) from None


def listed(given: Any) -> list[Any]:
    """For a keyword that takes one value, several or None."""
    is_many = isinstance(given, Iterable) and not isinstance(given, str)
    return list(given) if is_many else [] if given is None else [given]


def path_of(name: str, value: PathLike) -> Path:
    text = os.fspath(value) if isinstance(value, os.PathLike) else value
    return Path(os.path.expanduser(keyword(name, text, scalars.path)))  # noqa: PTH111


def check_resumable(resume: bool, directory: Path | None, subject: str) -> None:
    if resume and directory is None:
        cause = f"needs the directory of the {subject}"
        raise InputError(cause, Message("Name it with -o."), key=Message("--resume"))


@contextmanager
def naming(file: Path) -> Iterator[None]:
    """Bad input that names no other file is about this one."""
    try:
        yield
    except InputError as error:
        error.file = error.file or str(file)
        raise


def controls_of(
    max_time: Duration | None,
    threads: int,
    quiet: bool,
    progress: OnProgress | None,
    gpu: bool = False,
) -> Controls:
    deadline = None
    if max_time is not None:
        seconds = max_time.total_seconds() if isinstance(max_time, timedelta) else max_time
        text = f"{float(seconds):f}" if isinstance(seconds, numbers.Real) else str(seconds)
        deadline = time.monotonic() + keyword("max_time", text, parse_duration)
    display = Observer() if quiet else Lines(lambda line: print(line, file=sys.stderr), 2.0)
    if progress is not None:
        if not callable(progress):
            remedy = "Give one of one argument, such as print. To see lines, use quiet=False."
            raise InputError("expected a function", remedy, key="progress")
        display = Relay(progress, display)
    count = keyword("threads", threads, scalars.integer(1, MAX_THREADS))
    hardware = Hardware(count, bool(gpu))
    return Controls(Stop(deadline, "max_time"), display, hardware, draw)


def draw(solution: Solution, path: Path) -> None:
    from polyscft_cli.plots.density import draw_density

    draw_density(solution, path)


def warn(message: str, category: type[Warning] = ResultWarning) -> None:
    """At the caller's own line."""
    level, frame = 2, sys._getframe(1)
    while frame.f_back and frame.f_code.co_filename.startswith(_PACKAGE):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, category, stacklevel=level)


def warn_of(doubts: Iterable[Doubt]) -> None:
    for doubt in doubts:
        warn(f"({doubt['code']}) {doubt['message']}")


def warn_about(summary: JobSummary) -> None:
    if not is_success(summary):
        has_converged = summary["status"] == "converged"
        outcome = "missed its tolerance" if has_converged else "did not converge"
        warn(f"The run {outcome} ({summary['status']}). {summary['message']}", ConvergenceWarning)
    warn_of(summary["warnings"])
