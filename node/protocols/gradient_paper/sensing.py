"""What a receiver tells its senders, and how a node learns gains that it is not told.

Where gains drift or readings err, a sender's own gains come back from its receivers. Its gains to
all other nodes come from their pilots, as in footnote 13 of the spectrum paper. The updates use
single readings, since the papers have no filter. Only the search for a start takes means.
"""

from collections import defaultdict, deque
from collections.abc import Collection, Sequence

from node.config import NodeConfig
from node.protocol import Turn
from node.protocols.gradient_paper.messages import Sensed, pack
from node.radio import Reading

SURVEY_TURNS = 20  # of readings, at fixed powers, for a start on a channel that is measured


def is_measured(config: NodeConfig) -> bool:
    return config.gains_drift or config.noisy_readings


def sensed(config: NodeConfig, turns: Collection[Sequence[Reading]]) -> dict[str, Sensed]:
    """By sender, the mean over some turns of readings."""
    floors: dict[str, dict[int, float]] = defaultdict(lambda: defaultdict(float))
    signals: dict[str, dict[int, float]] = defaultdict(lambda: defaultdict(float))
    for readings in turns:
        for r in readings:
            floors[r.sender][r.band] += (r.other_senders_w + r.noise_w) / len(turns)
            signals[r.sender][r.band] += (r.signal_w + r.same_sender_w) / len(turns)
    if not is_measured(config):
        return {name: pack(dict(own), config.bands) for name, own in floors.items()}
    return {
        name: (pack(dict(own), config.bands), pack(dict(signals[name]), config.bands))
        for name, own in floors.items()
    }


class RecentReadings(deque[Sequence[Reading]]):
    """The last `turns` of readings where the channel is measured, and elsewhere the last one."""

    def __init__(self, config: NodeConfig, turns: int) -> None:
        super().__init__(maxlen=turns if is_measured(config) else 1)

    def fill(self, turn: Turn) -> bool:
        """Add this turn's. True once there are enough."""
        self.append(turn.readings)
        return len(self) == self.maxlen
