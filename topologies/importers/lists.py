"""Lists of nodes and links whose records name their own ids and ends, in any syntax."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import compress

from topologies.importers import names
from topologies.importers.attributes import add_links, add_sites, flattened, kinds_of
from topologies.importers.ends import OF_A_PLACE, end_columns, place_columns, places_both_ends
from topologies.importers.equipment import azimuth_of
from topologies.importers.positions import add_positions
from topologies.importers.records import Record, loose_id
from topologies.importers.roles import sector_name
from topologies.importers.settings import ImportSettings
from topologies.importers.survey import Site, SiteSurvey
from topologies.importers.words import is_subnet, is_wired
from topologies.model.diagnostics import listing, quote, suggestion
from topologies.model.network import Link

_DECIMAL = re.compile(r"([0-9]+)\.([0-9]+)")


def whole_ids(texts: Iterable[str]) -> dict[str, str]:
    """`1` for `1.0`, as pandas writes a column of whole numbers that has a gap."""
    decimals = [match for text in texts if (match := _DECIMAL.fullmatch(text))]
    if any(match[2].strip("0") for match in decimals):
        return {}
    return {match[0]: match[1] for match in decimals}


def read_nodes(
    survey: SiteSurvey,
    records: Iterable[Record],
    settings: ImportSettings,
    *,
    strict: bool = False,
    xy_if_degrees: str | None = None,
) -> list[str]:
    """Add a node for each record, and return their ids. Other id columns become aliases."""
    nodes = [survey.node_columns.adopt(_flat(record)) for record in records]
    present = {name for record in nodes for name in record.values}
    columns = {
        column: [record.word(column) for record in nodes]
        for column in (*names.IDS, *names.SPARE_IDS)
        if column in present
    }
    chosen = _id_column(columns)
    if chosen is None:
        ids = [f"n{number}" for number in range(1, len(nodes) + 1)]
        if nodes:
            survey.assume("the nodes are n1, n2, ... in the file's order, since no column is an id")
    else:
        read = Record.id if strict else Record.text
        ids = [read(node, chosen) or f"n{number}" for number, node in enumerate(nodes, start=1)]
        whole = whole_ids(ids)
        if whole.keys() == set(ids):
            ids = [whole[node_id] for node_id in ids]
        if strict and not survey.lists_links:
            ids = _with_sectors_apart(survey, ids, nodes)
    add_sites(
        survey, zip(ids, nodes, strict=True), settings, strict=strict, xy_if_degrees=xy_if_degrees
    )
    for column, texts in columns.items():
        uses = Counter(texts)
        pairs = zip(texts, ids, strict=True)
        survey.aliases[column] = {text: i for text, i in pairs if text and uses[text] == 1}
    return ids


def _with_sectors_apart(survey: SiteSurvey, ids: list[str], nodes: Sequence[Record]) -> list[str]:
    """A site may have a row for each of its antennas."""
    uses = Counter(ids)
    apart = []
    for node_id, record in zip(ids, nodes, strict=True):
        if uses[node_id] > 1 and (azimuth := azimuth_of(record)) is not None:
            survey.assume("each row of one site is a radio of its own, named by its azimuth")
            name = record.label(*names.LABEL) or node_id
            record.values = {**record.values, "label": sector_name(name, azimuth)}
            node_id = sector_name(node_id, azimuth)
        apart.append(node_id)
    return apart


def _id_column(columns: Mapping[str, Sequence[str | None]]) -> str | None:
    """One that is named an id; else the first that tells all nodes apart; else the first name."""
    filled = [column for column, texts in columns.items() if any(texts)]
    unique = [c for c in filled if all(columns[c]) and len(set(columns[c])) == len(columns[c])]
    for allowed in (names.TRUE_IDS, None, names.IDS):
        found = [c for c in unique if allowed is None or c in allowed]
        if found := found or [c for c in filled if c in (allowed or ())]:
            return found[0]
    return None


def read_links(
    survey: SiteSurvey,
    records: Iterable[Record],
    *,
    directed: bool = False,
    cost_is: str | None = None,
) -> None:
    """Add a link for each record. With no nodes yet, the links name them."""
    links = with_ends(survey, records, adds_nodes=not survey.sites)
    add_links(survey, ((ends, record, directed) for ends, record in links), cost_is)


def with_ends(
    survey: SiteSurvey, records: Iterable[Record], adds_nodes: bool
) -> list[tuple[Link, Record]]:
    """Each link record with the ids of its ends, which may be given by an alias or an index."""
    survey.lists_links = True
    links = [survey.link_columns.adopt(_flat(record)) for record in records]
    _name_ends_by_place(survey, links)
    links = _complete(survey, links)
    written = [_written_ends(record) for record in links]
    ids = _ids_of(survey, {end for ends in written for end in ends})
    ends = [(ids.get(a, a), ids.get(b, b)) for a, b in written]
    found = list(zip(ends, links, strict=True))
    if adds_nodes:
        _add_unlisted(survey, found)
    else:
        _refuse_strangers(survey, found)
    if not any(site.place for site in survey.sites.values()):
        _add_positions_of_ends(survey, found)
    return found


def _flat(record: Record) -> Record:
    if record.is_adopted:
        return record
    flat = record.with_values(flattened(record.values, "properties", "data"))
    if record.spellings:
        flat.spellings = {name: record.spellings.get(name, s) for name, s in flat.spellings.items()}
    return flat


def _name_ends_by_place(survey: SiteSurvey, links: Sequence[Record]) -> None:
    """Where links give only their ends' positions, each position is a node."""
    columns = tuple(links[0].values) if links else ()
    if survey.sites or end_columns(columns) or not places_both_ends(columns):
        return
    survey.assume("the nodes are n1, n2, ..., one for each position that a link ends at")
    sides = [
        sorted(
            (n for n in side if side[n] in (*names.LATITUDE, *names.LONGITUDE)),
            key=side.__getitem__,
        )
        for side in place_columns(columns)
    ]
    ids: dict[object, str] = {}
    for record in links:
        places = (tuple(record.angle(n, hemispheres="NSEW") for n in side) for side in sides)
        a, b = (None if None in p else ids.setdefault(p, f"n{len(ids) + 1}") for p in places)
        record.values = {**record.values, "source": a, "target": b}


def _complete(survey: SiteSurvey, links: list[Record]) -> list[Record]:
    """Without those whose end is an empty cell, as a join leaves it for a node that has gone."""
    lacking = [
        any(record.values.get(column, 0) in ("", None) for column in _end_columns(record))
        for record in links
    ]
    if 2 * sum(lacking) > len(links):
        return links  # to be refused at the first
    for record in compress(links, lacking):
        name = next(filter(None, map(record.word, _end_columns(record))), None)
        survey.drop("link record(s) with an empty end", name)
    return [record for record, lacks in zip(links, lacking, strict=True) if not lacks]


def _end_columns(record: Record) -> tuple[str, str]:
    return end_columns(tuple(record.values)) or names.ENDS[0]


def _written_ends(record: Record) -> Link:
    def end(column: str) -> str:
        if isinstance(node := record.values.get(column), Mapping):  # as d3 leaves its links
            record.mark_used(column)
            return record.with_values(node).id("id", "name", "index", *names.IDS, *names.SPARE_IDS)
        return record.id(column)

    first, second = _end_columns(record)
    return end(first), end(second)


def _ids_of(survey: SiteSurvey, written: set[str]) -> dict[str, str]:
    """The id that each written end stands for, by whichever naming fits the most of them."""
    listed = {node_id: node_id for node_id in (*survey.sites, *survey.left_out)}
    whole = whole_ids(written)
    plain = {end: end if end in listed else whole.get(end, end) for end in written}
    wanted = set(plain.values())

    def fit(naming: Mapping[str, str]) -> int:
        missing = wanted - naming.keys()
        loosely = set(map(loose_id, naming)) if missing else ()
        return len(wanted) - sum(loose_id(end) not in loosely for end in missing)

    labels = Counter(site.label for site in survey.sites.values())
    by_label = {s.label: s.id for s in survey.sites.values() if s.label and labels[s.label] == 1}
    namings = sorted([listed, *survey.aliases.values(), by_label], key=fit, reverse=True)
    survey.node_columns.used |= {c for c, naming in survey.aliases.items() if naming is namings[0]}
    known = fit(namings[0])
    if known < len(wanted) and (known == 0 or ("0" in wanted and "0" not in namings[0])):
        first = 0 if "0" in wanted or str(len(survey.listed)) not in wanted else 1
        by_index = {str(n): node_id for n, node_id in enumerate(survey.listed, start=first)}
        if fit(by_index) > max(known, len(wanted) / 2):
            survey.assume(f"links name nodes by their place in the list, from {first}")
            namings = [by_index]
    alike = Counter(map(loose_id, namings[0]))
    loose = {key: i for name, i in namings[0].items() if alike[key := loose_id(name)] == 1}

    def id_of(name: str) -> str:
        # A number that one naming lacks is a node that has gone, and not another naming's.
        found = (n[name] for n in namings[: 1 if name.isdigit() else None] if name in n)
        return next(found, None) or loose.get(loose_id(name), name)

    return {end: id_of(name) for end, name in plain.items()}


def _add_unlisted(survey: SiteSurvey, links: Sequence[tuple[Link, Record]]) -> None:
    keeps_wired = "wired" in survey.settings.keep
    for ends, record in links:
        if survey.listed and not keeps_wired and any(map(is_wired, kinds_of(record))):
            continue
        for end in ends:
            if end in survey.sites or end in survey.left_out:
                continue
            if is_subnet(end) and survey.drop_unless("wired", "announced subnet(s)", end):
                survey.left_out.add(end)
            else:
                survey.add_site(Site(end))
    first: dict[str, str] = {}
    if twins := [(a, b) for b in survey.sites if (a := first.setdefault(loose_id(b), b)) != b]:
        pairs = listing((f"{quote(a)} and {quote(b)}" for a, b in twins), "and also", most=3)
        survey.warnings.append(f"{pairs} are spelled almost alike, but count as different nodes")


def _refuse_strangers(survey: SiteSurvey, links: Sequence[tuple[Link, Record]]) -> None:
    """A few unknown ends are nodes that have gone. If no link is left, the lists do not match."""
    known = survey.sites.keys() | survey.left_out
    if links and not any(known.issuperset(ends) for ends, _ in links):
        ends, record = links[0]
        column, end = next(
            e for e in zip(_end_columns(record), ends, strict=True) if e[1] not in known
        )
        raise record.error(f"{column}: unknown node {quote(end)}{suggestion(end, survey.sites)}")


def _add_positions_of_ends(survey: SiteSurvey, links: Sequence[tuple[Link, Record]]) -> None:
    """From columns such as `source_lat` or `lat2`. A plain `lat` is of the end that it follows."""
    present = {name for _, record in links for name in record.values}
    plain = {name: name for name in present & OF_A_PLACE}
    marked = place_columns(present)
    for side in (0, 1) if plain else ():
        places = {(e[side], *(str(r.values.get(name)) for name in plain)) for e, r in links}
        if not marked[side] and len(places) == len({ends[side] for ends, _ in links}):
            survey.assume(f"a link's position is that of its {('source', 'target')[side]}")
            marked[side] = plain
            break
    found: dict[str, Record] = {}
    for ends, record in links:
        for end, columns in zip(ends, marked, strict=True):
            if end in survey.sites and end not in found and record.which(*columns):
                record.mark_used(*columns)
                found[end] = record.with_values(
                    {n: record.values.get(c) for c, n in columns.items()}
                )
    add_positions(survey, list(found.items()))
