"""A solution, and how its equations change with the input, to first order.

A change of the input is first made at fixed densities φ and pressure ξ, in the fields

    w = χN φ + ξ + h,

on cells that follow the walls and keep their unknowns. F is stationary, so the change of H is then
that of F. The chains answer with a `direct` change of φ, which is also the error that is left in
the field equations, whatever becomes of the modes of χN. That error is the load of the `Response`.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from polyscft_cli.arrays import Floats, Record
from polyscft_cli.errors import InputError
from polyscft_cli.frozen import frozen
from polyscft_cli.geometry.container import lengths_of
from polyscft_cli.geometry.maps import Map, Stretch
from polyscft_cli.geometry.reshaping import Reshaping
from polyscft_cli.geometry.surfaces.bodies import body_of
from polyscft_cli.geometry.surfaces.shape import SurfaceShape
from polyscft_cli.geometry.wall_ends import with_rims
from polyscft_cli.model.axes import relaxed_directions
from polyscft_cli.model.model import Model, ModelBuilder
from polyscft_cli.model.moved_walls import MovedWalls
from polyscft_cli.model.sides import side_parameters, unit_strains
from polyscft_cli.model.spec import Spec
from polyscft_cli.model.surface import reshaped, shape_of
from polyscft_cli.model.wall_modes import WallModes
from polyscft_cli.run.response.curvatures import response_of
from polyscft_cli.run.response.variation import NearbyMelt, Variation
from polyscft_cli.scft.stress import stress
from polyscft_cli.solvers.hessian import DIFFERENCE_ERROR, STEP
from polyscft_cli.solvers.pressure import max_norm
from polyscft_cli.solvers.problem import Evaluation
from polyscft_cli.solvers.response import Response
from polyscft_cli.spaces.refinable import Refinable

_STEP = 1e-5
"""Of a number, relative to its size."""
_CHANGE, _CHANGE_BOUNDS = 2e-5, (2e-7, 3e-4)
"""A step that changes φ or moves a wall by less or more than these is taken again."""
_ROUGH_STEP = 3e-3


@frozen(eq=False)
class Linearization:
    model: Model
    at: Evaluation
    builder: ModelBuilder
    drawings: Callable[[], Record] = dict
    """Gives the content of a layout's files, which a number that moves its walls needs."""

    @classmethod
    def of(
        cls, spec: Spec, basis: Refinable, own_fields: Floats, drawings: Callable[[], Record] = dict
    ) -> "Linearization":
        """`own_fields` are those of a converged state, without the wall and external fields."""
        model = (builder := ModelBuilder()).model(spec, basis)
        variables = model.melt.variables(own_fields + model.melt.external)
        at = model.melt.evaluate(*variables, None, DIFFERENCE_ERROR)
        return cls(model, at, builder, drawings)

    @cached_property
    def response(self) -> Response:
        """Less the exact symmetries, and with the sides that relax. A free surface is held."""
        is_held = bool(self.model.spec.surface)
        sides = None if is_held else side_parameters(self.builder, self.model, self.at)
        return response_of(self.model, self.at, sides)

    @cached_property
    def _strains(self) -> Floats:
        return unit_strains(self.model, self.at)

    def velocity(self, vector: Floats) -> Map:
        """With which the container follows this vector of the `response`."""
        strain = self.response.parts(vector)[1] @ self._strains
        return lambda points: points * strain

    def load(self, densities: Floats, forces: Floats) -> Floats:
        """The change of ∇H that goes with these changes of φ and of ∂H/∂s."""
        melt, space = self.model.melt, self.model.space
        load = space.mass @ (melt.modes.directions @ densities) / space.volume
        return np.insert(load.ravel(), len(self.at.exchange), forces)

    def direct_change(self, applied: Floats) -> Floats:
        """δφ under a further field (monomers, unknowns), while the others stay."""
        at, step = self.at, STEP / (max_norm(applied) or 1)
        high, low = (
            self.model.melt.with_field(each * applied)
            .evaluate(at.exchange, at.pressure, at, DIFFERENCE_ERROR)
            .chains.densities
            for each in (step, -step)
        )
        return np.asarray((high - low) / (2 * step))

    def free_energy_change(self, variation: Variation, change: Floats) -> float:
        """dF/dp in an open system, where F is not stationary. `change` is the response."""
        exchange, shift, pressure = self.response.parts(change)
        model, at, step = self.model, self.at, STEP / (max_norm(change) or 1)

        def energy(amount: float) -> float:
            melt = model.melt
            if shift.any():
                basis = model.discretization.deformed(
                    Stretch(np.exp(amount * shift @ self._strains))
                )
                melt = self.builder.model(model.spec, basis, is_pinned=False).melt
            fields = at.exchange + amount * exchange, at.pressure + amount * pressure
            return melt.free_energy(melt.evaluate(*fields, at, DIFFERENCE_ERROR))

        return variation.free_energy + (energy(step) - energy(-step)) / (2 * step)

    def variation(
        self, spec_at: Callable[[float], Spec], value: float, is_rough: bool = False
    ) -> Variation:
        """By the number that has this `value` now. At the end of its range it is one-sided.

        If `is_rough`, the `Spec` itself rests on a solve, whose error calls for a long step.
        """
        if is_rough:
            step = _ROUGH_STEP * (abs(value) or 1)
            high, low = (self.sample(spec_at(value + each)) for each in (step, -step))
            return Variation(high, low, 2 * step)
        step = _STEP * (abs(value) or 1)
        for _ in range(3):
            try:
                spec = spec_at(value + step)
            except InputError:
                spec = spec_at(value + (step := -step))
            found = self.difference(spec, value + step - value)
            corners = self.model.discretization.region.cell.bounds
            change = abs(step) * max(max_norm(found.direct), max_norm(found.velocity(corners)))
            is_longest = change < _CHANGE and abs(step) >= _STEP * max(10 * abs(value), 1)
            if is_longest or _CHANGE_BOUNDS[0] < change < _CHANGE_BOUNDS[1]:
                break
            longest = 1e-3 * max(abs(value), 1)
            step = np.sign(step) * min(abs(step) * _CHANGE / (change + 1e-300), longest)
        return found

    def difference(self, spec: Spec, step: float, mapping: Map | None = None) -> Variation:
        """To the `spec` of a number that is greater by a small `step`.

        The cells follow the `mapping`, or else the one that leads to that container.
        """
        high = self.sample(spec, mapping)
        low = self._straight if isinstance(high.mapping, Stretch) else self.bent
        return Variation(high, low, step)

    @cached_property
    def _reshaping(self) -> Reshaping:
        cell = self.model.discretization.region.cell
        return Reshaping(self.model.spec.container, cell, self.drawings)

    def mapping_to(self, spec: Spec) -> Map:
        """It takes the container to that of `spec`, but leaves the sides that relax alone."""
        old, basis = self.model.spec.container, self.model.discretization
        mapping = self._reshaping.to(spec.container)
        if isinstance(mapping, Stretch) and len(free := relaxed_directions(self.model.spec, basis)):
            strain = np.log(mapping.factors)
            mapping = Stretch(np.exp(strain - (free @ strain / free.sum(axis=1)) @ free))
        if basis.dimension == 1 or not any(wall.where for wall in old.walls.values()):
            return mapping
        return with_rims(mapping, old, spec.container, basis.region.boundary(), basis.region.cell)

    @cached_property
    def wall_modes(self) -> WallModes:
        """Those of a free surface."""
        return WallModes(self.model.spec, shape_of(self.model.spec, self.model.discretization))

    def sample(
        self, spec: Spec, mapping: Map | None = None, shift: Floats | None = None
    ) -> NearbyMelt:
        """`shift` is a step of the `wall_modes`."""
        old, basis = self.model.spec.mixture, self.model.discretization
        if (spec.mixture.monomers, len(spec.mixture.species)) != (old.monomers, len(old.species)):
            cause = "a monomer or species appears or vanishes at this value"
            raise InputError(cause, "Run the melt with a small fraction in place of 0.")
        if spec.surface:
            basis, mapping = self._with_surface(spec, shift)
        elif mapping is _unmoved:
            basis = self._bent_basis
        elif not _is_identity(mapping := mapping or self.mapping_to(spec)):
            basis = basis.deformed(mapping)
        applied, forces = self._applied(spec, basis, mapping), np.zeros(0)
        model, at = self.evaluated(spec, basis, applied)
        if len(self._strains):
            self.builder.count_evaluation()
            fields, shifts = model.melt.fields(at.exchange, at.pressure), at.chains.lowest_rates
            forces = self._strains @ stress(model.melt, fields, shifts, DIFFERENCE_ERROR)
        # Solid cells give values without their space, which is large.
        kept = basis.copy() if basis.dimension == 3 else basis
        totals = at.energy, model.melt.free_energy(at), model.space.volume
        return NearbyMelt(spec, kept, mapping, applied, *totals, at.chains.densities, forces)

    def evaluated(
        self, spec: Spec, basis: Refinable, applied: Floats, further_fields: Floats | float = 0
    ) -> tuple[Model, Evaluation]:
        """At the solution's densities and pressure."""
        model = self.builder.model(replace(spec, walls={}, external={}), basis, is_pinned=False)
        whole = replace(spec, mixture=model.spec.mixture)
        model = replace(model, spec=whole, melt=model.melt.with_field(applied))
        change = np.subtract(spec.mixture.chi_n, self.model.spec.mixture.chi_n)
        own = self.model.own_fields(self.at) + change @ self.at.chains.densities + further_fields
        variables = model.melt.variables(own + model.melt.external)
        return model, model.melt.evaluate(*variables, self.at, DIFFERENCE_ERROR)

    def _applied(self, spec: Spec, basis: Refinable, mapping: Map) -> Floats:
        """The wall and external fields."""
        old = self.model.spec
        is_alike = (spec.walls, spec.external) == (old.walls, old.external)
        if is_alike and (_is_identity(mapping) or not (spec.active_walls or spec.external)):
            return self.model.melt.external
        if is_alike and mapping is _unmoved:
            return self._bent_walls.at_rest
        walls = self._straight_walls if isinstance(mapping, Stretch) else self._bent_walls
        return walls.fields(spec, basis, mapping)

    @cached_property
    def _straight_walls(self) -> MovedWalls:
        return MovedWalls(self.model.spec, self.model.discretization)

    @cached_property
    def _bent_walls(self) -> MovedWalls:
        return MovedWalls(self.model.spec, self._bent_basis)

    @cached_property
    def _bent_basis(self) -> Refinable:
        spec, basis = self.model.spec, self.model.discretization
        return self._with_surface(spec, None)[0] if spec.surface else basis.deformed(_unmoved)

    def _with_surface(self, spec: Spec, shift: Floats | None) -> tuple[Refinable, Map]:
        """The surface keeps its relief, on the drop or film of this `spec`."""
        before, body = self.wall_modes.shape, body_of(spec.container)
        sides = (lengths_of(spec.container) / lengths_of(self.model.spec.container))[
            : len(body.ray_axes)
        ]
        stretch = Stretch(np.where(body.ray_axes, body.depth / before.body.depth, sides))
        relief = before.relief if shift is None else self.wall_modes.after(shift).relief
        old, new = SurfaceShape(body, before.relief), SurfaceShape(body, relief)
        basis = reshaped(self.model.discretization.deformed(stretch), old, new)
        return basis, lambda points: new(old.sources(stretch(points)))

    @cached_property
    def _straight(self) -> NearbyMelt:
        return self.sample(self.model.spec, Stretch(1.0))

    @cached_property
    def bent(self) -> NearbyMelt:
        """Cells that may bend have other rules of quadrature."""
        return self.sample(self.model.spec, _unmoved)


def _unmoved(points: Floats) -> Floats:
    return points


def _is_identity(mapping: Map) -> bool:
    return isinstance(mapping, Stretch) and bool(np.all(mapping.factors == 1))
