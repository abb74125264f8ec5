"""The unicast paper's power iteration (33), in `method: paper`."""

import numpy as np
import pytest
from scipy.optimize import minimize

from hopwave.records import open_run
from node.protocols.rpcd.messages import Census, Tally
from node.protocols.rpcd.stopping import RpcdStoppingRule
from node.protocols.rpcd_baselines.power_iteration import projected
from tests.node.protocols.rpcd.networks import GAIN, NOISE_W, run_plan, scenario

UNIT_W = NOISE_W / GAIN  # carries 1 Mbit against noise alone


@pytest.mark.parametrize(
    ("wanted", "nearest"),
    [((6, 6), (5, 5)), ((6, 9), (3.5, 6.5)), ((1, 12), (0, 10)), ((2, 3), (2, 3))],
)
def test_the_projection_is_neither_monotone_nor_positive(wanted, nearest):
    assert projected(np.array(wanted, float)[:, None], 10).ravel() == pytest.approx(nearest)


def test_the_projection_gives_each_frame_its_nearest_powers():
    wanted = np.random.default_rng(1).exponential(size=(5, 12))
    limit = {"type": "ineq", "fun": lambda p: 4 - p.sum()}
    for frame, ours in zip(wanted.T, projected(wanted, 4).T, strict=True):
        nearest = minimize(
            lambda p, frame=frame: ((p - frame) ** 2).sum(),
            np.zeros(5),
            bounds=[(0, None)] * 5,
            constraints=limit,
            tol=1e-12,
        )
        assert ours == pytest.approx(nearest.x, abs=1e-5)


def two_senders(limit, **options):
    """a sends 1 Mbit to x and 2 to z, and b 1 to y. Each is heard at a tenth of a link's gain."""
    nodes = [{"id": "a", "max_power_w": limit * UNIT_W}, "b", "x", "y", "z"]
    gains = dict.fromkeys([("a", "y"), ("b", "x"), ("b", "z")], GAIN / 10)
    messages = [("a", "x", 1), ("a", "z", 2), ("b", "y", 1)]
    options |= {"slots": 1, "interference": "other-nodes", "method": "paper"}
    return scenario(nodes, ["ax", "az", "by", "ay"], messages, gains=gains, **options)


def test_the_powers_end_at_the_fixed_point_with_no_overshoot():
    # With h = 1 + b / 10: a's powers are h and 3 h, and b = 1 + 4 h / 10.
    heard = 1.1 / 0.96
    result = run_plan(two_senders(5))
    assert result.status == "converged"
    assert result.objective / UNIT_W == pytest.approx(4 * heard + 1 + 0.4 * heard, rel=3e-5)


@pytest.mark.parametrize(
    ("limit", "options", "fixed_point"),
    [
        # a is held to 4.2, so b = 1.42. Of 1.142 and 3.426, each gives up 0.184.
        (4.2, {}, {"x": 0.958, "z": 3.242, "y": 1.42}),
        # z is capped, so x = 1 + b / 10 and b = 1 + (x + 3.2) / 10.
        (9, {"max_link_power_w": 3.2 * UNIT_W}, {"x": 1.132 / 0.99, "z": 3.2, "y": 1.42 / 0.99}),
    ],
)
def test_a_plan_that_meets_a_limit_goes_on_to_its_fixed_point(
    limit, options, fixed_point, tmp_path
):
    result = run_plan(two_senders(limit, **options), rounds=80, record_every=1, out=tmp_path / "r")
    assert result.objective is None  # those powers do not carry the loads
    snapshots, last = open_run(tmp_path / "r").snapshots, {}
    for number in snapshots.rounds:
        for report in snapshots[number].reports.values():
            for _, receiver, power_w, _ in report["plans"].get(1, {}).get("transmissions", ()):
                last[receiver] = power_w / UNIT_W
    assert last == pytest.approx(fixed_point, rel=1e-4)


@pytest.mark.parametrize("to_fixed_point", [True, False])
def test_only_the_papers_plan_stays_on_trial_at_a_limit(to_fixed_point):
    census = Census(0, 0, 2, (("m", "a", ("x",), 1.0),), ())
    rule = RpcdStoppingRule(census, True, 1, to_fixed_point)
    rule.update(Tally(0, rule.poll.number, 2))
    rule.update(Tally(0, rule.poll.number, 2, moved=True, fits=False, power_w=1.0))
    assert (rule.poll.plan == 1) == to_fixed_point
    rule.update(Tally(0, rule.poll.number, 2, moved=False, fits=False, power_w=1.0))
    assert rule.poll.plan > 1 and not rule.poll.kept
