"""Small protocols that show what the engine does."""

import os
import sys
from typing import Annotated, NamedTuple

import numpy as np

from hopwave import Pilot, Protocol, State, Transmission


class Rumour(NamedTuple):
    level: Annotated[float, "The sender's level."]
    noise: Annotated[np.ndarray, "Random numbers."]


class Gossip(Protocol):
    """Depends on the order of its mail, its radio and its generator, so any difference shows."""

    messages = (Rumour,)

    def __init__(self, config):
        super().__init__(config)
        self.level = self.random.random()
        self.turns = self.heard = 0

    def step(self, turn):
        self.turns += 1
        self.heard += len(turn.inbox)
        for _, rumour in turn.inbox:
            self.level = (0.7 * self.level + rumour.level + rumour.noise[0]) % 1
        for reading in turn.readings:
            self.level = (self.level + reading.sinr) % 1
        self.level = (self.level + 1e9 * sum(turn.pilots.values())) % 1
        turn.broadcast(Rumour(self.level, self.random.random(2)))
        links = self.config.out_neighbours
        share = self.config.max_power_w / max(1, len(links))
        turn.transmit(Transmission(to, self.level * share) for to in links)
        turn.send_pilots([Pilot(self.level)])
        self.objective = self.level
        if turn.round >= self.config.options["params"].get("settle", 30):
            self.state = State.SETTLED

    def report(self):
        return {"level": self.level, "turns": self.turns, "heard": self.heard}


class Nosy(Gossip):
    def report(self):
        loaded = {"cvxpy", "scipy", "plotly", "highspy", "topologies"} & sys.modules.keys()
        return {"loaded": sorted(loaded), "pid": os.getpid()}


class Divides(Gossip):
    def step(self, turn):
        super().step(turn)
        if self.config.rank == 1 and turn.round == 13:
            self.level = 1 / (turn.round - 13)


class Exits(Gossip):
    def step(self, turn):
        if self.config.rank == 1 and turn.round == 13:
            print("out of cheese", file=sys.stderr)
            os._exit(7)


class Spins(Gossip):
    def step(self, turn):
        while turn.round == 13 and self.config.rank == 1:
            pass
