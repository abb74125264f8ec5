"""Why the nodes have no schedule, in the words of their reports."""

from node.protocols.stdma.discovery import ComponentView


def short_horizon(view: ComponentView, horizon: int | None) -> str:
    return (
        f"the nodes found no frame of {horizon} slots that serves all "
        f"{len(view.links)} links; raise protocol.horizon"
    )


def weak_link(view: ComponentView, sender: str, receiver: str) -> str:
    needed = "lowest rate" if view.config.rates else "SINR target"
    return f"the link from {sender} to {receiver} misses the {needed} alone"
