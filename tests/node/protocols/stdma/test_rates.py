"""The nodes with a rate table."""

import dataclasses
import itertools

import numpy as np
import pytest

import hopwave
from node.protocol import Protocol, State
from node.protocols.stdma.modes import RateTable
from node.protocols.stdma.protocol import Stdma
from node.protocols.stdma.trial_cache import FullPowerCache, TrialCache
from tests.node.protocols.stdma.networks import (
    RADIO,
    ROWS,
    TABLED,
    chain,
    diamond,
    hops,
    network,
    ratio,
    run_schedule,
    transmissions,
)
from tests.node.protocols.stdma.rate_networks import faded, rate_network
from tests.node.protocols.stdma.test_components import convergecast
from tests.support import ROOT, rates

THREE_RATES = RateTable((1.0, 2.0, 4.0), (0.5, 0.8, 1.0), 1.0)


def case(name, **protocol):
    changes = {f"protocol.{key}": value for key, value in protocol.items()}
    return hopwave.load(ROOT / "tests" / "cases" / f"stdma-rates-{name}.json", set=changes)


def side_by_side(cross, protocol=None, linked=True):
    """Links a-b and c-d, with an SNR of 1000. Each sender reaches the other receiver at `cross`."""
    snrs = {"ab": 1000, "cd": 1000, "ad": cross, "cb": cross}
    return network(
        {"a": (0, 0), "b": (9e3, 0), "c": (18e3, 0), "d": (27e3, 0)},
        ["ab", "cd"],
        protocol,
        radio=TABLED,
        links=[("a", "b"), ("c", "d"), *([("b", "c")] if linked else [])],
        gains=[
            {"from": a, "to": b, "gain": snr * RADIO["noise_w"] / RADIO["max_power_w"]}
            for (a, b), snr in snrs.items()
        ],
    )


@pytest.mark.parametrize("name", ["12", "14-fixed"])
@pytest.mark.parametrize("faults", [{}, {"loss": 0.1}])
def test_probing_reaches_the_optimum_of_the_cases(name, faults):
    assert ratio(run_schedule(case(name), **faults)) > 0.99


@pytest.mark.parametrize(
    "protocol", [{}, {"power": "fixed"}, {"horizon": 4}, {"name": "ofdma", "subcarriers": 1}]
)
@pytest.mark.parametrize(("cross", "mbps"), [(0.1, 36), (4, 30), (20, 22), (90, 18)])
def test_two_links_slow_down_to_share_a_slot_until_taking_turns_is_better(cross, mbps, protocol):
    result = run_schedule(side_by_side(cross, protocol), optimum=False)
    assert result.status == "converged"
    assert list(rates(result).values()) == pytest.approx([mbps, mbps], rel=1e-3)


def test_rates_come_from_measurements_and_not_from_the_gains(monkeypatch):
    scenario, build = chain(radio=TABLED), Stdma.__init__
    told = run_schedule(scenario, optimum=False)

    def without_gains(self, config):
        build(self, dataclasses.replace(config, gains=np.full_like(config.gains, np.nan)))

    monkeypatch.setattr(Stdma, "__init__", without_gains)
    assert run_schedule(scenario, optimum=False).slots == told.slots
    assert len({sent["rate_mbps"] for sent in transmissions(told)}) > 2


def test_rates_are_found_under_every_fault_at_once():
    faults = {"loss": 0.2, "jitter_ms": 20, "activity": 0.7}
    for power in ("variable", "fixed"):
        assert ratio(run_schedule(chain({"power": power}, radio=TABLED), **faults)) > 0.99


def test_rates_are_chosen_again_after_a_failure():
    result = run_schedule(diamond(radio=TABLED, events=[{"round": 60, "fail_node": "b"}]))
    assert hops(result, "ad") == ["ac", "cd"]
    assert ratio(result) > 0.995


def test_a_gateway_gives_each_household_equal_time_at_its_own_rate():
    places = {"g": (0, 0), "a": (15, 0), "b": (0, 45), "c": (-80, 0)}
    result = run_schedule(network(places, ["ga", "gb", "gc"], radio=TABLED), optimum=False)
    assert rates(result) == pytest.approx({"ga": 12, "gb": 22 / 3, "gc": 10 / 3}, rel=1e-4)


def test_two_gateways_find_the_few_pairs_of_rates_that_pay():
    assert ratio(run_schedule(rate_network(16))) > 0.99


def test_a_horizon_gives_equal_slots_and_ends_on_the_best_frame():
    result = run_schedule(chain({"horizon": 50}, radio=TABLED))
    assert ratio(result) > 0.97
    slots = [slot["share"] * 50 for slot in result.slots]
    assert slots == pytest.approx(np.round(slots), abs=1e-4)
    assert sum(slots) == pytest.approx(50)
    assert result.objective == pytest.approx(result.to_dict()["best_objective"], abs=0.01)


def test_ofdma_chooses_a_rate_on_each_subcarrier():
    scenario = faded(chain({"name": "ofdma", "subcarriers": 3, "radios": 2}, radio=TABLED), seed=1)
    result = run_schedule(scenario)
    assert ratio(result) > 0.99
    assert {round(3 * sent["rate_mbps"], 6) for sent in transmissions(result)} <= {10, 22, 30, 36}


@pytest.mark.parametrize(("cross", "mbps"), [(4, 30), (60, 18)])
def test_components_share_the_frame_only_if_their_links_keep_over_half_their_rate(cross, mbps):
    result = run_schedule(side_by_side(cross, linked=False), optimum=False)
    assert result.status == "converged"
    assert list(rates(result).values()) == pytest.approx([mbps, mbps], rel=1e-3)


@pytest.mark.parametrize(("radio", "table"), [(TABLED, ROWS), (RADIO, ())])
def test_a_users_protocol_is_told_the_table(radio, table):
    told = []

    class Reader(Protocol):
        def step(self, turn):
            told.append(self.config.rates)
            self.state = State.SETTLED

    run_schedule(diamond(radio=radio), protocol=Reader, rounds=10, optimum=False)
    assert set(told) == {table}


def test_a_veto_rules_out_exactly_the_groups_that_ask_for_no_less():
    cache = TrialCache(THREE_RATES)
    vetoed = [(1, 5), (4, 6, 10)]  # link k at level i is 3k + i
    for group in vetoed:
        cache.request(0, group)
    cache.record(convergecast(vetoed=(0, 1)))
    for group in itertools.product(*(range(3 * link, 3 * link + 3) for link in range(4))):
        for newcomer in group:
            others = THREE_RATES.mask(mode for mode in group if mode != newcomer)
            assert cache.ruled_out(0, others, newcomer) == any(
                all(group[mode // 3] >= mode for mode in veto)
                and newcomer // 3 in {mode // 3 for mode in veto}
                for veto in vetoed
            )


def test_at_fixed_power_one_trial_decides_every_choice_of_rates():
    cache = FullPowerCache(THREE_RATES, [{0: 2}, {0: 5}, {0: 8}])
    pair, dead = cache.request(0, [0, 3]), cache.request(0, [0, 6])
    assert cache.request(0, [1, 5]) is pair
    cache.record(convergecast(missed=((0, 4), (1, 6))))
    assert (sorted(pair.modes), pair.passed, dead.passed) == ([2, 3], True, False)
    allowed = [m for m in range(3, 9) if not cache.ruled_out(0, THREE_RATES.mask([0]), m)]
    assert allowed == [3]
