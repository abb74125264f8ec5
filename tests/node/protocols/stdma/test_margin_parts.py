"""The parts of scheduling with margins, each against a known answer."""

from itertools import combinations, product

import numpy as np
import pytest

from node.protocols.stdma.margins import sensing
from node.protocols.stdma.margins.averaging import LocalMeans
from node.protocols.stdma.margins.frame import Demand, equal_slots
from node.protocols.stdma.margins.groups import ABSENT, GroupModel
from node.protocols.stdma.margins.route_watch import RouteWatch
from node.protocols.stdma.modes import RateTable
from node.protocols.stdma.shares import balance

POWERS = 12
ROUNDS = np.arange(1500)[:, None]
DB = np.log(10) / 10


def waves(random, cycles, count=32):
    """A complex normal process for each power, with Clarke's spectrum."""
    shape = count, 1, POWERS
    angles = cycles * np.cos(random.uniform(0, np.pi, shape)) * ROUNDS + random.random(shape)
    return np.exp(2j * np.pi * angles).sum(axis=0) / np.sqrt(count)


def estimated(readings):
    means = LocalMeans()
    means.follow(range(readings.shape[1]))
    for row in readings.tolist():
        means.add(dict(enumerate(row)))
    return means


@pytest.mark.parametrize(
    ("drift_db", "error_db", "fades", "most_db"),
    [(3, 0, False, 0.2), (0, 1, False, 0.1), (3, 1, False, 0.5), (0, 0, True, 0.8)],
)
def test_a_deviation_covers_the_error_and_is_not_far_above_it(drift_db, error_db, fades, most_db):
    random = np.random.default_rng(1)
    truth = np.exp(DB * drift_db * np.sqrt(2) * waves(random, 3e-4).real)
    readings = truth * np.exp(DB * error_db * random.standard_normal(truth.shape))
    readings *= np.abs(waves(random, 0.1)) ** 2 if fades else 1
    means, deviations = estimated(readings[:-20]).estimate(ahead=20)
    errors = np.log(means / truth[-1]) - (DB * error_db) ** 2 / 2
    assert (np.abs(errors) < 3 * deviations).all()
    assert deviations.mean() < DB * most_db


def test_twin_readings_tell_measurement_error_from_fading():
    random = np.random.default_rng(2)
    faded = np.abs(waves(random, 0.1)[:, [0, 0]]) ** 2
    means = estimated(faded * np.exp(0.5 * random.standard_normal(faded.shape)))
    means.estimate(ahead=1)
    assert means.error_variance([(0, 1)]) == pytest.approx(0.25, rel=0.1)


def test_a_history_outlasts_a_change_of_the_powers_followed_but_not_a_silence():
    means = estimated(np.tile([[1.0, 5.0], [3.0, 5.0]], (50, 1)))
    means.follow([7, 0, 1])
    means.add({7: 9.0, 0: 1.0, 1: 0.0})
    assert means.estimate(ahead=1)[0] == pytest.approx([9, 2, 0])


@pytest.mark.parametrize("fixed_power", [False, True])
def test_headroom_is_the_highest_level_at_which_a_group_works(fixed_power):
    random, links = np.random.default_rng(3), 5
    table = RateTable((2.0, 8.0, 30.0), (0.3, 0.6, 1.0), 1.0)
    signals, cross = random.uniform(20, 200, (1, links)), random.lognormal(0, 1.5, (1, 5, 5))
    model = GroupModel(table, np.eye(links, dtype=bool), signals, cross, fixed_power=fixed_power)
    groups = np.array(list(product(range(ABSENT, 3), repeat=links)), np.int16)
    classes = np.zeros(len(groups), int)
    works, powers = model.powers(classes, groups)
    assert 20 < works.sum() < len(groups) - 20

    sinrs = signals * powers / (1 + powers @ (cross[0] * (1 - np.eye(links))).T)
    assert (sinrs >= np.append(table.sinrs, 0)[groups])[works].all()
    assert powers[works].max() == 1
    working = set(map(tuple, groups[works].tolist()))
    for group, room in zip(
        groups[works], model.headroom(classes[works], groups[works]), strict=True
    ):
        for link in np.flatnonzero(group == ABSENT):
            fits = [k for k in range(3) if (*group[:link], k, *group[link + 1 :]) in working]
            assert room[link] == max(fits, default=ABSENT)


def test_a_link_that_paid_nothing_keeps_its_load_when_its_free_slot_fails():
    loads, weights = np.array([0.5, 0.2]), np.array([0.7, 0.3])
    demand = Demand.through(np.array([2.0, 1e-9]), loads, weights)
    shares, _ = balance(np.eye(2), *demand)
    assert shares[1] == pytest.approx(loads[1], rel=0.5)
    shares, prices = balance(np.array([[1.0, 1.0], [0.0, 1.0]]), *demand)
    assert shares[0] == pytest.approx(1) and prices[1] < 1e-6


def test_equal_slots_serve_even_the_lightest_link():
    loads = np.array([0.74, 0.25, 0.01])
    assert equal_slots(np.eye(3), loads, loads, np.ones(3), 5) * 5 == pytest.approx([3, 1, 1])


@pytest.mark.parametrize("components", [(0, 2), (0, 1, 2, 6), (3, 7, 11, 12, 40)])
def test_components_that_object_to_each_other_get_disjoint_windows(components):
    def level(one, other):
        slots = [(sensing.other_branch(one, k), sensing.branch(other, k)) for k in range(10)]
        (found,) = [k for k, (listens, sends) in enumerate(slots) if listens == sends]
        return found

    for pair in combinations(components, 2):
        first, second = sorted(
            sensing.window(one, {level(one, c) for c in components if c != one}, {level(*pair)})
            for one in pair
        )
        assert 0 <= first[0] < first[1] <= second[0] < second[1] <= 1


def test_only_links_that_change_a_route_matter():
    ring = {"a": "bf", "b": "ac", "c": "bd", "d": "ce", "e": "df", "f": "ae"}

    def changed(*news, flow=("a", "d", None)):
        watch = RouteWatch(ring.items(), [flow])
        return [watch.changed([relinked]) for relinked in news]

    assert changed(("f", "a"), ("b", "a")) == [False, True]
    assert changed(("e", "f"), ("a", "bef"), ("e", "df")) == [False, False, True]
    assert changed(("a", "bdf"), ("f", "a"), flow=("a", "d", "afed")) == [False, True]
