"""`greedy` where nodes measure: every link keeps asking whether it should be on."""

import numpy as np
from numpy.typing import NDArray

from node.config import NodeConfig
from node.protocol import Turn
from node.protocols.sum_rate.following.figures import Field, Links, Strengths
from node.protocols.sum_rate.following.links import FollowingProtocol, MeasuredLink
from node.protocols.sum_rate.messages import Floats

NEAR_TIE = 0.9  # under noise, a link yields to those of at least this share of its strength
NOTICEABLE = 0.05  # of a link's interference


class FollowingGreedy(FollowingProtocol):
    """A link is on while its rate is more than the stronger links that are on lose by it.

    It goes off to decide again when a stronger link that it disturbs comes on. In place of a
    price, a link sends the inverse of its interference.
    """

    trials = 1
    shares_rates = True

    def __init__(self, config: NodeConfig) -> None:
        super().__init__(config)
        self._strengths = Strengths()

    def begin(self) -> None:
        self.power = np.zeros_like(self.power)
        self._worth, self._counts = np.zeros((2, len(self.flows)))
        self._ahead: list[Links] = [np.zeros(0, np.int64)] * len(self.flows)

    def resume(self) -> None:
        super().resume()
        self._strengths.forget_gains()

    def prices(self, link: MeasuredLink) -> Floats:
        return 1 / link.interference_w

    def update(self, turn: Turn) -> None:
        self._strengths.learn(self.figures, still=not self.config.gains_drift)
        links, rows = self.figures.links, self.figures.rows
        # This sender's interference at each receiver, as a share of what is there now.
        part = self.full_w * self.gains_to_receivers() * rows[:, Field.PRICE]
        for k in range(len(self.flows)):
            ahead = self._stronger(k) & (rows[:, Field.SINR] > 0)
            is_new = ~np.isin(links, self._ahead[k])
            self._ahead[k], self._counts[k] = links[ahead], self._counts[k] + 1
            worth = self._rate(k, self.interference_w[k, 0]) - self._losses(k, part)[ahead].sum()
            self._worth[k] += max(self.new_share, 1 / self._counts[k]) * (worth - self._worth[k])
            if self.power[k, 0]:
                overtaken = (ahead & is_new & (part > NOTICEABLE)).any() and not self.averaged_steps
                switches = self._worth[k] <= 0 or overtaken
            else:  # if all came on at once, rivals would go off and come on together for ever
                is_first = not (self._stronger(k) & (part > NOTICEABLE)).any()
                switches = self._worth[k] > 0 and (is_first or self.random.random() < 0.5)
            if switches:
                self.power[k], self._counts[k] = self.full_w - self.power[k], 0

    def answer(self) -> Floats:
        return self.power[:, 0]

    def _rate(self, k: int, interference_w: float) -> float:
        return float(self.weight[k, 0] * np.log1p(self.gain[k, 0] * self.full_w / interference_w))

    def _stronger(self, k: int) -> NDArray[np.bool_]:
        strength, own = self._strengths.strength, self.figures.links == self.numbers[k]
        least = strength[own][0] if own.any() else self._rate(k, self.config.noise_w)
        stronger: NDArray[np.bool_] = strength >= least * (NEAR_TIE if self.is_noisy else 1)
        stronger[own] = False
        return stronger

    def _losses(self, k: int, part: Floats) -> Floats:
        """The weighted rate that each link loses if this one is on."""
        sinr, snr = self.figures.rows[:, [Field.SINR, Field.SNR]].T
        without, beside = sinr, sinr / (1 + part)
        if self.power[k, 0]:
            most = np.maximum(snr, sinr)
            without, beside = np.minimum(sinr / (1 - part).clip(min=1e-30), most), sinr
        losses: Floats = self._strengths.weight * (np.log1p(without) - np.log1p(beside))
        return losses
