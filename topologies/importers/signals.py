"""Links' measured gains: a gain, a path loss, or a received level less its transmit power."""

import math
import statistics
from collections import defaultdict
from collections.abc import Sequence

from topologies.importers import names
from topologies.importers.records import Record
from topologies.importers.survey import HIGHEST_PATH_GAIN, SiteSurvey
from topologies.model.limits import LARGEST
from topologies.model.network import Link
from topologies.model.units import from_db, from_dbm, to_db

_NOTHING_HEARD_DB = -250  # past it are only the marks that loggers write, such as -999
_MOST_SENT_DBM = 70
_COLUMNS = ("gain", *names.GAIN_DB, *names.LOSS_DB, *names.RSSI)


def add_gains(survey: SiteSurvey, links: Sequence[tuple[Link, Record, bool]]) -> list[bool]:
    """Add each pair's median gain. Returns whether each record says that nothing is heard."""
    gains: list[float | None] = [None] * len(links)
    measured = [ends for ends, _, _ in links]
    present = {name for _, record, _ in links for name in record.values}
    is_aredn = any(record.text(*names.KIND) == "RF" for _, record, _ in links)
    for column in filter(present.__contains__, _COLUMNS):
        rows = [n for n, link in enumerate(links) if gains[n] is None and link[1].which(column)]
        if is_aredn and column == "signal":
            survey.assume("a signal is what the link's source hears, as AREDN reports it")
            for row in rows:
                measured[row] = measured[row][1], measured[row][0]
        records = [(measured[row], links[row][1]) for row in rows]
        for row, gain in zip(rows, _plausible_gains(survey, column, records), strict=True):
            gains[row] = gain
    readings: dict[Link, list[float]] = defaultdict(list)
    for link, gain in zip(measured, gains, strict=True):
        if gain:
            readings[link].append(gain)
    for link, values in readings.items():
        survey.add_gain(
            link, statistics.geometric_mean(_middle(values)) if values[1:] else values[0]
        )
    if any(len(values) > 1 for values in readings.values()):
        survey.assume("a pair that was measured more than once has its median gain")
    for (a, b), (_, _, one_way) in zip(measured, links, strict=True):
        if not one_way and (a, b) in readings and (b, a) not in survey.gains:
            survey.add_gain((b, a), survey.gains[a, b])
            survey.assume("a link measured in one direction has the same gain in the other")
    return [gain == 0 and link not in readings for link, gain in zip(measured, gains, strict=True)]


def _middle(values: list[float]) -> tuple[float, float]:
    return statistics.median_low(values), statistics.median_high(values)


def _plausible_gains(
    survey: SiteSurvey, column: str, records: Sequence[tuple[Link, Record]]
) -> list[float | None]:
    """Where half of a column is too high for a path, the whole of it holds something else."""
    in_db = column == "gain" and any(
        (record.number("gain", infinite=True) or 0) < 0 for _, record in records
    )
    if in_db:
        survey.assume("gain, which is negative, is in dB")
    gains = [_gain(survey, "gaindb" if in_db else column, column, *entry) for entry in records]
    if survey.is_a_model or survey.settings.unit is not None:
        return gains
    too_high = [gain is not None and gain > HIGHEST_PATH_GAIN for gain in gains]
    if 2 * sum(too_high) >= sum(map(bool, gains)):
        too_high = [any(too_high)] * len(gains)
    what = f"{column} value(s), since no path has a gain over {to_db(HIGHEST_PATH_GAIN):g} dB"
    option = f"--unit {'linear' if column == 'gain' and not in_db else 'db'}"
    for (link, _), is_misread in zip(records, too_high, strict=True):
        if is_misread:
            survey.drop(what, link, option=option)
    return [None if is_misread else gain for gain, is_misread in zip(gains, too_high, strict=True)]


def _gain(survey: SiteSurvey, kind: str, column: str, link: Link, record: Record) -> float | None:
    if kind == "gain":
        return record.number(column, low=0, high=LARGEST, unit="dBi?")
    decibels = record.number(column, unit="dBm?", infinite=True)
    if decibels is None or (decibels == 0 and not (survey.is_a_model and kind in names.GAIN_DB)):
        return None  # drivers write 0 for unknown
    if kind in names.LOSS_DB:
        decibels = -abs(decibels)
    if decibels < _NOTHING_HEARD_DB:
        return 0.0
    if decibels == math.inf or decibels > 290:
        raise record.error(f"{column}: must be at most 290, not {decibels:g}")
    if kind not in names.RSSI:
        return from_db(decibels)
    sent = record.number_if_any(*names.SENT_DBM, unit="dBm")
    if sent is not None:
        if abs(sent) > _MOST_SENT_DBM:
            raise record.error(f"a transmit power of {sent:g} cannot be in dBm")
        return from_db(decibels - sent)
    survey.assume("each RSSI is in dBm, and was measured at the sender's full power")
    return from_dbm(decibels) / (survey.sites[link[0]].max_power_w or survey.power_w)
