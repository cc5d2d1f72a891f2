"""Propagators on a collocation space, against dense linear algebra."""

import numpy as np
import pytest

from polyscft_cli.contour.dense import DenseOperator
from polyscft_cli.contour.exact import ExactContour
from polyscft_cli.contour.plain_lanczos import PlainLanczosOperator
from polyscft_cli.contour.protocols import PropagationError
from polyscft_cli.contour.stepping import CrankNicolson, SpectralDeferredCorrection
from polyscft_cli.linalg.recurrence import LanczosWorkspace
from polyscft_cli.machine import Hardware
from polyscft_cli.spaces.collocation import CollocationSpace
from polyscft_cli.spaces.spectral.grid import Grid
from polyscft_cli.spaces.spectral.space import SpectralSpace

LENGTH, EXACT = 0.6, ExactContour()
SPACE = SpectralSpace(Grid.of([3, 1], [27, 4], [1]))
FEW = SpectralSpace(Grid.of([3, 1], [9, 4], [1]))


def field_on(space):
    x, y = space.grid.points.T[:2]
    return 9 * np.cos(2 * x) + 4 * np.sin(2 * np.pi * y) * x


def block(operator, space, solver=EXACT):
    """q(L) from 1, and the block's density between that and the q† that starts from q(L)."""
    forward = operator.propagate(space.one, LENGTH, 1, solver)
    backward = operator.propagate(forward.end, LENGTH, 1, solver)
    overlap = solver.overlap(forward.rates, backward.rates, operator.mean_field, LENGTH, 1)
    left, right = operator.product_pairs(forward, backward, overlap)
    density = (left * right).sum(axis=0)
    return forward.end * np.exp(forward.log_growth), density / density.mean()


def dense_block(mass, field, diffusivity, solver):
    stiffness = SPACE.stiffness @ np.eye(SPACE.size) / np.sqrt(np.outer(mass, mass))
    rates, modes = np.linalg.eigh(diffusivity * stiffness + np.diag(field))
    modes /= np.sqrt(mass)[:, None]
    amplitudes, log_factor = solver.advance(rates, 0, LENGTH, 1)
    start, overlap = modes.T @ mass, solver.overlap(rates, rates, 0, LENGTH, 1)
    density = ((modes * start @ overlap) * (modes * start * amplitudes)).sum(axis=1)
    return modes @ (start * amplitudes) * np.exp(log_factor), density / density.mean()


@pytest.mark.parametrize("solver", [EXACT, CrankNicolson(20), SpectralDeferredCorrection(20)])
@pytest.mark.parametrize("diffusivity", [0, 1.3])
@pytest.mark.parametrize("unevenness", [0, 0.5])
def test_every_scheme_gives_what_the_full_eigenproblem_would(solver, diffusivity, unevenness):
    mass, field = SPACE.weights * (1 + unevenness * np.cos(np.arange(SPACE.size))), field_on(SPACE)
    workspace = LanczosWorkspace(mass, SPACE.stiffness)
    found = block(PlainLanczosOperator(workspace, field, diffusivity, 0, 1, 1e-11), SPACE, solver)
    for ours, expected in zip(found, dense_block(mass, field, diffusivity, solver), strict=True):
        assert np.abs(ours - expected).max() < 1e-9 * np.abs(expected).max()


@pytest.mark.parametrize("solver", [EXACT, CrankNicolson(20), SpectralDeferredCorrection(20)])
@pytest.mark.parametrize("diffusivity", [0, 1.3])
def test_few_unknowns_get_the_same_propagators_without_lanczos(solver, diffusivity):
    mass, field = FEW.weights * (1 + 0.5 * np.cos(np.arange(FEW.size))), field_on(FEW)
    space = CollocationSpace(mass, FEW.stiffness)
    dense = space.diffusion_operator(field, diffusivity, LENGTH, 0, 1e-3)
    assert isinstance(dense, DenseOperator)
    workspace, mean = LanczosWorkspace(mass, FEW.stiffness), mass @ field / mass.sum()
    lanczos = PlainLanczosOperator(workspace, field, diffusivity, mean, mass.sum(), 1e-12)
    for ours, theirs in zip(*(block(each, FEW, solver) for each in (dense, lanczos)), strict=True):
        assert np.abs(ours - theirs).max() < 1e-10 * np.abs(theirs).max()


@pytest.mark.parametrize("tolerance", [1e-3, 1e-4, 1e-5, 2e-6, 2e-7, 1e-7, 1e-10])
def test_the_error_follows_the_tolerance_in_each_precision(tolerance):
    field = field_on(SPACE)
    found = block(SPACE.diffusion_operator(field, 1, LENGTH, np.inf, tolerance), SPACE)
    for ours, expected in zip(found, dense_block(SPACE.weights, field, 1, EXACT), strict=True):
        assert np.linalg.norm(ours - expected) < 2 * tolerance * np.linalg.norm(expected)


@pytest.mark.parametrize("tolerance", [1e-4, 5e-7, 1e-9])
def test_neither_threads_nor_a_lack_of_memory_change_a_digit(tolerance):
    grid = Grid.of([6, 7, 8], [19, 22, 25], [1])
    spaces = (
        SpectralSpace(grid),
        SpectralSpace(grid, Hardware(2)),
        SpectralSpace(grid, basis_memory=1),
    )
    first, *others = (
        block(space.diffusion_operator(field_on(space), 1, LENGTH, 0, tolerance), space)
        for space in spaces
    )
    assert all(np.array_equal(first, other) for other in others)


@pytest.mark.parametrize("tolerance", [1e-3, 1e-13])
def test_a_uniform_field_only_scales_q(tolerance):
    operator = SPACE.diffusion_operator(7 * SPACE.one, 1, LENGTH, 0, tolerance)
    end, density = block(operator, SPACE)
    assert end == pytest.approx(np.exp(-7 * LENGTH), rel=100 * tolerance)
    assert density == pytest.approx(1, abs=100 * tolerance)


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e200])
@pytest.mark.parametrize("space", [SPACE, FEW])
def test_fields_that_are_not_finite_are_an_error(space, value):
    field = field_on(space)
    field[5] = value
    with pytest.raises(PropagationError, match="not finite"):
        block(space.diffusion_operator(field, 1, LENGTH, 0, 1e-8), space)


def test_a_space_can_keep_precise_bases_to_the_memory_of_loose_ones(monkeypatch):
    monkeypatch.setattr("polyscft_cli.spaces.collocation._NEGLIGIBLE_MEMORY", 0)
    grid, results, sizes = Grid.of([3, 3, 4], [19, 22, 25], [1]), [], []
    for is_kept in (False, True):
        space = SpectralSpace(grid)
        for tolerance in (2e-7, 1e-7):
            operator = space.diffusion_operator(field_on(space), 1, LENGTH, 0, tolerance)
            results.append(block(operator, space))
            sizes.append(operator.workspace.largest_basis)
            if is_kept:
                space.keep_to_memory()
    assert np.array_equal(results[1], results[3])
    assert sizes[3] <= sizes[2] == sizes[0] < 0.6 * sizes[1]
