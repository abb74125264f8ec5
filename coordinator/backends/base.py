"""A run's workers and channel, as the coordinator sees them in any mode."""

from abc import ABC, abstractmethod
from collections.abc import Mapping

from coordinator.channel.server import ChannelConfig
from coordinator.errors import EmulationError
from coordinator.job import Job
from coordinator.recording.folder import log_name
from node.runtime.frames import ANSWERS, CHANNEL, Answer, Crashed, Order, Stop
from node.runtime.worker import WorkerConfig
from transport.connection import Connection, ConnectionClosed
from transport.records import MalformedFrame, pack, unpack

Configs = Mapping[str, WorkerConfig | ChannelConfig]  # by process


class Backend(ABC):
    """Starts the processes, carries orders and answers, and stops them."""

    def __init__(self, job: Job, placement: Mapping[str, str], configs: Configs) -> None:
        self.job = job
        self.placement = placement  # each node's worker
        self.configs = configs
        self.controls: dict[str, Connection] = {}

    @abstractmethod
    async def start(self) -> None:
        """Return when every process is connected to its peers."""

    async def stop(self, why: str | None) -> None:
        """End every process; `why` is None if the run went well."""
        self.broadcast(Stop(why))

    async def cause_of_death(self, process: str) -> str:
        """How a process that is gone was killed; EmulationError if it crashed instead."""
        return "went away"

    def send(self, process: str, order: Order) -> None:
        self.controls[process].send(pack(order))

    def broadcast(self, order: Order) -> None:
        for process in self.controls:
            self.send(process, order)

    def dismiss(self, process: str, cause: str) -> None:
        """End a process that counts as dead, in case it is not."""
        self.send(process, Stop(f"this process {cause}, so the run went on without it"))

    async def answers(self, process: str) -> list[Answer] | None:
        """A process's next batch of answers, or None if it is gone."""
        try:
            batch = await self.controls[process].receive_batch()
            answers: list[Answer] = [unpack(frame, *ANSWERS) for frame in batch]
        except ConnectionClosed:
            return None
        except MalformedFrame as error:
            raise EmulationError(f"{self.title(process)} cannot be understood: {error}") from None
        match answers:
            case [Crashed(None, summary, traceback)]:
                raise EmulationError(f"{self.title(process)} failed: {summary}", traceback)
            case [Crashed(str(node_id), summary, traceback)]:
                raise EmulationError(summary + self._where_logged(node_id), traceback)
        return answers

    def called_by(self, process: str) -> list[str]:
        """The peers that this process calls. Its other peers call it."""
        config = self.configs[process]
        if isinstance(config, ChannelConfig):
            return []
        peers = sorted({peer for peer in config.placement.values() if peer > process})
        return [*peers, CHANNEL] if CHANNEL in self.configs else peers

    def nodes_of(self, process: str) -> list[str]:
        return [node_id for node_id, worker in self.placement.items() if worker == process]

    def title(self, process: str) -> str:
        """A process's name with its nodes, for messages."""
        nodes = self.nodes_of(process)
        if not nodes:
            return f"the {process}"
        more = f" and {len(nodes) - 5} more" if len(nodes) > 5 else ""
        return f"{process} (node{'s' * (len(nodes) > 1)} {', '.join(nodes[:5])}{more})"

    def _where_logged(self, node_id: str) -> str:
        if self.job.folder is None:
            return ""
        log = self.job.folder.path / log_name(list(self.placement).index(node_id), node_id)
        return f"\nIts message log is {log}" if log.exists() else ""
