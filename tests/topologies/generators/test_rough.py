import pytest

import hopwave
from hopwave.problems.registry import PACKAGES
from tests.topologies.generators.test_kinds import check_sound


@pytest.mark.parametrize("protocol", PACKAGES)
def test_every_shape_is_sound_under_every_protocol(protocol):
    for seed, nodes in enumerate([9, 12, 8, 15, 7, 2, 2, 2, 2, 2]):
        check_sound(hopwave.generate("rough", nodes, protocol=protocol, seed=seed), protocol, nodes)


def test_the_seeds_cover_every_kind_of_roughness():
    made = [hopwave.generate("rough", 10, seed=seed) for seed in range(30)]

    def spreads(values_of):
        return [max(values_of(each)) / min(values_of(each)) for each in made]

    def direction_ratios(scenario):
        gains = {(g["from"], g["to"]): g["gain"] for g in scenario.to_dict()["gains"]}
        return [gain / gains[b, a] for (a, b), gain in gains.items()]

    assert len({each.name.split("-")[2] for each in made}) == 5
    assert {0.125, 2160} < {each.radio.bandwidth_mhz for each in made}
    assert {all(flow.elastic for flow in each.flows) for each in made} == {True, False}
    for spread in (
        spreads(lambda each: [flow.weight for flow in each.flows]),
        spreads(lambda each: [node.max_power_w for node in each.nodes]),
        spreads(direction_ratios),
    ):
        assert min(spread) == 1
        assert max(spread) > 50


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("flows", [0, 3, 11])
def test_the_number_of_flows_is_kept(flows, seed):
    assert len(hopwave.generate("rough", 5, flows, seed).flows) == flows
