"""The central variants of the thesis's Algorithm 1."""

import numpy as np
import pytest

import hopwave
from tests.node.protocols.stdma.networks import chain, network
from tests.support import rates
from tests.support.files import refusal


def served(method, weights):
    """The links of one new slot, on a line whose middle link shares a node with both others."""
    places = {name: (x, 0) for name, x in zip("abcd", (0, 5, 80, 85), strict=True)}
    flows = [
        {"id": link, "source": link[0], "destination": link[1], "weight": weight}
        for link, weight in zip(("ab", "bc", "cd"), weights, strict=True)
    ]
    found = rates(hopwave.solve(network(places, flows, {"negotiations": 1}), method=method))
    return {link for link, rate in found.items() if rate > 1.5 * min(found.values())}


def test_the_greedy_matching_takes_the_dearest_link_and_the_optimal_one_the_heaviest_set():
    assert served("greedy-two-step", (2, 3, 2)) == {"bc"}
    assert served("two-step", (2, 3, 2)) == {"ab", "cd"}
    assert served("two-step", (1, 3, 1)) == {"bc"}


def test_a_rolling_frame_keeps_its_length_and_every_link():
    scenario = chain({"horizon": 7})
    result = hopwave.solve(scenario, method="rolling")
    copies = [7 * slot["share"] for slot in result.slots]
    assert copies == pytest.approx(np.round(copies)) and sum(copies) == pytest.approx(7)
    assert result.objective > hopwave.solve(scenario, method="tdma").objective


@pytest.mark.parametrize("horizon", [None, 4])
def test_a_rolling_frame_needs_a_slot_for_each_link(horizon):
    why = refusal(hopwave.solve, chain({"horizon": horizon}), method="rolling")
    assert "protocol.horizon" in why and "5 or more" in why


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "horizon", "published"),
    [("two-step", None, 8.18), ("greedy-two-step", None, 10.06), ("rolling", 72, 2.73)],
)
def test_the_losses_of_tables_4_8_and_4_16(method, horizon, published):
    result = hopwave.solve("stdma-10", method=method, set={"protocol.horizon": horizon})
    assert 100 * (1 - result.objective / 99.019539) == pytest.approx(published, abs=2)
