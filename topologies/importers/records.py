"""One node's or link's values, whichever syntax they came in, with errors that name its line."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import lru_cache
from typing import Any
from unicodedata import normalize

from topologies.errors import InputError
from topologies.io.documents import Document
from topologies.io.files import UNREADABLE
from topologies.io.numerals import DecimalMark, is_number, read_angle, read_number
from topologies.io.tables import folded as folded
from topologies.io.values import as_number, as_text, described
from topologies.io.xml_data import Element
from topologies.model.diagnostics import Fault, FaultsFound, Keys, error_at, quote

_NO_VALUE = frozenset({"", "-", "?", "n/a", "#n/a", "na", "nan", "none", "null"})
_INFINITE = re.compile(r"([-+\u2212]?)(?:inf|infinite|infinity|∞)", re.IGNORECASE)


@lru_cache(maxsize=4096)
def loose_id(text: str) -> str:
    """So that `Roof` finds `roof`, and a MAC address is one in either case."""
    return normalize("NFKC", text).casefold().strip(" .")


@lru_cache(maxsize=256)
def _spellings(keys: tuple[Any, ...]) -> Mapping[str, str]:
    return {folded(str(key)): str(key) for key in keys}


def _is_blank(value: Any) -> bool:
    return value is None or (isinstance(value, str) and not value)


def _bare(text: str, unit: str) -> str:
    has_unit = unit and not text[-1].isdigit()
    return re.sub(rf"(?i)(?<=\d)\s?(?:{unit})$", "", text) if has_unit else text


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
        self.spellings: Mapping[str, str] = {}  # of the folded names
        self.used: set[str] | None = None  # the names that were read, once `Columns` adopts it

    @property
    def is_adopted(self) -> bool:
        return self.used is not None

    def mark_used(self, *names: str) -> None:
        if self.used is not None:
            self.used.update(names)

    def unpack(self, name: str, parts: Iterable[tuple[str, Any]]) -> None:
        """Add the parts of one value under names of their own."""
        self.mark_used(name)
        self.values = {**dict(parts), **{k: v for k, v in self.values.items() if self.which(k)}}

    @classmethod
    def of_element(cls, element: Element, source: str, values: Mapping[str, Any]) -> "Record":
        return cls(values, lambda cause: error_at(source, element.line, cause))

    def with_values(self, *layers: Mapping[Any, Any]) -> "Record":
        """A record at the same place, with folded names. Later layers win."""
        values = {folded(str(key)): value for layer in layers for key, value in layer.items()}
        record = Record(values, self.error, self._mark)
        record.spellings = _spellings(tuple(key for layer in layers for key in layer))
        return record

    def word(self, name: str) -> str | None:
        """The value as an id, if it could be one."""
        value = self.values.get(name)
        try:
            return None if _is_blank(value) else _as_id(value)
        except FaultsFound:
            return None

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
                self.mark_used(name)
                return Record({name: text}, self.error).text(name)
        return None

    def number(
        self,
        *names: str,
        low: float = -1e30,
        high: float = 1e30,
        unit: str = "",
        infinite: bool = False,
    ) -> float | None:
        """`unit` is a pattern for what may follow it in text."""
        if (name := self.which(*names)) is None:
            return None
        if infinite and (match := _INFINITE.fullmatch(str(self.values[name]).strip())):
            self.mark_used(name)
            if match[1] in ("", "+"):
                return math.inf
            if low < 0:
                return -math.inf
        return self._numeric(
            (name,), lambda text: read_number(_bare(text, unit), self._mark), low, high
        )

    def number_if_any(self, *names: str, unit: str = "") -> float | None:
        """For a value that may be a word instead, such as a power of `auto`."""
        if (name := self.which(*names)) is None:
            return None
        return (
            self.number(name, unit=unit) if is_number(_bare(str(self.values[name]), unit)) else None
        )

    def number_in(self, name: str, value: Any) -> float:
        """A value of this record's, or a part of one, read with its decimal mark."""
        if (number := Record({name: value}, self.error, self._mark).number(name)) is None:
            raise self.error(f"{name}: {described(value)} is not a number")
        return number

    def angle(self, *names: str, hemispheres: str) -> float | None:
        return self._numeric(names, lambda text: read_angle(text, hemispheres), -1e30, 1e30)

    def flag(self, name: str) -> bool | None:
        if self.which(name) is None:
            return None
        self.mark_used(name)
        word = str(self.values[name]).strip().lower()
        if word not in ("true", "yes", "1", "false", "no", "0"):
            raise self.error(f"{name}: must be true or false, not {described(self.values[name])}")
        return word in ("true", "yes", "1")

    def which(self, *names: str) -> str | None:
        """The first of these names that has a value; `n/a` and its like are none."""
        for name in filter(self.values.__contains__, names):
            value = self.values[name]
            if isinstance(value, str):
                if value.strip().lower() not in _NO_VALUE:
                    return name
            elif value is not None and not (isinstance(value, float) and math.isnan(value)):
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
        self.mark_used(name)
        try:
            return convert(self.values[name])
        except (FaultsFound, ValueError) as error:
            raise self.error(f"{name}: {error}") from None


class Columns:
    """The names that a file's node records, or its link records, hold, and which were read."""

    def __init__(self, renames: Mapping[str, str]) -> None:
        self.used = {"id", "source", "target", "key", "localaddresses"}
        self.spellings: dict[str, str] = {}
        self._renames = renames

    def renamed(self, name: str) -> str:
        """A column whose name the user gave to another gives way."""
        return self._renames.get(name, f"~{name}" if name in self._renames.values() else name)

    def adopt(self, record: Record) -> Record:
        """Give the record the user's names, and note from now on what is read from it."""
        if not record.is_adopted:
            record.used = self.used
            self.spellings.update(record.spellings)
            if not self._renames.keys().isdisjoint(record.values):
                record.values = {self.renamed(name): v for name, v in record.values.items()}
        return record

    def unused(self) -> list[str]:
        renames = not self._renames.keys().isdisjoint(self.spellings)
        return [
            spelling
            for name, spelling in self.spellings.items()
            if name and (self.renamed(name) if renames else name) not in self.used
        ]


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
