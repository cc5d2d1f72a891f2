"""The runs of a study build the same cells again and again, so they share the small spaces."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar, cast

from polyscft_cli.arrays import digest
from polyscft_cli.contour.protocols import Space
from polyscft_cli.spaces.basis import Basis

_Space = TypeVar("_Space", bound=Space)
_MOST_UNKNOWNS = 40_000
"""In all, which is about 100 MB."""
_KEPT = ContextVar[dict[object, Space] | None]("kept_spaces", default=None)


@contextmanager
def keeping_spaces() -> Iterator[None]:
    """For this thread alone, since a space has scratch memory."""
    token = _KEPT.set({})
    try:
        yield
    finally:
        _KEPT.reset(token)


def kept_space(basis: Basis, options: object, build: Callable[[], _Space]) -> _Space:
    """That of an equal basis with equal options, if one was in use lately."""
    if (kept := _KEPT.get()) is None or basis.size > _MOST_UNKNOWNS / 2:
        return build()
    key = digest(basis.to_record()), options
    kept[key] = space = kept.pop(key, None) or build()
    while sum(each.size for each in kept.values()) > _MOST_UNKNOWNS:
        del kept[next(iter(kept))]
    return cast(_Space, space)
