"""Faults in a document, each with the keys that lead to it, and the words that describe them."""

import difflib
import heapq
import re
from collections.abc import Iterable
from itertools import islice
from operator import eq
from typing import NamedTuple
from unicodedata import normalize

from topologies.errors import InputError

Keys = tuple[str | int, ...]
MOST_SHOWN = 8
_MOST_COMPARED = 100


class Fault(NamedTuple):
    """What is wrong, and where in the data."""

    keys: Keys
    cause: str

    def __str__(self) -> str:
        place = "".join(f"[{k}]" if isinstance(k, int) else f".{shorten(k)}" for k in self.keys)
        return f"{place.removeprefix('.')}: {self.cause}" if place else self.cause


class FaultsFound(InputError):
    """Data was refused. `Document.locate` adds the file and the lines."""

    def __init__(self, faults: Iterable[Fault]) -> None:
        self.faults = list(islice(faults, MOST_SHOWN))
        super().__init__("\n".join(map(str, self.faults)))

    def __reduce__(self) -> tuple[type["FaultsFound"], tuple[list[Fault]]]:
        return FaultsFound, (self.faults,)


def error_at(source: str, line: int | None, cause: str) -> InputError:
    """An error that names a file and, where there is one, a line."""
    return InputError(f"{source}, line {line}: {cause}" if line else f"{source}: {cause}")


def shorten(text: str, most: int = 80) -> str:
    return text if len(text) <= most else f"{text[: most - 3]}..."


def quote(text: str) -> str:
    """A user's text, fit for a message."""
    return repr(shorten(str(text)))


def listing(words: Iterable[object], last: str = "and", most: int = 40) -> str:
    """`a, b and c`."""
    texts = [str(word) for word in words]
    if len(texts) > most:
        return f"{', '.join(texts[:most])} and {len(texts) - most} more"
    return f"{', '.join(texts[:-1])} {last} {texts[-1]}" if len(texts) > 1 else "".join(texts)


def suggestion(word: str, known: Iterable[str]) -> str:
    """`; did you mean ...?` with the nearest of `known`, or nothing if none is near."""
    folded = {name.casefold(): name for name in known}
    typed = shorten(word).casefold()
    if not typed.isascii():
        for name in folded.values():
            if name != word and normalize("NFC", name) == normalize("NFC", word):
                return f"; {quote(name)} looks the same, but its accents are encoded differently"
    names = _likeliest(typed, list(folded))
    near = difflib.get_close_matches(typed, names, n=1, cutoff=0.7)
    near = near or [name for name in names if name.startswith(f"{typed}_")]
    near = near or difflib.get_close_matches(typed, names, n=1, cutoff=0.6)
    return f"; did you mean {quote(folded[near[0]])}?" if near else ""


def _likeliest(typed: str, names: list[str]) -> list[str]:
    """Among thousands of ids, the few that best line up with what was typed, from either end."""

    def shared(name: str) -> int:
        return sum(map(eq, name, typed)) + sum(map(eq, reversed(name), reversed(typed)))

    return heapq.nlargest(_MOST_COMPARED, names, key=shared)


def counted(line: str) -> str:
    """`3 node(s)` as `3 nodes`, and `1 node(s)` as `1 node`."""
    return line.replace("(s)", "" if re.match(r"(the )?1 ", line) else "s")
