"""Files that hold a graph made from a scenario: NetJSON, GraphML, GeoJSON and node-link JSON."""

import warnings
from dataclasses import replace
from typing import Any

import networkx as nx

from topologies.errors import InputError
from topologies.importers.completion import Imported, account_of, add_flows, complete_scenario
from topologies.importers.records import JsonRecord
from topologies.importers.restoring import (
    holds_scenario,
    restored_data,
    stored_network,
    with_overrides,
)
from topologies.importers.settings import ImportSettings
from topologies.importers.survey import Site, SiteSurvey
from topologies.io.geojson import MEMBER
from topologies.io.loading import scenario_from_dict
from topologies.io.xml_data import Element
from topologies.model.description import DESCRIPTIONS, Draft, default_protocol
from topologies.model.diagnostics import counted, listing
from topologies.model.network import Network
from topologies.model.scenario import Scenario

_FILLED_IN = {"bandwidth_mhz", "noise_w", "frequency_ghz", "sinr_target"}  # by a standard


def json_export(root: JsonRecord, survey: SiteSurvey) -> nx.Graph | None:
    """The graph, if it holds its scenario."""
    if root.values.get("type") == "FeatureCollection":
        return _geojson_export(root, survey)
    is_netjson = root.values.get("type") == "NetworkGraph"
    attributes = root.values.get("properties" if is_netjson else "graph")
    if not (isinstance(attributes, dict) and holds_scenario(attributes)):
        return None
    survey.format = "NetJSON NetworkGraph" if is_netjson else "node-link JSON"
    graph = nx.Graph() if root.values.get("directed") is False else nx.DiGraph()
    graph.graph.update(attributes)
    if name := root.text("label"):
        graph.name = name

    def values(record: JsonRecord) -> dict[str, Any]:
        return {**record.child("properties").values, **record.values}

    for node in root.children("nodes"):
        if node.id("id") in graph:
            raise node.error("this node's id is repeated")
        graph.add_nodes_from([(node.id("id"), values(node))])
    for link in root.children("links" if "links" in root.values else "edges"):
        ends = link.id("source"), link.id("target")
        if all(end in graph for end in ends):
            graph.add_edges_from([(*ends, values(link))])
        else:
            survey.drop("link record(s) to a node that the file does not list", ends)
    return graph


def _geojson_export(root: JsonRecord, survey: SiteSurvey) -> nx.Graph | None:
    attributes = root.values.get(MEMBER)
    if not (isinstance(attributes, dict) and holds_scenario(attributes)):
        return None
    survey.format = "GeoJSON"
    graph, lines = nx.DiGraph(), []
    graph.graph.update(attributes)
    for feature in root.children("features"):
        values, geometry = feature.child("properties"), feature.child("geometry").values
        if geometry.get("type") in ("LineString", "MultiLineString") or values.which("source"):
            lines.append(values)
        elif geometry.get("type") not in ("Point", None):
            survey.drop("feature(s) that are no point or line", values.label("name"))
        elif (node_id := values.id("id", "name")) in graph:
            raise feature.error("this node's id is repeated")
        else:
            place = geometry.get("coordinates")
            at = dict(zip(("lng", "lat"), place if isinstance(place, list) else (), strict=False))
            graph.add_nodes_from([(node_id, {**values.values, **({"location": at} if at else {})})])
    if "status" in attributes:  # a run's lines are only the links that it used
        try:
            links = stored_network(graph).links
        except InputError as error:
            raise survey.error(f"the scenario in this export is not valid: {error}") from None
        graph.add_edges_from(link for link in links if all(end in graph for end in link))
    for line in lines:
        ends = line.id("source"), line.id("target")
        if all(end in graph for end in ends):
            graph.add_edge(*ends, gain=line.values.get("gain"))  # its budget is only shown
        else:
            survey.drop("link record(s) to a node that the file does not list", ends)
    return graph


def graphml_export(root: Element, text: str, survey: SiteSurvey) -> nx.Graph | None:
    """The same for GraphML, whose `text` has passed the limits as `root`."""
    if all(key.attributes.get("attr.name") != "scenario" for key in root.named("key")):
        return None
    try:
        with warnings.catch_warnings(action="ignore"):
            graph = nx.parse_graphml(text.lstrip())
    except Exception as error:  # networkx lets a dozen kinds through
        raise survey.error(f"this GraphML is damaged ({str(error)[:200]})") from None
    if not holds_scenario(graph.graph):
        return None
    survey.format = "GraphML"
    listed = {node.attributes.get("id") for node in root.below("node")}
    for ends in graph.edges():
        if not listed.issuperset(ends):
            survey.drop("link record(s) to a node that the file does not list", ends)
    graph.remove_nodes_from([node for node in graph if node not in listed])
    return graph


def import_export(
    graph: nx.Graph, survey: SiteSurvey, settings: ImportSettings, protocol: str | None
) -> Imported:
    """The exported scenario. For another `protocol`, its network is prepared as any other is."""
    try:
        data = restored_data(graph)
        options = data.get("protocol", {})
        alone = {**data, "flows": [], "events": [], "protocol": {**options, "name": "own"}}
        network = Network(scenario_from_dict(alone, own_protocol=True))
    except InputError as error:
        raise survey.error(f"the scenario in this export is not valid: {error}") from None
    own = options.get("name", default_protocol())
    derives = settings.gains or settings.range_m or settings.standard or settings.gateways
    if protocol not in (None, own) or derives:
        is_kept = protocol is None and own in DESCRIPTIONS and not settings.gains
        if is_kept and (network.description.rate_tables or not settings.standard):
            survey.settings = settings = replace(settings, protocol=own)
        _survey_network(_at_rest(network, survey), survey, settings)
        for key in ("flows", "events"):
            if data.get(key):
                why = f"{key[:-1]}(s) of the export, which a plain import keeps"
                survey.drop(why, count=len(data[key]))
        if "origin" in data:
            settings = replace(settings, overrides={"origin": data["origin"], **settings.overrides})
        return complete_scenario(survey, settings, network.scenario.name, whole=True)
    _note_sites(network, survey)
    for link in network.links:
        survey.quality[link] = None
    scenario = _with_flows(data, own, network, survey, settings)
    pairs = len({frozenset(link) for link in network.links})
    kept = f"the exported scenario: {len(scenario.nodes)} nodes, {counted(f'{pairs} link(s)')}"
    return account_of(scenario, survey, survey.counts(), f"{kept} and {_flows(scenario)}", [])


def _at_rest(network: Network, survey: SiteSurvey) -> Network:
    """An import lists gains, which would hold one moment's shadowing and follow no movement."""
    if not (varied := [key for key in ("channel", "mobility") if getattr(network.scenario, key)]):
        return network
    kept_by = "a plain import keeps, also with --set protocol.name=NAME"
    survey.drop(f"section(s) of the export, {listing(varied)}, which {kept_by}", count=len(varied))
    return Network(network.scenario.model_copy(update=dict.fromkeys(varied)))


def _flows(scenario: Scenario) -> str:
    return counted(f"{len(scenario.flows)} flow(s)")


def _with_flows(
    data: Draft, protocol: str, network: Network, survey: SiteSurvey, settings: ImportSettings
) -> Scenario:
    """With the export's flows, unless others are asked for or an edit has left them no route."""
    why = "which --flows replaces"
    if settings.flows is None:
        try:
            with_overrides(data, {})
        except InputError as error:
            why = f"since they no longer fit ({str(error).splitlines()[0]})"
        else:
            return with_overrides(data, settings.overrides)
    survey.drop(f"flow(s) of the export, {why}", count=len(data.get("flows", ())))
    survey.drop("event(s) of the export, with its flows", count=len(data.pop("events", ())))
    prepared = settings.protocol if protocol not in DESCRIPTIONS else protocol
    data["protocol"] = dict(data.get("protocol", {}))
    add_flows(data, network, survey, ImportSettings(prepared, flows=settings.flows))
    try:
        return with_overrides(data, settings.overrides)
    except InputError as error:
        if str(error).startswith("--set"):
            raise
        raise survey.error(f"it makes no valid scenario: {error}") from None


def _note_sites(network: Network, survey: SiteSurvey) -> None:
    for node in network.nodes:
        place = None if node.x is None or node.y is None else (node.x, node.y)
        survey.add_site(Site(place=place, **node.model_dump(include={*Site._fields})))


def _survey_network(network: Network, survey: SiteSurvey, settings: ImportSettings) -> None:
    scenario, survey.is_a_model = network.scenario, True
    _note_sites(network, survey)
    radio = scenario.radio.model_dump(exclude_unset=True, exclude_none=True)
    if settings.standard:
        radio.pop("rates", None)
    elif scenario.radio.rates and not settings.description.rate_tables:
        survey.drop(f"rate table(s), which {settings.protocol} cannot honour")
        radio |= scenario.radio.model_dump(include=_FILLED_IN, exclude_none=True)
        radio = {k: v for k, v in radio.items() if k not in ("standard", "streams", "rates")}
    for key, value in radio.items():
        if "processing_gain" not in key:  # it suited another protocol
            survey.radio.setdefault(key, value)
    survey.uses_equipment = any(n.antenna_gain_dbi or n.beamwidth_deg for n in network.nodes)
    follows_law = survey.is_plan and scenario.radio.has_path_loss
    if follows_law and scenario.links is None and scenario.one_way_links is None:
        survey.lists_links = bool(scenario.gains)
    if survey.lists_links:
        survey.quality = dict.fromkeys(network.links)
    stated = [(entry.sender, entry.receiver) for entry in scenario.gains]
    stated = stated if follows_law else [*network.links, *stated]
    pairs = [pair for pair in dict.fromkeys(stated) if pair[0] != pair[1]]
    bands = max((entry.band + 1 for entry in scenario.gains if entry.band is not None), default=1)
    layers = [network.link_gains(pairs, band).tolist() for band in range(bands)]
    for pair, gains in zip(pairs, zip(*layers, strict=True), strict=True):
        survey.add_gain(pair, sum(gains) / bands)
    if bands > 1 and settings.per_band:
        survey.band_gains = [dict(zip(pairs, layer, strict=True)) for layer in layers]
    elif bands > 1:
        survey.assume(f"a gain is the mean over the {bands} bands (see --per-band)")
