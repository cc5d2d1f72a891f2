"""The solves of a design, each compared with the targets, and their derivatives."""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from polyscft_cli.analysis.response.functionals import Measured
from polyscft_cli.analysis.scattering.measured import read_curve
from polyscft_cli.arrays import Floats, Record
from polyscft_cli.config.loading import config_to_dict
from polyscft_cli.config.schema.config import Config
from polyscft_cli.config.schema.design import OF_AN_OUTLINE
from polyscft_cli.errors import InputError
from polyscft_cli.frozen import frozen
from polyscft_cli.jobs.inputs import memory_path
from polyscft_cli.jobs.observers import Observer
from polyscft_cli.jobs.signals import Interrupted
from polyscft_cli.results.result import Solution
from polyscft_cli.studies.design.curves import WantedCurve
from polyscft_cli.studies.design.solves import Probe, RoughSolve, SlopeTask
from polyscft_cli.studies.design.targets import Comparison, Report, Targets
from polyscft_cli.studies.design.templates import Template, Templates
from polyscft_cli.studies.directory import STARTS
from polyscft_cli.studies.members import Member
from polyscft_cli.studies.study import Study
from polyscft_cli.studies.table import Row
from polyscft_cli.studies.workers.tasks import TaskOutcome

_TOLERANCE = 0.01
"""The default, in Rg."""
_DIFFERENCE = 0.04
"""The length of the step for a derivative by two solves."""


class SolveFailed(RuntimeError):
    """One without which the design cannot go on."""


@frozen(eq=False)
class DesignTrial:
    template: Template
    record: Record
    """Its result. Empty if it failed."""
    report: Report | None
    comparison: Comparison | None
    """None unless it converged."""
    member: Member | None = None
    """The run, if it was one from the template's own start."""

    @property
    def faults(self) -> float:
        return self.comparison.faults if self.comparison else np.inf

    @property
    def ratio(self) -> float:
        return self.comparison.ratio if self.comparison else np.inf

    @property
    def rank(self) -> tuple[float, float]:
        """The right domains come first, and then the sum of the squared misses."""
        residuals = self.comparison.residuals if self.comparison else np.zeros(0)
        return self.faults, float(residuals @ residuals)


def targets_of(config: Config) -> tuple[Targets, Probe]:
    """Reads the files of measured curves."""
    design, curves, probes = config.design, {}, {}
    assert design
    for index, target in enumerate(design.targets):
        if target.scattering:
            data = read_curve(Path(target.scattering), config.unit, target.data_unit)
            q, intensity = data.q[data.q > 0], data.intensity[data.q > 0]
            curves[index] = WantedCurve(q, intensity, f"design.targets.{index}.scattering")
            probes[str(index)] = target.contrast or None, target.along, 1.3 * float(q[-1])
    are_all = bool(design.outline) and all(t.centre or t.count is None for t in design.targets)
    are_all &= any(target.centre for target in design.targets)
    tolerance = design.tolerance or _TOLERANCE * config.unit.rg
    targets = Targets(design.targets, tolerance, curves, are_all, not design.tolerance)
    return targets, Probe(design.monomer, probes)


class Trials:
    """`work` is the point of the study whose directory holds their files."""

    def __init__(self, templates: Templates, work: Member, study: Study, display: Observer) -> None:
        self._display = display
        self._templates, self._work, self._study = templates, work, study
        self.targets, self._probe = targets_of(work.config)
        self.rows: list[Row] = []
        """One for each solve so far."""
        self.evaluations = 0

    @property
    def has_solves_left(self) -> bool:
        return len(self.rows) + 1 < self._templates.design.max_solves

    def _file(self, kind: str, *question: Any) -> Path | None:
        digest = hashlib.sha256(json.dumps(question, default=vars).encode()).hexdigest()[:12]
        place = self._work.directory
        return place and place.absolute() / STARTS / f"{kind}-{digest}.h5"

    def rough(
        self,
        template: Template,
        earlier: DesignTrial | None = None,
        is_optional: bool = False,
        kind: str = "rough",
    ) -> DesignTrial:
        """From the fields of an `earlier` trial, or else from the template's own start."""
        config = config_to_dict(self._templates.config(template))
        start = earlier.record if earlier and earlier.comparison else None
        file = self._file("solve", config, start and memory_path(start), self._probe)
        hardware = self._study.controls.hardware
        task = RoughSolve(file, config, self._work.in_memory, start, self._probe, hardware)
        (record,) = self._study.records([task], lambda _: "")
        if not isinstance(record, TaskOutcome):
            return self._noted(kind, template, record, json.loads(record["report"]))
        if not (record.is_bad_input and (earlier or is_optional)):
            raise InputError(record.message) if record.is_bad_input else SolveFailed(record.message)
        return self._noted(kind, template, {}, None)

    def afresh(self, template: Template) -> DesignTrial:
        """A whole run, as `polyscft run` makes it of the template's file."""
        config, study, work = self._templates.config(template), self._study, self._work
        name = f"run-{sum(row['kind'] == 'final' for row in self.rows)}"
        member = Member(name, {}, config, work.directory and work.directory / name, work.in_memory)
        if left := study.unfinished([member]):
            study.run(left)
        if (status := study.summary(member)["status"]) in ("pending", "interrupted"):
            raise Interrupted
        if errors := study.errors():
            raise SolveFailed(errors[0].message)
        record = study.record(member)
        report = self._probe.report(Solution.from_record(record)) if status == "converged" else None
        return replace(self._noted("final", template, record, report), member=member)

    def starts_towards(self, template: Template, trial: DesignTrial) -> Iterator[Template]:
        """The template with starts that may lead to the trial's state, the plainest first."""
        yield template
        if not trial.report or self._templates.base.crystal:
            return
        domains = trial.report["domains"]
        if domains and not any(
            d["endless"] or {*d["touches"]} - {"floor", "ceiling"} for d in domains
        ):
            count = 2 if all(domain.get("open") for domain in domains) else 3
            spots = [[float(f"{x:.5g}") for x in domain["centre"][:count]] for domain in domains]
            yield replace(template, initial={"spots": spots})
        fields = {name: part for name, part in trial.record.items() if name != "report"}
        self._work = replace(
            self._work, in_memory={**self._work.in_memory, memory_path(fields): fields}
        )
        yield replace(template, initial={"from": memory_path(fields)})

    def _noted(
        self, kind: str, template: Template, record: Record, report: Report | None
    ) -> DesignTrial:
        comparison = report and self.targets.compared(report)
        summary = json.loads(record.get("summary", "{}"))
        self.evaluations += summary.get("evaluations", 0)
        miss, number = comparison and comparison.worst.size, len(self.rows) + 1
        row = {
            "solve": number,
            "kind": kind,
            "worst_miss": miss,
            "count": report and report["count"],
        }
        self.rows.append({**template.values, **row, "free_energy": summary.get("free_energy")})
        outcome = f"{report['count']} domain(s), worst miss {miss:.3g}" if report else "no solution"
        values = "".join(f"; {key} = {value:.6g}" for key, value in template.values.items())
        display = self._display
        display.note(f"Solve {number} ({kind}): {outcome}{values}")
        display.counted(
            "design", number, self._templates.design.max_solves, summary.get("free_energy")
        )
        return DesignTrial(template, record, report, comparison or None)

    def slopes(self, trial: DesignTrial, keys: list[str]) -> Floats:
        """The derivatives of its residuals by the entries of a step.

        They come from its linear response, or where that has none to give from further solves.
        """
        assert trial.comparison
        templates, misses, wall = self._templates, trial.comparison.smooth, trial.template.wall
        if all(miss.quantity in OF_AN_OUTLINE for miss in misses):
            assert trial.report
            rows, factors = [], []
            for miss in misses:
                endless = trial.report["domains"][miss.domain]["endless"]
                for axis, name in enumerate(trial.report["axis_names"][: len(miss.errors)]):
                    rows.append(Measured(miss.domain or 0, miss.quantity, axis))
                    is_held = miss.quantity != "centre" or name not in endless
                    factors.append(is_held * miss.scale / miss.tolerance)
            monomer = self._probe.monomer
            file = self._file(
                "slopes", trial.record["config"], memory_path(trial.record), monomer, rows, keys
            )
            task = SlopeTask(file, trial.record, monomer, rows, keys, wall, templates.wall_name)
            (record,) = self._study.records([task], lambda _: "")
            if isinstance(record, TaskOutcome):
                raise SolveFailed(record.message)
            self.evaluations += int(record["evaluations"])
            if "slopes" in record:
                strides = np.append(templates.strides(keys), np.ones(wall.count if wall else 0))
                return np.asarray(record["slopes"] * np.outer(factors, strides))
            self._display.note(f"There is no linear response: {record['reason']}")
        slopes = np.zeros(
            (len(trial.comparison.residuals), len(keys) + (wall.count if wall else 0))
        )
        for index in range(len(keys)):
            slopes[:, index] = self._difference(trial, keys, np.eye(slopes.shape[1])[index])
        return slopes

    def _difference(self, trial: DesignTrial, keys: list[str], direction: Floats) -> Floats:
        """On the side that stays within the bounds, and on which the state stays the same."""
        assert trial.comparison
        freedom = self._templates.freedom(trial.template, keys)
        for length in (_DIFFERENCE, -_DIFFERENCE):
            moved = self._templates.moved(trial.template, keys, length * direction)
            if moved and freedom.slack(length * direction).min() > -1e-3 and self.has_solves_left:
                other = self.rough(moved, trial, kind="difference").comparison
                if other and other.layout == trial.comparison.layout:
                    return (other.residuals - trial.comparison.residuals) / length
        return 0 * trial.comparison.residuals
