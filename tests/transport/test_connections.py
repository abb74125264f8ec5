"""One set of promises, held by connections in memory, over Unix sockets and over TCP."""

import asyncio
import pickle
import struct
import tempfile
from itertools import pairwise

import numpy as np
import pytest
import uvloop
from hypothesis import given
from hypothesis import strategies as st

from transport import framing
from transport.codec import decode, encode
from transport.connection import ConnectionClosed
from transport.framing import MAX_FRAME_BYTES, FrameSplitter, FrameTooLarge, frame
from transport.memory import memory_pair
from transport.records import MalformedFrame
from transport.sockets import connect, listen, split_address


@pytest.fixture(params=["memory", "unix", "tcp"])
async def pair(request):
    assert isinstance(asyncio.get_running_loop(), uvloop.Loop)
    if request.param == "memory":
        yield memory_pair()
        return
    with tempfile.TemporaryDirectory() as folder:
        accepted = asyncio.Queue()
        wanted = f"{folder}/s" if request.param == "unix" else ":0"
        server, address = await listen(wanted, accepted.put_nowait)
        ends = await connect(address), await accepted.get()
        yield ends
        for end in ends:
            end.abort()
        server.close()


def write_raw(connection, data):
    connection._transport.write(data)


async def test_values_arrive_whole_and_in_order_both_ways(pair):
    left, right = pair
    values = [None, 1.5, "Müller", b"\0\1", (1, ("a",)), {"k": (2,)}, {(0, 1): 3}, *range(500)]
    for value in values:
        left.send(value)
        right.send(value)
    assert [await right.receive() for _ in values] == values
    assert [await left.receive() for _ in values] == values


@pytest.mark.parametrize("array", [np.arange(6.0).reshape(2, 3).T, np.arange(3), np.zeros((0, 2))])
async def test_arrays_keep_their_shape_and_type_and_are_copies(pair, array):
    pair[0].send(array)
    received = await pair[1].receive()
    np.testing.assert_array_equal(received, array, strict=True)
    assert not np.shares_memory(received, array)


async def test_a_frame_larger_than_the_socket_buffer_arrives(pair):
    value = bytes(range(256)) * 20_000
    pair[0].send(value)
    received, _ = await asyncio.gather(pair[1].receive(), pair[0].drain())
    assert received == value


async def test_what_was_sent_before_closing_is_still_delivered(pair):
    pair[0].send("last words")
    pair[0].close()
    pair[1].send("to nobody")
    assert await pair[1].receive() == "last words"
    with pytest.raises(ConnectionClosed):
        await pair[1].receive()


async def test_an_oversized_frame_is_refused_by_its_header(pair):
    write_raw(pair[0], struct.pack(">I", MAX_FRAME_BYTES + 1))
    with pytest.raises(ConnectionClosed, match="over the limit"):
        await pair[1].receive()


@pytest.mark.parametrize("body", [b"\xc1", pickle.dumps(print), b"\xd4\x63\x00", b""])
async def test_a_frame_that_is_not_msgpack_closes_the_connection(pair, body):
    write_raw(pair[0], frame(body))
    with pytest.raises(ConnectionClosed, match="not msgpack"):
        await pair[1].receive()


async def test_a_batch_is_split_to_fit_the_frame_limit(pair, monkeypatch):
    monkeypatch.setattr(framing, "MAX_FRAME_BYTES", 100)
    items = tuple(bytes([n]) * 40 for n in range(9))
    pair[0].send_batch(items)
    assert await pair[1].receive_batch() == items
    with pytest.raises(FrameTooLarge):
        pair[0].send_batch([bytes(101)])


@pytest.mark.parametrize("value", [None, (True,), (True, "items")])
async def test_a_frame_that_is_not_a_batch_is_an_error(pair, value):
    pair[0].send(value)
    with pytest.raises(MalformedFrame, match="in place of a batch"):
        await pair[1].receive_batch()


async def test_the_bytes_are_a_length_and_msgpack(pair):
    seen = asyncio.Queue()
    pair[1]._splitter.feed = lambda data: seen.put_nowait(data) or []
    pair[0].send([1, "a"])
    assert await seen.get() == b"\x00\x00\x00\x04\x92\x01\xa1a"


@given(st.lists(st.binary(max_size=30), max_size=8), st.lists(st.integers(0, 300), max_size=12))
def test_frames_survive_any_cutting_of_the_stream(bodies, cuts):
    stream = b"".join(map(frame, bodies))
    edges = [0, *sorted(cuts), len(stream) + 300]
    splitter = FrameSplitter()
    pieces = (stream[start:end] for start, end in pairwise(edges))
    assert [body for piece in pieces for body in splitter.feed(piece)] == bodies


@pytest.mark.parametrize("value", [object(), {1}, np.array([object()]), print])
def test_objects_cannot_be_encoded(value):
    with pytest.raises(TypeError, match="cannot hold"):
        encode(value)


def test_numpy_scalars_become_plain_numbers():
    assert decode(encode([np.int64(3), np.float32(0.5), np.True_])) == (3, 0.5, True)


def test_an_address_with_no_host_is_loopback():
    assert split_address("7400") == split_address(":7400") == ("127.0.0.1", 7400)
    assert split_address("[::1]:5") == ("::1", 5)
    with pytest.raises(ValueError, match="not an address"):
        split_address("host:99999")
