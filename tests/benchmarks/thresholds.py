"""How the evaluations change when each threshold of the solvers is halved and doubled."""

from dataclasses import asdict
from functools import partial
from itertools import product
from unittest.mock import patch

import numpy as np

import polyscft
from polyscft_cli.scft import elastic_preconditioner, preconditioner
from polyscft_cli.solvers import climbing, curvatures, davidson, hessian, images, restraint
from polyscft_cli.solvers.thresholds import DEFAULT, Thresholds
from polyscft_cli.studies.path import saddles
from tests.benchmarks.timing import benchmark
from tests.run.runs import config_of, start
from tests.studies.path.melts import slit_ends

MELTS = {
    "noise": """
        domain: {shape: rectangle, size: [5, 5]}
        polymer: {chi_n: 25, f: 0.3}""",
    "corner": """
        domain: {shape: polygon, vertices: [[0, 0], [3, 0], [3, 1.5], [1.5, 1.5], [1.5, 3], [0, 3]]}
        polymer: {chi_n: 20, f: 0.5}
        walls: {all: {field: {A: -4}}}""",
    "strong": """
        domain: {shape: rectangle, size: [3, 0.3]}
        polymer: {chi_n: 100, f: 0.4}
        initial: {phi: {A: "0.4 + 0.3*cos(pi*x/3)"}}""",
    "wall": """
        domain: {shape: rectangle, size: [3, 0.5]}
        polymer: {chi_n: 20, f: 0.4}
        initial: {pattern: uniform}
        walls: {left: {field: {A: -200}}}""",
    "ternary": """
        domain: {shape: rectangle, size: [3, 2]}
        mixture:
          chi_n: {A-B: 35, B-C: 35, A-C: 35}
          species: [{fraction: 1, blocks: [[A, 1/3], [B, 1/3], [C, 1/3]]}]""",
    "solvent": """
        domain: {shape: rectangle, size: [3, 2]}
        mixture:
          chi_n: {A-B: 30, A-S: 2, B-S: 4}
          species:
            - {fraction: 0.8, blocks: [[A, 0.5], [B, 0.5]]}
            - {fraction: 0.2, solvent: S, volume: 0.1}""",
    "brush": """
        domain: {shape: rectangle, size: [8, 0.5]}
        mixture:
          chi_n: {A-S: 10}
          species:
            - {fraction: 0.1, blocks: [[A, 1]], graft: {wall: left}}
            - {fraction: 0.9, solvent: S, volume: 0.02}""",
    "pure brush": """
        domain: {shape: rectangle, size: [2, 0.5]}
        mixture: {species: [{fraction: 1, blocks: [[A, 1]], graft: {wall: left}}]}""",
    "grid": """
        domain: {shape: box, size: [3, 3, 1], periodic: all}
        polymer: {chi_n: 20, f: 0.35}""",
}
_OF_PRECONDITIONERS = {
    preconditioner: ["_BLUR", "_CHAIN_BLUR", "_STAGGERED_GAIN", "_STAGGERED_RANGE_SQUARED"],
    elastic_preconditioner: ["_COMPLIANCE", "_LONGEST_WAVE", "_SHORTEST_WAVE"],
}
_OF_CURVATURES = {
    hessian: ["STEP", "_PRESSURE_STEP"],
    davidson: ["_MOST_VECTORS", "_PRESSURE_SHARE"],
    curvatures: ["_FLATTEST", "_ERROR_SHARE"],
}
_OF_PATHS = {
    climbing: ["_REACH", "_LEAST_COSINE"],
    images: ["_FIRST_PUSH"],
    restraint: ["_ELASTIC_GAIN"],
    saddles: ["_STEPS_PER_SWEEP"],
}


def _solved(melt, check=False):
    changes = {"space.estimate_error": False, "iteration.max_iterations": 600}
    changes["iteration.check_stability"] = check
    summary = start(config_of(MELTS[melt], changes)).complete().last.summary
    # Curvatures are known ten times less well than F.
    answer = summary["stability"]["curvatures"][0] / 10 if check else summary["free_energy"]
    return summary["evaluations"], answer, summary["status"]


def _path(ends):
    summary = polyscft.path(*ends, images=7).summary
    return summary["evaluations"], summary["barrier"], summary["status"]


def _reading(values, names_read):
    """Within this, every `Thresholds` has these values, and notes which of them are read."""

    def watched(name):
        return property(lambda _: names_read.add(name) or values[name], lambda *_: None)

    return patch.multiple(Thresholds, **{name: watched(name) for name in values})


def _row(name, usual, outcomes):
    """Evaluations over the usual ones, with ! if not converged, and * if the answer differs."""
    cells, ratios = [], []
    for melt, (usual_count, usual_answer, _) in usual.items():
        count, answer, status = outcomes.get(melt, usual[melt])
        ratios.append(count / usual_count)
        mark = "!" if status != "converged" else " " if abs(answer - usual_answer) < 1e-5 else "*"
        cells.append(("=" if count == usual_count else f"{ratios[-1]:.2f}") + mark)
    _print(name, [*cells, f"{np.exp(np.log(ratios).mean()):.2f} "])


def _print(name, cells):
    print(f"  {name:<32}" + "".join(f"{cell:>11}" for cell in cells), flush=True)


def _heading(usual):
    _print("", [*usual, "mean"])
    _print("evaluations", [count for count, *_ in usual.values()])


def _vary_record():
    values, usual, names_read = asdict(DEFAULT), {}, {melt: set() for melt in MELTS}
    for melt in MELTS:
        with _reading(values, names_read[melt]):
            usual[melt] = _solved(melt)
    _heading(usual)
    for (name, value), factor in product(values.items(), (0.5, 2)):
        with _reading(values | {name: type(value)(value * factor)}, set()):
            outcomes = {melt: _solved(melt) for melt in MELTS if name in names_read[melt]}
        _row(f"{name} × {factor}", usual, outcomes)


def _vary_constants(names_by_module, cases):
    _heading(usual := {case: solve() for case, solve in cases.items()})
    for module, names in names_by_module.items():
        for name, factor in product(names, (0.5, 2)):
            value = getattr(module, name)
            with patch.object(module, name, type(value)(value * factor)):
                _row(f"{name} × {factor}", usual, {case: solve() for case, solve in cases.items()})


@benchmark(long=True)
def thresholds():
    _vary_record()
    _vary_constants(_OF_PRECONDITIONERS, {melt: partial(_solved, melt) for melt in MELTS})


@benchmark(long=True)
def saddle_thresholds():
    checks = {melt: partial(_solved, melt, check=True) for melt in ("noise", "strong")}
    _vary_constants(_OF_CURVATURES, checks)
    _vary_constants(_OF_PATHS, {"slit": partial(_path, slit_ends())})
