"""The five methods. Each has a form for exact gains and pilots, and one that measures."""

from typing import Any, ClassVar

from node.config import NodeConfig
from node.protocol import EVERY_SLOT, Protocol, Turn
from node.protocols.sum_rate import on_off, pricing
from node.protocols.sum_rate.following.greedy import FollowingGreedy
from node.protocols.sum_rate.following.links import FollowingProtocol
from node.protocols.sum_rate.following.starts import FollowingStarts
from node.protocols.sum_rate.following.wmmse import FollowingFplinq, FollowingWmmse
from node.protocols.sum_rate.pairs import PairsProtocol


class SumRate(Protocol):
    """A node takes the form that its kind of radio needs, so all take the same."""

    messages = (*PairsProtocol.messages, *FollowingProtocol.messages)
    default_rounds = 20_000
    trial_slots = range(1, EVERY_SLOT.stop)

    exact: ClassVar[type[PairsProtocol]]
    following: ClassVar[type[FollowingProtocol]]

    def __init__(self, config: NodeConfig) -> None:
        super().__init__(config)
        measures = config.gains_drift or config.noisy_readings or config.radio_control
        self._form = (self.following if measures else self.exact)(config)

    def step(self, turn: Turn) -> None:
        self._form.step(turn)
        self.state, self.objective = self._form.state, self._form.objective

    def reconfigure(self, config: NodeConfig) -> None:
        self._form.reconfigure(config)
        self.config, self.state = config, self._form.state

    def relink(self, config: NodeConfig) -> None:
        self._form.relink(config)
        self.config = config

    def report(self) -> dict[str, Any]:
        return self._form.report()


class MultiStartMethod(SumRate):
    exact, following = pricing.MultiStart, FollowingStarts


class WmmseMethod(SumRate):
    exact, following = pricing.Wmmse, FollowingWmmse


class FplinqMethod(SumRate):
    exact, following = pricing.Fplinq, FollowingFplinq


class GreedyMethod(SumRate):
    exact, following = on_off.Greedy, FollowingGreedy


class FullPowerMethod(SumRate):
    exact, following = on_off.FullPower, FollowingProtocol
