"""What a discretisation is told about a `Spec`."""

import math
from dataclasses import asdict
from functools import partial

from polyscft_cli.chemistry.dispersity import total_blocks
from polyscft_cli.machine import ONE_CORE, Hardware
from polyscft_cli.model.external import applied_field, has_pieces
from polyscft_cli.model.grafting import grafted_chains
from polyscft_cli.model.spec import Spec
from polyscft_cli.scft.segregation import segregation
from polyscft_cli.spaces.request import Needs, Options, Request


def needs_of(spec: Spec, least_segregation: float = 0) -> Needs:
    mixture = spec.mixture
    return Needs(
        max(segregation(mixture), least_segregation),
        {name: wall.range for name, wall in spec.walls.items() if wall.strengths},
        len(mixture.monomers),
        total_blocks(mixture),
        spec.space.estimate_error or spec.adapt is not None,
        grafts=grafted_chains(spec),
        segregation_key=spec.segregation_key,
        applied_field=partial(applied_field, spec) if has_pieces(spec) else None,
    )


def options_of(spec: Spec, hardware: Hardware = ONE_CORE) -> Options:
    return Options(spec.space.stabilization, spec.space.field_form, *hardware)


def _marking_keys(spec: Spec) -> tuple[str, ...]:
    given = asdict(spec.adapt) if spec.adapt else {}
    given["estimator"] = given.get("estimator") == "gradient"
    keys = ("estimator", "marking", "theta", "spread")
    return tuple(f"adapt.{key}" for key in keys if given.get(key))


def request_of(spec: Spec, hardware: Hardware = ONE_CORE, least_segregation: float = 0) -> Request:
    space = spec.space
    return Request(
        spec.container,
        needs_of(spec, least_segregation),
        options_of(spec, hardware),
        method=space.method or ("elements" if spec.grafts or spec.surface else None),
        order=space.order,
        cells=space.cells,
        cell_size=space.cell_size,
        divisions=space.divisions,
        is_adaptive=spec.adapt is not None,
        tolerance=spec.adapt.tolerance if spec.adapt else None,
        most_unknowns=spec.adapt.max_dofs if spec.adapt else math.inf,
        marking_keys=_marking_keys(spec),
    )
