"""Branch and bound: true bounds, proven optima, and its limits."""

import itertools

import numpy as np
import pytest

import hopwave
from hopwave.problems.sum_rate import problem
from hopwave.problems.sum_rate.branching import branch_and_bound
from hopwave.problems.sum_rate.model import FlowLinks, ScaledLinks
from tests.support.interference import channel, published, rayleigh, weakened
from topologies.model.network import Network


def uneven(seed):
    """Three links with weights, limits and a margin. On odd seeds, two share their sender."""
    random = np.random.default_rng(seed)
    gain = rayleigh(3, seed, random.uniform(-25, 0))
    data = channel(gain, meshed=True, noise_w=10 ** random.uniform(-4, 1), margin=1 + seed % 3)
    for flow, node in zip(data["flows"], data["nodes"], strict=False):
        flow["weight"], node["max_power_w"] = random.uniform(0.5, 2, 2).tolist()
    if seed % 2:
        data["flows"][2]["source"] = "s0"
    return data


def best_on_a_grid(data):
    scenario = hopwave.load(data)
    gain, index = hopwave.to_gain_matrix(scenario), {n.id: k for k, n in enumerate(scenario.nodes)}
    senders = [index[flow.source] for flow in scenario.flows]
    gain = gain[senders][:, [index[flow.destination] for flow in scenario.flows]]
    levels = [0, *np.geomspace(1e-4, 0.05, 10), *np.linspace(0.1, 1, 19)]
    shares = np.array(list(itertools.product(levels, repeat=3)))
    shares = shares[(shares @ np.equal.outer(senders, senders) <= 1 + 1e-12).all(axis=1)]
    power = shares * [scenario.nodes[sender].max_power_w for sender in senders]
    signal = power * gain.diagonal()
    sinr = signal / (scenario.radio.noise_w + power @ gain - signal) / scenario.protocol.margin
    return (np.log2(1 + sinr) @ [flow.weight for flow in scenario.flows]).max()


@pytest.mark.parametrize("seed", range(16))
def test_no_point_of_a_grid_beats_the_proven_optimum(seed):
    data = uneven(seed)
    result, grid = hopwave.solve(data), best_on_a_grid(data)
    assert result.status == "converged" and result.exact and result.proven_gap <= 1e-4
    assert grid <= result.bound * (1 + 1e-9) and result.objective <= 1.01 * grid

    links = ScaledLinks(FlowLinks(Network(hopwave.load(data))))
    unaided = branch_and_bound(links, np.zeros(3), 1e8)
    assert unaided.complete and unaided.bound >= result.objective * (1 - 1e-9)
    assert links.value(unaided.power) == pytest.approx(result.objective, rel=2e-4)


def test_past_its_reach_it_gives_the_best_known_and_a_bound(monkeypatch):
    monkeypatch.setattr(problem, "SOLVE_WORK", 1e6)
    result = hopwave.solve(channel(rayleigh(16, 1, -13)))
    assert result.status == "converged" and not result.exact
    assert result.bound > 1.01 * result.objective > 0


def test_a_time_limit_leaves_a_valid_answer_and_a_bound():
    result = hopwave.solve("sum-rate-d2d-50", time_limit=0.01)
    assert result.status == "not-converged" and "time limit" in result.reason
    assert result.bound > hopwave.audit("sum-rate-d2d-50", result) == result.objective > 0


@pytest.mark.slow
@pytest.mark.parametrize("count", range(2, 11))
def test_the_published_optima(count):
    for gain, optimum in published(count):
        result = hopwave.solve(channel(gain))
        assert result.exact and result.objective == pytest.approx(optimum, abs=0.02)


@pytest.mark.slow
def test_five_links_with_weak_cross_gains():
    for gain, _ in published(5):
        result = hopwave.solve(channel(weakened(gain, -13)))
        assert result.exact and result.bound - result.objective <= 0.02
