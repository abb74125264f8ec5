"""Reports become routes exactly as they stand."""

import pytest

from hopwave.problems.gradient.assemble import assemble
from tests.node.protocols.gradient.networks import flow, linked
from topologies.model.network import Network


def assembled(routing, rate=6):
    network = Network(linked([("a", "b"), ("b", "c"), ("a", "c")], [flow("a", "c", rate)]))
    reports = {
        node: {
            "powers": [(other, 0, 0.05) for other in network.neighbours(node)],
            "routing": {"c": [(to, 0, part) for to, part in routing.get(node, {}).items()]},
        }
        for node in network.ids
    }
    reports["a"]["admitted"] = {"a-c": rate}
    allocation = assemble(network, reports)
    return {r["from"] + r["to"]: r["rate_mbps"] for r in allocation.routes}, allocation.trouble


def test_traffic_in_a_leaking_loop_is_counted_each_time_round():
    routes, trouble = assembled({"a": {"b": 1.0}, "b": {"a": 0.5, "c": 0.5}})
    assert routes == pytest.approx({"ab": 12, "ba": 6, "bc": 6})
    assert trouble is None


def test_a_closed_loop_is_not_repaired():
    routes, trouble = assembled({"a": {"b": 1.0}, "b": {"a": 1.0}})
    assert not routes
    assert "a-c" in trouble


def test_traffic_stops_at_a_dead_end():
    routes, trouble = assembled({"a": {"b": 0.5, "c": 0.5}})
    assert routes == {"ab": 3, "ac": 3}
    assert "a-c" in trouble


def test_only_overloaded_links_are_named():
    _, trouble = assembled({"a": {"b": 0.01, "c": 0.99}, "b": {"c": 1.0}}, rate=100)
    assert "a -> c" in trouble
    assert "a -> b" not in trouble


def test_reports_from_before_the_first_turn_are_taken():
    allocation = assemble(Network(linked([("a", "b")], [flow("a", "b", 1)])), {"a": {}, "b": {}})
    assert allocation.flows == [{"id": "a-b", "rate_mbps": 0}]
    assert allocation.trouble
