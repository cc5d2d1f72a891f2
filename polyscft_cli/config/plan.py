"""A configuration as the plan of a run, and a stored result as the start of one."""

from contextlib import AbstractContextManager
from functools import cached_property
from typing import Any

from polyscft_cli.config.conversion import spec_of
from polyscft_cli.config.doubts import held_period
from polyscft_cli.config.editing.building import varied
from polyscft_cli.config.editing.series import continuation_stages
from polyscft_cli.config.idle_keys import idle_warnings
from polyscft_cli.config.loading import changed_limits, config_from_dict, config_to_dict
from polyscft_cli.config.physical import physical
from polyscft_cli.config.schema.config import Config
from polyscft_cli.model.starts.initial import EarlierState
from polyscft_cli.results.result import RunResult
from polyscft_cli.results.summary import Summary
from polyscft_cli.results.warnings import Doubt
from polyscft_cli.run.plan import Numbers, Plan


class ConfigPlan(Plan):
    """Its numbers are the values of dotted keys, and it speaks in the configuration's units."""

    def __init__(self, config: Config) -> None:
        stages = continuation_stages(config)
        super().__init__(lambda values: spec_of(self._with(values)), [own for own, _ in stages])
        self.config, self.stage_configs = config, [stage for _, stage in stages]
        self._warnings: dict[int, list[Doubt]] = {}

    @cached_property
    def _record(self) -> dict[str, Any]:
        return config_to_dict(self.config)

    def _with(self, values: Numbers) -> Config:
        if values in self.stages:
            return self.stage_configs[self.stages.index(values)]
        return varied(self.config, values)

    def _at(self, parameter: float) -> Config:
        return self._with(self.values(parameter) or {})

    def record(self) -> dict[str, Any]:
        return self._record

    def changes_since(self, record: dict[str, Any]) -> list[str]:
        if record == self._record:
            return []
        return changed_limits(config_from_dict(record), self.config)

    def input_warnings(self, dimension: int) -> list[Doubt]:
        if dimension not in self._warnings:
            idle = idle_warnings(self.config, self.stage_configs, dimension)
            self._warnings[dimension] = idle + held_period(self.stage_configs)
        return self._warnings[dimension]

    def worded(self, message: str, parameter: float = 0) -> str:
        return self._at(parameter).unit.in_message(message)

    def wording_refusals(self, parameter: float = 0) -> AbstractContextManager[None]:
        return self._at(parameter).unit.in_refusals()

    def additions(self, physics: Summary, parameter: float) -> Summary:
        config = self._at(parameter)
        added: Summary = {"physical": physical(config, physics)} if config.units else {}
        return added | {"derived": config.derived.report()} if config.derived else added


def earlier_state(result: RunResult) -> EarlierState:
    """That of its last stage."""
    last, config = result.last, config_from_dict(result.config)
    values = last.summary.get("parameters")
    spec = spec_of(varied(config, values) if values else config)
    fields = last.unknowns(last.fields[name] for name in spec.mixture.monomers)
    return EarlierState(spec, last.discretization, fields)
