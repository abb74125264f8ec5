"""A run on a channel that changes, beside the optimum of the same moment."""

import json
import re
import shutil
from itertools import count

import pytest

import hopwave
from hopwave import AuditError, Problem, Protocol, Transmission
from hopwave.plugins.judging import OwnProblem
from hopwave.tracking import sampled_rounds
from tests.support import CHANGING, RADIO, cli
from tests.support.run_folders import drawn
from tests.support.sweeps import table
from topologies.io.loading import bundled_names

DRIFT = {"channel": {"shadowing": {"sigma_db": 3, "time_s": 1}}}
PAIR = {
    "radio": RADIO,
    "nodes": [{"id": "a", "x": 0, "y": 0}, {"id": "b", "x": 50, "y": 0}],
    "one_way_links": [["a", "b"]],
    "protocol": {"name": "steady"},
    **DRIFT,
}
MEAN_GAIN = RADIO["gain_at_1m"] / 50**3


class Signal(Problem):
    """The strongest signal, which must be at least half of the mean at full power."""

    maximise = True

    def audit(self, network, answer):
        (sent,) = answer.transmissions
        if (signal := self.optimum(network) * sent.power_w / 0.1) < 0.5:
            raise AuditError("too weak")
        return signal

    def optimum(self, network):
        return network.link_gain_matrix()[0, 0] / MEAN_GAIN


class Steady(Protocol):
    problem = Signal

    def step(self, turn):
        turn.transmit(Transmission(to, 0.06) for to in self.config.out_neighbours)


@pytest.fixture(scope="module")
def steady(tmp_path_factory):
    out = tmp_path_factory.mktemp("steady")
    options = {"rounds": 400, "round_ms": 50, "seed": 6, "samples": 40}
    return hopwave.run(PAIR, protocol=Steady, mode="virtual", out=out, **options)


@pytest.mark.parametrize(
    ("rounds", "count"), [(1, 25), (7, 4), (7, 3), (52, 25), (2000, 25), (9, 1)]
)
def test_samples_are_spread_over_the_second_half(rounds, count):
    sampled = sampled_rounds(rounds, count)
    assert len(sampled) == min(count, rounds - rounds // 2)
    assert min(sampled) > rounds // 2 and max(sampled) == rounds


def test_each_sample_is_judged_on_its_own_gains(steady):
    tracking = steady.tracking
    assert (steady.status, steady.rounds, len(tracking["samples"])) == ("completed", 400, 40)
    for sample in tracking["samples"]:
        gain = hopwave.to_gain_matrix(PAIR, time_s=sample["round"] / 20, seed=6)[0, 1] / MEAN_GAIN
        assert sample["optimum"] == pytest.approx(gain)
        assert sample["valid"] == (0.6 * gain >= 0.5)
        assert sample["gap"] == (pytest.approx(0.4) if sample["valid"] else None)
    assert 0.2 < tracking["valid_share"] == sum(s["valid"] for s in tracking["samples"]) / 40 < 0.9
    assert (tracking["mean_gap"], tracking["worst_gap"]) == pytest.approx((0.4, 0.4))
    assert tracking["samples"][-1]["objective"] == steady.objective


def test_the_report_draws_the_moving_optimum_and_marks_invalid_rounds(steady):
    charts = drawn(hopwave.write_report(steady.folder).read_text())
    traces = {trace["name"]: trace for trace in charts["objective-by-round"]["traces"]}
    samples = steady.tracking["samples"]
    assert traces["optimum of that round"]["y"] == pytest.approx([s["optimum"] for s in samples])
    assert {s["round"] for s in samples if not s["valid"]} <= set(traces["not valid"]["x"])
    assert not set(traces["audited"]["x"]) & set(traces["not valid"]["x"])
    assert len(traces) == 3 and "gap-to-the-moving-optimum" in charts


def test_the_optimum_is_that_of_a_still_network_with_those_gains():
    slow = {"channel": {"shadowing": {"sigma_db": 1, "time_s": 10}}}
    options = {"mode": "virtual", "rounds": 300, "round_ms": 20, "seed": 3, "samples": 2}
    scenario = hopwave.load("gradient-diamond", set=slow)
    result = hopwave.run(scenario, **options)
    for sample in result.tracking["samples"]:
        matrix = hopwave.to_gain_matrix(scenario, time_s=sample["round"] / 50, seed=3)
        gains = [
            {"from": a, "to": b, "gain": matrix[i, j]}
            for i, a in enumerate("abcd")
            for j, b in enumerate("abcd")
        ]
        still = hopwave.solve("gradient-diamond", set={"gains": gains})
        assert sample["optimum"] == pytest.approx(still.objective, rel=1e-4)
    stored = json.loads(result.to_json())
    assert hopwave.audit(scenario, stored) == result.objective
    unsolved = hopwave.run(scenario, optimum=False, **options)
    assert (unsolved.slots, unsolved.tracking["mean_gap"]) == (result.slots, None)


def test_an_endless_protocol_completes_on_a_still_channel():
    class Endless(Steady):
        endless, default_rounds = True, 30

        def step(self, turn):
            super().step(turn)
            self.state = hopwave.State.FINISHED

    result = hopwave.run({**PAIR, "channel": None}, protocol=Endless, mode="virtual")
    assert (result.status, result.rounds) == ("completed", 30)
    assert result.tracking["mean_gap"] == pytest.approx(0.4)


def test_the_command_exits_with_0_and_its_folder_replays_the_movement(tmp_path):
    changes = [f"--set={key}={json.dumps(value)}" for key, value in CHANGING.items()]
    options = ["--mode=virtual", "--rounds=60", "--samples=2", "--round-ms=100", "--seed=5"]
    done = cli("run", "gradient-diamond", *changes, *options, "--control=radio", "--out", tmp_path)
    assert done.returncode == 0
    for words in ("completed after 60 rounds", "of 2 sampled rounds", "at 6 s", "--control radio"):
        assert words in done.stdout
    assert "at 3 s of the channel drawn with seed 5" in json.dumps(
        hopwave.explain_node(tmp_path, "a", 30)
    )
    frames = drawn(hopwave.write_report(tmp_path).read_text())["map"]["frames"]
    assert len({str(frame["moved"]) for frame in frames}) == len(frames) > 20


def test_a_sweep_has_the_columns_and_the_curves_of_tracking(tmp_path):
    (tmp_path / "pair.json").write_text(json.dumps(PAIR))
    plan = {
        "scenarios": [str(tmp_path / "pair.json")],
        "seeds": [6],
        "vary": {"channel.shadowing.time_s": [0.1, 0.5, 1]},
        "fixed": {"rounds": 400, "round_ms": 50, "samples": 40},
    }
    rows = hopwave.sweep(plan, tmp_path / "out", protocol=Steady, jobs=1)
    assert [row["mean_gap"] for row in rows] == pytest.approx([0.4] * 3)
    assert {row["status"] for row in rows} == {"completed"}
    gaps = [float(point["gap"]) for point in table(tmp_path / "out", "curves.csv") if point["gap"]]
    assert gaps == pytest.approx([0.4] * round(40 * sum(row["valid_share"] for row in rows)))
    charts = drawn((tmp_path / "out" / "report.html").read_text())
    assert {"valid-share-by-channel-shadowing", "mean-gap-by-channel-shadowing-ti"} <= set(charts)


@pytest.mark.parametrize("key", CHANGING)
def test_rpcd_refuses_a_channel_that_changes(key):
    name = next(name for name in bundled_names() if name.startswith("rpcd-1351"))
    with pytest.raises(hopwave.InputError, match="rpcd plans all its slots ahead"):
        hopwave.check(name, set={key: CHANGING[key]})
    hopwave.check(name, set={"channel": {"shadowing": {"sigma_db": 2}}})


@pytest.mark.parametrize("failing", [1, 3], ids=["the last round", "a sample"])
def test_a_failed_solve_costs_no_other_round_its_optimum(failing, monkeypatch, recwarn):
    def reference(self, network, found):
        if next(calls) == failing:
            raise ZeroDivisionError("by zero")
        return solve(self, network, found)

    calls, solve = count(1), OwnProblem.reference
    monkeypatch.setattr(OwnProblem, "reference", reference)
    result = hopwave.run(PAIR, protocol=Steady, mode="virtual", rounds=20, samples=4)
    solved = [sample["optimum"] is not None for sample in result.tracking["samples"]]
    if failing == 1:
        assert all(solved) and result.optimum is None
        assert "no gap in the last round: by zero" in str(recwarn.pop().message)
    else:
        assert solved == [True, False, True, True] and result.optimum
        assert "The central solver failed in 1 of the 4 samples" in str(result)


def test_elastic_flows_on_links_that_cannot_all_work_are_proven_infeasible():
    crowded = {**DRIFT, "radio.processing_gain": 1.01, "flows.*.elastic": True}
    result = hopwave.run("gradient-diamond", set=crowded, mode="virtual", rounds=20, samples=2)
    assert [sample.get("infeasible") for sample in result.tracking["samples"]] == [True, True]
    assert "no allocation is valid then" in result.reason


@pytest.mark.parametrize(
    ("place", "value"),
    [
        ("tracking", 3),
        ("tracking.samples", None),
        ("tracking.valid_share", None),
        ("tracking.mean_gap", "small"),
        ("tracking.samples[1]", []),
        ("tracking.samples[1].valid", "yes"),
        ("tracking.samples[2].best_known", "high"),
        ("tracking.samples[2].optimum", float("nan")),
        ("signalling.bytes", -1),
        ("signalling.share", "half"),
        ("channel.seed", None),
        ("channel.round_ms", 0),
    ],
)
def test_damage_inside_a_result_is_named(steady, tmp_path, place, value):
    stored = entry = json.loads(steady.to_json())
    *path, last = (int(key) if key.isdigit() else key for key in re.findall(r"\w+", place))
    for key in path:
        entry = entry[key]
    entry[last] = value
    folder = shutil.copytree(steady.folder, tmp_path / "run")
    (folder / "result.json").write_text(json.dumps(stored))
    named = re.escape(f"is damaged: `{place}`")
    with pytest.raises(hopwave.InputError, match=f"result.json {named}"):
        hopwave.write_report(folder)
    with pytest.raises(hopwave.InputError, match=named):
        hopwave.audit(PAIR, stored, problem=Signal)


def test_signalling_beyond_a_links_capacity_is_printed_in_plain_figures(tmp_path):
    options = ["--mode=virtual", "--rounds=20", "--round-ms=0.001", "--no-optimum"]
    printed = cli("run", "gradient-diamond", *options, "--out", tmp_path).stdout
    assert re.search(r"\([\d,]{7,} kbit/s each way on a link, or [\d,]{3,}% of a link", printed)


def test_movement_too_long_to_work_out_ends_with_its_cause_alone(monkeypatch):
    monkeypatch.setattr("topologies.radio.mobility._MOST_LEGS", 16)
    moving = {"mobility": {"model": "random-waypoint", "speed_mps": 1000}}
    with pytest.raises(hopwave.EmulationError, match=r"failed: mobility: .* widen area_m$"):
        hopwave.run("gradient-diamond", set=moving, mode="virtual", round_ms=1000, rounds=20)


def test_the_drawn_optimum_is_not_joined_across_an_event(tmp_path):
    changes = {**DRIFT, "events": [{"round": 30, "fail_node": "b"}]}
    hopwave.run("gradient-diamond", set=changes, mode="virtual", rounds=40, samples=2, out=tmp_path)
    traces = drawn(hopwave.write_report(tmp_path).read_text())["objective-by-round"]["traces"]
    (optimum,) = (trace for trace in traces if trace["name"] == "optimum of that round")
    assert [y is None for y in optimum["y"]] == [False, True, False]


def test_samples_that_leave_a_flow_out_are_counted(tmp_path):
    leaves = {"node": "d", "time_s": [0.75, 0.76], "x": [80, 9000], "y": [0, 0]}
    fixed = {"links": None, "mobility": {"tracks": [leaves]}, "rounds": 100, "samples": 10}
    plan = {"scenarios": ["gradient-diamond"], "fixed": {**fixed, "optimum": False}}
    (row,) = hopwave.sweep(plan, tmp_path, jobs=1)
    assert row["cut_share"] == 0.5
    assert "some samples leave out flows" in (tmp_path / "report.html").read_text()
