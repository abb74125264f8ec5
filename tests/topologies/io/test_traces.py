"""Mobility traces, from the file to each node's position."""

import gzip
import json
import pickle

import pytest

import hopwave
from hopwave.scenarios import load_scenario
from hopwave.sweeps.cell import check_cell
from hopwave.sweeps.plan import read_sweep
from tests.support.files import DIAMOND, edited, refusal, written
from tests.support.sweeps import table
from topologies.radio.mobility import Movement

TRACED = DIAMOND + "mobility: {trace: walk}\n"
WALK = "time,node,x,y\n0,b,40,30\n10,b,50.5,20\n"
NUMBERED = (
    "radio: {bandwidth_mhz: 5, noise_w: 1.0e-13, max_power_w: 1, gain_at_1m: 1,"
    " path_loss_exponent: 3}\nprotocol: {name: own}\nmobility: {trace: walk}\nnodes: "
)
START = "$node_(1) set X_ 0\n$node_(1) set Y_ 0.0\n$node_(1) set Z_ 0\n"


def load(folder, trace, scenario=TRACED, /, **overrides):
    written(folder, "walk", trace)
    overrides = {f"mobility.{key}": value for key, value in overrides.items()}
    return load_scenario(written(folder, "s.yaml", scenario), overrides, own_protocol=True)


def places(scenario, *times, node=1):
    return [tuple(Movement(scenario.scene).at(t)[:, node].round(6).tolist()) for t in times]


def at(time, order):
    return f'$ns_ at {time} "$node_(1) {order}"\n'


@pytest.mark.parametrize(
    "trace",
    [
        WALK,
        gzip.compress(WALK.encode()),
        WALK.encode("utf-16"),
        "Walk of 3 May\n\nY (m);Speed;Node ID;X (m);Time [s]\r\n20;1;b;50,5;10\r\n30;1;b;40;0\r\n",
        "0,b,40,30\n10,b,50.5,20\n",
        "b 0 40 30 0\n# turning\nb 10 50.5 20 0\n",
        "# time node x y\n0.0e+00 1.0e+00 4.0e+01 3.0e+01\n1.0e+01 1.0e+00 5.05e+01 2.0e+01\n",
        ",t_ms,id,pos_x,pos_y\n0,0,1,40,30\n1,5000,1,NaN,NaN\n2,10000,1,50.5,20\n",
        "timestamp,node,x,y\n1700000000,b,40,30\n1700000010,b,50.5,20\n",
        "time,node,x,y\n2025-03-01T23:59:55Z,b,40,30\n2025-03-02 01:00:05+01:00,b,50.5,20\n",
        "time,node,x,y\n14:05:55,b,40,30\ntime,node,x,y\n14:06:05,b,50.5,20\n",
        "timestep_time;vehicle_angle;vehicle_id;vehicle_pos;vehicle_x;vehicle_y\n"
        "0.00;90.00;b;5.10;40.00;30.00\n5.00;;;;;\n10.00;90.00;b;9.10;50.50;20.00\n",
        "timestep_time;vehicle_id;vehicle_x;vehicle_y;person_id;person_x;person_y\n"
        "0.00;;;;b;40.00;30.00\n10.00;;;;b;50.50;20.00\n",
        '$node_(1) set X_ 40\n$node_(1) set Y_ 30\n$ns_ at 0 "$node_(1) setdest 50.5 20 1.45"\n',
    ],
)
def test_every_form_gives_the_same_track(tmp_path, trace):
    tracks = [{"node": "b", "time_s": [0, 10], "x": [40, 50.5], "y": [30, 20]}]
    assert load(tmp_path, trace).to_dict()["mobility"] == {"tracks": tracks}


def test_a_node_rests_before_its_first_point_and_after_its_last(tmp_path):
    scenario = load(tmp_path, "time,node,x,y\n4,b,10,0\n6,b,20,10\n6,b,30,30\n")
    assert places(scenario, 0, 5, 6, 99) == [(10, 0), (15, 5), (30, 30), (30, 30)]
    assert places(scenario, 5, node=2) == [(40, -30)]


def test_degrees_are_measured_from_the_origin(tmp_path):
    trace = "time,node,lat,lon\n0,b,60,10\n1,b,60.001,10\n"
    assert "line 1: its positions are in degrees" in refusal(load, tmp_path, trace)
    scenario = load(tmp_path, trace, TRACED + "origin: {latitude: 60, longitude: 10}\n")
    assert places(scenario, 1)[0] == pytest.approx((0, 111.3), abs=0.3)


@pytest.mark.parametrize(
    ("orders", "expected"),
    [
        (at(2, "setdest 30 40 10"), {1: (0, 0), 3: (6, 8), 7: (30, 40), 50: (30, 40)}),
        (at(2, "setdest 20 50 10") + at(0, "setdest 100 0 10"), {2: (20, 0), 4: (20, 20)}),
        (at(0, "setdest 100 0 10") + at(3, "setdest 100 0 0.0"), {3: (30, 0), 50: (30, 0)}),
        (at(0, "setdest 100 0 10") + at(0, "setdest 0 100 5"), {2: (0, 10)}),
        (at(0, "setdest 100 0 10") + at(2, "set Y_ 7"), {1: (10, 0), 2: (20, 7), 9: (20, 7)}),
        (at(2, "set X_ 5") + at(2, "set Y_ 7") + at(2, "setdest 5 9 1"), {1.9: (0, 0), 3: (5, 8)}),
        (at(0, "set X_ 5") + at(1, "setdest 35 0 40 10"), {0: (5, 0), 2: (11, 0), 6: (35, 0)}),
        (at(0, "setdest 10 0 1e-300"), {1e6: (0, 0)}),
        (
            "#\n# nodes: 1\nset god_ [God instance]\n$god_ set-dist 0 1 2\n"
            '$ns_ at 1 "$god_ set-dist 0 1 1"\n# $ns_ at 1 "$node_(1) setdest 9 9 9"\n'
            "$ns at 0 {$node_(1) setdest 4 0 2} ;# x",
            {1: (2, 0), 9: (4, 0)},
        ),
    ],
)
def test_ns2_orders_move_a_node_as_in_the_simulator(tmp_path, orders, expected):
    for trace in (START + orders, f"{orders}\n{START}"):
        assert places(load(tmp_path, trace), *expected) == list(expected.values())


def test_a_start_comes_from_the_trace_or_else_the_scenario(tmp_path):
    assert places(load(tmp_path, at(1, "setdest 40 0 10")), 0, 2) == [(40, 30), (40, 20)]
    unplaced = edited(TRACED, "b, x: 40, y: 30", "b")
    assert load(tmp_path, WALK, unplaced).nodes == load(tmp_path, WALK).nodes
    assert "line 1: node 1 has no start" in refusal(load, tmp_path, at(1, "set X_ 4"), unplaced)


@pytest.mark.parametrize(
    ("ids", "names", "chosen", "expected"),
    [
        ("2 0 1", "0 1", None, {"0": 0, "1": 1}),
        ("1 2 3", "0 1 2", None, {"1": 0, "2": 1, "3": 2}),
        ("1 2 3", "0 1 2", ["2"], {"2": 1}),
        ("1 2 3", "1 2 3", None, {"1": 0, "2": 1, "3": 2}),
        ("007 008 009", "8 7", None, {"008": 0, "007": 1}),
        ("a b c", "2 0", None, {"c": 0, "a": 1}),
        ("a b c", "0 1 2 3 4", ["b"], {"b": 1}),
        ("a b c", "bus c", ["c"], {"c": 1}),
        ("7 8 9", "0 1 8 30", ["8"], {"8": 2}),
    ],
)
def test_names_are_all_ids_or_all_places(tmp_path, ids, names, chosen, expected):
    nodes = json.dumps([{"id": name, "x": -k, "y": 9} for k, name in enumerate(ids.split())])
    trace = "".join(f"0,{name},{k},0\n" for k, name in enumerate(names.split()))
    scenario = load(tmp_path, trace, NUMBERED + nodes, nodes=chosen)
    moving = scenario.scene.moving
    assert {t.node: t.x[0] for t in scenario.mobility.tracks if t.node in moving} == expected


@pytest.mark.parametrize(
    ("trace", "message"),
    [
        ("", "walk: the file is empty"),
        ("time,node,x,y\n", "walk: it gives no node's position"),
        ("<fcd-export/>", "walk: this is XML"),
        ("0 1 2 10 3 4\n", "walk: a trace is ns-2 movement, or a table"),
        ("time,node,x_km,y\n0,b,1,1\n", "walk, line 1: no x is among"),
        ("time,node,x,y,x\n0,b,1,1,2\n", "walk, line 1: two columns are named 'x'"),
        (WALK + "11,b,far,1\n", "walk, line 4: x: 'far' is not a number"),
        (WALK + "11,b,4\n", "walk, line 4: y is missing"),
        (WALK + "11,b\n", "walk, line 4: x is missing"),
        (WALK + "11,,4,4\n", "walk, line 4: the node is missing"),
        (WALK + "11,b,4,5,6,5\n", "walk, line 4: this row has 6 values"),
        (WALK + "-1,b,4,4\n", "walk, line 4: the time: a time must be from 0"),
        (WALK + "1,b,4e10,4\n", "walk, line 4: x: a position must be within"),
        (WALK + "1700000000000,b,4,4\n", "name the column time_ms"),
        (WALK + "1,bb,4,4\n", "walk, line 4: the scenario has no node 'bb'; did you mean 'b'?"),
        ("0,1,4,4\n0,4,4,4\n", "walk, line 2: node 4 does not fit"),
        ("0,1,4,4\n0,1.0,4,4\n", "walk, line 2: '1' and '1.0' are both the node 'b'"),
        (START + at(1, "setdest 1 2"), "walk, line 4: setdest takes x, y and a speed, not 2"),
        (START + at(1, "setdest 1 2 -3"), "walk, line 4: a speed must be at least 0"),
        (START + at(1, "setdest 1 $y 3"), "walk, line 4: '$y' is not a number"),
        (START + at(1, "setdest 1 2 35")[:-3], "walk, line 4: '$ns_ at 1"),
        (START + "$node_(1) set X_\n", "walk, line 4: set X_ takes one number"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, trace, message):
    found = refusal(load, tmp_path, trace)
    assert "s.yaml, line 19: mobility.trace: " in found
    assert message in found


def test_a_path_is_relative_to_where_it_is_written(tmp_path, monkeypatch):
    (inner := tmp_path / "inner").mkdir()
    written(tmp_path, "walk", WALK.replace(",b,", ",c,"))
    monkeypatch.chdir(tmp_path)
    own = load(inner, WALK, nodes=["b"])
    assert own.scene.moving == {"b"}
    assert load(inner, WALK, trace="walk").scene.moving == {"c"}
    data = own.to_dict() | {"mobility": {"trace": tmp_path / "walk"}}
    assert hopwave.load(data).scene.moving == {"c"}
    assert "--set mobility.trace=run: mobility.trace: run: there is no such file" in refusal(
        load, inner, WALK, trace="run"
    )
    hopwave.save(own, "saved.yaml")
    (inner / "walk").unlink()
    assert hopwave.load("saved.yaml") == own


def test_a_set_way_of_moving_replaces_the_files(tmp_path):
    random = load(tmp_path, WALK, model="random-waypoint", speed_mps=2)
    assert random.mobility.tracks is None
    assert hopwave.load(random, set={"mobility.trace": tmp_path / "walk"}) == load(tmp_path, WALK)


@pytest.mark.parametrize(
    "values", ["fixed: {mobility: {trace: walk}}", "vary: {mobility.trace: [walk]}"]
)
def test_a_plan_carries_its_trace_to_the_workers(tmp_path, values):
    written(tmp_path, "s.yaml", DIAMOND)
    plan = written(tmp_path, "plan.yaml", f"scenarios: [s.yaml]\n{values}\n")
    assert "plan.yaml, line 2: " in refusal(read_sweep, plan)
    written(tmp_path, "walk", WALK)
    (cell,) = read_sweep(plan).cells
    (tmp_path / "walk").unlink()
    check_cell(pickle.loads(pickle.dumps(cell)))


def test_a_sweep_notices_a_changed_trace(tmp_path):
    written(tmp_path, "s.yaml", DIAMOND)
    text = (
        "scenarios: [s.yaml]\nvary: {mobility.trace: [walk]}\nfixed: {rounds: 20, optimum: false}"
    )
    plan, out = written(tmp_path, "plan.yaml", text), tmp_path / "out"
    written(tmp_path, "walk", WALK)
    hopwave.sweep(plan, out, jobs=1)
    assert [(row["mobility.trace"], row["rounds"]) for row in table(out)] == [("walk", "20")]
    written(tmp_path, "walk", WALK + "20,b,0,9\n")
    assert "walk has changed since" in refusal(hopwave.sweep, plan, out, jobs=1)
