"""The rules by which a melt's resolution is chosen before it is solved, for every kind of space.

A kind gives its numbers in a `Calibration`. Sizes are in Rg, and each kind measures its cells in
its own way. A grid has no order, which is written as 0, and its cells are its steps.
"""

import operator
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import TypeVar

import numpy as np

from polyscft_cli.arrays import Floats, Ints
from polyscft_cli.errors import InputError
from polyscft_cli.frozen import frozen
from polyscft_cli.spaces.request import Needs, Request

_Cells = TypeVar("_Cells")
# F feels little more than the integral of a wall's field. So a run that refines to a tolerance may
# start with cells this many times larger than would draw the field itself.
_ADAPTIVE_WALL_SLACK = 4
# By dimension, the unknowns of a space that costs next to nothing.
_FREE_UNKNOWNS = {1: 1000, 2: 1000, 3: 4000}


@frozen(kw_only=True)
class Calibration:
    """F errs by up to about 1e-4 on cells of the size

        h = size × relative_sizes[order] × (segregation + offset)^−exponent.

    A slack is the factor by which cells may be larger than they should be.
    """

    size: float
    offset: float = 0.0
    exponent: float = 0.63
    strong: float = np.inf
    """Beyond this segregation cells shrink by up to a fifth more, for the iteration's sake."""
    relative_sizes: Mapping[int, float]
    """Equally accurate ones, by order. Orders 1 and 2 would need millions of unknowns for that,
    so they settle for errors of about 1e-2 and 3e-4."""
    wall_size: float
    """In place of `size`, per range of a wall's field."""
    default_orders: Sequence[int] = (0,)
    """Those of which a run takes the cheapest."""
    orders_for_cells: Sequence[int] = (0,)
    """Those of which a run takes the lowest that suffices, if the user has fixed the cells."""
    coarse_slack: float
    """Beyond it, the user is warned."""
    search_slack: float
    """Within it, the pattern is still found."""
    blind_slack: float
    """Beyond it, a wall's field may be missed, even by the error estimate."""
    fewest_for_search: int
    """With fewer unknowns, a search on a coarser space saves nothing."""

    def is_worth_a_search(self, unknowns: int, is_reused: bool) -> bool:
        """A coarser space that serves many starts is built only once, and so pays sooner."""
        return unknowns * (2 if is_reused else 1) >= self.fewest_for_search

    def cell_size(self, order: int, segregation: float) -> float:
        sharpness = (segregation + self.offset) ** -self.exponent
        if segregation > self.strong:
            sharpness *= max((segregation / self.strong) ** -0.4, 0.8)
        return float(self.size * self.relative_sizes[order] * sharpness)

    def wall_cell_size(self, order: int, wall_range: float) -> float:
        return self.wall_size * self.relative_sizes[order] * wall_range

    def lowest_order(
        self, orders: Sequence[int], size: float, segregation: float, slack: float = 1
    ) -> int:
        """The first of `orders` at which cells of this size resolve the melt, or else the last."""
        enough = (order for order in orders if size <= slack * self.cell_size(order, segregation))
        return next(enough, orders[-1])

    def first_order(
        self,
        request: Request,
        fixed_size: float | None,
        cost: Callable[[int], float] = operator.neg,
    ) -> int:
        """The user's, or what the user's cells need, or else that whose own cells `cost` least.

        Without a `cost`, that is the highest of the default orders.
        """
        if request.order:
            return request.order
        if fixed_size:
            return self.lowest_order(self.orders_for_cells, fixed_size, request.needs.segregation)
        return min(self.default_orders, key=cost)

    def graded_at_walls(
        self,
        request: Request,
        cells: _Cells,
        finer: Callable[[_Cells, float], _Cells | None],
        other_remedy: str = "",
    ) -> _Cells:
        """Refined until the walls' fields are resolved. The user's own cells are left alone, unless
        an adaptive run would be blind on them.

        `finer(cells, slack)` splits those that are too large, and gives None if there are none.
        """
        if not has_fixed_cells(request):
            slack: float = _ADAPTIVE_WALL_SLACK if request.tolerance else 1
        elif request.is_adaptive:
            slack = self.blind_slack
        else:
            return cells
        try:
            while (split := finer(cells, slack)) is not None:
                cells = split
        except InputError as error:
            name = min((reach, name) for name, reach in request.needs.wall_ranges.items())[1]
            remedy = "Only the strength times the range matters for a thin field: widen it."
            key = f"walls.{name}.range"
            raise InputError(error.cause, f"{remedy} {other_remedy}".strip(), key=key) from error
        return cells


def has_fixed_cells(request: Request) -> bool:
    return bool(request.cell_size or request.divisions)


def given_size(request: Request, largest: float | None = None) -> float | None:
    """That of the largest cell, if the user has fixed it. `largest` is that of a file's cells."""
    if request.divisions:
        sides = zip(request.container.size or (), request.divisions, strict=False)
        return max(request.container.scale * side / count for side, count in sides)
    return largest if isinstance(request.cell_size, str) else request.cell_size


def afforded_size(size: float, unknowns: float, dimension: int) -> float:
    """A small domain gets finer cells than it must have. It has `unknowns` on cells of size 1."""
    free = (unknowns / _FREE_UNKNOWNS[dimension]) ** (1 / dimension)
    return float(np.clip(free, 0.6 * size, size))


def typical_size(sizes: Floats, volumes: Floats) -> float:
    """A mean in which large cells count for more, as they do in the error."""
    return float(np.average(sizes**8, weights=volumes) ** (1 / 8))


def graft_errors(
    needs: Needs,
    order: int,
    sizes: Floats,
    volume: float,
    walls: Collection[str],
    parts: Callable[[str], tuple[Ints, Floats]],
) -> Floats:
    """Each cell's error of F from the pressure's delta function at grafts, held as a polynomial.

    `parts` gives the cell and the area of each part of one of the `walls`.
    Fitted to brushes in slits, with deltas of weight 0.5 and 1 and orders from 3 to 8.
    Collocation at the wall has the delta function exactly.
    """
    errors = np.zeros(len(sizes))
    for name, chains in needs.grafts.items():
        # An unknown wall is refused later, under the key of its graft.
        if name == "all" or name in walls:
            cells, areas = parts(name)
            weight = float(chains * volume / (2 * areas.sum() or 1))
            per_area = 0.012 * weight**2.6 * sizes[cells] ** 3 / order
            np.add.at(errors, cells, per_area * areas / volume)
    return errors
