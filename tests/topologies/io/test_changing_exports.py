"""A scenario's `channel` and `mobility`, through an export and back."""

import pytest

import hopwave
from tests.support import run
from tests.support.files import DIAMOND, written
from topologies.importers import import_network
from topologies.io.exporters import FORMATS, export_text
from topologies.model.network import Network

CHANNEL = {"seed": 4, "shadowing": {"sigma_db": 3}, "fading": {"doppler_hz": 3}}
TRACKS = [
    {"node": node, "time_s": [0, 1], "x": [41, 45], "y": [y, y + 3]}
    for node, y in (("b", 30), ("c", -30))
]
WAYS = [{"tracks": TRACKS, "nodes": ["b", "c"]}, {"model": "random-waypoint", "speed_mps": 9}]


def diamond(folder, **changes):
    changes = {"origin": {"latitude": 50, "longitude": 3}, "links": None, **changes}
    return hopwave.load(written(folder, "s.yaml", DIAMOND), set={"channel": CHANNEL, **changes})


def again(folder, text, *arguments):
    return import_network(written(folder, "export", text), *arguments)


@pytest.mark.parametrize("mobility", WAYS)
def test_an_export_gives_the_scenario_back(tmp_path, mobility):
    scenario = diamond(tmp_path, mobility=mobility)
    for format in FORMATS:
        assert again(tmp_path, export_text(scenario, format)).scenario == scenario


@pytest.mark.parametrize("mobility", WAYS)
def test_the_nodes_that_are_left_move_as_they_did(tmp_path, mobility):
    scenario = diamond(tmp_path, mobility=mobility)
    graph = hopwave.to_networkx(scenario)
    graph.remove_node("c")
    failing = hopwave.load(scenario, set={"events": [{"round": 10, "fail_node": "c"}]})
    result = run(failing, rounds=30, optimum=False)
    exports = [again(tmp_path, export_text(failing, form, result)).scenario for form in FORMATS]
    for left in (hopwave.from_networkx(graph), *exports):
        assert left.links_change and not left.gains
        assert Network(left, time_s=7).gain() == pytest.approx(
            Network(scenario, ["c"], time_s=7).gain(), rel=1e-9, abs=0
        )


def test_an_import_for_another_protocol_says_what_it_drops(tmp_path):
    changing, still = diamond(tmp_path, mobility=WAYS[1]), diamond(tmp_path, channel=None)
    first, second = (again(tmp_path, export_text(s, "netjson"), "stdma") for s in (changing, still))
    assert first.scenario == second.scenario
    assert "channel and mobility" in str(first)


def test_a_k_factor_may_be_in_decibels(tmp_path):
    assert diamond(tmp_path, **{"channel.fading.k_factor_db": 10}).channel.fading.k_factor == 10
