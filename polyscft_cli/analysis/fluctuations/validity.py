"""Where Gaussian theory fails: on a saddle, near an instability, and for wide swings."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from polyscft_cli.analysis.fluctuations.domains import DomainScatter
from polyscft_cli.analysis.fluctuations.shifts import InterfaceShifts
from polyscft_cli.analysis.fluctuations.variances import Variances
from polyscft_cli.chemistry.correlations import softest_wave
from polyscft_cli.chemistry.mixture import Mixture
from polyscft_cli.contour.tangent import Wave
from polyscft_cli.run.response.curvatures import random_exchange
from polyscft_cli.run.response.free_wall import SOFTEST
from polyscft_cli.solvers.curvatures import lowest_curvatures
from polyscft_cli.solvers.hessian import NEGATIVE
from polyscft_cli.spaces.region import Region

_NEAR_SPINODAL = 0.9
_WIDEST_SWING = 0.15
"""Of a length, relative to the domain's diameter or width."""
_WIDEST_MODE, _LEAST_CONTRAST = 1 / 3, 0.3
"""Of φ in one mode, relative to the range of φ, which counts as at least so much."""
_PATTERN_WAVE_NUMBER = 2.0
"""In 1/Rg."""
_MOST_NAMED = 6


def of_uniform_melt(mixture: Mixture) -> Iterator[str]:
    gain = softest_wave(mixture)[0]
    if gain >= 1:
        yield (
            f"the uniform melt is unstable: χN is {gain:.4g} times that of its spinodal. "
            "Waves that grow have no S(q), and Gaussian theory does not hold for the others."
        )
    elif gain > _NEAR_SPINODAL:
        yield (
            f"the uniform melt is near an instability: χN is {gain:.4g} times that of its "
            "spinodal. Gaussian theory fails there, and makes the peak of S(q) too high."
        )


def of_softest_mode(variances: Variances, chains: float | None) -> Iterator[str]:
    """A measurement may miss that mode by symmetry, so it is looked for by itself."""
    model, waves = variances.model, _angular_waves(variances.model.discretization.region)
    if not variances.flat.field_size:
        return
    spectra = {
        order: lowest_curvatures(variances.response(wave), random_exchange(model), 2, rough=True)
        for order, wave in waves.items()
    }
    order, spectrum = min(spectra.items(), key=lambda item: item[1].curvatures[0])
    if (curvature := float(spectrum.curvatures[0])) < NEGATIVE:
        remedy = "Run it without `keep_symmetry`."
        if order:
            remedy = f"A mode of angular order {order} grows, so run the whole body."
        yield (
            f"this state is a saddle, with a curvature of {curvature:.2g}. It is unstable, so "
            f"Gaussian theory does not hold. {remedy}"
        )
    elif chains:
        vector = np.append(spectrum.modes[0], spectrum.responses[0])
        values = model.discretization.nodal_values
        swing = np.abs(values(variances.response(waves[order]).density_change(vector))).max()
        swing /= np.sqrt(chains * max(curvature, 1e-6))
        contrast = np.ptp(values(variances.flat.base.chains.densities), axis=1).max()
        if swing > _WIDEST_MODE * max(contrast, _LEAST_CONTRAST):
            yield (
                f"the softest mode, with a curvature of {curvature:.2g}, alone moves φ by "
                f"{min(swing, 1):.2g}. The state is near an instability, or has too few chains "
                "to hold its pattern in place, so Gaussian theory is only a rough guide."
            )


def _angular_waves(region: Region) -> dict[int, Wave]:
    """By m or l: the first few, and some up to those that are shorter than a pattern's period."""
    angles, highest = region.coordinates.angles, _PATTERN_WAVE_NUMBER * region.cell.bounds[1, 0]
    orders = {0}
    if angles:
        orders |= {1, 2, *np.rint(np.geomspace(3, max(highest, 3), 5)).astype(int).tolist()}
    return {n: Wave(angular=n * (n + angles - 1)) for n in sorted(orders)}


def of_domains(scatter: DomainScatter, domains: list[dict[str, Any]]) -> Iterator[str]:
    unit = scatter.functionals.pattern.solution.unit
    if scatter.soft:
        mode = min(scatter.soft.values(), key=lambda each: each.curvature)
        yield f"some σ of {_named(scatter.soft)} are not given, since {mode}."
    if ends := [each.soft for each in scatter.cut.values() if each.soft]:
        wavelength, mode = min(ends, key=lambda end: end[0])
        effect = (
            "grow: the pattern buckles" if mode.curvature < NEGATIVE else "cost next to nothing"
        )
        yield (
            f"along {_named(scatter.cut)}, waves of {wavelength * unit.rg:.3g} {unit.name} "
            f"{effect}. Gaussian theory fails for those, so the band ends below them."
        )
    shares = {each["number"]: _widest_share(each) for each in domains}
    if wide := [number for number, share in shares.items() if share > _WIDEST_SWING]:
        yield (
            f"σ of {_named(wide)} reaches {max(shares.values()):.0%} of the diameter or width. "
            "Gaussian theory holds only for swings that are small beside the domain."
        )
    if scatter.winding:
        yield (
            f"{_named(scatter.winding)}: no roughness is given for a shell, a layer across an "
            "axis of revolution, or one that is curved over its height."
        )
    if domains and scatter.shifts.is_white:
        yield (
            "there is solvent on both sides of the interface, whose noise has no shortest wave. "
            "So σ grows as the mesh gets finer. Measure the sum of the chains' monomers instead."
        )


def of_free_surface(shifts: InterfaceShifts) -> Iterator[str]:
    if not shifts.variances.model.discretization.relief:
        return
    if not shifts.surface:
        yield "the free surface is held, since its waves meet a soft mode. Each σ is a lower bound."
        return
    if (curvature := float(shifts.surface.curvatures.min(initial=1))) < -SOFTEST:
        yield (
            f"a wave of the free surface grows, with a curvature of {curvature:.2g}, so Gaussian "
            "theory does not hold. Run it without `keep_symmetry`."
        )
    if any(wave.angular for wave in shifts.waves):
        yield (
            "the free surface stays round about its axis, so σ across the axis or along the angle "
            "is a lower bound. Run the whole body for those."
        )
    elif any(wave.straight for wave in shifts.waves):
        yield (
            "the free surface stays straight along the depth, so the waves along that give a "
            "lower bound on σ. A run in three dimensions has its waves too."
        )


def _widest_share(domain: dict[str, Any]) -> float:
    section, roughness = domain.get("section") or domain, domain.get("roughness") or {}
    sigmas = [section["diameter_sigma"], domain.get("width_sigma"), roughness.get("edge_sigma")]
    # A line's centre slides along it as its width tapers, which says nothing of the theory.
    sigmas += [] if "width" in domain else section["centre_sigma"]
    return float(max(filter(None, sigmas), default=0) / domain.get("width", section["diameter"]))


def _named(numbers: Iterable[int]) -> str:
    listed = sorted(numbers)
    more = f" and {len(listed) - _MOST_NAMED} more" * (len(listed) > _MOST_NAMED)
    return f"domain{'s' * (len(listed) > 1)} {', '.join(map(str, listed[:_MOST_NAMED]))}{more}"
