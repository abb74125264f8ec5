"""A sweep with a journal of format 2, and `sweep.json` of format 1. Never regenerate it."""

import shutil
from pathlib import Path

import pytest

import hopwave
from tests.support.sweeps import journal, table

STORED = Path(__file__).with_name("format-2-sweep")


@pytest.fixture
def out(tmp_path):
    return shutil.copytree(STORED / "out", tmp_path / "out")


def test_its_report_is_written_with_its_curves(out):
    assert "Gap by round: gradient-diamond" in hopwave.write_report(out).read_text()


def test_its_rows_are_of_another_hopwave_so_they_are_kept_aside_and_run_again(out):
    said = []
    rows = hopwave.sweep(STORED / "plan.yaml", out, jobs=1, notice=said.append)
    assert said[0] == "hopwave changed, so the sweep repeats 4 runs"
    assert journal(out)[:4] == journal(STORED / "out")
    assert table(out / "superseded" / "1") == table(STORED / "out")
    objectives = [float(row["objective"]) for row in table(STORED / "out")]
    assert [row["objective"] for row in rows] == pytest.approx(objectives, rel=1e-4)
