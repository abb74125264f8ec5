"""One node's vertices and arcs of the time-expanded graph, and the path search that prunes them.

A frame is one slot of each colour. A node has a vertex for its sending slot in each frame, and a
last one for the deadline. A link arc joins a vertex to the receiver's next one, and a hold arc
to the node's own next one. Arrays of arcs are [link, frame, stream], with the hold arc as one
more link at the end, and arrays of vertices are [frame, stream]. A timely path is one
that meets the deadline. Equation numbers in this package are those of the RPCD unicast paper.
"""

import math

import numpy as np

from node.config import NodeConfig
from node.protocol import Turn
from node.protocols.rpcd.messages import Bools, Floats, Hello, Kind, Mail, Poll, Survey
from node.protocols.rpcd.streams import Streams

MOST_NATS = 200.0
"""Loads are cut off at an SINR of e to this power, which keeps every product finite."""


class Graph:
    """The arcs at one node, and after the path search which of them lie on a timely path."""

    def __init__(self, config: NodeConfig, colour: int, mail: Mail, first_poll: Poll) -> None:
        options, hellos = config.options, mail.newest(Hello)
        self.config = config
        self.mail = mail
        self.colour = colour
        self.period = first_poll.period
        self.all_links = first_poll.links
        self.streams = streams = Streams(
            first_poll.demands, options["coding"], options["coding_overhead"]
        )
        self.slots: int = options["slots"]
        self.frames = frames = -(-self.slots // self.period)
        self.receivers = [n for n in config.out_neighbours if config.gain_to(n) > 0]
        self.senders = config.in_neighbours
        self.out_index = {n: link for link, n in enumerate(self.receivers)}
        self.in_index = {n: link for link, n in enumerate(self.senders)}
        self.colour_of = {n: hello.colour or 0 for n, hello in hellos.items()}
        self.heads = [self._arrival_frames(colour, self.colour_of[n]) for n in self.receivers]
        """Per link out, the receiver's vertices at which each frame's data arrives."""
        self.arrivals = [self._arrival_frames(self.colour_of[n], colour) for n in self.senders]
        """Per link in, this node's vertices at which each frame's data arrives."""

        self.nat_mbit: float = config.bandwidth_mhz * options["slot_s"] / math.log(2)
        self.path_loss: Floats = np.array(
            [options["margin"] / config.gain_to(n) for n in self.receivers]
        ).reshape(-1, 1)
        """Per link, margin / G."""
        self.noise_w: Floats = np.array([hellos[n].noise_w for n in self.receivers]).reshape(-1, 1)
        self.base_scale_w = self.path_loss * self.noise_w
        """Per link, the `scale_w` of `power` where nothing interferes."""
        self.least_marginal = (
            float(self.base_scale_w.min(initial=config.max_power_w)) / self.nat_mbit
        )
        """The W/Mbit of the best link in or out at low load: the scale of this node's prices."""
        self.node_limit_w = config.max_power_w
        self.link_limit_w: float = options["max_link_power_w"] or math.inf
        buffer = config.settings.get("buffer_mbit")
        self.buffer_mbit: float = math.inf if buffer is None else buffer

        self.starts = streams.starting_at(config.id)
        self.ends = streams.ending_at(config.id)
        self.supply: Floats = np.zeros((frames + 1, streams.count))
        self.supply[0] = streams.mbit * self.starts
        self.buffer_binds: Bools = streams.mbit @ streams.sharing > self.buffer_mbit
        """Per stream, whether the buffer can bind."""
        # A stream ends on arrival, unless it then competes for the buffer until the deadline.
        self.sink: Bools = np.tile(self.ends & ~self.buffer_binds, (frames + 1, 1))
        self.sink[-1] = self.ends

        self._onward = np.full((len(self.receivers), frames, streams.count), np.inf)
        self._arrives = np.full((len(self.senders), streams.count), frames)
        self._polls_heard: dict[str, int] = {}
        self.moved = True
        self.distance: Floats = np.empty(0)
        """Per vertex, the least W/Mbit to the destination at low load; infinite if too late."""
        self.reached: Bools = np.empty(0, dtype=bool)
        self._relax()

    def slot(self, frame: int) -> int:
        return frame * self.period + self.colour

    def from_senders(self, kind: type[Kind]) -> list[tuple[int, Kind]]:
        """The unread messages that came along the links in, each with its link."""
        return [(self.in_index[n], message) for n, message in self.mail.take(kind, self.period)]

    def from_receivers(self, kind: type[Kind]) -> list[tuple[int, Kind]]:
        """The unread messages that came against the links out, each with its link."""
        return [(self.out_index[n], message) for n, message in self.mail.take(kind, self.period)]

    def power(self, load: Floats, scale_w: Floats) -> Floats:
        """Shannon's formula solved for the power, eq. (19); `scale_w` is margin * I / G."""
        return scale_w * np.expm1(np.minimum(load / self.nat_mbit, MOST_NATS))

    def capacity(self, power_w: Floats | float, scale_w: Floats) -> Floats:
        """The Mbit that a slot carries at this power, eq. (16)."""
        return self.nat_mbit * np.log1p(power_w / scale_w)

    def within_limits(self, power_w: Floats) -> Floats:
        """The powers, scaled down to the link's and the node's limit."""
        power_w = np.minimum(power_w, self.link_limit_w)
        scaled: Floats = power_w / np.maximum(power_w.sum(axis=0) / self.node_limit_w, 1.0)
        return scaled

    def limited_power(self, load: Floats, scale_w: Floats) -> Floats:
        return self.within_limits(self.power(load, scale_w))

    def search_paths(self, turn: Turn, poll: int) -> None:
        """One step of Bellman-Ford backward from the destinations and forward from the sources."""
        received = self.mail.take(Survey, self.period)
        for sender, message in received:
            self._polls_heard[sender] = message.poll
            self.least_marginal = min(self.least_marginal, message.marginal or math.inf)
            if (link := self.out_index.get(sender)) is not None:
                self._onward[link] = message.distance[self.heads[link]]
            if (link := self.in_index.get(sender)) is not None:
                self._arrives[link] = message.departs
        if received:
            self._relax()
        sends = (self.reached & ~self.sink)[:-1]
        departs = np.where(sends.any(axis=0), sends.argmax(axis=0), self.frames)
        never = np.full_like(departs, self.frames)
        distance = np.where(self._may_enter, self.distance, np.inf)
        for n in self.config.neighbours:
            first, marginal = never, None
            if (link := self.out_index.get(n)) is not None:
                first, marginal = departs, float(self.base_scale_w[link, 0]) / self.nat_mbit
            turn.send(n, Survey(turn.round, self.period, poll, first, marginal, distance))

    def heard_all_since(self, poll: int) -> bool:
        """Whether every neighbour has sent its distances since it received this poll."""
        return all(self._polls_heard.get(n) == poll for n in self.config.neighbours)

    def obstacle(self) -> str | None:
        """Why no plan can exist, if this node sees that in the finished path search."""
        streams, name = self.streams, self.config.id
        held = np.maximum(self.supply[0] @ streams.sharing, streams.mbit * self.ends)
        for stream in np.flatnonzero(held > self.buffer_mbit * (1 + 1e-9)):
            return (
                f"node {name} must hold {held[stream]:g} Mbit of {streams.flow[stream]}, and its "
                f"buffer_mbit is {self.buffer_mbit:g}; a larger buffer would help"
            )
        for stream in np.flatnonzero(self.starts & np.isinf(self.distance[0])):
            return (
                f"no path takes {streams.flow[stream]} from {name} to "
                f"{streams.destination[stream]} in {self.slots} slots of {self.period} colours "
                "through nodes that can hold it; more slots or buffers would help"
            )
        return None

    def prune(self) -> None:
        """Fix the arcs that lie on a timely path. Call it once the path search is over."""
        self.head_distance: Floats = np.concatenate([self._onward, self.distance[None, 1:]])
        """Per arc out, the distance from its head."""
        timely = np.isfinite(self.head_distance)
        timely[:-1] &= self._in_time(self.colour)
        self.live: Bools = timely & (self.reached & ~self.sink)[:-1]
        length = self.head_distance.copy()
        length[:-1] += self.base_scale_w[:, :, None] / self.nat_mbit
        self.shortest: Bools = self.cheapest(length)
        self.head_distance[~self.live] = 0.0
        self.used_out = [link for link in range(len(self.receivers)) if self.live[link].any()]
        takes = np.isfinite(self.distance) & self._may_enter
        self.used_in = [
            link
            for link, arrival in enumerate(self.arrivals)
            if (self._can_cross(link) & takes[arrival]).any()
        ]

    def cheapest(self, length: Floats) -> Bools:
        """At each vertex, the live arc out of least length."""
        best = np.where(self.live, length, np.inf).argmin(axis=0)
        chosen: Bools = self.live & (np.arange(len(length))[:, None, None] == best)
        return chosen

    @property
    def _may_enter(self) -> Bools:
        """The streams that may enter: none returns to its source, or passes an empty buffer."""
        return ~self.starts & (self.buffer_mbit > 0)

    def _arrival_frames(self, sender_colour: int, receiver_colour: int) -> slice:
        late = int(receiver_colour < sender_colour)
        return slice(late, self.frames + late)

    def _in_time(self, colour: int) -> Bools:
        return (np.arange(self.frames) < (self.slots - colour) / self.period)[:, None]

    def _can_cross(self, link: int) -> Bools:
        after: Bools = np.arange(self.frames)[:, None] >= self._arrives[link]
        return after & self._in_time(self.colour_of[self.senders[link]])

    def _relax(self) -> None:
        by_link = self._onward + self.base_scale_w[:, :, None] / self.nat_mbit
        distance = np.full(self.supply.shape, np.inf)
        distance[:-1] = np.where(
            self._in_time(self.colour), by_link.min(axis=0, initial=np.inf), np.inf
        )
        distance[self.sink] = 0.0
        distance = np.minimum.accumulate(distance[::-1])[::-1]
        reached = self.supply > 0
        for link, arrival in enumerate(self.arrivals):
            reached[arrival] |= self._can_cross(link) & self._may_enter
        reached = np.logical_or.accumulate(reached)
        if not (np.array_equal(distance, self.distance) and np.array_equal(reached, self.reached)):
            self.distance, self.reached, self.moved = distance, reached, True
