"""The nodes' plans, against optima worked out by hand."""

import pytest

import hopwave
from node.protocols.rpcd.stopping import PROVEN_GAP
from tests.node.protocols.rpcd.networks import GAIN, NOISE_W, diamond, run_plan, scenario, watts
from tests.support import expected


def assert_optimal(result, optimum, tolerance=PROVEN_GAP):
    assert result.status == "converged", result.reason
    assert optimum * (1 - 1e-4) <= result.objective <= optimum * (1 + tolerance)
    assert result.to_dict()["proven_bound"] <= optimum * (1 + 1e-6)


@pytest.mark.parametrize("case", ["1351-narrow", "butterfly"])
def test_the_papers_networks_converge_by_round_150(case):
    result = run_plan(hopwave.load(f"rpcd-{case}"), rounds=150)
    assert_optimal(result, expected(f"rpcd-{case}")["objective"])


def test_a_message_spreads_over_paths_and_slots():
    assert_optimal(run_plan(diamond(slots=4)), watts(*[1] * 8))


def test_a_small_buffer_turns_traffic_away():
    assert_optimal(run_plan(diamond(a={"buffer_mbit": 1})), watts(1, 1, 3, 3))


def test_a_node_without_a_buffer_relays_nothing():
    result = run_plan(diamond(a={"buffer_mbit": 0}))
    assert_optimal(result, watts(4, 4))
    assert {route["to"] for route in result.routes} == {"b", "d"}


@pytest.mark.slow
def test_buffers_that_suffice_only_when_full_are_filled():
    result = run_plan(diamond(a={"buffer_mbit": 1}, b={"buffer_mbit": 3}))
    assert_optimal(result, watts(1, 1, 3, 3))


def test_a_weak_relay_carries_what_its_power_allows():
    assert_optimal(run_plan(diamond(a={"max_power_w": watts(1)})), watts(1, 1, 3, 3))


def test_the_link_limit_holds_back_the_better_path():
    better = dict.fromkeys([("a", "d"), ("b", "d")], 2 * GAIN) | {("a", "d"): 1000 * GAIN}
    result = run_plan(diamond(gains=better, max_link_power_w=watts(2.1)))
    assert_optimal(result, watts(2.1, 1.9) + watts(2.1) / 1000 + watts(1.9) / 2)


def test_the_margin_scales_every_power():
    assert_optimal(run_plan(diamond(margin=3)), 3 * watts(2, 2, 2, 2))


def test_messages_on_one_link_add_up():
    network = scenario("sd", ["sd"], [("s", "d", 1), ("s", "d", 3), ("d", "s", 2)], slots=4)
    assert_optimal(run_plan(network), watts(2, 2, 1, 1))


@pytest.mark.parametrize(
    ("options", "loads"),
    [
        ({"coding": True}, (2, 2, 2)),
        ({"coding": True, "coding_overhead": 0.5}, (3, 3, 3)),
        ({"coding": False, "coding_overhead": 0.5}, (4, 2, 2)),
    ],
)
def test_coding_shares_a_link_between_destinations(options, loads):
    network = scenario("srxy", ["sr", "rx", "ry"], [("s", "xy", 2)], slots=2, **options)
    assert_optimal(run_plan(network), watts(*loads))


def test_an_uncoded_destination_counts_its_own_copy_against_its_buffer():
    nodes = ["s", {"id": "x", "buffer_mbit": 2.2}, "y"]
    network = scenario(nodes, ["sx", "xy"], [("s", "xy", 2)], slots=4, coding=False)
    # What x passes on in the second frame shares its buffer with all of its own copy.
    assert_optimal(run_plan(network), watts(2, 2, 1.8, 0.2))


@pytest.mark.parametrize("mbit", [1e-4, 30])
def test_loads_far_below_and_above_the_bandwidth(mbit):
    result = run_plan(diamond(mbit=mbit, max_power_w=100))
    assert_optimal(result, watts(*[mbit / 2] * 4))


def test_links_of_one_sender_disturb_each_other_only_under_all():
    def star(interference):
        messages = [("s", "x", 0.5), ("s", "y", 0.5)]
        return run_plan(scenario("sxy", ["sx", "sy"], messages, slots=1, interference=interference))

    sinr = 2**0.5 - 1
    assert_optimal(star("other-nodes"), watts(0.5, 0.5), 1e-3)
    assert_optimal(star("all"), watts(0.5, 0.5) / (1 - sinr), 2e-3)


def crossed(links, slots, cross_gain, **options):
    gains = dict.fromkeys([("a", "y"), ("b", "x")], cross_gain)
    messages = [("a", "x", 2), ("b", "y", 2)]
    return scenario(
        "abxy", links, messages, gains=gains, slots=slots, interference="other-nodes", **options
    )


@pytest.mark.slow
def test_senders_that_disturb_each_other_take_turns():
    nodes_hear_each_other = crossed(["ax", "by", "ay"], 3, GAIN)
    assert_optimal(run_plan(nodes_hear_each_other), watts(2, 2), 5e-3)


def test_separate_components_still_overcome_each_others_interference():
    result = run_plan(crossed(["ax", "by"], 1, GAIN / 10))
    assert_optimal(result, 2 * 3 * NOISE_W / (GAIN - 3 * GAIN / 10), 2e-3)


@pytest.mark.slow
def test_interference_that_no_power_overcomes_ends_the_run_without_a_proof():
    result = run_plan(crossed(["ax", "by", "ay"], 1, GAIN), rounds=3000)
    assert result.status == "not-converged"
    assert result.objective is None
    assert "no proof" in result.reason
    assert result.rounds < 3000


@pytest.mark.parametrize("method", ["paper", "dual"])
def test_the_baselines_approach_the_optimum(method):
    # The path through a costs a quarter as much, so it takes 2 Mbit more.
    better = dict.fromkeys([("s", "a"), ("a", "d")], 4 * GAIN)
    result = run_plan(diamond(gains=better, method=method), rounds=200)
    assert result.objective == pytest.approx(watts(3, 3) / 4 + watts(1, 1), rel=0.01)


def test_dual_decomposition_prices_a_full_buffer():
    result = run_plan(diamond(a={"buffer_mbit": 1.5}, method="dual"), rounds=200)
    assert result.objective == pytest.approx(watts(1.5, 1.5, 2.5, 2.5), rel=0.01)


@pytest.mark.parametrize("method", ["paper", "dual"])
def test_the_baselines_find_powers_under_interference(method):
    result = run_plan(crossed(["ax", "by", "ay"], 1, GAIN / 10, method=method))
    assert_optimal(result, 2 * 3 * NOISE_W / (GAIN - 3 * GAIN / 10), 2e-3)
