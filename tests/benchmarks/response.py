"""What sensitivities and the check of stability cost, in runs."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import yaml

from tests.benchmarks.timing import (
    COMMAND,
    benchmark,
    call,
    example,
    in_turns,
    show,
    timed,
    timed_run,
)

_ANGLES = np.arange(15) * 2 * np.pi / 15
_CORNERS = [3 * (1 + 0.1 * np.cos(3 * _ANGLES)) * np.cos(_ANGLES), 2.7 * np.sin(_ANGLES)]
_HOLE = {
    "polymer": {"f": 0.3, "chi_n": 20},
    "domain": {"shape": "polygon", "vertices": np.transpose(_CORNERS).round(3).tolist()},
    "walls": {"all": {"field": {"B": -4}}},
    "initial": {"spots": [[0, 0]]},
}
_TERMS = {f"a_{x}_{y}": f"cos({x / 2}*x + {y / 2}*y)" for x in range(6) for y in range(5)}
_FIELD = "-4" + "".join(f" + {name}*{wave}" for name, wave in _TERMS.items())
_PATTERNED = _HOLE | {
    "constants": dict.fromkeys(_TERMS, 0.0),
    "walls": {"all": {"field": {"B": _FIELD}}},
}


@benchmark
def stability():
    """What `check_stability` adds to a run, over that run. Both are whole commands."""
    disk = {
        "domain": {"shape": "disk", "radius": 2.6},
        "polymer": {"chi_n": 25, "f": 0.3},
        "initial": {"spots": [[0, 0]]},
    }
    gyroid = {"crystal": "gyroid", "polymer": {"chi_n": 20, "f": 0.36}}
    for what, config in (
        ("two holes in a guide", example("guide")),
        ("a spot in a small disk", disk),
        ("the gyroid in a cube of 10", example("gyroid")),
        ("the gyroid from its name", gyroid),
    ):
        plain, checked = in_turns(
            partial(timed_run, config),
            partial(timed_run, config, "--set=iteration.check_stability=true"),
        )
        lowest = checked.found["stability"]["curvatures"][0]
        detail = f"{checked.seconds:.2f} s with it, {plain.seconds:.2f} s without; θ {lowest:.4f}"
        show(f"runs for the check of {what}", checked.seconds / plain.seconds - 1, detail)


@benchmark
def sensitivities():
    """A hole's diameter by 30 keys, over one run. Both are whole commands."""
    for what, config, keys in (
        ("30 coordinates of corners", _HOLE, ["domain.vertices"]),
        ("30 terms of a wall's field", _PATTERNED, [f"constants.{name}" for name in _TERMS]),
    ):
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "hole.yaml").write_text(yaml.safe_dump(config))
            options = [f"--to={key}" for key in keys]
            run, derivatives = in_turns(
                *(
                    partial(timed, partial(call, *COMMAND, *each, cwd=folder))
                    for each in (
                        ["run", "hole.yaml", "-o", "hole", "--overwrite"],
                        ["sensitivity", "hole", "--of=diameter", *options],
                    )
                )
            )
        detail = f"{derivatives.seconds:.2f} s, and a run {run.seconds:.2f} s"
        show(f"runs for a diameter by {what}", derivatives.seconds / run.seconds, detail)
