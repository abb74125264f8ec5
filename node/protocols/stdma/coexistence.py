"""Time sharing between connected components that interfere but cannot exchange messages.

They signal with pilot tones. A component tolerates another if each of its links keeps half its
interference margin with all the other's senders at full power, and then counts that interference as
noise. Otherwise the two split the frame in proportion to their weights, lower id first.
"""

import math
from bisect import bisect_right
from typing import NamedTuple

from node.protocol import Turn
from node.protocols.stdma.discovery import ComponentView
from node.protocols.stdma.modes import RateTable
from node.protocols.stdma.tones import Tone, decode_tone, tone
from node.radio import Pilot
from node.toolkit.synchroniser import Synchroniser, Waiting, union

TICKS = 1 << 20  # in a frame
WEIGHT_STEPS = 64  # a weight is signalled as its log2, in this many steps per doubling
UNIT_WEIGHT = 1 << 17  # the value that stands for a weight of 1
LEAST_WINDOW = 1e-3  # the shortest window, as a fraction of the time that is left


class TimeWindow(NamedTuple):
    """A component's span of the frame, and the interference from others at this node in it."""

    start: float
    end: float
    foreign_w: float
    pilots: list[Pilot]  # this node's, which announce the window and must stay on


class Coexistence:
    """This node's pilots. They persist across epochs, so a restart need not disturb others."""

    def __init__(self) -> None:
        self.pilots: list[Pilot] = []
        self.hears_others = False  # the window was chosen by other components' pilots
        self._component = -1
        self._heard_at_agreement: dict[tuple[int, int], float] | None = None
        self._last_heard: dict[tuple[int, int], float] = {}

    def suspend(self) -> None:
        self._heard_at_agreement = None

    def changed(self, turn: Turn) -> bool:
        """Whether other components' pilots have changed since this one chose its window."""
        if self._heard_at_agreement is None or turn.pilots == self._last_heard:
            return False
        self._last_heard = dict(turn.pilots)
        now, then = self._foreign(turn), self._heard_at_agreement
        return now.keys() != then.keys() or not all(math.isclose(now[k], then[k]) for k in now)

    def agree_window(self, view: ComponentView) -> Waiting[TimeWindow | None]:
        """The component's window; None if it has no traffic, or others have left it no time yet."""
        sync, limit_w, component = view.sync, view.config.max_power_w, view.component
        bands = list(view.band_classes) if view.receivers else []
        presence = [Pilot(limit_w, band, tone(Tone.SENDER, component)) for band in bands]
        unchanged = component == self._component and view.links
        signals = [p for p in self.pilots if unchanged and decode_tone(p.tone)[0] != Tone.SENDER]
        self._component = component
        self._send(sync, presence + signals)
        if not view.links:
            self.hears_others = False
            return None
        yield from sync.barrier("pilots")

        self._heard_at_agreement = self._foreign(sync.turn)
        self._last_heard = dict(sync.turn.pilots)
        loudest: dict[int, float] = {}
        for (_, number), power_w in self._heard_at_agreement.items():
            kind, other, _ = decode_tone(number)
            if kind == Tone.SENDER:
                loudest[other] = max(loudest.get(other, 0.0), power_w)
        tolerable_w = _margin_w(view) / 2 / max(len(loudest), 1)
        objections = [tone(Tone.OBJECTS, component, o) for o in loudest if loudest[o] > tolerable_w]
        own = [*(number for _, number in self._heard_at_agreement), *objections]
        heard = yield from sync.total("other parts", own, union)
        self.hears_others = bool(heard)

        rivals, start, end, tones = _choose_window(component, view.weight, heard)
        self._send(sync, presence + [Pilot(limit_w, 0, number) for number in tones])
        foreign_w = sum(loudest[other] for other in sorted(loudest) if other not in rivals)
        window = TimeWindow(start / TICKS, end / TICKS, foreign_w, self.pilots)
        return window if start < end else None

    def _send(self, sync: Synchroniser, pilots: list[Pilot]) -> None:
        self.pilots = pilots
        sync.turn.send_pilots(pilots)

    def _foreign(self, turn: Turn) -> dict[tuple[int, int], float]:
        foreign = {}
        for key, power_w in turn.pilots.items():
            kind, component, _ = decode_tone(key[1])
            if kind <= Tone.OBJECTS and component != self._component:
                foreign[key] = power_w
        return foreign


def bearable_w(table: RateTable, signal_w: float, noise_w: float) -> float:
    """The most interference under which a link keeps over half its best rate."""
    best = table.rates[max(table.reached(signal_w / noise_w) - 1, 0)]
    return signal_w / table.sinrs[bisect_right(table.rates, best / 2)] - noise_w


def _margin_w(view: ComponentView) -> float:
    """What every link to this node can bear."""
    table, noise_w = RateTable.of(view.config), view.config.noise_w / view.config.bands
    signals = (g * link.limit_w for link in view.incoming.values() for g in link.gains.values())
    return min((bearable_w(table, signal_w, noise_w) for signal_w in signals), default=math.inf)


def _choose_window(
    component: int, weight: float, heard: tuple[int, ...]
) -> tuple[set[int], int, int, list[int]]:
    """The components to share time with, this one's start and end, and the tones to send."""
    signals = [decode_tone(number) for number in heard]
    objections = [
        (by, to) for kind, by, to in signals if kind == Tone.OBJECTS and component in (by, to)
    ]
    rivals = {other for pair in objections for other in pair} - {component}
    if not rivals:
        return rivals, 0, TICKS, []
    theirs = [(kind, other, value) for kind, other, value in signals if other in rivals]
    earlier_ends = [v for kind, other, v in theirs if kind == Tone.ENDS and other < component]
    start = max(earlier_ends, default=0)
    level = round(WEIGHT_STEPS * math.log2(weight)) + UNIT_WEIGHT
    later = [v for kind, other, v in theirs if kind == Tone.WEIGHT and other > component]
    fraction = 1.0
    if max(rivals) > component:
        others = sum(2 ** min((value - level) / WEIGHT_STEPS, 64) for value in later)
        fraction = min(max(1 / (1 + others), LEAST_WINDOW), 1 - LEAST_WINDOW)
    end = start + math.floor((TICKS - start) * fraction)
    tones = [tone(Tone.OBJECTS, by, to) for by, to in objections if by == component]
    tones += [tone(Tone.WEIGHT, component, level), tone(Tone.ENDS, component, end)]
    return rivals, start, end, tones
