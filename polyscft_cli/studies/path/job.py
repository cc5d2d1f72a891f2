"""The job of a path, in a directory or in memory."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, cast

import numpy as np

from polyscft_cli.arrays import Record
from polyscft_cli.config.editing.overrides import read_overrides
from polyscft_cli.config.loading import changed_keys, with_values
from polyscft_cli.errors import InputError, Message
from polyscft_cli.jobs.controls import Controls
from polyscft_cli.jobs.inputs import memory_path
from polyscft_cli.jobs.job import Ending, Job
from polyscft_cli.jobs.repetition import Repetition
from polyscft_cli.jobs.resuming import fields_checksum, stored_config
from polyscft_cli.machine import ONE_CORE
from polyscft_cli.results.files.atomic import write_bytes
from polyscft_cli.results.files.contents import PATH
from polyscft_cli.results.files.hdf5 import read_record
from polyscft_cli.results.result import RunResult, Solution
from polyscft_cli.results.summary import PathSummary
from polyscft_cli.run.state import Status
from polyscft_cli.spaces import kinds
from polyscft_cli.studies.path import report
from polyscft_cli.studies.path.checkpoint import PATH_STATE
from polyscft_cli.studies.path.controller import PathController
from polyscft_cli.studies.path.ends import Ends
from polyscft_cli.studies.path.landscape import Landscape
from polyscft_cli.studies.path.minima import refuse_one_state
from polyscft_cli.studies.path.state import PathState
from polyscft_cli.studies.table import Row, Table

_, SADDLE, TABLE, PICTURE = PATH.conclusions
DEFAULT_IMAGES, FEWEST_IMAGES, MOST_IMAGES = 11, 5, 200
_FEWEST_PATTERNS = 7
_CHECKSUMS = "end_checksums"
_ADJUSTABLE = ("iteration.max_iterations", "output.checkpoint_every", "output.directory")


@dataclass(eq=False)
class FoundPath:
    summary: PathSummary
    rows: list[Row]
    patterns: dict[int, Solution] = field(default_factory=dict)
    """By image: the ends, minima and saddles, and a few between them. Empty if interrupted."""
    saddle: RunResult | None = None

    def drawable(self) -> "FoundPath":
        if not self.patterns:
            remedy = Message("Go on with --resume.")
            raise InputError("this path stopped before it could be drawn", remedy)
        return self


class PathJob(Job[PathController]):
    kind = PATH

    def __init__(
        self,
        ends: Ends,
        images: int | None,
        path: Path | None,
        controls: Controls,
        picture: Callable[[FoundPath], bytes],
    ) -> None:
        super().__init__(path, controls)
        self._ends, self._images, self._picture = ends, images, picture
        self._config = ends.config()
        self._found: FoundPath | None = None

    def find(self, *, resume: bool, overwrite: bool) -> FoundPath:
        summary = cast(PathSummary, self.carry_out(resume=resume, overwrite=overwrite).summary)
        found = self._found or FoundPath(
            summary, report.rows(self._loop.landscape, self._loop.state)
        )
        return replace(found, summary=summary)

    def _started(self) -> PathController:
        ends, hardware = self._ends, self._controls.hardware
        discretization, notes = ends.discretization(hardware, self.poll)
        landscape = Landscape(self._config, discretization, hardware, self.poll)
        start, end = ends.images(landscape.model)
        refuse_one_state(landscape, start, end)
        state = PathState(start, end, self._images or DEFAULT_IMAGES)
        return PathController(landscape, state, [*notes, str(discretization)])

    def _own_checkpoint(self, file: Path) -> Record:
        record, remedy = read_record(file), Message("Add --overwrite, or choose another -o.")
        refusal = partial(InputError, file=str(file))
        if "path" not in record:
            raise refusal("is not the checkpoint of a path", remedy)
        if not np.array_equal(record.get(_CHECKSUMS, ()), self._checksums(None)[_CHECKSUMS]):
            raise refusal("belongs to a path between other ends", remedy)
        keys = changed_keys(stored_config(record), self._config)
        changed = [key for key in keys if key not in _ADJUSTABLE]
        if self._images not in (None, PATH_STATE.unpack(record["path"], "/path").image_count):
            changed.append(Message("--images"))
        if changed:
            cause = Message("belongs to a path with another value of {}", changed[0])
            raise refusal(cause, "Give the options that it had. " + remedy)
        if not self._ends.has_fixed_sides(kinds.from_record(record)):
            raise refusal("belongs to a path in a container of another size", remedy)
        return record

    def _restored(self, checkpoint: Record) -> PathController:
        state, hardware = PATH_STATE.unpack(checkpoint["path"], "/path"), self._controls.hardware
        if state.status is Status.MAX_ITERATIONS:
            state = replace(state, status=None)
        landscape = Landscape(self._config, kinds.from_record(checkpoint), hardware, self.poll)
        return PathController(landscape, state, [])

    def _checksums(self, checkpoint: Record | None) -> Record:
        ends = self._ends.start, self._ends.end
        return {
            _CHECKSUMS: np.array([fields_checksum({"fields": end.last.fields}) for end in ends])
        }

    def _repetition(self, path: Path, earlier: Path | None) -> Repetition:
        """The configuration is that of the melt, which it starts from the first end."""
        records = self._ends.start.to_record(), self._ends.end.to_record()
        ends, changes = {memory_path(each): each for each in records}, self._ends.overrides
        arguments = [*ends, f"--images={self._loop.state.image_count}"]
        arguments += [f"--set={c.key.name}={json.dumps(c.value)}" for c in read_overrides(changes)]
        config = with_values(self._config, {"search": None, "initial": {"from": arguments[0]}})
        return Repetition(path, PATH, config, ends, arguments=arguments, earlier=earlier)

    def _conclude(self) -> Ending:
        checkpoint, landscape, state = self._save(), self._loop.landscape, self._loop.state
        self._found = found = _with_patterns(landscape, state)
        images = report.chain(state)
        if found.patterns:
            if state.status is Status.CONVERGED and (link := state.pass_link):
                top = next(i for i, (_, image) in enumerate(images) if image is link.saddle)
                stages = [own for i, own in found.patterns.items() if images[i][0] != "image"]
                found.saddle = report.as_result(landscape, found.patterns[top], stages)
                self._directory.write_record(SADDLE, found.saddle.to_record())
            self._directory.write(TABLE, Table([], found.rows).write)
        draw = partial(self._draw, found) if found.patterns else None
        return Ending(self._summarise(found.summary, PICTURE, draw), checkpoint)

    def _draw(self, found: FoundPath, file: Path) -> None:
        write_bytes(file, self._picture(found))

    def _closing_line(self, summary: Mapping[str, Any]) -> str:
        return f"barrier = {summary['barrier']}"


def stored_path(checkpoint: Path) -> FoundPath:
    """To be drawn, as far as it has got."""
    record = read_record(checkpoint)
    if "path" not in record:
        raise InputError("is not the checkpoint of a path", file=str(checkpoint))
    landscape = Landscape(stored_config(record), kinds.from_record(record), ONE_CORE, lambda: None)
    return _with_patterns(landscape, PATH_STATE.unpack(record["path"], "/path")).drawable()


def _with_patterns(landscape: Landscape, state: PathState) -> FoundPath:
    found = FoundPath(report.summary(landscape, state), report.rows(landscape, state))
    if state.links and state.status is not Status.DIVERGED:
        images = report.chain(state)
        for number in _shown([kind for kind, _ in images]):
            found.patterns[number] = report.solution(landscape, state, *images[number])
    return found


def _shown(kinds: list[str]) -> list[int]:
    """The stationary images, and those farthest from them until there are enough to draw."""
    shown, numbers = [i for i, kind in enumerate(kinds) if kind != "image"], np.arange(len(kinds))
    while len(shown) < min(_FEWEST_PATTERNS, len(kinds)):
        shown.append(int(np.abs(numbers[:, None] - shown).min(axis=1).argmax()))
    return sorted(shown)
