"""The first grid of a run, and the refusal of what a spectral grid cannot do."""

from dataclasses import replace

import numpy as np

from polyscft_cli.arrays import Floats
from polyscft_cli.errors import InputError
from polyscft_cli.spaces import limits
from polyscft_cli.spaces.planner import afforded_size, has_fixed_cells
from polyscft_cli.spaces.request import Request
from polyscft_cli.spaces.spectral import resolution, walls
from polyscft_cli.spaces.spectral.box import SpectralBox
from polyscft_cli.spaces.spectral.crystal import CrystalBox
from polyscft_cli.spaces.spectral.grid import Grid
from polyscft_cli.spaces.spectral.resolution import CALIBRATION

_FIELD_ERROR = 2e-5
# The points that a field's jumps may add, as a factor and besides.
_FIELD_GROWTH, _FIELD_UNKNOWNS = 4, 100_000
_FINEST_FOR_FIELD = 0.01


def first_grid(request: Request) -> SpectralBox:
    _refuse_what_cannot_apply(request)
    container, needs = request.container, request.needs
    lengths = (
        np.array([*(container.size or ()), *filter(None, [container.height])]) * container.scale
    )
    limits.check_extent(lengths.max())
    grid = replace(Grid.of(lengths, [1] * len(lengths), container.periodic), group=container.group)
    kind = CrystalBox if grid.group else SpectralBox
    box = kind(grid, walls.walls_of(grid, container), request.options.hardware)

    if request.divisions:
        # A rectangle with a height has no divisions along z.
        rest = resolution.counts_for(lengths, (lengths[:2] / request.divisions[:2]).max())
        counts = np.append(request.divisions, rest[len(request.divisions) :])
    elif request.cell_size:
        counts = resolution.counts_for(lengths, float(request.cell_size))
    else:
        # An adaptive run will find out whether its pattern needs more.
        slack = CALIBRATION.search_slack if request.is_adaptive else 1
        # More points for layers or cylinders cost next to nothing, and save the refining.
        slack = 0.8 if grid.group and grid.group.dimension < 3 else slack
        spacing = slack * CALIBRATION.cell_size(0, needs.segregation)
        counts = resolution.counts_for(
            lengths, afforded_size(spacing, lengths.prod(), len(lengths))
        )

    def finer(box: SpectralBox, slack: float) -> SpectralBox | None:
        wanted = resolution.counts_for(lengths, slack * box.wall_spacings(needs))
        counts = np.maximum(box.grid.counts, wanted)
        return _checked(box, counts, request) if (counts > box.grid.counts).any() else None

    remedy = "Or use space.method: elements, whose cells are small only at the wall."
    box = CALIBRATION.graded_at_walls(request, _checked(box, counts, request), finer, remedy)
    if has_fixed_cells(request):
        return box
    counts = np.array(_with_field(box, request).grid.counts)
    counts = resolution.symmetric(grid, counts)
    return box if (counts == box.grid.counts).all() else _checked(box, counts, request)


def _checked(box: SpectralBox, counts: Floats, request: Request) -> SpectralBox:
    extent = float(box.grid.lengths.max())
    limits.check_size(request, float(np.prod(counts, dtype=float)), 0, extent)
    if counts.max() > resolution.MOST_POINTS_PER_SIDE:
        raise InputError(
            f"a side needs {counts.max():.0f} points, "
            f"but a spectral grid has at most {resolution.MOST_POINTS_PER_SIDE}",
            "Use space.method: elements, or fewer points.",
            key="domain.divisions" if request.divisions else "domain.size",
        )
    box = box.with_grid(box.grid.with_counts(counts))
    limits.check_size(request, box.grid.size, box.memory(request.needs), extent)
    return box


def _with_field(box: SpectralBox, request: Request) -> SpectralBox:
    """With more points along the axes on which a field jumps or varies fast, as far as is cheap."""
    most = _FIELD_GROWTH * box.size + _FIELD_UNKNOWNS
    finest = resolution.counts_for(box.grid.lengths, _FINEST_FOR_FIELD)
    finest = np.minimum(finest, resolution.MOST_POINTS_PER_SIDE)
    while (errors := box.field_errors(request.needs)).sum() > _FIELD_ERROR:
        # The error of a jump falls as the cube of the spacing.
        factors = np.cbrt(errors / errors.max()) * np.clip(
            1.05 * np.cbrt(errors.sum() / _FIELD_ERROR), 1.1, 2
        )
        factors = np.maximum(factors, 1)
        factors **= min(1, np.log(most / box.size) / np.log(factors.prod()))
        counts = np.maximum(box.grid.counts, np.minimum(np.ceil(factors * box.grid.counts), finest))
        finer = box.with_grid(box.grid.with_counts(counts))
        if finer.size == box.size or finer.size >= most:
            return _checked(box, counts, request)
        box = finer
    return box


def _refuse_what_cannot_apply(request: Request) -> None:
    container, options = request.container, request.options
    elements = "Remove this key, or use space.method: elements."
    if container.shape not in ("rectangle", "box"):
        subject = f"the shape {container.shape}" if container.shape else "a mesh from a file"
        cause = f"spectral applies only to a rectangle or a box, not to {subject}"
        raise InputError(cause, "Remove this key.", key="space.method")
    given = {
        "domain.axisymmetric": container.axisymmetric,
        "domain.top_scale": container.top_scale not in (None, 1),
        "domain.cells": request.cells,
        "space.order": request.order,
        "space.stabilization": options.stabilization == "paper",
        "space.field_form": options.field_form == "paper",
        **dict.fromkeys(request.marking_keys, True),
    }
    for key in filter(given.get, given):
        raise InputError("does not apply to a spectral grid", elements, key=key)
