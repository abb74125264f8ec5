"""The parts of a run as the coordinator sees them, and the crew of `virtual` mode."""

import asyncio
import contextlib
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

from coordinator.backends.serve import Role, serve
from coordinator.channel.server import Channel
from coordinator.errors import EmulationError
from coordinator.job import Job
from coordinator.recording.folder import log_name
from node.protocol import Protocol
from node.runtime.worker import CHANNEL, Worker
from transport.connection import Connection, ConnectionClosed
from transport.memory import memory_pair

Briefs = Mapping[str, Mapping[str, Any]]
Answer = tuple[tuple[Any, ...], ...]


def called_by(part: str, briefs: Briefs) -> list[str]:
    """The peers that this part calls. Its other peers call it."""
    if part == CHANNEL:
        return []
    peers = sorted({peer for peer in briefs[part]["homes"].values() if peer > part})
    return [*peers, CHANNEL] if CHANNEL in briefs else peers


class Crew(ABC):
    """Starts the parts, carries orders and answers, and stops them."""

    def __init__(self, job: Job, homes: Mapping[str, str]) -> None:
        self.job = job
        self.homes = homes
        self.controls: dict[str, Connection] = {}

    @abstractmethod
    async def start(self, briefs: Briefs) -> None:
        """Return when every part is connected to its peers."""

    async def stop(self, why: str | None) -> None:
        """End every part; `why` is None if the run went well."""
        for control in self.controls.values():
            control.send(("stop", why))

    async def cause_of_death(self, part: str) -> str:
        """How a part that is gone was killed; EmulationError if it crashed instead."""
        return "went away"

    async def answer(self, part: str) -> Answer | None:
        """A part's next answer, or None if it is gone."""
        try:
            answer = await self.controls[part].receive_batch()
        except ConnectionClosed:
            return None
        if answer and answer[0][0] == "crashed":
            _, node_id, summary, details = answer[0]
            if node_id is None:
                raise EmulationError(f"{self.title(part)} failed: {summary}", details)
            raise EmulationError(summary + self._where_logged(node_id), details)
        return answer

    def nodes_of(self, part: str) -> list[str]:
        return [node_id for node_id, home in self.homes.items() if home == part]

    def title(self, part: str) -> str:
        """A part's name with its nodes, for messages."""
        nodes = self.nodes_of(part)
        if not nodes:
            return f"the {part}"
        more = f" and {len(nodes) - 5} more" if len(nodes) > 5 else ""
        return f"{part} (node{'s' * (len(nodes) > 1)} {', '.join(nodes[:5])}{more})"

    def _where_logged(self, node_id: str) -> str:
        if self.job.folder is None:
            return ""
        log = self.job.folder.path / log_name(list(self.homes).index(node_id), node_id)
        return f"\nIts message log is {log}" if log.exists() else ""


class VirtualCrew(Crew):
    """Every part is a task in this process, joined by connections in memory."""

    def __init__(self, job: Job, homes: Mapping[str, str], protocol: type[Protocol]) -> None:
        super().__init__(job, homes)
        self._protocol = protocol
        self._tasks: list[asyncio.Task[None]] = []

    async def start(self, briefs: Briefs) -> None:
        peers: dict[str, dict[str, Connection]] = {part: {} for part in briefs}
        for part in briefs:
            for peer in called_by(part, briefs):
                peers[part][peer], peers[peer][part] = memory_pair()
        for part, brief in briefs.items():
            self.controls[part], far_end = memory_pair()
            self.controls[part].send(brief)
            self._tasks.append(asyncio.create_task(self._serve(part, far_end, peers[part])))

    async def stop(self, why: str | None) -> None:
        await super().stop(why)
        await asyncio.gather(*self._tasks)

    async def _serve(self, part: str, control: Connection, peers: dict[str, Connection]) -> None:
        brief = await control.receive()

        async def get_ready() -> Role:
            return (
                Channel(brief, peers) if part == CHANNEL else Worker(brief, self._protocol, peers)
            )

        try:
            with contextlib.suppress(EmulationError):  # the coordinator already knows
                await serve(control, peers, get_ready)
        finally:
            control.close()
