"""A result says where the method ended, and what it rests on."""

import math

import pytest

from tests.node.protocols.stdma.networks import network, run_schedule

LINK_MBPS = 83.5 * math.log2(11)


def two_pairs(apart_m, **more):
    places = {"a": (0, 0), "b": (84, 0), "c": (84 + apart_m, 0), "d": (168 + apart_m, 0)}
    heavy = {"id": "ab", "source": "a", "destination": "b", "weight": 3}
    return network(places, [heavy, "cd"], **more)


def rests_on_pilots(result):
    return any("ideal pilots" in sentence for sentence in result.assumptions)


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
