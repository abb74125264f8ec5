"""The nodes reach the central optimum, under every option and fault."""

import pytest

import hopwave
from hopwave.records import Selection, read_log
from tests.node.protocols.gradient.networks import assert_converged, changed, flow, line, linked
from tests.support import expected, run

DIAMOND = "gradient-diamond"
PILOTS = {"protocol.prices": "pilot"}


@pytest.mark.parametrize("case", [DIAMOND, "gradient-10", "subband-10"])
def test_a_case_stops_by_itself_at_its_optimum(case):
    result = run(case, optimum=False, rounds=600)
    assert result.status == "converged"
    assert result.rounds < 600
    assert result.objective == pytest.approx(expected(case)["objective"], rel=1e-3)


@pytest.mark.parametrize(
    "options",
    [
        {"loss": 0.3},
        {"activity": 0.5},
        {"delay_ms": 20, "jitter_ms": 10},
        {"set": PILOTS},
        {"set": PILOTS, "loss": 0.3, "activity": 0.7, "delay_ms": 20, "jitter_ms": 20},
    ],
    ids=str,
)
def test_faults_and_pilots_leave_the_optimum_alone(options):
    assert_converged(DIAMOND, **options)


@pytest.mark.parametrize("option", [{"protocol.cost": "queue"}, {"protocol.capacity": "shannon"}])
def test_a_problem_that_is_not_convex_ends_near_the_central_search(option):
    scenario = hopwave.load(DIAMOND, set=option)
    result = run(scenario, optimum=False)
    assert result.status == "converged"
    assert hopwave.audit(scenario, result) <= 1.01 * hopwave.solve(scenario).objective


def test_fewest_hops_keeps_the_first_shortest_route_and_optimises_the_rest():
    result = run(DIAMOND, set={"protocol.method": "fewest-hops"}, optimum=False)
    video = {(route["from"], route["to"]) for route in result.routes if route["flow"] == "video"}
    assert video == {("a", "b"), ("b", "d")}
    baseline = hopwave.solve(DIAMOND, method="fewest-hops")
    assert result.objective == pytest.approx(baseline.objective, rel=1e-3)


def test_one_way_links_carry_traffic_one_way():
    ring = [["a", "b"], ["b", "d"], ["d", "c"], ["c", "a"]]
    result = assert_converged(changed(DIAMOND, links=[], one_way_links=ring))
    assert {(route["from"], route["to"]) for route in result.routes} == set(map(tuple, ring))


def test_flows_of_rate_0_and_flows_that_share_a_destination():
    flows = [
        flow("a", "d", 0),
        flow("d", "a", 0, elastic=True),
        flow("b", "d", 400, elastic=True),
        flow("b", "d", 400, elastic=True, weight=2, id="heavy"),
        flow("c", "d", 3),
    ]
    result = assert_converged(changed(DIAMOND, flows=flows))
    rates = {entry["id"]: entry["rate_mbps"] for entry in result.flows}
    assert rates["a-d"] == rates["d-a"] == 0
    assert rates["heavy"] == pytest.approx(2 * rates["b-d"], rel=0.01)


@pytest.mark.parametrize("cost", ["delay", "queue"])
def test_a_network_without_flows_settles(cost):
    assert run(line(3, [], protocol={"cost": cost}), optimum=False).status == "converged"


def test_overload_ends_the_run_early_and_names_the_link():
    result = run(linked([("a", "b")], [flow("a", "b", 500)]), rounds=2000)
    assert (result.status, result.objective) == ("infeasible", None)
    assert result.rounds < 1000
    assert "a -> b" in result.reason


def sent_by(node_id, scenario, folder, rounds):
    run(scenario, rounds=rounds, optimum=False, out=folder)
    entries = read_log(folder, Selection(nodes=[node_id], directions=["sent"]))
    return [(entry.round, entry.peer, repr(entry.body)) for entry in entries]


@pytest.mark.parametrize("prices", ["flood", "pilot"])
def test_news_of_a_flow_takes_rounds_to_reach_the_far_end(tmp_path, prices):
    nodes = 10
    light, heavy = (
        sent_by(
            f"n{nodes - 1}",
            line(nodes, [flow("n0", "n2", rate)], protocol={"prices": prices}),
            tmp_path / str(rate),
            rounds=40,
        )
        for rate in (1, 20)
    )
    early = nodes // 2  # interference and pilots each reach two nodes on in a round
    assert len(light) == 40
    assert light[:early] == heavy[:early]
    assert light != heavy


def test_price_hops_limits_the_flood(tmp_path):
    scenario = line(7, [flow("n0", "n6", 5)], protocol={"price_hops": 2})
    assert_converged(scenario, out=tmp_path / "run")  # here no gain reaches further
    entries = read_log(tmp_path / "run", Selection(nodes=["n3"], directions=["received"]))
    origins = {name for entry in entries for name in (entry.body.get("origins") or [()])[-1]}
    assert origins == {"n1", "n2", "n3", "n4", "n5"}
