"""A sender's gains to its receivers: what each says it received, over what was sent."""

from collections import deque
from collections.abc import Sequence

from node.config import NodeConfig
from node.protocols.gradient.filters import AdaptiveFilter

MEMORY = 1024  # rounds for which the sent powers are kept, to match them with a late report


class LinkGains:
    """Shadowing and movement change all bands alike, so a link has one factor on its told gains.

    On a still channel the told gains are exact, and are used as they are.
    """

    def __init__(self, config: NodeConfig) -> None:
        self.filter = AdaptiveFilter(config.noisy_readings)
        self._factors: dict[tuple[str, bool], float] = {}  # by receiver, and whether it was told
        self._sent_w: deque[Sequence[float]] = deque(maxlen=MEMORY)  # by round, then band
        self._newest = 0

    def record(self, now: int, sent_w: Sequence[float]) -> None:
        """Note the total power on each band from this round on."""
        if now > self._newest + 1 and self._sent_w:  # its powers stayed on the air while it slept
            self._sent_w.extend([self._sent_w[-1]] * (now - self._newest - 1))
        self._sent_w.append(tuple(sent_w))  # which the garbage collector soon stops visiting
        self._newest = now

    def learn(
        self, config: NodeConfig, to: str, band: int, received_w: float, sent: int, now: int
    ) -> float:
        """Take what a receiver's message of round `sent` says it heard of this node's total power.

        Returns the link's gain on that band, or 0 while it is unknown.
        """
        if config.gains_drift and received_w and self._sent_w:
            back = min(max(self._newest - sent + 1, 0), len(self._sent_w) - 1)
            if sent_w := self._sent_w[-1 - back][band]:
                told = config.gain_to(to, band)
                key, factor = (to, told > 0), received_w / sent_w / (told or 1.0)
                factor = self._factors[key] = self.filter.add(key, factor, now, float(told > 0))
                return factor * (told or 1.0)
        return self.gain(config, to, band)

    def gain(self, config: NodeConfig, to: str, band: int = 0) -> float:
        if told := config.gain_to(to, band):
            return told * self._factors.get((to, True), 1.0)
        return self._factors.get((to, False), 0.0)
