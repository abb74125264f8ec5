import dataclasses
import math

import numpy as np
import pytest

import hopwave
from node.protocols.stdma.protocol import Stdma
from tests.node.protocols.stdma.networks import (
    RADIO,
    chain,
    diamond,
    hops,
    network,
    ratio,
    run_schedule,
    transmissions,
)

LINK_MBPS = 83.5 * math.log2(11)
CHAIN_LINKS = [("a", "b"), ("b", "c"), ("c", "d"), ("d", "e"), ("e", "f")]


@pytest.fixture(scope="module")
def probed():
    return run_schedule(chain())


def test_probing_reaches_the_optimum_by_reusing_slots(probed):
    assert ratio(probed) > 0.995
    assert probed.objective > hopwave.solve(chain(), method="tdma").objective + 1
    assert 0 < probed.to_dict()["negotiations"] <= 1000


def test_the_nodes_own_shares_of_the_objective_add_up_to_the_audited_one(probed):
    assert probed.history["objective"][-1] == pytest.approx(probed.objective)


def test_probing_does_not_read_the_gains(probed, monkeypatch):
    build = Stdma.__init__

    def without_gains(self, config):
        build(self, dataclasses.replace(config, gains=np.full_like(config.gains, np.nan)))

    monkeypatch.setattr(Stdma, "__init__", without_gains)
    assert run_schedule(chain(), optimum=False).slots == probed.slots


def test_fixed_power_is_the_limit():
    result = run_schedule(chain({"power": "fixed"}))
    assert ratio(result) > 0.995
    assert {sent["power_w"] for sent in transmissions(result)} == {0.1}


def coupled_pair(coupling, least_w):
    """Two links, each of which needs `coupling` watts more for each watt of the other's.

    Together they need at least `least_w` each. Only `a` is limited to 0.1 W.
    """
    direct = 10 * RADIO["noise_w"] / least_w / (1 - coupling)
    cross = coupling * direct / 10
    pairs = {"ab": direct, "cd": direct, "ad": cross, "cb": cross}
    scenario = network(
        {"a": (0, 0), "b": (9e3, 0), "c": (18e3, 0), "d": (27e3, 0)},
        ["ab", "cd"],
        links=[("a", "b"), ("b", "c"), ("c", "d")],
        gains=[{"from": a, "to": b, "gain": gain} for (a, b), gain in pairs.items()],
    )
    scenario.nodes[2] = scenario.nodes[2].model_copy(update={"max_power_w": 1.0})
    return scenario


@pytest.mark.parametrize("faults", [{}, {"loss": 0.2, "jitter_ms": 20, "activity": 0.7}])
@pytest.mark.parametrize(
    ("coupling", "least_w", "share"),
    [(0.666, 0.0999, 1), (0.997, 0.09, 1), (0.997, 0.001, 1), (0.997, 0.11, 0.5)],
)
def test_a_group_with_almost_nothing_to_spare_is_judged_rightly(coupling, least_w, share, faults):
    result = run_schedule(coupled_pair(coupling, least_w), optimum=False, **faults)
    assert result.status == "converged"
    found = [flow["rate_mbps"] for flow in result.flows]
    assert found == pytest.approx([share * LINK_MBPS] * 2, rel=1e-4)


def test_a_horizon_too_short_for_the_links_is_named():
    result = run_schedule(diamond(protocol={"horizon": 1}), optimum=False)
    assert (result.status, result.objective) == ("not-converged", None)
    assert "no frame of 1 slots" in result.reason


def test_routes_are_the_stated_path_or_the_first_of_fewest_hops():
    stated = {"id": "low", "source": "a", "destination": "d", "path": ["a", "c", "d"]}
    result = run_schedule(diamond(["ad", stated]))
    assert (hops(result, "ad"), hops(result, "low")) == (["ab", "bd"], ["ac", "cd"])
    assert ratio(result) > 0.995


def test_one_way_links_carry_control_messages_both_ways():
    ring = [("a", "b"), ("b", "d"), ("d", "c"), ("c", "a")]
    result = run_schedule(diamond(["ac"], one_way_links=ring))
    assert hops(result, "ac") == ["ab", "bd", "dc"]
    assert ratio(result) > 0.995


def test_nodes_on_one_spot_share_slots_with_a_long_link():
    places = {"a": (0, 0), "b": (0, 0), "c": (80, 0), "d": (80, 0), "e": (160, 0)}
    assert ratio(run_schedule(network(places, ["ab", "cd", "de"]))) > 0.995


def test_weights_far_apart_are_served_in_proportion():
    flows = [
        {"id": "light", "source": "a", "destination": "b", "weight": 1e-4},
        {"id": "heavy", "source": "a", "destination": "c", "weight": 1e3},
    ]
    light, heavy = (flow["rate_mbps"] for flow in run_schedule(diamond(flows), optimum=False).flows)
    assert heavy == pytest.approx(LINK_MBPS, rel=1e-4)
    assert 0 < light < 1e-5 * LINK_MBPS


def test_ofdma_keeps_within_each_nodes_radios():
    scenario = chain({"name": "ofdma", "subcarriers": 4, "radios": 3}, links=CHAIN_LINKS)
    scenario.nodes[3] = scenario.nodes[3].model_copy(update={"radios": 1})
    result = run_schedule(scenario)
    assert ratio(result) > 0.99
    for slot in result.slots:
        assert sum("d" in (sent["from"], sent["to"]) for sent in slot["transmissions"]) <= 1


def test_ofdma_puts_each_link_on_the_subcarriers_that_suit_it():
    faded = [{"from": "a", "to": "b", "gain": 0, "band": band} for band in (0, 1)]
    faded += [{"from": "b", "to": "d", "gain": 1e-13, "band": 2}]
    scenario = diamond(
        protocol={"name": "ofdma", "subcarriers": 3}, links=[("a", "b"), ("b", "d")], gains=faded
    )
    result = run_schedule(scenario)
    assert ratio(result) > 0.99
    assert {sent["band"] for sent in transmissions(result) if sent["from"] == "a"} == {2}
