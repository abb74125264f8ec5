"""`virtual` mode: the workers and the channel are tasks, joined by connections in memory."""

import asyncio
import contextlib
from collections.abc import Mapping

from coordinator.backends.base import Backend, Configs
from coordinator.backends.serve import Role, serve
from coordinator.channel.server import ChannelConfig, ChannelServer
from coordinator.errors import EmulationError
from coordinator.job import Job
from node.protocol import Protocol
from node.runtime.worker import Worker
from transport.connection import Connection
from transport.memory import memory_pair


class VirtualBackend(Backend):
    def __init__(
        self, job: Job, placement: Mapping[str, str], configs: Configs, protocol: type[Protocol]
    ) -> None:
        super().__init__(job, placement, configs)
        self._protocol = protocol
        self._tasks: list[asyncio.Task[None]] = []

    async def start(self) -> None:
        peers: dict[str, dict[str, Connection]] = {process: {} for process in self.configs}
        for process in self.configs:
            for peer in self.called_by(process):
                peers[process][peer], peers[peer][process] = memory_pair()
            self.controls[process], far_end = memory_pair()
            self._tasks.append(asyncio.create_task(self._serve(process, far_end, peers[process])))

    async def stop(self, why: str | None) -> None:
        await super().stop(why)
        await asyncio.gather(*self._tasks)

    async def _serve(self, process: str, control: Connection, peers: dict[str, Connection]) -> None:
        async def get_ready() -> Role:
            config = self.configs[process]
            if isinstance(config, ChannelConfig):
                return ChannelServer(config, peers)
            return Worker(config, self._protocol, peers)

        with contextlib.closing(control), contextlib.suppress(EmulationError):
            await serve(control, peers, get_ready)  # the coordinator already knows of any error
