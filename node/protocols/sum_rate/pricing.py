"""The methods that exchange interference prices: WMMSE, FPLinQ, and several starts at once.

A link's price is what a watt of interference at its receiver costs the objective:
weight × SINR / (signal + interference), with the signal divided by the margin. A sender's cost is
the sum of the prices, each times its own gain to that receiver.
"""

from typing import Any

import numpy as np

from node.config import NodeConfig
from node.protocol import Turn
from node.protocols.sum_rate.messages import Floats, Measured
from node.protocols.sum_rate.pairs import PairsProtocol
from node.protocols.sum_rate.tones import PowerTone
from node.protocols.sum_rate.updates import NEARLY_OFF, on_or_off, price_of, scaled_within
from node.radio import Pilot

REMEMBERED_ROUNDS = 1000
TIE = 1e-7  # relative; far above the error of a bulletin, so that all choose the same start


class Wmmse(PairsProtocol):
    """Shi, Razaviyayn, Luo and He's WMMSE with one antenna, from full power."""

    usual_steps = 100

    def __init__(self, config: NodeConfig) -> None:
        super().__init__(config)
        self.relayed = config.options["price_path"] == "relayed"
        self.uses_board |= self.relayed

    def begin(self) -> None:
        self.steps = 0
        self._prices_heard: dict[int, Floats] = {}  # by the round in which they went on the air

    def decide(self, turn: Turn) -> bool:
        if not self.final and not self.relayed:
            tones = (PowerTone.PRICE.at(slot) for slot in range(self.mini_slots))
            heard = np.array([turn.pilots.get((0, tone), 0.0) for tone in tones])
            self._prices_heard[turn.round - 1] = heard / self.config.options["price_scale"]
            self._prices_heard.pop(turn.round - REMEMBERED_ROUNDS, None)
        ready = not self.final and (self.steps or self.is_quiet(turn))
        if ready and (cost := self._relayed_cost() if self.relayed else self._heard_cost()):
            self.steps += 1
            power = self._updated(np.array(cost))
            final = self.steps == (self.config.options["power_steps"] or self.usual_steps)
            self.set_power(turn, self.finished(power) if final else power, final=final)
        return self.final

    def finished(self, power: Floats) -> Floats:
        """The updates bring a link ever nearer to 0, and the last one switches it off."""
        heard = [self.feedback[receiver] for receiver in self.receivers]
        sinr = np.array([each.signal_w / each.interference_w for each in heard])
        return np.where((sinr < NEARLY_OFF) & (power < NEARLY_OFF * self.full_w), 0.0, power)

    def exponents(self) -> Floats:
        """For each mini-slot: 2 for WMMSE's update, or 1 for the fixed point of `scaled_within`."""
        return np.full(self.mini_slots, 2.0)

    def figures(self, link: int) -> Floats | None:
        return self._price(link) if self.relayed else None

    def price_pilots(self, measured: dict[str, Measured]) -> list[Pilot]:
        if self.relayed or not measured:
            return []
        prices = [
            _price(heard, self.weights_heard[sender].weight, self.margin)
            for sender, heard in measured.items()
        ]
        powers = np.sum(prices, axis=0) * self.config.options["price_scale"]
        return [Pilot(p, 0, PowerTone.PRICE.at(slot)) for slot, p in enumerate(powers.tolist())]

    def report(self) -> dict[str, Any]:
        return {**super().report(), "price_path": self.config.options["price_path"]}

    def _price(self, link: int) -> Floats:
        return _price(self.feedback[self.receivers[link]], self.weight[link], self.margin)

    def _own_costs(self) -> list[Floats]:
        """What each of its own links adds to this sender's cost."""
        return [self.config.gain_to(to) * self._price(k) for k, to in enumerate(self.receivers)]

    def _heard_cost(self) -> list[Floats] | None:
        """For each link, the cost to all others, if there is news since the last update.

        Its own price is taken out of the sum that was on the air when it was fed back.
        """
        rounds = [self.feedback[receiver].round for receiver in self.receivers]
        if any(sent <= self.changed or sent not in self._prices_heard for sent in rounds):
            return None
        return [
            np.maximum(self._prices_heard[sent] - own, 0.0)
            for sent, own in zip(rounds, self._own_costs(), strict=True)
        ]

    def _relayed_cost(self) -> list[Floats] | None:
        """The same, once every link that this sender disturbs has measured its last update."""
        if any(self.feedback[receiver].round <= self.changed for receiver in self.receivers):
            return None
        others = np.zeros(self.mini_slots)
        for number, entry in self.board.items():
            if number not in self.numbers and (gain := self.gain_at.get(entry.receiver)):
                if entry.measured <= self.changed:
                    return None
                others += gain * entry.figures[: self.mini_slots]
        own = self._own_costs()
        return [others + sum(own[:link] + own[link + 1 :]) for link in range(len(own))]

    def _updated(self, cost: Floats) -> Floats:
        power, exponent, limit_w = self.power, self.exponents(), self.config.max_power_w
        gain = np.array([[self.config.gain_to(to) / self.margin] for to in self.receivers])
        interference = np.array([self.feedback[to].interference_w for to in self.receivers])
        price = np.array([self._price(link) for link in range(len(power))])
        a = self.weight[:, None] * gain / (interference + (exponent == 1) * gain * power)
        b = cost + (exponent == 2) * gain * price
        return scaled_within(power, a, b, exponent, limit_w)


class Fplinq(Wmmse):
    """Shen and Yu's FPLinQ: the same update without the margin, and then each link on or off."""

    def __init__(self, config: NodeConfig) -> None:
        super().__init__(config)
        self.margin = 1.0

    def finished(self, power: Floats) -> Floats:
        return on_or_off(power, self.config.max_power_w)


class MultiStart(Wmmse):
    """A start in each mini-slot, of which all take the one with the highest sum.

    The first is plain WMMSE. The others take the faster update: from full power, from each of
    the strongest links with the rest nearly off, and in any slots left from a random half.
    """

    uses_board = True
    usual_steps = 50

    def __init__(self, config: NodeConfig) -> None:
        super().__init__(config)
        self.mini_slots = config.options["starts"]

    def begin(self) -> None:
        super().begin()
        self._halves = self.random.random(self.power.shape) < 0.5
        self._ranking: list[int] = []

    def exponents(self) -> Floats:
        return np.append(2.0, np.ones(self.mini_slots - 1))

    def decide(self, turn: Turn) -> bool:
        if not self.steps and (ranking := self.board.ranking()) != self._ranking:
            self._ranking = ranking
            on = self._halves.copy()
            on[:, :2] = True
            for slot, number in zip(range(2, self.mini_slots), ranking, strict=False):
                on[:, slot] = np.equal(self.numbers, number)
            self.set_power(turn, np.where(on, 1.0, NEARLY_OFF) * self.full_w)
        if not super().decide(turn):
            return False
        entries = self.board.values()
        last_change = max([self.changed, *(entry.changed for entry in entries)])
        if not entries or not all(e.final and e.measured > last_change for e in entries):
            return False
        totals = np.sum([entry.figures[-self.mini_slots :] for entry in entries], axis=0)
        self.chosen = int(np.argmax(totals >= totals.max() * (1 - TIE)))
        return self.is_quiet(turn)

    def figures(self, link: int) -> Floats | None:
        """Its strength is all that counts at first, and its rates only at the end."""
        prices = super().figures(link)
        if self.final:
            return self.rates(link) if prices is None else np.append(prices, self.rates(link))
        return np.empty(0) if prices is None and not self.steps else prices


def _price(heard: Measured, weight: float, margin: float) -> Floats:
    return price_of(weight, heard.signal_w / margin, heard.interference_w)
