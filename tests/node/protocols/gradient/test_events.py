"""The nodes notice changes by themselves, and find the changed network's optimum."""

from itertools import pairwise

import pytest

from tests.node.protocols.gradient.networks import assert_converged, changed, flow, line, linked
from tests.support import rates, run

DIAMOND = "gradient-diamond"


@pytest.mark.parametrize(
    "events",
    [
        [{"round": 60, "fail_node": "b"}],
        [{"round": 60, "fail_node": "a"}],  # the tree loses its root, and both flows an end
        [{"round": 60, "join_node": "b"}],
        [{"round": 60, "fail_node": "b"}, {"round": 61, "join_node": "b"}],
        [{"round": 200, "set_rate": {"flow": "video", "rate_mbps": 24}}],
        [{"round": 60, "move_node": {"id": "c", "x": 45, "y": -70}}],
    ],
    ids=lambda events: "+".join(list(event)[1] for event in events),
)
def test_the_nodes_follow_an_event(events):
    result = assert_converged(changed(DIAMOND, events=events))
    assert result.rounds <= events[-1]["round"] + 400


def test_a_move_makes_and_breaks_links():
    scenario = changed(
        DIAMOND, links=None, events=[{"round": 60, "move_node": {"id": "d", "x": 280, "y": 60}}]
    )
    result = assert_converged(scenario)
    sent = {(entry["from"], entry["to"]) for entry in result.slots[0]["transmissions"]}
    assert ("b", "d") in sent
    assert ("a", "d") not in sent


def test_a_cut_off_flow_is_dropped_and_the_rest_go_on():
    links = [("a", "b"), ("b", "c"), ("c", "a"), ("c", "relay"), ("relay", "far")]
    flows = [flow("a", "far", 5), flow("a", "c", 5)]
    result = assert_converged(linked(links, flows, events=[{"round": 60, "fail_node": "relay"}]))
    assert rates(result) == {"a-far": 0, "a-c": 5}


@pytest.mark.parametrize("prices", [None, "pilot"])
def test_separate_components_still_price_their_interference(prices):
    places = {"a": (0, 0), "b": (40, 0), "relay": (80, 30), "c": (40, 60), "d": (0, 60)}
    scenario = changed(
        DIAMOND,
        nodes=[{"id": name, "x": x, "y": y} for name, (x, y) in places.items()],
        links=list(pairwise(places)),
        flows=[flow("a", "b", 45), flow("c", "d", 2)],
        protocol={"prices": prices},
        events=[{"round": 20, "fail_node": "relay"}],
    )
    assert_converged(scenario)


def test_a_flow_comes_back_with_its_destination():
    events = [{"round": 40, "fail_node": "n2"}, {"round": 160, "join_node": "n2"}]
    result = assert_converged(line(3, [flow("n0", "n2", 5)], events=events), loss=0.3)
    assert rates(result) == {"n0-n2": 5}


def test_silence_alone_reveals_a_failure_beyond_a_one_way_link():
    one_way = [["a", "b"], ["b", "d"]]
    scenario = changed(
        DIAMOND,
        links=[["a", "c"], ["c", "d"]],
        one_way_links=one_way,
        events=[{"round": 60, "fail_node": "b"}],
    )
    assert_converged(scenario, loss=0.3)


def test_an_overload_that_an_event_cures_does_not_end_the_run():
    events = [{"round": 700, "set_rate": {"flow": "n0-n2", "rate_mbps": 5}}]
    assert_converged(line(3, [flow("n0", "n2", 500)], events=events))


def test_a_node_left_alone_settles():
    result = run(line(2, [flow("n0", "n1", 5)], events=[{"round": 20, "fail_node": "n1"}]))
    assert (result.status, result.objective) == ("converged", 0)
