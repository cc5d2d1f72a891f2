"""Chains with one end tied to a wall.

With σ the distribution of the grafts, of integral 1 over the wall, and q† the propagator that
arrives from the free ends,

    fixed grafts:   ln Q = ∫ σ ln q†,   and q starts from σ δ_wall / q†
    mobile grafts:  ln Q = ln ∫ σ q†,   and q starts from σ δ_wall

The integrals are sums over the unknowns on the wall, which are values, with the loads ∫ σ v.

On virtual elements, stretched chains make H convex along the part of the pressure that a cell's
polynomial misses. A penalty on that part, which vanishes with the cells' error, keeps H concave.
"""

import math
from collections.abc import Mapping

import numpy as np

from polyscft_cli.arrays import Floats
from polyscft_cli.chemistry.mixture import Mixture
from polyscft_cli.contour.protocols import ChainSpace, Factor, ProjectedSpace, PropagationError

# The penalty, and by how much it shortens the steps of the pressure in that part.
_PENALTY, _DAMPING = 0.2, 25.0


class OutOfReach(PropagationError):
    """q† at a wall is below its own error."""


class Grafts:
    """`loads` holds ∫ σ v for each unknown's function v, by the number of the species.

    Chains diffuse in `chain_space`, in their fields plus `wall_pressure`. Between them these hold
    the pressure's delta function, of which each species has its share in `deltas`.
    """

    def __init__(
        self,
        space: ChainSpace,
        mixture: Mixture,
        loads: Mapping[int, Floats],
        deltas: Mapping[int, float] | None = None,
    ) -> None:
        self._space, self._mixture, self.loads = space, mixture, loads
        self.chain_space, self.wall_pressure = space, np.zeros(space.size)
        self._projected: ProjectedSpace | None = None
        if deltas and any(deltas.values()):
            self.chain_space, self.wall_pressure = self._with_wall_pressure(deltas)
            self._projected = space if isinstance(space, ProjectedSpace) else None

    def start(self, species: int, arriving: Floats) -> tuple[Floats, float]:
        """q at the grafted end up to a factor, and ln Q, from q†."""
        load, values = self.loads[species], self._at_wall(species, arriving)
        if not (values > 0).all():
            raise OutOfReach("grafted chains are stretched too far to reach their wall")
        if self._is_mobile(species):
            return self._space.solve_mass(load), math.log(values[0])
        source, on_wall = np.zeros_like(load), np.flatnonzero(load)
        source[on_wall] = load[on_wall] / values
        return self._space.solve_mass(source), float(load[on_wall] @ np.log(values))

    def start_change(self, species: int, arriving: Floats, change: Floats) -> Floats:
        """That of `start`, to first order in a `change` of q†."""
        load, source = self.loads[species], np.zeros_like(arriving)
        if not self._is_mobile(species):
            on_wall = np.flatnonzero(load)
            source[on_wall] = -(load * change)[on_wall] / arriving[on_wall] ** 2
        return self._space.solve_mass(source)

    def penalty(self, pressure: Floats) -> Floats | None:
        """The derivative of that term of H × volume, if there is one."""
        return -_PENALTY * self._projected.roughness(pressure) if self._projected else None

    @property
    def smoother(self) -> Factor | None:
        """For the preconditioner of a pressure that has this penalty."""
        return self._projected.smoother(_DAMPING) if self._projected else None

    def fall(self, species: int, arriving: Floats) -> float:
        """−ln q† at the wall, for a q† of mean square 1. Errors of q† grow by its exponential."""
        return -math.log(np.clip(self._at_wall(species, arriving).min(), 1e-300, 1))

    def _is_mobile(self, species: int) -> bool:
        graft = self._mixture.species[species].graft
        return graft is not None and graft.is_mobile

    def _at_wall(self, species: int, arriving: Floats) -> Floats:
        load = self.loads[species]
        return np.array([load @ arriving]) if self._is_mobile(species) else arriving[load != 0]

    def _with_wall_pressure(self, deltas: Mapping[int, float]) -> tuple[ChainSpace, Floats]:
        """The known delta function of the pressure, less its mean (Chantawansri and others, 2011).

        Its weight is half the grafts per area; otherwise the total density would have a slope at
        the wall. The pressure's unknowns correct that for mobile grafts and unequal segments.
        """
        space, species = self._space, self._mixture.species
        chains = {c: deltas[c] * species[c].fraction / species[c].length for c in self.loads}
        load = space.volume / 2 * np.sum([chains[c] * self.loads[c] for c in chains], axis=0)
        mean = sum(chains.values()) / 2 * space.one
        if isinstance(space, ProjectedSpace):
            return space.with_surface_field(load), -mean
        return space, space.solve_mass(load) - mean
