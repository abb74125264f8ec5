"""A radio's figures, in the units that a column's name or the value itself gives."""

import math
import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

from topologies.errors import InputError
from topologies.importers.records import Record
from topologies.io.numerals import is_number
from topologies.model.diagnostics import quote

_WITH_UNIT = re.compile(r"(.*[0-9.])\s*([^\W\d_]+|['′’°º]) ?(?:agl)?\.?", re.IGNORECASE)
_LONGEST = 60
_DIPOLE_DBI = 2.15

Units = Mapping[str, Callable[[float], float]]


class Quantity(NamedTuple):
    """A column is named by one of `stems`, perhaps with one of `units` after it."""

    stems: tuple[str, ...]
    units: Units  # each converts to the first
    low: float
    high: float
    unit: str  # the first, as people write it

    @property
    def names(self) -> tuple[str, ...]:
        units = [unit for unit in self.units if unit.isalpha()]
        return tuple(stem + unit for stem in self.stems for unit in (*units, ""))

    def unit_of(self, name: str) -> str:
        """The unit in one of its `names`, or none."""
        ends = (name.removeprefix(stem) for stem in self.stems if name.startswith(stem))
        return next((unit for unit in ends if unit in self.units), "")


def column_error(record: Record, name: str, cause: str) -> InputError:
    return record.error(f"{record.spellings.get(name, name)}: {cause}")


def is_figure(value: object) -> bool:
    """Whether it is a number, with or without a unit."""
    return is_number(_split(str(value))[0])


def read_figure(
    record: Record,
    name: str,
    quantity: Quantity,
    bare: Callable[[float], str] | None = None,
    part: str | None = None,
) -> float:
    """The value under `name`, or a `part` of it, in the quantity's first unit.

    A unit in the value wins over one in the name. Without either, `bare` chooses by the number.
    """
    record.mark_used(name)
    value = record.values[name] if part is None else part
    digits, unit = _split(value) if isinstance(value, str) else (value, "")
    if unit and unit not in quantity.units:
        raise column_error(record, name, f"{quote(str(value))} is not a number of {quantity.unit}")
    number = record.number_in(record.spellings.get(name, name), digits)
    unit = unit or quantity.unit_of(name) or (bare(number) if bare else next(iter(quantity.units)))
    converted = quantity.units[unit](number)
    if not quantity.low <= converted <= quantity.high:
        limits = f"from {quantity.low:g} to {quantity.high:g} {quantity.unit}"
        cause = f"must be {limits}, not {number:g}"
        if unit != next(iter(quantity.units)):
            cause += f" {_SPELLINGS.get(unit, unit)}"
        raise column_error(record, name, cause)
    return round(converted, 12)


def _split(text: str) -> tuple[str, str]:
    match = _WITH_UNIT.fullmatch(text.strip()) if len(text) <= _LONGEST else None
    return (match[1], match[2].lower()) if match else (text, "")


def _scaled(**sizes: float) -> Units:
    return {unit: float(size).__mul__ for unit, size in sizes.items()}


def _dbm(milliwatts: float) -> float:
    return 10 * math.log10(milliwatts) if milliwatts > 0 else -math.inf


_SPELLINGS = {"mw": "mW", "w": "W", "dbw": "dBW", "dbd": "dBd", "mhz": "MHz", "khz": "kHz"}
_FOOT = 0.3048
METRES = _scaled(m=1, metres=1, meters=1, metre=1, meter=1, magl=1, cm=0.01, km=1000)
METRES = {**METRES, **_scaled(**dict.fromkeys(("ft", "feet", "foot", "ftagl", *"'′’"), _FOOT))}
DEGREES = _scaled(**dict.fromkeys(("deg", "degrees", "degree", "degtrue", "true", *"°º"), 1))
DECIBELS = _scaled(db=1)
DBI: Units = {**_scaled(dbi=1, db=1), "dbd": _DIPOLE_DBI.__add__}
GHZ = _scaled(ghz=1, g=1, mhz=1e-3, khz=1e-6, hz=1e-9)
DBM: Units = {
    "dbm": float,
    "dbw": lambda dbw: dbw + 30,
    "mw": _dbm,
    **dict.fromkeys(("w", "watt", "watts"), lambda watts: _dbm(1000 * watts)),
}
OVER_A_DIPOLE: Units = {
    unit: lambda value, to_dbm=convert: to_dbm(value) + _DIPOLE_DBI for unit, convert in DBM.items()
}
