"""Transmits a node's powers, and reports the measured interference back to each sender.

The schedule is transmitted several times over, in separate blocks of slots that do not interfere:
one for the final plan, one for the routing's working powers, and others for the plans on trial.
"""

import numpy as np

from node.protocol import Turn
from node.protocols.rpcd.graph import Graph
from node.protocols.rpcd.messages import Bools, Floats, Heard, Poll
from node.radio import Transmission

FINAL, WORKING, TRIALS = 0, 1, 2


class PlanRadio:
    """One node's radio. Arrays are [link, frame]."""

    def __init__(self, graph: Graph, root: int) -> None:
        self.graph = graph
        self.root = root
        model = graph.config.options["interference"]
        self.interferes: bool = model != "none"
        self.own_links_interfere: bool = model == "all"
        self.usable: Bools = np.asarray(graph.live[:-1].any(axis=-1))
        """Where some stream has a live arc."""
        self.working_w: Floats = np.zeros(self.usable.shape)
        """The routing's present powers; the router sets them."""
        self.working_heard_w: Floats = graph.noise_w + self.working_w
        self.plan_heard_w: Floats = self.working_heard_w.copy()
        """Noise plus interference at each receiver under the plan; above, under `working_w`."""
        self._polls_heard: dict[int, int] = {}

    def listen(self, turn: Turn, poll: Poll) -> None:
        """Report the readings to their senders, and take in the receivers' reports."""
        graph = self.graph
        for link, heard in graph.from_receivers(Heard):
            self.working_heard_w[link] = heard.working_w
            if heard.poll == poll.number:
                self.plan_heard_w[link] = heard.plan_w
                self._polls_heard[link] = heard.poll
        rows = {WORKING: 0, self._block(poll): 1}
        measured = np.full((len(graph.senders), 2, graph.frames), graph.config.noise_w)
        for reading in turn.readings:
            block, slot = divmod(reading.slot, graph.slots)
            frame = slot // graph.period
            if block in rows and frame < graph.frames:
                measured[graph.in_index[reading.sender], rows[block], frame] = (
                    reading.interference_w
                    if self.own_links_interfere
                    else reading.other_senders_w + reading.noise_w
                )
        if poll.stage != "done" or turn.readings:
            for link in graph.used_in:
                heard = Heard(turn.round, graph.period, poll.number, *measured[link])
                turn.send(graph.senders[link], heard)

    def forget_plan(self) -> None:
        self.plan_heard_w[:] = self.graph.noise_w

    def measured_since(self, poll: Poll) -> bool:
        """Whether every receiver has reported since it heard this poll."""
        return all(self._polls_heard.get(link) == poll.number for link in self.graph.used_out)

    def transmit(self, turn: Turn, poll: Poll, plan_w: Floats, plan_arcs: Bools) -> None:
        """Idle arcs transmit at zero power, so that their receivers still take a reading."""
        on_air = self._transmissions(self._block(poll), plan_w, plan_arcs)
        if poll.stage != "done":
            on_air += self._transmissions(WORKING, self.working_w, self.usable)
        turn.transmit(on_air)

    def _block(self, poll: Poll) -> int:
        """Successive trial plans alternate between two blocks; each component has its own two."""
        return FINAL if poll.stage == "done" else TRIALS + 2 * self.root + poll.plan % 2

    def _transmissions(self, block: int, power_w: Floats, where: Bools) -> list[Transmission]:
        graph = self.graph
        first = block * graph.slots + graph.colour
        return [
            Transmission(graph.receivers[link], watts, 0, first + frame * graph.period)
            for (link, frame), watts in zip(
                np.argwhere(where).tolist(), power_w[where].tolist(), strict=True
            )
        ]
