"""Networks that the tests of the gradient family share."""

import numpy as np

from hopwave.problems.registry import problem_named
from tests import support
from topologies.io.loading import load_scenario
from topologies.model.network import Network
from topologies.model.power_feasibility import least_processing_gain
from topologies.model.scenario import Scenario

RADIO = {**support.RADIO, "processing_gain": 100}


def case(name, radio=(), **options):
    """A bundled scenario's problem and network, with no validation in the way of the changes."""
    data = load_scenario(name).to_dict()
    data["radio"].update(radio)
    data["protocol"].update(options)
    return posed(data)


def posed(data):
    network = Network(Scenario.model_validate(data))
    return problem_named(network.options.name), network


def one_link(rate_mbps, **options):
    """One way over 50 m, where the SNR at full power is 1600."""
    return {
        "radio": dict(RADIO),
        "nodes": [{"id": "a", "x": 0, "y": 0}, {"id": "b", "x": 50, "y": 0}],
        "one_way_links": [["a", "b"]],
        "flows": [{"id": "f", "source": "a", "destination": "b", "rate_mbps": rate_mbps}],
        "protocol": options,
    }


def unpinned(name, **options):
    data = load_scenario(name).to_dict()
    data["protocol"].update(options)
    for node in data["nodes"]:
        del node["subbands"]
    return data


def badly_scaled(seed):
    """Co-located and far nodes, any units, and a processing gain from barely enough to ample."""
    random = np.random.default_rng(seed)
    count = int(random.integers(3, 14))
    places = random.uniform(0, 10 ** random.uniform(1.5, 4), (count, 2))
    places[1] = places[0]
    bandwidth = 10 ** random.uniform(-2, 3)
    links = {(int(random.integers(node)), node) for node in range(1, count) for _ in range(2)}
    data = {
        "radio": {
            **RADIO,
            "bandwidth_mhz": bandwidth,
            "noise_w": 10 ** random.uniform(-18, -10),
            "max_power_w": 10 ** random.uniform(-4, 2),
        },
        "nodes": [{"id": str(node), "x": x, "y": y} for node, (x, y) in enumerate(places)],
        "links": [(str(a), str(b)) for a, b in sorted(links)],
        "flows": [
            {
                "id": f"f{number}",
                "source": str(number),
                "destination": str(count - 1),
                "elastic": bool(number),
                "rate_mbps": bandwidth * 10 ** (random.uniform(-2, 4) if number else -3),
            }
            for number in range(2)
        ],
    }
    least = least_processing_gain(posed(data)[1])
    data["radio"]["processing_gain"] = least * random.choice([1.01, 1.3, 10, 1000])
    return data
