"""Each example goes from nothing to its figure, by the command that examples/README.md gives."""

import csv
import shutil

import pytest

from tests.end_to_end.test_docs import succeed
from tests.support import ROOT
from tests.support.run_folders import drawn

EXAMPLES = ROOT / "examples"


def gallery(command, out, folder):
    """The rows and the charts."""
    assert f"`{command}`" in (EXAMPLES / "README.md").read_text()
    shutil.copytree(EXAMPLES, folder / "examples")
    assert f"{out}/report.html" in succeed(["sh", "-c", command], folder)
    with (folder / out / "results.csv").open() as file:
        return list(csv.DictReader(file)), drawn((folder / out / "report.html").read_text())


def gaps(rows, protocol):
    return [float(row["gap"]) for row in rows if row["protocol"] == protocol]


def legend(chart):
    return [trace["name"] for trace in chart["traces"] if trace.get("showlegend", True)]


def test_a_protocol_with_its_own_problem_beside_two_built_ins(tmp_path):
    assert len((EXAMPLES / "fair_sinr.py").read_text().splitlines()) < 80
    rows, charts = gallery("python examples/fair_sinr.py", "runs/fair-sinr", tmp_path)
    assert {(row["status"], row["problem"]) for row in rows} == {("converged", "WorstSinr")}
    assert len({(row["seed"], row["optimum"]) for row in rows}) == 5
    assert max(gaps(rows, "Balance")) < 1e-4
    assert min(gaps(rows, "etx") + gaps(rows, "foschini-miljanic")) > 0.1
    assert legend(charts["gap-by-round-random-8"]) == ["Balance", "foschini-miljanic", "etx"]


def test_three_ways_to_route(tmp_path):
    command = "hopwave sweep examples/routing.yaml --out runs/routing"
    rows, charts = gallery(command, "runs/routing", tmp_path)
    assert max(gaps(rows, "gradient")) < 1e-3 < min(gaps(rows, "fewest-hops"))
    assert max(gaps(rows, "fewest-hops")) < min(gaps(rows, "etx"))
    for chart in (chart for name, chart in charts.items() if name.startswith("gap-by-round")):
        highest = max(y for trace in chart["traces"] for y in trace["y"] if y)
        assert highest <= 100 or chart["layout"]["yaxis"]["range"][1] < 2
    assert legend(charts["gap-by-bytes-gradient-10"]) == ["gradient", "fewest-hops", "etx"]


def test_power_control_as_pairs_crowd_together(tmp_path):
    rows, charts = gallery("python examples/crowding.py", "runs/crowding", tmp_path)
    assert [row["status"] for row in rows] == ["infeasible"] * 5 + ["converged"] * 20
    (line,) = charts["objective-by-generate-spacing-m"]["traces"]
    assert line["y"][0] is None and line["y"][1:] == sorted(line["y"][1:], reverse=True)


@pytest.mark.slow
def test_adapting_pays_on_a_slow_channel_and_not_on_a_fast_one(tmp_path):
    rows, charts = gallery("python examples/drifting.py", "runs/drifting-speed", tmp_path)
    gap = {(r["protocol"], float(r["channel.shadowing.time_s"])): r["mean_gap"] for r in rows}
    assert 100 * float(gap["subband", 10]) < float(gap["Static", 10])
    assert 3 * float(gap["subband", 0.03]) > float(gap["Static", 0.03])
    assert legend(charts["mean-gap-by-channel-shadowing-ti"]) == [
        "subband",
        "subband/paper",
        "Static",
    ]
    assert (tmp_path / "runs/drifting-control-rate/report.html").exists()
