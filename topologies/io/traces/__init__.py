"""Mobility traces: a file's movement, as tracks of a scenario's nodes."""

import hashlib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Self

from topologies.io.files import decode, read_bytes
from topologies.io.traces import ns2, position_table
from topologies.io.traces.ways import Way, whole_number
from topologies.model.diagnostics import error_at, listing, quote, suggestion
from topologies.model.limits import MAX_TRACK_POINTS, too_many
from topologies.model.scenario import Scenario
from topologies.model.variation import Mobility, Track


class TraceFile(str):
    """A trace's name as it was written, with its text, so that it loads on any host."""

    source: str
    text: str
    digest: str

    @classmethod
    def read(cls, name: str, folder: Path) -> Self:
        trace, path = cls(name), folder / name
        trace.source = str(path)
        trace.text = decode(read_bytes(path), trace.source).content
        trace.digest = hashlib.sha256(trace.text.encode()).hexdigest()[:24]
        return trace


def with_tracks(scenario: Scenario, trace: TraceFile) -> Scenario:
    """With the trace's tracks in its place. A node with no position gets its track's first."""
    assert scenario.mobility
    ways = _ways_in(trace, scenario)
    names = _names_of_nodes(ways, scenario, trace.source)
    tracks, nodes = [], []
    for node in scenario.nodes:
        if node.id in names:
            times, x, y = zip(*_without_rests(ways[names[node.id]], node.x, node.y), strict=True)
            tracks.append(Track(node=node.id, time_s=list(times), x=list(x), y=list(y)))
            if node.x is None and node.y is None:
                node = node.model_copy(update={"x": x[0], "y": y[0]})
        nodes.append(node)
    if sum(len(track.x) for track in tracks) > MAX_TRACK_POINTS:
        raise error_at(trace.source, None, too_many("points", MAX_TRACK_POINTS))
    stated = scenario.mobility.model_dump(exclude_unset=True, exclude={"trace"})
    mobility = Mobility.model_validate({**stated, "tracks": tracks})
    return scenario.model_copy(update={"mobility": mobility, "nodes": nodes})


def _ways_in(trace: TraceFile, scenario: Scenario) -> Mapping[str, Way]:
    text, source = trace.text, trace.source
    if not text.strip():
        raise error_at(source, None, "the file is empty")
    if text.lstrip().startswith("<"):
        hint = "SUMO's traceExporter.py --ns2mobility-output and xml2csv.py convert its fcd output"
        raise error_at(source, None, f"this is XML, and a trace is CSV or ns-2 movement; {hint}")
    if ns2.is_movement(text):
        ways = ns2.read(text, source)
    else:
        ways = position_table.read(text, source, scenario.origin)
    if not ways:
        raise error_at(source, None, "it gives no node's position")
    return ways


def _names_of_nodes(ways: Mapping[str, Way], scenario: Scenario, source: str) -> dict[str, str]:
    """By node id, its name in the trace.

    One rule holds for the whole file. Name by name, a trace of 0 to 9 would move the first of
    the nodes 1 to 10 twice.
    """
    assert scenario.mobility
    ids, chosen = [node.id for node in scenario.nodes], scenario.mobility.nodes
    by_id = _matches(ways, ids)
    numbers = {name: whole_number(name) for name in ways}
    by_place = {name: ids[k] for name, k in numbers.items() if k is not None and k < len(ids)}
    for matches in (by_id, by_place):
        if len(matches) == len(ways):
            return _inverted(matches, ways, source)
    are_numbers = None not in numbers.values()
    if chosen is not None:  # the trace may then hold others
        fits = not are_numbers or set(chosen) <= set(by_id.values())
        return _inverted(by_id if fits else by_place, ways, source)
    nearest = by_place if are_numbers and len(by_place) > len(by_id) else by_id
    name = next(name for name in ways if name not in nearest)
    cause = f"the scenario has no node {quote(name)}{suggestion(name, ids)}"
    if are_numbers:
        cause = (
            f"node {name} does not fit: a trace's numbers must all be ids "
            f"({listing(map(quote, ids), most=3)}), or all places in `nodes` (0 to {len(ids) - 1})"
        )
    hint = "To use a part of a trace, list those that move under mobility.nodes"
    raise error_at(source, ways[name].line, f"{cause}{'' if cause[-1] == '?' else '.'} {hint}")


def _matches(names: Collection[str], ids: list[str]) -> dict[str, str]:
    """The id that each name is. A spreadsheet writes 007 as 7, and numpy as 7.0."""
    known, numbered = set(ids), dict[int | None, list[str]]()
    for node_id in filter(str.isdecimal, ids):
        numbered.setdefault(whole_number(node_id), []).append(node_id)
    numbered.pop(None, None)
    found = {n: [n] if n in known else numbered.get(whole_number(n), []) for n in names}
    return {name: same[0] for name, same in found.items() if len(same) == 1}


def _inverted(matches: Mapping[str, str], ways: Mapping[str, Way], source: str) -> dict[str, str]:
    names: dict[str, str] = {}
    for name, node_id in matches.items():
        if names.setdefault(node_id, name) != name:
            both = f"{quote(names[node_id])} and {quote(name)}"
            raise error_at(source, ways[name].line, f"{both} are both the node {quote(node_id)}")
    return names


def _without_rests(way: Way, x: float | None, y: float | None) -> list[tuple[float, float, float]]:
    """Its points, less those that repeat the one before or lie within a rest."""
    kept: list[tuple[float, float, float]] = []
    for point in way.points(x, y):
        if len(kept) > 1 and kept[-2][1:] == kept[-1][1:] == point[1:]:
            kept.pop()
        if not kept or kept[-1] != point:
            kept.append(point)
    return kept
