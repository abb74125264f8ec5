from collections import Counter

import pytest

from transport.faults import FaultyLinks, LinkFaults


def fates(faults, seed=1, link=("a", "b"), count=4000):
    links = FaultyLinks(faults, seed)
    return [links.transit(*link) for _ in range(count)]


def test_loss_has_its_stated_rate():
    assert fates(LinkFaults(loss=0.3)).count(None) / 4000 == pytest.approx(0.3, abs=0.025)


@pytest.mark.parametrize(
    ("delay", "rounds"), [(0, 1), (0.1, 2), (1, 2), (2, 3), (0.1 * 3 / 0.1, 4)]
)
def test_delay_adds_whole_rounds(delay, rounds):
    assert set(fates(LinkFaults(delay=delay), count=3)) == {rounds}


def test_jitter_spreads_evenly_and_never_beats_one_round():
    spread = Counter(fates(LinkFaults(delay=2, jitter=1)))
    assert spread.keys() == {3, 4}
    assert spread[3] / 4000 == pytest.approx(0.5, abs=0.03)
    assert set(fates(LinkFaults(jitter=2))) == {1, 2, 3}


def test_a_link_depends_on_the_seed_and_on_no_other_link():
    faults = LinkFaults(0.3, 1, 1)
    busy = FaultyLinks(faults, 1)
    interleaved = [(busy.transit("b", "a"), busy.transit("a", "b"))[1] for _ in range(4000)]
    assert interleaved == fates(faults)
    assert fates(faults) != fates(faults, seed=2)
    assert fates(faults) != fates(faults, link=("b", "a"))
