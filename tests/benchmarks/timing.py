"""Clocks for the benchmarks. A busy machine only ever adds time, so the best of a few counts."""

import json
import os
import shlex
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import yaml

ROOT = Path(__file__).parents[2]
COMMAND = [sys.executable, "-m", "polyscft_cli"]
RELEASE = shlex.split(os.environ.get("POLYSCFT_RELEASE", ""))
"""The command of an earlier release to compare with, if there is one."""


def seconds(work, repeats=3):
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)


def call(*arguments):
    return subprocess.run(arguments, check=True, capture_output=True, text=True, cwd=ROOT).stdout


def square(side=12, **changes):
    """The paper's square from the authors' start, with some sections replaced."""
    config = yaml.safe_load((ROOT / "configs/square.yaml").read_text())
    return config | {"domain": {"shape": "rectangle", "size": [side, side]}} | changes


def timed_command(name, config, *options, repeats=3, then=lambda directory: None, program=COMMAND):
    """The time of the whole command, and what `then` makes of its output directory."""
    with tempfile.TemporaryDirectory() as folder:
        path, outputs = Path(folder, "case.yaml"), [Path(folder, str(i)) for i in range(repeats)]
        path.write_text(yaml.safe_dump(config))
        unused = iter(outputs)
        took = seconds(lambda: call(*program, name, path, "-o", next(unused), *options), repeats)
        return took, then(outputs[0])


def summary_of(directory):
    return json.loads((directory / "summary.json").read_text())


def timed_run(config, *options, repeats=3, program=COMMAND):
    return timed_command("run", config, *options, repeats=repeats, then=summary_of, program=program)


def show(what, ratio, detail=""):
    print(f"  {what:<58}{ratio:>9.{0 if ratio >= 100 else 2}f}  {detail}", flush=True)
