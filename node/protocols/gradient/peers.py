"""Which neighbours are alive. Each speaks in every turn, so none needs to be pinged."""

from node.protocol import Turn
from node.protocols.gradient.messages import Claim, Hello, Update
from node.toolkit.liveness import Timeout
from node.toolkit.newest import NewestValues

RELAYED_PATIENCE = 40  # times the usual age of a message
SMOOTHING = 0.05
GRACE_MESSAGES = 10  # that a neighbour may lose in a row on a limited link, beyond its timeout
HELLO_ROUNDS = 8  # between hellos to a neighbour that is taken for dead


class Peer:
    """What this node knows of one neighbour."""

    def __init__(self, node_id: str, now: int) -> None:
        self.id = node_id
        self.up = False
        self.born = 0
        self.claim: Claim | None = None
        self.update: Update | None = None  # its newest, while it is up
        self.heard_at = now
        self.timeout = Timeout()
        self.on_air = False
        self.next_hello = now
        self.free_at = now  # when the link to it last had no message waiting
        self.grace = 0  # rounds of silence that a limit on the control rate explains

    def is_overdue(self, now: int) -> bool:
        return self.timeout.is_over(now - self.heard_at - self.grace)

    def is_awaited(self, now: int) -> bool:
        """Whether it has never been heard, and it is too early to take it for dead."""
        return not self.born and not self.is_overdue(now)

    def hello_is_due(self, now: int) -> bool:
        if now < self.next_hello:
            return False
        self.next_hello = now + (1 if self.is_awaited(now) else HELLO_ROUNDS)
        return True


class Peers:
    """All neighbours. After `listen`, the lists say what this turn brought."""

    def __init__(self) -> None:
        self.by_id: dict[str, Peer] = {}
        self.fresh: dict[str, Update] = {}  # the newest update from each that sent a newer one
        self.reset: list[str] = []  # those that died or restarted: forget what they said
        self.changed = False  # one came, went or changed its claim
        self._newest: NewestValues[Hello | Update] = NewestValues()
        self._age = 1.0  # of the neighbours' newest messages, in rounds, on average
        self._rounds_per_turn = 1.0
        self._last_turn = 0
        self._sending_rounds = 0  # the longest that a limited link has taken over one message

    @property
    def lag(self) -> float:
        """How many turns this node usually takes on one piece of news."""
        return self._age / self._rounds_per_turn

    @property
    def relayed_patience(self) -> float:
        """The rounds without news of a far node after which it is taken for gone."""
        return RELAYED_PATIENCE * max(self._age, self._rounds_per_turn)

    def expect(self, neighbours: tuple[str, ...], now: int) -> None:
        self.by_id = {name: self.by_id.get(name) or Peer(name, now) for name in neighbours}

    def listen(self, turn: Turn) -> None:
        now = turn.round
        self._last_turn = self._last_turn or now - 1
        self.fresh, self.reset, self.changed = {}, [], False
        for sender, message in turn.inbox:
            peer = self.by_id.get(sender)
            if peer is not None and self._newest.offer(sender, message.round, message):
                self._take(peer, message, now)
        on_air = {reading.sender for reading in turn.readings}
        ages = []
        for peer in self.by_id.values():
            was_on_air, peer.on_air = peer.on_air, peer.id in on_air
            if not peer.up:
                continue
            # Measurements are never lost, so a signal settles the matter either way.
            if peer.on_air or not (was_on_air or peer.is_overdue(now)):
                ages.append(now - self._newest.rounds[peer.id])
                continue
            peer.up = False
            self._newest.forget(peer.id, now)
            self._forget(peer)
        if ages:
            self._age += SMOOTHING * (sum(ages) / len(ages) - self._age)
            self._rounds_per_turn += SMOOTHING * (now - self._last_turn - self._rounds_per_turn)
        self._last_turn = now

    def free_links(self, turn: Turn) -> list[Peer]:
        """Under a limit on the control rate, the neighbours for which no message still waits.

        Their own messages take about as long as this node's, so that long a silence is no failure.
        """
        free = []
        for name, peer in self.by_id.items():
            if turn.queued(name):
                self._sending_rounds = max(self._sending_rounds, turn.round - peer.free_at)
            else:
                peer.free_at = turn.round
                free.append(peer)
            peer.grace = GRACE_MESSAGES * self._sending_rounds
        return free

    def _take(self, peer: Peer, message: Hello | Update, now: int) -> None:
        if peer.up:
            peer.timeout.learn(now - peer.heard_at)
        is_update = isinstance(message, Update)
        if message.born != peer.born or (peer.update is not None and not is_update):
            peer.born, peer.on_air = message.born, False
            self._forget(peer)
        if not peer.up or message.claim != peer.claim:
            peer.up, peer.claim, self.changed = True, message.claim, True
        peer.heard_at = now
        if isinstance(message, Update):
            peer.update = self.fresh[peer.id] = message

    def _forget(self, peer: Peer) -> None:
        peer.update = None
        self.fresh.pop(peer.id, None)
        self.reset.append(peer.id)
        self.changed = True
