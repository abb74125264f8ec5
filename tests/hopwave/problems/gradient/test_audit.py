import copy
import math
from functools import cache

import pytest

from hopwave.problems.problem import Allocation, AuditError
from tests.hopwave.problems.gradient.networks import case, one_link, posed
from topologies.model.network import Network


@cache
def _solved(name):
    problem, network = case(name)
    return problem, network, problem.solve(network).allocation


def sent(allocation):
    return allocation.slots[0]["transmissions"]


def by_hand(power_w, rate_mbps):
    link = {"from": "a", "to": "b", "rate_mbps": rate_mbps}
    return Allocation(
        nodes=[{"id": "a"}, {"id": "b"}],
        flows=[{"id": "f", "rate_mbps": rate_mbps}],
        slots=[{"share": 1.0, "transmissions": [{**link, "band": 0, "power_w": power_w}]}],
        routes=[{**link, "flow": "f"}],
    )


@pytest.mark.parametrize(
    ("options", "cost"),
    [
        ({}, 1 / (5 * math.log2(16) - 12)),
        ({"cost": "queue"}, 12 / (5 * math.log2(16) - 12)),
        ({"capacity": "shannon"}, 1 / (5 * math.log2(17) - 12)),
    ],
)
def test_one_link_costs_what_the_formulas_say(options, cost):
    problem, network = posed(one_link(12, **options))
    assert problem.audit(network, by_hand(1e-5, 12)) == pytest.approx(cost)


def test_an_elastic_flow_pays_for_what_is_not_admitted():
    data = one_link(30)
    data["flows"][0].update(elastic=True, weight=0.5)
    problem, network = posed(data)
    assert problem.audit(network, by_hand(1e-5, 10)) == pytest.approx(0.1 + 0.5 * math.log(3))


def test_a_power_is_allowed_its_tolerance_and_no_more():
    problem, network = posed(one_link(12))
    assert problem.audit(network, by_hand(0.1 * (1 + 9e-7), 12)) > 0
    with pytest.raises(AuditError, match="power limit: node a"):
        problem.audit(network, by_hand(0.1 * (1 + 2e-6), 12))


def test_a_cut_flow_may_be_listed_only_with_rate_0():
    problem, whole = posed(one_link(12))
    network = Network(whole.scenario, down=["b"])
    left = Allocation(
        [{"id": "a"}], [{"id": "f", "rate_mbps": 0}], [{"share": 1, "transmissions": []}]
    )
    assert problem.audit(network, left) == 0
    left.flows[0]["rate_mbps"] = 12
    with pytest.raises(AuditError, match="cut off"):
        problem.audit(network, left)


DAMAGE = [
    ("nodes: node d is missing", lambda a: a.nodes.pop()),
    ("nodes: z is not a live node", lambda a: a.nodes.append({"id": "z"})),
    ("there must be one slot", lambda a: a.slots.append(a.slots[0])),
    ("share is 0.5", lambda a: a.slots[0].update(share=0.5)),
    ("expected a list", lambda a: a.slots[0].pop("transmissions")),
    ("d -> c on band 0 is missing", lambda a: sent(a).pop()),
    ("listed twice", lambda a: sent(a).append(sent(a)[0])),
    ("a -> d on band 0 is not an active", lambda a: sent(a)[0].update(to="d")),
    ("on band 1 is not an active", lambda a: sent(a)[0].update(band=1)),
    ("does not state", lambda a: sent(a)[0].update(to=["b"])),
    ("numbers: power_w", lambda a: sent(a)[0].update(power_w=math.nan)),
    ("numbers: power_w", lambda a: sent(a)[0].update(power_w=-1e-9)),
    ("numbers: rate_mbps", lambda a: a.routes[0].update(rate_mbps=math.inf)),
    ("numbers: rate_mbps", lambda a: a.flows[0].update(rate_mbps="12")),
    ("power limit: node a", lambda a: sent(a)[0].update(power_w=0.1)),
    ("capacity: a -> b", lambda a: sent(a)[0].update(power_w=1e-4)),
    ("capacity: a -> b", lambda a: sent(a)[0].update(power_w=0)),
    ("link traffic: a -> b", lambda a: sent(a)[0].update(rate_mbps=0)),
    ("flow backup is missing", lambda a: a.flows.pop()),
    ("z is not a flow", lambda a: a.flows.append({"id": "z", "rate_mbps": 0})),
    ("inelastic flow video", lambda a: a.flows[0].update(rate_mbps=11.99)),
    ("elastic flow backup", lambda a: a.flows[1].update(rate_mbps=30.01)),
    ("elastic flow backup", lambda a: a.flows[1].update(rate_mbps=0)),
    ("conservation: flow video loses", lambda a: a.routes.pop(0)),
    ("conservation: flow backup", lambda a: a.flows[1].update(rate_mbps=1)),
    ("routes: z is not a flow", lambda a: a.routes[0].update(flow="z")),
    ("a -> d, not a link", lambda a: a.routes[0].update(to="d")),
    ("of flow video is listed twice", lambda a: a.routes.append(a.routes[0])),
]
SUBBAND_DAMAGE = [
    ("node n0 has no set", lambda a: a.nodes[0].pop("subbands")),
    ("a set is 2 different ones", lambda a: a.nodes[0].update(subbands=[])),
    ("a set is 2 different ones", lambda a: a.nodes[0].update(subbands=[1, 1])),
    ("they are 0 to 3", lambda a: a.nodes[0].update(subbands=[0, 4])),
    ("neighbours n0 and n1", lambda a: a.nodes[0].update(subbands=[2, 3])),
    (
        "is pinned to",
        lambda a: [n.update(subbands=[3 - q for q in n["subbands"]]) for n in a.nodes],
    ),
    ("on band 2 is not an active", lambda a: sent(a)[0].update(band=2)),
]


@pytest.mark.parametrize(
    ("name", "rule", "damage"),
    [("gradient-diamond", *row) for row in DAMAGE] + [("subband-10", *r) for r in SUBBAND_DAMAGE],
)
def test_a_damaged_result_is_refused_by_name(name, rule, damage):
    problem, network, allocation = _solved(name)
    allocation = copy.deepcopy(allocation)
    assert problem.audit(network, allocation) > 0
    damage(allocation)
    with pytest.raises(AuditError, match=rule):
        problem.audit(network, allocation)
