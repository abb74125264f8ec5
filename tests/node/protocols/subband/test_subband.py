"""The nodes' own choice of sub-bands."""

from itertools import combinations

import networkx as nx
import numpy as np
import pytest

from node.protocols.subband.choice import least_used_set
from tests.node.protocols.gradient.networks import RADIO, assert_converged, changed, flow, linked
from tests.support import run

SUBBAND = {"name": "subband"}


def sets_of(result):
    return {entry["id"]: set(entry["subbands"]) for entry in result.nodes}


def check_random_graph(seed, loss):
    random = np.random.default_rng(seed)
    count = int(random.integers(3, 15))
    graph = nx.gnp_random_graph(count, random.uniform(0.1, 0.6), seed=seed)
    graph.add_edges_from(nx.random_labeled_tree(count, seed=seed).edges)
    links = [(f"n{a}", f"n{b}") for a, b in graph.edges]
    scenario = linked(links, protocol=SUBBAND, radio={**RADIO, "processing_gain": 1e6})
    result = run(scenario, seed=seed, loss=loss, rounds=36 if loss else 18, optimum=False)
    active = [(t["from"], t["to"], t["band"]) for t in result.slots[0]["transmissions"]]
    assert {(a, b) for a, b, _ in active} == {*links, *((b, a) for a, b in links)}
    assert not {(a, band) for a, _, band in active} & {(b, band) for _, b, band in active}


@pytest.mark.parametrize("loss", [0, 0.3])
@pytest.mark.parametrize("seeds", [range(6), pytest.param(range(6, 200), marks=pytest.mark.slow)])
def test_every_link_has_a_band_and_no_node_sends_where_it_receives(seeds, loss):
    for seed in seeds:
        check_random_graph(seed, loss)


def test_the_least_used_bands_are_passed_over_when_a_neighbour_holds_them():
    chosen = least_used_set(range(4), [(0, 1), (0, 1), (2, 3)])
    assert chosen in {(0, 2), (0, 3), (1, 2), (1, 3)}


def test_the_choice_is_the_least_used_free_set():
    random = np.random.default_rng(1)
    for _ in range(200):
        bands = int(random.integers(2, 7))
        every = list(combinations(range(bands), bands // 2))
        held = [every[k] for k in random.integers(len(every), size=random.integers(12))]
        use = {s: sum(band in h for band in s for h in held) for s in every if s not in held}
        chosen = least_used_set(random.permutation(bands).tolist(), held)
        assert use[chosen] == min(use.values()) if use else chosen is None


def test_pinned_sets_stay_and_the_rest_reach_the_optimum_for_their_choice():
    nodes = [{"id": "a"}, {"id": "b", "subbands": [2]}, {"id": "c"}]
    links = [("a", "b"), ("b", "c"), ("c", "a")]
    result = assert_converged(linked(links, [flow("a", "c", 8)], nodes, protocol=SUBBAND))
    assert sets_of(result)["b"] == {2}


def test_a_joining_node_disturbs_nobody():
    links = [("a", "b"), ("b", "c"), ("a", "new"), ("b", "new"), ("c", "new")]
    absent = linked(links, protocol=SUBBAND, events=[{"round": 1, "fail_node": "new"}])
    joined = linked(links, protocol=SUBBAND, events=[{"round": 80, "join_node": "new"}])
    before = sets_of(run(absent, rounds=79, optimum=False))
    after = sets_of(run(joined, rounds=110, optimum=False))
    assert after.pop("new") not in before.values()
    assert after == before


def test_a_node_gives_way_when_it_moves_next_to_a_pinned_holder_of_its_set():
    nodes = [
        {"id": "pinned", "x": 0, "y": 0, "subbands": [0]},
        {"id": "middle", "x": 200, "y": 0, "subbands": [1]},
        {"id": "mover", "x": 400, "y": 0},
        {"id": "beyond", "x": 600, "y": 0, "subbands": [2]},
    ]
    keys = {"nodes": nodes, "links": None, "flows": [], "protocol": {**SUBBAND, "bands": 3}}
    before = run(changed("gradient-diamond", **keys), rounds=20, optimum=False)
    assert sets_of(before)["mover"] == {0}
    move = {"round": 20, "move_node": {"id": "mover", "x": 100, "y": 50}}
    after = run(changed("gradient-diamond", **keys, events=[move]), rounds=60, optimum=False)
    assert sets_of(after) == {"pinned": {0}, "middle": {1}, "mover": {2}, "beyond": {2}}
