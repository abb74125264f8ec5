"""Step 1 of a negotiation (section 4.2.1): the links that go on to contend for power.

Each node acts on the newest `Do` of each neighbour. A lost one can cost a candidate, or let two
share a node for a while; the sounding keeps that out of the frame.
"""

import struct
from collections.abc import Mapping
from enum import IntEnum
from typing import NamedTuple

from node.config import NodeConfig
from node.protocol import Turn
from node.protocols.stdma_paper.mail import Mail
from node.protocols.stdma_paper.messages import Candidates, Des, Do
from node.protocols.stdma_paper.tones import RANKS, Tone, heard, pilot
from node.radio import Pilot

RANKING_HOPS = 3
URGENT = 1e100  # a factor that puts a link ahead of all that are not
PATIENCE = 8  # the ticks for which it waits to hear from every neighbour


class Urgency(IntEnum):
    NONE = 0
    UNSERVED = 1  # the link has no slot, so its price has no bound
    LAST_SLOT = 2  # its only slot is the one that a rolling frame is about to drop


class Bid(NamedTuple):
    """An outgoing link. The greater wins, so equal prices go to the sender of higher rank."""

    urgency: int
    worth: float  # its price times its rate
    rank: int
    receiver: str


class DoUtDes:
    """Appendix B. Unless `do_ut_des` is `once`, it goes on among the nodes that are still free."""

    ticks = 22

    def __init__(
        self,
        config: NodeConfig,
        mail: Mail,
        negotiation: int,
        bids: list[Bid],
        incoming: Mapping[str, float],
    ) -> None:
        self.bid = max(bids, default=None)  # (4.4); at a candidate's receiver, its sender's
        self.partner: str | None = None
        self.sends = False
        self.dearer = 0  # the candidates near it that go first, where they take turns
        self.pilots: list[Pilot] = []
        self.heard_under_noise = False
        self._config, self._mail, self._negotiation = config, mail, negotiation
        self._bids, self._incoming = bids, incoming
        self._blocked = False
        self._others: dict[str, Bid] = {}  # the neighbours' bids that still count
        self._told: tuple[object, ...] | None = None
        self._acknowledged: str | None = None
        if self.bid and self.bid.urgency == Urgency.LAST_SLOT:
            self.partner, self.sends = self.bid.receiver, True

    def step(self, turn: Turn, tick: int, live: list[str]) -> None:
        dos = {n: do for n, do in self._mail.of(Do, self._negotiation).items() if n in live}
        self._follow_partner(dos)
        self._sense(turn)
        counting = {n: do for n, do in dos.items() if do.free} if self._repeats else dos
        self._others = {n: Bid._make(do.bid) for n, do in counting.items() if do.bid}
        if self._free:
            usable = (b for b in self._bids if b.receiver in counting or b.receiver not in dos)
            self.bid = max(usable, default=None)
            if len(dos) == len(live) or tick >= PATIENCE:
                self._decide(turn, dos)
        self._signal()
        state = (self.bid, self._dearest_incoming(), self._free, self.partner)
        if state != self._told:
            self._told = state
            self._mail.post(live, Do(turn.round, self._negotiation, *state))

    @property
    def _repeats(self) -> bool:
        return bool(self._config.options["do_ut_des"] == "repeated")

    @property
    def _free(self) -> bool:
        return self.partner is None and not self._blocked

    def _follow_partner(self, dos: Mapping[str, Do]) -> None:
        """Part from a node that has chosen another, and join one that has chosen this one."""
        me = self._config.id
        keeps = self.bid and self.bid.urgency == Urgency.LAST_SLOT
        if self.partner is not None and self.partner in dos and not keeps:
            theirs = dos[self.partner].partner
            if theirs != me and (theirs is not None or not self.sends):
                self.partner, self.sends = None, False
        suitors = [(do.bid, n) for n, do in dos.items() if do.partner == me and do.bid]
        suitors = [(bid, name) for bid, name in suitors if bid[-1] == me]
        if suitors and (self.partner is None or max(suitors)[0][0] == Urgency.LAST_SLOT):
            self.bid, self.partner, self.sends = Bid._make(max(suitors)[0]), max(suitors)[1], False

    def _decide(self, turn: Turn, dos: Mapping[str, Do]) -> None:
        """The Des phase, on (4.5)."""
        me = self._config.id
        bids = {**self._others, me: self.bid} if self.bid else self._others
        if not bids:
            return
        sender = max(bids, key=bids.__getitem__)
        top = bids[sender]
        if not self._is_unopposed(top, sender, dos):
            return
        if sender == me and top.receiver in self._mail.of(Des, self._negotiation):
            self.partner, self.sends = top.receiver, True
        elif top.receiver == me and sender != self._acknowledged:
            self._acknowledged = sender
            self._mail.post([sender], Des(turn.round, self._negotiation))

    def _is_unopposed(self, top: Bid, sender: str, dos: Mapping[str, Do]) -> bool:
        """Any further condition on the dearest link among this node and its neighbours."""
        return True

    def _dearest_incoming(self) -> tuple[float, str] | None:
        return None

    def _sense(self, turn: Turn) -> None:
        """Read any pilots."""

    def _signal(self) -> None:
        """Set any pilots."""


class RankedDoUtDes(DoUtDes):
    """The candidates then spread their prices over a few hops, to start in order of price."""

    ticks = DoUtDes.ticks + RANKING_HOPS + 1
    _worths: frozenset[float] = frozenset()

    def step(self, turn: Turn, tick: int, live: list[str]) -> None:
        if tick < DoUtDes.ticks:
            super().step(turn, tick, live)
            return
        told = self._mail.of(Candidates, self._negotiation).values()
        own = [] if self.partner is None or self.bid is None else [self.bid.worth]
        if self.bid and self.bid.urgency:
            own = [worth * URGENT for worth in own]
        worths = self._worths.union(own, *(message.worths for message in told))
        if worths != self._worths and tick < self.ticks - 1:
            self._mail.post(live, Candidates(turn.round, self._negotiation, tuple(sorted(worths))))
        self._worths = worths
        self.dearer = sum(worth > own[0] for worth in worths) if own else 0


class TwoHopRule(DoUtDes):
    """Section 4.5, in one pass: a link must be the dearest of all with an end at or next to its."""

    ticks = 12

    @property
    def _repeats(self) -> bool:
        return False

    def _dearest_incoming(self) -> tuple[float, str] | None:
        return max(((worth, sender) for sender, worth in self._incoming.items()), default=None)

    def _is_unopposed(self, top: Bid, sender: str, dos: Mapping[str, Do]) -> bool:
        rivals = [(do.incoming, n) for n, do in dos.items() if do.incoming]
        return top.urgency > Urgency.NONE or all(
            worth <= top.worth or (origin, receiver) == (sender, top.receiver)
            for (worth, origin), receiver in rivals
        )


class CarrierSense(DoUtDes):
    """Section 4.3's contention graph: links contend if an end of one senses an end of the other.

    Both ends of a contending link send a carrier whose tone rises with its bid. A link takes the
    slot when neither end senses a higher one, and all that then sense it stand back.
    """

    ticks = 30
    _TAKEN = 3 << 31  # above every bid's level
    _announced: int | None = None  # the link on this node's carrier
    _highest = -1  # the highest that it senses

    @property
    def _repeats(self) -> bool:
        return True

    def _sense(self, turn: Turn) -> None:
        noise_w = self._config.noise_w
        least_w = self._config.options["sensed_snr"] * noise_w
        sensed = {tone: w for tone, w in heard(turn, Tone.CARRIER).items() if w >= least_w}
        self.heard_under_noise |= any(power_w < noise_w for power_w in sensed.values())
        self._highest = max(sensed, default=-1) // 2
        self._blocked |= self._highest >= self._TAKEN * RANKS

    def _is_unopposed(self, top: Bid, sender: str, dos: Mapping[str, Do]) -> bool:
        return self._announced == _link_tone(top) >= self._highest

    def _signal(self) -> None:
        config = self._config
        own = [bid for bid in self._others.values() if bid.receiver == config.id]
        top = max([*own, self.bid] if self.bid else own, default=None)
        self._announced = _link_tone(top) if top and self._free else None
        if self.partner is not None:
            self._announced = self._TAKEN * RANKS + config.rank
        self.pilots = []
        if self._announced is not None:  # each end has its own tone, so that the two do not add up
            receives = bool(top and top.rank != config.rank)
            self.pilots = [pilot(config.max_power_w, Tone.CARRIER, 2 * self._announced + receives)]


def _link_tone(bid: Bid) -> int:
    """A positive float's bits rise with it."""
    bits: int = struct.unpack("<I", struct.pack("<f", min(bid.worth, 1e38)))[0]
    return (bid.urgency << 31 | bits) * RANKS + bid.rank
