"""The error of F: the change of F when the solution is relaxed on a richer discretisation.

F is stationary, so a few steps there give it well enough. docs/error-estimate.md has the steps.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from polyscft_cli.arrays import Floats
from polyscft_cli.contour.exact import ExactContour
from polyscft_cli.contour.protocols import PropagationError
from polyscft_cli.frozen import frozen
from polyscft_cli.geometry.boundary import Departure
from polyscft_cli.model.model import Model, ModelBuilder
from polyscft_cli.model.request import needs_of
from polyscft_cli.run.observables import densities_of
from polyscft_cli.run.stopping import SAFETY, residual_goal
from polyscft_cli.scft.chains import Chains
from polyscft_cli.scft.invariance import keeping_symmetry
from polyscft_cli.scft.stress import stress
from polyscft_cli.solvers.lbfgs import NestedLbfgs, remaining_fall
from polyscft_cli.solvers.pressure import PRECISE
from polyscft_cli.solvers.problem import Evaluation, EvaluationError, SaddleProblem
from polyscft_cli.solvers.state import SolverState
from polyscft_cli.spaces.collocation import CollocationSpace
from polyscft_cli.spaces.refinable import Refinable

_MOST_STEPS = 25
_EXTRA_LENGTHS = 8
# Below this residual, what the iteration has left of F is small enough for a few steps to show.
_SETTLED_RESIDUAL, _MOST_SETTLING_STEPS = 1e-4, 100
# In three dimensions this accuracy takes half the memory of a precise evaluation.
_NEARLY_PRECISE = 2e-7
# No loose evaluation's H errs by as much as this, or as the accuracy that was asked of it.
_LOOSE_ENERGY = 1e-5


@frozen(eq=False)
class Estimate:
    error: float
    shares: Floats | None
    """Where it arises, if it may call for a refinement; see `Refinable.error_shares`."""
    energy: float
    """The F whose error this is. That of a loose evaluation in the same fields differs a little."""
    relaxed: tuple[Refinable, Floats] | None = None
    """A crystal's richer grid and its fields there, which are a better start for a finer one."""

    @property
    def parts(self) -> Floats | None:
        """The shares, scaled so that they sum to the error."""
        return None if self.shares is None else self.shares * (self.error / self.shares.sum())


class _Integrated:
    """The melt, with H found from that of the evaluation before by the trapezoidal rule,

        H′ = H + ½ (∇H + ∇H′) · step,

    which is exact as far as H is quadratic. So only the first evaluation need be precise.
    """

    def __init__(self, melt: SaddleProblem) -> None:
        self._melt, self.preconditioner = melt, melt.preconditioner

    def evaluate(
        self, exchange: Floats, pressure: Floats, near: Evaluation | None, error: float
    ) -> Evaluation:
        assert near is not None
        new = self._melt.evaluate(exchange, pressure, near, error)
        if error <= PRECISE:
            return new
        change = (near.exchange_gradient + new.exchange_gradient) @ (exchange - near.exchange)
        change += (near.pressure_gradient + new.pressure_gradient) @ (pressure - near.pressure)
        energy = near.energy + float(change) / 2
        if abs(energy - new.energy) < max(error, _LOOSE_ENERGY):
            return replace(new, energy=energy)
        return self._melt.evaluate(exchange, pressure, new, PRECISE)


def estimate_error(
    builder: ModelBuilder, model: Model, solver: SolverState, known: float
) -> Estimate | None:
    """With an error that is `known` besides. None if the solution is too poor to be relaxed."""
    needs, own = needs_of(model.spec), model.discretization
    settled = _settled(model, solver)

    def unseen(rich: Refinable, change: float) -> float:
        return known + unseen_error(builder, model, settled, rich, change)

    for rich in own.enriched(needs):
        if estimate := change_on(rich, builder, model, solver, settled, unseen):
            return estimate if math.isfinite(estimate.error) else None
    return None


def unseen_error(
    builder: ModelBuilder, model: Model, evaluation: Evaluation, rich: Refinable, change: float
) -> float:
    """The errors of F that its `change` on the richer discretisation does not show."""
    needs = needs_of(model.spec)
    field_errors = model.discretization.field_error(needs), rich.field_error(needs)
    return _remaining_field_error(change, *field_errors) + mesh_free_error(
        builder, model, evaluation
    )


def mesh_free_error(builder: ModelBuilder, model: Model, evaluation: Evaluation) -> float:
    """Those that no refinement of the cells removes."""
    return length_error(builder, model, evaluation) + _geometry_error(builder, model, evaluation)


def _geometry_error(builder: ModelBuilder, model: Model, evaluation: Evaluation) -> float:
    """About how far F moves because the cells miss the container's volume V and areas A:

        max |∂F/∂ln L| δV/V + ⟨φ |h|⟩ (δV/V + δA/A).

    The first term is the work against the stress. The energy in a wall's field h goes as A/V.
    """
    departure, melt, space = model.discretization.region.departure, model.melt, model.space
    if departure == Departure():
        return 0.0
    builder.count_evaluation()
    fields = melt.fields(evaluation.exchange, evaluation.pressure)
    stresses = stress(melt, fields, evaluation.chains.lowest_rates, 1e-3)
    needs, shares = needs_of(model.spec), departure.walls
    area = max((shares.get(name, shares.get("all", 0)) for name in needs.wall_ranges), default=0)
    loads = space.mass @ densities_of(model, evaluation) / space.volume
    in_fields = np.vdot(np.abs(melt.external), loads)
    return float(np.abs(stresses).max() * departure.volume + in_fields * (departure.volume + area))


def _settled(model: Model, solver: SolverState) -> Evaluation:
    """Where the iteration would have led, had `iteration.tolerance` been tighter.

    A pattern drifts along soft modes, which a few steps with no history would not find.
    """
    if solver.evaluation.residual < model.spec.iteration.tolerance:
        for _ in range(_MOST_SETTLING_STEPS):
            if solver.evaluation.residual < _SETTLED_RESIDUAL:
                break
            melt = keeping_symmetry(model.melt, solver.evaluation)
            if (further := NestedLbfgs().step(melt, solver, _SETTLED_RESIDUAL)).failure:
                break
            solver = further
    return solver.evaluation


def length_error(builder: ModelBuilder, model: Model, evaluation: Evaluation) -> float:
    """The change of F, in the same fields, when more lengths stand for each disperse species."""
    melt = model.melt
    if not any(species.is_disperse for species in melt.mixture.species):
        return 0.0
    fields, energies = melt.fields(evaluation.exchange, evaluation.pressure), []
    for extra in (0, _EXTRA_LENGTHS):
        builder.count_evaluation()
        chains = Chains(melt.space, melt.mixture, ExactContour(), melt.chains.grafts.loads, extra)
        try:
            log_q = chains.solve(fields, None, 1e-8).log_q
        except PropagationError:
            return math.inf
        energies.append(chains.ensemble.amounts(log_q).energy)
    return abs(energies[1] - energies[0])


def _remaining_field_error(change: float, own: float, rich: float) -> float:
    """The error that is left on the richer discretisation, from each one's `field_error`.

    Those are upper estimates, so the change of F calibrates them.
    """
    return rich * min(1.0, change / (own - rich)) if own > rich else rich


def change_on(
    rich: Refinable,
    builder: ModelBuilder,
    model: Model,
    solver: SolverState,
    settled: Evaluation | None = None,
    unseen: Callable[[Refinable, float], float] = lambda rich, change: 0.0,
) -> Estimate | None:
    """How far F moves on `rich`, starting from the `settled` fields if there are any.

    The error that is `unseen` there is added.
    The contour is exact there, so as to share no error.
    """
    rich_melt = builder.model(model.spec, rich, ExactContour()).melt
    transfer, evaluation = rich.transfer_from(model.discretization), solver.evaluation
    try:
        # A run that has converged has ended with a precise evaluation.
        if evaluation.residual >= residual_goal(model.spec):
            evaluation = model.made_precise(evaluation)
        energy, evaluation = evaluation.energy, settled or evaluation
        fields = transfer(evaluation.exchange), transfer(evaluation.pressure)
        start = rich_melt.evaluate(*fields, evaluation, _NEARLY_PRECISE)
        if isinstance(rich_melt.space, CollocationSpace):
            rich_melt.space.keep_to_memory()
        # F will change by some tens of times the residual's square.
        if start.residual**2 < _NEARLY_PRECISE / 4 and not start.is_exact:
            start = rich_melt.evaluate(*fields, start, PRECISE)
    except EvaluationError:
        return None
    precise = _Integrated(keeping_symmetry(rich_melt, start))
    # H can rise by about this much, unless H has no maximum in the pressure.
    rise = start.pressure_gradient @ precise.preconditioner.pressure_inverse(start)(
        start.pressure_gradient
    )
    ceiling = start.energy + 20 * rise + 1e-8
    relaxed, guess = SolverState.at(start), start.energy
    for _ in range(_MOST_STEPS):
        relaxed = NestedLbfgs().step(precise, relaxed, 1e-9)
        if relaxed.failure or relaxed.correction is None or relaxed.evaluation.energy > ceiling:
            return None
        gain, fall = relaxed.correction.gain / 2, remaining_fall(rich_melt, relaxed)
        earlier, guess = guess, relaxed.evaluation.energy + gain - fall
        error = abs(guess - energy)
        # What is left is underrated until the guess has begun to settle.
        if gain + fall + 0.2 * abs(guess - earlier) < max(0.15 * error, 1e-10):
            break
    else:
        return None
    assert relaxed.correction
    error += unseen(rich, error)
    end, shares, kept, adapt = relaxed.evaluation, None, None, model.spec.adapt
    if adapt and error >= SAFETY * (adapt.tolerance or 0):
        # The propagators show where the error arises; the densities also show where it spreads to.
        new_part = end.chains.ends - transfer(evaluation.chains.ends)
        shares = model.discretization.error_shares(rich, new_part)
    if rich.group:
        kept = rich.copy(), rich_melt.fields(end.exchange, end.pressure + relaxed.correction.step)
    return Estimate(error, shares, energy, kept)
