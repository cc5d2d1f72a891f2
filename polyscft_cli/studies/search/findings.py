"""What a search has found: the rows of its tables, the names of its branches, and its doubts."""

from collections.abc import Iterator

from polyscft_cli.frozen import frozen
from polyscft_cli.results.result import Solution
from polyscft_cli.results.summary import is_success
from polyscft_cli.results.warnings import Code, Doubt, warning
from polyscft_cli.studies.search.search import Search
from polyscft_cli.studies.search.states import Point, State, branches, unique_names
from polyscft_cli.studies.search.tables import StateTable
from polyscft_cli.studies.table import Row, container_columns, warnings_column


@frozen(eq=False)
class Findings:
    keys: list[str]
    rows: dict[State, Row]
    """Of every state that had a full run, at the inserted points too."""
    examples: dict[str, Solution]
    """A state of each branch, by its name. Those that are the lowest somewhere come first."""
    transitions: list[Row]
    warnings: list[Doubt]
    costs: dict[str, int]

    @classmethod
    def of(cls, search: Search) -> "Findings":
        points, keys = search.grid.all_points(), search.grid.keys
        names, examples = _named_branches(search)
        rows = {s: _row(s, names[s]) for point in points for s in _listed(point)}
        transitions = [
            each.before.point.member.values
            | {each.edge.key: each.place, "from": names[each.before], "to": names[each.after]}
            | {"uncertainty": each.uncertainty, "along": each.edge.key}
            | {"kind": "crossing" if each.is_crossing else "limit"}
            for each in search.transitions()
        ]
        runs = [state.run for point in points for state in point.states if state.run]
        warnings = [*_doubts(search, names), *search.study.warnings(runs)]
        costs = {
            "starts": sum(point.starts for point in points),
            "screening_evaluations": search.evaluations,
            "runs": len(runs),
            "run_evaluations": sum(search.study.summary(run).get("evaluations", 0) for run in runs),
        }
        return cls(keys, rows, examples, transitions, warnings, costs)

    @property
    def table(self) -> StateTable:
        """Of the user's own points."""
        return StateTable(
            self.keys, [row for s, row in self.rows.items() if not s.point.is_inserted]
        )


def _listed(point: Point) -> list[State]:
    """Those whose full run has begun: the converged by rising F, and then the rest."""
    rest = [state for state in point.distinct() if state.summary and not state.converged]
    return point.ranked() + rest


def _row(state: State, branch: str) -> Row:
    summary, point = state.summary, state.point
    return point.member.values | {
        "branch": branch,
        "free_energy": summary.get("free_energy"),
        "error_estimate": summary.get("error_estimate"),
        "lowest": point.ranked()[:1] == [state],
        "found": state.found,
        "status": summary["status"],
        "stable": stability["stable"] if (stability := summary.get("stability")) else None,
        **warnings_column(summary),
        "directory": state.run and state.run.name,
        **container_columns(summary),
    }


def _named_branches(search: Search) -> tuple[dict[State, str], dict[str, Solution]]:
    """A branch has the name of the user's start that reached it, or else that of its pattern."""
    from polyscft_cli.analysis.measure import MeasuredPattern, distinct_names

    points = search.grid.all_points()
    joined = branches(points, search.links)
    ranks = {state: rank for point in points for rank, state in enumerate(_listed(point))}
    firsts: dict[State, State] = {}
    # Where no field acts, a state may be the mirror image of the rest of its branch.
    for state in sorted(ranks, key=lambda s: (not s.converged, ranks[s], not s.feels_field)):
        firsts.setdefault(joined[state][0], state)
    given, solutions = [], []
    for state in firsts.values():
        record = search.study.record(state.run) if state.run and state.converged else state.record
        solutions.append(Solution.from_record(record))
        given.append(next((each.name for each in joined[state] if each.name), None))
    unnamed = (
        MeasuredPattern.of(each) for each, name in zip(solutions, given, strict=True) if not name
    )
    found = iter(distinct_names(unnamed))
    names = dict(zip(firsts, unique_names([name or next(found) for name in given]), strict=True))
    examples = dict(zip(names.values(), solutions, strict=True))
    return {state: names[joined[state][0]] for state in ranks}, examples


def _doubts(search: Search, names: dict[State, str]) -> Iterator[Doubt]:
    for point in search.grid.points:
        place = f"at {point.member.name}: " if point.member.values else ""
        yield from (warning(code, place + message) for code, message in _doubts_at(point, names))
    for point, message in search.failures:
        place = f"at {point.member.name}: " if point.member.values else ""
        yield warning("failed", f"{place}a start failed: {message}")


def _doubts_at(point: Point, names: dict[State, str]) -> Iterator[tuple[Code, str]]:
    more, ranked = "Raise search.starts, or try another initial.seed.", point.ranked()
    if point.unsettled > point.starts / 2:
        remedy = "Try one of them with `polyscft run`, which will say why."
        yield "unsettled", f"{point.unsettled} of {point.starts} starts did not settle. {remedy}"
    if not ranked:
        return
    lowest = ranked[0]
    if lowest.found <= 1:
        cause = f"the lowest state, {names[lowest]}, was found only once"
        yield "found_once", f"{cause}, so a lower one may well have been missed. {more}"
    for other in ranked[1:2]:
        gap, errors = other.energy - lowest.energy, [s.error for s in ranked[:2]]
        if gap <= sum(errors):
            cause = f"{names[lowest]} and {names[other]} differ by {gap:.1e} in F"
            remedy = "Set a smaller adapt.tolerance to tell which is lower."
            yield "within_errors", f"{cause}, which is within their errors. {remedy}"
    for state in _listed(point):
        if not is_success(state.summary) and state.screened_energy < lowest.screened_energy:
            cause = f"{names[state]} may lie below {names[lowest]}, but its run is not complete"
            yield "lower_unconverged", f"{cause} ({state.summary['status']})."
