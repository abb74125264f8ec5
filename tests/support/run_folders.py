"""Small runs to read, and the protocols that make them."""

import json
import os
import re
import shutil
from typing import Annotated, NamedTuple

import numpy as np

from hopwave import Pilot, Protocol, Transmission, import_network
from tests.support import RADIO, run
from tests.support.files import SAMPLES
from topologies.io.loading import scenario_from_dict

MARKUP = "</script><img src=x onerror=alert(1)>"
AWKWARD = [MARKUP, "[red]x", "=1+1", "esc\x1b[2J\x9b\nline"]


class Ping(NamedTuple):
    """Sent to every neighbour in every round."""

    sender: Annotated[str, "Who sent it."]
    turn: Annotated[int, "In which round."]


class OddValues(NamedTuple):
    vector: Annotated[np.ndarray, "Ten numbers, one | infinite."]
    grid: Annotated[np.ndarray, "Two by two."]
    blob: Annotated[bytes, "Bytes that are not text."]
    table: Annotated[dict[tuple[int, int], float | None], "Keyed by pairs."]


class Talker(Protocol):
    """Names no problem. It sends with 10 mW times the round on each of its links, up to round 4."""

    messages = (Ping, OddValues)

    def step(self, turn):
        turn.broadcast(Ping(self.config.id, turn.round))
        if turn.round == 2:
            vector = np.array([np.inf, *range(9)])
            turn.broadcast(OddValues(vector, np.eye(2), b"\xff\x00", {(1, 2): float("nan")}))
        power_w = 0.01 * min(turn.round, 4)
        turn.transmit(Transmission(to, power_w) for to in self.config.out_neighbours)
        turn.send_pilots([Pilot(power_w)])

    def report(self):
        return {"mood": MARKUP, "subbands": 3, "routes": [{"to": "nowhere"}]}


class Crasher(Talker):
    def step(self, turn):
        super().step(turn)
        if turn.round == 25:
            raise RuntimeError("out of cheese")


def diamond(ids="abcd", *, flow="video", **changes):
    """Its links are 50 m long, and so have a gain of 1.6e-9."""
    a, b, c, d = ids
    places = [(0, 0), (40, 30), (40, -30), (80, 0)]
    data = {
        "name": "diamond",
        "radio": RADIO,
        "nodes": [{"id": n, "x": x, "y": y} for n, (x, y) in zip(ids, places, strict=True)],
        "links": [[a, b], [a, c], [b, d], [c, d]],
        "flows": [{"id": flow, "source": a, "destination": d, "rate_mbps": 12}],
    }
    return scenario_from_dict({**data, **changes})


def run_into(folder, scenario, **options):
    run(scenario, out=folder, **{"optimum": False, **options})
    return folder


def copy_of(folder, tmp_path):
    return shutil.copytree(folder, tmp_path / "copy", ignore=shutil.ignore_patterns("*.html"))


def as_if_killed(folder):
    (folder / "result.json").unlink()
    os.utime(folder / "history.csv", (0, 0))
    return folder


def rewrite(path, **changes):
    path.write_text(json.dumps({**json.loads(path.read_text()), **changes}))


def drawn(html):
    """What each chart and widget of a page draws, by its name."""
    data = json.loads(re.search(r'id="data">(.*?)</script>', html)[1])["data"]
    return {
        name: data[int(at)] for at, name in re.findall(r'place="(\d+)" data-name="(.*?)"', html)
    }


def sector_plan():
    """Two sectors on a gateway, a relay, aimed households, and one that is out of reach."""
    sites = SAMPLES / "sectors.csv"
    return import_network(sites, standard="802.11n", keep="components").scenario
