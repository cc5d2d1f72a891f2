"""Where a run stands, as a few small records. Summaries and checkpoints are functions of it."""

import math
from dataclasses import field, replace
from enum import StrEnum
from typing import Any, Self

from polyscft_cli.arrays import Floats
from polyscft_cli.frozen import frozen
from polyscft_cli.model.model import Model
from polyscft_cli.results.history import History
from polyscft_cli.results.result import Solution
from polyscft_cli.run.response.curvatures import Curvatures
from polyscft_cli.solvers.state import SolverState
from polyscft_cli.spaces.refinable import Refinable


class Status(StrEnum):
    """How a stage ended."""

    CONVERGED = "converged"
    MAX_ITERATIONS = "max_iterations"
    STALLED = "stalled"
    DIVERGED = "diverged"
    PINCHED_OFF = "pinched_off"
    DEWETTED = "dewetted"


class Activity(StrEnum):
    """What the field iteration is working on."""

    SEARCH = "search"
    """Finding the pattern on a coarser discretisation."""
    SOLVE = "solve"
    STABILITY = "stability"
    """Relaxing a perturbed copy of the converged state."""


@frozen(eq=False)
class PreviousSolution:
    """The last converged state of a continuation, from which the next is predicted."""

    parameter: float
    discretization: Refinable
    fields: Floats
    """Without wall fields, and divided by the strength of the interactions."""
    densities: Floats
    is_uniform: bool
    earlier_parameter: float = 0.0
    earlier_fields: Floats | None = None
    """Those of the solution before this one, on the same discretisation."""


@frozen(eq=False)
class StageState:
    parameter: float = 0.0
    """The place on the continuation's path: i at stage i, and between two after a failed step."""
    previous: PreviousSolution | None = None
    iterations: int = 0
    has_jumped: bool = False
    """Whether the pattern differs from that of the stage before."""
    was_ramped: bool = False
    refinements: int = 0
    """With `was_ramped`, what was done because the iteration failed."""
    restarts: int = 0
    """How often a crystal was lost, and started again."""
    status: Status | None = None
    """Set when the stage is over."""

    @property
    def number(self) -> int:
        return math.ceil(self.parameter)

    @property
    def is_half_step(self) -> bool:
        return self.parameter != self.number


@frozen(eq=False)
class AdaptivityState:
    adaptations: int = 0
    iterations: int = 0
    """On the present discretisation."""
    interim_tolerance: float = 0.0
    """A residual that is enough for now, since this discretisation may not be the last."""
    interim_estimate: float | None = None
    """The error that was estimated at that residual, on the present discretisation."""
    interim_energy: float = 0.0
    """F when it was estimated."""
    is_final: bool = False
    """True once the limits forbid another discretisation."""
    error_estimate: float | None = None
    lasting_error: float | None = None
    """The part of that error that no refinement lowers, if refinement was given up for it."""


@frozen(eq=False)
class BoxState:
    stress: Floats | None = None
    """∂F/∂ln L along each axis, or the `surface_gradient`, if known for the present fields."""
    next_residual: float = 1e-2
    """Below this, the container takes its next step."""
    steps: int = 0
    hessian: Floats | None = None
    """Of F, in the logarithms of the sides that relax, or in the `WallModes`."""
    last_step: Floats | None = None
    last_gradient: Floats | None = None
    seen_at: int = 0
    """The iteration of the stage at which the stress was last found."""
    last_fields: Floats | None = None
    """Those before the last step of the sides, as long as the unknowns are the same."""


@frozen(eq=False)
class PerturbedBox:
    """The container of the perturbed copy of a state, whose sides may relax away from its own."""

    model: Model
    box: BoxState


@frozen
class Costs:
    iterations: int = 0
    evaluations: int = 0
    seconds: float = 0.0


@frozen(eq=False, kw_only=True)
class LoopState:
    """What the state of every `Loop` holds."""

    costs: Costs = Costs()
    notes: tuple[str, ...] = ()
    """For the user, from the last step."""

    def with_costs(self, **changes: Any) -> Self:
        return replace(self, costs=replace(self.costs, **changes))

    def noting(self, note: str) -> Self:
        return replace(self, notes=(*self.notes, note))


@frozen(eq=False)
class RunState(LoopState):
    model: Model
    solver: SolverState
    target: Refinable
    """That of the answer. The model has a coarser one while the pattern is being sought."""
    stage: StageState = StageState()
    adaptivity: AdaptivityState = AdaptivityState()
    box: BoxState = BoxState()
    last_energy: float | None = None
    """F before the last iteration, for the paper's stopping rule."""
    disturbed: Floats | None = None
    """The exchange fields when they were last disturbed, or since then put on other unknowns."""
    unperturbed: SolverState | None = None
    """The converged state, kept aside while `solver` relaxes a perturbed copy."""
    perturbed_box: PerturbedBox | None = None
    curvatures: Curvatures | None = None
    """Those of `unperturbed`."""
    finished: tuple[Solution, ...] = ()
    """The earlier stages of a continuation."""
    history: History = field(default_factory=History)
    is_screening: bool = False
    """Whether it ends on the coarser discretisation, as the trials of `polyscft search` do."""

    @property
    def activity(self) -> Activity:
        if self.unperturbed:
            return Activity.STABILITY
        return Activity.SOLVE if self.model.discretization is self.target else Activity.SEARCH

    @property
    def answer(self) -> SolverState:
        return self.unperturbed or self.solver

    @property
    def iterated(self) -> "RunState":
        """With the model and the box of `solver`, which are those of any perturbed copy."""
        if not (self.unperturbed and (own := self.perturbed_box)):
            return self
        return replace(self, model=own.model, target=own.model.discretization, box=own.box)

    def with_iterated(self, new: "RunState") -> "RunState":
        """The inverse of `iterated`, after a step to `new`."""
        if not self.unperturbed:
            return new
        own = PerturbedBox(new.model, new.box)
        return replace(new, model=self.model, target=self.target, box=self.box, perturbed_box=own)

    def with_stage(self, **changes: Any) -> "RunState":
        return replace(self, stage=replace(self.stage, **changes))

    def with_adaptivity(self, **changes: Any) -> "RunState":
        return replace(self, adaptivity=replace(self.adaptivity, **changes))

    def as_disturbed_as(self, earlier: "RunState") -> "RunState":
        """For the same fields as those of `earlier`, on other unknowns."""
        is_disturbed = earlier.disturbed is not None
        return replace(self, disturbed=self.solver.evaluation.exchange if is_disturbed else None)

    def restarted(self, model: Model, solver: SolverState) -> "RunState":
        """With a new field iteration, whose discretisation is that of the answer."""
        state = replace(self, model=model, solver=solver, target=model.discretization)
        box = BoxState(steps=self.box.steps, hessian=self.box.hessian)
        return replace(state, last_energy=None, disturbed=None, box=box).with_adaptivity(
            iterations=0, interim_estimate=None
        )
