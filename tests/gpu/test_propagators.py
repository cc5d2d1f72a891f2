"""Propagators on the GPU, against dense linear algebra and against the processor's."""

import numpy as np
import pytest

from polyscft_cli.contour.protocols import PropagationError
from polyscft_cli.contour.stepping import CrankNicolson
from polyscft_cli.linalg.gpu.recurrence import GpuRecurrence
from polyscft_cli.machine import ONE_CORE, Hardware
from polyscft_cli.spaces.spectral.grid import Grid
from polyscft_cli.spaces.spectral.orbit_space import OrbitSpace
from polyscft_cli.spaces.spectral.space import SpectralSpace
from tests.contour.test_plain_lanczos import EXACT, LENGTH, SPACE, block, dense_block, field_on
from tests.gpu.conftest import has_gpu
from tests.spaces.spectral.test_orbit_space import GROUPS, box_of

pytestmark = pytest.mark.usefixtures("device")
GPU = Hardware(gpu=True)


def on_gpu(space, field, tolerance, diffusivity=1, solver=EXACT):
    operator = space.diffusion_operator(field, diffusivity, LENGTH, 0, tolerance)
    assert isinstance(operator.workspace.begin(field, 1, space.one), GpuRecurrence)
    return block(operator, space, solver)


def assert_close(found, expected, tolerance):
    for ours, theirs in zip(found, expected, strict=True):
        assert np.linalg.norm(ours - theirs) < tolerance * np.linalg.norm(theirs)


@pytest.mark.parametrize("tolerance", [1e-3, 1e-6, 1e-10])
def test_the_error_follows_the_tolerance(tolerance):
    field = field_on(SPACE)
    found = on_gpu(SpectralSpace(SPACE.grid, GPU), field, tolerance)
    assert_close(found, dense_block(SPACE.weights, field, 1, EXACT), 2 * tolerance)


@pytest.mark.parametrize(("diffusivity", "solver"), [(0, EXACT), (1.3, CrankNicolson(20))])
def test_solvents_and_stepped_schemes_give_what_the_full_eigenproblem_would(diffusivity, solver):
    field = field_on(SPACE) - field_on(SPACE).mean()
    found = on_gpu(SpectralSpace(SPACE.grid, GPU), field, 1e-11, diffusivity, solver)
    assert_close(found, dense_block(SPACE.weights, field, diffusivity, solver), 1e-9)


def assert_like_the_processor(make, tolerance=1e-9):
    ours, theirs = make(GPU), make(ONE_CORE)
    field = np.random.default_rng(0).normal(0, 5, ours.size)
    expected = block(theirs.diffusion_operator(field, 0.7, LENGTH, 0, tolerance), theirs)
    assert_close(on_gpu(ours, field, tolerance, 0.7), expected, 4 * tolerance)


@pytest.mark.parametrize(
    ("counts", "periodic"), [([67, 3], [0]), ([2, 65, 1], []), ([9, 8, 7], [0, 2]), ([200, 2], [0])]
)
def test_sides_that_end_inside_a_tile(counts, periodic):
    grid = Grid.of(0.8 * np.array(counts), counts, periodic)
    assert_like_the_processor(lambda hardware: SpectralSpace(grid, hardware))


def test_large_random_grids():
    if not has_gpu():
        pytest.skip("needs a GPU")
    random = np.random.default_rng(1)
    for most in [110] * 3, [70] * 3, [20, 30, 300], [600, 600], [1500, 40]:
        counts = random.integers(np.array(most) // 2, most)
        periodic = np.flatnonzero(random.random(len(most)) < 0.5).tolist()
        grid = Grid.of(counts * random.uniform(0.2, 0.5, len(most)), counts, periodic)
        assert_like_the_processor(lambda hardware, grid=grid: SpectralSpace(grid, hardware))


@pytest.mark.parametrize("group", GROUPS, ids=str)
def test_the_orbits_of_a_crystal(group):
    grid = box_of(group).grid
    grid = grid.with_counts(np.ceil(1.5 * grid.lengths))
    assert_like_the_processor(lambda hardware: OrbitSpace(grid, group, hardware))


def test_the_orbits_that_are_found_in_the_fields():
    grid = Grid.of([6, 6, 6], [12, 12, 12], [0, 1])
    field = np.cos(2 * np.pi * grid.points / 6).sum(axis=1)[None]
    assert_like_the_processor(lambda hardware: SpectralSpace(grid, hardware).orbits(field).space)


def test_sums_of_many_rows_are_those_of_each():
    space = SpectralSpace(SPACE.grid, GPU)
    operator = space.diffusion_operator(field_on(SPACE), 1, LENGTH, 0, 1e-3)
    basis = operator.propagate(space.one, LENGTH, 1, EXACT).basis
    rows = np.random.default_rng(0).normal(size=(19, len(basis)))
    sums = np.array([basis.combine(row) for row in rows])
    assert np.array_equal(basis.combine(rows), sums)
    assert_close([basis.product(rows, basis, rows[::-1])], [(sums * sums[::-1]).sum(axis=0)], 1e-14)


def test_a_lack_of_memory_changes_no_digit(device, monkeypatch):
    space, field = SpectralSpace(SPACE.grid, GPU), field_on(SPACE)
    roomy, answers = on_gpu(space, field, 1e-4), [True]
    # The first basis runs out of room as it grows, and the second has none.
    monkeypatch.setattr(device, "has_room", lambda _: bool(answers and answers.pop()))
    assert np.array_equal(on_gpu(space, field, 1e-4), roomy)


@pytest.mark.parametrize("diffusivity", [0, 1])
def test_a_uniform_field_only_scales_q(diffusivity):
    end, density = on_gpu(SpectralSpace(SPACE.grid, GPU), 7 * SPACE.one, 1e-13, diffusivity)
    assert end == pytest.approx(np.exp(-7 * LENGTH), rel=1e-11)
    assert density == pytest.approx(1, abs=1e-11)


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e200])
def test_fields_that_are_not_finite_are_an_error(value):
    field = field_on(SPACE)
    field[5] = value
    with pytest.raises(PropagationError, match="not finite"):
        on_gpu(SpectralSpace(SPACE.grid, GPU), field, 1e-8)
