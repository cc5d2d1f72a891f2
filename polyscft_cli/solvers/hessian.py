"""Products with the Hessian of H at a solution, by finite differences of ∇H.

A vector holds a change of the exchange fields, then of any `Parameters`, then of the pressure.
"""

import numpy as np

from polyscft_cli.arrays import Floats
from polyscft_cli.frozen import frozen
from polyscft_cli.solvers.pressure import max_norm
from polyscft_cli.solvers.problem import Evaluation, SaddleProblem

DIFFERENCE_ERROR = 1e-11
"""That of the evaluations in a finite difference."""
STEP = 3e-4
"""Of a field. It balances that error against the third derivative of H."""
NEGATIVE = -1e-4
"""A curvature closer to zero than this is lost in the error of the finite differences."""
# Short waves of the pressure barely move the density, so its step is longer.
_PRESSURE_STEP = 3e-3
# Over the step, this is a tenth of what the third derivative adds to a one-sided difference.
_ONE_SIDED_ERROR = 3e-9
# A sketch takes so many steps at once, and so can bear this error, which allows single precision.
_SKETCH_STEPS, _SKETCH_ERROR = 100, 1e-5


@frozen(eq=False)
class Parameters:
    """A few more variables s in which F is least, such as the sides of a box. Their E is 1."""

    couplings: Floats
    """∂∇H/∂s, with a row for each: the part of the exchange fields, then that of the pressure."""
    hessian: Floats
    """∂²H/∂s² in fixed fields."""
    densities: Floats | None = None
    """∂φ/∂s in fixed fields, as (parameters, monomers, unknowns). Curvatures do not need it."""


def gradient_change(high: Evaluation, low: Evaluation) -> Floats:
    """The difference of ∇H: the part of the exchange fields, then that of the pressure."""
    exchange = high.exchange_gradient - low.exchange_gradient
    return np.append(exchange, high.pressure_gradient - low.pressure_gradient)


def in_steps(exchange: Floats | float, pressure: Floats | float) -> Floats:
    """How many steps of a finite difference make a vector whose two parts have these sizes."""
    return np.maximum(exchange / STEP, pressure / _PRESSURE_STEP)


class Hessian:
    def __init__(
        self, problem: SaddleProblem, at: Evaluation, parameters: Parameters | None = None
    ) -> None:
        self.problem, self.field_size = problem, len(at.exchange)
        self.base = problem.evaluate(at.exchange, at.pressure, at, DIFFERENCE_ERROR)
        none = Parameters(np.zeros((0, len(at.exchange) + len(at.pressure))), np.zeros((0, 0)))
        self.parameters = parameters or none
        self.split = self.field_size + len(self.parameters.hessian)
        """Where the pressure begins in a vector."""

    def parts(self, vector: Floats) -> list[Floats]:
        """Those of the exchange fields, the parameters and the pressure, along the last axis."""
        return np.split(vector, [self.field_size, self.split], axis=-1)

    def product(self, vector: Floats, central: bool = False) -> Floats:
        """∇²H vector, to about 1e-4 for one evaluation, or to 1e-6 for the two of `central`."""
        return self._image(vector, *self._either_side(vector, central))

    def sketch(self, vector: Floats) -> Floats:
        """The same to about 2e-3, for half the work of one such evaluation."""
        return self._image(vector, *self._either_side(vector, False, _SKETCH_STEPS, _SKETCH_ERROR))

    def _image(self, vector: Floats, high: Evaluation, low: Evaluation, scale: float) -> Floats:
        (exchange, shift, pressure), known = self.parts(vector), self.parameters
        image = gradient_change(high, low) * scale + shift @ known.couplings
        stress = known.couplings @ np.append(exchange, pressure) + known.hessian @ shift
        return np.insert(image, self.field_size, stress)

    def density_change(self, vector: Floats) -> Floats:
        """δφ over this change, as (monomers, unknowns)."""
        shift, (high, low, scale) = self.parts(vector)[1], self._either_side(vector, central=True)
        change = (high.chains.densities - low.chains.densities) * scale
        if not shift.any():
            return change
        assert self.parameters.densities is not None
        return change + np.tensordot(shift, self.parameters.densities, 1)

    def _either_side(
        self, vector: Floats, central: bool, steps: float = 1, error: float = _ONE_SIDED_ERROR
    ) -> tuple[Evaluation, Evaluation, float]:
        """Two evaluations, and the factor that makes a derivative of their difference."""
        base, (exchange, _, pressure) = self.base, self.parts(vector)
        size = float(in_steps(max_norm(exchange), max_norm(pressure))) / steps
        if not size:
            return base, base, 0

        def at(size: float) -> Evaluation:
            fields = base.exchange + exchange / size, base.pressure + pressure / size
            return self.problem.evaluate(*fields, base, DIFFERENCE_ERROR if central else error)

        return (at(size), at(-size), size / 2) if central else (at(size), base, size)
