"""What a node is told and what it measures, where the channel changes and messages cost."""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np
import pytest

import hopwave
from hopwave import Pilot, Protocol, Transmission
from tests.node.runtime.test_rounds import EVENTS, FAULTS, logs_of, records, virtual
from tests.support import CHANGING
from tests.support import RADIO as PLAIN_RADIO
from tests.support.processes import line
from tests.support.sample_protocols import Gossip

RADIO = {**PLAIN_RADIO, "sinr_target": 10}
REACH_M = (
    RADIO["max_power_w"] * RADIO["gain_at_1m"] / RADIO["noise_w"] / RADIO["sinr_target"]
) ** (1 / RADIO["path_loss_exponent"])


class Word(NamedTuple):
    round: int
    filler: bytes


class Witness(Protocol):
    """Sends at full power, and reports all that it was told and has measured."""

    messages = (Word,)
    trial_slots = range(1, 9)

    def __init__(self, config):
        super().__init__(config)
        self.params, self.first = config.options["params"], config.neighbours
        self.seen = {key: [] for key in ("signal", "pilot", "heard", "queued", "links", "told")}
        self.seen["gains"] = [config.gain_to(n) for n in "abc"]

    def reconfigure(self, config):
        self.config = config
        self.seen["told"].append(config.neighbours)

    def step(self, turn):
        seen, config = self.seen, self.config
        seen["signal"] += [(turn.round - 1, r.signal_w) for r in turn.readings if r.slot == 0][:1]
        seen["pilot"].append(turn.pilots.get((0, 0), 0.0))
        seen["heard"] += [(word.round, turn.round) for _, word in turn.inbox]
        seen["queued"].append(sum(map(turn.queued, self.first)))
        seen["links"].append(config.neighbours)
        if turn.round <= self.params.get("until", math.inf):
            for _ in range(self.params.get("burst", 1)):
                turn.broadcast(Word(turn.round, bytes(93)), self.first)  # 99 bytes
        slots = self.params.get("slots", [0])
        turn.transmit(
            Transmission(n, 0.1 / len(slots), slot=s) for n in self.first[:1] for s in slots
        )
        turn.send_pilots([Pilot(self.params.get("pilot_w", 0.1))] * (config.id == "a"))

    def report(self):
        return self.seen


def pair(metres=50.0, params=None, **keys):
    nodes = [{"id": "a", "x": 0, "y": 0}, {"id": "b", "x": metres, "y": 0}]
    protocol = {"name": "witness", "params": params or {}}
    return {"radio": RADIO, "nodes": nodes, "links": [["a", "b"]], "protocol": protocol, **keys}


def at_db(over_target):
    return REACH_M * 10 ** (-over_target / 10 / RADIO["path_loss_exponent"])


def witnessed(scenario, rounds, **options):
    result = virtual(scenario, Witness, rounds=rounds, **options)
    return result, *result.nodes


def reasons(folder):
    logs = (records(path) for path in (folder / "logs").iterdir())
    return Counter(drop[3] for log in logs for record in log for drop in record[3])


@pytest.mark.parametrize(("mode", "workers"), [("virtual", 3), ("processes", None)])
def test_one_seed_gives_one_run_and_every_message_is_accounted_for(tmp_path, mode, workers):
    mobility = {**CHANGING["mobility"], "speed_mps": [200, 400], "nodes": ["a", "d", "e"]}
    scenario = line("abcde", events=EVENTS, channel=CHANGING["channel"], mobility=mobility)
    scenario["radio"] = {**RADIO, "sinr_target": RADIO["sinr_target"] * (REACH_M / 70) ** 3}
    options = {**FAULTS, "control": "radio", "control_kbps": 6, "rounds": 150}
    first = virtual({**scenario, "links": None}, out=tmp_path / "first", **options)
    other = hopwave.run(
        {**scenario, "links": None},
        mode=mode,
        workers=workers,
        protocol=Gossip,
        out=tmp_path / "other",
        **options,
    )
    assert other.to_dict() == first.to_dict()
    assert logs_of(other.folder) == logs_of(first.folder)
    dropped = reasons(first.folder)
    assert {"lost", "weak signal", "queue full", "out of range", "sender down"} <= set(dropped)
    received = sum(len(r[1]) for path in (first.folder / "logs").iterdir() for r in records(path))
    assert first.messages == received + dropped.total() + first.in_flight


def test_a_node_measures_the_true_gain_and_is_told_only_the_mean():
    scenario = pair(channel={**CHANGING["channel"], "measurement_error_db": 0})
    _, a, b = witnessed(scenario, 30, seed=4, round_ms=25)
    for number, signal_w in b["signal"]:
        true = hopwave.to_gain_matrix(scenario, time_s=number * 25 / 1000, fading=True, seed=4)
        assert signal_w == 0.1 * true[0, 1]
    assert len({signal for _, signal in b["signal"]}) == 29
    assert a["gains"][1] == hopwave.to_gain_matrix(pair())[0, 1]
    assert a["told"] == []


def test_constant_shadowing_is_told():
    scenario = pair(channel={"shadowing": {"sigma_db": 5}})
    result, a, _ = witnessed(scenario, 3, seed=8)
    assert a["gains"][1] == hopwave.to_gain_matrix(scenario, seed=8)[0, 1]
    assert (result.status, result.tracking, result.channel["seed"]) == ("not-converged", None, 8)


def test_readings_and_pilots_have_the_measurement_error():
    _, a, b = witnessed(pair(channel={"measurement_error_db": 1.5}), 600)
    for measured in ([signal for _, signal in b["signal"]], b["pilot"][1:]):
        errors = 10 * np.log10(np.array(measured) / (0.1 * a["gains"][1]))
        assert (errors.mean(), errors.std()) == pytest.approx((0, 1.5), abs=0.15)


def test_a_nodes_own_radio_finds_its_neighbours(tmp_path):
    there_and_back = [REACH_M - 10.5, REACH_M + 9.5, REACH_M - 10.5]
    track = {"node": "b", "time_s": [0, 0.2, 0.4], "x": there_and_back, "y": [0, 0, 0]}
    flows = [{"id": "f", "source": "a", "destination": "b", "rate_mbps": 1}]
    events = [{"round": 15, "set_rate": {"flow": "f", "rate_mbps": 2}}]
    scenario = pair(links=None, mobility={"tracks": [track]}, flows=flows, events=events)
    _, a, b = witnessed(scenario, 40, out=tmp_path)
    apart = range(11, 30)
    assert [r for r, links in enumerate(a["links"], 1) if not links] == list(apart)
    assert [sent for sent, _ in b["heard"]] == [r for r in range(1, 40) if r not in apart]
    assert reasons(tmp_path) == {"out of range": 2 * len(apart)}
    assert a["gains"] == [0, 0, 0]
    assert (a["told"], b["told"]) == ([[]], [])  # the event brings no news of links


@pytest.mark.parametrize("over_target", [-6, -3, 0])
def test_a_messages_chance_follows_its_links_snr(over_target):
    flows = [{"id": "f", "source": "a", "destination": "b", "rate_mbps": 1}]
    events = [{"round": 2, "set_rate": {"flow": "f", "rate_mbps": 2}}]
    scenario = pair(at_db(over_target), {"burst": 20}, flows=flows, events=events)
    _, _, b = witnessed(scenario, 201, control="radio")
    chance = 1 / (1 + math.exp(-(over_target + 3) / 1.3))
    assert len(b["heard"]) / 4000 == pytest.approx(chance, abs=0.025)


def test_messages_are_lost_in_the_fades():
    scenario = pair(at_db(3), channel={"fading": {"doppler_hz": 5}})
    _, _, b = witnessed(scenario, 600, control="radio")
    arrived = {sent for sent, _ in b["heard"]}
    snr_db = {
        n: 10 * math.log10(w / RADIO["noise_w"] / RADIO["sinr_target"]) for n, w in b["signal"]
    }
    deep, strong = (
        {n for n, db in snr_db.items() if low < db < high} for low, high in ((-99, -9), (5, 99))
    )
    assert len(deep) > 10 and len(deep & arrived) <= 1
    assert len(strong) > 50 and len(strong - arrived) <= 1


def test_pilots_meet_noise_and_the_power_limit_under_radio_control():
    snr = RADIO["sinr_target"]
    _, _, b = witnessed(pair(REACH_M, {"pilot_w": 1e9}), 1500, control="radio")
    heard = np.array(b["pilot"][1:]) / RADIO["noise_w"]
    assert (heard.mean(), heard.var()) == pytest.approx((snr + 1, 2 * snr + 1), rel=0.1)
    far = pair(REACH_M * (2 * snr) ** (1 / 3), {"pilot_w": 1e9})
    assert not any(witnessed(far, 50, control="radio")[2]["pilot"])
    assert all(witnessed(far, 50)[2]["pilot"][1:])


def test_a_limited_link_sends_in_order_at_its_rate_and_drops_what_overflows(tmp_path):
    scenario = pair(params={"until": 60})
    result, a, b = witnessed(scenario, 120, control_kbps=19.8 + 1e-9, out=tmp_path)
    assert result.control_bytes == 2 * 60 * 99  # so a message takes four rounds
    assert b["heard"] == [[k, 4 * k + 1] for k in range(1, 30)]
    assert max(a["queued"]) == 32
    assert reasons(tmp_path) == {"queue full": 2 * (60 - 15 - 32)}
    assert result.signalling["link_mbps"] == pytest.approx(0.0198)
    assert result.signalling["unsent_bytes"] == 2 * 30 * 99


def test_a_generous_rate_changes_nothing():
    scenario = pair(params={"burst": 100})
    assert witnessed(scenario, 9, control_kbps=1e4)[0] == witnessed(scenario, 9)[0]


def test_signalling_counts_bytes_pilots_and_mini_slots():
    result, a, _ = witnessed(pair(params={"slots": [0, 1, 2, 9]}), 50)
    snr = a["gains"][1] * 0.1 / RADIO["noise_w"]
    share = 99 * 8 / 0.01 / 1e6 / (RADIO["bandwidth_mhz"] * math.log2(1 + snr))
    counts = {"bytes": 9900, "pilots": 50, "mini_slots": 100, "share": pytest.approx(share)}
    assert {key: result.signalling[key] for key in counts} == counts


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"control": "real"}, "--control must be ideal or radio, not 'real'"),
        ({"control_kbps": 0}, "--control-kbps must be a rate"),
        ({"samples": 0}, "--samples must be a whole number"),
    ],
)
def test_bad_options_are_refused(options, cause):
    with pytest.raises(hopwave.InputError, match=cause):
        hopwave.check("gradient-diamond", **options)
