import csv
import html
import io
import shutil

import numpy as np
import pytest

import hopwave
from hopwave.problems.registry import PACKAGES
from hopwave.records import Selection, open_run, read_log
from hopwave.report import overhead, sequence, write_report
from hopwave.report.page import csv_text
from hopwave.report.progress import line
from tests.support import RADIO, cli
from tests.support.run_folders import (
    MARKUP,
    Crasher,
    Talker,
    as_if_killed,
    copy_of,
    diamond,
    drawn,
    rewrite,
    run_into,
)
from topologies.io.loading import scenario_from_dict


@pytest.fixture
def page(tmp_path):
    """A report's text, without the scripts that follow its data."""

    def write(sources, **options):
        text = write_report(sources, tmp_path / "page.html", **options).read_text()
        return text[: text.index("<script>")]

    return write


@pytest.mark.parametrize("protocol", PACKAGES)
def test_every_protocol(page, run_of, protocol):
    run = open_run(run_of(protocol))
    plots = drawn(page(run))
    assert {"map", "objective-by-round", "messages-by-round", "sequence-diagram"} <= set(plots)
    assert ("the-frame" in plots) == (protocol in ("stdma", "ofdma", "mud"))
    assert (
        ("sent-in-each-slot" in plots) == ("held-after-each-slot" in plots) == (protocol == "rpcd")
    )
    routed = {bool(flow["links"]) for flow in plots["map"]["flows"]}
    assert routed == {bool(run.result["routes"])} == {protocol != "foschini-miljanic"}
    audited = next(t for t in plots["objective-by-round"]["traces"] if t["name"] == "audited")
    assert audited["x"][-1] == run.result["rounds"]
    assert audited["y"][-1] == pytest.approx(run.result["objective"], rel=1e-6)
    sent = sum(sum(trace["y"]) for trace in plots["bytes-by-node"]["traces"])
    assert sent > run.result["messages"]


def test_the_frames_bars_are_the_schedule(page, run_of):
    slots = open_run(run_of("ofdma")).result["slots"]
    for band, bars in enumerate(drawn(page(run_of("ofdma")))["the-frame"]["traces"]):
        shares = [s["share"] for s in slots for one in s["transmissions"] if one["band"] == band]
        assert sorted(bars["x"]) == pytest.approx(sorted(shares), rel=1e-4)


def test_events_are_marked_and_the_optimum_starts_at_the_last(page, awkward):
    plots = drawn(page(awkward))
    chart, optimum = plots["objective-by-round"], open_run(awkward).result["optimum"]
    assert [mark["x0"] for mark in chart["layout"]["shapes"]] == [40, 60]
    assert (chart["traces"][-1]["x"][0], chart["traces"][-1]["y"][0]) == (60, optimum)
    assert min(plots["gap-to-the-optimum"]["traces"][0]["x"]) >= 60
    assert [frame["round"] for frame in plots["map"]["frames"] if frame["down"]] == [40, 50]


def test_a_local_search_is_not_called_the_optimum(page, tmp_path):
    scenario = diamond(protocol={"capacity": "shannon"})
    folder = run_into(tmp_path / "run", scenario, optimum=True, record_every=50)
    assert "best known" in page(folder)
    assert "optimum" not in page(folder) + page([folder, folder])


def test_names_are_never_markup(page, awkward):
    for text in (page(awkward), page([awkward, awkward]), page(open_run(awkward).scenario)):
        assert "<img" not in text
        assert "&lt;/script&gt;&lt;img" in text
        assert "\x1b" not in text


def test_a_csv_cell_is_never_a_formula():
    row = ["=1+1", "+1", "-x", "@a", " =1", "\t=1", 'a,"b"', -1.5, None]
    _, cells = csv.reader(io.StringIO(csv_text(["h"] * len(row), [row])))
    assert cells == ["'=1+1", "'+1", "'-x", "'@a", "' =1", "'\\t=1", 'a,"b"', "-1.5", ""]


def test_a_protocol_with_no_problem_shows_its_air_and_its_reports(page, calm):
    text = page(calm)
    frames = drawn(text)["map"]["frames"]
    assert [frame["power"][0] for frame in frames[:4]] == [10.0, 13.0, 14.8, 16.0]
    assert "mood=&lt;/script&gt;" in text


def test_a_dropped_message_is_one_arrow(page, talk):
    data = drawn(page(talk, node="d", rounds="3:7"))["sequence-diagram"]
    (shown,) = data["nodes"]
    assert data["names"][shown["node"]] == "d"
    logged = list(read_log(talk, Selection(["d"], first_round=3, last_round=7)))
    lost = [entry for entry in logged if entry.direction == "dropped"]
    assert len(shown["messages"]) == len(logged) - len(lost)
    assert sum(message[-1] == "lost" for message in shown["messages"]) == len(lost) > 0


def test_large_logs_are_sampled_and_the_page_says_so(page, calm, monkeypatch):
    size = sum(path.stat().st_size for path in open_run(calm).logs.values())
    monkeypatch.setattr(overhead, "_MOST_LOG_BYTES", size)
    monkeypatch.setattr(sequence, "_MOST_MESSAGES", 40)
    text = page(calm)
    assert "From the logs of 2 of the 4 nodes" in text
    assert [len(node["messages"]) for node in drawn(text)["sequence-diagram"]["nodes"]] == [10] * 4


def test_a_long_history_keeps_its_spikes():
    rounds = np.arange(1.0, 300_001)
    values = np.where(rounds % 7 == 0, np.nan, 1.0)
    values[[123_456, 250_000]] = 9, -9
    trace = line(rounds, values)
    points = dict(zip(trace["x"], trace["y"], strict=True))
    assert len(points) <= 2001
    assert (points[1], points[123_457], points[250_001], points[300_000]) == (1, 9, -9, 1)


def test_a_run_without_logs(page, tmp_path):
    text = page(run_into(tmp_path / "run", diamond(), protocol=Talker, rounds=3, log="none"))
    assert "This run kept no message logs." in text
    assert drawn(text)["messages-by-round"]["traces"][0]["y"] == [8, 16, 8]


def test_runs_with_no_valid_result_say_why(page, calm, tmp_path):
    refused = hopwave.run("rpcd-1351", set={"protocol.slots": 1}, out=tmp_path / "refused")
    assert (refused.status, refused.rounds) == ("infeasible", 0)
    early = hopwave.run(diamond(), mode="virtual", rounds=1, optimum=False, out=tmp_path / "early")
    with pytest.raises(hopwave.EmulationError):
        run_into(tmp_path / "broke", diamond(), protocol=Crasher)
    reasons = {
        refused.folder: refused.reason[1:20],
        early.folder: early.reason[1:20],
        tmp_path / "broke": "the emulation broke",
        as_if_killed(copy_of(calm, tmp_path)): "the run was killed",
    }
    together = html.unescape(page(list(reasons)))
    for folder, reason in reasons.items():
        assert reason in html.unescape(page(folder))
        assert reason in together


def test_a_killed_process_is_marked(page, calm, tmp_path):
    folder = copy_of(calm, tmp_path)
    rewrite(folder / "result.json", failures=[{"round": 12, "fail_node": "b"}])
    assert "b is killed" in page(folder)


def test_a_comparison_shows_what_differs(calm, talk, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert cli("report", calm, talk, in_process=True).stdout == "comparison.html\n"
    text = (tmp_path / "comparison.html").read_text()
    differences = text[text.index("What differs") : text.index("</section>")]
    assert all(f">{setting}<" in differences for setting in ("loss", "events", "0.2"))
    assert ">seed<" not in differences
    assert [t["name"] for t in drawn(text)["messages-by-round"]["traces"]] == [calm.name, talk.name]


def test_a_scenario_is_drawn(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert cli("report", "gradient-diamond", in_process=True).stdout == "gradient-diamond.html\n"
    network = drawn((tmp_path / "gradient-diamond.html").read_text())["map"]
    assert network["places"] == {"position": [[0, 0], [40, 30], [40, -30], [80, 0]]}
    assert network["frames"][0]["sinr"] == [32.0] * 8  # 0.1 W * 1.6e-9 / 1e-13 W


def test_nodes_without_positions_are_laid_out(page):
    pairs = [("a", "b"), ("b", "c"), ("c", MARKUP), ("x", "y")]
    data = {
        "radio": RADIO,
        "nodes": [{"id": name} for name in ("a", "b", "c", MARKUP, "x", "y")],
        "gains": [{"from": a, "to": b, "gain": 1e-9} for a, b in pairs],
    }
    network = drawn(page(scenario_from_dict(data, own_protocol=True)))["map"]
    places = np.array(network["places"]["links"])
    apart = np.linalg.norm(places[:, None] - places, axis=2)
    assert list(network["places"]) == ["links"]
    assert apart[0, 1] < apart[0, 2] < apart[0, 3]
    assert apart[np.triu_indices(6, 1)].min() > 0.1 * apart.max()


def test_nodes_on_one_roof_are_spread_out_at_first(page):
    nodes = [{"id": name, "x": x, "y": 0} for name, x in zip("abcd", (0, 1, 2, 200), strict=True)]
    assert list(drawn(page(diamond(nodes=nodes)))["map"]["places"]) == ["links", "position"]


def test_a_run_whose_processes_all_died(page, run_of, tmp_path):
    folder = copy_of(run_of("gradient"), tmp_path)
    last = open_run(folder).result["rounds"]
    deaths = [{"round": last, "fail_node": name} for name in "abcd"]
    nothing = {"nodes": [], "slots": [], "routes": [], "objective": None, "reason": "no node is up"}
    rewrite(folder / "result.json", failures=deaths, **nothing)
    frames = drawn(page(folder))["map"]["frames"]
    assert (frames[0]["down"], frames[-1]["down"]) == ([], [0, 1, 2, 3])
    assert "no node is up" in cli("explain", folder, in_process=True).stdout


def test_only_a_report_is_overwritten(calm, tmp_path):
    folder = copy_of(calm, tmp_path)
    for _ in range(2):
        assert cli("report", folder, in_process=True).stdout == f"{folder / 'report.html'}\n"
    mine = shutil.copy(folder / "history.csv", tmp_path / "mine.html")
    for target, complaint in (
        (mine, "is not a hopwave report"),
        (tmp_path, "is a folder"),
        (mine / "x", "cannot write"),
    ):
        done = cli("report", folder, "--out", target, in_process=True)
        assert done.returncode == 2
        assert complaint in done.stderr
    assert mine.read_text() == (folder / "history.csv").read_text()


@pytest.mark.parametrize(
    ("more", "complaint"),
    [("gradient-10", "only run folders can be compared"), ("--node e", "has no node 'e'")],
)
def test_refusals(calm, more, complaint):
    done = cli("report", calm, *more.split(), in_process=True)
    assert done.returncode == 2
    assert complaint in done.stderr
