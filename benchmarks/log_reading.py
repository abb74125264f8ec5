"""Reading logs: time and memory against the log's length, and one node's log against all."""

import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Annotated, NamedTuple

import numpy as np

import hopwave
from benchmarks.figure import Figure
from hopwave.records import Selection, read_log
from hopwave.records.logtext import json_lines
from hopwave.scenarios import scenario_from_dict

NODES = 50
SHORT_ROUNDS = 100
REPEATS = 3


class Gossip(NamedTuple):
    turn: Annotated[int, "The sender's round."]
    prices: Annotated[np.ndarray, "Random numbers, so that no two messages are alike."]


class Chatter(hopwave.Protocol):
    messages = (Gossip,)
    uses_radio = False

    def step(self, turn: hopwave.Turn) -> None:
        turn.broadcast(Gossip(turn.round, self.random.random(12)))


class Cost(NamedTuple):
    """Of one reading, in a process of its own."""

    seconds: float  # of CPU, without the start-up
    peak_mb: float


def measure() -> list[Figure]:
    with tempfile.TemporaryDirectory() as scratch:
        short, long = Path(scratch, "short"), Path(scratch, "long")
        _write_run(short, SHORT_ROUNDS)
        _write_run(long, 10 * SHORT_ROUNDS)
        # In turns, and the brief readings many times over, so that a busy machine slows all alike.
        turns = [(_cost(short, 10), _cost(long, 1), _cost(long, 10, "n0")) for _ in range(REPEATS)]
    tenth, whole, one_node = (Cost(*map(float, costs)) for costs in np.median(turns, axis=0))
    shorter = "a log a tenth as long"
    return [
        Figure("logs --json: CPU time", whole.seconds, tenth.seconds, "s", shorter, most=12),
        Figure("logs --json: peak memory", whole.peak_mb, tenth.peak_mb, "MB", shorter, most=1.1),
        Figure(
            "logs --json --node: CPU time",
            one_node.seconds,
            whole.seconds,
            "s",
            f"all {NODES} nodes' logs",
            most=2 / NODES,
        ),
    ]


def _write_run(folder: Path, rounds: int) -> None:
    ring = {
        "radio": {
            "bandwidth_mhz": 5,
            "noise_w": 1e-13,
            "max_power_w": 0.1,
            "gain_at_1m": 2e-4,
            "path_loss_exponent": 3,
        },
        "nodes": [{"id": f"n{k}", "x": 10 * k, "y": 0} for k in range(NODES)],
        "links": [[f"n{k}", f"n{(k + 1) % NODES}"] for k in range(NODES)],
    }
    scenario = scenario_from_dict(ring, own_protocol=True)
    hopwave.run(scenario, protocol=Chatter, mode="virtual", rounds=rounds, out=folder)


def _cost(folder: Path, times: int, *nodes: str) -> Cost:
    command = [sys.executable, "-m", "benchmarks.log_reading", str(folder), str(times), *nodes]
    output = subprocess.check_output(command, cwd=Path(__file__).parent.parent)
    return Cost(*map(float, output.split()))


def _read(folder: str, times: int, nodes: list[str]) -> Cost:
    start = time.process_time()
    with open(os.devnull, "w") as sink:
        for _ in range(times):
            sink.writelines(json_lines(read_log(folder, Selection(nodes))))
    return Cost((time.process_time() - start) / times, _peak_mb())


def _peak_mb() -> float:
    status = Path("/proc/self/status")
    if status.exists():  # Linux's getrusage would give the parent's peak, where that is higher
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1000
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


if __name__ == "__main__":
    print(*_read(sys.argv[1], int(sys.argv[2]), sys.argv[3:]))
