"""An elastic solve from solves for each component of the displacement, which do not couple.

With A those solves and G the gradient, the displacement under a force f is about

    u = A f − bulk / (1 + bulk) A G N Gᵀ A f.

So a wave of compression is 1 + bulk times as stiff as one of shear. N removes short waves of ∇·u,
which near a wall could make the solve indefinite.
"""

from collections.abc import Sequence

import numpy as np

from polyscft_cli.arrays import Floats, Linear
from polyscft_cli.contour.protocols import Factor, Space

_SHORTEST_RANGE_SQUARED = 1 / 30


class CoupledComponents:
    """`adjoint` is Gᵀ, the transpose of the space's `gradient_loads`: it gives the loads ∫ u·∇v."""

    def __init__(
        self, space: Space, components: Sequence[Factor], adjoint: Linear, bulk: float
    ) -> None:
        self._space, self._components, self._adjoint = space, components, adjoint
        self._smoother = space.helmholtz(1, _SHORTEST_RANGE_SQUARED, single=True)
        self._share = bulk / (1 + bulk)

    def _apart(self, loads: Floats) -> Floats:
        return np.array([own.solve(row) for own, row in zip(self._components, loads, strict=True)])

    def solve(self, loads: Floats) -> Floats:
        free = self._apart(loads)
        if not self._share:
            return free
        compression = self._share * self._smoother.solve(self._adjoint(free))
        return free - self._apart(self._space.gradient_loads(compression[None])[:, 0])
