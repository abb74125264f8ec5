"""A site's height, antenna, channel, power and noise, as people write them."""

import json
import re

import pytest

from tests.support.files import refusal, written
from tests.support.packed_files import workbook
from tests.topologies.importers.site_lists import pair, said
from topologies.importers import import_network
from topologies.model.network import Network
from topologies.model.units import to_dbm


@pytest.mark.parametrize(
    ("columns", "cells", "key", "value"),
    [
        ("Height (ft)", "100", "height_m", 30.48),
        ("Antenna height AGL", "30 feet", "height_m", 9.144),
        ("mast_height", "10'", "height_m", 3.048),
        ("height,width", "12,40", "height_m", 12),
        ("height,elevation", "12,640", "height_m", 12),
        ("Height (feet above ground)", "100", "height_m", 30.48),
        ("Height (m above sea level)", "640", "height_m", None),
        ("Azimuth (deg from true north)", "135", "azimuth_deg", 135),
        ("azimuth,Beamwidth (-3 dB)", "90,25", "beamwidth_deg", 25),
        ("Tx power (dBm EIRP),gain", "36,16", "max_power_w", 0.1),
        ("floor", "4", "height_m", 12),
        ("Gain", "16 dBi", "antenna_gain_dbi", 16),
        ("gain_dbd", "6", "antenna_gain_dbi", 8.15),
        ("Antenna (dBi)", "19", "antenna_gain_dbi", 19),
        ("Antenna", "LiteBeam 5AC 23 dBi", "antenna_gain_dbi", 23),
        ("gain,Cable loss (dB)", "16,1.5", "antenna_gain_dbi", 14.5),
        ("Bearing", "ENE", "azimuth_deg", 67.5),
        ("direction", "North-East", "azimuth_deg", 45),
        ("Azimuth (°)", "-270", "azimuth_deg", 90),
        ("azimuth", "omni", "azimuth_deg", None),
        ("azimuth,HPBW", "90°,30 deg", "beamwidth_deg", 30),
        ("azimuth,gain", "90,13", "beamwidth_deg", 40.3),
        ("azimuth", "90", "beamwidth_deg", 65),
        ("azimuth,antenna", "0,Omni 8 dBi", "beamwidth_deg", 360),
        ("beamwidth", "60", "beamwidth_deg", None),
        ("Tx Power", "23", "max_power_w", 0.19953),
        ("Power (mW)", "250", "max_power_w", 0.25),
        ("power", "0.5 W", "max_power_w", 0.5),
        ("tx_power_dbm", "100mW", "max_power_w", 0.1),
        ("power", "solar", "max_power_w", None),
        ("tx_power", "auto", "max_power_w", None),
        ("EIRP (dBm),gain", "36,16", "max_power_w", 0.1),
        ("EIRP,gain,cable loss", "4 W,18,2", "max_power_w", 0.10048),
        ("eirp,gain,tx_power", "36,16,10", "max_power_w", 0.01),
        ("erp_w,gain_dbd", "1,10", "max_power_w", 0.1),
    ],
)
def test_a_sites_figures_are_read_as_people_write_them(plan, columns, cells, key, value):
    node = plan(pair(columns, cells, "")).scenario.nodes[0]
    assert getattr(node, key) == (value and pytest.approx(value, rel=1e-4))


@pytest.mark.parametrize(
    ("column", "cell", "standard", "ghz"),
    [
        ("Frequency (MHz)", "5500", "802.11a", 5.5),
        ("freq", "5500", "802.11a", 5.5),
        ("freq", "5.8", "802.11a", 5.8),
        ("frequency", "2437000000", "802.11n", 2.437),
        ("frequency", "5470-5725 MHz", "802.11a", 5.5975),
        ("Band", "2.4GHz", "802.11n", 2.4),
        ("MHz", "5180", "802.11a", 5.18),
        ("channel", "149", "802.11a", 5.745),
        ("band,channel", "5 GHz,100", "802.11a", 5.5),
        ("channel", "11", "802.11n", 2.462),
        ("channel", "11", "802.15.4", 2.405),
    ],
)
def test_the_frequency_is_read_in_any_unit(plan, column, cell, standard, ghz):
    assert plan(pair(column, cell), standard).scenario.radio.frequency_ghz == pytest.approx(ghz)


@pytest.mark.parametrize(
    ("column", "cell", "cause"),
    [
        ("Height (m)", "-4", "must be from 0 to 9000 m, not -4"),
        ("Height (m)", "tall", "'tall' is not a number"),
        ("Gain (dBi)", "160", "must be from -30 to 70 dBi, not 160"),
        ("Azimuth", "400", "must be from -360 to 360 degrees, not 400"),
        ("Beamwidth", "0", "must be from 0.1 to 360 degrees, not 0"),
        ("frequency_ghz", "5500", "must be from 0.02 to 100 GHz, not 5500"),
        ("frequency_mhz", "5.5", "must be from 0.02 to 100 GHz, not 5.5 MHz"),
        ("Channel", "20", "'20' is no channel of 802.11a"),
        ("Power", "200", "200 is too much for dBm; if it is in mW, say --column txpower_mw=Power"),
        ("Power (W)", "0", "must be from -60 to 60 dBm, not 0 W"),
        ("Tx power", "20 m", "'20 m' is not a number of dBm"),
        ("Gateway", "maybe", "must be yes or no, or a site's name, not 'maybe'"),
    ],
)
def test_an_impossible_value_is_refused_by_its_row_and_column(plan, column, cell, cause):
    assert f"sites.csv, line 3: {column}: {cause}" in refusal(plan, pair(column, "", cell))


def test_a_column_is_read_under_the_name_that_the_user_gives(plan):
    columns = {"txpower_mw": "Power", "antenna_gain": "Dish", "role": "Job"}
    scenario = plan(pair("Power,Dish,Job", "200,7,", "200,7,uplink"), columns=columns).scenario
    node = scenario.nodes[1]
    assert (node.max_power_w, node.antenna_gain_dbi, node.role) == (0.2, 7, "gateway")


def test_missing_values_get_stated_defaults(plan):
    imported = plan(pair("height,gain,freq,tx_power", "20,10,5.5,23", ",,,"))
    for default in ("a height of 0 m", "0 dBi of gain", "5.5 GHz, as the others,", "20 dBm"):
        assert re.search(f"assumed: {default} .*the 1 (site|node) with none given", said(imported))
    on_ground = plan(pair("height", "20", ""), set={"radio.propagation": "two-ray"})
    assert on_ground.scenario.nodes[1].height_m == 1.5
    assert "5.18 GHz, since the file gives no frequency" in said(on_ground)
    assert to_dbm(plan(pair("z", 1), "802.15.4").scenario.radio.max_power_w) == 0


@pytest.mark.parametrize(
    ("columns", "first", "second", "width", "streams", "words"),
    [
        ("Channel width (MHz),Streams", "80,2", "80,2", 80, 2, "dropped: nothing"),
        ("bandwidth,MIMO", "40 MHz,4x4:3", ",", 40, 3, "dropped: nothing"),
        ("htmode,nss", "VHT80,1", "HT40+,1", 40, 1, "as 40 and 80, but a scenario has one"),
        ("chanbw,MIMO", "10,2x2", "10,2T2R", 20, 2, "802.11ac has only 20, 40, 80 and 160"),
        (
            "bandwidth,mimo",
            "40,yes",
            "80,yes",
            20,
            1,
            "unused node columns: 'bandwidth' and 'mimo'",
        ),
    ],
)
def test_the_sites_width_and_streams_become_the_radios(
    plan, columns, first, second, width, streams, words
):
    imported = plan(pair(columns, first, second), "802.11ac")
    radio = imported.scenario.radio
    assert (radio.bandwidth_mhz, radio.streams) == (width, streams)
    assert words in said(imported)
    wider = plan(pair(columns, first, second), "802.11ac", set={"radio.bandwidth_mhz": 160})
    assert wider.scenario.radio.bandwidth_mhz == 160


def test_a_sites_noise_floor_counts(plan):
    imported = plan(pair("Noise floor (dBm)", -85, ""))
    noises = [to_dbm(watts) for watts in Network(imported.scenario).noise_w]
    assert noises == pytest.approx([-85, -94], abs=0.02)
    assert "-94 dBm of noise where a site gives none" in said(imported)
    assert "line 2: noise floor: must be from" in refusal(plan, pair("noise floor", 85))
    assert "unused node column: 'noise'" in said(plan(pair("noise", "busy road")))


def test_a_masts_column_is_a_height_only_with_a_unit_of_one(plan):
    assert plan(pair("Pole (ft)", 20)).scenario.nodes[0].height_m == pytest.approx(6.096)
    assert plan(pair("tower,Tower (km)", "7,2")).scenario.nodes[0].height_m is None


@pytest.mark.parametrize(
    ("columns", "slip", "meant", "words"),
    [
        ("height", 1420, 20, "above the ground, not the sea; check a (1,420 m)"),
        ("tx_power_w", 20, 0.1, "no EIRP, at a (43 dBm)"),
        ("gain,azimuth,beamwidth", "23,270,10", "23,93,10", "a loses 30 dB towards b"),
        ("frequency_mhz", 2437, 5500, "radios at 2.437 GHz may have others"),
    ],
)
def test_a_likely_slip_is_warned_of(plan, columns, slip, meant, words):
    assert words in "\n".join(plan(pair(columns, slip, "")).warnings)
    assert plan(pair(columns, meant, "")).warnings == []


def test_a_suggested_option_can_be_pasted_into_a_shell(plan):
    assert "--column 'height=Elevation (m)')" in said(plan(pair("Elevation (m)", 12)))
    assert "--column 'txpower_mw=TX Power'" in refusal(plan, pair("TX Power", 200))
    assert "--column lat=COLUMN" in refusal(
        plan, "Ort,Breite,Länge,Höhe,dBi\na,1,2,3,4\nb,1,3,3,4\n"
    )
    assert "did you mean" not in refusal(plan, pair("gain", 3), "802.11ax")


def site_files():
    header = ["name", "lat", "lon", "Height (ft)", "Gain", "Bearing", "Freq", "Gateway"]
    rows = [["a", 50, 8, 30, 12, "N", 5500, True], ["b", 50.01, 8, 20, 9, 180, 5500, False]]
    records = [dict(zip(header, row, strict=True)) for row in rows]
    features = [
        {"type": "Feature", "properties": r, "geometry": {"type": "Point", "coordinates": at}}
        for r in records
        for at in [[r["lon"], r["lat"]]]
    ]
    marks = "".join(
        f"<Placemark><name>{r['name']}</name><ExtendedData>"
        + "".join(f'<Data name="{k}"><value>{r[k]}</value></Data>' for k in header[3:])
        + f"</ExtendedData><Point><coordinates>8,{r['lat']}</coordinates></Point></Placemark>"
        for r in records
    )
    keys = "".join(f'<key id="{k}" for="node" attr.name="{k}"/>' for k in header[1:])
    nodes = "".join(
        f'<node id="{r["name"]}">'
        + "".join(f'<data key="{k}">{r[k]}</data>' for k in header[1:])
        + "</node>"
        for r in records
    )
    netjson = [{"id": r["name"], "properties": r} for r in records]
    link = {"source": "a", "target": "b", "cost": 1}
    return {
        "xlsx": workbook(sites=[header, *rows]),
        "json": json.dumps(records),
        "geojson": json.dumps({"type": "FeatureCollection", "features": features}),
        "kml": f"<kml><Document>{marks}</Document></kml>",
        "graphml": f"<graphml>{keys}<graph>{nodes}</graph></graphml>",
        "netjson": json.dumps({"type": "NetworkGraph", "nodes": netjson, "links": [link]}),
    }


@pytest.mark.parametrize("format", site_files())
def test_every_format_with_attributes_gives_the_same_plan(tmp_path, format):
    source = written(tmp_path, "sites", site_files()[format])
    scenario = import_network(source, standard="802.11a").scenario
    found = [(n.height_m, n.antenna_gain_dbi, n.azimuth_deg, n.role) for n in scenario.nodes]
    assert found == [(9.144, 12, 0, "gateway"), (6.096, 9, 180, "household")]
    assert scenario.radio.frequency_ghz == 5.5
