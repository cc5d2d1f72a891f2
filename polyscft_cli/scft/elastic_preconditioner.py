"""Steps that displace a pattern, and the Hessian of F approximated by the pattern's elasticity.

Moving a pattern by a smooth displacement u changes every field by u·∇w and costs only elastic
energy. These soft directions grow in number with the area, and they change as the pattern moves,
while u itself does not. So the minimiser works in the coordinates (r, u), which stand for

    δw− = r + u·∇w−,    δw+ = u·∇w+ − contrast r.

The last term keeps the local mean field Σ φ_i w_i as it is. With E the explicit term of the
Hessian, the inverse Hessian in these coordinates is about

    E⁻¹ for r,    (k₀² − Δ − bulk ∇∇·)⁻¹ / modulus for u.

A pattern resists a change of its period far more than shear or bending, which `bulk` stands for.
Its modulus grows as the energy ∇w−·E∇w− of its interfaces.
"""

from contextlib import suppress
from functools import cached_property

import numpy as np

from polyscft_cli.arrays import Floats, Linear
from polyscft_cli.contour.protocols import CrystalSpace, Factor, ProjectedSpace, Space
from polyscft_cli.scft.modes import Modes
from polyscft_cli.solvers.problem import Evaluation

# Fitted to the exact Hessians of lamellae and spots, with χN from 17 to 50. The modulus is
# (⟨∇w−·E∇w−⟩ + _FAINT_ENERGY) / _COMPLIANCE, with a mean over about this range squared.
_COMPLIANCE, _FAINT_ENERGY, _DOMAIN_RANGE_SQUARED, _BULK = 21.0, 3.0, 0.5, 4.0
# k₀²: longer waves of displacement than this are no softer.
_LONGEST_WAVE = 1 / 12
# Where long steps of shear would do harm, these are the compliance, the bulk and k₀².
_FIRM_COMPLIANCE, _FIRM_BULK, _FIRM_WAVE = 6.5, 0.0, 0.3
# A crystal's group allows few displacements, which get a fixed compliance up to this k².
_CRYSTAL_COMPLIANCE, _SHORTEST_WAVE = 0.6, 3.0
# χN times the square of the length below which waves of the pressure are not displaced. They are
# mostly the error of the cells, which stays where it is, and would grow from step to step.
_PRESSURE_BLUR = 0.09
# The square of the length, in Rg, over which the displacement fitted to a step is smooth.
_FIT_RANGE_SQUARED = 0.15
# Fields whose mean square slope is below this hold no pattern that could be displaced.
_FAINT_SLOPE_SQUARED = 3.0
# Densities that account for this share of the fields' mean square slope still hold their pattern.
_HELD = 0.25


class Medium:
    """The solves that are the same for any pattern. Each is made when it is first needed.

    One that `is_firm` resists shear nearly as it does compression.
    """

    def __init__(
        self, space: Space, modes: Modes, is_firm: bool, free_motions: Floats | None
    ) -> None:
        self._motions = free_motions
        self._compliance, self._bulk, self._longest = (
            (_FIRM_COMPLIANCE, _FIRM_BULK, _FIRM_WAVE)
            if is_firm
            else (_COMPLIANCE, _BULK, _LONGEST_WAVE)
        )
        self._space, self._curvatures = space, modes.curvatures[: modes.exchange_count]
        self._is_plain = isinstance(space, CrystalSpace) or not modes.exchange_count
        self.products = (
            space.polynomial_adjoint if isinstance(space, ProjectedSpace) else space.field_adjoint
        )
        """The loads of Σ u v over two sets of rows, as closely as a preconditioner needs them."""

    @cached_property
    def displacement(self) -> Linear:
        """That under a force, for a compliance of 1, without any of the `free_motions`."""
        if isinstance(self._space, CrystalSpace):
            return self._space.smoothing(
                lambda k2: 1 / (_LONGEST_WAVE + k2) - 1 / (_SHORTEST_WAVE + k2), True
            )
        solve, motions = self._space.elasticity(self._longest, self._bulk).solve, self._motions
        if motions is None:
            return solve
        # The least error of the forces would make the pattern drift along those.
        loads = self._space.mass @ motions.reshape(-1, self._space.size)
        loads, rows = loads.reshape(len(motions), -1), motions.reshape(len(motions), -1)
        duals = np.linalg.pinv(rows @ loads.T) @ loads

        def held(forces: Floats) -> Floats:
            free = solve(forces - (rows @ forces.ravel() @ duals).reshape(forces.shape))
            return free - (duals @ free.ravel() @ rows).reshape(free.shape)

        return held

    @cached_property
    def _over_domains(self) -> Factor:
        return self._space.helmholtz(1, _DOMAIN_RANGE_SQUARED, single=True)

    def compliance(self, steepness: Floats) -> float:
        """From the loads of |∇w−|². Only where there is a pattern counts, as in a lone micelle."""
        if self._is_plain:
            return _CRYSTAL_COMPLIANCE
        space, load = self._space, self._curvatures @ steepness
        mean = self._over_domains.solve(load)
        energy = mean @ (space.mass @ mean) / (load @ space.one)
        return float(self._compliance / (energy + _FAINT_ENERGY))

    @cached_property
    def _over_ripples(self) -> Factor:
        return self._space.helmholtz(1, _PRESSURE_BLUR * self._curvatures.min() / 2, single=True)

    def movable(self, pressure: Floats) -> Floats:
        """The part of each row that moves with the pattern."""
        if self._is_plain:
            return pressure
        return self._over_ripples.solve(self._space.mass @ pressure)


def _local_mean(space: Space, densities: Floats, fields: Floats) -> Floats:
    """Σ φ_i h_i / Σ φ_i, by iteration, since a space multiplies functions but cannot divide."""
    mean: Floats = fields.mean(axis=0)
    for _ in range(3):
        mean = mean + space.solve_mass(space.field_adjoint(densities, fields - mean))
    return mean


class PatternElasticity:
    """An `ElasticPreconditioner`. It holds r for each exchange mode, and then u for each axis.

    `smooth` applies M⁻¹, followed by a low-pass filter on meshes with tiny cells.
    `pressure_of` is the like for a change of the pressure.
    `external` holds the applied field h on each monomer.
    `shares` weigh the monomers in the local mean field, as their densities do if all are alike.
    """

    def __init__(
        self,
        space: Space,
        modes: Modes,
        medium: Medium,
        smooth: Linear,
        pressure_of: Linear,
        external: Floats,
        evaluation: Evaluation,
        shares: Floats,
        is_grafted: bool,
        is_open: bool,
    ) -> None:
        self._space, self._medium, self._smooth = space, medium, smooth
        self._pressure_of, self._products = pressure_of, medium.products
        self._count = count = modes.exchange_count
        self._scales = space.volume / modes.curvatures[:count, None]
        self._pressure_size = len(evaluation.pressure)
        self._contrasts = modes.contrasts(shares)
        pressure = evaluation.pressure[: space.size]
        if external.any():
            # The part of the pressure that cancels the applied field stays where that field is.
            pressure = pressure + _local_mean(space, evaluation.chains.densities, external)
        pressure = medium.movable(pressure)
        loads = space.gradient_loads(self._rows(np.append(evaluation.exchange, pressure)))
        self._slopes = smooth(loads[:, :count])
        self._mode_slopes = self._slopes.swapaxes(0, 1)

        # |∇w|² of each exchange mode, as a load with the sum 1: a weight that marks the interfaces.
        adjoint = self._products
        self._steepness = self._rows(np.array([adjoint(own, own) for own in self._mode_slopes]))
        self._steepness += 1e-6 * space.weights
        self._interfaces = self._steepness / (self._steepness @ space.one)[:, None]

        # ∇w+ + contrast ∇w−: how a displacement moves the pressure, beyond the local rule.
        local = [adjoint(self._contrasts, slopes) for slopes in self._slopes]
        self._stresses = smooth(loads[:, count] + local)
        if is_grafted:
            # The pressure that stretches a brush stays where it is.
            self._stresses[:] = 0
        self._compliance = space.volume * medium.compliance(self._steepness)
        if is_open and count:
            self._compliance *= self._share_held(modes)

    def _share_held(self, modes: Modes) -> float:
        """How far the densities follow the pattern of the fields, up to 1.

        A domain that has drained into a reservoir leaves fields behind. To displace those is no
        softer than any other change, and would only roughen them.
        """
        space, made = self._space, self._contrasts / modes.curvatures[: self._count, None]
        held = np.vdot(made, space.stiffness @ made) / (self._steepness @ space.one).sum()
        return min(float(held) / _HELD, 1.0)

    def _rows(self, flat: Floats) -> Floats:
        return flat.reshape(-1, self._space.size)

    def changes(self, step: Floats) -> tuple[Floats, Floats]:
        space, (rest, displacement) = self._space, np.split(self._rows(step), [self._count])
        loads = np.array([self._products(own, displacement) for own in self._mode_slopes])
        # A displacement that changed the total volume of a kind of domain would not be soft.
        loads = self._rows(loads) - self._interfaces * (self._rows(loads) @ space.one)[:, None]
        exchange = rest + space.solve_mass(loads)
        return exchange.ravel(), self._pressure_change(exchange, displacement)

    def curved(self, step: Floats, exchange: Floats, pressure: Floats) -> tuple[Floats, Floats]:
        """δw + ½ u·∇δw. Along a straight line, a displaced interface would lose its shape."""
        space = self._space
        changes = np.vstack([self._rows(exchange), self._medium.movable(self._rows(pressure))])
        displacement, loads = self._rows(step)[self._count :], space.gradient_loads(changes)
        slopes = self._smooth(loads).swapaxes(0, 1)
        loads = np.array([self._products(own, displacement) for own in slopes])
        of_exchange, of_pressure = np.split(loads / 2, [self._count])
        return (
            exchange + space.solve_mass(of_exchange).ravel(),
            pressure + self._pressure_of(of_pressure).ravel(),
        )

    def _pressure_change(self, exchange: Floats, displacement: Floats) -> Floats:
        space, change = self._space, np.zeros(self._pressure_size)
        left = np.vstack([self._stresses, self._contrasts])
        load = self._products(left, np.vstack([displacement, -exchange]))
        change[: space.size] = self._pressure_of(load)
        return change

    def forces(self, exchange_gradient: Floats, pressure_gradient: Floats) -> Floats:
        space, adjoint = self._space, self._products
        excess = self._pressure_of(pressure_gradient[: space.size])
        local = self._rows(np.array([adjoint(contrast, excess) for contrast in self._contrasts]))
        gradient = self._rows(exchange_gradient) - local
        residuals = space.solve_mass(gradient)
        residuals -= np.outer((self._interfaces * residuals).sum(axis=1), space.one)
        right, axes = np.vstack([residuals, excess]), zip(self._slopes, self._stresses, strict=True)
        return np.append(gradient, [adjoint(np.vstack(own), right) for own in axes])

    def inverse(self, forces: Floats) -> Floats:
        gradient, on_pattern = np.split(self._rows(forces), [self._count])
        rest = self._scales * self._space.solve_mass(gradient)
        return np.append(rest, self._compliance * self._medium.displacement(on_pattern))

    @cached_property
    def _fit(self) -> tuple[Factor, float]:
        """The normal equations (|∇w|² / scale + floor − range² Δ) u = load, and that scale."""
        space, steepness = self._space, self._steepness.sum(axis=0)
        scale = steepness @ space.one / space.volume + _FAINT_SLOPE_SQUARED
        weight = space.solve_mass(steepness) / scale
        # The projection of a sharp weight dips below zero.
        for floor in (0.05, 0.5, 5):
            with suppress(np.linalg.LinAlgError):
                return space.helmholtz(floor, _FIT_RANGE_SQUARED, weight, single=True), scale
        return space.helmholtz(5, _FIT_RANGE_SQUARED, single=True), scale

    def _fitted(self, left: Floats, right: Floats) -> Floats:
        """The smooth displacement u for which u·left best fits `right`, as (axes, unknowns)."""
        if isinstance(self._space, CrystalSpace):
            # Its solves with a weight are not for vectors, so the local rule must do.
            return np.zeros((len(left), self._space.size))
        factor, scale = self._fit
        return factor.solve(np.array([self._products(a, right) for a in left])) / scale

    def response(self, exchange_step: Floats) -> Floats:
        """The displacement that the step holds is found by a fit."""
        step = self._rows(exchange_step)
        return self._pressure_change(step, self._fitted(self._slopes, step))

    def response_transposed(self, pressure_gradient: Floats) -> Floats:
        space = self._space
        excess = self._pressure_of(pressure_gradient[: space.size])
        right = np.vstack([self._fitted(self._stresses, excess), -excess])
        pairs = zip(self._mode_slopes, self._contrasts, strict=True)
        return np.ravel([self._products(np.vstack(pair), right) for pair in pairs])
