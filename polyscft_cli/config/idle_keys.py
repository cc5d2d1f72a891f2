"""Keys that were given a value which the run cannot use, since other keys rule it out."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from polyscft_cli.chemistry.mixture import Mixture
from polyscft_cli.config.editing.formulas import names_in
from polyscft_cli.config.editing.keys import Place, dotted
from polyscft_cli.config.schema.config import Config
from polyscft_cli.config.schema.section import Mark, Section, Slot, plain
from polyscft_cli.frozen import frozen
from polyscft_cli.results.warnings import Doubt, warning

_MOST_NAMED = 10


@frozen
class _Facts:
    """What the rules ask about one stage of a run."""

    config: Config
    melt: Mixture
    dimension: int
    names: set[str]
    """Those in all formulas of the file."""
    whole: Config
    """With its continuation and sweep."""

    @property
    def has_volume(self) -> bool:
        return self.dimension == 3 or self.config.domain.axisymmetric

    @property
    def may_draw_noise(self) -> bool:
        """A search starts its runs from files. A continuation leaves a uniform melt by noise."""
        initial, whole = self.config.initial, self.whole
        is_noisy = initial.pattern == "random" or self.config.iteration.check_stability
        return bool(is_noisy or initial.from_ or whole.search or whole.continuation)

    def is_in_chain(self, monomer: str) -> bool:
        blocks = (b for each in self.melt.species if not each.is_solvent for b in each.blocks)
        return any(self.melt.monomers[block.monomer] == monomer for block in blocks)


class _Rule(NamedTuple):
    keys: str
    """Separated by spaces. A star stands for any name or place in a list."""
    reason: str
    is_idle: Callable[..., object]
    """Of the `_Facts`, and of what the stars stand for."""


_RULES = (
    _Rule(
        "space.stabilization space.field_form",
        "it belongs to the virtual elements of plane domains",
        lambda s: s.dimension != 2,
    ),
    _Rule(
        "space.estimate_error",
        "adapt.tolerance needs the estimate",
        lambda s: s.config.adapt and s.config.adapt.tolerance,
    ),
    _Rule(
        "domain.cells",
        "in three dimensions the container decides the kind of cell",
        lambda s: s.dimension == 3,
    ),
    _Rule(
        "contour.steps",
        "contour.method is krylov, which takes no steps",
        lambda s: s.config.contour.method == "krylov",
    ),
    _Rule(
        "contour.sweeps",
        "only contour.method: sdc makes sweeps",
        lambda s: s.config.contour.method != "sdc",
    ),
    _Rule(
        "contour.lengths",
        "no chain has a dispersity",
        lambda s: not any(species.is_disperse for species in s.melt.species),
    ),
    _Rule(
        "iteration.step",
        "only iteration.method: euler takes steps of a fixed length",
        lambda s: s.config.iteration.method != "euler",
    ),
    _Rule(
        "initial.period initial.angle",
        "a random or uniform start has no lattice",
        lambda s: s.config.initial.pattern in ("random", "uniform"),
    ),
    _Rule(
        "initial.angle",
        "these layers look the same when they are turned about z",
        lambda s: (
            s.config.initial.pattern == "concentric"
            or (s.config.initial.pattern, s.config.initial.axis) == ("lamellar", "z")
        ),
    ),
    _Rule(
        "initial.axis",
        "z is normal to the mesh; the axis of a body of revolution is called y here",
        lambda s: (
            s.config.domain.axisymmetric
            and (s.config.initial.pattern, s.config.initial.axis) == ("concentric", "z")
        ),
    ),
    _Rule(
        "initial.phi initial.image initial.spots initial.period initial.angle initial.axis",
        "a melt of one monomer has no pattern to start from",
        lambda s: len(s.melt.monomers) == 1,
    ),
    _Rule(
        "initial.seed",
        "this start is not random; only a search or iteration.check_stability would use it",
        lambda s: not s.may_draw_noise,
    ),
    _Rule(
        "walls.*.range",
        "that wall has no field",
        lambda s, wall: not s.config.walls[wall].has_field,
    ),
    _Rule(
        "external.* walls.*.field.* walls.*.surface_energy.* mixture.chi_n.*",
        "the melt holds none of such a monomer",
        lambda s, *names: not set(names[-1].split("-")) <= set(s.melt.monomers),
    ),
    _Rule(
        "mixture.monomers.*.segment_length",
        "no chain holds that monomer",
        lambda s, monomer: not s.is_in_chain(monomer),
    ),
    _Rule(
        "materials.monomers.*",
        "no species holds that monomer",
        lambda s, monomer: monomer not in s.config.mixture.known_monomers,
    ),
    _Rule(
        "materials.reference_volume",
        "each χ has a reference volume of its own, as all from the table do",
        lambda s: len(s.config.materials.chi) == len(s.config.materials.reference_volumes),
    ),
    _Rule(
        "mixture.species.*.graft.density",
        "it is relative, and the same everywhere; the species' fraction sets the number of grafts",
        lambda s, index: (
            not (
                (graft := s.config.mixture.species[index].graft).density.variables
                or graft.chains_per_area
            )
        ),
    ),
    _Rule("units.depth", "this domain has a volume of its own", lambda s: s.has_volume),
    _Rule(
        "units.chain_volume",
        "a plane domain needs units.depth for its chains to be counted",
        lambda s: not (s.has_volume or s.config.units.depth),
    ),
    _Rule(
        "constants.*",
        "nothing uses it",
        # A start from a file may have replaced one that used it, as in a search.
        lambda s, name: name not in s.names and not s.config.initial.from_,
    ),
    _Rule(
        "search.precision",
        "without a sweep there are no transitions to locate",
        lambda s: not s.whole.sweep,
    ),
)


def idle_warnings(whole: Config, stages: Sequence[Config], dimension: int) -> list[Doubt]:
    """At most one. It names the keys that are not at their defaults, yet which no stage uses.

    `stages` are those of `whole`.
    """
    reasons: dict[Place, str] = {}
    used: set[Place] = set()
    in_formulas = names_in([*whole.formulas.values(), whole.sweep])
    for config in stages:
        stage = _Facts(config, config.chemistry(), dimension, in_formulas, whole)
        given, idle = set(), {}
        for rule in _RULES:
            for key in rule.keys.split():
                for place, names in _given(config, key.split("."), config.unit.rg):
                    given.add(place)
                    if rule.is_idle(stage, *names):
                        idle[place] = rule.reason
        used |= given - idle.keys()
        reasons = idle | reasons
    lines = [f"{dotted(p)} has no effect: {why}." for p, why in reasons.items() if p not in used]
    if len(lines) > _MOST_NAMED:
        lines[_MOST_NAMED:] = [f"Nor have {len(lines) - _MOST_NAMED} more keys."]
    return [warning("no_effect", " ".join(lines))] if lines else []


def _given(value: Any, parts: list[str], rg: float) -> Iterator[tuple[Place, Place]]:
    """The places that match these parts of a key, and what their stars stand for."""
    if not parts:
        yield (), ()
    elif parts[0] == "*":
        for name, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from (((name, *at), (name, *names)) for at, names in _given(item, parts[1:], rg))
    elif not _is_default(value, parts[0], rg):
        inner = _given(getattr(value, parts[0]), parts[1:], rg)
        yield from (((parts[0], *at), names) for at, names in inner)


def _is_default(section: Section, name: str, rg: float) -> bool:
    value, slot = getattr(section, name), Slot(type(section)).child(name)
    default = slot.default
    if Mark.LENGTH in slot.marks and isinstance(default, float):
        # A default length is in Rg, and has been through the user's unit.
        return math.isclose(value / rg, default)
    if value is default or isinstance(value, Section | dict):
        return value == default
    return plain(value) == plain(default)
