"""Links' metrics as a quality from 0 to 1 in each direction. A broken link's is 0.

A metric's name or its producer says whether more is better. The values say only its scale.
"""

import math
import re
import statistics
from collections.abc import Callable, Iterable, Iterator, Sequence

from topologies.importers import names
from topologies.importers.records import Record
from topologies.importers.survey import LEAST_QUALITY, SiteSurvey

Pair = tuple[float | None, float | None]  # from the source, and back
_NONE: Pair = (None, None)

_BEST_TQ = 255
_OLSR_BROKEN = 4096  # as an ETX. olsrd counts in 1024ths, and so writes 4194304.
_BROKEN_COSTS = (65535, 4194304)  # babel's infinity, and olsrd's
_OLSR2_HIGHEST = 0xFFFF00  # RFC 7181's MAXIMUM_METRIC
_ETHERNET_ETX = 0.1  # under olsrd's etx_ffeth
_TWO_VALUES = re.compile(r"(\d+\.\d+),(\d+\.\d+)|([\d.]+)(?:, +| ?[/;|] ?)([\d.]+)")
_OF_SAMPLES = (*names.TIME, *names.DELIVERY, *names.PACKETS_RECEIVED)
_SNR_RANGE_DB = (-30, 40)  # from below what LoRa decodes to above what Wi-Fi needs
_FULL_SCALES = (5, 70, 94, 100, 255)  # as in iwconfig's 54/70


def qualities(survey: SiteSurvey, records: Sequence[Record], cost_is: str | None) -> list[Pair]:
    """Each record's first metric that has a value.

    `cost_is` says what `cost` holds: `etx`, `inverse-tq` (255/TQ), `tq` (either that or the TQ),
    `quality` (more is better) or `cost`.
    """
    found = [_NONE] * len(records)
    present = {name for record in records for name in record.values}
    sources: list[str] = []
    for columns, words, read in _metrics(survey, records, cost_is):
        if present.isdisjoint(columns) or _NONE not in found:
            continue
        was_relative, values = survey.quality_is_relative, read()
        if sources and survey.quality_is_relative and not was_relative:
            # The first metric's threshold stands, and is not for one that only ranks links.
            survey.quality_is_relative = False
            values = _each(values, lambda q: q and max(q, LEAST_QUALITY))
        merged = [old if old != _NONE else new for old, new in zip(found, values, strict=True)]
        if merged != found:
            found = merged
            sources.append(words)
    if sources:
        survey.quality_from = ", or else ".join(sources)
    survey.reports.are_samples |= not present.isdisjoint(_OF_SAMPLES)
    return [
        (0.0, 0.0) if _is_broken(record, cost_is) else pair
        for record, pair in zip(records, found, strict=True)
    ]


def is_ethernet_cost(record: Record) -> bool:
    """Under `etx_ffeth`, nothing else costs less than 1."""
    cost = record.number("cost", infinite=True)
    return cost is not None and _ETHERNET_ETX / 2 < cost < 1


def _metrics(
    survey: SiteSurvey, records: Sequence[Record], cost_is: str | None
) -> Iterator[tuple[Sequence[str], str, Callable[[], list[Pair]]]]:
    def column(*columns: str) -> list[Pair]:
        return [_pair(record, columns) for record in records]

    def both(out: Sequence[str], back: Sequence[str]) -> list[Pair]:
        return [(_value(record, out), _value(record, back)) for record in records]

    tqs = ("sourcetq",), ("targettq",)
    yield ("sourcetq", "targettq"), "its TQ", lambda: _reported_tq(both(*tqs))
    yield names.NLQ, "its NLQ, and LQ back", lambda: _olsr(survey, both(names.NLQ, names.LQ))
    if cost_is == "inverse-tq":
        yield ("tq", "quality"), "its TQ", lambda: _inverse(column("tq", "quality"))
    yield ("tq",), "its TQ", lambda: _either_tq(column("tq"))
    yield names.QUALITY, "as the file gives it", lambda: _shares(survey, records, names.QUALITY)
    yield names.LOST, "1 less its loss", lambda: _each(_shares(survey, records, names.LOST), _rest)
    yield names.PACKETS_RECEIVED, "the share of packets received", lambda: _received(records)
    yield ("etx",), "1/sqrt(ETX)", lambda: _etx(column("etx"))
    rate = "its rate over the best link's"
    if cost_is == "quality":
        yield ("txrate",), rate, lambda: _rates(survey, both(("txrate",), ("rxrate",)))
        yield (
            names.COST,
            "its cost, where more is better",
            lambda: _rates(survey, column(*names.COST)),
        )
    elif cost_is == "etx":
        yield names.COST, "1/sqrt(ETX)", lambda: _etx(column(*names.COST))
    elif cost_is in ("tq", "inverse-tq"):
        convert = _either_tq if cost_is == "tq" else _inverse
        yield names.COST, "its TQ", lambda: convert(column(*names.COST))
    yield names.LQI, "its LQI over the best link's", lambda: _lqi(column(*names.LQI))
    yield names.RATE, rate, lambda: _rates(survey, list(map(_rate, records)))
    if cost_is in (None, "cost"):
        yield names.COST, "sqrt(least cost / its own)", lambda: _costs(survey, records, cost_is)
    yield (
        names.SNR,
        "its SNR, from {} to {} dB".format(*_SNR_RANGE_DB),
        lambda: _snr(survey, records),
    )


def _value(record: Record, columns: Sequence[str]) -> float | None:
    is_cost = record.which(*columns) in (*names.COST, "etx", "incost", "tq")
    return record.number(*columns, low=0, unit="%", infinite=is_cost)


def _pair(record: Record, columns: Sequence[str]) -> Pair:
    """A field may hold both directions, as `0.9, 0.8` does."""
    if (name := record.which(*columns)) is None:
        return _NONE
    value = record.values[name]
    if isinstance(value, str) and (match := _TWO_VALUES.fullmatch(value.strip())):
        value = [part for part in match.groups() if part]
        if "/" in match[0] and value[1] in map(str, _FULL_SCALES) and name in names.QUALITY:
            share = _value(Record({name: value[0]}, record.error), [name]) or 0.0
            record.mark_used(name)
            return min(share / int(value[1]), 1.0), None
    if not (isinstance(value, list | tuple) and len(value) == 2):
        return _value(record, [name]), None
    record.mark_used(name)
    out, back = (_value(Record({name: part}, record.error), [name]) for part in value)
    return out, back


def _rate(record: Record) -> Pair:
    """`1G`, `high` and the -1 of unknown are left unread."""
    rate = record.number_if_any(*names.RATE, unit="Mbps|Mbit/s")
    return rate if rate is not None and rate >= 0 else None, None


def _received(records: Sequence[Record]) -> list[Pair]:
    """Where more were received than sent, the columns count traffic and not probes."""
    counts = [
        (r.number_if_any(*names.PACKETS_RECEIVED), r.number_if_any(*names.PACKETS_SENT))
        for r in records
    ]
    shares = [got / sent if got is not None and sent else None for got, sent in counts]
    are_probes = all(0 <= share <= 1.05 for share in shares if share)  # some arrive twice
    return _each(((share if are_probes else None, None) for share in shares), float)


def _lqi(pairs: list[Pair]) -> list[Pair]:
    """Each chip has a scale of its own, and some write only 0."""
    best = max(_known(pairs), default=None)
    return [_NONE] * len(pairs) if best is None else _each(pairs, lambda lqi: lqi / best)


def _snr(survey: SiteSurvey, records: Sequence[Record]) -> list[Pair]:
    """Without the noise and the power it was measured at, an SNR only ranks links."""
    low, high = _SNR_RANGE_DB

    def of(record: Record) -> Pair:
        name = record.which(*names.SNR) or ""
        record.mark_used(name)
        value = record.values.get(name)
        parts = value if isinstance(value, list) and len(value) == 2 else (value, None)
        out, back = (record.with_values({"snr": v}).number_if_any("snr", unit="dB") for v in parts)
        return out, back

    survey.quality_is_relative = True
    return _each(map(of, records), lambda snr: max(snr - low, 0) / (high - low))


def _known(pairs: Iterable[Pair]) -> list[float]:
    return [value for pair in pairs for value in pair if value and math.isfinite(value)]


def _each(pairs: Iterable[Pair], convert: Callable[[float], float]) -> list[Pair]:
    def one(value: float | None) -> float | None:
        return None if value is None else min(convert(value), 1.0) if math.isfinite(value) else 0.0

    return [(one(out), one(back)) for out, back in pairs]


def _rest(share: float) -> float:
    return 1 - share


def _out_of(pairs: list[Pair], full: float) -> list[Pair]:
    scale = full if max(_known(pairs), default=0) > 1 else 1
    return _each(pairs, lambda value: value / scale)


def _reported_tq(pairs: list[Pair]) -> list[Pair]:
    """yanic writes 0 for an end that has not reported."""
    known = [(out or None, back or None) if out or back else (out, back) for out, back in pairs]
    return _out_of(known, _BEST_TQ)


def _olsr(survey: SiteSurvey, pairs: list[Pair]) -> list[Pair]:
    """OLSR uses a link only while both directions work."""

    def judged(pair: Pair) -> Pair:
        worst = min((value for value in pair if value is not None), default=1.0)
        return (worst, worst) if worst < survey.least_quality else pair

    return list(map(judged, _out_of(pairs, 100 if max(_known(pairs), default=0) <= 100 else 255)))


def _inverse(pairs: list[Pair]) -> list[Pair]:
    return _each(pairs, lambda cost: 1 / cost if cost else 0.0)


def _either_tq(pairs: list[Pair]) -> list[Pair]:
    """batman's TQ is a whole number up to 255, or its share of that. 255/TQ, from 1, is neither."""
    known = _known(pairs)
    is_whole = all(value.is_integer() for value in known)
    if min(known, default=0) < 1 or (is_whole and statistics.median_high(known) > 10):
        return _out_of(pairs, _BEST_TQ)
    return _inverse(pairs)


def _shares(survey: SiteSurvey, records: Sequence[Record], columns: Sequence[str]) -> list[Pair]:
    pairs = [_pair(record, columns) for record in records]
    holders = [(record, name) for record in records if (name := record.which(*columns))]
    best = max(_known(pairs), default=0.0)
    if any(name.endswith("percent") or "%" in str(r.values[name]) for r, name in holders):
        return _each(pairs, lambda value: value / 100)
    if best <= 1:
        return _each(pairs, float)
    record, name = next(h for h in holders if best in _pair(h[0], columns))
    if best > _BEST_TQ or (best <= 10 and name not in (*names.DELIVERY, *names.LOST)):
        raise record.error(
            f"{name}: {best:g} is neither a share from 0 to 1 nor a percentage; if more is better "
            f"say --column rate={name}, and if less is, --column cost={name}"
        )
    full = 100 if best <= 100 else _BEST_TQ
    survey.assume(f"{name} is out of {full}")
    return _out_of(pairs, full)


def _etx(pairs: list[Pair]) -> list[Pair]:
    """ETX is 1 / (forward delivery x reverse delivery); both are taken as equal."""
    known = [cost for cost in _known(pairs) if cost not in (_OLSR_BROKEN, *_BROKEN_COSTS)]
    usual = statistics.median_low(known) if known else 1.0
    # A perfect link is 1024 to olsrd, 256 to babel, and 1/1024 where netdiff divides twice.
    unit = 1024 if usual >= 1024 else 256 if usual >= 256 else 1 / 1024 if usual < 0.05 else 1
    return _each(pairs, lambda cost: (unit / cost) ** 0.5 if 0 < cost < _OLSR_BROKEN * unit else 0)


def _rates(survey: SiteSurvey, pairs: list[Pair]) -> list[Pair]:
    best = max(_known(pairs), default=1.0)
    survey.quality_is_relative |= best > 1
    return _out_of(pairs, best)


def _costs(survey: SiteSurvey, records: Sequence[Record], cost_is: str | None) -> list[Pair]:
    pairs = [_pair(record, names.COST) for record in records]
    # Among weights of at most 1, as in an adjacency matrix, 0 is no link rather than a free one.
    are_shares = 0 < max(_known(pairs), default=0) <= 1 and not any(
        r.which("cost") for r in records
    )
    zero = math.inf if are_shares else None
    pairs = [
        (zero if out == 0 else out, _value(record, ["incost"]) or back or None)
        for record, (out, back) in zip(records, pairs, strict=True)
    ]
    known = _known(pairs)
    least = min(known, default=1.0)
    survey.quality_is_relative |= bool(known)
    if cost_is is None and len(set(known)) > 1 and any(r.which("weight") for r in records):
        doubt = "a weight is a cost, so less is better; if more is, say --column rate=weight"
        (survey.warnings.append if least < 1 else survey.assume)(doubt)
    among_etx = 1 <= least < 2
    return _each(pairs, lambda c: 0 if c == _OLSR_BROKEN and among_etx else (least / c) ** 0.5)


def _is_broken(record: Record, cost_is: str | None) -> bool:
    """A routing daemon's verdict stands, whatever else the record says."""
    if cost_is == "quality":
        return False
    cost = _pair(record, ("etx", "cost"))[0] or 0.0
    return cost in _BROKEN_COSTS or cost > _OLSR2_HIGHEST
