"""The check of stability on a coarser discretisation, which does most of the work of the real one.

Soft modes are smooth, so those found here need only be polished on the run's own unknowns.
With no coarser one, it only shortens the return of a clear minimum from its perturbation.
"""

import numpy as np

from polyscft_cli.arrays import Floats
from polyscft_cli.frozen import frozen
from polyscft_cli.model.brushes import equivalent_segregation
from polyscft_cli.model.model import Model, ModelBuilder
from polyscft_cli.model.request import needs_of
from polyscft_cli.run.response.curvatures import random_exchange, response_of, sectors_of_state
from polyscft_cli.solvers.curvatures import Guesses, Spectrum, guesses_of
from polyscft_cli.solvers.hessian import Parameters
from polyscft_cli.solvers.problem import Evaluation, EvaluationError

_TOLERANCE, _MOST_STEPS = 3e-5, 80
_RETURNED = 0.1
"""A state has come back if no more than this share of the perturbation is left."""
_CLEAR = 1e-3
"""A minimum with a lower curvature may be deeper here than on the run's own unknowns."""


@frozen(eq=False)
class Rehearsal:
    model: Model
    at: Evaluation

    @classmethod
    def of(cls, builder: ModelBuilder, fine: Model, at: Evaluation) -> "Rehearsal | None":
        """On the `fine` model itself, if no coarser one holds the pattern and no side relaxes."""
        spec, basis = fine.spec, fine.discretization
        if spec.surface or not (spec.iteration.method.minimizes and len(at.exchange)):
            return None
        if coarse := basis.coarser(needs_of(spec, equivalent_segregation(spec, basis))):
            model = builder.model(spec, coarse)
            if found := _relaxed(model, coarse.transfer_from(basis)(fine.own_fields(at))):
                return cls(model, found)
        return None if spec.relax else cls(fine, at)

    def guesses(self, fine: Model, sides: Parameters | None) -> Guesses | None:
        """The lowest modes, as vectors of the `fine` model's response, which has these `sides`."""
        model, basis = self.model, fine.discretization
        if model is fine:
            return None
        if sides:
            couplings = fine.melt.preconditioner.riesz(sides.couplings)
            couplings = model.discretization.transfer_from(basis)(couplings)
            sides = Parameters(model.melt.preconditioner.metric(couplings), sides.hessian)
        try:
            response = response_of(model, self.at, sides)
            found = guesses_of(response, random_exchange(model), sectors_of_state(model, response))
        except EvaluationError:
            return None
        exchange, shifts, pressure = response.parts(found.vectors)
        transfer = basis.transfer_from(model.discretization)
        return found._replace(vectors=np.hstack([transfer(exchange), shifts, transfer(pressure)]))

    def returns(self, perturbation: Floats, fine: Model, spectrum: Spectrum) -> bool:
        """Whether a clear minimum comes back from this change of the `fine` model's fields."""
        model, at = self.model, self.at
        if not spectrum.is_converged or spectrum.curvatures[0] < _CLEAR:
            return False
        if model is not fine:
            perturbation = model.discretization.transfer_from(fine.discretization)(perturbation)
        fields = model.own_fields(at) + perturbation
        if not (found := _relaxed(model, fields)):
            return False
        zero_modes, explicit = model.zero_modes(at.exchange), model.melt.preconditioner.explicit

        def squared_distance(exchange: Floats) -> float:
            load = explicit(exchange - at.exchange)
            return float((exchange - at.exchange) @ load - np.sum((zero_modes @ load) ** 2))

        start = model.melt.variables(fields + model.melt.external, centred=True)[0]
        return squared_distance(found.exchange) < _RETURNED**2 * squared_distance(start)


def _relaxed(model: Model, fields: Floats) -> Evaluation | None:
    solver = model.start(fields)
    for _ in range(_MOST_STEPS):
        if solver.failure:
            break
        if solver.evaluation.residual < _TOLERANCE:
            return solver.evaluation
        solver = model.step(solver, _TOLERANCE)
    return None
