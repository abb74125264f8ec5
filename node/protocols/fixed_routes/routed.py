"""A synchronous protocol whose search for a tree also finds the flows' routes."""

import math
from typing import Any, ClassVar

from node.protocols.fixed_routes.airtime import AirtimeFinder
from node.protocols.fixed_routes.finder import RouteFinder, RouteNews
from node.toolkit.messages import Ack, Ping
from node.toolkit.synchroniser import Synchroniser
from node.toolkit.synchronous import SynchronousProtocol


class RoutedProtocol(SynchronousProtocol):
    """Its `program` finds this epoch's routes in `routes`.

    For `routing: airtime`, a subclass lists `Up`, `Down` and `Note` among its messages.
    """

    messages: ClassVar[tuple[type[Any], ...]] = (RouteNews, Ack, Ping)
    default_rounds = 100_000
    routes: RouteFinder

    def _search(self, sync: Synchroniser) -> RouteFinder:
        if self.config.options.get("routing") == "airtime":
            self.routes = AirtimeFinder(self.config, sync, self.lone_mbps)
        else:
            self.routes = RouteFinder(self.config, sync)
        return self.routes

    def lone_mbps(self, snr: float) -> float:
        """What a link with this SNR offers alone, over the whole band."""
        return self.config.bandwidth_mhz * math.log1p(snr) / math.log(2)

    def route_report(self) -> dict[str, Any]:
        """The live neighbours, and the next hop of each flow that this node sends."""
        crossings = self.routes.crossings.values()
        forwards = [(flow.flow, flow.next) for flow in crossings if flow.next is not None]
        return {"neighbours": self.routes.sync.neighbours, "forwards": forwards}
