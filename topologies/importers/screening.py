"""Finds what a file's own words do not show: servers, and positions that must be wrong."""

import statistics
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping

import numpy as np

from topologies.importers.nearness import nearest_pairs
from topologies.importers.survey import SiteSurvey
from topologies.model import geometry
from topologies.model.network import Link

LONGEST_LINK_M = 300_000  # about the record for Wi-Fi
DOUBTFUL_M = 50_000  # few links are longer, and several nodes may share a mistyped position
_SERVER_LINKS = 20
_SERVER_REACH_M = 10_000
_UNPLACED_SERVER_REACH_M = 2_500  # a map places its roofs, and seldom its servers
_NEVER_ODD_M = 10_000
_NEVER_ALONE_M = 30_000  # in a list without links, where a wrong guess costs the node
_ODD_RATIO = 100  # to the median link; the longest real ones are within it, or within 10 km


def points_of(survey: SiteSurvey, ids: Iterable[str]) -> dict[str, complex]:
    """Metres east and north, for those of the nodes that have a position."""
    places = {i: complex(*place) for i in ids if (place := survey.sites[i].place)}
    if not (places and survey.in_degrees):
        return places
    metres = np.round(geometry.project(np.array(list(places.values()))), 2) + 0.0
    return dict(zip(places, metres.tolist(), strict=True))


def drop_servers(survey: SiteSurvey) -> None:
    """A node with dozens of unmeasured links over tens of kilometres ends tunnels."""
    points = points_of(survey, survey.sites)
    neighbours: dict[str, set[str]] = defaultdict(set)
    for a, b in survey.quality:
        if (a, b) not in survey.gains:
            neighbours[a].add(b)
            neighbours[b].add(a)
    servers = set()
    for node_id, others in neighbours.items():
        around = np.array([points[other] for other in others if other in points])
        if len(others) < _SERVER_LINKS or 4 * len(around) < len(others):
            continue
        middle = complex(np.median(around.real), np.median(around.imag))
        if node_id in points and np.quantile(abs(around - middle), 0.75) < _UNPLACED_SERVER_REACH_M:
            continue  # an access point, though its own position may be wrong
        reach = np.quantile(abs(around - points.get(node_id, middle)), 0.75)
        if reach >= (_SERVER_REACH_M if node_id in points else _UNPLACED_SERVER_REACH_M):
            what = f"server(s), with {_SERVER_LINKS} or more links across many kilometres"
            if survey.drop_unless("servers", what, node_id):
                servers.add(node_id)
    links = {link for link in survey.quality if not servers.isdisjoint(link)}
    pairs = len({frozenset(link) for link in links})
    survey.drop("link(s) to a server", count=pairs, option="--keep servers")
    survey.remove_sites(servers)


def drop_stray_positions(survey: SiteSurvey) -> set[str]:
    """Take their positions from the nodes whose every link is far too long, and return them."""
    points = points_of(survey, survey.sites)
    pairs = {(min(link), max(link)) for link in _links(survey, points) if points.keys() >= {*link}}
    lengths = {(a, b): abs(points[a] - points[b]) for a, b in sorted(pairs)}
    if "outliers" in survey.settings.keep or not any(lengths.values()):
        return set()
    least = _NEVER_ODD_M if survey.lists_links else _NEVER_ALONE_M
    bound = max(least, _ODD_RATIO * statistics.median_low(filter(None, lengths.values())))
    bound = min(bound, LONGEST_LINK_M) if survey.in_degrees else bound
    odd = [link for link, length in lengths.items() if length > bound]
    sound = {end for link, length in lengths.items() if length <= bound for end in link}
    odd_links = Counter(end for link in odd for end in link)
    among = np.array([points[i] for i in sorted(sound) or points])
    middle = complex(np.median(among.real), np.median(among.imag))
    strays: set[str] = set()
    # A stray's leaves have no sound link either, so the node with the most odd links goes first.
    for link in sorted(odd, key=lambda link: -max(odd_links[end] for end in link)):
        suspects = [end for end in link if end not in sound]
        if suspects and strays.isdisjoint(link):
            strays.add(max(suspects, key=lambda end: abs(points[end] - middle)))
    for node_id in sorted(strays):
        what = "position(s) too far from the rest, and so mistyped or swapped"
        survey.drop_unless("outliers", what, node_id)
        survey.sites[node_id] = survey.sites[node_id]._replace(place=None, height_m=None)
    return strays


def _links(survey: SiteSurvey, points: Mapping[str, complex]) -> Iterable[Link]:
    if survey.lists_links:
        return survey.quality
    ids = list(points)
    flat = np.array([(point.real, point.imag) for point in points.values()])
    return [(ids[a], ids[b]) for a, b in nearest_pairs(flat, 1)] if len(ids) > 1 else []
