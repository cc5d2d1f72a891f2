"""Curved solids: a pore from noise, CAD solids, measurements and pictures, and two threads."""

from functools import partial
from math import pi
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import yaml

from tests.benchmarks.pscf import GYROID, PSCF, pscf_run
from tests.benchmarks.timing import (
    COMMAND,
    RELEASE,
    benchmark,
    beside_release,
    call,
    described,
    in_turns,
    show,
    timed,
    timed_run,
    wall_clock,
)

MELT = {"polymer": {"chi_n": 25, "f": 0.2}}
PORE = MELT | {"domain": {"shape": "cylinder", "radius": 4, "height": 8, "periodic": "z"}}
BALL = {
    "domain": {"shape": "ball", "radius": 2.4},
    "polymer": {"chi_n": 30, "f": 0.2},
    "initial": {"phi": {"A": "0.1 + 0.8*exp(-r^2)"}},
}


@benchmark
def pore():
    """A seed need not lead both programs to the same pattern, so their medians are compared."""
    runs = (partial(timed_run, PORE | {"initial": {"seed": seed}}) for seed in range(5))
    turns = [beside_release(f"seed {seed}", run, rounds=1) for seed, run in enumerate(runs)]
    ours, theirs = (own[0] and median(t.seconds for t in own) for own in zip(*turns, strict=True))
    if theirs:
        show("the same for the medians", theirs / ours, f"{ours:.1f} and {theirs:.1f} s")
    if PSCF:
        show("the median over PSCF's gyroid", ours / pscf_run(GYROID, 32, 96).seconds)


def _written(folder, name, shape):
    shape.WriteStep(path := str(Path(folder, f"{name}.step")))
    return {"solid": path}


@benchmark
def step_ball():
    """The release takes minutes for it, so it has one turn."""
    from netgen import occ

    with TemporaryDirectory() as folder:
        solid = BALL | {"domain": _written(folder, "ball", occ.Sphere((0, 0, 0), 2.4))}
        step, built_in = in_turns(partial(timed_run, solid), partial(timed_run, BALL), rounds=2)
        detail = f"{described(*step)}; built in {described(*built_in)}"
        show("the STEP ball over the built-in ball", step.seconds / built_in.seconds, detail)
        if RELEASE:
            old = timed_run(solid, program=RELEASE)
            show("the release over polyscft", old.seconds / step.seconds, described(*old))


@benchmark(long=True)
def step_solids():
    """Others than the ball, with its melt, from a core of A."""
    from netgen import occ

    shapes = {
        "cone": occ.Cone(occ.gp_Ax2((0, 0, -1.5), occ.Z), 2.4, 1.2, 3.5, 2 * pi),
        "cylinder": occ.Cylinder((0, 0, -1.6), occ.Z, r=2.1, h=3.2),
    }
    with TemporaryDirectory() as folder:
        for name, shape in shapes.items():
            config = BALL | {"domain": _written(folder, name, shape)}
            beside_release(f"a STEP {name}", partial(timed_run, config), rounds=1)


@benchmark
def curved_cells():
    """Commands that locate points in them. Each program reads a result of its own."""
    config = PORE | {"initial": {"pattern": "hexagonal"}, "space": {"estimate_error": False}}
    config |= {"iteration": {"tolerance": 0.1}}
    with TemporaryDirectory() as folder:
        (path := Path(folder, "pore.yaml")).write_text(yaml.safe_dump(config))
        outputs = {tuple(COMMAND): Path(folder, "ours"), tuple(RELEASE): Path(folder, "theirs")}
        for program in filter(None, outputs):
            call(*program, "run", path, "-o", outputs[program])

        def command(name, *options, program=COMMAND):
            return timed(call, *program, name, outputs[tuple(program)], *options)

        for name, *options in ("measure",), ("plot", "-o", Path(folder, "pore.png")):
            what, contestant = f"{name} of the pore", partial(command, name, *options)
            beside_release(what, contestant, describe=lambda took, _: f"{took:.2f} s")


@benchmark
def solid_run_threads():
    """Whole runs of over ten seconds. They take the same steps, since threads change no digit."""
    configs = {
        "the pore": PORE | {"initial": {"seed": 0}},
        "a ball": BALL | {"domain": {"shape": "ball", "radius": 2.8}},
        "a box": MELT | {"domain": {"shape": "box", "size": [12, 12, 12]}},
    }
    for name, config in configs.items():
        one, two = in_turns(
            *(partial(timed_run, config, "--threads", n, clock=wall_clock) for n in "12"), rounds=1
        )
        detail = f"{described(*one)}; two threads {described(*two)}"
        show(f"one thread over two, {name}", one.seconds / two.seconds, detail)
