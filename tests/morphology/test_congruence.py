"""Copies of a pattern under the exact symmetries of a container, and under nearly exact ones."""

import numpy as np
import pytest

from polyscft_cli.model.congruence import are_congruent
from tests.scft.melts import model_of

MELT = "polymer: {chi_n: 12, f: 0.3}"
DISK, BOX = {"shape": "disk", "radius": 2.5}, {"shape": "rectangle", "size": [5, 4]}
SPOTS = np.array([1.5, 1.2j, -0.7 - 0.4j])
"""About the centre. No turn takes them to their mirror image."""


def congruent(moved, domain, **sections):
    model = model_of(MELT, domain=domain, **sections)
    basis, cell = model.discretization, model.discretization.region.cell

    def pattern(spots):
        centres = cell.centre + np.column_stack([spots.real, spots.imag])

        def density(points):
            squares = [(cell.nearest_image(points - each) ** 2).sum(axis=1) for each in centres]
            return np.exp(-3 * np.array(squares)).sum(axis=0)[None]

        return basis, basis.project(density)

    return are_congruent(model.spec, pattern(SPOTS), pattern(moved))


def test_a_disk_may_be_turned_and_mirrored_but_no_spot_may_move():
    walls = {"outer": {"field": {"B": -4}}}
    assert congruent(SPOTS.conj() * np.exp(2j), DISK, walls=walls)
    assert not congruent((SPOTS + np.array([0, 0, -0.3])) * np.exp(2j), DISK, walls=walls)


def test_only_a_periodic_box_may_be_shifted():
    assert congruent(SPOTS + 0.7 - 0.3j, BOX | {"periodic": "all"})
    assert not congruent(SPOTS + 0.7 - 0.3j, BOX)


@pytest.mark.parametrize(("wall", "is_copy"), [("top", True), ("left", False)])
def test_a_weak_field_tells_mirror_images_apart(wall, is_copy):
    assert congruent(-SPOTS.conj(), BOX, walls={wall: {"field": {"A": 1e-4}}}) == is_copy


def test_a_container_that_is_only_nearly_symmetric_does_too():
    corners = [[0, 0], [5, 0], [5, 4], [0, 3.999]]
    assert not congruent(-SPOTS.conj(), {"shape": "polygon", "vertices": corners})


def test_the_axis_of_revolution_is_no_wall_to_mirror():
    tube = {"shape": "polygon", "vertices": [[1, 0], [6, 0], [6, 4], [1, 4]], "axisymmetric": True}
    assert congruent(SPOTS.conj(), tube)
    assert not congruent(-SPOTS.conj(), tube)
