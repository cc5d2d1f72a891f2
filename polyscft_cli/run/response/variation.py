"""The difference between two melts near a solution, before its fields respond."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from polyscft_cli.arrays import Floats
from polyscft_cli.frozen import frozen
from polyscft_cli.geometry.maps import Map, Stretch
from polyscft_cli.model.spec import Spec
from polyscft_cli.spaces.refinable import Refinable

_NUDGE = np.array([7e-4, 4e-4, 0])


@frozen(eq=False)
class NearbyMelt:
    """A melt near the solution's, in the fields of `linearization.py`."""

    spec: Spec
    basis: Refinable
    mapping: Map
    applied: Floats
    energy: float
    free_energy: float
    volume: float
    densities: Floats
    forces: Floats
    """∂H/∂s for the `Parameters` of the response."""


@frozen(eq=False)
class Variation:
    """Derivatives by one number of the input, before the fields respond."""

    high: NearbyMelt
    low: NearbyMelt
    step: float

    @property
    def energy(self) -> float:
        """dF/dp, which needs no response. In an open system it is that of the grand potential."""
        return (self.high.energy - self.low.energy) / self.step

    @property
    def free_energy(self) -> float:
        """The direct part of dF/dp in an open system."""
        return (self.high.free_energy - self.low.free_energy) / self.step

    @property
    def volume(self) -> float:
        return (self.high.volume - self.low.volume) / self.step

    @property
    def direct(self) -> Floats:
        """Of the unknowns of φ, as (monomers, unknowns)."""
        return (self.high.densities - self.low.densities) / self.step

    @property
    def forces(self) -> Floats:
        return (self.high.forces - self.low.forces) / self.step

    @property
    def bends(self) -> bool:
        return not isinstance(self.high.mapping, Stretch)

    def velocity(self, points: Floats) -> Floats:
        """Of the walls, and of the space between them."""
        return (self.high.mapping(points) - self.low.mapping(points)) / self.step


def slips(variations: Sequence[Variation], function: Floats, points: Floats) -> Floats:
    """For each, the change of a function with fixed unknowns at points that have its `velocity`.

    There is one where the cells do not follow a map exactly, as when their edges stay straight.
    """
    # Plane elements jump a little from cell to cell, which spoils a point right on an edge.
    nudges = np.array([0, 1, -1][: 3 if points.shape[1] == 2 else 1])[:, None, None]
    around = np.concatenate(points + nudges * _NUDGE[: points.shape[1]])

    @cache
    def values(sample: NearbyMelt) -> Floats:
        found = sample.basis.section.evaluate(function[None], sample.mapping(around), extend=True)
        return found.reshape(len(nudges), -1)

    total = np.zeros((len(variations), len(points)))
    for row, each in zip(total, variations, strict=True):
        if each.bends and len(points):
            row += np.median(values(each.high) - values(each.low), axis=0) / each.step
    return total
