"""A spectral grid as a `Refinable`, whose file documents the methods. It refines by axes."""

from collections.abc import Iterator
from typing import Self

import numpy as np

from polyscft_cli.arrays import Bools, Floats
from polyscft_cli.frozen import frozen
from polyscft_cli.spaces.basis import Basis
from polyscft_cli.spaces.refinable import ConvergenceSeries, Refinable
from polyscft_cli.spaces.request import Needs, Refinement
from polyscft_cli.spaces.spectral import resolution
from polyscft_cli.spaces.spectral.basis import SpectralBasis
from polyscft_cli.spaces.spectral.quadrature import PanelRule


@frozen(eq=False)
class SpectralBox(SpectralBasis, Refinable):
    calibration = resolution.CALIBRATION
    order = 0

    def memory(self, needs: Needs) -> int:
        return resolution.expected_memory(self.grid, needs)

    def wall_spacings(self, needs: Needs) -> Floats:
        return resolution.wall_spacings(
            self.grid, needs.wall_ranges, {**self.pieces, "all": self.region.solid}
        )

    def too_large_at_walls(self, needs: Needs, slack: float) -> Bools:
        return self.grid.spacings > slack * self.wall_spacings(needs)

    def field_errors(self, needs: Needs) -> Floats:
        """`field_error`, by axis."""
        if needs.applied_field is None:
            return np.zeros(self.dimension)
        samples = self._samples(needs.applied_field(self.region))
        return resolution.field_errors(self.grid, PanelRule(self.grid).remainders(*samples))

    def field_error(self, needs: Needs) -> float:
        return float(self.field_errors(needs).sum())

    def coarser(self, needs: Needs, is_reused: bool = False) -> Self | None:
        table, grid = self.calibration, self.grid
        wanted = np.minimum(table.cell_size(0, needs.segregation), 2 * self.wall_spacings(needs))
        counts = resolution.counts_for(grid.lengths, table.search_slack * wanted)
        grid = grid.with_counts(np.minimum(resolution.symmetric(grid, counts), grid.counts))
        is_large = table.is_worth_a_search(self.size, is_reused)
        return self.with_grid(grid) if is_large and self.grid.size >= 1.5 * grid.size else None

    def enriched(self, needs: Needs) -> Iterator[Self]:
        yield self.with_grid(resolution.enriched(self.grid, needs.segregation))

    def error_shares(self, rich: Basis, difference: Floats) -> Floats:
        """⟨|∂ difference|²⟩ along each axis, in the modes that only `rich` has there."""
        assert isinstance(rich, SpectralBox)
        parts = zip(
            rich.grid.slope_spectra(rich.to_stored(difference)), self.grid.counts, strict=True
        )
        return np.array([spectrum[count:].sum() for spectrum, count in parts]) + 1e-300

    def steepness(self, function: Floats) -> Floats:
        return np.sqrt(
            [spectrum.sum() for spectrum in self.grid.slope_spectra(self.to_stored(function))]
        )

    def refinements(self, refinement: Refinement) -> Iterator[Self]:
        return map(self.with_grid, resolution.refinements(self.grid, refinement))

    def convergence_series(self) -> ConvergenceSeries:
        def scaled(factor: float) -> Refinable:
            counts = np.array(self.grid.counts)
            return self.with_grid(
                self.grid.with_counts(np.where(counts > 1, np.ceil(factor * counts), 1))
            )

        rows = {each.size: each for each in map(scaled, (0.5, 0.625, 0.75, 1, 1.25, 1.5))}
        caption = "The rows have 0.5 to 1.5 times the run's points along each side"
        return ConvergenceSeries(scaled(2), scaled(1.75), {"spectral": [*rows.values()]}, caption)
