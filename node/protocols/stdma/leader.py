"""The leader, at the root of the tree: it turns each convergecast into the next broadcast.

It sees prices, priorities, vetoes and sums, but no other node's gains, powers, flows or routes.
With a rate table it also sees which rates each link reaches.
"""

from abc import ABC, abstractmethod

import numpy as np

from node.protocols.stdma.admission import SlotAdmission
from node.protocols.stdma.discovery import ComponentView
from node.protocols.stdma.frames import AdjustableFrame, EqualFrame, TdmaFrame
from node.protocols.stdma.messages import Beat, Echo, Singles, Slot
from node.protocols.stdma.methods import NegotiationMethod
from node.protocols.stdma.modes import BestModes, RateTable
from node.protocols.stdma.rate_search import RateSearch
from node.protocols.stdma.slot_search import SlotSearch
from node.protocols.stdma.stopping import QUIET_ITERATIONS, DualityRule, PatienceRule, StoppingRule
from node.protocols.stdma.trial_cache import FullPowerCache, TrialCache
from node.toolkit.synchroniser import Waiting

EVALUATION_ITERATIONS = 10  # between evaluations of the schedule's utility
BUDGET = 1000  # negotiations, or ten for each link if that is more
COLLAPSE_RATIO = 0.5  # of the last rates to the best, in the geometric mean

# With a rate table:
LEAST_ITERATION_ROUNDS = 12  # while trials are under way
QUIET_SUBCARRIER_ITERATIONS = 100  # with several subcarriers, good draws are far rarer
LEAST_RATE_GAIN = 0.003  # in utility; large groups have so many rates that it creeps up for long

# With equal slots:
ITERATIONS_PER_NEGOTIATION = 3  # at the least, so that the prices keep up with the frame
WAIT_ROUNDS = 10  # between iterations that only wait for a long trial
LEAST_GAIN = 0.005  # in utility per unit of weight; a growing frame improves for ever
IDLE_NEGOTIATIONS = 5  # between searches for groups, once a search has nothing left to try
AVERAGING = 0.1  # the newest payments' part in their average, since each slot added jolts them


class ScheduleLeader(ABC):
    """Announces the frame and the trials, and has the schedule evaluated."""

    _stopping: StoppingRule

    def __init__(
        self,
        view: ComponentView,
        method: NegotiationMethod,
        best_modes: BestModes,
        random: np.random.Generator,
    ) -> None:
        self._method = method
        self._random = random
        self._view = view
        table = RateTable.of(view.config)
        measured = view.config.rates and method.measures_rates
        self._cache = FullPowerCache(table, best_modes) if measured else TrialCache(table)
        self._admission = SlotAdmission(view, self._cache, best_modes)
        self._budget = max(BUDGET, 10 * len(view.links), 3 * (method.horizon or 0))
        self._frame: TdmaFrame | None = None
        self._opening = self._build_initial_frame()
        self._announced: list[Slot] = []
        self._iterations = 0
        self.rounds_to_wait = 0  # before the broadcast is sent

    @property
    def collapse(self) -> str | None:
        """A sentence that says so, if the last schedule is far worse than an earlier one."""
        ratio = self._stopping.ratio_to_best
        if ratio >= COLLAPSE_RATIO:
            return None
        return (
            f"the schedule collapsed to {ratio:.1%} of the geometric-mean rate "
            "of the best one that the nodes passed through"
        )

    def next_broadcast(self, stamp: tuple[int, int], convergecast: Echo | None) -> Beat:
        passed, failed = ((), ()) if convergecast is None else self._cache.record(convergecast)
        broadcast = Beat(*stamp, passed=passed, failed=failed)
        next(self._opening, None)
        if self._frame is not None:
            if convergecast is not None and convergecast.prices is not None:
                self._iterations += 1
                broadcast = self._iterate(broadcast, convergecast.prices, convergecast)
            broadcast = self._announce(broadcast, self._frame)
        called = self._cache.take_new()
        descending = tuple(number for number, *_ in called if self._cache.trials[number].descends)
        return broadcast._replace(called=called, descending=descending)

    @abstractmethod
    def _start(self, slots: list[Slot]) -> TdmaFrame:
        """The first frame, from one slot for each link."""

    @abstractmethod
    def _iterate(self, broadcast: Beat, prices: Singles, convergecast: Echo) -> Beat:
        """Advance the negotiations and the frame, and add the prices to the broadcast."""

    def _build_initial_frame(self) -> Waiting[None]:
        self._frame = self._start((yield from self._admission.lone_slots()))

    def _evaluate(self, broadcast: Beat, convergecast: Echo, frame: TdmaFrame) -> Beat:
        """Add the next stage of the schedule's evaluation, or the end of the search."""
        utility, overloads = convergecast.utility, convergecast.overloads
        keep = utility is not None and self._stopping.record(utility, convergecast.shortfall)
        return broadcast._replace(
            review=self._iterations % EVALUATION_ITERATIONS == 1 and frame.fits,
            overloads=overloads,
            keep=keep,
            last=self._stopping.over and overloads is None and utility is None,
        )

    def _announce(self, broadcast: Beat, frame: TdmaFrame) -> Beat:
        """Add the frame's shares, and how its slots differ from those last announced."""
        dropped: list[int] = []
        stayed = 0
        if frame.slots is not self._announced:
            for index, slot in enumerate(self._announced):
                if stayed < len(frame.slots) and frame.slots[stayed] == slot:
                    stayed += 1
                else:
                    dropped.append(index)
            added = tuple(frame.slots[stayed:])
            broadcast = broadcast._replace(dropped=tuple(dropped), added=added)
            self._announced = frame.slots
        return broadcast._replace(shares=frame.shares.astype(np.float32))


class AdjustingLeader(ScheduleLeader):
    """In each iteration it shares out the frame afresh, and looks for better slots."""

    _stopping: DualityRule
    _frame: AdjustableFrame
    _last_broadcast = 0  # its round

    def _start(self, slots: list[Slot]) -> TdmaFrame:
        frame = AdjustableFrame(slots, self._cache)
        if self._view.config.rates:
            self._search: SlotSearch = RateSearch(self._admission, frame, self._random)
            quiet = QUIET_ITERATIONS if self._admission.bands == 1 else QUIET_SUBCARRIER_ITERATIONS
            self._stopping = DualityRule(self._budget, LEAST_RATE_GAIN, quiet)
        else:
            self._search = SlotSearch(self._admission, frame, self._random)
            self._stopping = DualityRule(self._budget)
        return frame

    def _iterate(self, broadcast: Beat, prices: Singles, convergecast: Echo) -> Beat:
        balanced = self._frame.rebalance(prices)
        opened = 0
        if not self._stopping.stalled:
            opened = self._search.step(balanced, self._stopping.budget)
        self._stopping.count_iteration(opened, self._search.best_value)
        if self._view.config.rates:
            # Patience is counted in iterations, which over a low tree would outrun the trials.
            now = self._view.sync.turn.round
            spare = self._last_broadcast + LEAST_ITERATION_ROUNDS - now
            self.rounds_to_wait = max(spare, 0) if self._cache.open else 0
            self._last_broadcast = now + self.rounds_to_wait
        broadcast = broadcast._replace(prices=balanced.astype(np.float32), negotiations=opened)
        return self._evaluate(broadcast, convergecast, self._frame)


class EqualSlotLeader(ScheduleLeader):
    """The thesis's algorithm 1 (cross decomposition): one negotiation at a time adds a slot."""

    _stopping: PatienceRule
    _frame: EqualFrame
    _negotiation: Waiting[None] | None = None
    _next_negotiation = EVALUATION_ITERATIONS + 1  # evaluate the initial frame first
    _idle = 0  # iterations in a row that only waited for a trial

    def next_broadcast(self, stamp: tuple[int, int], convergecast: Echo | None) -> Beat:
        broadcast = super().next_broadcast(stamp, convergecast)
        self._idle = self._idle + 1 if self._cache.open and not broadcast.called else 0
        self.rounds_to_wait = WAIT_ROUNDS if self._idle > 1 else 0  # the frame cannot change
        return broadcast

    def _start(self, slots: list[Slot]) -> TdmaFrame:
        links, horizon = len(slots), self._method.horizon
        patience = max(20, min(8 * links, 100), 2 * links, horizon or 0)  # 100 for 13 to 50 links
        self._stopping = PatienceRule(patience, LEAST_GAIN, self._budget)
        return EqualFrame(slots, self._cache, horizon)

    def _iterate(self, broadcast: Beat, prices: Singles, convergecast: Echo) -> Beat:
        if convergecast.claims is not None:
            self._negotiation = self._negotiate(convergecast.claims)
        if self._negotiation is not None and next(self._negotiation, False) is not None:
            self._negotiation = None
            self._next_negotiation = self._iterations + ITERATIONS_PER_NEGOTIATION - 1
        self._stopping.count_iteration(negotiating=self._negotiation is not None)
        broadcast = self._evaluate(broadcast._replace(prices=prices), convergecast, self._frame)
        waiting = self._negotiation is not None or self._iterations < self._next_negotiation
        if waiting or self._stopping.stalled:
            return broadcast
        self._stopping.count_negotiation()
        return broadcast._replace(negotiations=1)

    def _negotiate(self, priorities: Singles) -> Waiting[None]:
        self._frame.offer((yield from self._admission.probing(priorities)))


class EqualSlotRateLeader(EqualSlotLeader):
    """With a rate table, a negotiation takes the best of the groups that have passed their trials.

    One order of links cannot choose their rates, so the search for such groups runs alongside, on a
    frame with adjustable shares that is never announced. Slots differ so much in value that the
    frame keeps swinging, so the slot worth least leaves, and the search ends on the best frame.
    """

    _reviewed: EqualFrame  # the one under evaluation
    _best: EqualFrame | None = None

    def _start(self, slots: list[Slot]) -> TdmaFrame:
        self._searched = AdjustableFrame(slots, self._cache)
        self._search = RateSearch(self._admission, self._searched, self._random)
        self._payments = np.full(len(slots), 1 / len(slots))
        return super()._start(slots)

    def _iterate(self, broadcast: Beat, prices: Singles, convergecast: Echo) -> Beat:
        if self._stopping.stalled and self._best is not None:
            self._frame, convergecast = self._best.copy(), convergecast._replace(claims=None)
        broadcast = super()._iterate(broadcast, prices, convergecast)
        if broadcast.keep:
            self._best = self._reviewed
        if broadcast.review:
            self._reviewed = self._frame.copy()
        return broadcast

    def _negotiate(self, priorities: Singles) -> Waiting[None]:
        self._payments += AVERAGING * (self._frame.payments(priorities) - self._payments)
        if self._cache.open or self._stopping.budget % IDLE_NEGOTIATIONS == 0 or not self._best:
            self._search.step(self._searched.share_out(self._payments), self._stopping.budget)
        bids = priorities.astype(float)
        self._frame.offer(self._search.proven.best_slot(bids, self._random)[1], bids)
        yield from ()


def leader_for(
    view: ComponentView,
    method: NegotiationMethod,
    best_modes: BestModes,
    random: np.random.Generator,
) -> ScheduleLeader:
    leader: type[ScheduleLeader] = EqualSlotLeader
    if method.adjusts_shares:
        leader = AdjustingLeader
    elif view.config.rates:
        leader = EqualSlotRateLeader
    return leader(view, method, best_modes, random)
