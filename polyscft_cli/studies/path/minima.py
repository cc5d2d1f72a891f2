"""The minima of a path: its ends, and those to which each saddle leads.

A string can pass over a shallow minimum between two images. So each saddle is descended on both
sides, and a minimum that is not an end of the link splits it.
"""

import json
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from polyscft_cli.arrays import Floats
from polyscft_cli.errors import InputError
from polyscft_cli.model.model import Model
from polyscft_cli.results.warnings import warning
from polyscft_cli.run.response.curvatures import random_exchange, spectrum_of
from polyscft_cli.solvers.images import Image, length, minimized, pushed
from polyscft_cli.solvers.pressure import max_norm
from polyscft_cli.solvers.string import arc_lengths, respaced
from polyscft_cli.studies.path.alignment import aligned, distance
from polyscft_cli.studies.path.landscape import Landscape
from polyscft_cli.studies.path.saddles import FLAT, retried
from polyscft_cli.studies.path.state import Link, LinkTask, PathState

_MOST_STEPS, _MOST_SADDLES = 3000, 40
# Two minima are one if they are closer than this share of their distance from the saddle.
_SAME = 0.05
# Short steps keep a descent from crossing into another valley.
_LONGEST_STEP = 1.0
# The first string is bent aside by this share of its span, so that it keeps no symmetry.
_BEND = 0.05


def relax_ends(landscape: Landscape, state: PathState) -> PathState:
    """Converge both on the common discretisation, and lay the first string between them."""
    melt, warnings = landscape.melt, []
    given = [state.start, aligned(landscape, state.end, state.start)]
    solved = landscape.map(
        lambda model, end: minimized(model.melt, end, landscape.tolerance, _MOST_STEPS), given
    )
    ends = []
    for name, before, after in zip(("START", "END"), given, solved, strict=True):
        if not after.evaluation.residual < landscape.tolerance:
            return state.stalled(f"{name} did not converge: {after.cause or 'it kept drifting'}")
        evaluation = Image.of(after).evaluated(melt)
        ends.append(end := replace(Image.of(after), energy=evaluation.energy))
        if max_norm(end.exchange - before.exchange) > 0.5 * np.ptp(before.exchange) + 0.1:
            message = f"{name} changed its pattern when it was converged on the path's cells."
            warnings.append(warning("pattern_jump", message))
        if index := spectrum_of(landscape.model, evaluation, landscape.zero_modes(end)).index:
            message = f"{name} is no minimum, but a saddle of index {index}."
            warnings.append(warning("unstable", message))
    refuse_one_state(landscape, *ends)
    state = replace(state, start=ends[0], end=ends[1], warnings=json.dumps(warnings))
    state = replace(state, links=(_new_link(landscape, ends, state.image_count),))
    return state.noting(f"The ends have F = {ends[0].energy:.8f} and {ends[1].energy:.8f}.")


def refuse_one_state(landscape: Landscape, start: Image, end: Image) -> None:
    if distance(landscape, start, end) < 0.01 * length(landscape.melt, start.exchange) + 1e-3:
        moved = ", but for a shift or turn that costs nothing" * bool(
            landscape.model.symmetries.motions
        )
        raise InputError(f"START and END are the same state{moved}", "Name two different ones.")


def _new_link(landscape: Landscape, through: Sequence[Image], count: int) -> Link:
    images = respaced(landscape.melt, through, count)
    bend = next(random_exchange(landscape.model))
    bend *= _BEND * max_norm(through[-1].exchange - through[0].exchange) / max_norm(bend)
    for i in range(1, count - 1):
        exchange = images[i].exchange + np.sin(np.pi * i / (count - 1)) * bend
        # With equal energies, the first tangents are central differences.
        images[i] = Image(exchange, images[i].pressure, max(through[0].energy, through[-1].energy))
    return Link(tuple(images))


def descend(landscape: Landscape, state: PathState, number: int) -> PathState:
    link = state.links[number]
    assert link.climber is not None
    saddle, ends = link.climber.image, (link.images[0], link.images[-1])
    found = _minima_beside(landscape, link)
    if isinstance(found, str):
        return retried(landscape, state, number, found)

    def is_same(first: Image, second: Image) -> bool:
        scale = length(landscape.melt, saddle.exchange - second.exchange)
        return first is second or distance(landscape, first, second) < _SAME * scale

    others = [other.saddle for other in state.links if other.saddle]
    span = length(landscape.melt, found[0].exchange - found[1].exchange)
    if is_same(*found) or any(distance(landscape, saddle, o) < 0.01 * span for o in others):
        return retried(landscape, state, number, "the saddle that was found leads nowhere new")
    if is_same(ends[0], found[1]) or is_same(ends[1], found[0]):
        found.reverse()
    links: list[list[Link]] = []
    halves = []
    for side, (end, minimum) in enumerate(zip(ends, found, strict=True)):
        images = list(link.images[:: -1 if side else 1])
        if is_same(end, minimum):
            links.append([])
            halves.append(_up_to(landscape, images, saddle))
            continue
        state = state.noting(f"A minimum on the way at F = {minimum.energy:.8f}.")
        through = _up_to(landscape, images, minimum)[:: -1 if side else 1]
        links.append([_new_link(landscape, through, state.image_count)])
        halves.append([minimum, saddle])
    crossing = _traced(landscape, link, halves[0], halves[1][::-1], state.image_count)
    state = state.with_links(number, *links[0], crossing, *links[1])
    state = replace(state, saddles_found=state.saddles_found + 1)
    if state.saddles_found >= _MOST_SADDLES:
        return state.stalled(f"{_MOST_SADDLES} saddles did not join the ends")
    return replace(state, links=_without_loops(landscape, state.links))


def _minima_beside(landscape: Landscape, link: Link) -> list[Image] | str:
    """Behind and ahead of the saddle, or else the cause. One may be an end of the link itself."""
    assert link.climber is not None
    saddle, direction = link.climber.image, link.climber.direction
    ends = link.images[0], link.images[-1]

    def end_near(model: Model, exchange: Floats) -> Image | None:
        for end in ends:
            scale = length(model.melt, saddle.exchange - end.exchange)
            if length(model.melt, exchange - end.exchange) < _SAME * scale:
                return end
        return None

    def slide(model: Model, push: tuple[Image, Floats]) -> Image:
        start = pushed(model.melt, *push)
        first = max_norm(start.exchange - push[0].exchange) / 2
        state = minimized(
            *(model.melt, start, landscape.tolerance, _MOST_STEPS, _LONGEST_STEP, first),
            lambda exchange: end_near(model, exchange) is not None,
        )
        return end_near(model, state.evaluation.exchange) or Image.of(state)

    found = landscape.map(slide, [(saddle, -direction), (saddle, direction)])
    for side in (0, 1):
        # A descent keeps the saddle's symmetry, and so can end on a lower saddle.
        while (image := found[side]) not in ends:
            if not image.residual < landscape.tolerance:
                return "a minimum beside the saddle did not converge"
            evaluation = image.evaluated(landscape.melt)
            spectrum = spectrum_of(landscape.model, evaluation, landscape.zero_modes(image))
            if spectrum.curvatures[0] > -FLAT:
                found[side] = replace(image, energy=evaluation.energy)
                break
            mode, towards = spectrum.modes[0], ends[side].exchange - image.exchange
            sign = np.copysign(1, mode @ landscape.melt.preconditioner.explicit(towards))
            found[side] = slide(landscape.model, (image, sign * mode))
            if found[side] not in ends and not found[side].energy < image.energy - 1e-9:
                return "a minimum beside the saddle did not converge"
    return found


def _up_to(landscape: Landscape, images: list[Image], goal: Image) -> list[Image]:
    """The string, turned off to `goal` just before it comes nearest."""
    nearest = np.argmin([length(landscape.melt, each.exchange - goal.exchange) for each in images])
    return [*images[: max(int(nearest), 1)], goal]


def _traced(
    landscape: Landscape, link: Link, rise: list[Image], fall: list[Image], count: int
) -> Link:
    """The link over the saddle, with images on both sides in proportion to their lengths."""
    up, down = (arc_lengths(landscape.melt, half)[-1] for half in (rise, fall))
    top = int(np.clip(round((count - 1) * up / (up + down)), 2, count - 3))
    images = respaced(landscape.melt, rise, top + 1)
    images += respaced(landscape.melt, fall, count - top)[1:]
    return Link(tuple(images), LinkTask.TRACE, curvatures=link.curvatures, top=top)


def _without_loops(landscape: Landscape, links: tuple[Link, ...]) -> tuple[Link, ...]:
    """If the path comes back to a minimum, the links in between are a detour."""
    for first, link in enumerate(links):
        here, scale = link.images[0], arc_lengths(landscape.melt, link.images)[-1]
        for last in range(len(links) - 1, first, -1):
            there = links[last].images[-1]
            is_level = abs(here.energy - there.energy) < 1e-4
            if is_level and distance(landscape, here, there) < 0.01 * scale:
                return _without_loops(landscape, links[:first] + links[last + 1 :])
    return links
