"""Workers and a channel in other processes, on this host or on others, which call in by socket."""

import asyncio
import contextlib
import math
from collections.abc import Coroutine, Iterable, Mapping
from typing import Any

from coordinator.backends.base import Backend, Configs
from coordinator.backends.heartbeat import keep_alive
from coordinator.backends.startup import Greeting, PeerList, Welcome
from coordinator.errors import EmulationError
from coordinator.job import Job, Rendezvous
from node.runtime.frames import DropPeer
from transport.connection import Connection, ConnectionClosed
from transport.handshake import Listener
from transport.keys import masked, pair_key, process_key
from transport.records import MalformedFrame, from_fields, pack

POLL_SECONDS = 0.02
_GOODBYE_SECONDS = 1.0


class SocketBackend(Backend):
    """Waits for processes that someone else starts, and watches that they stay alive."""

    coordinator_may_pause = False
    """Whether the processes wait for a silent coordinator, however long."""

    def __init__(
        self, job: Job, placement: Mapping[str, str], configs: Configs, rendezvous: Rendezvous
    ) -> None:
        super().__init__(job, placement, configs)
        self._rendezvous = rendezvous
        self._keys = {process: process_key(rendezvous.token, process) for process in configs}
        self._listener = Listener(self._keys.get)
        self._addresses: dict[str, str] = {}
        self._watchers: list[asyncio.Task[None]] = []
        self._silent: set[str] = set()
        self._configured = False

    def launch(self, address: str) -> None:
        """Called once the coordinator listens."""
        awaited = ", ".join(map(self.title, self.configs))
        self.job.watcher.notice(f"waiting at {address} for {awaited}")

    async def check_startup(self) -> None:
        """Polled until all are connected. EmulationError gives up on them."""
        if self.job.interrupt.is_set():  # those on other hosts may never come
            raise EmulationError("interrupted while waiting for the other processes")

    async def start(self) -> None:
        starting = asyncio.create_task(self._connect())
        try:
            while not (await asyncio.wait([starting], timeout=POLL_SECONDS))[0]:
                await self.check_startup()
            starting.result()
        finally:
            starting.cancel()

    async def stop(self, why: str | None) -> None:
        await super().stop(why)
        if self._watchers:
            await asyncio.wait(self._watchers, timeout=_GOODBYE_SECONDS)
        for watcher in self._watchers:
            watcher.cancel()
        self._listener.close()

    async def cause_of_death(self, process: str) -> str:
        if process in self._silent:
            return f"was silent for {self.job.settings.silence_s:g} s"
        return "closed its connection"

    async def _connect(self) -> None:
        listen, wait_s = self._rendezvous.listen, self._rendezvous.wait_s
        try:
            await self._listener.open(listen)
        except OSError as error:
            raise EmulationError(f"cannot listen at {listen}: {error.strerror}") from None
        self.launch(self._listener.address)
        try:
            async with asyncio.timeout(wait_s):
                await _all_or_first_error(map(self._greet, self.configs))
        except TimeoutError:
            absent = ", ".join(self.title(p) for p in self.configs if p not in self._addresses)
            raise EmulationError(f"{absent} never arrived in {wait_s:g} s") from None
        self._configured = True
        calls = {process: self.called_by(process) for process in self.configs}
        for process, config in self.configs.items():
            call = {peer: self._introduction(process, peer) for peer in calls[process]}
            expect = [peer for peer in calls if process in calls[peer]]
            self.controls[process].send(pack(PeerList(call, expect)))
            self.controls[process].send(pack(config))
        await _all_or_first_error(map(self._await_ready, self.configs))

    async def _greet(self, process: str) -> None:
        self.controls[process] = control = await self._listener.wait_for(process, "control")
        title = self.title(process)
        try:
            greeting = from_fields(Greeting, await control.receive())
        except ConnectionClosed:
            raise await self._left_early(process) from None
        except MalformedFrame as error:
            raise EmulationError(f"{title} cannot be understood: {error}") from None
        if greeting.version != self.job.version:
            raise EmulationError(
                f"{title} runs hopwave {greeting.version}, and the coordinator {self.job.version}"
            )
        silence_s = math.inf if self.coordinator_may_pause else self.job.settings.silence_s
        control.send(pack(Welcome(silence_s)))
        heartbeat = await self._listener.wait_for(process, "heartbeat")
        self._watchers.append(asyncio.create_task(self._watch(process, heartbeat)))
        self._addresses[process] = greeting.address

    async def _await_ready(self, process: str) -> None:
        if await self.answers(process) is None:
            raise await self._left_early(process)

    async def _left_early(self, process: str) -> EmulationError:
        return EmulationError(
            f"{self.title(process)} {await self.cause_of_death(process)} before round 1"
        )

    def _introduction(self, caller: str, called: str) -> tuple[str, bytes]:
        key = pair_key(self._keys[called], caller)
        return self._addresses[called], masked(key, self._keys[caller], called)

    async def _watch(self, process: str, heartbeat: Connection) -> None:
        if await keep_alive(heartbeat, self.job.settings.silence_s):
            self._silent.add(process)
            self.dismiss(process, await self.cause_of_death(process))
            self.controls[process].close()
            heartbeat.close()
        if self._configured:
            self.broadcast(DropPeer(process))
        asyncio.get_running_loop().call_later(_GOODBYE_SECONDS, self.controls[process].abort)


async def _all_or_first_error(steps: Iterable[Coroutine[Any, Any, None]]) -> None:
    tasks = [asyncio.create_task(step) for step in steps]
    try:
        await asyncio.gather(*tasks)
    finally:
        for task in tasks:
            task.cancel()
        with contextlib.suppress(asyncio.CancelledError):
            await asyncio.gather(*tasks, return_exceptions=True)
