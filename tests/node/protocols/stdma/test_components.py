"""The leader's bookkeeping and the assembling of reports, each by itself."""

import numpy as np
import pytest

from hopwave.problems.scheduling.assemble_schedule import assemble
from node.protocols.stdma.frames import AdjustableFrame, EqualFrame
from node.protocols.stdma.messages import Echo
from node.protocols.stdma.stopping import PatienceRule
from node.protocols.stdma.trial_cache import TrialCache, mask_of
from tests.node.protocols.stdma.networks import diamond
from topologies.model.network import Network


def convergecast(vetoed=(), unsettled=(), missed=()):
    return Echo(1, 1, None, None, None, vetoed, unsettled, missed, None, None)


def slots_of(cache, *groups):
    return [((0, cache.request(0, group).number),) for group in groups]


def test_a_veto_rules_out_every_larger_group_on_its_subcarrier_only():
    cache = TrialCache()
    cache.request(0, [0, 1, 2])
    cache.request(0, [3, 4])
    cache.request(0, [5, 6])
    assert cache.record(convergecast(vetoed=(0,), unsettled=(2,))) == ((1,), (0,))
    assert cache.ruled_out(0, mask_of([0, 2, 7]), 1)
    assert not cache.ruled_out(0, mask_of([0, 7]), 1)
    assert not cache.ruled_out(1, mask_of([0, 2]), 1)
    assert cache.passed(0, mask_of([3, 4]))
    assert not cache.passed(0, mask_of([5, 6]))


def test_a_slot_joins_only_if_it_is_worth_more_than_the_frame():
    cache = TrialCache()
    *lone, good, poor = slots_of(cache, [0], [1], [2], [0, 1], [1, 2])
    frame = AdjustableFrame(lone, cache)
    frame.offer(poor)
    frame.offer(good)
    frame.update_shares(np.array([1, 1, 1, 0.9, 2]))
    assert frame.slots == [*lone, good]
    assert frame.shares.sum() == pytest.approx(1)
    assert 0 < frame.shares[-1] < 0.01


def test_a_rolling_frame_drops_its_oldest_slot_but_never_a_links_last():
    cache = TrialCache()
    *lone, pair = slots_of(cache, [0], [1], [2], [1, 2])
    frame = EqualFrame(lone, cache, horizon=3)
    for _ in range(5):
        frame.offer(pair)
    assert frame.slots == [lone[0], pair]
    assert frame.shares == pytest.approx([1 / 3, 2 / 3])


def test_a_link_that_missed_its_target_is_not_served_by_that_slot():
    cache = TrialCache()
    *lone, pair = slots_of(cache, [0], [1], [0, 1])
    cache.record(convergecast(missed=((2, 0),)))
    frame = EqualFrame(lone, cache, horizon=2)
    frame.offer(pair)
    assert frame.slots == [lone[0], pair]


def test_small_gains_put_off_the_end_only_once_they_add_up():
    rule = PatienceRule(patience=3, least_gain=0.01, budget=100)
    stalled = []
    for utility in (0.0, 0.006, 0.012, 0.013, 0.011, 0.014):
        rule.count_negotiation()
        rule.record(utility)
        stalled.append(rule.stalled)
    assert stalled == [False] * 5 + [True]


def fragments(step, sender, receiver, edges, component=0):
    """A schedule in whose first slot one link sends."""
    shared = {"epoch": 1, "step": step, "part": component, "size": 2, "edges": edges}
    flow = (sender + receiver, float(step), (sender, receiver))
    return (
        {**shared, "sends": [(0, 0, receiver, 0.1)], "offers": [], "flows": [flow]},
        {**shared, "sends": [], "offers": [(0, 0, sender, 288.0)], "flows": []},
    )


def test_a_schedule_that_has_reached_only_some_nodes_is_passed_over():
    old, new = fragments(5, "a", "b", [0, 1]), fragments(9, "a", "b", [0, 1])
    reports = {"a": {"schedules": [old[0], new[0]]}, "b": {"schedules": [old[1]]}}
    allocation = assemble(Network(diamond(["ab"])), reports)
    assert (allocation.flows, allocation.trouble) == ([{"id": "ab", "rate_mbps": 5.0}], None)


def test_overlapping_components_are_shown_overlapping_and_not_repaired():
    both = (*fragments(5, "a", "b", [0, 0.75]), *fragments(5, "c", "d", [0.5, 1], component=2))
    reports = {node: {"schedules": [piece]} for node, piece in zip("abcd", both, strict=True)}
    slots = assemble(Network(diamond(["ab", "cd"])), reports).slots
    senders = [(s["share"], sorted(sent["from"] for sent in s["transmissions"])) for s in slots]
    assert senders == [(0.5, ["a"]), (0.25, ["a", "c"]), (0.25, ["c"])]
