import contextlib
import json
import subprocess
import time
from itertools import pairwise
from pathlib import Path

import psutil

from tests.support import HOPWAVE, RADIO

SAMPLES = Path(__file__).with_name("sample_protocols.py")


def line(ids="abc", **keys):
    """A scenario of nodes in a row."""
    return {
        "format": 1,
        "name": "line",
        "radio": RADIO,
        "nodes": [{"id": node_id, "x": 40 * k, "y": 0} for k, node_id in enumerate(ids)],
        "links": [[a, b] for a, b in pairwise(ids)],
        "flows": [{"id": "f", "source": ids[0], "destination": ids[-1], "rate_mbps": 1}],
        "protocol": {"name": "gradient"},
        **keys,
    }


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.02)
    return found


def rounds_so_far(folder):
    history = folder / "history.csv"
    return history.read_text().count("\n") - 1 if history.exists() else 0


def read_json(path):
    return json.loads(path.read_text())


def is_running(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@contextlib.contextmanager
def started(*arguments, **options):
    """The command in the background, killed at the end if it still runs."""
    process = subprocess.Popen(
        [*HOPWAVE, *map(str, arguments)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        **options,
    )
    try:
        yield process
    finally:
        process.kill()
        process.communicate()


def process_of(folder, name):
    """A local run's process, by its own name or by that of one of its nodes."""
    listed = read_json(folder / "processes.json")
    return psutil.Process(next(p["pid"] for p in listed if name in (p["part"], *p["nodes"])))
