"""Small networks for the scheduling protocols, and what the tests ask of a run."""

from functools import partial

from tests.support import run
from topologies.model.scenario import Scenario

RADIO = {
    "bandwidth_mhz": 83.5,
    "noise_w": 3.34e-12,
    "max_power_w": 0.1,
    "gain_at_1m": 2e-4,
    "path_loss_exponent": 3,
}  # a link reaches 84 m
ROWS = ((10.0, 10.0), (40.0, 22.0), (160.0, 30.0), (640.0, 36.0))
TABLED = RADIO | {"rates": [{"sinr": sinr, "rate_mbps": rate} for sinr, rate in ROWS]}


def network(places, flows, protocol=None, **more):
    """`flows` are written "ad" for one from a to d, or as whole entries."""
    return Scenario.model_validate(
        {
            "radio": RADIO,
            "nodes": [{"id": name, "x": x, "y": y} for name, (x, y) in places.items()],
            "flows": [
                {"id": f, "source": f[0], "destination": f[1]} if isinstance(f, str) else f
                for f in flows
            ],
            "protocol": {"name": "stdma", **(protocol or {})},
            **more,
        }
    )


def chain(protocol=None, **more):
    """Short links joined by long ones: a-b and e-f can share a slot, and few others can."""
    places = {name: (x, 0) for name, x in zip("abcdef", (0, 20, 95, 125, 200, 220), strict=True)}
    heavy = {"id": "fe", "source": "f", "destination": "e", "weight": 3}
    return network(places, ["ab", "cd", "bd", heavy, "ed"], protocol, **more)


def diamond(flows=("ad",), protocol=None, **more):
    """Two routes of two hops from a to d."""
    places = {"a": (0, 0), "b": (60, 45), "c": (60, -45), "d": (120, 0)}
    return network(places, flows, protocol, **more)


run_schedule = partial(run, rounds=60_000)


def ratio(result):
    """The geometric-mean rate over the optimum's, of a run that stopped by itself."""
    assert result.status == "converged", result.reason
    return 1 - result.gap


def hops(result, flow):
    return [route["from"] + route["to"] for route in result.routes if route["flow"] == flow]


def transmissions(result):
    return [sent for slot in result.slots for sent in slot["transmissions"]]


def rates_of(result, sender):
    return {round(sent["rate_mbps"], 6) for sent in transmissions(result) if sent["from"] == sender}
