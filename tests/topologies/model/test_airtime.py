"""`routing: airtime`."""

from itertools import pairwise, permutations

import networkx as nx
import numpy as np
import pytest

import hopwave
from tests.hopwave.problems.scheduling.networks import PROTOCOLS, by_gains
from topologies.model.network import Network

TABLE = [{"sinr": sinr, "rate_mbps": sinr} for sinr in (10, 15, 30)]


def scenario(gains, flows, protocol="stdma", table=TABLE, **options):
    data = by_gains(protocol, gains, flows, routing="airtime", **options)
    if table:
        data["radio"]["rates"] = table
    return data


def paths(data):
    network = Network(hopwave.load(data))
    return ["".join(network.path(flow)) for flow in network.flows]


@pytest.mark.parametrize(("direct", "path"), [(9, "abc"), (14, "abc"), (15, "ac"), (99, "ac")])
def test_two_fast_hops_beat_a_slow_one_and_a_tie_goes_to_fewer_hops(direct, path):
    assert paths(scenario({"ab": 30, "bc": 30, "ac": direct}, ["ac"])) == [path]


def test_each_direction_has_its_own_rate_and_a_stated_path_wins():
    data = scenario({"ab": 30, "bc": 30, "ac": 10, "cb": 30, "ba": 30, "ca": 30}, ["ac", "ca"])
    assert paths(data) == ["abc", "ca"]
    data["flows"][0]["path"] = ["a", "c"]
    assert paths(data) == ["ac", "ca"]


@pytest.mark.parametrize("seed", range(10))
def test_every_pair_matches_a_search_of_all_paths(seed):
    random = np.random.default_rng(seed)
    order = "".join(random.permutation(list("abcdefg")))
    gains = {a + b: int(random.choice([1, 1, 10, 15, 30])) for a, b in permutations(order, 2)}
    graph = nx.DiGraph(tuple(link) for link, gain in gains.items() if gain > 1)
    flows = [ends for ends in gains if nx.has_path(graph, *ends)]
    data = scenario(gains, flows)
    data["nodes"] = [{"id": node_id} for node_id in order]

    def rank(path):
        airtime = sum(30 // gains[a + b] for a, b in pairwise(path))
        return airtime, len(path), [order.index(node_id) for node_id in path]

    best = [min(nx.all_simple_paths(graph, *ends), key=rank) for ends in flows]
    assert paths(data) == ["".join(path) for path in best]


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_without_a_table_a_link_has_the_rate_of_its_problem(protocol):
    gains = {"ab": 999, "bc": 999, "ac": 4, "ad": 1, "cd": 999}
    data = scenario(gains, ["ac", "ad"], protocol, None, subcarriers=2)
    wanted = ["abc", "abcd"] if protocol in ("flow-control", "mud") else ["ac", "acd"]
    assert paths(data) == wanted
    result = hopwave.solve(data)
    assert result.status == "converged"
    assert {r["from"] + r["to"] for r in result.routes} == {
        a + b for path in wanted for a, b in pairwise(path)
    }


def test_a_link_counts_its_best_subcarrier_against_that_subcarriers_noise():
    data = scenario({"ab": 30, "bc": 30, "ac": 5}, ["ac"], "ofdma", subcarriers=2)
    assert paths(data) == ["abc"]
    data["gains"].append({"from": "a", "to": "c", "gain": 8, "band": 1})
    assert paths(data) == ["ac"]


def test_the_audit_holds_a_flow_to_its_path():
    data = scenario({"ab": 30, "bc": 30, "ac": 10}, ["ac"])
    by_hops = hopwave.solve(data, set={"protocol.routing": "fixed"})
    with pytest.raises(hopwave.AuditError, match="off its path a b c"):
        hopwave.audit(data, by_hops)


def test_a_flow_with_no_usable_path_is_infeasible():
    result = hopwave.solve(scenario({"ab": 30, "bc": 2}, ["ac"]))
    assert result.status == "infeasible"
    assert "no way around the link b -> c" in result.reason
