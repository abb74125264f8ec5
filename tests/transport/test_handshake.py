import asyncio
import struct

import pytest

from transport import handshake
from transport.codec import encode
from transport.connection import Connection, ConnectionClosed
from transport.framing import frame
from transport.handshake import CallFailed, Listener, call
from transport.keys import masked, pair_key, process_key
from transport.sockets import connect, listen, split_address

TOKEN = "a token for these tests alone"
KEYS = {process: process_key(TOKEN, process) for process in ("worker-0", "worker-1")}


@pytest.fixture
async def listener():
    listener = Listener(KEYS.get)
    await listener.open(":0")
    yield listener
    listener.close()


async def connect_as(listener, name="worker-0", key=None):
    return await call(listener.address, name, "control", key or KEYS[name], 20)


async def test_a_process_with_its_key_is_admitted_and_may_send_large_frames(listener):
    assert listener.address.startswith("127.0.0.1:")
    (await connect_as(listener)).send(bytes(5000))
    assert await (await listener.wait_for("worker-0", "control")).receive() == bytes(5000)


@pytest.mark.parametrize(
    ("name", "key"),
    [
        ("worker-0", process_key("another token", "worker-0")),
        ("worker-0", KEYS["worker-1"]),
        ("worker-7", process_key(TOKEN, "worker-7")),
    ],
)
async def test_a_wrong_token_or_a_borrowed_name_is_refused(listener, name, key):
    with pytest.raises(CallFailed, match="token is wrong, or this run has no such process"):
        await connect_as(listener, name, key)
    assert listener.admitted(name, "control") is None


async def test_a_second_process_of_one_name_is_refused(listener):
    first = await connect_as(listener)
    with pytest.raises(CallFailed, match="already arrived"):
        await connect_as(listener)
    assert first.closed is None


async def test_no_secret_crosses_the_wire_and_a_recording_is_useless(listener, monkeypatch):
    wire, receive = [], Connection.data_received
    monkeypatch.setattr(
        Connection, "data_received", lambda self, data: (wire.append(data), receive(self, data))
    )
    (await connect_as(listener)).close()
    assert len(wire) == 3
    assert not any(s in b"".join(wire) for s in (TOKEN.encode(), KEYS["worker-0"]))

    replay = await connect(listener.address)
    await replay.receive()
    replay._transport.write(wire[1])
    assert "token is wrong" in await replay.receive()


@pytest.mark.parametrize(
    "data",
    [
        b"GET / HTTP/1.1\r\n\r\n",
        struct.pack(">I", 2000),
        frame(b"\xc1"),
        frame(encode(7)),
        frame(encode([[1], {}, None, 2])),
        b"",
    ],
)
async def test_garbage_and_silence_are_dropped(listener, data, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(handshake, "HANDSHAKE_SECONDS", 0.05)
        reader, writer = await asyncio.open_connection(*split_address(listener.address))
        writer.write(data)
        await asyncio.wait_for(reader.read(), 20)
        writer.close()
    await connect_as(listener)
    assert listener.admitted("worker-0", "control")


async def test_a_crowd_of_silent_strangers_keeps_nobody_out(listener, monkeypatch):
    monkeypatch.setattr(handshake, "MOST_HANDSHAKES", 3)
    crowd = [await connect(listener.address) for _ in range(6)]
    await connect_as(listener)
    with pytest.raises(ConnectionClosed):
        while True:
            await crowd[0].receive()


async def test_a_listener_must_prove_itself_too():
    def impostor(connection):
        connection.send(bytes(32))
        connection.send(bytes(32))

    server, address = await listen(":0", impostor)
    with pytest.raises(CallFailed, match="could not prove"):
        await call(address, "worker-0", "control", KEYS["worker-0"], 20)
    server.close()


def test_only_its_caller_can_unmask_a_pair_key():
    key = pair_key(KEYS["worker-1"], "worker-0")
    hidden = masked(key, KEYS["worker-0"], "worker-1")
    assert hidden != key == masked(hidden, KEYS["worker-0"], "worker-1")
    assert masked(hidden, process_key(TOKEN, "worker-2"), "worker-1") != key
