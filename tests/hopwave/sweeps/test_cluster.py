"""Sweeps on a Dask cluster that this file starts on loopback."""

import contextlib
import os
import subprocess
import sys

import pytest

from tests.support import cli
from tests.support.processes import read_json, started, wait_until
from tests.support.sweeps import GOSSIP, journal, table

ON_LOOPBACK = ("--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0")


class Cluster:
    """Its scheduler cannot import hopwave."""

    def __init__(self, stack, folder):
        self._stack, self._folder = stack, folder
        (folder / "bare").mkdir()
        (folder / "bare" / "sitecustomize.py").write_text(
            "import sys; sys.modules['hopwave'] = None"
        )
        contact = folder / "scheduler.json"
        self.scheduler = self._start(
            "scheduler", "--port=0", f"--scheduler-file={contact}", bare=True
        )
        wait_until(lambda: contact.exists() and contact.read_text().rstrip().endswith("}"))
        self.address = read_json(contact)["address"]

    def worker(self, bare=False):
        lone = ("--no-nanny", "--nthreads=1", f"--local-directory={self._folder}")
        return self._start("worker", self.address, *lone, bare=bare)

    def _start(self, part, *arguments, bare):
        command = [sys.executable, "-m", f"distributed.cli.dask_{part}", *ON_LOOPBACK, *arguments]
        path = {"PYTHONPATH": str(self._folder / "bare")} if bare else {}
        process = subprocess.Popen(command, stderr=subprocess.DEVNULL, env={**os.environ, **path})
        self._stack.callback(process.wait)
        self._stack.callback(process.kill)
        return process


@pytest.fixture
def cluster(tmp_path):
    with contextlib.ExitStack() as stack:
        yield Cluster(stack, tmp_path)


def read_until(sweep, words):
    for line in sweep.stderr:
        if words in line:
            return line
    raise AssertionError(f"the sweep ended without saying: {words}")


def test_the_table_is_the_same_though_the_last_worker_dies_and_the_wait_is_said(
    paced, cluster, tmp_path
):
    (plan, undisturbed), out = paced, tmp_path / "out"
    with started("sweep", plan, "--out", out, GOSSIP, "--scheduler", cluster.address) as sweep:
        assert "12 of the runs to do" in read_until(sweep, "has no workers yet")
        first = cluster.worker()
        wait_until(lambda: len(journal(out)) >= 2)
        first.kill()
        assert "waiting for one to join" in read_until(sweep, "has no workers left")
        assert len(journal(out)) < 12
        cluster.worker()
        _, complaints = sweep.communicate(timeout=120)
    assert sweep.returncode == 0, complaints
    assert table(out) == undisturbed


def test_a_worker_without_hopwave_is_named_and_stays_up(paced, cluster, tmp_path):
    worker = cluster.worker(bare=True)
    done = cli("sweep", paced[0], "--out", tmp_path / "out", GOSSIP, "--scheduler", cluster.address)
    assert done.returncode == 2
    assert "the worker at tcp://127.0.0.1" in done.stderr
    assert "cannot import this hopwave" in done.stderr
    assert worker.poll() is None


def test_a_scheduler_that_goes_ends_the_sweep_without_a_traceback(paced, cluster, tmp_path):
    cluster.worker()
    out = tmp_path / "out"
    with started("sweep", paced[0], "--out", out, GOSSIP, "--scheduler", cluster.address) as sweep:
        wait_until(lambda: len(journal(out)) >= 1)
        cluster.scheduler.kill()
        _, complaints = sweep.communicate(timeout=120)
    assert sweep.returncode != 0 and "Traceback" not in complaints
    assert f"the scheduler at {cluster.address} has gone" in complaints
    assert len(table(out)) == len(journal(out)) >= 1
