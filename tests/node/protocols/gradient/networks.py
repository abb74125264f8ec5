"""Small networks and shorthands for the tests of the gradient protocols."""

from itertools import pairwise

import hopwave
from tests.support import run
from topologies.model.scenario import Scenario

RADIO = {"bandwidth_mhz": 5, "noise_w": 1e-13, "max_power_w": 0.1, "processing_gain": 1000}


def changed(name, **keys):
    """A bundled scenario with some top-level keys replaced."""
    data = hopwave.load(name).model_dump(by_alias=True, exclude_unset=True)
    return Scenario.model_validate({**data, **keys})


def flow(source, destination, rate_mbps, **keys):
    ends = {"source": source, "destination": destination}
    return {"id": f"{source}-{destination}", **ends, "rate_mbps": rate_mbps, **keys}


def linked(links, flows=(), nodes=None, **keys):
    """A network whose only gains are those between linked nodes."""
    ids = list(dict.fromkeys(end for link in links for end in link))
    return Scenario.model_validate(
        {
            "radio": RADIO,
            "nodes": nodes or [{"id": node_id} for node_id in ids],
            "links": links,
            "gains": [
                {"from": a, "to": b, "gain": 1e-9} for link in links for a, b in (link, link[::-1])
            ],
            "flows": flows,
            **keys,
        }
    )


def line(count, flows, **keys):
    return linked(list(pairwise(f"n{k}" for k in range(count))), flows, **keys)


def assert_converged(scenario, **options):
    result = run(scenario, **options)
    assert result.status == "converged", result.reason
    assert result.gap <= 1e-3
    return result


def gap_at(scenario, rounds, **options):
    """The gap of the audited allocation after exactly this many rounds."""
    result = run(scenario, rounds=rounds, stop_early=False, **options)
    assert result.objective is not None, result.reason
    return result.gap
