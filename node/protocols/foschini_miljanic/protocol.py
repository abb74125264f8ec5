"""Each sender uses just the power that reaches the target against what its receiver last heard."""

import math
from typing import Annotated, Any, NamedTuple

from node.config import NodeConfig
from node.protocol import Protocol, State, Turn
from node.protocols.gradient.link_meter import LinkMeter, LinkReading, meter_for
from node.radio import Transmission
from node.toolkit.liveness import Liveness
from node.toolkit.newest import NewestValues
from node.toolkit.pacing import is_free

# Near infeasibility a small error in the SINRs is a large one in the powers.
TOLERANCE = 1e-8


class Interference(NamedTuple):
    """From a link's receiver to its sender, in every turn."""

    round: Annotated[int, "when it was sent"]
    power_w: Annotated[float, "the interference and noise that the link was up against"]


class FoschiniMiljanic(Protocol):
    """The map from powers to powers is a standard interference function, so it converges from any
    start, however stale the feedback is (Yates, 1995)."""

    messages = (Interference, *Liveness.messages, LinkReading)

    def __init__(self, config: NodeConfig) -> None:
        super().__init__(config)
        self.liveness = Liveness(config.neighbours)
        self.heard: NewestValues[Interference] = NewestValues()
        self.power_w: dict[str, float] = {}
        self.meter = meter_for(config)

    def reconfigure(self, config: NodeConfig) -> None:
        super().reconfigure(config)
        self.liveness.expect(config.neighbours)

    def relink(self, config: NodeConfig) -> None:
        self.reconfigure(config)

    def step(self, turn: Turn) -> None:
        config, meter = self.config, self.meter
        target = config.sinr_target / config.processing_gain
        self.liveness.step(turn, watched=config.out_neighbours)
        # A silent link stays on the air at 0 W, so that its receiver answers.
        wanted = dict.fromkeys(config.out_neighbours, 0.0)
        live = [to for to in self.liveness.live if to in wanted]
        if meter:
            needed, at_target = self._by_estimates(turn, meter, live, target)
        else:
            needed, at_target = self._by_readings(turn, live, target)
        self.state = State.SETTLED if at_target else State.RUNNING
        wanted |= needed
        excess = max(1.0, sum(wanted.values()) / config.max_power_w)
        self.power_w = {to: power_w / excess for to, power_w in wanted.items()}
        turn.transmit(Transmission(to, power_w) for to, power_w in self.power_w.items())
        self.objective = sum(self.power_w.values())
        if meter:
            meter.record(turn.round, self.objective)

    def _by_readings(
        self, turn: Turn, live: list[str], target: float
    ) -> tuple[dict[str, float], bool]:
        """The powers that its links need, and whether those that it receives are at the target."""
        config = self.config
        self.heard.read(turn, Interference)
        readings = [reading for reading in turn.readings if reading.sender in config.neighbours]
        for reading in readings:
            if is_free(turn, config, reading.sender):
                turn.send(reading.sender, Interference(turn.round, reading.interference_w))
        needed = {
            to: target * self.heard[to].power_w / config.gain_to(to)
            for to in live
            if to in self.heard and config.gain_to(to)
        }
        return needed, all(math.isclose(r.sinr, target, rel_tol=TOLERANCE) for r in readings)

    def _by_estimates(
        self, turn: Turn, meter: LinkMeter, live: list[str], target: float
    ) -> tuple[dict[str, float], bool]:
        """The same where no reading can be trusted alone, so that it aims above the target."""
        config = self.config
        meter.step(turn, config)
        outside = {
            to: outside_w / gain
            for to in live
            if (outside_w := meter.outside_w(to)) and (gain := meter.gain(config, to))
        }
        # A link needs this share of its sender's total plus `outside`, which fixes that total.
        share = target / (1 + target)
        room = 1 - share * len(outside)
        total_w = share * sum(outside.values()) / room if room > 0 else math.inf
        needed = {to: share * (min(total_w, config.max_power_w) + w) for to, w in outside.items()}
        # The power limit may take up to half of the margin.
        slack = math.sqrt(min((meter.margins[to] for to in outside), default=1.0))
        fits = len(outside) == len(live) and total_w <= slack * config.max_power_w
        return needed, fits and meter.is_steady(turn.round)

    def report(self) -> dict[str, Any]:
        return {"powers": self.power_w}
