"""A node's radio: it sounds the channel in every round, and bounds what arrives.

Each sender has a mini-slot of its own, at full power. A radio measures only what is addressed to
it, so one of each receiver's senders addresses it in every mini-slot, with no power.
"""

import math
from collections.abc import Hashable, Iterable, Sequence

import numpy as np

from node.protocol import Turn
from node.protocols.stdma.discovery import ComponentView
from node.protocols.stdma.margins import sensing
from node.protocols.stdma.margins.averaging import LocalMeans
from node.protocols.stdma.margins.messages import Shorts, packed_snrs
from node.protocols.stdma.tones import Tone, tone
from node.radio import Pilot, Transmission
from node.toolkit.synchroniser import Waiting, union

# In deviations. A link misses its target only if its signal and interference err together.
SIGNAL_MARGIN = 3.0
INTERFERENCE_MARGIN = 2.0

REPEATED = 2  # senders sound twice, so that every receiver can tell measurement error from fading
FOREIGN_HEADROOM = 1.2  # a bound on other components stays put while the estimate wavers under it
FOREIGN_SLACK = 2.0  # and until the estimate has fallen by this factor
BUSY_ROUNDS = 200  # for which a busy tone counts, since it fades too


class Sounder:
    """It outlasts the epochs, so that a restart loses no reading and frees no window."""

    def __init__(self) -> None:
        self.readings = 0  # the turns that it has had
        self._means = LocalMeans()
        self._foreign: dict[int, float] = {}  # by sensing level, over the noise
        self._busy_heard: dict[int, int] = {}  # by tone, the last round

    @property
    def hears_others(self) -> bool:
        return any(self._foreign.values())

    def begin(self, view: ComponentView, *, senses: bool) -> Waiting[None]:
        """Sound for this epoch's links. Gains that stand still need no sounding."""
        config, sync = view.config, view.sync
        own = [(config.id, config.rank)] if view.receivers else []
        ranks = dict((yield from sync.total("senders", own, union)))
        senders = senders_of(view) if config.gains_drift else []
        slots = [sensing.MINI_SLOTS + 2 * ranks[sender] for sender in senders]
        repeats = [slot + 1 for slot in slots[: REPEATED * config.noisy_readings]]
        levels = range(sensing.LEVELS * senses)
        heard = slots + repeats + [sensing.other_branch(view.component, k) for k in levels]
        sent = [slot for slot in slots + repeats if (slot - sensing.MINI_SLOTS) // 2 == config.rank]
        sent += [sensing.branch(view.component, level) for level in levels]
        sync.turn.transmit(_transmissions(view, sent, heard))
        yield from sync.barrier("sounding")

        incoming = [link.sender for link in view.links if link.receiver == config.id]
        self._own = [senders.index(sender) for sender in incoming if senders]
        self._shape = len(view.band_classes), len(heard) * bool(incoming)
        self._sounded, self._sensed = len(slots), len(slots + repeats)
        self._twins = [(k, len(slots) + k) for k in range(len(repeats))]
        self._means.follow([(b, slot) for b in view.band_classes for slot in heard if incoming])
        self._view = view
        if not senses:
            self._foreign = {}

    def forget(self) -> None:
        """A node has been moved at a stroke, which must not be learned as drift."""
        self._means.clear()

    def listen(self, turn: Turn) -> None:
        self.readings += 1
        powers: dict[Hashable, float] = {
            (band, slot): (signal_w + same_w + others_w) / noise_w
            for _, band, slot, signal_w, same_w, others_w, noise_w in turn.readings
        }
        self._means.add(powers)
        self._busy_heard.update((number, turn.round) for _, number in turn.pilots)

    def bounds(self, ahead: float) -> tuple[Shorts, dict[int, float]]:
        """`Bounds.snrs`, and other components' interference by level, for so many turns ahead."""
        if not self._shape[1]:
            return np.zeros(0, np.uint16), {}
        means, deviations = (values.reshape(self._shape) for values in self._means.estimate(ahead))
        # A log-normal error raises the mean, which fading does not.
        means = means * math.exp(-self._means.error_variance(self._twins) / 2)
        most = means * np.exp(INTERFERENCE_MARGIN * deviations)
        least = means * np.exp(-SIGNAL_MARGIN * deviations)
        for level, loudest in enumerate(most[:, self._sensed :].max(axis=0).tolist()):
            if not loudest <= self._foreign.get(level, 0.0) <= FOREIGN_SLACK * loudest:
                self._foreign[level] = FOREIGN_HEADROOM * loudest
        snrs = np.hstack([most[:, : self._sounded], least[:, self._own]])
        return packed_snrs(snrs.ravel()), {k: inr for k, inr in self._foreign.items() if inr}

    def objections(self) -> tuple[int, ...]:
        """The levels at which the other branch sends a busy tone."""
        component, since = self._view.component, self._view.sync.turn.round - BUSY_ROUNDS
        tones = (_busy_tone(sensing.other_branch(component, k)) for k in range(sensing.LEVELS))
        return tuple(k for k, busy in enumerate(tones) if self._busy_heard.get(busy, since) > since)

    def object_at(self, levels: Iterable[int]) -> None:
        view = self._view
        tones = [_busy_tone(sensing.branch(view.component, level)) for level in levels]
        view.sync.turn.send_pilots(Pilot(view.config.max_power_w, 0, number) for number in tones)


def senders_of(view: ComponentView) -> list[str]:
    return list(dict.fromkeys(link.sender for link in view.links))


def _transmissions(
    view: ComponentView, sent: Sequence[int], heard: Sequence[int]
) -> list[Transmission]:
    """Full power in the mini-slots `sent`, and none in `heard` toward those that it addresses."""
    addressed_by = {link.receiver: link.sender for link in view.links}
    listeners = [to for to in view.receivers if addressed_by[to] == view.config.id]
    powers = {(to, slot): 0.0 for to in listeners for slot in heard}
    powers |= {(to, slot): view.config.max_power_w for to in view.receivers[:1] for slot in sent}
    return [
        Transmission(to, power_w, band, slot)
        for (to, slot), power_w in powers.items()
        for band in view.band_classes
    ]


def _busy_tone(branch: int) -> int:
    return tone(Tone.OBJECTS, branch)
