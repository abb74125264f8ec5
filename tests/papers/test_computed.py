"""The exhibits of the RPCD and thesis studies that no sweep gives."""

from itertools import pairwise

import pytest

import hopwave
from hopwave.problems.ofdma.solver import GreedySlots, InnerSlots
from hopwave.problems.scheduling.networks import thesis_network
from hopwave.problems.time_limit import time_limit
from papers.ofdma_generation import DirectSlots, Trace, generate
from papers.rpcd_unicast import dual_function, link_use
from papers.soldati_mud import routing_gains
from papers.soldati_ofdma import times
from tests.support import expected
from topologies.model.network import Network


def test_the_dual_function_rises_and_stays_below_the_optimum():
    curve, _ = dual_function("rpcd-1351", "dual", 100)
    assert list(curve.y) == sorted(curve.y) and curve.y[0] < curve.y[-1]
    assert 0.9 < curve.y[-1] / expected("rpcd-1351")["objective"] < 1


def test_a_links_use_is_a_mean_over_its_active_slots():
    # Each of the route's three links carries half of the 10 Mbit, twice.
    scenario = hopwave.load("rpcd-1351")
    result = hopwave.solve(scenario)
    use = link_use(scenario, result).values()
    assert [mbit for mbit, _ in use] == pytest.approx([5] * 3)
    assert 2 * sum(power_w for _, power_w in use) == pytest.approx(result.objective)


def test_the_best_routes_of_fewest_hops_lie_between_ours_and_free_routing():
    over_ours, over_best = routing_gains(0.5, 1)
    scenario = thesis_network("mud", 10, seed=1)
    free = hopwave.solve(scenario, set={"protocol.routing": "free"})
    assert over_ours == pytest.approx(free.objective / hopwave.solve(scenario).objective - 1)
    assert 1e-4 < over_best < over_ours - 1e-4


@pytest.mark.parametrize(("degree", "links"), [(2.7, 14), (7.2, 36)])
def test_a_thesis_network_takes_another_connectivity(degree, links):
    assert len(thesis_network("mud", 10, degree=degree).links) == links


@pytest.fixture(scope="module")
def small():
    settings = {"protocol.subcarriers": 3, "protocol.radios": 2, "radio.noise_w": 1e-11}
    scenario = hopwave.load(thesis_network("ofdma", 5, 6, degree=2), set=settings)
    return Network(scenario), hopwave.solve(scenario).objective


@pytest.mark.parametrize("slots", [DirectSlots, InnerSlots, GreedySlots])
def test_the_thesiss_generation_rises_toward_the_optimum(small, slots):
    network, optimum = small
    trace = generate(network, slots)
    assert trace.finished and trace.utilities[0] < trace.utilities[-1] < optimum + 1e-5
    assert all(later > earlier - 1e-6 for earlier, later in pairwise(trace.utilities))
    assert slots is GreedySlots or trace.utilities[-1] == pytest.approx(optimum, abs=1e-4)


def test_a_generation_that_was_stopped_gives_only_a_least_time(small):
    with time_limit(1e-9):
        assert not generate(small[0], DirectSlots).finished
    traces = {
        "the program (6.11)": Trace([0], [50.0], finished=False),
        "inner column generation": Trace([0], [2.0], finished=True),
    }
    assert [line[1:] for line in times(traces).lines] == [
        ("over 83.7 (86,400 s)", "over 25 (50 s)"),
        ("1 (1,032 s)", "1 (2 s)"),
    ]
