"""Whether a scenario's links can carry what it asks: reach, paths, bands, its problem's rules."""

from collections.abc import Iterator
from itertools import compress, pairwise

import networkx as nx

from topologies.model.description import DESCRIPTIONS, no_such_band
from topologies.model.diagnostics import Fault, Keys, quote
from topologies.model.link_count import too_many_in_reach, too_many_variables
from topologies.model.network import Network
from topologies.model.scenario import Scenario
from topologies.model.timeline import Timeline


def faults_in_links(scenario: Scenario) -> Iterator[Fault]:
    """The faults of a scenario in which `validation.faults_in` finds none.

    Shadowing is left out, so that whether a scenario loads depends on no seed.
    """
    scenario = scenario.model_copy(update={"channel": None})
    if _links_are_derived(scenario) and (fault := too_many_in_reach(scenario)):
        yield fault
        return
    network = Network(scenario)
    yield from _silent_links(network)
    if not scenario.links_change:  # or else a route may come later
        yield from _unreachable(network)
        yield from _broken_paths(network)
        if scenario.protocol.name in DESCRIPTIONS and not network.links and not scenario.flows:
            yield Fault(("links",), f"there are no links{_why_no_link(scenario)}")
    if option := network.description.band_option:
        if scenario.events and getattr(scenario.protocol, option) is None:
            network.bands = Timeline(scenario).bands  # the count may follow from the positions
        yield from _band_faults(network)
        yield from too_many_variables(network, option, network.bands)
    yield from network.description.faults(network)


def _links_are_derived(scenario: Scenario) -> bool:
    return scenario.links is None and scenario.one_way_links is None


def _why_no_link(scenario: Scenario) -> str:
    if not _links_are_derived(scenario):
        return ""
    least = "the lowest rate" if scenario.radio.rates else "sinr_target"
    return f" (with no `links` listed, a link is a pair that reaches {least} at full power)"


def _silent_links(network: Network) -> Iterator[Fault]:
    """Listed links whose gain is 0 on every band."""
    if _links_are_derived(network.scenario):
        return
    silent = set(network.links)
    for band in network.possible_bands:
        silent = set(compress(silent, network.link_gains(silent, band) == 0))
    for section in ("links", "one_way_links"):
        for position, ends in enumerate(getattr(network.scenario, section) or ()):
            for link in (ends, ends[::-1]) if section == "links" else (ends,):
                if link in silent:
                    pair = f"from {quote(link[0])} to {quote(link[1])}"
                    cause = (
                        f"the gain {pair} is 0, so this link can carry nothing; add it to `gains`"
                    )
                    yield Fault((section, position), cause)
                    break


def _unreachable(network: Network) -> Iterator[Fault]:
    """Destinations out of reach with every node up, wherever the events move the nodes."""
    scenario = network.scenario
    wanted: list[tuple[Keys, str, str, str]] = [
        (
            ("flows", position, "destination" if flow.destination else "destinations"),
            flow.id,
            flow.source,
            target,
        )
        for position, flow in enumerate(scenario.flows)
        for target in flow.targets
    ]
    layouts = Timeline(scenario).layouts()
    next(layouts)
    layout: Network | None = network
    while wanted and layout is not None:
        groups = nx.condensation(layout.graph)
        group = groups.graph["mapping"]
        wanted = [w for w in wanted if not nx.has_path(groups, group[w[2]], group[w[3]])]
        layout = next(layouts, None) if _links_are_derived(scenario) else None
    for keys, flow_id, source, target in wanted:
        cause = f"{quote(target)} is unreachable from {quote(source)}, so flow {quote(flow_id)}"
        yield Fault(keys, f"{cause} has no route{_why_no_link(scenario)}")


def _broken_paths(network: Network) -> Iterator[Fault]:
    if not network.description.has_fixed_routes(network):
        return
    for position, flow in enumerate(network.scenario.flows):
        for hop, (sender, receiver) in enumerate(pairwise(flow.path or ()), start=1):
            if not network.graph.has_edge(sender, receiver):
                cause = f"there is no link from {quote(sender)} to {quote(receiver)}"
                yield Fault(
                    ("flows", position, "path", hop), cause + _why_no_link(network.scenario)
                )


def _band_faults(network: Network) -> Iterator[Fault]:
    for position, entry in enumerate(network.scenario.gains):
        if entry.band is not None and entry.band >= network.bands:
            yield Fault(("gains", position, "band"), no_such_band(entry.band, network.bands))
