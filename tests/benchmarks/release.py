"""Against version 0.1.0, whose command the variable POLYSCFT_RELEASE names.

Without it, only our own figures are shown.
"""

import statistics

import yaml

from tests.benchmarks.timing import RELEASE, ROOT, show, square, timed_run


def _described(took, summary):
    energy, error = summary["free_energy"], summary["error_estimate"]
    return f"{took:.1f} s, {summary['evaluations']} evaluations, F {energy:.5f} ± {error:.0e}"


def _compare(changes):
    """The two take turns, so that a slow spell of the machine falls on both."""
    times = []
    for path in sorted((ROOT / "configs/shapes").glob("*.yaml")):
        config = yaml.safe_load(path.read_text()) | changes
        ours = timed_run(config, repeats=1)
        if not RELEASE:
            show(f"seconds, {path.stem}", ours[0], _described(*ours))
            continue
        theirs = timed_run(config, repeats=1, program=RELEASE)
        times.append((theirs[0], ours[0]))
        detail = f"{_described(*ours)}; release {_described(*theirs)}"
        show(f"the release over polyscft, {path.stem}", theirs[0] / ours[0], detail)
    if times:
        theirs, ours = map(sum, zip(*times, strict=True))
        show("the same for all together", theirs / ours, f"{ours:.0f} and {theirs:.0f} s")
        show("the geometric mean", statistics.geometric_mean(old / new for old, new in times))


def shapes():
    _compare({})


def shapes_from_noise():
    _compare({"initial": {"seed": 0}})


def soft_modes():
    """Counts, which need no release beside them."""
    runs = [timed_run(square(24, initial={"seed": seed}), repeats=1) for seed in range(5)]
    counts = [summary["evaluations"] for _, summary in runs]
    show("evaluations from noise in a box of 24², the median", statistics.median(counts), counts)
    trench = yaml.safe_load((ROOT / "configs/dislocations.yaml").read_text())
    for method in ("elements", "spectral"):
        took, summary = timed_run(trench | {"space": {"method": method}}, repeats=1)
        what = f"iterations for the dislocations, {method}"
        show(what, summary["iterations"], _described(took, summary))
