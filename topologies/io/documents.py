"""A YAML or JSON file as plain data, with the means to name the line of any value."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from topologies.errors import InputError
from topologies.io.files import UNREADABLE, decode, read_bytes
from topologies.io.json_data import JsonSyntaxError, json_line, parse_json
from topologies.model.diagnostics import Fault, FaultsFound, Keys, error_at, quote


class Document(NamedTuple):
    """Parsed data. Unquoted scalars keep their spelling: see `topologies.io.scalars`."""

    source: str
    data: Any
    line_of: Callable[[Keys], int]

    def describe(self, fault: Fault) -> str:
        """The file, the line, the keys and the cause."""
        return str(error_at(self.source, self.line_of(fault.keys), str(fault)))

    def locate(self, error: FaultsFound) -> InputError:
        """The same error, with the file and the line of each fault."""
        return InputError("\n".join(map(self.describe, error.faults)))


def read_document(path: Path, longest: Mapping[str, int] | None = None) -> Document:
    """Read YAML or JSON. `longest` limits the lists under the top-level keys."""
    source = str(path)
    text = decode(read_bytes(path), source)
    if not text.content.strip():
        raise InputError(f"{source}: the file is empty")
    if path.name.lower().endswith((".json", ".json.gz")):
        document = json_document(text.content, source, longest)
    else:
        document = _any_document(text.content, source, longest)
    if text.lossy:
        for fault in _unreadable(document.data, ()):
            raise InputError(document.describe(fault))
    return document


def json_document(text: str, source: str, longest: Mapping[str, int] | None = None) -> Document:
    return Document(source, parse_json(text, source, longest), partial(json_line, text))


def _any_document(text: str, source: str, longest: Mapping[str, int] | None) -> Document:
    if text.lstrip().startswith("{"):
        with suppress(JsonSyntaxError):
            return json_document(text, source, longest)
    from topologies.io.yaml_data import parse_yaml, yaml_line  # PyYAML is slow to import

    data = parse_yaml(text, source, longest)
    return Document(source, data, partial(yaml_line, data))


def _unreadable(data: Any, keys: Keys) -> Iterator[Fault]:
    if isinstance(data, str) and UNREADABLE in data:
        cause = f"{quote(data)} is not UTF-8, and its encoding is unknown; save the file as UTF-8"
        yield Fault(keys, cause)
    elif isinstance(data, dict):
        for key, value in data.items():
            yield from _unreadable(key, (*keys, key))
            yield from _unreadable(value, (*keys, key))
    elif isinstance(data, list):
        for index, value in enumerate(data):
            yield from _unreadable(value, (*keys, index))
