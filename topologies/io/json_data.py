"""JSON as plain data. The fast parser keeps no lines, so a line is found only when it is needed."""

import json
import re
from collections.abc import Iterator, Mapping
from itertools import accumulate, islice
from typing import Any

from topologies.errors import InputError
from topologies.io.files import UNREADABLE
from topologies.io.scalars import read_float, read_int
from topologies.model.diagnostics import Keys, error_at, quote
from topologies.model.limits import MAX_NESTING, MAX_VALUES, too_many

_SPACE = re.compile(r"[ \t\n\r]*")
_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_BRACKET_STEPS = {ord("["): 1, ord("{"): 1, ord("]"): -1, ord("}"): -1}
_NOT_BRACKETS = bytes(byte for byte in range(256) if byte not in _BRACKET_STEPS)
_SKIPPER = json.JSONDecoder(parse_int=str)


class JsonSyntaxError(InputError):
    """The text is not JSON. It may still be YAML."""


class _RepeatedKeyError(Exception):
    pass


def parse_json(text: str, source: str, longest: Mapping[str, int] | None = None) -> Any:
    """The value in `text`. `longest` limits the lists under its top-level keys."""
    if text.count(",") + text.count("[") + text.count("{") > MAX_VALUES:
        raise error_at(source, None, too_many("values", MAX_VALUES))
    try:
        try:
            _refuse_long_lists(text, source, longest or {})
            data = json.loads(
                text,
                object_pairs_hook=_unique,
                parse_float=read_float,
                parse_int=read_int,
                parse_constant=read_float,
            )
        except _RepeatedKeyError:
            raise next(_repeated_keys(text, _skip_space(text, 0), source)) from None
        if _nesting(text) <= MAX_NESTING:
            return data
    except json.JSONDecodeError as error:
        cause = f"this is not valid JSON: {_syntax_cause(error)}"
        raise JsonSyntaxError(str(error_at(source, error.lineno, cause))) from None
    except RecursionError:
        pass
    raise error_at(source, None, too_many("levels of nesting", MAX_NESTING))


def json_line(text: str, keys: Keys) -> int:
    """The line of the value under `keys`, or of the nearest one above it that exists."""
    start = _skip_space(text, 0)
    for key in keys:
        found = next((at for name, at in _children(text, start) if name == key), None)
        if found is None:
            break
        start = found
    return _line(text, start)


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping = dict(pairs)
    if len(mapping) < len(pairs):
        raise _RepeatedKeyError
    return mapping


def _nesting(text: str) -> int:
    brackets = _STRING.sub("", text).encode("ascii", "ignore").translate(None, _NOT_BRACKETS)
    return max(accumulate(map(_BRACKET_STEPS.__getitem__, brackets)), default=0)


def _refuse_long_lists(text: str, source: str, longest: Mapping[str, int]) -> None:
    """Count the lists' entries without keeping any, so that refusing costs no memory."""
    if not longest or text.count(",") < min(longest.values()):
        return
    for key, start in _children(text, _skip_space(text, 0)):
        limit = longest.get(str(key))
        if limit is not None and text.count(",", start) >= limit:
            for _, beyond in islice(_children(text, start), limit, None):
                raise error_at(source, _line(text, beyond), too_many(str(key), limit))


def _repeated_keys(text: str, start: int, source: str) -> Iterator[InputError]:
    seen: dict[str | int, int] = {}
    for key, at in _children(text, start):
        if key in seen:
            first = _line(text, seen[key])
            cause = f"the key {quote(str(key))} is repeated; it is also on line {first}"
            yield error_at(source, _line(text, at), cause)
        seen[key] = at
        yield from _repeated_keys(text, at, source)


def _children(text: str, start: int) -> Iterator[tuple[str | int, int]]:
    """Each key or index of the object or array at `start`, and where its value starts."""
    opener, count = text[start : start + 1], 0
    if opener not in ("{", "["):
        return
    at = _skip_space(text, start + 1)
    while text[at : at + 1] not in ("", "}", "]"):
        key: str | int = count
        if opener == "{":
            if text[at] != '"':
                return
            key, at = _SKIPPER.raw_decode(text, at)
            at = _skip_space(text, _skip_space(text, at) + 1)
        yield key, at
        at = _skip_space(text, _SKIPPER.raw_decode(text, at)[1])
        if text[at : at + 1] != ",":
            return
        at, count = _skip_space(text, at + 1), count + 1


def _skip_space(text: str, start: int) -> int:
    space = _SPACE.match(text, start)
    return space.end() if space else start


def _line(text: str, offset: int) -> int:
    return text.count("\n", 0, offset) + 1


def _syntax_cause(error: json.JSONDecodeError) -> str:
    rest = error.doc[error.pos : error.pos + 80].lstrip()
    if not rest:
        return "it ends too soon; is the file cut short?"
    if UNREADABLE in error.doc[max(error.pos - 2, 0) : error.pos + 2]:
        return "the file is not UTF-8; save it as UTF-8"
    if rest.startswith(("//", "/*", "#")):
        return "JSON has no comments; remove this one"
    if rest[0] in "]}" and error.doc[: error.pos].rstrip().endswith(","):
        return f"remove the trailing comma before {rest[0]!r}"
    if rest[0] in "'“”‘’":
        return f'text needs straight double quotes ("), not {rest[0]}'
    message = error.msg.removesuffix(" at").lower()
    return f"{message} at column {error.colno}, near {quote(rest.splitlines()[0][:24])}"
