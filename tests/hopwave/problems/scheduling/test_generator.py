"""The thesis's random networks."""

import networkx as nx
import pytest

import hopwave
from hopwave.problems.scheduling.networks import thesis_network
from tests.hopwave.problems.scheduling.networks import PROTOCOLS
from topologies.errors import InputError
from topologies.model.network import Network


@pytest.mark.parametrize("protocol", PROTOCOLS)
@pytest.mark.parametrize("nodes", [2, 3, 10, 40])
def test_it_is_connected_by_exactly_the_pairs_in_reach(protocol, nodes):
    scenario = hopwave.load(thesis_network(protocol, nodes, None, seed=nodes))
    network = Network(scenario)
    assert nx.is_strongly_connected(network.graph)
    assert network.links == Network(scenario.model_copy(update={"links": None})).links
    assert len(network.flows) == (nodes * (nodes - 1) if nodes < 40 else 64)


@pytest.mark.parametrize(
    ("protocol", "nodes", "links"), [("stdma", None, 36), ("ofdma", 8, 36), ("mud", 30, 436)]
)
def test_it_has_the_thesiss_connectivity(protocol, nodes, links):
    assert len(Network(thesis_network(protocol, nodes, 5, seed=1)).links) == links


def test_the_seed_decides():
    first, again, other = (thesis_network("stdma", 12, 9, seed) for seed in (1, 1, 2))
    assert first == again
    assert first.nodes != other.nodes


def test_more_flows_than_pairs_get_their_own_ids():
    assert len({flow.id for flow in thesis_network("mud", 3, 14, 1).flows}) == 14


@pytest.mark.parametrize("arguments", [("rpcd", 5, 5), ("mud", 1, 5), ("mud", 5, 0)])
def test_senseless_arguments_are_refused(arguments):
    with pytest.raises(InputError):
        thesis_network(*arguments)
