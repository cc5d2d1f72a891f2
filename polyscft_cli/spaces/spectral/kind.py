"""Spectral grids as a `kinds.SpaceKind`."""

from polyscft_cli.arrays import Record
from polyscft_cli.geometry.crystals.space_groups import SpaceGroup
from polyscft_cli.spaces.refinable import Refinable
from polyscft_cli.spaces.request import Options, Request


def suits(request: Request, source: Record | None) -> bool:
    is_box = request.container.shape == "box" and request.container.top_scale in (None, 1)
    return request.method == "spectral" or (is_box and request.method is None)


def first_basis(request: Request, source: Record | None) -> tuple[Refinable, list[str]]:
    from polyscft_cli.spaces.spectral.first_grid import first_grid

    return first_grid(request), []


def from_record(record: Record, options: Options) -> Refinable:
    from polyscft_cli.spaces.spectral.box import SpectralBox
    from polyscft_cli.spaces.spectral.crystal import CrystalBox
    from polyscft_cli.spaces.spectral.grid import Grid

    mesh = record["mesh"]
    grid = Grid.of(mesh["size"], mesh["grid"], mesh["periodic"].tolist())
    if group := record.get("space_group"):
        grid = Grid(grid.axes, SpaceGroup(group["symbol"], int(group["dimension"])))
    return (CrystalBox if group else SpectralBox)(grid, mesh["walls"], options.hardware)
