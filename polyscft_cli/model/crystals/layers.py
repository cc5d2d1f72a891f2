"""How a melt fills a crystal: its monomers as layers round the cores, and its period."""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from polyscft_cli.arrays import Bools, Floats
from polyscft_cli.chemistry.correlations import gains_at
from polyscft_cli.chemistry.mixture import Mixture, Species

# Monomers share a layer if their χN is below this, and below this share of the largest.
_MIXING, _MIXING_SHARE = 8.0, 0.2
# The period grows as these powers of χN over its spinodal, and of 1 / 4f(1 − f). They are fitted
# to spheres and gyroids of diblocks with χN from 11 to 60.
_SEGREGATION_POWER, _ASYMMETRY_POWER = 0.3, 0.12


def _copolymers(mixture: Mixture) -> list[Species]:
    """Or all species, if there is none."""
    found = [each for each in mixture.species if each.is_copolymer]
    return found or list(mixture.species)


@lru_cache(maxsize=64)
def _kinds(mixture: Mixture) -> Bools:
    """A row for each set of the copolymers' monomers that mix with each other."""
    count, held = len(mixture.monomers), [b.monomer for s in _copolymers(mixture) for b in s.blocks]
    is_held = np.isin(np.arange(count), held)
    chi_n = np.where(np.outer(is_held, is_held), mixture.chi_n, np.nan)
    mixes = chi_n <= min(_MIXING, _MIXING_SHARE * np.nanmax(chi_n))
    rows = np.linalg.matrix_power(mixes, count)[is_held]
    return np.array(sorted(set(map(tuple, rows)), reverse=True))


def _volumes(mixture: Mixture, kinds: Bools) -> Floats:
    """Of each monomer with each kind. One of no copolymer is shared by Boltzmann's weights."""
    volumes = kinds * mixture.composition
    totals = volumes.sum(axis=1)
    fields = volumes @ np.array(mixture.chi_n) / totals[:, None]
    for species in mixture.species:
        if not kinds[:, monomer := species.blocks[0].monomer].any():
            energies = species.length * fields[:, monomer]
            weights = totals * np.exp(energies.min() - energies)
            volumes[:, monomer] += species.fraction * weights / weights.sum()
    return volumes


def _bonds(mixture: Mixture, kinds: Bools) -> Bools:
    """Whether a chain passes from one kind to another."""
    bonds = np.eye(len(mixture.monomers), dtype=bool)
    for species in mixture.species:
        for first in species.blocks:
            joined = [b.monomer for b in species.blocks if set(b.joints) & set(first.joints)]
            bonds[first.monomer, joined] = True
    return kinds @ bonds @ kinds.T


@lru_cache(maxsize=64)
def core_monomers(mixture: Mixture) -> list[int]:
    """A monomer of each layer that could be the core, the likeliest first.

    That is the minority, of those that do not lie between two others along the chain.
    """
    kinds = _kinds(mixture)
    volumes, bonds = _volumes(mixture, kinds), _bonds(mixture, kinds)
    order = np.lexsort((volumes.sum(axis=1).round(9), bonds.sum(axis=1) > 2))
    return [int((kinds[kind] * mixture.composition).argmax()) for kind in order]


@lru_cache(maxsize=64)
def layer_volumes(mixture: Mixture, core: int) -> Floats:
    """The share of the whole volume that each monomer has in each layer, as (layers, monomers).

    The first layer is that of `core`, and the others follow as they do along the chains.
    """
    kinds = _kinds(mixture)
    volumes, bonds = _volumes(mixture, kinds), _bonds(mixture, kinds)
    first = int((volumes[:, core] / volumes.sum(axis=1)).argmax())
    reached = [np.linalg.matrix_power(bonds, steps)[first] for steps in range(len(kinds))]
    repulsions = volumes @ np.array(mixture.chi_n)[core] / volumes.sum(axis=1)
    return volumes[np.lexsort((repulsions, -np.sum(reached, axis=0)))]


@lru_cache(maxsize=64)
def natural_period(mixture: Mixture, core: int, curved_axes: int) -> float:
    """Roughly the length of the longest waves of a crystal, whose cores are round in so many axes.

    That of the copolymers alone is Leibler's, times the stretching of their chains. Other species
    then swell the crystal, and fully so if the interface keeps its area for each chain.
    """
    chains = _copolymers(mixture)
    share = sum(each.fraction for each in chains)
    volumes = layer_volumes(mixture, core)
    neat = replace(mixture, species=tuple(replace(s, fraction=s.fraction / share) for s in chains))
    neat_core = neat.composition @ (volumes[0] / mixture.composition)
    # What a layer holds of the other species, and how far that departs from an even share.
    added = volumes @ (1 - share * neat.composition / mixture.composition)
    even = (volumes.sum(axis=1) - added) / share * added.sum()
    others = [each for each in mixture.species if each not in chains]
    length = sum(each.fraction * each.length for each in others) / max(1 - share, 1e-12)
    unevenness = np.abs(added - even).sum() / max(added.sum(), 1e-12)
    dryness = min(2 * unevenness, 1) * (0.35 + 0.65 * length / (length + 0.2))
    swelling = (volumes[0].sum() / neat_core) ** (1 - 1 / curved_axes) / share
    asymmetry = max(4 * neat_core * (1 - neat_core), 0.1) ** -_ASYMMETRY_POWER
    return _neat_period(neat, share ** (1 - dryness)) * asymmetry * swelling**dryness


def _neat_period(neat: Mixture, dilution: float) -> float:
    """Of copolymers alone, with χN lowered by the factor `dilution`."""
    length = sum(each.fraction * each.length for each in neat.species)
    size = math.sqrt(length * neat.composition @ np.square(neat.segment_lengths))
    # Longer waves belong to the separation of species, not to a crystal.
    wave_numbers = np.geomspace(1.4, 12, 44) / size
    gains = dilution * gains_at(neat, wave_numbers**2)
    peak = int(gains[1:-1].argmax()) + 1
    low, middle, high = gains[peak - 1 : peak + 2]
    shift = np.clip((high - low) / (2 * max(2 * middle - low - high, 1e-12)), -1, 1)
    wave_number = wave_numbers[peak] * (wave_numbers[1] / wave_numbers[0]) ** shift
    return float(2 * np.pi / wave_number * max(middle, 1) ** _SEGREGATION_POWER)
