"""A node's `height_m` counts in every distance."""

import pytest

import hopwave
from tests.support import RADIO
from tests.support.files import DIAMOND, edited, refusal, written
from topologies.io.loading import load_scenario, save_scenario, scenario_from_dict
from topologies.model.network import Network
from topologies.model.timeline import Timeline


def towers(*heights, **rest):
    nodes = [{"id": str(k), "x": 40 * k, "y": 0, "height_m": h} for k, h in enumerate(heights)]
    flows = [{"id": "f", "source": "0", "destination": "1", "rate_mbps": 1}]
    return scenario_from_dict({"radio": RADIO, "nodes": nodes, "flows": flows, **rest})


def law(metres):
    return pytest.approx(2e-4 / metres**3, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("heights", "metres"), [((0, 30), 50), ((None, 30), 50), ((10, -20), 50), ((30, 30), 40)]
)
def test_the_gain_follows_the_straight_line(heights, metres):
    gain = Network(towers(*heights)).gain()
    assert gain[0, 1] == gain[1, 0] == law(metres)


def test_heights_stay_with_their_nodes_when_one_is_down():
    assert Network(towers(7, 0, 30), down=["0"]).gain()[0, 1] == law(50)


def test_a_height_can_put_a_node_out_of_reach():
    assert Network(towers(0, 0, 0)).neighbours("2") == ["0", "1"]
    assert Network(towers(0, 0, 1000)).neighbours("2") == []


def test_a_move_keeps_the_height():
    move = {"round": 5, "move_node": {"id": "1", "x": 0, "y": 0}}
    assert Timeline(towers(0, 30, events=[move])).final().gain()[0, 1] == law(30)


def test_a_run_is_that_of_the_same_distance_on_the_ground():
    flat = towers(0, 0).to_dict()
    flat["nodes"][1]["x"] = 50
    raised, level = (
        hopwave.run(scenario, mode="virtual", log="none", optimum=False)
        for scenario in (towers(0, 30), scenario_from_dict(flat))
    )
    assert raised.status == "converged"
    assert raised.objective == pytest.approx(level.objective, rel=1e-9)


def test_a_height_is_saved_and_checked(tmp_path):
    save_scenario(towers(None, 12.5), tmp_path / "a.yaml")
    assert [node.height_m for node in load_scenario(tmp_path / "a.yaml").nodes] == [None, 12.5]
    text = edited(DIAMOND, "x: 80, y: 0", "x: 80, y: 0, height_m: 12 m")
    assert "line 14: nodes[3].height_m" in refusal(load_scenario, written(tmp_path, "b.yaml", text))
