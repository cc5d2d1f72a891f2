"""Approximate second derivatives of H, from the linear response of Gaussian chains.

In the uniform melt a pressure of wave number k changes the density by the Debye function, here
in the Padé form solvent + chains / (1 + size k²), which is exact at k = 0 and as k grows.
The methods are those of `solvers.problem.Preconditioner`.
"""

import math
from functools import cached_property
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from polyscft_cli.arrays import Floats, Linear
from polyscft_cli.chemistry.mixture import Mixture
from polyscft_cli.contour.protocols import CrystalSpace, Factor, LocalSpace, Space
from polyscft_cli.scft.elastic_preconditioner import Medium, PatternElasticity
from polyscft_cli.scft.modes import Modes
from polyscft_cli.solvers.problem import Evaluation

# On a mesh with small cells, slopes are averaged over up to this length in Rg. They would else put
# spikes into a displacement, which grow from step to step and use up the trust region.
_BLUR = 0.06
# Of a field that is narrower than this, in Rg, the chains feel only the integral.
_CHAIN_BLUR = 0.09
# A mesh whose largest k² exceeds this has cells so thin that round-off, multiplied by k², would
# fill the pressure with spikes. The gain then levels off at the second k².
_STIFF, _HIGHEST_GAIN = 3e5, 1e7
# How much less the density responds to a staggered pressure, and the square of its range in Rg.
_STAGGERED_GAIN, _STAGGERED_RANGE_SQUARED = 25.0, 10.0
# Where there is no solvent, a step of the pressure reckons with this share of the mean amount.
_LEAST_SOLVENT = 0.01
# In an open system the response follows the amounts in steps of this factor, each of which costs a
# factorisation. A term below this share of the whole response no longer matters.
_AMOUNT_STEP, _LEAST_SHARE = 1.5, 1e-3


class _Pade(NamedTuple):
    solvent: float
    chains: float
    size: float


class DebyePreconditioner:
    """Its methods take one flat vector of modes; `riesz` and `metric` also take rows of them.

    `smoother` takes the place of M⁻¹ in steps of a pressure that is kept smooth; see `grafts.py`.
    From the residual `firm_above` on, a pattern is sheared only in short steps; see `Medium`.
    """

    def __init__(
        self,
        space: Space,
        mixture: Mixture,
        modes: Modes,
        external: Floats,
        smoother: Factor | None = None,
        firm_above: float = math.inf,
        free_motions: Floats | None = None,
    ) -> None:
        self._soft, self._firm = (Medium(space, modes, f, free_motions) for f in (False, True))
        self._firm_above = firm_above
        self._space, self._modes, self._external, self._smoother = space, modes, external, smoother
        self._is_grafted = any(each.graft and each.fraction for each in mixture.species)
        # Grafts make the pressure as steep at their wall as a field there does.
        self._has_field = bool(external.any()) or self._is_grafted
        self._is_pure = len(mixture.species) == 1
        self._elastic: WeakKeyDictionary[Evaluation, PatternElasticity] = WeakKeyDictionary()
        self._exchange_scales = 1 / modes.curvatures[: modes.exchange_count, None]
        self._pressure_stiffness = -modes.curvatures[modes.exchange_count :, None]

        self._lengths = np.array([species.length for species in mixture.species])
        self._is_solvent = np.array([species.is_solvent for species in mixture.species])
        self._mixture = mixture
        # Only where the unknowns are values can one function be divided by another.
        self._is_uneven = isinstance(space, CrystalSpace) and not self._is_solvent.any()
        self._is_uneven &= len(set(mixture.segment_lengths)) > 1
        self._factors: dict[_Pade, list[Factor | None]] = {}

    def _response(self, evaluation: Evaluation) -> _Pade:
        """That of the amounts in this state."""
        mixture, space = self._mixture, self._space
        if not mixture.is_open:
            return _pade(mixture, [species.fraction for species in mixture.species])
        fractions = (evaluation.chains.loads @ space.one).sum(axis=1) / space.volume
        exact = _pade(mixture, np.maximum(fractions, 1e-100).tolist())
        least = _LEAST_SHARE * (exact.solvent + exact.chains)
        terms = (term and max(term, least) for term in exact[:2])
        return _Pade(*map(_rounded, (*terms, exact.size)))

    def _rows(self, flat: Floats) -> Floats:
        return flat.reshape(-1, self._space.size)

    def riesz(self, gradient: Floats) -> Floats:
        residuals = self._space.solve_mass(self._rows(gradient)) * self._space.volume
        return residuals.reshape(gradient.shape)

    def metric(self, step: Floats) -> Floats:
        return (self._space.mass @ self._rows(step) / self._space.volume).reshape(step.shape)

    def euler_steps(
        self, evaluation: Evaluation, exchange_rate: float, pressure_rate: float
    ) -> list[Floats]:
        exchange_rates = np.minimum(exchange_rate, self._exchange_scales)
        pressure_rates = pressure_rate / np.maximum(1, pressure_rate * self._pressure_stiffness)
        return [
            (exchange_rates * self._rows(self.riesz(evaluation.exchange_gradient))).ravel(),
            (pressure_rates * self._rows(self.riesz(evaluation.pressure_gradient))).ravel(),
        ]

    def explicit(self, exchange_step: Floats) -> Floats:
        return (self._rows(self.metric(exchange_step)) / self._exchange_scales).ravel()

    def explicit_inverse(self, exchange_gradient: Floats) -> Floats:
        return (self._exchange_scales * self._rows(self.riesz(exchange_gradient))).ravel()

    @cached_property
    def is_stiff(self) -> bool:
        """Whether the largest eigenvalue of M⁻¹A, by power iteration, is above `_STIFF`."""
        space, vector = self._space, np.sin(np.arange(self._space.size) ** 2.0)
        for _ in range(4):
            vector = space.solve_mass(space.stiffness @ (vector / (np.abs(vector).max() or 1)))
        return bool(np.abs(vector).max() > _STIFF)

    @cached_property
    def _low_pass(self) -> Factor:
        return self._space.helmholtz(1, 1 / _HIGHEST_GAIN)

    @cached_property
    def _blur(self) -> Linear:
        space = self._space
        if isinstance(space, CrystalSpace):
            return space.solve_mass
        # A wall's field is steep, so there spikes arise on larger cells.
        if space.smallest_cell > (6 if self._has_field else 3) * _BLUR and not self.is_stiff:
            return space.solve_mass
        length = np.clip(0.6 * space.smallest_cell, _BLUR / 2, _BLUR)
        return space.helmholtz(1, length**2, single=True).solve

    def elastic(self, evaluation: Evaluation) -> PatternElasticity:
        if evaluation not in self._elastic:
            pressure_of = self._smoother.solve if self._smoother else self._space.solve_mass
            self._elastic[evaluation] = PatternElasticity(
                self._space,
                self._modes,
                self._firm if evaluation.residual >= self._firm_above else self._soft,
                self._blur,
                pressure_of,
                self._external,
                evaluation,
                self._shares(evaluation),
                self._is_grafted,
                self._mixture.is_open,
            )
        return self._elastic[evaluation]

    def _shares(self, evaluation: Evaluation) -> Floats:
        """Those of the monomers in the response to a short wave, at each place."""
        if not self._is_uneven:
            return evaluation.chains.densities
        tails = self._tails(evaluation)
        return tails / tails.sum(axis=0)

    def _tails(self, evaluation: Evaluation) -> Floats:
        """2φ_i/b_i². The response of chains to a short wave is their sum over k²."""
        fractions = np.maximum(evaluation.chains.densities, 1e-9)
        return 2 * fractions / np.outer(np.square(self._mixture.segment_lengths), fractions.sum(0))

    def _pressure_factors(self, response: _Pade) -> list[Factor | None]:
        """For each pressure mode, the numerator of its Padé response, unless that is constant."""
        if response not in self._factors:
            factors = [
                self._space.helmholtz(floor + response.chains, floor * response.size)
                if floor
                else None
                for floor in response.solvent + self._pressure_stiffness[:, 0]
            ]
            self._factors = dict([*self._factors.items()][-1:]) | {response: factors}
        return self._factors[response]

    @cached_property
    def _chain_blur(self) -> Factor:
        return self._space.helmholtz(1, _CHAIN_BLUR**2, single=True)

    def pressure_size(self, step: Floats) -> float:
        """Blurred if the pressure may have spikes, as at a thin wall or a notch's tip."""
        if self._space.smallest_cell < _CHAIN_BLUR or self._has_field:
            step = self._chain_blur.solve(self._space.mass @ self._rows(step))
        return float(np.abs(step).max())

    def pressure_inverse(self, evaluation: Evaluation) -> Linear:
        response = self._response(evaluation)
        local = self._local_inverse(response, evaluation)

        def inverse(gradient: Floats) -> Floats:
            step = self._uniform_inverse(response, gradient)
            if local:
                step[: self._space.size] = local(gradient[: self._space.size])
            if self._is_pure:
                step[: self._space.size] += self._staggered_inverse(evaluation, gradient)
            return step

        if (smoother := self._smoother) is None:
            return inverse
        mass = self._space.mass

        def smoothed(gradient: Floats) -> Floats:
            step = inverse((mass @ smoother.solve(self._rows(gradient))).ravel())
            return smoother.solve(mass @ self._rows(step)).ravel()

        return smoothed

    def _local_inverse(self, mean: _Pade, evaluation: Evaluation) -> Linear | None:
        """For the pressure itself, from the amounts s of solvent and c of chains at each point.

        The response is s + √c (1 + size k²)⁻¹ √c, which Woodbury's identity inverts. In a dry core
        it is far below that of the solution round it. With unequal segments and no solvent, it is
        the response to short waves that varies.
        """
        space, lengths, is_solvent = self._space, self._lengths, self._is_solvent
        if self._is_uneven:
            roots = self._tails(evaluation).sum(axis=0) ** -0.5 / space.weights
            direct = 1 / (mean.chains * space.weights)
            return lambda load: (
                space.volume * (direct * load + roots * (space.stiffness @ (roots * load)))
            )
        if not (mean.solvent and mean.chains and isinstance(space, LocalSpace)):
            return None
        fractions = np.maximum(evaluation.chains.loads.sum(axis=1) / space.weights, 1e-300)
        fractions /= np.minimum(fractions.sum(axis=0), 1)
        solvent = lengths * is_solvent @ fractions + _LEAST_SOLVENT * mean.solvent
        chains = lengths * ~is_solvent @ fractions
        factor = space.local_helmholtz(1 + chains / solvent, mean.size)
        direct, gain = 1 / (space.weights * solvent), np.sqrt(chains) / solvent
        return lambda load: space.volume * (direct * load - gain * factor.solve(gain * load))

    @cached_property
    def _staggered_smoother(self) -> Factor:
        return self._space.helmholtz(1, _STAGGERED_RANGE_SQUARED, single=True)

    def _staggered_inverse(self, evaluation: Evaluation, gradient: Floats) -> Floats:
        """The extra gain for a pressure proportional to φ_A − φ_B, with a smooth amplitude.

        Every chain spans both kinds of domain, so such a pressure hardly changes the density.
        """
        space, contrasts = self._space, self._modes.contrasts(evaluation.chains.densities)
        contrasts -= np.outer(contrasts @ space.weights / space.volume, space.one)
        excess = space.solve_mass(gradient[: space.size]) * space.volume
        products = self._soft.products
        loads = self._rows(np.array([products(row, excess) for row in contrasts]))
        smooth = self._staggered_smoother.solve(loads)
        return _STAGGERED_GAIN * space.solve_mass(products(contrasts, smooth))

    def _uniform_inverse(self, response: _Pade, gradient: Floats) -> Floats:
        """The inverse of the Padé response, with k² = M⁻¹A."""
        space, loads = self._space, self._rows(gradient) * self._space.volume
        functions = self._low_pass.solve(loads) if self.is_stiff else space.solve_mass(loads)
        loads = loads + response.size * (space.stiffness @ functions)
        return np.concatenate(
            [
                space.solve_mass(load) / response.chains if factor is None else factor.solve(load)
                for load, factor in zip(loads, self._pressure_factors(response), strict=True)
            ]
        )


def _pade(mixture: Mixture, fractions: list[float]) -> _Pade:
    solvent, chains, tail = 0.0, 0.0, 0.0
    for species, fraction in zip(mixture.species, fractions, strict=True):
        if species.is_solvent:
            solvent += fraction * species.length
            continue
        chains += fraction * species.length
        for block in species.blocks:
            share = fraction * block.length / species.length
            tail += 2 * share / mixture.segment_lengths[block.monomer] ** 2
    return _Pade(solvent, chains, chains / tail if tail else 0.0)


def _rounded(term: float) -> float:
    return term and _AMOUNT_STEP ** round(math.log(term, _AMOUNT_STEP))
