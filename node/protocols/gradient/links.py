"""A node's outgoing links: the price and power of each on each band, and its split over bands.

A link's price on a band is a state that tends to 1/(C - F)², the marginal cost of traffic.
Overload only raises it, so the start need not be feasible. The symbols are those of
docs/protocols/gradient.md.
"""

from collections.abc import Sequence
from math import exp, log, sqrt

from node.config import NodeConfig
from node.protocols.gradient.messages import PowerLevel
from node.protocols.gradient.simplex import projected_step
from node.radio import Transmission

# A link's `slope` is dC / d ln SINR. Its price error is its overload, roughly in units of that.
# Spare capacity answers a price at once, but traffic answers late and in proportion to itself. So
# a link with little to spare takes the first of each pair of gains, and a busy one is damped too.
PRICE_GAINS = (0.05, 0.2)
TRAFFIC_DAMPING = 0.25
PRICE_STEP = 0.18  # the most that a log price moves in a round
# Near the greatest load all prices must rise together, against very little resistance. A drift
# builds up from steps in one direction, and is braked once the smoothed step opposes it.
PRICE_DRIFT_GROWTH, PRICE_DRIFT_LEAK, PRICE_DRIFT_BRAKE = 0.002, 0.003, 0.8
MOST_PRICE_DRIFT = 0.04
STEP_SMOOTHING = 0.2
# Derivative action: y and the marginal cost anticipate the price's next move, which damps it.
VALUE_LEADS = (0.6, 1.3)
MARGINAL_LEAD = 0.55
MOST_LEAD = 1.0
FAST_FALL = 0.02  # hastens the fall of a price that is over four times too high
CURVATURE_FLOOR = 2.2  # in slopes: the least spare capacity assumed in computing the curvature
LEAST_SPARE = 1e-4  # of the slope; caps the price
LEAST_SLOPE = 1e-6  # of `scale`; keeps prices within single precision
POWER_GAIN = 0.3
POWER_STEP = 1.0
# Moving many powers together changes the cost so little that plain steps take thousands of rounds.
# The root's common step raises a whole band's; momentum raises or lowers a region's.
LEVEL_MOMENTUM = 0.98
LEVEL_SMOOTHING = 0.1
DRIFT_BRAKE = 0.97  # on a drift that the last step opposed
MOST_DRIFT = 0.02
BAND_GAIN = 0.5
IDLE_TRAFFIC = 1e-3  # of `scale`; added to each link's traffic, or `queue` would starve idle links
MOST_MARGIN = 30.0  # times u: a margin that the traffic leaves no room for gives way to the price
NEW_LINK_SINR = 10.0  # despread; what a link that comes into range starts by aiming at
LEAST_POWER = 1e-30  # of the limit; keeps logarithms finite


class Sublink:
    """One link on one band."""

    def __init__(self, band: int, gain: float, power_w: float, scale: float) -> None:
        self.band = band
        self.gain = gain
        self.power_w = power_w
        self.price = self.marginal = scale**-2
        self.curvature = scale**-3
        self.sinr_value = 1 / scale  # y: the marginal value of log SINR
        self.outside_w = 0.0  # noise and other nodes' interference at the receiver; 0 if unknown
        self.local_price = 0.0  # the receiver's interference price without this link's term
        self.price_sum: float | None = None  # π: what a watt here costs all other links
        self._usual_step = self._drift = 0.0  # of the log price
        self.measured_at = 0  # the round of the last sample of a gain that drifts
        self.outside_share = 0.0  # of the interference, where it is estimated; 0 if unknown
        # In slopes, and 0 on a channel that is known exactly:
        self.margin = 0.0  # the spare capacity to keep, even where the price stands for less
        self.shortfall = self.usual_shortfall = 0.0  # of the spare capacity: now, and as an RMS

    def interference_w(self, sent_w: float) -> float:
        """With the noise, when the sender's links on this band have `sent_w` in all."""
        return self.outside_w + self.gain * (sent_w - self.power_w)

    def with_drift(self, step: float, step_scale: float) -> float:
        """A step of the log price, plus the drift that this and earlier ones have built up."""
        self._usual_step += STEP_SMOOTHING * (step - self._usual_step)
        opposed = self._drift * self._usual_step < 0.0
        kept = self._drift * (PRICE_DRIFT_BRAKE if opposed else 1.0 - PRICE_DRIFT_LEAK)
        self._drift = clipped(kept + PRICE_DRIFT_GROWTH * step_scale * step, MOST_PRICE_DRIFT)
        return step + self._drift


class OutLink:
    """The link to one neighbour on all its bands, which routing sees as one next hop."""

    def __init__(self, to: str, sublinks: list[Sublink]) -> None:
        self.to = to
        self.sublinks = sublinks
        self.shares = dict.fromkeys(range(len(sublinks)), 1 / len(sublinks))
        self.traffic = 0.0
        self.marginal = sublinks[0].marginal
        self.curvature = sublinks[0].curvature

    def split(self, step_scale: float) -> float:
        """Move traffic toward the cheaper bands. Returns an estimate of the saving still left."""
        sublinks, shares = self.sublinks, self.shares
        least = min(sublink.marginal for sublink in sublinks)
        if self.traffic > 0.0:
            gain = step_scale * BAND_GAIN / self.traffic
            options = [
                (k, shares.get(k, 0.0), sublink.marginal, gain / sublink.curvature)
                for k, sublink in enumerate(sublinks)
            ]
            self.shares = shares = projected_step(options)
        else:
            best = [k for k, sublink in enumerate(sublinks) if sublink.marginal == least]
            self.shares = shares = dict.fromkeys(best, 1 / len(best))
        self.marginal = sum(share * sublinks[k].marginal for k, share in shares.items())
        self.curvature = sum(share**2 * sublinks[k].curvature for k, share in shares.items())
        return self.traffic * (self.marginal - least)


class Transmitter:
    """All of a node's outgoing links, under its one power limit."""

    def __init__(self, config: NodeConfig) -> None:
        self.scale = config.bandwidth_mhz / config.bands / log(2)  # b: Mbit/s per unit of log SINR
        self.links: dict[str, OutLink] = {}
        self.sublinks: list[Sublink] = []
        self.cost = 0.0  # of its links, estimated from their prices
        self.idle_cost = 0.0  # of the `IDLE_TRAFFIC` added under `queue`
        self.residual = 0.0  # an estimate of what they could still save
        self.price_capped = False  # a link is overloaded at the highest price
        self._drifts = [0.0] * config.bands  # by band, the smoothed change in log power per round
        self.multiplier = 0.0  # μ: the Lagrange multiplier of the power limit
        self._limit_w = config.max_power_w
        self._noise_w = config.noise_w / config.bands
        self._bands = config.bands
        self._processing_gain = config.processing_gain
        self._shannon = config.options["capacity"] == "shannon"
        self._queue = config.options["cost"] == "queue"

    def connect(self, config: NodeConfig, bands_to: dict[str, tuple[int, ...]]) -> None:
        """Use exactly these links and bands. Those that stay keep their state."""
        if config.gains_drift and any(s.outside_w and s.gain for s in self.sublinks):
            start_w = self._edge_power_w()
        elif self.sublinks:
            start_w = min(sublink.power_w for sublink in self.sublinks)
        else:
            start_w = self._limit_w / max(len(config.out_neighbours), 1)
        links = {}
        for to, bands in bands_to.items():
            link = self.links.get(to)
            if link is None or bands != tuple(sublink.band for sublink in link.sublinks):
                power_w = start_w / len(bands)
                link = OutLink(to, [Sublink(band, 0.0, power_w, self.scale) for band in bands])
            for sublink in link.sublinks:
                if not (config.gains_drift and sublink.gain):
                    sublink.gain = config.gain_to(to, sublink.band)
            links[to] = link
        self.links = links
        self.sublinks = [sublink for link in links.values() for sublink in link.sublinks]
        self._keep_limit()

    def _edge_power_w(self) -> float:
        """What gives a link that has come into range a capacity, if it is weaker than any other."""
        weakest_w = max(s.outside_w / s.gain for s in self.sublinks if s.gain)
        needed_w = NEW_LINK_SINR * (sum(self.sent_w()) + weakest_w) / self._processing_gain
        return min(needed_w, self._limit_w / (len(self.links) + 1))

    def update_prices(self, step_scale: float) -> None:
        """Move each price by its link's overload on that band."""
        sent_w = self.sent_w()
        self.cost = self.idle_cost = self.residual = 0.0
        self.price_capped = False
        for link in self.links.values():
            if len(link.sublinks) == 1:
                sublink = link.sublinks[0]
                self._update_price(sublink, link.traffic, sent_w[sublink.band], step_scale)
                link.marginal, link.curvature = sublink.marginal, sublink.curvature
                continue
            for k, sublink in enumerate(link.sublinks):
                traffic = link.traffic * link.shares.get(k, 0.0)
                self._update_price(sublink, traffic, sent_w[sublink.band], step_scale)
            self.residual += link.split(step_scale)

    def _update_price(
        self, sublink: Sublink, traffic: float, sent_w: float, step_scale: float
    ) -> None:
        if not sublink.outside_w:
            return
        scale = slope = self.scale
        interference_w = sublink.outside_w + sublink.gain * (sent_w - sublink.power_w)
        despread = self._processing_gain * sublink.gain * sublink.power_w / interference_w + 1e-300
        if self._shannon:
            slope *= max(despread / (1.0 + despread), LEAST_SLOPE)
            despread += 1.0
        actual_spare = scale * log(despread) - traffic
        spare = 1.0 / sqrt(sublink.price)  # u: the spare capacity that the price stands for
        wanted = spare
        if sublink.margin * slope > spare:
            wanted = min(sublink.margin * slope, MOST_MARGIN * spare)
        sublink.shortfall = (wanted - actual_spare) / slope
        error = (wanted - actual_spare) / (slope + spare / 2)
        # The cost 1/(C - F) linearised at `wanted`, so that it stays finite under overload.
        cost = (2.0 - actual_spare / wanted) / wanted
        residual = (wanted - actual_spare) ** 2 / wanted**3

        loose = spare / (spare + slope / 2)
        gain = PRICE_GAINS[0] + loose * (PRICE_GAINS[1] - PRICE_GAINS[0])
        lead = VALUE_LEADS[0] + loose * (VALUE_LEADS[1] - VALUE_LEADS[0])
        step = gain * error / (1.0 + TRAFFIC_DAMPING * traffic / (slope + spare / 2))
        if actual_spare > 2 * wanted:
            step -= FAST_FALL * log(actual_spare / (2 * wanted))
        spare *= exp(-0.5 * step_scale * sublink.with_drift(clipped(step, PRICE_STEP), step_scale))
        if spare < LEAST_SPARE * slope:
            spare, self.price_capped = LEAST_SPARE * slope, True
        price = sublink.price = 1.0 / (spare * spare)

        sublink.sinr_value = slope * price * exp(clipped(lead * error, MOST_LEAD))
        sublink.marginal = price * exp(clipped(MARGINAL_LEAD * error, MOST_LEAD))
        # The true curvature is 2 price / spare, but a full link responds by raising its power.
        sublink.curvature = 2 * price / max(spare + slope, CURVATURE_FLOOR * slope)
        if self._queue:
            queued = traffic + IDLE_TRAFFIC * scale
            sublink.sinr_value *= queued
            sublink.marginal *= queued + spare
            sublink.curvature *= queued + spare
            self.idle_cost += cost * IDLE_TRAFFIC * scale
            cost *= traffic
            residual *= queued
        self.cost += cost
        self.residual += residual

    def update_powers(self, step_scale: float, common_steps: Sequence[float]) -> None:
        """Move each log power toward P = y / (π + μ), where conditions (10) and (11) hold."""
        ready = [(c, c.sinr_value, c.price_sum) for c in self.sublinks if c.price_sum is not None]
        if not ready:
            return
        limit_w = self._limit_w * len(ready) / len(self.sublinks)
        self.multiplier = multiplier = _power_multiplier([entry[1:] for entry in ready], limit_w)
        drifts, least_w = self._drifts, LEAST_POWER * limit_w
        values, moves = [0.0] * self._bands, [0.0] * self._bands
        for sublink, sinr_value, price_sum in ready:
            error = log(sinr_value / ((price_sum + multiplier) * sublink.power_w))
            self.residual += sinr_value * error * error
            band = sublink.band
            step = clipped(POWER_GAIN * error + LEVEL_MOMENTUM * drifts[band], POWER_STEP)
            sublink.power_w = max(
                sublink.power_w * exp(step_scale * (step + common_steps[band])), least_w
            )
            values[band] += sinr_value
            moves[band] += sinr_value * step
        cut = log(self._keep_limit()) / step_scale
        for band, sinr_value in enumerate(values):
            if sinr_value:
                change = clipped(moves[band] / sinr_value - cut, MOST_DRIFT) - drifts[band]
                drift = drifts[band] + step_scale * LEVEL_SMOOTHING * change
                drifts[band] = drift * DRIFT_BRAKE if drift * change < 0.0 else drift

    def transmissions(self) -> list[Transmission]:
        links = self.links.values()
        return [Transmission(link.to, s.power_w, s.band) for link in links for s in link.sublinks]

    def levels(self, own_prices: list[float], sent_w: list[float]) -> list[PowerLevel]:
        """This node's terms of each band's `PowerLevel`."""
        used = sum(sent_w) / self._limit_w
        return [
            (used if power_w else 0.0, price * self._noise_w, self.multiplier * power_w)
            for power_w, price in zip(sent_w, own_prices, strict=True)
        ]

    def sent_w(self) -> list[float]:
        """By band."""
        sent_w = [0.0] * self._bands
        for sublink in self.sublinks:
            sent_w[sublink.band] += sublink.power_w
        return sent_w

    def _keep_limit(self) -> float:
        """Scale the powers down to the limit. Returns what they were divided by."""
        excess = sum([sublink.power_w for sublink in self.sublinks]) / self._limit_w
        if excess > 1.0:
            for sublink in self.sublinks:
                sublink.power_w /= excess
        return max(excess, 1.0)


def clipped(value: float, bound: float) -> float:
    return bound if value > bound else -bound if value < -bound else value


def _power_multiplier(terms: list[tuple[float, float]], limit_w: float) -> float:
    """The least μ ≥ 0 at which Σ y / (π + μ) is within the limit, given each link's (y, π)."""
    multiplier = max(0.0, *[value / limit_w - price_sum for value, price_sum in terms])
    while True:  # Newton's method on the sum's reciprocal, which is concave: it never overshoots
        wanted_w = slope = 0.0
        for value, price_sum in terms:
            power_w = value / (price_sum + multiplier)
            wanted_w += power_w
            slope += power_w / (price_sum + multiplier)
        if not wanted_w > limit_w * (1 + 1e-9):
            return multiplier
        multiplier += (wanted_w / limit_w - 1.0) * wanted_w / slope
