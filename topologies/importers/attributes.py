"""Nodes and links in formats that leave their attributes' names to the user."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from topologies.importers import equipment, names
from topologies.importers.directions import pair_directions
from topologies.importers.metrics import qualities
from topologies.importers.positions import add_positions
from topologies.importers.records import Record, folded
from topologies.importers.roles import add_roles
from topologies.importers.settings import ImportSettings
from topologies.importers.signals import add_gains
from topologies.importers.survey import Site, SiteSurvey
from topologies.importers.words import is_inactive, is_not_a_radio, is_radio, is_subnet, is_tunnel
from topologies.io.json_data import parse_json
from topologies.io.values import as_linear
from topologies.model.diagnostics import listing, quote, shorten
from topologies.model.limits import SMALLEST
from topologies.model.network import Link
from topologies.model.scenario import Radio
from topologies.model.units import decibel_key, from_dbm

_METRICS = (
    *names.QUALITY, *names.LOST, *names.LQI, *names.SNR, *names.COST, *names.RSSI, *names.RATE,
    "etx", "sourcetq",
)  # fmt: skip
_RADIO_CHOICES = ("standard", "streams", "propagation", "line_of_sight", "rates")
_ANTENNA_KEYS = frozenset({"antenna_gain_dbi", "azimuth_deg", "beamwidth_deg"})
_YES, _NO = ("true", "yes", "y", "1"), ("false", "no", "n", "0")


def add_sites(
    survey: SiteSurvey,
    records: Iterable[tuple[str, Record]],
    settings: ImportSettings,
    *,
    strict: bool = False,
    xy_if_degrees: str | None = None,
) -> None:
    """Add the nodes that are radios, with the positions, labels and powers in their records.

    `xy_if_degrees` is the order of x and y, where the format has a habit of degrees in them.
    """
    nodes = [(node_id, survey.node_columns.adopt(record)) for node_id, record in records]
    survey.listed += [node_id for node_id, _ in nodes]
    survey.equipment = equipment.stated_columns(record for _, record in nodes)
    is_site_list = survey.is_a_model or not survey.lists_links
    # A program's graph may mean anything by a node's `gain` or `frequency`.
    is_meant = not survey.is_a_model or not _ANTENNA_KEYS.isdisjoint(survey.equipment)
    survey.uses_equipment |= is_site_list and is_meant and bool(survey.equipment)
    kept = []
    for (node_id, record), status in zip(nodes, _inactive_statuses(survey, nodes), strict=True):
        if strict and node_id in survey.sites:
            raise record.error(f"the node id {quote(node_id)} is repeated")
        if _is_dropped(survey, node_id, record, status):
            survey.left_out.add(node_id)
            continue
        label = record.label(*names.LABEL)
        power = None if survey.is_plan else _watts(record, names.POWER_W, names.POWER_DBM)
        noise = _watts(record, ("noisew",), ("noisedbm",))
        survey.add_site(Site(node_id, None if label == node_id else label, None, power, noise))
        kept.append((node_id, record))
        if survey.is_plan:
            equipment.add_plain_names(record)
            own = equipment.read_equipment(survey, node_id, record)
            survey.sites[node_id] = survey.sites[node_id]._replace(**own)
        elif record.which(*names.SENT_DBM, *names.SENT_MW):
            survey.senders[node_id] = record
    survey.left_out -= survey.sites.keys()
    if is_site_list or survey.is_plan or settings.gateways:
        add_roles(survey, kept)
    add_positions(survey, kept, strict=strict, xy_if_degrees=xy_if_degrees)


def _inactive_statuses(
    survey: SiteSurvey, nodes: Sequence[tuple[str, Record]]
) -> Sequence[str | None]:
    """For each node, the status that leaves it out, or None."""
    statuses = [_status(record, names.IS_UP) or "" for _, record in nodes]
    if planned := [
        i for (i, _), s in zip(nodes, statuses, strict=True) if survey.counts_as_built(s)
    ]:
        ids = listing((shorten(node_id, 40) for node_id in planned), most=8)
        survey.assume(f"{len(planned)} site(s) still to be built, which a plan includes: {ids}")
    inactive = [s if is_inactive(s) and not survey.counts_as_built(s) else None for s in statuses]
    if inactive.count(None) >= min(2, len(nodes)):
        return inactive
    survey.assume("the nodes count whatever their status, since no two are active")
    return [None] * len(nodes)


def _is_dropped(survey: SiteSurvey, node_id: str, record: Record, status: str | None) -> bool:
    if survey.is_a_model:
        return False
    kind = record.values.get("type")
    if isinstance(kind, str) and is_not_a_radio(kind):
        record.mark_used("type")
        return survey.drop_unless("wired", f"node(s) of type {kind[:24]!r}, not radios", node_id)
    if is_subnet(node_id):
        return survey.drop_unless("wired", "announced subnet(s)", node_id)
    if status:
        return survey.drop_unless("inactive", f"node(s) whose status is {status[:24]!r}", node_id)
    return False


def _status(record: Record, flags: Sequence[str]) -> str | None:
    """A status in words, or from a flag such as `active`."""
    if unset := _flags(record, flags, _NO):
        return f"not {unset[0].removeprefix('is')}"
    return next(iter(_words(record, names.STATUS)), None)


def _flags(record: Record, columns: Sequence[str], answers: Sequence[str]) -> list[str]:
    """The columns that hold one of these answers."""
    found = list(filter(record.which, columns))
    record.mark_used(*found)
    return [name for name in found if str(record.values[name]).lower() in answers]


def _words(record: Record, columns: Sequence[str]) -> list[str]:
    found = [n for n in filter(record.which, columns) if isinstance(record.values[n], str | bool)]
    record.mark_used(*found)
    return [str(record.values[name]) for name in found]


def _watts(record: Record, linear: tuple[str, ...], dbm: tuple[str, ...]) -> float | None:
    decibels = record.number(*dbm, low=-250, high=250, unit="dBm")
    return record.number(*linear, low=SMALLEST) if decibels is None else from_dbm(decibels)


def kinds_of(record: Record) -> list[str]:
    """Whatever may say that a link is no radio link. Some maps put that in its status."""
    kinds = [name.removeprefix("is") for name in _flags(record, names.IS_WIRED, _YES)]
    kinds += ["wired"] if _flags(record, names.IS_WIRELESS, _NO) else []
    kinds += filter(is_tunnel, _words(record, names.INTERFACE))
    return [*kinds, *_words(record, (*names.KIND, *names.STATUS))]


def add_links(
    survey: SiteSurvey, records: Iterable[tuple[Link, Record, bool]], cost_is: str | None = None
) -> None:
    """Add (ends, record, one way) with the type, status, quality and gain that each record holds.

    `cost_is` says what the file's costs or weights are: see `metrics.qualities`.
    """
    links = [(ends, survey.link_columns.adopt(record), way) for ends, record, way in records]
    ports = [_words(record, names.INTERFACE) for _, record, _ in links]
    # Where no interface is a radio's own, the Ethernet ports lead to radios on the roof.
    names_radios = any(is_radio(port) for own in ports for port in own)
    radio = []
    for (ends, record, one_way), own in zip(links, ports, strict=True):
        if survey.is_radio_link(ends, *kinds_of(record), *(own if names_radios else ())):
            radio.append((ends, record, one_way or bool(record.flag("oneway"))))
    pair_directions([record for _, record, _ in radio])
    pairs = qualities(survey, [record for _, record, _ in radio], cost_is)
    silent = add_gains(survey, radio)
    for (ends, record, one_way), pair, is_silent in zip(radio, pairs, silent, strict=True):
        quality = 0.0 if is_silent else pair[0]
        status = _status(record, (*names.IS_UP, *names.IS_ONLINE))
        survey.add_link(ends, quality, pair[1], one_way=one_way, status=status)


def arrows_are_meant(survey: SiteSurvey, arrows: Sequence[tuple[Link, Record]]) -> bool:
    """Whether a directed graph's lone arrows are one-way links.

    They are where it states gains, or draws its other links twice. In a survey of qualities a lone
    arrow is a link that one end has not reported, and in a drawing it is any link.
    """
    drawn = {ends for ends, _ in arrows}
    lone = sum((b, a) not in drawn for a, b in drawn)
    if not lone or survey.is_a_model or "arrows" in survey.settings.keep:
        return True
    if any(record.which("gain", *names.GAIN_DB) for _, record in arrows):
        return True
    has_reverse = any(a != b and (b, a) in drawn for a, b in drawn)
    if has_reverse and not any(record.which(*_METRICS) for _, record in arrows):
        return True
    assume_both_ways(survey)
    return False


def assume_both_ways(survey: SiteSurvey) -> None:
    survey.assume("a link listed in one direction works in both (--keep arrows makes it one-way)")


def flattened(values: Mapping[str, Any], *nested: str) -> dict[str, Any]:
    """The values, with those of the mappings under `nested`, or in a position, among them."""
    flat = dict(values)
    for name in (*nested, "location", "position", "pos", "geo", "gps", "coordinates", "coords"):
        inner = flat.get(name)
        if isinstance(inner, Mapping) and inner.get("type") != "Point":
            del flat[name]
            flat = {**inner, **flat}
    return flat


def add_radio(survey: SiteSurvey, record: Record) -> None:
    """Take the radio's keys from a graph's own attributes, where an export wrote them."""
    if record.which("noisew"):  # any graph may have a `standard`, but an export has this too
        rates = record.values.get("rates")
        choices = {
            "standard": record.text("standard"),
            "streams": record.number("streams"),
            "propagation": record.text("propagation"),
            "line_of_sight": record.flag("lineofsight"),
            "rates": parse_json(rates, survey.source) if isinstance(rates, str) else rates,
        }
        survey.radio = {k: v for k, v in choices.items() if v is not None} | survey.radio
    for key in (key for key in Radio.model_fields if key not in _RADIO_CHOICES):
        value = record.number(folded(key), low=0)
        if value is None and (in_db := decibel_key(key)):
            decibels = record.number(folded(in_db), low=-290, high=290)
            value = None if decibels is None else as_linear(in_db, decibels)
        if value is not None and "processing_gain" not in key:  # it suited another set of links
            survey.radio.setdefault(key, value)
            survey.is_a_model |= key == "noise_w"
