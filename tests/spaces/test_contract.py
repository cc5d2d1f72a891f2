"""What every kind of space promises. A new kind adds its cases to `cases.py`, and nothing here."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from pytest import approx

from polyscft_cli.contour.exact import ExactContour
from polyscft_cli.errors import InputError
from polyscft_cli.geometry.curves import gauss_rule
from polyscft_cli.geometry.maps import Stretch
from polyscft_cli.model.grafting import wall_area
from polyscft_cli.results.files.hdf5 import read_record, write_record
from polyscft_cli.scft.melt import Melt
from polyscft_cli.solvers.response import Response
from polyscft_cli.spaces import kinds
from polyscft_cli.spaces.request import Needs, Refinement
from polyscft_cli.spaces.resampling import stretched_onto
from tests.scft.melts import ERROR, model_of
from tests.spaces.cases import CASES, SIDES


@pytest.fixture(params=CASES)
def case(request):
    return CASES[request.param]


def slopes(function, points):
    """Its derivatives along each axis, exact by a complex step."""
    return np.array(
        [function(points + 1e-30j * step).imag * 1e30 for step in np.eye(len(points.T))]
    )


def rule(case, count=18):
    """Points and weights for integrals over the region, which owe nothing to its cells."""
    nodes, weights = gauss_rule(count)
    dimension = case.coordinates.dimension
    indices = np.indices([count] * dimension).reshape(dimension, -1).T
    points = case.chart(nodes[indices])
    jacobians = np.abs(np.linalg.det(slopes(case.chart, nodes[indices]).swapaxes(0, 1)))
    return points, weights[indices].prod(axis=1) * jacobians * case.coordinates.weight(points)


def repeats(case):
    return np.isin(np.arange(case.coordinates.dimension), case.periodic)


def held(case, sides=SIDES):
    """A function that the case's space holds exactly."""
    is_periodic = repeats(case)
    count = len(is_periodic)
    if case.is_grid:
        k = np.pi * (1 + is_periodic) / sides[:count]
        return lambda at: 1 + np.cos(k * at + is_periodic).prod(axis=1)
    return lambda at: (1 + at @ (np.array([0.5, -0.3, 0.4])[:count] * ~is_periodic)) ** case.degree


def noise(basis, rows):
    return np.random.default_rng(0).normal(size=(rows, basis.size))


def assert_exact(case, basis, function):
    space, (points, weights) = basis.space, rule(case)
    (u,), values = basis.interpolate(function), function(points)
    forms = (
        space.volume,
        space.weights @ u,
        u @ (space.mass @ u),
        u @ space.field_adjoint(u, u),
        u @ (space.stiffness @ u),
    )
    integrands = *(values**power for power in range(4)), (slopes(function, points) ** 2).sum(axis=0)
    assert forms == approx(np.array(integrands) @ weights, rel=1e-9)
    gradient = basis.nodal_values(space.solve_mass(space.gradient_loads(u[None])[:, 0]))
    assert gradient == approx(slopes(function, basis.points), abs=1e-8)


@cache
def mixture():
    """A star in a solvent, which has a junction and more than one exchange field."""
    star = {"fraction": 0.8, "blocks": [["A", 0.5, 0, 1], ["B", 0.3, 1, 2], ["B", 0.2, 1, 3]]}
    species = [star, {"fraction": 0.2, "solvent": "S", "volume": 0.1}]
    melt = {"chi_n": {"A-B": 30, "A-S": 4, "B-S": 20}, "species": species}
    return model_of(domain={"shape": "rectangle", "size": [1, 1]}, mixture=melt).melt.mixture


def melt_on(basis, reservoir=False):
    """With variables that have a smooth part, and one that no polynomial sees."""
    melt = Melt(basis.space, replace(mixture(), reservoir=reservoir), ExactContour())
    smooth = basis.project(lambda at: 3 * np.cos(np.outer([1, 2, 3], at[:, 0] + 0.3)))
    return melt, np.concatenate(melt.variables(smooth + 0.3 * noise(basis, 3)))


def evaluated(melt, variables):
    return melt.evaluate(*np.split(variables, [-melt.space.size]), None, ERROR)


def test_every_kind_has_a_case_that_converges():
    records = [case.basis.to_record() for case in CASES.values() if case.decay]
    assert {record.get("discretization", "vem") for record in records} == set(kinds.KINDS)


def test_the_region_is_the_container(case):
    basis, region = case.basis, case.basis.region
    assert (region.coordinates, region.cell.periodic) == (case.coordinates, case.periodic)
    lattice = np.indices([9] * basis.dimension).reshape(basis.dimension, -1).T / 8
    points = case.chart(lattice)
    assert region.cell.bounds == approx(np.array([points.min(axis=0), points.max(axis=0)]))
    assert region.distance("all", points[lattice[:, 0] == 1]) == approx(0, abs=1e-7)
    wall = case.chart(np.array([[1, 0.5, 0.5]])[:, : basis.dimension])
    inside = wall * [0.99, 1, 1][: basis.dimension]
    assert region.distance("all", inside) == approx(np.linalg.norm(wall - inside))
    if not case.is_grid:
        assert wall_area("all", basis) == approx(case.area, rel=1e-9)


def test_the_forms_are_exact_on_what_the_space_holds(case):
    assert_exact(case, case.basis, held(case))


def test_the_forms_are_symmetric_on_any_function(case):
    space, (u, v, w) = case.basis.space, noise(case.basis, 3)
    assert u @ space.field_adjoint(v, w) == approx(w @ space.field_adjoint(v, u))
    assert u @ space.field_adjoint(v, w) == approx(u @ space.field_adjoint(w, v))
    assert space.field_adjoint(space.one, u) == approx(space.mass @ u, abs=1e-12)
    assert space.solve_mass(space.mass @ u) == approx(u)
    assert space.weights == approx(space.mass @ space.one, abs=1e-12)
    assert u @ (space.stiffness @ v) == approx(v @ (space.stiffness @ u))
    assert space.stiffness @ space.one == approx(0, abs=1e-10)
    forces = np.random.default_rng(1).normal(size=(2, len(space.gradient_loads(u[None])), len(u)))
    for factor, loads in (space.helmholtz(1, 0.5), (u, v)), (space.elasticity(0.1, 3), forces):
        squares = np.array([[np.vdot(a, factor.solve(b)) for a in loads] for b in loads])
        assert squares == approx(squares.T, abs=1e-4 * squares.max())
        assert np.linalg.eigvalsh(squares).min() > 0


def test_point_loads_are_the_transpose_of_values(case):
    basis, rng = case.basis, np.random.default_rng(0)
    points = case.chart(rng.uniform(0.01, 1.02, (40, basis.dimension)))
    weights, functions = rng.normal(size=(3, 40)), rng.normal(size=(2, basis.size))
    weights[1, ::2] = weights[2] = 0
    expected = weights @ basis.evaluate(functions, points, extend=True).T
    assert basis.point_loads(weights, points) @ functions.T == approx(expected, abs=1e-9)


def test_values_and_pictures_show_the_function(case):
    basis, function, (points, _) = case.basis, held(case), rule(case, 4)
    unknowns, bounds = basis.interpolate(function), basis.region.cell.bounds
    assert unknowns.shape == (1, basis.size)
    assert basis.project(function) == approx(unknowns, abs=1e-8)
    assert basis.project(function, is_sharp=True) == approx(unknowns, abs=1e-6)
    assert basis.nodal_values(unknowns)[0] == approx(function(basis.points))
    assert basis.evaluate(unknowns, points)[0] == approx(function(points))
    low, high = basis.extremes(unknowns)
    assert low <= function(points).min() < function(points).max() <= high

    wall, beyond = case.chart(np.array([[1, 0.4, 0.5], [1.01, 0.4, 0.5]])[:, : basis.dimension])
    assert np.isnan(basis.evaluate(unknowns, beyond[None])).all()
    assert basis.evaluate(unknowns, beyond[None], True)[0] == approx(function(wall[None]), rel=0.01)

    counts = (7, 6, 3)[: basis.dimension]
    centres = bounds[0] + (np.indices(counts).T + 0.5) / counts * (bounds[1] - bounds[0])
    expected = basis.evaluate(unknowns, centres.reshape(-1, basis.dimension))
    raster = basis.raster(unknowns, bounds, counts)
    assert raster == approx(expected.reshape(1, *counts[::-1]), abs=1e-4, nan_ok=True)
    cells = basis.linear_cells(unknowns, unknowns)
    assert cells.values[0] == approx(function(cells.points))


@pytest.mark.parametrize("name", [name for name, case in CASES.items() if case.decay])
def test_diffusion_converges_at_one_more_than_the_order(name):
    """In L², at order 2. A grid converges faster than any power."""
    case, spacings, errors = CASES[name], [], []
    is_solid = case.coordinates.dimension == 3
    points, weights = rule(case, 13 if is_solid else 67)
    for n in (2, 3, 4) if case.is_grid else (4, 6, 8) if is_solid else (8, 12, 20):
        basis = case.make(n, 2)
        space, (start,) = basis.space, basis.project(lambda at: 2 + case.decay(at, 0))
        operator = space.diffusion_operator(0 * space.one, 1, 0.01, np.inf, 1e-10)
        q = operator.propagate(start, 0.01, 1, ExactContour())
        (values,) = basis.evaluate(q.end[None] * np.exp(q.log_growth), points)
        spacings.append(basis.spacing)
        errors.append(np.sqrt(weights @ (values - 2 - case.decay(points, 0.01)) ** 2))
    assert np.polyfit(np.log(spacings), np.log(errors), 1)[0] > (6 if case.is_grid else 2.7)


@pytest.mark.parametrize("reservoir", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_the_gradient_and_the_hessian_are_those_of_the_energy(case, reservoir):
    melt, variables = melt_on(case.basis, reservoir)
    direction, step = np.random.default_rng(1).normal(size=len(variables)), 0.004
    states = [evaluated(melt, variables + n * step * direction) for n in range(-2, 3)]
    energies, at = np.array([state.energy for state in states]), states[2]
    gradients = np.array([np.append(s.exchange_gradient, s.pressure_gradient) for s in states])
    first, second = np.array([[1, -8, 0, 8, -1], [-1, 16, -30, 16, -1]]) / 12
    assert first @ energies / step == approx(gradients[2] @ direction, rel=0, abs=1e-10)
    product = Response(melt, at).product(direction, central=True)
    assert product == approx(first @ gradients / step, abs=1e-6 * np.abs(product).max())
    assert direction @ product == approx(second @ energies / step**2, rel=1e-5)


def test_transfer_to_a_finer_space_and_back_keeps_what_both_hold(case):
    basis, function = case.basis, held(case)
    unknowns = np.outer([1, 2], basis.interpolate(function))
    rich = next(basis.enriched(Needs(5)))
    for finer in rich, basis.refined(Refinement(lambda _: True, everywhere=True)):
        assert finer.size > basis.size and not finer.is_same(basis)
        moved = finer.transfer_from(basis)(unknowns.ravel()).reshape(2, -1)
        assert moved == approx(np.outer([1, 2], finer.interpolate(function)), abs=1e-8)
        assert basis.transfer_from(finer)(moved) == approx(unknowns, abs=1e-8)
    shares = basis.error_shares(rich, noise(rich, 1))
    assert shares.min() > 0 and shares.shape == basis.steepness(unknowns[0]).shape


def test_a_body_of_revolution_starts_a_solid():
    pore, box = CASES["periodic pore"].basis, CASES["curved hexahedra"].make(1, 4)
    x, y, _ = (box.points - 0.5).T
    function = pore.interpolate(lambda at: (at[:, 0] / 1.5) ** 2)
    (moved,) = stretched_onto(box, pore, function)
    assert moved == approx(np.minimum(4 * (x**2 + y**2), 1))


def test_a_stretched_function_reaches_other_cells(case):
    basis, function = case.basis, held(case)
    other = case.make(3, 4).deformed(Stretch(1.1))
    moved = stretched_onto(other, basis, basis.interpolate(function))
    assert moved == approx(other.interpolate(lambda at: function(at / 1.1)), abs=1e-6)


def test_a_function_reaches_a_higher_order_on_the_same_cells(case):
    lower, higher, function = case.make(2, 4), case.make(2, 5), held(case)
    moved = stretched_onto(higher, lower, lower.interpolate(function))
    assert moved == approx(higher.interpolate(function), abs=1e-6)


def test_an_affine_map_is_followed_exactly(case):
    basis, count, is_free = case.basis, case.coordinates.dimension, ~repeats(case)
    factors = np.array([1.2, 0.9, 0.7])[:count]
    # Periodic sides must stay flat and face each other, and an axis must stay where it is.
    shear = 0.3 * np.tri(count, k=-1) * np.outer(is_free, is_free) * (not case.is_grid)
    matrix = np.diag(factors) + shear
    for mapping in Stretch(factors), lambda at: at @ matrix.T:
        moved = basis.deformed(mapping)
        assert moved.points == approx(mapping(basis.points), abs=1e-12)
        assert moved.region.cell.periodic == case.periodic and not moved.is_same(basis)
        image = replace(case, chart=lambda u, mapping=mapping: mapping(case.chart(u)))
        assert_exact(image, moved, held(case, SIDES[:count] * factors))


def test_the_energy_is_smooth_in_a_map_that_bends_the_walls(case):
    basis, is_periodic = case.basis, repeats(case)

    def bend(t):
        def mapping(at):
            swell = np.cos(np.where(is_periodic, 2 * np.pi, 2) * at + 1).sum(axis=1, keepdims=True)
            return at * (1 + t * swell * ~is_periodic)

        return mapping

    if case.is_grid:
        with pytest.raises(InputError, match="stretched"):
            basis.deformed(bend(1e-6))
        return
    bent = basis.deformed(bend(0.05))
    volume = rule(replace(case, chart=lambda u: bend(0.05)(case.chart(u))))[1].sum()
    assert bent.size == basis.size and bent.space.volume == approx(volume, rel=1e-4)
    assert kinds.from_record(bent.to_record()).is_same(bent)
    finer = bent.refined(Refinement(lambda _: True, everywhere=True))
    (ones,) = finer.transfer_from(bent)(bent.space.one[None])
    assert finer.space.weights @ ones == approx(volume, rel=1e-4)

    melt, variables = melt_on(basis)
    spaces = (basis.deformed(bend(t)).space for t in (-2e-4, -1e-5, 0, 1e-5, 2e-4))
    h = [evaluated(Melt(space, mixture(), ExactContour()), variables).energy for space in spaces]
    assert h[2] == approx(evaluated(melt, variables).energy, abs=1e-10)
    assert (h[3] - h[1]) / 2e-5 == approx((h[4] - h[0]) / 4e-4, rel=1e-4)
    assert h[3] - h[2] == approx(h[2] - h[1], rel=1e-2)


def test_a_file_gives_the_same_space_back(case, tmp_path):
    basis, functions = case.basis, noise(case.basis, 2)
    write_record(tmp_path / "a.h5", basis.to_record() | {"fields": basis.to_stored(functions)})
    record = read_record(tmp_path / "a.h5")
    again = kinds.from_record(record)
    assert again.is_same(basis) and basis.copy().is_same(basis)
    assert np.array_equal(again.from_stored(record["fields"]), functions)
    assert np.array_equal(again.space.stiffness @ functions, basis.space.stiffness @ functions)
    assert (again.inspection(), again.region.walls) == (basis.inspection(), basis.region.walls)
    assert again.summary()["dofs"] == basis.size and str(basis.size) in str(again)
