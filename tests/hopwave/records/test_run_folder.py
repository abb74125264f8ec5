import numpy as np
import pytest

from hopwave.records import open_run
from hopwave.records.reference import COMMAND, describe_message, message_reference
from tests.support import ROOT, cli
from tests.support.run_folders import OddValues, as_if_killed, copy_of, rewrite


def test_a_finished_run(talk):
    run = open_run(talk)
    assert (run.state, run.why_no_result()) == ("finished", None)
    assert list(run.logs) == [node.id for node in run.scenario.nodes] == list("abcd")
    assert run.history["round"].tolist() == list(range(1, 21))
    assert run.history["messages"][-1] == run.result["messages"]
    assert list(run.snapshots[10].reports) == run.timeline.at(10).ids == list("abd")


def test_a_killed_process_is_among_the_events(calm, tmp_path):
    folder = copy_of(calm, tmp_path)
    rewrite(folder / "result.json", failures=[{"round": 5, "fail_node": "b"}])
    assert [open_run(folder).timeline.at(r).down for r in (4, 5)] == [set(), {"b"}]


def test_files_that_a_kill_cut_short_lose_only_their_last_entry(calm, tmp_path):
    folder = as_if_killed(copy_of(calm, tmp_path))
    for name in ("history.csv", "snapshots.msgpack"):
        (folder / name).write_bytes((folder / name).read_bytes()[:-2])
    run = open_run(folder)
    assert run.history["round"][-1] == run.snapshots.rounds[-1] == 11


def test_an_empty_objective_is_nan(calm, tmp_path):
    folder = copy_of(calm, tmp_path)
    with (folder / "history.csv").open("a") as history:
        history.write("13,,200,0,4\n")
    assert np.isnan(open_run(folder).history["objective"]).tolist() == [False] * 12 + [True]


@pytest.mark.parametrize("name", ["logs", "explain", "report"])
def test_what_is_not_a_run_is_refused(calm, tmp_path, name):
    inner = copy_of(calm, tmp_path)
    for path, complaint in [
        (tmp_path / "absent", "absent"),
        (tmp_path, f"is not a run folder: it has no run.json; the newest run inside it is {inner}"),
        (inner / "result.json", "is a file"),
    ]:
        done = cli(name, path, in_process=True)
        assert done.returncode == 2
        assert complaint in done.stderr


@pytest.mark.parametrize(
    ("name", "damage", "complaint"),
    [
        ("run.json", b"{", "run.json is damaged"),
        ("run.json", b"[]", "run.json is damaged"),
        ("run.json", {"format": 2}, "has format 2"),
        ("run.json", {"logs": {"a": "../elsewhere"}}, "the log of a is not in the folder"),
        ("scenario.json", {"nodes": 3}, "scenario.json is damaged"),
        ("result.json", b'{"format": 1, "pro', "result.json is damaged"),
        ("result.json", {"rounds": "many"}, "`rounds` is missing or wrong"),
        ("result.json", {"failures": [3]}, "`failures` is wrong"),
        ("result.json", {"slots": [{}]}, "is not in a result's shape"),
        ("history.csv", b"a,b\n", "history.csv is damaged"),
        ("history.csv", b"round,objective,messages,settled,live\n1,x,1,1,1\n", "line 2"),
        ("snapshots.msgpack", b"not snapshots", "snapshots.msgpack is damaged"),
    ],
)
def test_damage_is_named(calm, tmp_path, name, damage, complaint):
    folder = copy_of(calm, tmp_path)
    if isinstance(damage, bytes):
        (folder / name).write_bytes(damage)
    else:
        rewrite(folder / name, **damage)
    done = cli("report", folder, in_process=True)
    assert done.returncode == 2
    assert complaint in done.stderr
    assert not (folder / "report.html").exists()


def test_a_live_run_can_be_explained_but_not_reported(calm, tmp_path):
    folder = as_if_killed(copy_of(calm, tmp_path))
    (folder / "history.csv").touch()
    refused, explained = (
        cli("report", folder, in_process=True),
        cli("explain", folder, "--node", "a", in_process=True),
    )
    assert (refused.returncode, explained.returncode) == (2, 0)
    assert "is still running" in refused.stderr
    assert "is still running" in explained.stdout


def test_a_message_is_documented_from_its_definition():
    lines = describe_message(OddValues).splitlines()
    assert lines[0] == "### `odd_values`"
    assert "| `vector` | array | Ten numbers, one \\| infinite. |" in lines
    assert "| `table` | map of (int, int) to number or null | Keyed by pairs. |" in lines


def test_the_message_reference_is_current():
    reference = message_reference()
    assert "|  |" not in reference, "a message has a field with no description"
    assert (ROOT / "docs" / "messages.md").read_text() == reference, f"run: {COMMAND}"
