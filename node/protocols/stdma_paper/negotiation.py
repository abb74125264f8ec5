"""One node's part in the negotiation of one slot: the two steps of section 4.2."""

from typing import NamedTuple

import numpy as np

from node.config import NodeConfig
from node.protocol import Turn
from node.protocols.stdma_paper.bidding import Bidding
from node.protocols.stdma_paper.candidates import DoUtDes
from node.protocols.stdma_paper.clock import MINI_SLOT, Moment, Phase
from node.protocols.stdma_paper.frame import trial_slot
from node.protocols.stdma_paper.mail import Mail
from node.protocols.stdma_paper.messages import Sinr
from node.protocols.stdma_paper.reservation import Reservation, Reserved
from node.protocols.stdma_paper.trial import ActiveLinkProtection, FullPower
from node.radio import Transmission


class Scheme(NamedTuple):
    candidates: type[DoUtDes]
    trial: type[FullPower]
    falls_back: bool = False  # a link under its target offers its Shannon rate


class Negotiation:
    def __init__(
        self,
        config: NodeConfig,
        mail: Mail,
        scheme: Scheme,
        number: int,
        slot: int,
        choice: DoUtDes,
        bidding: Bidding,
        random: np.random.Generator,
    ) -> None:
        self.number = number
        self._config, self._mail, self._scheme = config, mail, scheme
        self._slot, self._choice, self._bidding, self._random = slot, choice, bidding, random
        self._admitting = False
        self._trial: FullPower | None = None
        self._reservation: Reservation | None = None
        self._report: Sinr | None = None

    @property
    def heard_under_noise(self) -> bool:
        parts = (self._choice, self._trial, self._reservation)
        return any(part and part.heard_under_noise for part in parts)

    @property
    def won(self) -> tuple[str, float] | None:
        """The receiver and the power, if this node is to send in the slot."""
        if self._trial and self._choice.partner and self._trial.keeps_slot:
            return self._choice.partner, self._trial.power_w
        return None

    @property
    def due(self) -> str | None:
        """The receiver, if nothing that this node knows of should keep its link from the slot."""
        if isinstance(self._trial, Reserved):
            is_due = self._trial.cleared and self._config.options["knowledge"] == "global"
        else:
            is_due = isinstance(self._trial, ActiveLinkProtection) and not self._choice.dearer
        return self._choice.partner if is_due else None

    def step(self, turn: Turn, now: Moment, live: list[str]) -> None:
        choice = self._choice
        if now.phase is Phase.CANDIDATES:
            choice.step(turn, now.tick, live)
            turn.send_pilots(choice.pilots)
            return
        if not self._admitting:
            self._begin_admission(turn)
        tick = now.tick + (self._scheme.trial.ticks if now.phase is Phase.GUARD else 0)
        reservation = self._reservation if now.phase is Phase.ADMISSION else None
        if reservation:
            reservation.step(turn, tick, live)
        if tick % MINI_SLOT:
            for reading in turn.readings:
                if reading.slot == trial_slot(self._slot) and reading.sender in live:
                    turn.send(reading.sender, Sinr(turn.round, reading.sinr))
        pilots = reservation.pilots if reservation else []
        if (trial := self._trial) and (receiver := choice.partner):
            self._report = self._mail.fresh(Sinr).get(receiver, self._report)
            if trial.step(turn, tick, self._report):
                self._report = None
            sent = Transmission(receiver, trial.power_w, 0, trial_slot(self._slot))
            turn.transmit([sent] if trial.power_w and receiver in live else [])
            pilots = pilots + trial.pilots
        if self._trial or self._reservation:
            turn.send_pilots(pilots)

    def _begin_admission(self, turn: Turn) -> None:
        self._admitting, choice, kind = True, self._choice, self._scheme.trial
        turn.send_pilots(())
        if choice.sends and choice.bid:
            link = self._bidding.candidate(self._config, choice.bid, choice.dearer)
            self._trial = kind(self._config, link, self._random)
        if kind is Reserved:
            own = self._trial if isinstance(self._trial, Reserved) else None
            self._reservation = Reservation(self._config, self._mail, self.number, choice, own)
