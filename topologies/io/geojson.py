"""A network, with or without a result, as GeoJSON (RFC 7946) whose properties are flat."""

import json
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import networkx as nx

from topologies.errors import InputError
from topologies.io.graphs import ResultLike, damaged_result, network_graph
from topologies.model.airtime import lone_rates_mbps
from topologies.model.geometry import unproject
from topologies.model.network import Link, Network
from topologies.model.scenario import Scenario
from topologies.radio.budget import link_budget

MEMBER = "hopwave"  # holds the graph's attributes, since a collection may have no `properties`
_ROLE_COLOURS = {"gateway": "#e0a41a", "relay": "#8456c2"}
_SITE_COLOUR, _LINK_COLOUR, _ALARM_COLOUR = "#34465a", "#2563b0", "#c9394a"
_WIDEST_PX = 6

Properties = dict[str, Any]
Position = list[float]  # longitude, latitude


def feature_collection(scenario: Scenario, result: ResultLike | None = None) -> dict[str, Any]:
    """A point for each site, and a line for each directed link; of a result, each in use."""
    if scenario.origin is None:
        raise InputError(
            f"GeoJSON needs longitudes and latitudes, and {scenario.name} has no `origin`; import "
            "it from degrees, or say where x = y = 0 is: origin: {latitude: 52.5, longitude: 13.4}"
        )
    result = result if result is None or isinstance(result, Mapping) else result.to_dict()
    graph = network_graph(scenario, result)
    sites = {node_id: _site(node_id, values, scenario) for node_id, values in graph.nodes.items()}
    if result is None:
        links = _budgets(Network(scenario), graph)
    else:
        links = {
            (a, b): dict(values)
            for a, b, values in graph.edges(data=True)
            if values["time_share"] or values.get("traffic_mbps") or values.get("traffic_mbit")
        }
        try:
            _add_flows(sites, scenario, result["flows"])
            if result.get("plan"):
                _add_plan(sites, links, result["plan"])
        except (LookupError, TypeError, ValueError, AttributeError) as error:
            raise damaged_result(error) from None
    origin = complex(scenario.origin.longitude, scenario.origin.latitude)
    places = {i: _position(site, origin) for i, site in sites.items() if "x" in site}
    most = max((link.get("traffic_mbps", 0.0) for link in links.values()), default=0.0)
    features = [
        _feature(_point(places.get(node_id)), site | _marker(site))
        for node_id, site in sites.items()
    ]
    features += [
        _feature(
            _line(places.get(a), places.get(b)),
            {"feature": "link", "source": a, "target": b, **link, **_stroke(link, most)},
        )
        for (a, b), link in links.items()
    ]
    return {
        "type": "FeatureCollection",
        "name": scenario.name,
        "features": features,
        MEMBER: dict(graph.graph),
    }


def geojson_text(scenario: Scenario, result: ResultLike | None = None) -> str:
    return json.dumps(feature_collection(scenario, result), indent=1) + "\n"


def _site(node_id: str, values: Mapping[str, Any], scenario: Scenario) -> Properties:
    site = {"feature": "site", "id": node_id, "name": values.get("label", node_id), **values}
    if "subbands" in site:
        site["subbands"] = " ".join(map(str, site["subbands"]))
    if scenario.radio.frequency_ghz is not None:
        site["frequency_ghz"] = scenario.radio.frequency_ghz
    return site


def _budgets(network: Network, graph: nx.DiGraph) -> dict[Link, Properties]:
    links = {
        link: {**graph.edges[link], **_rounded(link_budget(network, link)._asdict())}
        for link in network.links
    }
    if network.radio.rate_table and links:
        for link, rate_mbps in zip(network.links, lone_rates_mbps(network).tolist(), strict=True):
            links[link]["lone_rate_mbps"] = rate_mbps
    return links


def _add_flows(
    sites: dict[str, Properties], scenario: Scenario, flows: Sequence[Mapping[str, Any]]
) -> None:
    rates = {flow["id"]: flow["rate_mbps"] for flow in flows if flow.get("rate_mbps") is not None}
    received: dict[str, float] = defaultdict(float)
    for flow in scenario.flows:
        for target in flow.targets if flow.id in rates else ():
            received[target] += rates[flow.id]
    for node_id in received.keys() & sites.keys():
        sites[node_id]["rate_mbps"] = received[node_id]


def _add_plan(
    sites: dict[str, Properties], links: dict[Link, Properties], plan: Mapping[str, Any]
) -> None:
    names = {site["id"]: site["name"] for site in plan["sites"]}
    for entry in (entry for entry in plan["sites"] if entry["id"] in sites):
        site, path = sites[entry["id"]], entry["path"]
        site |= {key: entry[key] for key in ("name", "rate_mbps", "busy", "trouble")}
        if path:
            site |= {"path": " > ".join(names[stop] for stop in path), "hops": len(path) - 1}
    for entry in plan["links"]:
        link = links[entry["from"], entry["to"]]
        link |= {key: entry[key] for key in ("capacity_mbps", "airtime", "rate_mbps")}
        link["rate_name"] = ", ".join(filter(None, (r["name"] for r in entry["rates"]))) or None
        link["lone_rate_mbps"] = entry["lone_rate_mbps"]
        link |= _rounded(entry["budget"])
        link |= _rounded({key: entry[key] for key in ("margin_db", "next_rate_db", "top_rate_db")})
    for properties in (*sites.values(), *links.values()):
        properties["bottleneck"] = False
    if limit := plan["bottleneck"]:
        where = sites[limit["node"]] if "node" in limit else links[limit["from"], limit["to"]]
        where |= {"bottleneck": True, "bottleneck_reason": limit["text"]}


def _rounded(figures: Mapping[str, float | None]) -> Properties:
    return {key: round(float(value), 2) for key, value in figures.items() if value is not None}


def _marker(site: Properties) -> Properties:
    """In simplestyle's names, which geojson.io and GitHub draw."""
    is_alarm = site.get("bottleneck") or site.get("trouble")
    colour = _ROLE_COLOURS.get(site.get("role", ""), _SITE_COLOUR)
    return {"marker-color": _ALARM_COLOUR if is_alarm else colour}


def _stroke(link: Properties, most_mbps: float) -> Properties:
    share = link.get("traffic_mbps", 0.0) / most_mbps if most_mbps else 0.0
    colour = _ALARM_COLOUR if link.get("bottleneck") else _LINK_COLOUR
    return {"stroke": colour, "stroke-width": round(1 + (_WIDEST_PX - 1) * share, 1)}


def _feature(geometry: dict[str, Any] | None, properties: Properties) -> dict[str, Any]:
    def is_known(value: Any) -> bool:
        return math.isfinite(value) if isinstance(value, float) else value is not None

    known = {key: value for key, value in properties.items() if is_known(value)}
    return {"type": "Feature", "geometry": geometry, "properties": known}


def _position(site: Properties, origin: complex) -> Position:
    """With no third number, which would be an altitude and not a height."""
    place = unproject(complex(site["x"], site["y"]), origin)
    return [round(place.real, 7), round(place.imag, 7)]


def _point(place: Position | None) -> dict[str, Any] | None:
    return None if place is None else {"type": "Point", "coordinates": place}


def _line(start: Position | None, end: Position | None) -> dict[str, Any] | None:
    """Cut in two where it crosses longitude 180 (section 3.1.9)."""
    if start is None or end is None:
        return None
    if abs(end[0] - start[0]) <= 180:
        return {"type": "LineString", "coordinates": [start, end]}
    edge = math.copysign(180, start[0])
    span = end[0] + 2 * edge - start[0]
    north = round(start[1] + (end[1] - start[1]) * ((edge - start[0]) / span if span else 0), 7)
    pieces = [[start, [edge, north]], [[-edge, north], end]]
    return {"type": "MultiLineString", "coordinates": pieces}
