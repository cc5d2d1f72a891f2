"""Davidson's method, the response, the string and the climbing image, against closed forms."""

from itertools import count

import numpy as np
import pytest
from pytest import approx

from polyscft_cli.solvers.climbing import Climber, climbed
from polyscft_cli.solvers.curvatures import lowest_curvatures
from polyscft_cli.solvers.hessian import Parameters
from polyscft_cli.solvers.images import Image
from polyscft_cli.solvers.response import Response, SoftMode
from polyscft_cli.solvers.string import relaxed_image, respaced, tangent
from tests.solvers.landscapes import Landscape

SIZE = 40


def hessian_with(lowest, random, size=SIZE):
    """With these eigenvalues and others up to 1, and its eigenvectors as rows."""
    values = np.append(lowest, np.linspace(0.5, 1, size - len(lowest)))
    modes = np.linalg.qr(random.normal(size=(size, size)))[0]
    return modes.T * values @ modes, modes


def response_at_the_origin(hessian, random, excluded=(), parameters=None):
    problem = Landscape(
        lambda x: (x @ hessian @ x / 2, hessian @ x), random.normal(0, 0.05, (9, SIZE))
    )
    origin = problem.evaluate(np.zeros(SIZE), np.zeros(9))
    return Response(problem, origin, np.reshape(excluded, (-1, SIZE)), parameters)


def spectrum_at_the_origin(hessian, random, excluded=(), parameters=None):
    response = response_at_the_origin(hessian, random, excluded, parameters)
    starts = (random.normal(size=SIZE) for _ in count())
    return lowest_curvatures(response, starts), response.problem


@pytest.mark.parametrize(
    "lowest",
    [[0.01, 0.1, 0.2], [-0.2, 0.03, 0.03], [-0.3, -0.3, -0.1, -0.002, 0.05, 0.3]],
    ids=["minimum", "pass", "index 4"],
)
def test_davidson_finds_every_negative_curvature_and_the_next(lowest):
    random = np.random.default_rng(1)
    hessian, _ = hessian_with(lowest, random)
    spectrum, problem = spectrum_at_the_origin(hessian, random)
    assert spectrum.is_converged and spectrum.index == sum(value < 0 for value in lowest)
    assert spectrum.curvatures == approx(lowest, abs=1e-4)
    assert spectrum.modes @ hessian @ spectrum.modes.T == approx(np.diag(lowest), abs=1e-4)
    assert spectrum.responses == approx(spectrum.modes @ problem.coupling.T, abs=5e-3)


def test_davidson_leaves_out_a_symmetry():
    random = np.random.default_rng(2)
    hessian, modes = hessian_with([0, 0.02, 0.1, 0.2], random)
    spectrum, _ = spectrum_at_the_origin(hessian, random, excluded=modes[:1])
    assert spectrum.curvatures == approx([0.02, 0.1, 0.2], abs=1e-4)


def test_parameters_count_as_further_variables():
    """The fields alone are stable here, as those of a square lattice are in a fixed box."""
    random, lowest = np.random.default_rng(3), [-0.005, 0.2, 0.3]
    whole, modes = hessian_with(lowest, random, SIZE + 2)
    fields = whole[:SIZE, :SIZE]
    assert np.linalg.eigvalsh(fields)[0] > 0
    sides = Parameters(np.pad(whole[SIZE:, :SIZE], [(0, 0), (0, 9)]), whole[SIZE:, SIZE:])
    spectrum, _ = spectrum_at_the_origin(fields, random, parameters=sides)
    assert spectrum.curvatures == approx(lowest, abs=1e-4)
    assert abs(np.append(spectrum.modes[0], spectrum.shifts[0]) @ modes[0]) == approx(1, abs=1e-4)


def test_a_solve_inverts_the_hessian_but_for_a_symmetry():
    random = np.random.default_rng(4)
    hessian, modes = hessian_with([0, 0.002, 0.1], random)
    response = response_at_the_origin(hessian, random, excluded=modes[:1])
    coupling = response.problem.coupling
    for load in random.normal(size=(3, SIZE + 9)):
        exchange = -np.linalg.pinv(hessian, 1e-9) @ (load[:SIZE] + load[SIZE:] @ coupling)
        exact = np.append(exchange, coupling @ exchange + load[SIZE:])
        assert response.solve(load, 1e-7) == approx(exact, abs=1e-5 * np.linalg.norm(exact))
    assert not response.solve(0 * load).any()


@pytest.mark.parametrize(("lowest", "kind"), [(0, "neutral"), (-0.05, "unstable")])
def test_a_solve_reports_a_mode_that_has_no_restoring_force(lowest, kind):
    random = np.random.default_rng(5)
    hessian, modes = hessian_with([lowest, 0.1], random)
    with pytest.raises(SoftMode, match=kind) as soft:
        response_at_the_origin(hessian, random).solve(random.normal(size=SIZE + 9))
    assert soft.value.curvature == approx(lowest, abs=1e-4)
    assert abs(soft.value.mode[:SIZE] @ modes[0]) == approx(1, abs=1e-3)


def bent_valley(point):
    """Minima of 0 at (±3, 0), joined over a pass of 0.2 at (0, 2)."""
    x, y = point
    well = 1 - x**2 / 9
    height = y - 2 * well
    return 0.2 * well**2 + height**2 / 4, np.array([(height - 0.4 * well) * 2 * x / 9, height / 2])


VALLEY, NO_MODES = Landscape(bent_valley, [[0.1, 0.2]]), np.zeros((0, 2))


def string_of(count):
    ends = [Image(np.array([x, 0.0]), VALLEY.coupling @ [x, 0], 0.0) for x in (-3, 3)]
    images = ends
    for _ in range(60):
        images = respaced(VALLEY, images, count)
        triples = zip(images, images[1:], images[2:], strict=False)
        images = [
            ends[0],
            *(relaxed_image(VALLEY, three, NO_MODES, 3) for three in triples),
            ends[1],
        ]
    return images


def test_the_string_approaches_the_path_of_steepest_descent():
    from scipy.integrate import solve_ivp

    times = np.linspace(0, 300, 30_000)
    fall = solve_ivp(
        lambda _, at: -bent_valley(at)[1], (0, 300), [1e-4, 2], t_eval=times, rtol=1e-9
    )

    def error(count):
        points = np.array([image.exchange for image in string_of(count)])
        points[:, 0] = np.abs(points[:, 0])
        return np.linalg.norm(points[1:-1, :, None] - fall.y, axis=1).min(axis=1).max()

    coarse, fine = error(9), error(17)
    # The tangent is one-sided, and so of first order.
    assert fine < 0.02 and np.log2(coarse / fine) == approx(1, abs=0.3)


def test_the_climbing_image_ends_on_the_pass():
    images = string_of(6)
    climber = Climber(images[2], tangent(VALLEY, images[1:4], NO_MODES), trust_radius=0.5)
    assert climber.image.energy < 0.19
    for _ in range(8):
        climber = climbed(VALLEY, climber, NO_MODES, room=1, tolerance=1e-8)
    assert climber.image.exchange == approx([0, 2], abs=1e-6)
    assert climber.image.energy == approx(0.2, abs=1e-12)
