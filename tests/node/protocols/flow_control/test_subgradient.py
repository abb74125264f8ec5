"""`flow-control` with `method: paper`."""

import math

import numpy as np
import pytest

import hopwave
from node.protocols.flow_control.pricing import SenderPrices
from node.protocols.flow_control.subgradient import DECAY, SubgradientPrices, water_fill
from tests.hopwave.problems.scheduling.networks import FAULTS, by_gains, generated
from tests.support import rates, run, slow
from topologies.errors import InputError


def run_paper(scenario, rounds=20_000, faults=None, **options):
    changes = {f"protocol.{key}": value for key, value in {"method": "paper", **options}.items()}
    return run(scenario, optimum=False, rounds=rounds, set=changes, **(faults or {}))


def two_links():
    return by_gains("flow-control", {"ab": 15, "bc": 3}, ["ab", "ac", "bc"])


@pytest.mark.parametrize(
    ("scenario", "sequence", "faults"),
    [
        (two_links(), "constant", {}),
        (two_links(), "sqrt", FAULTS),
        (generated("flow-control", 6, 30, seed=1), "harmonic", {}),
        slow("flow-control-10", "sqrt", {"loss": 0.1}),
        slow("flow-control-10", "constant", {}),
    ],
)
def test_it_reaches_the_optimal_rates(scenario, sequence, faults):
    result = run_paper(scenario, faults=faults, step_sequence=sequence)
    assert (result.status, result.method) == ("converged", "paper")
    assert rates(result) == pytest.approx(rates(hopwave.solve(scenario)), rel=0.02)


def test_a_long_constant_step_never_settles_and_a_shrinking_one_does():
    statuses = [
        run_paper(two_links(), 1000, step_length=3, step_sequence=sequence).status
        for sequence in ("constant", "sqrt")
    ]
    assert statuses == ["not-converged", "converged"]


@pytest.mark.parametrize("sequence", DECAY)
def test_step_k_moves_a_price_by_its_length_times_the_excess(sequence):
    snrs = np.array([15.0])  # a capacity of 4
    prices = SubgradientPrices(SenderPrices(snrs, 1, 1, np.log([4.0])), snrs, 1)  # a price of 1
    prices.step_length, prices.decay = 0.5, DECAY[sequence]
    for _ in range(2):
        prices.update(np.log([6.0]), 0.0)
    second = {"constant": 1, "sqrt": 1 / math.sqrt(2), "harmonic": 1 / 2}[sequence]
    assert np.exp(prices.log_prices) == pytest.approx([2 + second])
    for _ in range(20):
        prices.update(np.log([1e-9]), 0.0)
    assert np.exp(prices.log_prices) == pytest.approx([0])


def test_water_filling_meets_its_optimality_conditions():
    random = np.random.default_rng(1)
    for _ in range(200):
        count = random.integers(1, 6)
        prices = random.lognormal(size=count) * (random.random(count) < 0.8)
        snrs = 10 ** random.uniform(-2, 4, count)
        powers = water_fill(prices, snrs)
        slopes = prices * snrs / (1 + snrs * powers)
        assert powers.min() >= 0 and powers.sum() == pytest.approx(1)
        assert slopes[powers > 0] == pytest.approx(slopes.max())


@pytest.mark.parametrize("options", [{"alpha": 0.05}, {"alpha": 100}, {"step_length": 1e100}])
def test_extreme_options_end_in_a_result(options):
    result = run_paper(generated("flow-control", 6, 5, seed=2), 100, **options)
    assert result.status in ("converged", "not-converged")
    assert all(0 <= rate < math.inf for rate in rates(result).values())


def test_a_step_must_be_positive():
    with pytest.raises(InputError, match="step_length"):
        run_paper("flow-control-10", step_length=0)


def test_the_default_method_keeps_its_empty_name():
    assert run(two_links(), optimum=False).method is None
