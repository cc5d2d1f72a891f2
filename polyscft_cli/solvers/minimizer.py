"""The default field iteration: nested L-BFGS finds the pattern, and subspace steps converge it.

A subspace step goes to the best combination of recent steps (`subspace.py`), and on from there by
one preconditioned step of all fields. So it takes one evaluation, where a nested step takes up to
two. What L-BFGS has learnt of the soft modes serves as its preconditioner.
"""

from dataclasses import replace

import numpy as np

from polyscft_cli.solvers.lbfgs import PATIENCE, NestedLbfgs, highest_energy
from polyscft_cli.solvers.pressure import (
    LONGEST_STEP,
    SHORT_STEP,
    estimated_correction,
    evaluate_inexactly,
    max_norm,
)
from polyscft_cli.solvers.problem import EvaluationError, SaddleProblem
from polyscft_cli.solvers.state import SolverState
from polyscft_cli.solvers.subspace import Subspace

# Subspace steps are taken below this residual, unless so many in a row have brought no progress.
_NEAR_RESIDUAL, _MOST_IDLE_STEPS = 1e-2, 12
_FEWEST_PAIRS = 2


class Minimizer:
    def step(self, problem: SaddleProblem, state: SolverState, tolerance: float) -> SolverState:
        """One iteration. A state that has failed holds the best fields that were reached."""
        is_near = state.evaluation.residual < _NEAR_RESIDUAL and state.idle_steps < _MOST_IDLE_STEPS
        has_begun = state.subspace or len(state.history.exchange.steps) >= _FEWEST_PAIRS
        if is_near and has_begun and (new := _subspace_step(problem, state)):
            return state.followed_by(new)
        if state.subspace:
            # Nested steps need the pressure at its maximum, which it need not be now.
            state = replace(state, subspace=None, correction=None)
        return NestedLbfgs().step(problem, state, tolerance)


def _subspace_step(problem: SaddleProblem, state: SolverState) -> SolverState | None:
    """None if it leads far uphill, or to fields without a free energy."""
    preconditioner, old, history = problem.preconditioner, state.evaluation, state.history
    before = state.correction or estimated_correction(problem, old, history.pressure, old)
    subspace, elastic = state.subspace or Subspace.empty(), preconditioner.elastic(before.base)
    gradient, split = np.append(before.forces, old.pressure_gradient), len(before.forces)

    step, gradient_there, pressure_step = subspace.minimum(gradient, before.step)
    step[:split] -= history.exchange.solve(gradient_there[:split], elastic.inverse)
    step[split:] += pressure_step
    exchange, response = elastic.changes(step[:split])
    length = max(max_norm(exchange), preconditioner.pressure_size(step[split:]) / 2)
    if length > state.trust_radius:
        share, length = state.trust_radius / length, state.trust_radius
        step, exchange, response = share * step, share * exchange, share * response
        step[split:] += (1 - share) * before.step
    try:
        pressure = old.pressure + response + step[split:]
        new = evaluate_inexactly(problem, old.exchange + exchange, pressure, old)
    except EvaluationError:
        return None
    if new.energy > highest_energy(state):
        return None

    after = estimated_correction(problem, new, history.pressure, before.base)
    change = np.append(after.forces, new.pressure_gradient) - gradient
    radius = min(1.5 * state.trust_radius, LONGEST_STEP)
    if length > SHORT_STEP:
        # The pairs of L-BFGS describe the pattern as it was.
        history = replace(history, exchange=history.exchange.without_oldest())
        if (gradient + change / 2) @ step + 2.5 * (after.gain - before.gain) > 0:
            radius = max(length / 2, SHORT_STEP)
    subspace = subspace.with_step(step, change, after.step - before.step)
    state = replace(state, evaluation=new, correction=after, subspace=subspace, history=history)
    return replace(state, trust_radius=radius).monitored(state.free_energy, PATIENCE)
