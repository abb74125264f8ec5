"""What a node makes of its readings: its reports as a receiver, and its links as a sender."""

from math import sqrt

from node.config import NodeConfig
from node.protocol import Turn
from node.protocols.gradient.filters import filter_for
from node.protocols.gradient.interference import PriceCarrier
from node.protocols.gradient.link_gains import LinkGains
from node.protocols.gradient.links import OutLink, Transmitter
from node.protocols.gradient.peers import Peers

LinkReports = dict[str, dict[int, tuple[float, ...]]]
"""By sender, the `heard` field of the next update to it."""

Term = tuple[str, int, float, float, tuple[float, ...]]
"""A link's sender, band, outside interference and term of the price, and the rest of its report."""

WARM_UP_ROUNDS = 24  # in which the flood of powers is too incomplete to compare readings with

# A link's margin, in standard deviations of its capacity's error and of its recent shortfalls.
ESTIMATE_DEVIATIONS = 3.0
SHORTFALL_DEVIATIONS = 3.0
SHORTFALL_SMOOTHING = 0.01
# In slopes. One shortfall counts as at most twice the usual one, so the start teaches little.
LEAST_SHORTFALL, MOST_SHORTFALL = 0.003, 0.15


class ExactMeasurement:
    """Readings are exact, and the gains are as told."""

    def measure(
        self, turn: Turn, config: NodeConfig, peers: Peers, carrier: PriceCarrier
    ) -> tuple[list[float], LinkReports]:
        """This receiver's price on each band, and the report to each sender on its link."""
        prices = [0.0] * config.bands
        terms = self._terms(turn, peers, carrier)
        for _, band, _, term, _ in terms:
            prices[band] += term
        heard: LinkReports = {}
        for sender, band, outside_w, term, rest in terms:
            heard.setdefault(sender, {})[band] = (outside_w, prices[band] - term, term, *rest)
        return prices, heard

    def take_reports(self, now: int, config: NodeConfig, peers: Peers, radio: Transmitter) -> None:
        for name, update in peers.fresh.items():
            if link := radio.links.get(name):
                for sublink in link.sublinks:
                    if report := update.heard.get(sublink.band):
                        sublink.outside_w, sublink.local_price, _ = report

    def finish_turn(self, now: int, sent_w: list[float], radio: Transmitter) -> None:
        """Note the new powers."""

    def worth(self, link: OutLink) -> dict[int, float]:
        """The `worth` field of the update to a link's receiver."""
        return {sublink.band: sublink.sinr_value for sublink in link.sublinks}

    def _terms(self, turn: Turn, peers: Peers, carrier: PriceCarrier) -> list[Term]:
        terms: list[Term] = []
        for sender, band, _, _, own_w, others_w, noise_w in turn.readings:
            peer = peers.by_id.get(sender)
            sinr_value = peer.update.worth.get(band) if peer and peer.update else None
            if sinr_value is not None:
                term = sinr_value / (own_w + others_w + noise_w)
                terms.append((sender, band, others_w + noise_w, term, ()))
        return terms


class FilteredMeasurement(ExactMeasurement):
    """Readings err or gains drift. Senders estimate their gains, and receivers the interference.

    Only a sender has an estimate of what its own other links add to the interference. So it scales
    a link's `worth` by the share that is not its own doing, and the receiver divides by that part.
    """

    def __init__(self, config: NodeConfig) -> None:
        self._gains = LinkGains(config)
        self._interference = filter_for(config)
        self._drifts = config.gains_drift
        self._ratios: dict[tuple[str, int], float] = {}  # of the interference to that expected
        self._warm_at = self._sampled_at = 0
        self._error = 0.0  # of a link's log SINR

    def take_reports(self, now: int, config: NodeConfig, peers: Peers, radio: Transmitter) -> None:
        gains, drifts = self._gains, self._drifts
        for name, update in peers.fresh.items():
            if link := radio.links.get(name):
                for sublink in link.sublinks:
                    if report := update.heard.get(band := sublink.band):
                        sublink.outside_w, sublink.local_price, _, received_w = report
                        if drifts and now >= sublink.measured_at + gains.filter.stride:
                            sublink.measured_at, sent = now, update.round
                            sublink.gain = gains.learn(config, name, band, received_w, sent, now)

    def finish_turn(self, now: int, sent_w: list[float], radio: Transmitter) -> None:
        self._gains.record(now, sent_w)
        deviations, drifts = ESTIMATE_DEVIATIONS * self._error, self._drifts
        for sublink in radio.sublinks:
            if share := sublink.outside_w:
                share /= sublink.interference_w(sent_w[sublink.band])
            sublink.outside_share = share
            # The sender's own interference comes by the same gain as the signal, so it cannot err.
            margin, usual = deviations * share, sublink.usual_shortfall
            if drifts:
                shortfall = min(abs(sublink.shortfall), 2 * usual + LEAST_SHORTFALL, MOST_SHORTFALL)
                usual = sqrt(usual**2 + SHORTFALL_SMOOTHING * (shortfall**2 - usual**2))
                sublink.usual_shortfall = usual
            sublink.margin = sqrt(margin**2 + (SHORTFALL_DEVIATIONS * usual) ** 2)

    def worth(self, link: OutLink) -> dict[int, float]:
        return {s.band: s.sinr_value * s.outside_share for s in link.sublinks}

    def _terms(self, turn: Turn, peers: Peers, carrier: PriceCarrier) -> list[Term]:
        now, is_known = turn.round, carrier.knows_interference
        self._warm_at = self._warm_at or now + WARM_UP_ROUNDS
        is_raw = now < self._warm_at or (self._drifts and self._gains.filter.is_exact)
        if self._drifts:  # the interference is taken to be as hard to estimate as the gain
            self._error = sqrt(2) * self._gains.filter.error
        else:
            self._error = 0.0 if is_known else self._interference.error
        if is_due := now >= self._sampled_at + self._interference.stride:
            self._sampled_at = now
        terms: list[Term] = []
        for sender, band, _, signal_w, own_w, others_w, noise_w in turn.readings:
            peer = peers.by_id.get(sender)
            worth = peer.update.worth.get(band) if peer and peer.update else None
            if worth is None:
                continue
            outside_w = others_w + noise_w
            if not is_raw:
                flooded_w = carrier.expected_w(sender, band)
                expected_w, key = (flooded_w or 0.0) + noise_w, (sender, band)
                if not is_known and (is_due or key not in self._ratios):
                    ratio, prior = outside_w / expected_w, float(flooded_w is not None)
                    self._ratios[key] = self._interference.add(key, ratio, now, prior)
                outside_w = expected_w if is_known else expected_w * self._ratios[key]
            terms.append((sender, band, outside_w, worth / outside_w, (signal_w + own_w,)))
        return terms
