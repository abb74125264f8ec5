"""Connections over Unix and TCP sockets. An address is `/a/path` or `host:port`."""

import asyncio
from collections.abc import Callable

from transport.connection import Connection
from transport.framing import MAX_FRAME_BYTES

_BACKLOG = 1024


def is_unix(address: str) -> bool:
    return address.startswith("/")


def split_address(address: str) -> tuple[str, int]:
    """The host and port of a TCP address. With no host, it is loopback."""
    host, _, port = address.rpartition(":")
    if not (port.isascii() and port.isdigit() and int(port) < 2**16):
        raise ValueError(f"{address!r} is not an address such as 127.0.0.1:7400")
    return host.strip("[]") or "127.0.0.1", int(port)


def join_address(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


async def connect(address: str, frame_limit: int = MAX_FRAME_BYTES) -> Connection:
    loop = asyncio.get_running_loop()
    connection = Connection(frame_limit)
    if is_unix(address):
        await loop.create_unix_connection(lambda: connection, address)
    else:
        await loop.create_connection(lambda: connection, *split_address(address))
    return connection


async def listen(
    address: str, accept: Callable[[Connection], None], frame_limit: int = MAX_FRAME_BYTES
) -> tuple[asyncio.Server, str]:
    """A server that hands each new connection to `accept`, and the address that it bound."""

    class Accepted(Connection):
        def connection_made(self, transport: asyncio.BaseTransport) -> None:
            super().connection_made(transport)
            accept(self)

    def accepted() -> Connection:
        return Accepted(frame_limit)

    loop = asyncio.get_running_loop()
    if is_unix(address):
        return await loop.create_unix_server(accepted, address, backlog=_BACKLOG), address
    host, port = split_address(address)
    server = await loop.create_server(accepted, host, port, backlog=_BACKLOG)
    return server, join_address(*server.sockets[0].getsockname()[:2])
