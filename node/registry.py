"""Finds a protocol's class: built in, in a user's file, or behind an entry point."""

import hashlib
import importlib
import sys
from pathlib import Path
from types import ModuleType

from node.protocol import Protocol

BUILT_IN = {
    "gradient": "node.protocols.gradient.protocol:Gradient",
    "gradient/paper": "node.protocols.gradient_paper.protocol:PaperGradient",
    "gradient/etx": "node.protocols.etx.protocol:Etx",
    "subband": "node.protocols.subband.protocol:Subband",
    "subband/paper": "node.protocols.subband_paper.protocol:PaperSubband",
    "foschini-miljanic": "node.protocols.foschini_miljanic.protocol:FoschiniMiljanic",
    "flow-control": "node.protocols.flow_control.protocol:FlowControl",
    "flow-control/paper": "node.protocols.flow_control.paper:PaperFlowControl",
    "stdma": "node.protocols.stdma.protocol:Stdma",
    "stdma/dpc-alp": "node.protocols.stdma_paper.protocol:DpcAlp",
    "stdma/rts-cts": "node.protocols.stdma_paper.protocol:RtsCts",
    "stdma/wimax": "node.protocols.stdma_paper.protocol:Wimax",
    "stdma/contention-graph": "node.protocols.stdma_paper.protocol:ContentionGraph",
    "mud": "node.protocols.mud.protocol:Mud",
    "ofdma": "node.protocols.ofdma:Ofdma",
    "rpcd": "node.protocols.rpcd:Rpcd",
    "rpcd/paper": "node.protocols.rpcd_baselines:PaperRpcd",
    "rpcd/dual": "node.protocols.rpcd_baselines:DualRpcd",
    "sum-rate": "node.protocols.sum_rate.protocol:MultiStartMethod",
    "sum-rate/wmmse": "node.protocols.sum_rate.protocol:WmmseMethod",
    "sum-rate/fplinq": "node.protocols.sum_rate.protocol:FplinqMethod",
    "sum-rate/greedy": "node.protocols.sum_rate.protocol:GreedyMethod",
    "sum-rate/full-power": "node.protocols.sum_rate.protocol:FullPowerMethod",
}
"""By `name`, or by `name/method` where a method has a class of its own."""


def built_in_reference(name: str, method: str | None) -> str:
    return BUILT_IN.get(f"{name}/{method}") or BUILT_IN[name]


def load_protocol(reference: str) -> type[Protocol]:
    """The class that `package.module:Class` or `/path/file.py:Class` names."""
    place, _, class_name = reference.rpartition(":")
    found = getattr(import_place(place), class_name, None)
    if not (isinstance(found, type) and issubclass(found, Protocol)):
        raise ImportError(f"{place} has no subclass of hopwave.Protocol named {class_name}")
    return found


def import_place(place: str) -> ModuleType:
    """A module by its name, or by its file's path."""
    if not place.endswith(".py"):
        return importlib.import_module(place)
    # A name of its own, so that a user's `node.py` replaces none of our packages. The source is
    # part of it, so that a long-lived process runs a file as it now stands.
    source = Path(place).read_bytes()
    name = "hopwave_user_" + hashlib.sha256(place.encode() + source).hexdigest()[:16]
    if name not in sys.modules:
        module = ModuleType(name)
        module.__file__ = place
        folder = str(Path(place).parent)
        if folder not in sys.path:
            sys.path.append(folder)  # last, for the file's own helpers
        sys.modules[name] = module
        try:
            exec(compile(source, place, "exec"), module.__dict__)
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]
