"""Small deadline problems, and a second solver that shares nothing with the first."""

import math

import numpy as np

from hopwave.problems.rpcd.problem import RpcdProblem
from topologies.io.loading import load_scenario
from topologies.model.network import Network
from topologies.model.scenario import Scenario

PROBLEM = RpcdProblem()


def small(links, flows, nodes=None, gains=(), max_power_w=100, **protocol):
    """One-way links of gain 1, on which y Mbit take 2^y - 1 watts. Links are written "ab"."""
    ids = dict.fromkeys("".join(links))
    gains = {**dict.fromkeys(links, 1), **dict(gains)}
    return Scenario.model_validate(
        {
            "radio": {"bandwidth_mhz": 1, "noise_w": 1, "max_power_w": max_power_w},
            "nodes": [{"id": name, **(nodes or {}).get(name, {})} for name in ids],
            "one_way_links": [tuple(link) for link in links],
            "gains": [{"from": a, "to": b, "gain": gain} for (a, b), gain in gains.items()],
            "flows": [
                {"id": name, "source": ends[0], "destinations": list(ends[1:]), "size_mbit": size}
                for name, (ends, size) in flows.items()
            ],
            "protocol": {"name": "rpcd", "slots": 2, "slot_s": 1, **protocol},
        }
    )


def case(name, **protocol):
    return load_scenario(name, {f"protocol.{key}": value for key, value in protocol.items()})


def solved(scenario):
    """The solution, and its audited objective if it has a plan."""
    network = Network(scenario)
    solution = PROBLEM.solve(network)
    return solution, solution.allocation and PROBLEM.audit(network, solution.allocation)


def edited(scenario, nodes=None, size=None, radio=None, **protocol):
    """With functions applied to each node and each size, and other keys replaced."""
    data = scenario.to_dict()
    data["protocol"].update(protocol)
    data["radio"].update(radio or {})
    if nodes:
        data["nodes"] = [nodes(node) for node in data["nodes"]]
    for flow in data["flows"] if size else ():
        flow["size_mbit"] = size(flow["size_mbit"])
    return Scenario.model_validate(data)


def conic_optimum(scenario, colours):
    """The model written down directly, with every link and slot, for an exponential-cone solver."""
    import cvxpy as cp

    network, options = Network(scenario), scenario.protocol
    sender, receiver = np.array([[network.index[n] for n in link] for link in network.links]).T
    leaves, enters = np.eye(len(network.ids))[sender], np.eye(len(network.ids))[receiver]
    colour = np.array([colours[n] for n in network.ids])
    awake = np.arange(options.slots)[:, None] % (colour.max() + 1) == colour[sender]
    so_far = np.tril(np.ones((options.slots, options.slots)))
    rules, load = [], 0
    for flow in network.flows:
        sent, held = [], []
        for target in flow.targets:
            amounts = cp.multiply(awake, cp.Variable(awake.shape, nonneg=True))
            start = np.zeros((options.slots, len(network.ids)))
            start[:, network.index[flow.source]] = flow.size_mbit
            after = start + so_far @ amounts @ (enters - leaves)
            rules += [after >= amounts @ enters, after[-1, network.index[target]] == flow.size_mbit]
            sent.append(amounts)
            held.append(after)
        coded = options.coding and len(sent) > 1
        load += (1 + options.coding_overhead) * cp.maximum(*sent) if coded else sum(sent)
        for k, node in enumerate(network.nodes):
            if node.buffer_mbit is not None:
                rules += [h[:, k] <= node.buffer_mbit for h in (held if coded else [sum(held)])]
    unit = options.margin * network.noise_w[receiver] / network.gain()[sender, receiver]
    scale = np.median(unit)
    nats = load * math.log(2) / (scenario.radio.bandwidth_mhz * options.slot_s)
    powers = cp.multiply(np.tile(unit / scale, (options.slots, 1)), cp.exp(nats) - 1)
    for k, limit in enumerate(network.max_power_w):
        rules.append(powers @ leaves[:, k] <= limit / scale)
    if options.max_link_power_w:
        rules.append(powers <= options.max_link_power_w / scale)
    problem = cp.Problem(cp.Minimize(cp.sum(powers)), rules)
    return problem.solve(solver=cp.CLARABEL, canon_backend=cp.SCIPY_CANON_BACKEND) * scale
