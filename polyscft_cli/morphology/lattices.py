"""What no shift changes about a periodic pattern: its number of domains, and its symmetry.

Arrays hold samples over one periodic box.
"""

from collections.abc import Sequence

import numpy as np

from polyscft_cli.arrays import Bools, Floats, Ints

# Peaks count from this share of the strongest. They are alike to that, and to the second in length.
_FAINT, _SAME_LENGTH = 0.03, 0.01


def domain_count(inside: Bools) -> int:
    """Of sets of voxels that share faces, across the sides of the box too.

    Every run of a crystal asks, and SciPy would take longer to import than a small one to solve.
    """
    # Stretches along the last axis are numbered, and those that touch take their least number.
    is_first = inside.copy()
    is_first[..., 1:] &= ~inside[..., :-1]
    stretches = np.cumsum(is_first, dtype=np.int32).reshape(inside.shape) - 1
    ends = inside[..., 0] & inside[..., -1]
    links = [[stretches[..., 0][ends], stretches[..., -1][ends]]]
    for axis in range(inside.ndim - 1):
        touch = inside & np.roll(inside, 1, axis) & (is_first | np.roll(is_first, 1, axis))
        links.append([stretches[touch], np.roll(stretches, 1, axis)[touch]])
    pairs, least = np.hstack(links), np.arange(is_first.sum())
    while ((roots := least[pairs])[0] != roots[1]).any():
        np.minimum.at(least, roots.max(axis=0), roots.min(axis=0))
        while (least != (further := least[least])).any():
            least = further
    return int((least == np.arange(len(least))).sum())


def bragg_symmetry(samples: Floats, sides: Floats) -> tuple[int, int]:
    """The number of primitive cells in the box, and the order of the Laue group.

    Both are read from the Bragg peaks, and are 0 if those do not span all directions.
    """
    heights = np.abs(np.fft.fftn(samples - samples.mean()))
    heights /= heights.max() or 1
    counts, places = np.array(samples.shape), np.argwhere(heights > _FAINT)
    places = places[np.argsort(-heights[*places.T], kind="stable")]
    peaks, strengths = (places + counts // 2) % counts - counts // 2, heights[*places.T]
    if not (points := _lattice_index(peaks)):
        return 0, 0
    frame: list[int] = []
    for row in range(len(peaks)):
        if len(frame) < len(sides) and np.linalg.matrix_rank(peaks[[*frame, row]]) > len(frame):
            frame.append(row)
    # A symmetry is fixed by where it takes the frame, and must take every peak to its like.
    images = (
        peaks @ np.linalg.inv(peaks[frame]) @ peaks[_like_frames(frame, peaks / sides, strengths)]
    )
    whole = images.round().astype(int)
    there = heights[*np.moveaxis(whole % counts, -1, 0)] * (
        np.abs(images - whole).max(axis=2) < 0.01
    )
    return points, int((np.abs(there - strengths).max(axis=1) < 2 * _FAINT).sum())


def _like_frames(frame: Sequence[int], vectors: Floats, strengths: Floats) -> Ints:
    """Rows of peaks that have the strengths, the lengths and the angles of those of `frame`."""
    lengths, found = np.linalg.norm(vectors, axis=1), np.zeros((1, 0), int)
    for count, peak in enumerate(frame):
        is_like = np.abs(lengths / lengths[peak] - 1) < _SAME_LENGTH
        like = np.flatnonzero(is_like & (np.abs(strengths - strengths[peak]) < _FAINT))
        before = list(frame[:count])
        misses = vectors[found] @ vectors[like].T - (vectors[before] @ vectors[peak])[:, None]
        fits = np.abs(misses) < 2 * _SAME_LENGTH * lengths[peak] * lengths[before, None]
        rows, added = np.nonzero(fits.all(axis=1))
        found = np.column_stack([found[rows], like[added]])
    return found


def _lattice_index(vectors: Ints) -> int:
    """The volume of a cell of the lattice that whole vectors span, by Euclid's algorithm."""
    volume = 1
    for axis in range(vectors.shape[1]):
        pivot = np.zeros(vectors.shape[1], int)
        while (sizes := np.abs(vectors[:, axis])).any():
            least = vectors[np.where(sizes, sizes, np.inf).argmin()]
            vectors = np.vstack([vectors, pivot])
            pivot, vectors = least, vectors - np.outer(vectors[:, axis] // least[axis], least)
        volume *= abs(int(pivot[axis]))
    return volume
