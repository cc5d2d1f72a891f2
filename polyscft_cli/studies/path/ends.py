"""The two results that a path joins: are they of one melt and container, and on which cells?"""

import json
from collections.abc import Callable
from dataclasses import asdict

import numpy as np

from polyscft_cli.config.conversion import spec_of
from polyscft_cli.config.editing.overrides import Overrides
from polyscft_cli.config.loading import apply_overrides, changed_keys, config_from_dict, with_values
from polyscft_cli.config.plan import ConfigPlan, earlier_state
from polyscft_cli.config.schema.config import Config
from polyscft_cli.errors import InputError, Message
from polyscft_cli.frozen import frozen
from polyscft_cli.jobs.inputs import read_mesh_source
from polyscft_cli.machine import Hardware
from polyscft_cli.model.axes import relaxed_directions
from polyscft_cli.model.model import Model
from polyscft_cli.model.spec import Spec
from polyscft_cli.model.starts.initial import earlier_fields
from polyscft_cli.model.symmetry import applied_conditions, sample_points, wall_points
from polyscft_cli.results.result import RunResult
from polyscft_cli.run.controller import Controller
from polyscft_cli.run.problem import Inputs, Problem
from polyscft_cli.solvers.images import Image
from polyscft_cli.spaces.refinable import Refinable

_TOLERANCE = 1e-3
_LEAVE_THE_CELLS = ("iteration.", "output.", "contour.", "space.estimate_error")
_ONLY_RELAX = {
    "adapt": None,
    "space.estimate_error": False,
    "initial.keep_symmetry": True,
    "iteration.check_stability": False,
    "iteration.max_iterations": None,  # That of a path counts other steps.
}
_IDLE = (
    *("continuation", "sweep", "search", "design", "adapt", "initial", "domain.relax"),
    *("iteration.method", "iteration.energy_tolerance", "iteration.check_stability"),
)


@frozen(eq=False)
class Ends:
    start: RunResult
    end: RunResult
    overrides: Overrides = ()

    def __post_init__(self) -> None:
        for name, result in (("START", self.start), ("END", self.end)):
            if result.last.summary.get("free_energy") is None:
                raise InputError(f"{name} has no free energy", "Name a run that converged.")
            if result.last.discretization.relief is not None:
                remedy = "Run both ends without the wall's tension."
                raise InputError(f"{name} has a free surface, which a path cannot move", remedy)
        if difference := _difference(self.start, self.end):
            raise InputError(
                f"START and END differ in {difference}",
                "A path joins two states of one melt in one container. Solve END again with the "
                "configuration of START, with initial.from set to END.",
            )
        if not _config_of(self.start).chemistry().uniform_energy:
            raise InputError("this melt has only one state, since its monomers do not separate")

    @property
    def _finer(self) -> RunResult:
        return max(self.start, self.end, key=lambda result: result.last.discretization.size)

    def config(self) -> Config:
        """That of the end with more unknowns, with the user's changes."""
        config = apply_overrides(_config_of(self._finer), self.overrides)
        # A key that only follows a constant, as a start may, was not changed by the user.
        unmoved = with_values(_config_of(self._finer), {"constants": config.constants})
        for key in changed_keys(unmoved, config):
            if key.split(".")[0] in _IDLE or key in _IDLE:
                raise InputError("does not apply to a path", "Leave it out.", key=key)
        if config.chemistry().monomers != _config_of(self._finer).chemistry().monomers:
            raise InputError("a path cannot change the monomers of its ends", key=Message("--set"))
        return config

    def discretization(
        self, hardware: Hardware, poll: Callable[[], None]
    ) -> tuple[Refinable, list[str]]:
        """That of the end with more unknowns, unless the user's changes call for a new one."""
        config, own = self.config(), self._finer.last.discretization
        changed = changed_keys(_config_of(self._finer), config)
        if all(key.startswith(_LEAVE_THE_CELLS) for key in changed):
            return own, []
        if config.relaxes:
            return self._relaxed_again(hardware, poll), ["The sides of both ends relaxed again."]
        new, notes = self._as_configured()
        has_files = config.domain.file or config.domain.drawings
        sizing = (
            "domain",
            "units",
            "constants",
            *["materials", "mixture"] * bool(config.materials),
        )
        is_moved = any(key.startswith(sizing) for key in changed)
        if has_files and not is_moved and _container_difference(own, new):
            cause = "the container's file has changed since the ends were solved"
            raise InputError(cause, "Restore it, or run both ends again.", key="domain")
        return new, notes

    def _as_configured(self) -> tuple[Refinable, list[str]]:
        config = with_values(self.config(), {"adapt": None})
        return Problem(ConfigPlan(config), read_mesh_source(config)).discretize()

    def _relaxed_again(self, hardware: Hardware, poll: Callable[[], None]) -> Refinable:
        """The box that both ends take after the user's changes, as if each had been run so."""
        config, boxes = with_values(self.config(), _ONLY_RELAX), []
        remedy = "Run both ends with these changes in one box, without domain.relax."
        for name, end in (("START", self.start), ("END", self.end)):
            inputs = Inputs(read_mesh_source(config), earlier_state(end))
            run = Controller.start(ConfigPlan(config), inputs, hardware, poll)
            relaxed = run.complete().last
            if relaxed.summary["status"] != "converged":
                raise InputError(f"the sides of {name} did not relax", remedy, key=Message("--set"))
            boxes.append(relaxed.discretization)
        if _container_difference(*boxes):
            raise InputError("START and END relax to different boxes", remedy, key=Message("--set"))
        return max(boxes, key=lambda box: box.size)

    def has_fixed_sides(self, discretization: Refinable) -> bool:
        """Whether those that do not relax are as long as the configuration says."""
        spec = spec_of(self.config())
        if not spec.relax:
            return True
        is_fixed = ~relaxed_directions(spec, discretization).any(axis=0)
        sides, written = (d.region.cell.sides for d in (discretization, self._as_configured()[0]))
        return np.allclose(sides[is_fixed], written[is_fixed], rtol=_TOLERANCE)

    def images(self, model: Model) -> list[Image]:
        melt = model.melt
        fields = (
            earlier_fields(earlier_state(end), melt.mixture, model.discretization)
            for end in (self.start, self.end)
        )
        return [Image(*melt.variables(own + melt.external, centred=True)) for own in fields]


def _config_of(result: RunResult) -> Config:
    """That of its last stage alone."""
    alone = with_values(config_from_dict(result.config), {"continuation": None, "sweep": None})
    return with_values(alone, {"output": None} | (result.last.summary.get("parameters") or {}))


def _chemistry(spec: Spec) -> dict[str, object]:
    """Without the names of the species, and rounded."""
    mixture = asdict(spec.mixture)
    mixture["species"] = [species | {"name": ""} for species in mixture["species"]]
    return json.loads(json.dumps(mixture, default=str), parse_float=lambda x: round(float(x), 9))


def _difference(start: RunResult, end: RunResult) -> str:
    specs = [spec_of(_config_of(result)) for result in (start, end)]
    one, other = map(_chemistry, specs)
    if keys := [key for key in one if one[key] != other[key]]:
        return f"their melts ({', '.join(keys)})"
    first, second = start.last.discretization, end.last.discretization
    if difference := _container_difference(first, second):
        return f"their containers ({difference})"
    points = sample_points(first, 3000)
    fields = [
        applied_conditions(spec, own, points)
        for spec, own in zip(specs, (first, second), strict=True)
    ]
    if np.linalg.norm(fields[0] - fields[1]) > 3 * _TOLERANCE * np.linalg.norm(fields[0]):
        return "their wall fields, external fields or grafts"
    return ""


def _container_difference(first: Refinable, second: Refinable) -> str:
    one, other = first.region, second.region
    for name, is_same in {
        "dimension": first.dimension == second.dimension,
        "axisymmetric": one.coordinates.is_radial == other.coordinates.is_radial,
        "shape": one.coordinates.angles == other.coordinates.angles,
        "periodic": one.cell.periodic == other.cell.periodic,
    }.items():
        if not is_same:
            return name
    sides = first.region.cell.sides
    if (np.abs(first.region.cell.bounds - second.region.cell.bounds) > _TOLERANCE * sides).any():
        return "size or place"
    for this, that in ((first, second), (second, first)):
        points = wall_points(this)
        if len(points) and not len(wall_points(that)):
            return "shape"
        if len(points) and that.region.distance("all", points).max() > 3 * _TOLERANCE * sides.min():
            return "shape"
    return ""
