"""k7 connectivity traces: a line of JSON, then the RSSI measured on each pair and channel."""

import re
import statistics
from array import array
from collections import defaultdict

from topologies.importers.lists import whole_ids
from topologies.importers.records import Record
from topologies.importers.settings import ImportSettings
from topologies.importers.sheets import Sheet
from topologies.importers.survey import Site, SiteSurvey
from topologies.model.network import Link
from topologies.model.units import from_dbm

_COLUMNS = ("src", "dst", "channel", "channels", "meanrssi", "pdr")
# An IEEE 802.15.4 radio at 2.4 GHz: 0 dBm, and on one channel -105 dBm of noise.
_CHANNEL_MHZ, _CHANNEL_NOISE_W, _POWER_W = 2.0, 3.16e-14, 1e-3
_MOST_BANDS = 64

Samples = dict[tuple[Link, int | None], "array[float]"]  # by pair and channel


def is_k7_header(names: list[str]) -> bool:
    return {"src", "dst", "meanrssi"} <= set(names)


def read_k7(header: Record, sheet: Sheet, survey: SiteSurvey, settings: ImportSettings) -> None:
    survey.format = "k7 trace"
    stated_dbm = header.with_values(header.values).number("txpower", low=-100, high=100)
    sent_w = _POWER_W if stated_dbm is None else from_dbm(stated_dbm)
    readings, deliveries = _read_rows(sheet, survey)
    _add_links(survey, readings, deliveries)
    pooled: dict[Link, list[float]] = defaultdict(list)
    for (link, _), values in readings.items():
        pooled[link] += values

    def gain(values: "list[float] | array[float]") -> float:
        return float(f"{from_dbm(statistics.median(values)) / sent_w:.5g}")

    for link, all_values in pooled.items():
        survey.add_gain(link, gain(all_values))
    sent = "0 dBm, since the trace does not say" if stated_dbm is None else f"{stated_dbm:g} dBm"
    survey.assume(f"a gain is the pair's median RSSI less a transmit power of {sent}")
    channels = sorted({channel for _, channel in readings if channel is not None})
    if settings.per_band and 0 < len(channels) <= _MOST_BANDS:
        survey.band_gains = [
            {link: gain(values) for (link, on), values in readings.items() if on == channel}
            for channel in channels
        ]
        survey.assume(
            f"bands 0 to {len(channels) - 1} are channels {', '.join(map(str, channels))}; "
            "a pair never heard on one has its median over the others there"
        )
    width = len(survey.band_gains) or 1
    survey.typical_radio |= {
        "bandwidth_mhz": _CHANNEL_MHZ * width,
        "noise_w": _CHANNEL_NOISE_W * width,
        "max_power_w": sent_w,
    }


def _read_rows(sheet: Sheet, survey: SiteSurvey) -> tuple[Samples, Samples]:
    """The RSSIs, and the delivery ratios."""
    readings: Samples = defaultdict(lambda: array("d"))
    deliveries: Samples = defaultdict(lambda: array("d"))
    survey.link_columns.spellings |= dict(zip(sheet.names, sheet.header.cells, strict=True))
    survey.link_columns.used |= set(_COLUMNS)
    for row in sheet.records(_COLUMNS):
        sender, receiver = (_node(row, column, survey) for column in ("src", "dst"))
        rssi = row.number("meanrssi", low=-200, high=30)
        if not (sender and receiver):
            survey.drop("row(s) that name no pair")
        elif survey.is_radio_link((sender, receiver)):
            key = (sender, receiver), _channel(row)
            if rssi:
                readings[key].append(rssi)
            if (pdr := row.number("pdr", low=0, high=100)) is not None:
                deliveries[key].append(pdr)
    return readings, deliveries


def _node(row: Record, column: str, survey: SiteSurvey) -> str | None:
    if row.which(column) is None:
        return None
    node_id = row.id(column)
    if node_id not in survey.sites:
        node_id = whole_ids([node_id]).get(node_id, node_id)
    if node_id not in survey.sites:
        survey.add_site(Site(node_id))
    return node_id


def _add_links(survey: SiteSurvey, readings: Samples, deliveries: Samples) -> None:
    """A pair's quality is its mean delivery ratio on its best channel."""
    full = 100 if any(max(values) > 1 for values in deliveries.values()) else 1
    channels = len({channel for _, channel in deliveries} - {None}) or 1
    by_link: dict[Link, dict[int | None, array[float]]] = defaultdict(dict)
    for (link, channel), values in deliveries.items():
        by_link[link][channel] = values
    heard = dict.fromkeys(link for link, _ in readings)
    senders = {link[0] for link in (*heard, *by_link)}
    for link in heard:
        # A burst that nobody heard has no channel, so each channel bears its share of those.
        unplaced = by_link[link].pop(None, array("d"))
        means = [
            (sum(values) + sum(unplaced) / channels) / (len(values) + len(unplaced) / channels)
            for values in by_link[link].values() or ([unplaced] if unplaced else [])
        ]
        survey.add_link(link, max(means) / full if means else None, one_way=link[1] in senders)
    silent = [link for link in by_link if link not in heard]
    for link in silent:
        survey.drop("directed pair(s) without an RSSI", link)


def _channel(row: Record) -> int | None:
    """The row's one channel. Older traces write lists, such as [11] or [11;12]."""
    found = re.findall(r"[0-9]{1,6}(?:\.0+)?", row.text("channel", "channels") or "")
    return int(float(found[0])) if len(found) == 1 else None
