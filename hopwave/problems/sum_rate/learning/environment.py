"""The environment: a run's channel gives the observations, and its audit the reward."""

from collections.abc import Callable, Mapping
from numbers import Integral
from typing import Any, ClassVar

import numpy as np
from gymnasium.spaces import Box
from numpy.typing import ArrayLike, NDArray
from pettingzoo import ParallelEnv

from coordinator.channel.physics import ChannelPhysics
from hopwave.api import Source, load
from hopwave.problems.sum_rate.audit import audit
from hopwave.problems.sum_rate.description import DESCRIPTION
from hopwave.problems.sum_rate.model import FlowLinks
from hopwave.records.tables import some
from node.radio import Reading
from node.runtime.frames import TransmissionRow
from topologies.errors import InputError
from topologies.io.overrides import Implied
from topologies.model.diagnostics import quote
from topologies.model.network import Floats, Network

FEATURES = ("share", "weight", "snr", "inr", "leak")
"""What an agent sees of each of its links; docs/learning.md defines them."""

Observations = dict[str, NDArray[np.float32]]
Infos = dict[str, dict[str, Any]]


class Episode:
    """One network, with each sender's links."""

    def __init__(self, source: Source) -> None:
        name = Implied(DESCRIPTION.name, f"parallel_env chose {DESCRIPTION.name}")
        scenario = load(source, set={"protocol.name": name})
        if scenario.events:
            raise InputError("events: parallel_env plays none; load it with set={'events': []}")
        self.network = network = Network(scenario)
        self.links = links = FlowLinks(network)
        self.links_of: dict[str, list[int]] = {}
        for link, (sender, _) in enumerate(links.links):
            self.links_of.setdefault(sender, []).append(link)
        gain = network.gain()
        self._physics = ChannelPhysics(network.ids, network.noise_w, gain.T[None], [0])
        elsewhere = gain[links.senders].sum(axis=1) - links.direct
        self._leak = elsewhere * links.limit_w / network.noise_w[links.senders]

    @property
    def shape(self) -> dict[str, int]:
        return {sender: len(links) for sender, links in self.links_of.items()}

    def play(self, shares: Floats) -> tuple[Observations, Infos, float]:
        """What each sender sees with these shares of its limit on the air, and the objective."""
        links, ids = self.links, self.network.ids
        powers = dict(zip(links.links, (shares * links.limit_w).tolist(), strict=True))
        on_air: dict[int, list[TransmissionRow]] = {}
        for (sender, receiver), power_w in powers.items():
            on_air.setdefault(self.network.index[sender], []).append((receiver, power_w, 0, 0))
        heard = {
            (row[0], ids[receiver]): Reading(*row).interference_w
            for receiver, rows in self._physics.readings(on_air).items()
            for row in rows
        }
        inr = np.array([heard[link] for link in links.links]) / links.noise_w - 1
        snr = links.direct * links.limit_w / links.noise_w
        levels = np.log10(1 + np.column_stack([snr, inr, self._leak]).clip(min=0))
        seen = np.column_stack([shares, links.weight, levels]).astype(np.float32)
        allocation = links.allocation(powers)
        objective = audit(links, allocation)
        rates = [flow["rate_mbps"] for flow in allocation.flows]
        observations = {sender: seen[own].ravel() for sender, own in self.links_of.items()}
        infos = {
            sender: {"objective": objective, "rate_mbps": sum(rates[link] for link in own)}
            for sender, own in self.links_of.items()
        }
        return observations, infos, objective


class SumRateEnv(ParallelEnv):  # type: ignore[misc]
    """Each sender is an agent. All get the same reward, the audited weighted sum rate."""

    metadata: ClassVar[dict[str, Any]] = {"name": "hopwave_sum_rate_v0", "render_modes": []}
    render_mode = None

    def __init__(self, scenario: Source | Callable[[int], Source], rounds: int) -> None:
        self.rounds = rounds
        self._network_for = scenario if callable(scenario) else None
        self._episode = Episode(scenario(0) if callable(scenario) else scenario)
        self._shape = shape = self._episode.shape
        self.possible_agents = list(shape)
        self.agents: list[str] = []
        self.action_spaces = {agent: Box(0, 1, (links,)) for agent, links in shape.items()}
        self.observation_spaces = {
            agent: Box(0, np.inf, (links * len(FEATURES),)) for agent, links in shape.items()
        }
        self._random, self._round = np.random.default_rng(0), 0

    def observation_space(self, agent: str) -> Box:
        return self.observation_spaces[self._known(agent)]

    def action_space(self, agent: str) -> Box:
        return self.action_spaces[self._known(agent)]

    def reset(
        self, seed: int | None = None, options: Mapping[str, Any] | None = None
    ) -> tuple[Observations, Infos]:
        """Begin at random powers. Without a seed, the last one's sequence of episodes goes on."""
        if seed is not None:
            if not isinstance(seed, Integral) or seed < 0:
                raise InputError(f"seed must be a whole number from 0 up, not {seed!r:.40}")
            seed = int(seed)
            self._random = np.random.default_rng(seed)
        if self._network_for:
            drawn = int(self._random.integers(2**63)) if seed is None else seed
            episode = Episode(self._network_for(drawn))
            if episode.shape != self._shape:
                raise InputError(
                    f"the network of seed {drawn} has other senders, or other numbers of flows at "
                    "them, than that of seed 0; an environment's agents cannot change"
                )
            self._episode = episode
        self.agents, self._round = list(self.possible_agents), 0
        actions = {agent: self._random.random(links) for agent, links in self._shape.items()}
        return self._episode.play(self._shares(actions))[:2]

    def step(
        self, actions: Mapping[str, ArrayLike]
    ) -> tuple[Observations, dict[str, float], dict[str, bool], dict[str, bool], Infos]:
        if not self.agents:
            raise InputError("no episode is under way; call reset first")
        observations, infos, objective = self._episode.play(self._shares(actions))
        self._round += 1
        agents, over = self.agents, self._round >= self.rounds
        self.agents = [] if over else agents
        rewards, ended = dict.fromkeys(agents, objective), dict.fromkeys(agents, False)
        return observations, rewards, ended, dict.fromkeys(agents, over), infos

    def _known(self, agent: str) -> str:
        if agent not in self._shape:
            raise InputError(f"{quote(str(agent))} is not an agent: no flow starts there")
        return agent

    def _shares(self, actions: Mapping[str, ArrayLike]) -> Floats:
        """Each link's share of its sender's limit, which the radio does not let it pass."""
        if not isinstance(actions, Mapping):
            raise InputError(f"actions: give a dict by agent, not {actions!r:.60}")
        for agent in actions:
            self._known(agent)
        if idle := [quote(agent) for agent in self._shape if agent not in actions]:
            raise InputError(f"actions: give one for each agent; there is none for {some(idle, 6)}")
        shares = np.empty(len(self._episode.links.links))
        for agent, own in self._episode.links_of.items():
            try:
                action = np.asarray(actions[agent], float).reshape(len(own))
            except (TypeError, ValueError):
                action = np.array([np.nan])
            if not np.isfinite(action).all():
                raise InputError(
                    f"actions: {quote(agent)} needs a finite number for each of its flows, "
                    f"{len(own)} in all, not {actions[agent]!r:.60}"
                )
            action = action.clip(0, 1)
            shares[own] = action / max(action.sum(), 1.0)
        return shares
