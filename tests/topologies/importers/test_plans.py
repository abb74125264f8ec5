"""A site list becomes a plan."""

import math
import random
import re

import pytest

import hopwave
from tests.support import ROOT, cli
from tests.support.files import SAMPLES, refusal, written
from tests.topologies.importers.site_lists import pair, said
from topologies.importers import import_network
from topologies.model.network import Network
from topologies.model.units import to_db, to_dbm

ROOFS = ROOT / "tests/topologies/importers/quirks/roofs.csv"
SECTORS = SAMPLES / "sectors.csv"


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


def test_the_account_says_whether_line_of_sight_counts(plan):
    sites, blocked = pair("height", 10), {"radio.line_of_sight": False}
    assert "line_of_sight plays no part in free-space" in said(plan(sites, set=blocked))
    urban = plan(sites, set=blocked | {"radio.propagation": "3gpp-umi", "radio.max_power_dbm": 30})
    assert "without line of sight" in said(urban)
    assert urban.warnings == []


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


def test_the_command_takes_a_standard_and_gateways(tmp_path):
    flags = ["--standard", "802.11n", "--gateway", "Library", "--gateway", "Mill"]
    done = cli("import", ROOFS, *flags, "--out", tmp_path / "a.yaml", in_process=True)
    assert "9 flows from the gateways" in done.stdout
    assert {flow.source for flow in hopwave.load(tmp_path / "a.yaml").flows} <= {"Library", "Mill"}
