"""The figures that docs/protocols/stdma.md and ofdma.md promise."""

import pytest

import hopwave
from hopwave.problems.scheduling.networks import thesis_network
from tests.node.protocols.stdma.networks import ratio, run_schedule
from tests.support import ROOT, real_export
from topologies.importers import import_network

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


@pytest.mark.parametrize(("method", "least"), [("dpc-alp", 0.83), ("rts-cts", 0.75)])
def test_the_methods_of_the_thesis_do_as_well_as_in_it(method, least):
    scenario = hopwave.load("stdma-10", set={"protocol.method": method})
    assert ratio(run_schedule(scenario, rounds=None)) >= least


@pytest.mark.parametrize("case", ["stdma-10", "stdma-25", "ofdma-8"])
def test_a_tenth_of_the_messages_lost(case):
    assert ratio(run_schedule(hopwave.load(case), loss=0.1, rounds=None)) >= 0.99


def test_a_real_mesh():
    scenario = import_network(real_export("leipzig-meshviewer.json"), protocol="stdma").scenario
    assert ratio(run_schedule(scenario, rounds=None)) >= 0.97
