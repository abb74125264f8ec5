"""What a worker takes from its peers."""

import pytest

from node.runtime.router import MessageRouter
from transport.faults import LinkFaults
from transport.records import MalformedFrame


@pytest.fixture
def router():
    return MessageRouter({"me": None}, {"x": "worker-1", "y": "worker-2"}, LinkFaults(), seed=1)


def test_a_peer_cannot_send_in_another_nodes_name(router):
    assert router.accept("worker-1", (("x", 1, "me", 2, b""),), 1)
    assert not router.accept("worker-1", (("y", 1, "me", 2, b""),), 1)
    assert not router.accept("worker-1", (("x", 1, "y", 2, b""),), 1)


@pytest.mark.parametrize("envelope", [7, ("x", 1, "me"), ({}, 1, "me", 2, b"")])
def test_a_malformed_batch_names_its_sender(router, envelope):
    with pytest.raises(MalformedFrame, match="in place of the messages of worker-1"):
        router.accept("worker-1", (envelope,), 1)
