"""The report of a plan."""

import json
import re

import pytest

import hopwave
from hopwave.records import open_run
from hopwave.report import write_report
from hopwave.report.pages import run_page, scenario_page
from hopwave.report.sequence import Focus
from tests.support.files import refusal
from tests.support.run_folders import sector_plan


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plan") / "run"
    hopwave.run(sector_plan(), mode="virtual", out=folder, log="none")
    return open_run(folder)


def rows(table):
    return [dict(zip(table.headings, row, strict=True)) for row in table.rows]


def test_the_page_opens_on_the_planners_answers(run):
    page, plan = run_page(run, Focus(None)), run.result["plan"]
    drawing, limits, sites, links = page.sections[0].blocks
    rates = {flow["id"]: flow["rate_mbps"] for flow in run.result["flows"]}
    facts = {label: rest for label, *rest in page.facts}
    assert facts["slowest site"] == [f"{min(rates.values()):.3g} Mbit/s", min(rates, key=rates.get)]
    assert facts["bottleneck"][0] == limits.rows[0][0] == plan["bottleneck"]["node"]
    assert any(re.match(r"Hut has no link.* dB short", notice) for notice in page.notices)
    assert {row["site"]: row["Mbit/s"] for row in rows(sites) if row["path"]} == rates
    for row in rows(links):
        received = row["tx dBm"] + row["tx dBi"] - row["loss dB"] + row["rx dBi"]
        assert row["rx dBm"] == pytest.approx(received)
        assert row["carries"] <= row["air"] * row["goodput"] * 1.001
    ids = [node["id"] for node in drawing.data["nodes"]]
    drawn = zip(drawing.data["links"], drawing.data["plan"]["rates"], strict=True)
    assert {(ids[a], ids[b]): rate for (a, b), rate in drawn if rate} == {
        (link["from"], link["to"]): link["rate_mbps"] for link in plan["links"]
    }


def test_a_scenarios_map_has_antennas_and_lone_rates():
    data = scenario_page(sector_plan()).sections[0].blocks[0].data
    assert data["nodes"][1]["antenna"] == {"gain": 16, "azimuth": 180, "beamwidth": 120}
    assert {*data["plan"]["rates"]} <= {row["mbps"] for row in data["plan"]["table"]}


def test_a_damaged_plan_is_refused(tmp_path):
    hopwave.run(sector_plan(), mode="virtual", out=tmp_path / "run", log="none", rounds=20)
    path = tmp_path / "run/result.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"plan": {"links": [3]}}))
    assert "is damaged: `plan` is wrong" in refusal(write_report, tmp_path / "run")
