"""The channel: each round it takes every worker's powers and answers with what its nodes measure.

It hears from every worker in every round, so it also rules on the round in which one died.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from coordinator.channel.physics import Air
from transport.connection import Connection, ConnectionClosed

_SILENCE: tuple[Any, Any] = ((), ())


class Channel:
    """Carries out the coordinator's orders; `coordinator.run_loop` lists them."""

    def __init__(self, brief: Mapping[str, Any], workers: Mapping[str, Connection]) -> None:
        self._brief = brief
        self._homes: Sequence[str] = brief["homes"]  # each node's worker, by its number
        self._workers = dict(workers)
        self._layers = np.zeros((brief["layers"], len(self._homes), len(self._homes)))
        self._round = 0
        self._transmissions: dict[int, Any] = {}
        self._pilots: dict[int, Any] = {}
        self._heard: dict[int, tuple[Any, Any]] = {}  # what each node was last told
        self._stale = False
        self._sent = dict.fromkeys(workers, 0)  # a count that outlives its worker
        self._lost: dict[str, int] = {}
        self._air = Air(brief["ids"], brief["noise_w"], self._layers, brief["layer_of_band"])

    async def obey(self, order: Sequence[Any]) -> list[Any] | None:
        """Carry out one order, and return its answer if it has one."""
        match order:
            case ("run", last_round, _):
                while self._round < last_round:
                    self._round += 1
                    await self._serve_round()
                return [("sent", self._sent), *(("lost", *loss) for loss in self._lost.items())]
            case ("gains", layer, first_row, rows):
                self._layers[layer, first_row : first_row + len(rows)] = rows
                self._stale = True
            case _:
                raise ValueError(f"the channel has no order {order[0]!r}")
        return None

    def close(self) -> None:
        """It holds nothing to release."""

    async def _serve_round(self) -> None:
        gone = []
        for part, worker in list(self._workers.items()):
            try:
                self._sent[part], changes = await worker.receive()
            except ConnectionClosed:
                gone.append(part)
                del self._workers[part]
                self._lost[part] = self._round
                homes = zip(self._air.ids, self._homes, strict=True)
                changes = [(node_id, (), ()) for node_id, home in homes if home == part]
            for node_id, transmissions, pilots in changes:
                number = self._air.number[node_id]
                if self._homes[number] != part:
                    raise ValueError(f"{part} spoke for {node_id}, which is not its node")
                self._transmissions[number], self._pilots[number] = transmissions, pilots
                self._stale = True
        news = self._measure() if self._stale else {}
        for part, worker in self._workers.items():
            worker.send((gone, news.get(part, ())))

    def _measure(self) -> dict[str, list[Any]]:
        """By worker, the measurements that differ from the last ones."""
        self._stale = False
        readings, pilots = self._air.readings(self._transmissions), self._air.pilots(self._pilots)
        heard = {n: (readings.get(n, ()), pilots.get(n, ())) for n in readings.keys() | pilots}
        news: dict[str, list[Any]] = {}
        for number in heard.keys() | self._heard:
            now = heard.get(number, _SILENCE)
            if now != self._heard.get(number):
                news.setdefault(self._homes[number], []).append((self._air.ids[number], *now))
        self._heard = heard
        return news
