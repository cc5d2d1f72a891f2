"""For a crystal: tell whether it is still there, start it again, and give up its symmetry."""

from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from polyscft_cli.arrays import Floats
from polyscft_cli.geometry.crystals.structure import Crystal
from polyscft_cli.geometry.maps import Stretch
from polyscft_cli.model.crystals.identity import difference
from polyscft_cli.model.crystals.layers import layer_volumes, natural_period
from polyscft_cli.model.crystals.specs import cores_of, natural_cell
from polyscft_cli.model.crystals.start import crystal_fields, crystal_fractions, half_width
from polyscft_cli.model.model import Model
from polyscft_cli.model.request import options_of
from polyscft_cli.model.spec import Spec
from polyscft_cli.model.starts.initial import EarlierState
from polyscft_cli.run.observables import is_uniform
from polyscft_cli.run.problem import Problem
from polyscft_cli.run.state import AdaptivityState, BoxState, RunState, Status
from polyscft_cli.run.stopping import interim_tolerance
from polyscft_cli.solvers.problem import Evaluation
from polyscft_cli.spaces import kinds
from polyscft_cli.spaces.refinable import Refinable

_MOST_SWELLING = 2.5
"""Of a side, over both the natural one and any that was given."""
_MOST_GROWTH = 10
"""Over the given cell alone, where no sites tell the natural one. A continuation may swell it."""
_OTHER_SIZES = (1.25, 0.85)
"""Of the cells that are tried if the natural one fails."""
_LARGEST_CORE = 0.65
"""A majority is tried as the core up to this share of the volume, as it may be in a star."""
_losses: WeakKeyDictionary[Evaluation, str] = WeakKeyDictionary()


def is_dissolving(state: RunState) -> bool:
    """Whether the cell has grown beyond any that the crystal could have.

    It then only thins out what parts it from a simpler phase, or from two phases of a blend.
    """
    spec, sides = state.model.spec, state.target.region.cell.sides
    if not (spec.relax and spec.crystal):
        return False
    if not len(spec.crystal.structure.skeleton):
        given = spec.crystal.cell and spec.container.size
        return bool(given and (sides > _MOST_GROWTH * np.array(given)).any())
    cell = natural_cell(spec.crystal, spec.mixture, cores_of(spec.crystal, spec.mixture)[0])
    usual = np.maximum(spec.crystal.structure.group.box(cell), spec.container.size or 0)
    return bool((sides > _MOST_SWELLING * usual).any())


def loss(state: RunState) -> str:
    """What became of the crystal, in words; empty if it is still there, or is not yet known."""
    model, evaluation = state.model, state.answer.evaluation
    if is_dissolving(state):
        return "dissolved: its cell grows without end"
    if model.spec.crystal is None or state.stage.status not in (None, Status.CONVERGED):
        return ""
    if evaluation not in _losses:
        _losses[evaluation] = _loss_of(model.spec.crystal, model, evaluation)
    return _losses[evaluation]


def _loss_of(crystal: Crystal, model: Model, evaluation: Evaluation) -> str:
    mixture, basis = model.spec.mixture, model.discretization
    if is_uniform(model, evaluation):
        return "melted"
    cores, structure = cores_of(crystal, mixture), crystal.structure
    shares = np.array([layer_volumes(mixture, core)[0] for core in cores]) / mixture.composition
    start = None
    if structure.sites and not structure.name:
        strains = structure.group.box(structure.shape) / basis.region.cell.sides
        first = basis.deformed(Stretch(strains / strains.prod() ** (1 / len(strains))))
        start = first, shares[:1] @ crystal_fractions(structure, mixture, cores[0], first)
    step = min(natural_period(mixture, cores[0], 1) / 16, half_width(mixture))
    found = difference(structure, basis, shares @ evaluation.chains.densities, step, start)
    return found and f"became another phase: {found}"


def _other_starts(spec: Spec, crystal: Crystal) -> list[tuple[int, Floats]]:
    """The core and the cell of each."""
    mixture, (first, *others) = spec.mixture, cores_of(crystal, spec.mixture)
    others = [core for core in others if layer_volumes(mixture, core)[0].sum() < _LARGEST_CORE]
    if not spec.relax:
        return [(core, np.array(crystal.cell)) for core in others]
    starts = [(first, 1.0)] * bool(crystal.cell) + [(core, 1.0) for core in others]
    starts += [(first, factor) for factor in _OTHER_SIZES]
    return [(core, factor * natural_cell(crystal, mixture, core)) for core, factor in starts]


def started_again(problem: Problem, state: RunState) -> RunState | None:
    """From another start, if the last has not led to the crystal and one is left."""
    spec, stage, group = state.model.spec, state.stage, state.target.group
    is_own_start = not spec.initial.is_earlier and (not stage.previous or stage.previous.is_uniform)
    if not (group and spec.crystal and is_own_start):
        return None
    starts = _other_starts(spec, spec.crystal)[stage.restarts :]
    # A cell that has grown has passed through the other sizes.
    if len(starts) <= len(_OTHER_SIZES) * is_dissolving(state) or not (cause := loss(state)):
        return None
    core, cell = starts[0]
    stretch = Stretch(group.box(cell) / state.target.region.cell.sides)
    model = problem.builder.model(
        spec, problem.fresh(stage.parameter, state.target.deformed(stretch))
    )
    fields = crystal_fields(spec.crystal.structure, spec.mixture, core, model.discretization)
    state = state.restarted(model, model.start(fields))
    adaptivity = AdaptivityState(interim_tolerance=interim_tolerance(spec))
    state = replace(state, box=BoxState(), adaptivity=adaptivity)
    note = (
        f"The crystal {cause}. Starting again in another cell, round {spec.mixture.monomers[core]}."
    )
    return state.with_stage(restarts=stage.restarts + 1).noting(note)


def other_core(state: RunState) -> str | None:
    """The monomer of the cores, if the crystal formed only round another than the first tried."""
    spec, restarts = state.model.spec, state.stage.restarts
    if not (spec.crystal and restarts):
        return None
    core = _other_starts(spec, spec.crystal)[restarts - 1][0]
    return None if core == cores_of(spec.crystal, spec.mixture)[0] else spec.mixture.monomers[core]


def in_earlier_cell(problem: Problem, own: Refinable, earlier: EarlierState) -> Refinable:
    """The first grid, in the box of the state that it starts from unless a cell was given."""
    spec, sides = problem.plan.spec(), earlier.discretization.region.cell.sides
    assert spec.crystal and spec.container.size
    if spec.crystal.cell or len(sides) != own.dimension:
        return own
    if (before := earlier.spec.crystal) and before == spec.crystal and before.structure.name:
        sides = sides * np.divide(spec.container.size, earlier.spec.container.size or 1)
    sides = own.group.box(own.group.cell(sides)) if own.group else sides
    return problem.fresh(0, own.deformed(Stretch(sides / own.region.cell.sides)))


def on_orbits(
    problem: Problem, basis: Refinable, target: Refinable, fields: Floats
) -> tuple[Refinable, Refinable, Floats]:
    """The start of a run, with its own space group declared if it will keep that to the end.

    A periodic box is then solved as a crystal is. A change of its sides might break the group.
    """
    spec = problem.plan.spec()
    is_kept = spec.initial.keep_symmetry and not (spec.moves or problem.plan.last or spec.external)
    is_solved = spec.iteration.method.minimizes and spec.iteration.max_iterations
    group = basis.group_of(fields) if is_kept and is_solved and not basis.group else None
    if not group or (group.holding_counts(counts := target.summary()["grid"]) != counts).any():
        return basis, target, fields
    options = options_of(spec, problem.hardware)
    working = kinds.with_group(basis, group, options)
    target = working if target is basis else kinds.with_group(target, group, options)
    return working, target, working.from_stored(fields)


def released(problem: Problem, state: RunState) -> RunState:
    """The same state on the whole grid, where its fields and its sides may lose their symmetry."""
    old = state.model
    if not old.discretization.group:
        return state
    model = problem.builder.model(old.spec, old.discretization.whole)
    solver = model.start(old.discretization.to_stored(old.own_fields(state.solver.evaluation)))
    box = BoxState(steps=state.box.steps)
    return replace(state, model=model, solver=solver, target=state.target.whole, box=box)
