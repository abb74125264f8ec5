"""The leader, at the root of the tree: it turns each convergecast into the next broadcast.

It sees prices, priorities, vetoes and sums, but no other node's gains, powers, rates or routes.
With equal slots this is the thesis's algorithm 1 (cross decomposition).
"""

import numpy as np

from node.protocols.stdma.admission import SlotAdmission
from node.protocols.stdma.discovery import ComponentView
from node.protocols.stdma.frames import AdjustableFrame, EqualFrame, TdmaFrame
from node.protocols.stdma.messages import Beat, Echo, Singles, Slot
from node.protocols.stdma.methods import NegotiationMethod
from node.protocols.stdma.stopping import PatienceRule
from node.protocols.stdma.trial_cache import TrialCache
from node.toolkit.synchroniser import Waiting

ITERATIONS_PER_NEGOTIATION = 3  # at the least, so that the prices keep up with the frame
MOST_NEGOTIATIONS = 8  # negotiations under way at once, where shares are adjustable
WIDEST_SPREAD = 2.0  # the largest standard deviation of the noise on ln(bid)
VARIATION_CHANCE = 0.6  # that a negotiation varies a slot of the frame, its base slot
EVALUATION_ITERATIONS = 10  # between evaluations of the schedule's utility
WAIT_ROUNDS = 10  # between iterations that only wait for a long trial
BUDGET = 1000  # negotiations, or ten for each link if that is more
LEAST_GAIN = 0.001  # in utility per unit of weight
LEAST_GAIN_OF_EQUAL_SLOTS = 0.005  # a growing frame improves for ever, and ever more slowly
COLLAPSE_RATIO = 0.5  # of the last rates to the best, in the geometric mean


def _patience(links: int) -> int:
    """How many negotiations without a gain end the search: 100 for 13 to 50 links."""
    return max(20, min(8 * links, 100), 2 * links)


class ScheduleLeader:
    def __init__(
        self, view: ComponentView, method: NegotiationMethod, random: np.random.Generator
    ) -> None:
        self._method = method
        self._random = random
        self._cache = TrialCache()
        self._admission = SlotAdmission(view, self._cache)
        self._stopping = PatienceRule(
            max(_patience(len(view.links)), method.horizon or 0),
            LEAST_GAIN if method.adjusts_shares else LEAST_GAIN_OF_EQUAL_SLOTS,
            max(BUDGET, 10 * len(view.links), 3 * (method.horizon or 0)),
        )
        self._frame: TdmaFrame | None = None
        self._announced: list[Slot] = []
        self._under_way = [self._build_initial_frame()]
        self._iterations = 0
        self._idle = 0  # iterations in a row that only waited for a trial
        self._next_negotiation = EVALUATION_ITERATIONS + 1  # evaluate the initial frame first

    @property
    def rounds_to_wait(self) -> int:
        """The pause before a broadcast. A frame of equal slots cannot change during a trial."""
        return WAIT_ROUNDS if self._idle > 1 and not self._method.adjusts_shares else 0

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
        if convergecast is not None and self._frame is not None:
            if convergecast.worth is not None:
                self._frame.update_shares(convergecast.worth)
            if convergecast.claims is not None:
                self._under_way.append(self._negotiate(self._frame, convergecast.claims))
        self._under_way = [task for task in self._under_way if next(task, False) is None]
        broadcast = Beat(*stamp, called=self._cache.take_new(), passed=passed, failed=failed)
        idle = self._cache.open and not broadcast.called
        self._idle = self._idle + 1 if idle else 0
        if convergecast is None or self._frame is None:
            return broadcast
        broadcast = self._announce(broadcast, self._frame)
        if convergecast.prices is None:
            return broadcast
        self._iterations += 1
        self._stopping.count_iteration(negotiating=bool(self._under_way))
        keep = convergecast.utility is not None and self._stopping.record(convergecast.utility)
        evaluating = convergecast.overloads is not None or convergecast.utility is not None
        return self._open_negotiation(broadcast, self._frame)._replace(
            prices=convergecast.prices,
            review=self._iterations % EVALUATION_ITERATIONS == 1 and self._frame.fits,
            overloads=convergecast.overloads,
            keep=keep,
            last=self._stopping.over and not evaluating,
        )

    def _build_initial_frame(self) -> Waiting[None]:
        slots = yield from self._admission.lone_slots()
        if self._method.adjusts_shares:
            self._frame = AdjustableFrame(slots, self._cache)
        else:
            self._frame = EqualFrame(slots, self._cache, self._method.horizon)

    def _negotiate(self, frame: TdmaFrame, priorities: Singles) -> Waiting[None]:
        priorities = priorities.reshape(len(self._admission.links), -1)
        if self._method.admission == "probing":
            slot = yield from self._admission.probing(priorities, self._random)
        elif self._method.admission == "one by one":
            slot = yield from self._admission.one_by_one(priorities)
        else:
            slot = yield from self._admission.together(priorities)
        frame.offer(slot)
        if not self._method.adjusts_shares:
            self._next_negotiation = self._iterations + ITERATIONS_PER_NEGOTIATION

    def _open_negotiation(self, broadcast: Beat, frame: TdmaFrame) -> Beat:
        """Add the start of a negotiation to the broadcast, if one is due."""
        full = len(self._under_way) >= (MOST_NEGOTIATIONS if self._method.adjusts_shares else 1)
        if full or self._stopping.stalled or self._iterations < self._next_negotiation:
            return broadcast
        self._stopping.count_negotiation()
        self._next_negotiation = self._iterations + ITERATIONS_PER_NEGOTIATION
        if not self._method.adjusts_shares:
            return broadcast._replace(spread=0.0)
        base = frame.draw(self._random) if self._random.random() < VARIATION_CHANCE else None
        return broadcast._replace(spread=float(self._random.uniform(0, WIDEST_SPREAD)), model=base)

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
