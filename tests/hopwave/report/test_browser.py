"""The report in a real headless Chromium."""

import contextlib
import csv
import math
import shutil
from xml.etree import ElementTree

import pytest
from playwright.sync_api import expect, sync_playwright

import hopwave
from hopwave.problems.registry import PACKAGES
from hopwave.report import write_report
from tests.support.run_folders import MARKUP, run_into, sector_plan

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
PATIENCE_MS = 240_000

pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="chromium is not on PATH")


@pytest.fixture
def opened(tmp_path):
    """Opens a report, and then fails on any console error, dialog or request that it caused."""

    @contextlib.contextmanager
    def open_report(sources):
        address = write_report(sources, tmp_path / "page.html").as_uri()
        page, trouble = browser.new_page(viewport={"width": 1280, "height": 900}), []
        page.set_default_timeout(PATIENCE_MS)
        page.on("console", lambda line: line.type == "error" and trouble.append(line.text))
        page.on("pageerror", lambda error: trouble.append(str(error)))
        page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: request.url != address and trouble.append(request.url))
        page.goto(address)
        page.wait_for_selector("body[data-ready]")
        assert page.locator(".js-plotly-plot").count() == page.locator(".plot").count() > 0
        yield page
        page.close()
        assert [item for item in trouble if not item.startswith("blob:")] == []

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM)
        expect.set_options(timeout=PATIENCE_MS)
        yield open_report
        browser.close()


def saved(page, button):
    with page.expect_download() as download:
        button.click()
    return download.value.path().read_text()


def test_a_sweeps_chart_is_saved_with_its_points(opened, tmp_path):
    plan = {"scenarios": ["gradient-diamond"], "seeds": [1, 2], "vary": {"loss": [0, 0.3]}}
    rows = hopwave.sweep(plan, tmp_path / "sweep", jobs=1)
    with opened(tmp_path / "sweep") as page:
        chart = page.locator("[data-name=rounds-to-converge-by-loss]")
        points = saved(page, chart.get_by_role("button", name="data"))
        svg = ElementTree.fromstring(saved(page, chart.get_by_role("button", name="SVG")))
    assert svg.find("{*}metadata").text == points
    headings, _, lossy = csv.reader(points.splitlines())
    assert headings == ["series", "loss", "rounds to converge", "margin"]
    assert float(lossy[2]) == (rows[2]["rounds"] + rows[3]["rounds"]) / 2


def test_the_controls_work_and_names_stay_text(opened, awkward):
    with opened(awkward) as page:
        assert MARKUP in page.locator("h1").inner_text()
        chart = page.locator("[data-name=map]")
        expect(chart.locator(".legend")).to_contain_text("load")
        chart.get_by_label("Round").fill("3")  # round 40, in which a node fails
        expect(chart.locator(".legend")).to_contain_text("down")
        chart.get_by_label("Show").select_option(label=f"flow {MARKUP}")
        expect(chart.locator(".legend")).to_contain_text("source")

        svg = ElementTree.fromstring(saved(page, chart.get_by_role("button", name="SVG")))
        assert {"=1+1", "[red]x", MARKUP[:21] + "…"} <= set(svg.itertext())

        diagram = page.locator("[data-name=sequence-diagram]")
        diagram.get_by_label("Node").select_option(label="[red]x")
        diagram.get_by_label("Messages").fill("1")
        expect(diagram.locator("output")).to_contain_text("31–60")

        flows = page.locator("article", has=page.get_by_role("heading", name="Flows"))
        assert f"\n{MARKUP},'=1+1," in saved(page, flows.get_by_role("button", name="CSV"))
        history = saved(page, page.get_by_role("button", name="History CSV"))
        assert history == (awkward / "history.csv").read_text()

        links = page.locator("#links table")
        links.get_by_text("SINR dB").click()
        column = [float(text) for text in links.locator("td:nth-child(6)").all_inner_texts()]
        assert column == sorted(column)
        assert page.locator("img").count() == 0


def test_a_plans_map_shows_rates_roles_and_antennas(opened, tmp_path):
    result = hopwave.run(sector_plan(), mode="virtual", out=tmp_path / "run", log="none")
    with opened(tmp_path / "run") as page:
        chart = page.locator("[data-name=map]")
        for entry in ("(MCS 7)", "gateway", "relay", "not served", "antenna's beam", "bottleneck"):
            expect(chart.locator(".legend")).to_contain_text(entry)
        (alp,) = (flow["rate_mbps"] for flow in result.flows if flow["id"] == "Alp")
        expect(chart.locator(".textpoint", has_text="Alp")).to_contain_text(f"{alp:.3g}")
        beams = "plot => plot.data.find((trace) => trace.fill === 'toself')"
        wedges = chart.locator(".plot").evaluate(beams)
        end = wedges["x"].index(None) - 1  # of the first, which is 90° wide and points north-east
        bearings = map(math.atan2, wedges["x"][1:end], wedges["y"][1:end])
        assert [round(math.degrees(bearing)) for bearing in bearings] == list(range(0, 91, 10))
        chart.get_by_label("Round").fill("1")
        expect(chart.get_by_label("Colour by")).to_have_value("sinr")
        chart.get_by_label("Idle links").click()
        chart.get_by_label("Antennas").click()
        expect(chart.locator(".legend")).not_to_contain_text("antenna")


@pytest.mark.slow
@pytest.mark.parametrize("protocol", PACKAGES)
def test_every_view_of_every_protocol(opened, run_of, protocol):
    with opened(run_of(protocol)) as page:
        for select in page.locator("select").all():
            for index in [*range(1, select.locator("option").count()), 0]:
                select.select_option(index=index)
        for box in page.get_by_role("checkbox").all():
            box.click()


@pytest.mark.slow
def test_the_other_pages(opened, run_of, talk, awkward, tmp_path):
    large = run_into(tmp_path / "large", "gradient-100", rounds=30)
    compared = [awkward, run_of("stdma"), run_of("rpcd"), talk]
    for sources in (talk, large, compared, "stdma-25", sector_plan()):
        with opened(sources) as page:
            assert page.locator("[data-script=map] .point").count() >= 4
