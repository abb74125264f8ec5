"""Runs whose processes are started one by one, over TCP on loopback."""

import contextlib
import json
import os
import socket
import struct

import psutil
import pytest

import hopwave
from tests.support import cli
from tests.support.processes import SAMPLES, line, rounds_so_far, started, wait_until

TOKEN = "a token for these tests alone"
WITH_TOKEN = {"env": {**os.environ, "HOPWAVE_TOKEN": TOKEN}}
GOSSIP = f"--protocol={SAMPLES}:Gossip"


@pytest.fixture
def address():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return f"127.0.0.1:{probe.getsockname()[1]}"


@pytest.fixture
def start(tmp_path, address):
    (tmp_path / "line.json").write_text(json.dumps(line("abcd")))
    with contextlib.ExitStack() as stack:

        def start_process(*arguments, **options):
            if arguments[0] == "coordinator":
                own = ("line.json", "--listen", address, "--workers=2", "--out=run", GOSSIP)
            else:
                own = ("--coordinator", address)
            process = started(*arguments, *own, cwd=tmp_path, **(options or WITH_TOKEN))
            return stack.enter_context(process)

        yield start_process


def test_processes_in_any_order_and_among_strangers_give_the_virtual_result(start, tmp_path):
    key = cli("token", "--key-for", "worker-1", **WITH_TOKEN).stdout
    (tmp_path / "key").write_text(key)
    processes = [start("worker", 1, GOSSIP, "--key-file=key", env=os.environ), start("channel")]
    options = ("--rounds=150", "--keep-going", "--realtime", "--loss=0.2", "--json")
    coordinator = start("coordinator", *options)
    processes.append(start("worker", 0, GOSSIP))

    wait_until(lambda: rounds_so_far(tmp_path / "run") > 0)
    with contextlib.ExitStack() as strangers:
        for process in (coordinator, *processes):
            sockets = psutil.Process(process.pid).net_connections("tcp")
            (listener,) = (s.laddr for s in sockets if s.status == psutil.CONN_LISTEN)
            assert listener.ip == "127.0.0.1"
            for data in (b"", b"hello?\r\n", struct.pack(">I", 2**31)):
                strangers.enter_context(socket.create_connection(listener)).sendall(data)
        printed, complaints = coordinator.communicate(timeout=120)

    assert [process.wait(30) for process in (coordinator, *processes)] == [0] * 4, complaints
    alone = hopwave.run(
        line("abcd"),
        mode="virtual",
        protocol=f"{SAMPLES}:Gossip",
        rounds=150,
        stop_early=False,
        loss=0.2,
    )
    assert json.loads(printed) == alone.to_dict()
    written = b"".join(p.read_bytes() for p in (tmp_path / "run").rglob("*") if p.is_file())
    assert not any(
        secret in written + complaints.encode() for secret in map(str.encode, (TOKEN, key))
    )


def test_the_coordinator_names_who_never_arrived(start):
    _, complaints = (coordinator := start("coordinator", "--wait-s=0.2")).communicate(timeout=60)
    assert coordinator.returncode == 3
    assert "worker-1 (nodes a, b)" in complaints.splitlines()[-1]
    assert "the channel never arrived in 0.2 s" in complaints


def test_a_process_names_the_coordinator_that_never_came(start, address):
    _, complaints = (channel := start("channel", "--wait-s=0.2")).communicate(timeout=60)
    assert channel.returncode == 3
    assert f"the coordinator did not answer at {address} within 0.2 s" in complaints


def test_a_wrong_token_is_refused_and_a_worker_loads_no_code_unasked(start):
    coordinator = start("coordinator")
    stranger = start("worker", 0, env={**os.environ, "HOPWAVE_TOKEN": TOKEN + "!"})
    assert "its token is wrong" in stranger.communicate(timeout=60)[1]
    processes = [start("channel"), start("worker", 0, GOSSIP), start("worker", 1)]
    for process in (coordinator, *processes):
        assert "start this worker with its --protocol" in process.communicate(timeout=60)[1]
        assert process.returncode == 3


def test_a_short_token_is_refused():
    done = cli("channel", env={**os.environ, "HOPWAVE_TOKEN": "secret"})
    assert done.returncode == 2
    assert "16 characters or more" in done.stderr
    assert "secret" not in done.stderr
