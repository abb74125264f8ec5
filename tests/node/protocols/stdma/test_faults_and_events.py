import pytest

import hopwave
from tests.node.protocols.stdma.networks import chain, diamond, hops, network, ratio, run_schedule
from tests.support import rates


@pytest.mark.parametrize(
    "faults",
    [
        pytest.param({"loss": 0.3}, id="heavy loss", marks=pytest.mark.slow),
        pytest.param({"loss": 0.1, "delay_ms": 20, "jitter_ms": 20, "activity": 0.6}, id="all"),
    ],
)
def test_faults_slow_the_search_but_do_not_spoil_it(faults):
    assert ratio(run_schedule(chain(), **faults)) > 0.99


def test_neighbours_given_up_for_dead_are_taken_back():
    result = run_schedule(diamond(), delay_ms=1000, rounds=7000, optimum=False)
    assert hops(result, "ad") == ["ab", "bd"]
    assert result.objective is not None


def test_a_run_cut_off_at_any_round_reports_its_last_whole_schedule():
    results = [run_schedule(chain(), rounds=last, optimum=False) for last in range(190, 320, 23)]
    assert all(result.objective <= result.best_objective + 1e-6 for result in results)
    best = [result.best_objective for result in results]
    assert best == sorted(best)
    assert best[0] < best[-1]


def test_a_run_cut_off_before_any_schedule_says_so():
    result = run_schedule(chain(), rounds=5, optimum=False)
    assert (result.status, result.objective) == ("not-converged", None)
    assert "not yet agreed on a schedule" in result.reason


@pytest.mark.parametrize("when", [0, 12, 200, 800], ids=["absent", "setup", "search", "at rest"])
def test_a_flow_goes_round_a_failed_relay(when):
    result = run_schedule(diamond(events=[{"round": when, "fail_node": "b"}]))
    assert hops(result, "ad") == ["ac", "cd"]
    assert ratio(result) > 0.995


@pytest.mark.parametrize("down_for", [1, 300])
def test_a_flow_comes_back_with_its_relay(down_for):
    events = [{"round": 100, "fail_node": "b"}, {"round": 100 + down_for, "join_node": "b"}]
    result = run_schedule(diamond(events=events))
    assert hops(result, "ad") == ["ab", "bd"]
    assert ratio(result) > 0.995


def test_flows_that_lose_an_end_or_their_stated_path_leave_their_time_to_the_rest():
    stated = {"id": "high", "source": "a", "destination": "d", "path": ["a", "b", "d"]}
    result = run_schedule(
        diamond(["ba", "db", stated, "ac"], events=[{"round": 800, "fail_node": "b"}])
    )
    assert [flow for flow, rate in rates(result).items() if rate] == ["ac"]
    assert ratio(result) > 0.995


def test_a_move_makes_new_links_and_routes():
    result = run_schedule(
        diamond(events=[{"round": 150, "move_node": {"id": "d", "x": 50, "y": 0}}])
    )
    assert hops(result, "ad") == ["ad"]
    assert ratio(result) > 0.995


def test_a_link_too_weak_is_used_once_a_move_mends_it():
    events = [{"round": 400, "move_node": {"id": "d", "x": 70, "y": 0}}]
    scenario = diamond(["ab", "ad"], links=[("a", "b"), ("a", "d")], events=events)
    assert ratio(run_schedule(scenario)) > 0.995


def test_a_change_of_rate_disturbs_nothing():
    event = {"round": 100, "set_rate": {"flow": "ad", "rate_mbps": 3}}
    assert run_schedule(diamond(events=[event])).to_dict() == run_schedule(diamond()).to_dict()


def test_components_that_disturb_each_other_take_turns_by_weight():
    places = {"a": (0, 0), "b": (80, 0), "m": (125, 0), "c": (170, 0), "d": (250, 0)}
    flows = ["ab", {"id": "cd", "source": "c", "destination": "d", "weight": 3}, "ad"]
    result = run_schedule(network(places, flows, events=[{"round": 150, "fail_node": "m"}]))
    assert rates(result)["cd"] == pytest.approx(3 * rates(result)["ab"], rel=0.02)
    assert ratio(result) > 0.995


def test_components_far_apart_each_use_the_whole_frame():
    places = {"a": (0, 0), "b": (50, 0), "c": (100, 0), "x": (500, 0), "y": (550, 0)}
    assert ratio(run_schedule(network(places, ["ac", "xy", "yx"]))) > 0.995


def test_a_component_takes_the_whole_frame_when_its_rival_dies():
    places = {"a": (0, 0), "b": (80, 0), "c": (170, 0), "d": (250, 0)}
    result = run_schedule(network(places, ["ab", "cd"], events=[{"round": 500, "fail_node": "d"}]))
    assert ratio(result) > 0.995


def test_processes_give_the_same_result_as_one_process():
    scenario = chain(events=[{"round": 60, "fail_node": "a"}])
    options = {"seed": 4, "loss": 0.1, "jitter_ms": 10, "rounds": 700, "optimum": False}
    apart = hopwave.run(scenario, mode="processes", workers=2, **options)
    together = run_schedule(scenario, **options)
    assert apart.objective is not None
    assert (apart.slots, apart.messages) == (together.slots, together.messages)
