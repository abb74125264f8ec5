"""What every method does: receivers measure and feed back, and a change starts all afresh."""

import math
from abc import abstractmethod
from collections import defaultdict
from collections.abc import Container
from typing import Any, ClassVar

import numpy as np

from node.config import NodeConfig
from node.protocol import Protocol, State, Turn
from node.protocols.sum_rate.board import RANKS, Board, Bulletin, address
from node.protocols.sum_rate.messages import Bulletins, Floats, FlowWeight, Measured
from node.protocols.sum_rate.tones import KINDS, PowerTone
from node.radio import Pilot, Transmission
from node.toolkit.liveness import Liveness
from node.toolkit.newest import NewestValues
from node.toolkit.pacing import is_free

QUIET_ROUNDS = 10  # without a change, before a sender relies on knowing the other links
QUIET_DELAYS = 4  # and this many times the longest that feedback has taken
REWRITE_ROUNDS = 20  # a bulletin is renewed this often, for those whose changes it cannot hear
CONTROL_SHARE = 0.01  # of the power limit, for each of the presence and epoch tones


def readings_by_sender(
    turn: Turn, config: NodeConfig, senders: Container[str]
) -> dict[str, tuple[Floats, Floats, float]]:
    """For each of `senders` on the air: the signal and the interference by slot, and the noise."""
    by_sender: dict[str, list[tuple[float, float]]] = defaultdict(list)
    for reading in turn.readings:
        if reading.sender in senders and reading.sender in config.neighbours:
            by_sender[reading.sender].append((reading.signal_w, reading.interference_w))
    columns = {sender: np.array(rows).T for sender, rows in by_sender.items()}
    return {s: (signal, rest, turn.readings[0].noise_w) for s, (signal, rest) in columns.items()}


class PairsProtocol(Protocol):
    """A node is the sender of its flows' links, the receiver of others, or only a relay.

    `power` has a row for each of its links and a column for each mini-slot. Column `chosen` is
    the answer so far.
    """

    messages: ClassVar[tuple[type[Any], ...]] = (
        FlowWeight,
        Measured,
        Bulletins,
        *Liveness.messages,
    )

    uses_board = False
    mini_slots = 1

    def __init__(self, config: NodeConfig) -> None:
        super().__init__(config)
        self.margin: float = config.options["margin"]
        self.board = Board()
        self.feedback: NewestValues[Measured] = NewestValues()
        self.weights_heard: NewestValues[FlowWeight] = NewestValues()
        self.epoch, self.receivers = 0, list[str]()
        self.power: Floats = np.zeros((0, 1))
        self.chosen, self.changed, self.final = 0, 0, False
        self._liveness = Liveness(config.neighbours)
        self._outdated, self._presence, self._delay = True, 0.0, 1
        self._sent: Floats | None = None

    # A method's own.

    def begin(self) -> None:
        """Start an epoch, with every link at its share of full power."""

    @abstractmethod
    def decide(self, turn: Turn) -> bool:
        """A sender's turn, once each link has feedback from this epoch. True when it is done."""

    def figures(self, link: int) -> Floats | None:
        """What one of its links has to tell the others, if that is anything at present."""
        return None

    def price_pilots(self, measured: dict[str, Measured]) -> list[Pilot]:
        """A receiver's pilots, from what it has just measured of each of its senders."""
        return []

    # What they share.

    def step(self, turn: Turn) -> None:
        self._notice_changes(turn)
        for _, message in self.feedback.read(turn, Measured):
            self._delay = max(self._delay, turn.round - message.round)
        self.weights_heard.read(turn, FlowWeight)
        measured = self._feed_back(turn)
        done = self._send(turn) if self.receivers else True
        self.state = State.SETTLED if done else State.RUNNING
        if self.uses_board:
            self.board.pass_on(turn, self.config, measured)
        control_w = CONTROL_SHARE * self.config.max_power_w
        own = [PowerTone.EPOCH.at(self.epoch), *[PowerTone.PRESENT.at()] * bool(self.receivers)]
        pilots = [Pilot(control_w, 0, tone) for tone in own]
        turn.send_pilots([*pilots, *self.price_pilots(measured), *self.board.pilots()])

    def reconfigure(self, config: NodeConfig) -> None:
        old, self.config = self.config, config
        self._liveness.expect(config.neighbours)
        moved = config.reached != old.reached or not np.array_equal(config.gains, old.gains)
        if moved or config.neighbours != old.neighbours:
            self._outdated, self.state = True, State.RUNNING

    def report(self) -> dict[str, Any]:
        powers = self.power[:, self.chosen].tolist()
        return {"powers": dict(zip(self.receivers, powers, strict=True))}

    def is_quiet(self, turn: Turn) -> bool:
        """Whether news of the other links has had time to arrive."""
        wait = QUIET_ROUNDS + QUIET_DELAYS * self._delay
        return turn.round >= max(self.epoch, self.board.grown) + wait

    def set_power(self, turn: Turn, power: Floats, *, final: bool = False) -> None:
        self.power, self.changed, self.final = power, turn.round, final

    def rates(self, link: int) -> Floats:
        """One link's weighted rate in each mini-slot, in Mbit/s, as it was last measured."""
        heard = self.feedback[self.receivers[link]]
        nats = np.log1p(heard.signal_w / heard.interference_w / self.config.options["margin"])
        rates: Floats = self.weight[link] * self.config.bandwidth_mhz * nats / math.log(2)
        return rates

    def _notice_changes(self, turn: Turn) -> None:
        """Begin an epoch on seeing a change, or join the latest one that anyone has begun."""
        tones = np.array([tone for _, tone in turn.pilots], np.int64)
        presence = turn.pilots.get((0, PowerTone.PRESENT.at()), 0.0)
        watched = [flow.destination for flow in self.config.flows]
        self._outdated |= self._liveness.step(turn, watched) or presence != self._presence
        self._presence = presence
        heard = (tones[tones % KINDS == PowerTone.EPOCH] // KINDS).tolist()
        told = [getattr(message, "epoch", 0) for _, message in turn.inbox]
        latest = turn.round if self._outdated else max([0, *heard, *told])
        if latest > self.epoch:
            self._begin(turn, latest)
        if self.uses_board:
            self.board.listen(turn, tones, np.fromiter(turn.pilots.values(), float, len(tones)))

    def _begin(self, turn: Turn, epoch: int) -> None:
        config, live = self.config, self._liveness.live
        self.epoch, self._outdated, self._sent = epoch, False, None
        flows = [f for f in config.flows if f.destination in config.out_neighbours]
        flows = [flow for flow in flows if flow.destination in live]
        self.receivers = [flow.destination for flow in flows]
        self.weight = np.array([flow.weight for flow in flows])
        self.numbers = [link * RANKS + config.rank for link in range(len(flows))]
        self.gain_at = {address(n): config.gain_to(n) for n in config.reached if self.uses_board}
        self.full_w = config.max_power_w / max(len(flows), 1)
        self.board.begin(epoch)
        self.chosen, self.objective = 0, 0.0
        self.set_power(turn, np.full((len(flows), self.mini_slots), self.full_w))
        self.begin()
        turn.transmit(())

    def _feed_back(self, turn: Turn) -> dict[str, Measured]:
        measured: dict[str, Measured] = {}
        for sender, heard in readings_by_sender(turn, self.config, self.weights_heard).items():
            measured[sender] = Measured(turn.round, self.epoch, *heard)
            if is_free(turn, self.config, sender):
                turn.send(sender, measured[sender])
        return measured

    def _send(self, turn: Turn) -> bool:
        informed = True
        for receiver, weight in zip(self.receivers, self.weight.tolist(), strict=True):
            heard = self.feedback.get(receiver)
            informed &= heard is not None and heard.epoch == self.epoch
            overdue = heard is None or turn.round - heard.round > 2 * self._delay
            if overdue and is_free(turn, self.config, receiver):
                turn.send(receiver, FlowWeight(turn.round, self.epoch, weight))
        done = informed and self.decide(turn)
        if informed:
            self.objective = sum(self.rates(k)[self.chosen] for k in range(len(self.receivers)))
            self._write_bulletins(turn)
        if self.power is not self._sent:
            self._sent = self.power
            turn.transmit(
                Transmission(receiver, power, 0, slot)
                for receiver, row in zip(self.receivers, self.power.tolist(), strict=True)
                for slot, power in enumerate(row)
            )
        return done

    def _write_bulletins(self, turn: Turn) -> None:
        """Write each anew when its link, or any other, has changed since it was measured."""
        config, board = self.config, self.board
        last_change = max([self.changed, *(entry.changed for entry in board.values())])
        for link, (number, receiver) in enumerate(zip(self.numbers, self.receivers, strict=True)):
            heard, old = self.feedback[receiver], board.get(number)
            recent = old and old.changed == self.changed and turn.round < old.round + REWRITE_ROUNDS
            if (figures := self.figures(link)) is None:
                board.withdraw(number)
                continue
            if old and recent and not old.measured <= last_change < heard.round:
                continue
            snr = config.gain_to(receiver) * self.full_w / heard.noise_w / self.margin
            strength = float(np.float32(self.weight[link] * math.log1p(snr)))
            state = self.changed, self.final, heard.round
            bulletin = Bulletin(
                turn.round, self.epoch, address(receiver), strength, *state, figures
            )
            board.write(number, bulletin, self.full_w / 4)
