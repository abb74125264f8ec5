"""The root's bookkeeping and the assembling of reports, each by itself."""

import numpy as np
import pytest

from hopwave.problems.scheduling.assemble_schedule import assemble
from node.protocols.stdma.docket import Docket, mask_of
from node.protocols.stdma.frames import AdjustableFrame, EqualFrame
from node.protocols.stdma.messages import Echo
from node.protocols.stdma.progress import Progress
from tests.node.protocols.stdma.networks import diamond
from topologies.model.network import Network


def echo(vetoed=(), unsettled=(), missed=()):
    return Echo(1, 1, None, None, None, vetoed, unsettled, missed, None, None)


def slots_of(docket, *groups):
    return [((0, docket.call(0, group).number),) for group in groups]


def test_a_veto_rules_out_every_larger_group_on_its_subcarrier_only():
    docket = Docket()
    docket.call(0, [0, 1, 2])
    docket.call(0, [3, 4])
    docket.call(0, [5, 6])
    assert docket.record(echo(vetoed=(0,), unsettled=(2,))) == ((1,), (0,))
    assert docket.refused(0, mask_of([0, 2, 7]), 1)
    assert not docket.refused(0, mask_of([0, 7]), 1)
    assert not docket.refused(1, mask_of([0, 2]), 1)
    assert docket.passed(0, mask_of([3, 4]))
    assert not docket.passed(0, mask_of([5, 6]))


def test_a_slot_joins_only_if_it_is_worth_more_than_the_frame():
    docket = Docket()
    *lone, good, poor = slots_of(docket, [0], [1], [2], [0, 1], [1, 2])
    frame = AdjustableFrame(lone, docket)
    frame.offer(poor)
    frame.offer(good)
    frame.weigh(np.array([1, 1, 1, 0.9, 2]))
    assert frame.slots == [*lone, good]
    assert frame.shares.sum() == pytest.approx(1)
    assert 0 < frame.shares[-1] < 0.01


def test_a_rolling_frame_drops_its_oldest_slot_but_never_a_links_last():
    docket = Docket()
    *lone, pair = slots_of(docket, [0], [1], [2], [1, 2])
    frame = EqualFrame(lone, docket, horizon=3)
    for _ in range(5):
        frame.offer(pair)
    assert frame.slots == [lone[0], pair]
    assert frame.shares == pytest.approx([1 / 3, 2 / 3])


def test_a_link_that_missed_its_target_is_not_served_by_that_slot():
    docket = Docket()
    *lone, pair = slots_of(docket, [0], [1], [0, 1])
    docket.record(echo(missed=((2, 0),)))
    frame = EqualFrame(lone, docket, horizon=2)
    frame.offer(pair)
    assert frame.slots == [lone[0], pair]


def test_small_gains_put_off_the_end_only_once_they_add_up():
    progress = Progress(patience=3, least_gain=0.01, budget=100)
    stalled = []
    for utility in (0.0, 0.006, 0.012, 0.013, 0.011, 0.014):
        progress.count_negotiation()
        progress.value(utility)
        stalled.append(progress.stalled)
    assert stalled == [False] * 5 + [True]


def pieces(step, sender, receiver, edges, part=0):
    """A schedule in whose first slot one link sends."""
    shared = {"epoch": 1, "step": step, "part": part, "size": 2, "edges": edges}
    flow = (sender + receiver, float(step), (sender, receiver))
    return (
        {**shared, "sends": [(0, 0, receiver, 0.1)], "offers": [], "flows": [flow]},
        {**shared, "sends": [], "offers": [(0, 0, sender, 288.0)], "flows": []},
    )


def test_a_schedule_that_has_reached_only_some_nodes_is_passed_over():
    old, new = pieces(5, "a", "b", [0, 1]), pieces(9, "a", "b", [0, 1])
    reports = {"a": {"schedules": [old[0], new[0]]}, "b": {"schedules": [old[1]]}}
    allocation = assemble(Network(diamond(["ab"])), reports)
    assert (allocation.flows, allocation.trouble) == ([{"id": "ab", "rate_mbps": 5.0}], None)


def test_overlapping_parts_are_shown_overlapping_and_not_repaired():
    both = (*pieces(5, "a", "b", [0, 0.75]), *pieces(5, "c", "d", [0.5, 1], part=2))
    reports = {node: {"schedules": [piece]} for node, piece in zip("abcd", both, strict=True)}
    slots = assemble(Network(diamond(["ab", "cd"])), reports).slots
    senders = [(s["share"], sorted(sent["from"] for sent in s["transmissions"])) for s in slots]
    assert senders == [(0.5, ["a"]), (0.25, ["a", "c"]), (0.25, ["c"])]
