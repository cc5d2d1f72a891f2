"""The work of a design, as tasks: a quick solve of one template, and the derivatives there."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np

from polyscft_cli.analysis.measure import MeasuredPattern, measurements
from polyscft_cli.analysis.response.derivatives import jacobian
from polyscft_cli.analysis.response.functionals import Functionals, Measured
from polyscft_cli.analysis.response.stored import StoredState
from polyscft_cli.analysis.response.walls import follows_wall, wall_gradients
from polyscft_cli.analysis.scattering.intensity import scattering
from polyscft_cli.arrays import Floats, Record
from polyscft_cli.config.conversion import spec_of
from polyscft_cli.config.editing.numbers import numbers_of
from polyscft_cli.config.loading import config_from_dict, with_values
from polyscft_cli.config.plan import ConfigPlan, earlier_state
from polyscft_cli.errors import InputError
from polyscft_cli.frozen import frozen
from polyscft_cli.geometry.layout.edges import xy
from polyscft_cli.jobs.inputs import InMemory, read_drawings, read_inputs
from polyscft_cli.jobs.signals import Interrupted, Stop
from polyscft_cli.machine import Hardware
from polyscft_cli.model.starts.initial import earlier_fields, initial_fields
from polyscft_cli.results.result import RunResult, Solution
from polyscft_cli.run.controller import Controller
from polyscft_cli.run.phases.adaptation import search_discretization
from polyscft_cli.run.problem import Problem
from polyscft_cli.run.state import RunState
from polyscft_cli.solvers.response import NoResponse
from polyscft_cli.studies.design.outline import FreeWall
from polyscft_cli.studies.design.templates import with_wall
from polyscft_cli.studies.workers.tasks import RecordTask

_ROUGH = {
    "iteration.tolerance": 3e-5,
    "iteration.check_stability": False,
    "space.estimate_error": False,
    "adapt": None,
}
_POINT_STEP = 2e-3
"""Far above the rounding of a wall's points."""
_RESPONSE_TOLERANCE = 4e-2
"""The steps need no better derivatives, since each solve corrects the last."""


@frozen(eq=False)
class Probe:
    """What to measure."""

    monomer: str | None
    curves: dict[str, tuple[dict[str, float] | None, str | None, float]]
    """By the number of a target: the contrast, the axes and the highest q of its scattering."""

    def report(self, solution: Solution) -> dict[str, Any]:
        """A `Report` for the targets."""
        region, rg = solution.discretization.section.region, solution.unit.rg
        return measurements(solution, self.monomer) | {
            "periods": (rg * region.cell.periods).tolist(),
            "extent": rg * float(region.cell.sides.max()),
            "axis_names": list(region.coordinates.names),
            "scattering": {name: scattering(solution, *own) for name, own in self.curves.items()},
        }


@frozen(eq=False)
class RoughSolve(RecordTask):
    """A run that stays on the coarse discretisation. Its record is a result, with its `report`."""

    config: dict[str, Any]
    in_memory: InMemory
    earlier: Record | None
    """The result of a similar template, to start from."""
    probe: Probe
    hardware: Hardware

    def record(self, stop: Stop) -> Record:
        def poll() -> None:
            if reason := stop.requested():
                raise Interrupted(reason)

        config = config_from_dict(self.config)
        inputs = read_inputs(config, self.in_memory)
        if config.crystal:
            result = Controller.start(ConfigPlan(config), inputs, self.hardware, poll).complete()
        else:
            problem = Problem(
                ConfigPlan(with_values(config, _ROUGH)), inputs.mesh, self.hardware, poll
            )
            spec, (target, _) = problem.plan.spec(), problem.discretize()
            earlier = (
                earlier_state(RunResult.from_record(self.earlier)) if self.earlier else inputs.start
            )
            with problem.plan.wording_refusals():
                model = problem.builder.model(spec, basis := search_discretization(spec, target))
                if earlier:
                    fields = earlier_fields(earlier, spec.mixture, basis)
                else:
                    fields = initial_fields(spec, basis)
            result = Controller(problem, RunState(model, model.start(fields), basis)).complete()
        is_solved = result.last.summary["status"] == "converged"
        report = self.probe.report(result.last) if is_solved else None
        return result.to_record() | {"report": json.dumps(report)}


@frozen(eq=False)
class SlopeTask(RecordTask):
    """Its record has the `slopes` of the `rows`, in the user's unit, unless the state has none.

    They are by each of the `keys`, and then by each entry of a step of the `wall`.
    """

    result: Record
    monomer: str | None
    rows: Sequence[Measured]
    keys: Sequence[str]
    wall: FreeWall | None
    wall_name: str

    def record(self, stop: Stop) -> Record:
        stored = StoredState(RunResult.from_record(self.result), drawings=read_drawings)
        builder = stored.linearization.builder
        every = Functionals.of(MeasuredPattern.of(stored.solution, self.monomer))
        try:
            slopes = self._slopes(stored, Functionals(every.pattern, every.contour, [*self.rows]))
        except (NoResponse, InputError) as reason:
            return {"reason": str(reason), "evaluations": builder.evaluations}
        return {"slopes": slopes, "evaluations": builder.evaluations}

    def _slopes(self, stored: StoredState, functionals: Functionals) -> Floats:
        state, config, wall = stored.linearization, stored.config, self.wall
        numbers = [numbers_of(config, key)[0] for key in self.keys]
        variations = list(map(stored.variation, numbers))
        by_wall = np.zeros((len(self.rows), 0))
        if wall and follows_wall(state, functionals, self.wall_name):
            loops = list(map(xy, wall.samples))
            gradients = wall_gradients(
                state, functionals, self.wall_name, loops, _RESPONSE_TOLERANCE
            )
            by_wall = gradients @ wall.velocities
        elif wall:
            # Each point then costs a deformed mesh.
            for step in _POINT_STEP * np.eye(wall.count):
                moved = with_wall(config, wall.moved(step), self.wall_name)
                variations.append(state.difference(spec_of(moved), _POINT_STEP))
        slopes = jacobian(state, functionals, variations, _RESPONSE_TOLERANCE)
        for column, number, variation in zip(slopes.T, numbers, variations, strict=False):
            dilation = stored.dilation(number, variation.step)
            column += functionals.powers * functionals.values * dilation
        return np.hstack([slopes, by_wall]) * config.unit.rg ** functionals.powers[:, None]
