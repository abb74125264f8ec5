"""A frame that a process cannot understand ends the run, with a message that names the process."""

import pytest

import hopwave
from coordinator.backends.base import Backend
from coordinator.backends.startup import Greeting
from node.runtime.frames import RunRounds, SendReports, SetGains, Stop
from node.runtime.worker import Worker
from tests.support import run
from tests.support.processes import line
from tests.support.sample_protocols import Gossip
from transport.codec import decode, encode
from transport.records import pack


@pytest.mark.parametrize("mode", ["virtual", "processes"])
@pytest.mark.parametrize(
    ("process", "frame", "wanted"),
    [
        ("worker-1", ("dance", 1), "a known kind"),
        ("worker-1", ("runrounds", "ten", ()), "the fields of RunRounds"),
        ("channel", None, "a known kind"),
        ("channel", pack(SendReports()), "an order for the channel"),
    ],
)
def test_a_bad_order(monkeypatch, mode, process, frame, wanted):
    def send(self, to, order):
        spoilt = to == process and isinstance(order, RunRounds)
        self.controls[to].send(frame if spoilt else pack(order))

    monkeypatch.setattr(Backend, "send", send)
    with pytest.raises(hopwave.EmulationError, match=f"{process}.* failed: .*in place of {wanted}"):
        run(line(), protocol=Gossip, mode=mode, workers=2)


def test_an_order_for_the_channel_is_none_for_a_worker(monkeypatch):
    def send(self, to, order):
        self.controls["worker-0" if isinstance(order, SetGains) else to].send(pack(order))

    monkeypatch.setattr(Backend, "send", send)
    with pytest.raises(hopwave.EmulationError, match="in place of an order for a worker"):
        run(line(), protocol=Gossip)


def test_a_bad_answer(monkeypatch):
    async def execute(self, order):
        return [Stop(None)]

    monkeypatch.setattr(Worker, "execute", execute)
    with pytest.raises(hopwave.EmulationError, match=r"worker-0 .* cannot be understood: .*'stop'"):
        run(line(), protocol=type("Quiet", (Gossip,), {"uses_radio": False}))


def test_the_frames_that_report_a_mismatch_of_versions_are_those_of_every_version():
    assert decode(encode(Greeting("1.0", "host:1"))) == ("1.0", "host:1")
    assert pack(Stop("why")) == ("stop", "why")
