"""The phases of a run. Each takes a state to the next, and changes nothing in place.

    while (phase := next_phase(problem, state)) is not Phase.DONE:
        state = PHASES[phase](problem, state)

The phase follows from the state, so a run that is resumed goes on exactly as it would have.
"""

from collections.abc import Callable
from dataclasses import replace
from enum import Enum, auto

from polyscft_cli.model.starts.initial import initial_fields
from polyscft_cli.run import summaries
from polyscft_cli.run.estimate import Estimate, estimate_error
from polyscft_cli.run.observables import is_uniform
from polyscft_cli.run.phases import (
    adaptation,
    box,
    continuation,
    crystal,
    disturbance,
    recovery,
    stability,
)
from polyscft_cli.run.problem import Problem
from polyscft_cli.run.state import Activity, RunState, Status
from polyscft_cli.run.stopping import SAFETY, outcome, present_tolerance, residual_goal
from polyscft_cli.solvers.pressure import PRECISE_RESIDUAL
from polyscft_cli.solvers.state import Failure


class Phase(Enum):
    ITERATE = auto()
    CLIMB_RAMP = auto()
    DISTURB = auto()
    RELAX_BOX = auto()
    LEAVE_SEARCH = auto()
    ADAPT = auto()
    ASSESS = auto()
    RECOVER = auto()
    GIVE_UP = auto()
    CLOSE_STAGE = auto()
    NEXT_STAGE = auto()
    DONE = auto()


def next_phase(problem: Problem, state: RunState) -> Phase:
    if state.stage.status:
        return Phase.DONE if summaries.is_finished(problem, state) else Phase.NEXT_STAGE
    if not state.model.ramp and box.is_due(state.iterated):
        return Phase.RELAX_BOX
    if disturbance.is_due(state):
        return Phase.DISTURB
    ending = outcome(state)
    if ending is None:
        return Phase.ADAPT if adaptation.is_triggered(state) else Phase.ITERATE
    if state.activity is Activity.STABILITY:
        return Phase.CLOSE_STAGE
    if ending is Status.MAX_ITERATIONS:
        return Phase.GIVE_UP
    if state.activity is Activity.SEARCH:
        return Phase.LEAVE_SEARCH
    if ending is not Status.CONVERGED:
        return Phase.RECOVER
    return Phase.CLIMB_RAMP if state.model.ramp else Phase.ASSESS


def iterate(problem: Problem, state: RunState) -> RunState:
    """One update of the fields."""
    solver = state.model.step(state.solver, present_tolerance(state))
    if solver.evaluation.residual < residual_goal(state.model.spec):
        solver = replace(solver, evaluation=state.model.made_precise(solver.evaluation))
        if _needs_no_more_steps(state, solver.evaluation.residual):
            solver = solver.without_history()
    return replace(
        state,
        solver=solver,
        last_energy=state.solver.evaluation.energy,
        box=replace(state.box, stress=None),
        stage=replace(state.stage, iterations=state.stage.iterations + 1),
        adaptivity=replace(state.adaptivity, iterations=state.adaptivity.iterations + 1),
        costs=replace(state.costs, iterations=state.costs.iterations + 1),
    )


def _needs_no_more_steps(state: RunState, residual: float) -> bool:
    """Neither on another mesh, nor in another box, nor to settle for the error estimate."""
    spec = state.model.spec
    may_go_on = spec.adapt or spec.moves or state.activity is Activity.SEARCH
    return not may_go_on and residual < min(PRECISE_RESIDUAL, residual_goal(spec))


def leave_search(problem: Problem, state: RunState) -> RunState:
    """Carry the pattern from the coarse discretisation to that of the answer."""
    model = problem.builder.model(state.model.spec, state.target)
    state = state.noting(str(state.target))
    # A coarse discretisation can fail, or miss a weak pattern, where the full one would not.
    is_usable = not state.solver.failure or recovery.is_near_solution(state)
    if is_usable and not is_uniform(state.model, state.solver.evaluation):
        moved = adaptation.moved_to(model, state)
        if not moved.solver.failure:
            return moved
    return state.restarted(model, model.start(initial_fields(model.spec, state.target)))


def adapt(problem: Problem, state: RunState) -> RunState:
    """Refine before the fields have converged, because one of the paper's triggers asks for it."""
    settings = state.model.spec.adapt
    assert settings is not None
    estimate = _estimate(problem, state) if settings.estimator == "hierarchical" else None
    if estimate and settings.tolerance and estimate.error <= SAFETY * settings.tolerance:
        return state.with_adaptivity(iterations=0)
    return adaptation.refined(problem.builder, state, estimate)


def assess(problem: Problem, state: RunState) -> RunState:
    """The fields have converged: estimate the error of F, and refine if it is too large."""
    if again := crystal.started_again(problem, state):
        return again
    spec = state.model.spec
    may_refine = spec.adapt is not None and not state.adaptivity.is_final
    wanted = spec.adapt.tolerance if spec.adapt else None
    if may_refine and wanted is None and not state.adaptivity.adaptations:
        return adaptation.refined(problem.builder, state, None)
    if wanted and not adaptation.is_settled(state, wanted):
        # Without a last energy the paper's rule allows one more step.
        closer = state.solver.evaluation.residual / 3
        return replace(state, last_energy=None).with_adaptivity(interim_tolerance=closer)
    estimate = lasting = None
    if wanted and (error := adaptation.interim_error(state, wanted)) is not None:
        return _accept(problem, state, error, None)
    if wanted or (spec.space.estimate_error and not state.stage.is_half_step):
        estimate = _estimate(problem, state)
    if fresh := box.with_fresh_cells(problem, state, estimate.error if estimate else None):
        return fresh
    if may_refine and wanted and (estimate is None or estimate.error > SAFETY * wanted):
        if estimate:
            lasting = adaptation.lasting_error(problem.builder, state, estimate.error, wanted)
        if lasting is None:
            return adaptation.refined(problem.builder, state, estimate)
    state = state.with_adaptivity(interim_tolerance=0.0)
    energy = state.solver.evaluation.energy
    error, precise = (estimate.error, estimate.energy) if estimate else (None, energy)
    if outcome(state) is not Status.CONVERGED:
        state = state.with_adaptivity(interim_estimate=error, interim_energy=precise)
        # The stress must now be smaller too, and a late step would undo more of the fields' work.
        return box.relax_box(problem, state) if spec.relax else state
    return _accept(problem, state, error and error + abs(energy - precise), lasting)


def _accept(
    problem: Problem, state: RunState, error: float | None, lasting: float | None
) -> RunState:
    """The discretisation will do: close the stage, or first see whether its state is stable."""
    state = state.with_adaptivity(
        error_estimate=error, lasting_error=lasting, interim_estimate=None
    )
    if not state.stage.is_half_step:
        state = box.with_stress(problem, state)
        if state.model.spec.iteration.check_stability:
            return stability.perturbed(problem, state)
    return close_stage(problem, state)


def _estimate(problem: Problem, state: RunState) -> Estimate | None:
    return estimate_error(problem.builder, state.model, state.solver, box.shape_error(state))


def recover(problem: Problem, state: RunState) -> RunState:
    """After a failure, try a ramp, a finer discretisation or a shorter step of a continuation."""
    if ramped := recovery.with_ramp(problem.builder, state):
        return ramped
    solver = state.solver
    may_refine = state.model.spec.adapt is not None and not state.adaptivity.is_final
    # No refinement helps against round-off, or against an unstable step of Euler's.
    if may_refine and solver.failure is Failure.STALLED and solver.evaluation.residual > 1e-8:
        return adaptation.refined(problem.builder, state, None)
    shorter = continuation.shorter_step(problem.plan, state.stage)
    # Close to a solution, the cells are at fault and not the step.
    needs_cells = shorter is None or recovery.is_near_solution(state)
    if needs_cells and (finer := recovery.with_finer_cells(problem.builder, state)):
        return finer
    if shorter is not None:
        return continuation.moved_along(problem, state, shorter)
    return give_up(problem, state)


def give_up(problem: Problem, state: RunState) -> RunState:
    return state.with_stage(status=outcome(state))


def close_stage(problem: Problem, state: RunState) -> RunState:
    if problem.plan.last:
        state = continuation.remembered(state)
    if state.stage.is_half_step:
        return continuation.moved_along(problem, state, state.stage.number)
    return state.with_stage(status=Status.CONVERGED)


def next_stage(problem: Problem, state: RunState) -> RunState:
    moved = continuation.moved_along(problem, state, state.stage.number + 1)
    solution = summaries.stage_solution(problem, state)
    solution = replace(solution, discretization=solution.discretization.copy())
    return replace(moved, finished=(*state.finished, solution))


Step = Callable[[Problem, RunState], RunState]


def _also_on_a_copy(step: Step) -> Step:
    """The same phase serves the perturbed copy of a stability check."""
    return lambda problem, state: state.with_iterated(step(problem, state.iterated))


PHASES: dict[Phase, Step] = {
    Phase.ITERATE: _also_on_a_copy(iterate),
    Phase.CLIMB_RAMP: recovery.climb_ramp,
    Phase.DISTURB: disturbance.disturb,
    Phase.RELAX_BOX: _also_on_a_copy(box.relax_box),
    Phase.LEAVE_SEARCH: leave_search,
    Phase.ADAPT: adapt,
    Phase.ASSESS: assess,
    Phase.RECOVER: recover,
    Phase.GIVE_UP: give_up,
    Phase.CLOSE_STAGE: close_stage,
    Phase.NEXT_STAGE: next_stage,
}
