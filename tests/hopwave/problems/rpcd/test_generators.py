import pytest

from hopwave.problems.rpcd.networks import rings, rpcd_mesh
from tests.hopwave.problems.rpcd.networks import case, edited, solved
from topologies.errors import InputError
from topologies.io.loading import scenario_from_dict


@pytest.mark.parametrize("sizes", [(1, 3, 5, 1), (1, 3, 5, 7, 1)])
def test_rings_are_the_papers_networks(sizes):
    ours, theirs = rings(sizes, None, 1), case("rpcd-" + "".join(map(str, sizes)))
    assert ours.nodes == theirs.nodes
    assert ours.one_way_links == theirs.one_way_links
    assert (ours.flows, ours.protocol.slots) == (theirs.flows, theirs.protocol.slots)


@pytest.mark.parametrize(
    ("sizes", "flows"), [((1, 6), None), ((1, 2, 12), None), ((1, 3, 2), 9), ((1,) * 12, 2)]
)
def test_rings_load_and_can_be_solved(sizes, flows):
    scenario = scenario_from_dict(rings(sizes, flows, 1).to_dict())
    assert len({(node.x, node.y) for node in scenario.nodes}) == sum(sizes)
    assert len(scenario.flows) == (flows or 1)
    assert solved(scenario)[0].status == "converged"


@pytest.mark.parametrize("sizes", [(), (1,), (2, 3), (1, 0), (1, 7), (1, 3, -1)])
def test_impossible_rings_are_refused(sizes):
    with pytest.raises(InputError, match="ring"):
        rings(sizes, None, 1)


@pytest.mark.parametrize(("nodes", "flows"), [(1, 1), (5, 0)])
def test_impossible_meshes_are_refused(nodes, flows):
    with pytest.raises(InputError, match="at least"):
        rpcd_mesh(nodes, flows, 1)


def test_a_mesh_depends_on_its_seed_alone():
    assert rpcd_mesh(8, 2, 5) == rpcd_mesh(8, 2, 5) != rpcd_mesh(8, 2, 6)


@pytest.mark.parametrize(("nodes", "flows"), [(2, 1), (2, 12), (3, 2)])
def test_tiny_meshes_can_be_solved(nodes, flows):
    scenario = scenario_from_dict(rpcd_mesh(nodes, flows, 1, binding=True).to_dict())
    assert solved(scenario)[0].status == "converged"


def binding_kinds(seed):
    """Whether it lowers the optimum to lift the buffers, the power limits, and both."""
    scenario = rpcd_mesh(10 + seed % 7, 1 + seed % 3, seed, binding=True)
    bound = solved(scenario)[0].bound

    def binds(*keys):
        loose = edited(scenario, lambda node: {k: node[k] for k in node if k not in keys})
        return solved(loose)[1] < bound * (1 - 1e-4)

    return binds("buffer_mbit"), binds("max_power_w"), binds("buffer_mbit", "max_power_w")


def test_both_kinds_of_limit_bind():
    assert all(binding_kinds(0))


@pytest.mark.slow
def test_limits_bind_on_every_mesh_and_both_kinds_on_most():
    kinds = [binding_kinds(seed) for seed in range(20)]
    assert all(together for _, _, together in kinds)
    assert sum(map(all, kinds)) >= 17
