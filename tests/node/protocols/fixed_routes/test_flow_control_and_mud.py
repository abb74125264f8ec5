"""`flow-control` and `mud`, run by the nodes."""

from functools import partial

import numpy as np
import pytest

import hopwave
from tests.hopwave.problems.scheduling.networks import FAULTS, by_gains, generated
from tests.support import expected, rates, run, slow
from topologies.errors import InputError

BOTH = ["flow-control", "mud"]


run_nodes = partial(run, optimum=False, rounds=8000)


def assert_optimal(scenario, **options):
    result = run_nodes(scenario, **options)
    assert result.status == "converged"
    assert rates(result) == pytest.approx(rates(hopwave.solve(scenario)), rel=2e-3, abs=1e-6)
    return result


@pytest.mark.parametrize("case", ["flow-control-10", "mud-10", slow("mud-30")])
def test_the_bundled_cases_reach_their_optimum(case):
    result = assert_optimal(case)
    assert result.objective == pytest.approx(expected(case)["objective"], rel=1e-5)
    assert result.history["objective"][-1] == pytest.approx(result.objective)


def unequal(nodes, flows, seed, alpha):
    """Power limits span four orders of magnitude, and noises two."""
    data = generated("flow-control", nodes, flows, seed, alpha=alpha)
    random = np.random.default_rng(seed)
    for node in data["nodes"]:
        node["max_power_w"] = float(10 ** random.uniform(-4, 0))
        node["noise_w"] = float(10 ** random.uniform(-13, -11))
    return data


@pytest.mark.parametrize("alpha", [0.3, 4])
def test_every_rate_is_fair_at_any_alpha(alpha):
    assert_optimal(generated("flow-control", 12, 15, seed=3, alpha=alpha))


def test_weak_and_strong_radios_side_by_side():
    assert_optimal(unequal(12, 20, seed=1, alpha=1))


@pytest.mark.parametrize("alpha", [0.05, 50])
def test_at_extreme_alphas_a_shared_link_splits_by_the_weights_roots(alpha):
    data = by_gains("flow-control", {"ab": 15, "bc": 1e6, "de": 1e-3}, ["ab", "ac", "de"])
    data["protocol"]["alpha"], data["flows"][1]["weight"] = alpha, 2
    first = 4 / (1 + 2 ** (1 / alpha))
    wanted = {"ab": first, "ac": 4 - first, "de": np.log2(1.001)}
    assert rates(run_nodes(data)) == pytest.approx(wanted, rel=1e-3)


def test_a_near_tie_between_bottlenecks_is_resolved():
    data = by_gains("flow-control", {"ab": 15, "bc": 15.03, "cd": 15.06}, ["ad"])
    assert_optimal(data)  # without momentum, the slack links' prices take over 10,000 sweeps


@pytest.mark.parametrize("protocol", BOTH)
def test_loss_delay_jitter_and_sleep_change_only_the_time(protocol):
    data = generated(protocol, 7, 9, seed=2)
    assert assert_optimal(data, **FAULTS).rounds > run_nodes(data).rounds


@pytest.mark.parametrize("protocol", BOTH)
def test_neighbours_that_seem_dead_under_a_long_delay_are_taken_back(protocol):
    assert_optimal(generated(protocol, 4, 3, seed=1), delay_ms=900)


@pytest.mark.parametrize("protocol", BOTH)
def test_one_way_links_and_a_stated_detour(protocol):
    data = by_gains(protocol, {"ab": 5, "bc": 9, "ca": 2, "ac": 7}, ["ac", "ba", "cb"])
    data["flows"][0]["path"] = ["a", "b", "c"]
    assert_optimal(data)


RELAY_FAILS = {"round": 150, "fail_node": "b"}


@pytest.mark.parametrize("protocol", BOTH)
@pytest.mark.parametrize("faults", [{}, slow(FAULTS)], ids=["clean", "faulty"])
@pytest.mark.parametrize(
    "events",
    [
        [RELAY_FAILS],
        [RELAY_FAILS, {"round": 152, "join_node": "b"}],
        [{"round": 300, "join_node": "b"}],
        [{"round": 150, "move_node": {"id": "b", "x": 45, "y": 200}}],
        [{"round": 150, "move_node": {"id": "b", "x": 45, "y": 10}}],
        [{"round": 150, "set_rate": {"flow": "ad", "rate_mbps": 1}}],
    ],
    ids=["fail", "reboot", "join", "move-away", "move", "set-rate"],
)
def test_the_result_describes_the_network_after_its_last_event(protocol, faults, events):
    places = {"a": (0, 0), "b": (50, 45), "c": (55, -50), "d": (100, 0)}
    data = {
        "radio": generated(protocol, 2, 1, 1)["radio"],
        "nodes": [{"id": node_id, "x": x, "y": y} for node_id, (x, y) in places.items()],
        "flows": [
            {"id": a + b, "source": a, "destination": b} for a, b in ("ad", "da", "cd", "bd")
        ],
        "protocol": {"name": protocol},
        "events": events,
    }
    assert_optimal(data, **faults)


@pytest.mark.parametrize("protocol", BOTH)
@pytest.mark.parametrize("leaf", ["a", "d"], ids=["source", "destination"])
def test_what_a_dead_leaf_held_is_shared_out_though_the_old_answer_stays_valid(protocol, leaf):
    data = by_gains(protocol, {"ab": 9, "bc": 9, "cd": 9}, ["ad", "bc"])
    result = assert_optimal({**data, "events": [{"round": 100, "fail_node": leaf}]})
    assert rates(result)["bc"] == pytest.approx(np.log2(10))


def test_mud_refuses_components_that_cannot_agree_on_turns():
    data = by_gains("mud", {"ab": 9, "cd": 9}, ["ab", "cd"])
    with pytest.raises(InputError, match="no chain of links is left between a and c"):
        run_nodes(data)
    assert hopwave.solve(data).objective == pytest.approx(np.log2(10) / 2)


@pytest.mark.parametrize("case", ["flow-control-10", "mud-10"])
def test_a_run_cut_short_has_no_answer_and_says_why(case):
    result = run_nodes(case, rounds=5)
    assert result.status == "not-converged"
    assert not result.objective
    assert "has not learned its rate" in result.reason


@pytest.mark.slow
@pytest.mark.parametrize("case", ["flow-control-10", "mud-10"])
def test_processes_give_the_same_result(case):
    one, many = run_nodes(case, **FAULTS), run_nodes(case, **FAULTS, mode="processes", workers=2)
    assert (one.flows, one.slots, one.messages) == (many.flows, many.slots, many.messages)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(40))
def test_unseen_networks(seed):
    alpha, nodes = [0.5, 1, 2, 3][seed % 4], 8 + seed % 7 * 4
    build = (
        unequal
        if alpha <= 1
        else lambda *size, alpha: generated("flow-control", *size, alpha=alpha)
    )
    assert_optimal(build(nodes, 4 + seed, seed, alpha=alpha), loss=0.1 * (seed % 5 == 0))
