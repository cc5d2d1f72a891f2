"""Reopen finished stages when a run is resumed with other limits or tolerances."""

from dataclasses import replace

import numpy as np

from polyscft_cli.model.request import options_of
from polyscft_cli.model.spec import Spec
from polyscft_cli.results.summary import Summary
from polyscft_cli.results.warnings import codes
from polyscft_cli.run.problem import Problem
from polyscft_cli.run.state import AdaptivityState, RunState, StageState, Status
from polyscft_cli.run.stopping import SAFETY, interim_tolerance, residual_goal
from polyscft_cli.run.summaries import is_finished
from polyscft_cli.spaces import kinds


def reopened(problem: Problem, state: RunState, changed: list[str]) -> RunState:
    """The state from which to go on, once these members of the `Spec` have changed."""
    for number, stage in enumerate(state.finished):
        if _is_outdated(stage.summary, problem.plan.spec(number), changed):
            return _back_at(problem, state, number)
    if "adapt.max_dofs" in changed:
        state = state.with_adaptivity(is_final=False)
    if not is_finished(problem, state) and set(changed) <= {"iteration.max_iterations"}:
        return state
    if state.stage.status is Status.CONVERGED or state.unperturbed:
        state = replace(state, solver=state.answer, unperturbed=None, last_energy=None)
        state = state.with_adaptivity(error_estimate=None, lasting_error=None)
    return state.with_stage(status=None)


def _is_outdated(stage: Summary, spec: Spec, changed: list[str]) -> bool:
    """Whether an earlier stage of a continuation would have ended otherwise under `spec`."""
    iteration, estimate = spec.iteration, stage["error_estimate"]
    warned = codes(stage["warnings"])
    wanted = spec.adapt.tolerance if spec.adapt else None
    is_loose = stage["residual"] >= residual_goal(spec)
    is_met = stage.get("tolerance_met")
    is_affected = {
        "iteration.tolerance": is_loose,
        "iteration.energy_tolerance": is_loose,
        "iteration.max_iterations": "stability_undecided" in warned,
        "iteration.check_stability": iteration.check_stability and "stability" not in stage,
        "adapt.tolerance": wanted and (is_loose or not is_met or (estimate or 0) > SAFETY * wanted),
        "adapt.max_dofs": "max_dofs" in warned,
        "space.estimate_error": spec.space.estimate_error and estimate is None,
    }
    return any(is_affected.get(key) for key in changed)


def _back_at(problem: Problem, state: RunState, number: int) -> RunState:
    """Go on from what an earlier stage left. The later ones followed from it, and go."""
    stage, spec = state.finished[number], problem.plan.spec(number)
    options = options_of(spec, problem.hardware)
    group = spec.container.group if spec.initial.keep_symmetry else None
    basis = kinds.with_group(stage.discretization, group, options)
    model = problem.builder.model(spec, basis)
    fields = basis.from_stored(np.array([stage.fields[name] for name in spec.mixture.monomers]))
    return RunState(
        model,
        model.start(fields - model.melt.external),
        model.discretization,
        StageState(float(number), has_jumped="pattern_jump" in codes(stage.summary["warnings"])),
        AdaptivityState(adaptations=1, interim_tolerance=interim_tolerance(spec)),
        costs=state.costs,
        finished=state.finished[:number],
        history=state.history.until_stage(number),
        notes=(f"Going back to stage {number}, which the new values affect.",),
    )
