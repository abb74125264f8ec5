import numpy as np
import pytest

import hopwave
from node.protocols.gradient_paper.routing import ARRIVED, FlowRouting, NextHop
from tests.hopwave.problems.gradient.networks import one_link
from tests.support import expected, run
from topologies.errors import InputError
from topologies.io.loading import scenario_from_dict

PAPER = {"protocol.method": "paper"}
FAULTS = {"loss": 0.3, "delay_ms": 20, "jitter_ms": 15, "activity": 0.7}


def run_paper(scenario, overrides=(), **options):
    changes = {**PAPER, **dict(overrides)}
    return run(scenario, optimum=False, set=changes, **options)


def gap(result, name):
    return result.objective / expected(name)["objective"] - 1


def test_every_iteration_lowers_the_cost():
    result = run_paper("gradient-diamond", rounds=1000)
    cost = result.history["objective"][20:]
    assert (np.diff(cost) < 0).all()
    assert cost[-1] == pytest.approx(result.objective, rel=1e-4)
    assert 0 < gap(result, "gradient-diamond") < 0.02


def test_faults_only_slow_it():
    early, late = (run_paper("gradient-diamond", rounds=rounds, **FAULTS) for rounds in (100, 700))
    assert late.objective < early.objective
    assert gap(late, "gradient-diamond") < 0.05


def test_tiny_steps_are_not_taken_for_convergence():
    result = run_paper("gradient-10", rounds=150)
    cost = result.history["objective"]
    assert 0 < 1 - cost[-1] / cost[-2] < 1e-3
    assert gap(result, "gradient-10") > 0.2
    assert result.status == "not-converged"


@pytest.mark.parametrize("elastic", [False, True])
def test_it_settles_at_the_optimum_of_one_link(elastic):
    data = one_link(80)
    data["flows"][0].update(elastic=elastic, weight=1.0)
    scenario = scenario_from_dict(data)
    result = run_paper(scenario)
    assert result.status == "converged"
    assert result.objective == pytest.approx(hopwave.solve(scenario).objective, rel=1e-2)


@pytest.mark.parametrize("option", [("protocol.cost", "queue"), ("protocol.capacity", "shannon")])
def test_the_other_costs_descend_too(option):
    early, late = (run_paper("gradient-diamond", [option], rounds=rounds) for rounds in (30, 100))
    assert late.objective < early.objective


def test_it_says_why_it_cannot_start():
    result = run_paper("gradient-overloaded-start")
    assert (result.status, result.objective) == ("not-converged", None)
    assert "cannot start" in result.reason and "n2 -> n1" in result.reason
    assert result.rounds < 100


@pytest.mark.parametrize(
    ("downstream", "opens"),
    [((0.5, 0.5, 1, False), True), ((0.5, 0.5, 1, True), False), ((1.0, 1.0, 1, False), False)],
)
def test_a_tagged_or_uphill_neighbour_is_blocked(downstream, opens):
    flow = FlowRouting({0: 0.5, 1: 0.5}, None, 1.0, ends_here=False)
    next_hops = [
        NextHop(0.1, 1.0, ARRIVED),
        NextHop(1.9, 1.0, ARRIVED),
        NextHop(0.0, 1.0, downstream),
    ]
    flow.evaluate(next_hops, 4)
    flow.route([next_hops[0]._replace(curvature=1e3), *next_hops[1:]], 1.0, 1.0)
    assert (2 in flow.fractions) == opens


@pytest.mark.parametrize(
    ("option", "cause"),
    [
        (("events", [{"round": 5, "fail_node": "b"}]), "cannot honour"),
        (("protocol.prices", "pilot"), "floods every price"),
        (("protocol.price_hops", 2), "floods every price"),
    ],
)
def test_what_it_cannot_do_is_refused(option, cause):
    with pytest.raises(InputError, match=cause):
        run_paper("gradient-diamond", [option])


@pytest.mark.slow
@pytest.mark.parametrize("faults", [{}, {"loss": 0.3}])
def test_it_converges_on_the_diamond(faults):
    result = run_paper("gradient-diamond", **faults)
    assert result.status == "converged"
    assert gap(result, "gradient-diamond") < 2e-3
