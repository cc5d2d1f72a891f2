"""The loop of a run: it takes the state through its phases, and records each iteration."""

import json
import math
from collections.abc import Callable, Iterable
from dataclasses import replace

from polyscft_cli.arrays import Record
from polyscft_cli.machine import ONE_CORE, Hardware
from polyscft_cli.model.starts.initial import earlier_fields, initial_fields
from polyscft_cli.results.result import RunResult
from polyscft_cli.results.summary import Summary
from polyscft_cli.run import checkpoint, observables, reopening, summaries
from polyscft_cli.run.diagnostics import early_warnings
from polyscft_cli.run.loop import Loop, Progress
from polyscft_cli.run.phases import crystal
from polyscft_cli.run.phases.adaptation import search_discretization
from polyscft_cli.run.plan import Plan
from polyscft_cli.run.problem import Inputs, Problem
from polyscft_cli.run.sequence import PHASES, Phase, next_phase
from polyscft_cli.run.state import AdaptivityState, RunState
from polyscft_cli.run.stopping import interim_tolerance
from polyscft_cli.spaces.basis import Basis


class Controller(Loop[RunState]):
    """Each step is one phase. `start` and `restore` make that of a whole run."""

    def __init__(
        self, problem: Problem, state: RunState | None, messages: Iterable[str] = ()
    ) -> None:
        super().__init__(problem.builder, state, messages)
        self.problem = problem
        self._first_state: Callable[[], RunState]

    @classmethod
    def start(
        cls,
        plan: Plan,
        inputs: Inputs,
        hardware: Hardware = ONE_CORE,
        poll: Callable[[], None] = lambda: None,
    ) -> "Controller":
        """Builds the first model and fields, so that bad input is found here. Evaluates nothing."""
        problem = Problem(plan, inputs.mesh, hardware, poll)
        like = (inputs.start.spec, inputs.start.discretization) if inputs.start else None
        first, (target, notes) = plan.spec(), problem.discretize(like=like)
        if not problem.shares_discretization(0, plan.last):
            problem.discretize(plan.last)
        with plan.wording_refusals():
            if inputs.start and first.crystal:
                target = crystal.in_earlier_cell(problem, target, inputs.start)
            basis = search_discretization(first, target)
            if inputs.start:
                fields = earlier_fields(inputs.start, first.mixture, basis)
            else:
                fields = initial_fields(first, basis)
            basis, target, fields = crystal.on_orbits(problem, basis, target, fields)
            model = problem.builder.model(first, basis)
            warnings = [*plan.input_warnings(target.dimension), *early_warnings(first, target)]
        adaptivity = AdaptivityState(interim_tolerance=interim_tolerance(first))
        messages = [*(inputs.mesh.notes if inputs.mesh else ()), *notes]
        messages += [plan.worded(warning["message"]) for warning in warnings]
        messages += [*_gpu_notes(hardware, target), str(model.discretization)]
        run = cls(problem, None, messages)
        run._first_state = lambda: RunState(
            model, model.start(fields), target, adaptivity=adaptivity
        )
        return run

    @classmethod
    def restore(
        cls,
        record: Record,
        plan: Plan,
        hardware: Hardware = ONE_CORE,
        poll: Callable[[], None] = lambda: None,
    ) -> "Controller":
        """`plan` may differ from the checkpoint's in limits and tolerances."""
        problem = Problem(plan, checkpoint.mesh_source(record), hardware, poll)
        state = checkpoint.from_record(problem, record)
        problem.builder.evaluations = state.costs.evaluations
        if changed := plan.changes_since(json.loads(record["config"])):
            state = reopening.reopened(problem, state, changed)
        state = state.with_costs(evaluations=problem.builder.evaluations)
        return cls(problem, state, _gpu_notes(hardware, state.target))

    @property
    def finished(self) -> bool:
        return self._state is not None and summaries.is_finished(self.problem, self._state)

    def _step(self) -> RunState:
        if self._state is None:
            state = self._first_state()
            del self._first_state
            return self._recorded(state)
        phase = next_phase(self.problem, state := self.state)
        with self.problem.plan.wording_refusals(state.stage.parameter):
            state = PHASES[phase](self.problem, state)
        return self._recorded(state) if phase is Phase.ITERATE else state

    def _recorded(self, state: RunState) -> RunState:
        evaluation = state.solver.evaluation
        history = state.history.with_row(
            iteration=state.costs.iterations,
            stage=state.stage.number,
            evaluations=self.problem.builder.evaluations,
            dofs=state.model.space.size,
            free_energy=state.model.melt.free_energy(evaluation),
            grand_potential=evaluation.energy if state.model.spec.mixture.is_open else math.nan,
            hamiltonian=observables.hamiltonian(state.model, evaluation),
            residual=evaluation.residual,
            seconds=self.seconds,
        )
        return replace(state, history=history)

    def complete(self) -> RunResult:
        for _ in self:
            pass
        return self.result()

    def progress(self) -> Progress:
        state, evaluation = self.state, self.state.solver.evaluation
        return Progress(
            state.stage.number,
            len(self.problem.plan.stages),
            state.activity,
            state.costs.iterations,
            state.costs.evaluations,
            state.model.space.size,
            state.model.melt.free_energy(evaluation),
            evaluation.residual,
            evaluation.energy if state.model.spec.mixture.is_open else None,
        )

    def summary(self) -> Summary:
        return summaries.summary(self.problem, self.state)

    def result(self) -> RunResult:
        return summaries.result(self.problem, self.state)

    def lower_state(self) -> RunResult | None:
        return summaries.lower_state(self.problem, self.state)

    def checkpoint(self) -> Record:
        return checkpoint.to_record(self.problem, self.state)


def _gpu_notes(hardware: Hardware, target: Basis) -> list[str]:
    is_idle = hardware.gpu and not target.can_use_gpu
    return ["The GPU stays idle, since it serves only the spectral grid."] if is_idle else []
