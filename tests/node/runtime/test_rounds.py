"""What a node can and cannot do, and that one seed gives one run."""

import asyncio
from typing import NamedTuple

import numpy as np
import pytest

import hopwave
from hopwave import Pilot, Protocol, State, Transmission
from tests.support.processes import SAMPLES, line
from tests.support.sample_protocols import Gossip
from topologies.model.network import Network
from transport.codec import stream_decoder

FAULTS = {"loss": 0.2, "delay_ms": 10, "jitter_ms": 15, "activity": 0.8, "seed": 5}
EVENTS = [
    {"round": 7, "fail_node": "c"},
    {"round": 15, "move_node": {"id": "b", "x": 30, "y": 20}},
    {"round": 23, "join_node": "c"},
]


def virtual(scenario, protocol=Gossip, **options):
    return hopwave.run(scenario, mode="virtual", protocol=protocol, **options)


def logs_of(folder):
    return {path.name: path.read_bytes() for path in sorted((folder / "logs").iterdir())}


def records(path):
    with path.open("rb") as stream:
        return list(stream_decoder(stream))[1:]


@pytest.mark.parametrize(
    ("mode", "workers"), [("virtual", 3), ("processes", 2), ("processes", None)]
)
def test_one_seed_gives_one_run_down_to_the_logs(tmp_path, mode, workers):
    scenario = line("abcde", events=EVENTS)
    first = virtual(scenario, out=tmp_path / "first", **FAULTS)
    other = hopwave.run(
        scenario, mode=mode, workers=workers, protocol=Gossip, out=tmp_path / "other", **FAULTS
    )
    assert other.to_dict() == first.to_dict()
    assert logs_of(other.folder) == logs_of(first.folder)
    assert virtual(scenario, **{**FAULTS, "seed": 6}).nodes != first.nodes


def test_every_message_is_accounted_for(tmp_path):
    result = virtual(line("abcde", events=EVENTS), out=tmp_path, **FAULTS)
    rounds = [record for path in (tmp_path / "logs").iterdir() for record in records(path)]
    received = sum(len(record[1]) for record in rounds)
    sent = sum(len(receivers) for record in rounds for receivers, _ in record[2])
    reasons = [drop[3] for record in rounds for drop in record[3]]
    assert set(reasons) == {"lost", "receiver down"}
    assert result.in_flight > 0
    assert sent == result.messages == received + len(reasons) + result.in_flight


class Stamp(NamedTuple):
    round: int


class Clocked(Protocol):
    messages = (Stamp,)
    uses_radio = False

    def __init__(self, config):
        super().__init__(config)
        self.ages = set()

    def step(self, turn):
        self.ages |= {turn.round - stamp.round for _, stamp in turn.inbox}
        turn.broadcast(Stamp(turn.round))

    def report(self):
        return {"ages": sorted(self.ages)}


@pytest.mark.parametrize(
    ("faults", "ages"),
    [({}, [1]), ({"delay_ms": 20}, [3]), ({"delay_ms": 20, "round_ms": 5}, [5]), ({"loss": 1}, [])],
)
def test_a_hop_takes_a_round_and_its_delay(faults, ages):
    result = virtual(line(), Clocked, rounds=12, **faults)
    assert [node["ages"] for node in result.nodes] == [ages] * 3
    assert (result.status, result.rounds, result.messages) == ("not-converged", 12, 48)


def test_sleeping_nodes_miss_turns_but_no_messages():
    result = virtual(line(), rounds=400, stop_early=False, activity=0.5)
    assert all(160 < node["turns"] < 240 for node in result.nodes)
    assert sum(node["heard"] for node in result.nodes) == result.messages - result.in_flight


def test_a_joining_node_starts_afresh_and_the_run_waits_for_the_last_event():
    events = [{"round": 5, "fail_node": "b"}, {"round": 91, "join_node": "b"}]
    result = virtual(line(events=events))
    assert result.rounds == 110
    assert [node["turns"] for node in result.nodes] == [110, 20, 110]
    assert result.history["live"][[3, 4, 89, 90]].tolist() == [3, 2, 2, 3]


def test_a_cut_flow_is_reported_with_a_reason():
    result = virtual(line(events=[{"round": 5, "fail_node": "b"}]))
    assert [node["id"] for node in result.nodes] == ["a", "c"]
    assert result.flows == [{"id": "f", "rate_mbps": 0, "reason": "no route is left from a to c"}]


class Told(Protocol):
    def step(self, turn):
        self.state = State.FINISHED

    def report(self):
        config = self.config
        return {
            "rates": [flow.rate_mbps for flow in config.flows],
            "neighbours": config.neighbours,
            "out": config.out_neighbours,
            "gains": dict(zip(config.reached, config.gains[0], strict=True)),
        }


def test_a_node_is_told_only_what_is_its_own():
    gains = [{"from": a, "to": b, "gain": 1e-9} for a, b in ("ab", "ba", "bc")]
    events = [{"round": 3, "set_rate": {"flow": "f", "rate_mbps": 2}}]
    scenario = line(links=[["a", "b"]], one_way_links=[["b", "c"]], gains=gains, events=events)
    scenario["nodes"] = [{"id": node_id} for node_id in "abc"]
    assert virtual(scenario, Told).nodes == [
        {"id": "a", "rates": [2], "neighbours": ["b"], "out": ["b"], "gains": {"b": 1e-9}},
        {
            "id": "b",
            "rates": [],
            "neighbours": ["a", "c"],
            "out": ["a", "c"],
            "gains": {"a": 1e-9, "c": 1e-9},
        },
        {"id": "c", "rates": [], "neighbours": ["b"], "out": [], "gains": {}},
    ]


def test_a_nodes_settings_do_not_hold_its_position():
    class Settings(Told):
        def report(self):
            return {"keys": list(self.config.settings)}

    keys = virtual(line(), Settings).nodes[0]["keys"]
    assert keys == ["subbands", "radios", "colour", "buffer_mbit"]


class Sounder(Protocol):
    """Sends on many bands and slots at once, and reports what it measures."""

    def step(self, turn):
        if turn.round == 1:
            slots = range(self.config.options["params"]["slots"])
            self.sent = [
                Transmission(to, self.random.uniform(0, 1e-3), band, slot)
                for to in self.config.neighbours
                for band in range(self.config.bands)
                for slot in slots
                if self.random.random() < 1.5 / len(slots)
            ]
            turn.transmit(self.sent)
            turn.send_pilots([Pilot(1.0 + self.config.rank, band=1, tone=4)])
        self.heard = [(*reading[:3], reading.sinr) for reading in turn.readings]
        self.pilot = turn.pilots.get((1, 4))

    def report(self):
        return {"sent": self.sent, "heard": self.heard, "pilot": self.pilot}


@pytest.mark.parametrize("slots", [1, 12])
def test_the_channel_measures_each_band_slot_and_pilot_by_the_model(slots):
    ids = "abcde"
    scenario = hopwave.load(
        line(
            ids,
            gains=[{"from": "a", "to": "c", "gain": 3e-8, "band": 1}],
            protocol={"name": "ofdma", "subcarriers": 2, "params": {"slots": slots}},
        )
    )
    network = Network(scenario)
    nodes = virtual(scenario, Sounder, rounds=2).nodes
    sent = [(i, *entry) for i, node in enumerate(nodes) for entry in node["sent"]]
    assert sum(len(node["heard"]) for node in nodes) == len(sent) > 10
    for j, node in enumerate(nodes):
        for sender, band, slot, sinr in node["heard"]:
            arriving = {
                (ids[i], to): network.gain(band)[i, j] * power_w
                for i, to, power_w, *plane in sent
                if plane == [band, slot]
            }
            signal = arriving.pop((sender, ids[j]))
            assert sinr == pytest.approx(signal / (sum(arriving.values()) + 1e-13 / 2), rel=1e-9)
        assert node["pilot"] == pytest.approx(network.gain(1)[:, j] @ np.arange(1.0, 6), rel=1e-12)


@pytest.mark.parametrize(
    ("misdeed", "complaint"),
    [
        (lambda turn: turn.send("c", Stamp(1)), "'c' is not a neighbour"),
        (lambda turn: turn.broadcast(Stamp(1), ["b", "c"]), "'c' is not a neighbour"),
        (lambda turn: turn.transmit([Transmission("c", 0.1)]), "'c' is not a neighbour"),
        (lambda turn: turn.transmit([Transmission("b", float("nan"))]), "must be finite"),
        (lambda turn: turn.send_pilots([Pilot(0.1, band=1)]), "band 1 is not one of the 1"),
        (lambda turn: turn.send("b", {"round": 1}), "dict is not in Rogue.messages"),
        (lambda turn: turn.send("b", Stamp(object())), "cannot hold object"),
        (lambda turn: turn.send("b", Stamp(bytes(2**25))), "over the limit"),
    ],
)
def test_what_no_node_can_do_is_an_error(misdeed, complaint):
    class Rogue(Protocol):
        messages = (Stamp,)

        def step(self, turn):
            if self.config.id == "a":
                misdeed(turn)

    with pytest.raises(
        hopwave.EmulationError, match=f"node a raised in round 1: .*{complaint}"
    ) as e:
        virtual(line(), Rogue)
    assert "actor.py" not in str(e.value)  # only the protocol's own lines, and a library's


class Greedy(Protocol):
    def step(self, turn):
        turn.transmit(Transmission(to, self.config.max_power_w) for to in self.config.neighbours)
        self.state = State.SETTLED


def test_settled_nodes_are_not_converged_while_their_answer_is_invalid():
    result = virtual(line(), Greedy, rounds=50)
    assert (result.status, result.rounds, result.objective) == ("not-converged", 50, None)
    assert "node b sends 0.2 W, over its limit of 0.1 W" in result.reason


def test_workers_never_import_the_solvers_and_each_node_has_a_process():
    result = hopwave.run(line(), protocol=f"{SAMPLES}:Nosy")
    assert [node["loaded"] for node in result.nodes] == [[]] * 3
    assert len({node["pid"] for node in result.nodes}) == 3


def test_the_log_cap_stops_the_logs_and_not_the_run(tmp_path):
    options = {"rounds": 200, "stop_early": False}
    with pytest.warns(RuntimeWarning, match="--log-cap-mb"):
        capped = virtual(line(), out=tmp_path, log_cap_mb=0.02, log="a,b", **options)
    assert capped.to_dict() == virtual(line(), **options).to_dict()
    logs = list((tmp_path / "logs").iterdir())
    assert len(logs) == 2
    assert 10_000 < sum(path.stat().st_size for path in logs) < 20_500
    for path in logs:
        *_, last, notice = records(path)
        assert notice == {"capped": last[0] + 1}


async def test_runs_work_inside_a_running_event_loop():
    blocking = virtual(line())
    together = await asyncio.gather(
        hopwave.run_async(line(), mode="virtual", protocol=Gossip),
        hopwave.run_async(line(), workers=2, protocol=Gossip),
    )
    assert together == [blocking, blocking]


async def test_cancelling_an_async_run_keeps_what_there_is(tmp_path):
    endless = {"rounds": 10**9, "stop_early": False, "out": tmp_path, "log": "none"}
    run = asyncio.create_task(hopwave.run_async(line(), mode="virtual", protocol=Gossip, **endless))
    while not (tmp_path / "history.csv").exists():
        await asyncio.sleep(0.01)
    run.cancel()
    with pytest.raises(asyncio.CancelledError):
        await run
    assert "interrupted" in (tmp_path / "result.json").read_text()
