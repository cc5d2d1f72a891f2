"""Spectral hexahedra: a pore from noise against PSCF's gyroid."""

from statistics import median

from tests.benchmarks.boxes import transform_pair
from tests.benchmarks.timing import show, timed_run

MELT = {"polymer": {"chi_n": 25, "f": 0.2}}
PORE = MELT | {"domain": {"shape": "cylinder", "radius": 4, "height": 8, "periodic": "z"}}


def pore():
    runs = [
        timed_run(PORE | {"initial": {"pattern": "random", "seed": seed}}, repeats=1)
        for seed in range(5)
    ]
    took, baseline = median(took for took, _ in runs), 10_000 * transform_pair(32)
    evaluations = median(summary["evaluations"] for _, summary in runs)
    detail = f"{took:.0f} and {baseline:.1f} s; {evaluations} evaluations"
    show("the pore from noise over PSCF's gyroid, median of five", took / baseline, detail)
