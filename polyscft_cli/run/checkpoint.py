"""A run's state as a record, and back. The stored names never change; new ones are optional.

A checkpoint is laid out as a result, with the group `resume` beside it.
"""

from dataclasses import replace

from polyscft_cli.arrays import Record
from polyscft_cli.meshes.source import MeshSource
from polyscft_cli.model.request import options_of
from polyscft_cli.results.history import History
from polyscft_cli.results.result import RunResult
from polyscft_cli.results.schema import Choice, Entry, Schema, damaged, refuse_unknown, required
from polyscft_cli.results.solver_schema import SOLVER_STATE
from polyscft_cli.run import observables, summaries
from polyscft_cli.run.problem import Problem
from polyscft_cli.run.response.curvatures import Curvatures
from polyscft_cli.run.state import (
    AdaptivityState,
    BoxState,
    Costs,
    PerturbedBox,
    PreviousSolution,
    RunState,
    StageState,
    Status,
)
from polyscft_cli.spaces import kinds
from polyscft_cli.spaces.refinable import Refinable

COSTS = Schema(Costs, ["iterations", "evaluations", "seconds"])
_BOX = Schema(
    BoxState,
    ["next_residual", "steps"],
    optional=["stress", "hessian", "last_step", "last_gradient", "seen_at", "last_fields"],
)
_CURVATURES = Schema(
    Curvatures, ["values", "index", "is_converged", "symmetries"], optional=["softest_mode"]
)
# The next three share the group `position` with the entries of the target discretisation.
_RUN = Schema(
    RunState,
    optional=["box", "last_energy", "disturbed", "converged", "curvatures"],
    box=Entry("box", _BOX),
    state=Entry("solver", SOLVER_STATE),
    converged=Entry("unperturbed", SOLVER_STATE),
    curvatures=Entry("curvatures", _CURVATURES),
)
_STAGE = Schema(
    StageState,
    ["has_jumped"],
    optional=["was_ramped", "refinements", "restarts"],
    place="parameter",
    stage_iterations="iterations",
    status=Entry("status", Choice(Status)),
)
_ADAPTIVITY = Schema(
    AdaptivityState,
    ["adaptations"],
    optional=["interim_estimate", "interim_energy", "error_estimate", "lasting_error"],
    mesh_iterations="iterations",
    rough_tolerance="interim_tolerance",
    is_mesh_final="is_final",
)
# This shares the group `position/anchor` with the entries of its own discretisation.
_PREVIOUS = Schema(
    PreviousSolution,
    ["fields", "densities", "is_uniform"],
    optional=["earlier_fields"],
    place="parameter",
    earlier_place="earlier_parameter",
)
_POSITION = "/resume/position"


def to_record(problem: Problem, state: RunState) -> Record:
    summary = summaries.summary(problem, state)
    last = observables.solution(state.model, state.answer.evaluation, summary, in_full=False)
    record = summaries.result_with(problem, state, last, list(state.finished)).to_record()
    if summary["status"] == Status.CONVERGED:
        # The quasi-Newton history would be most of the file, and only a reopened run could use it.
        state = replace(state, solver=state.solver.without_history())
        state = replace(
            state, unperturbed=state.unperturbed and state.unperturbed.without_history()
        )
    position = state.target.to_record() | _RUN.pack(state)
    position |= _STAGE.pack(state.stage) | _ADAPTIVITY.pack(state.adaptivity)
    position["ramp"] = state.model.ramp or None
    if state.unperturbed and ((copy := state.iterated).model.spec.moves or state.target.group):
        position["copy"] = copy.target.to_record() | {"box": _BOX.pack(copy.box)}
    if previous := state.stage.previous:
        position["anchor"] = previous.discretization.to_record() | _PREVIOUS.pack(previous)
    source = problem.mesh.record if problem.mesh else None
    return record | {"resume": {"position": position, "source": source} | COSTS.pack(state.costs)}


def mesh_source(record: Record) -> MeshSource | None:
    source = record["resume"].get("source")
    return MeshSource(source) if source else None


def from_record(problem: Problem, record: Record) -> RunState:
    """Raises `InputError` for an entry that is missing or unknown."""
    resume, options = record["resume"], options_of(problem.plan.spec(), problem.hardware)
    refuse_unknown(resume, [*COSTS.entries, "position", "source"], "/resume")

    def discretization_in(group: Record, others: list[str], place: str) -> Refinable:
        try:
            found = kinds.from_record(group, options)
        except KeyError as name:
            raise damaged(f"it lacks {name} in {place}") from None
        refuse_unknown(group, [*others, *found.to_record()], place)
        return found

    position, previous = required(resume, "position", "/resume"), None
    if stored_previous := position.get("anchor"):
        place = f"{_POSITION}/anchor"
        discretization = discretization_in(stored_previous, list(_PREVIOUS.entries), place)
        previous = _PREVIOUS.read(stored_previous, place, discretization=discretization)
    names = [*_RUN.entries, *_STAGE.entries, *_ADAPTIVITY.entries, "anchor", "copy", "ramp"]
    target = discretization_in(position, names, _POSITION)
    working = discretization_in(record, list(record), "/")
    working = kinds.with_group(working, target.group, options) if target.group else working
    stage = replace(_STAGE.read(position, _POSITION), previous=previous)
    working = target if working.is_same(target) else working
    result, spec = RunResult.from_record(record), problem.plan.spec(stage.parameter)
    state = _RUN.read(
        position,
        _POSITION,
        model=problem.builder.model(spec, working, ramp=position.get("ramp", 0)),
        target=target,
        stage=stage,
        adaptivity=_ADAPTIVITY.read(position, _POSITION),
        costs=COSTS.read(resume, "/resume"),
        finished=tuple(result.stages),
        history=History.from_columns(result.history),
    )
    if copy := position.get("copy"):
        place = f"{_POSITION}/copy"
        model = problem.builder.model(spec, discretization_in(copy, ["box"], place))
        own = PerturbedBox(model, _BOX.unpack(required(copy, "box", place), f"{place}/box"))
        state = replace(state, perturbed_box=own)
    elif state.unperturbed:
        state = replace(state, perturbed_box=PerturbedBox(state.model, BoxState()))
    return state
