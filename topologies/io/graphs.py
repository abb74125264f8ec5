"""A network, and what a result puts on it, as a networkx graph."""

import json
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, Protocol

import networkx as nx
import numpy as np

from topologies.errors import InputError
from topologies.io.loading import scenario_from_dict
from topologies.model.network import Link, Network
from topologies.model.scenario import Scenario
from topologies.model.timeline import Timeline

# Written out, a standard's rates would outlast a change of standard.
_ONLY_IF_SET = {"streams", "propagation", "line_of_sight", "rates"}
TIME = "time_s"  # the attribute that says when a changing network had these gains
_RESULT_KEYS = ("status", "objective", "optimum", "gap", "rounds", "messages")


class _Result(Protocol):
    def to_dict(self) -> dict[str, Any]: ...


ResultLike = _Result | Mapping[str, Any]
"""A result, or what its `result.json` holds."""


class Attributes(dict[str, Any]):
    """A node's or a graph's attributes, which networkx can write to a file.

    GraphML has no lists or mappings, and networkx's writers refuse them. The writers read
    `items()`, so there such a value is JSON text. Everywhere else it is itself.
    """

    def items(self) -> Any:
        return {key: _writable(value) for key, value in super().items()}.items()

    def copy(self) -> "Attributes":
        return Attributes(self)

    def __reduce__(self) -> tuple[Any, ...]:
        return Attributes, (dict(self),)  # by default, copies and pickles are made from items()


class ScenarioGraph(nx.DiGraph):  # type: ignore[misc]
    """A directed graph whose copies and subgraphs have `Attributes` too."""

    graph_attr_dict_factory = node_attr_dict_factory = Attributes

    def to_undirected_class(self) -> type[nx.Graph]:
        return _UndirectedGraph


class _UndirectedGraph(nx.Graph):  # type: ignore[misc]
    graph_attr_dict_factory = node_attr_dict_factory = Attributes


def _writable(value: Any) -> Any:
    if isinstance(value, dict | list | tuple | np.ndarray):
        with suppress(TypeError, ValueError, AttributeError):
            return json.dumps(value, default=lambda array: array.tolist())
    return value


def network_graph(scenario: Scenario, result: ResultLike | None = None) -> nx.DiGraph:
    """One edge for each directed link. With a result, the network as its last event left it.

    The attribute `scenario` holds what nodes and edges cannot, such as flows and other bands.
    """
    if result is None:
        graph = _graph_of(Network(scenario))
        graph.graph["scenario"] = scenario.to_dict()
        return graph
    try:
        result = result if isinstance(result, Mapping) else result.to_dict()
        timeline = Timeline.of_result(scenario, result.get("failures") or (), result.get("channel"))
        network = timeline.after(result.get("rounds") or 0)
        graph = _graph_of(network)
        _add_result(graph, result)
        if scenario.scene.keeps_changing:
            graph.graph[TIME] = network.time_s
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise damaged_result(error) from None
    with suppress(InputError):  # what a run leaves may be no scenario, as when no flow is left
        graph.graph["scenario"] = _remainder(network).to_dict()
    return graph


def damaged_result(error: Exception) -> InputError:
    cause = f"{type(error).__name__}: {error}"
    return InputError(f"the result is damaged, or not this scenario's ({cause})")


def _remainder(network: Network) -> Scenario:
    """The live nodes and the flows that they can serve, with no events to come."""
    data, live = network.scenario.to_dict(), set(network.ids)
    data.pop("events", None)
    kept = {
        "nodes": lambda node: node["id"] in live,
        "links": live.issuperset,
        "one_way_links": live.issuperset,
        "gains": lambda gain: gain["from"] in live and gain["to"] in live,
        "flows": lambda flow: flow["id"] not in network.cut_flows,
    }
    data |= {key: list(filter(test, data[key])) for key, test in kept.items() if key in data}
    keep_movement(data, network.scenario)
    return scenario_from_dict(data, own_protocol=True)


def keep_movement(data: dict[str, Any], whole: Scenario) -> None:
    """Let the nodes of `whole` that are left in `data` move as they did."""
    left = {node["id"] for node in data["nodes"]}
    if not whole.mobility or left.issuperset(node.id for node in whole.nodes):
        return
    mobility = data["mobility"]
    if "tracks" in mobility:
        mobility["tracks"] = [track for track in mobility["tracks"] if track["node"] in left]
    else:
        mobility["area_m"] = whole.scene.area_m  # unset, it would shrink with the nodes' box
    if "nodes" in mobility:
        mobility["nodes"] = [node_id for node_id in mobility["nodes"] if node_id in left]


def _graph_of(network: Network) -> nx.DiGraph:
    graph = ScenarioGraph(name=network.scenario.name, protocol=network.options.name)
    unset = _ONLY_IF_SET - network.radio.model_fields_set
    graph.graph.update(network.radio.model_dump(exclude=unset, exclude_none=True))
    for node in network.nodes:
        graph.add_node(node.id, **node.model_dump(exclude={"id"}, exclude_none=True))
    for link, gain in zip(network.links, network.link_gains(network.links).tolist(), strict=True):
        graph.add_edge(*link, gain=gain)
    return graph


def _add_result(graph: nx.DiGraph, result: Mapping[str, Any]) -> None:
    graph.graph.update({key: result[key] for key in _RESULT_KEYS if result.get(key) is not None})
    for entry in result["nodes"]:
        chosen = {key: entry[key] for key in ("subbands", "colour") if entry.get(key) is not None}
        graph.nodes[entry["id"]].update(chosen)
    carried = "mbit" if any("mbit" in route for route in result["routes"]) else "rate_mbps"
    totals: dict[str, dict[Link, float]] = defaultdict(lambda: defaultdict(float))
    for route in result["routes"]:
        totals["traffic"][route["from"], route["to"]] += route[carried]
    for slot in result["slots"]:
        on_air = [t for t in slot["transmissions"] if t["power_w"] > 0]
        for sent in on_air:
            totals["power"][sent["from"], sent["to"]] += slot["share"] * sent["power_w"]
        for link in {(sent["from"], sent["to"]) for sent in on_air}:
            totals["time"][link] += slot["share"]
    for link in (*totals["traffic"], *totals["power"]):
        if not graph.has_edge(*link):
            raise ValueError(f"there is no link from {link[0]!r} to {link[1]!r}")
    for link in graph.edges:
        graph.edges[link].update(
            {"traffic_mbit" if carried == "mbit" else "traffic_mbps": totals["traffic"][link]},
            mean_power_w=totals["power"][link],
            time_share=totals["time"][link],
        )
    for node_id, values in graph.nodes.items():
        values["mean_power_w"] = sum((totals["power"][node_id, to] for to in graph[node_id]), 0.0)
