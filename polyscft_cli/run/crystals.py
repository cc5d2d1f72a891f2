"""One crystal at many melts, each solved from one nearby, with no files or summaries."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from polyscft_cli.arrays import Floats
from polyscft_cli.frozen import frozen
from polyscft_cli.geometry.maps import Stretch
from polyscft_cli.model.axes import relaxed_directions
from polyscft_cli.model.request import needs_of
from polyscft_cli.model.spec import Spec
from polyscft_cli.model.starts.initial import interaction_strength
from polyscft_cli.run.controller import Controller
from polyscft_cli.run.phases.crystal import loss
from polyscft_cli.run.plan import Plan
from polyscft_cli.run.problem import Inputs, Problem
from polyscft_cli.run.state import AdaptivityState, BoxState, RunState, Status
from polyscft_cli.run.stopping import interim_tolerance
from polyscft_cli.solvers.state import QuasiNewtonHistory
from polyscft_cli.spaces.refinable import Refinable


@frozen(eq=False)
class SolvedCrystal:
    """It can be pickled. As a start, only the members up to `box_hessian` count."""

    spec: Spec
    basis: Refinable
    fields: Floats
    """w of each monomer, on the orbits of `basis`."""
    history: QuasiNewtonHistory | None = None
    box_hessian: Floats | None = None
    free_energy: float = np.nan
    error_estimate: float | None = None
    is_converged: bool = False
    loss: str = ""
    """What became of the crystal, in words; empty if it is still there."""
    evaluations: int = 0

    def on(self, basis: Refinable) -> "SolvedCrystal":
        """As a start on another grid of the same group, whose box it takes."""
        fields = basis.transfer_from(self.basis)(self.fields)
        history = self.history if fields is self.fields else None
        return SolvedCrystal(self.spec, basis, fields, history, self.box_hessian)

    def finer(self) -> "SolvedCrystal":
        """As a start on a grid with at least a quarter more points along each side."""
        return self.on(next(self.basis.enriched(needs_of(self.spec))))


def combined(spec: Spec, known: Sequence[SolvedCrystal], weights: Sequence[float]) -> SolvedCrystal:
    """A start for `spec` on the first one's grid. Weights that sum to 1 interpolate or extrapolate.

    What is combined are the fields over χN, and the logarithms of the sides. Those of a lone state
    change as the guess of the cell does.
    """
    first = known[0]
    fields = [
        each.on(first.basis).fields / interaction_strength(each.spec.mixture) for each in known
    ]
    sides = np.exp(np.dot(weights, [np.log(each.basis.region.cell.sides) for each in known]))
    if len(known) == 1:
        sides *= np.divide(spec.container.size or 1, first.spec.container.size or 1)
    # Tied sides are to stay in their exact ratios.
    assert first.basis.group
    sides = first.basis.group.box(first.basis.group.cell(sides))
    basis = first.basis.deformed(Stretch(sides / first.basis.region.cell.sides))
    mean = interaction_strength(spec.mixture) * np.tensordot(weights, fields, 1)
    return SolvedCrystal(spec, basis, mean, first.history, first.box_hessian)


def solve_crystal(
    spec: Spec,
    near: SolvedCrystal | None = None,
    poll: Callable[[], None] = lambda: None,
    most_distortion: float = math.inf,
) -> SolvedCrystal:
    """Without `spec.adapt`, it keeps the counts of the grid of `near`.

    It counts as lost once the ratio of two sides is off the natural one by `most_distortion`.
    """
    if near is None:
        run = Controller.start(Plan(lambda _: spec), Inputs(), poll=poll)
    else:
        run = _started_from(near if near.spec is spec else combined(spec, [near], [1]), poll)
    is_distorted = False
    while not (run.finished or is_distorted):
        run.advance()
        strains = run.state.target.region.cell.sides / (spec.container.size or 1)
        is_distorted = strains.max() > most_distortion * strains.min()
    state = run.state
    model, solver = state.model, state.answer
    return SolvedCrystal(
        spec,
        model.discretization.copy(),
        model.own_fields(solver.evaluation),
        solver.history,
        state.box.hessian,
        solver.evaluation.energy - _fall_in_cell(state),
        state.adaptivity.error_estimate,
        state.stage.status is Status.CONVERGED,
        "lost the shape of its cell" if is_distorted else loss(state),
        state.costs.evaluations,
    )


def _fall_in_cell(state: RunState) -> float:
    """½ σᵀH⁻¹σ for the stress σ that is left. In a rough solve it is most of the error of F."""
    box, spec = state.box, state.model.spec
    if state.stage.status is not Status.CONVERGED or box.stress is None or box.hessian is None:
        return 0.0
    slopes = relaxed_directions(spec, state.target) @ box.stress
    return float(slopes @ np.linalg.solve(box.hessian, slopes)) / 2 if len(slopes) else 0.0


def _started_from(start: SolvedCrystal, poll: Callable[[], None]) -> Controller:
    spec = replace(start.spec, initial=replace(start.spec.initial, is_earlier=True))
    if not spec.adapt:
        counts = tuple(start.basis.summary()["grid"])
        spec = replace(spec, space=replace(spec.space, divisions=counts))
    problem = Problem(Plan(lambda _: spec), poll=poll)
    model = problem.builder.model(spec, start.basis)
    state = RunState(
        model,
        model.start(start.fields, start.history),
        start.basis,
        adaptivity=AdaptivityState(interim_tolerance=interim_tolerance(spec)),
        box=BoxState(hessian=start.box_hessian),
    )
    return Controller(problem, state.with_costs(evaluations=problem.builder.evaluations))
