"""Carries one worker's messages: through the links' faults, to its own nodes and to its peers."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from operator import itemgetter

from node.runtime.actor import Actor
from transport.faults import FaultyLinks, LinkFaults
from transport.logformat import LOST, NODE_DOWN

Letter = tuple[str, int, str, int, bytes]
"""Sender, round sent, receiver, round due, payload."""

Drop = tuple[str, str, bytes, str]
"""Sender, receiver, payload, why."""

_SENDER_AND_ROUND = itemgetter(0, 1)


class Post:
    """Its mail is ordered by round due, sender and sending order, wherever the senders run."""

    def __init__(
        self, actors: Mapping[str, Actor], homes: Mapping[str, str], faults: LinkFaults, seed: int
    ) -> None:
        """`homes` names the worker of each neighbour that lives elsewhere."""
        self.batches: dict[str, list[Letter]] = {part: [] for part in homes.values()}
        self.drops: defaultdict[str, list[Drop]] = defaultdict(list)  # by the log they belong in
        self._actors = actors
        self._homes = homes
        self._links = FaultyLinks(faults, seed) if any(faults) else None
        self._delays = bool(faults.delay or faults.jitter)
        self._local: list[Letter] = []
        self._trays = {node_id: self.batches[part] for node_id, part in homes.items()}
        self._calendar: defaultdict[int, list[Letter]] = defaultdict(list)

    def deliver(self, round_number: int) -> None:
        """Fill the mailboxes with what is due."""
        letters = self._calendar.pop(round_number, [])
        letters.sort(key=_SENDER_AND_ROUND)
        actors = self._actors
        for sender, sent, receiver, _, payload in letters:
            actor = actors[receiver]
            if actor.up:
                actor.mailbox.append((sender, sent, payload))
            else:
                self.drops[receiver].append((sender, receiver, payload, NODE_DOWN))

    def collect(self, round_number: int) -> int:
        """Sort the outboxes into `batches` and the calendar, and count the messages."""
        count, due, links, local = 0, round_number + 1, self._links, self._local
        tray = self._trays.get
        for sender, actor in self._actors.items():
            for receivers, payload in actor.outbox:
                count += len(receivers)
                for receiver in receivers:
                    if links is not None:
                        transit = links.transit(sender, receiver)
                        if transit is None:
                            self.drops[sender].append((sender, receiver, payload, LOST))
                            continue
                        due = round_number + transit
                    tray(receiver, local).append((sender, round_number, receiver, due, payload))
        self._file(local, round_number)
        local.clear()
        return count

    def accept(self, part: str, letters: tuple[Letter, ...], round_number: int) -> bool:
        """Take a peer's batch, unless it speaks for a node that is not its own."""
        for sender, _, receiver, _, _ in letters:
            if self._homes.get(sender) != part or receiver not in self._actors:
                return False
        self._file(letters, round_number)
        return True

    def give_up(self, part: str) -> None:
        """Drop the batch for a peer that is gone."""
        for sender, _, receiver, _, payload in self.batches[part]:
            self.drops[sender].append((sender, receiver, payload, NODE_DOWN))

    def discard_unread(self, actor: Actor) -> None:
        for sender, _, payload in actor.mailbox:
            self.drops[actor.id].append((sender, actor.id, payload, NODE_DOWN))
        actor.mailbox.clear()

    def in_flight(self) -> int:
        """Messages for this worker's nodes that none has read yet."""
        waiting = sum(len(actor.mailbox) for actor in self._actors.values())
        return waiting + sum(map(len, self._calendar.values()))

    def _file(self, letters: Iterable[Letter], round_number: int) -> None:
        if self._delays:
            for letter in letters:
                self._calendar[letter[3]].append(letter)
        else:
            self._calendar[round_number + 1].extend(letters)
