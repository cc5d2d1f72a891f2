"""The lowest curvatures of a state of the melt, leaving out its exact symmetries."""

from collections.abc import Iterator
from itertools import chain, count

import numpy as np

from polyscft_cli.arrays import Floats
from polyscft_cli.contour.protocols import orbits_of
from polyscft_cli.frozen import frozen
from polyscft_cli.linalg.sectors import Sectors, sectors_of
from polyscft_cli.model.model import Model
from polyscft_cli.model.sides import straining_directions
from polyscft_cli.model.starts.initial import noise
from polyscft_cli.scft.melt import Melt
from polyscft_cli.solvers.curvatures import Guesses, Spectrum, lowest_curvatures
from polyscft_cli.solvers.hessian import NEGATIVE, Parameters
from polyscft_cli.solvers.problem import Evaluation
from polyscft_cli.solvers.response import Response

# Each sector costs some time, however few unknowns it has. So many pay, and more on a large grid.
_SECTORS, _UNKNOWNS_PER_SECTOR = 20, 1000


@frozen(eq=False)
class Curvatures:
    """What a run keeps of a `Spectrum`."""

    values: Floats
    index: int
    is_converged: bool
    symmetries: int
    """The number of zero modes that were left out."""
    softest_mode: Floats | None = None
    """δφ of the lowest curvature, as (monomers, unknowns), with the largest value 1."""


def random_exchange(model: Model, first_seed: int = 0) -> Iterator[Floats]:
    """Smooth random changes of the exchange fields, without end."""
    modes = model.melt.modes
    for seed in count(first_seed):
        fields = noise(model.melt.mixture, model.discretization, seed)
        yield (modes.duals[: modes.exchange_count] @ fields).ravel()


def response_of(model: Model, at: Evaluation, sides: Parameters | None = None) -> Response:
    """That of a converged state, less its exact symmetries."""
    # A shifted crystal would lack its group.
    zero_modes = None if model.discretization.group else model.zero_modes(at.exchange)
    # The force that pins a pattern acts along those modes alone, so it need not be found.
    return Response(model.melt.unpinned(), at, zero_modes, sides)


def sectors_of_state(model: Model, response: Response) -> Sectors:
    """Those of the symmetries of its fields, which take sides that relax to each other."""
    at, melt = response.base, model.melt
    functions = np.vstack([melt.rows(at.exchange), melt.rows(at.pressure), melt.external])
    if melt.chains.grafts.loads or not (orbits := orbits_of(model.space, functions)):
        return Sectors()
    entries = np.arange(response.split + len(at.pressure))
    exchange, shifts, pressure = np.split(entries, [response.field_size, response.split])
    sides = straining_directions(model, at) if len(shifts) else np.zeros((0, 3))
    generators = []
    for axes, points in orbits.generators():
        sources, goals = np.nonzero((sides[:, None, : len(axes)] == sides[:, axes]).all(axis=2))
        if len(sources) == len(shifts):
            moved = [part.reshape(-1, len(points))[:, points] for part in (exchange, pressure)]
            generators.append(np.concatenate([moved[0], shifts[goals], moved[1]], axis=None))
    return sectors_of(generators, _SECTORS + model.space.size // _UNKNOWNS_PER_SECTOR)


def spectrum_of(
    model: Model, evaluation: Evaluation, zero_modes: Floats, guess: Floats | None = None
) -> Spectrum:
    """`guess` is near the lowest mode."""
    starts = chain([] if guess is None else [guess], random_exchange(model))
    return lowest_curvatures(Response(model.melt, evaluation, zero_modes), starts)


def _of_shape(model: Model, at: Evaluation, sides: Parameters) -> Floats:
    """The curvatures of a free surface, with the pressure following it."""
    response = Response(model.melt, at)
    changes = np.array([response.solve(load, 1e-3, noise=1e-5) for load in sides.couplings])
    return np.linalg.eigvalsh(sides.hessian + sides.couplings @ changes.T).astype(float)


def _density_change(melt: Melt, spectrum: Spectrum) -> Floats:
    """δφ of the softest mode, from the field equations: δ∇H = θ E v, and 0 for the pressure."""
    rows = np.append((spectrum.curvatures[0] - 1) * spectrum.modes[0], -spectrum.responses[0])
    return melt.modes.duals.T * melt.modes.curvatures @ melt.rows(rows)


def curvatures_of(
    model: Model,
    evaluation: Evaluation,
    sides: Parameters | None = None,
    guesses: Guesses | None = None,
) -> tuple[Curvatures, Spectrum | None]:
    """A melt in which nothing can separate has no exchange fields, and so no spectrum."""
    if not len(evaluation.exchange):
        values = (
            _of_shape(model, evaluation, sides) if sides and model.spec.surface else np.zeros(0)
        )
        return Curvatures(values, int(np.count_nonzero(values < NEGATIVE)), True, 0), None
    response = response_of(model, evaluation, sides)
    sectors = sectors_of_state(model, response)
    spectrum = lowest_curvatures(response, random_exchange(model), guesses=guesses, sectors=sectors)
    change = _density_change(model.melt, spectrum)
    values = model.discretization.nodal_values(change).ravel()
    found = spectrum.curvatures, spectrum.index, spectrum.is_converged, len(response.zero_modes)
    return Curvatures(*found, change / (values[np.abs(values).argmax()] or 1)), spectrum
