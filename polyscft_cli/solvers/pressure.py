"""The inner iteration: find the pressure at which the melt is incompressible, ∂H/∂pressure = 0.

H is concave in the pressure, so L-BFGS maximises it. It stops as soon as the error that is left in
∇F is small beside ∇F itself, as in an inexact Newton method, and estimates the rest.

On cells that are too large, the discrete H can be convex along a spike of the pressure. It then has
no maximum, and the spike would grow without end. Only a finer discretisation cures that.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from polyscft_cli.arrays import Floats
from polyscft_cli.frozen import frozen
from polyscft_cli.solvers.lbfgs_history import LbfgsHistory
from polyscft_cli.solvers.problem import Evaluation, EvaluationError, SaddleProblem
from polyscft_cli.solvers.state import PressureCorrection, SolverState
from polyscft_cli.solvers.thresholds import Thresholds

PRECISE, PRECISE_RESIDUAL = 1e-7, 1e-6
"""The accuracy at which H holds no round-off of single precision, and the residual below which
every evaluation has it."""
FINEST = 1e-13
"""Double precision allows no more accurate evaluation."""


class NotConcave(Exception):
    """H has no maximum in the pressure on this discretisation."""

    def __str__(self) -> str:
        return "the pressure field found no maximum on these cells"


def max_norm(step: Floats) -> float:
    return float(np.abs(step).max(initial=0))


@frozen(eq=False)
class PressureIteration:
    problem: SaddleProblem
    limits: Thresholds

    def evaluate(self, exchange: Floats, pressure: Floats, near: Evaluation | None) -> Evaluation:
        """An evaluation that is just accurate enough for the residual that it finds."""
        limits = self.limits

        def enough_for(evaluation: Evaluation) -> float:
            error = evaluation.residual * limits.error_per_residual
            return min(max(error, FINEST), limits.loosest_error)

        while True:
            error = enough_for(near) if near else limits.first_error
            near = self.problem.evaluate(exchange, pressure, near, error)
            is_too_rough = error > PRECISE and near.residual < PRECISE_RESIDUAL
            is_too_rough |= error > limits.error_slack * enough_for(near)
            if near.is_exact or not is_too_rough:
                return near

    def estimate(self, at: Evaluation, pairs: LbfgsHistory, base: Evaluation) -> PressureCorrection:
        """However far the pressure is from its maximum. `base` is kept unless it is far away."""
        return self._correction(at, *self._quasi_newton_step(at, pairs), base)

    def _quasi_newton_step(self, at: Evaluation, pairs: LbfgsHistory) -> tuple[Floats, float]:
        """The step, cut short if it is long, and twice the rise of H without that."""
        preconditioner, longest = self.problem.preconditioner, self.limits.longest_step
        step = pairs.solve(at.pressure_gradient, preconditioner.pressure_inverse(at))
        gain, size = float(step @ at.pressure_gradient), preconditioner.pressure_size(step)
        return step * (longest / size) if size > longest else step, gain

    def _correction(
        self, at: Evaluation, step: Floats, gain: float, base: Evaluation
    ) -> PressureCorrection:
        if max_norm(at.exchange - base.exchange) > self.limits.short_step:
            base = at
        preconditioner = self.problem.preconditioner
        forces = preconditioner.elastic(base).forces(at.exchange_gradient, at.pressure_gradient)
        gradient = forces[: len(at.exchange)]
        norm = float(gradient @ preconditioner.explicit_inverse(gradient))
        return PressureCorrection(step, gain, forces, norm, base)

    def solve(
        self, state: SolverState, tolerance: float, last_norm: float, ceiling: float
    ) -> SolverState:
        """Move the pressure only. There is no `correction` if that fails or H passes `ceiling`.

        `last_norm` is the `squared_norm` of ∇F in the state before, which bounds the accuracy
        needed. Raises `NotConcave`.
        """
        at, limits, pairs, correction = state.evaluation, self.limits, state.history.pressure, None
        base, first = state.correction.base if state.correction else None, at.residual
        least_residual = first
        # A closer maximum needs closer evaluations, or the steps would chase their round-off.
        error = limits.error_per_residual * min(state.forcing_term, 1)
        closer = replace(self, limits=replace(limits, error_per_residual=error))
        for steps_left in range(limits.most_pressure_steps, -1, -1):
            if at.energy > ceiling:
                break
            step, gain = self._quasi_newton_step(at, pairs)
            must_stop = at.residual < tolerance or not steps_left
            # With no exchange fields this is the whole iteration, which then reports its progress.
            must_stop |= not len(at.exchange) and at.residual < limits.pressure_progress * first
            least_norm = gain / (2 * min(state.forcing_term, limits.most_forcing) ** 2)
            if must_stop or (least_norm < 2 * last_norm and at.imbalance < limits.most_imbalance):
                estimate = self._correction(at, step, gain, base or at)
                # A base that has just been replaced need not be replaced again.
                base = estimate.base if base else None
                if must_stop or least_norm < estimate.squared_norm:
                    correction = estimate
                    break
            higher, pairs = closer._ascent_step(at, step, pairs, least_residual)
            if higher is None:
                break
            at, least_residual = higher, min(least_residual, higher.residual)
        history = replace(state.history, pressure=pairs)
        return replace(state, evaluation=at, history=history, correction=correction)

    def follow(
        self, state: SolverState, step: Floats, response: Floats, ceiling: float, tolerance: float
    ) -> SolverState:
        """`solve` after a step of the exchange fields, from the expected `response`."""
        at, old = state.evaluation, state.correction
        assert old is not None
        try:
            new = self.evaluate(at.exchange + step, at.pressure + old.step + response, at)
        except EvaluationError:
            return replace(state, correction=None)
        return self.solve(replace(state, evaluation=new), tolerance, old.squared_norm, ceiling)

    def _ascent_step(
        self, old: Evaluation, step: Floats, pairs: LbfgsHistory, least: float
    ) -> tuple[Evaluation | None, LbfgsHistory]:
        """Backtrack along the step until H is higher. `least` is the lowest residual on the way."""
        limits = self.limits
        for _ in range(limits.most_backtracks):
            with suppress(EvaluationError):
                new = self.evaluate(old.exchange, old.pressure + step, old)
                change = old.pressure_gradient - new.pressure_gradient
                is_short = self.problem.preconditioner.pressure_size(step) < limits.short_step
                if step @ change <= 0 and not is_short and old.residual > limits.runaway * least:
                    raise NotConcave
                pairs = pairs.with_pair(step, change, limits.pressure_depth)
                mean_slope = (old.pressure_gradient + new.pressure_gradient) @ step
                if (mean_slope if is_short else new.energy - old.energy) > 0:
                    return new, pairs
            step = limits.backtrack * step
        return None, pairs
