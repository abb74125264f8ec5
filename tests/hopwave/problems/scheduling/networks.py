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


TABLE = [
    {"sinr_db": 4, "rate_mbps": 5},
    {"sinr_db": 12, "rate_mbps": 16},
    {"sinr_db": 22, "rate_mbps": 30},
]


def mesh(seed, sites, protocol="stdma", *, gateways=1, spacing_m=500, sectors=0.5, **options):
    """Scattered 802.11a sites, some with sector antennas, each served from its nearest gateway."""
    random = np.random.default_rng(seed)
    places = random.uniform(0, spacing_m * sites**0.5, (sites, 2))
    nodes = [{"id": f"s{k}", "x": x, "y": y} for k, (x, y) in enumerate(places.tolist())]
    flows = []
    for place, node in zip(places[gateways:], nodes[gateways:], strict=True):
        nearest = np.linalg.norm(places[:gateways] - place, axis=1).argmin()
        flows.append({"id": f"to-{node['id']}", "source": f"s{nearest}", "destination": node["id"]})
        node["antenna_gain_dbi"] = float(random.uniform(0, 6))
        if random.random() < sectors:
            east, north = places[nearest] - place
            node["azimuth_deg"] = float(np.degrees(np.arctan2(east, north)) % 360)
            node.update(beamwidth_deg=90, antenna_gain_dbi=float(random.uniform(8, 14)))
    for node in nodes[:gateways]:
        node.update(role="gateway", antenna_gain_dbi=6)
    return {
        "radio": {"standard": "802.11a", "max_power_dbm": 20, "propagation": "free-space"},
        "nodes": nodes,
        "flows": flows,
        "protocol": {"name": protocol, "routing": "airtime", **options},
    }


def dishes(seed, pairs, side_m=4000, beamwidth_deg=15, **options):
    """Point-to-point links with 23 dBi at both ends, of which many can send at once."""
    random = np.random.default_rng(seed)
    data = mesh(seed, 2, **options) | {"nodes": [], "flows": []}
    for k in range(pairs):
        (x, y), angle = random.uniform(0, side_m, 2).tolist(), random.uniform(0, 360)
        east, north = random.uniform(300, 1500) * np.sin(np.radians([angle, 90 - angle]))
        for end, place, azimuth in (
            ("a", (x, y), angle),
            ("b", (x + east, y + north), angle - 180),
        ):
            dish = {"antenna_gain_dbi": 23, "azimuth_deg": azimuth, "beamwidth_deg": beamwidth_deg}
            data["nodes"].append(
                {"id": f"{end}{k}", "x": float(place[0]), "y": float(place[1]), **dish}
            )
        data["flows"].append({"id": f"f{k}", "source": f"a{k}", "destination": f"b{k}"})
    return data


def tree(seed, sites, *, two_way=True, **options):
    """A tree of links with mixed rates, a flow on each, and gains between neighbours alone."""
    random = np.random.default_rng(seed)
    links = [[f"s{random.integers(max(k - 6, 0), k)}", f"s{k}"] for k in range(1, sites)]
    heard = [*links, *(link[::-1] for link in links if two_way)]
    return {
        "radio": {"standard": "802.11a", "max_power_dbm": 20},
        "nodes": [{"id": f"s{k}"} for k in range(sites)],
        "one_way_links": links,
        "gains": [{"from": a, "to": b, "gain_db": random.uniform(-105, -80)} for a, b in heard],
        "flows": [{"id": f"f{k}", "source": a, "destination": b} for k, (a, b) in enumerate(links)],
        "protocol": {"name": "stdma", **options},
    }
