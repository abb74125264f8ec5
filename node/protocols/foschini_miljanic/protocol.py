"""Each sender uses just the power that reaches the target against what its receiver last heard."""

import math
from typing import Annotated, Any, NamedTuple

from node.config import NodeConfig
from node.protocol import Protocol, State, Turn
from node.radio import Transmission
from node.toolkit.liveness import Liveness
from node.toolkit.newest import NewestValues

# Near infeasibility a small error in the SINRs is a large one in the powers.
TOLERANCE = 1e-8


class Interference(NamedTuple):
    """From a link's receiver to its sender, in every turn."""

    round: Annotated[int, "when it was sent"]
    power_w: Annotated[float, "the interference and noise that the link was up against"]


class FoschiniMiljanic(Protocol):
    """The map from powers to powers is a standard interference function, so it converges from any
    start, however stale the feedback is (Yates, 1995)."""

    messages = (Interference, *Liveness.messages)

    def __init__(self, config: NodeConfig) -> None:
        super().__init__(config)
        self.liveness = Liveness(config.neighbours)
        self.heard: NewestValues[Interference] = NewestValues()
        self.power_w: dict[str, float] = {}

    def reconfigure(self, config: NodeConfig) -> None:
        super().reconfigure(config)
        self.liveness.expect(config.neighbours)

    def step(self, turn: Turn) -> None:
        config = self.config
        target = config.sinr_target / config.processing_gain
        self.liveness.step(turn, watched=config.out_neighbours)
        self.heard.read(turn, Interference)

        # As a receiver. It alone knows whether its links are at the target.
        readings = [reading for reading in turn.readings if reading.sender in config.neighbours]
        for reading in readings:
            turn.send(reading.sender, Interference(turn.round, reading.interference_w))
        at_target = all(math.isclose(r.sinr, target, rel_tol=TOLERANCE) for r in readings)
        self.state = State.SETTLED if at_target else State.RUNNING

        # As a sender. A silent link stays on the air at 0 W, so that its receiver answers.
        wanted = dict.fromkeys(config.out_neighbours, 0.0)
        for to in self.liveness.live:
            if to in wanted and to in self.heard and config.gain_to(to):
                wanted[to] = target * self.heard[to].power_w / config.gain_to(to)
        excess = max(1.0, sum(wanted.values()) / config.max_power_w)
        self.power_w = {to: power_w / excess for to, power_w in wanted.items()}
        turn.transmit(Transmission(to, power_w) for to, power_w in self.power_w.items())
        self.objective = sum(self.power_w.values())

    def report(self) -> dict[str, Any]:
        return {"powers": self.power_w}
