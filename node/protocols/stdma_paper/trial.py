"""Step 2 of a negotiation (section 4.2.2), at a candidate's sender: its power by mini-slot.

A power limit voids the protection that the thesis relies on, and a rolling frame can drop a link's
last slot. So a protected link that is short of its SINR and can raise its power no further sends a
distress tone. Links that entered after it then leave, those that disturb it most first.
"""

from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from node.config import NodeConfig
from node.protocol import Turn
from node.protocols.stdma_paper.candidates import Urgency
from node.protocols.stdma_paper.clock import MINI_SLOT
from node.protocols.stdma_paper.messages import Sinr
from node.protocols.stdma_paper.rates import reaches
from node.protocols.stdma_paper.tones import RANKS, Tone, heard, pilot
from node.radio import Pilot

DELTA = 1.1  # δ in (4.6)
LISTENING = 0.01  # of what a link needs alone: the power at which it first measures interference
ENTRY = 0.8  # of what it needs against that interference: the power from which it ramps up
TURNS = 5  # in which links start, by falling price
TURN_MINI_SLOTS = 18  # a link that is strongly coupled to an active one needs most of them
DROP_OUT_MINI_SLOTS = 3  # over which an inactive link expects its SINR to improve
STEADY = 0.005  # a power control step smaller than this is not taken
DISTRESS_FALL = 10.0  # of the interference that makes a link leave, in each mini-slot of distress
SENIOR_MINI_SLOTS = 3  # for which a link of an earlier turn lets the newcomer leave first
DISTRESS_MINI_SLOTS = 4  # after which the link in distress may leave itself


class Candidate(NamedTuple):
    """What a sender knows of its link."""

    urgency: int
    dearer: int  # how many candidates within a few hops are
    lone_w: float  # the power that it needs alone
    target: float
    least_sinr: float  # below which it offers nothing
    kept_w: float  # its power in its last slot, if that is leaving the frame


class FullPower:
    """{0, Pmax} power control (section 4.5.1), and what all kinds of trial share."""

    ticks = 0

    def __init__(self, config: NodeConfig, link: Candidate, random: np.random.Generator) -> None:
        self.power_w = 0.0
        self.pilots: list[Pilot] = []
        self.heard_under_noise = False
        self._config, self._link, self._random = config, link, random
        self._limit_w = config.max_power_w
        self._controls = config.options["power"] == "variable"
        self._seniority = Urgency.LAST_SLOT - link.urgency  # the lower, the earlier it entered
        self._left = False
        self._mini_slot = -1
        self._rounds: list[int] = []  # in which each of `_powers` went on the air
        self._powers: list[float] = []
        self._need_w = 0.0  # for the target, by the newest reading
        self._distress = 0  # mini-slots in a row
        self._others_distress: dict[int, int] = {}  # the same, by tone

    def step(self, turn: Turn, tick: int, report: Sinr | None) -> bool:
        """`tick` counts from the start of admission. False if this mini-slot is done."""
        if tick // MINI_SLOT == self._mini_slot:
            return False
        self._mini_slot = tick // MINI_SLOT
        guarding, before = tick >= self.ticks, self.power_w
        if not self.power_w and not self._left:
            self._enter(guarding)
        elif self.power_w:
            if report and (sent := bisect_left(self._rounds, report.round)):
                self._need_w = self._powers[sent - 1] * self._link.target / max(report.sinr, 1e-300)
                self._control(report.sinr, guarding)
                self._call_for_help(before)
            self._make_way(turn)
        if self.power_w != before:
            self._rounds.append(turn.round)
            self._powers.append(self.power_w)
        return True

    @property
    def keeps_slot(self) -> bool:
        return self.power_w > 0

    def _enter(self, guarding: bool) -> None:
        self.power_w = self._limit_w

    def _control(self, sinr: float, guarding: bool) -> None:
        """Set the power from a reading."""

    def _protected_sinr(self) -> float:
        return self._link.least_sinr if self._link.urgency else 0.0

    def _patience(self) -> int:
        """The mini-slots for which it ignores another's distress."""
        return 0

    def _leave(self) -> None:
        self.power_w, self.pilots, self._left = 0.0, [], True

    def _toss(self, chance: float = 0.5) -> bool:
        return bool(self._random.random() < chance)

    def _call_for_help(self, before_w: float) -> None:
        sinr = self._link.target * self.power_w / self._need_w
        helpless = 0 < self.power_w <= before_w and not reaches(sinr, self._protected_sinr())
        self._distress = self._distress + 1 if helpless else 0
        tone = self._seniority * RANKS + self._config.rank
        self.pilots = [pilot(self._limit_w, Tone.DISTRESS, tone)] if helpless else []
        # Its trouble is then with an equal or a senior. The coin keeps one of two equals in.
        given_time = self._distress > DISTRESS_MINI_SLOTS + self._patience()
        if given_time and self._seniority and self._toss():
            self._leave()

    def _make_way(self, turn: Turn) -> None:
        tones = heard(turn, Tone.DISTRESS)
        self._others_distress = {tone: self._others_distress.get(tone, -1) + 1 for tone in tones}
        noise_w = self._config.noise_w
        for tone, heard_w in tones.items():
            caused_w = heard_w * self.power_w / self._limit_w
            lasted = self._others_distress[tone]
            junior = tone // RANKS < self._seniority and lasted >= self._patience()
            if junior and caused_w >= noise_w / DISTRESS_FALL**lasted:
                self.heard_under_noise |= heard_w < noise_w
                self._leave()
                return


class PowerControl(FullPower):
    """What the contention graph assumes: all enter at once, and aim at the target."""

    ticks = 8 * MINI_SLOT

    def _enter(self, guarding: bool) -> None:
        self.power_w = self._within_limit(self._link.kept_w or DELTA * self._link.lone_w)

    def _control(self, sinr: float, guarding: bool) -> None:
        """(4.6) for an active link. During the guard only a protected one may rise."""
        wanted_w = self._within_limit(DELTA * self._need_w)
        if guarding and not self._link.urgency:
            wanted_w = min(wanted_w, self.power_w)
        if abs(wanted_w / self.power_w - 1) > STEADY or wanted_w == self._limit_w:
            self.power_w = wanted_w

    def _within_limit(self, power_w: float) -> float:
        return min(power_w, self._limit_w) if self._controls else self._limit_w


class ActiveLinkProtection(PowerControl):
    """DPC/ALP, (4.6): a link ramps up by δ until it meets γ, and then aims at δγ."""

    ticks = TURNS * TURN_MINI_SLOTS * MINI_SLOT

    def __init__(self, config: NodeConfig, link: Candidate, random: np.random.Generator) -> None:
        super().__init__(config, link, random)
        self._active = link.urgency == Urgency.LAST_SLOT
        self._by_price = config.options["entry"] == "by-price"
        self._turn = self._first_turn(config.options["entry"])
        if not link.urgency:  # out of order, a link ranks behind all until it is active
            self._seniority += self._turn if self._by_price else self.ticks
        self._sinrs: list[float] = []  # while inactive

    @property
    def keeps_slot(self) -> bool:
        return self.power_w > 0 and self._active

    def _first_turn(self, entry: str) -> int:
        dearer = self._link.dearer
        if entry == "together":
            return 0
        if entry == "coin":  # in each turn it starts with a chance of 1 / (1 + dearer)
            return int(self._random.geometric(1 / (1 + dearer))) - 1
        # Where there are more candidates than turns, the cheap ones draw lots for the later turns.
        return dearer if dearer < TURNS else int(self._random.integers(TURNS // 2, TURNS))

    def _enter(self, guarding: bool) -> None:
        if self._active:
            super()._enter(guarding)
        elif not guarding and self._mini_slot >= self._turn * TURN_MINI_SLOTS:
            self.power_w = self._within_limit(LISTENING * self._link.lone_w)

    def _control(self, sinr: float, guarding: bool) -> None:
        self._active |= reaches(sinr, self._link.target)
        if self._active:
            if not self._by_price:
                self._seniority = min(self._seniority, Urgency.LAST_SLOT + self._mini_slot)
            super()._control(sinr, guarding)
            return
        self._sinrs.append(sinr)
        earlier = self._sinrs[-DROP_OUT_MINI_SLOTS - 1 : -DROP_OUT_MINI_SLOTS]
        stalled = bool(earlier) and sinr < earlier[0] * DELTA**0.5
        late = guarding or (self._turn_is_over and not self._link.urgency)
        # The voluntary drop-out. Its coin keeps two that hinder each other from both leaving.
        if late or (stalled and not self._distress and self._toss()):
            self._leave()
        else:
            entry_w = ENTRY * self._need_w if len(self._sinrs) == 1 else 0.0
            self.power_w = self._within_limit(max(entry_w, DELTA * self.power_w))

    @property
    def _turn_is_over(self) -> bool:
        return self._by_price and self._mini_slot >= (self._turn + 1) * TURN_MINI_SLOTS - 1

    def _patience(self) -> int:
        return SENIOR_MINI_SLOTS if self._turn_is_over else 0

    def _protected_sinr(self) -> float:
        return self._link.target if self._active or self._link.urgency else 0.0
