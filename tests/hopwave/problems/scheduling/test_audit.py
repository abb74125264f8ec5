"""Each rule, broken alone in an allocation worked out by hand."""

import math
from itertools import combinations

import numpy as np
import pytest

import hopwave
from hopwave.problems.problem import Allocation, AuditError
from hopwave.problems.registry import problem_named
from tests.hopwave.problems.scheduling.networks import by_gains
from topologies.model.network import Network


def sent(link, power_w, rate_mbps, band=0):
    return {
        "from": link[0],
        "to": link[1],
        "band": band,
        "power_w": power_w,
        "rate_mbps": rate_mbps,
    }


def allocation(flows, *slots):
    """One-hop flows, and slots of equal share."""
    return Allocation(
        flows=[{"id": link, "rate_mbps": rate} for link, rate in flows.items()],
        slots=[{"share": 1 / len(slots), "transmissions": list(slot)} for slot in slots],
        routes=[
            {"flow": link, "from": link[0], "to": link[1], "rate_mbps": rate}
            for link, rate in flows.items()
        ],
    )


def audit(data, answer):
    return problem_named(data["protocol"]["name"]).audit(Network(hopwave.load(data)), answer)


def assert_breaks(rule, data, answer):
    with pytest.raises(AuditError, match=f"^{rule}: "):
        audit(data, answer)


def two_pairs(protocol="stdma", **options):
    """Together, each link reaches its target of 3 at half power, and then offers 2 Mbit/s."""
    links = {"ab": 12, "cd": 12, "bc": 12, "ad": 2, "cb": 2}
    return by_gains(protocol, links, ["ab", "cd"], **options)


def together(power_w=0.5, rate_mbps=2.0):
    slot = [sent("ab", power_w, rate_mbps), sent("cd", 0.5, 2.0)]
    return allocation({"ab": rate_mbps, "cd": 2.0}, slot)


@pytest.mark.parametrize(
    ("metric", "objective"), [(None, math.log(2 * 1.5)), ("max-min", 1.5), ("throughput", 3.5)]
)
def test_the_objective_follows_the_metric(metric, objective):
    assert audit(two_pairs(metric=metric), together(rate_mbps=1.5)) == pytest.approx(objective)


@pytest.mark.parametrize(
    ("rule", "change"),
    [
        ("time shares", lambda a: a.slots[0].update(share=1.00001)),
        ("link capacity", lambda a: a.slots[0].update(share=0.999)),
        ("amounts", lambda a: a.slots.append({"share": -0.5, "transmissions": []})),
        ("amounts", lambda a: a.flows[0].update(rate_mbps=math.nan)),
        ("format", lambda a: a.slots[0]["transmissions"][0].pop("power_w")),
        ("format", lambda a: a.routes.append("ab")),
        ("power limit", lambda a: a.slots[0]["transmissions"][0].update(power_w=1.00001)),
        ("SINR target", lambda a: a.slots[0]["transmissions"][0].update(power_w=0.4998)),
        ("SINR target", lambda a: a.slots[0]["transmissions"][0].update(power_w=0.501)),
        ("target rate", lambda a: a.slots[0]["transmissions"][0].update(rate_mbps=2.001)),
        ("bands", lambda a: a.slots[0]["transmissions"][0].update(band=1)),
        ("links", lambda a: a.slots[0]["transmissions"].append(sent("ba", 0, 0))),
        ("no link twice", lambda a: a.slots[0]["transmissions"].append(sent("ab", 0, 0))),
        ("no node twice", lambda a: a.slots[0]["transmissions"].append(sent("bc", 0, 0))),
        ("flows", lambda a: a.flows.pop()),
        ("flows", lambda a: a.flows.append(a.flows[0])),
        ("flows", lambda a: a.flows.append({"id": "other", "rate_mbps": 0})),
        ("flows", lambda a: a.routes[0].update(flow="other")),
        ("flow conservation", lambda a: a.flows[0].update(rate_mbps=2.001)),
        ("flow conservation", lambda a: a.routes.pop()),
        ("fixed routes", lambda a: a.routes[0].update(to="d")),
    ],
)
def test_a_broken_rule_is_named(rule, change):
    answer = together()
    change(answer)
    assert_breaks(rule, two_pairs(), answer)


def test_errors_within_the_tolerances_pass():
    answer = together(power_w=0.49998, rate_mbps=2.0001)
    answer.slots[0]["share"] = 1 + 5e-7
    assert audit(two_pairs(), answer) == pytest.approx(math.log(4), abs=1e-4)


def test_a_starved_flow_has_no_logarithm():
    assert_breaks("positive rates", two_pairs(), together(rate_mbps=0.0))


def test_a_link_that_misses_its_target_offers_nothing_and_still_interferes():
    def beside(power_w):
        slot = [sent("ab", 0.3, 2), sent("cd", power_w, 0)]
        return allocation({"ab": 1, "cd": 1}, slot, [sent("cd", 1, 2)])

    assert audit(two_pairs(), beside(0.1)) == 0
    assert_breaks("SINR target", two_pairs(), beside(0.11))


def test_only_wimax_falls_back_to_the_shannon_rate():
    weak = together(power_w=1 / 6, rate_mbps=1.0)
    assert audit(two_pairs(method="wimax"), weak) == pytest.approx(math.log(2))
    assert_breaks("SINR target", two_pairs(), weak)
    assert_breaks("Shannon capacity", two_pairs(method="wimax"), together(1 / 6, 1.001))


def test_fixed_power_is_the_limit():
    assert_breaks("fixed power", two_pairs(power="fixed"), together())


def test_free_routing_may_split_a_flow_but_not_lose_any():
    data = by_gains("flow-control", {"ab": 6, "bc": 3, "ac": 6}, ["ac"], routing="free")
    answer = allocation({"ac": 4}, [sent("ab", 0.5, 2), sent("ac", 0.5, 2), sent("bc", 1, 2)])
    answer.routes = [
        {"flow": "ac", "from": a, "to": b, "rate_mbps": 2} for a, b in ("ab", "ac", "bc")
    ]
    assert audit(data, answer) == pytest.approx(math.log(4))
    answer.routes[0]["rate_mbps"] = 1.9
    assert_breaks("flow conservation", data, answer)


def test_orthogonal_links_share_their_senders_power():
    data = by_gains("flow-control", {"ab": 6, "ac": 6}, ["ab", "ac"], alpha=2)
    flows, other = {"ab": 2, "ac": 2}, sent("ac", 0.5, 2)
    assert audit(data, allocation(flows, [sent("ab", 0.5, 2), other])) == pytest.approx(-1)
    assert_breaks("power limit", data, allocation(flows, [sent("ab", 0.501, 2), other]))
    assert_breaks("Shannon capacity", data, allocation(flows, [sent("ab", 0.499, 2), other]))
    assert_breaks("one slot", data, allocation(flows, [sent("ab", 1, 2)], [other]))


def test_one_node_receives_at_a_time():
    assert_breaks("one receiver", two_pairs("mud"), together())


def test_the_prefix_test_agrees_with_every_subset():
    random, verdicts = np.random.default_rng(1), []
    links = ["az", "bz", "cz", "dz"]
    for _ in range(60):
        snrs, wanted = 10 ** random.uniform(-1, 2, 4), random.uniform(0.3, 1, 4)
        wanted *= np.log2(1 + snrs) * random.uniform(0.5, 1)
        data = by_gains("mud", dict(zip(links, snrs.tolist(), strict=True)), links)
        flows = dict(zip(links, wanted.tolist(), strict=True))
        answer = allocation(flows, [sent(link, 1, rate) for link, rate in flows.items()])
        every = [list(some) for size in (1, 2, 3, 4) for some in combinations(range(4), size)]
        verdicts.append(all(wanted[s].sum() <= np.log2(1 + snrs[s].sum()) for s in every))
        if verdicts[-1]:
            assert audit(data, answer) == wanted.min()
        else:
            assert_breaks("subset capacity", data, answer)
    assert 10 < sum(verdicts) < 50


def test_subcarriers_have_their_own_gains_and_need_a_radio_each():
    data = by_gains("ofdma", {"ab": 1.5}, ["ab"], subcarriers=2)
    answer = allocation({"ab": 2}, [sent("ab", 1, 1, band=0), sent("ab", 1, 1, band=1)])
    assert audit(data, answer) == pytest.approx(math.log(2))
    assert_breaks("radios", {**data, "nodes": [{"id": "a"}, {"id": "b", "radios": 1}]}, answer)
    assert_breaks("radios", {**data, "protocol": {**data["protocol"], "radios": 1}}, answer)
    data["gains"].append({"from": "a", "to": "b", "gain": 1.4, "band": 1})
    assert_breaks("SINR target", data, answer)
