"""Frozen dataclasses that are quick to define.

`dataclass(frozen=True)` compiles six methods for each class, which for our hundreds of records
would be a fifth of a short run. These share theirs. `field`, `fields` and `replace` work as usual.
A class and its base must both use the one or the other.
"""

from collections.abc import Callable
from dataclasses import MISSING, FrozenInstanceError, dataclass, field, fields
from functools import partial
from operator import attrgetter
from typing import Any, TypeVar, dataclass_transform, overload

_Class = TypeVar("_Class", bound=type)


@overload
def frozen(cls: _Class, /, *, kw_only: bool = False) -> _Class: ...
@overload
def frozen(*, eq: bool = True, kw_only: bool = False) -> Callable[[_Class], _Class]: ...
@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def frozen(cls: Any = None, /, *, eq: bool = True, kw_only: bool = False) -> Any:
    """`eq=False` compares by identity, as records of arrays must."""
    if cls is None:
        return partial(frozen, eq=eq, kw_only=kw_only)
    cls.__doc__ = cls.__doc__ or cls.__name__  # Or `dataclass` takes long to make one up.
    dataclass(cls, init=False, repr=False, eq=False, kw_only=kw_only)
    methods = {"__init__": _initializer(cls), "__repr__": _shown}
    methods |= {"__setattr__": _refuse, "__delattr__": _refuse}
    if eq:
        methods |= _comparisons(cls)
    for name, method in methods.items():
        if name not in vars(cls):
            setattr(cls, name, method)
    return cls


def _initializer(cls: Any) -> Callable[..., None]:
    members = fields(cls)
    positional = [each.name for each in members if not each.kw_only]
    defaults = {each.name: each.default for each in members}
    required = {each.name for each in members if each.default is each.default_factory is MISSING}
    factories = [
        (each.name, each.default_factory) for each in members if each.default_factory is not MISSING
    ]
    finish = getattr(cls, "__post_init__", None)

    def __init__(self: Any, /, *arguments: Any, **keywords: Any) -> None:
        # Most calls give all members in one way, as `replace` does.
        if not keywords and len(arguments) == len(positional) == len(defaults):
            vars(self).update(zip(positional, arguments, strict=False))
        elif not arguments and keywords.keys() == defaults.keys():
            vars(self).update(defaults, **keywords)  # In the order of the members.
        else:
            vars(self).update(completed(arguments, keywords))
        if finish:
            finish(self)

    def completed(arguments: tuple[Any, ...], keywords: dict[str, Any]) -> dict[str, Any]:
        given = dict(zip(positional, arguments, strict=False), **keywords)
        values = defaults | given
        for name, make in factories:
            if name not in given:
                values[name] = make()
        is_surplus = len(given) < len(arguments) + len(keywords) or len(values) > len(defaults)
        if is_surplus or not given.keys() >= required:
            raise TypeError(f"{cls.__name__} takes {list(defaults)}, and was given {list(given)}")
        return values

    return __init__


def _refuse(self: Any, name: str, value: Any = None) -> None:
    raise FrozenInstanceError(f"cannot change {name!r} of {type(self).__name__}")


def _shown(self: Any) -> str:
    members = (f"{each.name}={getattr(self, each.name)!r}" for each in fields(self) if each.repr)
    return f"{type(self).__qualname__}({', '.join(members)})"


def _comparisons(cls: Any) -> dict[str, Any]:
    key = attrgetter("__class__", *(each.name for each in fields(cls) if each.compare))

    def equals(self: Any, other: Any) -> Any:
        return key(self) == key(other) if type(other) is type(self) else NotImplemented

    return {"__eq__": equals, "__hash__": lambda self: hash(key(self))}
