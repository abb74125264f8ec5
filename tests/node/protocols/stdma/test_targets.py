"""The figures that docs/protocols/stdma.md and ofdma.md promise."""

from itertools import pairwise

import pytest

import hopwave
from hopwave.problems.scheduling.networks import thesis_network
from tests.node.protocols.stdma.networks import ratio, run_schedule
from tests.node.protocols.stdma.rate_networks import faded, rate_network
from tests.support import ROOT, real_export
from topologies.importers import import_network
from topologies.model.network import Network

pytestmark = pytest.mark.slow

NODES = {
    "stdma": (10, 10, 10, 12, 15, 15, 20, 20, 25, 25),
    "ofdma": (8, 8, 8, 8, 6, 10, 10, 12, 12, 15),
}
FLOWS = {"stdma": (90, 3, 6, 20, 5, 24, 8, 30, 6, 40), "ofdma": (56, 2, 4, 12, 30, 5, 16, 6, 20, 8)}


def assert_close_to_the_optimum(scenario):
    result = run_schedule(scenario, rounds=None)
    assert ratio(result) >= 0.99
    assert result.to_dict()["negotiations"] <= 1000


@pytest.mark.parametrize("case", ["stdma-10", "stdma-10-fixed", "stdma-25", "ofdma-8"])
def test_probing_on_the_bundled_cases(case):
    assert_close_to_the_optimum(hopwave.load(case))


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("protocol", NODES)
def test_probing_on_generated_networks(protocol, seed):
    nodes, flows = NODES[protocol][seed], FLOWS[protocol][seed]
    assert_close_to_the_optimum(thesis_network(protocol, nodes, flows, seed=100 + seed))


def assert_stops_soon(scenario):
    assert ratio(run_schedule(scenario, rounds=15_000)) >= 0.99


@pytest.mark.parametrize("seed", range(5000, 5020))
def test_probing_on_rough_networks(seed):
    nodes = (20, 18, 20, 14)[seed % 4]
    assert_stops_soon(hopwave.generate("rough", nodes, seed=seed, protocol="stdma"))


def test_probing_on_a_rough_ring():
    assert_stops_soon(hopwave.load(ROOT / "tests" / "cases" / "stdma-rough-ring.json"))


@pytest.mark.parametrize("case", ["stdma-10", "stdma-25", "ofdma-8"])
def test_a_tenth_of_the_messages_lost(case):
    assert ratio(run_schedule(hopwave.load(case), loss=0.1, rounds=None)) >= 0.99


def test_a_real_mesh():
    scenario = import_network(real_export("leipzig-meshviewer.json"), protocol="stdma").scenario
    assert ratio(run_schedule(scenario, rounds=None)) >= 0.97


def assert_finds_the_rates(scenario, **faults):
    assert ratio(run_schedule(scenario, rounds=None, **faults)) >= 0.97


@pytest.mark.parametrize("seed", range(2000, 2024))
@pytest.mark.parametrize("power", ["variable", "fixed"])
def test_rates_on_generated_networks(power, seed):
    assert_finds_the_rates(rate_network(seed, power=power))


@pytest.mark.parametrize("seed", range(2016, 2021))
def test_rates_under_a_horizon_of_ten_slots_for_each_link(seed):
    network = Network(rate_network(seed))
    links = {link for flow in network.flows for link in pairwise(network.path(flow))}
    assert_finds_the_rates(rate_network(seed, horizon=10 * len(links)))


@pytest.mark.parametrize("seed", range(2006, 2012))
def test_rates_under_loss_after_a_failure_on_routes_of_least_airtime(seed):
    scenario = rate_network(seed, routing="airtime")
    failing = hopwave.load(scenario, set={"events": [{"round": 300, "fail_node": "n4"}]})
    assert_finds_the_rates(failing, loss=0.1)


@pytest.mark.parametrize("seed", range(2024, 2036))
def test_ofdma_rates_on_generated_networks(seed):
    scenario = rate_network(seed, name="ofdma", subcarriers=4, radios=2)
    assert_finds_the_rates(faded(scenario, seed) if seed >= 2030 else scenario)
