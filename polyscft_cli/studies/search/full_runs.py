"""Converge screened states with the user's numerics, each as a member of a sweep."""

import json
from dataclasses import replace
from pathlib import PurePosixPath

from polyscft_cli.arrays import Record
from polyscft_cli.config.conversion import keeps_symmetry, spec_of
from polyscft_cli.config.loading import with_values
from polyscft_cli.config.schema.sections import InitialSection
from polyscft_cli.jobs.inputs import memory_path
from polyscft_cli.model.congruence import Pattern, are_congruent
from polyscft_cli.morphology.sameness import Fingerprint, is_same_state
from polyscft_cli.morphology.signature import SAME_SPECTRUM
from polyscft_cli.results.result import RunResult, Solution
from polyscft_cli.results.summary import Summary
from polyscft_cli.studies.directory import RUN_PREFIX
from polyscft_cli.studies.members import Member
from polyscft_cli.studies.search.screening import differ, relaxed_sides, signature_of
from polyscft_cli.studies.search.states import State
from polyscft_cli.studies.study import Study
from polyscft_cli.studies.workers.tasks import ERRORS


def summary_of(member: Member, study: Study) -> Summary:
    has_failed = member.name in study.outcomes and study.outcomes[member.name].status in ERRORS
    return {"status": "failed"} if has_failed else study.summary(member)


def take_run(state: State, study: Study) -> None:
    """Note what its full run has shown."""
    assert state.run
    state.summary = summary_of(state.run, study)
    if state.converged:
        _identify(state, study.record(state.run))


def congruent_twin(state: State) -> State | None:
    """One that has had its full run, and of which this is a mere copy."""
    for twin in () if any(copy.given_starts for copy in state.copies) else state.twins:
        if twin.run and twin.converged and not twin.summary["symmetry_kept"]:
            spec = spec_of(state.point.member.config)
            if are_congruent(spec, _pattern(twin), _pattern(state)):
                return twin
    return None


def _pattern(state: State) -> Pattern:
    solution = Solution.from_record(state.record)
    return solution.discretization, solution.unknowns(solution.density.values())


def full_run(state: State) -> Member:
    number = sum(bool(other.run) for other in state.point.states)
    member, name, start = state.point.member, f"{RUN_PREFIX}{number}", memory_path(state.record)
    sides = relaxed_sides(member.config, json.loads(state.record["summary"]).get("size"))
    initial = {"from": start, "seed": member.config.initial.seed}
    config = with_values(member.config, {"search": None, "initial": initial} | sides)
    if (is_kept := _keeps_symmetry(state)) != keeps_symmetry(config):
        config = with_values(config, {"initial.keep_symmetry": is_kept})
    return replace(
        member,
        name=str(PurePosixPath(member.name, name)),
        config=config,
        directory=member.directory and member.directory / name,
        in_memory={**member.in_memory, start: state.record},
    )


def _keeps_symmetry(state: State) -> bool:
    """Only if the user asked for that. A check of stability is no reason to list a saddle."""
    config = with_values(state.point.member.config, {"iteration.check_stability": False})
    starts = [start for copy in state.copies for start in copy.given_starts]
    starts.append(InitialSection(keep_symmetry=config.initial.keep_symmetry))
    return any(keeps_symmetry(replace(config, initial=start)) for start in starts)


def _identify(state: State, record: Record) -> None:
    """The full run may have slid on from a saddle or a plateau, or be a copy of another state."""
    signature = signature_of(solution := Solution.from_record(record))
    # Finer cells change a signature a little, and a turn moves the pattern. A slide does both.
    change = signature.distance(state.signature) / SAME_SPECTRUM
    if change > 3 or (change > 1 and differ(RunResult.from_record(state.record), solution)):
        arrived = State(
            state.point, record, signature, state.ancestors, run=state.run, summary=state.summary
        )
        state.point.states.append(arrived)
        state.same_as, state.has_slid, state.run = arrived, True, None
        state = arrived
    state.fingerprint = new = Fingerprint.of(state.summary, signature)
    copies = [
        s for s in state.point.ranked() if s.fingerprint and is_same_state(new, s.fingerprint)
    ]
    # The lowest is listed, unless a smaller box holds the same pattern.
    kept = next(own for own in copies if not any(map(own.has_more_periods, copies)))
    for copy in copies:
        copy.same_as = None if copy is kept else kept
