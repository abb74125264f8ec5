"""The central solvers, against independent optima and the thesis's baselines."""

import math

import numpy as np
import pytest

import hopwave
from hopwave.problems.problem import Allocation
from hopwave.problems.registry import problem_named
from hopwave.problems.scheduling import group_search, problem
from hopwave.problems.scheduling.branching import Branching
from hopwave.problems.scheduling.demand import Demand
from hopwave.problems.scheduling.effort import Effort
from hopwave.problems.scheduling.groups import Band
from hopwave.problems.scheduling.modes import modes_of
from hopwave.problems.stdma.problem import PROBLEM as STDMA
from tests.hopwave.problems.scheduling import brute_force
from tests.hopwave.problems.scheduling.networks import PROTOCOLS, by_gains, generated
from tests.support import expected, rates, real_export, slow
from topologies.errors import InputError
from topologies.importers import import_network
from topologies.model.network import Network

CASES = ["flow-control-10", "mud-10", "mud-30", "ofdma-8", "stdma-10", "stdma-10-fixed", "stdma-25"]


def assert_solved(scenario, optimum=None):
    result = hopwave.solve(scenario)
    assert result.status == "converged"
    assert hopwave.audit(scenario, result) == result.objective
    assert result.bound == pytest.approx(result.objective, rel=1e-5, abs=1e-5)
    if optimum is not None:
        assert result.objective == pytest.approx(optimum, rel=2e-6, abs=2e-6)
    return result


@pytest.mark.parametrize("case", CASES)
def test_each_bundled_case_is_solved_with_a_true_bound(case):
    optimum = expected(case)["objective"]
    assert assert_solved(case, optimum).bound >= optimum - 1e-6


@pytest.mark.parametrize("protocol", PROTOCOLS)
@pytest.mark.parametrize(
    ("routing", "metric"),
    [
        ("free", "utility"),
        ("free", "max-min"),
        ("fixed", "throughput"),
        slow("free", "throughput"),
        slow("fixed", "utility"),
        slow("fixed", "max-min"),
    ],
)
def test_every_variant_matches_brute_force(protocol, routing, metric):
    options = {"routing": routing, "metric": metric, "subcarriers": 3, "radios": 2}
    data = generated(protocol, 5 if protocol == "ofdma" else 8, 7, seed=4, **options)
    data["radio"]["noise_w"] /= 4
    assert_solved(data, brute_force.optimum(Network(hopwave.load(data)), metric))


@pytest.mark.parametrize("alpha", [0.5, 2])
def test_other_alphas_match_brute_force(alpha):
    data = generated("flow-control", 7, 9, seed=2, alpha=alpha, routing="free")
    assert_solved(data, brute_force.optimum(Network(hopwave.load(data)), "utility"))


def test_subcarriers_with_their_own_gains_and_a_node_with_its_own_radios():
    data = generated("ofdma", 5, 8, seed=3, subcarriers=2, radios=2)
    data["radio"]["noise_w"] /= 8
    data["nodes"][1]["radios"] = 1
    data["gains"] = [
        {"from": a, "to": b, "gain": 1e-15, "band": k % 2} for k, (a, b) in enumerate(data["links"])
    ]
    assert_solved(data, brute_force.optimum(Network(hopwave.load(data)), "utility"))


def test_a_group_repeats_on_as_many_subcarriers_as_there_are_radios():
    data = by_gains("ofdma", {"ab": 9}, ["ab"], subcarriers=10, radios=4)
    assert rates(assert_solved(data))["ab"] == pytest.approx(4 * 2 / 10)


def test_radios_must_suffice_in_every_slot_and_not_just_on_average():
    triangle = {"ab": 9, "bc": 9, "ca": 9}
    data = by_gains("ofdma", triangle, triangle, subcarriers=2, radios=1)
    assert_solved(data, 3 * math.log(1 / 3))  # on average, each link could have half the time


@pytest.mark.parametrize("power", ["variable", "fixed"])
@pytest.mark.parametrize("branching", [8.0, 0.0], ids=["branching", "highs"])
def test_pricing_without_a_list_finds_the_best_group(monkeypatch, power, branching):
    monkeypatch.setattr(group_search, "BRANCHING_EFFORT", branching)
    data = generated("stdma", 16, 14, seed=5, power=power)
    data["radio"]["noise_w"] /= 30
    network = Network(hopwave.load(data))
    demand = Demand(network, network.links, STDMA.metric(network))
    band = Band(demand, modes_of(demand), 0, fixed_power=power == "fixed")
    listing, searching = (group_search.GroupSearch(band, Effort(99), most) for most in (10**6, 0))
    assert searching.listed is None
    assert len(listing.listed) >= 3
    for values in np.random.default_rng(1).uniform(-0.2, 1, (4, len(demand.links))):
        found = searching.exact(values)
        assert (found.best, found.proven) == pytest.approx((listing.exact(values).best,) * 2)
        for group in found.groups:
            assert brute_force.can_send_together(network, [demand.links[k] for k in group])


def test_branching_that_ends_early_still_has_a_true_bound():
    network = Network(hopwave.load("stdma-25"))
    demand = Demand(network, network.links, STDMA.metric(network))
    band, links = Band(demand, modes_of(demand), 0), np.arange(50)
    values = np.random.default_rng(2).uniform(0.5, 1, len(band.lone))
    whole, short = (Branching(band, links, values, Effort(left)) for left in (9.0, 2e-4))
    assert whole.run(0.0)
    assert not short.run(0.0)
    assert short.best <= whole.best == whole.bound < short.bound < math.inf


@pytest.mark.parametrize("case", ["stdma-10", slow("ofdma-8")])
def test_a_case_is_solved_without_listing_its_groups(monkeypatch, case):
    monkeypatch.setattr(group_search, "MOST_LISTED", 0)
    assert_solved(case, expected(case)["objective"])


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_nodes_on_one_spot_and_limits_far_apart(protocol):
    data = generated(protocol, 9, 14, seed=6)
    for (a, b), factor in zip(data["links"][:3], [1e-4, 1e3, 1e6], strict=True):
        node = next(node for node in data["nodes"] if node["id"] == a)
        data["nodes"].append({**node, "id": f"{a}-{b}", "max_power_w": 0.1 * factor})
        data["links"].append([a, f"{a}-{b}"])
        data["flows"].append({"id": f"x{factor}", "source": f"{a}-{b}", "destination": b})
    data["flows"][0]["weight"] = 1e-3
    assert_solved(data)


def test_a_search_cut_short_says_so_and_is_no_reference(monkeypatch):
    monkeypatch.setattr(problem, "SOLVE_EFFORT", 0.03)
    monkeypatch.setattr(problem, "REFERENCE_EFFORT", 0.03)
    result = hopwave.solve("stdma-10")
    assert result.status == "not-converged"
    assert result.objective < expected("stdma-10")["objective"] < result.bound
    network = Network(hopwave.load("stdma-10"))
    reference = problem_named("stdma").reference(network, Allocation())
    assert not reference.exact and reference.bound > expected("stdma-10")["objective"]


def test_optimal_tdma_has_its_closed_form():
    network = Network(hopwave.load("stdma-10"))
    each = 83.5 * math.log2(11) / len(network.flows)
    result = hopwave.solve("stdma-10", method="tdma")
    assert all(len(slot["transmissions"]) == 1 for slot in result.slots)
    assert result.bound is None
    wanted = {flow.id: each / (len(flow.path) - 1) for flow in network.flows}
    assert rates(result) == pytest.approx(wanted, rel=1e-3)


def test_the_star_method_is_held_by_the_weakest_signals():
    data = by_gains("mud", {"ac": 1, "bc": 62}, ["ac", "bc"], metric="throughput")
    assert hopwave.solve(data).objective == pytest.approx(6)
    assert hopwave.solve(data, method="star").objective == pytest.approx(2)


def test_greedy_subcarriers_come_close_but_are_not_called_the_optimum():
    network, problem = Network(hopwave.load("ofdma-8")), problem_named("ofdma")
    solution = problem.solve(network, "greedy")
    assert not solution.exact
    assert 0.95 < problem.audit(network, solution.allocation) / 81.227743 < 0.9999


def test_the_inner_generation_is_a_named_method_that_claims_no_optimum():
    result = hopwave.solve("ofdma-8", method="inner-generation")
    assert (result.status, result.exact) == ("converged", False)
    assert result.objective == pytest.approx(81.227743, rel=2e-6)


@pytest.mark.parametrize("method", ["cross", slow("mean-value-cross")])
def test_cross_decomposition_builds_a_frame_of_equal_slots(method):
    data = generated("stdma", 10, 2, seed=2)
    result, best = hopwave.solve(data, method=method), hopwave.solve(data)
    frame = 10 * len({(route["from"], route["to"]) for route in result.routes})
    counts = [slot["share"] * frame for slot in result.slots]
    assert counts == pytest.approx(np.round(counts))
    assert result.objective <= best.objective <= result.bound
    assert result.objective > best.objective - 0.15 * sum(f["weight"] for f in data["flows"])


@pytest.mark.slow
def test_cross_decomposition_loses_what_the_thesis_found():
    cross, mean = (hopwave.solve("stdma-10", method=m) for m in ("cross", "mean-value-cross"))
    assert cross.objective == pytest.approx(99.019539 * (1 - 0.041), rel=2e-3)
    assert 0.94 * 99.019539 < mean.objective < cross.objective


@pytest.mark.parametrize("protocol", ["stdma", "ofdma"])
def test_a_link_that_misses_the_target_alone_is_a_proof_unless_flows_can_avoid_it(protocol):
    data = by_gains(protocol, {"ab": 9, "bc": 9, "ac": 2}, ["ab", "ac"], subcarriers=1)
    for result in hopwave.solve(data), hopwave.run(data, mode="virtual"):
        assert result.status == "infeasible"
        assert "flow ac needs the link a -> c, which reaches an SINR of 2 " in result.reason
    assert hopwave.solve(data, set={"protocol.routing": "free"}).status == "converged"
    assert hopwave.solve(data, set={"protocol.metric": "max-min"}).objective == 0
    assert hopwave.solve(data, set={"protocol.metric": "throughput"}).objective == pytest.approx(2)


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_with_every_flow_cut_off_nothing_is_scheduled(protocol):
    data = by_gains(protocol, {"ab": 9}, ["ab"], subcarriers=1)
    result = hopwave.solve({**data, "events": [{"round": 5, "fail_node": "b"}]})
    assert (result.objective, result.slots, rates(result)) == (0, [], {"ab": 0})


@pytest.mark.parametrize("protocol", PROTOCOLS)
@pytest.mark.parametrize(("key", "value"), [("routing", "free"), ("metric", "throughput")])
def test_run_refuses_the_central_variants(protocol, key, value):
    data = by_gains(protocol, {"ab": 9}, ["ab"], subcarriers=1, **{key: value})
    with pytest.raises(InputError, match=rf"protocol\.{key}: .* only `hopwave solve`"):
        hopwave.run(data, mode="virtual")


def test_the_gap_of_logarithms_is_that_of_the_geometric_mean_rate():
    def gap(protocol, objective, optimum, **options):
        data = by_gains(protocol, {"ab": 9, "ba": 9}, ["ab", "ba"], **options)
        return problem_named(protocol).gap(Network(hopwave.load(data)), objective, optimum)

    assert gap("stdma", 2 * math.log(9), 2 * math.log(10), alpha=2) == pytest.approx(0.1)
    assert gap("flow-control", -5, -4, alpha=2) == pytest.approx(0.25)
    assert gap("mud", 3, 4) == pytest.approx(0.25)


@pytest.mark.slow
@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_leipzig_is_solved(protocol):
    export = real_export("leipzig-meshviewer.json")
    assert_solved(import_network(export, protocol, flows=40).scenario)


@pytest.mark.slow
def test_a_network_too_large_to_list_is_solved():
    assert_solved(generated("stdma", 60, None, seed=1))
