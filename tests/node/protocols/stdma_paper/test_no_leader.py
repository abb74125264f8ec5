"""No node waits for another, or holds more than its own part; and the frame is always valid."""

import dataclasses

import pytest

import hopwave
from node.protocols.stdma_paper.protocol import DpcAlp, ThesisScheduler
from tests.node.protocols.stdma.networks import chain, diamond, hops, run_schedule
from tests.node.protocols.stdma_paper.lines import METHODS, audited_run, invalid_rounds, line
from tests.support import rates, slow

FIRST_FRAME = 120  # the round by which the nodes have evaluated it


@pytest.mark.slow
def test_a_negotiation_takes_no_longer_on_a_longer_line():
    counts = []
    for nodes in (8, 32):
        result, objectives = audited_run(line(nodes, {"method": "dpc-alp"}), 97, rounds=4000)
        assert not invalid_rounds(objectives, FIRST_FRAME)
        assert result.objective > objectives[194] + 0.1 * nodes  # slots are won, not just counted
        counts.append(result.extra["negotiations"])
    assert counts == [15, 15]


@pytest.mark.parametrize(
    ("stated", "faults", "tick"),
    [
        (None, {}, "1 round, which comes from the run's delay, jitter and activity"),
        (
            None,
            {"delay_ms": 15, "jitter_ms": 10, "activity": 0.5},
            "5 rounds, which comes from the run's",
        ),
        (2, {"delay_ms": 30}, "2 rounds, which comes from protocol.tick_rounds"),
    ],
)
def test_a_result_says_what_the_nodes_were_told_of_the_clock(stated, faults, tick):
    scenario = line(2, {"method": "wimax", "tick_rounds": stated})
    result = run_schedule(scenario, rounds=20, optimum=False, **faults)
    assert any(f"a tick is {tick}" in text for text in result.assumptions)


def test_a_run_that_is_cut_off_calls_no_valid_frame_invalid():
    scenario = line(3, {"method": "wimax"})
    early, later = (run_schedule(scenario, rounds=r, optimum=False) for r in (50, 230))
    assert early.objective is None
    assert "had not settled on a valid answer" in early.reason
    assert (later.status, later.extra["negotiations"]) == ("not-converged", 2)
    assert later.reason == "the run ended at round 230: the nodes were still at negotiation 3"


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("faults", "first"),
    [
        ({"loss": 0.1}, FIRST_FRAME),
        slow({"loss": 0.3, "delay_ms": 10, "jitter_ms": 10, "activity": 0.6}, 5 * FIRST_FRAME),
    ],
)
def test_a_rolling_frame_is_valid_whenever_it_is_stopped(method, faults, first):
    """With six slots for five links, nearly every slot that leaves is some link's last."""
    scenario = chain({"method": method, "horizon": 6, "negotiations": 12})
    result, objectives = audited_run(scenario, 13, **faults)
    assert not invalid_rounds(objectives, first)
    assert result.status == "converged"
    assert max(filter(None, objectives.values())) <= result.best_objective + 1e-5


@pytest.mark.parametrize("failed", [0, *map(slow, range(1, 8))])
@pytest.mark.parametrize("method", ["dpc-alp", *map(slow, METHODS[1:])])
def test_the_others_go_on_when_any_node_fails(method, failed):
    protocol, gone = {"method": method}, f"n{failed}"
    before = run_schedule(line(8, protocol), rounds=900, optimum=False)
    scenario = line(8, protocol, events=[{"round": 901, "fail_node": gone}])
    result, objectives = audited_run(scenario, 50, rounds=2000)
    undisturbed = run_schedule(line(2, protocol), rounds=2000, optimum=False, stop_early=False)
    assert result.extra["negotiations"] == undisturbed.extra["negotiations"]
    assert not invalid_rounds(objectives, 1010)  # once its neighbours have noticed

    def slots_by_link(run):
        held = {}
        for slot in run.slots:
            for sent in slot["transmissions"]:
                copies = round(slot["share"] * (7 + run.extra["negotiations"]))
                held[sent["from"], sent["to"]] = held.get((sent["from"], sent["to"]), 0) + copies
        return {link: count for link, count in held.items() if gone not in link}

    earlier, later = slots_by_link(before), slots_by_link(result)
    assert all(later[link] >= count for link, count in earlier.items())  # none started again
    since = result.extra["negotiations"] - before.extra["negotiations"]
    assert since >= 4
    assert sum(later.values()) >= sum(earlier.values()) + since - 1  # one may go to the dead node


@pytest.mark.parametrize("when", [0, 12, 500], ids=["absent", "set-up", "later"])
def test_a_flow_goes_round_a_failed_relay(when):
    protocol = {"method": "wimax"}
    result = run_schedule(diamond(protocol=protocol, events=[{"round": when, "fail_node": "b"}]))
    assert (result.status, hops(result, "ad")) == ("converged", ["ac", "cd"])


@pytest.mark.parametrize("down_for", [1, 300])
@pytest.mark.parametrize(
    "method", ["rts-cts", slow("dpc-alp"), slow("contention-graph"), slow("wimax")]
)
def test_a_node_that_joins_negotiates_its_own_slots(method, down_for):
    events = [{"round": 200, "fail_node": "b"}, {"round": 200 + down_for, "join_node": "b"}]
    result = run_schedule(diamond(protocol={"method": method, "horizon": 4}, events=events))
    assert hops(result, "ad") == ["ab", "bd"]
    assert result.status == "converged"
    assert result.best_objective == pytest.approx(result.optimum)


def test_a_move_makes_new_links_and_routes():
    events = [{"round": 300, "move_node": {"id": "d", "x": 50, "y": 0}}]
    result = run_schedule(diamond(protocol={"method": "wimax", "horizon": 4}, events=events))
    assert hops(result, "ad") == ["ad"]
    assert result.gap < 1e-4


def test_a_move_that_spoils_slots_is_measured():
    """c comes so near to b that the slots which ab and cd shared serve only cd."""
    events = [{"round": 700, "move_node": {"id": "c", "x": 50, "y": 0}}]
    scenario = chain({"method": "rts-cts"}, events=events)
    _, objectives = audited_run(scenario, 50, rounds=1500)
    assert invalid_rounds(objectives, 700)
    assert not invalid_rounds(objectives, 950)


def test_a_change_of_rate_disturbs_nothing():
    event, protocol = (
        {"round": 300, "set_rate": {"flow": "ad", "rate_mbps": 3}},
        {"method": "wimax"},
    )
    runs = [run_schedule(diamond(protocol=protocol, events=events)) for events in ([], [event])]
    assert runs[0].to_dict() == runs[1].to_dict()


def test_each_node_holds_only_the_slots_in_which_it_sends(monkeypatch):
    reports, report = {}, ThesisScheduler.report
    monkeypatch.setattr(
        DpcAlp, "report", lambda self: reports.setdefault(self.config.id, report(self))
    )
    result = run_schedule(chain({"method": "dpc-alp"}), rounds=700, optimum=False)
    held = {(name, sent[2]) for name, own in reports.items() for sent in own["sends"]}
    assert held == {(route["from"], route["to"]) for route in result.routes}
    assert not reports["d"]["sends"]


def test_a_negotiation_reads_no_gain_but_measures(monkeypatch):
    """The gains that a node is told serve routing alone, where only a weak link would matter."""
    scenario = chain({"method": "rts-cts", "negotiations": 4})
    told, build = run_schedule(scenario, optimum=False), ThesisScheduler.__init__

    def misinformed(self, config):
        build(self, dataclasses.replace(config, gains=7 * config.gains))

    monkeypatch.setattr(ThesisScheduler, "__init__", misinformed)
    assert run_schedule(scenario, optimum=False).slots == told.slots


def test_processes_give_the_same_result_as_one_process():
    scenario = chain({"method": "dpc-alp"}, events=[{"round": 300, "fail_node": "a"}])
    options = {"seed": 4, "loss": 0.1, "rounds": 700, "optimum": False}
    apart = hopwave.run(scenario, mode="processes", workers=2, **options)
    together = run_schedule(scenario, **options)
    assert apart.objective is not None
    assert (apart.slots, rates(apart)) == (together.slots, rates(together))
