"""The default field iteration: nested L-BFGS moves the pattern, and subspace steps converge it.

A subspace step goes to the best combination of recent steps (`subspace.py`), and on from there by
one preconditioned step of all fields. So it takes one evaluation, where a nested step takes about
two. What L-BFGS has learnt of the soft modes serves as its preconditioner.
"""

from dataclasses import replace

import numpy as np

from polyscft_cli.arrays import Floats
from polyscft_cli.frozen import frozen
from polyscft_cli.solvers.lbfgs import NestedLbfgs, highest_energy
from polyscft_cli.solvers.pressure import PRECISE, PRECISE_RESIDUAL, PressureIteration, max_norm
from polyscft_cli.solvers.problem import Evaluation, EvaluationError, SaddleProblem
from polyscft_cli.solvers.state import SolverState
from polyscft_cli.solvers.subspace import Subspace
from polyscft_cli.solvers.thresholds import DEFAULT, Thresholds


@frozen
class Minimizer:
    """An `Iteration`. A state that has failed holds the best fields that were reached."""

    limits: Thresholds = DEFAULT
    minimizes = True

    def start(
        self,
        problem: SaddleProblem,
        exchange: Floats,
        pressure: Floats,
        tolerance: float,
        near: Evaluation | None = None,
    ) -> Evaluation:
        first = PressureIteration(problem, self.limits).evaluate(exchange, pressure, near)
        return self.made_precise(problem, first) if first.residual < tolerance else first

    def made_precise(self, problem: SaddleProblem, evaluation: Evaluation) -> Evaluation:
        if evaluation.residual < PRECISE_RESIDUAL or evaluation.is_exact:
            return evaluation
        return problem.evaluate(evaluation.exchange, evaluation.pressure, evaluation, PRECISE)

    def step(self, problem: SaddleProblem, state: SolverState, tolerance: float) -> SolverState:
        limits, at = self.limits, state.evaluation
        is_near = at.residual < limits.near_residual and state.idle_steps < limits.most_idle_steps
        if is_near and len(state.history.exchange.steps) and not state.nested_steps_left:
            if new := _subspace_step(PressureIteration(problem, limits), state):
                return state.followed_by(new)
            state = replace(state, nested_steps_left=limits.wait)
        if leaves_subspace := state.subspace is not None:
            # Nested steps need the pressure at its maximum, which it need not be now.
            state = replace(state, subspace=None, correction=None)
        new = NestedLbfgs(limits).step(problem, state, tolerance)
        if leaves_subspace and new.lacks_maximum:
            # That maximum may merely lie far uphill, so go on from the best fields.
            new = replace(new, failure=None, cause="", lacks_maximum=False)
        elif 0 < max_norm(new.evaluation.exchange - at.exchange) < limits.quadratic_step:
            return replace(new, nested_steps_left=max(state.nested_steps_left - 1, 0))
        return replace(new, nested_steps_left=limits.wait)


def _subspace_step(inner: PressureIteration, state: SolverState) -> SolverState | None:
    """None if the step is too long, leads uphill or up a spike, or finds no free energy."""
    preconditioner, limits = inner.problem.preconditioner, inner.limits
    old, history = state.evaluation, state.history
    before = state.correction or inner.estimate(old, history.pressure, old)
    subspace, elastic = state.subspace or Subspace.empty(), preconditioner.elastic(before.base)
    gradient, split = np.append(before.forces, old.pressure_gradient), len(before.forces)

    step, gradient_there, pressure_step = subspace.minimum(gradient, before.step, limits)
    step[:split] -= history.exchange.solve(gradient_there[:split], elastic.inverse)
    step[split:] += pressure_step
    # The way back up to a saddle has at least twice this slope, which is beyond the error of ∇F.
    if before.forces @ step[:split] > (before.squared_norm + before.gain) / 2:
        return None
    exchange, response = elastic.changes(step[:split])
    pressure, length = response + step[split:], max_norm(exchange)
    if length > limits.quadratic_step:
        return None
    if length > limits.short_step:
        exchange, pressure = elastic.curved(step[:split], exchange, pressure)
    try:
        new = inner.evaluate(old.exchange + exchange, old.pressure + pressure, old)
    except EvaluationError:
        return None
    # Along a spike of the pressure H may be flat or convex, and the steps would wander off there.
    is_spike = max_norm(step[split:]) > max(limits.short_step, limits.spike * length)
    if new.energy > highest_energy(state, limits) or (is_spike and new.residual > old.residual):
        return None

    after = inner.estimate(new, history.pressure, before.base)
    change = np.append(after.forces, new.pressure_gradient) - gradient
    subspace = subspace.with_step(step, change, after.step - before.step, limits)
    state = replace(state, evaluation=new, correction=after, subspace=subspace)
    return state.monitored(state.free_energy, limits.patience)
