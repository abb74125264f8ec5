import json

import networkx as nx
import numpy as np
import pytest

import hopwave
from tests.support.files import SAMPLES, refusal, written
from topologies.importers import import_network
from topologies.importers.conversion import (
    from_gain_matrix,
    from_networkx,
    to_gain_matrix,
    to_networkx,
)
from topologies.io.exporters import export_text
from topologies.io.loading import load_scenario
from topologies.model.network import Network

RESULT = {
    "status": "converged",
    "objective": 1.5,
    "failures": [{"round": 3, "fail_node": "c"}],
    "nodes": [{"id": "a", "subbands": [0, 2]}, {"id": "b"}, {"id": "d"}],
    "slots": [
        {"share": 0.25, "transmissions": [{"from": "a", "to": "b", "power_w": 0.1}]},
        {"share": 0.5, "transmissions": [{"from": "a", "to": "b", "power_w": 0.02}] * 2},
    ],
    "routes": [{"from": "a", "to": "b", "rate_mbps": rate} for rate in (3, 4)],
}


@pytest.mark.parametrize(
    "source", ["gradient-diamond", SAMPLES / "scenario.yaml", str(SAMPLES / "scenario.yaml")]
)
def test_a_bundled_name_or_a_path_stands_for_its_scenario(source):
    scenario = load_scenario(source)
    assert (hopwave.to_gain_matrix(source) == to_gain_matrix(scenario)).all()
    assert from_networkx(hopwave.to_networkx(source)) == scenario


@pytest.mark.parametrize("name", ["subband-10", "rpcd-butterfly", SAMPLES / "scenario.yaml"])
def test_a_scenario_comes_back_from_its_graph(name):
    scenario = load_scenario(name)
    assert from_networkx(to_networkx(scenario)) == scenario


def test_edits_to_the_graph_are_kept():
    graph = to_networkx(load_scenario("gradient-diamond"))
    graph.remove_node("c")
    graph.nodes["b"]["pos"] = (30, 0)
    graph.nodes["d"]["x"] = 70
    graph.edges["a", "b"]["gain"] = 1e-7
    graph.add_edge("a", "d")
    graph.graph["noise_w"] = 1e-12
    scenario = from_networkx(graph, "stdma")
    assert (scenario.links, scenario.one_way_links) == ([("a", "b"), ("b", "d")], [("a", "d")])
    gain = to_gain_matrix(scenario)
    assert [gain[0, 1], gain[1, 0], gain[1, 2]] == pytest.approx(
        [1e-7, 2e-4 / 30**3, 2e-4 / 40**3], rel=1e-9, abs=0
    )
    assert (scenario.radio.noise_w, scenario.protocol.name) == (1e-12, "stdma")


def test_any_graph_becomes_a_scenario_with_all_its_nodes():
    graph = nx.grid_2d_graph(2, 2)
    graph.add_node("apart")
    scenario = from_networkx(graph, flows=2)
    assert [node.id for node in scenario.nodes] == ["(0, 0)", "(0, 1)", "(1, 0)", "(1, 1)", "apart"]
    assert (len(scenario.links), len(scenario.flows)) == (4, 2)


def test_positions_are_metres_unless_they_are_a_drawing():
    graph = nx.path_graph(3)
    nx.set_node_attributes(graph, {n: np.array([50.0 * n, 7.5]) for n in graph}, "pos")
    assert [(node.x, node.y) for node in from_networkx(graph).nodes] == [
        (0, 7.5),
        (50, 7.5),
        (100, 7.5),
    ]
    nx.set_node_attributes(graph, nx.circular_layout(graph), "pos")
    assert {node.x for node in from_networkx(graph).nodes} == {None}


def test_ids_that_clash_as_text_are_refused():
    assert "the node id '1' is repeated" in refusal(from_networkx, nx.Graph([(1, "1")]))


def test_a_gain_matrix_comes_back():
    gains = to_gain_matrix(load_scenario("gradient-10"))
    flows = [{"id": "f", "source": "a", "destination": "j", "rate_mbps": 1}]
    scenario = from_gain_matrix(gains, ids="abcdefghij", flows=flows, set={"radio.noise_w": 1e-13})
    assert (to_gain_matrix(scenario) == gains).all()
    assert len(Network(scenario).links) == (gains * 0.1 >= 10 * 1e-13).sum()
    assert scenario.flows[0].destination == "j"
    assert "no band 1" in refusal(to_gain_matrix, scenario, 1)
    assert "not (2, 10)" in refusal(from_gain_matrix, gains[:2])


@pytest.mark.parametrize("format", ["netjson", "graphml"])
@pytest.mark.parametrize("name", ["rpcd-butterfly", SAMPLES / "scenario.yaml"])
def test_an_export_imports_as_the_same_network(tmp_path, name, format):
    scenario = load_scenario(name)
    again = import_network(written(tmp_path, "a", export_text(scenario, format))).scenario
    assert Network(again).links == Network(scenario).links
    assert (to_gain_matrix(again) == to_gain_matrix(scenario)).all()
    assert again.radio.noise_w == scenario.radio.noise_w


def test_a_result_is_exported_on_the_network_that_was_left():
    scenario = load_scenario("gradient-diamond")
    expected = {"traffic_mbps": 7, "mean_power_w": 0.045, "time_share": 0.75, "gain": 1.6e-9}
    graph = nx.parse_graphml(export_text(scenario, "graphml", RESULT))
    assert list(graph) == ["a", "b", "d"]
    assert graph.edges["a", "b"] == pytest.approx(expected)
    assert (graph.nodes["a"]["subbands"], graph.graph["objective"]) == ("0 2", 1.5)
    document = json.loads(export_text(scenario, "netjson", RESULT))
    assert document.keys() >= {"type", "protocol", "version", "metric", "nodes", "links"}
    assert document["links"][0]["properties"] == pytest.approx({"type": "wireless", **expected})


def test_another_scenarios_result_is_refused():
    assert "not this scenario's" in refusal(to_networkx, load_scenario("stdma-10"), RESULT)


def test_a_results_graph_takes_new_flows_or_another_protocol():
    graph = to_networkx(load_scenario("gradient-diamond"), RESULT)
    scenario = from_networkx(graph, "rpcd", flows=1)
    assert (len(scenario.nodes), len(scenario.flows), scenario.protocol.name) == (3, 1, "rpcd")


def test_a_graphs_dead_links_and_heights():
    graph = nx.cycle_graph(3)
    nx.set_node_attributes(graph, {n: (50 * n, 0, 9 * n) for n in graph}, "pos")
    graph.edges[0, 2]["heard"] = 0.05
    scenario = from_networkx(graph, columns={"pdr": "heard"})
    assert (len(scenario.links), scenario.nodes[2].height_m) == (2, 18)
    assert len(from_networkx(graph, columns={"pdr": "heard"}, least_quality=0).links) == 3
