"""Each link as a whole, over all its bands and slots."""

import math
from collections import defaultdict
from typing import NamedTuple

from hopwave.explain.air import decibels
from hopwave.explain.moment import Moment
from topologies.model.network import Link


class LinkState(NamedTuple):
    """Traffic and capacity are in `Moment.unit`. A value that a link does not have is None."""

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


def link_states(moment: Moment) -> dict[Link, LinkState]:
    """Every link between live nodes."""
    return {link: link_state(moment, link) for link in moment.network.links}


def link_state(moment: Moment, link: Link) -> LinkState:
    air = moment.air
    bands: dict[int, float] = defaultdict(float)
    shares, energy, sinr_sum, sinr_weight = {}, 0.0, 0.0, 0.0
    for position in air.by_link.get(link, ()):
        sent = air.sent[position]
        weight = 1.0 if moment.problem == "rpcd" else sent.share  # rpcd's capacity is per slot
        bands[sent.band] += weight * float(air.capacity[position])
        shares[sent.slot] = sent.share
        energy += sent.share * sent.power_w
        if air.sinr[position] > 0:
            sinr_sum += sent.share * decibels(air.sinr[position])
            sinr_weight += sent.share
    airtime = sum(shares.values())
    return LinkState(
        _traffic(moment, link),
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


def _traffic(moment: Moment, link: Link) -> float | None:
    if moment.problem is None and not moment.routes:
        return None
    if moment.problem in ("gradient", "subband") and link in moment.air.by_link:
        return sum(moment.air.sent[position].rate_mbps for position in moment.air.by_link[link])
    return sum(moment.flows_by_link.get(link, {}).values(), 0.0)
