"""Nested L-BFGS with a trust region: minimise F(exchange) = max over the pressure of H.

A step displaces the pattern as well as changing it; see `ElasticPreconditioner`.
Each step predicts the new pressure, and `pressure.py` corrects it only as far as the next step
needs. A step then takes one or two evaluations.
"""

from dataclasses import replace

import numpy as np

from polyscft_cli.arrays import Floats
from polyscft_cli.solvers.pressure import (
    LONGEST_STEP,
    NO_MAXIMUM,
    SHORT_STEP,
    NotConcave,
    evaluate_inexactly,
    max_norm,
    solve_pressure,
)
from polyscft_cli.solvers.problem import EvaluationError, SaddleProblem
from polyscft_cli.solvers.state import Failure, SolverState

_DEPTH = 20
# While steps are long the Hessian changes with the pattern, so fewer of them are remembered.
_SHORT_DEPTH, _LONG_STEP = 4, 3.0
_SHARE_OF_FIELDS = 0.15
PATIENCE = 150


class NestedLbfgs:
    def step(self, problem: SaddleProblem, state: SolverState, tolerance: float) -> SolverState:
        """One iteration. A state that has failed holds the best fields that were reached."""
        try:
            new = _step(problem, state, tolerance)
        except NotConcave:
            new = state.failed(Failure.STALLED, NO_MAXIMUM)
        return state.followed_by(new)


def remaining_fall(problem: SaddleProblem, state: SolverState) -> float:
    """½ ∇Fᵀ(∇²F)⁻¹∇F with the L-BFGS Hessian: an estimate of how far F will still fall."""
    assert state.correction is not None
    forces = state.correction.forces
    inverse = problem.preconditioner.elastic(state.correction.base).inverse
    return float(forces @ state.history.exchange.solve(forces, inverse)) / 2


def displaced(
    problem: SaddleProblem,
    state: SolverState,
    step: Floats,
    response: Floats,
    ceiling: float,
    tolerance: float,
) -> SolverState:
    """The state after a step of the exchange fields, with no `correction` if the step failed.

    `response` is the change of the pressure that is expected to go with it.
    """
    evaluation, old = state.evaluation, state.correction
    assert old is not None
    pressure = evaluation.pressure + old.step + response
    try:
        new = evaluate_inexactly(problem, evaluation.exchange + step, pressure, evaluation)
    except EvaluationError:
        return replace(state, correction=None)
    trial = replace(state, evaluation=new)
    return solve_pressure(problem, trial, tolerance, old.squared_norm, ceiling)


def _step(problem: SaddleProblem, state: SolverState, tolerance: float) -> SolverState:
    if state.correction is None or not state.correction.squared_norm:
        return _pressure_only(problem, state, tolerance, np.inf)
    history, old = state.history, state.correction
    elastic = problem.preconditioner.elastic(old.base)
    step = -history.exchange.solve(old.forces, elastic.inverse)
    exchange, pressure = elastic.changes(step)
    share = state.trust_radius / max(max_norm(exchange), state.trust_radius)
    step, exchange, pressure = share * step, share * exchange, share * pressure
    length, fall = max_norm(exchange), -float(old.forces @ step)
    ceiling = highest_energy(state)
    if length >= SHORT_STEP:
        ceiling = min(ceiling, state.evaluation.energy + (old.gain + fall) / 2)
        exchange, pressure = elastic.curved(step, exchange, pressure)

    trial = displaced(problem, state, exchange, pressure, ceiling, tolerance)
    if (new := trial.correction) and trial.free_energy < ceiling:
        # The slope at the end of a short step shows whether it overshot the minimum.
        has_overshot = length < SHORT_STEP and new.forces @ step >= 2 * fall
        if not has_overshot:
            return _accepted(state, trial, step).monitored(trial.free_energy, PATIENCE)

    if length < 1e-11:
        return state.failed(Failure.STALLED, "no step lowers the free energy")
    cautious = replace(
        state,
        history=trial.history,
        trust_radius=0.4 * length,
        forcing_term=max(state.forcing_term / 2, 0.01),
    )
    return _pressure_only(problem, cautious, tolerance, old.squared_norm)


def highest_energy(state: SolverState) -> float:
    """No step may end above this: the best F so far, plus a wide margin for its own error."""
    return state.best_energy + 1e-3 + 100 * state.best_residual**2


def _accepted(state: SolverState, trial: SolverState, step: Floats) -> SolverState:
    """The trial, with the step added to the history and a wider trust region."""
    old, new = state.correction, trial.correction
    assert old is not None and new is not None
    depth, history = _DEPTH, trial.history
    if max_norm(step[: len(state.evaluation.exchange)]) > _LONG_STEP:
        depth = max(_SHORT_DEPTH, len(history.exchange.steps) - 1)
    exchange = history.exchange.with_pair(step, new.forces - old.forces, depth)
    longest = max(LONGEST_STEP, _SHARE_OF_FIELDS * max_norm(state.evaluation.exchange))
    return replace(
        trial,
        history=replace(history, exchange=exchange),
        trust_radius=min(2 * state.trust_radius, longest),
        forcing_term=min(1.1 * state.forcing_term, 1),
    )


def _pressure_only(
    problem: SaddleProblem, state: SolverState, tolerance: float, last_norm: float
) -> SolverState:
    ceiling = highest_energy(state)
    new = solve_pressure(problem, state, tolerance, last_norm, ceiling)
    if new.correction and new.evaluation.energy < ceiling:
        return new.monitored(new.free_energy, PATIENCE)
    return new.failed(Failure.STALLED, NO_MAXIMUM)
