"""A scenario from the graph that it was turned into, with whatever has been edited since.

Such a graph holds its whole scenario in the attribute `scenario`. Where the nodes, the edges or
the radio's keys differ from that, they count.
"""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import networkx as nx
import numpy as np

from topologies.errors import InputError
from topologies.io.exporters import ORIGINAL_ID, graphml_ids, location_of, origin_of
from topologies.io.graphs import TIME, keep_movement
from topologies.io.json_data import parse_json
from topologies.io.loading import scenario_from_dict
from topologies.io.scalars import read_plain
from topologies.io.values import as_linear, as_number
from topologies.model.description import DESCRIPTIONS, Draft, default_protocol
from topologies.model.diagnostics import FaultsFound, quote
from topologies.model.geometry import project
from topologies.model.network import Link, Network
from topologies.model.scenario import Node, Radio, Scenario
from topologies.model.units import decibel_key

_SAME_WITHIN = 1e-7  # of a gain; some graph editors save single precision
_SAME_PLACE_DEGREES = 1e-5
_CHOSEN_IN_A_RUN = ("subbands", "colour")


def holds_scenario(attributes: Mapping[str, Any]) -> bool:
    """Whether these are the attributes of a graph that was made from a scenario."""
    found = attributes.get("scenario")
    if isinstance(found, str):
        return found.lstrip().startswith("{") and '"radio"' in found
    return isinstance(found, Mapping) and "radio" in found


def stored_network(graph: nx.Graph) -> Network:
    """As it was before any edit."""
    stored = _from_text(graph.graph["scenario"], "the attribute scenario")
    scenario = scenario_from_dict(stored, own_protocol=True)
    time_s = graph.graph.get(TIME, 0) if scenario.scene.keeps_changing else 0
    return Network(scenario, time_s=_number(TIME, time_s, "the graph"))


def restored_data(graph: nx.Graph) -> Draft:
    """The scenario that the graph came from, with the graph's nodes, edges and radio."""
    before = stored_network(graph)
    data = before.scenario.to_dict()
    data["name"] = graph.name or before.scenario.name
    data["radio"] = _edited(data["radio"], before.radio, graph.graph, Radio.model_fields, "radio")
    ids = _ids(graph, before)
    data["nodes"] = [_node(ids[node], values, before) for node, values in graph.nodes.items()]
    _undo_movement(data, before)
    keep_movement(data, before.scenario)
    directed = graph if graph.is_directed() else graph.to_directed(as_view=True)
    stated = {(ids[a], ids[b]): values for a, b, values in directed.edges(data=True)}
    listed, links = set(ids.values()), set(before.links)
    if before.scenario.links_change:  # listing them would stop that, so losing a node does not
        links = set(filter(listed.issuperset, links))
    if stated.keys() != links:
        data["links"] = [link for link in stated if link[::-1] in stated and link < link[::-1]]
        data["one_way_links"] = [link for link in stated if link[::-1] not in stated] or None
    edited = _edited_gains(stated, before)
    pairs = (((entry["from"], entry["to"]), entry) for entry in data.get("gains", ()))
    gains = [entry for link, entry in pairs if link not in edited and listed.issuperset(link)]
    gains += [{"from": a, "to": b, "gain": gain} for (a, b), gain in edited.items()]
    if gains or data.get("gains"):
        data["gains"] = gains or None
    return data


def _undo_movement(data: Draft, before: Network) -> None:
    """A graph shows a node where `mobility` had taken it, which is no edit."""
    starts = {node.id: node for node in before.scenario.nodes}
    for entry in data["nodes"]:
        if entry["id"] in starts:
            shown, start = before.nodes[before.index[entry["id"]]], starts[entry["id"]]
            if shown is not start and (entry.get("x"), entry.get("y")) == (shown.x, shown.y):
                entry |= {"x": start.x, "y": start.y}


def with_overrides(data: Draft, overrides: Mapping[str, Any]) -> Scenario:
    """The scenario, whose protocol may be a user's own unless the overrides name another."""
    name = data.get("protocol", {}).get("name", default_protocol())
    is_own = name not in DESCRIPTIONS and "protocol.name" not in overrides
    return scenario_from_dict(data, overrides, own_protocol=is_own)


def xy_of(node: object, values: Mapping[str, Any]) -> dict[str, Any]:
    """A node's `pos` as `x`, `y` and perhaps `height_m`."""
    where = f"the pos of node {quote(str(node))}"
    if (pos := _from_text(values.get("pos"), where)) is None:
        return {}
    pos = pos.tolist() if isinstance(pos, np.ndarray) else pos
    if not isinstance(pos, list | tuple) or len(pos) not in (2, 3):
        raise InputError(f"{where} must be a pair (x, y), or (x, y, height)")
    return dict(zip(("x", "y", "height_m"), pos, strict=False))


def _from_text(value: Any, where: str) -> Any:
    """A list or a mapping that a file could hold only as JSON text."""
    is_json = isinstance(value, str) and value.lstrip().startswith(("[", "{"))
    return parse_json(value, where) if is_json else value


def _ids(graph: nx.Graph, before: Network) -> dict[Any, str]:
    """Each node's id in the scenario, which GraphML may not have allowed."""
    original = {legal: node_id for node_id, legal in graphml_ids(before.ids).items()}
    return {
        node: original.get(str(node), str(node)) if ORIGINAL_ID in values else str(node)
        for node, values in graph.nodes.items()
    }


def _edited(
    stated: Mapping[str, Any],
    old: Node | Radio | None,
    values: Mapping[str, Any],
    keys: Iterable[str],
    where: str,
) -> dict[str, Any]:
    """The section's keys as `values` has them. A key that only repeats its default stays unset."""
    before: Any = old.model_dump() if old else {}
    section = {}
    for key in keys:
        value = values.get(key) if key == "label" else _from_text(values.get(key), where)
        if (form := decibel_key(key)) and values.get(form) is not None:
            linear = _number(form, values[form], where)
            if value is not None and not _is_any_of(value, before.get(key), linear):
                raise InputError(f"{where}: {key} and {form} are both edited; keep one of the two")
            value = linear
        if value is not None and (key in stated or not np.array_equal(value, before.get(key))):
            section[key] = value
    return section


def _node(node_id: str, attributes: Mapping[str, Any], before: Network) -> dict[str, Any]:
    old = before.nodes[before.index[node_id]] if node_id in before.index else None
    stated = old.model_dump(exclude_unset=True) if old else {}
    values, where = dict(attributes), f"node {quote(node_id)}"
    if "mean_power_w" in values:  # what a node chose in a run does not pin the next one
        values |= {key: stated.get(key) for key in _CHOSEN_IN_A_RUN}
    if isinstance(bands := values.get("subbands"), str) and not bands.startswith("["):
        values["subbands"] = [read_plain(band) for band in bands.split()]
    if old and old.label is not None and str(values.get("label", "")).split() == old.label.split():
        values["label"] = old.label  # XML does not keep all white space
    entry = _edited(stated, old, values, Node.model_fields, where) | {"id": node_id}
    was = (old.x, old.y) if old else (None, None)
    if "location" in values and (entry.get("x"), entry.get("y")) == was:
        entry |= _moved_on_map(values["location"], old, before.scenario, where)
    drawn = xy_of(node_id, values)
    return entry if old and drawn == {"x": old.x, "y": old.y} else entry | drawn


def _moved_on_map(
    location: Any, old: Node | None, scenario: Scenario, where: str
) -> dict[str, float]:
    """The x and y of a NetJSON `location`, if it is not the one that was exported."""
    found = location if isinstance(location, Mapping) else {}
    north, east = (_number(key, found.get(key), f"{where}: location") for key in ("lat", "lng"))
    if abs(north) > 90 or abs(east) > 180:
        raise InputError(f"{where}: its location, {north:g}° N {east:g}° E, is not on the globe")
    if old and old.x is not None and old.y is not None:
        written = location_of(old.x, old.y, scenario).values()
        if math.dist((north, east), [*written]) < _SAME_PLACE_DEGREES:
            return {}
    (metres,) = project(np.array([complex(east, north)]), origin_of(scenario)).round(2).tolist()
    return {"x": metres.real, "y": metres.imag}


def _edited_gains(stated: Mapping[Link, Mapping[str, Any]], before: Network) -> dict[Link, float]:
    """An unedited gain follows the positions, which may have been edited."""
    known = [link for link in stated if all(end in before.index for end in link)]
    old = dict(zip(known, before.link_gains(known).tolist(), strict=True))
    edited: dict[Link, float] = {}
    for link, values in stated.items():
        for key in ("gain", "gain_db", "path_loss_db"):
            if values.get(key) is None:
                continue
            where = f"edge {quote(link[0])} to {quote(link[1])}"
            gain = _number(key, values[key], where)
            gain = 1 / gain if key == "path_loss_db" and gain else gain
            if link in edited and not _is_any_of(gain, edited[link], old.get(link)):
                raise InputError(f"{where}: {key} and another form of its gain are both edited")
            if key != "gain" or not _is_any_of(gain, old.get(link)):
                edited.setdefault(link, gain)
    return edited


def _number(key: str, value: Any, where: str) -> float:
    """The value, made linear if its key is in decibels."""
    try:
        return as_linear(key, value) if key.endswith(("_db", "_dbm")) else as_number(value)
    except FaultsFound as error:
        raise InputError(f"{where}: {key}: {error}") from None


def _is_any_of(value: Any, *others: float | None) -> bool:
    return isinstance(value, int | float) and any(
        other is not None and math.isclose(value, other, rel_tol=_SAME_WITHIN) for other in others
    )
