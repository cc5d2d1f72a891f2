"""What a run may know of the method that finds the self-consistent fields."""

from typing import Protocol

from polyscft_cli.arrays import Floats
from polyscft_cli.solvers.problem import Evaluation, SaddleProblem
from polyscft_cli.solvers.state import SolverState


class Iteration(Protocol):
    """A frozen record of a method and its settings: `Minimizer`, or the paper's `Euler`."""

    @property
    def minimizes(self) -> bool:
        """Whether it descends on F. Only then does a run add its aids, such as a coarse search."""
        ...

    def start(
        self,
        problem: SaddleProblem,
        exchange: Floats,
        pressure: Floats,
        tolerance: float,
        near: Evaluation | None = None,
    ) -> Evaluation:
        """The first evaluation. It is precise if its residual is below `tolerance`.

        `near` is one in similar fields, which tells how accurate this one will have to be.
        """
        ...

    def step(self, problem: SaddleProblem, state: SolverState, tolerance: float) -> SolverState:
        """One iteration, which does no more than a residual of `tolerance` needs."""
        ...

    def made_precise(self, problem: SaddleProblem, evaluation: Evaluation) -> Evaluation:
        """The same fields evaluated again, if H may hold the round-off of single precision."""
        ...
