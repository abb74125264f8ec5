"""Both of Xi and Yeh's methods, where the nodes must measure their gains."""

from dataclasses import replace

import networkx as nx
import pytest

import hopwave
from node.protocols.gradient_paper.iteration import ScaledProjection
from node.protocols.gradient_paper.routing import ARRIVED, FlowRouting, NextHop
from tests.support import run, slow
from topologies.errors import InputError

BOTH = ["gradient", "subband"]
SHADOWING = {"channel.shadowing": {"sigma_db": 3, "time_s": 10}}
FADING = {"channel.fading": {"doppler_hz": 10}}
MOVING = {"mobility": {"model": "random-waypoint", "speed_mps": 2}}


def run_paper(protocol, changes, scenario="gradient-diamond", **options):
    changes = {"protocol.name": protocol, "protocol.method": "paper", **changes}
    return run(scenario, set=changes, **{"rounds": 400, "samples": 3, **options})


@pytest.mark.parametrize("protocol", BOTH)
def test_it_follows_slow_shadowing_with_no_gain_told(protocol, monkeypatch):
    told = ScaledProjection.__init__
    monkeypatch.setattr(
        ScaledProjection, "__init__", lambda node, c: told(node, replace(c, gains=0 * c.gains))
    )
    result = run_paper(protocol, SHADOWING)
    assert result.status == "completed" and result.tracking["valid_share"] == 1
    assert result.tracking["mean_gap"] < 0.03
    assert result.signalling["pilots"] > 0


@pytest.mark.parametrize("protocol", BOTH)
def test_measured_gains_give_the_steps_that_told_ones_do(protocol):
    options = {"rounds": 150, "optimum": False}
    told = run_paper(protocol, {}, **options)
    measured = run_paper(
        protocol, {"channel.measurement_error_db": 1e-6}, **options | {"rounds": 169}
    )

    def powers(result):  # the second run spent 19 more rounds on its survey
        return [sent["power_w"] for sent in result.slots[0]["transmissions"]]

    assert powers(measured) == pytest.approx(powers(told), rel=1e-4)
    assert measured.objective == pytest.approx(told.objective, rel=1e-4)


@pytest.mark.parametrize("protocol", BOTH)
def test_it_keeps_running_through_everything_at_once(protocol):
    harsh = {**SHADOWING, **FADING, **MOVING, "channel.measurement_error_db": 3}
    result = run_paper(protocol, harsh, optimum=False, control="radio", activity=0.7)
    assert result.status == "completed"
    assert all(sent["power_w"] > 0 for sent in result.slots[0]["transmissions"])


@pytest.mark.parametrize("seed", [1, slow(2), slow(3)])
def test_fading_opens_no_routing_loop(seed):
    flows = hopwave.load("gradient-10").flows
    elastic = {f"flows.{flow.id}.elastic": True for flow in flows}
    result = run_paper("gradient", FADING | elastic, "gradient-10", optimum=False, seed=seed)
    for flow in flows:
        links = [(hop["from"], hop["to"]) for hop in result.routes if hop["flow"] == flow.id]
        assert links and nx.is_directed_acyclic_graph(nx.DiGraph(links))


@pytest.mark.parametrize(
    ("sweep", "opens"),
    [
        ((7, 0.5, False), True),
        ((6, 0.5, False), False),
        ((7, 2.0, False), False),
        ((7, 0.5, True), False),
    ],
)
def test_a_link_opens_only_downhill_within_one_pass(sweep, opens):
    flow = FlowRouting({0: 1.0}, None, 1.0, ends_here=False)
    next_hops = [
        NextHop(1.0, 1.0, ARRIVED, (7, 0.0, False)),
        NextHop(0.0, 1.0, (0.5, 0.5, 1, False), sweep),
    ]
    flow.evaluate(next_hops, 3)
    flow.follow_sweep(next_hops)
    flow.route(next_hops, 1.0, 1.0)
    assert (1 in flow.fractions) == opens


@pytest.mark.parametrize("protocol", BOTH)
def test_links_that_come_and_go_are_refused(protocol):
    with pytest.raises(InputError, match="links that come and go"):
        run_paper(protocol, {**MOVING, "links": None})
