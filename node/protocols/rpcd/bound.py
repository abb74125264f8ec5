"""One node's terms of the Lagrangian dual, a lower bound on the total power.

Any prices give a valid bound, so they need not be fresh or converged. The bound ignores
interference, which can only raise the optimum.
"""

from typing import NamedTuple

import numpy as np

from node.protocols.rpcd.graph import Graph
from node.protocols.rpcd.messages import Bools, Floats

ROUNDING = 1e-9
"""Every term is weakened by this fraction, so that a rounding error cannot give a false proof."""

_LEVEL_PRECISION = 1e-5


class DualPrices(NamedTuple):
    """The multipliers that one node's terms depend on."""

    vertex: Floats
    buffer_price: Floats  # the buffer limit's multiplier, which arriving flow pays on top
    head: Floats  # per link arc out: the receiver's `vertex` plus `buffer_price`

    def since(self, earlier: "DualPrices") -> "DualPrices":
        """The change in prices. If no plan is valid they diverge, and this proves it sooner."""
        return DualPrices(*(now - then for now, then in zip(self, earlier, strict=True)))


def frozen_prices(graph: Graph, price: Floats, buffer_price: Floats) -> DualPrices:
    """A copy, lowered until no hold arc has a negative reduced cost. `head` is left at 0."""
    price = np.where(graph.sink, 0.0, price)
    for frame in reversed(range(graph.frames)):
        lowered = np.minimum(price[frame], price[frame + 1] + buffer_price[frame + 1])
        price[frame] = np.where(graph.live[-1, frame], lowered, price[frame])
    return DualPrices(price, buffer_price.copy(), np.zeros(graph.live[:-1].shape))


def dual_terms(graph: Graph, prices: DualPrices) -> tuple[float, float]:
    """This node's term of the lower bound, and of the same dual function with power at no cost.

    The second is the messages' value at these prices, less the most that all links and buffers
    could earn within their limits. A total above 0 is a certificate of infeasibility.
    """
    streams, price = graph.streams, prices.vertex
    heads = np.concatenate([prices.head, (price + prices.buffer_price)[None, 1:]])
    drop = np.maximum(price[:-1] - heads, 0.0) * graph.live
    room = np.minimum(graph.buffer_mbit, streams.mbit @ streams.sharing)
    buffer_terms = np.maximum(prices.buffer_price, 0.0) * room / streams.sharing.sum(axis=0)
    value = float((graph.supply * price).sum())
    value -= ROUNDING * abs(value) + float(buffer_terms.sum() + (drop[-1] * streams.mbit).sum())
    link_price = (streams.grouped(drop[:-1]).sum(axis=-1) / streams.airtime).max(axis=-1)
    level = water_level(graph, link_price, graph.base_scale_w)
    return (
        value - _best_profit(graph, link_price, np.maximum(level, 1.0), 1.0),
        value - _best_profit(graph, link_price, level, 0.0),
    )


def best_load(graph: Graph, link_price: Floats, watt_price: Floats, scale_w: Floats) -> Floats:
    """The loads that maximise `link_price` * load - `watt_price` * power."""
    most = np.minimum(
        graph.capacity(min(graph.link_limit_w, graph.node_limit_w), scale_w),
        graph.streams.group_mbit @ graph.streams.airtime,
    )
    ratio = np.maximum(link_price * graph.nat_mbit / (watt_price * scale_w), 1.0)
    load: Floats = np.minimum(graph.nat_mbit * np.log(ratio), most)
    return load


def water_level(graph: Graph, link_price: Floats, scale_w: Floats) -> Floats:
    """Per frame, the least price of a watt at which the best loads keep the node's limit."""

    def keeps_limit(log_watt_price: Floats) -> Bools:
        load = best_load(graph, link_price, np.exp(log_watt_price), scale_w)
        kept: Bools = graph.power(load, scale_w).sum(axis=0) <= graph.node_limit_w * (1 + ROUNDING)
        return kept

    high = np.log(
        np.maximum((link_price * graph.nat_mbit / scale_w).max(axis=0, initial=0.0), 1e-30)
    )
    low = high - 50.0
    if keeps_limit(low).all():
        high = low
    while (high - low).max() > _LEVEL_PRECISION:
        middle = (low + high) / 2
        kept = keeps_limit(middle)
        low, high = np.where(kept, low, middle), np.where(kept, middle, high)
    level: Floats = np.exp(high)
    return level


def _best_profit(graph: Graph, link_price: Floats, watt_price: Floats, charged: float) -> float:
    load = best_load(graph, link_price, watt_price, graph.base_scale_w)
    profit = (
        link_price * load * (1 + ROUNDING) - watt_price * graph.power(load, graph.base_scale_w)
    ).sum()
    return float(profit + (watt_price - charged).sum() * graph.node_limit_w)
