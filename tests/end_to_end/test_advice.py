"""Advice that is printed is followed here, and must work."""

import re

import pytest

import hopwave
from tests.support import ROOT, run

DEAF = ROOT / "tests" / "faults" / "deaf.yaml"


def advised_gain(reason):
    return float(re.search(r"radio\.processing_gain (\S+) would carry the flows", reason)[1])


@pytest.mark.parametrize("protocol", ["gradient", "subband"])
def test_a_deaf_link_is_named_and_the_advised_gain_converges(protocol):
    result = run(DEAF, set={"protocol.name": protocol})
    assert result.status == "infeasible"
    assert re.match(r"link a -> b .*\(1,000.0 km\) is too weak", result.reason)
    assert "shannon" not in result.reason
    cured = {"protocol.name": protocol, "radio.processing_gain": advised_gain(result.reason)}
    assert run(DEAF, set=cured, optimum=False).status == "converged"


@pytest.mark.parametrize("case", ["gradient-diamond", "gradient-infeasible", "subband-10"])
def test_the_advised_gain_carries_the_inelastic_flows(case):
    reason = hopwave.check(case, set={"radio.processing_gain": 1})
    assert reason.startswith("the links disturb each other too much")
    cured = {"radio.processing_gain": advised_gain(reason)}
    assert run(case, set=cured, optimum=False).status == "converged"


def test_no_gain_is_advised_where_none_was_found_to_work():
    hopeless = {"radio.processing_gain": 1, "flows.video.rate_mbps": 1e4}
    reason = hopwave.check("gradient-diamond", set=hopeless)
    assert reason.endswith("the least processing gain would be 3.754 (5.7 dB)")


@pytest.mark.parametrize(
    ("refused", "advice"),
    [
        ({"protocol.method": "paper", "protocol.prices": "pilot"}, "method fast"),
        (
            {"protocol.prices": "pilot", "gains": [{"from": "a", "to": "b", "gain": 2e-9}]},
            "prices: flood",
        ),
    ],
)
def test_the_option_that_an_error_advises_runs(refused, advice):
    with pytest.raises(hopwave.InputError, match=f"use {advice}$"):
        run("gradient-diamond", set=refused)
    key, value = advice.replace(":", "").split()
    followed = {**refused, f"protocol.{key}": value}
    assert run("gradient-diamond", set=followed, optimum=False).status == "converged"


def test_the_slots_that_rpcd_asks_for_are_enough_to_arrive():
    reason = hopwave.check("rpcd-13571", set={"protocol.slots": 1})
    slots = int(re.search(r"protocol\.slots must be at least (\d+)", reason)[1])
    assert hopwave.check("rpcd-13571", set={"protocol.slots": slots - 1})
    assert hopwave.check("rpcd-13571", set={"protocol.slots": slots}) is None


@pytest.mark.parametrize("protocol", ["gradient", "subband"])
def test_a_deaf_link_is_named_under_the_capacity_that_lets_it_pass(protocol):
    shannon = {"protocol.name": protocol, "protocol.capacity": "shannon"}
    result = run(DEAF, set=shannon, rounds=20, optimum=False)
    assert re.search(r"link a -> b .*\(1,000.0 km\) is too weak.* 1.5e-09 Mbit/s", str(result))
    assert run("gradient-diamond", set=shannon, rounds=20, optimum=False).assumptions == []
