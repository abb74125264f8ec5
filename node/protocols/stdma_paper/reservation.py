"""Channel reservation by RTS and CTS (section 4.2.2), at either end of a candidate link.

Each end sends a pilot that stands for its control packet, from which others estimate their gain to
it. What the packet says travels in `Reservations`: to the neighbours alone under local knowledge,
and relayed under global knowledge. A link waits for the dearer links that it knows to matter.
"""

import math
from typing import NamedTuple

import numpy as np

from node.config import NodeConfig
from node.protocol import Turn
from node.protocols.stdma_paper.candidates import Bid, DoUtDes, Urgency
from node.protocols.stdma_paper.mail import Mail
from node.protocols.stdma_paper.messages import Cts, Reservations, Rts
from node.protocols.stdma_paper.rates import reaches
from node.protocols.stdma_paper.tones import Tone, heard, pilot
from node.protocols.stdma_paper.trial import Candidate, FullPower
from node.radio import Pilot
from node.toolkit.flood import Flood

EPSILON = 10.0  # ε in the nominal power
LISTENING_TICKS = 4  # before the first RTS, and for new margins after each CTS
NEGLIGIBLE = 0.05  # of the noise: a link does not wait for one with less interference between them


class Reserved(FullPower):
    """The sender's power: nominal once it is cleared, and constant."""

    ticks = 48
    cleared = False

    def __init__(self, config: NodeConfig, link: Candidate, random: np.random.Generator) -> None:
        super().__init__(config, link, random)
        self.target = link.target
        wanted_w = (1 + EPSILON) * link.lone_w if self._controls else math.inf
        self.nominal_w = min(wanted_w, self._limit_w)

    def _enter(self, guarding: bool) -> None:
        if self._link.urgency == Urgency.LAST_SLOT or (self.cleared and not guarding):
            self.power_w = self.nominal_w


class End(NamedTuple):
    """What is overheard of one end of a candidate link."""

    round: int
    rank: int
    bid: Bid
    sends: bool
    pilot_w: float
    cleared: bool | None  # None until the CTS
    margin_w: float  # at a cleared receiver, the further interference that it can take


class Reservation:
    """One node's side. A node with no candidate only relays."""

    def __init__(
        self,
        config: NodeConfig,
        mail: Mail,
        negotiation: int,
        choice: DoUtDes,
        own: Reserved | None,
    ) -> None:
        self.pilots: list[Pilot] = []
        self.heard_under_noise = False
        self._config, self._mail, self._negotiation = config, mail, negotiation
        self._partner, self._sender = choice.partner, own
        self._relays = config.options["knowledge"] == "global"
        self._ends = Flood()
        self._told: dict[str, tuple[object, ...]] = {}
        self._ready_at = LISTENING_TICKS
        self._asked = False
        self._own: End | None = None
        if choice.partner and choice.bid:
            pilot_w = own.nominal_w if own else config.max_power_w
            self._own = End(0, config.rank, choice.bid, bool(own), pilot_w, None, math.inf)
            self.pilots = [pilot(pilot_w, Tone.PACKET, config.rank)]

    def step(self, turn: Turn, tick: int, live: list[str]) -> None:
        me = self._config.id
        for message in self._mail.fresh(Reservations).values():
            if message.negotiation == self._negotiation:
                self._ends.merge(message.ends)
        if own := self._own:
            if own.cleared is not False:
                own = self._act(turn, tick, own)
            if own != self._ends.get(me):
                self._ends[me] = self._own = own._replace(round=turn.round)
        telling = self._ends if self._relays else {n: e for n, e in self._ends.items() if n == me}
        if telling != self._told:
            self._told = dict(telling)
            self._mail.post(live, Reservations(turn.round, self._negotiation, self._told))

    def _act(self, turn: Turn, tick: int, own: End) -> End:
        """A sender heeds the other links' receivers, and a receiver their senders."""
        heard_w, noise_w = heard(turn, Tone.PACKET), self._config.noise_w
        others = []  # each with the interference between the two ends
        for name, fields in self._ends.items():
            end = End._make(fields)
            if name != self._partner and end.sends != own.sends and end.cleared is not False:
                power_w = heard_w.get(end.rank, 0.0)
                self.heard_under_noise |= 0 < power_w < noise_w
                others.append((end, power_w * (own.pilot_w / end.pilot_w if own.sends else 1.0)))
        if any(
            end.cleared is None and end.bid > own.bid and power_w > NEGLIGIBLE * noise_w
            for end, power_w in others
        ):
            self._ready_at = tick + (LISTENING_TICKS if own.sends else 1)
        cleared = [(end, power_w) for end, power_w in others if end.cleared]
        if self._sender:
            return self._request(turn, tick, own, self._sender, cleared)
        partner = self._ends.get(self._partner or "")
        signal_w = heard_w.get(End._make(partner).rank, 0.0) if partner else None
        return self._answer(turn, tick, own, signal_w, noise_w + sum(w for _, w in cleared))

    def _request(
        self, turn: Turn, tick: int, own: End, sender: Reserved, cleared: list[tuple[End, float]]
    ) -> End:
        assert self._partner
        if not self._asked and tick >= self._ready_at:
            self._asked, nominal_w = True, sender.nominal_w
            bounds = [nominal_w * end.margin_w / caused_w for end, caused_w in cleared if caused_w]
            allowed_w = min([self._config.max_power_w, *bounds])
            rts = Rts(turn.round, self._negotiation, nominal_w, allowed_w, sender.target)
            self._mail.post([self._partner], rts)
        cts = self._mail.of(Cts, self._negotiation).get(self._partner)
        sender.cleared = bool(cts and cts.clear)
        return own._replace(cleared=cts.clear if cts else None)

    def _answer(
        self, turn: Turn, tick: int, own: End, signal_w: float | None, unwanted_w: float
    ) -> End:
        assert self._partner
        rts = self._mail.of(Rts, self._negotiation).get(self._partner)
        if rts is None or signal_w is None or (own.cleared is None and tick < self._ready_at):
            return own
        if own.cleared is None:
            fits = rts.nominal_w <= rts.allowed_w and reaches(signal_w / unwanted_w, rts.target)
            own = own._replace(cleared=fits or own.bid.urgency == Urgency.LAST_SLOT)
            self._mail.post([self._partner], Cts(turn.round, self._negotiation, bool(own.cleared)))
        margin_w = max(signal_w / rts.target - unwanted_w, 0.0)
        if self._config.noisy_readings or self._config.gains_drift:
            margin_w = (
                own.margin_w if margin_w > own.margin_w / 2 else margin_w
            )  # or it never rests
        return own._replace(margin_w=margin_w)
