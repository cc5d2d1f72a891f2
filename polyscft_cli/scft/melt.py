"""The field-theoretic Hamiltonian H of an incompressible melt, and its gradient.

`modes.py` gives H. Its derivative by the mode z_k is the error of a self-consistent field equation,

    δH/δz_k = direction_k · (φ − φ̄) − 2 z_k / λ_k,

with the densities φ from `chains.py`. For the pressure this is Σ φ − 1.
"""

import math
from collections.abc import Callable, Mapping
from copy import copy

import numpy as np

from polyscft_cli.arrays import Floats
from polyscft_cli.chemistry.ensemble import Amounts
from polyscft_cli.chemistry.mixture import Mixture
from polyscft_cli.contour.protocols import (
    ContourSolver,
    CrystalSpace,
    PropagationError,
    Space,
    orbits_of,
)
from polyscft_cli.scft.chains import Chains
from polyscft_cli.scft.modes import modes_of
from polyscft_cli.scft.pinning import pinning_errors
from polyscft_cli.scft.preconditioner import DebyePreconditioner
from polyscft_cli.solvers.problem import Evaluation, EvaluationError

# Looser evaluations may be in single precision, in which very thin cells swamp their neighbours.
_LOOSEST_IF_STIFF = 5e-6
# The explicit term of H is higher by this share for fields that break a crystal's symmetry.
# A symmetric solution does not feel that, but no longer slides off to one that is not.
_ASYMMETRY_COST = 0.5


class Melt:
    """A `SaddleProblem`. `external` holds h, the wall and external field on each monomer.

    `free_motions` holds velocities that leave H alone, but for the cells; see `pinning.py`.
    `surface_energy` is a constant of H: that of a free surface, per chain.
    """

    def __init__(
        self,
        space: Space,
        mixture: Mixture,
        solver: ContourSolver,
        external: Floats | None = None,
        before_evaluation: Callable[[], None] = lambda: None,
        grafts: Mapping[int, Floats] | None = None,
        free_motions: Floats | None = None,
        deltas: Mapping[int, float] | None = None,
        surface_energy: float = 0.0,
        firm_above: float = np.inf,
    ) -> None:
        self._before_evaluation, self._free_motions = before_evaluation, free_motions
        self.space, self.mixture, self.modes = space, mixture, modes_of(mixture)
        self.chains = Chains(space, mixture, solver, grafts, deltas=deltas)
        self.external = (
            np.zeros((len(mixture.monomers), space.size)) if external is None else external
        )
        self.preconditioner = DebyePreconditioner(
            space,
            mixture,
            self.modes,
            self.external,
            self.chains.grafts.smoother,
            firm_above,
            free_motions,
        )
        self._asymmetry = space.asymmetry if isinstance(space, CrystalSpace) else None
        self._composition = mixture.composition
        self._base = self.external + np.outer(self.modes.offset, space.one)
        self._constant = mixture.uniform_energy - float(self.modes.offset @ self._composition)
        self._constant += surface_energy
        self.surface_energy = surface_energy

    def amounts(self, evaluation: Evaluation) -> Amounts:
        """NaN where they depend on fields that had no free energy."""
        ensemble = self.chains.ensemble
        log_q = evaluation.chains.log_q if evaluation.details else ensemble.lengths * np.nan
        return ensemble.amounts(log_q)

    def free_energy(self, evaluation: Evaluation) -> float:
        """F. In an open system the evaluation's own energy is the grand potential."""
        if not (self.mixture.is_open and evaluation.details):
            return evaluation.energy
        amounts = self.amounts(evaluation)
        return evaluation.energy - amounts.energy - float(amounts.chains @ evaluation.chains.log_q)

    def with_field(self, applied: Floats) -> "Melt":
        """The same melt, with its preconditioner, under a further weak field."""
        melt = copy(self)
        melt.external, melt._base = self.external + applied, self._base + applied
        return melt

    def unpinned(self) -> "Melt":
        """The same melt, whose gradient keeps the force with which the cells hold the pattern."""
        melt = copy(self)
        melt._free_motions = None
        return melt

    def rows(self, flat: Floats) -> Floats:
        return flat.reshape(-1, self.space.size)

    def fields(self, exchange: Floats, pressure: Floats) -> Floats:
        """The field w, h included, as (monomers, unknowns)."""
        return self._base + self.modes.directions.T @ self.rows(
            np.concatenate([exchange, pressure])
        )

    def variables(self, fields: Floats, centred: bool = False) -> tuple[Floats, Floats]:
        """The inverse of `fields`, with the free constant fixed: the pressure has the mean 0.

        At every solution of a closed system the other modes have the mean 0 too, and `centred`
        gives them that at once. In an open one their means hold the composition.
        """
        space, pressure_row = self.space, self.modes.exchange_count
        modes = self.modes.duals @ (fields - self._base)
        centred &= not self.mixture.is_open
        shifted = slice(None) if centred else slice(pressure_row, pressure_row + 1)
        modes[shifted] -= np.outer(modes[shifted] @ space.weights / space.volume, space.one)
        return modes[:pressure_row].ravel(), modes[pressure_row:].ravel()

    def evaluate(
        self, exchange: Floats, pressure: Floats, near: Evaluation | None, error: float
    ) -> Evaluation:
        self._before_evaluation()
        if error > _LOOSEST_IF_STIFF and self.preconditioner.is_stiff:
            error = _LOOSEST_IF_STIFF
        space, modes, pressure_row = self.space, self.modes, self.modes.exchange_count
        variables = self.rows(np.concatenate([exchange, pressure]))
        with np.errstate(all="ignore"):
            try:
                shifts, ends = (
                    (near.chains.lowest_rates, near.chains.ends) if near else (None, None)
                )
                chains = self.chains.solve(self.fields(exchange, pressure), shifts, error, ends)
            except PropagationError as failure:
                raise EvaluationError(str(failure)) from failure
            loads, densities = chains.loads.sum(axis=0), chains.densities
            target = modes.directions @ self._composition
            explicit = modes.curvatures[:, None] * variables
            if self._asymmetry:
                explicit[:pressure_row] += _ASYMMETRY_COST * self._asymmetry(
                    explicit[:pressure_row]
                )
            explicit_loads = np.zeros_like(explicit)
            explicit_loads[modes.curvatures != 0] = space.mass @ explicit[modes.curvatures != 0]
            if (penalty := self.chains.grafts.penalty(variables[pressure_row])) is not None:
                explicit_loads[pressure_row] = penalty
                explicit[pressure_row] = space.solve_mass(penalty)
            errors = modes.directions @ densities - np.outer(target, space.one) + explicit
            gradients = modes.directions @ loads - np.outer(target, space.weights) + explicit_loads
            gradients /= space.volume
            if (pinning := self._pinning(variables, gradients)) is not None:
                errors[:pressure_row] -= pinning
                gradients[:pressure_row] -= space.mass @ pinning / space.volume
            linear = target @ variables @ space.weights
            energy = (np.vdot(variables, explicit_loads) / 2 - linear) / space.volume
            energy += self._constant + self.chains.ensemble.amounts(chains.log_q).energy
            residual = math.sqrt(np.abs((errors * gradients).sum(axis=1)).max())
        if not math.isfinite(energy + residual):
            raise EvaluationError("the free energy or the densities overflowed")
        parts = gradients[:pressure_row].ravel(), gradients[pressure_row:].ravel()
        imbalance = float(np.abs(errors[pressure_row]).max())
        return Evaluation(exchange, pressure, float(energy), *parts, residual, imbalance, chains)

    def _pinning(self, variables: Floats, gradients: Floats) -> Floats | None:
        """See `pinning.py`. No such force acts on a pattern that its symmetries hold in place."""
        motions, count = self._free_motions, self.modes.exchange_count
        if motions is None or not count or not np.isfinite(gradients).all():
            return None
        if (orbits := orbits_of(self.space, variables)) and orbits.hold_in_place:
            return None
        errors = pinning_errors(self.space, motions, variables, gradients, count)
        return orbits.expanded(orbits.means(errors)) if orbits else errors
