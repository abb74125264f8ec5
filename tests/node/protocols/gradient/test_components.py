"""The protocol's parts, each driven by a script."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

from node.protocols.gradient.messages import Hello
from node.protocols.gradient.name_table import NameTable
from node.protocols.gradient.peers import Peers
from node.protocols.gradient.simplex import projected_step
from node.protocols.gradient.stopping import GradientStoppingRule, common_steps
from node.radio import Reading

SIGNAL = Reading("b", 0, 0, 1e-9, 0.0, 0.0, 1e-13)


def test_a_step_meets_the_optimality_conditions_of_its_projection():
    random = np.random.default_rng(1)
    for _ in range(200):
        fractions, costs = random.dirichlet(np.ones(4)), random.uniform(1, 3, 4)
        step_sizes = 10 ** random.uniform(-2, 6, 4)
        moved = projected_step(list(zip(range(4), fractions, costs, step_sizes, strict=True)))
        after = np.array([moved.get(key, 0.0) for key in range(4)])
        slopes = costs + (after - fractions) / step_sizes
        assert after.sum() == pytest.approx(1, abs=1e-9)
        assert slopes[after > 0] == pytest.approx(slopes.min())


def test_rows_keep_their_names_through_loss_and_a_restart():
    random = np.random.default_rng(1)
    ends = [NameTable(1), NameTable(1)]
    for end in ends:
        end.forget("peer")
    for step in range(300):
        if step == 100:
            ends[0].forget("peer")
            ends[1] = NameTable(1)
            ends[1].forget("peer")
        for sender, receiver in (ends, ends[::-1]):
            if step < 200 and random.random() < 0.1:
                sender.add(f"name{random.integers(1000)}")
            news = sender.news("peer", sender.names)
            if random.random() > 0.4:
                cells = receiver.read("peer", news, len(sender.names))
                assert [receiver.names[cell] for cell in cells] == sender.names[: len(cells)]
    assert sorted(ends[0].names) == sorted(ends[1].names)
    assert [end.news("peer", end.names) for end in ends] == [None, None]


def listen(peers, now, *, sent_at=None, readings=()):
    inbox = [] if sent_at is None else [("b", Hello(sent_at, 1, None))]
    peers.listen(SimpleNamespace(round=now, inbox=inbox, readings=readings))
    return peers.by_id["b"].up


@pytest.fixture
def peers():
    peers = Peers()
    peers.expect(("b",), 1)
    assert listen(peers, 2, sent_at=1)
    return peers


@pytest.mark.parametrize("loss", [0.3, 0.8])
def test_loss_is_not_taken_for_failure_but_silence_is(peers, loss):
    arrives = np.random.default_rng(1).random(10_000) > loss
    for now in range(3, 10_000):
        assert listen(peers, now, sent_at=now - 1 if arrives[now] else None)
    assert not all(listen(peers, now) for now in range(10_000, 10_200))


def test_a_vanished_signal_is_a_failure_despite_messages_in_flight(peers):
    assert all(listen(peers, now, readings=[SIGNAL]) for now in range(3, 200))
    assert not listen(peers, 200)
    assert not listen(peers, 201, sent_at=198)
    assert listen(peers, 202, sent_at=201)


def first_stop(cost_at, residual=0.0, levels=(), rounds=3000):
    """The first round in which the rule holds, if any, and the step factor by then."""
    rule = GradientStoppingRule(0)
    for now in range(1, rounds):
        if rule.has_converged(now, (now, 0, 5, cost_at(now), residual, levels), 1.0):
            return now, rule.step_factor
    return None, rule.step_factor


@pytest.mark.parametrize("size", [0.01, 0.1, 1])
def test_an_error_that_fades_slowly_is_waited_out(size):
    stopped, step_factor = first_stop(lambda now: 1 + size / now)
    assert size / stopped < 1e-3
    assert step_factor == 1


def test_a_steady_cost_is_not_convergence_while_a_residual_or_power_saving_remains():
    assert first_stop(lambda _: 1.0)[0] < 40
    assert first_stop(lambda _: 1.0, residual=0.01)[0] is None
    assert first_stop(lambda _: 1.0, levels=[(0.1, 0.002, 0.0)], rounds=500)[0] is None


def test_a_lasting_oscillation_shortens_the_steps():
    stopped, step_factor = first_stop(lambda now: 1 + 0.01 * math.sin(now / 10), residual=0.01)
    assert stopped is None
    assert step_factor < 0.5


def test_only_a_band_whose_senders_all_have_headroom_takes_a_common_step():
    quiet, full, unused = common_steps(
        10, (9, 0, 5, 1.0, 0.0, [(0.5, 0, 0), (1.0, 0, 0), (0.0, 0, 0)])
    )
    assert quiet > 0
    assert full == unused == 0
