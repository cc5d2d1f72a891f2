"""What stays fixed during a run: its stages, its input files, and the builder of its models."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from polyscft_cli.arrays import Floats
from polyscft_cli.frozen import frozen
from polyscft_cli.geometry.container import lengths_of
from polyscft_cli.machine import ONE_CORE, Hardware, available_cores
from polyscft_cli.meshes.source import MeshSource
from polyscft_cli.model import surface
from polyscft_cli.model.axes import relaxed_directions
from polyscft_cli.model.brushes import equivalent_segregation
from polyscft_cli.model.external import jumping_fields
from polyscft_cli.model.grafting import (
    graft_loads,
    grafted_chains,
    with_grafted_fractions,
)
from polyscft_cli.model.model import ModelBuilder
from polyscft_cli.model.request import needs_of, request_of
from polyscft_cli.model.spec import Spec
from polyscft_cli.model.starts.initial import EarlierState
from polyscft_cli.run.plan import Plan
from polyscft_cli.scft.segregation import segregation
from polyscft_cli.spaces.basis import Basis
from polyscft_cli.spaces.kinds import discretize
from polyscft_cli.spaces.refinable import Refinable

_MOST_STRETCH = 1.1
"""The factor by which the spacing of the unknowns may exceed that of a new discretisation."""
_MOST_DISTORTION = 2.5


@frozen(eq=False)
class Inputs:
    """The content of the files that a run reads."""

    mesh: MeshSource | None = None
    start: EarlierState | None = None


class Problem:
    """`poll` is called before each evaluation, and may raise to interrupt a step."""

    def __init__(
        self,
        plan: Plan,
        mesh: MeshSource | None = None,
        hardware: Hardware = ONE_CORE,
        poll: Callable[[], None] = lambda: None,
    ) -> None:
        self.plan, self.mesh, self.hardware = plan, mesh, hardware.at_most(available_cores())
        self.builder = ModelBuilder(poll)
        # A discretisation that cannot adapt must serve the hardest stage.
        hardest = max(segregation(plan.spec(stage).mixture) for stage in range(plan.last + 1))
        self._least_segregation = 0 if plan.spec().adapt else hardest

    def discretize(
        self, parameter: float = 0, like: tuple[Spec, Basis] | None = None
    ) -> tuple[Refinable, list[str]]:
        """The first discretisation at this place in the plan, and notes for the user.

        A free surface starts in the shape of the earlier solution that it is to be `like`.
        """
        with self.plan.wording_refusals(parameter):
            if (spec := self.plan.spec(parameter)).surface:
                shape = surface.carried_shape(spec, *like) if like else surface.first_shape(spec)
                container = surface.container_round(spec.container, shape)
                discretization, notes = self._discretize(replace(spec, container=container))
                discretization = surface.laid_into(shape, discretization, container)
            else:
                discretization, notes = self._discretize(spec)
        return discretization, [self.plan.worded(note, parameter) for note in notes]

    def _discretize(self, spec: Spec) -> tuple[Refinable, list[str]]:
        request = request_of(spec, self.hardware, self._least_segregation)
        discretization, notes = discretize(request, self.mesh)
        if (filled := with_grafted_fractions(spec, discretization)) is not spec:
            spec, request = filled, request_of(filled, self.hardware, self._least_segregation)
            discretization, notes = discretize(request, self.mesh)
        # Both refuse bad input, which is to happen before anything is solved.
        graft_loads(spec, discretization)
        relaxed_directions(spec, discretization)
        stretching = equivalent_segregation(spec, discretization)
        if stretching <= request.needs.segregation:
            return discretization, notes
        needs = replace(request.needs, segregation=stretching, segregation_key="mixture.species")
        return discretize(replace(request, needs=needs), self.mesh)

    def shares_discretization(self, first: float, second: float) -> bool:
        return _meshing(self.plan.spec(first)) == _meshing(self.plan.spec(second))

    def remeshed(self, parameter: float, stretched: Refinable, factors: Floats) -> Refinable | None:
        """A new one for the same container, if a stretch by `factors` has left too few unknowns.

        They are enough if a container a little smaller would get no more. Far too many are dropped.
        """
        spec, slack = self.plan.spec(parameter), np.where(factors == 1, 1, _MOST_STRETCH)
        if spec.crystal and spec.space.divisions:
            return None
        if spec.surface:
            if surface.has_own_mesh(shape := surface.shape_of(spec, stretched)):
                is_worn = shape.distortion > _MOST_DISTORTION
                return self.fresh(parameter, stretched) if is_worn else None
            if spec.adapt or not stretched.coarseness(needs_of(spec)):
                return None
            fresh = self.fresh(parameter, stretched)
            return fresh if fresh.size > _MOST_STRETCH * stretched.size else None
        smaller = self._discretize(_resized(spec, stretched, slack))[0]
        is_coarse = stretched.spacing > 1.001 * _MOST_STRETCH * smaller.spacing
        # The spacing is a mean over the axes, which hides most of a stretch along one of them.
        is_coarse |= stretched.size < smaller.size and not spec.adapt
        if is_coarse or (stretched.size > 3 * smaller.size and not spec.adapt):
            fresh = self.fresh(parameter, stretched)
            return fresh if fresh.size > stretched.size or not is_coarse else None
        return None

    def fresh(self, parameter: float, stretched: Refinable) -> Refinable:
        """The one that a run would get if it started in this container."""
        if (spec := self.plan.spec(parameter)).surface:
            return self.discretize(parameter, like=(spec, stretched))[0]
        return self._discretize(_resized(spec, stretched, np.ones(stretched.dimension)))[0]

    def stretch(self, first: float, second: float) -> Floats | None:
        """The factors that take the container at one parameter to that at another, if any do."""
        old, new = self.plan.spec(first), self.plan.spec(second)
        sizes = {key: getattr(old.container, key) for key in ("size", "height", "scale", "radii")}
        if old.container.shape != "polar" and not old.container.inner_radius:
            sizes["radius"] = old.container.radius
        unsized = replace(new, container=replace(new.container, **sizes))
        # A wall that a condition on position defines would move with the stretch, and the
        # modes of a free one would lose their meaning.
        is_pinned = new.surface or any(w.where for w in new.container.walls.values())
        if _meshing(unsized) != _meshing(old) or is_pinned:
            return None
        return lengths_of(new.container) / lengths_of(old.container)


def _meshing(spec: Spec) -> object:
    """All that decides the first discretisation, apart from the segregation."""
    ranges = {name: wall.range for name, wall in spec.walls.items()}
    grafts = grafted_chains(spec), [graft.thickness for graft in spec.grafts.values()]
    return spec.container, spec.space, ranges, jumping_fields(spec), grafts


def _resized(spec: Spec, like: Refinable, shrink: Floats) -> Spec:
    """With the container that has the box of `like`, divided by `shrink`, and its group."""
    container, sides = replace(spec.container, group=like.group), like.region.cell.sides
    scale = container.scale if container.size else container.scale / float(shrink[0])
    lengths = (sides / shrink / scale).tolist()
    size, height = (
        container.size and tuple(lengths[: len(container.size)]),
        container.height and lengths[2],
    )
    return replace(spec, container=replace(container, scale=scale, size=size, height=height))
