"""The fields that a run starts from, without the wall fields. All are functions of position."""

from functools import partial

import numpy as np

from polyscft_cli.arrays import Floats, PointFunction
from polyscft_cli.chemistry.mixture import Mixture
from polyscft_cli.errors import InputError
from polyscft_cli.frozen import frozen
from polyscft_cli.model.brushes import brush_fields
from polyscft_cli.model.crystals.specs import cores_of
from polyscft_cli.model.crystals.start import crystal_fields
from polyscft_cli.model.external import external_fields, lowest_field
from polyscft_cli.model.grafting import with_grafted_fractions
from polyscft_cli.model.spec import Initial, Spec
from polyscft_cli.model.starts import patterns
from polyscft_cli.model.starts.image import image_fraction
from polyscft_cli.scft.modes import Modes
from polyscft_cli.scft.segregation import lamellar_period
from polyscft_cli.spaces.basis import Basis
from polyscft_cli.spaces.resampling import stretched_onto

_WAVES, _WAVE_NUMBER, _WAVE_AMPLITUDE = 40, 1.9, 0.7
# A rough start may well overshoot 1.
_LARGEST_FRACTION = 10.0


def initial_fields(spec: Spec, discretization: Basis) -> Floats:
    """`pattern_fields`, and a pressure that cancels the applied field of the most favoured monomer.

    That is about the true pressure where the field is strong, since this monomer fills the space.
    Without it all chains would gather there, and take hundreds of evaluations to spread again.
    """
    fields = pattern_fields(spec, discretization)
    if spec.initial.w_plus or not spec.iteration.max_iterations:
        return fields
    return fields - lowest_field(spec, discretization) + brush_fields(spec, discretization)


def pattern_fields(spec: Spec, discretization: Basis) -> Floats:
    """Rough volume fractions φ give the fields w = χN φ."""
    spec = with_grafted_fractions(spec, discretization)
    initial, mixture, bounds = spec.initial, spec.mixture, discretization.region.cell.bounds
    if initial.w_minus or initial.w_plus:
        return discretization.interpolate(lambda points: _given_fields(initial, points, bounds))
    if initial.pattern == "random":
        return noisy_fields(mixture, discretization, initial.seed)
    if spec.crystal:
        core = cores_of(spec.crystal, mixture)[0]
        return crystal_fields(spec.crystal.structure, mixture, core, discretization)
    if initial.phi:
        fractions = discretization.project(lambda at: _given_fractions(spec, at, bounds))
    else:
        row, fraction = _built_in_fraction(spec, discretization)
        fractions = discretization.project(
            lambda at: _sharing_the_rest({row: fraction(at)}, mixture)
        )
    return np.array(mixture.chi_n) @ fractions


def _built_in_fraction(spec: Spec, discretization: Basis) -> tuple[int, PointFunction]:
    """The monomer that a pattern, an image or the spots place, and its volume fraction."""
    mixture = spec.mixture
    shares = mixture.composition
    if image := spec.initial.image:
        fraction = image_fraction(image.brightness, lamellar_period(mixture), discretization)
        return mixture.monomers.index(image.bright), fraction
    if spec.initial.spots:
        chains = [
            species for species in mixture.species if not species.is_solvent
        ] or mixture.species
        row = min(
            sorted({b.monomer for chain in chains for b in chain.blocks}), key=shares.__getitem__
        )
        return row, patterns.spots(spec, discretization, shares[row])
    if spec.initial.pattern == "uniform" or len(shares) == 1:
        return 0, lambda points: np.full(len(points), shares[0])
    external = external_fields(spec, discretization)
    contrast = external[0] - shares[1:] @ external[1:] / shares[1:].sum()
    pattern = patterns.fitted_pattern(spec, discretization, contrast)
    return 0, lambda points: shares[0] + patterns.AMPLITUDE * pattern(points)


def has_constant_phi(spec: Spec, discretization: Basis) -> bool:
    """Whether `initial.phi` shows no pattern, as when its features lie outside the domain."""
    if not spec.initial.phi:
        return False
    low, high = np.inf, -np.inf
    for points in discretization.projection_points():
        fractions = _given_fractions(spec, points, discretization.region.cell.bounds)
        low, high = np.minimum(low, fractions.min(axis=1)), np.maximum(high, fractions.max(axis=1))
        if np.max(high - low) > 1e-6:
            return False
    return True


def interaction_strength(mixture: Mixture) -> float:
    """The fields of similar melts are about in the ratio of this."""
    return float(np.abs(mixture.chi_n).max()) or 1.0


def noisy_fields(mixture: Mixture, discretization: Basis, seed: int) -> Floats:
    uniform = np.outer(np.array(mixture.chi_n) @ mixture.composition, discretization.space.one)
    return uniform + noise(mixture, discretization, seed)


def noise(mixture: Mixture, discretization: Basis, seed: int) -> Floats:
    """Plane waves of random direction and phase in each mode that can order."""
    modes = Modes(mixture)
    if not modes.exchange_count:
        return np.zeros((len(mixture.monomers), discretization.size))
    random = np.random.default_rng(seed)
    angles, phases = np.moveaxis(
        random.uniform(0, 2 * np.pi, (modes.exchange_count, _WAVES, 2)), -1, 0
    )
    directions = np.stack([np.cos(angles), np.sin(angles)], axis=-1)
    if discretization.dimension == 3:
        heights = random.uniform(-1, 1, (*angles.shape, 1))
        directions = np.concatenate([directions * np.sqrt(1 - heights**2), heights], axis=-1)

    def wave(points: Floats, direction: Floats, phase: float) -> Floats:
        # Noise needs no more digits, and NumPy's cosine is ten times as fast with these.
        return np.cos(
            points @ (_WAVE_NUMBER * direction[: points.shape[1]]) + phase, dtype=np.float32
        )

    def amplitudes(points: Floats) -> Floats:
        waves = zip(directions, phases, strict=True)
        return np.array([sum(map(partial(wave, points), *of_mode)) for of_mode in waves], float)

    # A weak mode gets weak noise, as it would get weak fields.
    softness = 1 / modes.curvatures[: modes.exchange_count]
    scales = _WAVE_AMPLITUDE * softness / softness.max()
    return modes.directions[: modes.exchange_count].T * scales @ discretization.project(amplitudes)


def _given_fields(initial: Initial, points: Floats, bounds: Floats) -> Floats:
    minus, plus = (
        given(points, bounds) if given else np.zeros(len(points))
        for given in (initial.w_minus, initial.w_plus)
    )
    return np.array([plus - minus, plus + minus])


def _sharing_the_rest(given: dict[int, Floats], mixture: Mixture) -> Floats:
    shares = mixture.composition
    shares[list(given)] = 0
    rest = (1 - sum(given.values())) / (shares.sum() or 1)
    return np.array([given.get(row, share * rest) for row, share in enumerate(shares)])


def _given_fractions(spec: Spec, points: Floats, bounds: Floats) -> Floats:
    given, mixture = {}, spec.mixture
    for monomer, profile in (spec.initial.phi or {}).items():
        given[mixture.monomers.index(monomer)] = values = profile(points, bounds)
        if (largest := np.abs(values).max()) > _LARGEST_FRACTION:
            raise InputError(
                f"a volume fraction lies between 0 and 1, but this reaches {largest:.3g} in size",
                "Divide percentages by 100.",
                key=profile.key,
            )
    return _sharing_the_rest(given, mixture)


@frozen(eq=False)
class EarlierState:
    """A solution of another melt or container, from which to start."""

    spec: Spec
    discretization: Basis
    fields: Floats
    """w, as (monomers, unknowns), with its wall and external fields."""


def earlier_fields(earlier: EarlierState, mixture: Mixture, discretization: Basis) -> Floats:
    """Stretched to this container, and scaled to these interactions."""
    if earlier.discretization.dimension > discretization.dimension:
        kinds = "radial", "plane", "three-dimensional"
        old, new = (kinds[each.dimension - 1] for each in (earlier.discretization, discretization))
        cause = f"is a {old} result, which cannot start a {new} run"
        raise InputError(cause, "Start from initial.phi or a pattern.", key="initial.from")
    before = earlier.spec.mixture
    own = earlier.fields - external_fields(earlier.spec, earlier.discretization)
    own = own[[before.monomers.index(name) for name in mixture.monomers]]
    ratio = interaction_strength(mixture) / interaction_strength(before)
    return ratio * stretched_onto(discretization, earlier.discretization, own)
