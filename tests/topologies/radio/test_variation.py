"""Shadowing, fading, movement and measurement error follow their laws. All draws are seeded."""

from itertools import combinations

import numpy as np
import pytest
from scipy import special, stats

import hopwave
from tests.support import RADIO
from topologies.model.network import Network
from topologies.radio.channel import ChannelModel, Detail
from topologies.radio.measurement import MeasurementErrors
from topologies.radio.mobility import Movement

COUNT = 80
UPPER = np.triu_indices(COUNT, 1)  # 3,160 pairs, so a correlation's error is about 0.018
DRIFTING = {"shadowing": {"sigma_db": 4, "time_s": 10}}


def field(channel=None, count=COUNT, shift=(0, 0), **keys):
    """`shift` moves the odd nodes."""
    places = np.random.default_rng(0).uniform(0, 200, (count, 2))
    places[1::2] += shift
    nodes = [{"id": f"n{k}", "x": x, "y": y} for k, (x, y) in enumerate(places.tolist())]
    data = {"radio": RADIO, "nodes": nodes, "links": [["n0", "n1"]], "channel": channel}
    return hopwave.load({**data, "protocol": {"name": "foschini-miljanic"}, **keys})


def factors(scenario, time_s=0.0, band=0):
    """The true gain over the mean gain."""
    nodes = np.arange(len(scenario.nodes))
    true, mean = (
        ChannelModel(scene, detail=Detail.FADED).gain(nodes[:, None], nodes, band, time_s)
        for scene in (scenario.scene, scenario.scene._replace(channel=None))
    )
    return true / (mean + np.eye(len(nodes)))


def decibels(scenario, time_s=0.0, pairs=UPPER):
    return 10 * np.log10(factors(scenario, time_s)[pairs])


def correlation(first, second):
    return np.corrcoef(first, second)[0, 1]


def series(channel, times):
    """Of two pairs that share an end."""
    model = ChannelModel(field(channel, 3).scene, detail=Detail.FADED)
    mean = ChannelModel(field(None, 3).scene).gain(0, [1, 2])
    return np.array([model.gain(0, [1, 2], 0, t) for t in times]).T / mean[:, None]


@pytest.mark.parametrize("law", [{"sigma_db": 4}, DRIFTING["shadowing"]])
def test_shadowing_is_normal_in_decibels(law):
    drawn = decibels(field({"shadowing": law}), 3.0)
    assert stats.kstest(drawn, "norm", (0, 4)).pvalue > 0.01
    assert stats.kstest(drawn, "norm", (0, 3.3)).pvalue < 0.01


@pytest.mark.parametrize("lag", [2, 5, 10, 20, 500])
def test_shadowing_forgets_with_time(lag):
    scenario = field(DRIFTING)
    found = correlation(decibels(scenario, 7), decibels(scenario, 7 + lag))
    assert found == pytest.approx(np.exp(-((lag / 10) ** 2)), abs=0.05)


@pytest.mark.parametrize("shift", [(3, 0), (0, 15), (-18, 24), (60, 0)])
def test_shadowing_forgets_as_one_end_moves(shift):
    channel = {"shadowing": {"sigma_db": 4, "distance_m": 30}}
    one_moves = tuple(np.array([p for p in combinations(range(COUNT), 2) if sum(p) % 2]).T)
    before, after = (decibels(field(channel, shift=s), 0, one_moves) for s in ((0, 0), shift))
    assert correlation(before, after) == pytest.approx(np.exp(-np.hypot(*shift) / 30), abs=0.06)


def test_one_pair_shows_the_shadowing_law_over_time():
    own, other = 10 * np.log10(series(DRIFTING, np.arange(3000) * 5.0))
    assert (own.mean(), own.std()) == pytest.approx((0, 4), abs=0.3)
    assert correlation(own[:-2], own[2:]) == pytest.approx(np.exp(-1), abs=0.07)
    assert abs(correlation(own, other)) < 0.07


@pytest.mark.parametrize("k", [0, 5])
def test_fading_is_rayleigh_or_rician_with_mean_1(k):
    scenario = field({"fading": {"k_factor": k, "doppler_hz": 10}})
    power = factors(scenario, 1.0)[UPPER]
    law = stats.ncx2(2, max(2 * k, 1e-9), scale=1 / (2 * (k + 1)))
    assert power.mean() == pytest.approx(1, abs=0.05)
    assert stats.kstest(power, law.cdf).pvalue > 0.01


@pytest.mark.parametrize("lag", [0.01, 0.025, 0.0383, 0.061])
def test_fading_has_clarkes_correlation(lag):
    """That of |h|² is the square of that of h."""
    channel, expected = {"fading": {"doppler_hz": 10}}, special.j0(2 * np.pi * 10 * lag) ** 2
    now, later = (factors(field(channel), t)[UPPER] for t in (2, 2 + lag))
    assert correlation(now, later) == pytest.approx(expected, abs=0.06)
    own, other = series(channel, np.arange(2000) * lag)
    assert correlation(own[:-1], own[1:]) == pytest.approx(expected, abs=0.09)
    assert abs(correlation(own, other)) < 0.09


def test_bands_fade_apart_and_share_their_shadowing():
    fading, shadowed = field({"fading": {"doppler_hz": 1}}), field(DRIFTING)
    assert abs(correlation(factors(fading)[UPPER], factors(fading, band=1)[UPPER])) < 0.06
    assert np.array_equal(factors(shadowed), factors(shadowed, band=1))


def test_a_gain_depends_on_the_seed_the_pair_and_the_time_alone():
    channel = {**DRIFTING, "fading": {"doppler_hz": 3}}
    scenario = field(channel, 12)
    gains = hopwave.to_gain_matrix(scenario, time_s=4.2, fading=True)
    assert np.array_equal(gains, gains.T)
    fewer = hopwave.load(scenario, set={"nodes": scenario.to_dict()["nodes"][8::-1]})
    assert np.array_equal(
        hopwave.to_gain_matrix(fewer, time_s=4.2, fading=True), gains[8::-1, 8::-1]
    )
    model = ChannelModel(scenario.scene, detail=Detail.FADED)
    assert [model.gain(5, 2, 0, t) for t in (9, 0, 4.2)][-1] == gains[2, 5]
    other = hopwave.to_gain_matrix(scenario, time_s=4.2, fading=True, seed=2)
    stated = field({**channel, "seed": 2}, 12)
    assert np.array_equal(other, hopwave.to_gain_matrix(stated, time_s=4.2, fading=True, seed=9))
    assert not np.allclose(other, gains, rtol=0.1, atol=0)


def test_shadowing_without_time_or_movement_is_constant_and_decides_links():
    scenario = field({"shadowing": {"sigma_db": 8}}, 20, links=None)
    gains = hopwave.to_gain_matrix(scenario)
    assert np.array_equal(gains, hopwave.to_gain_matrix(scenario, time_s=99))
    radio = scenario.radio
    reach = np.argwhere(gains * radio.max_power_w >= radio.sinr_target * radio.noise_w)
    assert Network(scenario).links == [(f"n{a}", f"n{b}") for a, b in reach]
    drifting = field({"shadowing": {"sigma_db": 8, "time_s": 1}}, 20, links=None)
    assert Network(drifting).links == Network(field(None, 20, links=None)).links
    assert Network(drifting).links != Network(scenario).links


def test_a_node_at_rest_has_one_shadowing_whether_or_not_others_move():
    mobility = {"model": "random-waypoint", "speed_mps": 3, "nodes": ["n5"]}
    still, moving = (
        hopwave.to_gain_matrix(field(DRIFTING, 6, **keys), time_s=8)
        for keys in ({}, {"mobility": mobility})
    )
    assert np.array_equal(still[:5, :5], moving[:5, :5])
    assert not np.isclose(still[5, :5], moving[5, :5], atol=0).any()


def test_random_waypoints_keep_to_their_box_speeds_and_pauses():
    mobility = {"model": "random-waypoint", "speed_mps": [4, 9], "pause_s": 6}
    scenario = field(None, 10, mobility=mobility)
    movement = Movement(scenario.scene)
    places = np.array([movement.at(t) for t in np.arange(0, 2000, 0.5)])
    assert places[0].tolist() == [[n.x for n in scenario.nodes], [n.y for n in scenario.nodes]]
    assert (places.min(axis=(0, 2)) >= places[0].min(axis=1)).all()
    assert (places.max(axis=(0, 2)) <= places[0].max(axis=1)).all()
    speeds = np.hypot(*np.diff(places, axis=0).transpose(1, 0, 2)) / 0.5
    steady = speeds[1:][np.isclose(speeds[1:], speeds[:-1]) & (speeds[1:] > 0)]
    assert (steady.min(), steady.max()) == pytest.approx((4, 9), abs=0.1)
    rests = np.diff(np.flatnonzero(np.diff(speeds[:, 0] == 0)))[::2]
    assert set(rests.tolist()) <= {11, 12}
    assert np.array_equal(Movement(scenario.scene).at(700), places[1400])  # with no replay


def test_a_track_is_followed_in_straight_lines():
    track = {"node": "n1", "time_s": [2, 4, 4, 6], "x": [0, 10, 50, 50], "y": [1, 1, 1, 5]}
    movement = Movement(field(None, 2, mobility={"tracks": [track]}).scene)
    places = [movement.at(t)[:, 1].tolist() for t in (0, 3, 5, 99)]
    assert places == [[0, 1], [5, 1], [50, 3], [50, 5]]


def test_each_measurement_has_its_own_error():
    errors = MeasurementErrors(3, [f"n{k}" for k in range(COUNT)], 2.0)
    rows = [
        *errors.of_readings(1, *UPPER, 0, 0),
        *(errors.of_readings(*key)[0] for key in ((2, *UPPER, 0, 0), (1, *UPPER[::-1], 0, 0))),
        *(errors.of_readings(1, *UPPER, *plane)[0] for plane in ((1, 0), (0, 1))),
        np.concatenate([errors.of_pilots(r, 0, 7) for r in range(40)])[: len(UPPER[0])],
    ]
    drawn = 10 * np.log10(rows)
    assert stats.kstest(drawn.ravel(), "norm", (0, 2)).pvalue > 0.01
    assert np.abs(np.corrcoef(drawn) - np.eye(len(drawn))).max() < 0.06


@pytest.mark.parametrize("time_s", [-1, float("nan"), "3", True])
def test_a_time_that_is_none_is_refused(time_s):
    with pytest.raises(hopwave.InputError, match="time_s must be a number of seconds"):
        hopwave.to_gain_matrix("gradient-diamond", time_s=time_s)


@pytest.mark.parametrize("shadowing", [{"sigma_db": 4}, DRIFTING["shadowing"]])
def test_the_model_for_every_round_has_the_true_gains(shadowing):
    listed = [{"from": "n0", "to": "n1", "gain": 1e-7, "band": 1}]
    changes = {"gains": listed, "protocol": {"name": "subband", "bands": 2}}
    scene = field({"shadowing": shadowing, "fading": {"doppler_hz": 9}}, 40, **changes).scene
    kept, nodes = ChannelModel.for_every_round(scene), np.arange(40)
    for time_s, band in [(0, 0), (0, 1), (2.5, 1), (2.5, 0), (0, 0)]:
        query = nodes[:, None], nodes, band, time_s
        assert (kept.gain(*query) == ChannelModel(scene, detail=Detail.FADED).gain(*query)).all()
