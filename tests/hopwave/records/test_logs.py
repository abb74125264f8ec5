import json
import resource
import subprocess
import threading
import time
import tracemalloc
from collections import Counter

import pytest

import hopwave
from hopwave.records import Count, Selection, count_messages, open_run, read_log
from hopwave.records import run as run_module
from tests.support import HOPWAVE, RADIO, cli
from tests.support.run_folders import (
    MARKUP,
    Crasher,
    Talker,
    as_if_killed,
    copy_of,
    diamond,
    run_into,
)
from topologies.io.loading import scenario_from_dict
from transport.codec import encode


def records(folder, *options):
    done = cli("logs", folder, "--json", *options, in_process=True)
    assert done.returncode == 0, done.stderr
    return [json.loads(line, parse_constant=pytest.fail) for line in done.stdout.splitlines()]


def test_every_message_is_accounted_for(talk):
    result, seen = open_run(talk).result, records(talk)
    count = Counter(record["direction"] for record in seen)
    assert set(count) == {"sent", "received", "dropped"}
    assert {record.get("why") for record in seen} == {None, "lost", "receiver down"}
    assert result["in_flight"] > 0
    assert count["sent"] == result["messages"]
    assert count["sent"] == count["received"] + count["dropped"] + result["in_flight"]


@pytest.mark.parametrize("protocol", ["gradient", "stdma", "rpcd"])
def test_the_counts_of_a_built_in_protocol_add_up(run_of, protocol):
    run = open_run(run_of(protocol))
    total = Count.total(count_messages(run).values())
    assert total.sent == run.result["messages"] > 0
    assert total.sent == total.received + total.dropped + run.result["in_flight"]


def test_the_logs_are_merged_by_round_and_then_by_node(talk):
    seen = records(talk)
    order = [(record["round"], record["node"]) for record in seen]
    assert order == sorted(order)
    assert all(record["time"] == record["round"] / 100 for record in seen)


def test_a_received_message_is_the_one_that_was_sent(talk):
    heard = records(talk, "--direction", "received", "--type", "ping")
    assert any(record["round"] > record["sent_round"] + 1 for record in heard)
    assert all(r["body"] == {"sender": r["peer"], "turn": r["sent_round"]} for r in heard)


@pytest.mark.parametrize(
    ("options", "wanted"),
    [
        ("--node b", lambda r: r["node"] == "b"),
        ("--node d --node a", lambda r: r["node"] in "ad"),
        ("--peer c", lambda r: r["peer"] == "c"),
        ("--type OddValues", lambda r: r["type"] == "odd_values"),
        ("--direction dropped", lambda r: r["direction"] == "dropped"),
        ("--rounds 3:5", lambda r: 3 <= r["round"] <= 5),
        ("--rounds 18:", lambda r: r["round"] >= 18),
        ("--rounds :2", lambda r: r["round"] <= 2),
        (
            "--rounds 7 --node a --peer b",
            lambda r: (r["round"], r["node"], r["peer"]) == (7, *"ab"),
        ),
    ],
)
def test_filters(talk, options, wanted):
    everything = records(talk)
    chosen = records(talk, *options.split())
    assert chosen == list(filter(wanted, everything))
    assert 0 < len(chosen) < len(everything)


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ("--node e", "has no node 'e'"),
        ("--peer e", "has no node 'e'"),
        ("--type pong", "did you mean 'ping'"),
        ("--direction up", "sent, received or dropped"),
        ("--rounds 9:3", "ends before it starts"),
        ("--rounds soon", "such as 40:50"),
        ("--stats --follow", "takes no --follow"),
    ],
)
def test_a_wrong_filter_is_refused(talk, options, complaint):
    done = cli("logs", talk, *options.split(), in_process=True)
    assert (done.returncode, done.stdout) == (2, "")
    assert complaint in done.stderr


def test_arrays_bytes_and_infinities_are_json(calm):
    assert records(calm, "--type", "odd_values")[0]["body"] == {
        "vector": ["Infinity", *range(9)],
        "grid": [[1, 0], [0, 1]],
        "blob": "ff00",
        "table": {"[1, 2]": "NaN"},
    }


def test_the_table_cuts_long_values_unless_told_not_to(calm):
    options = ("logs", calm, "--type", "odd_values", "--node", "a", "--peer", "b")
    heading, sent, _ = cli(*options, in_process=True).stdout.splitlines()
    assert heading.split() == ["round", "time/s", "node", "direction", "peer", "type", "body"]
    assert sent.split()[:6] == ["2", "0.020", "a", "sent", "b", "odd_values"]
    assert "vector=[inf, 0, 1, 2, +6 more]" in sent
    assert "7.0, 8.0]" in cli(*options, "--full", in_process=True).stdout


def test_rows_fit_a_terminal(calm, monkeypatch):
    assert max(map(len, cli("logs", calm, in_process=True).stdout.splitlines())) > 90
    monkeypatch.setenv("COLUMNS", "90")
    shown = cli("logs", calm, in_process=True, terminal=True).stdout
    assert max(map(len, shown.splitlines())) == 90


def test_measurements_appear_on_request(calm):
    seen = records(calm, "--node", "b", "--rounds", "3", "--radio")
    reading = next(r for r in seen if r["type"] == "reading" and r["peer"] == "a")
    assert reading["direction"] == "measured"
    assert reading["body"]["signal_w"] == pytest.approx(0.02 * 1.6e-9, rel=1e-9, abs=0)
    assert {r["type"] for r in seen} == {"ping", "odd_values", "reading", "pilot"}


def test_stats_agree_with_the_messages(talk):
    expected = Counter()
    for record in records(talk):
        expected[record["node"], record["type"], record["direction"]] += 1
        expected[record["node"], record["type"], record["direction"] + "_bytes"] += record["bytes"]
    counted = {
        (row["node"], row["type"], key): value
        for row in records(talk, "--stats")
        for key, value in row.items()
        if isinstance(value, int) and value
    }
    assert counted == expected
    total = cli("logs", talk, "--stats", in_process=True).stdout.splitlines()[-1].split()
    assert total[:3] == ["(all)", "(all)", str(open_run(talk).result["messages"])]


@pytest.mark.parametrize("options", ["", "--json", "--stats", "--radio --full"])
def test_names_stay_text(awkward, options):
    out = cli("logs", awkward, "--rounds", ":5", *options.split(), in_process=True).stdout
    assert all(name in out for name in (MARKUP, "[red]x", "=1+1"))
    assert out.replace("\n", "").isprintable()
    assert "\nline" not in out


def test_a_log_cut_anywhere_is_read_to_its_last_whole_record(tmp_path):
    folder = open_run(run_into(tmp_path, diamond(), protocol=Talker, rounds=3))
    path, only_b = folder.logs["b"], Selection(["b"])
    data, whole = path.read_bytes(), [entry.to_dict() for entry in read_log(folder, only_b)]
    unwarned = 0
    for size in range(len(data)):
        path.write_bytes(data[:size])
        warnings = []
        part = [entry.to_dict() for entry in read_log(folder, only_b, warn=warnings.append)]
        assert part == [r for r in whole if part and r["round"] <= part[-1]["round"]]
        unwarned += not warnings
    assert part[-1]["round"] == 2
    assert unwarned == 3  # only where the cut falls between two records


@pytest.mark.parametrize(
    ("tail", "warning"),
    [
        (encode((13, (), (), (), (), ()))[:-2], "the log of b is cut short"),
        (bytes(64), "is damaged; it was read as far as round 12"),
        (b"\xc1", "is damaged"),
        (encode((13, [["a", 12, b"\x92\x63\x90"]], (), (), (), ())), "is damaged"),
    ],
)
def test_a_bad_end_costs_a_warning_and_no_record(calm, tmp_path, tail, warning):
    folder = copy_of(calm, tmp_path)
    with open_run(folder).logs["b"].open("ab") as log:
        log.write(tail)
    done = cli("logs", folder, in_process=True)
    assert (done.returncode, done.stdout) == (0, cli("logs", calm, in_process=True).stdout)
    assert warning in done.stderr


def test_the_cap_is_mentioned_once(tmp_path):
    with pytest.warns(RuntimeWarning):
        run_into(tmp_path, diamond(), protocol=Talker, rounds=60, log_cap_mb=0.012)
    done = cli("logs", tmp_path, in_process=True)
    assert done.stderr.count("size cap") == 1
    assert 10 <= int(done.stdout.splitlines()[-1].split()[0]) < 60


def test_one_log_is_read_without_the_others(calm, tmp_path):
    folder = copy_of(calm, tmp_path)
    for node in "acd":
        open_run(folder).logs[node].write_bytes(b"not a log")
    alone, whole = (cli("logs", path, "--node", "b", in_process=True) for path in (folder, calm))
    assert (alone.returncode, alone.stdout, alone.stderr) == (0, whole.stdout, whole.stderr)
    assert "has no log header" in cli("logs", folder, in_process=True).stderr


def test_a_log_of_a_later_format_is_refused(calm, tmp_path):
    folder = copy_of(calm, tmp_path)
    open_run(folder).logs["a"].write_bytes(encode({"format": 2}))
    done = cli("logs", folder, in_process=True)
    assert done.returncode == 2
    assert "has format 2, and this hopwave reads format 1" in done.stderr


@pytest.mark.parametrize(("log", "complaint"), [("none", "--log all"), (["b"], "no log of 'a'")])
def test_a_log_that_was_not_kept(tmp_path, log, complaint):
    run_into(tmp_path, diamond(), protocol=Talker, rounds=2, log=log)
    done = cli("logs", tmp_path, "--node", "a", in_process=True)
    assert done.returncode == 2
    assert complaint in done.stderr


@pytest.fixture(scope="module")
def long_run(tmp_path_factory):
    return run_into(tmp_path_factory.mktemp("long"), diamond(), protocol=Talker, rounds=2000)


def test_memory_does_not_grow_with_the_log(long_run):
    def peak(last_round):
        tracemalloc.start()
        try:
            assert (
                sum(1 for _ in read_log(long_run, Selection(["a", "b"], last_round=last_round)))
                > last_round
            )
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(2000) < 1.1 * peak(500)


def test_a_closed_pipe_ends_it_quietly(long_run):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*HOPWAVE, "logs", long_run], **pipes) as process:
        assert b"round" in process.stdout.readline()
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


def test_more_logs_than_open_files(tmp_path):
    nodes = [{"id": f"n{k}", "x": 10 * k, "y": 0} for k in range(60)]
    links = [[f"n{k}", f"n{k + 1}"] for k in range(59)]
    scenario = scenario_from_dict(
        {"radio": RADIO, "nodes": nodes, "links": links}, own_protocol=True
    )
    run_into(tmp_path, scenario, protocol=Talker, rounds=1)
    done = cli(
        "logs", tmp_path, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (30, 30))
    )
    assert len(done.stdout.splitlines()) == 1 + 2 * 59


def test_follow_keeps_up_with_a_live_run_and_ends_with_it(tmp_path):
    seen = threading.Event()

    class Patient(Talker):
        def step(self, turn):
            super().step(turn)
            if self.config.rank == 0:
                seen.wait(0.05)  # slow, until the reader has shown that it is live

    options = {"protocol": Patient, "rounds": 1000}
    running = threading.Thread(target=run_into, args=(tmp_path, diamond()), kwargs=options)
    running.start()
    while not (tmp_path / "run.json").exists() and running.is_alive():
        seen.wait(0.01)
    entries = read_log(tmp_path, follow=True, warn=pytest.fail)
    first = next(entries)
    assert open_run(tmp_path).state == "running"
    seen.set()
    followed = [first, *entries]
    running.join()
    assert followed == list(read_log(tmp_path))


def test_follow_ends_when_the_run_falls_silent(calm, tmp_path, monkeypatch):
    folder = as_if_killed(copy_of(calm, tmp_path))
    monkeypatch.setattr(run_module, "SILENCE_S", 0.3)
    (folder / "history.csv").touch()
    done = cli("logs", folder, "--follow", in_process=True)
    assert (done.returncode, done.stdout) == (0, cli("logs", calm, in_process=True).stdout)
    assert "the run was killed" in done.stderr


def test_follow_ends_when_the_run_broke(tmp_path):
    with pytest.raises(hopwave.EmulationError):
        run_into(tmp_path, diamond(), protocol=Crasher)
    done = cli("logs", tmp_path, "--follow", in_process=True)
    assert "turn=20" in done.stdout
    assert "the emulation broke" in done.stderr


@pytest.mark.slow
def test_follow_outlives_a_real_kill(tmp_path):
    endless = ["gradient-diamond", "--realtime", "--set", "events=[{round: 99999, fail_node: b}]"]
    with subprocess.Popen([*HOPWAVE, "run", *endless, "--out", tmp_path]) as run:
        try:
            while not (tmp_path / "run.json").exists():
                assert run.poll() is None
                time.sleep(0.1)
            pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
            follower = subprocess.Popen([*HOPWAVE, "logs", tmp_path, "-f", "--json"], **pipes)
            assert json.loads(follower.stdout.readline())["round"] == 1
        finally:
            run.kill()
    _, complaints = follower.communicate(timeout=120)
    assert follower.returncode == 0
    assert "the run was killed" in complaints


def test_a_released_type_name_selects_the_messages_that_do_its_job(tmp_path):
    hopwave.run("mud-10", mode="virtual", out=tmp_path / "run")
    kinds = {record["type"] for record in records(tmp_path / "run", "--type", "airtime")}
    assert kinds == {"up", "down"}
