import math

import networkx as nx
import numpy as np
import pytest

from tests.hopwave.problems.gradient.networks import badly_scaled, case, one_link, posed
from topologies.importers.conversion import from_networkx
from topologies.model.network import Network
from topologies.model.power_feasibility import least_powers, least_processing_gain, on_one_band


def spectral_answer(network):
    """The greatest spectral radius over the nodes' limits, on the matrix of links."""
    sender, receiver, _, _ = on_one_band(network)
    own = network.gain()[sender, receiver]
    cross = network.gain()[sender[None, :], receiver[:, None]] * (1 - np.eye(len(own)))
    return max(
        max(
            abs(np.linalg.eigvals((cross + np.outer(noise, sender == node) / limit) / own[:, None]))
        )
        for noise in [network.noise_w[receiver]]
        for node, limit in enumerate(network.max_power_w)
    )


@pytest.mark.parametrize("seed", range(25))
def test_it_agrees_with_the_eigenvalue_and_divides_what_works_from_what_does_not(seed):
    _, network = posed(badly_scaled(seed))
    least, links = least_processing_gain(network), on_one_band(network)
    assert least == pytest.approx(spectral_answer(network), rel=1e-5)
    assert least_powers(network, least * 1.0001, links) is not None
    assert least_powers(network, least * 0.9999, links) is None


def test_a_lone_link_is_limited_by_noise():
    assert least_processing_gain(posed(one_link(1))[1]) == pytest.approx(1 / 1600)


def test_no_links_need_no_gain_and_a_dead_link_any():
    assert least_processing_gain(posed({**one_link(1), "one_way_links": []})[1]) == 0
    problem, network = posed({**one_link(1), "gains": [{"from": "a", "to": "b", "gain": 0}]})
    assert least_processing_gain(network) == math.inf
    assert "a -> b has no gain" in problem.obstacle(network)


@pytest.mark.parametrize("name", ["gradient-10", "subband-10"])
def test_the_gain_that_the_obstacle_names_just_works(name):
    problem, network = case(name, {"processing_gain": 1})
    named = float(problem.obstacle(network).split("would be ")[1].split()[0])
    assert problem.obstacle(case(name, {"processing_gain": named})[1]) is None
    assert problem.obstacle(case(name, {"processing_gain": named * 0.998})[1])


def test_listed_gains_need_no_whole_matrix(monkeypatch):
    graph = nx.connected_watts_strogatz_graph(250, 4, 0.2, seed=1)
    scenario = from_networkx(graph, "stdma")
    with monkeypatch.context() as patch:
        patch.setattr(Network, "gain", None)
        sparse = least_processing_gain(Network(scenario))
    monkeypatch.setattr("topologies.model.power_feasibility._FEW_NODES", 250)
    assert sparse == pytest.approx(least_processing_gain(Network(scenario)), rel=1e-5)
