import math
from collections import Counter

import networkx as nx
import pytest

import hopwave
from tests.support import RADIO, expected, run
from tests.support.run_folders import diamond

ETX = {"protocol.method": "etx"}
FAULTS = {"loss": 0.3, "delay_ms": 150, "jitter_ms": 30, "activity": 0.7}


def etx(scenario, changes=(), **options):
    return run(scenario, set=ETX | dict(changes), optimum=False, **options)


def links_of(result, flow):
    return {(route["from"], route["to"]) for route in result.routes if route["flow"] == flow}


def test_it_is_valid_at_full_power_and_faults_do_not_change_its_answer():
    calm, rough = etx("gradient-10"), etx("gradient-10", **FAULTS)
    assert calm.status == rough.status == "converged"
    assert calm.objective == pytest.approx(rough.objective, rel=1e-6)
    assert calm.objective > expected("gradient-10")["objective"]
    used = Counter()
    for sent in calm.slots[0]["transmissions"]:
        used[sent["from"]] += sent["power_w"]
    limit_w = hopwave.load("gradient-10").radio.max_power_w
    assert list(used.values()) == pytest.approx([limit_w] * 10)


@pytest.mark.parametrize("seed", range(5))
def test_every_flow_takes_a_path_of_least_etx(seed):
    scenario = hopwave.generate("rough", 10, seed=seed)
    result = etx(scenario, {"radio.processing_gain": 1e12, "flows.*.elastic": True}, loss=0.2)
    assert result.status == "converged"
    gain, radio, graph = hopwave.to_gain_matrix(scenario), scenario.radio, nx.Graph()
    place = {node.id: number for number, node in enumerate(scenario.nodes)}

    def delivery(a, b):
        snr = gain[place[a], place[b]] * scenario.nodes[place[a]].max_power_w / radio.noise_w
        return math.exp(-radio.sinr_target / snr)

    graph.add_weighted_edges_from(
        (a, b, 1 / (delivery(a, b) * delivery(b, a))) for a, b in scenario.links
    )
    for flow in scenario.flows:
        taken = sum(graph.edges[link]["weight"] for link in links_of(result, flow.id))
        assert taken == pytest.approx(nx.dijkstra_path_length(graph, flow.source, flow.destination))


def test_two_good_hops_beat_one_poor_one():
    scenario = diamond(
        links=[["a", "b"], ["b", "d"], ["a", "d"], ["a", "c"]],
        radio=RADIO | {"noise_w": 4e-12, "processing_gain": 1e5},
    )
    assert links_of(etx(scenario), "video") == {("a", "b"), ("b", "d")}


@pytest.mark.parametrize(
    ("events", "relay"),
    [
        ([{"round": 300, "fail_node": "b"}], "c"),
        ([{"round": 300, "fail_node": "d"}], None),
        ([{"round": 50, "fail_node": "b"}, {"round": 900, "join_node": "b"}], "b"),
        ([{"round": 300, "move_node": {"id": "c", "x": 40, "y": -20}}], "c"),
        ([{"round": 300, "set_rate": {"flow": "video", "rate_mbps": 3}}], "b"),
    ],
)
@pytest.mark.parametrize("faults", [{}, FAULTS])
def test_it_follows_events(events, relay, faults):
    result = etx(diamond(events=events), **faults)
    assert result.status == "converged"
    assert links_of(result, "video") == ({("a", relay), (relay, "d")} if relay else set())


@pytest.mark.parametrize("capacity", ["high-snr", "shannon"])
def test_an_overload_ends_the_run_unless_the_flow_is_elastic(capacity):
    changes = {"flows.video.rate_mbps": 500, "protocol.capacity": capacity}
    result = etx(diamond(), changes)
    assert result.status == "not-converged" and result.rounds < 400
    assert "at full power" in result.reason and "a -> b (500 Mbit/s" in result.reason
    result = etx(diamond(), changes | {"flows.video.elastic": True})
    assert result.status == "converged" and 5 < result.flows[0]["rate_mbps"] < 50


def test_a_plan_that_names_it_gets_its_problem_whatever_the_scenario_names(tmp_path):
    hopwave.save(diamond(protocol={"name": "mud"}), tmp_path / "net.yaml")
    plan = {"scenarios": [str(tmp_path / "net.yaml")], "fixed": {"protocol": "etx"}}
    plan["fixed"]["optimum"] = False
    (row,) = hopwave.sweep(plan, tmp_path / "out")
    assert (row["status"], row["method"], row["problem"]) == ("converged", "etx", "gradient")
