"""Keep the symmetries that the fields have.

In exact arithmetic a step from symmetric fields leads to symmetric ones. Round-off does not, so
each new point is averaged over the orbits. `chains.py` then solves for one unknown of each.
"""

import numpy as np

from polyscft_cli.arrays import Floats
from polyscft_cli.contour.protocols import Orbits, orbits_of
from polyscft_cli.scft.melt import Melt
from polyscft_cli.solvers.problem import Evaluation, SaddleProblem


def keeping_symmetry(melt: Melt, evaluation: Evaluation) -> SaddleProblem:
    """The melt for steps that start from these fields."""
    rows = [melt.rows(evaluation.exchange), melt.rows(evaluation.pressure), melt.external]
    orbits = orbits_of(melt.space, np.vstack(rows))
    return _SymmetricMelt(melt, orbits) if orbits else melt


class _SymmetricMelt:
    def __init__(self, melt: Melt, orbits: Orbits) -> None:
        self._melt, self._orbits, self.preconditioner = melt, orbits, melt.preconditioner

    def _averaged(self, fields: Floats) -> Floats:
        return self._orbits.expanded(self._orbits.means(self._melt.rows(fields))).ravel()

    def evaluate(
        self, exchange: Floats, pressure: Floats, near: Evaluation | None, error: float
    ) -> Evaluation:
        return self._melt.evaluate(self._averaged(exchange), self._averaged(pressure), near, error)
