"""The nodes' methods, beside the papers' own equations and the optimum."""

import numpy as np
import pytest

import hopwave
from tests.support import rates, run
from tests.support.interference import channel, published, rayleigh, reference_rows

FAULTS = {"loss": 0.3, "delay_ms": 20, "jitter_ms": 15, "activity": 0.7}
LAYOUTS = [{}, {"reciprocal": False}, {"reciprocal": False, "meshed": True}]
NOISE = 0.01


def sum_rate(gain, power, margin=1):
    signal = gain.diagonal() * power
    return np.log2(1 + signal / (NOISE + gain @ power - signal) / margin).sum()


def wmmse(gain, steps):
    h, v = np.sqrt(gain.diagonal()), np.ones(len(gain))
    for _ in range(steps):
        u = h * v / (NOISE + gain @ v**2)
        w = 1 / (1 - u * h * v)
        v = np.minimum(w * u * h / ((w * u**2) @ gain), 1)
    return v**2


def greedy(gain, margin=1):
    power = np.zeros(len(gain))
    for link in np.argsort(-gain.diagonal()):
        before, power[link] = sum_rate(gain, power, margin), 1
        power[link] = sum_rate(gain, power, margin) > before
    return power


def result_of(scenario, **options):
    result = run(scenario, **{"optimum": False, **options})
    assert result.status == "converged", result.reason
    return result


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_baselines_take_the_papers_steps(layout):
    gain = rayleigh(6, 4, -10)
    powers = {
        "wmmse": wmmse(gain, 10),
        "fplinq": wmmse(gain, 10) > 0.25,
        "greedy": greedy(gain),
        "full-power": np.ones(6),
    }
    for method, power in powers.items():
        result = result_of(channel(gain, method=method, power_steps=10, **layout))
        assert result.objective == pytest.approx(sum_rate(gain, power), rel=1e-4), method


@pytest.mark.parametrize("layout", LAYOUTS)
def test_under_every_fault_the_default_finds_what_wmmse_misses(layout):
    gain = rayleigh(4, 0)
    result = result_of(channel(gain, power_steps=15, **layout), optimum=True, **FAULTS)
    assert result.gap < 1e-3 and sum_rate(gain, wmmse(gain, 100)) < 0.95 * result.optimum
    assert ("equal in both directions" in result.assumptions[0]) == (not layout)


def test_faults_do_not_change_greedys_choices():
    gain = rayleigh(6, 4, -10)
    result = result_of(channel(gain, method="greedy", reciprocal=False), **FAULTS)
    assert result.objective == pytest.approx(sum_rate(gain, greedy(gain)))


@pytest.mark.parametrize("method", ["multi-start", "wmmse", "greedy"])
@pytest.mark.parametrize("end", ["s0", "r0"])
def test_a_silenced_link_comes_back_when_its_rival_fails(method, end):
    data = channel([[9, 5], [5, 1]], reciprocal=False, method=method, power_steps=15)
    events = [{"round": 150, "fail_node": end}, {"round": 400, "join_node": end}]
    alone = result_of({**data, "events": events[:1]}, loss=0.1)
    assert rates(alone) == {"f0": 0, "f1": pytest.approx(np.log2(101))}
    again = result_of({**data, "events": events}, loss=0.1)
    assert rates(again) == {"f0": pytest.approx(np.log2(901)), "f1": 0}


@pytest.mark.parametrize("seed", [0, 2, 3])
def test_uneven_meshes_whose_senders_have_several_links(seed):
    scenario = hopwave.generate("rough", 6, 8, seed, "sum-rate")
    assert result_of(scenario, optimum=True, loss=0.1).proven_gap < 0.01


def test_the_choice_crosses_a_chain_whose_far_ends_do_not_hear_each_other():
    near = np.abs(np.subtract.outer(range(5), range(5))) <= 1
    gain = rayleigh(5, 2) * near
    data = channel(gain, reciprocal=False, power_steps=15)
    assert "without knowing of others" in result_of(data).assumptions[-1]
    data["one_way_links"] = [(f"s{j}", f"r{i}") for i, j in np.argwhere(near)]
    linked = result_of(data, optimum=True, loss=0.1)
    assert linked.gap < 0.01 and len(linked.assumptions) == 2


def test_a_move_that_breaks_a_link_stops_its_flow():
    data = hopwave.generate("line", 4, 1, protocol="sum-rate").to_dict()
    del data["links"]
    data["flows"] = [{"id": "far", "source": "n0", "destination": "n3"}]
    data["events"] = [{"round": 30, "move_node": {"id": "n3", "x": 340, "y": 0}}]
    (flow,) = result_of(data, optimum=True).flows
    assert flow["rate_mbps"] == 0 and "no longer linked" in flow["reason"]


@pytest.mark.slow
@pytest.mark.parametrize("count", [4, 10, 20])
def test_the_default_on_the_published_channels(count):
    gains, optima = zip(*published(count), strict=True)
    found = [result_of(channel(gain), loss=0.1).objective for gain in gains]
    assert np.mean(found) >= 0.985 * np.mean(optima)


def generated_mean(kind, flows, method, draws, emulated):
    """The mean of the papers' equations, after checking on a few draws that the nodes agree."""
    found = []
    for seed in range(draws):
        scenario = hopwave.generate(kind, flows=flows, seed=seed)
        radio = scenario.radio
        gain = hopwave.to_gain_matrix(scenario)[::2, 1::2].T
        gain *= radio.max_power_w * NOISE / radio.noise_w
        power = greedy(gain, scenario.protocol.margin) if method == "greedy" else wmmse(gain, 100)
        power = power > 0.25 if method == "fplinq" else power
        found.append(radio.bandwidth_mhz * sum_rate(gain, power, scenario.protocol.margin))
        if seed < emulated:
            result = result_of(scenario, set={"protocol.method": method})
            assert result.objective == pytest.approx(found[-1], rel=1e-4)
    return np.mean(found)


@pytest.mark.slow
def test_wmmse_has_the_reference_means():
    for row in reference_rows("wmmse_gaussian_ic.csv")[1::2]:
        mean = generated_mean("gaussian-ic", int(row["K"]), "wmmse", 2000, 10)
        assert mean == pytest.approx(float(row["wmmse"]), rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["fplinq", "greedy"])
@pytest.mark.parametrize(("kind", "fading"), [("d2d", "none"), ("d2d-rayleigh", "rayleigh")])
def test_link_scheduling_has_the_reference_means(kind, fading, method):
    rows = reference_rows("d2d_fplinq.csv")
    (row,) = (row for row in rows if (row["fading"], row["method"]) == (fading, method))
    mean = generated_mean(kind, 50, method, 500, 2 if method == "fplinq" else 1)
    assert mean == pytest.approx(float(row["mean_sum_rate_mbps"]), rel=0.02)
