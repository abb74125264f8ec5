"""Which sites the gateways reach, and from which of them."""

from collections.abc import Sequence

import numpy as np

from topologies.importers.roles import GATEWAY, RELAY
from topologies.model.airtime import EQUAL, lone_rates_mbps
from topologies.model.network import Link, Network


def gateways_of(network: Network) -> list[str]:
    return [node.id for node in network.nodes if node.role == GATEWAY]


def best_sources(network: Network, sources: Sequence[str]) -> dict[str, str]:
    """For each site that is reached, the source with the least airtime; of equals, the first."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    if not network.links:
        return {source: source for source in sources}
    rates, count = lone_rates_mbps(network), len(network.ids)
    usable = rates > 1e-300
    ends = np.array([[network.index[end] for end in link] for link in network.links], np.int32)
    airtimes = csr_array((1 / rates[usable], tuple(ends[usable].T)), (count, count))
    least, best = np.full(count, np.inf), np.full(count, -1)
    for number, source in enumerate(sources):
        airtime = dijkstra(airtimes, indices=network.index[source])
        is_better = airtime < least - EQUAL
        least[is_better], best[is_better] = airtime[is_better], number
    return {i: sources[at] for i, at in zip(network.ids, best.tolist(), strict=True) if at >= 0}


def served_pairs(network: Network) -> list[Link]:
    """Each site that is neither a gateway nor a relay, after its best gateway."""
    best = best_sources(network, gateways_of(network))
    served = (node.id for node in network.nodes if node.role not in (GATEWAY, RELAY))
    return [(best[node_id], node_id) for node_id in served if node_id in best]
