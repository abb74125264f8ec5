"""Algorithm 1 of the thesis with its two-step negotiation (figure 4.5), by the slot clock alone."""

import math
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from node.config import NodeConfig
from node.protocol import Protocol, State, Turn
from node.protocols.stdma_paper import messages as wire
from node.protocols.stdma_paper.bidding import Bidding
from node.protocols.stdma_paper.candidates import (
    CarrierSense,
    DoUtDes,
    RankedDoUtDes,
    TwoHopRule,
)
from node.protocols.stdma_paper.clock import Moment, Phase, SlotClock
from node.protocols.stdma_paper.flow_control import FlowControl
from node.protocols.stdma_paper.frame import TRIAL_SLOTS, OwnFrame
from node.protocols.stdma_paper.link_state import LinkState
from node.protocols.stdma_paper.mail import Mail
from node.protocols.stdma_paper.negotiation import Negotiation, Scheme
from node.protocols.stdma_paper.opening import opening_pilots, opening_slots
from node.protocols.stdma_paper.rates import LinkRates
from node.protocols.stdma_paper.reservation import Reserved
from node.protocols.stdma_paper.trial import (
    ActiveLinkProtection,
    FullPower,
    PowerControl,
)
from node.radio import Reading
from node.toolkit.liveness import Liveness

NEGOTIATIONS_PER_LINK = 9  # the thesis stops at 360 slots for 36 links
LEAST_NEGOTIATIONS = 20
UNSERVED_SLOTS = 0.1  # the capacity at which a link with no slot is priced

_COMMON = (
    *Liveness.messages,
    *(wire.Receipt, wire.Topology, wire.Prices, wire.Grant),
    *(wire.Do, wire.Des, wire.Sinr, wire.Sounding),
)


class ThesisScheduler(Protocol):
    """Flow control on the frame as it is, a negotiation of one more slot, and so on."""

    messages: ClassVar[tuple[type[Any], ...]] = _COMMON
    default_rounds = 1_000_000
    trial_slots = TRIAL_SLOTS
    scheme: ClassVar[Scheme]

    def __init__(self, config: NodeConfig) -> None:
        super().__init__(config)
        self._clock = SlotClock(config, self.scheme.candidates.ticks, self.scheme.trial.ticks)
        self._rates = LinkRates(config, falls_back=self.scheme.falls_back)
        self._liveness, self._mail = Liveness(config.neighbours), Mail()
        self._live = self._liveness.live
        self._topology = LinkState(config, self._mail, self._rates)
        self._frame = OwnFrame(self._rates)
        self._flows = FlowControl(config.id, self._mail)
        self._negotiation: Negotiation | None = None
        self._bidding = Bidding(self._rates, self.random, own_rules=config.options["own_rules"])
        self._tick = -1
        self._now: Moment | None = None
        self._opening = False  # it has yet to claim its slots of the first frame
        self._sounded: Sequence[Reading] = ()
        self._closed = -1  # the newest frame in which its own part is final
        self._changed_at = 0  # the first frame to be sounded after the network last changed
        self._links = 0  # in use in its component
        self._due: str | None = None  # the receiver of a link that should have the newest slot
        self._heard_under_noise = self._heard_other_parts = False

    def reconfigure(self, config: NodeConfig) -> None:
        self.config = config
        self._liveness.expect(config.neighbours)
        self._neighbours_changed()

    def relink(self, config: NodeConfig) -> None:
        self.reconfigure(config)

    def step(self, turn: Turn) -> None:
        if self._liveness.step(turn):
            self._neighbours_changed()
        self._mail.read(turn)
        self._topology.listen(self.config.id)
        tick = (turn.round - 1) // self._clock.tick_rounds
        if tick == self._tick:
            return
        self._tick, before, now = tick, self._now, self._clock.moment(tick)
        self._now = now
        self._opening |= before is None and now.negotiation == 0
        if self._topology.step(turn, self.config, self._live):
            self._flows.follow(self._topology.routes)
            self._links = len(self._topology.links_in_use())
            self._changed_at = now.negotiation + (now.phase is Phase.SOUNDING)
            if self._opening:
                turn.send_pilots(opening_pilots(self.config, self._topology, self._clock.links))
        self._flows.listen()
        if before is None or before[:2] != now[:2]:
            self._change_phase(turn, before, now)
        if now.phase is Phase.FLOW_CONTROL:
            self._control_flows(turn, now.negotiation - 1)
        elif now.phase is Phase.SOUNDING:
            if now.tick:  # in the first, a power may still have been changing
                self._sounded = turn.readings
        elif self._negotiation:
            self._negotiation.step(turn, now, self._live)
        if self._flows.take_grants(turn.round) or before is None or before[:2] != now[:2]:
            self._assess(now)
        self._mail.send(turn, tick, self._live)

    def report(self) -> dict[str, Any]:
        return {
            "negotiations": None if self._now is None else self._closed,
            "opening": self._clock.opening,
            "horizon": self._clock.horizon,
            "tick_rounds": self._clock.tick_rounds,
            "since": self._changed_at,
            "sends": self._frame.log,
            "flows": [
                (route.flow, route.path, first, np.array(rates, np.float32))
                for route, first, rates in self._flows.own_rates()
            ],
            "trouble": self._trouble(),
            "hears_under_noise": self._heard_under_noise,
            "hears_other_parts": self._heard_other_parts,
            "radio_control": self.config.radio_control,
            "noisy_readings": self.config.noisy_readings,
        }

    def _neighbours_changed(self) -> None:
        self._live = self._liveness.live
        self._frame.keep_receivers([n for n in self._live if n in self.config.out_neighbours])
        self._topology.outdate()

    def _change_phase(self, turn: Turn, before: Moment | None, now: Moment) -> None:
        """A node that has slept may have missed whole phases."""
        ending = self._negotiation
        if ending and (now.phase is Phase.SOUNDING or now.negotiation != ending.number):
            self._heard_under_noise |= ending.heard_under_noise
            self._negotiation, self._due = None, ending.due
            turn.transmit(())
            turn.send_pilots(())
        if before and before.phase is Phase.SOUNDING:
            turn.transmit(())
            soundings = self._frame.measure(self._sounded, turn.round, before.negotiation)
            for sender, sounding in soundings.items():
                self._mail.post([sender], sounding)
            self._sounded = ()
        if now.negotiation and now.phase is not Phase.FLOW_CONTROL:
            self._close(turn, now.negotiation - 1)
        elif now.negotiation - 2 > self._closed:
            self._close(turn, now.negotiation - 2)
        if now.phase is Phase.CANDIDATES:
            self._negotiation = self._open_negotiation(now.negotiation)
        elif now.phase is Phase.SOUNDING:
            in_time = ending and ending.number == now.negotiation
            self._sound(turn, now.negotiation, ending.won if ending and in_time else None)

    def _control_flows(self, turn: Turn, number: int) -> None:
        for receiver, sounding in self._mail.fresh(wire.Sounding).items():
            if sounding.negotiation == number:
                self._frame.confirm(receiver, sounding)
        served, slots = self._frame.served(), len(self._clock.frame(number))
        least_mbps = UNSERVED_SLOTS * self._rates.least_mbps
        self._flows.reprice({n: max(served[n], least_mbps) / slots for n in self._flows.receivers})
        worths = self._bidding.worths(self._flows.prices, self._frame.snrs)
        self._flows.tell(turn, worths, self._live)

    def _close(self, turn: Turn, number: int) -> None:
        """Make its part of a frame final, and share out what its links carry in it."""
        if number > self._closed:
            self._closed, frame = number, self._clock.frame(number)
            self._frame.keep(frame)
            if self._due is not None:
                got = self._frame.has(self._clock.slot_of(number))
                thwarted = self._bidding.thwarted
                (thwarted.discard if got else thwarted.add)(self._due)
            served, self._due = self._frame.served(), None
            self._bidding.unserved = [n for n in self._flows.receivers if not served[n]]
            self._flows.close(turn.round, number, {n: s / len(frame) for n, s in served.items()})

    def _open_negotiation(self, number: int) -> Negotiation:
        config, clock, mail, flows = self.config, self._clock, self._mail, self._flows
        oldest = clock.frame(number - 1).start
        last = None if oldest in clock.frame(number) else self._frame.last_slot(oldest)
        bids = self._bidding.bids(config.rank, flows.prices, self._frame.snrs, last)
        choice = self.scheme.candidates(config, mail, number, bids, flows.incoming_bids)
        slot = clock.slot_of(number)
        return Negotiation(
            config, mail, self.scheme, number, slot, choice, self._bidding, self.random
        )

    def _sound(self, turn: Turn, number: int, won: tuple[str, float] | None) -> None:
        config, frame = self.config, self._clock.frame(number)
        receivers = [n for n in self._flows.receivers if n in self._live]
        self._frame.keep(frame)
        newest = self._clock.slot_of(number) if number else -1
        if won and won[0] in receivers:
            self._frame.claim(newest, *won)
        if self._opening and self._topology.complete:
            self._opening = False
            slots, self._heard_other_parts = opening_slots(turn, config.id, self._topology)
            for slot, receiver in slots.items():
                if slot in frame and slot < self._clock.opening and receiver in receivers:
                    self._frame.claim(slot, receiver, config.max_power_w)
        turn.transmit(self._frame.on_air(config, receivers, newest))

    @property
    def _budget(self) -> int:
        """How many slots are negotiated after the network last changed."""
        stated: int | None = self.config.options["negotiations"]
        links, horizon = max(self._links, self._clock.links), self._clock.horizon or 0
        return stated or max(NEGOTIATIONS_PER_LINK * links, 2 * horizon, LEAST_NEGOTIATIONS)

    def _assess(self, now: Moment) -> None:
        """The nodes never stop negotiating, or they could lose the frame's length. They settle."""
        own = self._flows.own_rates()
        self.objective = sum(r.weight * math.log(mbps[-1]) for r, _, mbps in own if any(mbps[-1:]))
        rated = min([self._closed, *(first + len(mbps) - 1 for _, first, mbps in own)])
        self.state = State.SETTLED if rated >= self._changed_at + self._budget else State.RUNNING
        # Only now and then, since an event that is still to come may cure it.
        times, rest = divmod(self._closed - self._changed_at, self._budget)
        if times > 0 and not rest and (times > 1 or self._trouble()):
            self.state = State.STUCK

    def _trouble(self) -> str | None:
        if weak := self._topology.too_weak:
            needed = "lowest rate" if self.config.rates else "SINR target"
            return f"the link from {weak[0]} to {weak[1]} misses the {needed} alone"
        if not self._bidding.unserved or self._closed < self._changed_at + self._budget:
            return None
        link = f"the link from {self.config.id} to {self._bidding.unserved[0]}"
        if (horizon := self._clock.horizon) and horizon < self._links:
            return (
                f"the nodes found no frame of {horizon} slots that serves all {self._links} links, "
                f"and {link} has no slot; raise protocol.horizon"
            )
        return f"{link} has no slot in which it reaches a rate"


class DpcAlp(ThesisScheduler):
    """Do-ut-Des, then distributed power control with active link protection."""

    messages = (*_COMMON, wire.Candidates)
    scheme = Scheme(RankedDoUtDes, ActiveLinkProtection)


class RtsCts(ThesisScheduler):
    """Do-ut-Des, then reservations at nominal powers."""

    messages = (*_COMMON, wire.Rts, wire.Cts, wire.Reservations)
    scheme = Scheme(DoUtDes, Reserved)


class Wimax(ThesisScheduler):
    """The dearest links within two hops, at full power."""

    scheme = Scheme(TwoHopRule, FullPower, falls_back=True)


class ContentionGraph(ThesisScheduler):
    """The dearest links that do not sense each other."""

    scheme = Scheme(CarrierSense, PowerControl)
