"""Seeded small melts from symmetric starts, many of which lead to saddles.

`python -m tests.run.stability.symmetric_melts 100` prints the curvature and the cost of each
run, with and without `initial.keep_symmetry`.
"""

import sys

import numpy as np

from polyscft_cli.config.loading import config_from_dict, with_values
from polyscft_cli.model.model import ModelBuilder
from polyscft_cli.model.sides import side_parameters
from polyscft_cli.run.response.curvatures import curvatures_of
from tests.run.runs import start


def _plane(kind, size):
    return [
        {"shape": "disk", "radius": size(1.5, 3.2)},
        {"shape": "rectangle", "size": [size(2, 6), size(2, 5)]},
        {"shape": "rectangle", "size": [size(3, 8), size(2, 5)], "periodic": "x"},
        {"shape": "rectangle", "size": [size(3, 7), size(3, 7)], "periodic": "both"},
        {"shape": "sphere", "radius": size(2, 4)},
        {"shape": "rectangle", "size": [size(3.5, 6.5)] * 2, "periodic": "both", "relax": "all"},
    ][kind]


def _solid(kind, size):
    sides = [size(2, 4.5), size(2, 4.5), size(1.5, 3.5)]
    return [
        {"shape": "box", "size": sides},
        {"shape": "box", "size": sides, "periodic": ["x", "y"]},
        {"shape": "box", "size": sides, "periodic": "all"},
        {"shape": "cylinder", "radius": size(1.2, 1.9), "height": size(2, 4), "periodic": "z"},
    ][kind]


def symmetric_melt(seed):
    """Every fourth is three-dimensional, and every fifth a blend."""
    random = np.random.default_rng(seed)

    def size(low, high):
        return round(float(random.uniform(low, high)), 2)

    is_solid = seed % 4 == 3
    domain = _solid(random.integers(4), size) if is_solid else _plane(random.integers(6), size)
    f = size(0.27, 0.5)
    chi_n = round(size(1.1, 1.4 if is_solid else 1.9) * 10.5 / (4 * f * (1 - f)) ** 2, 1)
    patterns = ["uniform", "lamellar", "hexagonal", "concentric"]
    melt = {
        "domain": domain,
        "polymer": {"chi_n": chi_n, "f": f},
        "initial": {"pattern": patterns[random.integers(4 if "radius" in domain else 3)]},
        "space": {"estimate_error": False},
    }
    if domain.get("periodic") not in ("both", "all") and random.random() < 0.6:
        field = {"AB"[random.integers(2)]: -size(1, 4)}
        melt["walls"] = {"all": {"field": field, "range": size(0.4, 0.6)}}
    if seed % 5 == 4:
        diblock = {"fraction": 0.85, "blocks": [["A", f], ["B", round(1 - f, 2)]]}
        species = [diblock, {"fraction": 0.15, "blocks": [["B", 0.3]]}]
        melt["mixture"] = {
            "chi_n": {"A-B": 1.15 * melt.pop("polymer")["chi_n"]},
            "species": species,
        }
    return config_from_dict(melt)


def judged(seed, keep_symmetry=False):
    """The summary of the run, and the curvatures where it ended, those of its sides included."""
    run = start(with_values(symmetric_melt(seed), {"initial.keep_symmetry": keep_symmetry}))
    summary, model = run.complete().last.summary, run.state.model
    at = run.state.solver.evaluation
    return summary, curvatures_of(model, at, side_parameters(ModelBuilder(), model, at))[0]


if __name__ == "__main__":
    print("seed, and then F, evaluations and lowest curvature with the symmetry kept and without")
    for seed in range(*map(int, sys.argv[1:])):
        row = [
            f"{summary['free_energy']:.6f} {summary['evaluations']:4} {curvatures.values[0]:+.4f}"
            for summary, curvatures in (judged(seed, True), judged(seed))
        ]
        print(f"{seed:3}", *row, sep="   ", flush=True)
