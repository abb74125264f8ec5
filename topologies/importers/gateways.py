"""Which sites the gateways reach, and from which of them."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from topologies.importers.roles import GATEWAY, RELAY
from topologies.model.airtime import EQUAL, link_ends, lone_rates_mbps, lone_snrs
from topologies.model.network import Floats, Link, Network


def best_sources(network: Network, sources: Sequence[str]) -> dict[str, str]:
    """For each site that is reached, the source with the least airtime.

    Short links all reach the top rate, so ties are usual. They go to the strongest path, that with
    the least sum of 1 / SNR, which is the nearer gateway or the sector that faces the site.
    """
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    if not network.links:
        return {source: source for source in sources}
    rates, count = lone_rates_mbps(network), len(network.ids)
    usable = rates > 1e-300
    ends = link_ends(network).T.astype(np.int32)
    ends, airtimes, noises = ends[usable], 1 / rates[usable], 1 / lone_snrs(network)[usable]

    def least_sums(source: str, costs: Floats, among: NDArray[np.bool_] | slice) -> Floats:
        graph = csr_array((costs[among], tuple(ends[among].T)), (count, count))
        return np.asarray(dijkstra(graph, indices=network.index[source]))

    least, quietest, best = np.full(count, np.inf), np.full(count, np.inf), np.full(count, -1)
    for number, source in enumerate(sources):
        airtime = least_sums(source, airtimes, slice(None))
        is_on_route = airtime[ends[:, 0]] + airtimes <= airtime[ends[:, 1]] + EQUAL
        noise = least_sums(source, noises, is_on_route)
        is_stronger = (airtime <= least + EQUAL) & (noise < quietest * (1 - EQUAL))
        is_better = (airtime < least - EQUAL) | is_stronger
        least[is_better], quietest[is_better] = airtime[is_better], noise[is_better]
        best[is_better] = number
    return {i: sources[at] for i, at in zip(network.ids, best.tolist(), strict=True) if at >= 0}


def served_pairs(network: Network) -> list[Link]:
    """Each site that is neither a gateway nor a relay, after its best gateway."""
    best = best_sources(network, network.scenario.gateways)
    served = (node.id for node in network.nodes if node.role not in (GATEWAY, RELAY))
    return [(best[node_id], node_id) for node_id in served if node_id in best]
