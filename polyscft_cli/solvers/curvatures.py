"""The lowest curvatures of F: the eigenvalues θ of ∇²F v = θ E v, with E as in `Preconditioner`.

They are found by Davidson's method (`davidson.py`) with cheap sketches of the Hessian's products,
and then polished with precise ones.
"""

from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from polyscft_cli.arrays import Floats
from polyscft_cli.frozen import frozen
from polyscft_cli.linalg.sectors import Sectors
from polyscft_cli.solvers.davidson import Davidson, Subspaces
from polyscft_cli.solvers.hessian import NEGATIVE
from polyscft_cli.solvers.response import Response

_MOST_ROUNDS, _MOST_CURVATURES = 150, 24
# The squared residual at which a Ritz value is kept: this share of it, within these bounds.
_ERROR_SHARE, _ERROR_BOUNDS = 2e-4, (2e-6, 2e-5)
# A spare pair may have so many times that, or this share of the square of its height over the rest.
# Once a search has found it, that share of the height itself shows that it stays above them.
_SPARE_SLACK, _HEIGHT_SHARE, _GUESSED_SHARE = 30, 1e-2, 0.1
# In units of the preconditioner, the pressure's curvature is taken to be at least this.
_FLATTEST = 1e-2
_GUESS_SLACK, _ROUGH_SLACK = 3, 100
# Sketches may make up this much of the square of a mode. Its curvature is then good to some 3e-5.
_MOST_DOUBT = 0.03
# Spares this close to the rest may change places with them on a finer discretisation.
_CLOSE = 3e-3


@frozen(eq=False)
class Spectrum:
    curvatures: Floats
    """Rising."""
    modes: Floats
    """The eigenvectors v, a row each, with vᵀE v = 1."""
    responses: Floats
    """C⁻¹B v: the change of the pressure that goes with each."""
    is_converged: bool
    shifts: Floats
    """The change of the `Parameters` that goes with each. It counts in vᵀE v."""

    @property
    def index(self) -> int:
        return int((self.curvatures < NEGATIVE).sum())


class _Mode(NamedTuple):
    value: float
    sector: int
    number: int
    """Among the Ritz pairs of its sector."""
    partner: int


class Guesses(NamedTuple):
    wanted: int
    vectors: Floats
    """Whole ones: those of the curvatures that are `wanted`, and then some spares."""


class _Found(NamedTuple):
    values: Floats
    guesses: Guesses
    is_converged: bool
    doubt: float
    """The largest of the values' `Pairs.doubts`."""


def lowest_curvatures(
    response: Response,
    starts: Iterator[Floats],
    count: int = 3,
    rough: bool = False,
    guesses: Guesses | None = None,
    sectors: Sectors | None = None,
) -> Spectrum:
    """At least `count`, and more until one is not negative.

    `starts` yields first guesses without end, which must not all share a symmetry. If `rough`,
    there are just `count`, from as many starts, and good to a few per cent. Any `guesses_of` a like
    problem spare the search. `sectors` are those of the state's symmetries.
    """
    if rough:
        search = Davidson(response, response.zero_modes, _FLATTEST, sectors)
        search.add_exchange(islice(starts, count))
        found = _converged(search, count, 0, _ROUGH_SLACK)
    else:
        guesses = guesses or guesses_of(response, starts, sectors, count)
        found = _polished(response, starts, guesses, sectors, is_sketchy=True)
        if found.doubt > _MOST_DOUBT or not found.is_converged:
            found = _polished(response, starts, found.guesses, sectors, is_sketchy=False)
    modes, shifts, pressures = response.parts(found.guesses.vectors[: len(found.values)])
    return Spectrum(found.values, modes, pressures, found.is_converged, shifts)


def guesses_of(
    response: Response, starts: Iterator[Floats], sectors: Sectors | None = None, count: int = 3
) -> Guesses:
    """What `lowest_curvatures` would end with, roughly."""
    search = Davidson(response, response.zero_modes, _FLATTEST, sectors)
    search.is_sketchy = True
    search.add_exchange(islice(starts, count + 2))
    return _up_to_positive(search, starts, count, _GUESS_SLACK, is_guessed=False).guesses


def _polished(
    response: Response,
    starts: Iterator[Floats],
    guesses: Guesses,
    sectors: Sectors | None,
    is_sketchy: bool,
) -> _Found:
    """The error of a sketch counts by the square of its share, so small corrections can bear it."""
    search = Davidson(response, response.zero_modes, _FLATTEST, sectors)
    search.add_exchange(guesses.vectors)
    search.is_sketchy = is_sketchy
    return _up_to_positive(search, starts, guesses.wanted, 1, is_guessed=True)


def _up_to_positive(
    search: Davidson, starts: Iterator[Floats], count: int, slack: float, is_guessed: bool
) -> _Found:
    found = _converged(search, count, 1, slack, is_guessed)
    while (found.values < NEGATIVE).sum() == count < _MOST_CURVATURES:
        search.add_exchange(islice(starts, 3))
        found = _converged(search, count := count + 3, 1, slack)
    return found


def _converged(
    search: Davidson, count: int, spare: int, slack: float, is_guessed: bool = False
) -> _Found:
    """Each sector's `spare` pair is converged loosely, in case it belongs among the others.

    If the subspaces began with guesses, no more pairs are followed than those make.
    """
    every, partners = search.subspaces, search.sectors.partners
    counts = [-(-count // copies) + spare for copies in partners]
    if is_guessed:
        counts = list(map(min, counts, map(len, every)))
    settled = np.full((2, len(every), max(counts)), np.inf)
    for _ in range(_MOST_ROUNDS):
        pairs = list(map(Subspaces.ritz_pairs, every, counts))
        modes = sorted(
            _Mode(value, sector, number, partner)
            for sector, own in enumerate(pairs)
            for number, value in enumerate(own.values)
            for partner in range(partners[sector])
        )
        taken = Counter(mode.sector for mode in modes[:count] if not mode.partner)
        dues, wanted = [], []
        for sector, own in enumerate(pairs):
            values = own.values[: taken[sector] + spare]
            most = _tolerances(values, taken[sector], modes[:count][-1].value, slack, is_guessed)
            # A pair that has converged is looked at again only if it moves, or must be better.
            before, allowed = settled[:, sector, : len(values)]
            dues.append(np.flatnonzero((np.abs(values - before) > most) | (most < allowed / 2)))
            wanted.append(most[dues[-1]])
        residuals = [own.residuals[due] for own, due in zip(pairs, dues, strict=True)]
        are_open = search.improve(residuals, wanted)
        for sector, (due, is_open) in enumerate(zip(dues, are_open, strict=True)):
            values = np.where(is_open, np.inf, pairs[sector].values[due])
            settled[:, sector, due] = values, wanted[sector]
        if is_converged := not any(map(np.any, are_open)):
            break
    found = modes[:count]
    others = [mode for mode in modes if (mode.number, mode.partner) == (taken[mode.sector], 0)]
    spares = others[:1] + [mode for mode in others[1:] if mode.value < found[-1].value + _CLOSE]
    vectors = [
        search.sectors.whole(pairs[sector].vectors[number], sector, partner)
        for _, sector, number, partner in found + spares
    ]
    doubt = max(pairs[mode.sector].doubts[mode.number] for mode in found)
    return _Found(
        np.array([mode.value for mode in found]),
        Guesses(count, np.array(vectors)),
        is_converged,
        doubt,
    )


def _tolerances(
    values: Floats, taken: int, highest: float, slack: float, is_guessed: bool
) -> Floats:
    """For the pairs of a sector, of which so many are among those wanted, up to the `highest`."""
    most = slack * np.clip(_ERROR_SHARE * np.abs(values), *_ERROR_BOUNDS)
    heights, loose = values[taken:] - highest, _SPARE_SLACK * most[taken:]
    if not taken:
        # No other pair of this sector would show a mode that belongs among those wanted.
        loose = np.clip(heights / 2, most, loose)
    clear = _GUESSED_SHARE * heights if is_guessed else _HEIGHT_SHARE * heights**2
    return np.append(most[:taken], np.maximum(loose, clear))
