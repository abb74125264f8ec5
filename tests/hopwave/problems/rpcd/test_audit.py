"""Each rule is broken once in a plan whose numbers are worked out by hand."""

import math

import pytest

from hopwave.problems.problem import Allocation, AuditError
from hopwave.problems.rpcd.model import greedy_colours
from tests.hopwave.problems.rpcd.networks import PROBLEM, small
from topologies.errors import InputError
from topologies.model.network import Network


def plan(colours, powers, routes, flows=("m",)):
    """`powers` has a {link: watts} per slot. A route is (flow, destination, slot, link, Mbit)."""
    return Allocation(
        nodes=[{"id": node, "colour": colour} for node, colour in colours.items()],
        flows=[{"id": flow} for flow in flows],
        slots=[
            {
                "share": 1 / len(powers),
                "transmissions": [{"from": a, "to": b, "power_w": w} for (a, b), w in slot.items()],
            }
            for slot in powers
        ],
        routes=[
            {"flow": flow, "destination": to, "slot": slot, "from": a, "to": b, "mbit": mbit}
            for flow, to, slot, (a, b), mbit in routes
        ],
    )


def line(**changes):
    return Network(small(["ab", "bc"], {"m": ("ac", 2)}, **changes))


def line_plan():
    routes = [("m", "c", 0, "ab", 2), ("m", "c", 1, "bc", 2)]
    return plan({"a": 0, "b": 1, "c": 0}, [{"ab": 3}, {"bc": 3}], routes)


def first(allocation):
    return allocation.slots[0]["transmissions"][0]


def test_the_objective_is_the_sum_of_powers():
    assert PROBLEM.audit(line(), line_plan()) == 6


@pytest.mark.parametrize(
    ("rule", "spoil"),
    [
        ("slots", lambda p: p.slots.pop()),
        ("shares", lambda p: p.slots[0].update(share=0.6)),
        ("colouring: a and b", lambda p: p.nodes[1].update(colour=0)),
        ("colouring: node c has no", lambda p: p.nodes.pop()),
        ("nodes", lambda p: p.nodes.append({"id": "z", "colour": 0})),
        ("sending slots", lambda p: p.slots[1]["transmissions"].append(first(p))),
        ("links: .* no live link", lambda p: first(p).update(to="c")),
        ("links: .* twice", lambda p: p.slots[0]["transmissions"].append(first(p))),
        ("bands", lambda p: first(p).update(band=1)),
        ("node power limit", lambda p: first(p).update(power_w=100.001)),
        ("link capacity: .* carries", lambda p: first(p).update(power_w=2.998)),
        ("link capacity: .* carries", lambda p: p.slots[0].update(transmissions=[])),
        ("link capacity: .* states", lambda p: first(p).update(rate_mbps=2.001)),
        ("flow conservation", lambda p: p.routes[0].update(mbit=1.999)),
        ("flow conservation", lambda p: p.routes[1].update(slot=0)),
        ("delivery", lambda p: p.routes[1].update(mbit=1.999)),
        ("delivery", lambda p: p.routes.clear()),
        ("deadline", lambda p: p.routes[1].update(slot=3)),
        ("routes", lambda p: p.routes[0].update(destination="b")),
        ("flows", lambda p: p.flows.clear()),
        ("flows", lambda p: p.flows.append({"id": "other"})),
        ("format", lambda p: p.routes[0].update(mbit=-1)),
        ("format", lambda p: p.routes[0].update(slot=0.5)),
        ("format", lambda p: p.routes[0].pop("mbit")),
        ("format", lambda p: first(p).update(power_w=math.nan)),
        ("format", lambda p: first(p).update(power_w="3")),
        ("format", lambda p: p.slots[0].update(transmissions=None)),
    ],
)
def test_a_spoiled_plan_is_refused_by_the_rule_that_it_breaks(rule, spoil):
    allocation = line_plan()
    spoil(allocation)
    with pytest.raises(AuditError, match=f"^{rule}"):
        PROBLEM.audit(line(), allocation)


@pytest.mark.parametrize(
    ("rule", "changes"),
    [
        ("buffer limit: a .* start", {"nodes": {"a": {"buffer_mbit": 1.99}}}),
        ("buffer limit: b .* slot 0", {"nodes": {"b": {"buffer_mbit": 1.99}}}),
        ("buffer limit: c .* slot 1", {"nodes": {"c": {"buffer_mbit": 1.99}}}),
        ("node power limit: b", {"nodes": {"b": {"max_power_w": 2.99}}}),
        ("link power limit", {"max_link_power_w": 2.99}),
        ("link capacity", {"margin": 1.01}),
        ("link capacity", {"slot_s": 0.99}),
        ("colouring: node c is pinned", {"nodes": {"c": {"colour": 2}}}),
    ],
)
def test_a_tighter_scenario_refuses_the_same_plan(rule, changes):
    with pytest.raises(AuditError, match=f"^{rule}"):
        PROBLEM.audit(line(**changes), line_plan())


def test_rounding_within_the_tolerances_passes():
    allocation = line_plan()
    allocation.routes[0]["mbit"] *= 1 - 5e-5
    first(allocation)["power_w"] *= 1 + 5e-7
    assert PROBLEM.audit(line(max_power_w=3), allocation) == pytest.approx(6)


def test_small_gifts_at_many_nodes_do_not_add_up_to_a_message():
    links = ["ab", "bc", "cd", "de"]
    routes = [("m", "e", t, link, 1 - (3 - t) * 6e-5) for t, link in enumerate(links)]
    colours = {node: t % 2 for t, node in enumerate("abcde")}
    allocation = plan(colours, [{link: 1} for link in links], routes)
    with pytest.raises(AuditError, match=r"^flow conservation"):
        PROBLEM.audit(Network(small(links, {"m": ("ae", 1)}, slots=4)), allocation)


def test_any_proper_colouring_is_accepted():
    routes = [("m", "c", 1, "ab", 2), ("m", "c", 2, "bc", 2)]
    allocation = plan({"a": 1, "b": 2, "c": 0}, [{}, {"ab": 3}, {"bc": 3}], routes)
    assert PROBLEM.audit(line(slots=3), allocation) == 6


@pytest.mark.parametrize(
    ("options", "watts", "buffer"),
    [({}, 1, 1), ({"coding_overhead": 1}, 3, 1), ({"coding": False, "coding_overhead": 1}, 3, 2)],
)
def test_coding_shares_links_and_buffers(options, watts, buffer):
    def audit(watts, buffer):
        nodes = {"b": {"buffer_mbit": buffer}}
        network = Network(small(["ab", "bc", "bd"], {"m": ("acd", 1)}, nodes, **options))
        routes = [("m", to, t, link, 1) for to in "cd" for t, link in enumerate(["ab", "b" + to])]
        powers = [{"ab": watts}, {"bc": 3, "bd": 3}]
        return PROBLEM.audit(network, plan(greedy_colours(network), powers, routes))

    assert audit(watts, buffer) == watts + 6
    with pytest.raises(AuditError, match=r"^link capacity: a -> b"):
        audit(watts * 0.99, buffer)
    with pytest.raises(AuditError, match=r"^buffer limit: b"):
        audit(watts, buffer * 0.99)


@pytest.mark.parametrize(("model", "sinr"), [("none", 4), ("other-nodes", 4 / 3), ("all", 4 / 6)])
def test_each_interference_model(model, sinr):
    def audit(size):
        flows = {"m": ("ab", size)}
        scenario = small(["ab", "ac", "de"], flows, gains={"db": 0.25}, slots=1, interference=model)
        network = Network(scenario)
        powers = [{"ab": 4, "ac": 3, "de": 8}]
        allocation = plan(greedy_colours(network), powers, [("m", "b", 0, "ab", size)])
        return PROBLEM.audit(network, allocation)

    assert audit(math.log2(1 + sinr)) == 15
    with pytest.raises(AuditError, match=r"^link capacity"):
        audit(math.log2(1 + sinr) * 1.001)


def test_greedy_colours_avoid_later_pins_and_links_of_either_direction():
    scenario = small(["ab", "ca", "bc", "cd"], {"m": ("ad", 1)}, {"c": {"colour": 0}})
    assert greedy_colours(Network(scenario)) == {"a": 1, "b": 2, "c": 0, "d": 1}


@pytest.mark.parametrize(
    ("complaint", "scenario"),
    [
        ("both have colour 1", small(["ab"], {}, {"a": {"colour": 1}, "b": {"colour": 1}})),
        ("protocol.slots", small(["ab"], {}, slots=None)),
        ("protocol.slot_s", small(["ab"], {}, slot_s=None)),
        ("size_mbit", small(["ab"], {"m": ("ab", None)})),
        ("must differ", small(["ab"], {"m": ("abb", 1)})),
    ],
)
def test_check_refuses(complaint, scenario):
    with pytest.raises(InputError, match=complaint):
        PROBLEM.check(Network(scenario), running=False)
