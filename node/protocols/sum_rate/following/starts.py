"""`multi-start` where nodes measure: a few trials side by side, which start again in turn."""

import numpy as np

from node.config import NodeConfig
from node.protocol import Turn
from node.protocols.sum_rate.following.figures import MOST_TRIALS, Field, Strengths, tone_of
from node.protocols.sum_rate.following.forecast import Forecast
from node.protocols.sum_rate.following.links import SEARCH_SHARE, FollowingProtocol
from node.protocols.sum_rate.messages import Floats
from node.protocols.sum_rate.updates import NEARLY_OFF, scaled_within
from node.radio import Pilot

FEW_STARTS = 4  # the strongest links alone, of which the best is most often one
STILL_PACE = 2  # steps between new starts on a still channel, where there is time to average
LEAST_GAIN = 0.1  # to leave a trial, where errors would scatter the proposals over near ties
OFF = 1e-9  # of full power


class FollowingStarts(FollowingProtocol):
    """The answer is the trial with the highest sum, and only that one is never started again.

    Each sender hears the sums with its own errors, and a mix of two trials is worse than either.
    So each proposes a trial, its receiver repeats that, and all take the one most proposed.
    No one link can decide, since under `--control radio` some sender may not hear it.
    """

    shares_rates = True

    def __init__(self, config: NodeConfig) -> None:
        super().__init__(config)
        self.trials = min(config.options["starts"], MOST_TRIALS)
        self._chosen, self._proposed, self._strengths = 0, 0, Strengths()
        self._sums, self._counts = np.zeros(self.trials), np.zeros(self.trials)
        self._started = np.zeros(self.trials, int)  # the round of each trial's start
        self._forecast = Forecast()
        self._judged = self._turn_over = 0

    @property
    def _pace(self) -> int:
        """The rounds from one new start to the next."""
        return self.period * (1 if self.config.gains_drift else STILL_PACE)

    def resume(self) -> None:
        super().resume()
        if not self.config.gains_drift:
            self._strengths.forget_gains()
            self._counts[:] = 0

    def listen(self, turn: Turn) -> list[Pilot]:
        votes = np.bincount(self.figures.rows[:, Field.CHOICE].astype(int))[1:]
        if votes.any():
            self._chosen = int(votes.argmax())
        # Rates are heard in the round after a step, or at the slow pace just before the next.
        if (
            not self.final
            and (beat := (turn.round + self.is_slow - 1) // self.period) != self._judged
        ):
            self._judged = beat
            self._propose(turn)
        field = Field.CHOICE if self.relayed else Field.PROPOSAL
        tones = (tone_of(number, field, self._proposed) for number in self.numbers.tolist())
        return [Pilot(self.config.max_power_w, 0, tone) for tone in tones]

    def echo(self, turn: Turn, link: int) -> list[Pilot]:
        heard = (
            k for k in range(self.trials) if (0, tone_of(link, Field.PROPOSAL, k)) in turn.pilots
        )
        return [Pilot(self.config.max_power_w, 0, tone_of(link, Field.CHOICE, k)) for k in heard]

    def update(self, turn: Turn) -> None:
        """The faster update. A link that should be higher first goes to its best response."""
        gain, interference_w, limit_w = self.gain, self.interference_w, self.config.max_power_w
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            response = np.nan_to_num(self.weight / self.cost - interference_w / gain)
        power = np.maximum(self.power, response.clip(0, self.full_w))
        a = self.weight * gain / (gain * power + interference_w)
        self.power = scaled_within(power, a, self.cost, np.array(1.0), limit_w)
        self.power[self.power < OFF * self.full_w] = 0.0
        if (turn_over := turn.round // self._pace) != self._turn_over and not self.averaged_steps:
            self._turn_over = turn_over
            if (trial := turn_over % self.trials) != self._chosen:
                self.power[:, trial] = np.where(self._start(turn_over), 1, NEARLY_OFF) * self.full_w
                self._started[trial], self._counts[trial] = turn.round, 0

    def answer(self) -> Floats:
        return self.power[:, self._chosen]

    def _start(self, number: int) -> list[bool]:
        """Which of its links are on in that start. The last ones are the likeliest again."""
        count = self.config.options["starts"]
        left = (SEARCH_SHARE * self.last_step - self.steps) * self.period / self._pace
        if self.config.gains_drift or left < self.trials:
            count = min(count, FEW_STARTS)
        place = (number + number // count) % count  # so that each meets every mini-slot
        ranking = self._strengths.ranking()
        if place < len(ranking):
            return [link == ranking[place] for link in self.numbers]
        return [place == len(ranking) or self.random.random() < 0.5 for _ in self.flows]

    def _propose(self, turn: Turn) -> None:
        config, heard = self.config, self._strengths
        heard.learn(self.figures, still=not config.gains_drift)
        sinr = self.figures.rows[:, Field.SINR : Field.SINR + self.trials]
        if config.gains_drift:
            snr = self.figures.rows[:, Field.SNR]
            ahead = self._forecast.snrs(self.figures.links, snr)
            heard.strength = heard.weight * np.log1p(ahead)
            sinr = sinr * (ahead / snr.clip(min=1e-300))[:, None]
        sums = np.einsum("l,lt->t", heard.weight, np.log1p(sinr))
        is_measured = turn.round > self._started + self.period - self.is_slow
        self._counts += is_measured
        self._sums += np.maximum(self.new_share, 1 / self._counts.clip(min=1)) * (sums - self._sums)
        # Not one that will start again before the choice has got round.
        able = self._counts > 0
        if not self.averaged_steps:
            able[(turn.round + self.period) // self._pace % self.trials] = False
        able[self._chosen] = True
        sums = np.where(able, self._sums, -np.inf)
        if config.gains_drift and self.is_noisy:
            sums[self._chosen] *= 1 + LEAST_GAIN
        self._proposed = int(sums.argmax())
