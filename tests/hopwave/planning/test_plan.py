"""A result's `plan`."""

import copy
import json
import math

import pytest

import hopwave
from hopwave.cli.plan_summary import plan_lines
from hopwave.planning.links import link_entry
from hopwave.planning.plan import add_plan
from hopwave.problems.link_use import LinkUse
from hopwave.problems.registry import problem_named
from tests.hopwave.problems.scheduling.networks import TABLE, by_gains, mesh
from tests.hopwave.problems.scheduling.test_rate_tables import pinned
from tests.support import cli, rates, run, slow
from topologies.model.network import Network


def tabled(gains, flows, cross=None, protocol="stdma", **options):
    """The table has 5 Mbit/s from an SNR of 2.5, 16 from 15.8 and 30 from 158."""
    data = by_gains(protocol, gains, flows, cross, **options)
    data["radio"]["rates"] = TABLE
    return data


def summary(tmp_path, data):
    (tmp_path / "s.json").write_text(json.dumps(data))
    return cli("solve", tmp_path / "s.json", in_process=True).stdout


def test_only_a_scenario_with_a_table_has_a_plan():
    assert "plan" not in hopwave.solve(by_gains("stdma", {"ab": 9}, ["ab"])).to_dict()
    result = hopwave.solve(mesh(0, 5))
    assert json.loads(result.to_json())["plan"] == result.plan
    assert result.plan["bottleneck"]["text"] in str(result)


def test_a_link_has_its_budget_rate_margin_and_share():
    data = mesh(0, 2)
    data["nodes"] = [
        {"id": "s0", "x": 0, "y": 0, "antenna_gain_dbi": 6},
        {"id": "s1", "x": 1000, "y": 0, "label": "Mill"},
    ]
    data["radio"].update(frequency_ghz=5.5, noise_dbm=-94)
    plan = hopwave.solve(data).plan
    (link,), snr_db = plan["links"], 20 + 6 - 107.255 + 94
    assert link["budget"]["snr_db"] == pytest.approx(snr_db, abs=0.01)
    assert [rate["name"] for rate in link["rates"]] == ["18 Mbit/s"]
    decibels = link["margin_db"], link["next_rate_db"], link["top_rate_db"]
    assert decibels == pytest.approx((snr_db - 9.86, 13.51 - snr_db, 22.62 - snr_db), abs=0.01)
    site = plan["sites"][1]
    assert (site["name"], site["path"]) == ("Mill", ["s0", "s1"])
    assert (link["airtime"], site["rate_mbps"]) == pytest.approx((1, link["lone_rate_mbps"]))


def test_a_flow_to_a_gateway_serves_its_source_and_a_split_flow_has_its_paths():
    data = tabled({"ab": 200, "bg": 20, "ac": 20, "cg": 200}, ["ag"], routing="free")
    data["nodes"][-1]["role"] = "gateway"
    result = hopwave.solve(data)
    (flow,) = result.plan["sites"][0]["flows"]
    assert sorted("".join(path["nodes"]) for path in flow["paths"]) == ["abg", "acg"]
    assert sum(path["rate_mbps"] for path in flow["paths"]) == pytest.approx(rates(result)["ag"])


def test_sites_with_no_service_are_named(tmp_path):
    data = tabled({"ab": 200, "ac": 200, "ae": 200}, ["ab", "ae"], {"ad": 1, "da": 2})
    data["nodes"][2].update(role="household", label="Croft")
    data["events"] = [{"round": 1, "fail_node": "e"}]
    printed = summary(tmp_path, data)
    assert "Croft is a household with no flow" in printed
    assert "d has no link: the best, with a, is 4.0 dB short of the lowest rate" in printed
    assert "e is down" in printed


def test_an_infeasible_result_has_only_its_sites():
    data = tabled({"ab": 1}, ["ab"])
    for plan in (hopwave.solve(data).plan, run(data).plan):
        assert (plan["links"], plan["bottleneck"], plan["sites"][1]["rate_mbps"]) == (
            [],
            None,
            None,
        )


def test_a_busy_gateway_is_the_bottleneck_and_a_second_radio_gives_what_it_says():
    star = {"ga": 200, "gb": 200, "gc": 200, "gd": 200}
    data = tabled(star, star, protocol="ofdma", subcarriers=2, radios=1)
    before = hopwave.solve(data)
    limit = before.plan["bottleneck"]
    assert (limit["node"], limit["cause"], before.plan["runners_up"]) == ("g", "radio", [])
    assert "a better antenna cannot make them faster" in limit["text"]
    assert "100% of the 1 subcarrier that it can be on" in limit["text"]
    data["nodes"][-1]["radios"] = 2
    assert rates(hopwave.solve(data))["ga"] / rates(before)["ga"] - 1 == pytest.approx(
        limit["gain"], rel=1e-3
    )


def test_a_weak_link_is_the_bottleneck_though_its_relay_is_always_busy():
    plan = hopwave.solve(tabled({"gr": 200, "ra": 3}, ["ga"])).plan
    limit = plan["bottleneck"]
    assert (limit["from"], limit["to"], limit["cause"]) == ("r", "a", "signal")
    assert limit["gain"] == pytest.approx(15 * (1 / 30 + 1 / 5) - 1, rel=1e-3)
    assert "With 17.3 dB more" in limit["text"]
    assert plan["sites"][2]["busy"] == pytest.approx(1)


def test_a_link_at_the_top_rate_is_promised_nothing():
    limit = hopwave.solve(tabled({"ab": 200}, ["ab"])).plan["bottleneck"]
    assert (limit["cause"], limit["gain"]) == ("top-rate", pytest.approx(0, abs=1e-9))


@pytest.mark.parametrize(("cross", "rate"), [(9, "16 Mbit/s"), (200, "top rate")])
def test_interference_is_named_where_links_slow_down_or_take_turns(cross, rate):
    data = tabled({"ab": 200, "cd": 200}, ["ab", "cd"], {"ad": cross, "cb": cross})
    limit = hopwave.solve(data).plan["bottleneck"]
    assert limit["cause"] == "interference"
    assert all(words in limit["text"] for words in ("a -> b", "c -> d", rate))


def with_top_rate(data, link):
    gain_db = link["budget"]["received_dbm"] - link["budget"]["power_dbm"] + link["top_rate_db"]
    listed = {"from": link["from"], "to": link["to"], "gain_db": gain_db + 0.01}
    return copy.deepcopy(data) | {"gains": [listed]}


@pytest.mark.parametrize("seed", [1, 2, *map(slow, range(3, 40))])
def test_the_first_weak_link_named_is_near_the_best_when_each_is_improved_and_solved(seed):
    data = pinned(mesh(seed, 10, gateways=1 + seed % 2, spacing_m=1100, sectors=0.3))
    before = hopwave.solve(data)
    gains = {}
    for link in before.plan["links"]:
        if link["top_rate_db"]:
            rise = hopwave.solve(with_top_rate(data, link)).objective - before.objective
            gains[link["from"], link["to"]] = math.expm1(rise / len(before.flows))
    limits = [before.plan["bottleneck"], *before.plan["runners_up"]]
    named = next(limit for limit in limits if limit["cause"] == "signal")
    true_gain = gains[named["from"], named["to"]]
    assert true_gain >= 0.5 * max(gains.values())
    assert 0.5 < named["gain"] / true_gain < 2


def test_the_plan_says_whose_prices_it_uses():
    data = tabled({"gr": 200, "rg": 200, "ra": 3, "ar": 3}, ["ga"])
    results = {
        "optimum": [hopwave.solve(data), run(data)],
        "schedule": [hopwave.solve(data, method="tdma"), run(data, optimum=False)],
    }
    for whose, pair in results.items():
        assert [result.plan["prices"]["of"] for result in pair] == [whose] * 2
        assert [result.plan["bottleneck"]["to"] for result in pair] == ["a", "a"]
    texts = [result.plan["prices"]["text"] for pair in results.values() for result in pair]
    assert ["not this run's" in text for text in texts] == [False, True, False, False]


@pytest.mark.parametrize(
    ("cross", "power_w", "cause"),
    [(1e-3, 1, "schedule"), (1e-3, 0.02, "schedule"), (30, 1, "interference")],
)
def test_interference_is_not_blamed_for_a_rate_that_a_schedule_leaves_unused(cross, power_w, cause):
    data = tabled({"ab": 200, "cd": 200}, ["ab", "cd"], {"ad": cross, "cb": cross})
    result, network = hopwave.solve(data), Network(hopwave.load(data))
    slow_pair = [
        {"from": sender, "to": to, "band": 0, "power_w": power_w, "rate_mbps": 5}
        for sender, to in ("ab", "cd")
    ]
    result.slots = [{"share": 1, "transmissions": slow_pair}]
    for entry in (*result.flows, *result.routes):
        entry["rate_mbps"] = 5
    hopwave.audit(data, result)
    add_plan(problem_named("stdma"), result, network)
    limit = result.plan["bottleneck"]
    assert limit["cause"] == cause
    assert ("the same slots allow 30" in limit["text"]) == (cause == "schedule")


def test_a_link_is_promised_no_more_than_all_the_air_at_the_top_rate_can_add():
    cross = {"ad": 0.5, "cb": 1e-3}
    data = tabled({"ab": 20, "cd": 400}, ["ab", "cd"], cross, metric="throughput")
    limit = hopwave.solve(data).plan["bottleneck"]
    assert (limit["from"], limit["gain"]) == ("a", pytest.approx(60 / 46 - 1, rel=1e-3))


@pytest.mark.parametrize(("radios", "noted"), [(1, False), (2, True)])
def test_ofdma_says_that_a_node_can_pass_its_power_limit_in_all(radios, noted):
    data = tabled({"ab": 200}, ["ab"], protocol="ofdma", subcarriers=4, radios=radios)
    assert ("3.0 dB more in all" in str(hopwave.solve(data))) == noted
    del data["radio"]["rates"]
    assert hopwave.solve(data).assumptions == []


def test_the_summary_of_many_sites_is_bounded(tmp_path):
    printed = summary(tmp_path, mesh(0, 60, spacing_m=100))
    assert len(printed.splitlines()) < 80
    assert "and 39 more flows" in printed


def test_a_link_that_mixes_rates_shows_their_mean_and_no_sliver():
    network = Network(hopwave.load(tabled({"ab": 200}, ["ab"])))
    use = LinkUse(23.0, 23.0, {2: 0.5, 1: 0.5, 0: 1e-7})
    entry = link_entry(network, ("a", "b"), use)
    assert [rate["rate_mbps"] for rate in entry["rates"]] == [30, 16]
    plan = {**hopwave.solve(network.scenario).plan, "links": [entry]}
    assert any(line.endswith("23 (mean of 2 rates)") for line in plan_lines(plan, 1))


def test_explain_says_where_a_weak_signal_limits_the_rate(tmp_path):
    run(tabled({"ab": 20, "ac": 200}, ["ab", "ac"]), out=tmp_path / "run")
    weak, strong = (
        cli("explain", tmp_path / "run", "--link", "a", end, in_process=True).stdout for end in "bc"
    )
    assert "it reaches 16 Mbit/s, and lacks 9.0 dB for the top rate" in weak
    assert "Limited by airtime" in strong and "signal limits" not in strong
