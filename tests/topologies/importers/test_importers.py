import json
import math

import numpy as np
import pytest

import hopwave
from hopwave.problems.registry import PACKAGES
from tests.support.files import SAMPLES, edited, refusal, written
from topologies.importers import import_network
from topologies.importers.conversion import to_gain_matrix
from topologies.model.network import Network
from topologies.model.power_feasibility import least_processing_gain

METRES_PER_DEGREE = 111_195


def sample(name):
    return (SAMPLES / name).read_text(encoding="utf-8")


def snr_db(scenario, sender, receiver):
    network = Network(scenario)
    i, j = network.index[sender], network.index[receiver]
    return 10 * math.log10(network.gain()[i, j] * network.max_power_w[i] / network.noise_w[j])


def distance(scenario, first, second):
    a, b = scenario.nodes[first], scenario.nodes[second]
    return math.dist((a.x, a.y), (b.x, b.y))


@pytest.mark.parametrize(
    ("name", "format", "counts", "kept"),
    [
        ("meshviewer.json", "meshviewer", (5, 3, 3, 4), 3),
        ("meshnet-lab.json", "meshnet-lab", (3, 3, 2, 3), 3),
        ("netjson.json", "NetJSON NetworkGraph", (4, 0, 2, 3), 3),
        ("batadv-vis.json", "batadv-vis", (3, 0, 2, 3), 3),
        ("batadv-vis.jsonl", "batadv-vis", (3, 0, 2, 3), 3),
        ("zone.cnml", "CNML", (4, 4, 1, 2), 2),
        ("mesh.graphml", "GraphML", (4, 0, 3, 4), 4),
        ("trace.k7", "k7 trace", (3, 0, 2, 3), 3),
        ("sites.csv", "node list", (4, 4, 0, 1), 4),
        ("links.csv", "link list", (4, 0, 3, 4), 4),
        ("matrix.csv", "gain matrix", (3, 0, 0, 1), 3),
    ],
)
def test_each_format_is_recognised_by_content(tmp_path, name, format, counts, kept):
    imported = import_network(written(tmp_path, "export", sample(name)))
    assert (imported.format, imported.counts, len(imported.scenario.nodes)) == (
        format,
        counts,
        kept,
    )


@pytest.mark.parametrize("name", ["meshviewer.json", "meshnet-lab.json"])
def test_degrees_become_metres(name):
    first, north, east = import_network(SAMPLES / name).scenario.nodes
    assert north.y - first.y == pytest.approx(0.001 * METRES_PER_DEGREE, rel=1e-3)
    assert east.x - first.x == pytest.approx(
        0.002 * METRES_PER_DEGREE * math.cos(math.radians(50)), rel=1e-3
    )


def test_projection_holds_across_longitude_180(tmp_path):
    path = written(tmp_path, "a.csv", "lat,lon\n0,179.999\n0,-179.999\n")
    assert distance(import_network(path).scenario, 0, 1) == pytest.approx(222.39, abs=0.02)


def test_meshviewer_says_what_it_kept_dropped_and_assumed():
    imported = import_network(SAMPLES / "meshviewer.json")
    scenario = imported.scenario
    assert scenario.links == [("aa01", "aa02"), ("aa01", "aa03")]
    assert scenario.nodes[0].label == "Bäckerei"
    assert [(flow.source, flow.elastic) for flow in scenario.flows] == [("aa01", True)] * 2
    assert 10 <= scenario.radio.processing_gain / least_processing_gain(Network(scenario)) <= 11
    assert imported.dropped == [
        "1 link record of type 'other', which is not radio: aa02 to aa03 (--keep wired keeps it)",
        "1 link record of type 'vpn', which is not radio: aa05 to aa01 (--keep wired keeps it)",
        "2 nodes without a position (--gains quality needs none, and keeps 4 nodes): "
        "aa04 (cellar), aa05 (gateway)",
    ]
    assert imported.warnings == []


def test_an_unreal_processing_gain_is_pointed_out(tmp_path):
    path = written(tmp_path, "a.csv", "x,y\n0,0\n1,0\n900,0\n900,2\n")
    assert "beyond any real radio" in import_network(path).warnings[0]
    low = import_network(path, set={"radio.processing_gain": 2})
    assert low.scenario.radio.processing_gain == 2
    assert "no powers can work" in low.warnings[0]


@pytest.mark.parametrize(
    ("column", "value", "words"),
    [("tx_power_dbm", 23, "20 dBm of power"), ("noise_dbm", -90, "-95 dBm of noise")],
)
def test_what_the_file_gives_a_node_is_not_called_assumed(tmp_path, column, value, words):
    def assumed(second):
        text = f"x,y,{column}\n0,0,{value}\n50,0,{second}\n"
        return " ".join(import_network(written(tmp_path, "a.csv", text)).assumed)

    assert words not in assumed(value)
    assert f"{words} at the 1 node with none given" in assumed("")


def test_a_processing_gain_of_one_is_not_called_a_multiple_of_the_least(tmp_path):
    imported = import_network(written(tmp_path, "a.csv", "x,y\n0,0\n50,0\n"))
    assert imported.scenario.radio.processing_gain == 1
    assert not any("times the least" in line for line in imported.assumed)


def test_only_an_invented_processing_gain_is_marked_as_assumed():
    path = SAMPLES / "sites.csv"
    radio = import_network(path).scenario.radio
    assert radio.assumed_processing_gain == radio.processing_gain > 1
    for other in (
        import_network(path, "stdma"),
        import_network(path, set={"radio.processing_gain": 500}),
    ):
        assert other.scenario.radio.assumed_processing_gain is None


def test_a_position_far_off_is_dropped_and_its_links_stay(tmp_path):
    text = edited(sample("meshviewer.json"), '"latitude": 50.001', '"latitude": 5.001')
    imported = import_network(written(tmp_path, "a.json", text))
    assert imported.scenario.links == [("aa01", "aa02"), ("aa01", "aa03")]
    assert imported.scenario.nodes[1].x is None
    assert snr_db(imported.scenario, "aa01", "aa02") == pytest.approx(16 + 14 * 0.9, abs=0.01)
    assert any("mistyped or swapped: aa02 (school)" in line for line in imported.dropped)


@pytest.mark.parametrize(
    ("name", "link", "quality"),
    [
        ("meshviewer.json", ("aa01", "aa02"), 0.9),
        ("meshviewer.json", ("aa02", "aa01"), 0.5),
        ("netjson.json", ("192.0.2.1", "192.0.2.2"), 1),
        ("netjson.json", ("192.0.2.1", "192.0.2.3"), 0.5),
        ("batadv-vis.json", ("02:aa:00:00:00:02", "02:aa:00:00:00:01"), 0.5),
        ("batadv-vis.jsonl", ("02:aa:00:00:00:02", "02:aa:00:00:00:01"), 0.5),
        ("batadv-vis.json", ("02:aa:00:00:00:03", "02:aa:00:00:00:02"), 1),
        ("mesh.graphml", ("1", "01"), 1),
        ("mesh.graphml", ("1", "yard"), 0.5),
        ("links.csv", ("tower", "12"), 0.75),
    ],
)
def test_gains_follow_link_quality(name, link, quality):
    scenario = import_network(SAMPLES / name, gains="quality").scenario
    assert snr_db(scenario, *link) == pytest.approx(16 + 14 * quality, abs=0.01)


def test_an_rssi_of_0_is_unknown_and_the_account_names_what_was_used(tmp_path):
    imported = import_network(written(tmp_path, "a.csv", "from,to,rssi,etx\na,b,0,4\n"))
    assert snr_db(imported.scenario, "a", "b") == pytest.approx(23, abs=0.01)
    assert any("1/sqrt(ETX)" in line for line in imported.assumed)


def test_graphml_keeps_directions():
    scenario = import_network(SAMPLES / "mesh.graphml").scenario
    assert scenario.links == [("01", "1"), ("1", "yard")]
    assert scenario.one_way_links == [("yard", "yard::a")]


def test_netjson_in_a_collection_with_locations(tmp_path):
    graph = json.loads(sample("netjson.json"))
    for step, node in enumerate(graph["nodes"]):
        node["properties"] = {"location": {"lat": 40 + step / 1000, "lng": 3}}
    collection = {"type": "NetworkCollection", "collection": [{"type": "DeviceMonitoring"}, graph]}
    scenario = import_network(written(tmp_path, "a.json", json.dumps(collection))).scenario
    assert distance(scenario, 0, 2) == pytest.approx(222.39, abs=0.02)


def test_meshnet_lab_needs_no_list_of_nodes(tmp_path):
    text = '{"links": [{"source": "a", "target": 1}, {"source": 1.0, "target": "c"}]}'
    assert import_network(written(tmp_path, "a", text)).scenario.links == [("a", "1"), ("1", "c")]


def test_the_older_meshviewer_files(tmp_path):
    infos = [
        {"node_id": f"a{n}", "location": {"latitude": 50 + n / 1000, "longitude": 8}}
        for n in range(3)
    ]
    nodes = written(tmp_path, "nodes.json", json.dumps({"nodes": [{"nodeinfo": i} for i in infos]}))
    links = [{"source": 0, "target": 2, "tq": 1.2}, {"source": 0, "target": 1, "vpn": True}]
    graph = written(
        tmp_path, "graph.json", json.dumps({"batadv": {"nodes": infos, "links": links}})
    )
    for imported in import_network(nodes, links=graph), import_network(graph):
        assert imported.scenario.links == [("a0", "a2")]


def test_k7_gains_are_median_rssi():
    scenario = import_network(SAMPLES / "trace.k7").scenario
    assert 10 * np.log10(to_gain_matrix(scenario)[[0, 1, 1], [1, 0, 2]]) == pytest.approx(
        [-62, -65.5, -80], abs=1e-3
    )
    assert (scenario.links, scenario.one_way_links) == ([("0", "1")], [("1", "2")])


@pytest.mark.parametrize("protocol", ["ofdma", "subband"])
def test_k7_per_band(protocol):
    scenario = import_network(SAMPLES / "trace.k7", protocol, per_band=True).scenario
    gains = [to_gain_matrix(scenario, band)[0, 1] for band in range(Network(scenario).bands)]
    assert 10 * np.log10(gains) == pytest.approx([-61, -70], abs=1e-3)
    assert scenario.radio.bandwidth_mhz == 4


def test_a_measured_link_too_weak_to_schedule_only_interferes():
    imported = import_network(SAMPLES / "trace.k7", "stdma", set={"radio.noise_dbm": -85})
    assert Network(imported.scenario).links == [("0", "1"), ("1", "0")]
    assert any("too weak" in line for line in imported.dropped)


@pytest.mark.parametrize("protocol", PACKAGES)
@pytest.mark.parametrize("name", ["sites-xy.csv", "mesh.graphml", "trace.k7"])
def test_an_import_suits_every_protocol(name, protocol):
    scenario = import_network(SAMPLES / name, protocol).scenario
    assert scenario.protocol.name == protocol
    assert all(snr_db(scenario, *link) >= 10 for link in Network(scenario).links)
    assert hopwave.solve(scenario).status == "converged"


def test_set_changes_the_radio_before_the_gains_are_derived():
    changes = {"radio.noise_dbm": -80, "radio.sinr_target_db": 20, "flows.f1.weight": 3}
    scenario = import_network(SAMPLES / "netjson.json", set=changes).scenario
    assert (scenario.radio.noise_w, scenario.flows[0].weight) == (1e-11, 3)
    assert snr_db(scenario, "192.0.2.1", "192.0.2.2") == pytest.approx(40, abs=0.01)


@pytest.mark.parametrize(
    ("content", "found"),
    [
        ("", "an empty file"),
        ("Dear all,\nthe mesh is down.\n", "text that begins 'Dear all,'"),
        ('{"arcs": [], "type": "Topology"}', "JSON with the keys 'arcs' and 'type'"),
        ('[{"price": 3}]', "JSON that is a list of objects with the keys 'price'"),
        ("<gpx></gpx>", "XML whose root element is 'gpx'"),
        ("<!DOCTYPE html><p>", "a web page"),
        (b"\xd0\xcf\x11\xe0", "an Excel or Word file"),
        (bytes(range(256)), "binary data"),
    ],
)
def test_an_unknown_file_is_described(tmp_path, content, found):
    message = refusal(import_network, written(tmp_path, "a", content))
    assert f"found {found}" in message
    assert "Supported are meshviewer" in message


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("scenario.yaml", {}, "already a scenario"),
        ("sites.csv", {"protocol": "stmda"}, "did you mean 'stdma'?"),
        ("sites.csv", {"flows": 0}, "--flows must be"),
        ("sites.csv", {"range_m": 5}, "no two nodes are within 5 m"),
        ("sites.csv", {"encoding": "klingon"}, "not a known text encoding"),
        ("sites.csv", {"set": {"radio.nois_w": 1}}, "did you mean 'noise_w'?"),
        ("sites.csv", {"protocol": "ofdma", "per_band": True}, "needs gains for each"),
        ("trace.k7", {"per_band": True}, "needs a protocol with bands"),
        ("netjson.json", {"gains": "positions"}, "two linked nodes with positions"),
        ("netjson.json", {"range_m": 5}, "this file gives its links"),
        ("netjson.json", {"links": SAMPLES / "links.csv"}, "has its own links"),
    ],
)
def test_an_option_that_cannot_apply_is_refused(name, options, cause):
    assert cause in refusal(import_network, SAMPLES / name, **options)
