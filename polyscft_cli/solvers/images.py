"""States on a path, and ways downhill from one. Lengths are those of E; see `Preconditioner`."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

from polyscft_cli.arrays import Floats
from polyscft_cli.frozen import frozen
from polyscft_cli.solvers.lbfgs import NestedLbfgs
from polyscft_cli.solvers.pressure import max_norm
from polyscft_cli.solvers.problem import Evaluation, SaddleProblem
from polyscft_cli.solvers.reduced import MoreAccurate, ReducedFreeEnergy
from polyscft_cli.solvers.restraint import unrestrained
from polyscft_cli.solvers.state import SolverState
from polyscft_cli.solvers.thresholds import DEFAULT

# The largest change of a field in the first step off a saddle, within the quadratic range of F.
_FIRST_PUSH = 0.05


@frozen(eq=False)
class Image:
    """All that is kept of a state between steps, so that each step can run anywhere."""

    exchange: Floats
    pressure: Floats
    energy: float = math.nan
    residual: float = math.inf

    @classmethod
    def of(cls, state: SolverState) -> "Image":
        evaluation, correction = unrestrained(state.evaluation), state.correction
        energy = evaluation.energy + (correction.gain / 2 if correction else 0)
        return cls(evaluation.exchange, evaluation.pressure, energy, evaluation.residual)

    def evaluated(self, problem: SaddleProblem, error: float = 1e-10) -> Evaluation:
        return problem.evaluate(self.exchange, self.pressure, None, error)

    def towards(self, other: "Image", share: float) -> "Image":
        """The linear interpolation."""
        return Image(
            self.exchange + share * (other.exchange - self.exchange),
            self.pressure + share * (other.pressure - self.pressure),
            self.energy + share * (other.energy - self.energy),
        )


def length(problem: SaddleProblem, step: Floats) -> float:
    return math.sqrt(abs(step @ problem.preconditioner.explicit(step)))


def without(problem: SaddleProblem, step: Floats, modes: Floats) -> Floats:
    """The part of the step that is normal to these orthonormal rows."""
    return step - (modes @ problem.preconditioner.explicit(step)) @ modes if len(modes) else step


def descent(
    problem: SaddleProblem,
    image: Image,
    tolerance: float,
    steps: int,
    longest: float = math.inf,
    first: float = DEFAULT.longest_step,
) -> Iterator[SolverState]:
    """The start, and the states after at most so many `steps` of L-BFGS.

    No step changes a field by over `longest`.
    """
    problem = MoreAccurate(problem, 0.2)
    error = min(max(1e-2 * tolerance, 1e-10), 1e-4)
    state = replace(SolverState.at(image.evaluated(problem, error)), trust_radius=first)
    yield state
    # The first iteration moves only the pressure.
    for _ in range(steps + 1):
        if state.failure or state.evaluation.residual < tolerance:
            return
        state = replace(state, trust_radius=min(state.trust_radius, longest))
        state = NestedLbfgs().step(problem, state, tolerance)
        yield state


def minimized(
    problem: SaddleProblem,
    image: Image,
    tolerance: float,
    steps: int,
    longest: float = math.inf,
    first: float = DEFAULT.longest_step,
    has_arrived: Callable[[Floats], bool] = lambda exchange: False,
) -> SolverState:
    """The end of the `descent`, or its first step that `has_arrived`."""
    states = descent(problem, image, tolerance, steps, longest, first)
    state = next(states)
    for state in states:
        if has_arrived(state.evaluation.exchange):
            break
    return state


def pushed(problem: SaddleProblem, image: Image, mode: Floats) -> Image:
    """Off a saddle along an unstable mode, in doubling steps, as long as the slope steepens.

    The minimiser would leave a saddle only slowly.
    """
    step = mode * (_FIRST_PUSH / max_norm(mode))
    here = ReducedFreeEnergy.at(problem, image.exchange + step, image.pressure, 0.03)
    while max_norm(step) < DEFAULT.longest_step:
        further = here.moved(step)
        if further.gradient @ mode > here.gradient @ mode:
            break
        here, step = further, 2 * step
    return Image.of(here.state)
