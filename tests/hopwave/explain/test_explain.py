import json
import math

import pytest

import hopwave
from hopwave.explain import explain_link, explain_network, explain_node
from hopwave.problems.registry import PACKAGES
from hopwave.records import Selection, open_run, read_log
from tests.support import cli
from tests.support.run_folders import AWKWARD, MARKUP, diamond, run_into


def close(value, rel=1e-9):
    return pytest.approx(value, rel=rel, abs=0)


def test_a_budget_worked_by_hand(calm):
    # In round 3 each node sends 30 mW on both its links. b is 50 m from a and d, and 60 from c.
    near, far = 2e-4 / 50**3, 2e-4 / 60**3
    answer = explain_link(calm, "a", "b", round=3)
    (budget,) = answer["transmissions"]
    heard = {source["node"]: source["power_w"] for source in budget["interferers"]}
    assert list(heard) == ["d", "c", "a"]
    assert heard == close({"d": 0.06 * near, "c": 0.06 * far, "a": 0.03 * near})
    sinr = 0.03 * near / (0.09 * near + 0.06 * far + 1e-13)
    assert (budget["power_w"], budget["gain"], budget["sinr"]) == close((0.03, near, sinr))
    assert (budget["noise_dbm"], budget["sinr_db"]) == close((-100, 10 * math.log10(sinr)))
    assert answer["capacity"] == close(5 * math.log2(1 + sinr))
    assert (answer["distance_m"], answer["load"]) == (50, None)


def test_a_budget_is_what_the_receiver_measured(calm):
    logged = read_log(calm, Selection(["d"], ["c"], first_round=4, last_round=4, radio=True))
    reading = next(entry.body for entry in logged if entry.type == "reading")
    (budget,) = explain_link(calm, "c", "d", round=3)["transmissions"]
    assert budget["sinr"] == close(reading["sinr"])


@pytest.mark.parametrize("protocol", ["gradient", "subband"])
def test_the_budgets_add_up_to_the_audited_cost(run_of, protocol):
    run = open_run(run_of(protocol))
    budgets = [
        budget
        for link in run.timeline.final().links
        for budget in explain_link(run, *link)["transmissions"]
    ]
    cost = sum(1 / (budget["capacity"] - budget["traffic"]) for budget in budgets)
    assert cost == close(run.result["objective"], 1e-6)


@pytest.mark.parametrize("protocol", ["flow-control", "stdma", "ofdma", "mud", "rpcd"])
def test_a_link_that_limits_an_optimum_is_full(run_of, protocol):
    loads = [link["load"] for link in explain_network(run_of(protocol))["links"]]
    assert max(loads) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("model", ["none", "other-nodes", "all"])
def test_rpcd_counts_the_interferers_of_its_model(tmp_path, model):
    flows = [{"id": end, "source": "a", "destination": end, "size_mbit": 1} for end in "bc"]
    protocol = {"name": "rpcd", "slots": 1, "slot_s": 1, "interference": model}
    run_into(tmp_path, diamond(flows=flows, protocol=protocol), rounds=100, record_every=100)
    answer = explain_link(tmp_path, "a", "b")
    (budget,) = answer["transmissions"]
    assert [source["node"] for source in budget["interferers"]] == ["a"] * (model == "all")
    assert answer["capacity"] == close(1, 0.01)


def test_routing_fractions_and_power_split(run_of):
    answer = explain_node(run_of("gradient"), "a")
    routes = [row for row in answer["routing"] if row["destination"] == "d"]
    assert {row["next_hop"] for row in routes} == {"b", "c"}
    assert [row["fraction"] for row in routes] == close(
        [row["traffic"] / 6 for row in routes], 1e-4
    )
    sent = open_run(run_of("gradient")).result["slots"][0]["transmissions"]
    powers = {one["to"]: one["power_w"] for one in sent if one["from"] == "a"}
    assert {row["to"]: row["power_w"] for row in answer["power_split"]} == powers


def test_a_nodes_bands(run_of):
    answer = explain_node(run_of("subband"), "a")
    assert (
        answer["bands"]
        == answer["subbands"]
        == open_run(run_of("subband")).result["nodes"][0]["subbands"]
    )
    assert (
        "its chosen set is"
        in cli("explain", run_of("subband"), "--node", "a", in_process=True).stdout
    )


def test_the_schedule(run_of):
    slots = open_run(run_of("stdma")).result["slots"]
    shown = explain_network(run_of("stdma"))["schedule"]
    assert [slot["share"] for slot in shown] == [slot["share"] for slot in slots]
    assert (
        f"Schedule, {len(slots)} slots" in cli("explain", run_of("stdma"), in_process=True).stdout
    )
    assert (
        "Limited by airtime"
        in cli("explain", run_of("stdma"), "--link", "a", "b", in_process=True).stdout
    )


def test_the_plan_brings_the_message_to_both_destinations(run_of):
    answer = explain_network(run_of("rpcd"))
    held = answer["buffers"]
    assert (held["s"][0], held["s"][-1], held["d1"][0]) == (30, 0, 0)
    assert (held["d1"][-1], held["d2"][-1]) == close((30, 30), 1e-4)
    assert [slot["slot"] for slot in answer["schedule"]] == [0, 1, 2, 3]
    assert "Plan, slot by slot" in cli("explain", run_of("rpcd"), in_process=True).stdout


@pytest.mark.parametrize("protocol", PACKAGES)
def test_every_protocol_at_the_start_and_at_the_end(run_of, protocol):
    run = open_run(run_of(protocol))
    link = run.timeline.final().links[0]
    for subject in (["--link", *link], ["--node", link[0]], []):
        for when, number in ((["--round", 20], 20), ([], run.result["rounds"])):
            assert (
                f"in round {number}"
                in cli("explain", run.path, *subject, *when, in_process=True).stdout
            )
        out = cli("explain", run.path, *subject, "--json", "--full", in_process=True).stdout
        assert json.loads(out, parse_constant=pytest.fail)["objective"] == run.result["objective"]


def test_a_round_that_was_not_recorded_gives_the_one_before(awkward):
    out = cli("explain", awkward, "--node", "[red]x", "--round", 25, in_process=True).stdout
    assert "in round 20 (the last one recorded up to round 25)" in out


def test_names_stay_text(awkward):
    for subject in (["--link", "=1+1", MARKUP], ["--node", AWKWARD[3]], []):
        out = cli("explain", awkward, *subject, in_process=True).stdout
        assert MARKUP in out
        assert "esc\\x1b[2J\\x9b\\nline" in out
        assert out.replace("\n", "").isprintable()


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ("--link a d", "there is no link from a to d in round 20; a sends to b, c"),
        ("--link a e", "has no node 'e'"),
        ("--node c --round 10", "c is down in round 10"),
        ("--node a --round 21", "has no round 21: it ran 20"),
        ("--node a --round 0", "recorded is 1"),
        ("--node a --link a b", "not both"),
    ],
)
def test_refusals(talk, options, complaint):
    done = cli("explain", talk, *options.split(), in_process=True)
    assert (done.returncode, done.stdout) == (2, "")
    assert complaint in done.stderr


def test_an_infeasible_run_says_why(tmp_path):
    result = hopwave.run("rpcd-1351", set={"protocol.slots": 1}, out=tmp_path)
    out = cli("explain", tmp_path, "--link", "1", "2", in_process=True).stdout
    assert result.reason in out
    assert "It is not on the air." in out
