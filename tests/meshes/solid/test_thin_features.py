"""A stripe and a brush on curved cells, against their values in the plane."""

import numpy as np
import pytest

from polyscft_cli.config.conversion import spec_of
from polyscft_cli.model.external import external_fields
from tests.meshes.solid.tetrahedral_files import write_box
from tests.run.melts.test_brushes import SLIT
from tests.run.runs import config_of, first_discretization, solve
from tests.run.test_rough_fields import CHANNEL, STRIPE, STRIPE_ENERGY


def box(kind, length, folder):
    size = [length, 0.5, 0.5]
    if kind == "hexahedra":
        return {"domain": {"shape": "box", "size": size}, "space.method": "elements"}
    return {"domain": {"mesh": write_box(folder / "box.msh", size, (length, 1, 1))}}


@pytest.mark.parametrize("kind", ["hexahedra", pytest.param("tetrahedra", marks=pytest.mark.slow)])
def test_a_thin_oblique_sheet_has_its_moments(kind, tmp_path):
    sheet = {"external.A": "1000 * (abs(x - y - 0.3) < 0.0005)", "space.order": 3}
    config = config_of(CHANNEL, box(kind, 1, tmp_path) | sheet)
    elements = first_discretization(config)
    loads = elements.space.mass @ external_fields(spec_of(config), elements)[0]
    moments = [loads.sum(), np.vdot(loads, elements.points[:, 1] ** 2)]
    assert moments == pytest.approx([1 / 4, 1 / 48], rel=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["hexahedra", "tetrahedra"])
def test_the_estimate_sees_a_stripe(kind, tmp_path):
    summary = solve(CHANNEL, box(kind, 4, tmp_path) | STRIPE).summary
    assert 1 / 3 < summary["error_estimate"] / abs(summary["free_energy"] - STRIPE_ENERGY) < 3


@pytest.mark.slow
def test_a_brush_on_tetrahedra(tmp_path):
    summary = solve(SLIT, box("tetrahedra", 2, tmp_path)).summary
    error = abs(summary["free_energy"] - 0.4871518)
    assert error < 1e-4
    assert 1 / 3 < summary["error_estimate"] / error < 3
