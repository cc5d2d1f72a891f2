"""The blocks of a matrix that commutes with a group, against its whole spectrum."""

from itertools import product

import numpy as np
import pytest
from pytest import approx

from polyscft_cli.linalg.sectors import sectors_of

POINTS = np.array([*product(range(4), repeat=3)])


def moved(function):
    return np.ravel_multi_index(np.array(function(*POINTS.T)) % 4, (4, 4, 4))


TURNS = [moved(lambda x, y, z: (y, z, x)), moved(lambda x, y, z: (3 - y, x, z))]
SHIFTS = [moved(lambda x, y, z: (x + 1, y, z)), moved(lambda x, y, z: (x, y + 1, z))]
QUATERNIONS = [np.array([1, 4, 3, 6, 5, 0, 7, 2]), np.array([2, 7, 4, 1, 6, 3, 0, 5])]


@pytest.mark.parametrize(
    ("generators", "partners"),
    [
        (TURNS, [1, 1, 2, 3, 3]),
        ([*TURNS, moved(lambda x, y, z: (3 - x, y, z))], [1] * 4 + [2] * 2 + [3] * 4),
        (SHIFTS[:1], [1, 1, 1]),
        (QUATERNIONS, [1] * 5),
    ],
    ids=["turns of a cube", "and its mirrors", "complex", "quaternionic"],
)
def test_the_blocks_have_the_whole_spectrum_and_share_their_products(generators, partners):
    sectors, size, random = sectors_of(generators, 20), len(generators[0]), np.random.default_rng(0)
    assert sorted(sectors.partners) == partners
    matrix = random.normal(size=(size, size))
    for each in generators * 300:
        matrix = (matrix + matrix[each][:, each].T) / 2
    matrix += matrix.T
    vector, calls = random.normal(size=size), []
    assert sectors.joined(sectors.split(vector)) == approx(vector, abs=1e-12)

    bases = []
    for rows in sectors.parts(list(np.eye(size)), size):
        _, weights, basis = np.linalg.svd(rows, full_matrices=False)
        bases.append(basis[weights > 1e-9])
    images = sectors.mapped(lambda each: calls.append(1) or matrix @ each, bases)
    blocks = list(zip(bases, images, sectors.partners, strict=True))
    values = [np.repeat(np.linalg.eigvalsh(basis @ image.T), n) for basis, image, n in blocks]
    assert np.sort(np.concatenate(values)) == approx(np.linalg.eigvalsh(matrix), abs=1e-10)
    assert len(calls) == max(len(basis) / n for basis, _, n in blocks) <= size / 2


def test_a_generator_that_would_make_too_many_sectors_is_left_out():
    assert [len(sectors_of(SHIFTS, most).partners) for most in (3, 4, 16)] == [1, 3, 10]
