import copy
import json
import pickle
import re
from itertools import pairwise

import jsonschema
import networkx as nx
import pytest

from tests.support.files import SAMPLES, refusal, written
from topologies.importers import import_network
from topologies.importers.conversion import from_networkx, to_gain_matrix, to_networkx
from topologies.io.exporters import export_text
from topologies.io.loading import bundled_names, load_scenario, scenario_from_dict
from topologies.model.network import Network

TEXT = {"type": "string"}
NODE = {"required": ["id"], "properties": {"id": TEXT, "label": TEXT}}
LINK = {
    "required": ["source", "target", "cost"],
    "properties": {"source": TEXT, "target": TEXT, "cost": {"type": "integer"}},
}
# What NetJSON's schema/network-graph.json demands of the members that an export has.
NETWORK_GRAPH = {
    "required": ["type", "protocol", "version", "metric", "nodes", "links"],
    "properties": {
        "type": {"enum": ["NetworkGraph"]},
        **dict.fromkeys(("protocol", "version", "metric", "label"), TEXT),
        "nodes": {"type": "array", "uniqueItems": True, "items": NODE},
        "links": {"type": "array", "uniqueItems": True, "items": LINK},
    },
}
WRITERS = {
    "netjson": lambda scenario: export_text(scenario, "netjson"),
    "graphml": lambda scenario: export_text(scenario, "graphml"),
    "write_graphml": lambda scenario: "\n".join(nx.generate_graphml(to_networkx(scenario))),
    "node-link": lambda s: json.dumps(nx.node_link_data(to_networkx(s), edges="edges")),
}
ODD_IDS = ["roof 1", "roof_1", "roof/1", "007", "Ærø <3>", "東京", "a:b.c-d"]


def odd_ids():
    data = load_scenario("gradient-diamond").to_dict()
    data["nodes"] = [{"id": name, "x": 9.0 * k, "y": 0} for k, name in enumerate(ODD_IDS)]
    data["nodes"][0] |= {"label": " two  spaces", "height_m": 12, "subbands": [1]}
    data["links"] = list(pairwise(ODD_IDS))
    data["flows"] = [{"id": "f", "source": ODD_IDS[0], "destination": ODD_IDS[-1]}]
    data["protocol"] = {"name": "mine", "params": {"step": 2.0}}
    return scenario_from_dict(data, own_protocol=True)


def netjson(name):
    return json.loads(export_text(load_scenario(name), "netjson"))


def imported(folder, document, *arguments, **options):
    return import_network(written(folder, "a", json.dumps(document)), *arguments, **options)


@pytest.mark.parametrize("name", [*bundled_names(), SAMPLES / "scenario.yaml", None])
def test_every_way_out_and_back_gives_the_same_scenario(tmp_path, name):
    scenario = load_scenario(name) if name else odd_ids()
    for write in WRITERS.values():
        assert import_network(written(tmp_path, "a", write(scenario))).scenario == scenario
    nx.write_graphml(to_networkx(scenario), tmp_path / "b")
    assert from_networkx(nx.read_graphml(tmp_path / "b")) == scenario


def test_copies_of_a_graph_can_be_written_and_keep_their_values():
    scenario = load_scenario("gradient-diamond")
    graph = to_networkx(scenario)
    copies = graph.copy(), copy.deepcopy(graph), pickle.loads(pickle.dumps(graph))
    for other in (*copies, graph.to_undirected()):
        assert other.nodes["b"]["pos"] == (40, 30)
        assert from_networkx(nx.parse_graphml("".join(nx.generate_graphml(other)))) == scenario


def test_edits_in_decibels_are_kept():
    graph = to_networkx(load_scenario("gradient-diamond"))
    graph.edges["a", "b"]["gain_db"] = -70
    graph.nodes["b"].update(max_power_dbm=10, noise_dbm=-80)
    graph.graph.update(max_power_dbm=30, noise_dbm=-90)
    scenario = from_networkx(graph)
    node, radio = scenario.nodes[1], scenario.radio
    found = to_gain_matrix(scenario)[0, 1], node.max_power_w, node.noise_w
    assert (*found, radio.max_power_w, radio.noise_w) == pytest.approx(
        (1e-7, 0.01, 1e-11, 1, 1e-12), rel=1e-9, abs=0
    )
    graph.graph["noise_w"] = 5e-12
    assert "noise_w and noise_dbm are both edited" in refusal(from_networkx, graph)


@pytest.mark.parametrize("name", ["ofdma-8", "rpcd-butterfly", "subband-10"])
def test_netjson_meets_the_schema(name):
    jsonschema.Draft4Validator(NETWORK_GRAPH).validate(netjson(name))


def test_an_imported_map_is_exported_where_it_was():
    nodes = json.loads((SAMPLES / "meshviewer.json").read_text())["nodes"]
    places = {node["node_id"]: node.get("location") for node in nodes}
    scenario = import_network(SAMPLES / "meshviewer.json").scenario
    for node in json.loads(export_text(scenario, "netjson"))["nodes"]:
        place = places[node["id"]]
        expected = {"lat": place["latitude"], "lng": place["longitude"]}
        assert node["properties"]["location"] == pytest.approx(expected, abs=1e-6)


def test_a_node_moved_on_the_map_moves(tmp_path):
    document = netjson("gradient-diamond")
    document["nodes"][1]["properties"]["location"]["lat"] += 0.0001
    node = imported(tmp_path, document).scenario.nodes[1]
    assert (node.x, node.y) == pytest.approx((40, 41.12), abs=0.01)


def test_graphml_ids_are_legal_and_distinct():
    graph = nx.parse_graphml(export_text(odd_ids(), "graphml"))
    assert all(re.fullmatch(r"[-.:\w]+", node) for node in graph)
    assert [values.get("original_id", node) for node, values in graph.nodes.items()] == ODD_IDS


@pytest.mark.parametrize("name", ["ofdma-8", "rpcd-butterfly", "gradient-10"])
def test_new_flows_leave_the_network_as_it_was(tmp_path, name):
    scenario = load_scenario(name)
    again = imported(tmp_path, netjson(name), scenario.protocol.name, flows=2).scenario
    assert (len(again.flows), Network(again).links) == (2, Network(scenario).links)


def test_for_another_protocol_the_gains_stay_and_the_flows_are_new(tmp_path):
    found = imported(tmp_path, netjson("gradient-10"), "flow-control")
    assert found.scenario.protocol.name == "flow-control"
    assert (to_gain_matrix(found.scenario) == to_gain_matrix("gradient-10")).all()
    assert "flows of the export" in found.dropped[0]


def test_flows_that_an_edit_has_cut_off_are_replaced_and_named(tmp_path):
    document = netjson("gradient-diamond")
    del document["nodes"][3]
    found = imported(tmp_path, document, set={"radio.noise_dbm": -90})
    assert [flow.destination for flow in found.scenario.flows] == ["b", "c"]
    assert found.scenario.radio.noise_w == pytest.approx(1e-12, abs=0)
    assert "unknown node 'd'" in "".join(found.dropped)
