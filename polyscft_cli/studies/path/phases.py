"""One step of the search for a path. It follows from the state alone, so resuming is exact."""

import math
from dataclasses import replace

from polyscft_cli.contour.exact import ExactContour
from polyscft_cli.model.request import needs_of
from polyscft_cli.run.estimate import unseen_error
from polyscft_cli.run.response.curvatures import spectrum_of
from polyscft_cli.run.state import Status
from polyscft_cli.solvers.images import Image, descent, length
from polyscft_cli.solvers.pressure import NotConcave
from polyscft_cli.solvers.problem import EvaluationError, SaddleProblem
from polyscft_cli.solvers.restraint import Restrained
from polyscft_cli.studies.path import minima, saddles
from polyscft_cli.studies.path.landscape import Landscape
from polyscft_cli.studies.path.state import LinkTask, PathState

_ESTIMATE_RESIDUAL, _ESTIMATE_STEPS = 1e-5, 20
TASKS = {
    LinkTask.STRING: saddles.sweep,
    LinkTask.CLIMB: saddles.climb,
    LinkTask.INDEX: saddles.count_index,
    LinkTask.DESCEND: minima.descend,
    LinkTask.TRACE: saddles.sweep,
}


def advanced(landscape: Landscape, state: PathState) -> PathState:
    if state.links and state.open_link is None:
        return replace(state, status=Status.CONVERGED, error_estimate=_error(landscape, state))
    if state.costs.iterations >= landscape.config.iteration.max_iterations:
        return replace(state, status=Status.MAX_ITERATIONS)
    state = replace(state, costs=replace(state.costs, iterations=state.costs.iterations + 1))
    try:
        if (number := state.open_link) is None:
            return minima.relax_ends(landscape, state)
        return TASKS[state.links[number].task](landscape, state, number)
    except NotConcave as error:
        return state.stalled(str(error))
    except EvaluationError as error:
        return replace(state, status=Status.DIVERGED, cause=str(error))


def _nearest_solution(problem: SaddleProblem, image: Image) -> Image:
    """The step of the least residual, which rises again if a defect begins to slide."""
    images = map(Image.of, descent(problem, image, _ESTIMATE_RESIDUAL, _ESTIMATE_STEPS))
    start = next(images)
    return min(images, key=lambda each: each.residual, default=start)


def _error(landscape: Landscape, state: PathState) -> float | None:
    """The change of the barrier on a richer discretisation.

    The errors of the saddle and of START partly cancel. A tenth of each is added for what the
    richer one leaves, so that a chance cancellation cannot hide them. So are the errors of each
    that no richer one shows, as for a run.
    """
    link, model = state.pass_link, landscape.model
    if link is None or link.saddle is None or not model.spec.space.estimate_error:
        return None
    evaluation, zero_modes = link.saddle.evaluated(model.melt), landscape.zero_modes(link.saddle)
    guess = link.images[-1].exchange - link.images[0].exchange
    mode = spectrum_of(model, evaluation, zero_modes, guess).modes[0]
    for rich in model.discretization.enriched(needs_of(model.spec)):
        melt = landscape.builder.model(model.spec, rich, ExactContour()).melt
        transfer, changes = rich.transfer_from(model.discretization), []
        for image in (state.start, link.saddle):
            moved = Image(transfer(image.exchange), transfer(image.pressure))
            problem: SaddleProblem = melt
            if image is link.saddle:
                normal = transfer(mode)
                problem = Restrained(melt, moved.exchange, normal / length(melt, normal))
            try:
                relaxed = _nearest_solution(problem, moved)
            except EvaluationError:
                break
            if relaxed.residual > 30 * _ESTIMATE_RESIDUAL:
                break
            changes.append(relaxed.energy - image.energy)
        else:
            error = abs(changes[1] - changes[0])
            for own, change in zip(
                (state.start.evaluated(model.melt), evaluation), map(abs, changes), strict=True
            ):
                error += 0.1 * change + unseen_error(landscape.builder, model, own, rich, change)
            return error if math.isfinite(error) else None
    return None
