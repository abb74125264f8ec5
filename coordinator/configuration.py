"""Cuts a scenario into what each node, each worker and the channel may know."""

from collections.abc import Iterator, Mapping
from typing import Any

import networkx as nx
import numpy as np

from coordinator.job import Job
from node.config import NodeConfig, OwnFlow
from topologies.model.network import Floats, Network
from topologies.model.scenario import Flow
from transport.faults import seeded

_GAINS_PER_ORDER = 2**20
_OWN_SETTINGS = ("subbands", "radios", "colour", "buffer_mbit")


def node_configs(job: Job, network: Network) -> Iterator[NodeConfig]:
    """Each node's configuration, from a network in which every node is up."""
    options = {**network.options.constants(), **job.constants}
    flows: dict[str, list[OwnFlow]] = {}
    for flow in network.scenario.flows:
        flows.setdefault(flow.source, []).append(_own_flow(flow))
    ids = np.array(network.ids, dtype=object)
    for rank, node in enumerate(network.nodes):
        out_neighbours = tuple(network.graph.successors(node.id))
        gains = np.array([network.gain(band)[rank] for band in range(network.bands)])
        reached = gains.max(axis=0) > 0
        reached[[network.index[neighbour] for neighbour in out_neighbours]] = True
        settings = {key: getattr(node, key) for key in _OWN_SETTINGS}
        yield NodeConfig(
            id=node.id,
            rank=rank,
            seed=seeded(job.settings.seed, "node", node.id).getrandbits(63),
            max_power_w=float(network.max_power_w[rank]),
            noise_w=float(network.noise_w[rank]),
            neighbours=tuple(network.neighbours(node.id)),
            out_neighbours=out_neighbours,
            in_neighbours=tuple(network.graph.predecessors(node.id)),
            flows=tuple(flows.get(node.id, ())),
            reached=tuple(ids[reached]),
            gains=gains[:, reached],
            bandwidth_mhz=network.radio.bandwidth_mhz,
            bands=network.bands,
            processing_gain=network.radio.processing_gain,
            sinr_target=network.radio.sinr_target,
            options=options,
            settings={**settings, **job.private.get(node.id, {})},
        )


def _own_flow(flow: Flow) -> OwnFlow:
    path = None if flow.path is None else tuple(flow.path)
    return OwnFlow(
        flow.id,
        tuple(flow.targets),
        flow.rate_mbps,
        flow.elastic,
        flow.weight,
        path,
        flow.size_mbit,
    )


def worker_briefs(
    job: Job, contacts: nx.Graph, homes: Mapping[str, str], logged: list[str]
) -> dict[str, dict[str, Any]]:
    """By worker: the run's faults, and where its nodes' neighbours live."""
    settings = job.settings
    round_ms = settings.round_ms
    common = {
        "protocol": job.protocol,
        "seed": settings.seed,
        "activity": settings.activity,
        "faults": (settings.loss, settings.delay_ms / round_ms, settings.jitter_ms / round_ms),
    }
    briefs: dict[str, dict[str, Any]] = {
        part: {**common, "homes": {}, "logged": []} for part in homes.values()
    }
    for node_id, part in homes.items():
        briefs[part]["homes"].update({n: homes[n] for n in contacts[node_id] if homes[n] != part})
    for node_id in logged:
        briefs[homes[node_id]]["logged"].append(node_id)
    return briefs


def channel_brief(network: Network, homes: Mapping[str, str]) -> dict[str, Any]:
    layers, layer_of_band = _layers(network)
    return {
        "ids": network.ids,
        "homes": [homes[node_id] for node_id in network.ids],
        "noise_w": network.noise_w,
        "layers": len(layers),
        "layer_of_band": layer_of_band,
    }


def gain_orders(network: Network) -> Iterator[tuple[Any, ...]]:
    """The gain matrices for the channel, a row per receiver, in pieces that fit a frame."""
    step = max(1, _GAINS_PER_ORDER // len(network.ids))
    for number, layer in enumerate(_layers(network)[0]):
        for first in range(0, len(layer), step):
            yield "gains", number, first, layer.T[first : first + step]


def _layers(network: Network) -> tuple[list[Floats], list[int]]:
    gains = [network.gain(band) for band in range(network.bands)]
    distinct = {id(layer): layer for layer in gains}
    numbers = {key: number for number, key in enumerate(distinct)}
    return list(distinct.values()), [numbers[id(layer)] for layer in gains]
