"""Each receiver works out the time that it needs, and one sum gives every share and the rate.

On fixed routes this is the exact optimum of chapter 5 of Soldati's thesis. A link with n flows
must be offered n / t while its receiver listens, where t is the receiver's time per unit of the
common rate. With T the sum of all t, the rate is 1 / T and the receiver's share is t / T.
"""

import math
from collections import Counter
from typing import Any

from node.protocol import State, Turn
from node.protocols.fixed_routes.routed import RoutedProtocol
from node.radio import Transmission
from node.toolkit.messages import Down, Note, Up
from node.toolkit.synchroniser import Synchroniser, Waiting


class Mud(RoutedProtocol):
    """Receivers take turns, and each decodes all its senders at once."""

    messages = (*RoutedProtocol.messages, Up, Down, Note)

    _answer: dict[str, Any] | None = None

    def forget(self, turn: Turn) -> None:
        self._answer, self.objective = None, 0.0

    def program(self, sync: Synchroniser) -> Waiting[None]:
        config, flows = self.config, self.routes.crossings.values()
        flows_from = Counter(flow.previous for flow in flows if flow.previous is not None)
        powers = {flow.next: config.max_power_w for flow in flows if flow.next is not None}
        # A reading gives each sender's signal separately, so all can sound at once.
        sync.turn.transmit(
            Transmission(to, power, slot=slot) for slot, (to, power) in enumerate(powers.items())
        )
        while not (snrs := _snrs(sync.turn)).keys() >= flows_from.keys():
            yield from sync.pause(1)
        links = [(count, snrs[sender]) for sender, count in flows_from.items()]
        time = least_time(links, config.bandwidth_mhz)
        total_time = yield from sync.total("airtime", time, math.fsum)
        rate = 1 / total_time if total_time else 0.0
        self._answer = {
            **self.route_report(),
            "rates": {flow.flow: rate for flow in flows if flow.previous is None},
            "powers": powers,
            "share": time * rate,
            "takes": {sender: count / time for sender, count in flows_from.items()},
        }
        self.objective, self.state = rate if sync.tree.parent is None else 0.0, State.SETTLED

    def report(self) -> dict[str, Any]:
        return self._answer or {}


def _snrs(turn: Turn) -> dict[str, float]:
    return {reading.sender: reading.signal_w / reading.noise_w for reading in turn.readings}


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
