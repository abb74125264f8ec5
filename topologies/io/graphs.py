"""A network, and what a result puts on it, as a networkx graph."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any, Protocol

import networkx as nx

from topologies.errors import InputError
from topologies.model.network import Link, Network
from topologies.model.scenario import Event, Scenario
from topologies.model.timeline import Timeline

_RESULT_KEYS = ("status", "objective", "optimum", "gap", "rounds", "messages")


class _Result(Protocol):
    def to_dict(self) -> dict[str, Any]: ...


ResultLike = _Result | Mapping[str, Any]
"""A result, or what its `result.json` holds."""


def network_graph(scenario: Scenario, result: ResultLike | None = None) -> nx.DiGraph:
    """One edge for each directed link. With a result, the network as its last event left it."""
    if result is None:
        return _graph_of(Network(scenario))
    try:
        result = result if isinstance(result, Mapping) else result.to_dict()
        failures = [Event.model_validate(failure) for failure in result.get("failures") or ()]
        graph = _graph_of(Timeline(scenario, failures).final())
        _add_result(graph, result)
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        cause = f"{type(error).__name__}: {error}"
        raise InputError(f"the result is damaged, or not this scenario's ({cause})") from None
    return graph


def _graph_of(network: Network) -> nx.DiGraph:
    graph = nx.DiGraph(name=network.scenario.name, protocol=network.options.name)
    graph.graph.update(network.radio.model_dump(exclude_none=True))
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
