"""The course of a search. Results are taken in a fixed order, and each may call for more work.

Screened starts and full runs are kept in files, so a search that is run again repeats its steps
from those, and comes to the same end whatever interrupted it and however many workers it has.
"""

import json
import os
import zlib
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial

from polyscft_cli.arrays import Record
from polyscft_cli.config.conversion import spec_of
from polyscft_cli.config.loading import config_to_dict
from polyscft_cli.config.schema.attachments import attachments_in
from polyscft_cli.config.schema.search import SearchSection
from polyscft_cli.config.schema.section import plain
from polyscft_cli.jobs import resuming
from polyscft_cli.jobs.signals import Interrupted
from polyscft_cli.studies.directory import STARTS
from polyscft_cli.studies.pipeline import Pipeline
from polyscft_cli.studies.search.full_runs import congruent_twin, full_run, summary_of, take_run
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
        self._links_to = defaultdict[Point, list[Link]](list)
        self.failures: dict[tuple[Point, str], TaskOutcome] = {}
        self.evaluations = 0
        """Of the chain equations, in screening."""
        self._followed: set[tuple[State, Point]] = set()
        """To a neighbour, or by its mirror images to its own point."""
        self._pipeline = Pipeline(study)
        self._outstanding = Counter[Point]()
        self._batches: dict[Point, Iterator[list[Attempt]]] = {}
        """The starts that are yet to be tried at each point, until the last has been taken."""
        self._has_led: set[tuple[Point, Point]] = set()
        """Each point whose states have been followed to a neighbour, with that neighbour."""

    def run(self, points: Sequence[Point], is_partial: bool) -> None:
        """If `is_partial`, it only screens the starts of these points. Raises `Interrupted`."""
        self._batches = {point: _batches(point) for point in points}
        for point in points:
            self._explore(point)
        try:
            self._pipeline.run((lambda: None) if is_partial else self._plan)
        except Interrupted:
            for state in (state for point in self.grid.all_points() for state in point.states):
                if state.run and not state.summary:
                    state.summary = summary_of(state.run, self.study)
            raise

    def _explore(self, point: Point) -> None:
        """A batch does not wait for the last start of the one before, once a state is known."""
        while self._outstanding[point] <= bool(point.states) and point in self._batches:
            if (batch := next(self._batches[point], None)) is not None:
                self._screen(batch)
            elif self._outstanding[point]:
                return
            else:
                del self._batches[point]

    def _plan(self) -> None:
        """Each kind of work is asked for only where those before it have nothing to wait for."""
        self._screen(self._mirrored())
        self._screen(self._neighbours())
        self._converge()
        self._narrow()

    def _is_idle(self, point: Point) -> bool:
        return not self._outstanding[point]

    def _settled_transitions(self) -> list[Transition]:
        """Those that no outstanding result lies within."""
        return [each for each in self.transitions() if all(map(self._is_idle, each.span))]

    def transitions(self) -> list[Transition]:
        joined = branches(self.grid.all_points(), self.links)
        return [each for edge in self.grid.edges for each in transitions(edge, joined)]

    def _kept(self, point: Point) -> list[State]:
        """The lowest few, those that the user named, and those that are a neighbour's lowest."""
        rivals = {b.resolved for a, b in self._links_to[point] if _is_lowest(a.resolved)}
        states, count = point.distinct(), max(_settings(point).keep, len(_near_lowest(point)))
        if point.is_inserted:
            count = len(_near_lowest(point, _CLOSE))
        return [s for i, s in enumerate(states) if i < count or s.name or s.run or s in rivals]

    def _mirrored(self) -> Iterator[Attempt]:
        """A weak field, or a container that is nearly symmetric, may favour a mirror image."""
        for point in filter(self._is_idle, self.grid.points):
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
        for source in filter(self._is_idle, self.grid.points):
            explored = [each for each in self.grid.neighbours[source] if each not in self._batches]
            for target in explored:
                yield from self._follow(self._kept(source), target)
                self._has_led.add((source, target))
        for each in self._settled_transitions():
            yield from self._follow([each.before], each.after.point)
            yield from self._follow([each.after], each.before.point)

    def _follow(self, states: Sequence[State], target: Point) -> Iterator[Attempt]:
        for state in states:
            if self._is_first_visit(state, target):
                yield target, Start(FOLLOW, parent=state.record), state

    def _narrow(self) -> None:
        """Insert a point at each transition whose place is not yet known well enough."""
        attempts: list[Attempt] = []
        joined = branches(self.grid.all_points(), self.links)
        for each in self._settled_transitions():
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
        self._screen(attempts)

    def _screen(self, attempts: Iterable[Attempt]) -> None:
        kinds = []
        for point, start, parent in list(attempts):
            self._outstanding[point] += 1
            take = partial(self._take_trial, point, start, parent)
            if self._pipeline.ask_record(self._trial(point, start, parent), take):
                kinds.append(start.kind)
        if kinds:
            note = f"Screening {len(kinds)} start(s): {', '.join(dict.fromkeys(kinds))}"
            self.study.controls.display.note(note)

    def _take_trial(
        self, point: Point, start: Start, parent: State | None, found: Record | TaskOutcome
    ) -> None:
        self._outstanding[point] -= 1
        if isinstance(found, TaskOutcome):
            self.failures[point, found.message] = found
        else:
            self._take(point, start, parent, found)
        self._explore(point)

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
                    self._links_to[point].append((parent, state))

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

    def _converge(self) -> None:
        """A point waits for its neighbours' states, which may be lower than its own."""
        for point in filter(self._is_idle, self.grid.all_points()):
            if all((each, point) in self._has_led for each in self.grid.neighbours.get(point, ())):
                while self._is_idle(point) and (states := self._untried(point)):
                    for state in states:
                        self._try(state)

    def _untried(self, point: Point) -> list[State]:
        return [state for state in self._kept(point) if not state.run] or [*_doubtful_twins(point)]

    def _try(self, state: State) -> None:
        if twin := congruent_twin(state):
            state.same_as = twin
        else:
            state.run = full_run(state)
            self._outstanding[state.point] += 1
            self._pipeline.ask_run(state.run, partial(self._take_run, state))

    def _take_run(self, state: State) -> None:
        self._outstanding[state.point] -= 1
        take_run(state, self.study)


def _batches(point: Point) -> Iterator[list[Attempt]]:
    """Two thirds of the starts are fresh, and the rest change the best states so far."""
    settings = _settings(point)
    moves = settings.starts // 3
    given = [Start(NAMED, name=name) for name in settings.named]
    given += [Start(INITIAL)] * (point.member.config.initial.pattern != "random")
    fresh = fresh_starts(spec_of(point.member.config), settings.starts - moves)
    # The earlier a state is known, the sooner the starts that near it are dropped.
    for starts in (given + fresh[:3], fresh[3:9], fresh[9:]):
        yield [(point, start, None) for start in starts]
    for numbers in (range(moves // 2), range(moves // 2, moves)):
        yield list(_moves(point, numbers))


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


def _checksum(text: str) -> int:
    return zlib.crc32(text.encode(errors="backslashreplace"))
