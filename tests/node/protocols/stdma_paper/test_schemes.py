"""What each scheme builds, and what a run reports of it."""

import math

import numpy as np
import pytest

import hopwave
from tests.node.protocols.stdma.networks import (
    RADIO,
    TABLED,
    chain,
    diamond,
    hops,
    network,
    rates_of,
    ratio,
    run_schedule,
    transmissions,
)
from tests.node.protocols.stdma_paper.lines import METHODS
from tests.support import CHANGING, rates, slow
from tests.support.files import refusal

LINK_MBPS = 83.5 * math.log2(11)


@pytest.mark.parametrize("method", METHODS)
def test_each_method_of_the_thesis_beats_tdma(method):
    scenario = chain({"method": method, "horizon": 18, "negotiations": 18})
    result = run_schedule(scenario, loss=0.05, optimum=False)
    assert result.status == "converged"
    assert result.objective > hopwave.solve(scenario, method="tdma").objective
    slots = [slot["share"] * 18 for slot in result.slots]
    assert slots == pytest.approx(np.round(slots), abs=1e-4)
    assert sum(slots) == pytest.approx(18)


def test_a_growing_frame_has_one_slot_for_each_link_and_each_negotiation():
    result = run_schedule(diamond(["ad", "ab"], {"method": "rts-cts"}))
    assert ratio(result) > 0.99
    frames = np.arange(3, result.to_dict()["negotiations"] + 3)
    copies = frames * result.slots[0]["share"]
    assert np.abs(copies - np.round(copies)).min() < 1e-5


def test_wimax_falls_back_to_the_shannon_rate():
    places = {"a": (0, 0), "b": (50, 0), "m": (95, 0), "c": (140, 0), "d": (190, 0)}
    result = run_schedule(
        network(places, ["ab", "cd"], {"method": "wimax", "horizon": 4}), optimum=False
    )
    sinr = 2e-5 / 50**3 / (RADIO["noise_w"] + 2e-5 / 90**3)
    offered = min(sent["rate_mbps"] for sent in transmissions(result))
    assert offered == pytest.approx(83.5 * math.log2(1 + sinr))


@pytest.mark.parametrize("method", METHODS)
def test_each_method_of_the_thesis_asks_for_a_links_best_rate(method):
    places = {"g": (0, 0), "a": (15, 0), "b": (0, 45)}
    scenario = network(
        places, ["ga", "gb"], {"method": method, "horizon": 4, "negotiations": 4}, radio=TABLED
    )
    result = run_schedule(scenario, optimum=False)
    assert result.status == "converged"
    assert rates_of(result, "g") == {36, 22}


def test_wimax_takes_the_rate_that_the_measured_sinr_reaches():
    places = {"a": (0, 0), "b": (25, 0), "m": (75, 0), "c": (130, 0), "d": (105, 0)}
    links = [("a", "b"), ("b", "m"), ("m", "d"), ("c", "d")]
    protocol = {"method": "wimax", "horizon": 4}
    scenario = network(places, ["ab", "cd"], protocol, radio=TABLED, links=links)
    result = run_schedule(scenario, optimum=False)
    assert rates(result) == pytest.approx({"ab": 22, "cd": 22})  # alone, each reaches 30


def hidden_pairs(**protocol):
    """Neither link senses the other, and both miss the target when they send together."""
    places = {name: (x, 0) for name, x in zip("abmcd", (0, 83, 163, 243, 326), strict=True)}
    return network(places, ["ab", "cd"], {"method": "contention-graph", **protocol})


@pytest.mark.parametrize("horizon", [None, 12])
def test_a_collapse_is_reported_where_it_ended(horizon):
    scenario = hidden_pairs(horizon=horizon)
    result = run_schedule(scenario)
    slots = horizon or 2 + result.extra["negotiations"]
    assert rates(result) == pytest.approx(dict.fromkeys(["ab", "cd"], LINK_MBPS / slots))
    assert result.objective == pytest.approx(hopwave.audit(scenario, result))
    assert result.gap == pytest.approx(1 - 2 / slots, abs=1e-4)
    assert result.best_objective == pytest.approx(2 * math.log(LINK_MBPS / 2))
    assert result.status == "not-converged"
    assert f"collapsed to {2 / slots:.1%}" in result.reason


def test_a_run_cut_off_while_it_collapses_is_below_its_best():
    result = run_schedule(hidden_pairs(), rounds=300, optimum=False)
    assert result.objective < result.best_objective - 1


def test_a_rolling_frame_ends_on_its_last_frame_and_not_its_best():
    result = run_schedule(chain({"method": "dpc-alp", "horizon": 10}), optimum=False)
    assert result.status == "converged"
    assert result.objective < result.best_objective - 0.01
    assert result.history["objective"][-1] == pytest.approx(result.objective)


def lone_w(metres):
    return 10 * RADIO["noise_w"] * metres**3 / RADIO["gain_at_1m"]


@pytest.mark.parametrize(
    ("protocol", "power_w"),
    [
        ({"method": "dpc-alp"}, 1.1 * lone_w(20)),
        ({"method": "dpc-alp", "entry": "coin"}, 1.1 * lone_w(20)),
        ({"method": "dpc-alp", "entry": "together"}, 1.1 * lone_w(20)),
        ({"method": "rts-cts"}, 11 * lone_w(20)),
        ({"method": "wimax"}, 0.1),
        *(({"method": method, "power": "fixed"}, 0.1) for method in METHODS),
    ],
)
def test_a_lone_links_power_is_the_schemes_own(protocol, power_w):
    options = {**protocol, "horizon": 2, "negotiations": 3}
    result = run_schedule(network({"a": (0, 0), "b": (20, 0)}, ["ab"], options), optimum=False)
    assert (result.status, result.extra["negotiations"]) == ("converged", 3)
    assert [sent["power_w"] for sent in transmissions(result)] == pytest.approx([power_w], rel=6e-3)


def test_dpc_alp_protects_a_link_that_cannot_reach_its_margin():
    """At 83 m, ab has 4% to spare at its limit. Were cd to stay, ab would get nothing."""
    places = {"a": (0, 0), "b": (83, 0), "c": (160, 0), "d": (200, 0)}
    heavy = {"id": "ab", "source": "a", "destination": "b", "weight": 3}
    result = run_schedule(network(places, [heavy, "cd"], {"method": "dpc-alp"}), optimum=False)
    assert rates(result) == pytest.approx({"ab": 0.75 * LINK_MBPS, "cd": LINK_MBPS / 4}, rel=0.1)


@pytest.mark.parametrize(
    ("knowledge", "status"), [("global", "converged"), ("local", "not-converged")]
)
def test_rts_cts_needs_global_knowledge_of_a_hidden_link(knowledge, status):
    result = run_schedule(hidden_pairs(method="rts-cts", knowledge=knowledge), optimum=False)
    assert result.status == status
    assert all(sent["rate_mbps"] for sent in transmissions(result)) == (knowledge == "global")


def test_a_longer_sensing_range_uncovers_a_hidden_link():
    """The links' nearest ends are 160 m apart, which is 1.9 times the longest link."""
    short, long = (run_schedule(hidden_pairs(sensing_range=r), optimum=False) for r in (1.85, 1.95))
    assert "collapsed" in short.reason
    assert rates(long) == pytest.approx(dict.fromkeys(["ab", "cd"], LINK_MBPS / 2), rel=0.05)


def test_a_sensing_range_needs_a_law_of_distance():
    gains = [{"from": "a", "to": "b", "gain": 1e-8}]
    radio = {key: RADIO[key] for key in ("bandwidth_mhz", "noise_w", "max_power_w")}
    protocol = {"name": "stdma", "method": "contention-graph", "sensing_range": 2}
    flows = [{"id": "ab", "source": "a", "destination": "b"}]
    nodes = [{"id": "a"}, {"id": "b"}]
    scenario = {
        "radio": radio,
        "nodes": nodes,
        "gains": gains,
        "flows": flows,
        "protocol": protocol,
    }
    assert "protocol.sensing_range: it needs radio.path_loss_exponent" in refusal(
        run_schedule, scenario
    )


def test_a_horizon_shorter_than_the_links_is_filled_by_reuse_or_named():
    enough = run_schedule(
        chain({"method": "dpc-alp", "horizon": 4, "negotiations": 8}), optimum=False
    )
    assert enough.status == "converged"  # for five links
    short = run_schedule(diamond(protocol={"method": "wimax", "horizon": 1}), optimum=False)
    assert (short.status, short.objective) == ("not-converged", None)
    assert "no frame of 1 slots" in short.reason


def test_routes_are_the_stated_path_or_of_least_airtime():
    places = {"a": (0, 0), "b": (20, 0), "c": (40, 0), "d": (80, 0)}
    stated = {"id": "slow", "source": "a", "destination": "d", "path": ["a", "d"]}
    protocol = {"method": "wimax", "routing": "airtime", "negotiations": 2}
    result = run_schedule(network(places, ["ad", stated], protocol, radio=TABLED), optimum=False)
    assert result.status == "converged"
    assert (hops(result, "ad"), hops(result, "slow")) == (["ac", "cd"], ["ad"])


@pytest.mark.parametrize("method", ["dpc-alp", "rts-cts"])
def test_parts_that_no_link_joins_take_turns(method):
    places = {"a": (0, 0), "b": (80, 0), "c": (170, 0), "d": (250, 0)}
    result = run_schedule(network(places, ["ab", "cd"], {"method": method}))
    assert ratio(result) > 0.8
    assert any("find their places in the first frame" in text for text in result.assumptions)


@pytest.mark.parametrize("method", ["dpc-alp", *map(slow, METHODS[1:])])
def test_a_changing_channel_is_met_as_published(method):
    result = run_schedule(
        chain({"method": method}, **CHANGING), rounds=850, control="radio", optimum=False
    )
    assert result.status == "completed"
    assert result.extra["negotiations"] >= 3


def test_ofdma_has_none_of_these_methods():
    settings = {"protocol.method": "dpc-alp"}
    assert "ofdma has no method 'dpc-alp'" in refusal(hopwave.load, "ofdma-8", set=settings)
