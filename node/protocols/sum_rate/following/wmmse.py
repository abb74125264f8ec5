"""WMMSE and FPLinQ, which go on from where they are as the channel changes."""

import numpy as np

from node.config import NodeConfig
from node.protocol import Turn
from node.protocols.sum_rate.following.links import FollowingProtocol
from node.protocols.sum_rate.messages import Floats
from node.protocols.sum_rate.updates import NEARLY_OFF, on_or_off, price_of, scaled_within


class FollowingWmmse(FollowingProtocol):
    """WMMSE's update only scales a power, so one that is off keeps a little to come back from."""

    trials = 1

    def update(self, turn: Turn) -> None:
        gain, interference_w = self.gain, self.interference_w
        a = self.weight * gain / interference_w
        b = self.cost + gain * price_of(self.weight, gain * self.power, interference_w)
        floor_w = NEARLY_OFF * self.full_w
        power = scaled_within(self.power, a, b, np.array(2.0), self.config.max_power_w)
        self.power = np.maximum(power, floor_w)
        self._is_on = power > floor_w

    def begin(self) -> None:
        self._is_on = self.power > 0

    def answer(self) -> Floats:
        return (self.power * self._is_on)[:, 0]


class FollowingFplinq(FollowingWmmse):
    def __init__(self, config: NodeConfig) -> None:
        super().__init__(config)
        self.margin = 1.0

    def answer(self) -> Floats:
        return on_or_off(self.power[:, 0], self.config.max_power_w)
