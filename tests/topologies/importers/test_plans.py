"""A site list becomes a plan."""

import json
import math
import random
import re

import pytest

import hopwave
from tests.support import ROOT, cli
from tests.support.files import SAMPLES, refusal, written
from tests.support.packed_files import workbook
from topologies.importers import import_network
from topologies.model.network import Network
from topologies.model.units import to_db, to_dbm

ROOFS = ROOT / "tests/topologies/importers/quirks/roofs.csv"
SECTORS = SAMPLES / "sectors.csv"


@pytest.fixture
def plan(tmp_path):
    def imported(text, standard="802.11a", **options):
        return import_network(written(tmp_path, "sites.csv", text), standard=standard, **options)

    return imported


def pair(columns, first, second=None):
    return f"name,x,y,{columns}\na,0,0,{first}\nb,100,0,{first if second is None else second}\n"


def said(imported):
    return "\n".join(imported.summary())


def gain_db(scenario, *link):
    return to_db(Network(scenario).link_gains([link])[0])


def ends(imported):
    return [(flow.source, flow.destination) for flow in imported.scenario.flows]


def test_roofs_become_a_plan_with_nothing_fitted():
    imported = import_network(ROOFS, standard="802.11n")
    scenario = imported.scenario
    assert (scenario.protocol.name, scenario.protocol.routing) == ("stdma", "airtime")
    assert (scenario.radio.propagation, scenario.radio.frequency_ghz) == ("free-space", 5.5)
    assert (scenario.gains, scenario.links, imported.dropped) == ([], None, [])
    households = [node.id for node in scenario.nodes if node.id not in ("Library", "Church")]
    assert ends(imported) == [("Library", name) for name in households]
    friis = 20 * math.log10(4 * math.pi * 2225.5 * 5.5e9 / 299_792_458)
    assert gain_db(scenario, "Library", "Farm") == pytest.approx(16 + 23 - friis, abs=0.01)


@pytest.mark.parametrize("protocol", ["gradient", "stdma", "flow-control"])
def test_without_a_standard_the_antennas_still_count(protocol):
    plain, planned = import_network(ROOFS, protocol), import_network(ROOFS, standard="802.11a")
    assert (plain.scenario.gains, plain.scenario.radio.rates) == ([], None)
    link = "Mill", "Farm"
    assert gain_db(plain.scenario, *link) == pytest.approx(gain_db(planned.scenario, *link), 1e-5)
    assert ends(plain) == ends(planned)


def test_beside_listed_links_unused_antennas_are_named(plan, tmp_path):
    links = written(tmp_path, "links.csv", "from,to\na,b\n")
    imported = plan(pair("Antenna gain (dBi)", 16), None, links=links)
    assert "'Antenna gain (dBi)' are unused" in imported.warnings[0]
    assert "--standard uses them" in imported.warnings[0]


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
    ("column", "marked", "other"),
    [
        ("Gateway?", "x", ""),
        ("is_gateway", "TRUE", "FALSE"),
        ("GW", "1", "0"),
        ("uplink", "Yes", "no"),
        ("gateway", "", "b"),
        ("Role", "Internet gateway", "CPE"),
        ("Site type", "PoP", "house (no uplink)"),
        ("type", "Coordinator", "end device"),
    ],
)
def test_a_gateway_is_marked_in_many_ways(plan, column, marked, other):
    assert ends(plan(pair(column, other, marked))) == [("b", "a")]


def test_a_role_that_is_not_known_is_named(plan):
    assert "role is 'relya' is a household" in said(plan(pair("role", "gateway", "relya")))


def test_the_option_replaces_the_files_gateways():
    imported = import_network(ROOFS, standard="11N", gateways="mill")
    assert {source for source, _ in ends(imported)} == {"Mill"}
    assert ("Mill", "Library") in ends(imported)
    assert "did you mean 'Mill'" in refusal(import_network, ROOFS, gateways=["Mil"])
    both = import_network(SECTORS, standard="802.11n", gateways="Silo")
    assert {source for source, _ in ends(both)} == {"Silo 45°", "Silo 180°"}


def test_the_best_gateway_is_the_one_of_least_airtime_and_not_the_nearest(plan):
    sites = "id,name,x,y,gain,role\n1,Near,0,0,0,\n2,Home,700,0,0,\n3,Dish,2000,0,30,\n"
    imported = plan(sites + "4,Mast,700,50,0,repeater\n", gateways=["1", "Dish"])
    assert ends(imported) == [("3", "2")]


@pytest.mark.parametrize("order", [1, -1])
def test_of_gateways_at_the_top_rate_the_strongest_serves(plan, order):
    sectors = ["north,0,0,17,0,120,gateway", "east,0,0,17,90,120,gateway"]
    homes = ["a,0,200,9,,,", "b,200,0,9,,,"]
    rows = ["name,x,y,gain,azimuth,beamwidth,role", *sectors[::order], *homes]
    assert ends(plan("\n".join(rows))) == [("north", "a"), ("east", "b")]
    rows = [
        "name,x,y,gain,role",
        *["g,0,0,9,gw", "h,300,0,9,gw"][::order],
        "a,99,0,9,",
        "b,201,0,9,",
    ]
    assert ends(plan("\n".join(rows))) == [("g", "a"), ("h", "b")]


@pytest.mark.parametrize(
    ("status", "counts"),
    [
        *((s, True) for s in ("Planned", "proposed", "under construction", "not yet installed")),
        *((s, False) for s in ("offline", "decommissioned", "planned, cancelled", "not working")),
    ],
)
def test_a_plan_keeps_what_is_still_to_be_built(plan, tmp_path, status, counts):
    sites = f'name,x,y,status\na,0,0,active\nb,50,0,\nc,0,50,"{status}"\n'
    imported = plan(sites)
    assert len(imported.scenario.nodes) == 2 + counts
    assert ("1 site still to be built, which a plan includes: c" in said(imported)) == counts
    assert len(plan(sites, None).scenario.nodes) == 2
    links = written(tmp_path, "links.csv", f'from,to,status\na,b,up\na,c,"{status}"\n')
    sites = "name,x,y\na,0,0\nb,50,0\nc,0,50\n"
    assert len(plan(sites, links=links).scenario.links) == 1 + counts
    assert len(plan(sites, None, links=links).scenario.links) == 1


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


def test_the_account_says_whether_line_of_sight_counts(plan):
    sites, blocked = pair("height", 10), {"radio.line_of_sight": False}
    assert "line_of_sight plays no part in free-space" in said(plan(sites, set=blocked))
    urban = plan(sites, set=blocked | {"radio.propagation": "3gpp-umi", "radio.max_power_dbm": 30})
    assert "without line of sight" in said(urban)
    assert urban.warnings == []


def test_a_suggested_option_can_be_pasted_into_a_shell(plan):
    assert "--column 'height=Elevation (m)')" in said(plan(pair("Elevation (m)", 12)))
    assert "--column 'txpower_mw=TX Power'" in refusal(plan, pair("TX Power", 200))
    assert "--column lat=COLUMN" in refusal(
        plan, "Ort,Breite,Länge,Höhe,dBi\na,1,2,3,4\nb,1,3,3,4\n"
    )
    assert "did you mean" not in refusal(plan, pair("gain", 3), "802.11ax")


@pytest.mark.parametrize("command", ["check", "solve", "outages", "run"])
def test_setting_a_power_that_the_sites_own_hides_is_warned_of(plan, tmp_path, command):
    less = {"radio.max_power_dbm": 0}
    assert "leaves 'a' with the node's own value" in said(plan(pair("power", 20, ""), set=less))
    hopwave.save(plan(pair("power", 20)).scenario, tmp_path / "plan.yaml")

    def stderr(key):
        more = ["--mode", "virtual", "--out", tmp_path / key[:5]] if command == "run" else []
        arguments = tmp_path / "plan.yaml", "--set", f"{key}.max_power_dbm=15", *more
        return cli(command, *arguments, in_process=True).stderr

    assert "--set radio.max_power_dbm changes nothing" in stderr("radio")
    assert "warning" not in stderr("nodes.*")


def test_a_site_out_of_reach_is_named_with_the_decibels_that_it_lacks(plan):
    sites = "name,x,y,role\ngate,0,0,gateway\nnear,500,0,\nfar,5000,0,\n"
    imported = plan(sites)
    (lack,) = re.findall(
        r"far cannot be reached: it lacks (.*) dB from near, 4,500", said(imported)
    )
    assert ends(imported) == [("gate", "near")]
    assert hopwave.solve(imported.scenario).status == "converged"
    for more_db, flows in ((float(lack), 2), (float(lack) - 0.11, 1)):
        assert len(ends(plan(sites, set={"nodes.far.antenna_gain_dbi": more_db}))) == flows
    assert len(plan(sites, keep="components").scenario.nodes) == 3
    assert "near cannot be reached: it lacks" in refusal(plan, sites.replace("500,", "4000,"))


def test_a_link_in_use_with_no_way_back_is_warned_of(plan):
    imported = plan("name,x,y,power,role\na,0,0,30,gateway\nb,900,0,0,\n")
    assert re.search(r"no way back.*a to b \(it lacks 15.8 dB\)", imported.warnings[0])


BANDS = "name,x,y,freq,role\na,0,0,5180,gateway\nb,50,0,5745,\nc,0,50,2412,\nd,50,50,2.4/5 GHz,\n"


def test_sites_on_another_band_are_not_linked(plan):
    imported = plan(BANDS)
    assert [node.id for node in imported.scenario.nodes] == ["a", "b", "d"]
    assert "leaves out c (2.412 GHz); --set radio.frequency_ghz=2.412" in said(imported)
    assert "a scenario has one channel: all are put on 5.18 GHz" in said(imported)
    other = plan(BANDS, gateways="d", set={"radio.frequency_ghz": 2.412})
    assert ends(other) == [("d", "c")]
    assert len(plan(BANDS, keep="bands").scenario.nodes) == 4


@pytest.mark.parametrize("seed", range(10))
def test_a_pairs_gain_depends_on_no_other_site(plan, seed):
    draw = random.Random(seed).uniform
    north, east = draw(-65, 65), draw(-179, 179)
    law = ("free-space", "two-ray", "3gpp-rma")[seed % 3]

    def row(name, spread):
        place = f"{north + draw(-spread, spread):.6f},{east + draw(-spread, spread):.6f}"
        return f"{name},{place},{draw(5, 40):.0f},{draw(10, 25):.0f},{draw(0, 360):.0f},120"

    def gains(*rows):
        text = "\n".join(["name,lat,lon,height,gain,azimuth,beamwidth", *rows])
        options = {"radio.propagation": law, "radio.noise_dbm": -200}
        scenario = plan(text, keep="components", set=options).scenario
        return [gain_db(scenario, a, b) for a in "abc" for b in "abc" if a != b]

    own, others = [row(name, 0.01) for name in "abc"], [row(f"n{k}", 0.5) for k in range(8)]
    assert gains(*own, *others) == gains(*own)
    # Another first site is another origin, and the plane's north is not quite the same there.
    assert gains(*others, *own) == pytest.approx(gains(*own), abs=0.08)


def test_a_files_own_links_and_signals_keep_their_meaning(plan, tmp_path):
    sites = "name,x,y,gain,power,role\na,0,0,10,17,gateway\nb,90,0,10,17,\nc,0,90,10,17,\n"
    links = written(tmp_path, "l.csv", "from,to,rssi\na,b,-70\nb,c,\nc,d,\n")
    imported = plan(sites + "d,9000,0,-10,17,\ne,9,9,10,17,\n", links=links)
    assert imported.scenario.links == [("a", "b"), ("b", "c")]
    assert gain_db(imported.scenario, "a", "b") == pytest.approx(-87)
    assert gain_db(imported.scenario, "a", "c") == pytest.approx(20 - 85.82, abs=0.01)
    assert re.search(r"d cannot be reached: it lacks .* from c", said(imported))
    assert "for lack of a link from one that is: e" in said(imported)
    assert "needs positions or measured signals" in refusal(plan, "from,to,pdr\na,b,0.9\n")


def test_the_radio_is_chosen_with_set(plan):
    options = {"radio.bandwidth_mhz": 80, "radio.streams": 2, "radio.frequency_ghz": 5.8}
    radio = import_network(ROOFS, standard="802.11ac", set=options).scenario.radio
    assert (radio.frequency_ghz, round(to_dbm(radio.noise_w))) == (5.8, -88)
    assert radio.rate_table[-1][1] > 500
    assert "is 20 MHz wide, not 80" in refusal(plan, pair("z", 1), set={"radio.bandwidth_mhz": 80})
    assert "cannot honour a rate table" in refusal(plan, pair("z", 1), protocol="gradient")
    assert "--standard must be 802.11a" in refusal(plan, pair("z", 1), "802.11ax")


@pytest.mark.parametrize("protocol", ["gradient", "stdma"])
def test_a_law_of_the_users_own_is_completed_and_not_fitted(plan, protocol):
    scenario = import_network(ROOFS, protocol, set={"radio.path_loss_exponent": 2.5}).scenario
    assert (scenario.gains, round(to_db(scenario.radio.gain_at_1m), 1)) == ([], -47.3)
    options = {"protocol": protocol, "set": {"radio.propagation": "two-ray"}}
    assert "two-ray propagation needs positions" in refusal(plan, "from,to\na,b\n", None, **options)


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


def test_the_command_takes_a_standard_and_gateways(tmp_path):
    flags = ["--standard", "802.11n", "--gateway", "Library", "--gateway", "Mill"]
    done = cli("import", ROOFS, *flags, "--out", tmp_path / "a.yaml", in_process=True)
    assert "9 flows from the gateways" in done.stdout
    assert {flow.source for flow in hopwave.load(tmp_path / "a.yaml").flows} <= {"Library", "Mill"}
