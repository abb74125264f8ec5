"""What the nodes must agree on: colours, the plan that stands, and when to stop."""

import numpy as np
import pytest

import hopwave
from coordinator.emulation import Job, RunSettings, emulate
from hopwave.problems.rpcd.model import greedy_colours
from hopwave.problems.rpcd.problem import RpcdProblem
from node.protocols.rpcd.messages import Census, Mail, Quote, Tally
from node.protocols.rpcd.stopping import RpcdStoppingRule
from node.registry import BUILT_IN
from tests.node.protocols.rpcd.networks import GAIN, diamond, run_plan, scenario, watts
from tests.support import expected
from topologies.errors import InputError
from topologies.model.network import Network


def nodes_alone(network, rounds):
    """The nodes' own answer, without the central checks that come before and after a run."""
    job = Job(network, BUILT_IN["rpcd"], RunSettings(mode="virtual", rounds=rounds))
    return RpcdProblem().assemble(Network(network), emulate(job).reports)


@pytest.mark.parametrize("seed", range(4))
def test_colours_are_greedy_in_the_order_of_the_nodes(seed):
    random = np.random.default_rng(seed)
    names = [str(name) for name in random.permutation(list("abcdefgh"))]
    links = sorted(
        {a + b for a in names for b in names if a < b and random.random() < 0.4} | {"ab"}
    )
    nodes = [{"id": name} for name in names]
    nodes[3]["colour"], nodes[7]["colour"] = 2, 0
    network = scenario(nodes, links, [("a", "b", 1)], slots=8)
    result = run_plan(network, rounds=60, loss=0.2, seed=seed)
    assert {n["id"]: n["colour"] for n in result.nodes} == greedy_colours(Network(network))


def with_bystander(gains):
    nodes = ["s", "d", {"id": "far", "colour": 2}]
    return scenario(nodes, ["sd"], [("s", "d", 2)], gains=gains, slots=5)


@pytest.mark.parametrize("seed", range(2))
def test_a_bystanders_colour_lengthens_the_frame(seed):
    result = run_plan(with_bystander({("far", "d"): GAIN / 1e6}), activity=0.3, seed=seed)
    assert result.status == "converged"
    assert {route["slot"] for route in result.routes} == {0, 3}


def test_a_bystander_that_nobody_hears_is_named_as_the_trouble():
    allocation = nodes_alone(with_bystander({}), 100)
    assert "could not hear a node of colour 2" in allocation.trouble
    assert not allocation.proves_infeasible


def test_a_run_cut_off_in_any_round_holds_its_best_plan_so_far():
    network = diamond(a={"buffer_mbit": 1}, slots=4)
    found = [run_plan(network, rounds=rounds, loss=0.2).objective for rounds in range(1, 100, 11)]
    first = next(place for place, objective in enumerate(found) if objective is not None)
    assert found[first:] == sorted(found[first:], reverse=True)
    assert len(set(found[first:])) > 1


@pytest.mark.slow
@pytest.mark.parametrize(
    "faults",
    [
        {"loss": 0.3, "activity": 0.6, "delay_ms": 10, "jitter_ms": 10},
        {"delay_ms": 40},
    ],
    ids=str,
)
def test_faults_cost_only_rounds(faults):
    result = run_plan(hopwave.load("rpcd-butterfly"), rounds=1000, **faults)
    assert result.status == "converged"
    assert result.objective == pytest.approx(expected("rpcd-butterfly")["objective"], rel=1e-3)


def test_loss_delay_and_sleep_together():
    result = run_plan(diamond(slots=4), loss=0.2, activity=0.7, delay_ms=10, jitter_ms=10)
    assert result.status == "converged"
    assert result.objective == pytest.approx(watts(*[1] * 8), rel=1e-3)


def test_one_seed_gives_one_result_in_both_modes():
    network = diamond(interference="all", mbit=1)
    options = {"loss": 0.1, "seed": 3, "rounds": 120}
    virtual, processes = (
        run_plan(network, **options),
        run_plan(network, mode="processes", workers=2, **options),
    )
    assert virtual.objective is not None
    assert (virtual.slots, virtual.messages) == (processes.slots, processes.messages)


@pytest.mark.parametrize(
    ("network", "words"),
    [
        (diamond(slots=1), "no path takes m0 from s to d"),
        (diamond(a={"buffer_mbit": 0}, b={"buffer_mbit": 0}), "no path"),
        (diamond(a={"buffer_mbit": 1}, b={"buffer_mbit": 2.95}), "prices prove"),
        (diamond(max_power_w=0.98 * watts(2, 2)), "prices prove"),
        (diamond(max_link_power_w=0.98 * watts(2)), "prices prove"),
        (
            scenario([{"id": "s", "buffer_mbit": 1}, "d"], ["sd"], [("s", "d", 2)], slots=1),
            "hold 2",
        ),
        (hopwave.load("rpcd-infeasible"), "prices prove"),
    ],
)
def test_the_nodes_prove_an_impossible_deadline(network, words):
    allocation = nodes_alone(network, 300)
    assert allocation.proves_infeasible
    assert words in allocation.trouble


@pytest.mark.slow
def test_a_deadline_that_can_just_be_met_is_met():
    result = run_plan(diamond(max_power_w=1.002 * watts(2, 2)))
    assert result.status == "converged"
    assert result.objective == pytest.approx(watts(2, 2, 2, 2), rel=1e-3)


def test_events_are_refused():
    with pytest.raises(InputError, match="fail_node"):
        run_plan(hopwave.load("rpcd-1351", set={"events": [{"round": 5, "fail_node": "2"}]}))


def test_mail_keeps_the_newest_whatever_the_order_of_arrival():
    mail, (old, new) = Mail(), (Quote(sent, 2, 1, np.zeros(1), False) for sent in (4, 5))
    mail.collect(7, [("a", new), ("a", old)])
    assert [quote.sent for _, quote in mail.take(Quote, 2)] == [5]
    mail.collect(8, [("a", old)])
    assert mail.take(Quote, 2) == []


def test_the_root_keeps_no_plan_whose_powers_still_rise():
    rule = RpcdStoppingRule(
        Census(1, 0, 2, (("m", "s", ("d",), 1.0),), ()), interference=True, attempts=1
    )
    rule.update(Tally(2, 1, 2))
    rule.update(Tally(3, 2, 2, moved=True, power_w=1.0))
    assert (rule.poll.plan, rule.poll.kept) == (1, 0)
    rule.update(Tally(4, 3, 2, moved=False, power_w=1.5))
    assert (rule.poll.kept, rule.best_w) == (1, 1.5)
