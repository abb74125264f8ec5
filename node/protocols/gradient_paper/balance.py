"""Looks for a start of finite cost where equal powers give none.

The paper assumes such a point, so this is no part of its method. It reads no cost: each link aims
at the SINR that its traffic needs, as in Foschini and Miljanic's iteration, with some to spare.
All powers on a band then rise together as far as the limits allow, which lowers no SINR.
"""

import math
from typing import Annotated, NamedTuple

from node.config import NodeConfig
from node.protocol import Turn
from node.protocols.gradient_paper.link_model import LinkModel
from node.protocols.gradient_paper.messages import Sensed, Survey
from node.protocols.gradient_paper.radio import PaperRadio
from node.protocols.gradient_paper.routing import FlowRouting
from node.protocols.gradient_paper.sensing import RecentReadings, sensed
from node.protocols.gradient_paper.start import StartSearch
from node.toolkit.newest import NewestValues

STEPS = 40
STEP_TURNS = 5  # of readings for each step, on a channel that is measured
STEP_SIZE = 0.5  # of ln(power), for each unit of ln(target / SINR)
SPARE = 0.5  # the capacity above its traffic that a link aims at, in nats, at full power
SPARE_PER_LOG_POWER = 0.2  # and more as its power falls, or all would sink toward the noise


class Balance(NamedTuple):
    """Sent while the nodes look for powers to start from, until the neighbour has finished."""

    round: Annotated[int, "when it was sent"]
    steps: Annotated[int, "how many the sender has taken"]
    floors: Annotated[dict[str, Sensed], "as in `survey`"]
    fullest: Annotated[
        dict[int, float],
        "after the balancing, by band: the largest known share of a limit that a sender there uses",
    ]


class SecondSurvey(Survey):
    """The same as `survey`, at the balanced powers."""


class BalancedStart(StartSearch):
    """Tries equal powers. If they overload a link, it balances them and tries once more."""

    def __init__(self, config: NodeConfig, radio: PaperRadio, routing: type[FlowRouting]) -> None:
        super().__init__(config, radio, routing, SecondSurvey)
        self._first = StartSearch(config, radio, routing)
        self._heard: NewestValues[Balance] = NewestValues()
        self._finished: set[str] = set()  # the neighbours that have taken all their steps
        self._steps = 0
        self._fullest: dict[int, float] = {}
        self._recent = RecentReadings(config, STEP_TURNS)
        self._floors: dict[str, Sensed] = {}

    def step(self, turn: Turn, waiting: list[str]) -> None:
        self._heard.read(turn, Balance)
        self._finished.update(name for name, sent in turn.inbox if type(sent) is SecondSurvey)
        balancing = [name for name in waiting if name not in self._finished]
        self._first.step(turn, [name for name in balancing if name not in self._heard])
        if self._first.constants is None:
            return
        if math.isfinite(self._first.constants.cost):
            self.flows, self.constants = self._first.flows, self._first.constants
            return
        if measured := self._recent.fill(turn):
            self._floors = sensed(self._config, self._recent)
        last = STEPS + self._first.constants.nodes  # by then `fullest` has crossed any network
        if self._steps == last:
            super().step(turn, waiting)
        elif (measured or self._steps >= STEPS) and all(
            name in self._heard and self._heard[name].steps >= self._steps for name in balancing
        ):
            if self._steps < STEPS:
                self._balance()
            else:
                self._spread_fullest()
            self._steps += 1
            self._recent.clear()
            if self._steps == last:
                self._raise_powers()
        if self._steps or measured:
            turn.broadcast(Balance(turn.round, self._steps, self._floors, self._fullest), balancing)

    def _balance(self) -> None:
        config, radio, model = self._config, self._radio, LinkModel(self._config)
        for receiver in radio.by_receiver:
            radio.take(receiver, self._heard[receiver].floors[config.id])
        radio.split_by_capacity()
        radio.measure(list(self._first.flows.values()))
        powers = {}
        for band, transmitter in radio.by_band.items():
            for link in transmitter.links:
                power_w = link.share * transmitter.power_w
                spare = SPARE + SPARE_PER_LOG_POWER * math.log(config.max_power_w / power_w)
                target = model.sinr_for(link.traffic + spare * model.nat_mbps)
                shortfall = math.log(target / link.sinr) if link.sinr > 0 else 0.0
                powers[band, link.receiver] = power_w * math.exp(min(STEP_SIZE * shortfall, 1.0))
        radio.set_powers(powers, config.max_power_w)

    def _spread_fullest(self) -> None:
        by_band = self._radio.by_band
        used = sum(each.power_w for each in by_band.values()) / self._config.max_power_w
        for known in (
            dict.fromkeys(by_band, used),
            *(sent.fullest for sent in self._heard.values()),
        ):
            for band, share in known.items():
                self._fullest[band] = max(share, self._fullest.get(band, 0.0))

    def _raise_powers(self) -> None:
        for band, transmitter in self._radio.by_band.items():
            transmitter.power_w /= self._fullest[band]
        for link in self._radio.links:
            link.outside_w = math.nan  # the second survey measures it afresh
