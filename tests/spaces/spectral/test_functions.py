"""Functions on a spectral grid: exact on its modes, and integrated accurately otherwise."""

import math

import numpy as np
import pytest
from pytest import approx

from polyscft_cli.config.conversion import spec_of
from polyscft_cli.geometry.maps import Stretch
from polyscft_cli.model.external import external_fields
from polyscft_cli.spaces import kinds
from polyscft_cli.spaces.spectral.axis import Axis
from polyscft_cli.spaces.spectral.grid import Grid
from polyscft_cli.spaces.spectral.space import SpectralSpace
from tests.run.runs import config_of, first_discretization
from tests.scft.melts import evaluate, model_of

MELT = "polymer: {chi_n: 15, f: 0.4}\nspace: {method: spectral}\n"
PLANE = MELT + "domain: {shape: rectangle, size: [3, 2], divisions: [9, 8], periodic: y}"
BOX = MELT + "domain: {shape: box, size: [3, 2, 1], divisions: [9, 7, 4], periodic: y}"
both = pytest.mark.parametrize("text", [PLANE, BOX], ids=["plane", "box"])


def box_of(text, changes=None):
    return first_discretization(config_of(text, changes))


def wave(points):
    """An eigenfunction of the Laplacian, whose extremes of ±1 lie between the points."""
    x, y, *z = points.T
    return np.cos(2 * np.pi * x / 3) * np.sin(2 * np.pi * y + 0.4) * np.cos(np.pi * sum(z))


@both
def test_a_mode_is_an_exact_eigenfunction(text):
    box = box_of(text)
    space, mode = box.space, box.interpolate(wave)[0]
    rate = np.pi**2 * (4 / 9 + 4 + (box.dimension == 3))
    assert space.stiffness @ mode == approx(rate * (space.mass @ mode), abs=1e-11)
    assert space.helmholtz(2, 3).solve(space.mass @ mode) == approx(mode / (2 + 3 * rate))
    points = next(box.interpolation_points())
    for step, loads in zip(1e-6 * np.eye(box.dimension), space.gradient_loads(mode), strict=True):
        slopes = (wave(points + step) - wave(points - step)) / 2e-6
        assert space.solve_mass(loads[0]) == approx(slopes, abs=1e-7)


@pytest.mark.parametrize("is_periodic", [False, True])
def test_a_long_side_has_a_banded_laplacian_that_is_as_good(is_periodic):
    axis = Axis(50, 301, is_periodic)
    matrix, squares = axis.stiffness(), axis.wave_numbers**2
    errors = np.abs(matrix @ axis.synthesis - squares * axis.synthesis).max(axis=0)
    assert (matrix[150] != 0).sum() < 100
    assert errors[:150].max() < 1e-10
    assert (errors[1:225] / squares[1:225]).max() < 2e-5


@both
def test_values_anywhere_and_extremes(text):
    box = box_of(text)
    mode, (_, high) = box.interpolate(wave), box.region.cell.bounds
    points = np.random.default_rng(0).uniform(-0.1, 1.1, (200, box.dimension)) * high
    inside = ((points >= 0) & (points <= high)).all(axis=1)
    assert box.evaluate(mode, points)[0] == approx(
        np.where(inside, wave(points), np.nan), nan_ok=True
    )
    assert box.evaluate(mode, points, extend=True)[0] == approx(wave(points.clip(0, high)))
    assert np.ravel(box.extremes(mode)) == approx([-1, 1], abs=1e-6)
    assert box.project(wave, is_sharp=True) == approx(mode, abs=1e-6)


@both
def test_a_richer_grid_holds_the_same_functions(text):
    box = box_of(text)
    rich = box_of(text, {"domain.divisions": [12, 11, 5][: box.dimension]})
    functions = np.random.default_rng(0).normal(size=(2, box.size))
    carried = rich.transfer_from(box)(functions.ravel()).reshape(2, -1)
    assert carried == approx(box.evaluate(functions, next(rich.interpolation_points())))
    assert box.transfer_from(rich)(carried) == approx(functions)


@both
def test_pictures_show_the_function_in_the_right_place(text):
    box = box_of(text)
    mode, counts = box.interpolate(wave), (6, 5, 3)[: box.dimension]
    centres = (np.indices(counts).T + 0.5) / counts * box.region.cell.bounds[1]
    expected = wave(centres.reshape(-1, box.dimension)).reshape(counts[::-1])
    assert box.raster(mode, box.region.cell.bounds, counts)[0] == approx(expected, abs=1e-6)
    assert np.isnan(box.raster(mode, 2 * box.region.cell.bounds, counts)[..., 3:]).all()
    cells = box.linear_cells(mode, mode)
    assert cells.values[0] == approx(wave(cells.points))
    edges = cells.points[cells.corners[:, [1, 2] if box.dimension == 2 else [1, 3, 4]]]
    sizes = np.linalg.det(edges - cells.points[cells.corners[:, :1]])
    assert sizes.min() > 0
    assert sizes.sum() == approx(12 if box.dimension == 2 else 6)


def test_walls_have_their_areas_and_distances():
    patch = {"walls.patch.where": "z < 0.01 and x < 1 and y < 0.5"}
    box = kinds.from_record(box_of(BOX, patch).to_record())
    areas = {"left": 2, "right": 2, "floor": 6, "ceiling": 6, "patch": 0.505}
    assert box.region.walls == approx(areas, abs=1e-4)
    points = np.array([[0.5, 0.2, 0.7], [2, 1.8, 0.4]])
    assert box.region.distance("all", points) == approx([0.3, 0.4])
    assert box.region.distance("patch", points) == approx([0.7, math.hypot(1, 0.2, 0.4)], abs=1e-5)
    plane = box_of(PLANE, {"walls.left.where": "y < 0.5"}).deformed(Stretch(np.array([1, 2])))
    assert plane.region.walls == approx({"left": 1, "right": 4})
    assert plane.region.distance("left", np.array([[0.3, 3.6], [1, 0.5]])) == approx([0.5, 1])


# ∫ exp(-d² / 2σ²) over a rectangle is ∫ exp(-t² / 2σ²) (perimeter - 8t) dt.
@pytest.mark.parametrize(
    ("text", "changes", "integral"),
    [
        (PLANE, {"external.A": "x > 1.234"}, 2 * 1.766),
        (PLANE, {"external.A": "r < 1.2"}, np.pi * 1.44 / 4),
        (PLANE, {"external.A": "100*(1.5 < x < 1.501)"}, 0.2),
        (BOX, {"external.A": "x*x*(z > 0.37)"}, 9 * 2 * 0.63),
        (
            PLANE,
            {"domain.periodic": [], "walls.all": {"field": {"A": 1}, "range": 0.15}},
            10 * 0.15 * math.sqrt(np.pi / 2) - 8 * 0.15**2,
        ),
    ],
)
def test_fields_with_jumps_and_ridges_keep_their_integral(text, changes, integral):
    config = config_of(text, changes)
    box = first_discretization(config)
    assert external_fields(spec_of(config), box)[0] @ box.space.weights == approx(
        integral, abs=3e-6
    )


def test_the_hamiltonian_in_fixed_fields():
    def plus(x, y):
        return 2 * np.cos(7 * np.pi * x / 12) * np.cos(np.pi * y / 3)

    def minus(x, y):
        waves = 9 * np.cos(8 * np.pi * x / 12) * np.cos(3 * np.pi * y / 12)
        return waves - 7 + 4 * np.cos(7 * np.pi * y / 12)

    square = {"shape": "rectangle", "size": [12, 12], "divisions": [64, 64]}
    model = model_of(MELT, domain=square, polymer={"chi_n": 25, "f": 0.2})
    w_plus, w_minus = (
        f(*next(model.discretization.interpolation_points()).T) for f in (plus, minus)
    )
    evaluation = evaluate(model, [w_plus - w_minus, w_plus + w_minus])
    assert evaluation.energy - 25 / 4 == approx(-4.3516155806, abs=1e-9)


@pytest.mark.parametrize("thickness", [0.3, 3])
def test_a_smoothing_solve_is_definite_and_exact_on_long_waves(thickness):
    grid = Grid.of([4, thickness], [24, 6], (0,))
    space, wave = SpectralSpace(grid), np.sin(np.pi * grid.points[:, 0])
    solver = space.helmholtz(1, 0.5, single=True)
    assert solver.solve(space.mass @ wave) == approx(wave / (1 + 0.5 * np.pi**2), abs=1e-6)
    elastic, forces = space.elasticity(0.1, 3), np.eye(2 * grid.size).reshape(-1, 2, grid.size)
    displacements = np.array([elastic.solve(force).ravel() for force in forces])
    for matrix in solver.solve(np.eye(grid.size)), displacements:
        assert matrix == approx(matrix.T, abs=1e-5 * matrix.max())
        assert np.linalg.eigvalsh(matrix).min() > 0
