"""Numbers written as text, the way people and spreadsheets write them."""

import math
import re
from collections.abc import Callable, Iterable
from typing import Literal

from topologies.model.diagnostics import quote

DecimalMark = Literal[".", ","]

_PLAIN = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_UNAMBIGUOUS = re.compile(r"-?[0-9]{1,20}(?:\.(?:[0-9]{1,2}|[0-9]{4,20}))?")
_AMBIGUOUS = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")  # 1,234 may be 1234 or 1.234
_GROUPED: dict[DecimalMark, re.Pattern[str]] = {  # with thousands separators
    ".": re.compile(r"[-+]?[1-9][0-9]{0,2}(?:[, '’][0-9]{3})+(?:\.[0-9]*)?"),
    ",": re.compile(r"[-+]?[1-9][0-9]{0,2}(?:[. '’][0-9]{3})+(?:,[0-9]*)?"),
}
_TYPOGRAPHY = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\xa0": " ", "\u202f": " ", "\u2009": " "}
)
_PART = r"([0-9]+(?:[.,][0-9]+)?)"
_ANGLE = re.compile(
    rf"([-+NSEW]?) ?{_PART} ?[°º]? ?(?:{_PART} ?['′’] ?)?(?:{_PART} ?(?:[\"″”]|'') ?)?([NSEW]?)"
)
_LONGEST = 400


def read_number(text: str, mark: Callable[[], DecimalMark | None] = lambda: ".") -> float:
    """The number, or a ValueError that says why not. `mark` is asked only about `1,234`."""
    if _UNAMBIGUOUS.fullmatch(text):
        return float(text)
    if not (readings := _readings(text)):
        raise ValueError(f"{quote(text)} is not a number")
    value = next(iter(readings.values()))
    if len(readings) > 1 and _AMBIGUOUS.fullmatch(_tidied(text)):
        if (chosen := mark()) is None:
            raise ValueError(
                f"{quote(text)} could be {min(readings.values()):g} or {max(readings.values()):g}; "
                "say which with --decimal point or --decimal comma"
            )
        value = readings[chosen]
    if not math.isfinite(value):
        raise ValueError(f"{quote(text)} is not a finite number")
    return value


def is_number(text: str) -> bool:
    return bool(_readings(text))


def read_angle(text: str, hemispheres: str) -> float:
    """Degrees, from `59.9`, `59,9`, `59.9° N` or `59°54'0"N`. `hemispheres` is `NS` or `EW`."""
    written = _tidied(text)
    if len(written) <= _LONGEST and _PLAIN.fullmatch(written.replace(",", ".")):
        return read_number(written.replace(",", "."))
    match = _ANGLE.fullmatch(written.upper()) if len(written) <= 40 else None
    side = match[1] + match[5] if match else ""
    if match is None or side not in ("", "+", "-", *hemispheres):
        raise ValueError(f"{quote(text)} is not a number of degrees")
    degrees, minutes, seconds = (
        float((part or "0").replace(",", ".")) for part in match.groups()[1:4]
    )
    if max(minutes, seconds) > 60:
        raise ValueError(f"{quote(text)} has more than 60 minutes or seconds")
    return (degrees + minutes / 60 + seconds / 3600) * (-1 if side in ("-", "S", "W") else 1)


def marks_shown(texts: Iterable[str]) -> set[DecimalMark]:
    """The decimal marks of those numbers that can be read in only one way."""
    return {mark for found in map(_readings, texts) if len(found) == 1 for mark in found}


def _tidied(text: str) -> str:
    return text.translate(_TYPOGRAPHY).strip()


def _readings(text: str) -> dict[DecimalMark, float]:
    """The number under each decimal mark that can read it."""
    written = _tidied(text)
    return {mark: value for mark in _GROUPED if (value := _reading(written, mark)) is not None}


def _reading(written: str, mark: DecimalMark) -> float | None:
    if len(written) > _LONGEST:
        return None
    if _GROUPED[mark].fullmatch(written):
        written = re.sub(rf"[^-+0-9{mark}]", "", written)
    elif mark == "," and "." in written:
        return None
    written = written.replace(mark, ".")
    return float(written) if _PLAIN.fullmatch(written) else None
