"""The long checks: how many rounds the nodes may take, on every case and on real networks."""

import pytest

import hopwave
from tests.node.protocols.gradient.networks import assert_converged, changed, gap_at
from tests.support import expected, real_export, run
from topologies.generators import generate
from topologies.importers import import_network

pytestmark = pytest.mark.slow

# The rounds by which a run is within 1%, is within 0.1%, and has stopped.
TARGETS = {
    "gradient-diamond": (250, 600, 1500),
    "gradient-10": (250, 600, 1500),
    "gradient-25": (250, 600, 1500),
    "gradient-overloaded-start": (250, 600, 1500),
    "subband-10": (250, 600, 1500),
    "subband-25": (250, 600, 1500),
    "gradient-100": (400, 800, 2500),
}
SMALL = list(TARGETS)[:-1]
EVENT_ROUND = 300


def case_gap(case, **options):
    result = run(case, optimum=False, **options)
    assert result.objective is not None, result.reason
    return result.objective / expected(case)["objective"] - 1, result


@pytest.mark.parametrize("loss", [0, 0.3])
@pytest.mark.parametrize("case", TARGETS)
def test_rounds_to_the_optimum(case, loss):
    rough, fine, stopped = (rounds * (2 if loss else 1) for rounds in TARGETS[case])
    assert case_gap(case, loss=loss, rounds=rough, stop_early=False)[0] <= 1e-2
    assert case_gap(case, loss=loss, rounds=fine, stop_early=False)[0] <= 1e-3
    gap, result = case_gap(case, loss=loss, rounds=stopped)
    assert result.status == "converged"
    assert gap <= 1e-3


@pytest.mark.parametrize("case", TARGETS)
def test_no_late_swing_under_loss(case):
    assert case_gap(case, loss=0.3, rounds=2000, stop_early=False)[0] <= 1e-3


@pytest.mark.parametrize(
    "options",
    [{"activity": 0.5}, {"delay_ms": 20, "jitter_ms": 10}, {"set": {"protocol.prices": "pilot"}}],
    ids=["sleep", "delay", "pilots"],
)
@pytest.mark.parametrize("case", TARGETS)
def test_sleep_delay_and_pilots(case, options):
    gap, result = case_gap(case, **options)
    assert result.status == "converged"
    assert gap <= 1e-3


@pytest.mark.parametrize("option", [{"protocol.cost": "queue"}, {"protocol.capacity": "shannon"}])
@pytest.mark.parametrize("case", TARGETS)
def test_the_problems_that_are_not_convex_pass_the_audit(case, option):
    assert run(case, set=option, optimum=False).status == "converged"


def test_the_infeasible_case_names_its_overloaded_links():
    result = run("gradient-infeasible")
    assert result.status == "infeasible"
    assert "n4 -> n6" in result.reason


@pytest.mark.parametrize("factor", [0.5, 2])
@pytest.mark.parametrize("case", SMALL)
def test_a_rate_halved_or_doubled(case, factor):
    # The case's own rate is the higher one, so that both are feasible.
    flows = [flow.model_dump(exclude_unset=True) for flow in hopwave.load(case).flows]
    rate = flows[0]["rate_mbps"]
    flows[0]["rate_mbps"] = min(rate, rate / factor)
    change = {"flow": flows[0]["id"], "rate_mbps": flows[0]["rate_mbps"] * factor}
    scenario = changed(case, flows=flows, events=[{"round": EVENT_ROUND, "set_rate": change}])
    assert gap_at(scenario, EVENT_ROUND + 150) <= 1e-2


@pytest.mark.parametrize("kind", ["fail_node", "join_node", "move_node"])
@pytest.mark.parametrize(
    ("case", "relay"),
    [("gradient-10", "n4"), ("gradient-25", "n17"), ("subband-10", "n6"), ("subband-25", "n21")],
)
def test_a_relay_fails_joins_or_moves(case, relay, kind):
    node = next(node for node in hopwave.load(case).nodes if node.id == relay)
    what = {"id": relay, "x": node.x + 10, "y": node.y - 10} if kind == "move_node" else relay
    scenario = changed(case, events=[{"round": EVENT_ROUND, kind: what}])
    assert gap_at(scenario, EVENT_ROUND + 400) <= 1e-2
    assert_converged(scenario)


@pytest.mark.parametrize("seed", range(1, 31))
def test_random_networks(seed):
    assert_converged(generate("random", nodes=5 + seed, seed=seed), rounds=1500)


@pytest.mark.parametrize("seed", range(1, 7))
def test_random_networks_on_sub_bands_of_their_own_choice(seed):
    assert_converged(generate("random", nodes=4 * seed, seed=seed, protocol="subband"))


@pytest.mark.parametrize(
    "name",
    [
        "batman-vis.json",
        "berlin-meshnet-lab.json",
        "funkfeuer-vienna.graphml",
        "grenoble.k7.gz",
        "guifi-malaga.cnml",
        "leipzig-meshviewer.json",
        "ninux-rome-netjson.json",
        "oslo-nodes.csv",
    ],
)
def test_real_networks(name):
    assert_converged(import_network(real_export(name)).scenario)


def test_a_thousand_nodes():
    scenario = generate("random", nodes=1000, flows=50, seed=1)
    assert hopwave.run(scenario, rounds=1000, optimum=False).status == "converged"
