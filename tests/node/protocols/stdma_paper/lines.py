"""Lines of nodes, and a run that is audited as it goes."""

from unittest import mock

import hopwave.curves
from hopwave import api
from tests.node.protocols.stdma.networks import network

METHODS = ["dpc-alp", "rts-cts", "wimax", "contention-graph"]


def line(nodes, protocol, apart_m=60, **more):
    """With a flow on each hop."""
    places = {f"n{k}": (apart_m * k, 0) for k in range(nodes)}
    flows = [
        {"id": f"f{k}", "source": f"n{k}", "destination": f"n{k + 1}"} for k in range(nodes - 1)
    ]
    return network(places, flows, protocol, **more)


def audited_run(scenario, every=7, **options):
    """The result, and by round the objective that a run stopped there would have, or None."""
    with mock.patch.object(hopwave.curves, "is_sampled", lambda number: number % every == 0):
        prepared = api.prepare(scenario, {"mode": "virtual", **options})
        result, points = prepared.execute_with_curve(optimum=False)
    return result, {point.round: point.objective for point in points}


def invalid_rounds(objectives, first):
    assert max(objectives) > first
    return [number for number, value in objectives.items() if value is None and number >= first]
