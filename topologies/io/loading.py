"""Scenarios from files, bundled names and plain data. Every one returned is valid."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from topologies.errors import InputError
from topologies.io.coercion import build
from topologies.io.documents import Document, read_document
from topologies.io.overrides import Change, apply_overrides, parse_overrides
from topologies.io.scalars import Word, spelling
from topologies.io.values import described, refuse
from topologies.io.writing import save_scenario, scenario_text
from topologies.model.diagnostics import Fault, FaultsFound, listing, suggestion
from topologies.model.limits import LONGEST_LISTS, too_many
from topologies.model.scenario import FORMAT, Scenario
from topologies.model.validation import faults_in

__all__ = [
    "BUNDLED",
    "bundled_names",
    "load_scenario",
    "parse_overrides",
    "save_scenario",
    "scenario_from_dict",
    "scenario_text",
]

BUNDLED = Path(__file__).parents[1] / "bundled"
_ENDINGS = (".json", ".yaml", ".yml")
_EXPORT_ENDINGS = (
    ".csv", ".tsv", ".xml", ".graphml", ".cnml", ".k7", ".npy", ".geojson", ".kml", ".kmz", ".xlsx",
    ".mat", ".dot", ".gv", ".edgelist",
)  # fmt: skip
_IMPORT_HINT = "if it is a network's export, turn it into one with `hopwave import`"
_TRACE = ("mobility", "trace")
_OPTIONAL_IDS = {"flows": ("destination",), "events": ("fail_node", "join_node")}


def bundled_names() -> list[str]:
    """The scenarios that come with hopwave."""
    return sorted(_bundled())


def load_scenario(
    source: str | Path, overrides: Mapping[str, Any] | None = None, *, own_protocol: bool = False
) -> Scenario:
    """A validated scenario from a file or a bundled name, with dotted keys replaced.

    With `own_protocol`, `protocol.name` need not be a built-in one.
    """
    path = _find(source)
    if path.name.lower().removesuffix(".gz").endswith(_EXPORT_ENDINGS):
        raise InputError(f"{path}: this is not a scenario, which is YAML or JSON; {_IMPORT_HINT}")
    document = read_document(path, LONGEST_LISTS)
    if path.parent == BUNDLED:
        document = document._replace(source=path.stem)
    return _overridden(document.data, overrides or {}, own_protocol, document, path.parent)


def scenario_from_dict(
    data: Mapping[str, Any],
    overrides: Mapping[str, Any] | None = None,
    *,
    own_protocol: bool = False,
) -> Scenario:
    """A validated scenario from plain data, with dotted keys replaced."""
    return _overridden(data, overrides or {}, own_protocol, None, Path())


def _bundled() -> dict[str, Path]:
    return {path.stem: path for path in BUNDLED.iterdir() if path.suffix in _ENDINGS}


def _find(source: str | Path) -> Path:
    """A file comes before a bundled name, and a bundled name before a folder."""
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a scenario is a file's path or a bundled name, not {described(source)}")
    path, bundled = Path(source), _bundled()
    if os.path.exists(path) and not os.path.isdir(path):
        return path
    if str(source) in bundled:
        return bundled[str(source)]
    if os.path.isdir(path) and str(source):
        raise InputError(f"{source}: this is a folder, not a scenario file")
    try:
        beside = sorted(os.listdir(path.parent))
    except (OSError, ValueError):
        beside = []
    near = [name for name in beside if name.lower().endswith(_ENDINGS)]
    hint = suggestion(path.name, [*near, *bundled])
    hint = hint or f"; the bundled ones are {listing(bundled_names())}"
    raise InputError(f"{source}: there is no such file or bundled scenario{hint}")


def _overridden(
    data: Any,
    overrides: Mapping[str, Any],
    own_protocol: bool,
    document: Document | None,
    folder: Path,
) -> Scenario:
    """Each fault is put down to the override that caused it, or else to its line.

    The data's own trace is relative to `folder`, and an override's to the working folder.
    """
    changed, changes = data, list[Change]()
    if overrides and isinstance(data, Mapping):
        changed, changes = apply_overrides(data, overrides)
    sets_trace = any(_starts(_TRACE, change.keys) for change in changes)
    try:
        return _validated(changed, own_protocol, Path() if sets_trace else folder)
    except FaultsFound as error:
        faults = error.faults
    original_faults = _faults_of(data, own_protocol, folder) if changes else faults
    labels = " ".join(dict.fromkeys(change.label for change in changes))
    lines = []
    for fault in faults:
        line = document.describe(fault) if document else str(fault)
        if change := _blamed(fault, changes):
            line = f"{change.label}: {fault}"
        elif fault not in original_faults:
            line += f" (after {labels})"
        lines.append(line)
    raise InputError("\n".join(lines))


def _blamed(fault: Fault, changes: list[Change]) -> Change | None:
    """The override that wrote the faulty value, or the unknown key above it."""
    for change in reversed(changes):
        made_key = fault.cause.startswith("unknown key") and _starts(change.keys, fault.keys)
        if made_key or _starts(fault.keys, change.keys):
            return change
    return None


def _starts(keys: tuple[Any, ...], first: tuple[Any, ...]) -> bool:
    return keys[: len(first)] == first


def _faults_of(data: Any, own_protocol: bool, folder: Path) -> list[Fault]:
    try:
        _validated(data, own_protocol, folder)
    except FaultsFound as error:
        return error.faults
    return []


def _validated(data: Any, own_protocol: bool, folder: Path) -> Scenario:
    if not isinstance(data, Mapping):
        cause = (
            f"this is not a scenario, which has keys such as radio and nodes, but {described(data)}"
        )
        refuse(cause + (f"; {_IMPORT_HINT}" if data else ""))
    _refuse_other_formats(data)
    stated = {key: value for key, value in data.items() if key != "$schema"}
    scenario = build(Scenario, _with_path_as_text(_with_null_ids(stated)))
    scenario = _with_trace_read(scenario, data, folder)
    if (found := FaultsFound(faults_in(scenario, own_protocol))).faults:
        raise found
    from topologies.model.connectivity import faults_in_links  # slow to import: numpy, networkx

    if (found := FaultsFound(faults_in_links(scenario))).faults:
        raise found
    return scenario


def _with_trace_read(scenario: Scenario, data: Mapping[str, Any], folder: Path) -> Scenario:
    mobility = scenario.mobility
    if not mobility or mobility.trace is None or mobility.model or mobility.tracks is not None:
        return scenario  # with two ways of moving, the checks will refuse it
    from topologies.io.traces import TraceFile, with_tracks

    given = data["mobility"].get("trace") if isinstance(data["mobility"], Mapping) else None
    try:
        trace = given if isinstance(given, TraceFile) else TraceFile.read(mobility.trace, folder)
        return with_tracks(scenario, trace)
    except InputError as error:
        raise FaultsFound([Fault(_TRACE, str(error))]) from None


def _with_path_as_text(data: dict[str, Any]) -> dict[str, Any]:
    """From Python, a trace may be given as a `Path`."""
    mobility = data.get("mobility")
    if isinstance(mobility, Mapping) and isinstance(mobility.get("trace"), os.PathLike):
        data["mobility"] = {**mobility, "trace": os.fspath(mobility["trace"])}
    return data


def _refuse_other_formats(data: Mapping[str, Any]) -> None:
    version = data.get("format")
    if isinstance(version, int | float) and FORMAT < version < 1e9:
        cause = f"this file has format {spelling(version)}, newer than the format {FORMAT} that"
        raise FaultsFound([Fault(("format",), f"{cause} this hopwave reads; upgrade hopwave")])
    if "status" in data and "objective" in data:
        refuse("this is a result, not a scenario; a run folder keeps its own in scenario.json")
    links = data.get("links")
    has_records = isinstance(links, list) and any(isinstance(link, dict) for link in links[:1])
    if "radio" not in data and (has_records or "vis" in data or "collection" in data):
        refuse(f"this is not a scenario; {_IMPORT_HINT}")
    for key, limit in LONGEST_LISTS.items():
        if isinstance(data.get(key), list | tuple) and len(data[key]) > limit:
            raise FaultsFound([Fault((key, limit), too_many(key, limit))])


def _with_null_ids(data: dict[str, Any]) -> dict[str, Any]:
    """Where an id is optional, an unquoted `null` names the node of that id if there is one."""

    def entries(section: str) -> list[dict[str, Any]]:
        found = data.get(section)
        return found if isinstance(found, list) and all(isinstance(e, dict) for e in found) else []

    def is_id(value: Any) -> bool:
        return isinstance(value, Word) and value in ids

    ids = {node["id"] for node in entries("nodes") if isinstance(node.get("id"), str)}
    for section, keys in _OPTIONAL_IDS.items():
        if any(is_id(entry.get(key)) for entry in entries(section) for key in keys):
            data[section] = [
                {k: str(v) if k in keys and is_id(v) else v for k, v in entry.items()}
                for entry in entries(section)
            ]
    return data
