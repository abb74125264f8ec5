"""Rate tables, what a standard fills in, and the faults of the `radio` section."""

import re

import pytest

import hopwave
from tests.support import ROOT
from topologies.model.standards import STANDARDS
from topologies.model.units import to_db, to_dbm


def load(node=(), protocol="stdma", **radio):
    return hopwave.load(
        {
            "radio": {"max_power_dbm": 20, "propagation": "free-space", **radio},
            "nodes": [{"id": "a", "x": 0, "y": 0, **dict(node)}, {"id": "b", "x": 50, "y": 0}],
            "flows": [{"id": "f", "source": "a", "destination": "b", "rate_mbps": 1}],
            "protocol": {"name": protocol},
        }
    )


def test_802_11a_has_the_goodput_that_ns3_measures():
    goodput = {mode.phy_mbps: mode.goodput_mbps for mode in load(standard="802.11a").radio.modes}
    assert [goodput[r] for r in (6, 24, 54)] == pytest.approx([5.28, 17.41, 29.89], rel=1e-3)


@pytest.mark.parametrize(
    ("standard", "width", "streams", "name", "phy_mbps"),
    [
        ("802.11n", 20, 1, "MCS 7", 65),
        ("802.11n", 40, 4, "MCS 31", 540),
        ("802.11ac", 20, 1, "MCS 8", 78),
        ("802.11ac", 20, 3, "MCS 9", 260),
        ("802.11ac", 80, 2, "MCS 9", 780),
        ("802.11ac", 160, 8, "MCS 9", 6240),
        ("802.15.4", 2, 1, "250 kbit/s", 0.25),
    ],
)
def test_the_top_mode_is_the_standards(standard, width, streams, name, phy_mbps):
    top = load(standard=standard, bandwidth_mhz=width, streams=streams).radio.modes[-1]
    assert (top.name, top.phy_mbps) == (name, phy_mbps)


def test_every_table_rises_and_stays_below_its_phy_rates():
    for standard in STANDARDS.values():
        for width in standard.widths_mhz:
            for streams in range(1, standard.most_streams + 1):
                _, sinrs, phys, goodputs = zip(*standard.modes(width, streams), strict=True)
                assert list(sinrs) == sorted(set(sinrs))
                assert list(goodputs) == sorted(set(goodputs))
                assert all(0 < good < phy for good, phy in zip(goodputs, phys, strict=True))


def test_the_manuals_table_is_the_one_in_use():
    page = (ROOT / "docs" / "radios.md").read_text()
    rows = [row.split("|")[2:-1] for row in re.findall(r"^\| \S*(?:PSK|QAM) .*", page, re.M)]
    for column, name, *shape in [
        (2, "802.11a", 20, 1),
        (4, "802.11n", 20, 1),
        (5, "802.11ac", 80, 2),
    ]:
        stated = [float(row[column]) for row in rows if row[column].strip()]
        in_use = [mode.goodput_mbps for mode in STANDARDS[name].modes(*shape)]
        assert stated == pytest.approx(in_use, abs=0.05)


def test_a_standard_fills_in_what_is_not_stated_and_saves_none_of_it():
    scenario = load(standard="802.11ac", bandwidth_mhz=80, streams=2)
    radio = scenario.radio
    assert (to_dbm(radio.noise_w), radio.frequency_ghz) == pytest.approx((-87.97, 5.18), abs=0.01)
    assert to_db(radio.sinr_target) == pytest.approx(3.96 + 3.01, abs=0.01)
    assert hopwave.load(scenario.to_dict()) == scenario
    narrower = hopwave.load(scenario, set={"radio.bandwidth_mhz": 20}).radio
    assert narrower.noise_w == pytest.approx(radio.noise_w / 4)
    assert narrower.rate_table[0][1] < radio.rate_table[0][1] / 4
    assert to_dbm(load(standard="802.11a", noise_dbm=-85).radio.noise_w) == pytest.approx(-85)


def test_stated_rates_win_in_any_order_and_those_never_worth_using_are_dropped():
    rates = [{"sinr": s, "rate_mbps": r} for s, r in [(100, 30), (2, 4), (50, 5), (2, 6), (9, 6)]]
    radio = load(standard="802.11a", bandwidth_mhz=5, sinr_target=1000, rates=rates).radio
    assert radio.rate_table == ((2, 6), (100, 30))
    assert radio.sinr_target == 2


OWN = {"bandwidth_mhz": 20, "noise_dbm": -94, "frequency_ghz": 5}
ONE_RATE = [{"sinr_db": 3, "rate_mbps": 1}]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"frequency_ghz": 5}, "radio: bandwidth_mhz and noise_w (or noise_dbm) are missing"),
        ({**OWN, "frequency_ghz": None}, "frequency_ghz is missing; free-space needs it"),
        ({"standard": "802.11g"}, "radio.standard: must be"),
        ({"standard": "802.11n", "bandwidth_mhz": 80}, "802.11n is 20 or 40 MHz wide, not 80"),
        ({"standard": "802.11a", "streams": 2}, "radio.streams: must be at most 1 for 802.11a"),
        ({"standard": "802.11a", "frequency_ghz": 5500}, "in GHz"),
        ({**OWN, "streams": 2}, "radio.streams: only a `standard` has streams"),
        ({**OWN, "rates": []}, "radio.rates: the table is empty"),
        ({**OWN, "rates": ONE_RATE * 65}, "radio.rates"),
        ({**OWN, "rates": [{"sinr_db": 3}]}, "radio.rates[0]: rate_mbps is missing"),
        ({**OWN, "rates": [{"sinr": -3, "rate_mbps": 1}]}, "for decibels, write sinr_db"),
        ({**OWN, "rates": ONE_RATE, "protocol": "mud"}, "radio.rates: mud cannot honour a rate"),
        ({"standard": "802.11a", "protocol": "gradient"}, "radio.standard: gradient cannot honour"),
        ({**OWN, "propagation": "two-ray"}, "nodes[0]: two-ray needs a height_m above 0 for node"),
        ({**OWN, "node": {"azimuth_deg": 10}}, "nodes[0]: node 'a' has an azimuth_deg, and needs"),
        ({**OWN, "node": {"beamwidth_deg": 10}}, "nodes[0]: node 'a' has a beamwidth_deg, and"),
    ],
)
def test_a_fault_names_its_place_and_cause(arguments, words):
    with pytest.raises(hopwave.InputError, match=re.escape(words)):
        load(**arguments)
