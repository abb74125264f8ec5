"""Scenarios to and from networkx graphs and numpy gain matrices."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import networkx as nx
import numpy as np
from numpy.typing import ArrayLike

from topologies.errors import InputError
from topologies.importers.attributes import add_links, add_radio, add_sites
from topologies.importers.completion import complete_scenario, new_survey
from topologies.importers.matrix import add_matrix
from topologies.importers.records import Record
from topologies.importers.settings import ImportSettings
from topologies.io.graphs import ResultLike, network_graph
from topologies.io.loading import scenario_from_dict
from topologies.model.description import default_protocol, description_of
from topologies.model.diagnostics import quote
from topologies.model.network import Floats, Link, Network
from topologies.model.scenario import Node, Radio, Scenario

Flows = int | Sequence[Mapping[str, Any]] | None


def to_networkx(scenario: Scenario, result: ResultLike | None = None) -> nx.DiGraph:
    """A graph with an edge for each directed link.

    Nodes have their keys as attributes, and `pos` for drawing. Edges have `gain`, and with a result
    `traffic_mbps`, `mean_power_w` and `time_share`. The graph's attributes are the
    radio's keys and, without a result, all the rest under `scenario`, for `from_networkx`.
    """
    graph = network_graph(scenario, result)
    for values in graph.nodes.values():
        if "x" in values:
            values["pos"] = (values["x"], values["y"])
    if result is None:
        graph.graph["scenario"] = scenario.to_dict()
    return graph


def from_networkx(
    graph: nx.Graph,
    protocol: str | None = None,
    *,
    flows: Flows = None,
    xy: str | None = None,
    set: Mapping[str, Any] | None = None,
) -> Scenario:
    """A scenario with all of a graph's nodes and edges. Ids become text.

    A graph from `to_networkx` gives its scenario back, with whatever was edited. Any other is
    completed as `import_network` completes a GraphML file, whose keywords these are: positions
    come from `pos` or `x` and `y`, and gains from `gain`, `rssi` or the like on the edges.
    """
    if not isinstance(graph, nx.Graph):
        raise InputError(f"from_networkx takes a networkx graph, not a {type(graph).__name__}")
    if isinstance(graph.graph.get("scenario"), Mapping):
        return _restored(graph, protocol, flows, set or {})
    settings = ImportSettings(
        protocol or default_protocol(), flows=flows, xy=xy, overrides=set or {}
    )
    survey = new_survey("the graph", settings)
    survey.format, survey.lists_links = "graph", graph.number_of_edges() > 0

    def record(what: str, values: Mapping[Any, Any]) -> Record:
        return Record({}, lambda cause: survey.error(f"{what}: {cause}")).with_values(values)

    def edges() -> Iterator[tuple[Link, Record, bool]]:
        for a, b, values in graph.edges(data=True):
            yield (str(a), str(b)), record(f"edge {a!r} to {b!r}", values), graph.is_directed()

    add_radio(survey, record("its attributes", graph.graph))
    nodes = ((str(n), record(f"node {n!r}", {**_xy(n, v), **v})) for n, v in graph.nodes.items())
    add_sites(survey, nodes, settings, strict=True)
    add_links(survey, edges())
    return complete_scenario(
        survey, settings, str(graph.name)[:100] or "graph", whole=True
    ).scenario


def to_gain_matrix(scenario: Scenario, band: int = 0) -> Floats:
    """G[i, j], the gain from the i-th of `nodes` to the j-th, before any event."""
    network = Network(scenario)
    listed = [entry.band + 1 for entry in scenario.gains if entry.band is not None]
    if not 0 <= band < (bands := max([network.bands, *listed])):
        raise InputError(f"there is no band {band}: the bands count from 0 to {bands - 1}")
    return network.gain(band).copy()


def from_gain_matrix(
    gains: ArrayLike,
    protocol: str | None = None,
    *,
    ids: Sequence[object] | None = None,
    flows: Flows = None,
    unit: str = "linear",
    set: Mapping[str, Any] | None = None,
) -> Scenario:
    """A scenario from G[i, j], the gain from node i to node j, or from G[band, i, j].

    The nodes are n0, n1, ... unless `ids` names them, and a link is a pair that reaches
    `sinr_target` alone. The other keywords are those of `import_network`.
    """
    try:
        values = np.asarray(gains)
    except ValueError:
        raise InputError("the rows of a gain matrix must be equally long") from None
    protocol = default_protocol() if protocol is None else protocol
    has_bands = description_of(str(protocol)).band_option is not None
    per_band = values.ndim == 3 and len(values) > 1 and has_bands
    settings = ImportSettings(
        protocol, flows=flows, unit=unit, per_band=per_band, overrides=set or {}
    )
    survey = new_survey("the gain matrix", settings)
    add_matrix(survey, values, ids, settings)
    return complete_scenario(survey, settings, "gain-matrix", whole=True).scenario


def _xy(node: object, values: Mapping[str, Any]) -> dict[str, Any]:
    if values.get("pos") is None:
        return {}
    if np.shape(values["pos"]) != (2,):
        raise InputError(f"the pos of node {quote(str(node))} must be a pair (x, y)")
    return dict(zip("xy", values["pos"], strict=True))


def _restored(
    graph: nx.Graph, protocol: str | None, flows: Flows, overrides: Mapping[str, Any]
) -> Scenario:
    """The scenario that the graph came from, with the graph's nodes, edges and radio."""
    if isinstance(flows, int):
        raise InputError("this graph has its scenario's flows; to replace them, give a list")
    before = Network(scenario_from_dict(graph.graph["scenario"], own_protocol=True))
    data = before.scenario.to_dict()
    data["name"] = graph.name or before.scenario.name
    data["radio"] = {key: graph.graph[key] for key in Radio.model_fields if key in graph.graph}
    data["nodes"] = [_restored_node(node, values, before) for node, values in graph.nodes.items()]
    directed = graph if graph.is_directed() else graph.to_directed()
    stated = {(str(a), str(b)): gain for a, b, gain in directed.edges(data="gain")}
    if stated.keys() != {*before.links}:
        data["links"] = [link for link in stated if link[::-1] in stated and link < link[::-1]]
        data["one_way_links"] = [link for link in stated if link[::-1] not in stated] or None
    edited = _edited_gains(stated, before)
    ids = {node["id"] for node in data["nodes"]}
    pairs = (((entry["from"], entry["to"]), entry) for entry in data.get("gains", ()))
    gains = [entry for link, entry in pairs if link not in edited and ids.issuperset(link)]
    gains += [{"from": a, "to": b, "gain": gain} for (a, b), gain in edited.items()]
    data["gains"] = gains or None
    changes = {"protocol.name": protocol, "flows": flows}
    changes = {key: value for key, value in changes.items() if value is not None}
    return scenario_from_dict(data, {**changes, **overrides})


def _restored_node(node: object, values: Mapping[str, Any], before: Network) -> dict[str, Any]:
    entry = {key: values[key] for key in Node.model_fields if key in values} | {"id": str(node)}
    old = before.nodes[before.index[str(node)]] if str(node) in before.index else None
    drawn = _xy(node, values)
    return entry if old and drawn == {"x": old.x, "y": old.y} else entry | drawn


def _edited_gains(stated: Mapping[Link, float | None], before: Network) -> dict[Link, float]:
    """An unedited gain follows the positions, which may have been edited."""
    known = [link for link in stated if all(end in before.index for end in link)]
    old = dict(zip(known, before.link_gains(known), strict=True))
    return {
        link: gain for link, gain in stated.items() if gain is not None and gain != old.get(link)
    }
