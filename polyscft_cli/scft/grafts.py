"""Chains with one end tied to a wall.

With σ the distribution of the grafts, of integral 1 over the wall, and q† the propagator that
arrives from the free ends,

    fixed grafts:   ln Q = ∫ σ ln q†,   and q starts from σ δ_wall / q†
    mobile grafts:  ln Q = ln ∫ σ q†,   and q starts from σ δ_wall

The integrals are sums over the unknowns on the wall, which are values, with the loads ∫ σ v.
"""

import math
from collections.abc import Mapping

import numpy as np

from polyscft_cli.arrays import Floats
from polyscft_cli.chemistry.mixture import Mixture
from polyscft_cli.contour.protocols import ChainSpace, PropagationError


class Grafts:
    """`loads` holds ∫ σ v for each unknown's function v, by the number of the species."""

    def __init__(self, space: ChainSpace, mixture: Mixture, loads: Mapping[int, Floats]) -> None:
        self._space, self._mixture, self.loads = space, mixture, loads
        self.wall_pressure = self._wall_pressure()

    def start(self, species: int, arriving: Floats) -> tuple[Floats, float]:
        """q at the grafted end up to a factor, and ln Q, from q†."""
        graft, load = self._mixture.species[species].graft, self.loads[species]
        assert graft is not None
        on_wall = np.flatnonzero(load)
        values = np.array([load @ arriving]) if graft.is_mobile else arriving[on_wall]
        if not (values > 0).all():
            raise PropagationError("grafted chains are stretched too far to reach their wall")
        if graft.is_mobile:
            return self._space.solve_mass(load), math.log(values[0])
        source = np.zeros_like(load)
        source[on_wall] = load[on_wall] / values
        return self._space.solve_mass(source), float(load[on_wall] @ np.log(values))

    def _wall_pressure(self) -> Floats:
        """The known delta function of the pressure, less its mean (Chantawansri and others, 2011).

        Its weight is half the grafts per area; otherwise the total density would have a slope at
        the wall. The pressure's unknowns correct that for mobile grafts and unequal segments.
        A solvent takes up the slope by itself.
        """
        space, species = self._space, self._mixture.species
        if not self.loads or any(each.is_solvent for each in species):
            return np.zeros(space.size)
        chains = {c: species[c].fraction / species[c].length for c in self.loads}
        load = space.volume / 2 * np.sum([chains[c] * self.loads[c] for c in chains], axis=0)
        return space.solve_mass(load) - sum(chains.values()) / 2 * space.one
