"""The tasks that take a link from a rough string to a saddle of index 1."""

from dataclasses import replace

import numpy as np

from polyscft_cli.run.response.curvatures import spectrum_of
from polyscft_cli.solvers.climbing import Climber, climbed
from polyscft_cli.solvers.images import Image, length, pushed
from polyscft_cli.solvers.string import arc_lengths, relaxed_image, respaced, tangent
from polyscft_cli.studies.path.landscape import Landscape
from polyscft_cli.studies.path.state import Link, LinkTask, PathState

_FEWEST_SWEEPS, _MOST_SWEEPS, _MOST_CLIMBS, _MOST_ESCAPES = 3, 40, 120, 8
# A string has settled once no image moves by more than this share of the spacing.
_SETTLED, _PATIENCE = 0.04, 4
# A valley is level if its curvature, or the range of F along it, is below this.
FLAT, _LEVEL = 1e-3, 1e-4
_SHORT_STRING = 9
# The neighbours move too, so it does not pay to relax an image fully.
_STEPS_PER_SWEEP = 3

Images = tuple[Image, ...]


def sweep(landscape: Landscape, state: PathState, number: int) -> PathState:
    """One sweep of the string method. A saddle stays where it is."""
    melt, link = landscape.melt, state.links[number]
    old, images = link.images, _swept(landscape, link.images, link.top, _STEPS_PER_SWEEP)
    moved = max(length(melt, a.exchange - b.exchange) for a, b in zip(old, images, strict=True))
    is_at_rest = moved < _SETTLED * _spacing(landscape, images)
    energies = np.array([image.energy for image in images])
    levels = np.append([] if link.levels is None else link.levels, energies.mean())
    link = replace(link, images=images, steps=link.steps + 1, levels=levels)
    height = state.pass_link.highest.energy - state.start.energy if state.pass_link else 0
    if (
        link.steps >= _FEWEST_SWEEPS
        and not link.top
        and np.ptp(energies) < min(_LEVEL, height / 50)
    ):
        return state.with_links(number, Link(images, LinkTask.DONE, is_level=True))
    # Images on both sides of a narrow barrier never come to rest, but their mean F does.
    is_falling = levels[:-_PATIENCE].min(initial=np.inf) - levels.min() > 0.01 * np.ptp(energies)
    if link.steps < _FEWEST_SWEEPS or (is_falling and not is_at_rest and link.steps < _MOST_SWEEPS):
        return state.with_links(number, link)
    if link.top:
        return state.with_links(number, link.starting(LinkTask.DONE))
    near = _around_highest(images)
    if not is_at_rest:
        # A short string through the highest image puts one on that barrier. It takes a single
        # step, since further ones would let it fall off again.
        short = tuple(respaced(melt, near, _SHORT_STRING))
        near = _around_highest(_swept(landscape, short, None, 1))
    direction = tangent(melt, near, landscape.zero_modes(near[1]))
    climber = Climber(near[1], direction, _spacing(landscape, images) / 3)
    return state.with_links(number, replace(link, climber=climber).starting(LinkTask.CLIMB))


def _swept(landscape: Landscape, old: Images, held: int | None, steps: int) -> Images:
    melt, last = landscape.melt, held or len(old) - 1
    images = respaced(melt, old[: last + 1], last + 1)
    images += respaced(melt, old[last:], len(old) - last)[1:] if held else []
    free = [i for i in range(1, len(images) - 1) if i != held]
    items = [(images[i - 1 : i + 2], landscape.zero_modes(images[i])) for i in free]
    relaxed = landscape.map(lambda model, item: relaxed_image(model.melt, *item, steps), items)
    for i, image in zip(free, relaxed, strict=True):
        images[i] = image
    return tuple(images)


def _spacing(landscape: Landscape, images: Images) -> float:
    return arc_lengths(landscape.melt, images)[-1] / (len(images) - 1)


def _around_highest(images: Images) -> Images:
    top = max(range(1, len(images) - 1), key=lambda i: images[i].energy)
    return images[top - 1 : top + 2]


def climb(landscape: Landscape, state: PathState, number: int) -> PathState:
    melt, link = landscape.melt, state.links[number]
    assert link.climber is not None
    image, ends = link.climber.image, (link.images[0], link.images[-1])
    room = min(length(melt, image.exchange - end.exchange) for end in ends)
    if room < 2e-3 * arc_lengths(melt, link.images)[-1]:
        higher = max(ends, key=lambda end: end.energy)
        spectrum = spectrum_of(
            landscape.model, higher.evaluated(melt), landscape.zero_modes(higher)
        )
        if spectrum.curvatures[0] > FLAT:
            return retried(landscape, state, number, "the climbing image slid into a minimum")
        # F falls all the way from that end, which is a saddle, or lies in a level valley.
        is_level = bool(np.ptp([each.energy for each in link.images]) < _LEVEL)
        return state.with_links(number, Link(link.images, LinkTask.DONE, is_level=is_level))
    zero_modes = landscape.zero_modes(image)
    climber = climbed(melt, link.climber, zero_modes, room / 2, landscape.tolerance)
    link = replace(link, climber=climber, steps=link.steps + 1)
    if climber.image.residual < landscape.tolerance:
        return state.with_links(number, link.starting(LinkTask.INDEX))
    energies = [each.energy for each in link.images]
    if climber.image.energy > max(energies) + 2 * np.ptp(energies):
        return retried(landscape, state, number, "the climbing image left the path")
    if link.steps >= _MOST_CLIMBS or (climber.cause and link.steps > 5):
        return retried(landscape, state, number, climber.cause or "the saddle did not converge")
    return state.with_links(number, link)


def count_index(landscape: Landscape, state: PathState, number: int) -> PathState:
    """A saddle of a higher index is left along the unstable mode that leads off the path."""
    melt, link = landscape.melt, state.links[number]
    assert link.climber is not None
    image, direction = link.climber.image, link.climber.direction
    evaluation = image.evaluated(melt)
    image = replace(image, energy=evaluation.energy)
    spectrum = spectrum_of(landscape.model, evaluation, landscape.zero_modes(image), direction)
    if not spectrum.is_converged:
        return retried(landscape, state, number, "the saddle's curvatures did not converge")
    energies = [each.energy for each in link.images]
    if not spectrum.index and np.ptp(energies) < _LEVEL:
        return state.with_links(number, Link(link.images, LinkTask.DONE, is_level=True))
    if not spectrum.index and max(energies) > image.energy + _LEVEL:
        return retried(landscape, state, number, "the climbing image slid into a minimum")
    state = state.noting(f"A saddle of index {spectrum.index} at F = {image.energy:.8f}.")
    if spectrum.index < 2 or link.attempts >= _MOST_ESCAPES:
        climber = replace(link.climber, image=image)
        link = replace(link, climber=climber, curvatures=spectrum.curvatures)
        return state.with_links(number, link.starting(LinkTask.DESCEND))
    cosines = spectrum.modes[: spectrum.index] @ melt.preconditioner.explicit(direction)
    aside = pushed(melt, image, spectrum.modes[np.argsort(np.abs(cosines) > 0.5, kind="stable")[0]])
    spacing = _spacing(landscape, link.images)
    link = replace(link, climber=Climber(aside, direction, spacing / 3), attempts=link.attempts + 1)
    return state.with_links(number, link.starting(LinkTask.CLIMB))


def retried(landscape: Landscape, state: PathState, number: int, cause: str) -> PathState:
    """Go back to the string, with twice the images. A link below the pass may stay unresolved."""
    link, count = state.links[number], len(state.links[number].images)
    if count < 4 * (state.image_count - 1):
        images = respaced(landscape.melt, link.images, 2 * count - 1)
        state = state.with_links(number, Link(tuple(images)))
        return state.noting(f"Trying again with {len(images)} images, since {cause}.")
    highest = max(image.energy for image in link.images)
    if state.pass_link and highest < state.pass_link.highest.energy:
        return state.with_links(number, Link(link.images, LinkTask.DONE, is_resolved=False))
    return state.stalled(cause)
