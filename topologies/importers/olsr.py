"""olsrd's txtinfo and jsoninfo: the topology, or where there is none the router's own links."""

import re
import statistics
from collections.abc import Iterator, Mapping
from functools import partial
from itertools import takewhile
from typing import Any

from topologies.importers.lists import read_links
from topologies.importers.records import JsonRecord, Record, folded
from topologies.importers.settings import ImportSettings
from topologies.importers.survey import SiteSurvey
from topologies.io.tables import Row, Table
from topologies.model.diagnostics import error_at

_HEADER = r'^[ "]*+{}"?([\t;,| ])[\t "]*+{}'
_HEADERS = {
    "topology": _HEADER.format(r"Dest(?:\.|ination) IP", "Last hop IP"),
    "links": _HEADER.format("Local IP", "Remote IP"),
    "mid": _HEADER.format("IP(?: address)?", r"\(?Alias"),
    "hna": _HEADER.format("(?:Destination|Network)", r"(?:Gateway(?! IP)|Netmask)"),
}
_NAMES = {  # the reporter is the source
    "source": ("lasthopip", "localip"),
    "target": ("destip", "destinationip", "remoteip"),
    "lq": ("lq", "linkquality"),
    "nlq": ("nlq", "ilq", "neighborlinkquality"),
    "cost": ("cost", "etx", "tcedgecost", "linkcost"),
}
_FIXED_POINT = 1024  # older jsoninfo gives the ETX times this
_BROKEN = 2**22
_ETHERNET = 0.1  # the cost under etx_ffeth; no radio link's ETX is below 1


def is_txtinfo(text: str) -> bool:
    return any(_header(text, table) for table in ("topology", "links"))


def is_jsoninfo(keys: Mapping[str, Any]) -> bool:
    tables = (keys.get(name) for name in ("topology", "links"))
    firsts = (table[0] for table in tables if isinstance(table, list) and table)
    return any(isinstance(row, dict) and row.keys() & {"lastHopIP", "remoteIP"} for row in firsts)


def read_txtinfo(text: str, survey: SiteSurvey, settings: ImportSettings) -> None:
    survey.format = "OLSR txtinfo"

    def records(name: str) -> Iterator[Record]:
        for table, header, row in _rows(text, name, survey, settings):
            error = partial(error_at, survey.source, row.line)
            if not len(header) <= row.width <= len(header) + 1:
                raise error(f"this row has {row.width} values but the header has {len(header)}")
            yield Record(dict(zip(header, row.cells, strict=False)), error, table.decimal_mark)

    owners = {
        re.sub(r":\d+\.\d{3}$", "", alias): row.cells[0]  # an alias may carry its validity time
        for _, _, row in _rows(text, "mid", survey, settings)
        for cell in row.cells[1:]
        for alias in cell.split(";")
    }
    for _, _, row in _rows(text, "hna", survey, settings):
        survey.drop("announced subnet(s)", row.cells[0])
    _add_links(survey, list(records("topology")) or _own_links(list(records("links"))), owners)


def read_jsoninfo(root: JsonRecord, survey: SiteSurvey) -> None:
    survey.format = "OLSR jsoninfo"

    def records(name: str) -> list[Record]:
        return [row.with_values(row.values) for row in root.children(name)]

    owners = {
        alias.id("ipAddress"): (entry.child("main") if "main" in entry.values else entry).id(
            "ipAddress"
        )
        for entry in root.children("mid")
        for alias in entry.children("aliases")
    }
    for subnet in root.children("hna"):
        survey.drop("announced subnet(s)", subnet.text("destination"))
    _add_links(survey, records("topology") or _own_links(records("links")), owners)


def judged_by_cost(cost: float) -> dict[str, Any]:
    """A link's values, from its ETX as olsrd prints it."""
    if abs(cost - _ETHERNET) < 0.005:
        return {"type": "ethernet"}
    return {"cost": "INFINITE" if cost >= _BROKEN / _FIXED_POINT or not cost else cost}


def _header(text: str, table: str) -> re.Match[str] | None:
    return re.search(_HEADERS[table], text.replace("\xa0", " "), re.MULTILINE | re.IGNORECASE)


def _rows(
    text: str, name: str, survey: SiteSurvey, settings: ImportSettings
) -> Iterator[tuple[Table, list[str], Row]]:
    """The rows of one table, each with the folded names of its columns."""
    if (match := _header(text, name)) is None:
        return
    table = Table(text.replace("\xa0", " "), survey.source, match[1], settings.decimal_mark or ".")
    rows = table.rows(text.count("\n", 0, match.start()))
    words = re.sub(r"(?i) (?=hop\b|IP\b)", "", " ".join(next(rows).cells))
    header = [folded(word) for word in words.split()]
    for row in takewhile(lambda row: not row.cells[0].startswith("Table:"), rows):
        if not row.cells[0].startswith("#"):
            yield table, header, row


def _own_links(records: list[Record]) -> list[Record]:
    """Every local address in the table of links is the one router's."""
    return [r.with_values(r.values, {"localip": records[0].id("localip")}) for r in records]


def _add_links(survey: SiteSurvey, records: list[Record], owners: Mapping[str, str]) -> None:
    found = [_numbers(record) for record in records]
    products = [cost * lq * nlq for lq, nlq, cost in found if cost and lq and nlq]
    unit = _FIXED_POINT if products and statistics.median(products) > 32 else 1

    def link(record: Record, lq: float | None, nlq: float | None, cost: float | None) -> Record:
        ends = {end: record.id(*_NAMES[end]) for end in ("source", "target")}
        named = {end: owners.get(address, address) for end, address in ends.items()}
        judged = {} if cost is None else judged_by_cost(cost / unit)
        return record.with_values(named, {"lq": lq, "nlq": nlq}, judged)

    links = [link(record, *numbers) for record, numbers in zip(records, found, strict=True)]
    read_links(survey, links, cost_is="etx")


def _numbers(record: Record) -> tuple[float | None, float | None, float | None]:
    lq, nlq = (record.number(*_NAMES[name], low=0, high=1) for name in ("lq", "nlq"))
    written = str(record.values.get(record.which(*_NAMES["cost"]) or "")).lower()
    return lq, nlq, _BROKEN if written.startswith("inf") else record.number(*_NAMES["cost"], low=0)
