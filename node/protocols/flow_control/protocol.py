"""Link prices, source rates and water-filling (Soldati's thesis, sections 3.3.1 and 3.3.2).

Prices change once per iteration. An iteration sums each route's prices from both ends, one hop per
step, so that every sender on the route learns the route's price and with it the flow's rate. The
steps are synchronised, so faults slow the iterations but do not change them.
"""

from itertools import count
from typing import Any, ClassVar

from node.protocol import State, Turn
from node.protocols.fixed_routes.routed import RoutedProtocol
from node.protocols.flow_control.iteration import PriceIteration
from node.protocols.flow_control.messages import PartialSum, Prices
from node.toolkit.messages import Down, Note, Up
from node.toolkit.synchroniser import Synchroniser, Waiting


class FlowControl(RoutedProtocol):
    """Alpha-fair rates over links that share their sender's power."""

    messages = (*RoutedProtocol.messages, Prices, Up, Down, Note)
    uses_radio = False
    iteration_class: ClassVar[type[PriceIteration]] = PriceIteration

    _iteration: PriceIteration | None = None

    def forget(self, turn: Turn) -> None:
        self._iteration, self.objective = None, 0.0

    def program(self, sync: Synchroniser) -> Waiting[None]:
        config = self.config
        self._iteration = iteration = self.iteration_class(config, self.routes)
        flows = self.routes.crossings.values()
        sharing = {end for flow in flows for end in (flow.previous, flow.next)}
        peers = [name for name in sync.neighbours if name in sharing]
        sums: dict[str, dict[str, PartialSum]] = {}
        snrs: dict[str, float] = {}
        for number in count():
            self.objective = iteration.objective
            self.state = State.SETTLED if iteration.settled else State.RUNNING
            if number and not peers:
                return
            stamp, noise_w = sync.next_step(), None if number else config.noise_w
            for peer in peers:
                sync.send([peer], Prices(*stamp, sums.get(peer, {}), noise_w))
            heard = yield from sync.collect(peers)
            if not number:
                snrs = {
                    to: config.gain_to(to) * config.max_power_w / heard[to].noise_w for to in peers
                }
            sums = iteration.step(number, {peer: heard[peer].tallies for peer in peers}, snrs)
            if not number:
                yield from self.agree(sync, iteration)

    def agree(self, sync: Synchroniser, iteration: PriceIteration) -> Waiting[None]:
        """Settle with all nodes what must be the same everywhere, once there are first prices."""
        yield from ()

    def report(self) -> dict[str, Any]:
        return {**self.route_report(), **self._iteration.answer} if self._iteration else {}
