"""A user's problem and the examples' protocols, while nodes move."""

import numpy as np
import pytest

import hopwave
from tests.support import ROOT, run
from tests.support.run_folders import diamond

WANDERING = {"model": "random-waypoint", "speed_mps": 60, "area_m": [[0, 0], [900, 900]]}


def test_a_problem_sees_each_rounds_gains_and_positions():
    seen = []

    class Watch(hopwave.Problem):
        def audit(self, network, answer):
            seen.append((network.time_s, network.scenario.nodes[0].x, network.gain_matrix()))
            return 1.0

    class Idle(hopwave.Protocol):
        problem = Watch

        def step(self, turn):
            pass

    track = {"node": "a", "time_s": [0, 1], "x": [0, -100], "y": [0, 0]}
    channel = {"seed": 2, "shadowing": {"sigma_db": 3, "time_s": 1}}
    scenario = hopwave.load(diamond(), set={"channel": channel, "mobility": {"tracks": [track]}})
    run(scenario, protocol=Idle, rounds=20)
    assert max(time_s for time_s, _, _ in seen) == 0.2
    for time_s, x, gain in seen:
        assert x == pytest.approx(-100 * time_s)
        np.testing.assert_allclose(gain, hopwave.to_gain_matrix(scenario, time_s=time_s))


@pytest.mark.parametrize("links", [{}, {"links": None}])
@pytest.mark.parametrize("example", ["fair_sinr.py:Balance", "learned_power.py:Learned"])
def test_the_examples_run_where_no_gain_is_told(example, links):
    changes = {"mobility": WANDERING, "protocol.params.weights": [0.1] * 29, **links}
    scenario = hopwave.generate("line", 4, 2, protocol="sum-rate")
    protocol = str(ROOT / "examples" / example)
    result = run(scenario, set=changes, protocol=protocol, rounds=150, round_ms=50, samples=4)
    assert result.status == "completed", result.reason
    assert links or result.tracking["valid_share"] == 1
