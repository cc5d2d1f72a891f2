"""Spectral hexahedra against known functions, eigenvalues and integrals."""

import numpy as np
import pytest
from pytest import approx
from scipy.special import erf, j0, jn_zeros

from polyscft_cli.meshes.solid.hexahedra.sheets import Sheets
from tests.meshes.solid.test_hexahedra import elements_of


@pytest.fixture(scope="module")
def pore():
    return elements_of(
        "shape: cylinder, radius: 2, height: 3, periodic: z, cell_size: 1.5", {"space.order": 6}
    )


@pytest.fixture(scope="module")
def pyramid():
    return elements_of(
        "shape: box, size: [2, 1, 2], top_scale: 1.5, divisions: [2, 1, 2]", {"space.order": 4}
    )


def bessel_mode(points):
    """An eigenfunction of the pore's Laplacian."""
    rho, z = np.hypot(*points.T[:2]), points[:, 2]
    return j0(jn_zeros(1, 1)[0] * rho / 2) * np.sin(2 * np.pi * z / 3 + 1)


RATE = (jn_zeros(1, 1)[0] / 2) ** 2 + (2 * np.pi / 3) ** 2


def test_the_eigenvalue_of_a_curved_container_converges_exponentially(pore):
    def error(order):
        elements = pore.derived(None, order)
        space, mode = elements.space, elements.interpolate(bessel_mode)[0]
        return abs(mode @ (space.stiffness @ mode) / (mode**2 @ space.weights) / RATE - 1)

    errors = [error(order) for order in (3, 5, 7)]
    assert errors[1] < errors[0] / 50
    assert errors[2] < min(errors[1] / 50, 1e-7)


def test_transfer_to_richer_spaces_and_back_changes_nothing(pyramid):
    cut = Sheets(pyramid.mesh).cut(np.tile([0.3, 1], (4, 3, 1)))
    functions = np.random.default_rng(0).random((2, pyramid.size))
    for rich in pyramid.derived(None, 6), pyramid.derived(cut, 5):
        moved = rich.transfer_from(pyramid)(functions.ravel()).reshape(2, -1)
        assert moved == approx(pyramid.evaluate(functions, rich.points), abs=1e-8)
        assert pyramid.transfer_from(rich)(moved) == approx(functions, abs=1e-8)


def test_errors_are_shared_out_by_cell_and_axis(pore):
    rich = pore.derived(Sheets(pore.mesh).divided(np.tile([1, 1, 2], (len(pore.mesh.cells), 1))), 4)
    shares = pore.error_shares(rich, np.sin(2 * np.pi * rich.points.T[2:] / 3)).reshape(-1, 3)
    assert shares.sum(axis=0) == approx(
        [0, 0, pore.volume * (2 * np.pi / 3) ** 2 / 2], rel=1e-4, abs=1e-9
    )


@pytest.mark.parametrize(("stiffness", "single"), [(0.3, False), (1e-3, True)])
def test_a_helmholtz_solve_is_within_five_percent_on_rough_functions(pore, stiffness, single):
    space, rough = pore.space, np.random.default_rng(0).normal(size=(2, pore.size))
    loads = 2 * (space.mass @ rough) + stiffness * (space.stiffness @ rough)
    missed = space.helmholtz(2, stiffness, single=single).solve(loads) - rough
    assert (missed**2 @ space.weights < 0.05**2 * (rough**2 @ space.weights)).all()


def test_a_smoothing_solve_is_symmetric_and_right_on_smooth_functions(pore):
    space, mode = pore.space, pore.interpolate(bessel_mode)[0]
    solve = space.helmholtz(1, 0.5, 2 * space.one, single=True).solve
    assert solve(space.mass @ mode) * (3 + 0.5 * RATE) == approx(mode, abs=0.15)
    first, second = np.random.default_rng(0).normal(size=(2, pore.size))
    assert first @ solve(second) == approx(second @ solve(first), rel=1e-5)
    with pytest.raises(np.linalg.LinAlgError):
        space.helmholtz(1, 0.5, -2 * space.one, single=True)


def test_a_displacement_slides_along_a_wall_but_does_not_cross_it(pore):
    along_x, _, along_z = pore.space.elasticity(1, 0).solve(np.array([pore.space.weights] * 3))
    assert along_z == approx(1, abs=1e-2)
    assert along_x[pore.points[:, 0].argmax()] < 0.2 * along_x.max()


def test_a_field_thinner_than_the_nodes_keeps_its_integral():
    box = elements_of("shape: rectangle, size: [2, 1], height: 1, cell_size: 2", {"space.order": 4})
    field = box.project(lambda points: np.exp(-((points[:, 0] / 0.05) ** 2)), is_sharp=True)
    assert field @ box.space.weights == approx(0.05 * np.pi**0.5 / 2 * erf(40), rel=1e-8)


def test_a_raster_and_linear_cells_show_the_function(pore):
    mode, box = pore.interpolate(bessel_mode), pore.region.cell.bounds
    axes = [
        low + (high - low) * (np.arange(n) + 0.5) / n
        for low, high, n in zip(*box, (8, 6, 4), strict=True)
    ]
    z, y, x = np.meshgrid(*axes[::-1], indexing="ij")
    expected = bessel_mode(np.stack([x, y, z], -1).reshape(-1, 3)).reshape(x.shape)
    expected[np.hypot(x, y) > 2] = np.nan
    assert pore.raster(mode, box, (8, 6, 4))[0] == approx(expected, abs=1e-3, nan_ok=True)

    cells = pore.linear_cells(mode, mode)
    assert cells.values[0] == approx(bessel_mode(cells.points), abs=1e-3)
    edges = cells.points[cells.corners[:, [1, 3, 4]]] - cells.points[cells.corners[:, :1]]
    assert (np.linalg.det(edges) > 0).all()
    assert np.linalg.det(edges).sum() == approx(pore.volume, rel=0.02)


@pytest.mark.parametrize("order", [1, 2, 5, 8])
def test_the_adjoint_of_the_gradient_is_its_transpose(order):
    space = elements_of("shape: ball, radius: 1, cell_size: 2", {"space.order": order}).space
    random = np.random.default_rng(0)
    vectors, functions = random.normal(size=(2, 3, space.size))
    expected = np.einsum("afn,an->f", space.gradient_loads(functions), vectors)
    assert functions @ space.gradient_adjoint(vectors) == approx(expected, rel=1e-11)
