"""The methods where gains drift, readings are wrong, or messages and pilots meet the radio."""

import numpy as np
import pytest

import hopwave
from node.protocols.sum_rate.following.figures import Field, Figures, link_number, pilots_of
from node.protocols.sum_rate.following.forecast import Forecast
from node.protocols.sum_rate.following.starts import FollowingStarts
from tests.support import rates, run
from tests.support.interference import channel, rayleigh

ADAPTIVE = ["multi-start", "wmmse", "fplinq", "greedy"]
FADING = {"channel": {"fading": {"doppler_hz": 1}}}
ERROR = {"channel": {"measurement_error_db": 1}}
RIVALS = [[9, 5], [5, 1]]


def mean_gap(data, **options):
    tracking = run(data, rounds=100, samples=6, optimum=True, **options).tracking
    assert tracking["valid_share"] == 1
    return tracking["mean_gap"]


def converged(data, **options):
    result = run(data, **{"optimum": False, **options})
    assert result.status == "converged", result.reason
    return result


def test_figures_survive_any_gain_and_stay_within_the_limit():
    link, prices = link_number(3, "r"), [1e-20, 0.0, 7.0, 3e12]
    pilots = pilots_of(link, Field.GAIN, prices, 0.1)
    assert all(0.025 <= pilot.power_w <= 0.1 for pilot in pilots)
    heard = Figures().after({(0, p.tone): p.power_w * 1e-9 for p in pilots}, [])
    assert heard.links.tolist() == [link]
    np.testing.assert_allclose(heard.rows[0, :5], [1e-9, *prices])


def test_every_method_follows_fading():
    gaps = {
        method: mean_gap(channel(rayleigh(4, 7), method=method) | FADING)
        for method in (*ADAPTIVE, "full-power")
    }
    assert gaps["multi-start"] < 0.1
    assert all(gaps[method] < gaps["full-power"] / 2 for method in ADAPTIVE), gaps


@pytest.mark.parametrize(
    ("layout", "options"),
    [({"reciprocal": False}, {"loss": 0.1}), ({}, {"control": "radio", "control_kbps": 50})],
)
def test_the_default_follows_when_signalling_is_poor(layout, options):
    data = channel(rayleigh(4, 7), noise_w=0.001, **layout)
    data["channel"] = FADING["channel"] | ERROR["channel"]
    assert mean_gap(data, **options) < 0.25


def test_pairs_that_meet_take_turns_though_no_gain_is_told():
    nodes = {"s0": (0, 0), "r0": (0, 10), "s1": (9000, 0), "r1": (9000, 20)}
    tracks = [
        {"node": node, "time_s": [0.2, 0.3], "x": [9000, 2], "y": [nodes[node][1]] * 2}
        for node in ("s1", "r1")
    ]
    data = hopwave.generate("d2d", flows=2).to_dict() | {"gains": None, "links": None}
    data["nodes"] = [{"id": node, "x": x, "y": y} for node, (x, y) in nodes.items()]
    data["mobility"] = {"tracks": tracks}
    assert all(rates(run(data, rounds=19, optimum=False)).values())
    assert mean_gap(data) < 1e-3 and not rates(run(data, rounds=100, optimum=False))["f1"]


@pytest.mark.parametrize("options", [{"set": ERROR}, {"control": "radio"}])
def test_under_noise_alone_the_default_stops_at_the_optimum(options):
    result = converged(
        channel(rayleigh(4, 0), noise_w=1e-4, power_steps=60), optimum=True, **options
    )
    assert result.gap < 0.01
    assert not any("exactly" in sentence for sentence in result.assumptions)
    assert result.signalling["mini_slots"] > 6 * (result.rounds - 5)


@pytest.mark.parametrize("method", ["multi-start", "wmmse", "greedy"])
@pytest.mark.parametrize("end", ["s0", "r0"])
def test_under_noise_a_link_comes_back_when_its_rival_fails(method, end):
    data = channel(RIVALS, method=method, power_steps=20) | ERROR
    events = [{"round": 60, "fail_node": end}, {"round": 200, "join_node": end}]
    alone = converged(data | {"events": events[:1]})
    assert rates(alone) == {"f0": 0, "f1": pytest.approx(np.log2(101))}
    if method != "wmmse":  # which goes on from the local optimum that it is at
        again = converged(data | {"events": events})
        assert rates(again) == {"f0": pytest.approx(np.log2(901)), "f1": 0}


def test_no_figure_passes_under_the_noise():
    """Each of many weak links would do better to be off, and only ideal pilots can tell it so."""
    gain = np.full((9, 9), 1e-9)
    gain[0], gain[np.diag_indices(9)] = 0.009, 0.05
    data = channel(gain, method="greedy", power_steps=20) | ERROR
    data["flows"][0]["weight"] = 100
    assert sum(map(bool, rates(converged(data)).values())) == 1
    assert all(rates(converged(data, control="radio")).values())


def test_a_rate_limit_overflows_no_queue_and_changes_no_answer():
    data = channel(rayleigh(4, 0), power_steps=15)
    free, limited = converged(data), converged(data, control_kbps=50)
    assert limited.objective == pytest.approx(free.objective, rel=1e-3)
    assert limited.signalling["unsent_bytes"] < 0.05 * limited.signalling["bytes"]


def test_full_power_uses_no_mini_slot_and_no_pilot():
    result = converged(channel(RIVALS, method="full-power") | ERROR)
    assert (result.signalling["mini_slots"], result.signalling["pilots"]) == (0, 0)


def test_the_forecast_extends_a_trend_and_gives_the_mean_of_what_is_unrelated():
    steps, links = np.arange(300)[:, None], np.arange(8)
    slow = (2 + np.sin(0.2 * steps + links)) ** 2
    fast = np.random.default_rng(1).exponential(size=slow.shape)
    for snrs, most in ((slow, 0.1), (fast, 0.8)):
        forecast = Forecast()
        ahead = np.array([forecast.snrs(links, snr) for snr in snrs])
        learnt, stale = (np.std(guess[100:-2] - snrs[102:]) for guess in (ahead, snrs))
        assert learnt < most * stale


@pytest.mark.parametrize("deaf_to", range(3))
def test_a_sender_that_does_not_hear_one_receiver_takes_the_others_trial(deaf_to, monkeypatch):
    """That receiver alone repeats another proposal, and s3 is too far to hear it."""
    gain = np.ones((4, 4))
    gain[deaf_to, 3] = 1e-6
    propose, listen, chosen = FollowingStarts._propose, FollowingStarts.listen, {}

    def proposed(self, turn):
        propose(self, turn)
        self._proposed = 1 if self.config.id == f"s{deaf_to}" else 2

    def noted(self, turn):
        chosen[self.config.id] = self._chosen
        return listen(self, turn)

    monkeypatch.setattr(FollowingStarts, "_propose", proposed)
    monkeypatch.setattr(FollowingStarts, "listen", noted)
    run(channel(gain, noise_w=1e-3), rounds=20, control="radio", optimum=False)
    assert list(chosen.values()) == [2] * 4
