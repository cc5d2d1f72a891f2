"""Relax one start cheaply: on a coarse discretisation, and only until its state is known."""

import json
import threading
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from polyscft_cli.analysis.levels import rarest_monomer
from polyscft_cli.arrays import Floats, Record
from polyscft_cli.config.conversion import keeps_symmetry, spec_of
from polyscft_cli.config.loading import config_from_dict, config_to_dict, with_values
from polyscft_cli.config.plan import ConfigPlan, earlier_state
from polyscft_cli.config.schema.config import Config
from polyscft_cli.config.schema.search import naming_start
from polyscft_cli.frozen import frozen
from polyscft_cli.jobs.inputs import InMemory, read_inputs, read_mesh_source
from polyscft_cli.jobs.signals import Interrupted, Stop
from polyscft_cli.machine import Hardware
from polyscft_cli.model.model import Model
from polyscft_cli.model.starts.initial import EarlierState, earlier_fields, initial_fields
from polyscft_cli.morphology.sameness import has_jumped
from polyscft_cli.morphology.signature import SAME_SPECTRUM, Signature
from polyscft_cli.results.result import RunResult, Solution
from polyscft_cli.run import observables
from polyscft_cli.run.controller import Controller
from polyscft_cli.run.phases.adaptation import search_discretization
from polyscft_cli.run.problem import Problem
from polyscft_cli.run.sequence import Phase, next_phase
from polyscft_cli.run.state import RunState
from polyscft_cli.solvers.lbfgs import remaining_fall
from polyscft_cli.solvers.state import SolverState
from polyscft_cli.spaces.refinable import Refinable
from polyscft_cli.spaces.resampling import stretched_onto
from polyscft_cli.studies.search.starts import (
    FOLLOW,
    FRESH,
    INITIAL,
    MIRROR,
    MOVES,
    NAMED,
    Start,
    start_fields,
)
from polyscft_cli.studies.workers.tasks import RecordTask

SAME_ENERGY = 4e-4
"""Copies of one state differ in F by up to this, since they lie differently on the coarse cells."""
_SETTINGS = {
    "iteration": {"tolerance": 1e-4, "max_iterations": 400},
    "contour": None,
    "adapt": None,
    "space.estimate_error": False,
}
_RECOGNISABLE, _SETTLED = 3e-3, 1e-2
"""The residuals below which a start is compared with the known states, and counts as a state."""
_FORMED, _MOST_FORMING_STEPS = 5e-3, 100
"""Down to this residual a new pattern forms, for which cells of one order less will do."""
_MORE_FALL, _NO_GAIN = 3, 2e-5
"""F may fall by so many times what L-BFGS expects. A smaller gain is within a full run's error."""
_KEPT_MODELS, _KEPT_UNKNOWNS = 8, 12_000
"""A worker keeps so many coarse models of so many unknowns in all, and always the last."""
_ENDS = (Phase.LEAVE_SEARCH, Phase.ASSESS, Phase.GIVE_UP, Phase.CLOSE_STAGE, Phase.DONE)

Known = Sequence[tuple[float, Signature]]
"""The free energies and signatures of the states that were found before."""


class _Setup(NamedTuple):
    problem: Problem
    target: Refinable
    """The discretisation of a full run."""
    model: Model
    """On which a start settles."""
    rough: Model | None = None
    """On which its pattern may first form."""


@frozen(eq=False)
class Trial(RecordTask):
    """A task whose result is laid out like that of a run, with `signature` beside it."""

    config: dict[str, Any]
    in_memory: InMemory
    start: Start
    seed: tuple[int, ...]
    known: Known
    lowest: float
    """The lowest coarse F at its point so far."""
    hardware: Hardware
    search_id: str

    def record(self, stop: Stop) -> Record:
        start, whole = self.start, config_from_dict(self.config)
        parent = RunResult.from_record(start.parent) if start.parent else None
        plain = {"search": None, "initial": {"keep_symmetry": _has_given_starts(whole)}} | _SETTINGS
        config = with_values(whole, plain | self._sides(whole, parent))
        setup = _SETUPS.of(self, config)
        if parent and setup.model.spec.surface and start.kind != MIRROR:
            setup = _setup_of(setup.problem, earlier_state(parent))
        problem, target, coarse, _ = setup
        problem.builder.evaluations = 0
        state, is_known = self._relaxed(setup, whole, parent, stop)
        # A coarse discretisation can fail, or miss a weak pattern, where the full one would not.
        is_doubtful = not _is_settled(state) or observables.is_uniform(
            state.model, state.solver.evaluation
        )
        if is_doubtful and coarse.discretization is not target:
            model = problem.builder.model(coarse.spec, target)
            state, is_known = self._relaxed(_Setup(problem, target, model), whole, parent, stop)
        evaluation, model = state.solver.evaluation, state.model
        summary = observables.physics(model, evaluation) | {
            "status": "screened" if _is_settled(state) else "unsettled",
            "evaluations": problem.builder.evaluations,
            "size": model.discretization.region.cell.sides.tolist(),
        }
        solution = observables.solution(model, evaluation, summary, in_full=False)
        stored = {}
        if _is_settled(state):
            signature = signature_of(solution)
            stored = {"spectrum": signature.spectrum, "euler": signature.euler, "known": is_known}
            summary["has_jumped"] = start.kind == FOLLOW and differ(parent, solution)
        return RunResult(config_to_dict(config), solution, [], {}).to_record() | stored

    def _sides(self, config: Config, parent: RunResult | None) -> dict[str, float]:
        """A box that relaxes starts from its parent's, and every other fresh one is stretched."""
        if parent:
            return relaxed_sides(config, parent.last.summary.get("size"))
        if self.start.kind not in FRESH or not self.start.number % 2:
            return {}
        factor = float(np.exp(np.random.default_rng(self.seed).uniform(-0.35, 0.35)))
        return {key: factor * side for key, side in relaxed_sides(config, None).items()}

    def _relaxed(
        self, setup: _Setup, whole: Config, parent: RunResult | None, stop: Stop
    ) -> tuple[RunState, bool]:
        """And whether it was cut short near a known state."""
        problem, target, model, rough = setup
        earlier = earlier_state(parent) if parent else None

        def started(model: Model) -> SolverState:
            if self.start.kind in (NAMED, INITIAL):
                return model.start(self._given_fields(whole, model))
            random = np.random.default_rng(self.seed)
            return model.start(start_fields(self.start, model, earlier, random))

        solver = None
        if rough and self.start.kind in (*FRESH, *MOVES):
            solver = _formed(rough, started(rough), model, stop)
        state = RunState(model, solver or started(model), target, is_screening=True)
        loop = _TrialLoop(problem, state.with_costs(evaluations=problem.builder.evaluations))
        look_below = _RECOGNISABLE
        for state in loop:
            if reason := stop.requested():
                raise Interrupted(reason)
            evaluation = state.solver.evaluation
            energy = state.solver.free_energy if evaluation.residual < look_below else np.inf
            near = [known for f, known in self.known if abs(f - energy) < SAME_ENERGY / 2]
            if near and not self._may_end_lowest(state):
                own = Signature.of(state.model.discretization, evaluation.chains.densities)
                if min(map(own.distance, near)) < SAME_SPECTRUM / 2:
                    return state, not loop.finished
                look_below = evaluation.residual / 2
        return state, False

    def _may_end_lowest(self, state: RunState) -> bool:
        """As a twin of the lowest state might, if a weak field favours it."""
        if state.solver.correction is None:
            return True
        fall = _MORE_FALL * remaining_fall(state.model.melt, state.solver)
        return state.solver.free_energy - fall < self.lowest - _NO_GAIN

    def _given_fields(self, config: Config, model: Model) -> Floats:
        if self.start.name and config.search:
            config = replace(config, initial=config.search.named[self.start.name])
        with naming_start(self.start.name), config.unit.in_refusals():
            if config.initial.from_ and (earlier := read_inputs(config, self.in_memory).start):
                return earlier_fields(earlier, model.melt.mixture, model.discretization)
            return initial_fields(spec_of(config), model.discretization)


def _has_given_starts(config: Config) -> bool:
    """Their symmetry must last until their full run. The search's own starts hold noise."""
    is_named = bool(config.search and config.search.named)
    return is_named or config.initial.pattern != "random" or keeps_symmetry(config)


def _formed(rough: Model, solver: SolverState, model: Model, stop: Stop) -> SolverState | None:
    """The pattern that forms on `rough`, carried to `model`. None if those cells hold none."""
    for _ in range(_MOST_FORMING_STEPS):
        if reason := stop.requested():
            raise Interrupted(reason)
        if solver.failure or solver.evaluation.residual < _FORMED:
            break
        solver = rough.step(solver, _FORMED)
    if solver.failure or observables.is_uniform(rough, solver.evaluation):
        return None
    carried = model.take_over(rough, solver)
    return None if carried.failure else carried


class _TrialLoop(Controller):
    """It ends where a run would leave its first discretisation, or judge its answer."""

    @property
    def finished(self) -> bool:
        return next_phase(self.problem, self.state) in _ENDS


class _Setups(threading.local):
    """The next starts in this thread are likely to need the same meshes and matrices."""

    def __init__(self) -> None:
        self._kept: dict[tuple[str, str], _Setup] = {}

    def of(self, trial: Trial, config: Config) -> _Setup:
        key = json.dumps(config_to_dict(config)), trial.search_id
        self._kept[key] = setup = self._kept.pop(key, None) or _prepared(trial, config)
        for older in list(self._kept)[:-1]:
            sizes = [each.model.space.size for each in self._kept.values()]
            if sum(sizes) > _KEPT_UNKNOWNS or len(sizes) > _KEPT_MODELS:
                del self._kept[older]
        return setup


_SETUPS = _Setups()


def _prepared(trial: Trial, config: Config) -> _Setup:
    mesh = read_mesh_source(config, trial.in_memory)
    return _setup_of(Problem(ConfigPlan(config), mesh, trial.hardware))


def _setup_of(problem: Problem, parent: EarlierState | None = None) -> _Setup:
    """A free surface starts from that of the `parent`."""
    spec, build = problem.plan.spec(), problem.builder.model
    target = problem.discretize(like=(parent.spec, parent.discretization) if parent else None)[0]
    with problem.plan.wording_refusals():
        coarse = search_discretization(spec, target, is_reused=True)
        rough = None if coarse is target else coarse.one_order_lower()
        return _Setup(problem, target, build(spec, coarse), build(spec, rough) if rough else None)


def relaxed_sides(config: Config, size: Sequence[float] | None) -> dict[str, float]:
    """The keys of the sides that relax, with the values that give a box of `size`, in Rg."""
    domain, spec, sides = config.domain, spec_of(config), {}
    in_rg = spec.container
    for axis in chain(*spec.relax):
        if domain.size and in_rg.size and axis < len(domain.size):
            key, written, length = f"domain.size.{axis}", domain.size[axis], in_rg.size[axis]
        else:
            key, written, length = "domain.height", domain.height or 0, in_rg.height or 0
        sides[key] = written * size[axis] / (length * in_rg.scale) if size else written
    return sides


def signature_of(solution: Solution) -> Signature:
    return Signature.of(solution.discretization, solution.unknowns(solution.density.values()))


def keeps_topology(parent: Record, child: Record) -> bool:
    """Whether the domains of the parent's rarest monomer, which may not be the child's, do so."""
    solutions = [Solution.from_record(record) for record in (parent, child)]
    monomer = rarest_monomer(solutions[0])
    if monomer not in solutions[1].density:
        return False
    old, new = (Signature.of(s.discretization, s.unknowns([s.density[monomer]])) for s in solutions)
    return old.euler == new.euler


def _is_settled(state: RunState) -> bool:
    return bool(state.solver.evaluation.residual < _SETTLED and not state.model.ramp)


def differ(parent: RunResult | None, solution: Solution) -> bool:
    """Whether the pattern is another than the parent's, stretched to this container."""
    assert parent
    old, discretization = parent.last, solution.discretization
    carried = stretched_onto(discretization, old.discretization, old.unknowns(old.density.values()))
    return has_jumped(discretization, carried, solution.unknowns(solution.density.values()))
