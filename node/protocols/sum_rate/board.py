"""How a link's figures reach the senders of other links, which need not be its neighbours.

A sender puts a bulletin for each of its links on pilot tones. Whoever hears one passes it on in
messages: to its own senders in every turn, and to its other neighbours one at a time.
"""

import zlib
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from node.config import NodeConfig
from node.protocol import Turn
from node.protocols.sum_rate.messages import Bulletins, Floats
from node.protocols.sum_rate.tones import KINDS, PowerTone, levels_of, numbers_of
from node.radio import Pilot
from node.toolkit.newest import NewestValues
from node.toolkit.pacing import is_free

RANKS = 1 << 14  # more than a scenario has nodes
FIELDS = 1 << 10  # more than a bulletin has


def address(node_id: str) -> int:
    return zlib.crc32(node_id.encode(errors="surrogatepass"))


class Bulletin(NamedTuple):
    """What one link says of itself."""

    round: int  # in which it was written
    epoch: int
    receiver: int  # its `address`
    strength: float  # its weighted rate when alone, in single precision so that all agree on it
    changed: int  # the round in which its powers were last set
    final: bool  # they will stay
    measured: int  # the round of the measurement behind `figures`
    figures: Floats  # the method's own

    def numbers(self) -> Floats:
        return np.concatenate([self[:-1], self.figures])

    @classmethod
    def read(cls, numbers: Floats) -> "Bulletin":
        written, epoch, receiver, strength, changed, final, measured = numbers[:7].tolist()
        return cls(
            round(written),
            round(epoch),
            round(receiver),
            float(np.float32(strength)),
            round(changed),
            final > 0.5,
            round(measured),
            numbers[7:],
        )


class Board(dict[int, Bulletin]):
    """By link, the newest bulletin of this epoch."""

    def __init__(self) -> None:
        super().__init__()
        self.epoch = 0
        self.grown = 0  # the round in which the last link was added
        self._own: dict[int, list[Pilot]] = {}
        self._on_air: dict[int, Floats] = {}  # the bulletins heard as pilots, as powers
        self._neighbours: NewestValues[Bulletins] = NewestValues()
        self._turns = 0

    def begin(self, epoch: int) -> None:
        self.clear()
        self.epoch, self._own, self._on_air = epoch, {}, {}

    def ranking(self) -> list[int]:
        """The links, from the strongest."""
        return sorted(self, key=lambda link: (-self[link].strength, link))

    def write(self, link: int, bulletin: Bulletin, power_w: float) -> None:
        """Replace one of this node's own, on pilots of at most this power together."""
        self._keep(link, bulletin, bulletin.round)
        levels = np.append(1.0, levels_of(bulletin.numbers()))
        first, powers = PowerTone.BULLETIN.at(link * FIELDS), levels * power_w / len(levels)
        self._own[link] = [Pilot(p, 0, first + k * KINDS) for k, p in enumerate(powers.tolist())]

    def withdraw(self, link: int) -> None:
        """Take one of its own off the air. Those who have read it keep it."""
        self._own.pop(link, None)

    def pilots(self) -> list[Pilot]:
        return [pilot for pilots in self._own.values() for pilot in pilots]

    def listen(self, turn: Turn, tones: np.ndarray, powers: Floats) -> None:
        """Read the messages, and the `tones` that were heard at these `powers`, in rising order."""
        ours = tones % KINDS == PowerTone.BULLETIN
        links, fields = np.divmod(tones[ours] // KINDS, FIELDS)
        firsts, powers = np.flatnonzero(fields == 0), powers[ours]
        before = self._on_air
        spans = zip(links[firsts].tolist(), pairwise([*firsts.tolist(), len(powers)]), strict=True)
        self._on_air = {link: powers[first:end] for link, (first, end) in spans}
        for link, heard in self._on_air.items():
            if link not in before or before[link][1] != heard[1]:  # it was written anew
                self._keep(link, Bulletin.read(numbers_of(heard[1:] / heard[0])), turn.round)
        for _, message in self._neighbours.read(turn, Bulletins):
            for link, numbers in message.entries:
                if link not in self or numbers[0] > self[link].round:
                    self._keep(link, Bulletin.read(numbers), turn.round)

    def pass_on(self, turn: Turn, config: NodeConfig, senders: Iterable[str]) -> None:
        neighbours, self._turns = config.neighbours, self._turns + 1
        in_turn = [neighbours[(self._turns + config.rank) % len(neighbours)]] if neighbours else []
        hears = (*self._own, *self._on_air)
        holds = {link: self[link].round for link in sorted(self.keys() - hears)}
        for neighbour in dict.fromkeys([*senders, *in_turn]):
            known: dict[int, int] = {}
            if (theirs := self._neighbours.get(neighbour)) and theirs.epoch == self.epoch:
                known = theirs.holds | dict.fromkeys(theirs.hears, turn.round)
            entries = tuple((k, e.numbers()) for k, e in self.items() if e.round > known.get(k, 0))
            if (entries or neighbour in in_turn) and is_free(turn, config, neighbour):
                turn.send(neighbour, Bulletins(turn.round, self.epoch, hears, holds, entries))

    def _keep(self, link: int, bulletin: Bulletin, now: int) -> None:
        if bulletin.epoch != self.epoch:
            return
        if link not in self:
            self.grown = now
        elif bulletin.round <= self[link].round:
            return
        self[link] = bulletin
