"""What the channel takes from a worker."""

import asyncio

import numpy as np
import pytest

from coordinator.channel.server import ChannelConfig, ChannelServer
from node.runtime.frames import RunRounds, Signals
from transport.memory import memory_pair
from transport.records import MalformedFrame, pack


async def serve_one_round(frame):
    ours, theirs = memory_pair()
    theirs.send(frame)
    config = ChannelConfig({"x": "worker-0", "y": "worker-1"}, np.ones(2), layer_of_band=[0])
    await asyncio.wait_for(ChannelServer(config, {"worker-0": ours}).execute(RunRounds(1, ())), 10)


async def test_a_worker_cannot_transmit_in_another_nodes_name():
    with pytest.raises(ValueError, match="worker-0 spoke for y"):
        await serve_one_round(pack(Signals((0, 0), [("y", [("x", 1.0, 0, 0)], [])])))


async def test_a_worker_cannot_give_the_channel_orders():
    with pytest.raises(MalformedFrame, match=r"in place of a known kind \(signals\)"):
        await serve_one_round(pack(RunRounds(1, ())))
