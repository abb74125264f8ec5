"""Link prices, source rates and water-filling (Soldati's thesis, sections 3.3.1 and 3.3.2).

Prices change once per iteration. An iteration sums each route's prices from both ends, one hop per
step, so that every sender on the route learns the route's price and with it the flow's rate. The
steps are synchronised, so faults slow the iterations but do not change them.
"""

from collections.abc import Sequence
from itertools import count
from typing import Any, ClassVar

from node.protocol import State, Turn
from node.protocols.fixed_routes.sounded import SoundedProtocol
from node.protocols.flow_control.iteration import PriceIteration
from node.protocols.flow_control.messages import Prices, SoundedPrices, Tallies
from node.toolkit.messages import Down, Note, Up
from node.toolkit.synchroniser import Synchroniser, Waiting


class FlowControl(SoundedProtocol):
    """Alpha-fair rates over links that share their sender's power."""

    messages = (*SoundedProtocol.messages, Prices, Up, Down, Note, SoundedPrices)
    iteration_class: ClassVar[type[PriceIteration]] = PriceIteration
    first_readings = 1  # of each link, before the first prices

    _iteration: PriceIteration | None = None
    _earlier: PriceIteration | None = None  # where gains drift: the last epoch's

    def forget(self, turn: Turn) -> None:
        super().forget(turn)
        if self.config.gains_drift:
            self._earlier = self._iteration or self._earlier
        self._iteration, self.objective = None, 0.0

    def program(self, sync: Synchroniser) -> Waiting[None]:
        self._iteration = iteration = self.iteration_class(self.config, self.routes, self._earlier)
        flows, sounding = self.routes.crossings.values(), self.sounding
        sharing = {end for flow in flows for end in (flow.previous, flow.next)}
        peers = [name for name in sync.neighbours if name in sharing]
        self._senders = {flow.previous for flow in flows if flow.previous is not None}
        self._snrs: dict[str, float] = {}  # by receiver
        if sounding:
            yield from sounding.wait_for(sync, self._senders, self.first_readings)
        sums: dict[str, Tallies] = {}
        for number in count():
            self.objective = iteration.objective
            measured = sounding is None or sounding.is_final(self._senders)
            self.state = State.SETTLED if iteration.settled and measured else State.RUNNING
            if number and not peers:
                return
            if sounding and number % iteration.iteration_steps == 0:
                sounding.lap(sync)
            heard = yield from self._exchange(sync, peers, sums, first=not number)
            sums = iteration.step(number, heard, self._snrs)
            if not number:
                yield from self.agree(sync, iteration)

    def agree(self, sync: Synchroniser, iteration: PriceIteration) -> Waiting[None]:
        """Settle with all nodes what must be the same everywhere, once there are first prices."""
        yield from ()

    def answer(self) -> dict[str, Any]:
        iteration = self._iteration
        if iteration is None or (self.config.gains_drift and not iteration.has_answer):
            return {}
        return {**self.route_report(), **iteration.answer}

    def _exchange(
        self, sync: Synchroniser, peers: Sequence[str], sums: dict[str, Tallies], *, first: bool
    ) -> Waiting[dict[str, Tallies]]:
        """One step's sums. The same messages give this node its links' SNRs."""
        config, stamp = self.config, sync.next_step()
        for peer in peers:
            if self.sounding:
                snr = self.sounding.assured(peer) if peer in self._senders else 0.0
                sync.send([peer], SoundedPrices(*stamp, sums.get(peer, {}), snr))
            else:
                noise_w = config.noise_w if first else None
                sync.send([peer], Prices(*stamp, sums.get(peer, {}), noise_w))
        heard = yield from sync.collect(peers)
        for peer, message in heard.items():
            if self.sounding:
                self._snrs[peer] = message.snr
            elif first:
                self._snrs[peer] = config.gain_to(peer) * config.max_power_w / message.noise_w
        return {peer: message.tallies for peer, message in heard.items()}
