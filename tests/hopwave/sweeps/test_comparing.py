"""Sweeps that set protocols side by side, and say what ran."""

import json

import numpy as np
import pytest

import hopwave
from hopwave.sweeps.plan import read_sweep
from tests.support import ROOT, cli, run
from tests.support.sweeps import journal, table

MINE = """\
import hopwave
from constants import SHARE


class Mine(hopwave.Protocol):
    uses_radio = False

    def step(self, turn):
        self.objective, self.state = SHARE, hopwave.State.FINISHED
        self.metrics = {"turns": turn.round, "status": 0.5}


class Other(Mine):
    def step(self, turn):
        super().step(turn)
        self.objective, self.metrics = 7, "not a mapping"
"""
NETWORKS = """\
import hopwave


def chain(seed, length=3):
    return hopwave.generate("line", nodes=length, flows=1, seed=seed)
"""
DIAMOND = {"scenarios": ["gradient-diamond"]}


@pytest.fixture
def mine(tmp_path):
    (tmp_path / "constants.py").write_text("SHARE = 1.0")
    (tmp_path / "mine.py").write_text(MINE)
    return tmp_path / "mine.py"


def swept(plan, folder, *flags, exit_code=0):
    (folder / "plan.json").write_text(json.dumps(plan))
    done = cli("sweep", folder / "plan.json", "--out", folder / "out", "--jobs=1", *flags)
    assert done.returncode == exit_code, done.stderr
    return done


def test_a_row_cannot_be_labelled_as_a_built_in_and_run_the_users_code(mine, tmp_path):
    plan = ROOT / "tests" / "faults" / "varied-name-plan.yaml"
    done = cli("sweep", plan, "--out", tmp_path / "out", f"--protocol={mine}:Mine")
    assert done.returncode == 2 and not (tmp_path / "out").exists()
    assert "line 4" in done.stderr and "every row would run your class Mine" in done.stderr


def test_own_protocols_built_ins_and_baselines_share_a_table(mine, tmp_path):
    names = ["gradient", "Mine", "Other", "fewest-hops"]
    flags = [f"--protocol={mine}:Mine", f"--protocol={mine}:Other"]
    done = swept({**DIAMOND, "vary": {"protocol": names}}, tmp_path, *flags)
    built_in, own, other, baseline = rows = table(tmp_path / "out")
    assert [row["protocol"] for row in rows] == names
    assert [float(row["objective"]) for row in (own, other)] == [4, 28]
    assert "cannot be compared" in done.stdout and "not audited" in own["objective_is"]
    assert (float(own["turns"]), float(own["metrics.status"]), other["turns"]) == (40, 2, "")
    assert float(baseline["gap"]) == pytest.approx(
        float(baseline["objective"]) / float(built_in["optimum"]) - 1
    )
    assert float(baseline["gap"]) > 0.01 > float(built_in["proven_gap"]) >= float(built_in["gap"])

    alone = run("gradient-diamond", out=tmp_path / "run")
    sent = [entry for entry in hopwave.read_log(tmp_path / "run") if entry.direction == "sent"]
    assert int(built_in["control_bytes"]) == sum(len(entry.payload) for entry in sent)
    powers = [t["power_w"] for t in alone.slots[0]["transmissions"]]
    assert float(built_in["total_power_w"]) == pytest.approx(sum(powers))


def test_a_central_baseline_gets_a_gap(tmp_path):
    plan = {"scenarios": ["mud-10"], "vary": {"protocol": ["central", "star"]}}
    best, star = hopwave.sweep(plan, tmp_path, jobs=1)
    assert (star["protocol"], star["solver"], star["rounds"]) == ("star", "star", 0)
    assert star["gap"] == pytest.approx(1 - star["objective"] / best["objective"])
    assert star["gap"] > 0.01


def test_curves_hold_what_a_run_cut_off_at_that_round_is_audited_at(tmp_path):
    hopwave.sweep({"scenarios": ["gradient-overloaded-start"], "vary": {"loss": [0.1]}}, tmp_path)
    points, (row,) = table(tmp_path, "curves.csv"), table(tmp_path)
    assert list(points[0])[:6] == ["scenario", "seed", "loss", "round", "objective", "gap"]
    assert len(points) >= 24 and (points[0]["objective"], points[0]["gap"]) == ("", "")
    ends = ("objective", "gap", "control_bytes")
    assert [points[-1][key] for key in ends] == [row[key] for key in ends]
    early = next(point for point in points if point["objective"])
    cut = run("gradient-overloaded-start", loss=0.1, rounds=int(early["round"]))
    assert [float(early[key]) for key in ends] == [cut.objective, cut.gap, cut.control_bytes]
    assert cut.objective != pytest.approx(cut.history["objective"][-1], rel=1e-6)


def test_rounds_before_the_last_event_have_no_gap_to_the_last_networks_optimum(tmp_path):
    events = [{"round": 60, "set_rate": {"flow": "video", "rate_mbps": 2}}]
    hopwave.sweep({**DIAMOND, "fixed": {"events": events}}, tmp_path, jobs=1)
    valid = [point for point in table(tmp_path, "curves.csv") if point["objective"]]
    assert {(int(point["round"]) >= 60, bool(point["gap"])) for point in valid} == {
        (False, False),
        (True, True),
    }


@pytest.mark.parametrize("edited", ["mine.py", "constants.py"])
def test_rows_of_edited_code_are_run_again_and_the_old_table_is_kept(mine, tmp_path, edited):
    flag = f"--protocol={mine}:Mine"
    swept(DIAMOND, tmp_path, flag)
    path = tmp_path / edited
    path.write_text(path.read_text().replace("= SHARE,", "= 2 * SHARE,").replace("1.0", "2.00"))
    done = swept({**DIAMOND, "seeds": [1, 2]}, tmp_path, flag)
    assert f"{edited} changed, so the sweep repeats 1 run" in done.stderr
    assert [float(row["objective"]) for row in table(tmp_path / "out")] == [8, 8]
    assert [float(row["objective"]) for row in table(tmp_path / "out/superseded/1")] == [4]
    code = json.loads(journal(tmp_path / "out")[-1])["code"]
    assert code.keys() == {"hopwave", "mine.py", "constants.py"}
    assert code["hopwave"].startswith(hopwave.__version__)


def test_a_users_generator_supplies_the_networks(tmp_path):
    (tmp_path / "networks.py").write_text(NETWORKS)
    plan = {"seeds": [1, 2], "vary": {"generate.length": [2, 4]}, "fixed": {"solver": "central"}}
    swept(plan, tmp_path, f"--generator={tmp_path / 'networks.py'}")
    wanted = [
        hopwave.solve(hopwave.generate("line", nodes=length, flows=1, seed=seed)).objective
        for length in (2, 4)
        for seed in (1, 2)
    ]
    assert [float(row["objective"]) for row in table(tmp_path / "out")] == pytest.approx(wanted)


def unrepeatable(seed):
    return hopwave.generate("random", nodes=4, seed=int(np.random.default_rng().integers(2**31)))


def test_a_generator_that_ignores_its_seed_is_refused(tmp_path):
    with pytest.raises(hopwave.InputError, match="gave two networks for seed 1"):
        hopwave.sweep({}, tmp_path / "out", generator=f"{__file__}:unrepeatable")


def test_report_compares_sweep_folders(tmp_path):
    for name, loss in (("calm", 0), ("lossy", 0.2)):
        hopwave.sweep({**DIAMOND, "fixed": {"loss": loss}}, tmp_path / name, jobs=1)
    folders = [tmp_path / "calm", tmp_path / "lossy"]
    page = hopwave.write_report(folders, tmp_path / "both.html").read_text()
    assert (
        "calm and lossy" in page
        and "Gap by round" in page
        and "A sweep over scenario, sweep" in page
    )
    for wrong, complaint in (([folders[0]] * 2, "twice"), ([*folders, "gradient-10"], "only with")):
        with pytest.raises(hopwave.InputError, match=complaint):
            hopwave.write_report(wrong, tmp_path / "no.html")


def test_a_baseline_keeps_its_name_where_another_protocol_has_such_a_method():
    plan = {
        "scenarios": ["ofdma-8", "sum-rate-ic-10"],
        "generate": [{"kind": "line", "protocol": "ofdma"}, {"kind": "d2d"}],
        "fixed": {"protocol": "greedy"},
    }
    assert [cell.solver for cell in read_sweep(plan).cells] == ["greedy", "nodes"] * 2
