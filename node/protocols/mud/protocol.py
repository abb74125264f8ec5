"""Each receiver works out the time that it needs, and one sum gives every share and the rate.

On fixed routes this is the exact optimum of chapter 5 of Soldati's thesis. A link with n flows
must be offered n / t while its receiver listens, where t is the receiver's time per unit of the
common rate. With T the sum of all t, the rate is 1 / T and the receiver's share is t / T.
"""

import math
from collections import Counter
from typing import Annotated, Any, NamedTuple

from node.config import NodeConfig
from node.protocol import Turn
from node.protocols.fixed_routes import Lockstep, RoutedProtocol, RouteFinder
from node.radio import Transmission


class Airtime(NamedTuple):
    """A partial sum of the receivers' times, sent over the spanning tree."""

    epoch: Annotated[int, "the round in which the search for routes began"]
    step: Annotated[int, "counts from 1; the sum covers nodes fewer than this many hops away"]
    time: Annotated[float, "the time needed per Mbit/s of rate on the sender's side of the tree"]


class Mud(RoutedProtocol):
    """Receivers take turns, and each decodes all its senders at once."""

    messages = (*RoutedProtocol.messages, Airtime)

    def begin(self, routes: RouteFinder, epoch: int) -> "AirtimeSum":
        return AirtimeSum(self.config, routes, epoch)


class AirtimeSum:
    """One node measures its incoming links, and adds its time to the sum over the tree."""

    def __init__(self, config: NodeConfig, routes: RouteFinder, epoch: int) -> None:
        self.settled = False
        self.objective = 0.0
        self._config, self._routes = config, routes
        crossings = routes.crossings.values()
        self._flows_from = Counter(flow.previous for flow in crossings if flow.previous is not None)
        self._powers = {
            flow.next: config.max_power_w for flow in crossings if flow.next is not None
        }
        tree = [n for n in routes.neighbours if n == routes.parent or n in routes.children]
        self._lockstep = Lockstep(Airtime, tree, epoch)
        self._on_air = False
        self._time: float | None = None
        self._rate = 0.0

    def step(self, turn: Turn) -> None:
        self._lockstep.receive(turn)
        if not self._on_air:
            # A reading gives each sender's signal separately, so all can sound at once.
            turn.transmit(
                Transmission(receiver, power, slot=slot)
                for slot, (receiver, power) in enumerate(self._powers.items())
            )
            self._on_air = True
        if self._time is None:
            snrs = {reading.sender: reading.signal_w / reading.noise_w for reading in turn.readings}
            if not snrs.keys() >= self._flows_from.keys():
                return
            links = [(flows, snrs[sender]) for sender, flows in self._flows_from.items()]
            self._time = least_time(links, self._config.bandwidth_mhz)
            self._pass_on(turn, self._time, dict.fromkeys(self._lockstep.peers, 0.0))
        while not self.settled and (heard := self._lockstep.collect(turn)) is not None:
            sides = {peer: message.time for peer, message in heard.items()}
            if self._lockstep.step < 2 * self._routes.height:
                self._pass_on(turn, self._time, sides)
            else:
                self._finish(self._time + math.fsum(sides.values()))

    def report(self) -> dict[str, Any]:
        if not self.settled:
            return {}
        crossings, time = self._routes.crossings.values(), self._time or 0.0
        return {
            "rates": {flow.flow: self._rate for flow in crossings if flow.previous is None},
            "powers": self._powers,
            "share": time * self._rate,
            "takes": {sender: flows / time for sender, flows in self._flows_from.items()},
        }

    def _pass_on(self, turn: Turn, own: float, sides: dict[str, float]) -> None:
        epoch, step = self._lockstep.epoch, self._lockstep.step + 1
        beyond = {peer: math.fsum(t for n, t in sides.items() if n != peer) for peer in sides}
        self._lockstep.send(turn, {n: Airtime(epoch, step, own + t) for n, t in beyond.items()})

    def _finish(self, total_time: float) -> None:
        self.settled = True
        self._rate = 1 / total_time if total_time else 0.0
        self.objective = self._rate if self._routes.parent is None else 0.0


def least_time(links: list[tuple[int, float]], bandwidth_mhz: float) -> float:
    """The least t at which links of (flows, SNR) can each be offered flows / t, by (5.4).

    Of all the subsets, only the prefixes in falling order of flows per SNR can be the tightest.
    """
    time = flows_so_far = snr_so_far = 0.0
    for flows, snr in sorted(links, key=lambda link: link[1] / link[0]):
        flows_so_far += flows
        snr_so_far += snr
        capacity = bandwidth_mhz * math.log1p(snr_so_far) / math.log(2)
        time = max(time, flows_so_far / capacity if capacity else math.inf)
    return time
