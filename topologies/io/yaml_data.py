"""YAML 1.2 as plain data that knows its lines. No tag ever builds an object."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import yaml

from topologies.errors import InputError
from topologies.io.scalars import read_plain, spelling
from topologies.model.diagnostics import Keys, error_at, quote
from topologies.model.limits import MAX_ALIASED_VALUES, MAX_NESTING, MAX_VALUES, too_many

# Only the parser's events are used: PyYAML's own reading of scalars is that of YAML 1.1.
_PARSER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_CORE = "tag:yaml.org,2002:"
_BLANK_LINE = re.compile(r"^[ \t]+(?=#|$)", re.MULTILINE)  # 1.2 allows tabs there; libyaml does not
_TEXT_TAGS = {"!", f"{_CORE}str"}
_TAGS = {*_TEXT_TAGS, *(_CORE + tag for tag in ("int", "float", "bool", "null", "map", "seq"))}


class _Mapping(dict[str, Any]):
    __slots__ = ("lines",)
    lines: dict[str, int]


class _Sequence(list[Any]):
    __slots__ = ("lines",)
    lines: list[int]


def parse_yaml(text: str, source: str, longest: Mapping[str, int] | None = None) -> Any:
    """The one document in `text`. `longest` limits the lists under its top-level keys."""
    try:
        events = yaml.parse(_BLANK_LINE.sub("", text) if "\t" in text else text, _PARSER)
        return _Composer(events, source, longest or {}).document()
    except yaml.error.MarkedYAMLError as error:
        raise _syntax_error(error, text, source) from None
    except yaml.reader.ReaderError as error:
        character = chr(error.character)
        line = text.count("\n", 0, max(text.find(character), 0)) + 1
        raise error_at(source, line, f"YAML does not allow the character {character!r}") from None
    except UnicodeError:
        raise error_at(source, None, "this is not valid Unicode text") from None


def yaml_line(data: Any, keys: Keys) -> int:
    """The line of the value under `keys`, or of the nearest one above it that exists."""
    line = 1
    for key in keys:
        try:
            line, data = data.lines[key], data[key]
        except (AttributeError, LookupError, TypeError):
            break
    return line


def _syntax_error(error: Any, text: str, source: str) -> InputError:
    mark, opened = error.problem_mark or error.context_mark, error.context_mark
    cause = f"this is not valid YAML: {error.problem}"
    if error.context and opened and opened.line != mark.line:
        cause += f" ({error.context} that starts on line {opened.line + 1})"
    lines = text.split("\n", mark.line + 1)[: mark.line + 1]
    written = lines[-1]
    for number, line in list(enumerate(lines, start=1))[-2:]:
        if "\xa0" in line:
            cause += f"; line {number} has a no-break space, which is not a space to YAML"
    if "\t" in written[: len(written) - len(written.lstrip())]:
        cause += "; indent with spaces, not tabs"
    return error_at(source, mark.line + 1, cause)


class _Composer:
    """Builds data from the parser's events, counting as it goes."""

    def __init__(self, events: Iterator[Any], source: str, longest: Mapping[str, int]) -> None:
        self._events = events
        self._source = source
        self._longest = longest
        self._anchors: dict[str, tuple[Any, int, int]] = {}  # the value, its size and its height
        self._values = self._aliased = self._deepest = 0

    def document(self) -> Any:
        data = None
        for event in self._events:
            if isinstance(event, yaml.DocumentStartEvent):
                found = self._value(next(self._events), 0)
                if data is not None and found is not None:
                    raise self._error(event, "a second YAML document starts here; keep only one")
                data = data if found is None else found
        return data

    def _error(self, event: Any, cause: str) -> InputError:
        return error_at(self._source, event.start_mark.line + 1, cause)

    def _count(self, event: Any, values: int, depth: int) -> None:
        self._values += values
        self._deepest = max(self._deepest, depth)
        if self._values > MAX_VALUES:
            raise self._error(event, too_many("values", MAX_VALUES))
        if depth > MAX_NESTING:
            raise self._error(event, too_many("levels of nesting", MAX_NESTING))

    def _value(self, event: Any, depth: int, under: str = "") -> Any:
        if isinstance(event, yaml.AliasEvent):
            return self._alias(event, depth)
        if event.tag is not None and event.tag not in _TAGS:
            tag = quote(event.tag.replace(_CORE, "!!"))
            raise self._error(event, f"the YAML tag {tag} is not allowed; write a plain value")
        if event.anchor is None:
            return self._content(event, depth, under)
        before, deepest, self._deepest = self._values, self._deepest, depth
        value = self._content(event, depth, under)
        self._anchors[event.anchor] = (value, self._values - before, self._deepest - depth)
        self._deepest = max(self._deepest, deepest)
        return value

    def _content(self, event: Any, depth: int, under: str) -> Any:
        self._count(event, 1, depth)
        if isinstance(event, yaml.ScalarEvent):
            is_text = event.tag in _TEXT_TAGS if event.tag else bool(event.style)
            return event.value if is_text else read_plain(event.value)
        if isinstance(event, yaml.SequenceStartEvent):
            return self._sequence(depth, under)
        return self._mapping(depth)

    def _alias(self, event: Any, depth: int) -> Any:
        if event.anchor not in self._anchors:
            cause = f"the alias {quote('*' + event.anchor)} names no finished anchor above it"
            raise self._error(event, cause)
        value, size, height = self._anchors[event.anchor]
        self._aliased += size
        if self._aliased > MAX_ALIASED_VALUES:
            raise self._error(event, too_many("values behind YAML aliases", MAX_ALIASED_VALUES))
        self._count(event, size, depth + height)
        return value

    def _sequence(self, depth: int, under: str) -> _Sequence:
        items = _Sequence()
        items.lines = []
        limit = self._longest.get(under, MAX_VALUES)
        while not isinstance(event := next(self._events), yaml.SequenceEndEvent):
            if len(items) == limit:
                raise self._error(event, too_many(under, limit))
            items.append(self._value(event, depth + 1))
            items.lines.append(event.start_mark.line + 1)
        return items

    def _mapping(self, depth: int) -> _Mapping:
        items = _Mapping()
        items.lines = {}
        merges = False
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            written = self._value(event, depth + 1)
            if written is None or isinstance(written, dict | list):
                raise self._error(event, "a key must be a name")
            key = spelling(written)
            if key in items:
                cause = f"the key {quote(key)} is repeated; it is also on line {items.lines[key]}"
                raise self._error(event, cause)
            items[key] = self._value(next(self._events), depth + 1, "" if depth else key)
            items.lines[key] = event.start_mark.line + 1
            merges = merges or (key == "<<" and not getattr(event, "style", None))
        if merges:
            self._merge(items)
        return items

    def _merge(self, items: _Mapping) -> None:
        merged, line = items.pop("<<"), items.lines.pop("<<")
        for defaults in merged if isinstance(merged, list) else [merged]:
            if not isinstance(defaults, _Mapping):
                raise error_at(self._source, line, "`<<` can merge only mappings")
            for key, value in defaults.items():
                items.setdefault(key, value)
                items.lines.setdefault(key, defaults.lines[key])
