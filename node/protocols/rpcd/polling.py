"""Colours and a spanning tree, found by messages; then polls down that tree and tallies up it."""

from itertools import count

from node.config import NodeConfig
from node.protocol import Turn
from node.protocols.rpcd.messages import Census, Demand, Hello, Link, Mail, Poll, Tally
from node.radio import Pilot
from node.toolkit.synchroniser import union
from node.toolkit.tree import SpanningTree


class PollTree(SpanningTree):
    """One node's place in the tree of its component, whose root has the least rank.

    Every node starts as a root and joins any lesser one, so only the least root's convergecast of
    `Census` can complete (the echo algorithm with extinction).
    """

    def __init__(self, config: NodeConfig, mail: Mail) -> None:
        super().__init__(config.rank)
        self.config = config
        self.mail = mail
        self.colour: int | None = config.settings.get("colour")
        self.colours = 0  # the largest colour heard of, plus 1
        self.poll: Poll | None = None
        self._answer: Tally | None = None
        self._announced = False

    def listen(self, turn: Turn) -> None:
        """Keep the number of colours up to date.

        All components share one frame, so each node also sends a pilot whose tone is its colour.
        """
        if self.colour is not None and not self._announced:
            turn.send_pilots([Pilot(self.config.max_power_w, tone=self.colour)])
            self.colours = max(self.colours, self.colour + 1)
            self._announced = True
        self.colours = max([self.colours, *(tone + 1 for _, tone in turn.pilots)])

    def grow(self, turn: Turn) -> Census | None:
        """One turn of the set-up. At the root it ends with the whole census."""
        config, hellos = self.config, self.mail.newest(Hello)
        self._choose_colour(hellos)
        self.listen(turn)
        self.join({name: (hello.root, hello.depth) for name, hello in hellos.items()})
        turn.broadcast(
            Hello(
                turn.round,
                config.rank,
                config.noise_w,
                self.colour,
                self.root,
                self.depth,
                self.parent,
            )
        )
        census = self._census(turn.round, hellos)
        if census and self.parent is not None:
            turn.send(self.parent, census)
            return None
        return census

    def new_poll(self) -> Poll | None:
        """The parent's poll, the first time that it is seen."""
        poll = self.mail.newest(Poll).get(self.parent) if self.parent is not None else None
        return poll if poll and (self.poll is None or poll.number > self.poll.number) else None

    def open(self, poll: Poll) -> None:
        self.poll, self._answer = poll, None

    @property
    def answer_due(self) -> bool:
        """Whether only this node's own answer is missing from its subtree's."""
        return self._answer is None and not self._silent_children()

    def answer(self, own: Tally) -> Tally:
        """Add the children's tallies to this node's."""
        self._answer = self.convergecast(own, self.mail.newest(Tally), _add_tallies)
        return self._answer

    def relay(self, turn: Turn) -> None:
        """Repeat the poll until it is answered, and the answer until the next poll."""
        if self.poll is None:
            return
        if silent := self._silent_children():
            turn.broadcast(self.poll._replace(sent=turn.round), silent)
        if self._answer is not None and self.parent is not None:
            asked = any(type(message) is Poll for _, message in turn.inbox)
            if asked or self.poll.stage != "done":  # no poll follows the last
                turn.send(self.parent, self._answer._replace(sent=turn.round))

    def _silent_children(self) -> list[str]:
        tallies, number = self.mail.newest(Tally), self.poll.number if self.poll else 0
        return [c for c in self.children if c not in tallies or tallies[c].number != number]

    def _choose_colour(self, hellos: dict[str, Hello]) -> None:
        """Greedy in rank order: the least colour that no pinned or earlier neighbour holds."""
        if self.colour is not None or len(hellos) < len(self.config.neighbours):
            return
        if all(h.colour is not None or h.rank > self.config.rank for h in hellos.values()):
            taken = {hello.colour for hello in hellos.values()}
            self.colour = next(colour for colour in count() if colour not in taken)

    def _census(self, now: int, hellos: dict[str, Hello]) -> Census | None:
        config = self.config
        joined = [h for h in hellos.values() if h.root == self.root and h.colour is not None]
        if self.colour is None or len(joined) < len(config.neighbours):
            return None
        self.adopt(config.id, {name: hellos[name].parent for name in config.neighbours})
        heard = self.mail.newest(Census)
        if not all(child in heard and heard[child].root == self.root for child in self.children):
            return None
        demands: list[Demand] = [
            (flow.id, config.id, flow.destinations, flow.size_mbit)
            for flow in config.flows
            if flow.size_mbit
        ]
        links: list[Link] = []
        if config.options["interference"] != "none":
            links = [(config.id, receiver, self.colour) for receiver in config.out_neighbours]
        own = Census(now, self.root, self.colours, tuple(demands), tuple(links))
        return self.convergecast(own, heard, _add_censuses)


def _add_censuses(subtrees: list[Census]) -> Census:
    return subtrees[0]._replace(
        colours=max(census.colours for census in subtrees),
        demands=union(census.demands for census in subtrees),
        links=union(census.links for census in subtrees),
    )


def _add_tallies(tallies: list[Tally]) -> Tally:
    return tallies[0]._replace(
        colours=max(tally.colours for tally in tallies),
        moved=any(tally.moved for tally in tallies),
        fits=all(tally.fits for tally in tallies),
        power_w=sum(tally.power_w for tally in tallies),
        bound_w=sum(tally.bound_w for tally in tallies),
        excess=sum(tally.excess for tally in tallies),
        rising_excess=sum(tally.rising_excess for tally in tallies),
        obstacle=next((tally.obstacle for tally in tallies if tally.obstacle), None),
    )
