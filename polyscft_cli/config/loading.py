"""Reading, changing, comparing and storing configurations."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from copy import deepcopy
from functools import cache
from pathlib import Path
from typing import Any

import yaml

from polyscft_cli.config.doubts import refuse_doubtful
from polyscft_cli.config.editing.building import build
from polyscft_cli.config.editing.formulas import put
from polyscft_cli.config.editing.overrides import (
    Override,
    Overrides,
    apply,
    override,
    read_overrides,
)
from polyscft_cli.config.editing.series import check_series
from polyscft_cli.config.editing.tidying import Tidier
from polyscft_cli.config.schema.attachments import Attachment, attachments_in, with_texts
from polyscft_cli.config.schema.config import Config
from polyscft_cli.config.schema.section import Mark, Slot, plain, slots_of, values_of
from polyscft_cli.config.schema.spelling import fold, truth
from polyscft_cli.config.yaml.reader import parse_yaml
from polyscft_cli.config.yaml.text_file import clean_pasted, read_text
from polyscft_cli.errors import InputError, Message

# The entries of a stored configuration that let later changes act as if they had been typed.
DEFAULTED, FORMULAS = "defaulted", "formulas"
ATTACHMENTS = "attachments"
RELATIVE_PATHS = Message(
    "Paths are relative to the configuration file; with --set, to where you are."
)
_LONGEST_KEY = 400


Completion = Callable[[dict[str, Any]], None] | None
"""Fills in the tidy data that a command does not ask of the user."""


def load_config(path: str | Path, overrides: Overrides = (), complete: Completion = None) -> Config:
    """Read a YAML file and apply --set's KEY=VALUE pairs."""
    changes = read_overrides(overrides)
    lines: dict[tuple[str, ...], int] = {}
    try:
        document = parse_yaml(read_text(Path(path)))
        lines = document.lines
        if not document.data and not changes:
            raise InputError("is empty", "`polyscft init` writes a file to start from.")
        tidier = Tidier(Path(path).parent, replaced={each.key.place for each in changes})
        return _as_written(document.data or {}, tidier, changes, complete)
    except InputError as error:
        if not error.key:
            _refuse_mesh_file(Path(path))
        raise _with_source(error, str(path), lines, changes) from None


def config_of_mapping(
    data: Mapping[str, Any], overrides: Overrides = (), complete: Completion = None
) -> Config:
    """Like `load_config`, from data laid out as the file, with paths from the working directory."""
    changes = read_overrides(overrides)
    try:
        tidier = Tidier(Path(), replaced={each.key.place for each in changes})
        return _as_written(data, tidier, changes, complete)
    except InputError as error:
        raise _with_source(error, None, {}, changes) from None


def _refuse_mesh_file(path: Path) -> None:
    from polyscft_cli.geometry.files.suffixes import MESH_SUFFIXES

    if path.suffix.lower() in MESH_SUFFIXES and path.is_file():
        raise InputError(
            "is a mesh file, not a configuration",
            "Name it as domain.mesh in a YAML file, or draw it with `polyscft plot`.",
            file=str(path),
        ) from None


def locate(error: InputError, path: str | Path, overrides: Overrides = ()) -> InputError:
    """Add the file and line, or the --set, that gave the key of an error raised after loading."""
    if error.file or not error.key:
        return error
    lines: dict[tuple[str, ...], int] = {}
    changes: list[Override] = []
    with suppress(InputError):
        changes = read_overrides(overrides)
        # A pipe cannot be read twice.
        if Path(path).is_file():
            lines = parse_yaml(read_text(Path(path))).lines
    return _with_source(error, str(path), lines, changes)


def with_values(config: Config, values: Mapping[str, Any]) -> Config:
    """The configuration as if these dotted keys had been typed. None removes a key."""
    return _finish(
        deepcopy(config.typed), [override(name, value) for name, value in values.items()]
    )


def apply_overrides(config: Config, overrides: Overrides) -> Config:
    changes = read_overrides(overrides)
    try:
        return _finish(deepcopy(config.typed), changes) if changes else config
    except InputError as error:
        raise _with_source(error, None, {}, changes) from None


def config_to_dict(config: Config) -> dict[str, Any]:
    """Every key with its resolved value, in the types of JSON. The order of keys matters."""
    formulas = [[list(place), text] for place, text in config.formulas.items()]
    data = plain(config) | ({} if config.domain else {"domain": None})
    optional = {FORMULAS: formulas, ATTACHMENTS: attachments_in(data)}
    return data | {DEFAULTED: _defaulted_keys(config)} | {k: v for k, v in optional.items() if v}


def config_from_dict(data: Mapping[str, Any]) -> Config:
    """The inverse of `config_to_dict`. It also takes data laid out as in a YAML file."""
    tidy = Tidier(Path()).config(_as_typed(data))
    for place, text in data.get(FORMULAS, ()):
        put(tidy, place, text)
    config = build(tidy)
    if isinstance(defaulted := data.get(DEFAULTED), list):
        _remove(config.typed, [key for key in _contextual_keys() if key in defaulted])
    check_series(config)
    return config


def config_in_full(config: Config) -> dict[str, Any]:
    """Laid out as a file, with its formulas and every default that depends on no other key."""
    data = {name: plain(part) for name, part in values_of(config).items() if part}
    _remove(data, _defaulted_keys(config))
    for place, text in config.formulas.items():
        put(data, place, text)
    return data


def config_as_yaml(config: Config, rename: Callable[[str], str] = str) -> str:
    """A file that gives it again, wherever its output goes. `rename` changes the paths of files."""
    data = deepcopy(config.typed)
    data.get("output", {}).pop("directory", None)
    data = Tidier(Path(), rename=rename).config(data)
    # An empty section is left out, unless its mere presence means something.
    kept = {k: v for k, v in data.items() if v or not Slot(Config).child(k).starts_empty}
    style: dict[str, Any] = {"sort_keys": False, "default_flow_style": None, "width": 100}
    # Letters are escaped only if the reader would tidy some of them.
    text = yaml.safe_dump(kept, allow_unicode=True, **style)
    return text if clean_pasted(text) == text else yaml.safe_dump(kept, **style)


@cache
def _contextual_keys() -> list[str]:
    return [
        f"{section}.{name}"
        for section, outer in slots_of(Config).items()
        if outer.is_section
        for name, slot in slots_of(outer.type).items()
        if Mark.CONTEXTUAL in slot.marks
    ]


def _defaulted_keys(config: Config) -> list[str]:
    """The contextual keys that the user did not give."""
    return [
        f"{section}.{name}"
        for section, name in (key.split(".") for key in _contextual_keys())
        if getattr(config, section) and name not in config.typed.get(section, ())
    ]


def _remove(data: dict[str, Any], keys: list[str]) -> None:
    for section, name in (key.split(".") for key in keys):
        data.get(section, {}).pop(name, None)


def changed_keys(first: Config, second: Config) -> list[str]:
    """The dotted keys whose resolved values differ. A list of numbers counts as one value."""
    return list(_differences(plain(first), plain(second), ""))


def changed_limits(stored: Config, config: Config) -> list[str]:
    """The keys that differ and bear on the answer."""
    return [key for key in changed_keys(stored, config) if not key.startswith("output.")]


def _differences(first: Any, second: Any, key: str) -> Iterator[str]:
    if _are_records(first) and _are_records(second) and len(first) == len(second):
        first, second = dict(enumerate(first)), dict(enumerate(second))
    if isinstance(first, dict) and isinstance(second, dict):
        for name in first | second:
            inner = f"{key}.{name}" if key else name
            yield from _differences(first.get(name), second.get(name), inner)
    elif isinstance(first, Attachment) and isinstance(second, Attachment):
        yield from () if first.is_same(second) else (key,)
    elif first != second:
        yield key


def _are_records(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(item, dict) for item in value)


def _as_typed(data: object) -> object:
    """A stored configuration as a file would give it, with its attachments in their places."""
    if not isinstance(data, Mapping):
        return data
    own = {k: v for k, v in data.items() if k not in (DEFAULTED, FORMULAS, ATTACHMENTS)}
    if not isinstance(held := data.get(ATTACHMENTS), dict):
        return own
    return with_texts(own, lambda text: Attachment(text, held[text]) if text in held else text)


def _as_written(
    written: Any, tidier: Tidier, changes: Sequence[Override], complete: Completion
) -> Config:
    data = tidier.config(_as_typed(written))
    apply(data, changes)
    if complete:
        complete(data)
    config = _finish(data, ())
    _refuse_fixed_grid(config, written, changes)
    refuse_doubtful(config)
    return config


def _refuse_fixed_grid(config: Config, written: Any, changes: Sequence[Override]) -> None:
    """Tidy data cannot tell `adapt: false` from no `adapt`, with which a crystal adapts."""
    is_off = any(fold(str(k)) == "adapt" and truth(v) is False for k, v in written.items())
    is_off |= any(each.key.name == "adapt" and each.value is None for each in changes)
    if is_off and config.adapt and "adapt" not in config.typed:
        remedy = "Remove it. For a coarser grid, raise adapt.tolerance or lower adapt.max_dofs."
        cause = "cannot be switched off for a crystal, which chooses its own grid"
        raise InputError(cause, remedy, key="adapt")


def _finish(data: dict[str, Any], changes: Sequence[Override]) -> Config:
    apply(data, changes)
    config = build(data)
    check_series(config)
    return config


def _with_source(
    error: InputError,
    file: str | None,
    lines: Mapping[tuple[str, ...], int],
    changes: Sequence[Override],
) -> InputError:
    """The error with the file and line, or the --set, that gave its key."""
    if error.file:
        return error
    line = error.line
    if error.key and line is None:
        line = _line_of(error.key, lines)
        for each in changes:
            is_within = f"{error.key}.".startswith(f"{each.key.name}.")
            if is_within or (line is None and each.key.name.startswith(f"{error.key}.")):
                file, line = each.source, None
    return InputError(error.cause, error.remedy, key=error.key, file=file, line=line)


def _line_of(key: str, lines: Mapping[tuple[str, ...], int]) -> int | None:
    """The line of a dotted key, or else of the nearest section around it."""
    parts = key.split(".")
    folded = [fold(part) for part in parts]
    best_rank, best_line = (0, 0), None
    for place, line in lines.items():
        # One huge key above many values would make this slow.
        if sum(map(len, place)) > _LONGEST_KEY:
            continue
        typed = ".".join(place).split(".")
        if len(typed) <= len(parts) and list(map(fold, typed)) == folded[: len(typed)]:
            # Names may differ by letter case alone, so the exact spelling decides a tie.
            rank = (len(typed), sum(map(str.__eq__, typed, parts)))
            if rank > best_rank:
                best_rank, best_line = rank, line
    return best_line
