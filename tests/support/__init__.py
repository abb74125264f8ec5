"""Helpers that many test files share: one way to run a scenario, and one to call the command."""

import contextlib
import io
import json
import subprocess
import sys
from pathlib import Path
from unittest import mock

import pytest

import hopwave
from hopwave.cli import main

ROOT = Path(__file__).parents[2]
HOPWAVE = [sys.executable, "-m", "hopwave"]
RADIO = {
    "bandwidth_mhz": 5,
    "noise_w": 1e-13,
    "max_power_w": 0.1,
    "gain_at_1m": 2e-4,
    "path_loss_exponent": 3,
    "processing_gain": 1000,
}
CHANGING = {
    "channel": {
        "shadowing": {"sigma_db": 3, "time_s": 10},
        "fading": {"doppler_hz": 10},
        "measurement_error_db": 1,
    },
    "mobility": {"model": "random-waypoint", "speed_mps": [1, 2]},
}


def expected(case):
    """The independently computed optimum of a bundled scenario."""
    return json.loads((ROOT / "tests" / "cases" / f"{case}.expected.json").read_text())


def real_export(name):
    """A real network's file, which the repository cannot hold; the test skips without it."""
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"{name} is not here")
    return path


def slow(*values):
    """A parameter that only `make test-long` runs."""
    return pytest.param(*values, marks=pytest.mark.slow)


def run(scenario, **options):
    """`hopwave.run`, in `virtual` mode unless another is named."""
    return hopwave.run(scenario, **{"mode": "virtual", **options})


def rates(result):
    return {flow["id"]: flow["rate_mbps"] for flow in result.flows}


def cli(*arguments, in_process=False, timeout=300, **options):
    """Run the command as a user would, or `in_process`, which spares it the start-up."""
    words = list(map(str, arguments))
    if in_process:
        done = _call_main(words, **options)
    else:
        done = subprocess.run(
            [*HOPWAVE, *words], capture_output=True, text=True, timeout=timeout, **options
        )
    assert "Traceback" not in done.stderr, done.stderr
    return done


def _call_main(words, encoding="utf-8", terminal=False):
    out, err = io.TextIOWrapper(io.BytesIO(), encoding), io.StringIO()
    out.isatty = lambda: terminal
    with (
        mock.patch.object(sys, "argv", ["hopwave", *words]),
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
        pytest.raises(SystemExit) as ended,
    ):
        main()
    printed = out.buffer.getvalue().decode()
    return subprocess.CompletedProcess(words, ended.value.code, printed, err.getvalue())
