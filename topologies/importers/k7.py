"""k7 connectivity traces: a line of JSON, then the RSSI measured on each pair and channel."""

import re
import statistics
from array import array
from collections import defaultdict

from topologies.importers.records import Record
from topologies.importers.settings import ImportSettings
from topologies.importers.sheets import Sheet
from topologies.importers.survey import Site, SiteSurvey
from topologies.model.network import Link
from topologies.model.units import from_dbm

_COLUMNS = ("src", "dst", "channel", "channels", "meanrssi")
# An IEEE 802.15.4 radio at 2.4 GHz: 0 dBm, and on one channel -105 dBm of noise.
_CHANNEL_MHZ, _CHANNEL_NOISE_W, _POWER_W = 2.0, 3.16e-14, 1e-3
_MOST_BANDS = 64


def is_k7_header(names: list[str]) -> bool:
    return {"src", "dst", "meanrssi"} <= set(names)


def read_k7(header: Record, sheet: Sheet, survey: SiteSurvey, settings: ImportSettings) -> None:
    survey.format = "k7 trace"
    stated_dbm = header.with_values(header.values).number("txpower", low=-100, high=100)
    sent_w = _POWER_W if stated_dbm is None else from_dbm(stated_dbm)
    readings: dict[tuple[Link, int | None], array[float]] = defaultdict(lambda: array("d"))
    for row in sheet.records(_COLUMNS):
        sender, receiver = row.text("src"), row.text("dst")
        for node_id in (sender, receiver):
            if node_id and node_id not in survey.sites:
                survey.add_site(Site(node_id))
        rssi = row.number("meanrssi", low=-200, high=30)
        if not rssi or not sender or not receiver:
            survey.dropped["row(s) without an RSSI for a pair"] += 1
        elif survey.add_link((sender, receiver), one_way=True):
            readings[(sender, receiver), _channel(row)].append(rssi)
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


def _channel(row: Record) -> int | None:
    """The row's one channel. Older traces write lists, such as [11] or [11;12]."""
    found = re.findall(r"[0-9]{1,6}(?:\.0+)?", row.text("channel", "channels") or "")
    return int(float(found[0])) if len(found) == 1 else None
