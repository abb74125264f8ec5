"""A bound that needs no solver: no interference, and radios that suffice on average.

Each node's radio time gets a price. A link costs its ends' prices for the time that a Mbit takes at
its highest rate, and no valid allocation spends more than all the radios' time is worth.
"""

import numpy as np

from hopwave.problems.link_use import radios_of
from hopwave.problems.scheduling.demand import Demand, path_prices
from hopwave.problems.scheduling.modes import modes_of

STEPS = 300
LEAST_PRICE = 1e-12  # of the sum, so that an idle node's can rise again


def radio_ceiling(demand: Demand) -> float:
    """A level that no allocation exceeds. It holds at any prices, and these steps only lower it."""
    modes, metric, network = modes_of(demand), demand.metric, demand.network
    rates = np.zeros(len(demand.links))
    np.maximum.at(rates, modes.links, modes.rates)
    radios = np.array([radios_of(network, node_id) for node_id in network.ids])
    ends = np.stack([demand.senders, demand.receivers])
    node_prices, ceiling = np.ones(len(radios)), np.inf
    for _ in range(1 if demand.free else STEPS):
        prices = node_prices[ends].sum(axis=0) / rates
        paths = demand.cheapest_paths(prices)
        costs = path_prices(prices, paths)
        ceiling = min(ceiling, metric.ceiling(costs, float(node_prices @ radios)))
        loads = np.zeros(len(rates))
        for (_, links), rate in zip(paths, metric.weights / costs, strict=True):
            loads[list(links)] += rate
        node_prices *= np.bincount(ends.ravel(), np.tile(loads / rates, 2), len(radios)) / radios
        node_prices = np.maximum(node_prices / node_prices.sum(), LEAST_PRICE)
    return float(ceiling)
