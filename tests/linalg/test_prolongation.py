"""The interpolation between orders of hexahedra, against its matrix."""

import numpy as np
import pytest

from polyscft_cli.linalg.prolongation import Prolongation
from polyscft_cli.linalg.thread_pool import ThreadPool
from polyscft_cli.meshes.solid.numbering import by_first_use


@pytest.mark.parametrize(("nodes", "low_nodes"), [(2, 2), (4, 2), (5, 3), (8, 3)])
def test_it_takes_each_unknown_from_its_first_cell_and_has_its_transpose(nodes, low_nodes):
    random, count = np.random.default_rng(0), nodes**3
    dofs = by_first_use(random.integers(3 * count, size=(5, count)))
    low_dofs = np.arange(5 * low_nodes**3).reshape(5, -1)
    line = random.normal(size=(nodes, low_nodes))
    nodal = np.kron(np.eye(5), np.kron(line, np.kron(line, line)))
    matrix = nodal[np.unique(dofs, return_index=True)[1]]
    prolongation = Prolongation(dofs, low_dofs, line, ThreadPool(1))
    fine, low = map(random.standard_normal, matrix.shape)
    assert np.allclose(prolongation.restricted(fine), fine @ matrix, rtol=0, atol=1e-11)
    expected = fine + matrix @ low
    prolongation.add(low, to=fine)
    assert np.allclose(fine, expected, rtol=0, atol=1e-12)
