"""Carries one worker's messages: through the links' faults, to its own nodes and to its peers."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import partial
from operator import itemgetter

from node.runtime.actor import Actor
from node.runtime.frames import InFlight, Sent
from transport.faults import FaultyLinks, LinkFaults
from transport.logformat import LOST, NODE_DOWN
from transport.records import MalformedFrame

Envelope = tuple[str, int, str, int, bytes]
"""Sender, round sent, receiver, round due, payload."""

Drop = tuple[str, str, bytes, str]
"""Sender, receiver, payload, why."""

_SENDER_AND_ROUND = itemgetter(0, 1)


class MessageRouter:
    """Orders messages by round due, sender and sending order, wherever the senders run."""

    def __init__(
        self,
        actors: Mapping[str, Actor],
        placement: Mapping[str, str],
        faults: LinkFaults,
        seed: int,
    ) -> None:
        """`placement` names the worker of each neighbour that runs elsewhere."""
        self.batches: dict[str, list[Envelope]] = {worker: [] for worker in placement.values()}
        self.drops: defaultdict[str, list[Drop]] = defaultdict(list)  # by the log they belong in
        self.sent: Sent = (0, 0)
        self._actors = actors
        self._placement = placement
        self._links = FaultyLinks(faults, seed) if any(faults) else None
        self._delays = bool(faults.delay or faults.jitter)
        self._local: list[Envelope] = []
        self._batch_of = {node_id: self.batches[worker] for node_id, worker in placement.items()}
        self._by_round_due: defaultdict[int, list[Envelope]] = defaultdict(list)

    def deliver(self, round_number: int) -> None:
        """Fill the mailboxes with what is due."""
        envelopes = self._by_round_due.pop(round_number, [])
        envelopes.sort(key=_SENDER_AND_ROUND)
        actors = self._actors
        for sender, sent, receiver, _, payload in envelopes:
            actor = actors[receiver]
            if actor.up:
                actor.mailbox.append((sender, sent, payload))
            else:
                self.drops[receiver].append((sender, receiver, payload, NODE_DOWN))

    def collect(self, round_number: int) -> None:
        """Sort the outboxes into `batches` and the local queue, and count them in `sent`."""
        count, size = self.sent
        due, links, local = round_number + 1, self._links, self._local
        batch_of = self._batch_of.get
        for sender, actor in self._actors.items():
            for receivers, payload in actor.outbox:
                count += len(receivers)
                size += len(receivers) * len(payload)
                if links is None and actor.control is None:
                    for to in receivers:
                        batch_of(to, local).append((sender, round_number, to, due, payload))
            if actor.control is not None:
                leaving = actor.control.carry(
                    round_number, actor.outbox, partial(self._drop, sender)
                )
                self._forward(sender, leaving, round_number)
            elif links is not None:
                leaving = ((to, round_number, data) for each, data in actor.outbox for to in each)
                self._forward(sender, leaving, round_number)
        self._enqueue(local, round_number)
        local.clear()
        self.sent = count, size

    def _forward(
        self, sender: str, leaving: Iterable[tuple[str, int, bytes]], round_number: int
    ) -> None:
        for receiver, sent, payload in leaving:
            transit = self._links.transit(sender, receiver) if self._links else 1
            if transit is None:
                self._drop(sender, receiver, payload, LOST)
            else:
                envelope = sender, sent, receiver, round_number + transit, payload
                self._batch_of.get(receiver, self._local).append(envelope)

    def _drop(self, sender: str, receiver: str, payload: bytes, why: str) -> None:
        self.drops[sender].append((sender, receiver, payload, why))

    def accept(self, worker: str, envelopes: tuple[Envelope, ...], round_number: int) -> bool:
        """Take a peer's batch, unless it speaks for a node that is not its own."""
        try:
            for sender, _, receiver, _, _ in envelopes:
                if self._placement.get(sender) != worker or receiver not in self._actors:
                    return False
            self._enqueue(envelopes, round_number)
        except (TypeError, ValueError):
            raise MalformedFrame(f"the messages of {worker}", envelopes) from None
        return True

    def drop_batch(self, worker: str) -> None:
        """Drop the batch for a peer that is gone."""
        for sender, _, receiver, _, payload in self.batches[worker]:
            self.drops[sender].append((sender, receiver, payload, NODE_DOWN))

    def discard_unread(self, actor: Actor) -> None:
        for sender, _, payload in actor.mailbox:
            self.drops[actor.id].append((sender, actor.id, payload, NODE_DOWN))
        actor.mailbox.clear()
        if actor.control:
            actor.control.clear(partial(self._drop, actor.id))

    def in_flight(self) -> InFlight:
        controls = [actor.control for actor in self._actors.values() if actor.control]
        queued = [payload for control in controls for payload in control.waiting()]
        unread = sum(len(actor.mailbox) for actor in self._actors.values())
        return InFlight(
            unread + sum(map(len, self._by_round_due.values())) + len(queued),
            sum(control.unsent_bytes for control in controls) + sum(map(len, queued)),
        )

    def _enqueue(self, envelopes: Iterable[Envelope], round_number: int) -> None:
        if self._delays:
            for envelope in envelopes:
                self._by_round_due[envelope[3]].append(envelope)
        else:
            self._by_round_due[round_number + 1].extend(envelopes)
