"""One stage's melt on one discretisation, and the builder of such models."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from polyscft_cli.arrays import Floats
from polyscft_cli.contour.protocols import ContourSolver, Space
from polyscft_cli.frozen import frozen
from polyscft_cli.machine import claim_memory
from polyscft_cli.model.brushes import delta_shares
from polyscft_cli.model.external import external_fields
from polyscft_cli.model.grafting import graft_loads, with_grafted_fractions
from polyscft_cli.model.ramp import weakened
from polyscft_cli.model.request import needs_of
from polyscft_cli.model.spec import Initial, Spec
from polyscft_cli.model.surface import surface_energy
from polyscft_cli.model.symmetry import Symmetries, pinned_axes, velocities
from polyscft_cli.scft.invariance import keeping_symmetry
from polyscft_cli.scft.melt import Melt
from polyscft_cli.solvers.problem import Evaluation, EvaluationError
from polyscft_cli.solvers.state import Failure, QuasiNewtonHistory, SolverState
from polyscft_cli.solvers.thresholds import DEFAULT
from polyscft_cli.spaces.refinable import Refinable


@frozen(eq=False)
class Model:
    spec: Spec
    discretization: Refinable
    melt: Melt
    ramp: int = 0
    """By how many steps of a ramp the melt is weaker than that of `spec`; see `ramp.py`."""

    @property
    def space(self) -> Space:
        return self.melt.space

    @cached_property
    def symmetries(self) -> Symmetries:
        return Symmetries.of(self.spec, self.discretization)

    def zero_modes(self, exchange: Floats) -> Floats:
        """The changes of these exchange fields under the `symmetries`, which leave F alone."""
        if not len(exchange):
            return np.zeros((0, 0))
        return self.symmetries.zero_modes(self.melt, exchange)

    def step(self, solver: SolverState, tolerance: float) -> SolverState:
        method = self.spec.iteration.method
        return method.step(keeping_symmetry(self.melt, solver.evaluation), solver, tolerance)

    def made_precise(self, evaluation: Evaluation) -> Evaluation:
        """The same fields evaluated again, if F may hold the round-off of single precision."""
        return self.spec.iteration.method.made_precise(self.melt, evaluation)

    def own_fields(self, evaluation: Evaluation) -> Floats:
        """w - h: the field on each monomer, without the wall and external fields."""
        return self.melt.fields(evaluation.exchange, evaluation.pressure) - self.melt.external

    def start(
        self,
        own_fields: Floats,
        history: QuasiNewtonHistory | None = None,
        near: Evaluation | None = None,
    ) -> SolverState:
        """Evaluate these fields. If they have no free energy, the state has diverged."""
        iteration = self.spec.iteration
        is_minimised = iteration.method.minimizes and iteration.max_iterations > 0
        fields = self.melt.variables(own_fields + self.melt.external, centred=is_minimised)
        try:
            if not iteration.max_iterations:
                return SolverState.at(self.melt.evaluate(*fields, None, 1e-10), history)
            first = iteration.method.start(self.melt, *fields, iteration.tolerance, near)
            return SolverState.at(first, history)
        except EvaluationError as error:
            gradients = fields[0] * np.nan, fields[1] * np.nan
            failed = SolverState.at(Evaluation(*fields, np.nan, *gradients, np.nan, np.nan, None))
            return failed.failed(Failure.DIVERGED, str(error))

    def take_over(self, source: "Model", solver: SolverState) -> SolverState:
        """Go on from a state of the same melt on a nested discretisation."""
        transfer = self.discretization.transfer_from(source.discretization)
        preconditioners = source.melt.preconditioner, self.melt.preconditioner
        history = solver.history.carried(transfer, *preconditioners)
        return self.start(transfer(source.own_fields(solver.evaluation)), history)


def _firm_above(initial: Initial) -> float:
    """The residual down to which long steps of shear would spoil the start.

    They let round-off grow fast enough to break a symmetry that is to be kept. And they would pull
    a pattern that the user drew out of place while its domains grow, which leaves defects.
    """
    if initial.keep_symmetry:
        return 0.0
    is_drawn = not initial.is_earlier and initial.pattern not in ("random", "uniform")
    return DEFAULT.near_residual if is_drawn else math.inf


class ModelBuilder:
    """Builds models, and counts their evaluations. `poll` is called before each."""

    def __init__(self, poll: Callable[[], None] = lambda: None) -> None:
        self.evaluations, self._poll = 0, poll
        self._pinned: tuple[Spec, Floats, list[tuple[int, ...]]] | None = None

    def count_evaluation(self) -> None:
        self._poll()
        self.evaluations += 1

    def model(
        self,
        spec: Spec,
        discretization: Refinable,
        contour: ContourSolver | None = None,
        ramp: int = 0,
        is_pinned: bool = True,
    ) -> Model:
        """`contour` takes the place of the spec's scheme.

        Unless it `is_pinned`, its gradient keeps the force with which the cells hold the pattern.
        """
        # Only the error estimate gives a scheme, and the run's need includes its richer space.
        if contour is None:
            claim_memory(lambda: discretization.memory(needs_of(spec)))
        axes = self._pinned_axes(spec, discretization) if is_pinned else []
        motions = velocities(discretization, axes)
        spec, contour = with_grafted_fractions(spec, discretization), contour or spec.contour
        mixture, external = spec.mixture, external_fields(spec, discretization)
        if ramp:
            mixture, external = weakened(mixture, external, discretization, ramp)
        space, grafts = discretization.space, graft_loads(spec, discretization)
        # Fields that are only to be evaluated get no pressure at the grafts.
        has_pressure = spec.iteration.max_iterations or spec.initial.is_earlier
        deltas = delta_shares(spec, discretization) if has_pressure else None
        others = grafts, motions, deltas, surface_energy(spec, discretization)
        melt = Melt(
            space,
            mixture,
            contour,
            external,
            self.count_evaluation,
            *others,
            firm_above=_firm_above(spec.initial),
        )
        return Model(spec, discretization, melt, ramp)

    def _pinned_axes(self, spec: Spec, discretization: Refinable) -> list[tuple[int, ...]]:
        """They are those of the last model, unless the stage or the box has changed."""
        if discretization.group and not discretization.group.free_shifts.any():
            return []
        last, bounds = self._pinned, discretization.region.cell.bounds
        if not (last and last[0] is spec and np.array_equal(last[1], bounds)):
            last = self._pinned = spec, bounds, pinned_axes(spec, discretization)
        return last[2]
