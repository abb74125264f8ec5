import pytest

import hopwave
from tests.support import real_export
from topologies.importers import import_network

# Nodes, those with coordinates, live radio links, the largest component, and the nodes kept.
COUNTS = {
    "leipzig-meshviewer.json": (279, 209, 295, 87, 36),
    "berlin-meshnet-lab.json": (760, 668, 253, 37, 30),
    "ninux-rome-netjson.json": (147, 0, 190, 141, 141),
    "batman-vis.json": (5, 0, 4, 5, 5),
    "guifi-malaga.cnml": (94, 94, 2, 3, 3),
    "funkfeuer-vienna.graphml": (338, 0, 717, 338, 338),
    "oslo-nodes.csv": (43, 43, 0, 1, 43),
    "grenoble.k7.gz": (44, 0, 176, 44, 44),
}


@pytest.mark.parametrize("name", COUNTS)
def test_counts(name):
    imported = import_network(real_export(name))
    assert (*imported.counts, len(imported.scenario.nodes)) == COUNTS[name]


@pytest.mark.slow
@pytest.mark.parametrize("name", COUNTS)
def test_gradient_converges(name):
    result = hopwave.run(import_network(real_export(name)).scenario, mode="virtual", log="none")
    assert result.status == "converged"
    assert result.gap <= 1e-3


@pytest.mark.slow
def test_stdma_converges_on_leipzig():
    scenario = import_network(real_export("leipzig-meshviewer.json"), "stdma").scenario
    result = hopwave.run(scenario, mode="virtual", log="none")
    assert result.status == "converged"
    assert result.gap <= 0.03
