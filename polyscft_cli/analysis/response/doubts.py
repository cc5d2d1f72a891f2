"""Where a derivative does not exist, or holds only for very small changes."""

import numpy as np

from polyscft_cli.arrays import Floats
from polyscft_cli.run.response.linearization import Linearization
from polyscft_cli.solvers.hessian import DIFFERENCE_ERROR, NEGATIVE, gradient_change
from polyscft_cli.solvers.pressure import max_norm
from polyscft_cli.solvers.response import NoResponse, Response, SoftMode

_PUSH = 0.02
"""The cells' error gives a load a smaller share than this along a zero mode."""
_CLEARLY_UNSTABLE, _MOST_UNSTABLE, _TOLERANCE = -2e-3, 6, 1e-4
_SOFT, _CUBIC_STEP = 0.05, 0.05


def pushes_zero_mode(state: Linearization, load: Floats, noise: float) -> bool:
    """Whether the load breaks a symmetry, so that the least change would move the pattern far."""
    on_fields, modes = state.response.parts(load)[0], state.response.zero_modes
    if not len(modes):
        return False
    size = np.sqrt(on_fields @ state.model.melt.preconditioner.explicit_inverse(on_fields))
    return bool(np.linalg.norm(modes @ on_fields) > _PUSH * size + 100 * noise)


def distances_to_fold(state: Linearization, loads: Floats) -> Floats:
    """For each load, the change of its number at which the solution ceases to exist, roughly.

    Along the softest mode that the solves met, F = θa²/2 + Ta³/6 + f a δp. Its minimum is lost at
    δp = θ²/2Tf. Only a soft mode gives a near fold, and for any other they are infinite.
    """
    response, far = state.response, np.full(len(loads), np.inf)
    if not (softest := response.softest()) or softest[0] > _SOFT:
        return far
    (curvature, mode), at = softest, response.base
    exchange, shift, pressure = response.parts(mode)
    step = _CUBIC_STEP / (max_norm(exchange) + max_norm(shift))
    fields = np.append(exchange, pressure)
    sides = (
        response.problem.evaluate(
            at.exchange + each * exchange, at.pressure + each * pressure, at, DIFFERENCE_ERROR
        )
        for each in (step, -step)
    )
    third = sum(fields @ gradient_change(each, at) for each in sides) / step**2
    rates = 2 * third * (loads @ mode)
    return np.divide(curvature**2, rates, out=far, where=rates != 0)


def response_of_saddle(state: Linearization, load: Floats, first: SoftMode) -> Floats:
    """Each unstable mode answers the load by itself, and is left out of the solve.

    Raises `SoftMode` for one that is nearly neutral or that strains the box, and for too many.
    """
    response, found, change = state.response, first, 0 * load
    for _ in range(_MOST_UNSTABLE):
        exchange, shift, _ = response.parts(found.mode)
        if found.curvature > _CLEARLY_UNSTABLE or max_norm(shift) > 1e-3:
            break
        change -= (load @ found.mode) / found.curvature * found.mode
        left_out = np.vstack([response.zero_modes, exchange])
        response = Response(state.model.melt, state.at, left_out, response.parameters)
        try:
            return change + response.solve(load, _TOLERANCE)
        except SoftMode as error:
            found = error
    raise found


def refusal(error: NoResponse) -> str:
    if not isinstance(error, SoftMode):
        return str(error)
    if error.curvature < NEGATIVE:
        return f"{error}, so it is a saddle close to a fold, or a saddle of high index"
    return f"{error}, so it is at a fold, or free to move"
