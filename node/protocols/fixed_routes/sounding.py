"""Where gains drift or readings err: each link's SNR at full power, measured, less a margin."""

import math
from collections.abc import Iterable

from node.config import NodeConfig
from node.protocol import Turn
from node.protocols.fixed_routes.forecast import BLOCK, Forecast
from node.radio import Transmission
from node.toolkit.synchroniser import Synchroniser, Waiting

ERRORS = 4.0  # standard errors in a margin: one link in 30,000 misses it, and all must hold at once
LEAST_MARGIN_DB = 0.02  # exact readings of a smooth drift make the standard errors too small
LAPS_IN_USE = 4  # an SNR shapes the answer for up to this many of the protocol's iterations

# On a still channel an SNR is final once its margin is this small, or after this many readings.
FINAL_MARGIN_DB = 0.15
MOST_READINGS = 4000

_WIDEST_DB = 300.0


class Sounding:
    """Senders keep every link on the air, each in a slot of its own, and receivers measure.

    It outlasts the epochs, so a new route finds its links already known.
    """

    def __init__(self) -> None:
        self._forecasts: dict[str, Forecast] = {}  # by sender
        self._assured_db: dict[str, float] = {}
        self._final: set[str] = set()
        self._sounded: tuple[str, ...] = ()
        self._lap_rounds = float(BLOCK)  # of a long iteration, lately
        self._lap_began: tuple[int, int] = (0, 0)  # the epoch and the round

    def listen(self, turn: Turn, config: NodeConfig) -> None:
        """Call it in every turn."""
        if self._sounded != config.out_neighbours:
            self._sounded = config.out_neighbours
            turn.transmit(
                Transmission(to, config.max_power_w, slot=k) for k, to in enumerate(self._sounded)
            )
        for reading in turn.readings:
            sender, snr = reading.sender, reading.signal_w / reading.noise_w
            if sender not in self._forecasts:
                self._forecasts[sender] = Forecast(drifts=config.gains_drift)
            level_db = 10 * math.log10(snr) if snr > 0 else -_WIDEST_DB
            if self._forecasts[sender].add(turn.round, level_db):
                update = self._look_ahead if config.gains_drift else self._close_in
                update(sender, turn.round)

    def reconfigure(self, old: NodeConfig, new: NodeConfig) -> None:
        """Forget the links that have gone, and those whose gain an event has changed."""
        for sender in list(self._forecasts):
            if sender not in new.in_neighbours or old.gain_to(sender) != new.gain_to(sender):
                del self._forecasts[sender], self._assured_db[sender]
                self._final.discard(sender)

    def wait_for(
        self, sync: Synchroniser, senders: Iterable[str], readings: int = 1
    ) -> Waiting[None]:
        """Until each has been measured that often."""
        for sender in senders:
            while sender not in self._forecasts or self._forecasts[sender].readings < readings:
                yield from sync.pause(1)

    def lap(self, sync: Synchroniser) -> None:
        """Call it once in each iteration. Slower iterations need forecasts that reach further."""
        (epoch, began), now = self._lap_began, sync.turn.round
        if epoch == sync.epoch:
            self._lap_rounds = max(now - began, 0.98 * self._lap_rounds)
        self._lap_began = sync.epoch, now

    def assured(self, sender: str) -> float:
        """An SNR that the link is all but sure to keep while an answer rests on it."""
        level_db = self._assured_db.get(sender, -_WIDEST_DB)
        return float(10 ** (min(max(level_db, -_WIDEST_DB), _WIDEST_DB) / 10))

    def is_final(self, senders: Iterable[str]) -> bool:
        """Whether further readings would gain too little. Never, where gains drift."""
        return self._final.issuperset(senders)

    def _look_ahead(self, sender: str, now: int) -> None:
        forecast, until = self._forecasts[sender], now + BLOCK + LAPS_IN_USE * self._lap_rounds
        least_db = min(forecast.least(when, ERRORS) for when in (now, until))
        self._assured_db[sender] = least_db - LEAST_MARGIN_DB

    def _close_in(self, sender: str, now: int) -> None:
        """A final SNR changes only if later readings put it in doubt."""
        forecast = self._forecasts[sender]
        if sender in self._final and self._assured_db[sender] <= forecast.least(now, ERRORS / 2):
            return
        self._assured_db[sender] = forecast.least(now, ERRORS) - LEAST_MARGIN_DB
        margin_db = ERRORS * forecast.at(now)[1]
        if margin_db <= FINAL_MARGIN_DB or forecast.readings >= MOST_READINGS:
            self._final.add(sender)
