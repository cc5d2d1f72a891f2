"""Relaxation of the container: quasi-Newton steps towards zero stress, in the logarithms of a box's
sides or in the modes of a free surface.

The steps are taken between those of the fields, each as soon as the fields are good enough to
tell the stress. A step deforms the discretisation, and keeps the fields' unknowns and their
quasi-Newton history. In a box the fields also move along the secant of the last step.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from polyscft_cli.arrays import Floats
from polyscft_cli.geometry.maps import Stretch
from polyscft_cli.geometry.surfaces.bodies import Film
from polyscft_cli.geometry.surfaces.shape import SurfaceShape
from polyscft_cli.model import surface, wall_modes
from polyscft_cli.model.axes import relaxed_directions, stressed_axes
from polyscft_cli.model.sides import squared_slopes
from polyscft_cli.run.phases.adaptation import search_discretization
from polyscft_cli.run.phases.crystal import is_dissolving, started_again
from polyscft_cli.run.problem import Problem
from polyscft_cli.run.state import Activity, BoxState, RunState, Status
from polyscft_cli.run.stopping import outcome, present_tolerance, residual_goal
from polyscft_cli.scft.segregation import lamellar_modulus
from polyscft_cli.scft.stress import stress, total_stress
from polyscft_cli.solvers.pressure import max_norm
from polyscft_cli.solvers.state import Failure
from polyscft_cli.spaces.refinable import Refinable
from polyscft_cli.spaces.resampling import stretched_onto

_LONGEST_STEP = 0.12
_SLIGHT_STRAIN = 1e-3
"""One below this leaves the cells as good as they were, and the residual nearly so."""
_STRONGEST_RESPONSE = 5.0
"""Fields that change by more than this times the strain, relatively, have another pattern."""
_MOST_STEPS, _MOST_SURFACE_STEPS = 80, 500
_PATIENCE = 15
_GROWTH, _SHRINKING = 2.0, 0.7
_ALWAYS_TRUSTED, _AT_REST = 0.02, 3e-3
"""Lengths of a step of the `WallModes`."""
_STRESS_PER_RESIDUAL = 3.0
"""About the error of the stress in fields that have not converged."""
_STRESS_PER_TOLERANCE = 30.0
_SEARCH_STRESS = 1e-3
_LARGE_ERROR = 7e-5
"""Above this, F errs by more than the default discretisations are made for."""


def is_due(state: RunState) -> bool:
    """Whether the fields have come far enough since the last step for the next."""
    if not state.model.spec.moves or state.box.stress is not None:
        return False
    ending, is_close = outcome(state), state.solver.evaluation.residual < state.box.next_residual
    # A surface keeps up with a pattern that is still on the move, such as the step of a terrace.
    if state.model.spec.surface and state.last_energy is not None:
        is_close |= state.stage.iterations >= state.box.seen_at + _PATIENCE
    return ending is Status.CONVERGED or (ending is None and is_close)


def is_sliding(state: RunState) -> bool:
    """Whether a free surface is still far from rest."""
    step = state.box.last_step if state.model.spec.surface else None
    return step is not None and bool(np.linalg.norm(step) > _AT_REST)


def with_stress(problem: Problem, state: RunState) -> RunState:
    """With the stress of its fields, if the container has one."""
    model, evaluation = state.model, state.solver.evaluation
    is_free = model.spec.surface is not None
    if state.box.stress is not None or not (is_free or stressed_axes(model.spec, state.target)):
        return state
    tolerance, group = min(max(0.1 * evaluation.residual, 1e-6), 1e-4), model.discretization.group
    if group and len(group.tied_axes) == 1 and model.spec.contour.is_exact:
        shares = (np.arange(group.box_dimension) < group.dimension) / group.dimension
        found = total_stress(model.melt, evaluation) * shares
    elif is_free:
        problem.builder.count_evaluation()
        found = wall_modes.surface_gradient(model, evaluation, tolerance)
    else:
        problem.builder.count_evaluation()
        fields = model.melt.fields(evaluation.exchange, evaluation.pressure)
        found = stress(model.melt, fields, evaluation.chains.lowest_rates, tolerance)
    return replace(state, box=replace(state.box, stress=found, seen_at=state.stage.iterations))


def shape_error(state: RunState) -> float:
    """How far F would fall with all the modes of a free surface."""
    if not state.model.spec.surface or state.box.stress is None:
        return 0.0
    return wall_modes.missed_energy(state.model, state.box.stress)


class _Sides:
    """The variables of a box. `_Surface` has the same members."""

    stiffest = np.inf
    """If the gradient changes by more than this times the step, the pattern has changed."""
    wait = 4
    """The factor by which the residual must fall, after a stress that called for no step."""

    def __init__(self, state: RunState, stress: Floats) -> None:
        self._state = state
        self._directions = relaxed_directions(state.model.spec, state.target)
        self.gradient = self._directions @ stress

    def is_endless(self) -> bool:
        return self._state.box.steps >= _MOST_STEPS or is_dissolving(self._state)

    def first_hessian(self) -> Floats:
        """That of a pattern whose waves each resist a change of length like lamellae."""
        model, directions = self._state.model, self._directions
        shares = squared_slopes(model, self._state.solver.evaluation) + 1e-300
        shares /= shares.sum()
        # The last term keeps a side along which nothing varies from drifting.
        matrix = np.diag(shares) + np.outer(shares, shares) + 0.02 * np.eye(len(shares))
        return lamellar_modulus(model.melt.mixture) * directions @ matrix @ directions.T

    def shortened(self, step: Floats) -> Floats | None:
        return step * min(1, _LONGEST_STEP / np.abs(step).max())

    def moved(self, problem: Problem, box: BoxState, step: Floats) -> RunState:
        """`box` is the one after the step. The fields follow as they did in the last."""
        state, old, at = self._state, self._state.box, self._state.solver.evaluation
        pending = state.solver.correction.step if state.solver.correction else 0
        fields = predicted = state.model.own_fields(replace(at, pressure=at.pressure + pending))
        if old.last_fields is not None:
            assert old.last_step is not None and box.hessian is not None
            change, pull = fields - old.last_fields, box.hessian @ old.last_step
            if max_norm(change) < _STRONGEST_RESPONSE * max_norm(old.last_step) * max_norm(fields):
                predicted = fields + step @ pull / (old.last_step @ pull) * change
        moved = stretched(problem, state, np.exp(step @ self._directions), predicted)
        # On new cells it has started again, with a box of its own.
        return replace(moved, box=replace(box, last_fields=fields) if moved.box is old else box)


class _Surface:
    stiffest, wait = 5.0, 30

    def __init__(self, state: RunState, stress: Floats) -> None:
        self._state, (shape, stress) = state, wall_modes.with_enough_modes(state.model, stress)
        self._modes = wall_modes.WallModes(state.model.spec, shape)
        slopes = self._modes.scaled(stress)
        self._idle = self._modes.idle_motions(slopes)
        self.gradient = slopes - self._idle @ slopes @ self._idle

    def is_endless(self) -> bool:
        return self._state.box.steps >= _MOST_SURFACE_STEPS

    def first_hessian(self) -> Floats:
        return np.eye(len(self.gradient))

    def shortened(self, step: Floats) -> Floats | None:
        step = step - self._idle @ step @ self._idle
        return self._modes.shortened(step * min(1, self._trusted() / np.linalg.norm(step)))

    def _trusted(self) -> float:
        """The longest step, from how well the last one did.

        A groove slides along a curved valley of F, which a long straight step would climb out of.
        """
        step, before = self._state.box.last_step, self._state.box.last_gradient
        if step is None or before is None or len(step) > len(self.gradient):
            return np.inf
        # By the trapezoid rule F has risen if the slope has turned by more than its size.
        has_risen = step @ (before + self.gradient[: len(step)]) > 0
        length = np.linalg.norm(step) * (_SHRINKING if has_risen else _GROWTH)
        return float(max(length, _ALWAYS_TRUSTED))

    def moved(self, problem: Problem, box: BoxState, step: Floats) -> RunState:
        fields = self._state.model.own_fields(self._state.solver.evaluation)
        return replace(reshaped(problem, self._state, self._modes.after(step), fields), box=box)


def relax_box(problem: Problem, state: RunState) -> RunState:
    """Find the stress, and step against it unless it is lost in the error of the fields."""
    state = with_stress(problem, state)
    box, residual = state.box, state.solver.evaluation.residual
    assert box.stress is not None
    variables = (_Surface if state.model.spec.surface else _Sides)(state, box.stress)
    gradient = variables.gradient
    largest = np.abs(gradient).max(initial=0)
    tolerance = present_tolerance(state)
    if state.target.group and state.adaptivity.adaptations:
        # This grid is likely to be a crystal's last, and a late step would undo more of its work.
        tolerance = max(tolerance / 6, residual_goal(state.model.spec))
    enough = _STRESS_PER_TOLERANCE * tolerance
    if state.model.spec.surface:
        # Steps are far cheaper in the search than on the discretisation of the answer.
        enough = min(3 * enough, _SEARCH_STRESS if state.activity is Activity.SEARCH else np.inf)
    if largest < max(enough, _STRESS_PER_RESIDUAL * residual * (outcome(state) is None)):
        return replace(state, box=replace(box, next_residual=residual / variables.wait))
    if (is_endless := variables.is_endless()) and state.unperturbed:
        return state
    if is_endless and (again := started_again(problem, state)):
        return again
    if is_endless:
        spec = state.model.spec
        cause = f"the {'surface was' if spec.surface else 'sides were'} still changing"
        cause += f" after {box.steps} steps"
        cause += "" if spec.crystal or spec.surface else ", so hold one of them fixed"
        state = replace(state, solver=state.solver.failed(Failure.STALLED, cause))
        return state.with_stage(status=Status.STALLED)
    is_known = box.hessian is not None and len(box.hessian) <= len(gradient)
    hessian = _updated(box, gradient, variables.stiffest) if is_known else variables.first_hessian()
    if (step := variables.shortened(-np.linalg.solve(hessian, gradient).astype(float))) is None:
        return state if state.unperturbed else _broken_up(state)
    next_residual = min(0.03 * largest / _STRESS_PER_RESIDUAL, BoxState.next_residual)
    box = BoxState(None, next_residual, box.steps + 1, hessian, step, gradient, box.seen_at)
    try:
        return variables.moved(problem, box, step)
    except surface.FoldedCells:
        return state if state.unperturbed else _broken_up(state)


def _broken_up(state: RunState) -> RunState:
    """It ends in the last shape that was sound. A resumed run will find the same stress again."""
    is_film = isinstance(surface.shape_of(state.model.spec, state.target).body, Film)
    state = replace(state, box=replace(state.box, stress=None))
    return state.with_stage(status=Status.DEWETTED if is_film else Status.PINCHED_OFF)


def _updated(box: BoxState, gradient: Floats, stiffest: float) -> Floats:
    """The BFGS update, with Powell's damping against a change of pattern or a noisy stress."""
    assert box.hessian is not None
    # A surface may have gained modes.
    hessian, old = np.eye(len(gradient)), len(box.hessian)
    hessian[:old, :old] = box.hessian
    if box.last_step is None or box.last_gradient is None:
        return hessian
    step, change = np.zeros((2, len(gradient)))
    step[:old], change[:old] = box.last_step, gradient[:old] - box.last_gradient
    if np.linalg.norm(change) > stiffest * np.linalg.norm(step):
        return hessian
    expected = hessian @ step
    if (ratio := step @ change / (step @ expected)) < 0.3:
        change = expected + (change - expected) * 0.7 / (1 - ratio)
    added, removed = np.outer(change, change), np.outer(expected, expected)
    return hessian + added / (step @ change) - removed / (step @ expected)


def stretched(problem: Problem, state: RunState, factors: Floats, fields: Floats) -> RunState:
    """Go on from these fields, with the sides longer by `factors`."""
    return _deformed(
        problem, state, lambda basis: basis.deformed(Stretch(factors)), factors, fields
    )


def reshaped(problem: Problem, state: RunState, shape: SurfaceShape, fields: Floats) -> RunState:
    """Likewise, with the free surface in this shape."""
    old = surface.shape_of(state.model.spec, state.target)
    return _deformed(
        problem, state, lambda basis: surface.reshaped(basis, old, shape), np.ones(1), fields
    )


def _deformed(
    problem: Problem,
    state: RunState,
    deform: Callable[[Refinable], Refinable],
    factors: Floats,
    fields: Floats,
) -> RunState:
    old, solver, target = state.model, state.solver, deform(state.target)
    is_coarse = old.discretization is not state.target
    is_slight = not old.spec.surface and max_norm(factors - 1) < _SLIGHT_STRAIN
    if fresh := None if is_slight else problem.remeshed(state.stage.parameter, target, factors):
        working = search_discretization(old.spec, fresh) if is_coarse else fresh
        moved = replace(_resampled(problem, state, working, fields), target=fresh)
        return moved.as_disturbed_as(state) if old.spec.surface else moved
    working = deform(old.discretization) if is_coarse else target
    model = problem.builder.model(old.spec, working)
    # A stretch hardly changes the soft modes, which the recent steps hold.
    subspace = None if old.spec.surface else solver.subspace
    near = solver.evaluation if is_slight else None
    start = replace(model.start(fields, solver.history, near), subspace=subspace)
    return replace(state, model=model, solver=start, target=target, last_energy=None)


def with_fresh_cells(problem: Problem, state: RunState, error: float | None) -> RunState | None:
    """On the discretisation of a run that starts in this container, if stretching left a poor one.

    `error` is the estimate, if there is one.
    """
    spec, parameter = state.model.spec, state.stage.parameter
    was_stretched = spec.moves or not problem.shares_discretization(0, parameter)
    is_poor = spec.moves if error is None else error > _LARGE_ERROR
    if spec.adapt or state.stage.is_half_step or not (was_stretched and is_poor):
        return None
    try:
        fresh = problem.fresh(parameter, state.target)
    except surface.FoldedCells:
        return None
    if fresh.size <= state.target.size:
        return None
    moved = _resampled(problem, state, fresh, state.model.own_fields(state.solver.evaluation))
    return moved.as_disturbed_as(state)


def _resampled(problem: Problem, state: RunState, new: Refinable, fields: Floats) -> RunState:
    model = problem.builder.model(state.model.spec, new)
    start = model.start(stretched_onto(new, state.model.discretization, fields))
    return state.restarted(model, start).noting(str(new))
