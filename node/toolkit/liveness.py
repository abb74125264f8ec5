"""A failure detector that learns how lossy and slow the links are."""

import math
from collections.abc import Iterable

from node.protocol import Turn
from node.toolkit.messages import Ack, Ping

# A neighbour is given up after missing LEAST_PATIENCE + PATIENCE_GAPS usual gaps of chances to
# speak. Whatever share is lost or slept through, that happens by chance once in e^20 gaps.
LEAST_PATIENCE = 10
PATIENCE_GAPS = 20
FIRST_GAP = 2.0
SMOOTHING = 0.05

QUIET_ROUNDS = 40  # of silence, before a neighbour is pinged
RETRY_ROUNDS = 200  # between pings to one that was given up, in case both sides were wrong


class Timeout:
    """How many chances to speak one neighbour may miss: pings, or rounds if it speaks in each."""

    def __init__(self) -> None:
        self._usual_gap = FIRST_GAP

    @property
    def limit(self) -> float:
        return LEAST_PATIENCE + PATIENCE_GAPS * self._usual_gap

    def learn(self, chances: float) -> None:
        """It has spoken, after this many chances."""
        if chances:
            self._usual_gap += SMOOTHING * (chances - self._usual_gap)

    def is_over(self, missed: int) -> bool:
        return missed > self.limit


class _Neighbour:
    def __init__(self) -> None:
        self.timeout = Timeout()
        self.ping_at = 0  # 0 until it is first heard or watched
        self.unanswered = 0
        self.given_up = False


class Liveness:
    """Which neighbours are alive. Any message is a sign of life, and the silent are pinged.

    List `Liveness.messages` in the protocol's own, and call `step` once in every turn.
    """

    messages = (Ack, Ping)

    def __init__(self, neighbours: Iterable[str]) -> None:
        self.round_trip = 2
        """The rounds to wait for an answer, by the delays seen so far."""
        self._one_way = 1.0
        self._neighbours: dict[str, _Neighbour] = {}
        self.expect(neighbours)

    @property
    def live(self) -> list[str]:
        """The neighbours that have not been given up, in the order in which they were named."""
        return [name for name, state in self._neighbours.items() if not state.given_up]

    def expect(self, neighbours: Iterable[str]) -> None:
        """Name the neighbours again, as after a move. New ones count as alive."""
        self._neighbours = {name: self._neighbours.get(name) or _Neighbour() for name in neighbours}
        self._next_ping = 0  # no ping is due before this round

    def step(self, turn: Turn, watched: Iterable[str] | None = None) -> bool:
        """True if `live` has changed. With `watched`, only those neighbours can be given up."""
        changed = False
        for sender, message in turn.inbox:
            if state := self._neighbours.get(sender):
                changed |= state.given_up
                self._hear(turn, sender, state, message)
        if turn.round >= self._next_ping:
            changed |= self._ping(turn, set(self._neighbours if watched is None else watched))
        return changed

    def _hear(self, turn: Turn, sender: str, state: _Neighbour, message: object) -> None:
        # Hearing one that was given up doubles the limit at most, however long it was away.
        state.timeout.learn(min(state.unanswered, state.timeout.limit))
        state.ping_at, state.unanswered, state.given_up = turn.round + QUIET_ROUNDS, 0, False
        if isinstance(message, Ack):
            self._one_way += (turn.round - message.round - self._one_way) / 4
            self.round_trip = math.ceil(3 * self._one_way - 1.5)
        elif isinstance(message, Ping):
            turn.send(sender, Ack(0, (), turn.round))

    def _ping(self, turn: Turn, watched: set[str]) -> bool:
        now, gave_up = turn.round, False
        self._next_ping = now + QUIET_ROUNDS
        for name, state in self._neighbours.items():
            if name not in watched and not state.given_up:
                continue
            state.ping_at = state.ping_at or now + QUIET_ROUNDS
            if now >= state.ping_at:
                turn.send(name, Ping(state.unanswered))
                # The first answer gets time to come back. After that, pings overlap.
                wait = math.ceil(self.round_trip / 2) if state.unanswered else self.round_trip
                state.unanswered += 1
                if state.timeout.is_over(state.unanswered):
                    gave_up |= not state.given_up
                    state.given_up, wait = True, RETRY_ROUNDS
                state.ping_at = now + wait
            self._next_ping = min(self._next_ping, state.ping_at)
        return gave_up
