"""Power trials: a group of links runs distributed power control in a mini-slot of its own.

Power control (section 4.2.2) runs in every round, independently of the broadcasts. A receiver that
reads too low an SINR asks its sender for more power. Powers only rise, so lost and late requests
slow a trial but cannot make it pass wrongly.

A trial passes when every receiver reports, in the same convergecast, that its sender's power is
enough and unchanged since the previous one. All those powers were then on the air at once.

A trial that stays undecided for long is run again as a `Descent`.
"""

from dataclasses import dataclass
from typing import NamedTuple

from node.protocol import Turn
from node.protocols.stdma.descent import Descent
from node.protocols.stdma.discovery import ComponentView
from node.protocols.stdma.messages import Beat, Power
from node.protocols.stdma.methods import MOST_POWER_STEPS, SLACK, NegotiationMethod
from node.protocols.stdma.modes import RateTable
from node.radio import Reading, Transmission
from node.toolkit.synchroniser import Waiting

SLOW_RAISES = 32  # a descent is about as long, so it pays only after this many
TRIAL_BITS = 24  # a mini-slot's number is the component's above these bits, and the trial's below


class LinkRole(NamedTuple):
    """What this node does in a group that passed its trial."""

    link: int
    power_w: float
    offered: float | None  # at the receiver, as a fraction of the highest rate


Verdicts = tuple[tuple[int, ...], tuple[int, ...], tuple[int, ...], tuple[tuple[int, int], ...]]
"""What this node's receivers say in an `Echo`: `vetoed`, `unsettled`, `slow` and `missed`."""


@dataclass(slots=True)
class _Probe:
    """A receiver's state in one trial whose powers rise."""

    mode: int
    gain: float
    limit_w: float
    power_w: float  # the last one asked for
    raises: int = 0  # how many times it has raised the power
    asked_in_round: int = 0
    reading: Reading | None = None
    sinr: float | None = None  # None until a reading shows `power_w`
    steady: bool = False  # the sender already used `power_w` at the last convergecast
    gave_up: bool = False
    offered: float = 0.0  # as of the last convergecast; later readings may miss departed links


class TrialRunner:
    """Runs this node's links in the leader's trials, and keeps the powers of those that pass."""

    def __init__(self, view: ComponentView, method: NegotiationMethod, foreign_w: float) -> None:
        self.roles: dict[int, LinkRole] = {}  # by trial
        self._view = view
        self._table = RateTable.of(view.config)
        self._levels = self._table.levels
        # Where a trial is to measure the rates, a link under its target does not veto it.
        measures = view.config.rates and method.measures_rates
        self._method = method._replace(miss="zero") if measures else method
        self._foreign_w = foreign_w
        self._lone_w: dict[tuple[int, int], float] = {}  # by band, for the links with an end here
        self._first_slot = (view.component + 1) << TRIAL_BITS
        self._sending: dict[int, tuple[int, Transmission]] = {}  # by trial, with the link
        self._probes: dict[int, _Probe] = {}  # by trial
        self._descents: dict[int, Descent] = {}  # by trial
        self._descending: set[int] = set()  # the trials whose senders lower their powers
        self._held: list[Transmission] = []  # of the descents that the last broadcast passed

    def learn_lone_powers(self) -> Waiting[None]:
        """Each receiver tells its senders what the lowest rate needs when no other link sends."""
        view, config = self._view, self._view.config
        least_w = config.sinr_target * (config.noise_w / config.bands + self._foreign_w)
        needs = {
            sender: {band: least_w / gain for band, gain in link.gains.items()}
            for sender, link in view.incoming.items()
        }
        told = yield from view.sync.swap("lone powers", needs, view.receivers)
        for index, (sender, receiver, *_) in enumerate(view.links):
            if config.id in (sender, receiver):
                by_band = told[receiver] if sender == config.id else needs[sender]
                self._lone_w |= {(index, band): power_w for band, power_w in by_band.items()}

    def target(self, mode: int) -> float:
        """The SINR that a mode needs."""
        return self._table.sinrs[mode % self._levels]

    def starting_power(self, mode: int, band: int) -> float:
        """A link's power on entering a trial. Both its ends compute the same value."""
        link = mode // self._levels
        lone_w = self._lone_w[link, band] * (self.target(mode) / self.target(0))
        view, sender = self._view, self._view.links[link].sender
        sending = sender == view.config.id
        limit_w = view.config.max_power_w if sending else view.incoming[sender].limit_w
        return min(self._method.start * lone_w, limit_w)

    def apply(self, broadcast: Beat) -> None:
        """End and start the trials that a broadcast lists."""
        before = (list(self._sending), self._held)
        self._held = []
        for descent in self._descents.values():
            descent.begun = True
        for trial in broadcast.passed:
            if trial in self._sending:
                link, transmission = self._sending.pop(trial)
                self.roles[trial] = LinkRole(link, transmission.power_w, None)
                if trial in self._descending:
                    # Links that have yet to hear the verdict would fall too far in a silence.
                    self._held.append(transmission)
            elif trial in self._descents:
                descent = self._descents.pop(trial)
                link, level = divmod(descent.mode, self._levels)
                self.roles[trial] = LinkRole(link, descent.power_w, self._table.rates[level])
            elif probe := self._probes.pop(trial, None):
                self.roles[trial] = LinkRole(
                    probe.mode // self._levels, probe.power_w, probe.offered
                )
        for trial in broadcast.failed:
            self._sending.pop(trial, None)
            self._probes.pop(trial, None)
            self._descents.pop(trial, None)
        self._descending.update(broadcast.descending)
        for trial, band, modes, earlier in broadcast.called:
            for mode in modes:
                if (mode // self._levels, band) in self._lone_w:
                    self._join(trial, band, mode, earlier)
        if (list(self._sending), self._held) != before:
            self._transmit()

    def stop(self) -> None:
        """Abandon the trials under way."""
        self._sending, self._probes, self._descents, self._held = {}, {}, {}, []
        self._transmit()

    def listen(self, turn: Turn) -> None:
        """One round of power control: apply the receivers' requests, and react to readings."""
        if self._sending:
            self._follow_requests(turn)
        if not self._probes and not self._descents:
            return
        requests: dict[str, list[tuple[int, float]]] = {}
        for reading in turn.readings:
            trial = reading.slot - self._first_slot
            asker: _Probe | Descent | None
            if probe := self._probes.get(trial):
                asker = probe if self._wants_more(probe, reading, turn.round) else None
            elif descent := self._descents.get(trial):
                asker = descent if self._wants_less(descent, reading, turn.round) else None
            else:
                continue
            if asker:
                asker.asked_in_round = turn.round
                requests.setdefault(reading.sender, []).append((trial, asker.power_w))
        for sender, powers in requests.items():
            turn.send(sender, Power(self._view.sync.epoch, tuple(powers)))

    def verdicts(self) -> Verdicts:
        """For a convergecast. Each call ends the period over which a power must be steady."""
        vetoed, unsettled, slow, missed = [], [], [], []
        for trial, probe in self._probes.items():
            if probe.gave_up and self._method.miss == "veto":
                vetoed.append(trial)
            elif probe.sinr is None and probe.raises >= SLOW_RAISES:
                slow.append(trial)
            elif not probe.steady or probe.sinr is None:
                unsettled.append(trial)
            else:
                level = probe.mode % self._levels
                reached = level + 1
                if probe.gave_up:
                    reached = min(self._table.reached(probe.sinr), level)
                probe.offered = self._table.rates[reached - 1] if reached else 0.0
                if not probe.offered or 0 < reached <= level:
                    missed.append((trial, probe.mode - level + reached))
            # A starting power is on the air before its sender joins the convergecast.
            probe.steady = probe.sinr is not None or not probe.raises
        for trial, descent in self._descents.items():
            if not descent.settled():
                unsettled.append(trial)
            if descent.short:
                missed.append((trial, descent.mode))
        return tuple(vetoed), tuple(unsettled), tuple(slow), tuple(missed)

    def _join(self, trial: int, band: int, mode: int, earlier: int | None) -> None:
        link = mode // self._levels
        role = None if earlier is None else self.roles.get(earlier)
        power_w = self.starting_power(mode, band) if role is None else role.power_w
        sender, receiver, *_ = self._view.links[link]
        if sender == self._view.config.id:
            slot = self._first_slot + trial
            if trial in self._descending:
                power_w = self._view.config.max_power_w
            self._sending[trial] = (link, Transmission(receiver, power_w, band, slot))
            return
        limit_w, gains = self._view.incoming[sender]
        if trial in self._descending:
            self._descents[trial] = Descent(mode, gains[band], limit_w)
        else:
            ceiling_w = power_w if self._method.aim is None else limit_w
            self._probes[trial] = _Probe(mode, gains[band], ceiling_w, power_w)

    def _follow_requests(self, turn: Turn) -> None:
        changed = False
        for _, message in turn.inbox:
            if isinstance(message, Power) and message.epoch == self._view.sync.epoch:
                for trial, power_w in message.powers:
                    if trial not in self._sending:
                        continue
                    link, (receiver, sent_w, band, slot) = self._sending[trial]
                    if power_w < sent_w if trial in self._descending else power_w > sent_w:
                        self._sending[trial] = (link, Transmission(receiver, power_w, band, slot))
                        changed = True
        if changed:
            self._transmit()

    def _transmit(self) -> None:
        self._view.sync.turn.transmit([sent for _, sent in self._sending.values()] + self._held)

    def _wants_less(self, descent: Descent, reading: Reading, now: int) -> bool:
        """Take one reading. True if the sender must be told `descent.power_w`."""
        if not descent.begun:
            return False
        if descent.awaits(reading.signal_w):
            return now - descent.asked_in_round >= self._view.sync.liveness.round_trip
        unwanted_w = reading.interference_w + self._foreign_w
        return descent.lowers(self.target(descent.mode) * unwanted_w / descent.gain)

    def _wants_more(self, probe: _Probe, reading: Reading, now: int) -> bool:
        """Take one reading. True if the sender must be told `probe.power_w`."""
        method = self._method
        if probe.sinr is not None and reading == probe.reading:
            return False
        probe.reading = reading
        if reading.signal_w * (1 + 1e-12) < probe.gain * probe.power_w:
            # The request has not taken effect yet. Repeat it once a round trip has passed.
            return now - probe.asked_in_round >= self._view.sync.liveness.round_trip
        probe.sinr = reading.signal_w / (reading.interference_w + self._foreign_w)
        need_w = probe.power_w * self.target(probe.mode) / probe.sinr
        short = need_w > probe.power_w * SLACK
        if probe.gave_up or not short:
            return False
        infeasible = need_w > probe.limit_w * SLACK and method.miss == "veto"
        exhausted = probe.power_w * SLACK >= probe.limit_w or probe.raises >= MOST_POWER_STEPS
        if method.aim is None or infeasible or exhausted:
            probe.gave_up = short
            return False
        probe.power_w = min(method.aim * need_w, probe.limit_w)
        probe.raises += 1
        probe.sinr, probe.steady = None, False
        return True
