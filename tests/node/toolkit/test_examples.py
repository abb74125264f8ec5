"""Each mechanism, as the manual uses it, in real runs under loss, delay, sleep and failure."""

import networkx as nx
import pytest

from tests.support import RADIO, ROOT, run
from tests.support.manual import BLOCK, save_files

# A ring of six with a chord, and a tail that the failure of node 3 cuts off.
GRAPH = nx.Graph([(0, 1), (1, 2), (2, 3), (3, 4), (4, 5), (5, 0), (1, 4), (3, 6), (6, 7)])
GRAPH = nx.relabel_nodes(GRAPH, str)
HARSH = {"loss": 0.3, "delay_ms": 20, "jitter_ms": 30, "activity": 0.7}
CONDITIONS = {
    "calm": ({}, []),
    "harsh": (HARSH, []),
    "the root fails": (HARSH, [{"round": 100, "fail_node": "0"}]),
    "the network splits": (HARSH, [{"round": 100, "fail_node": "3"}]),
    "a node comes back": (
        HARSH,
        [{"round": 100, "fail_node": "1"}, {"round": 400, "join_node": "1"}],
    ),
}


@pytest.fixture(scope="module")
def examples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("toolkit")
    save_files(BLOCK.finditer((ROOT / "docs" / "toolkit.md").read_text()), folder)
    return folder


def scenario(events=()):
    nodes = [{"id": name, "x": 10 * int(name), "y": 0} for name in sorted(GRAPH)]
    return {"radio": RADIO, "nodes": nodes, "links": list(GRAPH.edges), "events": list(events)}


@pytest.fixture(params=CONDITIONS)
def outcome(request, examples):
    """Runs an example. Gives the result, the reports by node, and the graph of the live nodes."""
    faults, events = CONDITIONS[request.param]

    def after(example):
        options = {"rounds": 900 if faults else 120, "stop_early": False, **faults}
        result = run(scenario(events), protocol=examples / example, **options)
        reports = {node["id"]: node for node in result.nodes}
        assert len(reports) == len(GRAPH) - len(events) % 2
        return result, reports, GRAPH.subgraph(reports)

    return after


def component(graph, name):
    return nx.node_connected_component(graph, name)


def test_liveness_names_exactly_the_live_neighbours(outcome):
    _, reports, live = outcome("alive.py")
    assert {n: set(r["live"]) for n, r in reports.items()} == {n: set(live[n]) for n in live}


def test_newest_values_reach_a_consensus(outcome):
    _, reports, _ = outcome("highest.py")
    assert {report["highest"] for report in reports.values()} == {7}


def test_a_flood_holds_the_live_nodes_that_can_be_reached(outcome):
    _, reports, live = outcome("degrees.py")
    for name, report in reports.items():
        assert report["degrees"] == {n: GRAPH.degree[n] for n in component(live, name)}


def test_each_component_gets_a_breadth_first_tree_that_counts_it(outcome):
    _, reports, live = outcome("count.py")
    for name, report in reports.items():
        nodes = component(live, name)
        assert report["total"] == len(nodes)
        assert report["depth"] == nx.shortest_path_length(live, min(nodes), name)
        assert not report["depth"] or reports[report["parent"]]["depth"] == report["depth"] - 1


def test_termination_is_detected_with_the_final_answer(outcome):
    result, reports, live = outcome("hops.py")
    hops = nx.shortest_path_length(live, "0") if "0" in live else {}
    assert {n: r["hops"] for n, r in reports.items()} == {n: hops.get(n, 16) for n in live}
    assert result.history["settled"][-1] == len(live)


@pytest.mark.parametrize("seed", range(5))
def test_no_node_declares_rest_while_another_is_still_changing(examples, seed):
    options = {"protocol": examples / "hops.py", "seed": seed, **HARSH}
    history = run(scenario(), **options).history
    first = int(history["round"][history["settled"] > 0][0])
    early = run(scenario(), rounds=first, **options)
    assert {n["id"]: n["hops"] for n in early.nodes} == nx.shortest_path_length(GRAPH, "0")


def test_a_synchronous_program_gives_the_exact_answer(outcome):
    _, reports, live = outcome("average.py")
    for name, report in reports.items():
        peaks = [max(live.degree[n] for n in (node, *live[node])) for node in component(live, name)]
        assert report["mean"] == sum(peaks) / len(peaks)
