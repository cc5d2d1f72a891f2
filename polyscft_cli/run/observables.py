"""What a state of the melt means: its densities, and the physical part of its summary."""

import math
from weakref import WeakKeyDictionary

import numpy as np

from polyscft_cli.arrays import Floats, Record
from polyscft_cli.chemistry.uniform import surroundings
from polyscft_cli.model.model import Model
from polyscft_cli.morphology import sameness
from polyscft_cli.results.result import Solution
from polyscft_cli.results.summary import Summary, finite
from polyscft_cli.solvers.problem import Evaluation

_extremes: WeakKeyDictionary[Evaluation, tuple[Floats, Floats]] = WeakKeyDictionary()
"""Of the densities. A run's last checkpoint and its result both ask for them."""


def densities_of(model: Model, evaluation: Evaluation) -> Floats:
    """NaN if the very first fields had no free energy."""
    return evaluation.chains.densities if evaluation.details else model.melt.external * np.nan


def _free_constant(model: Model, evaluation: Evaluation) -> float:
    """What the outputs take off every field. Nothing depends on it, so it drifts in the iteration.

    It leaves w − h with the mean 0 over the domain and the monomers, or if open, φ = exp(μ) Q.
    """
    if model.melt.mixture.is_open:
        return -model.melt.amounts(evaluation).pressure
    return float((model.own_fields(evaluation) @ model.space.weights).mean()) / model.space.volume


def is_uniform(model: Model, evaluation: Evaluation) -> bool:
    return sameness.is_uniform(model.discretization, densities_of(model, evaluation))


def hamiltonian(model: Model, evaluation: Evaluation) -> float:
    """The paper's H, which only a diblock has."""
    mixture, energy = model.melt.mixture, model.melt.free_energy(evaluation)
    return energy - mixture.chi_n[0][1] / 4 if mixture.is_diblock else math.nan


def chain_end(model: Model, evaluation: Evaluation) -> Floats:
    """The paper's q(r, 1): the propagator that reaches the last end of the first species."""
    joints = model.melt.chains.graph.species[0].joints
    arriving = [index for index, leaving in joints.values() if leaving is None]
    return evaluation.chains.ends[arriving[-1]]


def _thermodynamics(model: Model, evaluation: Evaluation) -> tuple[Summary, float]:
    """The entries that follow from ln Q and the amounts, and the free energy of ideal mixing."""
    melt, mixture, ensemble = model.melt, model.melt.mixture, model.melt.chains.ensemble
    amounts, lengths = melt.amounts(evaluation), np.array([s.length for s in mixture.species])

    def by_species(values: Floats) -> dict[str, float]:
        return dict(zip((each.name for each in mixture.species), values.tolist(), strict=True))

    log_q = evaluation.chains.log_q if evaluation.details else ensemble.lengths * np.nan
    log_q = log_q + _free_constant(model, evaluation) * ensemble.lengths
    # Grafted chains have no entropy of mixing.
    is_free = np.array([species.graft is None for species in mixture.species])
    nominal = np.array([species.fraction for species in mixture.species])
    log_fractions = np.log(nominal) * is_free
    potentials = log_fractions - ensemble.by_species(log_q)
    for number, given in mixture.chemical_potentials.items():
        potentials[number] = given
    fractions = ensemble.fractions(amounts) if mixture.is_open else nominal
    summary: Summary = {
        "log_q": float(log_q[0]) if mixture.is_diblock else None,
        "fractions": by_species(fractions),
        "chemical_potentials": by_species(potentials),
    }
    if not mixture.is_open:
        return summary, float(fractions / lengths @ (log_fractions - is_free))
    outside, potential = surroundings(mixture), evaluation.energy
    chains = ensemble.by_species(amounts.chains)
    summary |= {
        "grand_potential": potential,
        "excess": {
            "grand_potential": potential - outside.grand_potential,
            "fractions": by_species(fractions - outside.fractions),
        },
        "mean_lengths": by_species(np.divide(fractions, chains, lengths.copy(), where=chains != 0)),
    }
    exchanged = float(potentials * is_free @ (fractions / lengths))
    return summary, potential + exchanged - melt.free_energy(evaluation)


def physics(model: Model, evaluation: Evaluation) -> Summary:
    space, melt, mixture = model.space, model.melt, model.melt.mixture
    densities = densities_of(model, evaluation)
    energy, (of_species, mixing) = melt.free_energy(evaluation), _thermodynamics(model, evaluation)
    loads = space.mass @ densities / space.volume
    interaction = float(np.vdot(np.array(mixture.chi_n) @ densities, loads)) / 2
    wall = float(np.vdot(melt.external, loads))
    means = loads @ space.one if mixture.is_open else mixture.composition
    if evaluation not in _extremes:
        _extremes[evaluation] = model.discretization.extremes(densities)
    lowest, highest = _extremes[evaluation]

    def by_monomer(values: Floats) -> dict[str, float]:
        return dict(zip(mixture.monomers, values.tolist(), strict=True))

    summary = {
        "free_energy": energy,
        "excess_free_energy": energy - float(means @ np.array(mixture.chi_n) @ means / 2),
        "hamiltonian": hamiltonian(model, evaluation),
        "energy_parts": {
            "interaction": interaction,
            "wall": wall,
            "entropy": energy - interaction - wall - melt.surface_energy,
            "ideal_mixing": mixing,
            **({"surface": melt.surface_energy} if model.spec.surface else {}),
        },
        **of_species,
        "residual": evaluation.residual,
        "uniform": is_uniform(model, evaluation),
        "phi_min": by_monomer(lowest),
        "phi_max": by_monomer(highest),
        "phi_mean": by_monomer(loads @ space.one),
        **model.discretization.summary(),
        "dimension": model.discretization.dimension,
    }
    return finite(summary)


def solution(
    model: Model, evaluation: Evaluation, summary: Summary, in_full: bool = True
) -> Solution:
    """Unless `in_full`, only the fields and the monomers' densities are given."""
    space, melt, stored = model.space, model.melt, model.discretization.to_stored
    in_full = in_full and bool(evaluation.details)

    def by_monomer(functions: Floats) -> dict[str, Floats]:
        return dict(zip(melt.mixture.monomers, stored(functions), strict=True))

    return Solution(
        model.discretization.whole,
        by_monomer(
            melt.fields(evaluation.exchange, evaluation.pressure)
            - _free_constant(model, evaluation) * space.one
        ),
        by_monomer(densities_of(model, evaluation)),
        summary,
        _species(model, evaluation) if in_full else {},
        stored(chain_end(model, evaluation)) if in_full else None,
        solvents=tuple(
            melt.mixture.monomers[species.blocks[0].monomer]
            for species in melt.mixture.species
            if species.is_solvent
        ),
    )


def _species(model: Model, evaluation: Evaluation) -> dict[str, Record]:
    space, mixture, chains = model.space, model.melt.mixture, model.melt.chains
    stored, records = model.discretization.to_stored, {}
    joint_densities = chains.joint_densities(evaluation.chains)
    for index, species in enumerate(mixture.species):
        record: Record = {"density": {}, "ends": {}, "junctions": {}}
        for monomer in sorted({block.monomer for block in species.blocks}):
            density = space.solve_mass(evaluation.chains.loads[index, monomer])
            record["density"][mixture.monomers[monomer]] = stored(density)
        own = next(each for each in chains.graph.species if each.species == index)
        for joint, (_, leaving) in own.joints.items():
            if not species.is_solvent:
                density = joint_densities[index][joint]
                record["ends" if leaving is None else "junctions"][str(joint)] = stored(density)
        records[species.name] = record
    return records
