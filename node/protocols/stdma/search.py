"""The main loop of every node on the tree, until the leader ends the search.

An iteration is one broadcast (`Beat`) from the leader and one convergecast (`Echo`) back to it.
"""

from typing import Any

import numpy as np

from node.protocols.stdma.coexistence import TimeWindow
from node.protocols.stdma.discovery import ComponentView, discover_best_modes
from node.protocols.stdma.leader import leader_for
from node.protocols.stdma.local_schedule import (
    EvaluatedSchedules,
    FrameSnapshot,
    LocalFrame,
    fragment,
)
from node.protocols.stdma.messages import Beat, Echo, Floats, Singles
from node.protocols.stdma.methods import NegotiationMethod
from node.protocols.stdma.modes import RateTable
from node.protocols.stdma.prices import LinkPrices
from node.protocols.stdma.trials import TrialRunner
from node.toolkit.synchroniser import Waiting, union


class ScheduleSearch:
    """One node's side of the search.

    Saving a schedule takes three iterations: the nodes take a snapshot and report the overloads;
    the sources scale their rates to fit and report the utility; the leader says if it is the best.
    """

    def __init__(self, view: ComponentView, window: TimeWindow, method: NegotiationMethod) -> None:
        self.negotiations = 0
        self.collapse: str | None = None  # at the leader, how the search ended far below its best
        self.trials = TrialRunner(view, method, window.foreign_w)
        self._view = view
        self._window = window
        self._method = method
        self._table = RateTable.of(view.config)
        self._prices = LinkPrices(view, method.adjusts_shares)
        self._frame = LocalFrame(self._prices.own, self.trials.roles)
        self._snapshot = FrameSnapshot([], np.zeros(0), np.zeros(0))
        self._rates: dict[int, float] = {}  # the snapshot's, scaled to fit the links

    def run(
        self, random: np.random.Generator, schedules: EvaluatedSchedules, size: int
    ) -> Waiting[None]:
        """Iterate, and save this node's fragment of each schedule that is evaluated.

        `size` is the number of nodes on the tree, and so of fragments in a whole schedule.
        """
        sync = self._view.sync
        yield from self.trials.learn_lone_powers()
        best = yield from discover_best_modes(self._view, self._window.foreign_w)
        leader = None if sync.above else leader_for(self._view, self._method, best, random)
        convergecast = utility = None
        while True:
            stamp = sync.next_step()
            if leader is not None:
                broadcast = leader.next_broadcast(stamp, convergecast)
                yield from sync.pause(leader.rounds_to_wait)
            else:
                (broadcast,) = (yield from sync.collect(sync.above)).values()
            sync.send(sync.tree.children, broadcast)
            schedules.confirm(sync.epoch)
            if utility is not None:
                schedules.add(self._fragment(broadcast, size))
            if broadcast.last:
                self.collapse = leader.collapse if leader else None
                self.trials.stop()
                return
            self.trials.apply(broadcast)
            self._frame.apply(broadcast)
            self.negotiations += broadcast.negotiations
            prices, overloads = self._reprice(broadcast)
            utility, shortfall = self._utility(broadcast)
            claims = self._priorities(broadcast)
            stamp = sync.next_step()
            below = yield from sync.collect(sync.tree.children)
            # The verdicts come last, so that they use the newest readings.
            verdicts = self.trials.verdicts()
            own = Echo._make((*stamp, prices, claims, *verdicts, overloads, utility, shortfall))
            convergecast = sync.tree.convergecast(own, below, _join) if below else own
            sync.send(sync.above, convergecast)

    def _fragment(self, broadcast: Beat, size: int) -> dict[str, Any]:
        view, band_mbps = self._view, self._table.highest_mbps
        sends, offers = [], []
        for slot, roles in enumerate(self._snapshot.slots):
            for band, role in roles if self._snapshot.shares[slot] else ():
                link = view.links[role.link]
                if role.offered is None:
                    sends.append((slot, band, link.receiver, role.power_w))
                else:
                    offers.append((slot, band, link.sender, role.offered * band_mbps))
        piece = fragment(view, self._window[:2], self._snapshot.shares, sends, offers, self._rates)
        return {**piece, "step": broadcast.step, "size": size, "best": broadcast.keep}

    def _reprice(self, broadcast: Beat) -> tuple[Singles | None, Singles | None]:
        """The links' new prices and, for an evaluation, their overloads."""
        if broadcast.shares is None:
            return None, None
        links, frame = self._prices, self._frame
        prices = links.step(broadcast.prices, frame.shares @ frame.offers)
        overloads = None
        if broadcast.review:
            self._snapshot = FrameSnapshot(frame.slots, frame.shares, links.rates)
            overloads = _singles(links.overloads)
        return _singles(prices), overloads

    def _utility(self, broadcast: Beat) -> tuple[float | None, float | None]:
        """In an evaluation, the utility of the flows that start here, and their shortfall."""
        if broadcast.overloads is None:
            return None, None
        links, wanted = self._prices, self._snapshot.rates
        self._rates = links.feasible_rates(wanted, broadcast.overloads)
        return links.utility(self._rates), links.shortfall(wanted, self._rates)

    def _priorities(self, broadcast: Beat) -> Singles | None:
        """The incoming links' priorities, if the broadcast starts to negotiate an equal slot."""
        prices = broadcast.prices
        if not broadcast.negotiations or prices is None or self._method.adjusts_shares:
            return None
        return _singles(self._prices.bids)


def _singles(values: Floats) -> Singles:
    return values.astype(np.float32)


def _join(subtrees: list[Echo]) -> Echo:
    """Merge subtrees: concatenate per-link arrays, which keeps link order, and sum the rest."""
    epochs, steps, prices, claims, *verdicts, overloads, utility, shortfall = zip(
        *subtrees, strict=True
    )
    vetoed, unsettled, slow, missed = map(union, verdicts)
    return Echo(
        epochs[0],
        steps[0],
        _concatenated(prices),
        _concatenated(claims),
        vetoed,
        unsettled,
        slow,
        missed,
        _concatenated(overloads),
        None if utility[0] is None else sum(utility),
        None if shortfall[0] is None else sum(shortfall),
    )


def _concatenated(arrays: tuple[Any, ...]) -> Singles | None:
    return None if arrays[0] is None else np.concatenate(arrays)
