"""The kernel for extruded shapes, against that for any hexahedra."""

import numpy as np
import pytest

from polyscft_cli.linalg import extrusion, native
from polyscft_cli.linalg.sum_factorization import HIGHEST_ORDER
from polyscft_cli.spaces.hexahedra import space as spaces
from tests.meshes.solid.test_hexahedra import elements_of

SHAPES = {
    "shape: cylinder, radius: 1, height: 3, cell_size: 1.5": (2, 5),
    # A single layer, or cell, holds an unknown twice.
    "shape: box, size: [2, 1, 2], periodic: [y, z], divisions: [2, 1, 1]": range(
        1, HIGHEST_ORDER + 1
    ),
}


def stiffness(elements, threads=1):
    space = spaces.HexahedralSpace(elements.mesh, elements.order, elements.dofs, threads)
    return space.stiffness, space.single_stiffness


def is_extruded(matrix):
    return matrix.context.c_name == "Extrusion"


@pytest.mark.parametrize("build", native.usable_builds())
@pytest.mark.parametrize("shape", SHAPES)
def test_both_kernels_agree(shape, build, monkeypatch):
    monkeypatch.setattr(native, "kernels", native.load(build))
    first = elements_of(shape, {"space.order": 3, "space.method": "elements"})
    for order in SHAPES[shape]:
        elements = first.derived(None, order)
        vector = np.random.default_rng(order).random(elements.size)
        monkeypatch.setattr(extrusion, "_MOST_LANES_PER_LEVEL", 0)
        expected = stiffness(elements)[0] @ vector
        monkeypatch.setattr(extrusion, "_MOST_LANES_PER_LEVEL", np.inf)
        for matrix, tolerance in zip(stiffness(elements), (1e-11, 1e-5), strict=True):
            assert is_extruded(matrix)
            assert np.abs(matrix @ vector - expected).max() < tolerance * np.abs(expected).max()


def test_threads_change_no_digit(monkeypatch):
    monkeypatch.setattr(extrusion, "_MOST_LANES_PER_LEVEL", np.inf)
    elements = elements_of(
        "shape: cylinder, radius: 2, height: 8, cell_size: 1", {"space.order": 4}
    )
    vector = np.random.default_rng(0).random(elements.size)
    for one, two in zip(stiffness(elements), stiffness(elements, 2), strict=True):
        assert is_extruded(two) and two.pool.threads == 2
        assert np.array_equal(one @ vector, two @ vector)


def test_the_slightest_taper_is_no_extrusion():
    shape = "shape: disk, radius: 1, height: 5, top_scale: 1.000001, cell_size: 1"
    assert not any(map(is_extruded, stiffness(elements_of(shape, {"space.order": 3}))))
