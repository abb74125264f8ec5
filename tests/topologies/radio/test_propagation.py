"""The physical laws of path loss, the antennas, and the warnings outside their ranges."""

import csv
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hopwave
from tests.support import ROOT, cli, run
from topologies.model.network import Network
from topologies.radio.budget import link_budget
from topologies.radio.validity import channel_warnings

LAWS = ["free-space", "two-ray", "3gpp-uma", "3gpp-umi", "3gpp-rma"]


def pair(metres=100, a=(), b=(), others=(), gains=(), **radio):
    """Two linked nodes, with b due east of a."""
    shared = {"bandwidth_mhz": 20, "noise_dbm": -94, "max_power_dbm": 20, "frequency_ghz": 2.4}
    return hopwave.load(
        {
            "radio": {**shared, "propagation": "free-space", **radio},
            "nodes": [
                {"id": "a", "x": 0, "y": 0, **dict(a)},
                {"id": "b", "x": metres, "y": 0, **dict(b)},
                *others,
            ],
            "links": [["a", "b"]],
            "gains": list(gains),
            "flows": [{"id": "f", "source": "a", "destination": "b"}],
            "protocol": {"name": "flow-control"},
        }
    )


def loss_db(scenario, sender=0, receiver=1):
    return -10 * math.log10(hopwave.to_gain_matrix(scenario)[sender, receiver])


def masts(higher, lower):
    return {"a": {"height_m": higher}, "b": {"height_m": lower}}


def as_in_ns3(model, ghz, higher, lower, metres):
    if model == "log-distance":
        radio = {"propagation": model, "gain_at_1m_db": -46.6777, "path_loss_exponent": 3}
    elif model.startswith("3gpp"):
        radio = {"propagation": model[:8], "line_of_sight": model.endswith("-los")}
    else:
        radio = {"propagation": model.replace("friis", "free-space")}
    return pair(metres, **masts(higher, lower), frequency_ghz=ghz, **radio)


@pytest.mark.parametrize(
    ("model", "ghz", "higher", "metres", "ns3_db"),
    [
        ("friis", 2.4, 1.5, 100, 80.052),
        ("two-ray", 5.15, 1.5, 100, 86.684),
        ("two-ray", 5.15, 1.5, 500, 100.915),
        ("3gpp-uma-los", 2.4, 25, 10, 66.563),
        ("3gpp-uma-los", 2.4, 25, 1000, 109.076),
        ("3gpp-uma-nlos", 5.15, 25, 500, 133.271),
        ("3gpp-umi-los", 5.15, 10, 100, 88.669),
        ("3gpp-umi-los", 2.4, 10, 500, 106.942),
        ("3gpp-umi-nlos", 2.4, 10, 50, 90.691),
        ("3gpp-rma-los", 5.15, 35, 1000, 108.814),
        ("3gpp-rma-los", 2.4, 35, 5000, 124.200),
        ("3gpp-rma-nlos", 2.4, 35, 10, 71.003),
        ("3gpp-rma-nlos", 5.15, 35, 500, 122.177),
    ],
)
def test_each_branch_of_each_law_agrees_with_ns3(model, ghz, higher, metres, ns3_db):
    assert loss_db(as_in_ns3(model, ghz, higher, 1.5, metres)) == pytest.approx(ns3_db, abs=1e-3)


def test_every_reference_loss_agrees():
    table = ROOT.parent / "shared" / "reference" / "pathloss.csv"
    if not table.exists():
        pytest.skip("pathloss.csv is not here")
    rows = list(csv.reader(table.read_text().splitlines()))[1:]
    assert len(rows) > 100
    for model, *numbers, ns3_db in rows:
        scenario = as_in_ns3(model, *map(float, numbers))
        assert loss_db(scenario) == pytest.approx(float(ns3_db), abs=1e-4), (model, numbers)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    st.sampled_from(LAWS),
    st.booleans(),
    st.floats(0.01, 300),
    st.floats(0.01, 300),
    st.floats(0, 1e5),
    st.floats(0.1, 100),
)
def test_a_gain_is_finite_reciprocal_and_falls_with_distance(law, sight, h1, h2, metres, ghz):
    radio = {"propagation": law, "line_of_sight": sight, "frequency_ghz": ghz}
    near, far = (pair(d, **masts(h1, h2), **radio) for d in (metres, 2 * metres + 1000))
    assert math.isfinite(loss_db(near))
    assert loss_db(near) == loss_db(near, 1, 0) < loss_db(far)


@pytest.mark.parametrize(
    ("azimuth", "beamwidth", "dbi"),
    [
        (90, 60, 16),
        (60, 60, 13),
        (120, 60, 13),
        (-270, 60, 16),
        (30, 60, 4),
        (270, 60, -14),
        (270, 360, 16),
        (0, 1e-300, -14),
    ],
)
def test_an_antenna_follows_its_pattern_when_it_sends_and_receives(azimuth, beamwidth, dbi):
    aimed = pair(a={"antenna_gain_dbi": 16, "azimuth_deg": azimuth, "beamwidth_deg": beamwidth})
    assert loss_db(pair()) - loss_db(aimed) == pytest.approx(dbi)
    assert loss_db(aimed, 1, 0) == pytest.approx(loss_db(aimed))


def test_both_ends_count_and_a_sector_spares_the_node_behind_it():
    behind = [{"id": "c", "x": -100, "y": 0}, {"id": "d", "x": 0, "y": 0, "height_m": 100}]
    sector = {"antenna_gain_dbi": 16, "azimuth_deg": 90, "beamwidth_deg": 90}
    scenario = pair(a=sector, b={"antenna_gain_dbi": 5}, others=behind)
    gains = [loss_db(pair()) - loss_db(scenario, 0, other) for other in (1, 2, 3)]
    assert gains == pytest.approx([21, -14, 4])


def test_antennas_add_to_log_distance_but_not_to_a_listed_gain():
    law = {"propagation": "log-distance", "gain_at_1m_db": -40, "path_loss_exponent": 3}
    listed = [{"from": "b", "to": "a", "gain_db": -70}]
    scenario = pair(a={"antenna_gain_dbi": 10}, gains=listed, **law)
    assert [loss_db(scenario), loss_db(scenario, 1, 0)] == pytest.approx([90, 70])
    out, back = (link_budget(Network(scenario), link) for link in (("a", "b"), ("b", "a")))
    assert out == pytest.approx((100, 20, 10, 100, 0, -70, -94, 24))
    assert back == pytest.approx((100, 20, None, 70, None, -50, -94, 44))


def test_a_node_that_moves_keeps_its_azimuth():
    sector = {"antenna_gain_dbi": 16, "azimuth_deg": 90, "beamwidth_deg": 90}
    data = pair(a=sector).to_dict()
    moved = {**data, "events": [{"round": 5, "move_node": {"id": "b", "x": 0, "y": 100}}]}
    snrs = [2 ** (hopwave.solve(s).flows[0]["rate_mbps"] / 20) - 1 for s in (data, moved)]
    assert 10 * np.log10(snrs[0] / snrs[1]) == pytest.approx(12, abs=0.01)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"metres": 0.2}, "a distance under 1 m, outside the range of free-space"),
        ({"metres": 300, **masts(1.5, 1.5)}, "the ground adds loss (try two-ray)"),
        ({"metres": 9000, **masts(1, 1), "propagation": "two-ray"}, "beyond the radio horizon"),
        ({"metres": 5, **masts(25, 2), "propagation": "3gpp-uma"}, "under 10 or over 5000 m"),
        ({**masts(20, 2), "propagation": "3gpp-umi"}, "a higher end not at 10 m"),
        ({**masts(35, 12), "propagation": "3gpp-rma"}, "a lower end under 1 or over 10 m"),
        (
            {"metres": 6000, **masts(35, 2), "propagation": "3gpp-rma", "line_of_sight": False},
            "over 5000 m",
        ),
        ({**masts(35, 2), "propagation": "3gpp-rma", "frequency_ghz": 60}, "0.5 to 30 GHz"),
        ({"metres": 2, "a": {"antenna_gain_dbi": 50}}, "a gain above 0 dB"),
        ({"gain_at_1m": 1, "path_loss_exponent": 2}, "play no part in free-space"),
    ],
)
def test_a_law_warns_outside_its_range(arguments, words):
    (warning,) = channel_warnings(Network(pair(**arguments)))
    assert words in warning


@pytest.mark.parametrize("law", LAWS)
def test_a_law_is_silent_inside_its_range(law):
    scenario = pair(**masts(10 if law == "3gpp-umi" else 25, 2), propagation=law)
    assert list(channel_warnings(Network(scenario))) == []


def test_check_run_and_solve_all_warn(tmp_path):
    scenario = pair(5, **masts(25, 2), propagation="3gpp-uma", line_of_sight=False)
    hopwave.save(scenario, tmp_path / "near.yaml")
    checked = cli("check", tmp_path / "near.yaml", in_process=True)
    assert checked.returncode == 0
    assert "warning: 1 linked pair, 'a' and 'b', has a distance under 10" in checked.stderr
    for result in (run(scenario), hopwave.solve(scenario)):
        law, warning = result.assumptions
        assert "3gpp-uma propagation at 2.4 GHz, without line of sight" in law
        assert warning in checked.stderr
