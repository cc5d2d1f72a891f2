"""Many smooth lines at once. Pillow's are jagged, and take one call each."""

import math

import numpy as np
from PIL import Image

from polyscft_cli.arrays import Floats, ranges

INK = (25, 25, 25)


def points_along(segments: Floats, dash: float = 0) -> Floats:
    """Points half a pixel apart on segments (count, 2 ends, column, row and any more).

    Dashes follow the image's columns or rows, so that they run on from one segment to the next.
    """
    steps = segments[:, 1] - segments[:, 0]
    counts = np.ceil(2 * np.hypot(steps[:, 0], steps[:, 1])).astype(np.int64) + 1
    shares = ranges(0 * counts, counts) / np.repeat(np.maximum(counts - 1, 1), counts)
    points = np.repeat(segments[:, 0], counts, 0) + shares[:, None] * np.repeat(steps, counts, 0)
    if not dash:
        return points
    is_steep = np.repeat(np.abs(steps[:, 1]) > np.abs(steps[:, 0]), counts)
    return points[np.where(is_steep, points[:, 1], points[:, 0]) % (2 * dash) < dash]


def stroke(
    image: Image.Image, points: Floats, width: float, colour: tuple[int, int, int] = INK
) -> None:
    """Paint the pixels within half the width of the points, fading over one pixel."""
    if not len(points):
        return
    reach, (x, y) = math.ceil(width / 2), points.T[:2].astype(np.float32)
    near = np.arange(-reach, reach + 1, dtype=np.float32)[:, None]
    columns = np.clip(np.round(x) + near, 0, image.width - 1)
    rows = np.clip(np.round(y) + near, 0, image.height - 1)
    distance = np.sqrt(((columns - x) ** 2)[None] + ((rows - y) ** 2)[:, None])
    cover = (255 * np.clip(width / 2 + 0.5 - distance, 0, min(width, 1))).astype(np.uint8)
    mask = np.zeros((image.height, image.width), np.uint8)
    pixels = rows.astype(int)[:, None] * image.width + columns.astype(int)[None]
    np.maximum.at(mask.reshape(-1), pixels.ravel(), cover.ravel())
    left, top, right, bottom = map(int, (columns.min(), rows.min(), columns.max(), rows.max()))
    image.paste(colour, (left, top), Image.fromarray(mask[top : bottom + 1, left : right + 1]))


def edge_width(count: int) -> float:
    """In pixels of a large figure: thinner for more edges, so that the cells stay apart."""
    return float(np.clip(66 / math.sqrt(count + 1), 0.25, 2))
