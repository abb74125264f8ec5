"""Each receiver works out the time that it needs, and one sum gives every share and the rate.

On fixed routes this is the exact optimum of chapter 5 of Soldati's thesis. A link with n flows
must be offered n / t while its receiver listens, where t is the receiver's time per unit of the
common rate. With T the sum of all t, the rate is 1 / T and the receiver's share is t / T.
"""

import math
from collections import Counter
from typing import Any

from node.protocol import State, Turn
from node.protocols.fixed_routes.sounded import SoundedProtocol
from node.protocols.fixed_routes.sounding import Sounding
from node.radio import Transmission
from node.toolkit.messages import Down, Note, Up
from node.toolkit.synchroniser import Synchroniser, Waiting

HEADROOM_FADES = 0.8  # what is left of it after each sum
SETTLED_HEADROOM = 1e-3


class Mud(SoundedProtocol):
    """Receivers take turns, and each decodes all its senders at once."""

    messages = (*SoundedProtocol.messages, Up, Down, Note)

    _answer: dict[str, Any] | None = None

    def forget(self, turn: Turn) -> None:
        super().forget(turn)
        self._answer, self.objective = None, 0.0

    def program(self, sync: Synchroniser) -> Waiting[None]:
        config, flows = self.config, self.routes.crossings.values()
        self._flows_from = Counter(flow.previous for flow in flows if flow.previous is not None)
        self._powers = {flow.next: config.max_power_w for flow in flows if flow.next is not None}
        if self.sounding:
            yield from self._follow(sync, self.sounding)
            return
        # A reading gives each sender's signal separately, so all can sound at once.
        sync.turn.transmit(
            Transmission(to, power, slot=k) for k, (to, power) in enumerate(self._powers.items())
        )
        while not (snrs := _snrs(sync.turn)).keys() >= self._flows_from.keys():
            yield from sync.pause(1)
        time, rate = yield from self._share_out(sync, snrs)
        self._publish(sync, rate, time * rate, time)
        self.state = State.SETTLED

    def answer(self) -> dict[str, Any]:
        return self._answer or {}

    def _follow(self, sync: Synchroniser, sounding: Sounding) -> Waiting[None]:
        """Repeat the sum on the latest SNRs.

        While a sum goes down the tree, some nodes have it and others the one before. So each
        keeps the lesser of its last two shares and rates, and offers the greater rate. The
        headroom covers what the links would then lack.
        """
        senders = self._flows_from
        yield from sounding.wait_for(sync, senders)
        last: tuple[float, float, float] | None = None  # 1 / T, and the share and rate that it gave
        headroom = 0.0
        while True:
            sounding.lap(sync)
            time, most = yield from self._share_out(sync, {s: sounding.assured(s) for s in senders})
            if last and most:
                headroom = max(
                    2 * abs(most - last[0]) / max(most, last[0]), HEADROOM_FADES * headroom
                )
            share, rate = time * most, most / (1 + headroom)
            _, last_share, last_rate = last or (most, share, rate)
            kept = min(share, last_share)
            offered = max(rate, last_rate)
            self._publish(sync, min(rate, last_rate), kept, kept / offered if offered else 0.0)
            is_steady = last is not None and headroom < SETTLED_HEADROOM
            self.state = (
                State.SETTLED if is_steady and sounding.is_final(senders) else State.RUNNING
            )
            last = most, share, rate
            yield from sync.pause(1)

    def _share_out(
        self, sync: Synchroniser, snrs: dict[str, float]
    ) -> Waiting[tuple[float, float]]:
        """This receiver's t, and the common rate."""
        links = [(count, snrs[sender]) for sender, count in self._flows_from.items()]
        time = least_time(links, self.config.bandwidth_mhz)
        total_time = yield from sync.total("airtime", time, math.fsum)
        return time, 1 / total_time if total_time else 0.0

    def _publish(self, sync: Synchroniser, rate: float, share: float, time: float) -> None:
        flows = self.routes.crossings.values()
        self._answer = {
            **self.route_report(),
            "rates": {flow.flow: rate for flow in flows if flow.previous is None},
            "powers": self._powers,
            "share": share,
            "takes": {sender: count / time for sender, count in self._flows_from.items()},
        }
        self.objective = rate if sync.tree.parent is None else 0.0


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
