"""Candidate selection (section 4.2.1): which links compete for the slot under negotiation.

Each scheme returns this node's link among the candidates, if it has one.
"""

from node.protocols.stdma.coexistence import TimeWindow
from node.protocols.stdma.discovery import ComponentView
from node.protocols.stdma.messages import Cts, Des, Do, Rts, Singles
from node.protocols.stdma.tones import Tone, decode_tone, tone
from node.protocols.stdma.trials import TrialRunner
from node.radio import Pilot
from node.toolkit.synchroniser import Waiting, union

SENSED_SNR = 2.0  # a carrier is sensed from 3 dB above the noise


class CandidateSelection:
    """The thesis's schemes, in which higher prices win. Ties go to the lower link index."""

    def __init__(self, view: ComponentView, window: TimeWindow) -> None:
        self._view = view
        self._window = window
        self._partners = {
            index: link.receiver if link.sender == view.config.id else link.sender
            for index, link in enumerate(view.links)
            if view.config.id in (link.sender, link.receiver)
        }
        self._conflicts: dict[int, set[int]] = {}  # by incoming link, those it conflicts with

    def do_ut_des(self, prices: Singles) -> Waiting[int | None]:
        """This node's link in the greedy matching: appendix B, repeated among the free nodes."""
        sync = self._view.sync
        free = dict(self._partners)
        won = None
        # Each pass matches a link somewhere, so this many steps are enough for every node.
        last_step = sync.step + 2 * len(self._view.links) + 2
        while free and won is None:
            partners = union([free.values()])
            best = max(free, key=lambda link: (prices[link], -link))
            sync.send(partners, Do(*sync.next_step(), best))
            named = yield from sync.collect(partners)
            if named[free[best]].link == best:
                won = best
            sync.send(partners, Des(*sync.next_step(), won))
            answers = yield from sync.collect(partners)
            free = {link: other for link, other in free.items() if answers[other].link is None}
        sync.next_step(skip=last_step - sync.step)
        return won

    def rts_cts(
        self, prices: Singles, modes: list[int], trials: TrialRunner
    ) -> Waiting[int | None]:
        """This node's link, if it is matched and then cleared to send (section 4.2.2)."""
        sync, config = self._view.sync, self._view.config
        own = yield from self.do_ut_des(prices)
        sending = own is not None and self._view.links[own].sender == config.id
        nominal_w = 0.0 if own is None else trials.starting_power(modes[own], 0)
        if own is not None and sending:
            self._send_pilot(nominal_w, Tone.REQUEST, own)
        candidates = yield from sync.total("candidates", [] if own is None else [own], union)
        heard_w = self._heard(Tone.REQUEST)
        margin_w = 0.0  # the further interference that this node, as a receiver, could take
        if own is not None and not sending:
            gain = self._view.incoming[self._partners[own]].gains[0]
            bearable_w = gain * nominal_w / trials.target(modes[own])
            margin_w = bearable_w - config.noise_w - self._window.foreign_w

        # Each candidate takes the same steps at every node: RTS, CTS, and the new margins.
        admitted: list[int] = []
        margins: dict[str, float] = {}
        for link in sorted(candidates, key=lambda link: (-prices[link], link)):
            request, answer = sync.next_step(), None
            if link == own and sending:
                bounds = [m / g for n, m in margins.items() if (g := config.gain_to(n))]
                sync.send([self._partners[link]], Rts(*request, min([nominal_w, *bounds])))
                sync.next_step()
                (cts,) = (yield from sync.collect([self._partners[link]])).values()
                answer = cts.clear
            elif link == own:
                (rts,) = (yield from sync.collect([self._partners[link]])).values()
                clear = rts.allowed_w >= nominal_w and (margin_w >= 0 or not admitted)
                sync.send([self._partners[link]], Cts(*sync.next_step(), clear))
            else:
                sync.next_step()
            after_w = margin_w - (0.0 if link == own else heard_w.get(link, 0.0))
            receiving = own in (*admitted, link) and not sending
            own_result = (bool(answer), {config.id: after_w} if receiving else {})
            cleared, margins_after = yield from sync.total("margins", own_result, _join_margins)
            if cleared:
                admitted.append(link)
                margins, margin_w = margins_after, after_w
        if sending:
            sync.turn.send_pilots(self._window.pilots)
        return own if own in admitted else None

    def sense_carriers(self) -> Waiting[None]:
        """Build the contention graph: two links conflict if an end of one senses the other's."""
        config = self._view.config
        self._send_pilot(config.max_power_w, Tone.CARRIER, config.rank)
        yield from self._view.sync.barrier("carriers")
        heard_w = self._heard(Tone.CARRIER)
        least_w = SENSED_SNR * config.noise_w
        sensed = [config.rank, *(rank for rank in heard_w if heard_w[rank] >= least_w)]
        own = [(config.rank, tuple(self._partners))]
        links_at = dict((yield from self._view.sync.total("link ends", own, union)))
        self._view.sync.turn.send_pilots(self._window.pilots)
        yield from self._merge_conflicts(union(links_at.get(rank, ()) for rank in sensed))

    def list_neighbourhood(self) -> Waiting[None]:
        """For WiMax (section 4.5): two links contend if their ends are equal or neighbours."""
        around = {self._view.config.id, *self._view.config.neighbours}
        links = enumerate(self._view.links)
        yield from self._merge_conflicts(
            tuple(i for i, link in links if not around.isdisjoint(link[:2]))
        )

    def _merge_conflicts(self, near: tuple[int, ...]) -> Waiting[None]:
        """Each incoming link conflicts with the links `near` its receiver or near its sender."""
        notes = dict.fromkeys(self._view.receivers, near)
        senders = list(self._view.incoming)
        near_sender = yield from self._view.sync.swap("contenders", notes, senders)
        for link, partner in self._partners.items():
            if self._view.links[link].sender == partner:
                self._conflicts[link] = {*near, *near_sender[partner]}

    def independent_set(self, prices: Singles) -> Waiting[int | None]:
        """This node's incoming link, if any, in the contention graph's greedy independent set."""
        waiting = sorted(self._conflicts)
        won = None
        while True:
            own = max(((float(prices[link]), -link) for link in waiting), default=(0.0, 1))
            _, negated = yield from self._view.sync.total("dearest link", own, max)
            if negated > 0:  # no link is waiting anywhere
                return won
            if -negated in waiting:
                won = -negated
            waiting = [link for link in waiting if -negated not in self._conflicts[link]]

    def _send_pilot(self, power_w: float, kind: Tone, value: int) -> None:
        pilot = Pilot(power_w, 0, tone(kind, self._view.component, value))
        self._view.sync.turn.send_pilots([*self._window.pilots, pilot])

    def _heard(self, wanted: Tone) -> dict[int, float]:
        heard_w = {}
        for (_, number), power_w in self._view.sync.turn.pilots.items():
            kind, component, value = decode_tone(number)
            if (kind, component) == (wanted, self._view.component):
                heard_w[value] = power_w
        return heard_w


def _join_margins(values: list[tuple[bool, dict[str, float]]]) -> tuple[bool, dict[str, float]]:
    margins = {receiver: margin for _, known in values for receiver, margin in known.items()}
    return any(cleared for cleared, _ in values), margins
