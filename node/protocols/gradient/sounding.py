"""Flooded prices where the gains to other nodes, or the interference, must be estimated.

Nodes take turns to send a tone of their own at full power, from which every other learns the
pair's gain. They also flood their powers. A receiver can then work out how its interference moves
with them, so that noise and fading are averaged for long without delaying the control.

A tone shows the gain toward its listener, and a price needs the gain away from it. What changes is
the same both ways, but listed gains need not be. So unless they are known to be equal, each flooded
row also carries one of its node's told gains, and the listener applies the change to its own.
"""

from math import ceil

import numpy as np

from node.config import NodeConfig
from node.protocol import Turn
from node.protocols.gradient.filters import MOST_STRIDE, AdaptiveFilter
from node.protocols.gradient.noisy_pilots import NoisyBridgePrices
from node.protocols.gradient.peers import Peers
from node.radio import Pilot

TONES_A_ROUND = 6  # about, in the whole network
MISSED_TURNS = 6  # to sound, after which a tone is taken to be under the noise
UNDER_NOISE = 0.5  # of the noise: what such a tone is taken to be


class SoundedPrices(NoisyBridgePrices):
    """A row's name is its node's rank, power limit and id, since none of them changes.

    After the prices, a row has its node's power on each band. Then it may have a rank, and the
    node's told gain on each band to the node of that rank.
    """

    def __init__(self, config: NodeConfig) -> None:
        bands = config.bands
        self._tells_gains = not config.options.get("reciprocal")
        label = f"{config.rank} {config.max_power_w!r} {config.id}"
        super().__init__(config, label, bands + self._tells_gains * (1 + bands))
        self._powers = slice(1 + bands, 1 + 2 * bands)
        self._told = slice(2 + 2 * bands, 2 + 3 * bands)
        self._rows = {}
        self._ranks: list[int] = []
        self._limits_w: list[float] = []
        self._row_of_rank: dict[int, int] = {}
        # [band, row], with 1 for a pair that moves: then its factor is the gain itself.
        self._outward = self._inward = np.zeros((bands, 0))
        self._is_told: list[bool] = []
        self._told_rows = np.zeros(0, bool)  # those that it has a told gain toward
        self._reached = 0  # the nodes that it has one toward, heard of or not
        self._usual_w: list[list[float]] = []  # [band][row]: a tone's power at a factor of 1
        self._period = 1  # the rounds in which every node sounds once
        self._factors = np.zeros(0)
        self._inward_told: dict[int, np.ndarray] = {0: np.zeros(bands)}  # by row
        self._heard_at: list[int] = []
        self._arriving_w = np.zeros((bands, 0))
        self._total_w = [0.0] * bands
        self._filter = AdaptiveFilter(config.noisy_readings or config.radio_control)
        self._random = np.random.default_rng((config.seed, 1))
        self._to_tell: list[int] = []
        self._next_told = 0
        self._has_all_powers = False
        self._take_names()

    @property
    def knows_interference(self) -> bool:
        told = not self._tells_gains or len(self._inward_told) == len(self._ranks)
        return self._has_all_powers and told and not self._config.gains_drift

    def reconfigure(self, config: NodeConfig) -> None:
        self._config = config
        self._take_names()

    def listen(self, turn: Turn, peers: Peers) -> None:
        super().listen(turn, peers)
        if self._tells_gains:
            self._read_told_gains()
        if self._config.gains_drift and turn.round // self._period % self._passes() == 0:
            self._read_tones(turn)
        self._arriving_w = self._gains_in * self._flood.rows[:, self._powers].T.astype(float)
        self._total_w = np.add.reduce(self._arriving_w, 1).tolist()

    def expected_w(self, sender: str, band: int) -> float | None:
        row = self._rows.get(sender)
        own_w = 0.0 if row is None else self._arriving_w.item(band, row)
        others_w = self._total_w[band] - own_w
        return others_w if others_w > 0.0 else 0.0

    def publish(self, now: int, sent_w: list[float], lag: float) -> None:
        self._flood.rows[0, self._powers] = sent_w
        if self._tells_gains and now >= self._next_told and len(self._ranks) > 1:
            # In random order, and for as long as a message takes, so that none is always missed.
            rows = self._to_tell or self._random.permutation(range(1, len(self._ranks))).tolist()
            row, self._to_tell, self._next_told = rows.pop(), rows, now + round(lag)
            own = self._flood.rows[0]
            own[self._powers.stop] = self._ranks[row] + 1
            own[self._told] = self._outward[:, row] * self._is_told[row]
        super().publish(now, sent_w, lag)

    def _take_names(self) -> None:
        config = self._config
        for label in self._name_table.names[len(self._ranks) :]:
            rank, limit_w, node_id = label.split(" ", 2)
            self._rows[node_id] = self._row_of_rank[int(rank)] = len(self._ranks)
            self._ranks.append(int(rank))
            self._limits_w.append(float(limit_w))
            self._heard_at.append(0)
        padded = np.hstack((config.gains, np.zeros((config.bands, 1))))
        told = padded[:, [config.gain_column.get(node_id, -1) for node_id in self._rows]]
        inward = told.copy()
        for row, gains in self._inward_told.items():
            inward[:, row] = gains
        is_told = (told + inward).sum(axis=0) > 0
        self._outward, self._inward = np.where(is_told, told, 1.0), np.where(is_told, inward, 1.0)
        factors = is_told.astype(float)
        for row, was_told in enumerate(self._is_told):
            if was_told == is_told[row]:
                factors[row] = self._factors[row]
        self._factors, self._is_told = factors, is_told.tolist()
        self._apply_factors()
        self._usual_w = (self._inward * self._limits_w).tolist()
        self._told_rows = self._outward.sum(axis=0) * is_told > 0
        self._reached = int(np.count_nonzero(config.gains.any(axis=0)))
        self._period = ceil(len(self._ranks) / TONES_A_ROUND)

    def _apply_factors(self) -> None:
        self._gains, self._gains_in = self._outward * self._factors, self._inward * self._factors

    def _read_told_gains(self) -> None:
        rows, changed = self._flood.rows, False
        for row in (rows[:, self._powers.stop] == self._config.rank + 1).nonzero()[0].tolist():
            known, gains = self._inward_told.get(row), rows[row, self._told]
            if known is None or (known != gains).any():
                self._inward_told[row], changed = gains.copy(), True
        if changed:
            self._take_names()

    def _passes(self) -> int:
        """Of the periods, one in so many is listened to: all, unless next to nothing drifts."""
        return MOST_STRIDE if self._filter.stride == MOST_STRIDE else 1

    def _read_tones(self, turn: Turn) -> None:
        config, now = self._config, turn.round
        noise_w = config.noise_w / config.bands if config.radio_control else 0.0
        for (band, tone), power_w in turn.pilots.items():
            if row := self._row_of_rank.get(tone):
                self._sample(
                    row, band, power_w - noise_w if power_w > 2 * noise_w else noise_w, now
                )
        silence = MISSED_TURNS * self._period * self._passes()
        if noise_w and now % silence == 0:
            heard_w = self._inward[0] * self._factors * self._limits_w
            for row in (heard_w > noise_w).nonzero()[0].tolist():
                if self._heard_at[row] <= now - silence:
                    self._sample(row, 0, UNDER_NOISE * noise_w, now)
        self._apply_factors()

    def _sample(self, row: int, band: int, power_w: float, now: int) -> None:
        self._heard_at[row] = now
        if usual_w := self._usual_w[band][row]:
            told = self._is_told[row]
            # A series starts again when what it is a factor on becomes known.
            key = row, told, told and row in self._inward_told
            self._factors[row] = self._filter.add(key, power_w / usual_w, now, float(told))

    def _note_silent(self, silent: np.ndarray, is_late: bool) -> None:
        self._has_all_powers = bool(np.count_nonzero(self._told_rows & ~silent) >= self._reached)
        self._lacks_a_price = is_late and not (self._has_all_powers or self._tells_gains)

    def _sounding(self, now: int) -> list[Pilot]:
        config = self._config
        turns, place = divmod(now + config.rank, self._period)
        if place or not config.gains_drift:
            return []
        return [Pilot(config.max_power_w, turns % config.bands, config.rank)]
