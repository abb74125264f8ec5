import numpy as np
import pytest

import hopwave
from tests.support import RADIO, run

NAME = "foschini-miljanic"
FAULTS = {"loss": 0.3, "delay_ms": 150, "jitter_ms": 30, "activity": 0.7}
PLACES = {"a": (0, 0), "b": (30, 0), "c": (0, 90), "d": (40, 90), "e": (140, 40), "f": (140, 65)}


def pairs(target=10, limit_w=0.1, events=()):
    return {
        "radio": RADIO | {"processing_gain": 1, "sinr_target": target, "max_power_w": limit_w},
        "nodes": [{"id": name, "x": x, "y": y} for name, (x, y) in PLACES.items()],
        "one_way_links": [["a", "b"], ["c", "d"], ["e", "f"]],
        "protocol": {"name": NAME},
        "events": list(events),
    }


def closed_form():
    """The least powers at a target of 10, and the highest target that any powers reach."""
    gain = hopwave.to_gain_matrix(hopwave.load(pairs()))[::2, 1::2].T
    cross = gain / np.diag(gain)[:, None] - np.eye(3)
    powers = np.linalg.solve(np.eye(3) - 10 * cross, 10 * RADIO["noise_w"] / np.diag(gain))
    return powers, 1 / abs(np.linalg.eigvals(cross)).max()


def test_the_nodes_and_the_solver_find_the_closed_form():
    for result in (hopwave.solve(pairs()), run(pairs(), **FAULTS)):
        found = [sent["power_w"] for sent in result.slots[0]["transmissions"]]
        assert result.status == "converged" and found == pytest.approx(closed_form()[0], rel=1e-6)


def test_infeasibility_is_proved_just_past_either_edge():
    powers, highest = closed_form()
    assert hopwave.check(pairs(limit_w=powers.max())) is None
    assert hopwave.check(pairs(0.999 * highest, 1e3)) is None
    assert "no powers within the limits" in hopwave.check(pairs(limit_w=0.999 * powers.max()))
    result = run(pairs(1.001 * highest, 1e3))
    assert result.status == "infeasible"
    assert float(result.reason.split()[-1]) == pytest.approx(highest, rel=1e-4)


@pytest.mark.parametrize(
    "events",
    [
        [{"round": 600, "fail_node": "c"}],
        [{"round": 600, "fail_node": "d"}],
        [{"round": 30, "fail_node": "d"}, {"round": 600, "join_node": "d"}],
        [{"round": 600, "move_node": {"id": "b", "x": 20, "y": -5}}],
    ],
)
def test_it_follows_events(events):
    result = run(pairs(events=events), **FAULTS)
    assert result.status == "converged" and result.gap < 1e-6


@pytest.mark.parametrize("seed", range(5))
def test_it_is_optimal_on_rough_meshes_under_loss(seed):
    result = run(hopwave.generate("rough", 8, seed=seed, protocol=NAME), loss=0.3)
    assert result.status == "converged" and result.gap < 1e-6


@pytest.mark.parametrize(
    ("change", "rule"),
    [
        ({"power_w": 1e-9}, "target: a -> b"),
        ({"power_w": 1}, "power limit: node a"),
        ({"power_w": -1}, "numbers"),
        ({"to": "d"}, "links: a -> d"),
        ({"rate_mbps": 5}, "traffic"),
    ],
)
def test_the_audit_names_a_broken_rule(change, rule):
    result = hopwave.solve(pairs())
    result.slots[0]["transmissions"][0].update(change)
    with pytest.raises(hopwave.AuditError, match=rule):
        hopwave.audit(pairs(), result)
