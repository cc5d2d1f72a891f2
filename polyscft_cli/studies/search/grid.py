"""The points of a search from its configuration."""

import json
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from polyscft_cli.config.editing.keys import find_key
from polyscft_cli.config.editing.series import Values
from polyscft_cli.config.loading import with_values
from polyscft_cli.config.schema.config import Config
from polyscft_cli.errors import InputError
from polyscft_cli.jobs.inputs import InMemory
from polyscft_cli.studies.members import plan
from polyscft_cli.studies.search.states import Point
from polyscft_cli.studies.search.transitions import GridEdge

MAX_POINTS = 1000
_TOLERANCE = 1e-5
"""A run's own default mostly turns a pattern to suit the mesh, by less than the error of F."""


class PointGrid:
    """`points` are the user's, in the order of a sweep; `edges` join their neighbours."""

    def __init__(self, config: Config, directory: Path | None, in_memory: InMemory) -> None:
        _refuse_other_series(config)
        if "tolerance" not in config.typed.get("iteration", ()) and not config.searched_crystals:
            config = with_values(config, {"iteration.tolerance": _TOLERANCE})
        self._config, self._directory, self._in_memory = config, directory, in_memory
        self.keys = list(map(str, config.sweep))
        members = plan(config, directory, in_memory)
        if len(members) > MAX_POINTS:
            cause = f"makes {len(members)} points, but the limit of a search is {MAX_POINTS}"
            raise InputError(cause, "Take larger steps: crossings are refined anyway.", key="sweep")
        if len({json.dumps(member.values) for member in members}) < len(members):
            raise InputError("gives a value twice", "Remove one of them.", key="sweep")
        if not self.keys:
            members = [replace(members[0], name="", directory=directory)]
        self.points = [Point(member) for member in members]
        self.edges = [edge for key in self.keys for edge in self._edges(key)]
        self.neighbours: dict[Point, list[Point]] = {point: [] for point in self.points}
        for first, second in (edge.points for edge in self.edges):
            self.neighbours[first].append(second)
            self.neighbours[second].append(first)

    def _edges(self, key: str) -> list[GridEdge]:
        if not all(type(point.member.values[key]) in (int, float) for point in self.points):
            return []
        lines: dict[str, list[Point]] = {}
        for point in sorted(self.points, key=lambda point: point.member.values[key]):
            lines.setdefault(json.dumps(point.member.values | {key: None}), []).append(point)
        may_split = find_key(key).slots[-1].type is not int
        return [
            GridEdge(key, list(two), may_split) for line in lines.values() for two in pairwise(line)
        ]

    def insert(self, edge: GridEdge, place: float) -> Point:
        values: Values = edge.points[0].member.values | {edge.key: place}
        single = with_values(self._config, {"sweep": [values]})
        (member,) = plan(single, self._directory, self._in_memory)
        edge.points.append(point := Point(member, is_inserted=True))
        edge.points.sort(key=edge.place)
        return point

    def all_points(self) -> list[Point]:
        return [*self.points, *(point for edge in self.edges for point in edge.points[1:-1])]


def _refuse_other_series(config: Config) -> None:
    if config.crystal:
        remedy = "Solve it with `polyscft run`, or list the crystals to compare as search.crystals."
        raise InputError("is one state, so there is nothing to search", remedy, key="crystal")
    if config.continuation:
        remedy = "Move its keys to sweep: a search follows each state along them."
        raise InputError("does not apply to a search", remedy, key="continuation")
    if isinstance(config.sweep, list) or len(config.sweep) > 2:
        remedy = "Give each its values, as in sweep: {domain.radius: [3, 3.5, 4]}."
        raise InputError("a search varies one or two keys", remedy, key="sweep")
    for key in config.sweep:
        if key.split(".")[0] in ("initial", "search"):
            remedy = (
                "Remove it. Your own starts go under search.named, and the seed is initial.seed."
            )
            raise InputError("a search chooses its own starts", remedy, key=f"sweep.{key}")
