"""A plan: sites whose links follow from their own radios, with no gain fitted."""

import cmath
import math
from collections.abc import Collection, Iterator, Sequence
from itertools import islice, pairwise

import networkx as nx
import numpy as np

from topologies.errors import InputError
from topologies.importers import nearness
from topologies.importers.gateways import best_sources
from topologies.importers.plausibility import doubtful_figures, misaimed_antennas
from topologies.importers.roles import GATEWAY
from topologies.importers.screening import DOUBTFUL_M, drop_servers, drop_stray_positions
from topologies.importers.selection import gain_entries, link_lists, measured_gains
from topologies.importers.survey import Site, SiteSurvey
from topologies.io.coercion import build
from topologies.io.overrides import apply_overrides
from topologies.model import geometry
from topologies.model.airtime import lone_rates_mbps
from topologies.model.description import Draft
from topologies.model.diagnostics import counted, listing
from topologies.model.limits import MAX_LINKS, MAX_NODES, too_many
from topologies.model.link_count import too_many_in_reach
from topologies.model.network import Floats, Link, Network
from topologies.model.radio_validation import faults_in_radios
from topologies.model.scenario import Scenario
from topologies.model.units import enough_db, to_db

_MOST_EXPLAINED = 50
_NEAR_THE_REST_M = 100_000
_LEAST_TURN_DEG = 0.1  # between true north and the plane's; no compass is as good


def plan_draft(survey: SiteSurvey, protocol: Draft, whole: bool) -> Draft:
    """The `radio`, `nodes`, links and `gains` of the sites that are reached; with `whole`, of all.

    Where the links follow from the radios alone, none is listed, so they follow a later edit too.
    """
    if survey.lists_links and not survey.is_a_model:
        drop_servers(survey)
        drop_stray_positions(survey)
    measured = measured_gains(survey)
    sites = _usable_sites(survey, measured)
    draft = {"radio": survey.typical_radio | survey.radio, **_placed(survey, sites)}
    # What the user sets of a node decides its reach, so it cannot wait for the finished scenario.
    early = {k: v for k, v in survey.settings.overrides.items() if k.startswith(("nodes", "proto"))}
    draft |= apply_overrides({**draft, "protocol": protocol}, early)[0]
    ids = [site.id for site in sites]
    draft["gains"] = gain_entries(survey, ids, measured)
    candidates = _candidates(survey, draft, measured)
    network = _network(survey, draft, candidates)
    links = network.links if candidates is None else _strong_enough(survey, network)
    if candidates is not None:
        network = _network(survey, draft, links)
    reached = _reached(survey, network, candidates)
    if not (whole or "components" in survey.settings.keep):
        for node_id in (i for i in ids if i not in reached):
            survey.drop_unless("components", "site(s) out of reach", node_id)
        draft["nodes"] = [n for i, n in zip(ids, draft["nodes"], strict=True) if i in reached]
        ids = [node_id for node_id in ids if node_id in reached]
        draft["gains"] = gain_entries(survey, ids, measured)
    return draft if candidates is None else draft | link_lists(ids, links)


def _usable_sites(survey: SiteSurvey, measured: Collection[Link]) -> list[Site]:
    heard = {end for link in measured for end in link}
    has_gains = heard or any(site.place for site in survey.sites.values())
    if survey.settings.gains == "quality" or (survey.quality and not has_gains):
        raise survey.error(
            "a plan needs positions or measured signals, since a link's quality gives no rate; "
            "without --standard, gains are made up from the qualities"
        )
    if survey.settings.per_band and not survey.band_gains:
        raise survey.error("--per-band needs gains for each of up to 64 bands, as a k7 trace has")
    linked = {end for link in survey.quality for end in link}
    sites = []
    for site in survey.sites.values():
        if site.place is None and site.id not in heard:
            survey.drop("site(s) without a position", site.id)
        elif len(survey.sites) > MAX_NODES and survey.lists_links and site.id not in linked:
            survey.drop("node(s) without a live radio link", site.id)
        else:
            sites.append(site)
    if len(sites) > MAX_NODES:
        raise survey.error(too_many("nodes", MAX_NODES))
    if len(sites) < 2:
        raise survey.error(
            f"a network needs two nodes, and this {survey.format} has {len(sites)}"
            + survey.what_was_dropped()
        )
    return sites


def _placed(survey: SiteSurvey, sites: Sequence[Site]) -> Draft:
    """`nodes` and `origin`. That is a site, so no other site's position moves the rest."""
    gateways_first = sorted(sites, key=lambda site: site.role != GATEWAY)
    places = {site.id: complex(*site.place) for site in gateways_first if site.place}
    if not (places and survey.in_degrees):
        return {"nodes": [site.as_node(places.get(site.id)) for site in sites]}
    degrees = np.array(list(places.values()))
    first = int(np.argmax(abs(geometry.project(degrees)) <= _NEAR_THE_REST_M))
    origin = complex(degrees[first])
    survey.assume(f"x and y are metres east and north of {survey.name_of(list(places)[first])}")
    metres = geometry.project(degrees, origin)
    norths = dict(zip(places, geometry.project(degrees + 1e-5j, origin) - metres, strict=True))
    points = dict(zip(places, (np.round(metres, 3) + 0.0).tolist(), strict=True))
    nodes = []
    for site in sites:
        if site.azimuth_deg is not None and site.place:
            turn = 90 - math.degrees(cmath.phase(norths[site.id]))
            if abs(turn) >= _LEAST_TURN_DEG:
                survey.assume("far from there, an azimuth is turned from true north to the y axis")
                site = site._replace(azimuth_deg=round((site.azimuth_deg + turn) % 360, 2))
        nodes.append(site.as_node(points.get(site.id)))
    return {"origin": {"latitude": origin.imag, "longitude": origin.real}, "nodes": nodes}


def _candidates(survey: SiteSurvey, draft: Draft, measured: Collection[Link]) -> list[Link] | None:
    """The pairs that may be links; None for all."""
    reach, lowest = survey.settings.range_m, _lowest(survey)
    ids = {node["id"] for node in draft["nodes"]}
    if reach is not None and (survey.lists_links or measured):
        raise survey.error("--range is for a list of positions; this file gives its links")
    if survey.lists_links:
        survey.assume(f"the links are the file's that reach {lowest}; other pairs only interfere")
        if any(q is not None and link not in measured for link, q in survey.quality.items()):
            survey.assume("a link's rate follows from its gain, and not from its quality")
        if measured:
            survey.assume("a measured gain includes the antennas, and replaces the path loss")
        return [link for link in survey.quality if ids.issuperset(link)]
    if reach is None:
        survey.assume(f"a link is a pair that reaches {lowest} alone at full power")
        return None
    survey.assume(f"a link is a pair within {reach:g} m that reaches {lowest}")
    nodes = draft["nodes"]
    points = np.array([(node["x"], node["y"], node.get("height_m") or 0.0) for node in nodes])
    pairs = list(islice(nearness.pairs_within(points, reach), MAX_LINKS + 1))
    if len(pairs) > MAX_LINKS:
        raise survey.error(too_many(f"links within {reach:g} m", MAX_LINKS))
    return [(nodes[a]["id"], nodes[b]["id"]) for pair in pairs for a, b in (pair, pair[::-1])]


def _lowest(survey: SiteSurvey) -> str:
    return "the lowest rate" if {"standard", "rates"} & survey.radio.keys() else "sinr_target"


def _network(survey: SiteSurvey, draft: Draft, links: list[Link] | None) -> Network:
    try:
        scenario = build(Scenario, {**draft, "one_way_links": links})
    except InputError as error:
        raise survey.error(f"it makes no valid scenario: {error}") from None
    for fault in faults_in_radios(scenario):
        raise survey.error(f"{'.'.join(map(str, fault.keys))}: {fault.cause}")
    if links is None and too_many_in_reach(scenario):
        raise survey.error(f"{too_many('links in reach', MAX_LINKS)}; see --range")
    return Network(scenario)


def _strong_enough(survey: SiteSurvey, network: Network) -> list[Link]:
    if not network.links:
        return []
    links = []
    for link, rate in zip(network.links, lone_rates_mbps(network), strict=True):
        if rate > 0:
            links.append(link)
        elif survey.lists_links:
            what = f"directed link(s) too weak for {_lowest(survey)}, which only interfere"
            survey.drop(what, link)
    return links


def _reached(survey: SiteSurvey, network: Network, candidates: list[Link] | None) -> set[str]:
    """From the gateways, or else from the best-connected site. The others are explained."""
    sources = network.scenario.gateways
    if not sources:
        if any(site.role == GATEWAY for site in survey.sites.values()):
            raise survey.error(f"no gateway is left{survey.what_was_dropped()}")
        largest = max(nx.strongly_connected_components(network.graph), key=len)
        members = largest if len(largest) > 1 else network.index
        sources = [max((i for i in network.ids if i in members), key=network.graph.out_degree)]
    reached = set(best_sources(network, sources))
    lines = list(_why_unreached(survey, network, reached, candidates))
    if len(reached) == len(sources) < len(network.ids):
        cause = f"no site is in reach of {listing(map(survey.name_of, sources), 'or', most=4)}"
        hint = "Give the antennas' gains, as in --set 'nodes.*.antenna_gain_dbi=16', or more power."
        raise survey.error("\n".join([cause, *lines[:10], hint]) + survey.what_was_dropped())
    survey.warnings += lines
    return reached


def _why_unreached(
    survey: SiteSurvey, network: Network, reached: set[str], candidates: list[Link] | None
) -> Iterator[str]:
    """A line for each site, the one that lacks least first."""
    senders = [node_id for node_id in network.ids if node_id in reached]
    allowed = nx.DiGraph(candidates if survey.lists_links else None)
    lacks = []
    for node_id in (i for i in network.ids if i not in reached):
        among = senders
        if survey.lists_links:
            among = [i for i in allowed.pred.get(node_id, ()) if i in reached]
        lack_db = _lacks_db(network, among, node_id)
        if among and np.isfinite(lack_db.min()):
            lacks.append((float(lack_db.min()), among[int(lack_db.argmin())], node_id))
        else:
            lacks.append((math.inf, "", node_id))
    lacks.sort(key=lambda entry: entry[0])
    explained = [entry for entry in lacks if entry[1]][:_MOST_EXPLAINED]
    for lack, sender, node_id in explained:
        metres = network.distance_m((sender, node_id))
        away = "" if metres is None else f", {_length(metres)} away"
        cause = f"it lacks {enough_db(lack)} dB from {survey.name_of(sender)}{away}"
        if lack + 0.1 < (back := float(_lacks_db(network, [node_id], sender)[0])) < math.inf:
            cause += f", and {enough_db(back)} dB on the way back"
        if lack <= 0:
            cause = f"its best signal is from {survey.name_of(sender)}{away}, beyond --range"
        if beside := [i for i in network.graph.pred[node_id] if i not in reached]:
            cause += f"; it has a link from {survey.name_of(beside[0])}, which is cut off too"
        yield f"{survey.name_of(node_id)} cannot be reached: {cause}"
    if rest := [survey.name_of(node_id) for _, _, node_id in lacks[len(explained) :]]:
        what = counted(f"{len(rest)}{' more' if explained else ''} site(s)")
        why = "" if lacks[len(explained)][1] else ", for lack of a link from one that is"
        yield f"{what} cannot be reached{why}: {listing(rest, most=20)}"


def _lacks_db(network: Network, senders: Sequence[str], receiver: str) -> Floats:
    """How far each sender's signal, alone at full power, is under the lowest threshold."""
    rows, column = [network.index[i] for i in senders], network.index[receiver]
    if not rows:
        return np.empty(0)
    gain = np.max([network.channel.gain(rows, column, b[0]) for b in network.band_groups], axis=0)
    snr = gain * network.max_power_w[rows] / (network.noise_w[column] / network.bands)
    with np.errstate(divide="ignore"):
        return np.asarray(to_db(network.radio.sinr_target) - 10 * np.log10(snr))


def _length(metres: float) -> str:
    return f"{metres:,.0f} m" if metres < 10_000 else f"{metres / 1000:,.1f} km"


def doubts_about(network: Network, survey: SiteSurvey) -> Iterator[str]:
    """Warnings about the sites, and the links that the flows would take."""
    used = dict.fromkeys(hop for flow in network.flows for hop in pairwise(network.path(flow)))
    yield from doubtful_figures(network, survey)
    yield from misaimed_antennas(network, survey, used)
    if one_way := [(a, b) for a, b in used if not network.graph.has_edge(b, a)]:
        lacks = [(link, float(_lacks_db(network, [link[1]], link[0])[0])) for link in one_way]
        names = (
            survey.name_of(link)
            + (f" (it lacks {enough_db(lack)} dB)" if 0 < lack < math.inf else "")
            for link, lack in lacks
        )
        what = counted(f"{len(one_way)} link(s) in use")
        yield f"{what} with no way back, which real acknowledgements need: {listing(names, most=8)}"
    lengths = {link: network.distance_m(link) or 0.0 for link in used}
    if lengths and lengths[longest := max(lengths, key=lengths.__getitem__)] > DOUBTFUL_M:
        yield (
            f"{survey.name_of(longest)} is {_length(lengths[longest])} long, and the Earth's "
            "curve is not modelled; check the positions at its ends"
        )
    masts: dict[object, list[str]] = {}
    for node in network.nodes:
        if node.x is not None:
            masts.setdefault((node.x, node.y), []).append(node.id)
    shared = [
        (a, b) for ids in masts.values() for a, b in used if len(ids) > 1 and {a, b} <= {*ids}
    ]
    if shared:
        names = (survey.name_of(link) for link in shared)
        yield f"radios at one place have no cable, and relay by air: {listing(names, most=8)}"
