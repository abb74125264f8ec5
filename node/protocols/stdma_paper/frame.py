"""One node's part of the frame: the slots in which it sends. A receiver keeps nothing.

A slot counts only once its receiver has measured it with all powers fixed, and has said so. A lost
message or a failed negotiation can therefore waste a slot, but cannot make the frame invalid.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from node.config import NodeConfig
from node.protocols.stdma_paper.messages import Sounding
from node.protocols.stdma_paper.rates import LinkRates
from node.radio import Reading, Transmission

PROBE = -1  # the mini-slot in which senders show their links' gains
TRIAL_SLOTS = range(-(2**62), 0)


def trial_slot(slot: int) -> int:
    """The mini-slot in which a slot is negotiated. It is its own inverse."""
    return -2 - slot


@dataclass(slots=True)
class _Sending:
    receiver: str
    power_w: float
    negotiated_mbps: float | None = None  # None until the receiver has confirmed it
    mbps: float = 0.0


class OwnFrame:
    def __init__(self, rates: LinkRates) -> None:
        self.snrs: dict[str, float] = {}  # alone at full power, by receiver
        self.log: list[tuple[int, int, str, float, float]] = []
        """Each change: the first frame that has it, the slot, receiver, watts and Mbit/s."""
        self._rates = rates
        self._slots: dict[int, _Sending] = {}

    def claim(self, slot: int, receiver: str, power_w: float) -> None:
        """Send in a slot at the next sounding, and keep it if the receiver confirms."""
        self._slots[slot] = _Sending(receiver, power_w)

    def keep(self, frame: range) -> None:
        """Drop the slots that have left the frame, and the claims that were not confirmed."""
        self._slots = {
            slot: sending
            for slot, sending in self._slots.items()
            if slot in frame and sending.negotiated_mbps is not None
        }

    def keep_receivers(self, receivers: Sequence[str]) -> None:
        self._slots = {slot: s for slot, s in self._slots.items() if s.receiver in receivers}
        self.log = [change for change in self.log if change[2] in receivers]
        self.snrs = {name: snr for name, snr in self.snrs.items() if name in receivers}

    def served(self) -> dict[str, float]:
        """By receiver, the sum of its slots' rates."""
        total: defaultdict[str, float] = defaultdict(float)
        for sending in self._slots.values():
            total[sending.receiver] += sending.mbps
        return total

    def has(self, slot: int) -> bool:
        return slot in self._slots and self._slots[slot].mbps > 0

    def last_slot(self, slot: int) -> tuple[str, float] | None:
        """The receiver and the power, if this node has the slot and its link has no other."""
        if not self.has(slot):
            return None
        own = self._slots[slot]
        others = (s for s in self._slots.values() if s is not own and s.receiver == own.receiver)
        return None if any(other.mbps for other in others) else (own.receiver, own.power_w)

    def on_air(self, config: NodeConfig, probed: Iterable[str], newest: int) -> list[Transmission]:
        """For a sounding. The slot just negotiated stays in its mini-slot, so it has no gap."""
        return [Transmission(receiver, config.max_power_w, 0, PROBE) for receiver in probed] + [
            Transmission(s.receiver, s.power_w, 0, trial_slot(slot) if slot == newest else slot)
            for slot, s in self._slots.items()
        ]

    def measure(self, readings: Sequence[Reading], now: int, number: int) -> dict[str, Sounding]:
        """What to tell each sender. A claim on a slot in which this node receives is given up."""
        snrs: dict[str, float] = {}
        sinrs: dict[str, dict[int, float]] = {reading.sender: {} for reading in readings}
        links = Counter(reading.slot for reading in readings)
        for reading in readings:
            if reading.slot == PROBE:
                snrs[reading.sender] = reading.signal_w / reading.noise_w
                continue
            slot = reading.slot if reading.slot >= 0 else trial_slot(reading.slot)
            if slot in self._slots and self._slots[slot].negotiated_mbps is None:
                del self._slots[slot]
            if links[reading.slot] == 1 and slot not in self._slots:
                sinrs[reading.sender][slot] = reading.sinr
        return {n: Sounding(now, number, snrs.get(n), own) for n, own in sinrs.items()}

    def confirm(self, receiver: str, sounding: Sounding) -> None:
        if sounding.snr is not None:
            self.snrs[receiver] = sounding.snr
        for slot, sinr in sounding.sinrs.items():
            sending = self._slots.get(slot)
            if sending is None or sending.receiver != receiver:
                continue
            mbps = self._rates.offered(sinr)
            if sending.negotiated_mbps is None:
                sending.negotiated_mbps = mbps
            else:  # never more than at first: an interferer may have slept through this sounding
                mbps = min(mbps, sending.negotiated_mbps)
                if mbps == sending.mbps:
                    continue
            sending.mbps = mbps
            self.log.append((sounding.negotiation, slot, receiver, sending.power_w, mbps))
