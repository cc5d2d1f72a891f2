"""Against version 0.1.0, whose command the variable POLYSCFT_RELEASE names.

Without it, only our own figures are shown.
"""

import re
import statistics
from subprocess import CalledProcessError

import yaml

from polyscft_cli.cli.exit_codes import NOT_CONVERGED
from tests.benchmarks.timing import RELEASE, ROOT, show, square, timed_run


def _described(took, summary):
    energy, error = summary["free_energy"], summary["error_estimate"]
    return f"{took:.1f} s, {summary['evaluations']} evaluations, F {energy:.5f} ± {error:.0e}"


def _run_release(config):
    """None if it does not converge."""
    try:
        return timed_run(config, repeats=1, program=RELEASE)
    except CalledProcessError as failure:
        if failure.returncode != NOT_CONVERGED:
            raise
        return None


def _compare(changes):
    """The two take turns, so that a slow spell of the machine falls on both."""
    times = []
    for path in sorted((ROOT / "configs/shapes").glob("*.yaml")):
        config = yaml.safe_load(path.read_text()) | changes
        ours = timed_run(config, repeats=1)
        if not (theirs := RELEASE and _run_release(config)):
            detail = _described(*ours) + "; the release does not converge" * bool(RELEASE)
            show(f"seconds, {path.stem}", ours[0], detail)
            continue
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
    del trench["space"]
    # In the middle of the trench no force acts on the pair. From anywhere else it must slide.
    for name, x in (("in the middle", "x"), ("0.6 Rg aside", "(x + 0.6)")):
        start = {"phi": {"A": re.sub(r"\bx\b", x, trench["initial"]["phi"]["A"])}}
        took, summary = timed_run(trench | {"initial": start}, repeats=1)
        what = f"iterations for the dislocations, {name}"
        show(what, summary["iterations"], _described(took, summary))


def thin_walls():
    """Lamellae on a patterned substrate. Its strength times its range is the same each time."""
    for reach in (0.08, 0.04, 0.02):
        wall = {"field": {"A": f"-{6 / reach}*(1 + cos(pi*x/4)/3)"}, "range": reach}
        config = {
            "domain": {"shape": "rectangle", "size": [4, 4]},
            "polymer": {"chi_n": 18, "f": 0.5},
            "walls": {"bottom": wall},
            "initial": {"phi": {"A": "0.5 + 0.3*cos(pi*y/2)"}},
        }
        took, summary = timed_run(config, repeats=1)
        detail = _described(took, summary)
        show(f"evaluations at a wall of range {reach}", summary["evaluations"], detail)
