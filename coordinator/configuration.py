"""Cuts a scenario into what each node, each worker and the channel may know."""

from collections.abc import Iterable, Iterator, Mapping

import networkx as nx
import numpy as np

from coordinator.backends.base import Configs
from coordinator.channel.server import ChannelConfig
from coordinator.job import Job
from coordinator.recording.recorder import logged_nodes
from node.config import NodeConfig, OwnFlow
from node.protocol import Protocol
from node.runtime.frames import CHANNEL, SetGains, SetScene
from node.runtime.worker import WorkerConfig
from topologies.model.network import Floats, Network
from topologies.model.scenario import Flow
from topologies.model.timeline import Timeline
from topologies.radio.channel import Detail
from transport.faults import seeded

_GAINS_PER_ORDER = 2**16
_OWN_SETTINGS = ("subbands", "radios", "colour", "buffer_mbit")


def node_configs(job: Job, network: Network) -> Iterator[NodeConfig]:
    """Each node's configuration, from a network in which every node is up."""
    scene, network = network.scenario.scene, network.steady
    drifts, errs = scene.keeps_changing, scene.measurement_error_db > 0
    moving = np.isin(network.ids, list(scene.moving))
    options = {**network.options.constants(), **job.constants}
    flows: dict[str, list[OwnFlow]] = {}
    for flow in network.scenario.flows:
        flows.setdefault(flow.source, []).append(_own_flow(flow))
    ids, rates = np.array(network.ids, dtype=object), network.radio.rate_table
    for rank, (node, gains) in enumerate(zip(network.nodes, _own_gains(network), strict=True)):
        out_neighbours = tuple(network.graph.successors(node.id))
        gains[:, moving | moving[rank]] = 0.0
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
            rates=rates,
            gains_drift=drifts,
            noisy_readings=errs,
            radio_control=job.settings.radio_control,
            control_kbps=job.settings.control_kbps,
        )


def _own_gains(network: Network) -> Iterator[Floats]:
    """For each node in turn, its gains as [band, receiver]. No whole matrix is built."""
    layer_of_band = _layer_of_band(network.band_groups)
    layers = (network.channel.row_blocks(group[0]) for group in network.band_groups)
    for blocks in zip(*layers, strict=True):
        for by_layer in np.stack([rows for _, rows in blocks], axis=1):
            yield by_layer[layer_of_band]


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


def needs_channel(job: Job, protocol: type[Protocol]) -> bool:
    return protocol.uses_radio or _has_link_states(job)


def _has_link_states(job: Job) -> bool:
    return job.settings.radio_control or job.scenario.links_change


def process_configs(
    job: Job,
    timeline: Timeline,
    contacts: nx.Graph,
    placement: Mapping[str, str],
    protocol: type[Protocol],
) -> Configs:
    """Each worker's configuration, and the channel's if there is one."""
    nodes_of: dict[str, list[str]] = {}
    for node_id, worker in placement.items():
        nodes_of.setdefault(worker, []).append(node_id)
    settings, logged, kbps = job.settings, logged_nodes(job), job.settings.control_kbps

    def met_by(nodes: list[str]) -> Iterable[str]:
        return (
            placement if job.scenario.links_change else (n for own in nodes for n in contacts[own])
        )

    workers = {
        worker: WorkerConfig(
            job.protocol,
            settings.seed,
            settings.activity,
            settings.loss,
            delay_rounds=settings.delay_ms / settings.round_ms,
            jitter_rounds=settings.jitter_ms / settings.round_ms,
            placement={n: placement[n] for n in met_by(nodes) if placement[n] != worker},
            logged=[node_id for node_id in nodes if node_id in logged],
            link_states=_has_link_states(job),
            control_bytes=kbps and kbps * settings.round_ms / 8,
        )
        for worker, nodes in nodes_of.items()
    }
    if not needs_channel(job, protocol):
        return workers
    network = Network(job.scenario, bands=timeline.bands, detail=Detail.FADED)
    trials = protocol.trial_slots if isinstance(protocol.trial_slots, range) else range(0)
    channel = ChannelConfig(
        placement,
        network.noise_w,
        _layer_of_band(network.band_groups),
        (trials.start, trials.stop, trials.step),
        _has_link_states(job),
        settings.radio_control,
    )
    return {**workers, CHANNEL: channel}


def channel_orders(job: Job, network: Network) -> Iterator[SetGains | SetScene]:
    """What the channel needs to know of a network in which every node is up."""
    scenario, scene = network.scenario, network.scenario.scene
    if not (scene.keeps_changing or scene.measurement_error_db or job.settings.radio_control):
        yield from gain_orders(network)
        return
    yield SetScene(
        scene.to_wire(),
        job.settings.round_ms,
        np.array([[network.index[link[end]] for link in network.links] for end in (0, 1)], np.intp),
        network.description.link_bands(network.steady) if scenario.links_change else (),
        network.max_power_w,
        network.least_signal_w(network.link_slices),
        network.description.narrowband_links,
    )


def gain_orders(network: Network) -> Iterator[SetGains]:
    """The gain matrices for the channel, a row per receiver, a few rows at a time."""
    nodes = np.arange(len(network.ids))
    step = max(1, _GAINS_PER_ORDER // len(nodes))
    for layer, (band, *_) in enumerate(network.band_groups):
        for first in range(0, len(nodes), step):
            receivers = nodes[first : first + step, None]
            yield SetGains(layer, first, network.channel.gain(nodes, receivers, band))


def _layer_of_band(groups: list[list[int]]) -> list[int]:
    layers = {band: layer for layer, group in enumerate(groups) for band in group}
    return [layers[band] for band in range(len(layers))]
