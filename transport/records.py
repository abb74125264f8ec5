"""Declared types on the wire. A record is a NamedTuple, sent as [its kind's name, *its fields].

A field's outer type is checked on arrival. What a field holds is not, so checking a record takes
the same time however much it carries.
"""

from collections.abc import Mapping, Sequence
from functools import cache
from types import UnionType
from typing import Any, NamedTuple, TypeVar, get_origin, get_type_hints

R = TypeVar("R", bound=NamedTuple)

_LISTS = (tuple, list)  # from msgpack, and from JSON
_DECODED_AS: dict[Any, Any] = {Sequence: _LISTS, Mapping: dict, float: (float, int)}


class MalformedFrame(ValueError):
    """A frame is not of a kind, or not of a shape, that its connection carries."""

    def __init__(self, expected: str, found: object) -> None:
        super().__init__(f"a frame holds {found!r:.80} in place of {expected}")


def pack(record: NamedTuple) -> tuple[Any, ...]:
    return type(record).__name__.lower(), *record


def unpack(frame: Any, *kinds: type[R]) -> R:
    """The record that `pack` made, which must be of one of these kinds."""
    try:
        kind: type[R] = _by_name(kinds)[frame[0]]
    except (LookupError, TypeError):
        raise MalformedFrame(f"a known kind ({', '.join(_by_name(kinds))})", frame) from None
    return from_fields(kind, frame[1:])


def from_fields(kind: type[R], values: Any) -> R:
    """A record that was sent without its kind's name."""
    types = _field_types(kind)
    complete = isinstance(values, _LISTS) and len(values) == len(types)
    if not (complete and all(map(isinstance, values, types))):
        raise MalformedFrame(f"the fields of {kind.__name__}({', '.join(kind._fields)})", values)
    return kind._make(values)


@cache
def _by_name(kinds: tuple[type[R], ...]) -> dict[str, type[R]]:
    return {kind.__name__.lower(): kind for kind in kinds}


@cache
def _field_types(kind: type) -> list[Any]:
    hints = get_type_hints(kind).values()
    outer = (hint if isinstance(hint, UnionType) else get_origin(hint) or hint for hint in hints)
    return [_DECODED_AS.get(hint, hint) for hint in outer]
