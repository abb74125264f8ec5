"""One node's round: listen, price, route, admit, set powers, and tell the neighbours."""

from math import inf
from typing import Any

from node.config import NodeConfig
from node.protocol import Protocol, State, Turn
from node.protocols.gradient.admission import AdmissionControl
from node.protocols.gradient.interference import FloodedPrices, PilotPrices, PriceCarrier
from node.protocols.gradient.links import Transmitter
from node.protocols.gradient.measurement import ExactMeasurement, FilteredMeasurement, LinkReports
from node.protocols.gradient.messages import Claim, Hello, Update
from node.protocols.gradient.noisy_pilots import NoisyBridgePrices, NoisyPilotPrices
from node.protocols.gradient.peers import Peer, Peers
from node.protocols.gradient.routing import MultipathRouter
from node.protocols.gradient.sounding import SoundedPrices
from node.protocols.gradient.termination import GradientTermination

STUCK_TURNS = 200  # a node gives up once a price has been capped in this many more turns than not
FULL_STEP_LAG = 1.1  # turns; with older messages than this, all steps shrink in proportion


def _carrier(config: NodeConfig) -> PriceCarrier:
    estimates = config.gains_drift or config.noisy_readings
    if config.options["prices"] == "pilot":
        return NoisyPilotPrices(config) if estimates or config.radio_control else PilotPrices()
    if estimates:
        return SoundedPrices(config)
    return NoisyBridgePrices(config) if config.radio_control else FloodedPrices(config)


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
        self.termination = GradientTermination(config.rank, config.bands, config.gains_drift)
        self.carrier = _carrier(config)
        estimates = config.gains_drift or config.noisy_readings
        self.measurement = FilteredMeasurement(config) if estimates else ExactMeasurement()
        self._born = 0
        self._reconfigured = True
        self._capped_turns = 0

    def reconfigure(self, config: NodeConfig) -> None:
        super().reconfigure(config)
        self.carrier.reconfigure(config)
        self._reconfigured, self.state = True, State.RUNNING

    def relink(self, config: NodeConfig) -> None:
        super().relink(config)
        self._reconfigured = True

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
        self.carrier.listen(turn, peers)
        own_prices, heard = self.measurement.measure(turn, self.config, peers, self.carrier)
        heard_others = self.carrier.hears_other_components
        self.carrier.exchange(turn, peers, own_prices, transmitter, self.termination.component)
        if self.carrier.hears_other_components != heard_others:
            self.termination.disturbed_at = now
        transmitter.update_prices(step_scale)
        self.router.most_hops = nodes or inf
        self.router.step(now, self._traffic(step_scale), peers, step_scale)
        transmitter.update_powers(step_scale, common_steps)
        sent_w = transmitter.sent_w()
        self.measurement.finish_turn(now, sent_w, transmitter)
        self.carrier.publish(now, sent_w, peers.lag)
        self.objective = transmitter.cost + self.admission.cost
        cost = self.objective + transmitter.idle_cost
        residual = transmitter.residual + self.router.residual + self.admission.residual
        levels = transmitter.levels(own_prices, sent_w)
        if self.carrier.hears_other_components:  # no common step: it would harm the others
            levels = [(1.0, saved, spent) for _, saved, spent in levels]
        self.termination.is_rough = self._is_rough()
        self.termination.update(now, peers, step_scale, (1, cost, residual, levels))
        self._update_state()
        turn.transmit(transmitter.transmissions())
        self._send_updates(turn, heard)

    def report(self) -> dict[str, Any]:
        return {
            "powers": [(t.to, t.band, t.power_w) for t in self.transmitter.transmissions()],
            "admitted": dict(self.admission.admitted),
            "routing": self.router.fractions(),
            "prices_by_pilot": self.carrier.by_pilot,
            "sounds_gains": self.config.gains_drift and not self.carrier.by_pilot,
            "radio_control": self.config.radio_control,
            "noisy_readings": self.config.noisy_readings,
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
        self.measurement.take_reports(now, self.config, peers, self.transmitter)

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

    def _is_rough(self) -> bool:
        config, carrier = self.config, self.carrier
        if carrier.by_pilot or carrier.hears_other_components:
            return config.noisy_readings or config.radio_control
        return config.noisy_readings and not carrier.knows_interference

    def _update_state(self) -> None:
        change = 1 if self.transmitter.price_capped else -1
        self._capped_turns = min(STUCK_TURNS, max(0, self._capped_turns + change))
        if self._capped_turns == STUCK_TURNS:
            self.state = State.STUCK
        else:
            self.state = State.SETTLED if self.termination.settled else State.RUNNING

    def _send_updates(self, turn: Turn, heard: LinkReports) -> None:
        now, router = turn.round, self.router
        limited = self.config.control_kbps is not None
        for peer in self.peers.free_links(turn) if limited else self.peers.by_id.values():
            name = peer.id
            if not peer.up:
                if peer.hello_is_due(now):
                    turn.send(name, Hello(now, self._born, self.claim))
                continue
            link = self.transmitter.links.get(name)
            update = Update(
                now,
                self._born,
                self.claim,
                self.measurement.worth(link) if link else {},
                heard.get(name, {}),
                router.outflow.get(name, {}),
                router.news(name),
                router.table_for(name) if name in self.config.in_neighbours else None,
                self.carrier.news(name),
                self.carrier.table,
                *self.termination.fields_for(name),
            )
            turn.send(name, update)
