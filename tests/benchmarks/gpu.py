"""`--gpu` against one core of the same machine. Times are by the wall clock."""

from functools import partial
from unittest.mock import patch

import numpy as np

from polyscft_cli.config.loading import config_from_dict
from polyscft_cli.config.plan import ConfigPlan
from polyscft_cli.errors import InputError
from polyscft_cli.linalg.gpu.device import gpu
from polyscft_cli.machine import Hardware, keep_freed_memory
from polyscft_cli.run.problem import Problem
from polyscft_cli.spaces.spectral import on_gpu
from tests.benchmarks.timing import (
    benchmark,
    described,
    example,
    in_turns,
    show,
    timed,
    timed_run,
    wall_clock,
)
from tests.benchmarks.volumes import MELT, box


def sigma(chi_n, f):
    species = {"fraction": 1, "blocks": [["A", f], ["B", 1 - f]]}
    monomers = {"A": {"segment_length": 2}, "B": {}}
    mixture = {"chi_n": {"A-B": chi_n}, "species": [species], "monomers": monomers}
    return {"crystal": "sigma", "mixture": mixture}


def gyroids():
    """27 cells on 128³ points, which are shifted so that the grid has none of their symmetries."""
    start = example("gyroid")["initial"]["w_minus"]
    for axis, shift in zip("xyz", (0.01, 0.02, 0.03), strict=True):
        start = start.replace(f"*{axis}/", f"*({axis} + {shift})/")
    domain = {"shape": "box", "size": [30] * 3, "divisions": [128] * 3, "periodic": "all"}
    return example("gyroid", domain=domain, initial={"w_minus": start, "keep_symmetry": True})


def _has_gpu():
    try:
        return gpu()
    except InputError as error:
        print(f"  {error}")


@benchmark(long=True)
def gpu_runs():
    cases = {"σ at χN 25": sigma(25, 0.25), "σ at χN 40": sigma(40, 0.22), "128³": gyroids()}
    for what, config in cases.items() if _has_gpu() else ():
        run = partial(timed_run, config, clock=wall_clock)
        core, ours = in_turns(run, partial(run, "--gpu"), rounds=2)
        gap = ours.found["free_energy"] - core.found["free_energy"]
        detail = f"{described(*core)}; GPU {described(*ours)}; F differs by {gap:.0e}"
        show(f"one core over the GPU, {what}", core.seconds / ours.seconds, detail)


def _evaluations(config, hardware):
    problem = Problem(ConfigPlan(config_from_dict(config)), hardware=hardware)
    model = problem.builder.model(problem.plan.spec(), problem.discretize()[0])
    fields = np.random.default_rng(0).normal(0, 4, (2, model.space.size))
    solve = partial(model.melt.chains.solve, fields, None)
    return model.space.size, [partial(timed, solve, e, clock=wall_clock) for e in (1e-4, 1e-8)]


@benchmark(long=True)
def gpu_propagators():
    """The densities in random fields, loosely and tightly. Small grids show where the GPU pays."""
    if not _has_gpu():
        return
    keep_freed_memory()
    cases = {f"{n}³": MELT | box(n) for n in (12, 16, 20, 24, 32, 64, 128)}
    cases |= {"σ at χN 25": sigma(25, 0.25), "σ at χN 40": sigma(40, 0.22)}
    with patch.object(on_gpu, "FEWEST_UNKNOWNS", 0):
        for what, config in cases.items():
            (size, core), (_, ours) = (_evaluations(config, Hardware(gpu=g)) for g in (False, True))
            for kind, *rivals in zip(("loose", "tight"), core, ours, strict=True):
                slow, fast = (each.seconds for each in in_turns(*rivals))
                detail = f"{size} unknowns; {1e3 * slow:.1f} and {1e3 * fast:.1f} ms"
                show(f"one core over the GPU, {what}, {kind}", slow / fast, detail)
