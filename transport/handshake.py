"""Both ends prove that they hold one key, without sending it.

called -> caller   nonce
caller -> called   [name, purpose, nonce, proof]
called -> caller   proof, or a refusal as text
"""

import asyncio
import hmac
import secrets
from collections.abc import Callable

from transport.connection import Connection, ConnectionClosed
from transport.keys import digest
from transport.sockets import connect, listen

HANDSHAKE_SECONDS = 10.0
HANDSHAKE_FRAME_BYTES = 1024
MOST_HANDSHAKES = 256
_RETRY_SECONDS = 0.1


class CallFailed(Exception):
    """The other end could not be reached, or refused. The message says which."""


async def call(address: str, name: str, purpose: str, key: bytes, wait_s: float) -> Connection:
    """A connection to a `Listener`, which need not be open yet."""
    trouble = "no answer"
    try:
        async with asyncio.timeout(wait_s):
            while True:
                try:
                    async with asyncio.timeout(HANDSHAKE_SECONDS):
                        return await _call_once(address, name, purpose, key)
                except (OSError, ConnectionClosed) as error:
                    trouble = getattr(error, "strerror", None) or str(error) or "no answer"
                await asyncio.sleep(_RETRY_SECONDS)
    except TimeoutError:
        raise CallFailed(f"did not answer at {address} within {wait_s:g} s ({trouble})") from None


async def _call_once(address: str, name: str, purpose: str, key: bytes) -> Connection:
    connection = await connect(address, HANDSHAKE_FRAME_BYTES)
    try:
        theirs, ours = await connection.receive(), secrets.token_bytes(32)
        connection.send((name, purpose, ours, digest(key, "call", name, purpose, theirs, ours)))
        answer = await connection.receive()
        if isinstance(answer, str):
            raise CallFailed(f"at {address} refused {name}: {answer}")
        if not _matches(answer, digest(key, "answer", name, purpose, theirs, ours)):
            raise CallFailed(f"at {address} could not prove that it knows the run's token")
    except BaseException:
        connection.abort()
        raise
    connection.lift_frame_limit()
    return connection


class Listener:
    """Admits each proven (name, purpose) once, and drops everyone else."""

    address: str
    _server: asyncio.Server | None = None

    def __init__(self, key_of: Callable[[str], bytes | None]) -> None:
        self._key_of = key_of
        self._admitted: dict[tuple[str, str], Connection] = {}
        self._arrival = asyncio.Event()
        self._handshakes: dict[Connection, asyncio.Task[None]] = {}

    async def open(self, address: str) -> None:
        self._server, self.address = await listen(address, self._accept, HANDSHAKE_FRAME_BYTES)

    def admitted(self, name: str, purpose: str) -> Connection | None:
        connection = self._admitted.get((name, purpose))
        return connection if connection and connection.closed is None else None

    async def wait_for(self, name: str, purpose: str) -> Connection:
        while (name, purpose) not in self._admitted:
            self._arrival.clear()
            await self._arrival.wait()
        return self._admitted[name, purpose]

    def close(self) -> None:
        if self._server:
            self._server.close()
        for connection in self._handshakes:
            connection.abort()
        for connection in self._admitted.values():
            connection.close()

    def _accept(self, connection: Connection) -> None:
        if len(self._handshakes) >= MOST_HANDSHAKES:
            oldest = next(iter(self._handshakes))
            oldest.abort()  # a genuine caller tries again
            self._handshakes.pop(oldest).cancel()
        self._handshakes[connection] = asyncio.create_task(self._authenticate(connection))

    async def _authenticate(self, connection: Connection) -> None:
        ours = secrets.token_bytes(32)
        connection.send(ours)
        try:
            async with asyncio.timeout(HANDSHAKE_SECONDS):
                name, purpose, theirs, proof = await connection.receive()
            key = self._key_of(name) if isinstance(name, str) else None
            if key is None or not _matches(proof, digest(key, "call", name, purpose, ours, theirs)):
                self._refuse(connection, "its token is wrong, or this run has no such process")
            elif self.admitted(name, purpose):
                self._refuse(connection, "a process of that name has already arrived")
            else:
                connection.lift_frame_limit()
                connection.send(digest(key, "answer", name, purpose, ours, theirs))
                self._admitted[name, purpose] = connection
                self._arrival.set()
        except (TimeoutError, ConnectionClosed, TypeError, ValueError):
            connection.abort()
        finally:
            self._handshakes.pop(connection, None)

    @staticmethod
    def _refuse(connection: Connection, why: str) -> None:
        connection.send(why)
        connection.close()


def _matches(proof: object, wanted: bytes) -> bool:
    return isinstance(proof, bytes) and hmac.compare_digest(proof, wanted)
