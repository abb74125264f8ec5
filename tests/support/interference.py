"""Interference channels from a matrix G[receiver, sender], and the published ones."""

import csv

import numpy as np
import pytest

from tests.support import ROOT


def channel(gain, *, reciprocal=True, meshed=False, noise_w=0.01, **options):
    """Over 1 MHz, so that the objective is in bit/s/Hz. `meshed` links every sender to all."""
    places = range(len(gain))
    gains = [(f"s{j}", f"r{i}", float(gain[i][j])) for i in places for j in places]
    gains += [(b, a, value) for a, b, value in gains if reciprocal]
    return {
        "radio": {"bandwidth_mhz": 1, "noise_w": noise_w, "max_power_w": 1},
        "nodes": [{"id": f"{end}{k}"} for end in "sr" for k in places],
        "one_way_links": [(f"s{j}", f"r{i}") for i in places for j in places if meshed or i == j],
        "gains": [{"from": a, "to": b, "gain": value} for a, b, value in gains],
        "flows": [{"id": f"f{k}", "source": f"s{k}", "destination": f"r{k}"} for k in places],
        "protocol": {"name": "sum-rate", **options},
    }


def rayleigh(count, seed, cross_db=0):
    gain = np.random.default_rng(seed).exponential(size=(count, count))
    return weakened(gain, cross_db)


def weakened(gain, cross_db):
    return gain * np.where(np.eye(len(gain)), 1, 10 ** (cross_db / 10))


def reference_file(name):
    """The test skips without it."""
    path = ROOT.parent / "shared" / "reference" / name
    if not path.exists():
        pytest.skip(f"{name} is not here")
    return path


def reference_rows(name):
    return list(csv.DictReader(reference_file(name).read_text().splitlines()))


def published(count):
    """Each published channel of this many links, with its optimum."""
    gains = np.loadtxt(reference_file("sum-rate-channels.csv"), delimiter=",").reshape(-1, 20, 20)
    return [
        (gains[int(row["channel"]), :count, :count], float(row["published_optimum"]))
        for row in reference_rows("sum-rate-optima.csv")
        if int(row["K"]) == count
    ]
