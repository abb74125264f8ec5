"""What an import takes for dead, wired, misplaced or no gain, and the options that overrule it."""

import json
import math
from itertools import combinations

import networkx as nx
import numpy as np
import pytest

from tests.support.files import refusal, written
from tests.topologies.importers.test_quirks import QUIRKS
from topologies.importers import import_network, nearness
from topologies.importers.words import is_inactive, is_wired
from topologies.model.network import Network


@pytest.fixture
def imported(tmp_path):
    def run(text, links=None, **options):
        text = text if isinstance(text, str) else json.dumps(text)
        links = links and written(tmp_path, "links", links)
        return import_network(written(tmp_path, "a", text), "stdma", links=links, **options)

    return run


def links_of(imported):
    return {a + b for a, b in Network(imported.scenario).links}


def gain_db(imported, a, b):
    return 10 * math.log10(Network(imported.scenario).link_gains([(a, b)])[0])


def quality(imported, a, b):
    """Undoes the rule that gives a link an SNR of 16 dB + 14 dB x its quality."""
    return round((gain_db(imported, a, b) + 115 - 16) / 14, 2)


def netjson(metric, *costs, protocol="static"):
    names = "abcdef"[: len(costs) + 1]
    links = [{"source": "a", "target": n, "cost": c} for n, c in zip(names[1:], costs, strict=True)]
    nodes = [{"id": name} for name in names]
    return {
        "type": "NetworkGraph",
        "protocol": protocol,
        "metric": metric,
        "nodes": nodes,
        "links": links,
    }


@pytest.mark.parametrize(("least", "pairs"), [(None, 2), (0, 4), (0.01, 3), (0.5, 2), (0.51, 1)])
def test_least_quality_moves_the_threshold(imported, least, pairs):
    text = "from,to,pdr\na,b,0.9\na,c,0.5\na,d,0.05\na,e,0\n"
    assert len(imported(text, least_quality=least).scenario.links) == pairs


def test_a_dead_link_and_a_dead_direction_still_interfere(imported):
    rows = "a,b,1,-60\nb,c,1,-60\nc,b,0,-75\na,c,0.01,-70\n"
    result = imported("from,to,pdr,rssi\n" + rows)
    assert links_of(result) == {"ab", "ba", "bc"}
    assert [gain_db(result, *pair) for pair in ("ac", "ca", "cb")] == pytest.approx([-90, -90, -95])


def test_a_log_is_averaged_but_of_parallel_links_the_best_counts(imported):
    rows = "a,b,1,0\nb,c,0.9,0\n" + "b,c,0,0\n" * 19
    assert links_of(imported("from,to,quality,time\n" + rows)) == {"ab", "ba"}
    assert quality(imported("from,to,quality,radio\n" + rows), "b", "c") == 0.9


@pytest.mark.parametrize(
    ("graph", "expected"),
    [
        (netjson("etx", 1, 4, 4096), [1, 0.5]),
        (netjson("ETX", 1024, 4096, 4194304), [1, 0.5]),
        (netjson("ETX", 1 / 1024, 4 / 1024, 4.0), [1, 0.5]),
        (netjson("etx", 256, 1024, 65535, protocol="babel"), [1, 0.5]),
        (netjson(None, 1, 4, math.inf, protocol="OLSR"), [1, 0.5]),
        (netjson("TQ", 1.0, 2.0, 255.0), [1, 0.5]),
        (netjson("TQ", 255, 102, 1), [1, 0.4]),
        (netjson("TQ", 1.0, 0.5, 0.0), [1, 0.5]),
        (netjson("none", 5000, 100, 0, protocol="BMX6_b6m"), [1, 0.02]),
        (netjson("throughput", 54, 27, 0), [1, 0.5]),
        (netjson("ff_dat_metric", 100, 1e6, 0xFFFFFF), [1, 0.01]),
        (netjson("airtime", 0.2, 0.8, "INFINITE"), [1, 0.5]),
    ],
)
def test_each_metric_has_its_sense_its_scale_and_its_dead_value(imported, graph, expected):
    result = imported(graph)
    assert [quality(result, "a", node.id) for node in result.scenario.nodes[1:]] == expected


@pytest.mark.parametrize(
    ("column", "value", "there", "back"),
    [
        ("quality", '"0.9, 0.4"', 0.9, 0.4),
        ("quality", "0.9/0.4", 0.9, 0.4),
        ("quality", "35/70", 0.5, 0.5),
        ("quality", "80%", 0.8, 0.8),
        ("tq", "204", 0.8, 0.8),
        ("etx", "1.0|4.0", 1, 0.5),
        ("lq,nlq", "0.4,0.9", 0.9, 0.4),
        ("packet loss (%)", "25", 0.75, 0.75),
    ],
)
def test_a_quality_in_any_notation(imported, column, value, there, back):
    result = imported(f"from,to,{column}\na,b,{value}\n")
    assert (quality(result, "a", "b"), quality(result, "b", "a")) == (there, back)


def test_the_range_of_a_metric_never_decides_its_sense(imported):
    text = "from,to,weight\na,b,0.2\na,c,0.8\n"
    as_cost, as_rate = imported(text), imported(text, columns={"rate": "weight"})
    assert [quality(as_cost, "a", n) for n in "bc"] == [1, 0.5]
    assert "--column rate=weight" in as_cost.warnings[0]
    assert ([quality(as_rate, "a", n) for n in "bc"], as_rate.warnings) == ([0.2, 0.8], [])
    assert "--column cost=quality" in refusal(imported, "from,to,quality\na,b,1.2\na,c,3\n")


def test_types_and_statuses_are_read_by_whole_words():
    wired = ["Fibre optic", "OpenVPN", "mesh-vpn", "eth0", "GPON", "VPN over WiFi", "Cat5e", "DtD"]
    radio = ["airFiber 5XHD", "Air Fiber", "Wireless Wire", "wireless ethernet bridge", "ap/client"]
    assert [kind for kind in (*wired, *radio, "EtherHaul", "60GHz") if is_wired(kind)] == wired
    inactive = ["Down", "planned", "Not working", "link-down", "Inactive"]
    assert [s for s in (*inactive, "active", "up", "download") if is_inactive(s)] == inactive


@pytest.mark.parametrize(
    ("name", "keep", "nodes", "links"),
    [
        ("netjson-down.json", "inactive", 3, 3),
        ("aredn-types.csv", "wired", 6, 5),
        ("olsrv2-attached.json", "wired", 5, 4),
        ("far-node.csv", "outliers", 4, 5),
    ],
)
def test_the_account_names_the_option_that_keeps_each_thing(name, keep, nodes, links):
    assert any(f"(--keep {keep} keeps" in line for line in import_network(QUIRKS / name).dropped)
    scenario = import_network(QUIRKS / name, "stdma", keep=keep).scenario
    assert (len(scenario.nodes), len(scenario.links)) == (nodes, links)


def test_arrows_can_be_kept():
    scenario = import_network(QUIRKS / "yed.graphml", keep=["arrows"]).scenario
    assert scenario.one_way_links == [("ash", "birch"), ("cedar", "birch")]


def test_the_account_has_the_smaller_components_and_every_unused_column(imported):
    extra = [f"note {n}" for n in range(12)]
    text = f"from,to,{','.join(extra)}\na,b\nb,c\nd,e\nf,g\n"
    components, columns = imported(text).dropped
    assert components == (
        "4 nodes in 2 smaller components, of 2 and 2: d, f (--keep components keeps them)"
    )
    assert all(repr(name) in columns for name in extra)
    assert len(imported(text, keep="components").scenario.nodes) == 7


def star(radius_m, count=30):
    spokes = radius_m * np.exp(2j * np.pi * np.arange(count) / count)
    rows = [f"s{n},{p.real:.0f},{p.imag:.0f}\n" for n, p in enumerate(spokes)]
    links = "".join(f"hub,s{n}\n" for n in range(count))
    return "id,x,y\nhub,0,0\n" + "".join(rows), f"from,to\ns0,s1\n{links}"


def test_a_server_is_told_from_an_access_point_by_its_reach(imported):
    assert len(imported(*star(4_000)).scenario.nodes) == 31
    assert len(imported(*star(40_000, count=8)).scenario.nodes) == 9
    assert len(imported(*star(40_000), keep="servers").scenario.nodes) == 31
    assert links_of(imported(*star(40_000))) == {"s0s1", "s1s0"}


@pytest.mark.parametrize("error_m", [2e3, 2e4, 2e5, 2e6])
def test_no_gain_depends_on_another_nodes_position(imported, error_m):
    rng = np.random.default_rng(1)
    places = 50 + rng.uniform(0, 0.005, (8, 2))
    links = "from,to\n" + "".join(f"{n},{n + 1}\n" for n in range(7))

    def gains():
        rows = "".join(f"{n},{lat:.7f},{lon:.7f}\n" for n, (lat, lon) in enumerate(places))
        matrix = Network(imported("id,lat,lon\n" + rows, links).scenario).gain()
        return np.delete(np.delete(matrix, 3, 0), 3, 1)

    before = gains()
    places[3, 0] += error_m / 111_195
    assert gains() == pytest.approx(before, rel=2e-3, abs=0)


def test_a_long_link_has_antennas_of_its_own(imported):
    result = imported("id,x,y\na,0,0\nb,100,0\nc,5100,0\n", "from,to\na,b\nb,c\n")
    found = [gain_db(result, *pair) for pair in ("ab", "bc", "ac")]
    assert found == pytest.approx([-80, 16 - 115, -114.15], abs=0.1)


@pytest.mark.parametrize(
    ("columns", "values", "heights"),
    [
        ("height (ft)", ("100", ""), [30.48, None]),
        ("height", ("10 m", "roof"), [10, None]),
        ("floor", ("G", "2nd"), [0, 6]),
        ("elevation,antenna height", ("500,10", ",5"), [510, 505]),
        ("altitude", ("500", "4294967295"), [500, 500]),
        ("width,height", ("30,30", "30,60"), [None, None]),
    ],
)
def test_heights(imported, columns, values, heights):
    nodes = imported(f"id,x,y,{columns}\na,0,0,{values[0]}\nb,50,0,{values[1]}\n").scenario.nodes
    assert [node.height_m for node in nodes] == heights


def test_a_range_counts_height():
    scenario = import_network(QUIRKS / "floors.csv", range_m=20).scenario
    assert scenario.links == [("ash", "cedar")]


@pytest.mark.parametrize(
    "point",
    [
        lambda lat, lon: {"geo": [lat, lon]},
        lambda lat, lon: {"coordinates": [lon, lat]},
        lambda lat, lon: {"coordinates": f"{lat}, {lon}"},
        lambda lat, lon: {"geometry": f"POINT ({lon} {lat})"},
        lambda lat, lon: {"position": {"latitude": lat, "longitude": lon}},
        lambda lat, lon: {"properties": {"location": {"type": "Point", "coordinates": [lon, lat]}}},
        lambda lat, lon: {"pos": f"({lon * 111_195}, {lat * 111_195})"},
    ],
)
def test_a_position_in_any_form(imported, point):
    nodes = [{"id": "a", **point(60.0, 5.0)}, {"id": "b", **point(60.001, 5.0)}]
    a, b = imported({"nodes": nodes, "links": [{"source": "a", "target": "b"}]}).scenario.nodes
    assert (b.x - a.x, b.y - a.y) == pytest.approx((0, 111.2), abs=0.1)


def test_a_link_list_may_place_both_ends(imported):
    a, b = imported("from,to,lat1,lon1,To Lat,To Lon\na,b,60,5,60.001,5\n").scenario.nodes
    assert b.y - a.y == pytest.approx(111.2, abs=0.1)


@pytest.mark.parametrize(
    "ends", ["10,30", "10.0,30.0", "m1,m3", "Ash,Cedar", "M1,m3", "0,2", "1,3"]
)
def test_links_may_name_nodes_by_any_id_column_or_by_index(imported, ends):
    nodes = "id,mac,name\n10,m1,Ash\n20,m2,Birch\n30,m3,Cedar\n"
    assert imported(nodes, f"from,to\n{ends}\n").scenario.links == [("10", "30")]


def test_ids_that_differ_only_in_case_are_pointed_out(imported):
    assert "'Ash' and 'ash'" in imported("from,to\nAsh,birch\nbirch,ash\n").warnings[0]
    assert links_of(imported(",A,B\na,0,1\nb,1,0\n")) == {"ab", "ba"}


def test_a_node_that_has_gone_is_not_taken_for_an_index(imported):
    result = imported("id,x,y\n1,0,0\n2,9,0\n4,20,0\n", "from,to\n1,2\n2,3\n")
    assert result.scenario.links == [("1", "2")]
    assert "does not list: 2 to 3" in result.dropped[0]


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("from,to,gain\na,b,-70\n", {}, -70),
        ("from,to,gain\na,b,0.5\n", {"unit": "linear"}, -3.01),
        ("from,to,rssi\na,b,-70 dBm\n", {"set": {"radio.max_power_dbm": 5}}, -75),
        ("from,to,rssi,tx_power\na,b,-70,auto\n", {}, -90),
        ("from,to,Pegel\na,b,-70\n", {"columns": {"rssi": "Pegel"}}, -90),
        ("from,to,type,signal\na,b,RF,-60\nb,a,RF,-70\n", {}, -90),
        ("a,b\n0,-70\n-70,0\n", {"unit": "dbm"}, -90),
        ("a,b\n,-70\n-70,\n", {}, -70),
        ("a,b,c\ninf,70,inf\n70,inf,80\ninf,80,inf\n", {"unit": "loss-db"}, -70),
    ],
)
def test_what_a_gain_is(imported, text, options, expected):
    assert gain_db(imported(text, **options), "a", "b") == pytest.approx(expected, abs=0.01)


def test_a_matrix_of_delivery_ratios():
    result = import_network(QUIRKS / "pdr-matrix.csv", "stdma", unit="quality")
    assert result.scenario.links == [("ash", "birch"), ("birch", "cedar")]
    assert (quality(result, "ash", "birch"), quality(result, "birch", "ash")) == (0.95, 0.9)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"least_quality": 10}, "--least-quality must be from 0 to 1"),
        ({"least_quality": math.nan}, "--least-quality must be from 0 to 1"),
        ({"least_quality": 1}, "(--least-quality 0 keeps"),
        ({"keep": "wire"}, "did you mean 'wired'?"),
        ({"columns": {"rsi": "pdr"}}, "no value is read under the name 'rsi'"),
        ({"columns": {"quality": "prd"}}, "there is no column 'prd'"),
    ],
)
def test_a_bad_option_is_refused(options, cause):
    assert cause in refusal(import_network, QUIRKS / "pdr-zero.csv", **options)


@pytest.mark.parametrize("axes", [(1, 0, 0), (1, 1, 0), (1, 1, 1), (0, 0, 0)])
@pytest.mark.parametrize("grid", [6, 10_000])
def test_the_spanning_pairs_are_a_shortest_tree(axes, grid):
    points = np.random.default_rng(grid).integers(0, grid, (60, 3)) * np.array(axes, dtype=float)
    full = nx.Graph()
    full.add_weighted_edges_from(
        (a, b, math.dist(points[a], points[b])) for a, b in combinations(range(60), 2)
    )
    tree = full.edge_subgraph(nearness.spanning_pairs(points))
    assert len(tree) == 60
    assert nx.is_tree(tree)
    assert tree.size("weight") == pytest.approx(nx.minimum_spanning_tree(full).size("weight"))
