"""When the field iteration has gone far enough."""

import math

from polyscft_cli.model.spec import Spec
from polyscft_cli.run.state import Activity, RunState, Status

SAFETY = 0.7
"""The estimate must fall below this share of `adapt.tolerance`."""
_SEARCH_TOLERANCE, _RAMP_TOLERANCE = 3e-5, 1e-3
# Soft modes settle a little differently on each discretisation, so three steps on the coarser one
# between these residuals save only one later. That pays if the answer has this many times its size.
_SHORT_SEARCH_TOLERANCE, _FAR_COARSER = 3e-4, 2.2


def interim_tolerance(spec: Spec) -> float:
    """The residual at which the first error is estimated: F errs by roughly its square."""
    # The first grid of layers or cylinders is likely to be their last.
    if spec.crystal and spec.crystal.structure.group.dimension < 3:
        return 0.0
    return 1e-4 if spec.adapt and spec.adapt.estimator == "hierarchical" else 0.0


def _needed_residual(spec: Spec) -> float:
    """Above this, an error that the estimate misses may keep F from `adapt.tolerance`."""
    wanted = spec.adapt.tolerance if spec.adapt else None
    return max(0.01 * math.sqrt(wanted), 1e-6) if wanted else math.inf


def residual_goal(spec: Spec) -> float:
    return min(spec.iteration.tolerance, _needed_residual(spec))


def _search_tolerance(state: RunState) -> float:
    is_far_coarser = state.target.size > _FAR_COARSER * state.model.discretization.size
    return _SEARCH_TOLERANCE if is_far_coarser or state.is_screening else _SHORT_SEARCH_TOLERANCE


def present_tolerance(state: RunState) -> float:
    """The residual at which the iteration on the present discretisation ends."""
    is_search = state.activity is Activity.SEARCH
    interim = _search_tolerance(state) if is_search else state.adaptivity.interim_tolerance
    return max(residual_goal(state.model.spec), _RAMP_TOLERANCE if state.model.ramp else interim)


def outcome(state: RunState) -> Status | None:
    """Why the iteration on the present discretisation is over; None if it is not."""
    spec, solver, last = state.model.spec, state.solver, state.last_energy
    iteration, residual = spec.iteration, solver.evaluation.residual
    if iteration.max_iterations == 0 and not solver.failure:
        return Status.MAX_ITERATIONS
    if residual < present_tolerance(state):
        return Status.CONVERGED
    if solver.failure:
        return Status(solver.failure)
    # A rejected step changes nothing, and is no sign of convergence.
    change = None if last is None else abs(solver.evaluation.energy - last)
    # Euler's steps would take too long to reach the residual that an adaptive run needs.
    may_stop = not iteration.method.minimizes or residual < _needed_residual(spec)
    if may_stop and change and change < (iteration.energy_tolerance or 0):
        return Status.CONVERGED
    used = state.adaptivity.iterations if state.unperturbed else state.stage.iterations
    return Status.MAX_ITERATIONS if used >= iteration.max_iterations else None
