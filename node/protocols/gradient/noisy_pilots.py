"""Price sums by pilots that meet noise, fading and a limit on their power."""

from math import ceil, log2

from node.config import NodeConfig
from node.protocol import Turn
from node.protocols.gradient.filters import filter_for
from node.protocols.gradient.interference import FloodedPrices, PriceCarrier
from node.protocols.gradient.links import Transmitter
from node.protocols.gradient.peers import Peers
from node.radio import Pilot

SCALES = 256  # tones for each component; on the k-th, a watt stands for a price of 4^(k - 128)
SILENT_ROUNDS = 64  # after which a sum that is no longer heard counts as 0


class PilotSums:
    """Prices span many decades, so each goes on the tone whose scale makes it nearly full power.

    These tones are negative, which leaves the others for sounding.
    """

    def __init__(self, config: NodeConfig) -> None:
        self.hears_other_components = False
        self._filter = filter_for(config)
        self._limit_w = config.max_power_w
        self._noise_w = config.noise_w / config.bands if config.radio_control else 0.0
        self._sums = [0.0] * config.bands
        self._heard_at = [0] * config.bands
        self._other_at = -SILENT_ROUNDS

    def pilots(self, prices: list[float], component: int) -> list[Pilot]:
        pilots = []
        for band, price in enumerate(prices):
            if price:
                scale = min(max(ceil(log2(price / self._limit_w) / 2), -127), 127)
                tone = ~(component * SCALES + scale + SCALES // 2)
                pilots.append(Pilot(price / 4.0**scale, band, tone))
        return pilots

    def listen(self, turn: Turn, component: int | None, *, only_others: bool) -> list[float]:
        """By band, the filtered sum of gain times price."""
        now, sums = turn.round, [0.0] * len(self._sums)
        for (band, tone), power_w in turn.pilots.items():
            if tone < 0:
                theirs, scale = divmod(~tone, SCALES)
                if is_other := component not in (None, theirs):
                    self._other_at = now
                if is_other or not only_others:
                    power_w = max(power_w - self._noise_w, self._noise_w)
                    sums[band] += power_w * 4.0 ** (scale - SCALES // 2)
        for band, total in enumerate(sums):
            if total:
                self._sums[band], self._heard_at[band] = self._filter.add(band, total, now), now
            elif now > self._heard_at[band] + SILENT_ROUNDS:
                self._sums[band] = 0.0
        self.hears_other_components = now < self._other_at + SILENT_ROUNDS
        return self._sums


class NoisyPilotPrices(PriceCarrier):
    """`prices: pilot`, where a sum is too rough for a link's own term to be subtracted from it.

    At the optimum that term is SINR (π + μ), so π follows from the sum by a division.
    """

    by_pilot = True

    def __init__(self, config: NodeConfig) -> None:
        self._sums = PilotSums(config)

    def exchange(
        self, turn: Turn, peers: Peers, own: list[float], radio: Transmitter, component: int | None
    ) -> None:
        turn.send_pilots(self._sums.pilots(own, component or 0))
        sums = self._sums.listen(turn, component, only_others=False)
        self.hears_other_components = self._sums.hears_other_components
        sent_w = radio.sent_w()
        for sublink in radio.sublinks:
            if sublink.outside_w:
                sinr = sublink.gain * sublink.power_w / sublink.interference_w(sent_w[sublink.band])
                price_sum = (sums[sublink.band] - sinr * radio.multiplier) / (1.0 + sinr)
                sublink.price_sum = max(price_sum, sublink.gain * sublink.local_price)


class NoisyBridgePrices(FloodedPrices):
    """Flooded prices, with these pilots between connected components."""

    def __init__(self, config: NodeConfig, label: str | None = None, columns: int = 0) -> None:
        super().__init__(config, label, columns)
        self._sums = PilotSums(config)

    def _bridge(
        self, turn: Turn, own: list[float], component: int | None
    ) -> tuple[list[Pilot], list[float]]:
        if not self._lacks_a_price or component is None:
            self.hears_other_components = False
            return [], [0.0] * len(own)
        price_sums = self._sums.listen(turn, component, only_others=True)
        self.hears_other_components = self._sums.hears_other_components
        return self._sums.pilots(own, component), price_sums
