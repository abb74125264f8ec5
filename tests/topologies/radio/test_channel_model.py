"""The channel model gives one gain for a pair, however it is asked."""

import math
import re
import tracemalloc

import numpy as np
import pytest

from tests.support import RADIO, ROOT
from topologies.model.network import Network
from topologies.model.scenario import Scenario
from topologies.radio.effect import ChannelEffect
from topologies.radio.propagation import LogDistance


def network_of(places, gains=(), down=(), radio=RADIO):
    nodes = [{"id": str(k), "x": x, "y": y} for k, (x, y) in enumerate(places)]
    listed = [{"from": str(a), "to": str(b), "gain": g, "band": band} for a, b, g, band in gains]
    data = {"radio": radio, "nodes": nodes, "gains": listed}
    return Network(Scenario.model_validate(data), down)


def line(count, **options):
    """Each node reaches `sinr_target` at the next, and no farther."""
    return network_of([(200 * k, 0) for k in range(count)], **options)


class Ripple(ChannelEffect):
    """Depends on all that a query holds, as fading would."""

    def apply(self, gain, query):
        return gain * (2 + np.cos(query.senders * query.receivers + query.band + query.time_s))

    def band_key(self, band):
        return band


def test_gains_follow_the_law_from_1_m_between_nodes_with_positions():
    network = network_of([(0, 0), (30, 40), (0.5, 0), (None, None)])
    assert network.gain()[0] == pytest.approx([0, 2e-4 / 50**3, 2e-4, 0], rel=1e-12, abs=0)
    assert not network.gain()[3].any()


@pytest.mark.parametrize("exponent", [2, 3.5])
def test_the_loss_and_its_inverse_agree_with_the_law(exponent):
    network = line(2, radio={**RADIO, "path_loss_exponent": exponent})
    loss = RADIO["gain_at_1m"] / network.gain()[0, 1]
    assert LogDistance.loss(200, exponent) == pytest.approx(loss)
    assert LogDistance.distance_m(loss, exponent) == pytest.approx(200)
    assert LogDistance.loss(0.2, exponent) == 1


def test_a_listed_gain_replaces_one_direction_and_a_bands_own_wins():
    network = line(3, gains=[(0, 1, 0.5, 2), (0, 1, 0.25, None), (2, 0, 0, None)])
    law = line(3).gain()
    assert [network.gain(band)[0, 1] for band in range(4)] == [0.25, 0.25, 0.5, 0.25]
    assert network.gain(2)[:, 0].tolist() == [0, law[1, 0], 0]


def test_bands_without_gains_of_their_own_share_one_matrix():
    network = line(3, gains=[(0, 1, 0.5, 0), (0, 1, 0.5, 2)])
    assert network.channel.band_groups(range(5)) == [[0], [1, 3, 4], [2]]
    assert network.possible_bands == [0, 1, 2]
    assert network.gain(1) is network.gain(4)
    assert not network.gain(1).flags.writeable


@pytest.mark.parametrize("band", [0, 1])
def test_rows_blocks_and_pairs_equal_the_matrix_exactly(band):
    random = np.random.default_rng(1)
    pairs = {tuple(random.choice(300, 2, replace=False)) for _ in range(500)}
    gains = [(a, b, random.random(), (None, 1)[a % 2]) for a, b in pairs]
    network = network_of(random.uniform(0, 900, (300, 2)), gains)
    matrix, gain = network.gain(band), network.channel.gain
    assert all((matrix[a, b] == value) == (on in (None, band)) for a, b, value, on in gains)
    senders, receivers = random.integers(300, size=(2, 400))
    for index in [(7, receivers), (senders[:, None], receivers), (senders, receivers), (3, 4)]:
        assert np.array_equal(gain(*index, band), matrix[index])
    assert gain([], [], band).shape == (0,)


def test_an_effect_of_ones_own_is_chained_with_band_and_time():
    plain, network = line(4).gain(), line(4)
    network.channel.effects.append(Ripple())
    assert network.channel.gain(2, 3, 1, 0.5) / plain[2, 3] == pytest.approx(2 + math.cos(7.5))
    assert network.gain(2)[2, 3] / plain[2, 3] == pytest.approx(2 + math.cos(8))
    assert network.channel.band_groups(range(3)) == [[0], [1], [2]]


def test_derived_links_follow_the_chain():
    network = line(3)
    network.channel.effects.append(LogDistance(1.0, 2))
    assert (len(line(3).links), len(network.links)) == (4, 6)


def test_a_pair_keeps_its_gain_when_other_nodes_are_down():
    gains = [(0, 2, 0.5, None), (3, 2, 0.25, None)]
    whole, rest = line(4, gains=gains), line(4, gains=gains, down=["0"])
    for network in (whole, rest):
        network.channel.effects.append(Ripple())
    assert np.array_equal(rest.gain(), whole.gain()[1:, 1:])


@pytest.mark.parametrize(
    ("count", "ask", "size"),
    [
        (10_000, lambda network, nodes: network.channel.gain(5, nodes), 10_000),
        (10_000, lambda network, nodes: network.channel.gain(nodes, nodes[::-1]), 10_000),
        (3_000, lambda network, _: network.links, 2 * 2_999 + 1),
    ],
    ids=["row", "pairs", "derived links"],
)
def test_a_large_network_is_served_without_an_array_of_every_pair(count, ask, size):
    network = line(count, gains=[(5, count - 1, 0.5, None)])
    tracemalloc.start()
    try:
        answer = ask(network, np.arange(count))
        peak_bytes = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert len(answer) == size
    assert peak_bytes < min(count**2, 10e6)  # not even a byte for each pair


def test_the_pages_example_runs():
    (example,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs/channel.md").read_text(), re.S)
    names = {}
    exec(example, names)
    assert names["ratios"].min() == pytest.approx(0.1)


def test_a_node_without_a_position_gets_no_gain_from_a_flat_law():
    network = network_of([(0, 0), (30, 40), (None, None)], radio={**RADIO, "path_loss_exponent": 0})
    assert network.gain()[0].tolist() == [0, RADIO["gain_at_1m"], 0]
