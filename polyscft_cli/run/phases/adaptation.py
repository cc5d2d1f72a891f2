"""When and how a run changes its discretisation."""

from collections.abc import Callable

import numpy as np

from polyscft_cli.arrays import Floats
from polyscft_cli.machine import available_memory
from polyscft_cli.model.brushes import equivalent_segregation
from polyscft_cli.model.model import Model, ModelBuilder
from polyscft_cli.model.request import needs_of
from polyscft_cli.model.spec import Spec
from polyscft_cli.run.estimate import Estimate, change_on, mesh_free_error
from polyscft_cli.run.observables import chain_end
from polyscft_cli.run.state import Activity, RunState
from polyscft_cli.run.stopping import SAFETY, interim_tolerance, residual_goal
from polyscft_cli.solvers.lbfgs import remaining_fall
from polyscft_cli.spaces.refinable import Refinable
from polyscft_cli.spaces.request import Refinement

_SETTLING_ITERATIONS = 20
_MOST_ADAPTATIONS = 60


def search_discretization(spec: Spec, target: Refinable, is_reused: bool = False) -> Refinable:
    """That on which to look for the pattern: a coarser one, if that will do."""
    is_open = spec.iteration.method.minimizes and spec.iteration.max_iterations > 0
    needs = needs_of(spec, equivalent_segregation(spec, target))
    coarser = target.coarser(needs, is_reused) if is_open and not spec.initial.is_earlier else None
    return coarser or target


def is_settled(state: RunState, wanted: float) -> bool:
    """Whether F is close enough to its converged value for an estimate to show the mesh's error.

    The residual does not tell: on small cells a tiny one can hide a large change of F.
    """
    spec, solver, adaptivity = state.model.spec, state.solver, state.adaptivity
    if solver.evaluation.residual < residual_goal(spec) or not adaptivity.interim_tolerance:
        return True
    if solver.correction is None:
        return not spec.iteration.method.minimizes and adaptivity.iterations > 0
    return solver.correction.gain / 2 + remaining_fall(state.model.melt, solver) < 0.02 * wanted


def interim_error(state: RunState, wanted: float) -> float | None:
    """The estimate from before the last iterations, plus their change of F, if that is slight."""
    adaptivity = state.adaptivity
    if adaptivity.interim_estimate is None:
        return None
    change = abs(state.solver.evaluation.energy - adaptivity.interim_energy)
    error = adaptivity.interim_estimate + change
    # A crystal's grid is often far better than it need be, and its cell relaxes a little further.
    slight = 0.1 * (wanted if state.model.spec.crystal else error)
    return error if change < slight and error <= SAFETY * wanted else None


def lasting_error(
    builder: ModelBuilder, state: RunState, error: float, wanted: float
) -> float | None:
    """The error that is not the mesh's, if it rules out `wanted` on any mesh."""
    model, residual = state.model, state.solver.evaluation.residual
    is_early = residual >= max(residual_goal(model.spec), state.adaptivity.interim_tolerance)
    lasting = mesh_free_error(builder, model, state.solver.evaluation)
    if not model.spec.contour.is_exact or is_early:
        own = change_on(model.discretization, builder, model, state.solver)
        lasting += own.error if own else 0
    return lasting if lasting > max(SAFETY * wanted, error / 2) else None


def is_triggered(state: RunState) -> bool:
    """Whether the paper's triggers ask for a new mesh before the fields have converged."""
    adapt, adaptivity = state.model.spec.adapt, state.adaptivity
    if (
        adapt is None
        or adaptivity.is_final
        or state.model.ramp
        or state.activity is not Activity.SOLVE
    ):
        return False
    steps = adaptivity.iterations
    if adapt.every and steps >= adapt.every:
        return True
    # The indicator's spread barely changes with the mesh, so it would trigger again at once.
    if not adapt.spread or adaptivity.adaptations or not steps or steps % _SETTLING_ITERATIONS:
        return False
    return spread(_steepness(state)) < adapt.spread


def spread(indicator: Floats) -> float:
    """The paper's η_ref: the standard deviation over the range."""
    return float(indicator.std() / np.ptp(indicator)) if np.ptp(indicator) else np.inf


def _steepness(state: RunState) -> Floats:
    return state.target.steepness(chain_end(state.model, state.solver.evaluation))


def refined(builder: ModelBuilder, state: RunState, estimate: Estimate | None) -> RunState:
    """Go on with a better discretisation. If none is allowed, the present one is final."""
    spec, count = state.model.spec, state.adaptivity.adaptations
    assert spec.adapt is not None
    may_go_on = count < _MOST_ADAPTATIONS or spec.adapt.every
    better = state.target.refined(_refinement(state, estimate)) if may_go_on else None
    if better is None:
        return state.with_adaptivity(is_final=True, interim_tolerance=0.0)
    state = moved_to(builder.model(spec, better, ramp=state.model.ramp), state, estimate)
    state = state.with_adaptivity(adaptations=count + 1, interim_tolerance=interim_tolerance(spec))
    return state.noting(
        f"Estimated error {estimate.error:.1e}. {better}" if estimate else str(better)
    )


def size_limit(state: RunState, most_unknowns: int) -> Callable[[Refinable], bool]:
    """Whether a discretisation may take the place of the present one."""
    needs = needs_of(state.model.spec)

    def fits(candidate: Refinable) -> bool:
        growth = candidate.memory(needs) - state.target.memory(needs) / 3
        size = candidate.size if state.model.spec.crystal else candidate.whole.size
        return size <= most_unknowns and growth < available_memory()

    return fits


def _refinement(state: RunState, estimate: Estimate | None) -> Refinement:
    spec, adapt = state.model.spec, state.model.spec.adapt
    assert adapt is not None
    return Refinement(
        size_limit(state, adapt.max_dofs),
        errors=estimate.parts if estimate else None,
        target=adapt.tolerance and 0.85 * SAFETY * adapt.tolerance,
        steepness=_steepness(state) if adapt.estimator == "gradient" else None,
        marking=adapt.marking,
        theta=adapt.theta,
        may_raise_order=spec.space.order is None and adapt.estimator == "hierarchical",
        everywhere=state.solver.failure is not None,
    )


def moved_to(model: Model, state: RunState, estimate: Estimate | None = None) -> RunState:
    """The run, carried to a model of the same melt on a nested discretisation."""
    if model.discretization.group:
        # A crystal's history holds vectors, which a transfer would take for functions.
        own = state.model.discretization, state.model.own_fields(state.solver.evaluation)
        source, fields = (estimate and estimate.relaxed) or own
        solver = model.start(model.discretization.transfer_from(source)(fields))
    else:
        solver = model.take_over(state.model, state.solver)
    state = state.restarted(model, solver).as_disturbed_as(state)
    return state.with_adaptivity(error_estimate=None, lasting_error=None)
