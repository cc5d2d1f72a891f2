"""A basis that can judge its own resolution, and make richer and coarser copies of itself."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import ClassVar, Self

from polyscft_cli.arrays import Bools, Floats
from polyscft_cli.errors import Length, Message
from polyscft_cli.frozen import frozen
from polyscft_cli.spaces.basis import Basis
from polyscft_cli.spaces.planner import Calibration
from polyscft_cli.spaces.request import Needs, Refinement


@frozen(eq=False)
class ConvergenceSeries:
    """Discretisations of one container, between which `transfer_from` is a projection."""

    reference: "Refinable"
    """Far finer than the run's own."""
    runner_up: "Refinable"
    """A little coarser than the reference, to show how good that is."""
    rows: Mapping[str, list["Refinable"]]
    """By the name of a method, ever finer ones."""
    caption: str
    """How the rows were made."""


class Refinable(Basis):
    """What a run needs of a basis, beyond what its model and its result do.

    A kind gives its `calibration` and the abstract methods. The rules are the same for all.
    """

    calibration: ClassVar[Calibration]
    order: int

    @property
    def largest_cell(self) -> float:
        """As `calibration` measures cells."""
        return float(self.cell_sizes.max())

    @property
    def typical_cell(self) -> float:
        """The size of equal cells that would find a pattern as well."""
        return self.largest_cell

    @abstractmethod
    def memory(self, needs: Needs) -> int:
        """The expected peak of a run, in bytes."""

    def coarseness(self, needs: Needs) -> str:
        """Why it is too coarse for the melt, judged before solving; empty if it is not."""
        wanted = self.calibration.cell_size(self.order, needs.segregation)
        if self.largest_cell <= self.calibration.coarse_slack * wanted and self.order != 1:
            return ""
        return Message(
            "Cells of up to {} are too coarse for this chi_n{}, which needs {} or less.",
            Length(self.largest_cell),
            f" at order {self.order}" if self.order else "",
            Length(wanted, 2),
        )

    @abstractmethod
    def too_large_at_walls(self, needs: Needs, slack: float) -> Bools:
        """The cells that are `slack` times too large for the range of a wall's field."""

    def misses_walls(self, needs: Needs) -> bool:
        """Whether a wall's field is so thin that even the error estimate may not see it."""
        return bool(self.too_large_at_walls(needs, self.calibration.blind_slack).any())

    @abstractmethod
    def field_error(self, needs: Needs) -> float:
        """About the most by which F errs for want of thin features: the jumps and peaks of the
        applied fields, and the delta function of the pressure at grafts.
        """

    def coarser(self, needs: Needs, is_reused: bool = False) -> Self | None:
        """A cheaper one on which to find the pattern, if there is one and it is worth while."""
        table, orders = self.calibration, range(2, self.order + 1)
        if not table.is_worth_a_search(self.size, is_reused) or self.order <= 2:
            return None
        order = table.lowest_order(orders, self.typical_cell, needs.segregation, table.search_slack)
        return replace(self, order=order) if order < self.order else None  # type: ignore[call-arg]

    def one_order_lower(self) -> Self | None:
        """None for a grid, and below the order 2, which is the lowest that holds a pattern."""
        return replace(self, order=self.order - 1) if self.order > 2 else None  # type: ignore[call-arg]

    @abstractmethod
    def enriched(self, needs: Needs) -> Iterator[Self]:
        """Richer ones with which to estimate the error of this one, the best first."""

    @abstractmethod
    def error_shares(self, rich: Basis, difference: Floats) -> Floats:
        """How much of `difference`, functions on `rich`, lies in each part that can be refined."""

    @abstractmethod
    def steepness(self, function: Floats) -> Floats:
        """The norm of the function's gradient in each part that can be refined."""

    @abstractmethod
    def refinements(self, refinement: Refinement) -> Iterator[Self]:
        """Candidates for the next one of an adaptive run: the best first, and then smaller ones."""

    def refined(self, refinement: Refinement) -> Self | None:
        """The next one of an adaptive run, or None if no better one fits."""
        return next(filter(refinement.fits, self.refinements(refinement)), None)

    @abstractmethod
    def convergence_series(self) -> ConvergenceSeries: ...
