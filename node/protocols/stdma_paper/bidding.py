"""What a node's outgoing links bring to a negotiation."""

from collections.abc import Mapping

import numpy as np

from node.config import NodeConfig
from node.protocols.stdma_paper.candidates import Bid, Urgency
from node.protocols.stdma_paper.rates import LinkRates
from node.protocols.stdma_paper.trial import Candidate

TIE = 0.03  # prices this close are ordered by lot; a fixed order can lock in a poor cycle of slots


class Bidding:
    """Links are named by their receivers."""

    def __init__(self, rates: LinkRates, random: np.random.Generator, *, own_rules: bool) -> None:
        """`own_rules` adds the lot, and the protection against a hidden link, to the thesis."""
        self._own_rules = own_rules
        self.unserved: list[str] = []  # have no slot
        self.thwarted: set[str] = set()  # were due their last slot, and did not get it
        self._rates, self._random = rates, random
        self._lots: dict[str, float] = {}  # for the coming negotiation
        self._snrs: dict[str, float] = {}  # as the present one opened
        self._kept_w = 0.0

    def worths(self, prices: Mapping[str, float], snrs: Mapping[str, float]) -> dict[str, float]:
        """Each link's price times its rate alone, with its lot."""
        for receiver in prices:
            if receiver not in self._lots:
                self._lots[receiver] = 1 + TIE * self._random.random() if self._own_rules else 1.0
        return {
            receiver: price * self._rates.lone(snrs.get(receiver, 0.0)) * self._lots[receiver]
            for receiver, price in prices.items()
        }

    def bids(
        self,
        rank: int,
        prices: Mapping[str, float],
        snrs: Mapping[str, float],
        last_slot: tuple[str, float] | None,
    ) -> list[Bid]:
        """Open a negotiation. `last_slot` is the link that would lose its last, with its power."""
        worths, self._lots, self._snrs = self.worths(prices, snrs), {}, dict(snrs)
        leaving, self._kept_w = last_slot or (None, 0.0)
        bids = []
        for receiver, worth in worths.items():
            if worth:
                urgency = Urgency.LAST_SLOT if receiver == leaving else Urgency.NONE
                if receiver in self.unserved:  # by lot, lest one that cannot fit bar the others
                    urgency, worth = Urgency.UNSERVED, worth * self._random.exponential()
                bids.append(Bid(int(urgency), worth, rank, receiver))
        return bids

    def candidate(self, config: NodeConfig, bid: Bid, dearer: int) -> Candidate:
        """The link whose bid has won step 1."""
        rates, snr = self._rates, self._snrs[bid.receiver]
        # A link beyond its knowledge took the slot, and would again. So it is protected once.
        insists = self._own_rules and bid.receiver in self.thwarted and not dearer
        return Candidate(
            max(bid.urgency, Urgency.UNSERVED) if insists else bid.urgency,
            dearer,
            config.max_power_w * rates.target(snr) / snr,
            rates.target(snr),
            0.0 if rates.falls_back else rates.least_sinr,
            self._kept_w,
        )
