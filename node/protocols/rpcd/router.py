"""What the planner needs from a routing method."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from node.protocol import Turn
from node.protocols.rpcd.messages import Floats, Poll
from node.protocols.rpcd.radio import PlanRadio


class PlanRouter(ABC):
    """Improves one node's flows and prices in every turn. Flow need not be conserved."""

    attempts: ClassVar[int] = 1
    """With interference, the search ends after this many attempts in a row without a saving."""

    def __init__(self, radio: PlanRadio, random: np.random.Generator) -> None:
        self.graph = graph = radio.graph
        self.radio = radio
        self.random = random
        self.flow: Floats = np.zeros(graph.live.shape)
        """Per arc out, in Mbit."""
        self.price: Floats = graph.streams.airtime_share * np.nan_to_num(graph.distance, posinf=0.0)
        """Per vertex, the marginal cost of delivery from there, in W/Mbit."""
        self.buffer_price: Floats = np.zeros(graph.supply.shape)
        """Per vertex, the buffer limit's multiplier, which arriving flow pays on top of `price`."""

    @abstractmethod
    def step(self, turn: Turn, poll: Poll) -> None:
        """Take one turn."""

    def restart(self, kept_w: Floats | None) -> None:  # noqa: B027
        """Begin another attempt. `kept_w` holds the powers of the best plan so far."""
