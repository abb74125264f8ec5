"""Recognises a file by its content, and hands it to its reader."""

import re
from collections.abc import Iterator
from pathlib import Path

from topologies.errors import InputError
from topologies.importers import batman, freifunk, k7, matrix, sheets
from topologies.importers.cnml import read_cnml
from topologies.importers.graphml import read_graphml
from topologies.importers.netjson import is_netjson, read_netjson
from topologies.importers.node_link import read_node_link
from topologies.importers.own_exports import graphml_export, json_export
from topologies.importers.records import JsonRecord, Record
from topologies.importers.settings import ImportSettings
from topologies.importers.survey import SiteSurvey
from topologies.io.documents import Document, json_document
from topologies.io.files import binary_kind, decode, read_bytes
from topologies.io.json_data import parse_json
from topologies.io.values import described
from topologies.io.xml_data import declared_encoding, parse_xml
from topologies.model.diagnostics import error_at, listing, quote

SUPPORTED = (
    "meshviewer, meshnet-lab, NetJSON NetworkGraph, batadv-vis, CNML, GraphML, k7, a gain matrix "
    "(CSV or .npy), and a CSV or TSV list of nodes (with columns x and y, or lat and lon) "
    "or of links (source and target)"
)
_LIKE_JSON = re.compile(r'\s*+(?:(?://|/\*).*+\s*+)*+(?:\{|\[\s*+[\[{\]"])')
_A_SCENARIO = "this is already a scenario; run it with `hopwave run`"


def read_into(survey: SiteSurvey, path: Path, settings: ImportSettings) -> None:
    """Read a network's file, and the link list that `settings` may name."""
    content = read_bytes(path)
    if content.startswith(matrix.NPY_MAGIC):
        matrix.read_npy(content, survey, settings)
    else:
        text = _text(content, survey.source, settings)
        if re.match(r"\s*<", text):
            _read_xml(text, survey, settings)
        elif _LIKE_JSON.match(text):
            _read_json(text, survey, settings)
        else:
            _read_table(text, survey, settings)
    if settings.links is not None:
        _read_links(settings.links, survey, settings)


def _unknown(source: str, found: str) -> InputError:
    return InputError(f"{source}: cannot import this: found {found}.\nSupported are {SUPPORTED}.")


def _text(content: bytes, source: str, settings: ImportSettings) -> str:
    if kind := binary_kind(content):
        raise _unknown(source, kind)
    text = decode(content, source, settings.encoding or declared_encoding(content)).content
    if not text or text.isspace():
        raise _unknown(source, "an empty file")
    return text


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
    else:
        raise _unknown(survey.source, f"XML whose root element is {quote(root.tag)}")


def _read_json(text: str, survey: SiteSurvey, settings: ImportSettings) -> None:
    source = survey.source
    first_line = text[:100_000].lstrip().partition("\n")[0].rstrip(" \t,;")
    if first_line.endswith("}") and len(first_line) < len(text.strip()):
        if re.match(r'\{\s*"(primary|secondary|router)"', first_line):
            return batman.read_json_lines(_json_lines(text, source), survey)
        if sheet := sheets.Sheet.find(text, source, settings, k7.is_k7_header):
            return k7.read_k7(next(_json_lines(first_line, source)), sheet, survey, settings)
    document = json_document(text, source)
    if not isinstance(document.data, dict):
        raise _unknown(source, f"JSON that is {described(document.data)}")
    return _read_object(JsonRecord(document, (), document.data), survey, settings)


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


def _read_object(root: JsonRecord, survey: SiteSurvey, settings: ImportSettings) -> None:
    survey.exported = json_export(root, survey)
    if survey.exported is not None:
        return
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
    elif "nodeinfo" in node_keys:
        freifunk.read_legacy_nodes(root, survey)
    elif "node_id" in node_keys:
        freifunk.read_meshviewer(root, survey)
    elif "links" in keys or "edges" in keys:
        read_node_link(root, survey, settings)
    else:
        found = f"the keys {listing(map(quote, keys), most=8)}" if keys else "no keys"
        raise _unknown(survey.source, f"JSON with {found}")


def _read_table(text: str, survey: SiteSurvey, settings: ImportSettings) -> None:
    source = survey.source
    if re.search(r"^radio *:", text, re.MULTILINE):
        raise survey.error(_A_SCENARIO)
    if sheet := _node_sheet(text, source, settings):
        sheets.read_node_list(sheet, survey, settings)
    elif sheet := sheets.Sheet.find(text, source, settings, sheets.is_link_header):
        sheets.read_link_list(sheet, survey)
    elif found := matrix.find_matrix(text, source, settings):
        matrix.read_text_matrix(*found, survey, settings)
    else:
        raise _unknown(source, "text that begins " + quote(text.lstrip()[:200].partition("\n")[0]))


def _node_sheet(text: str, source: str, settings: ImportSettings) -> sheets.Sheet | None:
    sheet = sheets.Sheet.find(text, source, settings, sheets.is_node_header)
    if sheet is None and settings.links is not None:
        return sheets.Sheet.find(text, source, settings, sheets.names_nodes)
    return sheet


def _read_links(path: Path, survey: SiteSurvey, settings: ImportSettings) -> None:
    source = str(path)
    if survey.has_links or survey.exported is not None:
        raise survey.error("this file has its own links, so --links does not apply")
    text = _text(read_bytes(path), source, settings)
    if text.lstrip().startswith("{") and '"batadv"' in text:
        document = json_document(text, source)
        freifunk.read_legacy_graph(JsonRecord(document, (), document.data), survey)
    elif sheet := sheets.Sheet.find(text, source, settings, sheets.is_link_header):
        sheets.read_link_list(sheet, survey)
    else:
        raise InputError(
            f"{source}: a link list needs a header with source and target, or from and to"
        )
