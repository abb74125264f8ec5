"""Every node sends at full power, and each flow takes its path of fewest expected transmissions.

A node repeats its state to each neighbour, and works out the rest afresh from the newest states
that it has heard. So what is lost or late costs rounds, and does not change the answer.
"""

import math
from typing import Annotated, Any, NamedTuple

from node.config import NodeConfig
from node.protocol import Protocol, State, Turn
from node.protocols.etx.power import Load, split_power
from node.protocols.gradient.link_meter import LinkReading, meter_for
from node.radio import Transmission
from node.toolkit.liveness import Liveness
from node.toolkit.newest import NewestValues
from node.toolkit.pacing import is_free

STUCK_ROUNDS = 300  # of an overload with nothing changing; a dead neighbour shows sooner
WORST_LOG_ETX = 30.0  # of one direction, which keeps sums of ETX finite
GAVE_UP = "with every node at full power, one has no split of its own that serves its links"

Path = tuple[float, tuple[str, ...], float]  # its ETX, its nodes, and an elastic flow's Mbit/s
Demand = tuple[str, float, bool]  # a flow's destination, its Mbit/s, and whether it is elastic


class Advert(NamedTuple):
    """To each live neighbour, in every turn."""

    round: Annotated[int, "when it was sent"]
    changed: Annotated[int, "the round in which the sender's state last changed"]
    seen: Annotated[int, "the newest `changed` that the sender has from the receiver"]
    noise_w: Annotated[float, "the sender's noise"]
    probe_w: Annotated[float, "what the receiver hears of the sender's full power"]
    others_w: Annotated[float | None, "the noise and other nodes' power on the link to the sender"]
    wanted: Annotated[tuple[str, ...], "the destinations of all flows that it has heard of"]
    paths: Annotated[
        dict[str, Path], "by destination: its ETX, its nodes, and the most for an elastic flow"
    ]
    flows: Annotated[
        dict[str, Demand], "by id, those routed to the receiver: destination, Mbit/s, elastic"
    ]


class Etx(Protocol):
    """Method `etx`."""

    messages = (Advert, *Liveness.messages, LinkReading)

    def __init__(self, config: NodeConfig) -> None:
        super().__init__(config)
        self.liveness = Liveness(config.neighbours)
        self.adverts: NewestValues[Advert] = NewestValues()
        self.others_w: dict[str, float] = {}  # by sender
        self.wanted = {flow.destination for flow in config.flows}
        self.power_w: dict[str, float] = {}
        self.paths: dict[str, Path] = {}
        self.flows: dict[str, dict[str, Demand]] = {}  # by next hop
        self.share_mbps = math.inf  # the most that it carries of one elastic flow
        self.meter = meter_for(config)
        self._loads: dict[str, Load] | None = None
        self._changed, self._last_state = 0, object()

    def reconfigure(self, config: NodeConfig) -> None:
        super().reconfigure(config)
        self.liveness.expect(config.neighbours)
        self._loads, self._last_state = None, object()

    def relink(self, config: NodeConfig) -> None:
        self.reconfigure(config)

    def step(self, turn: Turn) -> None:
        self.liveness.step(turn)
        self.adverts.read(turn, Advert)
        live = self.liveness.live
        heard = {name: self.adverts[name] for name in live if name in self.adverts}
        self._measure(turn)

        links = {to: heard[to] for to in self.config.out_neighbours if to in heard}
        best = self._route(heard, links)
        self._split_power(links)
        self.paths = {
            end: (etx, (self.config.id, *nodes), min(most, self.share_mbps) if nodes else most)
            for end, (etx, nodes, most) in sorted(best.items())
        }
        turn.transmit(Transmission(to, power_w) for to, power_w in self.power_w.items())
        if self.meter:
            self.meter.record(turn.round, sum(self.power_w.values()))

        wanted = tuple(sorted(self.wanted))
        state = (wanted, self.paths, self.flows, self.power_w, dict(self.others_w))
        if state != self._last_state:
            self._changed, self._last_state = turn.round, state
        for to in live:
            if not is_free(turn, self.config, to):
                continue
            seen = heard[to].changed if to in heard else 0
            probe_w = self._gain(to) * self.config.max_power_w
            link = self.config.noise_w, probe_w, self.others_w.get(to)
            routes = wanted, self.paths, self.flows.get(to, {})
            turn.send(to, Advert(turn.round, self._changed, seen, *link, *routes))

        known = all(name in heard and heard[name].seen == self._changed for name in live)
        known = known and (self.meter is None or self.meter.is_steady(turn.round))
        self.state = State.SETTLED if known else State.RUNNING
        if known and self.share_mbps <= 0 and turn.round - self._changed > STUCK_ROUNDS:
            self.state = State.STUCK

    def report(self) -> dict[str, Any]:
        return {
            "gave_up": GAVE_UP if self.state is State.STUCK else None,
            "powers": [(to, 0, power_w) for to, power_w in self.power_w.items()],
            "admitted": {flow_id: rate for flow_id, (_, rate, _) in self._own_flows().items()},
            "routing": {
                d: [(path[1], 0, 1.0)] for d, (_, path, _) in self.paths.items() if path[1:]
            },
        }

    def _measure(self, turn: Turn) -> None:
        if self.meter:
            self.meter.step(turn, self.config)
            return
        for reading in turn.readings:
            watts = reading.other_senders_w + reading.noise_w
            if not math.isclose(watts, self.others_w.get(reading.sender, 0.0), rel_tol=1e-7):
                self.others_w[reading.sender] = watts

    def _gain(self, to: str) -> float:
        return self.meter.gain(self.config, to) if self.meter else self.config.gain_to(to)

    def _outside_w(self, to: str, advert: Advert) -> float:
        return (self.meter.outside_w(to) if self.meter else advert.others_w) or advert.noise_w

    def _etx(self, to: str, advert: Advert) -> float:
        """1 / (forward x reverse delivery). Under Rayleigh fading each is exp(-target / SNR)."""
        config = self.config
        snrs = [self._gain(to) * config.max_power_w / advert.noise_w]
        if to in config.in_neighbours:
            snrs.append(advert.probe_w / config.noise_w)
        least = config.sinr_target / WORST_LOG_ETX
        return math.exp(sum(config.sinr_target / max(snr, least) for snr in snrs))

    def _route(self, heard: dict[str, Advert], links: dict[str, Advert]) -> dict[str, Path]:
        """Bellman-Ford with whole paths, so that a failure leaves no loop.

        It passes on the flows, and returns each destination's path from the next hop on.
        """
        me = self.config.id
        self.wanted.update(*(advert.wanted for advert in heard.values()))
        best: dict[str, Path] = {me: (0.0, (), math.inf)} if me in self.wanted else {}
        for to, advert in links.items():  # in rank order, which breaks the ties
            etx = self._etx(to, advert)
            for destination, (beyond, nodes, most) in advert.paths.items():
                if me not in nodes and etx + beyond < best.get(destination, (math.inf,))[0]:
                    best[destination] = etx + beyond, nodes, most

        passing = {key: flow for advert in heard.values() for key, flow in advert.flows.items()}
        self.flows = {}
        for flow_id, flow in sorted((passing | self._own_flows()).items()):
            if flow[0] in best and flow[0] != me:
                self.flows.setdefault(best[flow[0]][1][0], {})[flow_id] = flow

        return best

    def _split_power(self, links: dict[str, Advert]) -> None:
        gains = {to: gain for to in links if (gain := self._gain(to))}
        loads = {
            to: Load(
                self._outside_w(to, links[to]) / gain,
                sum(rate for _, rate, elastic in self.flows.get(to, {}).values() if not elastic),
                sum(elastic for _, _, elastic in self.flows.get(to, {}).values()),
            )
            for to, gain in gains.items()
        }
        if loads != self._loads:
            self._loads = loads
            self.power_w, self.share_mbps = split_power(self.config, loads)

    def _own_flows(self) -> dict[str, Demand]:
        """Those that have a path, each with the rate that is admitted."""
        flows = {}
        for flow in self.config.flows:
            if flow.rate_mbps and (path := self.paths.get(flow.destination)):
                rate = min(flow.rate_mbps, max(path[2], 0.0)) if flow.elastic else flow.rate_mbps
                flows[flow.id] = flow.destination, rate, flow.elastic
        return flows
