"""How time, memory and evaluations grow with the area, and what a second core buys."""

import json
import statistics
import sys

from tests.benchmarks.timing import call, show, square, timed_command, timed_run


def _evaluation(side, threads=1, repeats=15):
    arguments = map(str, (side, threads, repeats))
    return json.loads(call(sys.executable, "-m", "tests.benchmarks.evaluation", *arguments))


def _show_times(what, slow, fast):
    for kind in ("loose", "tight"):
        detail = f"{slow[kind] * 1e3:.1f} and {fast[kind] * 1e3:.1f} ms"
        show(f"{what}, a {kind} evaluation", slow[kind] / fast[kind], detail)


def _mean_evaluation(side):
    """All the time of a run but the imports, shared among its evaluations."""
    summary = timed_run(square(side), repeats=1)[1]
    return summary["seconds"] / summary["evaluations"]


def area():
    small, large = _mean_evaluation(12), _mean_evaluation(38)
    detail = f"{large * 1e3:.1f} and {small * 1e3:.1f} ms"
    show("38² over 12², the mean evaluation of a run", large / small, detail)
    small, large = _evaluation(12), _evaluation(38)
    _show_times("38² over 12²", large, small)
    for kind, name in (("peak", "peak memory"), ("added", "memory beyond the imports")):
        detail = f"{large[kind] / 1e6:.0f} and {small[kind] / 1e6:.0f} MB"
        show(f"38² over 12², {name}", large[kind] / small[kind], detail)


def million():
    cost = _evaluation(203, repeats=1)
    detail = f"{cost['dofs']} unknowns, {cost['tight']:.1f} s"
    show("GB for one evaluation with a million unknowns", cost["peak"] / 1e9, detail)


def _show_growth(start, sides, configs_of):
    medians = []
    for side in sides:
        runs = [timed_run(config, repeats=1) for config in configs_of(side)]
        counts = [summary["evaluations"] for _, summary in runs]
        medians.append(statistics.median(counts))
        what = f"evaluations from {start}, {side}² over {sides[0]}²"
        detail = f"{counts} in {statistics.median(took for took, _ in runs):.1f} s"
        show(what, medians[-1] / medians[0], detail)


def growth():
    _show_growth("the authors' start", (12, 24, 38), lambda side: [square(side)])


def noise():
    def seeds(side):
        return [square(side, initial={"seed": seed}) for seed in range(3)]

    _show_growth("noise", (6, 12, 24), seeds)


def threads():
    _show_times("one thread over two, 38²", _evaluation(38), _evaluation(38, threads=2))
    one, two = (timed_run(square(38), f"--threads={count}", repeats=1)[0] for count in (1, 2))
    show("one thread over two, 38², the whole command", one / two, f"{one:.1f}, {two:.1f} s")


def workers():
    config = square(initial={}, sweep={"initial.seed": list(range(16))})
    one, two = (timed_command("sweep", config, f"--workers={n}", repeats=1)[0] for n in (1, 2))
    show("one worker over two, a sweep of 16 seeds", one / two, f"{one:.1f}, {two:.1f} s")


def search_workers():
    config = {"domain": {"shape": "disk", "radius": 3.6}, "polymer": {"chi_n": 20, "f": 0.3}}
    one, two = (timed_command("search", config, f"--workers={n}", repeats=1)[0] for n in (1, 2))
    show("one worker over two, a search in a disk", one / two, f"{one:.1f}, {two:.1f} s")
