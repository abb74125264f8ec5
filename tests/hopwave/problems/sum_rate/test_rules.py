"""The audit, the checks of a scenario, and the generators."""

import math

import numpy as np
import pytest

import hopwave
from tests.support import ROOT, rates, run
from tests.support.interference import channel

TWO = channel([[4, 0.1], [0.2, 2]], meshed=True, noise_w=1, margin=2)
TWO["flows"][1]["weight"] = 3
BOTH_ON = math.log2(1 + 4 / 1.1 / 2) + 3 * math.log2(1 + 2 / 1.2 / 2)


def test_the_objective_is_the_weighted_sum_of_the_rates():
    assert hopwave.solve(TWO).objective == pytest.approx(BOTH_ON, rel=1e-12)


@pytest.mark.parametrize(
    ("part", "change", "rule"),
    [
        ("sent", {"power_w": 1.001}, "power limit: s0"),
        ("sent", {"power_w": -1}, "amounts"),
        ("sent", {"power_w": 0.5}, "capacity: s0 -> r0"),
        ("sent", {"rate_mbps": 1.5}, "capacity"),
        ("sent", {"to": "r1"}, "serves no flow"),
        ("sent", {"from": "s1", "to": "r1"}, "listed twice"),
        ("sent", {"band": 1}, "one band"),
        ("slots", {"share": 0.5}, "one slot"),
        ("flows", {"rate_mbps": 1.5}, "capacity"),
        ("flows", {"id": "other"}, "no flow other"),
        ("routes", {"to": "r1"}, "one hop"),
    ],
)
def test_the_audit_names_the_broken_rule(part, change, rule):
    result = hopwave.solve(TWO).to_dict()
    (result["slots"][0]["transmissions"] if part == "sent" else result[part])[0].update(change)
    with pytest.raises(hopwave.AuditError, match=rule):
        hopwave.audit(TWO, result)


class Loud(hopwave.Protocol):
    problem = "sum-rate"

    def step(self, turn):
        turn.transmit(hopwave.Transmission(f.destination, 1) for f in self.config.flows)
        self.state = hopwave.State.SETTLED


def test_a_protocol_of_ones_own_need_only_transmit():
    result = run(TWO, protocol=Loud)
    assert result.status == "converged" and result.objective == pytest.approx(BOTH_ON)
    built_in = run(TWO, set={"protocol.method": "full-power"})
    for part in ("flows", "routes", "slots"):
        assert getattr(result, part) == getattr(built_in, part)
    assert hopwave.audit(TWO, result) == result.objective


def test_a_rate_that_it_states_is_kept():
    class Modest(Loud):
        def report(self):
            return {"flows": [{"id": "f0", "rate_mbps": 0.5}] * (self.config.id == "s0")}

    offered = pytest.approx(math.log2(1 + 2 / 1.2 / 2))
    assert rates(run(TWO, protocol=Modest)) == {"f0": 0.5, "f1": offered}


def test_sending_to_a_failed_receiver_is_named_as_that():
    result = run({**TWO, "events": [{"round": 2, "fail_node": "r0"}]}, protocol=Loud, rounds=10)
    assert "s0 -> r0 is on the air, but r0 is down" in result.reason


class Told(Loud):
    def report(self):
        return {"options": self.config.options}


def told(scenario):
    return run(scenario, protocol=Told, optimum=False).nodes[0]["options"]


def test_the_constants_hold_no_figure_of_another_link():
    other = channel([[4, 0.1], [0.2, 7]], noise_w=1, margin=2)
    other["flows"][1]["weight"] = 2
    assert told(other) == told(TWO)


def test_with_the_constants_set_nothing_else_follows_the_network():
    constants = {"starts": 3, "price_path": "reciprocal", "price_scale": 1e-9}
    small = told(channel([[1]], **constants))
    assert small == told(channel(np.ones((3, 3)), reciprocal=False, noise_w=1e-4, **constants))
    assert constants.items() <= small.items()


def test_the_price_scale_must_fit_and_changes_no_answer():
    def objective(scale):
        options = {"method": "wmmse", "power_steps": 3, "price_scale": scale}
        return run(channel([[9, 5], [5, 1]], **options), optimum=False).objective

    assert objective(1e-20) == pytest.approx(objective(0.005), rel=1e-9)
    with pytest.raises(hopwave.InputError, match=r"protocol.price_scale: .* most here is 0.005$"):
        objective(0.006)


def test_a_flow_needs_a_link_to_itself():
    with pytest.raises(hopwave.InputError, match=r"flows\[0\]: there is no link .* one hop"):
        hopwave.load("gradient-diamond", set={"protocol.name": "sum-rate"})
    with pytest.raises(hopwave.InputError, match=r"flows\[2\]: .* takes one on a link"):
        hopwave.load({**TWO, "flows": [*TWO["flows"], {**TWO["flows"][0], "id": "again"}]})


def test_a_refusal_blames_the_class_and_no_setting_that_was_never_given():
    with pytest.raises(hopwave.InputError, match=r"one hop \(after Loud.problem chose sum-rate\)"):
        run("gradient-diamond", protocol=Loud)


def test_an_import_gets_links_that_share_no_node():
    imported = hopwave.import_network(ROOT / "tests/samples/netjson.json", "sum-rate")
    ends = [end for flow in imported.scenario.flows for end in (flow.source, flow.destination)]
    assert len(ends) == len(set(ends)) > 0
    assert any("strongest links" in line for line in imported.assumed)


def test_the_gaussian_channel_has_exponential_gains_both_ways():
    scenario = hopwave.load(hopwave.generate("gaussian-ic", flows=40))
    gain = hopwave.to_gain_matrix(scenario)
    assert (gain == gain.T).all() and scenario == hopwave.generate("gaussian-ic", 80)
    assert [gain[::2, 1::2].mean(), gain[::2, 1::2].std()] == pytest.approx([1, 1], abs=0.1)


def test_devices_follow_the_two_slope_law():
    plain, faded = (hopwave.generate(kind, seed=2) for kind in ("d2d", "d2d-rayleigh"))
    places = np.array([complex(node.x, node.y) for node in plain.nodes])
    metres = abs(places[::2, None] - places[1::2])
    assert metres.diagonal().min() > 1.99 and metres.diagonal().max() < 65.01
    slope = np.where(metres < 72.05, 20, 40)
    loss_db = 71.18 + 6 + slope * np.log10(metres / 72.05) - 2.5 * np.eye(50)
    gain, with_fading = (hopwave.to_gain_matrix(each)[::2, 1::2] for each in (plain, faded))
    np.testing.assert_allclose(-10 * np.log10(gain), loss_db, atol=0.01)
    fading = with_fading / gain
    assert [fading.mean(), fading.std()] == pytest.approx([1, 1], abs=0.1)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"kind": "d2d", "nodes": 7}, "even number"),
        ({"kind": "d2d", "nodes": 8, "flows": 3}, "3 flows need 6"),
        ({"kind": "gaussian-ic", "flows": 900}, "at most 707"),
        ({"kind": "d2d", "protocol": "mud"}, "is for sum-rate"),
        ({"kind": "line", "nodes": 3, "flows": 5, "protocol": "sum-rate"}, "at most 4"),
    ],
)
def test_what_cannot_be_generated_is_refused(arguments, cause):
    with pytest.raises(hopwave.InputError, match=cause):
        hopwave.generate(**arguments)
