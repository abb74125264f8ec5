"""The slot clock that all nodes share. It alone says what happens when, so none waits for another.

After the set-up, time is a row of equal periods, one for each negotiation (figure 4.18). Frame k is
the frame after k negotiations. Slots are numbered in the order of their making.
"""

from enum import Enum, auto
from typing import NamedTuple

from node.config import NodeConfig

# In ticks. A tick is the time that a message takes to a neighbour.
SET_UP = 90
FLOW_CONTROL = 16
MINI_SLOT = 2  # a reading, and its report to the sender
GUARD = 8 * MINI_SLOT
SOUNDING = 6


class Phase(Enum):
    SET_UP = auto()  # the nodes find routes, and their places in the first frame
    FLOW_CONTROL = auto()  # prices and rates move, on a fixed frame
    CANDIDATES = auto()  # step 1 of section 4.2
    ADMISSION = auto()  # step 2
    GUARD = auto()  # nobody enters, and those who harm a protected link leave
    SOUNDING = auto()  # the whole frame is on the air, and the receivers measure it


class Moment(NamedTuple):
    negotiation: int  # counts from 1; 0 is the set-up
    phase: Phase
    tick: int  # since the phase began


class SlotClock:
    def __init__(self, config: NodeConfig, candidate_ticks: int, admission_ticks: int) -> None:
        options = config.options
        self.tick_rounds: int = options["tick_rounds"]
        self.links: int = options["opening_slots"]
        self.horizon: int | None = options["horizon"]
        self.opening: int = min(self.links, self.horizon or self.links)
        lengths = {
            Phase.FLOW_CONTROL: FLOW_CONTROL,
            Phase.CANDIDATES: candidate_ticks,
            Phase.ADMISSION: admission_ticks,
            Phase.GUARD: GUARD,
            Phase.SOUNDING: SOUNDING,
        }
        self._period = [(phase, tick) for phase, ticks in lengths.items() for tick in range(ticks)]

    def moment(self, tick: int) -> Moment:
        if tick < SET_UP - SOUNDING:
            return Moment(0, Phase.SET_UP, tick)
        done, within = divmod(tick - SET_UP, len(self._period))
        return Moment(done + 1, *self._period[within])

    def slot_of(self, negotiation: int) -> int:
        return self.opening + negotiation - 1

    def frame(self, number: int) -> range:
        """Its slots: all so far (algorithm 1), or the newest `horizon` (section 4.4)."""
        end = self.opening + number
        return range(max(end - (self.horizon or end), 0), end)
