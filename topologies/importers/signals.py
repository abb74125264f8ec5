"""Links' measured gains: a gain, a path loss, or a received level less its transmit power."""

import math
import re
import statistics
from collections import defaultdict
from collections.abc import Sequence

from topologies.importers import names
from topologies.importers.records import Record
from topologies.importers.survey import HIGHEST_PATH_GAIN, SiteSurvey
from topologies.model.limits import LARGEST
from topologies.model.network import Link
from topologies.model.units import from_db, from_dbm, to_db

Measured = tuple[Link, Record, bool]  # the last says whether it is one-way

_NOTHING_HEARD_DB = -250  # past it are only the marks that loggers write, such as -999
_MOST_SENT_DBM = 70
_LEAST_BYTES = (-128, -127)  # what a chip reports when it has heard nothing
_WEAKEST_USUAL_DBM = -110  # but LoRa hears far less
_TWO_LEVELS = re.compile(r"(-\d+(?:\.\d+)?) ?[/;|,] ?(-\d+(?:\.\d+)?)(?: ?dBm?)?")
_MOST_ASYMMETRY_DB = 15  # further apart, the second is as likely the noise
_SENT = (*names.SENT_DBM, *names.SENT_MW)
_COLUMNS = ("gain", *names.GAIN_DB, *names.LOSS_DB, *names.RSSI)


def add_gains(survey: SiteSurvey, links: Sequence[Measured]) -> list[bool]:
    """Add each pair's median gain. Returns whether each record says that nothing is heard."""
    count, links = len(links), _each_direction(links)
    gains: list[float | None] = [None] * len(links)
    measured = [ends for ends, _, _ in links]
    present = {name for _, record, _ in links for name in record.values}
    is_aredn = any(record.word(n) == "RF" for _, record, _ in links for n in names.KIND)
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
    return [gains[row] == 0 and measured[row] not in readings for row in range(count)]


def _each_direction(links: Sequence[Measured]) -> list[Measured]:
    """The links, and after them the way back of each whose field holds two values."""
    backs = []
    for (a, b), record, _ in links:
        for column in filter(record.values.__contains__, _COLUMNS):
            value = record.values[column]
            match = _TWO_LEVELS.fullmatch(value) if isinstance(value, str) else None
            if match and abs(float(match[1]) - float(match[2])) <= _MOST_ASYMMETRY_DB:
                value = match.groups()
            if isinstance(value, list | tuple) and len(value) == 2:
                record.values = {**record.values, column: value[0]}
                sent = {name: record.values[name] for name in _SENT if name in record.values}
                backs.append(((b, a), record.with_values(sent, {column: value[1]}), True))
    return [*links, *backs]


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
    if column in names.RSSI:
        levels = [record.number(column, unit="dBm?", infinite=True) or 0 for _, record in records]
        if not any(_NOTHING_HEARD_DB < v < _WEAKEST_USUAL_DBM for v in {*levels} - {*_LEAST_BYTES}):
            gains = [0.0 if v in _LEAST_BYTES else g for v, g in zip(levels, gains, strict=True)]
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
        survey.drop(f"{column} value(s) of 0, which drivers write for unknown", link)
        return None
    if kind in names.LOSS_DB:
        decibels = -abs(decibels)
    if decibels < _NOTHING_HEARD_DB:
        return 0.0
    if decibels == math.inf or decibels > 290:
        raise record.error(f"{column}: must be at most 290, not {decibels:g}")
    if kind not in names.RSSI:
        return from_db(decibels)
    for sender in (record, survey.senders.get(link[0])):
        if sender and (sent := _sent_dbm(sender)) is not None:
            return from_db(decibels - sent)
    survey.assume("each RSSI is in dBm, and was measured at the sender's full power")
    return from_dbm(decibels) / (survey.sites[link[0]].max_power_w or survey.power_w)


def _sent_dbm(record: Record) -> float | None:
    sent = record.number_if_any(*names.SENT_DBM, unit="dBm")
    if sent is not None and abs(sent) > _MOST_SENT_DBM:
        raise record.error(
            f"a transmit power of {sent:g} cannot be in dBm; if it is in mW, "
            f"say --column tx_power_mw={record.which(*names.SENT_DBM)}"
        )
    if sent is None and (milliwatts := record.number_if_any(*names.SENT_MW, unit="mW") or 0) > 0:
        return to_db(milliwatts)
    return sent
