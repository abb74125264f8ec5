import functools
import json
import shutil

import numpy as np
import pytest

import hopwave
from hopwave.problems.rpcd.delivery import MAX_PAYLOAD_BYTES, deliver, playing
from hopwave.problems.rpcd.networks import rpcd_mesh
from node.protocols.delivery.coded import CodedStore
from node.protocols.delivery.packets import PacketLayout
from tests.hopwave.problems.rpcd.networks import case, small
from tests.support import cli
from topologies.errors import InputError

PAYLOAD = np.random.default_rng(0).bytes(5003) + bytes(7)


@functools.cache
def solved(name, **protocol):
    scenario = case(name, **protocol)
    return scenario, hopwave.solve(scenario)


def assert_recovered(delivered, payload):
    assert delivered.complete
    for entry in delivered.destinations:
        assert entry["rank"] == entry["packets"] <= entry["received"]
        assert delivered.decoded[entry["flow"], entry["destination"]] == payload
    for flow in delivered.flows:
        size = max(hop["planned_mbit"] for hop in flow["hops"])
        rounding = 1e-6 if flow["coded"] else 1e-4
        assert all(h["sent_mbit"] <= h["planned_mbit"] + rounding * size for h in flow["hops"])


@pytest.mark.parametrize("name", ["butterfly", "1351-narrow", "multicast-uncoded"])
@pytest.mark.parametrize("payload", [b"", b"\0", PAYLOAD], ids=len)
def test_every_destination_recovers_the_payload(name, payload):
    assert_recovered(deliver(solved(f"rpcd-{name}"), payload), payload)


def test_coded_and_plain_flows_through_tight_buffers():
    scenario = rpcd_mesh(10, 3, 1, binding=True)
    plan = scenario, hopwave.solve(scenario)
    delivered = deliver(plan, PAYLOAD)
    assert [flow["coded"] for flow in delivered.flows] == [False, True, False]
    assert_recovered(delivered, PAYLOAD)
    assert [entry["flow"] for entry in deliver(plan, b"", flows=["m3"]).destinations] == ["m3"]


def test_the_butterfly_codes_across_its_bottleneck():
    links = ["sa", "sb", "ax", "by", "ac", "bc", "ce", "ex", "ey"]
    pins = {
        node: {"colour": colour}
        for node, colour in zip("sabcexy", [0, 1, 1, 2, 3, 0, 0], strict=True)
    }
    scenario = small(
        links, {"m": ("sxy", 1.9)}, pins, slots=4, max_link_power_w=1, coding_overhead=0.05
    )
    delivered = deliver((scenario, hopwave.solve(scenario)), PAYLOAD)
    assert_recovered(delivered, PAYLOAD)
    assert max(hop["sent_mbit"] for hop in delivered.flows[0]["hops"]) <= 1


def test_a_destination_relays_for_another():
    scenario = small(["ab", "bc"], {"m": ("abc", 2)}, slots=4, coding_overhead=0.05)
    assert_recovered(deliver((scenario, hopwave.solve(scenario)), PAYLOAD), PAYLOAD)


def test_a_relay_holds_no_more_than_its_buffer():
    layout, random = PacketLayout(20, 4), np.random.default_rng(0)
    source = CodedStore(layout, random, bytes(80), is_destination=False, room=None)
    relay = CodedStore(layout, random, None, is_destination=False, room=8)
    end = CodedStore(layout, random, None, is_destination=True, room=None)
    relay.receive(source.take(20))
    end.receive(relay.take(20))
    assert end.arrival().rank == 8


def test_a_node_is_told_only_its_own_part(monkeypatch):
    jobs, emulate = [], playing.emulate
    monkeypatch.setattr(playing, "emulate", lambda job: jobs.append(job) or emulate(job))
    scenario, result = solved("rpcd-butterfly")
    deliver((scenario, result), PAYLOAD)
    assert [node for node, own in jobs[0].private.items() if "payload" in own] == ["s"]
    for node, own in jobs[0].private.items():
        planned = {(r["slot"], r["to"]) for r in result.routes if r["from"] == node}
        assert {send[:2] for send in own["sends"]} == planned


def test_a_slot_spread_over_several_rounds_gives_the_same(monkeypatch):
    whole = deliver(solved("rpcd-butterfly"), PAYLOAD)
    monkeypatch.setattr(playing, "_ROUND_BYTES", 20_000)
    spread = deliver(solved("rpcd-butterfly"), PAYLOAD)
    assert_recovered(spread, PAYLOAD)
    assert spread.flows == whole.flows


@pytest.mark.parametrize(
    ("name", "protocol", "options", "reason"),
    [
        ("rpcd-butterfly", {}, {"loss": 0.2}, "too many were lost"),
        ("rpcd-1351", {}, {"loss": 0.02}, "none to spare"),
        ("rpcd-butterfly", {"coding_overhead": 0}, {}, "coding_overhead above 0"),
        ("rpcd-butterfly", {}, {"packets": 3}, "raise --packets"),
    ],
)
def test_a_shortfall_is_reported_with_its_cause(name, protocol, options, reason):
    delivered = deliver(solved(name, **protocol), PAYLOAD, **options)
    assert (delivered.complete, delivered.decoded) == (False, {})
    for entry in delivered.destinations:
        assert entry["rank"] < entry["packets"]
        assert (entry["match"], entry["overhead"]) == (False, None)
        assert reason in entry["reason"]


def test_overhead_makes_up_for_loss():
    delivered = deliver(solved("rpcd-butterfly", coding_overhead=0.3), PAYLOAD, loss=0.05)
    assert_recovered(delivered, PAYLOAD)


def test_a_flow_that_an_event_cut_off_is_a_shortfall():
    data = case("rpcd-butterfly").to_dict()
    data["flows"].append({"id": "n", "source": "s", "destination": "e", "size_mbit": 1})
    scenario = hopwave.load({**data, "events": [{"round": 5, "fail_node": "e"}]})
    delivered = deliver((scenario, hopwave.solve(scenario)), PAYLOAD)
    assert [entry["match"] for entry in delivered.destinations] == [True, True, False]
    assert "e is down" in delivered.destinations[2]["reason"]


@pytest.mark.parametrize(
    ("complaint", "options"),
    [
        ("no flow 'x'", {"flows": ["x"]}),
        ("--packets", {"packets": 0}),
        ("--loss", {"loss": 2}),
        ("--mode", {"mode": "real"}),
    ],
)
def test_bad_options_are_refused(complaint, options):
    with pytest.raises(InputError, match=complaint):
        deliver(solved("rpcd-butterfly"), b"", **options)


def test_what_cannot_be_played_is_refused():
    with pytest.raises(InputError, match="16 MiB"):
        deliver(solved("rpcd-butterfly"), bytes(MAX_PAYLOAD_BYTES + 1))
    with pytest.raises(InputError, match="no plan to play: it is infeasible"):
        deliver(solved("rpcd-1351", slots=1), b"")
    with pytest.raises(InputError, match="breaks a rule: link capacity"):
        deliver((case("rpcd-1351", margin=2), solved("rpcd-1351")[1]), b"")
    other = hopwave.Result(protocol="gradient", status="converged")
    with pytest.raises(InputError, match="only rpcd"):
        deliver((hopwave.load("gradient-diamond"), other), b"")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("deliver")
    hopwave.run("rpcd-butterfly", mode="virtual", out=path / "run", optimum=False, log="none")
    (path / "payload.bin").write_bytes(PAYLOAD)
    return path


def delivered(folder, *options):
    return cli("deliver", "run", "--payload", "payload.bin", *options, cwd=folder)


def test_the_command_in_processes_gives_what_one_process_does(folder):
    before = sorted(folder.rglob("*"))
    done = delivered(folder, "--json", "--seed", 4, "--loss", 0.2)
    assert done.returncode == 1
    assert json.loads(done.stdout) == deliver(folder / "run", PAYLOAD, seed=4, loss=0.2).to_dict()
    assert sorted(folder.rglob("*")) == before


def test_the_command_writes_on_request_and_never_overwrites(folder):
    done = delivered(folder, "--mode", "virtual", "--out", "decoded")
    assert done.returncode == 0
    assert "2 of 2 destinations" in done.stdout
    files = sorted((folder / "decoded").iterdir())
    assert [(f.name, f.read_bytes()) for f in files] == [
        ("1-m-d1.bin", PAYLOAD),
        ("2-m-d2.bin", PAYLOAD),
    ]
    files[0].write_text("mine")
    assert delivered(folder, "--out", "decoded").returncode == 2
    assert files[0].read_text() == "mine"
    shutil.rmtree(folder / "decoded")


def test_a_missing_payload_is_named(folder):
    done = cli("deliver", "run", "--payload", "absent.bin", cwd=folder)
    assert done.returncode == 2
    assert "cannot read absent.bin" in done.stderr


@pytest.mark.slow
@pytest.mark.parametrize("name", ["rpcd-butterfly", "rpcd-multicast"])
def test_the_nodes_own_plan_delivers_on_19_of_20_seeds(name):
    scenario = case(name)
    plan = scenario, hopwave.run(scenario, mode="virtual", optimum=False)
    assert sum(deliver(plan, PAYLOAD, seed=seed).complete for seed in range(1, 21)) >= 19


@pytest.mark.slow
@pytest.mark.parametrize("name", ["rpcd-butterfly", "rpcd-multicast-uncoded"])
def test_the_largest_payload_crosses_real_sockets(name):
    payload = np.random.default_rng(1).bytes(MAX_PAYLOAD_BYTES)
    assert_recovered(deliver(solved(name), payload, mode="processes", workers=2), payload)
