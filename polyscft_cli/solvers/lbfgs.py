"""Nested L-BFGS with a trust region: minimise F(exchange) = max over the pressure of H.

A step displaces the pattern as well as changing it; see `ElasticPreconditioner`.
Each step predicts the new pressure, and `pressure.py` corrects it only as far as the next step
needs. A step then takes one or two evaluations.
"""

from dataclasses import replace

import numpy as np

from polyscft_cli.arrays import Floats
from polyscft_cli.frozen import frozen
from polyscft_cli.solvers.pressure import NotConcave, PressureIteration, max_norm
from polyscft_cli.solvers.problem import SaddleProblem
from polyscft_cli.solvers.state import Failure, SolverState
from polyscft_cli.solvers.thresholds import DEFAULT, Thresholds


def remaining_fall(problem: SaddleProblem, state: SolverState) -> float:
    """½ ∇Fᵀ(∇²F)⁻¹∇F with the L-BFGS Hessian: an estimate of how far F will still fall."""
    assert state.correction is not None
    forces = state.correction.forces
    inverse = problem.preconditioner.elastic(state.correction.base).inverse
    return float(forces @ state.history.exchange.solve(forces, inverse)) / 2


def highest_energy(state: SolverState, limits: Thresholds) -> float:
    """No step may end above this: the best F so far, plus a wide margin for its own error."""
    margin = limits.margin_per_square * state.best_residual**2
    return state.best_energy + limits.energy_margin + margin


@frozen
class NestedLbfgs:
    limits: Thresholds = DEFAULT

    def step(self, problem: SaddleProblem, state: SolverState, tolerance: float) -> SolverState:
        """One iteration. A state that has failed holds the best fields that were reached."""
        try:
            new = self._step(PressureIteration(problem, self.limits), state, tolerance)
        except NotConcave:
            new = _without_maximum(state)
        return state.followed_by(new)

    def _step(self, inner: PressureIteration, state: SolverState, tolerance: float) -> SolverState:
        if state.correction is None or not state.correction.squared_norm:
            return self._pressure_only(inner, state, tolerance, np.inf)
        limits, old = self.limits, state.correction
        elastic = inner.problem.preconditioner.elastic(old.base)
        step = -state.history.exchange.solve(old.forces, elastic.inverse)
        exchange, pressure = elastic.changes(step)
        share = state.trust_radius / max(max_norm(exchange), state.trust_radius)
        step, exchange, pressure = share * step, share * exchange, share * pressure
        length = max_norm(exchange)
        is_short = length < limits.short_step
        if not is_short:
            curved = elastic.curved(step, exchange, pressure)
            bends, most = (curved[0] - exchange, curved[1] - pressure), state.trust_radius
            share = (most / max(max_norm(bends[0]) / limits.most_bend, most)) ** 0.5
            step, length = share * step, share * length
            exchange = share * (exchange + share * bends[0])
            pressure = share * (pressure + share * bends[1])
        fall, ceiling = -float(old.forces @ step), highest_energy(state, limits)
        if not is_short:
            ceiling = min(ceiling, state.evaluation.energy + (old.gain + fall) / 2)

        trial = inner.follow(state, exchange, pressure, ceiling, tolerance)
        new = trial.correction
        # The slope at the end of a short step shows whether it overshot the minimum.
        has_overshot = new and is_short and new.forces @ step >= limits.overshoot * fall
        if new and trial.free_energy < ceiling and not has_overshot:
            return self._accepted(state, trial, step).monitored(trial.free_energy, limits.patience)

        if length < limits.shortest_step:
            return state.failed(Failure.STALLED, "no step lowers the free energy")
        history = trial.history
        if new and has_overshot and state.evaluation.residual < limits.settled_residual:
            pairs = history.exchange.with_pair(step, new.forces - old.forces, limits.depth)
            history = replace(history, exchange=pairs)
        cautious = replace(
            state,
            history=history,
            trust_radius=limits.trust_shrink * length,
            forcing_term=max(state.forcing_term / 2, limits.least_forcing),
        )
        return self._pressure_only(inner, cautious, tolerance, old.squared_norm)

    def _accepted(self, state: SolverState, trial: SolverState, step: Floats) -> SolverState:
        """The trial, with the step added to the history and a wider trust region."""
        limits, old, new, fields = self.limits, state.correction, trial.correction, state.evaluation
        assert old is not None and new is not None
        depth, history = limits.depth, trial.history
        if max_norm(step[: len(fields.exchange)]) > limits.long_step:
            depth = max(limits.short_depth, len(history.exchange.steps) - 1)
        exchange = history.exchange.with_pair(step, new.forces - old.forces, depth)
        longest = max(limits.longest_step, limits.share_of_fields * max_norm(fields.exchange))
        radius = min(2 * state.trust_radius, longest)
        if state.idle_steps >= limits.most_uphill and trial.free_energy > state.free_energy:
            length = max_norm(trial.evaluation.exchange - fields.exchange)
            radius = min(radius, max(limits.trust_shrink * length, limits.short_step))
        return replace(
            trial,
            history=replace(history, exchange=exchange),
            trust_radius=radius,
            forcing_term=min((1 + limits.forcing_growth) * state.forcing_term, 1),
        )

    def _pressure_only(
        self, inner: PressureIteration, state: SolverState, tolerance: float, last_norm: float
    ) -> SolverState:
        ceiling = highest_energy(state, self.limits)
        new = inner.solve(state, tolerance, last_norm, ceiling)
        if new.correction and new.evaluation.energy < ceiling:
            return new.monitored(new.free_energy, self.limits.patience)
        return _without_maximum(new)


def _without_maximum(state: SolverState) -> SolverState:
    return replace(state.failed(Failure.STALLED, str(NotConcave())), lacks_maximum=True)
