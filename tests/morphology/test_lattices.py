"""The domains of a periodic pattern, against a search of its graph."""

import numpy as np
import pytest

from polyscft_cli.geometry.connectivity import groups_of
from polyscft_cli.morphology.lattices import domain_count


@pytest.mark.parametrize("shape", [(1,), (30,), (17, 1), (1, 9), (40, 31), (2, 2, 2), (11, 14, 9)])
def test_domains_are_counted_across_the_sides(shape):
    numbers = np.arange(np.prod(shape)).reshape(shape)
    first = np.tile(numbers.ravel(), len(shape))
    second = np.ravel([np.roll(numbers, 1, axis) for axis in range(len(shape))])
    for share in np.linspace(0, 1, 11):
        inside = np.random.default_rng(0).random(numbers.size) < share
        touch = inside[first] & inside[second]
        groups = groups_of(numbers.size, first[touch], second[touch])
        assert domain_count(inside.reshape(shape)) == len(set(groups[inside]))
