"""`hopwave outages`."""

import json

import pytest

import hopwave
from hopwave.problems.scheduling import problem
from tests.hopwave.problems.scheduling.networks import TABLE, by_gains, mesh
from tests.support import cli, rates


def village(**options):
    """The gateway g reaches a fast by the relay r, or slowly alone. b lies behind a."""
    gains = {"gr": 200, "ra": 200, "ga": 3, "ab": 200, "hb": 20}
    data = by_gains("stdma", gains, ["ga", "gb"], **{"routing": "airtime", **options})
    data["radio"]["rates"] = TABLE
    for node in data["nodes"]:
        node["role"] = {"g": "gateway", "h": "gateway", "r": "relay"}.get(node["id"], "household")
        node["label"] = {"a": "Abbey", "b": "Barn", "h": "Hall"}.get(node["id"])
    return data


def by_node(data, **options):
    return {outage["node"]: outage for outage in hopwave.outages(data, **options)}


def command(tmp_path, data, *words):
    (tmp_path / "s.json").write_text(json.dumps(data))
    return cli("outages", tmp_path / "s.json", *words, in_process=True)


@pytest.mark.parametrize("protocol", ["stdma", "ofdma"])
def test_each_outage_is_what_solve_gives_after_that_node_fails(protocol):
    data = mesh(2, 7, protocol, spacing_m=1200, subcarriers=2)
    outages = hopwave.outages(data)
    assert [outage["node"] for outage in outages] == [node["id"] for node in data["nodes"]]
    for outage in outages:
        failed = hopwave.solve(data | {"events": [{"round": 1, "fail_node": outage["node"]}]})
        assert outage["cut_off"] == failed.left_out_flows
        assert outage["rates"] == pytest.approx(rates(failed))


def test_a_relays_loss_slows_flows_and_a_households_cuts_off_those_behind_it():
    found = by_node(village())
    assert found["r"]["cut_off"] == []
    assert found["r"]["rates"] == pytest.approx({"ga": 5 / 2, "gb": 30 / 14}, rel=1e-3)
    assert found["a"]["rates"] == {"ga": 0, "gb": 0}
    assert (found["a"]["own"], found["a"]["other_gateway"]) == (["ga"], {"gb": "h"})
    assert (found["g"]["own"], found["g"]["cut_off"]) == ([], ["ga", "gb"])
    assert found["b"]["rates"] == pytest.approx({"ga": 15, "gb": 0})
    assert [found[node]["service_lost"] for node in "gabh"] == [1, 1, 0.5, 0]


def test_the_text_ranks_the_nodes_and_says_what_it_assumed(tmp_path):
    done = command(tmp_path, village())
    rows = [line.split() for line in done.stdout.splitlines()[3:9]]
    assert [row[0] for row in rows] == ["(intact)", "g", "Abbey", "r", "Barn", "Hall"]
    assert rows[2][1:5] == ["100.0%", "1", "1:", "Barn"]
    words = " ".join(done.stdout.split())
    assert "Without Abbey, another gateway could still serve Barn by Hall." in words
    assert "found again by least airtime. A flow keeps its own gateway" in words
    assert done.returncode == 0


def test_json_is_the_list_alone_and_set_applies(tmp_path):
    done = command(tmp_path, village(), "--json", "--set", "protocol.routing=fixed")
    assert json.loads(done.stdout) == hopwave.outages(village(routing="fixed"))


def test_a_pinned_flow_is_lost_and_the_other_route_is_told(tmp_path):
    data = village()
    data["flows"][0]["path"] = ["g", "r", "a"]
    outage = by_node(data)["r"]
    assert outage["cut_off"] == outage["other_route"] == ["ga"]
    assert "but for 1 flow pinned by `path`" in " ".join(command(tmp_path, data).stdout.split())


def test_a_flow_left_with_a_link_under_the_lowest_rate_is_lost_alone():
    data = by_gains("stdma", {"gr": 9, "ra": 9, "ga": 1, "gb": 9}, ["ga", "gb"], routing="airtime")
    outage = by_node(data)["r"]
    assert (outage["status"], outage["cut_off"], outage["other_route"]) == ("converged", ["ga"], [])
    assert outage["rates"] == pytest.approx({"ga": 0, "gb": 2})


def test_events_come_first(tmp_path):
    data = village() | {"events": [{"round": 5, "fail_node": "b"}]}
    found = by_node(data)
    assert (found["b"]["service_lost"], found["h"]["cut_off"]) == (0, ["gb"])
    assert found["r"]["rates"] == pytest.approx({"ga": 5, "gb": 0})
    assert "with Barn down" in command(tmp_path, data).stdout


def test_demands_that_no_longer_fit_have_no_rates(tmp_path):
    data = hopwave.load("gradient-diamond").to_dict()
    data["flows"][0]["rate_mbps"] = 90
    infeasible = [outage for outage in hopwave.outages(data) if outage["status"] == "infeasible"]
    assert infeasible
    assert all(None in outage["rates"].values() and outage["reason"] for outage in infeasible)
    done = command(tmp_path, data)
    assert (done.returncode, "infeasible" in done.stdout) == (0, True)


def test_an_unproven_remainder_says_so(monkeypatch, tmp_path):
    monkeypatch.setattr(problem, "SOLVE_EFFORT", 0.0)
    done = command(tmp_path, mesh(1, 8, gateways=3, sectors=1))
    assert (done.returncode, "(not proven best)" in done.stdout) == (1, True)


@pytest.mark.parametrize(
    ("words", "cause"),
    [(["rpcd-1351"], "rpcd gives them none"), (["stdma-10", "--time-limit", "0"], "above 0")],
)
def test_bad_input_is_refused(words, cause):
    done = cli("outages", *words, in_process=True)
    assert (done.returncode, done.stdout) == (2, "")
    assert cause in done.stderr
