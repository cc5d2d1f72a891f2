"""A stored result as a state that can respond."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

from polyscft_cli.analysis.sampling import chosen_state
from polyscft_cli.arrays import Record
from polyscft_cli.config.conversion import spec_of
from polyscft_cli.config.editing.building import varied
from polyscft_cli.config.editing.numbers import KeyNumber
from polyscft_cli.config.loading import config_from_dict
from polyscft_cli.config.schema.config import Config
from polyscft_cli.errors import InputError
from polyscft_cli.frozen import frozen
from polyscft_cli.model.external import external_fields
from polyscft_cli.model.request import options_of
from polyscft_cli.results.result import RunResult, Solution
from polyscft_cli.run.response.linearization import Linearization
from polyscft_cli.run.response.variation import Variation
from polyscft_cli.spaces.kinds import with_group


@frozen(eq=False)
class StoredState:
    result: RunResult
    stage: int | None = None
    whole: bool = False
    """Whether a crystal gives up its group, and so can respond to any field."""
    drawings: Callable[[Config], Record] = lambda _: {}
    """Reads the files of a layout."""

    @cached_property
    def _stored(self) -> Solution:
        solution = chosen_state(self.result, self.stage)
        if (status := solution.summary.get("status")) != "converged":
            cause = f"has not converged (status: {status}), and only a solution has a response"
            raise InputError(cause, "Resume the run, or name a stage that has converged.")
        return solution

    @cached_property
    def config(self) -> Config:
        """That of the stage, with no series."""
        values = self._stored.summary.get("parameters") or {}
        return varied(config_from_dict(self.result.config), values)

    @cached_property
    def solution(self) -> Solution:
        """On the discretisation of the `linearization`."""
        stored, spec = self._stored, spec_of(self.config)
        has_group = stored.summary.get("symmetry_kept") and not self.whole
        group = spec.container.group if has_group else None
        return replace(
            stored, discretization=with_group(stored.discretization, group, options_of(spec))
        )

    @cached_property
    def linearization(self) -> Linearization:
        spec, solution = spec_of(self.config), self.solution
        fields = solution.unknowns(solution.fields[name] for name in spec.mixture.monomers)
        own = fields - external_fields(spec, solution.discretization)
        return Linearization.of(
            spec, solution.discretization, own, lambda: self.drawings(self.config)
        )

    def variation(self, number: KeyNumber) -> Variation:
        """By one of the `numbers_of` the `config`."""
        state, is_rough = self.linearization, self._is_rough(number)
        try:
            with self.config.unit.in_refusals():
                return state.variation(lambda at: spec_of(number.at(at)), number.value, is_rough)
        except InputError as error:
            error.key = error.key or number.key.name
            raise

    def dilation(self, number: KeyNumber, step: float) -> float:
        """d ln Rg / dp, over the `step` of its variation."""
        if not self.config.units:
            return 0.0
        shares = (0.5, -0.5) if self._is_rough(number) else (1, 0)
        high, low = (number.at(number.value + share * step).unit.rg for share in shares)
        return math.log(high / low) / step

    def _is_rough(self, number: KeyNumber) -> bool:
        """A measured period is matched by solving the bulk phase, which the melt's keys change."""
        is_matched = bool(self.config.materials and self.config.materials.period)
        return is_matched and number.key.place[0] in ("materials", "mixture", "constants")
