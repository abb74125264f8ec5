"""Small delivery scenarios, and running them."""

import math
from functools import partial

from tests.support import run
from topologies.model.scenario import Scenario

NOISE_W, GAIN = 1e-13, 1e-9


def scenario(nodes, links, messages, *, gains=(), max_power_w=0.1, **options):
    """Nodes by id or as entries; every link has GAIN both ways, and other pairs only `gains`."""
    listed = {pair: GAIN for a, b in links for pair in ((a, b), (b, a))} | dict(gains)
    return Scenario.model_validate(
        {
            "radio": {"bandwidth_mhz": 1, "noise_w": NOISE_W, "max_power_w": max_power_w},
            "nodes": [{"id": node} if isinstance(node, str) else node for node in nodes],
            "links": [tuple(link) for link in links],
            "gains": [{"from": a, "to": b, "gain": gain} for (a, b), gain in listed.items()],
            "flows": [
                {"id": f"m{k}", "source": source, "destinations": list(ends), "size_mbit": mbit}
                for k, (source, ends, mbit) in enumerate(messages)
            ],
            "protocol": {"name": "rpcd", "slot_s": 1, **options},
        }
    )


def diamond(a=None, b=None, mbit=4, **options):
    """From s to d through a or b, in one slot each."""
    nodes = ["s", {"id": "a", **(a or {})}, {"id": "b", **(b or {})}, "d"]
    return scenario(nodes, ["sa", "sb", "ad", "bd"], [("s", "d", mbit)], **{"slots": 2, **options})


def watts(*loads):
    """The power of these loads, each on a link of GAIN that nothing disturbs."""
    return math.fsum(NOISE_W / GAIN * (2**mbit - 1) for mbit in loads)


run_plan = partial(run, optimum=False, log="none")
