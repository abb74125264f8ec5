"""Unquoted values, which keep their spelling: `007` is 7 as a number but `007` as an id."""

import math
import re
from typing import Any

_WORDS = {
    **dict.fromkeys(("true", "True", "TRUE"), True),
    **dict.fromkeys(("false", "False", "FALSE"), False),
    **dict.fromkeys(("null", "Null", "NULL", "~"), None),
}
# The core schema of YAML 1.2, section 10.3.2.
_NUMBER = re.compile(
    r"(?P<decimal>[-+]?[0-9]+)|(?P<based>0o[0-7]+|0x[0-9a-fA-F]+)"
    r"|(?P<real>[-+]?(?:\.[0-9]+|[0-9]+(?:\.[0-9]*)?)(?:[eE][-+]?[0-9]+)?)"
    r"|(?P<special>[-+]?\.(?:inf|Inf|INF)|\.(?:nan|NaN|NAN))"
)
_MOST_DIGITS = 300


class SpelledInt(int):
    """A whole number that was not written as Python would print it."""

    text: str


class SpelledFloat(float):
    """A real number that was not written as Python would print it."""

    text: str


class Word(str):
    """An unquoted `true`, `false` or `null` in YAML, which may yet turn out to be an id."""

    @property
    def meaning(self) -> bool | None:
        return _WORDS[self]


def read_float(text: str) -> float:
    return _spelled_float(float(text), text)


def read_int(text: str, base: int = 10) -> int | float:
    if len(text) > _MOST_DIGITS:  # too large to use, and slow to convert
        return _spelled_float(math.inf, text)
    value = int(text, base)
    if str(value) == text:
        return value
    spelled = SpelledInt(value)
    spelled.text = text
    return spelled


def read_plain(text: str) -> Any:
    """What an unquoted YAML scalar is."""
    if text in _WORDS:
        return Word(text)
    match = _NUMBER.fullmatch(text)
    if match is None:
        return text or None
    if match.lastgroup == "real":
        return read_float(text)
    if match.lastgroup == "special":
        return _spelled_float(float(text.replace(".", "")), text)
    return read_int(text, 10 if match.lastgroup == "decimal" else 0)


def spelling(value: object) -> str:
    """A scalar as its file wrote it."""
    return value.text if isinstance(value, SpelledInt | SpelledFloat) else str(value)


def meaning(value: Any) -> Any:
    """The value, with an unquoted `true`, `false` or `null` taken as such."""
    return value.meaning if isinstance(value, Word) else value


def _spelled_float(value: float, text: str) -> float:
    if repr(value) == text:
        return value
    spelled = SpelledFloat(value)
    spelled.text = text
    return spelled
