"""`routing: airtime`: each flow takes the path with the least sum of 1 / rate."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import compress
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from topologies.model.network import Floats, Link, Network

EQUAL = 1e-9  # sums of 1 / (Mbit/s) that are this close count as equal
ROUNDING = 1e-9  # relative: an SNR this little under a threshold reaches it


def lone_snrs(network: "Network") -> "Floats":
    """Of each of `links`, alone at full power on its best band, against that band's noise."""
    senders, receivers = link_ends(network)
    gains = [network.link_gains(network.links, bands[0]) for bands in network.band_groups]
    received_w = np.max(gains, axis=0) * network.max_power_w[senders]
    return np.asarray(received_w / (network.noise_w[receivers] / network.bands))


def lone_rates_mbps(network: "Network") -> "Floats":
    """What each of `links` offers at that SNR, over the whole band; 0 where it reaches no rate."""
    radio, snrs = network.radio, lone_snrs(network)
    table = radio.rate_table
    if not table and not network.description.time_shared:
        return np.asarray(radio.bandwidth_mhz * np.log1p(snrs) / np.log(2))
    table = table or ((radio.sinr_target, radio.bandwidth_mhz * np.log2(1 + radio.sinr_target)),)
    return highest_rates_mbps(table, snrs * (1 + ROUNDING))


def highest_rates_mbps(table: Sequence[tuple[float, float]], sinrs: "Floats") -> "Floats":
    """The highest rate of a table that each SINR reaches, or 0."""
    thresholds, rates = np.transpose(table)
    return np.asarray(np.append(0.0, rates)[np.searchsorted(thresholds, sinrs, side="right")])


def links_with_a_rate(network: "Network") -> Iterator["Link"]:
    """Those of `links` that reach one alone at full power."""
    return compress(network.links, lone_rates_mbps(network) > 0)


class AirtimeRoutes:
    """The paths of least airtime. Equal ones go to the fewest hops, then to the earliest nodes."""

    def __init__(self, network: "Network") -> None:
        self._network = network
        rates = lone_rates_mbps(network)
        usable = rates > 1e-300
        self._senders, self._receivers = (end[usable] for end in link_ends(network))
        self._airtimes = 1 / rates[usable]
        self._trees: dict[int, dict[int, int]] = {}

    def path(self, source: str, target: str) -> list[str] | None:
        """None where every path has a link that reaches no rate."""
        first, last = self._network.index[source], self._network.index[target]
        if first not in self._trees:
            self._trees[first] = self._tree(first)
        before, path = self._trees[first], [last]
        if last not in before:
            return None
        while path[-1] != first:
            path.append(before[path[-1]])
        return [self._network.ids[place] for place in reversed(path)]

    def _tree(self, source: int) -> dict[int, int]:
        """Each node's predecessor, by a breadth-first search of the links on least paths."""
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import dijkstra

        senders, receivers, count = self._senders, self._receivers, len(self._network.ids)
        ends = senders.astype(np.int32), receivers.astype(np.int32)
        least = dijkstra(csr_array((self._airtimes, ends), (count, count)), indices=source)
        tight = least[senders] + self._airtimes <= least[receivers] + EQUAL
        onward = defaultdict(list)  # each list rises, as `links` does
        for sender, receiver in np.transpose([senders[tight], receivers[tight]]).tolist():
            onward[sender].append(receiver)
        before, queue = {source: source}, [source]
        for node in queue:
            found = [following for following in onward[node] if following not in before]
            before.update(dict.fromkeys(found, node))
            queue += found
        return before


def link_ends(network: "Network") -> "np.ndarray":
    """The places in `ids` of the senders of `links`, and of their receivers."""
    places = [[network.index[end] for end in link] for link in network.links]
    return np.array(places, dtype=np.intp).reshape(-1, 2).T
