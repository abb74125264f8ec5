"""Each link's gain and interference from what its receiver measures, for the baselines."""

from math import exp, sqrt
from typing import Annotated, NamedTuple

from node.config import NodeConfig
from node.protocol import Turn
from node.protocols.gradient.filters import WINDOW, filter_for
from node.protocols.gradient.link_gains import LinkGains
from node.toolkit.newest import NewestValues
from node.toolkit.pacing import is_free

DEVIATIONS = 3.0  # of a link's error, which it keeps as its margin
MOST_MARGIN = 1.5  # in log SINR


class LinkReading(NamedTuple):
    """Where readings err or gains drift: from a link's receiver to its sender, in every turn."""

    round: Annotated[int, "when it was sent"]
    received_w: Annotated[float, "what arrived from the link's sender in all, as measured"]
    outside_w: Annotated[float, "the noise and other nodes' interference, filtered"]
    error: Annotated[float, "the standard error of `outside_w`, as a share of it"]


class LinkMeter:
    """Call `step` at the start of every turn, and `record` once the powers are set."""

    def __init__(self, config: NodeConfig) -> None:
        self.margins: dict[str, float] = {}
        """By receiver, the factor to allow on its interference for what is not known."""
        self._gains = LinkGains(config)
        self._interference = filter_for(config)
        self._heard: NewestValues[LinkReading] = NewestValues()

    def step(self, turn: Turn, config: NodeConfig) -> None:
        now, gains = turn.round, self._gains.filter
        for sender, _, _, signal_w, own_w, others_w, noise_w in turn.readings:
            outside_w = self._interference.add(sender, others_w + noise_w, now)
            if sender in config.neighbours and is_free(turn, config, sender):
                error = self._interference.error
                turn.send(sender, LinkReading(now, signal_w + own_w, outside_w, error))
        for to, reading in self._heard.read(turn, LinkReading):
            self._gains.learn(config, to, 0, reading.received_w, reading.round, now)
            error = reading.error
            if config.gains_drift:
                # The interference's own error would count what the margins do to it, and grow.
                error = sqrt(2) * gains.error
                if gains.is_exact:  # then that is one round's change, and the news is late
                    error *= 1 + 2 * (now - reading.round)
            self.margins[to] = exp(min(DEVIATIONS * error, MOST_MARGIN))

    def record(self, now: int, sent_w: float) -> None:
        self._gains.record(now, (sent_w,))

    def gain(self, config: NodeConfig, to: str) -> float:
        """A moving link that has not been measured is taken to be at the edge of range."""
        edge = config.sinr_target * config.noise_w / config.max_power_w
        return self._gains.gain(config, to) or edge * config.gains_drift

    def outside_w(self, to: str) -> float | None:
        """The noise and other nodes' interference at a receiver, with the margin."""
        return self._heard[to].outside_w * self.margins[to] if to in self._heard else None

    def is_steady(self, now: int) -> bool:
        """Whether this receiver's estimates have stood for long enough to be trusted."""
        return now > self._interference.changed_at + WINDOW


def meter_for(config: NodeConfig) -> LinkMeter | None:
    """None where readings are exact and the gains are as told."""
    return LinkMeter(config) if config.gains_drift or config.noisy_readings else None
