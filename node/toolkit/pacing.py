"""Holding back messages on links of a limited rate."""

from node.config import NodeConfig
from node.protocol import Turn


def is_free(turn: Turn, config: NodeConfig, neighbour: str) -> bool:
    """Whether no older message waits for that link, so that a new one will not go stale there."""
    return config.control_kbps is None or not turn.queued(neighbour)
