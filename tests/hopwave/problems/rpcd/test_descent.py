"""The multicast paper's Algorithm 1, as `solve --method descent`."""

import re

import numpy as np
import pytest

import hopwave
from hopwave.problems.rpcd.descent import full_power
from hopwave.problems.rpcd.graph import TimeGraph
from hopwave.problems.rpcd.model import greedy_colours
from hopwave.problems.rpcd.program import Program
from tests.hopwave.problems.rpcd.networks import case, edited, small
from tests.support import cli, expected
from topologies.model.network import Network

# Mbit, coding, the least power that the central search finds, and how far above it the descent is.
# The last is from an independent model, whose own best known may differ from these by 0.2%.
TABLE = [
    (1, True, 9.5294e-06, 0.005),
    (5, True, 5.0138e-05, 0.024),
    (10, True, 0.00010715, 0.42),
    (1, False, 1.6445e-05, 0.007),
    (5, False, 8.8997e-05, 0.037),
]


def backhaul(mbit, coding=True):
    return edited(case("rpcd-multicast-interference", coding=coding), size=lambda _: mbit)


def descent(scenario):
    return hopwave.solve(scenario, method="descent")


@pytest.mark.parametrize(("mbit", "coding", "best_w", "above"), TABLE)
def test_small_messages_end_near_the_best_known_and_larger_ones_do_not(mbit, coding, best_w, above):
    result = descent(backhaul(mbit, coding))
    assert (result.status, result.exact, result.bound) == ("converged", False, None)
    assert result.objective / best_w - 1 == pytest.approx(above, rel=0.02, abs=2e-3)
    assert mbit > 5 or result.objective <= 1.04 * best_w


@pytest.mark.slow
@pytest.mark.parametrize(("mbit", "coding", "best_w", "_"), TABLE)
def test_the_tables_best_known_are_the_searchs(mbit, coding, best_w, _):
    assert hopwave.solve(backhaul(mbit, coding)).objective == pytest.approx(best_w, rel=2e-3)


@pytest.mark.parametrize(
    ("coding", "starts", "fails", "most_mbit"),
    [(True, 15, [20], 17.0), (False, 7.5, [10, 15, 20], 7.7)],
)
def test_a_large_message_has_no_start_and_that_is_no_proof(coding, starts, fails, most_mbit):
    assert descent(backhaul(starts, coding)).status == "converged"
    for mbit in fails:
        result = descent(backhaul(mbit, coding))
        assert (result.status, result.objective) == ("not-converged", None)
        part = float(re.search(r"no feasible start.* at most ([\d.]+)%", result.reason)[1]) / 100
        assert part * mbit == pytest.approx(most_mbit, abs=0.05)


@pytest.mark.parametrize("name", ["rpcd-1351-narrow", "rpcd-butterfly", "rpcd-multicast"])
def test_without_interference_it_ends_at_the_optimum(name):
    assert descent(case(name)).objective == pytest.approx(expected(name)["objective"], rel=1e-5)


def test_a_link_that_nothing_uses_still_takes_its_share_and_interferes():
    # s shares 6 W between d and x, so d hears 1 + 3 and takes log2(1 + 3 / 4) = 0.807 Mbit.
    def star(mbit):
        flows = {"m": ("sd", mbit)}
        return descent(small(["sd", "sx"], flows, max_power_w=6, slots=1, interference="all"))

    assert star(0.8).objective == pytest.approx(2**0.8 - 1)
    assert "at most 80.7" in star(1).reason


def test_the_start_keeps_the_link_limit():
    # At 1 W each, d takes log2(1 + 1 / 2) = 0.585 Mbit.
    options = {"slots": 1, "interference": "all", "max_link_power_w": 1}
    assert "at most 58.5" in descent(small(["sd", "sx"], {"m": ("sd", 1)}, **options)).reason


def test_lemma_2_a_second_routing_step_changes_nothing():
    network = Network(backhaul(10))
    graph = TimeGraph(network, greedy_colours(network))
    loads = graph.loads(graph.amounts(descent(network.scenario).routes))
    start_w, scale_w = full_power(graph)
    assert (loads <= graph.mbit_per_nat * np.log1p(start_w / scale_w) * (1 + 1e-7)).all()
    # The least powers offer just these loads. Whatever the costs are then, the routing is stuck.
    again = Program(graph, loads + 1e-6).minimise(graph.unit_power_w, 1e-6)
    assert again.loads == pytest.approx(loads, abs=1e-3)


def test_a_feasible_start_can_hold_the_descent_above_a_convex_optimum():
    # Against the unicast paper's Theorem 2. Two equal routes are best at 2 Mbit each, or 12 W.
    network = Network(small(["sa", "sb", "ad", "bd"], {"m": ("sd", 4)}))
    graph = TimeGraph(network, greedy_colours(network))
    a = network.index["a"]
    capacity = np.where((graph.sender == a) | (graph.receiver == a), 1.0, 5.0)
    assert Program(graph).minimise(graph.unit_power_w, 1e-7).cost == pytest.approx(12)
    assert Program(graph, capacity).minimise(graph.unit_power_w, 1e-7).cost == pytest.approx(16)


def test_an_impossible_deadline_is_still_proven():
    assert descent(case("rpcd-1351", slots=2)).status == "infeasible"


def test_the_command_names_the_method_and_claims_no_optimum():
    words = "solve rpcd-multicast-interference --method descent --set flows.m.size_mbit=5"
    done = cli(*words.split(), in_process=True)
    assert done.returncode == 0 and "descent" in done.stdout and "optimum " not in done.stdout
