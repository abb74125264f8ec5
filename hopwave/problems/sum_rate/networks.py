"""The networks on which papers judge power control, and one-hop flows for any other."""

import math
from typing import Any

import numpy as np

from hopwave.scenarios import Scenario
from topologies.errors import InputError
from topologies.model.description import Draft
from topologies.model.limits import MAX_GAINS, MAX_NODES
from topologies.model.network import Floats, Link, Network

# Device-to-device pairs, under the short-range outdoor model of ITU-R P.1411.
SIDE_M = 1000.0
LINK_LENGTHS_M = (2.0, 65.0)
DIRECT_GAIN = 10**0.25  # the antennas' 2.5 dB
_WAVELENGTH_M, _HEIGHT_M = 299_792_458 / 2.4e9, 1.5
BREAKPOINT_M = 4 * _HEIGHT_M**2 / _WAVELENGTH_M
BREAKPOINT_GAIN = (_WAVELENGTH_M**2 / (8 * math.pi * _HEIGHT_M**2)) ** 2 * 10**-0.6

_MOST_LISTED_PAIRS = math.isqrt(MAX_GAINS // 2)


def pairs_network(kind: str, nodes: int | None, flows: int | None, seed: int) -> Scenario:
    """Senders s0, s1, ... and their receivers r0, r1, ... Only a pair's own ends are linked."""
    if nodes is not None and nodes != 2 * (flows or nodes // 2):
        cause = f"{flows} flows need {2 * flows}" if flows else "give an even number"
        raise InputError(f"nodes: {kind} has two for each flow, so {cause}, not {nodes}")
    count = flows or (nodes or 0) // 2 or (10 if kind == "gaussian-ic" else 50)
    most = MAX_NODES // 4 if kind == "d2d" else _MOST_LISTED_PAIRS
    if count > most:
        raise InputError(f"flows: {kind} has at most {most:,} pairs, not {count:,}")
    random = np.random.default_rng(seed)
    pairs = [(f"s{k}", f"r{k}") for k in range(count)]
    draft: Draft = {
        "name": f"sum-rate-{kind}-{count}-seed-{seed}",
        "nodes": [{"id": node_id} for pair in pairs for node_id in pair],
        "links": pairs,
        "flows": [{"id": f"f{k}", "source": s, "destination": r} for k, (s, r) in enumerate(pairs)],
        "protocol": {"name": "sum-rate"},
    }
    if kind == "gaussian-ic":
        draft["radio"] = {"bandwidth_mhz": 1, "noise_w": 1, "max_power_w": 1}
        draft["gains"] = _both_ways(random.exponential(size=(count, count)))  # |CN(0, 1)|²
    else:
        _place_devices(draft, count, random, fading=kind == "d2d-rayleigh")
    return Scenario.model_validate(draft)


def _place_devices(draft: Draft, count: int, random: np.random.Generator, *, fading: bool) -> None:
    senders = random.uniform(0, SIDE_M, (count, 2)).round(2)
    receivers = np.full_like(senders, -1.0)
    while (outside := ((receivers < 0) | (receivers > SIDE_M)).any(axis=1)).any():
        length, angle = random.uniform(*LINK_LENGTHS_M, count), random.uniform(0, math.tau, count)
        drawn = senders + length[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
        receivers[outside] = drawn[outside].round(2)
    places = np.stack([senders, receivers], axis=1).reshape(-1, 2)
    for node, (x, y) in zip(draft["nodes"], places.tolist(), strict=True):
        node.update(x=x, y=y)
    draft["radio"] = {
        "bandwidth_mhz": 5,
        "noise_w": 5e6 * 10**-19.9,  # -169 dBm/Hz
        "max_power_w": 10,
        "gain_at_1m": BREAKPOINT_GAIN * BREAKPOINT_M**4,
        "path_loss_exponent": 4,
    }
    draft["protocol"]["margin"] = 10**0.6
    # The radio's law holds beyond the breakpoint, so only nearer or faded pairs are listed.
    ratio = np.linalg.norm(senders[:, None] - receivers, axis=2).clip(min=1) / BREAKPOINT_M
    gain = BREAKPOINT_GAIN * ratio ** np.where(ratio < 1, -2.0, -4.0)
    gain[np.diag_indices(count)] *= DIRECT_GAIN
    draft["gains"] = _both_ways(
        gain * (random.exponential(size=gain.shape) if fading else ratio < 1)
    )


def _both_ways(gain: Floats) -> list[dict[str, Any]]:
    """The gains above 0 of a matrix [sender, receiver], on a reciprocal channel."""
    return [
        {"from": a, "to": b, "gain": float(f"{gain[s, r]:.6g}")}
        for s, r in np.argwhere(gain).tolist()
        for a, b in ((f"s{s}", f"r{r}"), (f"r{r}", f"s{s}"))
    ]


def give_each_flow_a_link(draft: Draft, random: np.random.Generator) -> None:
    """Move the flows of a general layout that are not one hop, or that repeat, to free links."""
    free = dict.fromkeys(link for a, b in draft["links"] for link in ((a, b), (b, a)))
    if len(draft["flows"]) > len(free):
        raise InputError(
            f"flows: sum-rate takes one on each link and direction, so at most {len(free):,} here"
        )
    misplaced = []
    for flow in draft["flows"]:
        if (link := (flow["source"], flow["destination"])) in free:
            del free[link]
        else:
            misplaced.append(flow)
    links = list(free)
    for flow, place in zip(misplaced, random.permutation(len(links)), strict=False):
        flow["source"], flow["destination"] = links[place]


def strong_pairs(network: Network, count: int) -> list[Link]:
    """Up to `count` links that share no node, the strongest first."""
    pairs: list[Link] = []
    used: set[str] = set()
    for place in np.argsort(-network.link_gains(network.links), kind="stable"):
        if len(pairs) < count and used.isdisjoint(link := network.links[place]):
            pairs.append(link)
            used.update(link)
    return pairs
