"""Failures that reach the user as a message rather than a traceback."""

import re
from collections.abc import Callable, Iterable
from string import Formatter
from typing import Any

from polyscft_cli.frozen import frozen

_OPTION = re.compile(r"(?<![\w-])(-o\b|--[a-z][a-z-]*)")


@frozen
class Option:
    """An option of the command, which Python knows as a keyword."""

    flag: str

    def __str__(self) -> str:
        return self.flag


@frozen
class Length:
    """A length, or the coordinates of a point, shown to so many digits."""

    value: Any
    """In Rg. With None, the unit's name stands alone."""
    digits: int = 3
    unit: str = "Rg"
    rg: float = 1.0

    def __str__(self) -> str:
        if self.value is None:
            return self.unit
        if isinstance(self.value, Iterable):
            return (
                f"({', '.join(f'{x * self.rg:.{self.digits}g}' for x in self.value)}) {self.unit}"
            )
        return f"{self.value * self.rg:.{self.digits}g} {self.unit}"


Part = str | Option | Length


class Message(str):
    """Text that keeps its options and lengths apart, so that each reader can be told in its terms.

    `Message("--show: {!r} is thinner than {}", name, Length(0.1))` fills the fields in order. Only
    the template is searched for options: it must be a literal, with all that a user wrote among the
    values. As a string it speaks of the command and in Rg. `+` keeps the parts; f-strings do not.
    """

    parts: tuple[Part, ...]

    def __new__(cls, template: str = "", *values: object) -> "Message":
        parts: list[Part] = []
        left, formatter = iter(values), Formatter()
        for text, field, spec, conversion in formatter.parse(template):
            parts += [Option(it) if odd % 2 else it for odd, it in enumerate(_OPTION.split(text))]
            if field is not None:
                value = formatter.convert_field(next(left), conversion)
                is_typed = isinstance(value, Message | Option | Length)
                parts.append(value if is_typed else format(value, spec or ""))
        return cls.of(parts)

    @classmethod
    def of(cls, parts: Iterable[Part]) -> "Message":
        flat = tuple(inner for part in parts for inner in getattr(part, "parts", [part]))
        message = super().__new__(cls, "".join(map(str, flat)))
        message.parts = flat
        return message

    def __add__(self, other: str) -> "Message":
        return Message.of([self, other])

    def __radd__(self, other: str) -> "Message":
        return Message.of([other, self])

    def __reduce__(self) -> tuple[Any, ...]:
        return Message.of, (self.parts,)


def reworded(text: str, change: Callable[[Part], Part]) -> str:
    """With each part of a `Message` changed. Other text stays as it is."""
    return Message.of(map(change, text.parts)) if isinstance(text, Message) else text


UNIT_ADVICE = Message(
    "Lengths are read in {}. If yours are in another unit, name it in units.length, or convert "
    "them with domain.scale",
    Length(None),
)
"""For a container of an unlikely size. The sentence is left open, for an example."""


class InputError(Exception):
    """Bad input (exit code 2).

    Lower layers name the dotted configuration `key` at fault; the command adds the file and line.
    """

    def __init__(
        self,
        cause: str,
        remedy: str = "",
        *,
        key: str | None = None,
        file: str | None = None,
        line: int | None = None,
    ) -> None:
        super().__init__(cause)
        self.cause = cause
        self.remedy = remedy
        self.key = key
        self.file = file
        self.line = line

    def __str__(self) -> str:
        place = self.file if self.line is None else f"{self.file}, line {self.line}"
        message = ": ".join(part for part in (place, self.key, self.cause) if part)
        return f"{message.rstrip('.')}. {self.remedy}".rstrip()


def reword(error: InputError, change: Callable[[Part], Part]) -> None:
    error.cause, error.remedy = reworded(error.cause, change), reworded(error.remedy, change)
    error.key = error.key and reworded(error.key, change)
    error.args = (error.cause,)


class OutputError(Exception):
    """A file or directory could not be written (exit code 1)."""


class GpuMemoryError(MemoryError):
    """It is the memory of the GPU that is full."""


class ResultWarning(UserWarning):
    """From Python: a doubt about a result, such as one of the `warnings` of its summary."""


class ConvergenceWarning(ResultWarning):
    """From Python: a run did not converge, or missed `adapt.tolerance`."""
