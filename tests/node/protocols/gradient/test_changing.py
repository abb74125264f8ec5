"""`gradient`, `subband` and their baselines on channels that they must measure."""

import pytest

import hopwave
from tests.node.protocols.gradient.networks import RADIO, flow, line, linked
from tests.support import run, slow
from transport.logformat import NODE_DOWN, QUEUE_FULL

SHADOWING = {"shadowing": {"sigma_db": 3, "time_s": 10}}
NOISE = {"measurement_error_db": 1}
FADING = {"fading": {"doppler_hz": 10}}
ELASTIC = {"flows.*.elastic": True}
LEAST_POWER = {"protocol": {"name": "foschini-miljanic"}}


def tracking(scenario, channel, rounds=400, samples=5, keys=None, **options):
    overrides = {"channel": channel, **(keys or {})}
    result = run(scenario, set=overrides, rounds=rounds, samples=samples, **options)
    assert result.status == "completed"
    return result.tracking


def assert_tracks(found, most_gap):
    assert found["valid_share"] == 1, found["samples"]
    assert found["mean_gap"] <= most_gap


@pytest.mark.parametrize(
    ("channel", "options", "most_gap"),
    [
        (SHADOWING, {}, 0.001),
        (SHADOWING | NOISE, {}, 0.01),
        (SHADOWING, {"control": "radio", "control_kbps": 100, "loss": 0.1}, 0.005),
        (SHADOWING, {"control": "radio", "keys": {"protocol.prices": "pilot"}}, 0.005),
        (FADING, {}, 0.02),
        slow(SHADOWING, {"delay_ms": 20, "jitter_ms": 10, "activity": 0.5}, 0.01),
    ],
)
def test_it_keeps_up(channel, options, most_gap):
    assert_tracks(tracking("gradient-diamond", channel, **options), most_gap)


@pytest.mark.slow
@pytest.mark.parametrize(("channel", "most_gap"), [(SHADOWING, 0.005), (SHADOWING | NOISE, 0.03)])
@pytest.mark.parametrize("case", ["gradient-10", "subband-10", "rough"])
def test_the_targets(case, channel, most_gap):
    scenario = hopwave.generate(case, 14, seed=8004) if case == "rough" else case  # of 2,160 MHz
    assert_tracks(tracking(scenario, channel, 1000, 25, ELASTIC, seed=7), most_gap)


def test_gains_that_differ_by_direction_are_not_taken_from_the_tones():
    """Node a drowns d, and hardly hears it."""
    data = linked([("a", "b"), ("b", "c"), ("c", "d")], [flow("c", "d", 200, elastic=True)])
    data = data.to_dict()
    data["gains"] += [
        {"from": "a", "to": "d", "gain": 1e-7},
        {"from": "d", "to": "a", "gain": 1e-11},
    ]
    assert_tracks(tracking(data, SHADOWING, 600), 0.002)


def test_links_that_come_and_go_are_used_and_dropped():
    """Node c walks from one end of the pair a, b to the other."""
    walk = {"node": "c", "time_s": [0, 3], "x": [-40, 90], "y": [20, 20]}
    data = {
        "radio": RADIO | {"gain_at_1m": 2e-4, "path_loss_exponent": 3, "sinr_target": 700},
        "nodes": [
            {"id": n, "x": x, "y": y} for n, x, y in [("a", 0, 0), ("b", 50, 0), ("c", -40, 20)]
        ],
        "flows": [flow("a", "c", 100, elastic=True)],
        "mobility": {"tracks": [walk]},
    }
    result = run(data, rounds=800, samples=5)
    assert_tracks(result.tracking, 0.002)
    assert {(route["from"], route["to"]) for route in result.routes} == {("a", "b"), ("b", "c")}


@pytest.mark.parametrize("options", [{"set": {"channel": NOISE}}, {"control": "radio"}])
@pytest.mark.parametrize(
    ("case", "prices", "most_gap"),
    [
        ("gradient-diamond", "flood", 0.001),
        ("gradient-diamond", "pilot", 0.02),
        slow("subband-10", None, 0.001),
    ],
)
def test_noise_alone_lets_it_stop(case, prices, most_gap, options):
    overrides = {"protocol.prices": prices, **options.get("set", {})}
    result = run(case, **{**options, "set": overrides})
    assert result.status == "converged", result.reason
    assert result.gap <= most_gap
    assert not any("ideal" in sentence for sentence in result.assumptions)


def test_a_result_says_that_its_gains_came_by_ideal_pilots():
    result = run("gradient-diamond", set={"channel": SHADOWING}, rounds=20, optimum=False)
    assert any("gains to all others by ideal pilots" in words for words in result.assumptions)


def test_a_slow_control_link_drops_nothing_and_a_failure_is_still_found(tmp_path):
    events = [{"round": 300, "fail_node": "b"}]
    result = run("gradient-diamond", set={"events": events}, control_kbps=20, out=tmp_path / "run")
    assert result.status == "converged", result.reason
    assert result.gap <= 0.002
    causes = {entry.details.get("why") for entry in hopwave.read_log(tmp_path / "run")}
    assert NODE_DOWN in causes and QUEUE_FULL not in causes


@pytest.mark.parametrize("keys", [{"protocol.method": "etx"}, LEAST_POWER])
class TestBaselines:
    SCENARIO = line(3, [flow("n0", "n2", 100, elastic=True)])

    def test_they_stay_valid_under_shadowing(self, keys):
        found = tracking(self.SCENARIO, SHADOWING | NOISE, 600, 20, keys, optimum=False)
        assert found["valid_share"] >= 0.9

    def test_they_stop_under_noise(self, keys):
        exact = run(self.SCENARIO, set=keys)
        noisy = run(self.SCENARIO, set={**keys, "channel": NOISE})
        assert noisy.status == "converged", noisy.reason
        assert noisy.objective == pytest.approx(exact.objective, rel=0.15)
