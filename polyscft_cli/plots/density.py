"""The picture that every run leaves: its image, with a caption and a colour key.

It counts towards the run's time, so it does without Matplotlib, which is slow to import.
"""

import io
from pathlib import Path

from PIL import Image

from polyscft_cli.plots.captions import extents, headline, shortened, slice_label
from polyscft_cli.plots.colours import CLEAR, distinct_colours
from polyscft_cli.plots.curves import profile_image
from polyscft_cli.plots.images.lettering import text_width, write
from polyscft_cli.plots.images.sections import section_image
from polyscft_cli.plots.images.view import central_slices, fit_view
from polyscft_cli.plots.quantity import Quantity, density_of, softest_mode_of
from polyscft_cli.results.files.atomic import write_bytes
from polyscft_cli.results.result import Solution

_PIXELS, _SCENE_PIXELS, _RADIAL_PIXELS = 560, 440, 340
_GAP, _LINE, _SWATCH, _BAR = 20, 24, 18, 200
"""In pixels."""


def draw_density(solution: Solution, path: Path) -> None:
    write_bytes(path, density_png(solution))


def density_png(solution: Solution) -> bytes:
    basis, quantity = solution.discretization, density_of(solution)
    if basis.dimension < 3:
        view = fit_view(basis, _PIXELS if basis.dimension == 2 else _RADIAL_PIXELS)
        parts = [section_image(basis, view, quantity)]
        notes = [extents(view.names, view.low, view.high, solution.unit)]
        notes[0] += " (stretched)" * view.stretched
    else:
        from polyscft_cli.plots.volume.scene import scene_image

        scene, caption = scene_image(solution, _SCENE_PIXELS)
        low, high = basis.region.cell.bounds
        parts, notes = [scene, _slices(solution, quantity)], [caption]
        notes.append(extents("xyz", low, high, solution.unit))
    parts.append(_key(quantity))
    if basis.dimension == 1:
        parts.append(profile_image(solution, 400, _RADIAL_PIXELS))
    if mode := softest_mode_of(solution):
        is_plane = basis.dimension < 3
        image = section_image(basis, view, mode) if is_plane else _slices(solution, mode)
        parts += [image, _key(mode)]
        stability = solution.summary["stability"]
        assert stability
        lowest = stability["curvatures"][0]
        notes.append(f"Right: the softest mode, whose curvature is {lowest:.3g}")
    page, file = _page(headline(solution.summary), parts, notes), io.BytesIO()
    # Told the format by a name, Pillow loads no other's plugin.
    file.name = "density.png"
    page.save(file, compress_level=1)
    return file.getvalue()


def _slices(solution: Solution, quantity: Quantity) -> Image.Image:
    """One above another, each under its label."""
    basis, images, labels = solution.discretization, [], []
    for view in central_slices(basis, _SCENE_PIXELS - 3 * _LINE, _SCENE_PIXELS // 2):
        images.append(section_image(basis, view, quantity))
        labels.append(slice_label(view, basis, solution.unit) + " (stretched)" * view.stretched)
    width = max(*(image.width for image in images), *map(text_width, labels))
    column = Image.new("RGBA", (width, sum(image.height + _LINE for image in images)), CLEAR)
    top = _LINE
    for image, label in zip(images, labels, strict=True):
        write(column, width / 2, top - 4, label, "ms")
        column.paste(image, ((width - image.width) // 2, top))
        top += image.height + _LINE
    return column


def _page(title: str, parts: list[Image.Image], notes: list[str]) -> Image.Image:
    """The parts side by side, under the title and above the notes."""
    across, height = sum(part.width + _GAP for part in parts), max(part.height for part in parts)
    width = _GAP + max(across, _GAP + max(text_width(title, 17), *map(text_width, notes)))
    top, left = 2 * _LINE, (width + _GAP - across) // 2
    page = Image.new("RGB", (width, top + height + _LINE * len(notes) + _GAP), "white")
    write(page, width / 2, _LINE, title, "mm", 17)
    for part in parts:
        page.paste(part, (left, top + (height - part.height) // 2), part)
        left += part.width + _GAP
    for row, note in enumerate(notes, 1):
        write(page, width / 2, top + height + _LINE * row, note, "ms")
    return page


def _key(quantity: Quantity) -> Image.Image:
    """A colour bar, or a swatch for each monomer."""
    labels, left = [shortened(label) for label in quantity.labels], _SWATCH + 8
    height = _LINE * len(labels) if len(labels) > 1 else _BAR + 2 * _LINE
    key = Image.new("RGBA", (left + max(map(text_width, labels)), height), "white")
    if len(labels) > 1:
        for row, colour in enumerate(distinct_colours(len(labels))):
            key.paste(colour, (0, row * _LINE, _SWATCH, row * _LINE + _SWATCH))
            write(key, left, row * _LINE + _SWATCH / 2, labels[row], "lm")
    else:
        write(key, 0, 0, labels[0], "la")
        key.paste(Image.fromarray(quantity.scale[::-1, None]).resize((_SWATCH, _BAR)), (0, 32))
        low, high = quantity.limits
        for share in (0, 0.5, 1):
            write(key, left, 32 + (1 - share) * _BAR, f"{low + share * (high - low):g}", "lm")
    return key
