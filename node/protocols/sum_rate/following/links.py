"""What every method does where nodes measure: feedback, pilots, and steps at a fixed pace."""

import math
from typing import Any, ClassVar, NamedTuple

import numpy as np

from node.config import NodeConfig, OwnFlow
from node.protocol import Protocol, State, Turn
from node.protocols.sum_rate.board import RANKS, address
from node.protocols.sum_rate.following.figures import Field, Figures, link_number, pilots_of
from node.protocols.sum_rate.messages import Feedback, Floats, Weight
from node.protocols.sum_rate.pairs import readings_by_sender
from node.protocols.sum_rate.updates import price_of
from node.radio import Pilot, Transmission
from node.toolkit.liveness import Timeout
from node.toolkit.newest import NewestValues
from node.toolkit.pacing import is_free

USUAL_STEPS = 100  # on a still channel
SEARCH_SHARE = 0.6  # of those; the rest average ever more measurements
NOISY_SHARE = 0.5  # of a new, noisy sum in its running mean, until then
FAINT_SINR = 1e-3  # under this, a link sends no figures for that trial
SILENT_ROUNDS = 3  # without feedback, before a sender repeats its weight


class MeasuredLink(NamedTuple):
    """One link, with an entry for each trial. Its signals are divided by the margin."""

    number: int
    weight: float
    snr: float  # at full power
    signal_w: Floats
    interference_w: Floats


class FollowingProtocol(Protocol):
    """By itself it is `full-power`.

    Slot 0 has the answer. A method adds `trials` mini-slots, and a last one in which every link
    is at full power, to measure its gain. Arrays have a row for each link and a column for each
    trial. The node steps for ever if gains drift, and else until it has averaged enough.
    """

    messages: ClassVar[tuple[type[Any], ...]] = (Weight, Feedback)

    trials = 0
    shares_rates = False

    def __init__(self, config: NodeConfig) -> None:
        super().__init__(config)
        self.margin: float = config.options["margin"]
        self.relayed: bool = config.options["price_path"] == "relayed"
        self.is_slow, self._last_turn = self.relayed, 0
        self.is_noisy = config.noisy_readings or config.radio_control
        self.figures, self.steps = Figures(), 0
        self.flows: list[OwnFlow] = []  # those whose receivers answer
        self._linked: list[OwnFlow] = []
        self._feedback: NewestValues[Feedback] = NewestValues()
        self._announced: NewestValues[Weight] = NewestValues()
        self._timeouts = {flow.destination: Timeout() for flow in config.flows}
        self._missed = dict.fromkeys(self._timeouts, 0)
        self._heard, self._pilots, self._beat = Figures(), list[Pilot](), 0
        self._answer: Floats = np.zeros(0)

    # A method's own.

    def begin(self) -> None:
        """Start afresh, with `power` at full."""

    def listen(self, turn: Turn) -> list[Pilot]:
        """A sender has new `figures`. Returns any pilots of the method's own."""
        return []

    def update(self, turn: Turn) -> None:
        """Take one step."""

    def answer(self) -> Floats:
        return np.full(len(self.flows), self.full_w)

    def prices(self, link: MeasuredLink) -> Floats:
        return price_of(link.weight, link.signal_w, link.interference_w)

    def echo(self, turn: Turn, link: int) -> list[Pilot]:
        """A receiver's further pilots for one link, where gains are reciprocal."""
        return []

    # What they share.

    def step(self, turn: Turn) -> None:
        config = self.config
        self.is_slow |= 0 < self._last_turn < turn.round - 1
        self._last_turn = turn.round
        self._read(turn)
        pilots = self._receive(turn)
        self._choose_flows(turn)
        if self.flows and self.trials:
            pilots += self._send(turn)
        self.state = State.SETTLED if self.final or not self.flows else State.RUNNING
        self._transmit(turn)
        self._pilots = pilots
        turn.send_pilots(pilots)
        for flow in self._linked:
            to = flow.destination
            unanswered = to not in self._feedback or self._missed[to] >= SILENT_ROUNDS
            if unanswered and is_free(turn, config, to):
                turn.send(to, Weight(turn.round, config.rank, flow.weight))

    def reconfigure(self, config: NodeConfig) -> None:
        old, self.config = self.config, config
        if config.reached != old.reached or not np.array_equal(config.gains, old.gains):
            self.resume()

    def resume(self) -> None:
        """The network has changed."""
        self.steps, self.state = 0, State.RUNNING

    def report(self) -> dict[str, Any]:
        config, receivers = self.config, [flow.destination for flow in self.flows]
        report: dict[str, Any] = {
            "powers": dict(zip(receivers, self._answer.tolist(), strict=True)),
            "silent": [f.destination for f in config.flows if f.destination not in receivers],
        }
        if self.trials:
            report["price_path"] = config.options["price_path"]
            noisy = "noisy" if config.noisy_readings else "exact"
            report["pilots"] = "radio" if config.radio_control else noisy
        return report

    @property
    def period(self) -> int:
        """The rounds from new powers to news of them: more if it is relayed, or if nodes sleep."""
        return 4 if self.is_slow else 2

    @property
    def last_step(self) -> float:
        if self.config.gains_drift:
            return math.inf
        return float(self.config.options["power_steps"] or USUAL_STEPS)

    @property
    def final(self) -> bool:
        return not self.trials or self.steps >= self.last_step

    @property
    def averaged_steps(self) -> float:
        """How many steps have passed since the search ended."""
        return max(self.steps - SEARCH_SHARE * self.last_step, 0.0)

    @property
    def new_share(self) -> float:
        """Of a new sum of rates, in the running mean by which a method decides."""
        return NOISY_SHARE / (1 + self.averaged_steps / 2) if self.is_noisy else 1.0

    def gains_to_receivers(self) -> Floats:
        """This node's gain to the receiver of each link in `figures`."""
        if not self.relayed:
            return self.figures.rows[:, Field.GAIN]
        receivers = (self.figures.links // RANKS).tolist()
        return np.array([self._told.get(receiver, 0.0) for receiver in receivers])

    def _read(self, turn: Turn) -> None:
        self._feedback.read(turn, Feedback)
        self._announced.read(turn, Weight)
        if not self.trials or not (self.config.flows or (self.relayed and self._announced)):
            return
        figures = self._heard = self._heard.after(turn.pilots, self._pilots)
        self.is_slow |= figures.came_together  # someone sleeps, and all must keep one pace
        for flow in self.flows if self.relayed else ():
            if (heard := self._feedback.get(flow.destination)) and heard.overheard:
                figures = figures.joined(Figures(*heard.overheard))
        if not np.array_equal(figures.links, self.figures.links):
            self.resume()
        self.figures = figures

    def _receive(self, turn: Turn) -> list[Pilot]:
        """Feed back what each link's receiver measured, and put it on the air."""
        config, pilots = self.config, list[Pilot]()
        overheard = (self._heard.links, self._heard.rows) if self.relayed and self.trials else None
        by_sender = readings_by_sender(turn, config, self._announced)
        for sender, (signal_w, interference_w, noise_w) in by_sender.items():
            if is_free(turn, config, sender):
                measured = float(signal_w[-1]), noise_w, interference_w[: self.trials + 1]
                turn.send(sender, Feedback(turn.round, *measured, overheard))
            if self.trials and not self.relayed:
                _, rank, weight = self._announced[sender]
                number, signal_w = link_number(rank, config.id), signal_w / self.margin
                snr = signal_w[-1] / noise_w
                link = MeasuredLink(number, weight, snr, signal_w[1:-1], interference_w[1:-1])
                pilots += self._pilots_of(turn, link) + self.echo(turn, number)
        return pilots

    def _pilots_of(self, turn: Turn, link: MeasuredLink) -> list[Pilot]:
        """At the fast pace, prices go just before a step, and rates in the other rounds."""
        sinr, limit_w = link.signal_w / link.interference_w, self.config.max_power_w
        is_on, pilots = sinr > FAINT_SINR, []
        rates_now = self.shares_rates and (self.is_slow or turn.round % 2 == 0)
        if self.is_slow or not rates_now:
            prices = (self.prices(link) * is_on).tolist()
            pilots += pilots_of(link.number, Field.GAIN, prices, limit_w)
        if rates_now:
            figures = [link.weight, link.snr, *(sinr * is_on).tolist()]
            pilots += pilots_of(link.number, Field.REFERENCE, figures, limit_w)
        return pilots

    def _choose_flows(self, turn: Turn) -> None:
        """Those that have a link, and a receiver that was heard lately."""
        config, answered = self.config, self._feedback.take()
        self._linked = [f for f in config.flows if f.destination in config.out_neighbours]
        flows = []
        for flow in self._linked:
            to, timeout = flow.destination, self._timeouts[flow.destination]
            self._missed[to] += 1
            if to in answered:
                timeout.learn(min(self._missed[to], timeout.limit))
                self._missed[to] = 0
            by_pilot = not self.relayed and link_number(config.rank, to) in self.figures.links
            if by_pilot or not timeout.is_over(self._missed[to]):
                flows.append(flow)
        if flows != self.flows:
            self.flows, self.full_w = flows, config.max_power_w / max(len(flows), 1)
            self.numbers = np.array([link_number(config.rank, f.destination) for f in flows])
            self.weight = np.array([[flow.weight] for flow in flows])
            self.power: Floats = np.full((len(flows), self.trials), self.full_w)
            self.cost: Floats = np.zeros_like(self.power)
            self.interference_w: Floats = np.full_like(self.power, config.noise_w)
            self.begin()
            self.resume()

    def _send(self, turn: Turn) -> list[Pilot]:
        config = self.config
        if self.relayed and not self.steps:
            self._told = {address(node): config.gain_to(node) for node in config.reached}
        self.gain = np.array([[self._own_gain(flow.destination)] for flow in self.flows])
        pilots = self.listen(turn)
        if not self.final and self.gain.any() and turn.round // self.period != self._beat:
            self._beat = turn.round // self.period
            self._measure()
            self.update(turn)
            self.steps += 1
        for k, flow in enumerate(self.flows if self.relayed else ()):
            if heard := self._feedback.get(flow.destination):
                snr = self.gain[k, 0] * self.full_w / heard.noise_w
                state = flow.weight, snr, self.gain[k] * self.power[k], heard.interference_w[1:]
                pilots += self._pilots_of(turn, MeasuredLink(int(self.numbers[k]), *state))
        return pilots

    def _own_gain(self, receiver: str) -> float:
        """Over the margin. What it was told holds on a still channel, and until it hears more."""
        heard = self._feedback.get(receiver)
        if heard and self.config.gains_drift:
            return heard.probe_w / self.full_w / self.margin
        return self.config.gain_to(receiver) / self.margin

    def _measure(self) -> None:
        """Each link's cost and interference. One that has no feedback assumes its own noise."""
        prices = self.figures.rows[:, Field.PRICE : Field.PRICE + self.trials]
        gains = self.gains_to_receivers() * (self.figures.links != self.numbers[:, None])
        interference_w = self.interference_w.copy()
        for k, flow in enumerate(self.flows):
            if heard := self._feedback.get(flow.destination):
                interference_w[k] = heard.interference_w[1:]
        share = 2 / (2 + self.averaged_steps)
        self.cost = (1 - share) * self.cost + share * np.einsum("kl,lt->kt", gains, prices)
        self.interference_w = (1 - share) * self.interference_w + share * interference_w

    def _transmit(self, turn: Turn) -> None:
        """A link that was given up stays on the air at no power, so that its receiver answers."""
        self._answer, self.objective = self.answer() if self.flows else np.zeros(0), 0.0
        rows = {
            flow.destination: [0.0] * (self.trials + 1 + bool(self.trials)) for flow in self._linked
        }
        for k, flow in enumerate(self.flows):
            to, power_w = flow.destination, float(self._answer[k])
            rows[to] = [power_w, *self.power[k].tolist(), *[self.full_w] * bool(self.trials)]
            if heard := self._feedback.get(to):
                gain = heard.probe_w / self.full_w / self.config.options["margin"]
                bits = math.log2(1 + gain * power_w / heard.interference_w[0])
                self.objective += flow.weight * self.config.bandwidth_mhz * bits
        turn.transmit(
            Transmission(to, power_w, 0, slot)
            for to, row in rows.items()
            for slot, power_w in enumerate(row)
        )
