"""The rules for single values in a file.

The wanted type settles what an unquoted value means: `007` is an id where text is wanted and 7
where a number is. Nothing else is converted, except decibels.
"""

import math
import numbers
import re
from collections.abc import Mapping, Sequence
from typing import Any, NoReturn

from topologies.io.scalars import meaning, spelling
from topologies.model.diagnostics import Fault, FaultsFound, listing, quote, suggestion
from topologies.model.limits import MAX_ID_LENGTH, too_many
from topologies.model.units import from_db, from_dbm

NOT_IN_TEXT = re.compile("[\0\ud800-\udfff]")
_LARGEST_WHOLE = 2**63 - 1  # what a message can carry
_MOST_DECIBELS = 3000


def refuse(cause: str) -> NoReturn:
    raise FaultsFound([Fault((), cause)])


def described(value: Any) -> str:
    """A value as a message names it."""
    value = meaning(value)
    if value is None or isinstance(value, bool):
        return "empty" if value is None else str(value).lower()
    if isinstance(value, str):
        return f"the text {quote(value)}"
    if isinstance(value, numbers.Real):
        too_long = isinstance(value, int) and abs(value) > 1e300
        return "a huge number" if too_long else quote(spelling(value))[1:-1]
    if isinstance(value, Mapping):
        return "a mapping"
    return "a list" if isinstance(value, list | tuple) else f"a {type(value).__name__}"


def as_text(value: Any) -> str:
    """An id or a name. A number counts, as it was written."""
    if type(text := value) is not str:  # Plain text, the usual case, skips the slower tests.
        if isinstance(value, bool) or not isinstance(value, str | numbers.Real):
            refuse(f"must be text, not {described(value)}")
        text = spelling(value)
    if not text:
        refuse("must not be empty")
    if len(text) > MAX_ID_LENGTH:
        refuse(too_many(f"characters in {quote(text)}", MAX_ID_LENGTH))
    if not text.isprintable() and NOT_IN_TEXT.search(text):
        refuse(f"{quote(text)} holds a NUL or a broken Unicode character")
    return text


def as_number(value: Any) -> float:
    """A finite number. Text is refused, even where it looks like one."""
    if type(value) is float and math.isfinite(value):
        return value
    if isinstance(value, bool) or not isinstance(value, (float, int, numbers.Real)):
        refuse(f"must be a number, not {described(value)}{_number_hint(value)}")
    if (isinstance(value, int) and abs(value) > 1e300) or not math.isfinite(value):
        refuse(f"must be a finite number, not {described(value)}")
    return float(value)


def as_whole(value: Any) -> int:
    if not as_number(value).is_integer():
        refuse(f"must be a whole number, not {described(value)}")
    if abs(value) > _LARGEST_WHOLE:
        refuse(f"{described(value)} is too large")
    return int(value)


def as_flag(value: Any) -> bool:
    if not isinstance(flag := meaning(value), bool):
        refuse(f"must be true or false, not {described(value)}")
    return flag


def as_choice(choices: Sequence[Any], value: Any) -> Any:
    if isinstance(value, str | numbers.Real) and not isinstance(value, bool) and value in choices:
        return choices[choices.index(value)]
    is_word = isinstance(value, str) and isinstance(choices[0], str)
    hint = suggestion(value, choices) if is_word else _number_hint(value)
    refuse(f"must be {listing(choices, 'or')}, not {described(value)}{hint}")


def as_linear(key: str, value: Any) -> float:
    """The watts or the ratio that a `_dbm` or `_db` key states."""
    if abs(decibels := as_number(value)) > _MOST_DECIBELS:
        refuse(f"{described(value)} is out of range for a value in decibels")
    return from_dbm(decibels) if key.endswith("_dbm") else from_db(decibels)


def _number_hint(value: Any) -> str:
    if not isinstance(value, str):
        return ""
    if re.fullmatch(r"[-+]?\d+(\.\d*)?([eE][-+]?\d+)?", value):
        return "; remove the quotes"
    if re.fullmatch(r"[-+]?[\d.]+(,\d+)+([eE][-+]?\d+)?", value):
        return "; write a decimal point, and no comma"
    if re.fullmatch(r"[-+]?[\d.]+ ?[a-zA-Z/%]+", value):
        return "; the unit is in the key's name, so write the number alone"
    return ""
