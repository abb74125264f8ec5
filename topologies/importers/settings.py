"""What a user may say about an import."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from pathlib import Path
from typing import Any

from topologies.errors import InputError
from topologies.importers import equipment, names, roles
from topologies.importers.records import folded
from topologies.io.numerals import DecimalMark
from topologies.model.description import DESCRIPTIONS, ProblemDescription, default_protocol
from topologies.model.diagnostics import listing, suggestion
from topologies.model.limits import MAX_FLOWS
from topologies.model.standards import STANDARDS
from topologies.model.units import other_form

_CHOICES = {
    "gains": ("positions", "quality"),
    "xy": ("metres", "lon-lat", "lat-lon"),
    "unit": ("linear", "db", "loss-db", "dbm", "quality"),
    "decimal": ("point", "comma"),
    "standard": tuple(STANDARDS),
}
_OTHER_STANDARD = "; for other radios, give their table with --set radio.rates"
COLUMNS = names.KNOWN | equipment.NAMES | roles.NAMES
_KEEPS = ("inactive", "wired", "servers", "outliers", "components", "arrows", "bands")


@dataclass(frozen=True)
class ImportSettings:
    """The keywords of `import_network`, which describes them."""

    protocol: str
    flows: int | Sequence[Mapping[str, Any]] | None = None
    links: Path | None = None
    gains: str | None = None
    range_m: float | None = None
    per_band: bool = False
    xy: str | None = None
    unit: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    least_quality: float | None = None
    keep: Sequence[str] = ()
    columns: Mapping[str, str] = field(default_factory=dict)
    overrides: Mapping[str, Any] = field(default_factory=dict)
    standard: str | None = None
    gateways: Sequence[str] = ()

    def __post_init__(self) -> None:
        for key, choices in {"protocol": tuple(DESCRIPTIONS), **_CHOICES}.items():
            value = getattr(self, key)
            if value not in choices and value is not None:
                # Standards are spelled alike, but the nearest in spelling is not in its rates.
                hint = _OTHER_STANDARD if key == "standard" else suggestion(str(value), choices)
                raise InputError(f"--{key} must be {listing(choices, 'or')}, not {value!r}{hint}")
        for kind in (kind for kind in self.keep if kind not in _KEEPS):
            hint = suggestion(str(kind), _KEEPS)
            raise InputError(f"--keep must be {listing(_KEEPS, 'or')}, not {kind!r}{hint}")
        for name in (name for name in self.columns if folded(name) not in COLUMNS):
            hint = suggestion(name, sorted(COLUMNS)) or "; try id, lat, lon, source, rssi or cost"
            raise InputError(f"--column: no value is read under the name {name!r}{hint}")
        least = self.least_quality
        if least is not None and not (isinstance(least, Real) and 0 <= least <= 1):
            raise InputError(f"--least-quality must be from 0 to 1, not {least!r}")
        if isinstance(self.flows, int) and not 1 <= self.flows <= MAX_FLOWS:
            raise InputError(f"--flows must be from 1 to {MAX_FLOWS:,}, not {self.flows}")
        if self.range_m is not None and not 0 < self.range_m < float("inf"):
            raise InputError(f"--range must be a number of metres above 0, not {self.range_m}")
        if self.per_band and not self.description.band_option:
            able = listing((name for name, d in DESCRIPTIONS.items() if d.band_option), "or")
            raise InputError(f"--per-band needs a protocol with bands: --protocol {able}")
        if self.overrides.get("protocol.name", self.protocol) != self.protocol:
            raise InputError("choose the protocol of an import with --protocol, not --set")
        if self.standard not in (None, self.radio.get("standard")):
            raise InputError("--standard and --set radio.standard differ; keep one of the two")

    @property
    def radio(self) -> dict[str, Any]:
        """The radio's keys that the user set."""
        return stated_radio(self.overrides, self.standard)

    def sets(self, key: str) -> bool:
        """Whether the user set this key of the radio, in either of its forms."""
        return key in self.radio or other_form(key) in self.radio

    @property
    def description(self) -> ProblemDescription:
        return DESCRIPTIONS[self.protocol]

    @property
    def renames(self) -> dict[str, str]:
        """The name that each of the file's columns is read under."""
        return {folded(column): folded(name) for name, column in self.columns.items()}

    @property
    def decimal_mark(self) -> DecimalMark | None:
        return None if self.decimal is None else "," if self.decimal == "comma" else "."


def stated_radio(overrides: Mapping[str, Any], standard: str | None = None) -> dict[str, Any]:
    whole = overrides.get("radio")
    return {
        **({} if standard is None else {"standard": standard}),
        **(whole if isinstance(whole, dict) else {}),
        **{key[6:]: value for key, value in overrides.items() if key.startswith("radio.")},
    }


def usual_protocol(radio: Mapping[str, Any]) -> str:
    """The default; for a radio with a rate table, the first that honours one."""
    if not (radio.get("standard") or radio.get("rates")):
        return default_protocol()
    return next(name for name, description in DESCRIPTIONS.items() if description.rate_tables)


def standard_named(name: str | None) -> str | None:
    """`802.11ac` for `11AC`, `ac` or `IEEE 802.11ac`. Any other name is left to be refused."""
    written = folded(str(name)).removeprefix("ieee")
    found = (
        s for s in STANDARDS if written in (folded(s), folded(s)[3:], s.removeprefix("802.11"))
    )
    return name and next(found, name)
