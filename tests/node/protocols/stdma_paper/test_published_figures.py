"""The schemes against the figures of the thesis's chapter 4."""

import statistics

import pytest

from hopwave.problems.scheduling.networks import thesis_network
from tests.node.protocols.stdma_paper.lines import METHODS
from tests.support import run

pytestmark = pytest.mark.slow


def loss(scenario, options, **faults):
    """Of utility against the optimum, in percent."""
    result = run(scenario, set={f"protocol.{k}": value for k, value in options.items()}, **faults)
    assert result.status == "converged", result.reason
    return 100 * (1 - result.objective / result.optimum)


def test_wimax_loses_what_table_4_17_says():
    assert 10 <= loss("stdma-10-fixed", {"method": "wimax", "horizon": 72}) <= 25


@pytest.mark.parametrize(("method", "published"), [("dpc-alp", 18.7), ("rts-cts", 20.2)])
def test_the_mean_loss_on_ten_random_networks(method, published):
    networks = (thesis_network("stdma", 10, seed=seed) for seed in range(11, 21))
    mean = statistics.fmean(loss(network, {"method": method}) for network in networks)
    assert mean == pytest.approx(published, abs=5)


@pytest.mark.parametrize("method", METHODS)
def test_a_tenth_of_the_messages_lost_costs_little(method):
    options = {"method": method, "negotiations": 72}
    assert loss("stdma-10", options, loss=0.1) < loss("stdma-10", options) + 5


@pytest.mark.parametrize(("own_rules", "schedules"), [(False, 1), (True, 2)])
def test_without_our_own_rules_no_lot_decides(own_rules, schedules):
    options = {"method": "rts-cts", "negotiations": 60, "own_rules": own_rules}
    changes = {f"protocol.{key}": value for key, value in options.items()}
    results = [run("stdma-10-fixed", set=changes, seed=seed, optimum=False) for seed in (1, 2)]
    assert len({str(result.slots) for result in results}) == schedules
