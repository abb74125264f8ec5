"""A sweep's files, and a plan that can be caught half done."""

import csv

from tests.support.processes import SAMPLES

GOSSIP = f"--protocol={SAMPLES}:Gossip"
PACED = {  # each run lasts at least 0.2 s, so that a sweep can be caught half done
    "scenarios": ["gradient-diamond"],
    "seeds": list(range(12)),
    "fixed": {"realtime": True, "round_ms": 5, "loss": 0.1},
}


def table(folder, name="results.csv"):
    with (folder / name).open() as stream:
        return list(csv.DictReader(stream))


def journal(folder):
    path = folder / "journal.jsonl"
    return path.read_text().splitlines()[1:] if path.exists() else []
