"""The environment: a run's channel gives the observations, and its audit the reward."""

from collections.abc import Callable, Mapping
from numbers import Integral
from typing import Any, ClassVar

import numpy as np
from gymnasium.spaces import Box
from numpy.typing import ArrayLike
from pettingzoo import ParallelEnv

from hopwave.api import Source
from hopwave.problems.sum_rate.learning.episode import FEATURES, Episode, Infos, Observations, posed
from hopwave.records.tables import some
from topologies.errors import InputError
from topologies.model.diagnostics import quote
from topologies.model.network import Floats


class SumRateEnv(ParallelEnv):  # type: ignore[misc]
    """Each sender is an agent. All get the same reward, the audited weighted sum rate."""

    metadata: ClassVar[dict[str, Any]] = {"name": "hopwave_sum_rate_v0", "render_modes": []}
    render_mode = None

    def __init__(
        self, scenario: Source | Callable[[int], Source], rounds: int, round_ms: float
    ) -> None:
        self.rounds, self.round_ms = rounds, round_ms
        self._network_for = scenario if callable(scenario) else None
        self._scenario = posed(scenario(0) if callable(scenario) else scenario)
        self._episode = Episode(self._scenario, round_ms)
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
        if self._network_for or self._scenario.seeded(0) is not self._scenario:
            drawn = int(self._random.integers(2**63)) if seed is None else seed
            scenario = posed(self._network_for(drawn)) if self._network_for else self._scenario
            episode = Episode(scenario.seeded(drawn % 2**63), self.round_ms)
            if episode.shape != self._shape:
                raise InputError(
                    f"the network of seed {drawn} has other senders, or other numbers of flows at "
                    "them, than that of seed 0; an environment's agents cannot change"
                )
            self._episode = episode
        self.agents, self._round = list(self.possible_agents), 0
        actions = {agent: self._random.random(links) for agent, links in self._shape.items()}
        return self._episode.play(self._shares(actions), 0)[:2]

    def step(
        self, actions: Mapping[str, ArrayLike]
    ) -> tuple[Observations, dict[str, float], dict[str, bool], dict[str, bool], Infos]:
        if not self.agents:
            raise InputError("no episode is under way; call reset first")
        observations, infos, objective = self._episode.play(self._shares(actions), self._round + 1)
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
        shares = np.empty(sum(self._shape.values()))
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
