import math
import re

import numpy as np
import pytest

from hopwave.problems.gradient.bounds import cost_bound
from hopwave.problems.gradient.demand import Commodities
from hopwave.problems.gradient.link_bands import LinkBands
from hopwave.problems.gradient.program import least_cost
from hopwave.problems.problem import Allocation
from tests.hopwave.problems.gradient.networks import badly_scaled, case, one_link, posed, unpinned
from tests.support import expected, slow
from topologies.errors import InputError
from topologies.generators import generate
from topologies.io.loading import load_scenario
from topologies.model.power_feasibility import balanced_powers

SMALL = ["gradient-diamond", "gradient-10", "gradient-overloaded-start", "subband-10"]
FEASIBLE = [*SMALL, "gradient-25", "subband-25", "gradient-100"]
NOT_CONVEX = [{"cost": "queue"}, {"capacity": "shannon"}, {"cost": "queue", "capacity": "shannon"}]
LINK_MBPS = 5 * math.log2(100 * 1600)


def slow_unless(quick, values):
    return [v if v in quick else slow(v) for v in values]


def solved(problem, network, method=None):
    solution = problem.solve(network, method)
    assert solution.status == "converged", solution.reason
    return solution, problem.audit(network, solution.allocation)


@pytest.mark.parametrize("name", slow_unless(SMALL, FEASIBLE))
def test_the_cases_are_solved_and_proved(name):
    solution, objective = solved(*case(name))
    assert solution.exact
    assert objective == pytest.approx(expected(name)["objective"], rel=1e-5)
    assert objective * (1 - 1e-4) < solution.bound < objective


@pytest.mark.parametrize("seed", slow_unless(range(3), range(60)))
def test_badly_scaled_networks_are_solved_and_proved(seed):
    solution, objective = solved(*posed(badly_scaled(seed)))
    assert objective * (1 - 1e-4) < solution.bound < objective


def test_the_bound_holds_for_wrong_prices_and_powers():
    _, network = case("gradient-diamond")
    link_bands, random = LinkBands(network), np.random.default_rng(1)
    demand = Commodities(link_bands)
    point, price = least_cost(demand, balanced_powers(network, link_bands.active), np.ones(8))
    for error in (0.01, 0.1, 1.0):
        wrong_price, wrong_power = np.exp(random.normal(0, error, (2, 8))) * [price, point.power_w]
        shortfall = 1 - cost_bound(demand, wrong_price, wrong_power) / demand.cost(point)
        assert 0 < shortfall < 10 * error


def test_an_elastic_flow_on_one_link_meets_its_closed_form():
    data = one_link(1e9)
    data["flows"][0].update(elastic=True, weight=0.5)
    solution, _ = solved(*posed(data))
    slack = math.sqrt(1 + 2 * LINK_MBPS) - 1  # where 1 / slack² = weight / rate
    assert solution.allocation.flows[0]["rate_mbps"] == pytest.approx(LINK_MBPS - slack, rel=1e-3)


@pytest.mark.parametrize("options", [{}, *NOT_CONVEX[:2]])
def test_one_link_is_feasible_up_to_its_capacity(options):
    solved(*posed(one_link(0.999 * LINK_MBPS, **options)))
    problem, network = posed(one_link(2.001 * LINK_MBPS, **options))
    solution = problem.solve(network)
    assert solution.status == "infeasible"
    assert solution.reason.startswith("link a -> b is overloaded: at most 50%")


def test_the_share_said_to_fit_is_tight():
    problem, network = case("gradient-infeasible")
    solution = problem.solve(network)
    assert (solution.status, solution.allocation) == ("infeasible", None)
    assert "n4 -> n6" in solution.reason
    share = float(re.search(r"([\d.]+)%", solution.reason)[1]) / 100
    data = network.scenario.to_dict()
    for flow in data["flows"]:
        flow["rate_mbps"] *= 0.995 * share
    solved(*posed(data))


def test_a_failed_search_without_a_proof_is_not_called_infeasible():
    problem, network = case("gradient-infeasible", capacity="shannon")
    assert problem.solve(network).status == "not-converged"


@pytest.mark.parametrize("name", ["gradient", "subband"])
@pytest.mark.parametrize("missing", [(), ("flows",), ("flows", "one_way_links")])
def test_idle_and_lonely_nodes_are_no_trouble(name, missing):
    data = one_link(0, name=name)
    data["nodes"].append({"id": "lonely", "x": 0, "y": 0})
    data.update({key: [] for key in missing})
    _, objective = solved(*posed(data))
    capacity = {"gradient": LINK_MBPS, "subband": 2.5 * math.log2(100 * 3200)}[name]
    assert objective == pytest.approx(0 if len(missing) == 2 else 1 / capacity)


@pytest.mark.parametrize("options", slow_unless(NOT_CONVEX[:2], NOT_CONVEX))
@pytest.mark.parametrize("name", slow_unless(SMALL[:1], FEASIBLE))
def test_local_search_beats_the_convex_answer_and_claims_no_optimum(name, options):
    problem, network = case(name, **options)
    solution, objective = solved(problem, network)
    assert (solution.exact, solution.bound) == (False, None)
    assert objective < problem.audit(network, problem.solve(case(name)[1]).allocation)


def test_shannon_needs_no_processing_gain():
    data = load_scenario("gradient-diamond", {"flows.video.rate_mbps": 1.5}).to_dict()
    data["radio"]["processing_gain"] = 1
    problem, network = posed(data)
    assert "least processing gain would be 3.754" in problem.obstacle(network)
    data["protocol"]["capacity"] = "shannon"
    solved(*posed(data))


def test_the_baseline_keeps_to_fewest_hops():
    problem, network = case("gradient-diamond")
    solution, objective = solved(problem, network, "fewest-hops")
    used = [route["from"] + route["to"] for route in solution.allocation.routes]
    assert used == ["ab", "bd", "ba", "db"]
    assert objective > 1.05 * expected("gradient-diamond")["objective"]
    assert (solution.exact, solution.bound) == (False, None)


def test_an_overloaded_baseline_does_not_make_the_problem_infeasible():
    problem, network = case("gradient-overloaded-start")
    solution = problem.solve(network, "fewest-hops")
    assert solution.status == "not-converged"
    assert solution.reason.startswith("on routes of fewest hops, links n2 -> n1")


def test_chosen_sets_are_reported_and_a_reference_is_exact_for_a_runs_sets():
    problem, network = posed(unpinned("subband-10"))
    solution, _ = solved(problem, network)
    assert (solution.exact, solution.bound) == (False, None)
    pinned = [{"id": node.id, "subbands": node.subbands} for node in case("subband-10")[1].nodes]
    reference = problem.reference(network, Allocation(nodes=pinned))
    assert reference.exact
    assert reference.bound == pytest.approx(expected("subband-10")["objective"], rel=1e-4)
    assert problem.reference(network, Allocation()) is None


@pytest.mark.parametrize(("times", "status"), [(3, "not-converged"), (100, "infeasible")])
def test_unpinned_sets_are_infeasible_only_if_all_sets_are(times, status):
    data = unpinned("subband-10")
    for flow in data["flows"]:
        flow["rate_mbps"] *= times
    problem, network = posed(data)
    assert problem.solve(network).status == status


def test_too_few_bands_are_refused_with_the_number_needed():
    problem, network = posed(unpinned("subband-10", bands=2))
    with pytest.raises(InputError, match="needs 4 bands"):
        problem.check(network, running=False)


@pytest.mark.parametrize(
    ("pin", "cause"), [([2, 3], "n0 and n1 both"), ([0], "2 different"), ([0, 9], "0 to 3")]
)
def test_bad_pins_are_refused(pin, cause):
    data = load_scenario("subband-10").to_dict()
    data["nodes"][0]["subbands"] = pin
    problem, network = posed(data)
    with pytest.raises(InputError, match=cause):
        problem.check(network, running=False)


def test_pilots_need_reciprocal_gains():
    data = generate("grid", 160).to_dict()
    problem, network = posed(data)
    assert problem.constants(network) == {"prices": "pilot"}
    assert problem.constants(case("gradient-100")[1]) == {"prices": "flood", "reciprocal": True}
    data["gains"] = [{"from": "n0", "to": "n1", "gain": 1e-9}]
    assert problem.constants(posed(data)[1]) == {"prices": "flood", "reciprocal": False}
    data["protocol"]["prices"] = "pilot"
    problem.check(posed(data)[1], running=False)
    with pytest.raises(InputError, match="between n0 and n1"):
        problem.check(posed(data)[1], running=True)


def test_a_very_large_network_is_not_searched():
    data = generate("grid", 1000).to_dict()
    problem, network = posed({**data, "protocol": {"capacity": "shannon"}})
    assert problem.reference(network, Allocation()) is None
    with pytest.raises(InputError, match="too many to search"):
        problem.solve(network)
