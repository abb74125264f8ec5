import functools

import pytest

from tests.support.run_folders import AWKWARD, MARKUP, Talker, diamond, run_into

EVENTS = [{"round": 8, "fail_node": "c"}, {"round": 14, "join_node": "c"}]


@pytest.fixture(scope="session")
def talk(tmp_path_factory):
    """Twenty rounds of a user's protocol, with every kind of fault."""
    faults = {"loss": 0.2, "delay_ms": 10, "jitter_ms": 10, "activity": 0.8}
    folder = tmp_path_factory.mktemp("talk")
    return run_into(folder, diamond(events=EVENTS), protocol=Talker, rounds=20, **faults)


@pytest.fixture(scope="session")
def calm(tmp_path_factory):
    """Twelve rounds of it, with no fault."""
    return run_into(tmp_path_factory.mktemp("calm"), diamond(), protocol=Talker, rounds=12)


@pytest.fixture(scope="session")
def awkward(tmp_path_factory):
    """A gradient run with events, in which every name is markup, a formula or control codes."""
    events = [{"round": 40, "fail_node": MARKUP}, {"round": 60, "join_node": MARKUP}]
    ids = [AWKWARD[2], MARKUP, AWKWARD[1], AWKWARD[3]]
    scenario = diamond(ids, flow=MARKUP, name=MARKUP, events=events)
    folder = tmp_path_factory.mktemp("awkward")
    return run_into(folder, scenario, optimum=True, record_every=10, loss=0.1)


@pytest.fixture(scope="session")
def run_of(tmp_path_factory):
    """A protocol's run on the diamond, or for `rpcd` on the butterfly."""

    @functools.cache
    def folder(protocol):
        flows = [
            {"id": "video", "source": "a", "destination": "d", "rate_mbps": 6},
            {"id": "voice", "source": "c", "destination": "a", "rate_mbps": 2},
        ]
        if protocol == "sum-rate":  # its flows are one hop
            flows[0]["destination"] = "b"
        scenario = "rpcd-butterfly"
        if protocol != "rpcd":
            scenario = diamond(flows=flows, protocol={"name": protocol, "subcarriers": 2})
        return run_into(tmp_path_factory.mktemp(protocol), scenario, rounds=200, record_every=20)

    return folder
