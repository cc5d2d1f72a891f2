"""The modes of a free surface as variables of F: its gradient, and the scale of each mode.

The amplitudes are a = L⁻ᵀ s, where L Lᵀ is a first guess at ∂²F/∂a²: the Hessian of the surface
energy, plus the stiffness of an elastic melt. So F curves by about 1 along every direction of s,
however high the tension and however many the modes.
"""

from functools import cached_property
from itertools import combinations

import numpy as np

from polyscft_cli.arrays import Floats, Ints
from polyscft_cli.geometry.maps import Forces
from polyscft_cli.geometry.surfaces.bodies import Drop
from polyscft_cli.geometry.surfaces.shape import SurfaceShape
from polyscft_cli.model.axes import VARIABLES_ALONG
from polyscft_cli.model.forces import shape_forces
from polyscft_cli.model.model import Model, ModelBuilder
from polyscft_cli.model.spec import Spec
from polyscft_cli.model.surface import MOST_MODES, finest_wave, reshaped, shape_of
from polyscft_cli.scft.segregation import lamellar_modulus
from polyscft_cli.solvers.hessian import DIFFERENCE_ERROR, Parameters, gradient_change
from polyscft_cli.solvers.problem import Evaluation
from polyscft_cli.solvers.response import Response

_SURE = 1.3
"""For waves so many times shorter than cells can follow, the gradient is mostly their error."""
_SETTLED = {2: 1e-5, 3: 3e-5}
"""By dimension. Shorter waves are added while they would lower F by more than this."""
_LONGEST_STRAIN, _LONGEST_MOVE = 0.12, 0.5
_CELLS_TORQUE = 2e-3
"""The cells may pull a pattern round or along by about this much, per radian or per Rg."""
_LEAST_STRETCH, _STEEPEST, _THINNEST = 0.15, 4.0, 0.1
_LONG_WAVES, _MOST_TESTED, _RUFFLE = 2.5, 24, 0.006
_STEP, _RESPONSE_TOLERANCE = 1e-3, 3e-3


def probed_labels(shape: SurfaceShape) -> Ints:
    """Those of the shape, and then some of shorter waves."""
    return shape.relief.widened(shape.body.labels(shape.probed)).labels


def surface_gradient(model: Model, at: Evaluation, tolerance: float) -> Floats:
    """∂F/∂a at fixed volume, for the `probed_labels`."""
    shape, surface = shape_of(model.spec, model.discretization), model.spec.surface
    assert surface is not None
    points, pulls = shape.area_forces()
    tension = Forces(points, surface.tension / shape.body.volume * pulls)
    forces = Forces.joined([shape_forces(model, at, tolerance), tension])
    return shape.work(forces, probed_labels(shape))


def _melt_stiffnesses(spec: Spec, shape: SurfaceShape, labels: Ints) -> Floats:
    """A wave strains a layer as deep as it is long, or else the whole body."""
    body = shape.body
    depths = body.wave_numbers(labels) * body.depth
    shares = 0.2 * body.coordinates.space_dimension * (depths + 2)
    return lamellar_modulus(spec.mixture) * (
        shares if isinstance(body, Drop) else 0.6 + 0.25 * depths
    )


def _gains(spec: Spec, shape: SurfaceShape, gradient: Floats) -> Floats:
    """About how far F would fall along each of the `probed_labels` alone."""
    assert spec.surface is not None
    labels = probed_labels(shape)
    stiffnesses = spec.surface.tension * shape.body.stiffnesses(labels)
    return gradient**2 / (stiffnesses + _melt_stiffnesses(spec, shape, labels)) / 2


def missed_energy(model: Model, gradient: Floats) -> float:
    """How far F lies above that of the true shape, with an allowance for waves not probed.

    Cells that follow the modes badly also have another area than theirs.
    """
    spec, shape = model.spec, shape_of(model.spec, model.discretization)
    assert spec.surface is not None
    of_modes = spec.surface.tension * shape.skin.areas.sum() / shape.body.volume
    numbers = shape.body.wave_numbers(probed_labels(shape))
    is_sure = numbers <= _SURE * max(finest_wave(model.discretization), shape.cutoff)
    gain = _gains(spec, shape, gradient) @ is_sure
    return float(1.5 * gain + abs(of_modes - model.melt.surface_energy))


def with_enough_modes(model: Model, gradient: Floats) -> tuple[SurfaceShape, Floats]:
    """With the probed waves that count, once the rest have settled; and its part of `gradient`."""
    spec, basis = model.spec, model.discretization
    shape = shape_of(spec, basis)
    labels, gains, count = probed_labels(shape), _gains(spec, shape, gradient), len(shape.relief)
    wanted = min(_SETTLED[basis.dimension], 0.1 * ((spec.adapt and spec.adapt.tolerance) or np.inf))
    further = gains[count:] * (shape.body.wave_numbers(labels[count:]) <= finest_wave(basis))
    best = np.argsort(-further, kind="stable")[: max(MOST_MODES[basis.dimension] - count, 0)]
    added = count + np.sort(best[further[best] > 0.03 * wanted / len(further)])
    if gains[added].sum() < max(wanted, 0.3 * gains[:count].sum()):
        return shape, gradient
    chosen = np.append(np.arange(count), added)
    return SurfaceShape(shape.body, shape.relief.on(labels[chosen])), gradient[chosen]


def is_sound(shape: SurfaceShape) -> bool:
    """Whether it has no neck or hole, and no groove so steep that its cells would fold."""
    lengths = shape.body.heights(shape.skin.points)
    # The thinnest place lies between these points, and is a little thinner than any of them.
    least = 0.99 * lengths.min()
    is_thick = least > _THINNEST * (lengths.max() if isinstance(shape.body, Drop) else 1)
    return is_thick and shape.least_stretch > _LEAST_STRETCH and shape.steepness < _STEEPEST


class WallModes:
    """A step is a change of s about this shape."""

    def __init__(self, spec: Spec, shape: SurfaceShape) -> None:
        assert spec.surface is not None
        self._spec, self.shape = spec, shape
        hessian = spec.surface.tension * shape.area_hessian()
        hessian += np.diag(_melt_stiffnesses(spec, shape, shape.relief.labels))
        self._factor = np.linalg.cholesky(hessian)
        self.count = len(hessian)

    def _amplitudes(self, step: Floats) -> Floats:
        return np.linalg.solve(self._factor.T, step).astype(float)

    def after(self, step: Floats) -> SurfaceShape:
        return self.shape.moved(self._amplitudes(step))

    def scaled(self, gradient: Floats) -> Floats:
        """∂F/∂s, from the `surface_gradient`."""
        return np.linalg.solve(self._factor, gradient[: self.count]).astype(float)

    def idle_motions(self, slopes: Floats) -> Floats:
        """Those of the `rigid_motions` along which only the cells pull, given ∂F/∂s."""
        speeds, steps = self.rigid_motions
        return steps[speeds * np.abs(steps @ slopes) < _CELLS_TORQUE]

    @cached_property
    def rigid_motions(self) -> tuple[Floats, Floats]:
        """The size of s in each turn or shift that leaves F alone, and their directions as rows."""
        spec, body, points = self._spec, self.shape.body, self.shape.skin.points
        profiles = [
            *spec.external.values(),
            *(p for own in spec.active_walls.values() for p in own),
        ]
        variables, axes = (
            set().union(*(each.variables for each in profiles)),
            np.eye(points.shape[1]),
        )
        if not isinstance(body, Drop):
            free = [a for a in body.periodic if not variables & VARIABLES_ALONG[a]]  # type: ignore[attr-defined]
            velocities = [axes[a] + 0 * points for a in free]
        elif body.coordinates.is_radial:
            velocities = []
        else:
            velocities = [
                np.outer(points[:, a], axes[b]) - np.outer(points[:, b], axes[a])
                for a, b in combinations(range(len(axes)), 2)
                if not variables - {"r", *({"z", "rho"} if b == 1 else {"xyz"[3 - a - b]})}
            ]
        if not velocities or not self.count:
            return np.zeros(0), np.zeros((0, self.count))
        steps = self.shape.amplitudes_of(np.array(velocities)) @ self._factor
        _, speeds, directions = np.linalg.svd(steps, full_matrices=False)
        is_moving = speeds > 1e-3 + 1e-2 * speeds[0]
        return speeds[is_moving], directions[is_moving]

    def shortened(self, step: Floats) -> Floats | None:
        """So that the pattern can follow. None if even a far shorter one gives no sound shape."""
        skin, body = self.shape.skin, self.shape.body
        waves = body.waves(self.shape.relief.labels)
        strain = np.abs(waves.series(self._amplitudes(step)[None], skin.rays)).max()
        step = step * min(1, min(_LONGEST_STRAIN, _LONGEST_MOVE / body.depth) / strain)
        return next((step / n for n in (1, 3, 9) if is_sound(self.after(step / n))), None)

    def long_waves(self, most: int = _MOST_TESTED) -> Floats:
        """Orthonormal steps that span the longest waves, less the `rigid_motions`.

        Only these can be unstable, since tension holds the short ones.
        """
        body, labels = self.shape.body, self.shape.relief.labels
        numbers = body.wave_numbers(labels)
        chosen = np.argsort(numbers, kind="stable")[:most]
        chosen = chosen[numbers[chosen] <= max(_LONG_WAVES, 4 / body.depth)]
        steps, rigid = np.linalg.qr(self._factor[chosen].T)[0].T, self.rigid_motions[1]
        # A motion lies partly in shorter waves. Its part in these is what has to go.
        _, shares, mixes = np.linalg.svd(rigid @ steps.T)
        return np.asarray(mixes[np.count_nonzero(shares > 0.3) :] @ steps)


def ruffled(model: Model, seed: int, shifts: Floats | None = None) -> SurfaceShape:
    """With a small random change of its long waves, which a symmetric start would never excite.

    Any `shifts` of the `surface_parameters` are added.
    """
    modes = WallModes(model.spec, shape_of(model.spec, model.discretization))
    steps = modes.long_waves(modes.count)
    step = _RUFFLE * np.random.default_rng(seed).choice([-1, 1], len(steps)) @ steps
    if shifts is not None and len(shifts):
        step += shifts @ modes.long_waves()
    return modes.after(step)


def surface_parameters(builder: ModelBuilder, model: Model, at: Evaluation) -> Parameters | None:
    """Those of the `long_waves`. None without any. Raises `NoResponse`, as on a saddle.

    The cells follow a mode only roughly, so the gradient is differenced where that does not matter:
    along the response δ of the fields. That gives ∂²F/∂s², which is ∂²H/∂s² + coupling · δ.
    """
    modes = WallModes(model.spec, shape_of(model.spec, model.discretization))
    if not len(steps := modes.long_waves()):
        return None

    def moved(step: Floats) -> Model:
        basis = reshaped(model.discretization, modes.shape, modes.after(step))
        return builder.model(model.spec, basis, is_pinned=False)

    def evaluated(near: Model, change: Floats) -> Evaluation:
        exchange, pressure = np.split(change, [len(at.exchange)])
        return near.melt.evaluate(
            at.exchange + exchange, at.pressure + pressure, at, DIFFERENCE_ERROR
        )

    def slopes(near: Model, there: Evaluation) -> Floats:
        builder.count_evaluation()
        return steps @ modes.scaled(surface_gradient(near, there, 1e-8))

    none = np.zeros(len(at.exchange) + len(at.pressure))
    here = evaluated(model := moved(0 * steps[0]), none)
    response, first = Response(model.melt, here, model.zero_modes(at.exchange)), slopes(model, here)
    rows = []
    for step in _STEP * steps:
        fixed = evaluated(near := moved(step), none)
        coupling = gradient_change(fixed, here)
        change = response.solve(coupling, _RESPONSE_TOLERANCE, noise=1e-5 * _STEP)
        densities = fixed.chains.densities - here.chains.densities
        rows.append((coupling, change, slopes(near, evaluated(near, change)) - first, densities))
    couplings, changes, curvatures, densities = (
        np.array(part) / _STEP for part in zip(*rows, strict=True)
    )
    hessian = curvatures - couplings @ changes.T
    return Parameters(couplings, (hessian + hessian.T) / 2, densities)
