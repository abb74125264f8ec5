"""Recognises a file by its content, and hands it to its reader."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from topologies.errors import InputError
from topologies.importers import batman, freifunk, geojson, k7, kml, matrix, olsr, respondd, sheets
from topologies.importers.cnml import read_cnml
from topologies.importers.dot import read_dot
from topologies.importers.edge_lists import edge_list_among, read_edge_list
from topologies.importers.graphml import read_graphml
from topologies.importers.json_lists import is_node_link, read_lists, wrapped
from topologies.importers.matlab import read_mat
from topologies.importers.netjson import is_netjson, read_netjson
from topologies.importers.node_link import read_node_link
from topologies.importers.own_exports import graphml_export, json_export
from topologies.importers.records import JsonRecord, Record
from topologies.importers.settings import ImportSettings
from topologies.importers.survey import SiteSurvey
from topologies.importers.workbooks import read_workbook
from topologies.io.archives import ZIP_MAGIC, unzip
from topologies.io.documents import Document, json_document
from topologies.io.dot_data import is_dot
from topologies.io.files import binary_kind, decode, read_bytes
from topologies.io.json_data import parse_json
from topologies.io.mat_data import is_mat
from topologies.io.tables import DELIMITERS, Table
from topologies.io.values import described
from topologies.io.xlsx_data import PART_ENDINGS, is_workbook
from topologies.io.xml_data import declared_encoding, parse_xml
from topologies.model.diagnostics import Keys, error_at, listing, quote

SUPPORTED = (
    "meshviewer, hopglass, meshnet-lab, NetJSON, batadv-vis, OLSR's txtinfo and jsoninfo, CNML, "
    "GraphML, DOT, GeoJSON, KML, KMZ, k7, an edge list, a gain matrix (CSV, .npy or .mat), and a "
    "CSV, xlsx or JSON list of nodes (with x and y, or lat and lon) or of links (source and target)"
)
_LIKE_JSON = re.compile(r'\s*+(?:(?://|/\*).*+\s*+)*+(?:\{|\[\s*+[\[{\]"])')
_HTTP_HEADER = re.compile(r"HTTP/[\d.]+ 200\b.*\n(?:[\w-]+:.*\n){0,50}\n")
_RENAME = "\nName other columns as in --column source=Here --column target=There."
_A_SCENARIO = "this is already a scenario; run it with `hopwave run`"


def read_into(survey: SiteSurvey, path: Path, settings: ImportSettings) -> None:
    """Read a network's file, and the link list that `settings` may name."""
    content = read_bytes(path)
    if content.startswith(matrix.NPY_MAGIC):
        matrix.read_npy(content, survey, settings)
    elif is_mat(content):
        read_mat(content, survey, settings)
    elif content.startswith(ZIP_MAGIC):
        _read_archive(content, survey.source, survey, settings)
    else:
        text = _text(content, survey.source, settings)
        if re.match(r"\s*<", text):
            _read_xml(text, survey, settings)
        elif _LIKE_JSON.match(text):
            _read_json(text, survey, settings)
        elif is_dot(text):
            read_dot(text, survey, settings)
        elif olsr.is_txtinfo(text):
            olsr.read_txtinfo(text, survey, settings)
        else:
            _read_table(text, survey, settings)
    if settings.links is not None:
        _read_links(settings.links, survey, settings)


def _unknown(source: str, found: str, hint: str = "") -> InputError:
    cause = f"cannot import this: found {found}.\nSupported are {SUPPORTED}.{hint}"
    return InputError(f"{source}: {cause}")


def _text(content: bytes, source: str, settings: ImportSettings) -> str:
    if kind := binary_kind(content):
        raise _unknown(source, kind)
    text = decode(content, source, settings.encoding or declared_encoding(content)).content
    if header := _HTTP_HEADER.match(text):  # as netcat saves a daemon's answer
        text = "\n" * header[0].count("\n") + text[header.end() :]
    if not text or text.isspace():
        raise _unknown(source, "an empty file")
    return text


def _read_archive(
    content: bytes, source: str, survey: SiteSurvey, settings: ImportSettings
) -> None:
    parts = unzip(content, source, (".kml", *PART_ENDINGS))
    if is_workbook(parts):
        return read_workbook(parts, source, survey, settings)
    # A KMZ's main file is its first, but one that only links to the others has no placemarks.
    maps = [name for name in parts if name.lower().endswith(".kml") and "__MACOSX" not in name]
    if not maps:
        raise _unknown(source, "a zip archive that is no xlsx or KMZ (unpack it, or save as xlsx)")
    main = next((name for name in maps if b"Placemark" in parts[name]), maps[0])
    for name in maps:
        if name != main and b"Placemark" in parts[name]:
            survey.drop("KML file(s) in the archive after the first", name)
    source = f"{source}, part {quote(main)}"
    root = parse_xml(_text(parts[main], source, settings), source)
    return kml.read_kml(root, source, survey, settings)


def _read_xml(text: str, survey: SiteSurvey, settings: ImportSettings) -> None:
    if re.match(r"\s*<(!doctype\s+)?html", text, re.IGNORECASE):
        raise _unknown(survey.source, "a web page (save the raw file, not the page that shows it)")
    root = parse_xml(text, survey.source)
    if root.tag == "graphml":
        survey.exported = graphml_export(root, text, survey)
        if survey.exported is None:
            read_graphml(root, survey, settings)
    elif root.tag == "cnml":
        read_cnml(root, survey)
    elif root.tag in kml.ROOTS:
        kml.read_kml(root, survey.source, survey, settings)
    else:
        raise _unknown(survey.source, f"XML whose root element is {quote(root.tag)}")


def _read_json(text: str, survey: SiteSurvey, settings: ImportSettings) -> None:
    source = survey.source
    first_line, _, second_line = text[:100_000].lstrip().partition("\n")
    first_line = first_line.rstrip(" \t,;")
    if first_line.endswith("}") and len(first_line) < len(text.strip()):
        if re.match(r'\{\s*"(primary|secondary|router)"', first_line):
            return batman.read_json_lines(_json_lines(text, source), survey)
        if sheet := sheets.Sheet.find(text, source, settings, k7.is_k7_header):
            return k7.read_k7(next(_json_lines(first_line, source)), sheet, survey, settings)
        if first_line[0] == second_line[:1] == "{":  # an object a line
            records = list(_json_lines(text, source))
            lines = [number for number, line in enumerate(text.split("\n"), 1) if line.strip()]
            data = [record.values for record in records]
            document = Document(source, data, lambda keys: lines[int(keys[0])])
            return _read_lists(document, survey, settings)
    document = json_document(text, source)
    for keys, data in dict([((), document.data), wrapped(document.data)]).items():
        if isinstance(data, dict) and _read_object(document, keys, data, survey, settings):
            return None
    return _read_lists(document, survey, settings)


def _read_lists(document: Document, survey: SiteSurvey, settings: ImportSettings) -> None:
    data = document.data
    members = data if isinstance(data, list) else [data]
    if members and isinstance(members[0], dict) and members[0].get("type") in geojson.TYPES:
        keys = [(at,) for at in range(len(members))] if members is data else [()]
        roots = (JsonRecord(document, *entry) for entry in zip(keys, members, strict=True))
        geojson.read_geojson(roots, survey, settings)
    elif not read_lists(document, survey, settings):
        found = f"JSON that is {described(data)}"
        if members and isinstance(members[0], dict):
            names = listing(map(quote, members[0]), most=8)
            found = f"{found} of objects" if members is data else "JSON"
            found += f" with the keys {names}" if names else " with no keys"
        raise _unknown(document.source, found)


def _json_lines(text: str, source: str) -> Iterator[Record]:
    for number, line in enumerate(text.split("\n"), start=1):
        if line.strip():
            try:
                data = parse_json(line, source)
            except InputError as error:
                raise error_at(
                    source, number, re.sub(r"^(, line 1)?: ", "", str(error).removeprefix(source))
                ) from None
            yield JsonRecord(Document(source, data, lambda _, at=number: at), (), data)  # type: ignore[misc]


def _read_object(
    document: Document, at: Keys, data: Any, survey: SiteSurvey, settings: ImportSettings
) -> bool:
    """Returns whether it is of a known producer."""
    root = JsonRecord(document, at, data)
    survey.exported = json_export(root, survey)
    if survey.exported is not None:
        return True
    keys = root.values
    nodes = keys.get("nodes")
    first = (
        next(iter(nodes.values() if isinstance(nodes, dict) else nodes), None)
        if isinstance(nodes, list | dict)
        else None
    )
    node_keys = first if isinstance(first, dict) else {}
    if is_netjson(root):
        read_netjson(root, survey, settings)
    elif "radio" in keys and "nodes" in keys:
        raise survey.error(_A_SCENARIO)
    elif "vis" in keys:
        batman.read_jsondoc(root, survey)
    elif "batadv" in keys:
        freifunk.read_legacy_graph(root, survey)
    elif olsr.is_jsoninfo(keys):
        olsr.read_jsoninfo(root, survey)
    elif settings.links is None and respondd.is_raw(keys):
        respondd.read_raw(root, survey, settings)
    elif "nodeinfo" in node_keys:
        freifunk.read_legacy_nodes(root, survey)
    elif freifunk.is_meshviewer(keys, node_keys):
        freifunk.read_meshviewer(root, survey)
    elif is_node_link(keys) and (not at or "multigraph" in keys or isinstance(at[-1], int)):
        read_node_link(root, survey, settings)
    else:
        return False
    return True


def _read_table(text: str, survey: SiteSurvey, settings: ImportSettings) -> None:
    source = survey.source
    if re.search(r"^radio *:", text, re.MULTILINE):
        raise survey.error(_A_SCENARIO)
    if sheet := _node_sheet(text, source, settings):
        sheets.read_node_list(sheet, survey, settings)
    elif sheet := sheets.Sheet.find(text, source, settings, sheets.is_link_header):
        sheets.read_link_list(sheet, survey)
    elif edges := edge_list_among(_tables(text, source, settings)):
        read_edge_list(edges, survey, settings)
    elif found := matrix.find_matrix(text, source, settings):
        matrix.read_text_matrix(*found, survey, settings)
    else:
        raise _unknown(
            source, "text that begins " + quote(text.lstrip()[:200].partition("\n")[0]), _RENAME
        )


def _tables(text: str, source: str, settings: ImportSettings) -> Iterator[Table]:
    text = text.replace("\xa0", " ")
    return (Table(text, source, delimiter, settings.decimal_mark) for delimiter in DELIMITERS)


def _node_sheet(text: str, source: str, settings: ImportSettings) -> sheets.Sheet | None:
    sheet = sheets.Sheet.find(text, source, settings, sheets.is_node_header)
    if sheet is None and settings.links is not None:
        return sheets.Sheet.find(text, source, settings, sheets.names_nodes)
    return sheet


def _read_links(path: Path, survey: SiteSurvey, settings: ImportSettings) -> None:
    source = str(path)
    if survey.has_links or survey.exported is not None:
        raise survey.error("this file has its own links, so --links does not apply")
    content = read_bytes(path)
    if content.startswith(ZIP_MAGIC):
        return _read_archive(content, source, survey, settings)
    text = _text(content, source, settings)
    if _LIKE_JSON.match(text):
        document = json_document(text, source)
        if isinstance(document.data, dict) and "batadv" in document.data:
            freifunk.read_legacy_graph(JsonRecord(document, (), document.data), survey)
        else:
            _read_lists(document, survey, settings)
    elif re.match(r"\s*<", text) and (root := parse_xml(text, source)).tag in kml.ROOTS:
        kml.read_kml(root, source, survey, settings)
    elif sheet := sheets.Sheet.find(text, source, settings, sheets.is_link_header):
        sheets.read_link_list(sheet, survey)
    elif edges := edge_list_among(_tables(text, source, settings), is_known=True):
        read_edge_list(edges, survey, settings)
    else:
        raise InputError(
            f"{source}: a link list needs a header with source and target, or from and to"
        )
    return None
