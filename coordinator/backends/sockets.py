"""Parts in other processes, on this host or on others, which call in over sockets."""

import asyncio
import contextlib
from collections.abc import Mapping

from coordinator.backends.base import Briefs, Crew, called_by
from coordinator.backends.heartbeat import keep_alive
from coordinator.errors import EmulationError
from coordinator.job import Job, Rendezvous
from transport.connection import Connection, ConnectionClosed
from transport.handshake import Door
from transport.keys import masked, pair_key, part_key

_GOODBYE_SECONDS = 1.0


class SocketCrew(Crew):
    """Waits for parts that someone else starts, and watches that they stay alive."""

    parts_heed_silence = True
    """Whether a part ends when the coordinator falls silent."""

    def __init__(self, job: Job, homes: Mapping[str, str], rendezvous: Rendezvous) -> None:
        super().__init__(job, homes)
        self._rendezvous = rendezvous
        self._keys: dict[str, bytes] = {}
        self._door: Door | None = None
        self._addresses: dict[str, str] = {}
        self._watchers: list[asyncio.Task[None]] = []
        self._silent: set[str] = set()
        self._briefed = False

    async def launch(self, keys: Mapping[str, bytes], address: str) -> None:
        """Called once the door is open."""
        self.job.watcher.notice(f"waiting at {address} for {', '.join(map(self.title, keys))}")

    async def start(self, briefs: Briefs) -> None:
        self._keys = {part: part_key(self._rendezvous.token, part) for part in briefs}
        door = Door(self._keys.get)
        try:
            await door.open(self._rendezvous.listen)
        except OSError as error:
            raise EmulationError(
                f"cannot listen at {self._rendezvous.listen}: {error.strerror}"
            ) from None
        self._door = door
        await self.launch(self._keys, door.address)
        await self._await_arrivals(door)
        self._briefed = True
        calls = {part: called_by(part, briefs) for part in briefs}
        for part, brief in briefs.items():
            contacts = {
                "call": {peer: self._introduction(part, peer) for peer in calls[part]},
                "expect": [peer for peer in briefs if part in calls[peer]],
            }
            self.controls[part].send(("brief", {**brief, **contacts}))
        await _all_or_first_error([asyncio.create_task(self._await_ready(p)) for p in briefs])

    async def stop(self, why: str | None) -> None:
        await super().stop(why)
        if self._watchers:
            await asyncio.wait(self._watchers, timeout=_GOODBYE_SECONDS)
        for watcher in self._watchers:
            watcher.cancel()
        if self._door:
            self._door.close()

    async def cause_of_death(self, part: str) -> str:
        if part in self._silent:
            return f"was silent for {self.job.settings.silence_s:g} s"
        return "closed its connection"

    async def _await_arrivals(self, door: Door) -> None:
        wait_s = self._rendezvous.wait_s
        try:
            async with asyncio.timeout(wait_s):
                greetings = [asyncio.create_task(self._greet(door, part)) for part in self._keys]
                await _all_or_first_error(greetings)
        except TimeoutError:
            absent = ", ".join(self.title(p) for p in self._keys if p not in self._addresses)
            raise EmulationError(f"{absent} never arrived in {wait_s:g} s") from None

    async def _greet(self, door: Door, part: str) -> None:
        self.controls[part] = control = await door.wait_for(part, "control")
        try:
            version, address = await control.receive()
        except ConnectionClosed:
            raise await self._left_early(part) from None
        if version != self.job.version:
            raise EmulationError(
                f"{self.title(part)} runs hopwave {version}, and the coordinator {self.job.version}"
            )
        control.send(("welcome", self.job.settings.silence_s if self.parts_heed_silence else None))
        lifeline = await door.wait_for(part, "lifeline")
        self._watchers.append(asyncio.create_task(self._watch(part, lifeline)))
        self._addresses[part] = address

    async def _await_ready(self, part: str) -> None:
        if await self.answer(part) is None:
            raise await self._left_early(part)

    async def _left_early(self, part: str) -> EmulationError:
        return EmulationError(
            f"{self.title(part)} {await self.cause_of_death(part)} before round 1"
        )

    def _introduction(self, caller: str, called: str) -> tuple[str, bytes]:
        key = pair_key(self._keys[called], caller)
        return self._addresses[called], masked(key, self._keys[caller], called)

    async def _watch(self, part: str, lifeline: Connection) -> None:
        if await keep_alive(lifeline, self.job.settings.silence_s):
            self._silent.add(part)
            silence = await self.cause_of_death(part)
            self.controls[part].send(
                ("stop", f"this part {silence}, so the run went on without it")
            )
            self.controls[part].close()
            lifeline.close()
        if self._briefed:
            for control in self.controls.values():
                control.send(("drop", part))
        asyncio.get_running_loop().call_later(_GOODBYE_SECONDS, self.controls[part].abort)


async def _all_or_first_error(tasks: list[asyncio.Task[None]]) -> None:
    try:
        await asyncio.gather(*tasks)
    finally:
        for task in tasks:
            task.cancel()
        with contextlib.suppress(asyncio.CancelledError):
            await asyncio.gather(*tasks, return_exceptions=True)
