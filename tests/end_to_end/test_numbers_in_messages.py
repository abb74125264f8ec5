"""Numbers that JSON and msgpack lack, from a user's protocol to all that shows them."""

import json
from typing import Any, NamedTuple

import numpy as np
import pytest

import hopwave
from tests.support import cli
from tests.support.processes import line, read_json

SENT = {
    "h": 0.5 - 2j,
    "taps": np.array([1j, complex("nan")], np.complex64),
    "bits": np.array([[-128, 127]], np.int8),
    "half": np.array([0.5], np.float16),
    "long": np.array([1.5, np.inf], np.longdouble),
    "wide": np.array([1 / 3 + 1j], np.clongdouble),
    "key": 2**70,
    "huge": 2**20_000,
}
AS_JSON = {
    "h": {"real": 0.5, "imag": -2},
    "taps": [{"real": 0, "imag": 1}, {"real": "NaN", "imag": 0}],
    "bits": [[-128, 127]],
    "half": [0.5],
    "long": [1.5, "Infinity"],
    "wide": [{"real": 1 / 3, "imag": 1}],
    "key": 2**70,
    "huge": "0x1" + "0" * 5000,
}
AS_TEXT = "h=0.5-2j taps=[0+1j, nan+0j] bits=[[-128, 127]] half=[0.5] long=[1.5, inf]"

Estimate = NamedTuple("Estimate", [(name, Any) for name in SENT])


class Estimator(hopwave.Protocol):
    messages = (Estimate,)
    heard = None

    def step(self, turn):
        turn.broadcast(Estimate(**SENT))
        for _, self.heard in turn.inbox:
            self.state = hopwave.State.FINISHED

    def report(self):
        return self.heard._asdict() if self.heard else {}


@pytest.mark.parametrize("mode", ["virtual", "processes"])
def test_they_reach_the_result_the_logs_and_the_report(mode, tmp_path):
    def printed(*arguments):
        done = cli(*arguments, in_process=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    folder = tmp_path / "run"
    hopwave.run(line("ab"), mode=mode, protocol=f"{__file__}:Estimator", out=folder)
    assert read_json(folder / "result.json")["nodes"][0]["h"] == AS_JSON["h"]
    assert next(hopwave.read_log(folder)).body["bits"].dtype == np.int8
    assert json.loads(printed("logs", folder, "--json").splitlines()[0])["body"] == AS_JSON
    assert f"{AS_TEXT} wide=[0.3333+1j]" in printed("logs", folder)
    assert "h=0.5-2j" in printed("logs", folder, "--full")
    assert "imag: -2" in printed("explain", folder, "--node", "a")
    printed("report", folder)
    assert AS_TEXT in (folder / "report.html").read_text()
