"""What the nodes found, as a user's problem sees it."""

import copy
from dataclasses import dataclass
from typing import Any, NamedTuple

from hopwave.problems.budgets import LinkBudgets, Sent
from hopwave.problems.link_model import LinkModel
from hopwave.problems.problem import Allocation, AuditError, Entry, is_amount
from topologies.model.network import Link, Network


class Signal(NamedTuple):
    """One transmission of an answer, and what its receiver hears by the true gains."""

    sender: str
    to: str
    power_w: float
    band: int
    slot: int  # its place in `Answer.shares`
    rate_mbps: float  # as the nodes state it, or 0
    signal_w: float
    interference_w: float  # from all else on its band and in its slot, and the noise

    @property
    def link(self) -> Link:
        return self.sender, self.to

    @property
    def sinr(self) -> float:
        """Without the radio's processing gain."""
        return self.signal_w / self.interference_w


class Route(NamedTuple):
    """One flow's traffic on one link, as the nodes state it."""

    flow: str
    sender: str
    to: str
    rate_mbps: float  # 0 if the entry has none
    entry: dict[str, Any]  # all its keys

    @property
    def link(self) -> Link:
        return self.sender, self.to


@dataclass(frozen=True)
class Answer:
    """What the nodes have found in one round. Nothing in it has been repaired."""

    transmissions: list[Signal]
    """Those with a power above 0: a node's reported `transmissions`, or what it has on the air."""

    routes: list[Route]

    flows: dict[str, float]
    """The Mbit/s of each flow whose rate a node reports."""

    shares: list[float]
    """Each slot's share of the time."""

    reports: dict[str, dict[str, Any]]
    """By live node, the other keys of its `report()`, as JSON would hold them."""

    _by_link: dict[Link, list[tuple[Signal, float]]]  # each with its rate

    def power_w(self, sender: str, to: str) -> float:
        """A link's power: the sum over the bands, and the mean over time."""
        return sum((self.shares[s.slot] * s.power_w for s, _ in self._on(sender, to)), 0.0)

    def sinr(self, sender: str, to: str, band: int = 0, slot: int = 0) -> float:
        """A link's SINR, without the radio's processing gain; 0 if it is silent there."""
        there = (s.sinr for s, _ in self._on(sender, to) if (s.band, s.slot) == (band, slot))
        return max(there, default=0.0)

    def capacity_mbps(self, sender: str, to: str) -> float:
        """A link's Shannon rate, or its table's: the sum over the bands, and the mean over time."""
        return sum((self.shares[s.slot] * mbps for s, mbps in self._on(sender, to)), 0.0)

    def traffic_mbps(self, sender: str, to: str) -> float:
        """What the routes put on a link."""
        link = str(sender), str(to)
        return sum((route.rate_mbps for route in self.routes if route.link == link), 0.0)

    def _on(self, sender: str, to: str) -> list[tuple[Signal, float]]:
        return self._by_link.get((str(sender), str(to)), [])


def answer_of(network: Network, allocation: Allocation) -> Answer:
    """AuditError for what no problem could mean, such as a negative rate or a dead sender."""
    shares = [_amount(slot, "share", f"slot {n}") for n, slot in enumerate(allocation.slots)]
    sent = [
        _sent(network, entry, number, shares[number])
        for number, slot in enumerate(allocation.slots)
        for entry in slot["transmissions"]
    ]
    budgets = LinkBudgets(LinkModel(network), sent)
    heard = budgets.signal_w.tolist(), (budgets.interference_w + budgets.noise_w).tolist()
    signals = [
        Signal(*one.link, one.power_w, one.band, one.slot, one.rate_mbps, *powers)
        for one, *powers in zip(budgets.sent, *heard, strict=True)
    ]
    by_link = {
        link: [(signals[place], float(budgets.capacity[place])) for place in places]
        for link, places in budgets.by_link.items()
    }
    flows = {
        flow["id"]: _amount(flow, "rate_mbps", f"flow {flow['id']}")
        for flow in allocation.flows
        if flow.get("rate_mbps") is not None
    }
    reports = {entry.pop("id"): entry for entry in copy.deepcopy(allocation.nodes)}
    return Answer(signals, list(map(_route, allocation.routes)), flows, shares, reports, by_link)


def _sent(network: Network, entry: Entry, slot: int, share: float) -> Sent:
    link, band = (entry["from"], entry["to"]), entry["band"]
    place = f"the transmission {link[0]} -> {link[1]}"
    if link[0] not in network.index:
        raise AuditError(f"{place} is not from a live node")
    if not (isinstance(band, int) and 0 <= band < network.bands):
        raise AuditError(f"{place} is on band {band!r:.20}, which the scenario lacks")
    power_w, rate_mbps = (_amount(entry, key, place) for key in ("power_w", "rate_mbps"))
    return Sent(link, band, slot, share, power_w, rate_mbps)


def _route(entry: Entry) -> Route:
    flow, sender, to = entry["flow"], entry["from"], entry["to"]
    rate_mbps = _amount(entry, "rate_mbps", f"flow {flow} on {sender} -> {to}")
    return Route(flow, sender, to, rate_mbps, copy.deepcopy(entry))


def _amount(entry: Entry, key: str, place: str) -> float:
    if not is_amount(value := entry.get(key, 0.0)):
        raise AuditError(f"{key} of {place} is {value!r:.40}, not a finite number from 0 up")
    return float(value)
