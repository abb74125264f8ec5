"""The node actor: an asyncio task with a mailbox, a radio and one protocol instance."""

import asyncio
import contextlib
import math
import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from node.catalogue import MAX_MESSAGE_BYTES
from node.config import NodeConfig
from node.errors import NodeCrash, ProtocolMisuse
from node.protocol import Message, Protocol, State
from node.radio import Pilot, Reading, Transmission
from node.runtime.control import ControlLinks
from node.runtime.frames import PilotRow, ReadingRow, ToneRow, TransmissionRow
from transport.codec import decode, encode, encoder
from transport.faults import seeded

_LINK_KEYS = ("neighbours", "out_neighbours", "in_neighbours")
_new = tuple.__new__  # builds a NamedTuple without a call into Python


def _metrics_of(protocol: Protocol) -> dict[str, float]:
    """Anything but numbers by name is ignored: a protocol may have another use for it."""
    with contextlib.suppress(Exception):
        found = protocol.metrics
        if isinstance(found, Mapping) and all(
            isinstance(v, Real | np.bool_) for v in found.values()
        ):
            return {str(name): float(value) for name, value in found.items()}
    return {}


class Clock:
    """Wakes a process's actors, once a round."""

    def __init__(self) -> None:
        self._loop = asyncio.get_running_loop()
        self.next_round: asyncio.Future[int] = self._loop.create_future()
        self.crashes: list[NodeCrash] = []

    async def tick(self, round_number: int) -> None:
        """Return when every actor has had its turn."""
        this_round, self.next_round = self.next_round, self._loop.create_future()
        this_round.set_result(round_number)
        await asyncio.sleep(0)  # the loop is first in, first out, and a turn never waits
        if self.crashes:
            raise self.crashes[0]


class Actor:
    """One node. To its protocol it is the `Turn`; to its worker, a mailbox and an outbox."""

    def __init__(
        self,
        config: NodeConfig,
        protocol_class: type[Protocol],
        seed: int,
        activity: float,
        control: ControlLinks | None = None,
    ) -> None:
        self.id = config.id
        self.round = 0
        self.inbox: Sequence[tuple[str, Any]] = ()
        self.readings: Sequence[Reading] = ()
        self.pilots: dict[tuple[int, int], float] = {}

        self.up = False
        self.state = State.RUNNING
        self.objective = 0.0
        self.mailbox: list[tuple[str, int, bytes]] = []  # sender, round sent, payload
        self.was_read: Sequence[tuple[str, int, bytes]] = ()  # in this round's turn, for the log
        self.outbox: list[tuple[tuple[str, ...], bytes]] = []  # receivers, payload
        self.on_air: list[TransmissionRow] = []
        self.pilots_on_air: list[PilotRow] = []
        self.signals_changed = False

        self.control = control  # None where messages are free

        self.config = config
        self._neighbours = frozenset(config.neighbours)  # and any that have moved out of range
        self._links_by_radio = False
        self._protocol_class = protocol_class
        self._protocol: Protocol | None = None
        self._types = protocol_class.messages
        self._numbers = {kind: number for number, kind in enumerate(self._types)}
        self._encode = encoder()
        self._activity = activity
        self._waking = seeded(seed, "wake", self.id) if activity < 1 else None

    async def run(self, clock: Clock) -> None:
        types = self._types
        while True:
            self.round = await clock.next_round
            protocol = self._protocol
            if protocol is None or (self._waking and self._waking.random() >= self._activity):
                continue
            self.was_read, self.mailbox = self.mailbox, []
            self.inbox = inbox = []
            try:
                for sender, _, payload in self.was_read:
                    number, values = decode(payload)
                    inbox.append((sender, _new(types[number], values)))
                protocol.step(self)
                self.objective = float(protocol.objective)
                if protocol.state is not self.state:
                    self.state = State(protocol.state)
            except (Exception, SystemExit) as error:
                clock.crashes.append(NodeCrash(self.id, self.round, error))

    # What a protocol may do in its turn; `node.protocol.Turn` documents these.

    def send(self, neighbour: str, message: Message) -> None:
        if neighbour not in self._neighbours:
            neighbour = self._as_neighbour(neighbour)
        self.outbox.append(((neighbour,), self._payload(message)))

    def broadcast(self, message: Message, to: Iterable[str] | None = None) -> None:
        receivers = self.config.neighbours if to is None else tuple(to)
        if to is not None and not self._neighbours.issuperset(receivers):
            receivers = tuple(map(self._as_neighbour, receivers))
        if receivers:
            self.outbox.append((receivers, self._payload(message)))

    def transmit(self, transmissions: Iterable[Transmission]) -> None:
        on_air = []
        for receiver, power_w, band, slot in transmissions:
            if receiver not in self._neighbours:
                receiver = self._as_neighbour(receiver)
            self._check_signal(power_w, band)
            on_air.append((receiver, float(power_w), operator.index(band), operator.index(slot)))
        if on_air != self.on_air:
            self.on_air, self.signals_changed = on_air, True

    def send_pilots(self, pilots: Iterable[Pilot]) -> None:
        on_air = []
        for power_w, band, tone in pilots:
            self._check_signal(power_w, band)
            on_air.append((float(power_w), operator.index(band), operator.index(tone)))
        if on_air != self.pilots_on_air:
            self.pilots_on_air, self.signals_changed = on_air, True

    def queued(self, neighbour: str) -> int:
        return self.control.queued(str(neighbour)) if self.control else 0

    # What its worker does between rounds.

    def start(self) -> None:
        """Come up with no state."""
        try:
            self._protocol = self._protocol_class(self.config)
        except Exception as error:
            raise NodeCrash(self.id, self.round + 1, error) from error
        self.up, self.state, self.objective = True, State.RUNNING, 0.0

    def fail(self) -> None:
        self._protocol, self.up = None, False
        self.transmit(())
        self.send_pilots(())

    def configure(self, config: NodeConfig) -> None:
        if self._links_by_radio:
            config = replace(config, **{key: getattr(self.config, key) for key in _LINK_KEYS})
        else:
            self._neighbours = frozenset(config.neighbours)
        self._adopt(config, self._protocol_class.reconfigure)

    def relink(self, *lists: Sequence[str]) -> None:
        """Take what its radio finds: its neighbours, out-neighbours and in-neighbours."""
        self._links_by_radio = True
        found: dict[str, Any] = dict(zip(_LINK_KEYS, map(tuple, lists), strict=True))
        if any(getattr(self.config, key) != value for key, value in found.items()):
            self._neighbours = self._neighbours.union(*lists)
            self._adopt(replace(self.config, **found), self._protocol_class.relink)

    def _adopt(self, config: NodeConfig, tell: Callable[[Protocol, NodeConfig], None]) -> None:
        if self.control and config.neighbours != self.config.neighbours:
            self.control.set_chances(config.neighbours, None)
        self.config = config
        if self._protocol is not None:
            try:
                tell(self._protocol, config)
            except Exception as error:
                raise NodeCrash(self.id, self.round + 1, error) from error

    def measure(self, readings: Iterable[ReadingRow], pilots: Iterable[ToneRow]) -> None:
        self.readings = tuple([_new(Reading, values) for values in readings])
        self.pilots = {(band, tone): power_w for band, tone, power_w in pilots}

    def report(self) -> bytes:
        """A live node's report, what it has on the air, its objective and its metrics, encoded."""
        assert self._protocol is not None
        try:
            report, metrics = dict(self._protocol.report()), _metrics_of(self._protocol)
            return encode((report, self.on_air, self.objective, metrics))
        except Exception as error:
            raise NodeCrash(self.id, self.round, error) from error

    def _payload(self, message: Message) -> bytes:
        number = self._numbers.get(type(message))
        if number is None:
            raise ProtocolMisuse(
                f"{type(message).__name__} is not in {self._protocol_class.__name__}.messages"
            )
        payload = self._encode((number, message))
        if len(payload) > MAX_MESSAGE_BYTES:
            raise ProtocolMisuse(
                f"a message of {len(payload):,} bytes is over the limit of {MAX_MESSAGE_BYTES:,}"
            )
        return payload

    def _check_signal(self, power_w: float, band: int) -> None:
        if not 0 <= power_w < math.inf:
            raise ProtocolMisuse(f"a power must be finite and not negative, but is {power_w}")
        if not 0 <= band < self.config.bands:
            raise ProtocolMisuse(f"band {band} is not one of the {self.config.bands} there are")
        if not self._protocol_class.uses_radio:
            raise ProtocolMisuse("it transmits, but its `uses_radio` is False")

    def _as_neighbour(self, node_id: object) -> str:
        """Ids are text, as in a scenario, where `1` is the id "1"."""
        if str(node_id) in self._neighbours:
            return str(node_id)
        raise ProtocolMisuse(f"{node_id!r} is not a neighbour; what must go far is relayed")
