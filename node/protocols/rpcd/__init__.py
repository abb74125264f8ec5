"""Messages delivered by a deadline at least power, planned by the nodes themselves."""

from node.protocols.rpcd.admm import Admm
from node.protocols.rpcd.messages import Offer, Reply
from node.protocols.rpcd.planner import Planner


class Rpcd(Planner):
    """The planner that routes by ADMM on the time-expanded graph."""

    messages = (*Planner.messages, Offer, Reply)
    router_type = Admm
