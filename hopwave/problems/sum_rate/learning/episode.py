"""One network, round by round: what each sender measures, and the audited objective."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from coordinator.channel.physics import ChannelPhysics
from hopwave.api import Source, load
from hopwave.problems.sum_rate.audit import audit
from hopwave.problems.sum_rate.description import DESCRIPTION
from hopwave.problems.sum_rate.model import FlowLinks
from hopwave.scenarios import Scenario
from node.radio import Reading
from node.runtime.frames import TransmissionRow
from topologies.errors import InputError
from topologies.io.overrides import Implied
from topologies.model.network import Floats, Link, Network
from topologies.model.variation import time_of
from topologies.radio.measurement import MeasurementErrors

FEATURES = ("share", "weight", "snr", "inr", "leak")
"""What an agent sees of each of its links; docs/learning.md defines them."""

Observations = dict[str, NDArray[np.float32]]
Infos = dict[str, dict[str, Any]]

_DATA, _PROBE = 0, 1  # slots


def posed(source: Source) -> Scenario:
    name = Implied(DESCRIPTION.name, f"parallel_env chose {DESCRIPTION.name}")
    scenario = load(source, set={"protocol.name": name})
    if scenario.events:
        raise InputError("events: parallel_env plays none; load it with set={'events': []}")
    return scenario


class Episode:
    """Arrays have an entry for each of the scenario's flows, whether or not its ends are linked."""

    def __init__(self, scenario: Scenario, round_ms: float) -> None:
        self._scenario, self._round_ms, scene = scenario, round_ms, scenario.scene
        self._pairs = [(flow.source, flow.targets[0]) for flow in scenario.flows]
        self.links_of: dict[str, list[int]] = {}
        for link, (sender, _) in enumerate(self._pairs):
            self.links_of.setdefault(sender, []).append(link)
        network = Network(scenario)
        self._drifts, error_db = scene.keeps_changing, scene.measurement_error_db
        self._errors = MeasurementErrors(scene.seed, network.ids, error_db) if error_db else None
        self._enter(network)

        senders, receivers = np.array([[network.index[n] for n in p] for p in self._pairs]).T
        self._weight = np.array([flow.weight for flow in scenario.flows])
        self._limit_w, self._noise_w = network.max_power_w[senders], network.noise_w[receivers]
        at_rest = ~np.isin(network.ids, list(scene.moving))
        told = (network.steady.gain() * at_rest * at_rest[:, None])[senders]
        direct = told[np.arange(len(senders)), receivers]
        self._told_snr = direct * self._limit_w / self._noise_w
        self._leak = (told.sum(axis=1) - direct) * self._limit_w / network.noise_w[senders]

    @property
    def shape(self) -> dict[str, int]:
        return {sender: len(links) for sender, links in self.links_of.items()}

    def play(self, shares: Floats, round_number: int) -> tuple[Observations, Infos, float]:
        """What each sender sees with these shares of its limit on the air, and the objective."""
        if self._drifts:
            self._enter(Network(self._scenario, time_s=time_of(round_number, self._round_ms)))
        linked = set(self._links.links)
        wanted = zip(self._pairs, (shares * self._limit_w).tolist(), strict=True)
        powers = {pair: power_w for pair, power_w in wanted if pair in linked}
        snr, inr = self._measured(powers, round_number)
        levels = np.log10(1 + np.column_stack([snr, inr, self._leak]).clip(min=0))
        seen = np.column_stack([shares, self._weight, levels]).astype(np.float32)
        allocation = self._links.allocation(powers)
        objective = audit(self._links, allocation)
        carried = {flow["id"]: flow["rate_mbps"] for flow in allocation.flows}
        rates = [carried.get(flow.id, 0.0) for flow in self._scenario.flows]
        observations = {sender: seen[own].ravel() for sender, own in self.links_of.items()}
        infos = {
            sender: {"objective": objective, "rate_mbps": sum(rates[link] for link in own)}
            for sender, own in self.links_of.items()
        }
        return observations, infos, objective

    def _enter(self, network: Network) -> None:
        self._links = FlowLinks(network)
        self._physics = ChannelPhysics(network.ids, network.noise_w, network.gain().T[None], [0])
        self._physics.errors = self._errors

    def _measured(self, powers: dict[Link, float], round_number: int) -> tuple[Floats, Floats]:
        """The SNR at full power and the INR, or 0 with no link. A gain that drifts is probed."""
        physics, network = self._physics, self._links.network
        on_air: dict[int, list[TransmissionRow]] = {}
        for (sender, receiver), power_w in powers.items():
            rows = on_air.setdefault(k := network.index[sender], [])
            rows.append((receiver, power_w, 0, _DATA))
            if self._drifts:
                rows.append((receiver, float(network.max_power_w[k]), 0, _PROBE))
        heard = {
            ((reading.sender, network.ids[receiver]), reading.slot): reading
            for receiver, rows in physics.readings(on_air, round_number).items()
            for reading in map(Reading._make, rows)
        }
        snr, inr = np.zeros((2, len(self._pairs)))
        for link, pair in enumerate(self._pairs):
            if data := heard.get((pair, _DATA)):
                probe = heard.get((pair, _PROBE))
                snr[link] = probe.signal_w / probe.noise_w if probe else self._told_snr[link]
                inr[link] = data.interference_w / data.noise_w - 1
        return snr, inr
