"""Power trials: a group of links runs distributed power control in a mini-slot of its own.

Power control (section 4.2.2) runs in every round, independently of the broadcasts. A receiver that
reads too low an SINR asks its sender for more power. Powers only rise, so lost and late requests
slow a trial without changing its verdict.

A trial passes when every receiver reports, in the same convergecast, that its sender's power is
enough and unchanged since the previous one. All those powers were then on the air at once.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from node.protocol import Turn
from node.protocols.stdma.discovery import ComponentView
from node.protocols.stdma.messages import Beat, Power
from node.protocols.stdma.methods import NegotiationMethod
from node.radio import Reading, Transmission
from node.toolkit.synchroniser import Waiting

MOST_RAISES = 300  # the most times that a link may raise its power in one trial
SLACK = 1 + 1e-6  # for rounding in the readings
TRIAL_BITS = 24  # a mini-slot's number is the component's above these bits, and the trial's below


class LinkRole(NamedTuple):
    """What this node does in a group that passed its trial."""

    link: int
    power_w: float
    offered: float | None  # at the receiver, as a fraction of the rate at the target SINR


@dataclass(slots=True)
class _Probe:
    """A receiver's state in one trial."""

    trial: int
    link: int
    gain: float
    limit_w: float
    power_w: float  # the last one asked for
    ramping: bool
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
        self._method = method
        self._foreign_w = foreign_w
        self._lone_w: dict[tuple[int, int], float] = {}  # by band, for the links with an end here
        self._first_slot = (view.component + 1) << TRIAL_BITS
        self._sending: dict[int, tuple[int, Transmission]] = {}  # by trial, with the link
        self._probes: dict[int, _Probe] = {}  # by trial

    def learn_lone_powers(self) -> Waiting[None]:
        """Each receiver tells its senders what they need when no other link sends."""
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

    def starting_power(self, link: int, band: int) -> float:
        """A link's power on entering a trial. Both its ends compute the same value."""
        view, sender = self._view, self._view.links[link].sender
        sending = sender == view.config.id
        limit_w = view.config.max_power_w if sending else view.incoming[sender].limit_w
        return min(self._method.start * self._lone_w[link, band], limit_w)

    def apply(self, broadcast: Beat) -> None:
        """End and start the trials that a broadcast lists."""
        before = list(self._sending)
        for trial in broadcast.passed:
            if trial in self._sending:
                link, transmission = self._sending.pop(trial)
                self.roles[trial] = LinkRole(link, transmission.power_w, None)
            elif probe := self._probes.pop(trial, None):
                self.roles[trial] = LinkRole(probe.link, probe.power_w, probe.offered)
        for trial in broadcast.failed:
            self._sending.pop(trial, None)
            self._probes.pop(trial, None)
        for trial, band, links, earlier in broadcast.called:
            for link in links:
                if (link, band) in self._lone_w:
                    self._join(trial, band, link, earlier)
        if list(self._sending) != before:
            self._transmit()

    def stop(self) -> None:
        """Abandon the trials under way."""
        self._sending, self._probes = {}, {}
        self._transmit()

    def listen(self, turn: Turn) -> None:
        """One round of power control: apply the receivers' requests, and react to readings."""
        if self._sending:
            self._follow_requests(turn)
        if not self._probes:
            return
        requests: dict[str, list[tuple[int, float]]] = {}
        for reading in turn.readings:
            probe = self._probes.get(reading.slot - self._first_slot)
            if probe is None or (probe.sinr is not None and reading == probe.reading):
                continue
            probe.reading = reading
            if self._wants_more(probe, reading, turn.round):
                probe.asked_in_round = turn.round
                requests.setdefault(reading.sender, []).append((probe.trial, probe.power_w))
        for sender, powers in requests.items():
            turn.send(sender, Power(self._view.sync.epoch, tuple(powers)))

    def verdicts(self) -> tuple[tuple[int, ...], tuple[int, ...], tuple[tuple[int, int], ...]]:
        """For a convergecast: the trials vetoed here, those unsettled, and links with no rate."""
        vetoed, unsettled, missed = [], [], []
        for trial, probe in self._probes.items():
            if probe.gave_up and self._method.miss == "veto":
                vetoed.append(trial)
            elif not probe.steady or probe.sinr is None:
                unsettled.append(trial)
            else:
                probe.offered = self._offered(probe)
                if not probe.offered:
                    missed.append((trial, probe.link))
            # A starting power is on the air before its sender joins the convergecast.
            probe.steady = probe.sinr is not None or not probe.raises
        return tuple(vetoed), tuple(unsettled), tuple(missed)

    def _join(self, trial: int, band: int, link: int, earlier: int | None) -> None:
        role = None if earlier is None else self.roles.get(earlier)
        power_w = self.starting_power(link, band) if role is None else role.power_w
        sender, receiver, *_ = self._view.links[link]
        if sender == self._view.config.id:
            slot = self._first_slot + trial
            self._sending[trial] = (link, Transmission(receiver, power_w, band, slot))
        else:
            limit_w, gains = self._view.incoming[sender]
            ceiling_w = power_w if self._method.aim is None else limit_w
            ramping = self._method.ramp and role is None
            self._probes[trial] = _Probe(trial, link, gains[band], ceiling_w, power_w, ramping)

    def _follow_requests(self, turn: Turn) -> None:
        raised = False
        for _, message in turn.inbox:
            if isinstance(message, Power) and message.epoch == self._view.sync.epoch:
                for trial, power_w in message.powers:
                    entry = self._sending.get(trial)
                    if entry is not None and power_w > entry[1].power_w:
                        link, (receiver, _, band, slot) = entry
                        self._sending[trial] = (link, Transmission(receiver, power_w, band, slot))
                        raised = True
        if raised:
            self._transmit()

    def _transmit(self) -> None:
        self._view.sync.turn.transmit([sent for _, sent in self._sending.values()])

    def _wants_more(self, probe: _Probe, reading: Reading, now: int) -> bool:
        """Take one reading. True if the sender must be told `probe.power_w`."""
        method = self._method
        if reading.signal_w * (1 + 1e-12) < probe.gain * probe.power_w:
            # The request has not taken effect yet. Repeat it once a round trip has passed.
            return now - probe.asked_in_round >= self._view.sync.liveness.round_trip
        probe.sinr = reading.signal_w / (reading.interference_w + self._foreign_w)
        need_w = probe.power_w * self._view.config.sinr_target / probe.sinr
        short = need_w > probe.power_w * SLACK
        probe.ramping &= short
        if probe.gave_up or need_w * method.guard <= probe.power_w * SLACK:
            return False
        infeasible = need_w > probe.limit_w * SLACK and method.miss == "veto"
        exhausted = probe.power_w * SLACK >= probe.limit_w or probe.raises >= MOST_RAISES
        if method.aim is None or infeasible or exhausted:
            probe.gave_up = short
            return False
        # (4.6): a newcomer ramps up, and an active link aims just above the target.
        probe.power_w = min(
            method.aim * (probe.power_w if probe.ramping else need_w), probe.limit_w
        )
        probe.raises += 1
        probe.sinr, probe.steady = None, False
        return True

    def _offered(self, probe: _Probe) -> float:
        """The link's rate, as a fraction of the rate at the target SINR."""
        if not probe.gave_up:
            return 1.0
        if self._method.miss != "shannon" or probe.sinr is None:
            return 0.0
        return math.log1p(probe.sinr) / math.log1p(self._view.config.sinr_target)
