"""How a free surface follows a change of the input.

With the fields always following, its modes s obey K δs = −∂²F/∂s∂p, where K = ∂²F/∂s² is near 1.
Each product with K takes a new mesh and a response of the fields, so the solve is Galerkin's in a
subspace that grows by the residual, and that later numbers use again.
"""

import numpy as np

from polyscft_cli.arrays import Floats
from polyscft_cli.model.wall_modes import surface_gradient
from polyscft_cli.run.response.linearization import Linearization
from polyscft_cli.run.response.variation import NearbyMelt, Variation
from polyscft_cli.solvers.hessian import DIFFERENCE_ERROR
from polyscft_cli.solvers.response import SoftMode

_STEP, _TOLERANCE, _FIELD_TOLERANCE = 1e-4, 2e-3, 2e-4
SOFTEST = 1e-3
"""A lower curvature is lost in the error of K."""


class SurfaceResponse:
    def __init__(self, state: Linearization) -> None:
        self._state, self._modes = state, state.wall_modes
        self._rigid = self._modes.rigid_motions[1]
        self._steps = self._images = np.zeros((0, self._modes.count))

    def followed(self, variation: Variation) -> Variation:
        """The same, with the surface moving as it must. Raises `NoResponse`."""
        shift = self._solve(self._pull(variation)) * variation.step / 2
        high, low = (
            self._state.sample(own.spec, shift=sign * shift)
            for own, sign in ((variation.high, 1), (variation.low, -1))
        )
        return Variation(high, low, variation.step)

    def moved(self, step: Floats) -> Variation:
        """Along this unit step of the modes."""
        state = self._state
        return Variation(state.sample(state.model.spec, shift=_STEP * step), state.bent, _STEP)

    def answer(self, variation: Variation) -> tuple[Floats, Floats]:
        """The response of the fields, and the change of ∂F/∂s with it."""
        state, step = self._state, variation.step
        load = state.load(variation.direct, variation.forces)
        change = state.response.solve(load, _FIELD_TOLERANCE, DIFFERENCE_ERROR / abs(step))
        fields = state.model.melt.modes.directions.T @ state.model.melt.rows(step / 2 * change)
        pull = (self._slopes(variation.high, fields) - self._slopes(variation.low, -fields)) / step
        return change, pull

    def _pull(self, variation: Variation) -> Floats:
        """The change of ∂F/∂s, less that along turns and shifts of the whole."""
        pull = self.answer(variation)[1]
        return pull - self._rigid @ pull @ self._rigid

    def _slopes(self, sample: NearbyMelt, further_fields: Floats) -> Floats:
        model, at = self._state.evaluated(sample.spec, sample.basis, sample.applied, further_fields)
        return self._modes.scaled(surface_gradient(model, at, DIFFERENCE_ERROR))

    def _solve(self, pull: Floats) -> Floats:
        weights = np.zeros(0)
        while True:
            if len(self._steps):
                reduced = self._steps @ self._images.T
                curvatures, mixes = np.linalg.eigh((reduced + reduced.T) / 2)
                if curvatures[0] < SOFTEST:
                    self._steps = self._images = self._steps[:0]
                    raise SoftMode(float(curvatures[0]), mixes[0])
                weights = -np.linalg.solve(reduced, self._steps @ pull).astype(float)
            residual = pull + weights @ self._images
            size = np.linalg.norm(residual)
            if size <= _TOLERANCE * np.linalg.norm(pull) + 1e-6:
                return np.asarray(weights @ self._steps)
            image = self._pull(self.moved(residual / size))
            self._steps = np.vstack([self._steps, residual / size])
            self._images = np.vstack([self._images, image])
