"""A scenario and a sweep as a release wrote them. Never regenerate them.

harbour.json is the release's reading of harbour.yaml, and out/ its sweep of plan.yaml.
"""

import csv
import json
import shutil
from pathlib import Path

import pytest

import hopwave

STORED = Path(__file__).with_name("format-1-sweep")


@pytest.fixture
def out(tmp_path):
    return shutil.copytree(STORED / "out", tmp_path / "out")


def table(folder):
    return list(csv.DictReader((folder / "results.csv").read_text().splitlines()))


def test_a_stored_scenario_means_what_it_meant():
    scenario = hopwave.load(STORED / "harbour.yaml")
    assert scenario.to_dict() == json.loads((STORED / "harbour.json").read_text("utf-8"))
    assert scenario == hopwave.load(STORED / "harbour.json")


def test_a_finished_sweep_resumes_without_a_run(out):
    (out / "results.csv").unlink()
    said = []
    with pytest.warns(RuntimeWarning, match="6 of the 6 rows .* their code is unknown"):
        hopwave.sweep(STORED / "plan.yaml", out, jobs=1, progress=said.append)
    assert said == ["6 of 6 runs done earlier"]
    assert (out / "journal.jsonl").read_bytes() == (STORED / "out/journal.jsonl").read_bytes()
    for row, stored in zip(table(out), table(STORED / "out"), strict=True):
        assert row.items() >= stored.items()
    assert "gradient-diamond" in (out / "report.html").read_text()


def test_a_killed_sweep_runs_only_what_is_missing(out):
    *kept, last = (out / "journal.jsonl").read_text().splitlines(keepends=True)
    (out / "journal.jsonl").write_text("".join(kept) + last[:40])
    with pytest.warns(RuntimeWarning, match="5 of the 6 rows"):
        rows = hopwave.sweep(STORED / "plan.yaml", out, jobs=1)
    *earlier, added = (out / "journal.jsonl").read_text().splitlines(keepends=True)
    assert earlier == kept
    assert json.loads(added)["key"] == json.loads(last)["key"]
    objectives = [float(row["objective"]) for row in table(STORED / "out")]
    assert [row["objective"] for row in rows] == pytest.approx(objectives)
