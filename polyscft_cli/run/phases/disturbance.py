"""Leaving saddles: a small random change of the pattern, and of a container that relaxes.

A start with a symmetry keeps it in every step, and may so end on a saddle of F. The iteration runs
downhill, so it cannot end there once that symmetry is broken, and no eigenvalue is needed.

The change comes when the pattern has formed, since an earlier one could lead to another minimum. If
the pattern then moves far, little of the change is left in it, and it is disturbed again.
"""

from dataclasses import replace

import numpy as np

from polyscft_cli.arrays import Floats
from polyscft_cli.model.model import Model
from polyscft_cli.model.sides import straining_directions
from polyscft_cli.model.wall_modes import ruffled
from polyscft_cli.run.phases import box
from polyscft_cli.run.phases.crystal import released
from polyscft_cli.run.problem import Problem
from polyscft_cli.run.response.curvatures import random_exchange
from polyscft_cli.run.state import BoxState, RunState, Status
from polyscft_cli.run.stopping import outcome
from polyscft_cli.solvers.pressure import max_norm
from polyscft_cli.solvers.problem import Evaluation

_FORMED_RESIDUAL = 3e-4
_ARRIVED_RESIDUAL = 1e-4
"""A defect that slides stays above this, and each disturbance on its way would only delay it."""
_AMPLITUDE, _STRAIN = 0.2, 0.005
"""The largest change of an exchange field, and of the logarithm of a side."""
_FAR = 0.15
"""A pattern has become another if its fields have changed by this share of their largest value."""


def is_symmetry_kept(state: RunState) -> bool:
    """A checkpoint may also hold a stage that converged before runs were disturbed."""
    has_ended = state.stage.status is Status.CONVERGED and len(state.solver.evaluation.exchange) > 0
    return state.disturbed is None and (has_ended or state.model.spec.initial.keep_symmetry)


def is_due(state: RunState) -> bool:
    at, ending = state.solver.evaluation, outcome(state)
    if not (ending is Status.CONVERGED or (ending is None and at.residual < _FORMED_RESIDUAL)):
        return False
    is_on_the_way = state.model.ramp or state.stage.is_half_step or state.is_screening
    if is_on_the_way or state.unperturbed or not (len(at.exchange) or state.model.spec.surface):
        return False
    if state.disturbed is None:
        return not state.model.spec.initial.keep_symmetry
    if ending is None and (at.residual > _ARRIVED_RESIDUAL or box.is_sliding(state)):
        return False
    far = max(_FAR * max_norm(at.exchange), 2 * _AMPLITUDE)
    return max_norm(at.exchange - state.disturbed) > far


def disturb(problem: Problem, state: RunState) -> RunState:
    state = released(problem, state)
    model, solver, seed = state.model, state.solver, state.stage.iterations + 1
    at = solver.evaluation
    exchange, pressure = _soft_noise(
        model, solver.correction.base if solver.correction else at, seed
    )
    fields = model.melt.fields(at.exchange + exchange, at.pressure + pressure) - model.melt.external
    state = replace(state, disturbed=at.exchange)
    afresh = BoxState(steps=state.box.steps, hessian=state.box.hessian)
    if model.spec.surface:
        # A step against the gradient of the noise would spoil the surface's Hessian.
        afresh = replace(state.box, stress=None, last_gradient=None, seen_at=state.stage.iterations)
        return replace(box.reshaped(problem, state, ruffled(model, seed), fields), box=afresh)
    directions = straining_directions(model, at)
    # One side alone has no symmetry to break.
    if len(directions) < 2:
        # The recent steps still hold the soft modes, which would take long to find again.
        start = replace(model.start(fields, solver.history), subspace=solver.subspace)
        return replace(state, solver=start, last_energy=None, box=replace(state.box, stress=None))
    strains = np.random.default_rng(seed).permutation(np.linspace(-1, 1, len(directions)))
    moved = box.stretched(problem, state, np.exp(_STRAIN * strains @ directions), fields)
    return replace(moved, box=afresh)


def _soft_noise(model: Model, at: Evaluation, seed: int) -> tuple[Floats, Floats]:
    """The change of the exchange fields and the pressure under a random force.

    It lies mostly in the soft modes, where the unstable ones are. Shifts and turns that cost
    nothing are left out.
    """
    if not len(at.exchange):
        return at.exchange, 0 * at.pressure
    preconditioner = model.melt.preconditioner
    elastic, force = preconditioner.elastic(at), next(random_exchange(model, seed))
    step = elastic.inverse(elastic.forces(preconditioner.explicit(force), 0 * at.pressure))
    exchange, motions = (elastic.changes(step)[0], model.zero_modes(at.exchange))
    exchange -= motions @ preconditioner.explicit(exchange) @ motions
    exchange *= _AMPLITUDE / max_norm(exchange)
    return exchange, elastic.response(exchange)
