import re

import numpy as np
import pytest

from hopwave.problems.problem import Allocation
from hopwave.problems.rpcd.graph import TimeGraph
from hopwave.problems.rpcd.interference import Coupling
from hopwave.problems.rpcd.model import greedy_colours
from hopwave.problems.rpcd.networks import rpcd_mesh
from tests.hopwave.problems.rpcd.networks import PROBLEM, case, conic_optimum, edited, small, solved
from tests.support import expected, slow
from topologies.errors import InputError
from topologies.model.network import Network

EXACT = ["1351", "1351-narrow", "13571", "butterfly", "multicast", "multicast-uncoded"]


@pytest.mark.parametrize("name", [f"rpcd-{name}" for name in EXACT])
def test_exact_cases(name):
    solution, objective = solved(case(name))
    optimum = expected(name)["objective"]
    assert (solution.status, solution.exact) == ("converged", True)
    assert objective == pytest.approx(optimum, rel=1e-5)
    assert objective * (1 - 1e-5) <= solution.bound <= min(objective, optimum * (1 + 1e-6))


def test_the_interference_case():
    solution, objective = solved(case("rpcd-multicast-interference"))
    assert (solution.status, solution.exact) == ("converged", False)
    assert solution.bound < objective <= 1.02 * expected("rpcd-multicast-interference")["objective"]


@pytest.mark.parametrize("seed", [0, 1, *map(slow, range(2, 20))])
def test_meshes_with_binding_limits_agree_with_a_conic_solver(seed):
    scenario = rpcd_mesh(7 + seed % 5, 2, seed, binding=True)
    if seed % 2:
        scenario = edited(scenario, size=lambda size: size / 3, coding=False, margin=1.5)
    solution, objective = solved(scenario)
    optimum = conic_optimum(scenario, greedy_colours(Network(scenario)))
    if optimum == np.inf:  # the limits were set for coded messages
        assert solution.status == "infeasible"
    else:
        assert objective == pytest.approx(optimum, rel=1e-4)
        assert solution.bound == pytest.approx(optimum, rel=1e-4)


@pytest.mark.parametrize(
    ("changes", "watts"),
    [
        ({}, 2 * 1 + 2 * 1),  # 1 Mbit in each of two turns, on each hop
        ({"nodes": {"b": {"colour": 2}}}, 2 * 3),  # one turn in three
        ({"nodes": {"b": {"buffer_mbit": 1}}}, 4),
        ({"margin": 2}, 8),
        ({"max_power_w": 1}, 4),  # exactly at the limit
        ({"slot_s": 1e9}, 4e-9 * np.log(2)),
    ],
)
def test_a_line_by_hand(changes, watts):
    _, objective = solved(small(["ab", "bc"], {"m": ("ac", 2)}, slots=4, **changes))
    assert objective == pytest.approx(watts, rel=1e-5)


@pytest.mark.parametrize(
    "limit",
    [{"nodes": {"b": {"buffer_mbit": 1}}}, {"nodes": {"b": {"max_power_w": 1}}}],
)
def test_a_limit_on_one_relay_moves_traffic_to_the_other(limit):
    diamond = (["ab", "ac", "bd", "cd"], {"m": ("ad", 4)})
    assert solved(small(*diamond))[1] == pytest.approx(4 * 3, rel=1e-5)
    assert solved(small(*diamond, **limit))[1] == pytest.approx(2 * 1 + 2 * 7, rel=1e-5)


def test_a_link_limit_moves_traffic_to_a_worse_link():
    scenario = small(
        ["ab", "ac", "bd", "cd"], {"m": ("ad", 3)}, gains={"ac": 3, "cd": 3}, max_link_power_w=1
    )
    assert solved(scenario)[1] == pytest.approx(4, rel=1e-5)


@pytest.mark.parametrize("factor", [1e-12, 1e4, 1e12])
def test_the_unit_of_power_does_not_matter(factor):
    radio = {"noise_w": 1.99054e-14 * factor, "max_power_w": 10 * factor}
    _, objective = solved(edited(case("rpcd-butterfly"), radio=radio))
    assert objective / factor == pytest.approx(expected("rpcd-butterfly")["objective"], rel=1e-5)


@pytest.mark.parametrize(("slot_s", "limit"), [(1e7, 10), (0.018544, 10), (0.01, 1e12)])
def test_from_very_low_to_very_high_sinr(slot_s, limit):
    scenario = edited(case("rpcd-1351"), radio={"max_power_w": limit}, slot_s=slot_s)
    solution, objective = solved(scenario)
    assert solution.exact
    assert solution.bound == pytest.approx(objective, rel=1e-5)


def test_messages_of_very_different_sizes_all_arrive():
    flows = {"big": ("ac", 4), "tiny": ("ad", 1e-9)}
    _, objective = solved(small(["ab", "bc", "bd"], flows))
    assert objective == pytest.approx(30, rel=1e-5)


def test_no_flows_need_no_power():
    assert solved(small(["ab"], {}))[1] == 0


def test_the_advice_on_an_impossible_deadline_works_and_is_tight():
    scenario = case("rpcd-infeasible")
    solution, _ = solved(scenario)
    assert (solution.status, solution.allocation) == ("infeasible", None)
    assert PROBLEM.obstacle(Network(scenario)) is None
    assert "more than 0.5393 of the 10 Mbit" in solution.reason
    assert "size_mbit 0.539; protocol.slots 77; protocol.slot_s 0.0186" in solution.reason
    assert solved(edited(scenario, size=lambda _: 0.539))[0].status == "converged"
    assert solved(edited(scenario, slot_s=0.0186))[0].status == "converged"


@pytest.mark.parametrize(
    ("changes", "advice", "no_help"),
    [
        ({"max_power_w": 1.1}, "every max_power_w times 3", "buffer_mbit"),
        ({"max_link_power_w": 2}, "protocol.max_link_power_w times 1.5", "every max_power_w"),
        ({"nodes": {"b": {"buffer_mbit": 1}}}, "every buffer_mbit times 2", "slot_s"),
    ],
)
def test_the_advice_names_the_limit_that_binds(changes, advice, no_help):
    solution, _ = solved(small(["ab", "bc"], {"m": ("ac", 2)}, **changes))
    assert solution.status == "infeasible"
    assert advice in solution.reason
    assert "protocol.slots 4" in solution.reason
    assert no_help not in solution.reason


@pytest.mark.parametrize(("size", "status"), [(3.9999, "converged"), (4.0001, "infeasible")])
def test_the_edge_of_a_shared_power_limit(size, status):
    scenario = small(["ab", "ac", "bd", "cd"], {"m": ("ad", size)}, max_power_w=6)
    assert solved(scenario)[0].status == status


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"slots": 1}, "protocol.slots must be at least 2"),
        ({"nodes": {"a": {"colour": 900}}}, "at least 902"),
        ({"nodes": {"a": {"buffer_mbit": 1}}}, "a, the source .* raise that to 2"),
        ({"nodes": {"a": {"buffer_mbit": 2}}, "coding": False}, "raise that to 4"),
        ({"nodes": {"d": {"buffer_mbit": 1}}}, "d, the destination"),
        ({"nodes": {"b": {"buffer_mbit": 0}}}, "buffer_mbit 0"),
        ({"gains": {"bd": 0}}, "from a to d crosses a link with gain 0"),
    ],
)
def test_structural_obstacles(changes, reason):
    scenario = small(["ab", "bc", "bd"], {"m": ("acd", 2)}, **changes)
    assert re.search(reason, PROBLEM.obstacle(Network(scenario)))
    assert solved(scenario)[0].status == "infeasible"


@pytest.mark.parametrize("seed", range(5))
def test_the_shortest_deadline_is_exact(seed):
    mesh = edited(rpcd_mesh(9, 2, seed), size=lambda _: 1, slots=1)
    least = int(PROBLEM.obstacle(Network(mesh)).split()[-1])
    assert solved(edited(mesh, slots=least))[0].status == "converged"
    network = Network(edited(mesh, slots=least - 1))
    assert any(not len(s.links) for s in TimeGraph(network, greedy_colours(network)).streams)


def two_pairs(slots, cross=1, **changes):
    flows = {"m": ("ab", 2), "n": ("cd", 2)}
    gains = {"ad": cross, "cb": cross}
    return small(["ab", "cd"], flows, None, gains, slots=slots, interference="all", **changes)


def test_two_links_that_must_share_a_slot():
    assert solved(two_pairs(1, cross=0.1))[1] == pytest.approx(2 * 3 / (1 - 0.3))


def test_the_search_parts_links_in_time_where_no_powers_serve_both():
    solution, objective = solved(two_pairs(3, cross=2))
    assert objective == pytest.approx(6, rel=1e-3)
    assert solution.bound == pytest.approx(4, rel=1e-5)


def test_a_failed_search_is_not_called_a_proof():
    solution, _ = solved(two_pairs(1))
    assert (solution.status, solution.allocation) == ("not-converged", None)
    assert solved(two_pairs(1, max_power_w=2))[0].status == "infeasible"


@pytest.mark.parametrize("model", ["other-nodes", "all"])
def test_the_weights_are_the_true_slopes(model):
    network = Network(rpcd_mesh(8, 2, 3, binding=True, interference=model))
    graph = TimeGraph(network, greedy_colours(network))
    random = np.random.default_rng(0)
    loads = random.random(len(graph.slot)) * (random.random(len(graph.slot)) < 0.5)
    coupling = Coupling(graph)
    graph.node_limit_w = graph.link_limit_w = np.full(len(loads), 1e-6)  # so the penalty counts
    here = coupling.powers(loads, 1e-6)
    assert not here.valid
    for arc in range(0, len(loads), 7):
        there = coupling.powers(loads + 1e-7 * (np.arange(len(loads)) == arc), 1e-6)
        slope = here.weights[arc] * np.exp(loads[arc] / graph.mbit_per_nat) / graph.mbit_per_nat
        assert (there.value - here.value) / 1e-7 == pytest.approx(slope, rel=1e-3)


@pytest.mark.parametrize("seed", [0, *map(slow, range(1, 12))])
def test_meshes_with_interference_and_binding_limits_get_a_valid_plan(seed):
    model = ("other-nodes", "all")[seed % 2]
    solution, objective = solved(rpcd_mesh(6 + seed, 2, seed, binding=True, interference=model))
    assert solution.status == "converged"
    assert solution.bound <= objective


def test_a_large_problem_has_no_reference():
    assert PROBLEM.reference(Network(case("rpcd-multicast", slots=2000)), Allocation()) is None


def test_an_unknown_baseline_is_refused():
    with pytest.raises(InputError, match="no central baseline"):
        PROBLEM.solve(Network(case("rpcd-1351")), "dual")
