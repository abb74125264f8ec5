"""A result says where the method ended, and what it rests on."""

import math

import pytest

import hopwave
from tests.node.protocols.stdma.networks import chain, network, run_schedule
from tests.support import rates

LINK_MBPS = 83.5 * math.log2(11)


def hidden_pairs(**protocol):
    """Neither link senses the other, and both miss the target when they send together."""
    places = {name: (x, 0) for name, x in zip("abmcd", (0, 83, 163, 243, 326), strict=True)}
    return network(places, ["ab", "cd"], {"method": "contention-graph", **protocol})


def two_pairs(apart_m, **more):
    places = {"a": (0, 0), "b": (84, 0), "c": (84 + apart_m, 0), "d": (168 + apart_m, 0)}
    heavy = {"id": "ab", "source": "a", "destination": "b", "weight": 3}
    return network(places, [heavy, "cd"], **more)


def rests_on_pilots(result):
    return any("ideal pilots" in sentence for sentence in result.assumptions)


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


def test_the_best_is_of_the_network_as_it_ended():
    places = {"a": (0, 0), "b": (50, 0), "c": (70, 0)}
    moved = {"round": 300, "move_node": {"id": "c", "x": 120, "y": 0}}
    result = run_schedule(network(places, ["ac"], events=[moved]), optimum=False)
    assert result.best_objective == pytest.approx(math.log(LINK_MBPS / 2), abs=1e-4)


@pytest.mark.parametrize("protocol", [{}, {"name": "ofdma", "subcarriers": 2}])
@pytest.mark.parametrize("apart_m", [500, 50_000], ids=["taking turns", "tolerating"])
def test_parts_that_no_link_joins_rest_on_ideal_pilots(apart_m, protocol):
    result = run_schedule(two_pairs(apart_m, protocol=protocol), optimum=False)
    assert result.status == "converged"
    assert rests_on_pilots(result)


def test_one_part_with_traffic_rests_on_no_pilots():
    assert not rests_on_pilots(run_schedule(two_pairs(80), optimum=False))
    alone = two_pairs(500, events=[{"round": 300, "fail_node": "d"}])
    assert not rests_on_pilots(run_schedule(alone, optimum=False))
