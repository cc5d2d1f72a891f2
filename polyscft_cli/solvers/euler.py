"""The paper's Euler steps: w+ += λ+ (φ_A + φ_B - 1), w- -= λ- (2 w-/χN - φ_A + φ_B)."""

from dataclasses import replace

from polyscft_cli.arrays import Floats
from polyscft_cli.frozen import frozen
from polyscft_cli.solvers.pressure import PRECISE
from polyscft_cli.solvers.problem import Evaluation, EvaluationError, SaddleProblem
from polyscft_cli.solvers.state import Failure, SolverState

# Volume fractions are below 1, so a residual beyond this is no longer on its way to a solution.
_HOPELESS_RESIDUAL = 100.0
# Its steps are short, so it may take this many to make any progress.
_PATIENCE = 2000


@frozen
class Euler:
    """An `Iteration` with the rates λ+ and λ-."""

    pressure_rate: float
    exchange_rate: float
    minimizes = False

    def start(
        self,
        problem: SaddleProblem,
        exchange: Floats,
        pressure: Floats,
        tolerance: float,
        near: Evaluation | None = None,
    ) -> Evaluation:
        return problem.evaluate(exchange, pressure, near, 1e-10)

    def made_precise(self, problem: SaddleProblem, evaluation: Evaluation) -> Evaluation:
        """All of its evaluations are."""
        return evaluation

    def step(self, problem: SaddleProblem, state: SolverState, tolerance: float) -> SolverState:
        evaluation = state.evaluation
        exchange_step, pressure_step = problem.preconditioner.euler_steps(
            evaluation, self.exchange_rate, self.pressure_rate
        )
        # The paper's stopping rule looks at changes of H, which must not be noise.
        error = min(max(evaluation.residual * 1e-3, 1e-12), PRECISE)
        try:
            new = problem.evaluate(
                evaluation.exchange - exchange_step,
                evaluation.pressure + pressure_step,
                evaluation,
                error,
            )
        except EvaluationError as failure:
            return replace(state, failure=Failure.DIVERGED, cause=str(failure))
        if new.residual > max(_HOPELESS_RESIDUAL, evaluation.residual):
            return replace(state, failure=Failure.DIVERGED, cause="the residual grew without bound")
        return replace(state, evaluation=new).monitored(new.energy, _PATIENCE)
