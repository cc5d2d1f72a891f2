"""The points of a search, the states found at each, and the branches that join them."""

import json
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from polyscft_cli.arrays import Record
from polyscft_cli.simulation.result import Summary
from polyscft_cli.studies.search.screening import SAME_ENERGY, SAME_SPECTRUM
from polyscft_cli.studies.search.signature import Signature
from polyscft_cli.studies.sweep_members import Member

_FEWER_PERIODS = 0.8
"""A copy whose box is below this share of another's holds fewer periods of the pattern."""


@dataclass(eq=False)
class State:
    """One local minimum at one point, as the first start to reach it left it."""

    point: "Point"
    record: Record
    signature: Signature
    ancestors: frozenset["State"] = frozenset()
    """The states through which it was first reached."""
    found: int = 0
    name: str | None = None
    """That of the user's start that reached it."""
    run: Member | None = None
    summary: Summary = field(default_factory=dict)
    """Of the full run, once there is one."""
    final_signature: Signature | None = None
    same_as: "State | None" = None
    """Where the full run showed it to belong."""
    has_slid: bool = False
    """Whether that is another pattern, so that this one was no minimum."""

    def __post_init__(self) -> None:
        summary = json.loads(self.record["summary"])
        self.screened_energy: float = summary["free_energy"]
        self.box_volume: float = math.prod(summary["size"])

    @property
    def resolved(self) -> "State":
        return self.same_as.resolved if self.same_as else self

    @property
    def converged(self) -> bool:
        return self.summary.get("status") == "converged"

    @property
    def energy(self) -> float:
        return self.summary["free_energy"]

    def prefer_smaller(self, copy: "State") -> None:
        """A box that relaxes may hold the pattern several times. One period is cheaper to go on."""
        if copy.box_volume < _FEWER_PERIODS * self.box_volume and not (self.run or self.same_as):
            self.record, self.signature = copy.record, copy.signature
            self.screened_energy, self.box_volume = copy.screened_energy, copy.box_volume

    def merge_into(self, other: "State", has_slid: bool) -> None:
        self.same_as, self.has_slid = other, has_slid
        other.found += 0 if other in self.ancestors else self.found
        other.name = other.name or (None if has_slid else self.name)


@dataclass(eq=False)
class Point:
    member: Member
    is_inserted: bool = False
    """If so, it lies between two of the user's points, and serves to locate a transition."""
    states: list[State] = field(default_factory=list)
    starts: int = 0
    unsettled: int = 0

    def distinct(self) -> list[State]:
        """By their F on the coarse discretisation."""
        states = (state for state in self.states if not state.same_as)
        return sorted(states, key=lambda state: state.screened_energy)

    def ranked(self) -> list[State]:
        """Those whose full run converged, the lowest first."""
        states = (state for state in self.distinct() if state.converged)
        return sorted(states, key=lambda state: state.energy)

    def add(self, record: Record, parent: State | None) -> State | None:
        """The state that a start reached, which may be a new one; None if it did not settle."""
        self.starts += 1
        if "spectrum" not in record:
            self.unsettled += 1
            return None
        ancestors = parent.ancestors | {parent} if parent else frozenset()
        new = State(self, record, Signature(record["spectrum"], record["euler"]), ancestors)
        copies = (state for state in self.states if _is_copy(state, new))
        state = min(copies, key=lambda state: state.signature.distance(new.signature), default=new)
        if state is new:
            self.states.append(new)
        state.prefer_smaller(new)
        # A start that came from this very state has not found it.
        state.resolved.found += all(each.resolved is not state.resolved for each in ancestors)
        return state


def _is_copy(first: State, second: State) -> bool:
    """Boxes of different sizes have unlike cells, whose errors in F do not cancel."""
    smaller, larger = sorted([first.box_volume, second.box_volume])
    allowed = SAME_ENERGY * (2 if smaller < _FEWER_PERIODS * larger else 1)
    is_level = abs(first.screened_energy - second.screened_energy) < allowed
    return is_level and first.signature.distance(second.signature) < SAME_SPECTRUM


Link = tuple[State, State]
"""A state, and the same pattern at a neighbouring point, as reached from the first."""


def branches(points: Sequence[Point], links: Sequence[Link]) -> dict[State, list[State]]:
    """The branch of each state: all that links join, with at most one state at any point."""
    members = {state: [state] for point in points for state in point.distinct()}
    pairs = [(a.resolved, b.resolved) for a, b in links if not (a.has_slid or b.has_slid)]
    present = set(pairs)
    # A state that has ended may still resemble where it went, but no link leads back to it.
    pairs.sort(key=lambda pair: pair[::-1] not in present)
    # Near the onset of order, what is left of a start's noise can hide that disorder is one state.
    disordered = [s for point in points for s in point.ranked() if s.summary["uniform"]]
    for first, second in [*((disordered[0], other) for other in disordered), *pairs]:
        joined = members[first] + members[second]
        if len({state.point for state in joined}) == len(joined) and not _spans_onset(joined):
            members.update(dict.fromkeys(joined, joined))
    return members


def _spans_onset(states: Sequence[State]) -> bool:
    """Whether they hold disorder and a pattern that no field has induced.

    Just above the onset of order, a pattern is so weak that a link may lead to it from disorder.
    """
    known = [state for state in states if state.converged]
    if not any(state.summary["uniform"] for state in known):
        return False
    configs = (state.point.member.config for state in known if not state.summary["uniform"])
    return any(not (config.external or config.active_walls()) for config in configs)


def unique_names(proposed: Sequence[str]) -> Iterator[str]:
    """With a number after the second and later of the same name."""
    seen, taken = Counter[str](), set(proposed)
    for name in proposed:
        seen[name] += 1
        while seen[name] > 1 and f"{name} ({seen[name]})" in taken:
            seen[name] += 1
        yield name if seen[name] == 1 else f"{name} ({seen[name]})"
