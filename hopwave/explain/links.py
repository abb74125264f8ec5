"""Each link as a whole, over all its bands and slots."""

import math
from collections import defaultdict
from typing import NamedTuple

from hopwave.explain.round_state import RoundState
from hopwave.problems.budgets import decibels
from topologies.model.network import Link


class LinkState(NamedTuple):
    """Traffic and capacity are in `RoundState.unit`. A value that a link does not have is None."""

    traffic: float | None
    capacity: float
    power_w: float | None  # over its bands, while it sends
    sinr_db: float | None  # the mean over its transmissions, by time
    airtime: float  # the fraction of the time in which it sends
    bands: dict[int, float]  # its capacity on each

    @property
    def load(self) -> float | None:
        if self.traffic is None:
            return None
        if self.capacity > 0:
            return self.traffic / self.capacity
        return math.inf if self.traffic > 0 else 0.0


def link_states(state: RoundState) -> dict[Link, LinkState]:
    """Every link between live nodes."""
    return {link: link_state(state, link) for link in state.network.links}


def link_state(state: RoundState, link: Link) -> LinkState:
    budgets = state.budgets
    bands: dict[int, float] = defaultdict(float)
    shares, energy, sinr_sum, sinr_weight = {}, 0.0, 0.0, 0.0
    for position in budgets.by_link.get(link, ()):
        sent = budgets.sent[position]
        weight = 1.0 if state.per_slot else sent.share  # an amount per slot has the time in it
        bands[sent.band] += weight * float(budgets.capacity[position])
        shares[sent.slot] = sent.share
        energy += sent.share * sent.power_w
        if budgets.sinr[position] > 0:
            sinr_sum += sent.share * decibels(budgets.sinr[position])
            sinr_weight += sent.share
    airtime = sum(shares.values())
    return LinkState(
        _traffic(state, link),
        sum(bands.values(), 0.0),
        energy / airtime if airtime > 0 else None,
        sinr_sum / sinr_weight if sinr_weight > 0 else None,
        airtime,
        dict(sorted(bands.items())),
    )


def busiest(states: dict[Link, LinkState]) -> list[Link]:
    """The links by falling load. Those that are full, as all in a schedule are, go by traffic."""

    def pressure(link: Link) -> tuple[float, float, float]:
        state = states[link]
        load = state.load or 0.0
        return 1.0 if abs(load - 1) < 0.01 else load, state.traffic or 0.0, state.power_w or 0.0

    return sorted(states, key=pressure, reverse=True)


def _traffic(state: RoundState, link: Link) -> float | None:
    if state.problem is None and not state.routes:
        return None
    if state.budgets.model.traffic == "per-transmission" and link in state.budgets.by_link:
        return sum(
            state.budgets.sent[position].rate_mbps for position in state.budgets.by_link[link]
        )
    return sum(state.flows_by_link.get(link, {}).values(), 0.0)
