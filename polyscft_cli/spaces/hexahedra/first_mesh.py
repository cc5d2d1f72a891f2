"""The first hexahedra of a run, and the order that goes with them."""

import numpy as np

from polyscft_cli.arrays import Floats, Record
from polyscft_cli.errors import InputError, Length, Message
from polyscft_cli.meshes.plane.halfedges.measures import cell_sizes, transformed
from polyscft_cli.meshes.plane.records import mesh_from_record
from polyscft_cli.meshes.solid.hexahedra.blocks import ENDS
from polyscft_cli.meshes.solid.hexahedra.mapping import edge_lengths
from polyscft_cli.meshes.solid.hexahedra.shapes import MeshPlan, plan_shape
from polyscft_cli.meshes.solid.hexahedra.sheets import Sheets
from polyscft_cli.meshes.solid.mesh import SolidMesh, joined_cells
from polyscft_cli.meshes.solid.patches import Patches
from polyscft_cli.meshes.solid.reference import HEXAHEDRON
from polyscft_cli.spaces import limits
from polyscft_cli.spaces.hexahedra import grading, resolution
from polyscft_cli.spaces.hexahedra.elements import HexahedralElements
from polyscft_cli.spaces.hexahedra.resolution import CALIBRATION
from polyscft_cli.spaces.planner import given_size, has_fixed_cells
from polyscft_cli.spaces.request import Request

# A space this small costs next to nothing, so a small domain gets finer cells than it must have.
_FREE_UNKNOWNS = 6000


def hexahedra_of_shape(
    request: Request, plane: Record | None
) -> tuple[HexahedralElements, list[str]]:
    """Of a built-in shape, or of the `plane` mesh of a file with a height."""
    container, segregation = request.container, request.needs.segregation
    section = transformed(mesh_from_record(plane), (container.scale,) * 2) if plane else None

    keeps_cells = request.cell_size == "keep"

    def planned(size: float) -> MeshPlan:
        return plan_shape(container, size, request.divisions or (), section, keeps_cells)

    def cost(order: int) -> float:
        plan = planned(CALIBRATION.cell_size(order, segregation))
        return resolution.cost(plan.cells, order, plan.thinnest)

    size = given_size(request, float(cell_sizes(section).max()) if section else None)
    order = CALIBRATION.first_order(request, size, cost)
    if not size:
        size = CALIBRATION.cell_size(order, segregation)
        if planned(0.8 * size).cells * order**3 < _FREE_UNKNOWNS:
            size *= 0.8
    plan = planned(size)
    limits.check_extent(plan.extent)
    check_fit(request, plan.cells, order, plan.thinnest, plan.extent)
    blocks = plan.build()
    cells = joined_cells(HEXAHEDRON, blocks.nodes.reshape(len(blocks.nodes), -1, 3))
    walls = {name: Patches.whole(HEXAHEDRON, faces) for name, faces in blocks.walls.items()}
    notes = [
        f"The wall {name} of the plane mesh is now side_{name}, since an end has its name."
        for name in ENDS
        if section and name in section.walls
    ]
    return _finished(request, SolidMesh(cells, walls).as_in(container), order), notes


def hexahedra_of_file(
    request: Request, mesh: SolidMesh, slack: float = 1
) -> tuple[HexahedralElements, list[str]]:
    """`mesh` is in Rg, and has its walls. Cells that are `slack` times too large are divided."""
    segregation, sheets, lengths = request.needs.segregation, Sheets(mesh), edge_lengths(mesh.cells)
    longest = sheets.greatest(lengths)

    def divisions(size: float) -> Floats:
        return np.ceil(longest / size - 1e-6).clip(1)

    def largest(order: int) -> float:
        # The lowest order integrates skewed cells too poorly to be given any slack.
        own = slack if order > CALIBRATION.default_orders[0] else 1
        return own * CALIBRATION.cell_size(order, segregation)

    def cost(order: int) -> float:
        counts = divisions(largest(order))
        return resolution.cost(counts.prod(axis=1).sum(), order, (lengths / counts).min())

    given = given_size(request, lengths.max())
    order = CALIBRATION.first_order(request, given and min(given, lengths.max()), cost)
    size = given or largest(order)
    counts = divisions(size)
    notes: list[str] = []
    total = counts.prod(axis=1).sum()
    check_fit(request, total, order, (lengths / counts).min(), mesh.extent)
    if total > len(mesh.cells):
        note = "Cells larger than {} were split: {} became {:.0f}."
        notes.append(Message(note, Length(size), len(mesh.cells), total))
        mesh = mesh.children(sheets.divided(counts.astype(np.int64)))
    return _finished(request, mesh, order), notes


def _finished(request: Request, mesh: SolidMesh, order: int) -> HexahedralElements:
    """Graded, unless the user has chosen the cells."""

    def finer(mesh: SolidMesh, slack: float) -> SolidMesh | None:
        if (depths := grading.depths_at_walls(mesh, order, request.needs, slack)).min() == 1:
            return None
        nesting = Sheets(mesh).cut(depths)
        thinnest = (edge_lengths(mesh.cells)[nesting.parents] * nesting.maps.sum(axis=1)).min()
        check_fit(request, len(nesting.parents), order, thinnest, mesh.extent)
        return mesh.children(nesting)

    mesh = CALIBRATION.graded_at_walls(request, mesh, finer)
    if not has_fixed_cells(request):
        depths = grading.depths_at_edges(mesh, order, request.needs)
        mesh = mesh.children(Sheets(mesh).cut(depths)) if depths.min() < 1 else mesh
    elements = HexahedralElements(mesh, order, request.options)
    limits.check_size(request, elements.size, elements.memory(request.needs), mesh.extent)
    return elements


def check_fit(request: Request, cells: float, order: int, thinnest: float, extent: float) -> None:
    """Refuse too many, or too thin ones."""
    memory = resolution.expected_memory(request.needs, min(cells, 1e18), order, thinnest)
    limits.check_size(request, cells * order**3, memory, extent)
    if thinnest < (least := resolution.thinnest_cell(order)):
        raise InputError(
            Message(
                "a cell would be {} thin, but order {} needs {} or more",
                Length(thinnest, 2),
                order,
                Length(least, 2),
            ),
            "Thicken the container's thinnest part, or lower space.order. A very thin film is "
            "better solved as a plane domain.",
            key="domain",
        )
