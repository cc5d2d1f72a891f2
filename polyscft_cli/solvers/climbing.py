"""The climbing image, which converges on a saddle of F by hybrid eigenvector following.

Each step goes uphill along the unstable mode by Newton's method, and then lowers F in the
hyperplane normal to that mode (Munro and Wales, 1999). Until F curves downwards, the string's
tangent serves as the mode, and the step is found by bisection.

The mode of a defect is narrow, and moves with it. So the image may go only a short way in the
hyperplane before the mode is found again, or it would slip off the ridge.
"""

import math
from dataclasses import replace
from itertools import repeat

import numpy as np

from polyscft_cli.arrays import Floats
from polyscft_cli.frozen import frozen
from polyscft_cli.solvers.curvatures import lowest_curvatures
from polyscft_cli.solvers.hessian import NEGATIVE
from polyscft_cli.solvers.images import Image, minimized
from polyscft_cli.solvers.pressure import max_norm
from polyscft_cli.solvers.problem import SaddleProblem
from polyscft_cli.solvers.response import Response
from polyscft_cli.solvers.restraint import Restrained

_MOST_STEPS = 100
# An unstable mode with a smaller cosine to the last direction leads off the path, not along it.
_LEAST_COSINE = 0.1
# The most that a field may change in either part of a step, as a share of its range.
_REACH = 0.15


@frozen(eq=False)
class Climber:
    image: Image
    direction: Floats
    """A unit vector towards the end of the path."""
    trust_radius: float
    """For the step uphill."""
    reach: float = _REACH
    last_step: float = 0.0
    ridge: Image | None = None
    """The image before the last step, if F curved downwards there."""
    cause: str = ""
    """Why the last minimisation failed, if it did."""


def climbed(
    problem: SaddleProblem, climber: Climber, zero_modes: Floats, room: float, tolerance: float
) -> Climber:
    """After one step, which goes no further uphill than `room`."""
    preconditioner, here = problem.preconditioner, climber.image.evaluated(problem)
    direction = climber.direction
    spectrum = lowest_curvatures(
        Response(problem, here, zero_modes), repeat(direction), 1, rough=True
    )
    curvature, mode = spectrum.curvatures[0], spectrum.modes[0]
    cosine = mode @ preconditioner.explicit(direction)
    if is_concave := curvature < NEGATIVE and abs(cosine) > _LEAST_COSINE:
        direction, response = np.sign(cosine) * mode, np.sign(cosine) * spectrum.responses[0]
    elif climber.ridge and climber.reach > _REACH / 20:
        return Climber(climber.ridge, direction, climber.trust_radius, climber.reach / 3)
    else:
        response = preconditioner.elastic(here).response(direction)
    slope = float(direction @ here.exchange_gradient + response @ here.pressure_gradient)

    radius, reach = climber.trust_radius, climber.reach * max(float(np.ptp(here.exchange)), 5.0)
    if slope * climber.last_step < 0 and not is_concave:
        radius = abs(climber.last_step) / 2
    newton = abs(slope / curvature) if is_concave else math.inf
    step = math.copysign(min(newton, radius, room, reach / max_norm(direction)), slope)
    start = Image(here.exchange + step * direction, here.pressure + step * response)
    wanted = max(min(0.03 * here.residual, 3e-4), tolerance / 3)
    state = minimized(
        *(Restrained(problem, start.exchange, direction), start, wanted, _MOST_STEPS, reach / 3),
        has_arrived=lambda exchange: max_norm(exchange - start.exchange) > reach,
    )
    new = Climber(Image.of(state), direction, radius, min(1.3 * climber.reach, _REACH), step)
    if is_concave:
        # A bisection may have shrunk the radius, which Newton's steps need again.
        new = replace(new, ridge=climber.image, trust_radius=max(radius, 1.5 * abs(step)))
    return replace(new, cause=state.cause)
