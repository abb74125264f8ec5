import networkx as nx
import pytest

import hopwave
from hopwave.problems.registry import PACKAGES
from tests.hopwave.problems.gradient.networks import posed
from tests.support import cli
from topologies.errors import InputError
from topologies.generators import KINDS, generate
from topologies.io.loading import load_scenario, scenario_from_dict


def check_sound(scenario, protocol, nodes):
    assert scenario_from_dict(scenario.to_dict()) == scenario
    problem, network = posed(scenario.to_dict())
    assert (scenario.protocol.name, len(network.ids)) == (protocol, nodes)
    assert nx.is_weakly_connected(network.graph)
    assert network.flows and not network.cut_flows
    problem.check(network, running=True)
    assert problem.obstacle(network) is None


@pytest.mark.parametrize("nodes", [2, 7, pytest.param(1000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("protocol", PACKAGES)
@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_serves_every_protocol(kind, protocol, nodes):
    scenario = generate(kind, nodes, protocol=protocol)
    check_sound(scenario, protocol, nodes)
    if nodes == 7 and kind in ("grid", "random"):
        assert hopwave.solve(scenario).status == "converged"


@pytest.mark.slow
@pytest.mark.parametrize("protocol", PACKAGES)
@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_runs_under_every_protocol(kind, protocol):
    result = hopwave.run(generate(kind, 7, protocol=protocol), mode="virtual", optimum=False)
    assert result.status == "converged", result.reason


@pytest.mark.parametrize("seed", range(2))
def test_the_load_is_feasible_but_not_slight(seed):
    data = generate("random", 8 + 2 * seed, seed=seed).to_dict()
    problem, network = posed(data)
    assert problem.solve(network).status == "converged"
    for flow in data["flows"]:
        flow["rate_mbps"] *= 5
    assert problem.solve(posed(data)[1]).status == "infeasible"


def test_the_seed_decides_everything():
    assert generate("random", seed=3) == generate("random", seed=3)
    assert generate("random", seed=3).nodes != generate("random", seed=4).nodes


def test_layouts_have_their_shapes():
    assert generate("line", 3).links == [("n0", "n1"), ("n1", "n2")]
    assert nx.is_isomorphic(nx.Graph(generate("grid", 12).links), nx.grid_2d_graph(3, 4))
    assert generate("rings", 17) == generate("rings", rings=[1, 3, 5, 7, 1])


@pytest.mark.parametrize(("flows", "pairs"), [(0, 0), (12, 12), (30, 12)])
def test_pairs_repeat_only_when_they_run_out(flows, pairs):
    made = generate("grid", 4, flows).flows
    assert (len(made), len({(flow.source, flow.destination) for flow in made})) == (flows, pairs)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"kind": "gird"}, "did you mean"),
        ({"kind": "line", "protocol": "x"}, "no protocol"),
        ({"kind": "line", "nodes": 1}, "nodes must be"),
        ({"kind": "line", "nodes": 10**9}, "nodes must be"),
        ({"kind": "line", "flows": 0, "protocol": "stdma"}, "flows must be"),
        ({"kind": "line", "seed": -1}, "seed must be"),
        ({"kind": "line", "rings": [1, 3]}, "for the kind rings"),
        ({"kind": "rings", "rings": [1, 3], "nodes": 5}, "hold 4 nodes"),
        ({"kind": "rings", "rings": [1, 7]}, "holds 1 to 6"),
    ],
)
def test_bad_arguments_name_their_cause(arguments, cause):
    with pytest.raises(InputError, match=cause):
        generate(**arguments)


def test_the_command_prints_or_writes_and_overwrites_only_when_told(tmp_path):
    out = tmp_path / "mesh.yaml"
    printed = cli("generate", "grid", "--nodes", 5).stdout
    out.write_text(printed)
    assert load_scenario(out) == generate("grid", 5)
    rings = ("generate", "rings", "--rings", "1,3,2", "--out", out)
    refused = cli(*rings)
    assert (refused.returncode, out.read_text()) == (2, printed)
    assert "--force" in refused.stderr
    assert cli(*rings, "--force").returncode == 0
    assert load_scenario(out) == generate("rings", rings=[1, 3, 2])
