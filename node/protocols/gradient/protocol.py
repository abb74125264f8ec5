"""One node's round: listen, price, route, admit, set powers, and tell the neighbours."""

from math import inf
from typing import Any

from node.config import NodeConfig
from node.protocol import Protocol, State, Turn
from node.protocols.gradient.admission import AdmissionControl
from node.protocols.gradient.interference import FloodedPrices, LinkReports, PilotPrices, measure
from node.protocols.gradient.links import Transmitter
from node.protocols.gradient.messages import Claim, Hello, Update
from node.protocols.gradient.peers import Peer, Peers
from node.protocols.gradient.routing import MultipathRouter
from node.protocols.gradient.termination import GradientTermination

STUCK_TURNS = 200  # a node gives up once a price has been capped in this many more turns than not
FULL_STEP_LAG = 1.1  # turns; with older messages than this, all steps shrink in proportion


class Gradient(Protocol):
    """Methods `fast` and `fewest-hops`, on one band."""

    messages = (Hello, Update)

    claim: Claim | None = None

    def __init__(self, config: NodeConfig) -> None:
        super().__init__(config)
        self.peers = Peers()
        self.transmitter = Transmitter(config)
        self.router = MultipathRouter(config)
        self.admission = AdmissionControl()
        self.termination = GradientTermination(config.rank, config.bands)
        pilots = config.options["prices"] == "pilot"
        self.carrier = PilotPrices() if pilots else FloodedPrices(config)
        self._born = 0
        self._reconfigured = True
        self._capped_turns = 0

    def reconfigure(self, config: NodeConfig) -> None:
        super().reconfigure(config)
        self.carrier.reconfigure(config)
        self._reconfigured, self.state = True, State.RUNNING

    def choose_bands(self, now: int) -> bool:
        """Revise `claim`, and say whether it changed."""
        return False

    def bands_to(self, peer: Peer) -> tuple[int, ...]:
        """The bands on which the link to a live neighbour is active."""
        return (0,)

    def step(self, turn: Turn) -> None:
        now, peers, transmitter = turn.round, self.peers, self.transmitter
        self._listen(turn)
        _, nodes, step_factor, common_steps = self.termination.verdict
        step_scale = min(1.0, FULL_STEP_LAG / peers.lag) * step_factor
        own_prices, heard = measure(turn, peers, self.config.bands)
        heard_others = self.carrier.hears_other_components
        self.carrier.exchange(turn, peers, own_prices, transmitter, self.termination.component)
        if self.carrier.hears_other_components != heard_others:
            self.termination.disturbed_at = now
        transmitter.update_prices(step_scale)
        self.router.most_hops = nodes or inf
        self.router.step(now, self._traffic(step_scale), peers, step_scale)
        transmitter.update_powers(step_scale, common_steps)
        self.objective = transmitter.cost + self.admission.cost
        cost = self.objective + transmitter.idle_cost
        residual = transmitter.residual + self.router.residual + self.admission.residual
        levels = transmitter.levels(own_prices)
        if self.carrier.hears_other_components:  # no common step: it would harm the others
            levels = [(1.0, saved, spent) for _, saved, spent in levels]
        self.termination.update(now, peers, step_scale, (1, cost, residual, levels))
        self._update_state()
        turn.transmit(transmitter.transmissions())
        self._send_updates(turn, heard)

    def report(self) -> dict[str, Any]:
        return {
            "powers": [(t.to, t.band, t.power_w) for t in self.transmitter.transmissions()],
            "admitted": dict(self.admission.admitted),
            "routing": self.router.fractions(),
            "prices_by_pilot": isinstance(self.carrier, PilotPrices),
            "hears_other_parts": self.carrier.hears_other_components,
        }

    def _listen(self, turn: Turn) -> None:
        now, peers = turn.round, self.peers
        self._born = self._born or now
        if self._reconfigured:
            peers.expect(self.config.neighbours, now)
        peers.listen(turn)
        if self.choose_bands(now) or peers.changed or self._reconfigured:
            self._connect()
            self.termination.disturbed_at, self._reconfigured = now, False
        self.router.listen(peers)
        for name, update in peers.fresh.items():
            if link := self.transmitter.links.get(name):
                for sublink in link.sublinks:
                    if report := update.heard.get(sublink.band):
                        sublink.outside_w, sublink.local_price, _ = report

    def _connect(self) -> None:
        peers = [self.peers.by_id[name] for name in self.config.out_neighbours]
        active = {peer.id: bands for peer in peers if peer.up and (bands := self.bands_to(peer))}
        self.transmitter.connect(self.config, active)
        self.router.connect(list(self.transmitter.links.values()))

    def _traffic(self, step_scale: float) -> dict[str, float]:
        """By destination, what this node admits and what its neighbours say they send it."""
        flows = self.config.flows
        traffic = self.admission.admit(flows, self.router, step_scale) if flows else {}
        for peer in self.peers.by_id.values():
            if peer.update is not None:
                for destination, rate in peer.update.traffic.items():
                    traffic[destination] = traffic.get(destination, 0.0) + rate
        return traffic

    def _update_state(self) -> None:
        change = 1 if self.transmitter.price_capped else -1
        self._capped_turns = min(STUCK_TURNS, max(0, self._capped_turns + change))
        if self._capped_turns == STUCK_TURNS:
            self.state = State.STUCK
        else:
            self.state = State.SETTLED if self.termination.settled else State.RUNNING

    def _send_updates(self, turn: Turn, heard: LinkReports) -> None:
        now, router = turn.round, self.router
        for name, peer in self.peers.by_id.items():
            if not peer.up:
                if peer.hello_is_due(now):
                    turn.send(name, Hello(now, self._born, self.claim))
                continue
            link = self.transmitter.links.get(name)
            update = Update(
                now,
                self._born,
                self.claim,
                {sublink.band: sublink.sinr_value for sublink in link.sublinks} if link else {},
                heard.get(name, {}),
                router.outflow.get(name, {}),
                router.news(name),
                router.table_for(name) if name in self.config.in_neighbours else None,
                self.carrier.news(name),
                self.carrier.table,
                *self.termination.fields_for(name),
            )
            turn.send(name, update)
