"""The derivatives of F and of the domains by keys of the input, in the user's units."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from polyscft_cli.analysis.measure import MeasuredPattern
from polyscft_cli.analysis.response import derivatives, doubts
from polyscft_cli.analysis.response.chords import is_uneven
from polyscft_cli.analysis.response.functionals import Functionals
from polyscft_cli.analysis.response.stored import StoredState
from polyscft_cli.arrays import Floats
from polyscft_cli.config.editing.numbers import KeyNumber
from polyscft_cli.errors import InputError, Message
from polyscft_cli.run.response.free_wall import SurfaceResponse
from polyscft_cli.run.response.linearization import Linearization
from polyscft_cli.run.response.variation import Variation
from polyscft_cli.solvers.hessian import DIFFERENCE_ERROR
from polyscft_cli.solvers.response import NoResponse, SoftMode
from polyscft_cli.wording import shown, suggestion

QUANTITIES = "free_energy", "centre", "size", "diameter", "width"
_NEAR_FOLD = 0.01
"""As a share of a key's value."""


class Sensitivity:
    """`quantities` and `domains` choose what is differentiated. With none, all is."""

    def __init__(
        self,
        stored: StoredState,
        numbers: Sequence[KeyNumber],
        monomer: str | None = None,
        quantities: Sequence[str] = (),
        domains: Sequence[int] = (),
    ) -> None:
        if unknown := [name for name in quantities if name not in QUANTITIES]:
            cause = Message("--of: there is no quantity {}", shown(unknown[0]))
            raise InputError(cause, suggestion(str(unknown[0]), QUANTITIES, "quantities"))
        self.stored, self.numbers = stored, numbers
        self.pattern = MeasuredPattern.of(stored.solution, monomer)
        self._quantities, self._is_whole = quantities or QUANTITIES, not (quantities or domains)
        self._domains, self._has_domains = domains, set(self._quantities) != {"free_energy"}
        if domains and (beyond := set(domains) - set(range(count := len(self.pattern.order)))):
            remedy = f"It has {count}, which `polyscft measure` counts from 0."
            raise InputError(Message("--domain: there is no domain {}", min(beyond)), remedy)
        self.variations = [stored.variation(number) for number in numbers]
        self.state: Linearization = stored.linearization
        self._free_wall = self.state.model.spec.surface and SurfaceResponse(self.state)
        self._changes: dict[int, Floats | None] = {}
        self._refusals: dict[int, str] = {}
        self._unstable: float | None = None

    @cached_property
    def functionals(self) -> Functionals:
        every = Functionals.of(self.pattern)
        return every[
            [
                index
                for index, row in enumerate(every.rows)
                if row.quantity in self._quantities
                and row.domain in (self._domains or [row.domain])
            ]
        ]

    @cached_property
    def _uneven(self) -> list[int]:
        """The domains whose width has no derivative that can be trusted."""
        widths = (row for row in self.functionals.rows if row.quantity == "width")
        return [row.domain for row in widths if is_uneven(self.functionals.shape(row))]

    @cached_property
    def _loads(self) -> Floats:
        return np.array([self.state.load(each.direct, each.forces) for each in self.variations])

    def _is_pushed(self, key: int) -> bool:
        noise = DIFFERENCE_ERROR / abs(self.variations[key].step)
        if doubts.pushes_zero_mode(self.state, self._loads[key], noise):
            self._refusals[key] = "it breaks a symmetry, and pushes the pattern along a zero mode"
        return key in self._refusals

    def change(self, key: int) -> Floats | None:
        """The response to one of the `numbers`, if there is one."""
        if key not in self._changes:
            self._changes[key] = None
            try:
                if not self._is_pushed(key):
                    if self._free_wall:
                        self.variations[key] = self._free_wall.followed(self.variations[key])
                    self._changes[key] = self._solve(self.variations[key])
            except NoResponse as error:
                self._refusals[key] = doubts.refusal(error)
                self.state.response.forget()
        return self._changes[key]

    def _solve(self, variation: Variation) -> Floats:
        try:
            return np.asarray(derivatives.responses(self.state, [variation])[0])
        except SoftMode as error:
            self.state.response.forget()
            load = self.state.load(variation.direct, variation.forces)
            change = doubts.response_of_saddle(self.state, load, error)
            self._unstable = error.curvature
            return change

    @cached_property
    def _needs_changes(self) -> bool:
        """Sides that relax, a free surface, and F in an open system need each key's response."""
        spec = self.state.model.spec
        is_open = spec.mixture.is_open and "free_energy" in self._quantities
        is_moving = bool(spec.surface) and self._has_domains
        return is_open or is_moving or (self._is_whole and bool(spec.relax))

    @cached_property
    def _jacobian(self) -> Floats:
        """In Rg. A key with no response has NaN."""
        state, functionals, keys = self.state, self.functionals, range(len(self.numbers))
        total = np.full((len(functionals.rows), len(keys)), np.nan)
        if not functionals.rows:
            return total
        if not self._needs_changes and derivatives.solves(functionals) < len(keys):
            try:
                found = derivatives.jacobian(state, functionals, self.variations)
                return np.where(list(map(self._is_pushed, keys)), np.nan, found)
            except NoResponse:
                # A key may leave alone a mode that a measurement excites.
                state.response.forget()
        if known := [key for key in keys if self.change(key) is not None]:
            changes = np.array([self.change(key) for key in known])
            variations = [self.variations[key] for key in known]
            total[:, known] = derivatives.following(state, functionals, variations, changes)
        return total

    def dilation(self, key: int) -> float:
        """d ln Rg / dp, for a key that changes the size of the chains in the user's unit."""
        return self.stored.dilation(self.numbers[key], self.variations[key].step)

    def report(self) -> dict[str, Any]:
        """What `polyscft sensitivity --json` prints."""
        solution = self.stored.solution
        by_key = {each.key.name: self._by(key) for key, each in enumerate(self.numbers)}
        return {
            "status": "no_response" if self._refusals else "converged",
            "unit": solution.unit.name,
            "dimension": solution.discretization.region.coordinates.space_dimension,
            "monomer": self.pattern.monomer,
            "derivatives": by_key,
            "warnings": self._warnings(),
        }

    def _by(self, key: int) -> dict[str, Any]:
        variation, spec = self.variations[key], self.state.model.spec
        entry: dict[str, Any] = {"value": self.numbers[key].value, "free_energy": variation.energy}
        change = self.change(key) if self._needs_changes else None
        if spec.mixture.is_open:
            moved = self.variations[key]
            total = None if change is None else self.state.free_energy_change(moved, change)
            entry |= {"free_energy": total, "grand_potential": variation.energy}
        if spec.relax and self._is_whole:
            entry["sides"] = None if change is None else self._sides(key, change)
        return entry | {"domains": self._domains_by(key)} if self._has_domains else entry

    def _sides(self, key: int, change: Floats) -> list[float]:
        corners = self.state.model.discretization.region.cell.bounds
        moved = self.variations[key].velocity(corners) + self.state.velocity(change)(corners)
        moved += self.dilation(key) * corners
        return list((self.stored.solution.unit.rg * (moved[1] - moved[0])).tolist())

    def _domains_by(self, key: int) -> list[dict[str, Any]] | None:
        functionals, column = self.functionals, self._jacobian[:, key]
        if np.isnan(column).any():
            return None
        column = column + functionals.powers * functionals.values * self.dilation(key)
        column *= self.stored.solution.unit.rg**functionals.powers
        domains: list[dict[str, Any]] = [{} for _ in self.pattern.order]
        for row, value in zip(functionals.rows, (column + 0.0).tolist(), strict=True):
            if row.quantity == "centre":
                domains[row.domain].setdefault("centre", []).append(value)
            else:
                domains[row.domain][row.quantity] = value
        for domain in self._uneven:
            domains[domain]["width"] = None
        return domains

    def _warnings(self) -> list[str]:
        warnings = []
        for cause in dict.fromkeys(self._refusals.values()):
            names = [self.numbers[k].key.name for k, own in self._refusals.items() if own == cause]
            warnings.append(f"the pattern has no derivative by {', '.join(names)}: {cause}.")
        if self._unstable:
            warnings.append(
                f"the state is a saddle, with a curvature of {self._unstable:.2g}. These are the "
                "derivatives of that saddle, which a run that may leave it will not show."
            )
        if not (self._changes or "_jacobian" in vars(self)):
            return warnings
        if self._has_domains and self._uneven:
            warnings.append(
                f"the width of domain {', '.join(map(str, self._uneven))} is the median of an "
                "uneven thickness, and has no derivative. Use that of its size."
            )
        distances = doubts.distances_to_fold(self.state, self._loads)
        for key, (number, distance) in enumerate(zip(self.numbers, distances, strict=True)):
            if abs(distance) < _NEAR_FOLD * abs(number.value) and key not in self._refusals:
                warnings.append(
                    f"the state is near a fold: it ceases to exist when {number.key.name} has "
                    f"changed by about {distance:+.2g}, and the derivatives grow without bound."
                )
        if (count := len(self.state.response.zero_modes)) and "centre" in self._quantities:
            warnings.append(
                f"the pattern is free to shift or turn ({count} zero mode{'s' * (count > 1)}). "
                "It is held as a whole, so only the centres' motions relative to each other count."
            )
        return warnings
