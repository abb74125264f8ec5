"""The first frame: one slot for each link in use (section 4.1.1)."""

from node.config import NodeConfig
from node.protocol import Turn
from node.protocols.stdma_paper.link_state import LinkState
from node.protocols.stdma_paper.tones import RANKS, Tone, heard, pilot
from node.radio import Pilot


def opening_pilots(config: NodeConfig, topology: LinkState, slots: int) -> list[Pilot]:
    """A component with fewer links than the frame has slots is not alone, and says how many."""
    links = topology.links_in_use() if topology.complete else []
    if len(links) >= slots or all(sender != config.id for sender, _ in links):
        return []
    return [pilot(config.max_power_w, Tone.OPENING, len(links) * RANKS + topology.first_rank)]


def opening_slots(turn: Turn, me: str, topology: LinkState) -> tuple[dict[int, str], bool]:
    """This node's slots with their receivers, and whether it has heard another component."""
    parts = dict(divmod(tone, RANKS)[::-1] for tone in heard(turn, Tone.OPENING))
    parts.pop(topology.first_rank, None)
    first = sum(links for rank, links in parts.items() if rank < topology.first_rank)
    links = enumerate(topology.links_in_use(), first)
    return {slot: receiver for slot, (sender, receiver) in links if sender == me}, bool(parts)
