"""The course of a search. It goes in rounds, each of which depends only on those before it.

Screened starts and full runs are kept in files, so a search that is run again repeats its rounds
from those, and comes to the same end whatever interrupted it and however many workers it has.
"""

import json
import os
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import replace

from polyscft_cli.arrays import Record
from polyscft_cli.config.conversion import spec_of
from polyscft_cli.config.loading import config_to_dict
from polyscft_cli.config.schema.attachments import attachments_in
from polyscft_cli.config.schema.search import SearchSection
from polyscft_cli.config.schema.section import plain
from polyscft_cli.jobs import resuming
from polyscft_cli.studies.directory import STARTS
from polyscft_cli.studies.search.full_runs import converge
from polyscft_cli.studies.search.grid import PointGrid
from polyscft_cli.studies.search.screening import SAME_ENERGY, Trial, keeps_topology
from polyscft_cli.studies.search.starts import (
    FOLLOW,
    FRESH,
    INITIAL,
    MOVES,
    NAMED,
    Start,
    fresh_starts,
    mirror_images,
)
from polyscft_cli.studies.search.states import Link, Point, State, branches
from polyscft_cli.studies.search.transitions import Transition, transitions
from polyscft_cli.studies.study import Study
from polyscft_cli.studies.workers.tasks import TaskOutcome

Attempt = tuple[Point, Start, State | None]
"""Where to try which start, and the state that it is made from."""

_RIVALS = 2
"""So many of the lowest states at each end are followed to a point near a transition."""
_CLOSE = 1e-3
"""There, a state gets a full run if its coarse F is this close to the lowest."""
_MOST_COPIES = 2
"""Once so many twins of a state have had a full run in vain, the rest get none."""


class Search:
    def __init__(self, grid: PointGrid, study: Study) -> None:
        self.grid, self.study = grid, study
        self._id = os.urandom(8).hex()
        self.links: list[Link] = []
        self.failures: dict[tuple[Point, str], TaskOutcome] = {}
        self.evaluations = 0
        """Of the chain equations, in screening."""
        self._followed: set[tuple[State, Point]] = set()
        """To a neighbour, or by its mirror images to its own point."""

    def run(self, points: Sequence[Point], is_partial: bool) -> None:
        """If `is_partial`, it only screens the starts of these points. Raises `Interrupted`."""
        is_going = not is_partial
        self._explore(points)
        while is_going:
            attempts = list(self._mirrored()) or list(self._neighbours())
            is_going = self._screen(attempts) or self._converge() or self._narrow()

    def _explore(self, points: Sequence[Point]) -> None:
        """Two thirds of the starts are fresh, and the rest change the best states so far."""
        settings = _settings(points[0])
        moves = settings.starts // 3
        given = [Start(NAMED, name=name) for name in settings.named]
        given += [Start(INITIAL)] * (points[0].member.config.initial.pattern != "random")
        fresh = fresh_starts(spec_of(points[0].member.config), settings.starts - moves)
        # The earlier a state is known, the sooner the starts that near it are dropped.
        for starts in (given + fresh[:3], fresh[3:9], fresh[9:]):
            self._screen([(point, start, None) for point in points for start in starts])
        for numbers in (range(moves // 2), range(moves // 2, moves)):
            self._screen([each for point in points for each in _moves(point, numbers)])

    def transitions(self) -> list[Transition]:
        joined = branches(self.grid.all_points(), self.links)
        return [each for edge in self.grid.edges for each in transitions(edge, joined)]

    def _kept(self, point: Point) -> list[State]:
        """The lowest few, those that the user named, and those that are a neighbour's lowest."""
        rivals = {b.resolved for a, b in self.links if b.point is point and _is_lowest(a.resolved)}
        states, count = point.distinct(), max(_settings(point).keep, len(_near_lowest(point)))
        if point.is_inserted:
            count = len(_near_lowest(point, _CLOSE))
        return [s for i, s in enumerate(states) if i < count or s.name or s.run or s in rivals]

    def _mirrored(self) -> Iterator[Attempt]:
        """A weak field, or a container that is nearly symmetric, may favour a mirror image."""
        for point in self.grid.points:
            for state in _near_lowest(point) if _settings(point).starts else ():
                if self._is_first_visit(state, point):
                    starts = mirror_images(
                        spec_of(point.member.config), state.record, len(state.sides)
                    )
                    yield from ((point, start, state) for start in starts)

    def _is_first_visit(self, state: State, target: Point) -> bool:
        if any((copy, target) in self._followed for copy in state.copies):
            return False
        self._followed.add((state, target))
        return True

    def _neighbours(self) -> Iterator[Attempt]:
        for edge in self.grid.edges:
            ends = edge.points[0], edge.points[-1]
            pairs = [ends, ends[::-1]] if len(edge.points) == 2 else []
            for source, target in pairs:
                yield from self._follow(self._kept(source), target)
        for each in self.transitions():
            yield from self._follow([each.before], each.after.point)
            yield from self._follow([each.after], each.before.point)

    def _follow(self, states: Sequence[State], target: Point) -> Iterator[Attempt]:
        for state in states:
            if self._is_first_visit(state, target):
                yield target, Start(FOLLOW, parent=state.record), state

    def _narrow(self) -> bool:
        """Insert a point at each transition whose place is not yet known well enough."""
        attempts: list[Attempt] = []
        joined = branches(self.grid.all_points(), self.links)
        for each in self.transitions():
            place = each.next_place(_settings(each.before.point).precision)
            if place is not None and place not in map(each.edge.place, each.edge.points):
                point = self.grid.insert(each.edge, place)
                self.study.directory.prepare_point(point.member)
                ends = each.before.point, each.after.point
                # Of each branch, the state at the nearer end.
                rivals = {
                    joined[state][0]: state
                    for end in sorted(ends, key=lambda end: -abs(each.edge.place(end) - place))
                    for state in end.ranked()[:_RIVALS]
                }
                attempts += self._follow(list(rivals.values()), point)
        return self._screen(attempts)

    def _screen(self, attempts: Sequence[Attempt]) -> bool:
        trials = [self._trial(*attempt) for attempt in attempts]
        found = self.study.records(trials, _announcement)
        for (point, start, parent), record in zip(attempts, found, strict=True):
            if isinstance(record, TaskOutcome):
                self.failures[point, record.message] = record
            else:
                self._take(point, start, parent, record)
        return bool(attempts)

    def _take(self, point: Point, start: Start, parent: State | None, record: Record) -> None:
        summary = json.loads(record["summary"])
        self.evaluations += summary["evaluations"]
        if state := point.add(record, parent):
            state.start_name = state.start_name or start.name
            if start.kind in (NAMED, INITIAL):
                own = _settings(point).named[start.name] if start.name else None
                state.given_starts.append(own or point.member.config.initial)
            if parent and start.kind == FOLLOW and not summary["has_jumped"]:
                is_alike = parent.signature.euler == record["euler"]
                if is_alike or keeps_topology(parent.record, record):
                    self.links.append((parent, state))

    def _trial(self, point: Point, start: Start, parent: State | None) -> Trial:
        member, label = point.member, f"{start.kind}-{start.number}"
        if start.parent:
            label += f"-{resuming.fields_checksum(start.parent):08x}"
        elif start.name:
            given = replace(member.config, initial=_settings(point).named[start.name])
            own = plain(given.initial)
            content = own, resuming.checksums(given, None), *attachments_in(own).values()
            label += f"-{_checksum(json.dumps(content)):08x}"
        seed = member.config.initial.seed, _checksum(member.name), _checksum(label)
        lowest = min((state.screened_energy for state in point.states), default=0)
        recognisable = _recognisable(point, start, parent, lowest)
        known = [(state.screened_energy, state.signature) for state in recognisable]
        file = member.directory and member.directory.absolute() / STARTS / f"{label}.h5"
        config, hardware = config_to_dict(member.config), self.study.controls.hardware
        return Trial(file, config, member.in_memory, start, seed, known, lowest, hardware, self._id)

    def _converge(self) -> bool:
        points = self.grid.all_points()
        states = [state for point in points for state in self._kept(point) if not state.run]
        states = states or [state for point in points for state in _doubtful_twins(point)]
        converge(states, self.study)
        return bool(states)


def _settings(point: Point) -> SearchSection:
    return point.member.config.search or SearchSection()


def _is_lowest(state: State) -> bool:
    return state is (state.point.ranked() or state.point.distinct())[0]


def _near_lowest(point: Point, margin: float = SAME_ENERGY) -> list[State]:
    """Those that the error of the coarse F could hide as the lowest."""
    states = point.distinct()
    return [s for s in states if s.screened_energy < states[0].screened_energy + margin]


def _recognisable(point: Point, start: Start, parent: State | None, lowest: float) -> list[State]:
    """The states near which a start may be cut short.

    What may be the lowest, here or at a neighbour, must settle to be told from its twins. But once
    as many have arrived as could get a full run, only mirror images and the user's starts do.
    """
    if parent and start.kind == FOLLOW and parent in _near_lowest(parent.point, _CLOSE):
        return []
    is_by_chance = start.kind in (*FRESH, *MOVES, FOLLOW)
    return [
        state
        for state in point.states
        if state.screened_energy > lowest + _CLOSE
        or (is_by_chance and sum(len(twin.arrivals) for twin in state.twins) > _MOST_COPIES)
    ]


def _doubtful_twins(point: Point) -> Iterator[State]:
    """Those that the user named, and of each look the next that may yet be the lowest."""
    for twins in (state.twins for state in point.states if state is state.twins[0]):
        left = sorted((s for s in twins if not s.is_tried), key=lambda s: s.screened_energy)
        if named := [state for state in left if state.start_name]:
            yield from named
        elif left and len(set(twins) - {*left, *point.ranked()}) < _MOST_COPIES:
            ceiling = point.distinct()[0].screened_energy + SAME_ENERGY
            near = (s for s in left if s.screened_energy < ceiling)
            yield from [s for s in near if not _is_only_larger(s)][:1]


def _is_only_larger(state: State) -> bool:
    """Whether a box with fewer periods holds a twin that is no higher."""
    smaller = filter(state.has_more_periods, state.twins)
    return any(twin.screened_energy <= state.screened_energy for twin in smaller)


def _moves(point: Point, numbers: range) -> Iterator[Attempt]:
    """Two in three change the lowest state, and the third the next."""
    best = point.distinct()[:2]
    for number in numbers if best else ():
        parent = best[-1] if number % 3 == 2 else best[0]
        yield point, Start(MOVES[number % len(MOVES)], number, parent=parent.record), parent


def _announcement(trials: list[Trial]) -> str:
    kinds = ", ".join(dict.fromkeys(trial.start.kind for trial in trials))
    return f"Screening {len(trials)} start(s): {kinds}"


def _checksum(text: str) -> int:
    return zlib.crc32(text.encode(errors="backslashreplace"))
