"""The baselines without prices, in which a link is at full power or off."""

from typing import Any

import numpy as np

from node.protocol import Turn
from node.protocols.sum_rate.messages import Floats
from node.protocols.sum_rate.pairs import PairsProtocol


class FullPower(PairsProtocol):
    """Every sender splits its limit equally among its links."""

    def decide(self, turn: Turn) -> bool:
        return True


class Greedy(PairsProtocol):
    """From the strongest down, each link comes on if that raises the weighted sum rate.

    A link's figures are its weight, its signal over the margin, its interference, and whether
    it has decided.
    """

    uses_board = True

    def begin(self) -> None:
        self.power = np.zeros_like(self.power)
        self._decided = 0  # how many of its own links, from the strongest
        self._ranking: list[int] = []

    def decide(self, turn: Turn) -> bool:
        board, ranking = self.board, self.board.ranking()
        if ranking != self._ranking:  # a link has come to light, which may go before its own
            self.begin()
            self._ranking = ranking
            self.set_power(turn, self.power)
        own = [number for number in ranking if number in self.numbers]
        if self.final or not own or not self.is_quiet(turn):
            return self.final
        number = own[self._decided]
        stronger = [board[other] for other in ranking[: ranking.index(number)]]
        if not all(entry.figures[3] > 0.5 for entry in stronger):
            return False
        on = [entry for entry in stronger if entry.figures[1] > 1e-90]
        last_change = max([self.changed, *(entry.changed for entry in stronger)])
        if any(entry.measured <= last_change for entry in on):
            return False
        link = self.numbers.index(number)
        heard = self.feedback[self.receivers[link]]
        if heard.round <= last_change:
            return False

        weight, signal, before = np.reshape([e.figures[:3] for e in on], (-1, 3)).T
        after = before + self.full_w * np.array([self.gain_at.get(e.receiver, 0.0) for e in on])
        loss = np.sum(weight * (np.log1p(signal / before) - np.log1p(signal / after)))
        own_signal = self.full_w * self.config.gain_to(self.receivers[link]) / self.margin
        gain = self.weight[link] * np.log1p(own_signal / heard.interference_w[0])
        power = self.power.copy()
        power[link] = self.full_w * (gain > loss)
        self._decided += 1
        self.set_power(turn, power, final=self._decided == len(own))
        return self.final

    def figures(self, link: int) -> Floats:
        heard = self.feedback[self.receivers[link]]
        own = [number for number in self._ranking if number in self.numbers]
        decided = self.numbers[link] in own[: self._decided]
        signal_w = self.power[link, 0] * self.config.gain_to(self.receivers[link]) / self.margin
        return np.array([self.weight[link], signal_w, heard.interference_w[0], decided])

    def report(self) -> dict[str, Any]:
        return {**super().report(), "price_path": "none"}
