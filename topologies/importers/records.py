"""One node's or link's values, whichever syntax they came in, with errors that name its line."""

import re
from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache
from typing import Any
from unicodedata import normalize

from topologies.errors import InputError
from topologies.io.documents import Document
from topologies.io.files import UNREADABLE
from topologies.io.numerals import DecimalMark, read_angle, read_number
from topologies.io.values import as_number, as_text, described
from topologies.io.xml_data import Element
from topologies.model.diagnostics import Fault, FaultsFound, Keys, error_at, quote

_NO_VALUE = frozenset({"", "-", "?", "n/a", "#n/a", "na", "none", "null"})


@lru_cache(maxsize=4096)
def folded(name: str) -> str:
    """A column's or attribute's name, so that `Node ID`, `nodeId` and `X (m)` compare."""
    return re.sub(r"[\W_]+", "", name.casefold().replace("%", "percent"))


def _is_blank(value: Any) -> bool:
    return value is None or (isinstance(value, str) and not value)


def _as_id(value: Any) -> str:
    """To the programs that write JSON, 1.0 and 1 are one number, and so one node."""
    is_whole = isinstance(value, float) and value.is_integer() and abs(value) < 2**53
    return as_text(int(value) if is_whole else value)


class Record:
    """Values by name. A getter takes several names and uses the first that has a value."""

    def __init__(
        self,
        values: Mapping[str, Any],
        error: Callable[[str], InputError],
        mark: Callable[[], DecimalMark | None] = lambda: ".",
    ) -> None:
        self.values = values
        self.error = error
        self._mark = mark

    @classmethod
    def of_element(cls, element: Element, source: str, values: Mapping[str, Any]) -> "Record":
        return cls(values, lambda cause: error_at(source, element.line, cause))

    def with_values(self, *layers: Mapping[Any, Any]) -> "Record":
        """A record at the same place, with folded names. Later layers win."""
        values = {folded(str(key)): value for layer in layers for key, value in layer.items()}
        return Record(values, self.error, self._mark)

    def text(self, *names: str) -> str | None:
        name = next((n for n in names if not _is_blank(self.values.get(n))), None)
        if name is None:
            return None
        text = self._converted(name, _as_id)
        if UNREADABLE in text:
            raise self.error(
                f"{name}: {quote(text)} is not UTF-8; name the file's encoding, "
                "such as --encoding cp1252, or save it as UTF-8"
            )
        return str(text)

    def id(self, *names: str) -> str:
        if (text := self.text(*names)) is None:
            raise self.error(f"{names[0]} is missing")
        return text

    def label(self, *names: str) -> str | None:
        """A name for people. Nothing depends on it, so it is tidied and never long."""
        for name in names:
            value = self.values.get(name)
            text = " ".join(value[:100].split()) if isinstance(value, str) else ""
            if text := "".join(filter(str.isprintable, normalize("NFC", text))):
                return Record({name: text}, self.error).text(name)
        return None

    def number(self, *names: str, low: float = -1e30, high: float = 1e30) -> float | None:
        return self._numeric(names, lambda text: read_number(text, self._mark), low, high)

    def angle(self, *names: str, hemispheres: str) -> float | None:
        return self._numeric(names, lambda text: read_angle(text, hemispheres), -1e30, 1e30)

    def flag(self, name: str) -> bool | None:
        if self.which(name) is None:
            return None
        word = str(self.values[name]).strip().lower()
        if word not in ("true", "yes", "1", "false", "no", "0"):
            raise self.error(f"{name}: must be true or false, not {described(self.values[name])}")
        return word in ("true", "yes", "1")

    def which(self, *names: str) -> str | None:
        """The first of these names that has a value; `n/a` and its like are none."""
        for name in filter(self.values.__contains__, names):
            value = self.values[name]
            if value is not None and not (
                isinstance(value, str) and value.strip().lower() in _NO_VALUE
            ):
                return name
        return None

    def _numeric(
        self, names: tuple[str, ...], read: Callable[[str], float], low: float, high: float
    ) -> float | None:
        if (name := self.which(*names)) is None:
            return None
        value: float = self._converted(
            name, read if isinstance(self.values[name], str) else as_number
        )
        if not low <= value <= high:
            raise self.error(f"{name}: must be from {low:g} to {high:g}, not {value:g}")
        return value

    def _converted(self, name: str, convert: Callable[[Any], Any]) -> Any:
        try:
            return convert(self.values[name])
        except (FaultsFound, ValueError) as error:
            raise self.error(f"{name}: {error}") from None


class JsonRecord(Record):
    """An object in a JSON document."""

    def __init__(self, document: Document, keys: Keys, values: Any) -> None:
        super().__init__(values, lambda cause: InputError(document.describe(Fault(keys, cause))))
        self._document, self._keys = document, keys
        if not isinstance(values, dict):
            raise self.error(f"must be an object, not {described(values)}")

    def child(self, name: str) -> "JsonRecord":
        """The object under this name; an empty one if there is none."""
        return JsonRecord(self._document, (*self._keys, name), self.values.get(name) or {})

    def children(self, name: str) -> Iterator["JsonRecord"]:
        """The objects in the list, or the mapping, under this name."""
        found = self.values.get(name) or []
        if not isinstance(found, list | dict):
            raise self.error(f"{name}: must be a list, not {described(found)}")
        for key, entry in enumerate(found) if isinstance(found, list) else found.items():
            yield JsonRecord(self._document, (*self._keys, name, key), entry)

    def texts(self, name: str) -> list[str]:
        found = self.values.get(name) or []
        if not isinstance(found, list):
            raise self.error(f"{name}: must be a list, not {described(found)}")
        return [Record({name: entry}, self.error).id(name) for entry in found]
