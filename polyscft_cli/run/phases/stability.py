"""The check of a converged state: find its lowest curvatures; then perturb it, relax it again, and
compare F. The first tells whether it is a minimum, and the second where it goes if it is not.
"""

from dataclasses import replace

import numpy as np

from polyscft_cli.model.model import Model
from polyscft_cli.model.sides import side_parameters, unit_strains
from polyscft_cli.model.starts.initial import noise
from polyscft_cli.model.wall_modes import ruffled
from polyscft_cli.morphology.sameness import Fingerprint, is_same_state
from polyscft_cli.morphology.signature import Signature
from polyscft_cli.results.summary import Stability, potential, potential_symbol
from polyscft_cli.results.warnings import Doubt, warning
from polyscft_cli.run.phases import box
from polyscft_cli.run.phases.crystal import released
from polyscft_cli.run.problem import Problem
from polyscft_cli.run.response.curvatures import curvatures_of
from polyscft_cli.run.response.rehearsal import Rehearsal
from polyscft_cli.run.state import BoxState, RunState
from polyscft_cli.solvers.pressure import max_norm
from polyscft_cli.solvers.problem import Evaluation
from polyscft_cli.solvers.response import NoResponse

_PERTURBATION, _PUSH, _MOST_STRAIN = 0.1, 0.5, 0.03


def perturbed(problem: Problem, state: RunState) -> RunState:
    free = released(problem, state)
    model, at = free.model, free.solver.evaluation
    waves = noise(model.melt.mixture, model.discretization, model.spec.initial.seed + 1)
    fields, strain = model.own_fields(at) + _PERTURBATION * waves, np.zeros(0)
    try:
        sides, is_whole = side_parameters(problem.builder, model, at), True
    except NoResponse:
        sides, is_whole = None, False
    rehearsal = Rehearsal.of(problem.builder, model, at)
    guesses = rehearsal.guesses(model, sides) if rehearsal else None
    curvatures, spectrum = curvatures_of(model, at, sides, guesses)
    if not (is_whole or curvatures.index):
        # Without the modes of a free surface, they can show a saddle but not a minimum.
        curvatures = replace(curvatures, is_converged=False)
    if spectrum and spectrum.index:
        # The noise may hold too little of a weakly unstable mode.
        mode = model.melt.rows(spectrum.modes[0])
        shifts = spectrum.shifts[0]
        strain = shifts if model.spec.surface else shifts @ unit_strains(model, at)
        push = 1 / max(max_norm(mode) / _PUSH, max_norm(strain) / _MOST_STRAIN)
        fields += push * model.melt.modes.directions[: len(mode)].T @ mode
        strain *= push
    state = replace(state, unperturbed=state.solver, curvatures=curvatures, last_energy=None)
    copy = replace(state, model=model, solver=free.solver, target=free.target, box=BoxState())
    copy = copy.with_adaptivity(iterations=0)
    if model.spec.surface:
        copy = box.reshaped(problem, copy, ruffled(model, model.spec.initial.seed, strain), fields)
    elif strain.any():
        copy = box.stretched(problem, copy, np.exp(strain), fields)
    elif not (rehearsal and spectrum and rehearsal.returns(_PERTURBATION * waves, model, spectrum)):
        copy = replace(copy, solver=model.start(fields))
    return state.with_iterated(copy).noting("Perturbing the converged state.")


def stability_summary(state: RunState) -> Stability:
    """The curvatures decide. The perturbed copy does so only if they did not converge.

    It cannot vouch for a free surface, whose weak pulls a run takes for rest.
    """
    curvatures = state.curvatures
    assert curvatures is not None
    index = curvatures.index if curvatures.is_converged else None
    outcome = _outcome(state, is_minimum=index == 0)
    stable = None if outcome == "undecided" else outcome != "lower"
    if stable and index is None and state.model.spec.surface:
        stable = None
    melt, reached = state.iterated.model.melt, state.solver.evaluation
    summary: Stability = {
        "stable": not curvatures.index if curvatures.is_converged or curvatures.index else stable,
        "outcome": outcome,
        "free_energy": None if outcome == "undecided" else melt.free_energy(reached),
        "curvatures": curvatures.values.tolist(),
        "index": index,
        "symmetries": curvatures.symmetries,
    }
    if melt.mixture.is_open:
        summary["grand_potential"] = None if outcome == "undecided" else reached.energy
    return summary


def _outcome(state: RunState, is_minimum: bool) -> str:
    def fingerprint(model: Model, at: Evaluation) -> Fingerprint:
        signature = Signature.of(model.discretization, at.chains.densities)
        return Fingerprint(at.energy, state.adaptivity.error_estimate, at.residual, signature)

    before, after = state.answer.evaluation, state.solver.evaluation
    is_settled = after.residual < 10 * max(before.residual, 1e-6)
    # A minimum may come back shifted or turned, and then lies differently on the cells.
    copies = map(fingerprint, (state.model, state.iterated.model), (before, after))
    if is_minimum and after.details and is_same_state(*copies):
        return "returned" if is_settled else "undecided"
    # A residual r leaves F uncertain by r² over the curvature of the softest mode.
    uncertainty = max(1e-8, 1e3 * max(before.residual, after.residual) ** 2)
    change = after.energy - before.energy
    if change < -uncertainty:
        return "lower"
    if not is_settled:
        return "undecided"
    return "returned" if change < uncertainty else "higher"


def stability_warnings(stability: Stability, is_crystal: bool = False) -> list[Doubt]:
    if stability["outcome"] == "lower":
        verdict = "a shallow minimum" if stability["stable"] else "unstable"
        message = (
            f"This state is {verdict}: perturbed, it fell to "
            f"{potential_symbol(stability)} = {potential(stability):.7f}. "
            "To go on from there, set initial.from to lower_state.h5"
        ) + (", and initial.keep_symmetry to false." if is_crystal else ".")
        if stability["stable"]:
            return [warning("metastable", message)]
        return [warning("unstable", message)]
    if stability["stable"] is False:
        message = (
            f"This state is a saddle, with a curvature of {stability['curvatures'][0]:.2g}, though "
            "no lower F was reached from it. Lower iteration.tolerance to follow that mode."
        )
        return [warning("unstable", message)]
    if stability["outcome"] == "undecided":
        message = "The perturbed state did not settle again."
    elif stability["index"] is None and (stability["curvatures"] or stability["stable"] is None):
        message = "The curvatures did not converge, so the index is unknown."
    else:
        return []
    return [warning("stability_undecided", message)]


def stability_line(stability: Stability) -> str:
    """One line for the terminal."""
    curvatures, index = stability["curvatures"], stability["index"]
    if index:
        at_least = "at least " * (index == len(curvatures))
        words = f"unstable: a saddle of index {at_least}{index}"
    elif stability["stable"] is None or (stability["stable"] and curvatures and index is None):
        words = "undecided"
    else:
        words = "stable: a local minimum" if stability["stable"] else "unstable when perturbed"
    listed = ", ".join(f"{value:.3g}" for value in curvatures[:3])
    return f"{words} (lowest curvatures {listed})" if listed else words
