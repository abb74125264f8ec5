"""What a user may say about an import."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from pathlib import Path
from typing import Any

from topologies.errors import InputError
from topologies.importers.names import KNOWN
from topologies.importers.records import folded
from topologies.io.numerals import DecimalMark
from topologies.model.description import DESCRIPTIONS, ProblemDescription
from topologies.model.diagnostics import listing, suggestion
from topologies.model.limits import MAX_FLOWS

_CHOICES = {
    "gains": ("positions", "quality"),
    "xy": ("metres", "lon-lat", "lat-lon"),
    "unit": ("linear", "db", "loss-db", "dbm", "quality"),
    "decimal": ("point", "comma"),
}
_KEEPS = ("inactive", "wired", "servers", "outliers", "components", "arrows")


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

    def __post_init__(self) -> None:
        for key, choices in {"protocol": tuple(DESCRIPTIONS), **_CHOICES}.items():
            value = getattr(self, key)
            if value not in choices and value is not None:
                hint = suggestion(str(value), choices)
                raise InputError(f"--{key} must be {listing(choices, 'or')}, not {value!r}{hint}")
        for kind in (kind for kind in self.keep if kind not in _KEEPS):
            hint = suggestion(str(kind), _KEEPS)
            raise InputError(f"--keep must be {listing(_KEEPS, 'or')}, not {kind!r}{hint}")
        for name in (name for name in self.columns if folded(name) not in KNOWN):
            hint = suggestion(name, sorted(KNOWN)) or "; try id, lat, lon, source, rssi or cost"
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
