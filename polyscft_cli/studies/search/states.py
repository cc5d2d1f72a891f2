"""The points of a search, the states found at each, and the branches that join them."""

import json
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import cast

from polyscft_cli.arrays import Record
from polyscft_cli.config.schema.sections import InitialSection
from polyscft_cli.morphology.sameness import Fingerprint, energy_error, fractions_of, hold_the_same
from polyscft_cli.morphology.signature import SAME_SPECTRUM, Signature
from polyscft_cli.results.summary import Summary, potential
from polyscft_cli.studies.members import Member
from polyscft_cli.studies.search.screening import SAME_ENERGY

_FEWER_PERIODS = 0.8
"""A copy whose box is below this share of another's holds fewer periods of the pattern."""
_SETTLED_ENERGY = 1e-6
"""Screening leaves so much of F. No full run claims a smaller error."""


@dataclass(eq=False)
class State:
    """One local minimum at one point, as the first start to reach it left it."""

    point: "Point"
    record: Record
    signature: Signature
    ancestors: frozenset["State"] = frozenset()
    """The states through which it was first reached."""
    twins: list["State"] = field(default_factory=list)
    """The states that look like it, itself included, and differ a little in their coarse F.

    They may be copies that lie differently on the cells, or mirror images that a weak field tells
    apart. One without a full run counts as the nearest in F that has one, or as the lowest.
    """
    arrivals: list[frozenset["State"]] = field(default_factory=list)
    """For each start that reached it, the states through which that came."""
    start_name: str | None = None
    """That of the user's start that reached it."""
    given_starts: list[InitialSection] = field(default_factory=list)
    """All the user's starts that reached it, named or not."""
    run: Member | None = None
    summary: Summary = field(default_factory=Summary)
    """Of the full run, once there is one."""
    fingerprint: Fingerprint | None = None
    """Of that run, if it converged."""
    same_as: "State | None" = None
    """Where the full run showed it to belong."""
    has_slid: bool = False
    """Whether that is another pattern, so that this one was no minimum."""

    def __post_init__(self) -> None:
        summary = json.loads(self.record["summary"])
        self.screened_energy: float = potential(summary)
        self.fractions = fractions_of(summary)
        self.sides: list[float] = summary["size"]
        self.feels_field = bool(summary["energy_parts"]["wall"])
        self.twins = self.twins or [self]

    @property
    def is_tried(self) -> bool:
        return bool(self.run or self.same_as)

    @property
    def _proxy(self) -> "State":
        """The next on the way to `resolved`. A box of one period is cheaper to go on with."""
        if self.is_tried:
            return self.same_as or self
        smallest = min(self.twins, key=lambda twin: math.prod(twin.sides))
        small = (twin for twin in self.twins if not twin.has_more_periods(smallest))
        lowest = min(small, key=lambda twin: twin.screened_energy)
        choices = [lowest, *(twin for twin in self.twins if twin.is_tried)]
        return min(choices, key=lambda twin: abs(twin.screened_energy - self.screened_energy))

    @property
    def resolved(self) -> "State":
        """The state under which it is listed."""
        return self if (proxy := self._proxy) is self else proxy.resolved

    @property
    def is_minimum(self) -> bool:
        """False if the way to `resolved` leads to another pattern."""
        return not self.has_slid and ((proxy := self._proxy) is self or proxy.is_minimum)

    @property
    def copies(self) -> list["State"]:
        """Those that it stands for, itself included."""
        return [each for each in self.point.states if each.resolved is self and each.is_minimum]

    @property
    def name(self) -> str | None:
        return next((each.start_name for each in self.copies if each.start_name), None)

    @property
    def found(self) -> int:
        """A start that came from this very state has not found it."""
        ways = (way for s in self.point.states if s.resolved is self for way in s.arrivals)
        return sum(all(each.resolved is not self for each in way) for way in ways)

    @property
    def converged(self) -> bool:
        return self.summary.get("status") == "converged"

    @property
    def energy(self) -> float:
        """F of its full run, which has converged; in an open system, the grand potential."""
        return cast(float, potential(self.summary))

    @property
    def error(self) -> float:
        """Of `energy`."""
        return energy_error(self.summary["error_estimate"])

    def has_more_periods(self, twin: "State") -> bool:
        """A box that relaxes may hold the pattern several times."""
        return math.prod(twin.sides) < _FEWER_PERIODS * math.prod(self.sides)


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
        states = (state for state in self.states if state.resolved is state)
        return sorted(states, key=lambda state: state.screened_energy)

    def ranked(self) -> list[State]:
        """Those whose full run converged, the lowest first."""
        states = (state for state in self.states if state.converged and not state.same_as)
        return sorted(states, key=lambda state: state.energy)

    def add(self, record: Record, parent: State | None) -> State | None:
        """The state that a start reached, which may be a new one; None if it did not settle."""
        self.starts += 1
        if "spectrum" not in record:
            self.unsettled += 1
            return None
        ancestors = parent.ancestors | {parent} if parent else frozenset()
        new = State(self, record, Signature(record["spectrum"], record["euler"]), ancestors)
        alike = (each for each in self.states if each is each.twins[0] and _look_alike(each, new))
        twins = min(alike, key=lambda s: s.signature.distance(new.signature), default=new).twins
        # One that was cut short tells nothing of the small differences between twins.
        slack = SAME_ENERGY if record.get("known") else _SETTLED_ENERGY
        copies = (twin for twin in twins if _is_copy(twin, new, slack))
        state = min(copies, key=lambda s: abs(s.screened_energy - new.screened_energy), default=new)
        if state is new:
            twins += [new] * (new not in twins)
            new.twins = twins
            self.states.append(new)
        state.arrivals.append(ancestors)
        return state


def _look_alike(first: State, second: State) -> bool:
    """Boxes of different sizes have unlike cells, whose errors in F do not cancel."""
    allowed = SAME_ENERGY * (2 if _differ_in_periods(first, second) else 1)
    is_level = abs(first.screened_energy - second.screened_energy) < allowed
    is_level &= hold_the_same(first.fractions, second.fractions)
    return is_level and first.signature.distance(second.signature) < SAME_SPECTRUM


def _is_copy(first: State, second: State, slack: float) -> bool:
    is_level = abs(first.screened_energy - second.screened_energy) < slack
    return is_level and not _differ_in_periods(first, second)


def _differ_in_periods(first: State, second: State) -> bool:
    return first.has_more_periods(second) or second.has_more_periods(first)


Link = tuple[State, State]
"""A state, and the same pattern at a neighbouring point, as reached from the first."""


def branches(points: Sequence[Point], links: Sequence[Link]) -> dict[State, list[State]]:
    """The branch of each state: all that links join, with at most one state at any point."""
    members = {state: [state] for point in points for state in point.distinct()}
    pairs = [(a.resolved, b.resolved) for a, b in links if a.is_minimum and b.is_minimum]
    present = set(pairs)
    # A state that has ended may still resemble where it went, but no link leads back to it.
    # Round a cusp not all links can hold, and one between lowest states would leave a boundary.
    lowest = {state for point in points for state in point.ranked()[:1]}
    mutual = {pair for pair in pairs if pair[::-1] in present or _loses_fields(*pair)}
    pairs.sort(key=lambda pair: (pair not in mutual, not lowest.issuperset(pair)))
    # Near the onset of order, what is left of a start's noise can hide that disorder is one state.
    disordered = [s for point in points for s in point.ranked() if s.summary["uniform"]]
    alike = [
        (a, b)
        for a in disordered[:1]
        for b in disordered
        if hold_the_same(a.fractions, b.fractions)
    ]
    for first, second in [*alike, *pairs]:
        joined = members[first] + members[second]
        if len({state.point for state in joined}) == len(joined) and not _spans_onset(joined):
            members.update(dict.fromkeys(joined, joined))
    return members


def _loses_fields(first: State, second: State) -> bool:
    """Mirror images that a field tells apart are one state without it, which leads back to one."""
    return first.feels_field and not second.feels_field


def _spans_onset(states: Sequence[State]) -> bool:
    """Whether they hold disorder and a pattern that no field has induced.

    Just above the onset of order, a pattern is so weak that a link may lead to it from disorder.
    """
    known = [state for state in states if state.converged]
    if not any(state.summary["uniform"] for state in known):
        return False
    patterns = (state for state in known if not state.summary["uniform"])
    return any(not (each.feels_field or each.point.member.config.grafts()) for each in patterns)


def unique_names(proposed: Sequence[str]) -> Iterator[str]:
    """With a number after the second and later of the same name."""
    seen, taken = Counter[str](), set(proposed)
    for name in proposed:
        seen[name] += 1
        while seen[name] > 1 and f"{name} ({seen[name]})" in taken:
            seen[name] += 1
        yield name if seen[name] == 1 else f"{name} ({seen[name]})"
