"""Scenarios to and from networkx graphs and numpy gain matrices."""

import os
from collections.abc import Iterator, Mapping, Sequence
from numbers import Integral, Real
from typing import Any

import networkx as nx
import numpy as np
from numpy.typing import ArrayLike

from topologies.errors import InputError
from topologies.importers.attributes import add_links, add_radio, add_sites
from topologies.importers.completion import complete_scenario, new_survey
from topologies.importers.matrix import add_matrix
from topologies.importers.records import Record
from topologies.importers.restoring import holds_scenario, restored_data, with_overrides, xy_of
from topologies.importers.settings import ImportSettings, stated_radio, usual_protocol
from topologies.io.geojson import feature_collection
from topologies.io.graphs import ResultLike, network_graph
from topologies.io.loading import load_scenario, scenario_from_dict
from topologies.model.description import description_of
from topologies.model.network import Floats, Link, Network
from topologies.model.scenario import Scenario
from topologies.model.variation import DEFAULT_SEED
from topologies.radio.channel import Detail

Source = Scenario | str | os.PathLike[str] | Mapping[str, Any]
Flows = int | Sequence[Mapping[str, Any]] | None


def to_networkx(scenario: Source, result: ResultLike | None = None) -> nx.DiGraph:
    """A graph with an edge for each directed link.

    Nodes have their keys as attributes, and `pos` for drawing. Edges have `gain`, and with a result
    `traffic_mbps`, `mean_power_w` and `time_share`. The graph's attributes are the
    radio's keys and all the rest under `scenario`, for `from_networkx`.
    """
    graph = network_graph(_loaded(scenario), result)
    for values in graph.nodes.values():
        if "x" in values:
            values["pos"] = (values["x"], values["y"])
    return graph


def to_geojson(scenario: Source, result: ResultLike | None = None) -> dict[str, Any]:
    """The FeatureCollection that `hopwave export` writes. The scenario needs an `origin`."""
    return feature_collection(_loaded(scenario), result)


def from_networkx(
    graph: nx.Graph,
    protocol: str | None = None,
    *,
    flows: Flows = None,
    xy: str | None = None,
    least_quality: float | None = None,
    columns: Mapping[str, str] | None = None,
    set: Mapping[str, Any] | None = None,
) -> Scenario:
    """A scenario with all of a graph's nodes and its live radio links. Ids become text.

    A graph from `to_networkx` gives its scenario back, with whatever was edited. Any other is
    completed as `import_network` completes a GraphML file, whose keywords these are: positions
    come from `pos` or `x` and `y`, and gains from `gain`, `rssi` or the like on the edges. An
    edge whose `quality` or `pdr` is under `least_quality`, 0.1 unless given, is no link.
    """
    if not isinstance(graph, nx.Graph):
        raise InputError(f"from_networkx takes a networkx graph, not a {type(graph).__name__}")
    is_repurposed = isinstance(flows, int) or protocol not in (None, graph.graph.get("protocol"))
    has_result = "status" in graph.graph
    if holds_scenario(graph.graph) and not (has_result and is_repurposed):
        if isinstance(flows, int):
            raise InputError("this graph has its scenario's flows; to replace them, give a list")
        changes = {"protocol.name": protocol, "flows": flows}
        changes = {key: value for key, value in changes.items() if value is not None}
        return with_overrides(restored_data(graph), {**changes, **(set or {})})
    settings = ImportSettings(
        protocol or usual_protocol({**graph.graph, **stated_radio(set or {})}),
        flows=flows,
        xy=xy,
        least_quality=least_quality,
        columns=columns or {},
        overrides=set or {},
    )
    survey = new_survey("the graph", settings)
    survey.format, survey.lists_links = "graph", graph.number_of_edges() > 0

    def record(what: str, values: Mapping[Any, Any]) -> Record:
        return Record({}, lambda cause: survey.error(f"{what}: {cause}")).with_values(values)

    def edges() -> Iterator[tuple[Link, Record, bool]]:
        for a, b, values in graph.edges(data=True):
            yield (str(a), str(b)), record(f"edge {a!r} to {b!r}", values), graph.is_directed()

    add_radio(survey, record("its attributes", dict(graph.graph)))
    nodes = ((str(n), record(f"node {n!r}", {**xy_of(n, v), **v})) for n, v in graph.nodes.items())
    add_sites(survey, nodes, settings, strict=True)
    add_links(survey, edges())
    return complete_scenario(
        survey, settings, str(graph.name)[:100] or "graph", whole=True
    ).scenario


def to_gain_matrix(
    scenario: Source,
    band: int = 0,
    *,
    time_s: float = 0,
    fading: bool = False,
    seed: int = DEFAULT_SEED,
) -> Floats:
    """G[i, j], the gain from the i-th of `nodes` to the j-th, without any event.

    It has the shadowing and the positions at `time_s`, and with `fading` the fading too. `seed`
    is the run's, which counts where the scenario has no `channel.seed`.
    """
    if isinstance(time_s, bool) or not isinstance(time_s, float | Real) or not 0 <= time_s < 1e18:
        raise InputError(f"time_s must be a number of seconds from 0 up, not {time_s!r}")
    if isinstance(seed, bool) or not isinstance(seed, int | Integral):
        raise InputError(f"seed must be a whole number, not {seed!r}")
    scenario = _loaded(scenario).seeded(int(seed))
    detail = Detail.FADED if fading else Detail.SHADOWED
    network = Network(scenario, time_s=float(time_s), detail=detail)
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
    protocol = usual_protocol(stated_radio(set or {})) if protocol is None else protocol
    has_bands = description_of(str(protocol)).band_option is not None
    per_band = values.ndim == 3 and len(values) > 1 and has_bands
    settings = ImportSettings(
        protocol, flows=flows, unit=unit, per_band=per_band, overrides=set or {}
    )
    survey = new_survey("the gain matrix", settings)
    add_matrix(survey, values, ids, settings)
    return complete_scenario(survey, settings, "gain-matrix", whole=True).scenario


def _loaded(source: Source) -> Scenario:
    """A scenario as it is, or from its file, its bundled name or its plain data."""
    if isinstance(source, Scenario):
        return source
    if isinstance(source, Mapping):
        return scenario_from_dict(source, own_protocol=True)
    path = os.fspath(source) if isinstance(source, os.PathLike) else source
    return load_scenario(path, own_protocol=True)
