"""The leader's bookkeeping and the assembling of reports, each by itself."""

import numpy as np
import pytest

from hopwave.problems.scheduling.assemble_schedule import assemble
from node.protocols.stdma.frames import AdjustableFrame, EqualFrame
from node.protocols.stdma.messages import Echo
from node.protocols.stdma.prices import LinkPayments
from node.protocols.stdma.shares import fair_shares
from node.protocols.stdma.stopping import QUIET_ITERATIONS, DualityRule, PatienceRule
from node.protocols.stdma.trial_cache import GroupTrie, TrialCache, mask_of
from tests.node.protocols.stdma.networks import diamond
from topologies.model.network import Network


def convergecast(vetoed=(), unsettled=(), slow=(), missed=()):
    return Echo(1, 1, None, None, vetoed, unsettled, slow, missed, None, None, None)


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
    assert cache.passed(0, [3, 4])
    assert not cache.passed(0, [5, 6])


def test_the_trie_finds_what_reading_every_group_would():
    random = np.random.default_rng(0)

    def group(size):
        return mask_of(random.choice(70, size, replace=False).tolist())

    trie, kept = GroupTrie(), [group(size) for size in (2, 3, 4, 5, 6) for _ in range(4 * size)]
    for each in kept:
        trie.add(each)
    asked = [*kept, *(each & each - 1 for each in kept), *(group(20) for _ in range(200))]
    assert [trie.any_within(a) for a in asked] == [any(k & a == k for k in kept) for a in asked]


def test_a_slow_trial_starts_again_as_a_descent():
    cache = TrialCache()
    feasible, infeasible = cache.request(0, [0, 1]), cache.request(0, [2, 3])
    cache.take_new()
    assert cache.record(convergecast(slow=(0, 1))) == ((), (0, 1))
    assert cache.take_new() == ((2, 0, (0, 1), None), (3, 0, (2, 3), None))
    assert cache.record(convergecast(unsettled=(2, 3), missed=((2, 0), (3, 2)))) == ((), ())
    assert cache.record(convergecast(unsettled=(2,), missed=((3, 2),))) == ((2,), (3,))
    assert (feasible.passed, infeasible.passed) == (True, False)
    cache.request(0, [0, 1, 4], after=feasible)
    assert cache.take_new() == ((4, 0, (0, 1, 4), None),)  # its powers may be too high to rise from


def test_a_slot_gets_time_only_if_no_other_is_worth_more():
    cache = TrialCache()
    *lone, pair = slots_of(cache, [0], [1], [2], [0, 1])
    frame = AdjustableFrame(lone, cache)
    frame.offer(pair)
    prices = frame.rebalance(np.array([1.0, 2.0, 1.0]))
    assert frame.shares.tolist() == pytest.approx([0, 0, 0.25, 0.75], abs=1e-6)
    assert prices == pytest.approx([1 / 3, 2 / 3, 1])


@pytest.mark.parametrize("seed", range(20))
def test_shares_meet_the_conditions_of_the_optimum(seed):
    random = np.random.default_rng(seed)
    links = int(random.integers(1, 40))
    groups = random.integers(1, 4, (links, links)) * (random.random((links, links)) < 0.2)
    serves = np.vstack([np.eye(links), groups, groups[:1]])
    payments = 10 ** random.uniform(-8, 0, links)
    payments /= payments.sum()
    shares = fair_shares(serves, payments)
    assert shares.min() > 0
    assert shares.sum() == pytest.approx(1)
    assert (serves @ (payments / (shares @ serves))).max() == pytest.approx(1, abs=1e-5)


def test_a_price_near_zero_soon_clears_a_slight_overload():
    # A flow's rate is 1 / (1 + price), and fits a capacity of 0.99 at a price of 1 / 99.
    payments = LinkPayments(np.ones(1))
    price = np.full(1, 1e-5)
    for _ in range(80):
        price = payments.step(0.99 * price, 1 / (1 + price) / 0.99, price / (1 + price)) / 0.99
    assert price == pytest.approx(1 / 99, rel=0.01)


def test_the_search_ends_only_with_no_better_slot_and_no_overload():
    def ends(best_value, shortfall):
        rule = DualityRule(budget=1000)
        for _ in range(QUIET_ITERATIONS):
            rule.count_iteration(1, best_value)
        rule.record(0.0, shortfall)
        return rule.over

    assert (ends(1.0, 0.0), ends(1.01, 0.0), ends(1.0, 0.01)) == (True, False, False)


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
