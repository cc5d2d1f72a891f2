"""The variance of a linear measurement J = g·δφ, by the fluctuation-response theorem.

Under the field that adds εJ to F, the number of chains times var J is −dJ/dε. That is quadratic in
g, so a loose solve gives it well. All variances here are those times the number of chains, in Rg.
"""

from collections.abc import Callable
from functools import cached_property, lru_cache

import numpy as np

from polyscft_cli.analysis.fluctuations.surface import SurfaceWaves
from polyscft_cli.analysis.response.functionals import Functionals
from polyscft_cli.arrays import Floats
from polyscft_cli.contour.tangent import Wave
from polyscft_cli.model.surface import reshaped
from polyscft_cli.model.symmetry import Motion, Symmetries
from polyscft_cli.run.response.curvatures import response_of
from polyscft_cli.run.response.linearization import Linearization
from polyscft_cli.scft.waves import WaveResponse
from polyscft_cli.solvers.hessian import DIFFERENCE_ERROR, STEP
from polyscft_cli.solvers.pressure import max_norm
from polyscft_cli.solvers.response import Response, SoftMode

FLAT, TILT = Wave(), Wave(angular=1)
"""The modes that the space holds, and those that shift or tilt a body of revolution."""
_TOLERANCE = 3e-3
_NOISE = DIFFERENCE_ERROR / STEP
"""Of a load, relative to its field."""
_KEPT_WAVES, _KEPT_BYTES = 16, 2**29
_BYTES, _BYTES_PER_PROPAGATOR = 3400, 900
"""Of a wave's subspaces, and of its factors and series, for each unknown."""


class Variances:
    """`of` holds the walls and the sides of a box where they are. `solved` is told of solves."""

    def __init__(self, state: Linearization, solved: Callable[[], None]) -> None:
        self._state, self.model, self._solved = state, state.model, solved
        self.flat = state.response if self.model.spec.surface else response_of(self.model, state.at)
        propagators = len(state.model.melt.chains.graph.specs)
        each = state.model.space.size * (_BYTES + propagators * _BYTES_PER_PROPAGATOR)
        self._response = lru_cache(min(_KEPT_WAVES, 1 + _KEPT_BYTES // each))(self._new_response)
        self.symmetries = lru_cache(self._symmetries)

    def _symmetries(self, wave: Wave) -> Symmetries:
        """Those whose zero modes belong to this wave."""
        if wave == TILT:
            return Symmetries.of_tilts(self.model.spec, self.model.discretization)
        return self.model.symmetries if wave == FLAT else Symmetries((), ())

    def free_motions(self, wave: Wave) -> tuple[Motion, ...]:
        """The shifts and turns of this wave that cost nothing, with a free surface going along."""
        if not self.model.spec.surface or wave not in (FLAT, TILT):
            return self.symmetries(wave).motions
        return self._at_rest[wave].motions

    @cached_property
    def _at_rest(self) -> dict[Wave, Symmetries]:
        """Those of the round drop or the flat film."""
        spec, shape = self.model.spec, self._state.wall_modes.shape
        basis = reshaped(self.model.discretization, shape, shape.moved(-shape.relief.amplitudes))
        return {FLAT: Symmetries.of(spec, basis), TILT: Symmetries.of_tilts(spec, basis)}

    def surface_waves(self, functionals: Functionals) -> SurfaceWaves | None:
        """None without a free surface, or if the melt is not stable even within a rigid one."""
        if not (self.model.spec.surface and self._state.wall_modes.count):
            return None
        held = len(self.free_motions(FLAT)) - len(self.symmetries(FLAT).motions)
        try:
            return SurfaceWaves.of(self._state, functionals, max(held, 0), self._solved)
        except SoftMode:
            self.flat.forget()
            return None

    def _new_response(self, wave: Wave) -> WaveResponse:
        melt, at = self.model.melt, self.flat.base
        zero_modes = self.symmetries(wave).zero_modes(melt, at.exchange)
        return WaveResponse(melt, at, wave, zero_modes)

    def response(self, wave: Wave) -> Response:
        return self.flat if wave == FLAT else self._response(wave)

    def of(self, loads: Floats, wave: Wave = FLAT) -> float:
        """`loads` is g, as (monomers, unknowns), and J holds the wave with a mean square of 1.

        Raises `SoftMode` or `NoResponse`.
        """
        space, response = self.model.space, self.response(wave)
        applied = space.volume * space.solve_mass(loads)
        if isinstance(response, WaveResponse):
            direct = space.solve_mass(response.chains.load_change(applied))
        else:
            direct = self._state.direct_change(applied)
        load = self._state.load(direct, np.zeros(0))
        try:
            change = response.solve(load, _TOLERANCE, _NOISE * max_norm(applied))
        except SoftMode:
            # The next measurement may leave that mode alone.
            response.forget()
            raise
        self._solved()
        return max(-float(np.vdot(loads, direct) + load @ change), 0.0)
