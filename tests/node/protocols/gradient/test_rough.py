"""Networks as uneven as real ones, and the parts of the method that they need."""

import pytest

import hopwave
from node.protocols.gradient.routing_split import RoutingSplit
from tests.node.protocols.gradient.networks import assert_converged
from tests.support import ROOT, slow


@pytest.mark.parametrize(
    "case", ["gradient-rough-scatter", "gradient-rough-villages", "subband-rough-line"]
)
@pytest.mark.parametrize("loss", [0, slow(0.1)])
def test_wide_band_meshes_that_send_to_one_gateway(case, loss):
    result = assert_converged(ROOT / "tests" / "cases" / f"{case}.json", rounds=1500, loss=loss)
    hops = {(route["from"], route["to"]) for route in result.routes}
    assert not any((to, sender) in hops for sender, to in hops)


@pytest.mark.slow
@pytest.mark.parametrize("protocol", ["gradient", "subband"])
@pytest.mark.parametrize("seed", range(6000, 6010))
def test_generated_rough_networks(protocol, seed):
    scenario = hopwave.generate("rough", 6 + 7 * seed % 15, seed=seed, protocol=protocol)
    assert_converged(scenario, rounds=1500)


def test_a_hop_that_leads_back_is_not_opened_however_cheap_it_looks():
    via = [[2.0, 1.0, 1.0, 0.0], [1.0, 1.0, 3.0, 0.0]]
    for blocked, hops in (([False, True], {0}), ([False, False], {0, 1})):
        split = RoutingSplit(0)
        split.step(via, blocked, traffic=1.0, step_scale=1.0)
        assert split.fractions.keys() == hops


def test_traffic_leaves_a_loop_for_one_hop_or_for_all():
    split = RoutingSplit(0)
    split.restart({0: 2, 1: 1, 2: 1})
    split.shift(0, 3, 0.25)
    assert split.fractions == dict.fromkeys(range(4), 0.25)
    split.shift(0, None, 0.5)
    assert split.fractions == pytest.approx(dict.fromkeys(range(1, 4), 1 / 3))


def test_steps_that_a_shared_bottleneck_makes_tiny_still_arrive():
    via = [[1.0002, 1.0, 1.0, 0.0], [1.0, 1.0, 1.0, 0.0]]  # plain steps would need 8,000 turns
    split = RoutingSplit(0)
    for _ in range(4000):
        split.step(via, [False, False], traffic=1.0, step_scale=1.0)
    assert split.fractions == {1: 1.0}
