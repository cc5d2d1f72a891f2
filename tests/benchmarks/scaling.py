"""How time, memory and evaluations grow with the area, and what a second core buys."""

import json
import statistics
import sys
from functools import partial

from tests.benchmarks.timing import (
    benchmark,
    call,
    in_turns,
    show,
    square,
    timed_command,
    timed_run,
    wall_clock,
)


def _evaluation(side, threads=1, repeats=15):
    arguments = map(str, (side, threads, repeats))
    return json.loads(call(sys.executable, "-m", "tests.benchmarks.evaluation", *arguments))


def _show_times(what, slow, fast):
    for kind in ("loose", "tight"):
        detail = f"{slow[kind] * 1e3:.1f} and {fast[kind] * 1e3:.1f} ms"
        show(f"{what}, a {kind} evaluation", slow[kind] / fast[kind], detail)


def _mean_evaluation(side):
    """All the time of a run but the imports, shared among its evaluations."""
    summary = timed_run(square(side))[1]
    return summary["seconds"] / summary["evaluations"]


@benchmark
def area():
    small, large = _mean_evaluation(12), _mean_evaluation(38)
    detail = f"{large * 1e3:.1f} and {small * 1e3:.1f} ms"
    show("38² over 12², the mean evaluation of a run", large / small, detail)
    small, large = _evaluation(12), _evaluation(38)
    _show_times("38² over 12²", large, small)
    for kind, name in (("peak", "peak memory"), ("added", "memory beyond the imports")):
        detail = f"{large[kind] / 1e6:.0f} and {small[kind] / 1e6:.0f} MB"
        show(f"38² over 12², {name}", large[kind] / small[kind], detail)


@benchmark
def million():
    cost = _evaluation(203, repeats=1)
    detail = f"{cost['dofs']} unknowns, {cost['tight']:.1f} s"
    show("GB for one evaluation with a million unknowns", cost["peak"] / 1e9, detail)


def _show_growth(start, sides, configs_of):
    medians = []
    for side in sides:
        runs = [timed_run(config) for config in configs_of(side)]
        counts = [summary["evaluations"] for _, summary in runs]
        medians.append(statistics.median(counts))
        what = f"evaluations from {start}, {side}² over {sides[0]}²"
        detail = f"{counts} in {statistics.median(took for took, _ in runs):.1f} s"
        show(what, medians[-1] / medians[0], detail)


@benchmark
def growth():
    _show_growth("the authors' start", (12, 24, 38), lambda side: [square(side)])


@benchmark
def noise():
    def seeds(side):
        return [square(side, initial={"seed": seed}) for seed in range(3)]

    _show_growth("noise", (6, 12, 24), seeds)


def _second_core(what, name, config, option):
    (one, _), (two, _) = in_turns(
        *(partial(timed_command, name, config, option, n, clock=wall_clock) for n in "12"), rounds=1
    )
    show(what, one / two, f"{one:.1f}, {two:.1f} s")


@benchmark
def threads():
    _show_times("one thread over two, 38²", _evaluation(38), _evaluation(38, threads=2))
    _second_core("one thread over two, 38², the whole command", "run", square(38), "--threads")


@benchmark
def workers():
    config = square(initial={}, sweep={"initial.seed": list(range(16))})
    _second_core("one worker over two, a sweep of 16 seeds", "sweep", config, "--workers")
