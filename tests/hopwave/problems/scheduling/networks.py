"""Networks for the scheduling tests."""

import numpy as np

from hopwave.problems.scheduling.networks import thesis_network

PROTOCOLS = ["flow-control", "stdma", "mud", "ofdma"]
FAULTS = {"loss": 0.2, "delay_ms": 20, "jitter_ms": 15, "activity": 0.7}


def generated(protocol, nodes, flows, seed, **options):
    """With unequal weights."""
    data = thesis_network(protocol, nodes, flows, seed).to_dict()
    random = np.random.default_rng(seed)
    for flow in data["flows"]:
        flow["weight"] = float(random.lognormal())
    data["protocol"].update(options)
    return data


def by_gains(protocol, gains, flows, cross=None, **options):
    """One-way links with these SNRs: the band is 1 MHz, and powers and noise are 1 W."""
    every = {**gains, **(cross or {})}
    return {
        "radio": {"bandwidth_mhz": 1, "noise_w": 1, "max_power_w": 1, "sinr_target": 3},
        "nodes": [{"id": node_id} for node_id in sorted(set("".join(every)))],
        "one_way_links": [list(link) for link in gains],
        "gains": [{"from": a, "to": b, "gain": gain} for (a, b), gain in every.items()],
        "flows": [{"id": ends, "source": ends[0], "destination": ends[1]} for ends in flows],
        "protocol": {"name": protocol, **options},
    }
