"""The long waves of a crystal's fields, averaged over its space group in Fourier space.

An operation x → R x + t takes the wave exp(2πi h·x) to that of hR, with the phase exp(2πi h·t), and
turns a vector's components by R. The waves that a group so joins are a star. This holds for the
turn by 120° too, which no rectangular grid has.
"""

import math
from functools import reduce

import numpy as np

from polyscft_cli.arrays import Floats, Ints
from polyscft_cli.spaces.spectral.grid import lattice, transformed

_SMALL_MATRIX = 20_000
"""Up to so many entries, one matrix for all axes is quicker than one for each."""


class LongWaves:
    """Those within the ellipsoid whose half axes are `reaches`, in whole waves per side.

    Fields are known at one point of each orbit, whose indices are `points`, as (axes, orbits). So
    only the block of the grid that holds those is transformed. A spectrum has a row for each field.
    """

    def __init__(self, counts: tuple[int, ...], points: Ints, reaches: Floats, kind: type) -> None:
        numbers = [np.arange(-int(reach), int(reach) + 1.0) for reach in reaches]
        block, self.kind = points.max(axis=1) + 1, kind
        self._block, self._places = int(block.prod()), np.ravel_multi_index(tuple(points), block)
        self._waves: list[np.ndarray] = [
            np.exp(2j * np.pi * np.outer(np.arange(held) + 0.5, own) / count).astype(kind)
            for own, held, count in zip(numbers, block, counts, strict=True)
        ]
        if self._block * math.prod(map(len, numbers)) <= _SMALL_MATRIX:
            self._waves = [reduce(np.kron, self._waves)]
        self._adjoints = [wave.conj().T for wave in self._waves]
        indices = lattice(numbers)
        # The radius of 0.999 keeps round-off from parting a wave from its images.
        self.indices = indices[np.linalg.norm(indices / reaches, axis=1) < 0.999]
        """h of each."""
        self.strides = np.cumprod([1, *map(len, numbers[:0:-1])])[::-1]
        """The wave h lies h·strides from the middle of a spectrum."""
        self.middle = len(indices) // 2

    def spectrum(self, loads: Floats) -> np.ndarray:
        block: np.ndarray = np.zeros((len(loads), self._block), self.kind)
        block[:, self._places] = loads
        return transformed(self._adjoints, block).reshape(len(loads), -1)

    def values(self, spectrum: np.ndarray) -> Floats:
        block = transformed(self._waves, spectrum).reshape(len(spectrum), -1)
        return block.real[:, self._places].astype(float)


class Stars:
    """Of the operations (R, t), in fractions of a box whose sides are in the ratios of `sides`."""

    def __init__(self, waves: LongWaves, rotations: Floats, shifts: Floats, sides: Floats) -> None:
        # Most waves of a centred box vanish, and the turns need not take those to whole waves.
        centrings = shifts[np.isclose(rotations, np.eye(len(sides))).all(axis=(1, 2))]
        kept = waves.indices[(np.cos(2 * np.pi * centrings @ waves.indices.T) > 0.99).all(axis=0)]
        distinct = np.unique(rotations.round(6) + 0.0, axis=0, return_index=True)[1]
        rotations, shifts = rotations[distinct], shifts[distinct]
        images = (rotations @ waves.strides @ kept.T).round().astype(int)
        is_first = images.min(axis=0) == kept @ waves.strides
        self.indices: Floats = kept[is_first]
        """h of one wave of each star."""
        self._images = waves.middle + images[:, is_first]
        self._phases: np.ndarray = np.exp(2j * np.pi * shifts @ self.indices.T).astype(waves.kind)
        turns = (sides[:, None] * rotations / sides).transpose(1, 2, 0).reshape(len(sides), -1)
        self._turns: np.ndarray = turns.astype(waves.kind)
        """R_ij of the operation g, in the row i and the column (j, g)."""

    def averaged(
        self, spectrum: np.ndarray, gains: Floats | float = 1.0, is_vector: bool = False
    ) -> np.ndarray:
        """With a gain for each star. The rows are a vector's components, or separate fields."""
        members = spectrum[:, self._images] * self._phases.conj()
        gains = np.asarray(gains / len(self._phases), spectrum.real.dtype)
        if is_vector:
            means = self._turns @ members.reshape(self._turns.shape[1], -1) * gains
            members = (self._turns.T @ means).reshape(members.shape)
        else:
            members = (members.sum(axis=1) * gains)[:, None]
        averaged = np.zeros_like(spectrum)
        averaged[:, self._images] = members * self._phases
        return averaged
