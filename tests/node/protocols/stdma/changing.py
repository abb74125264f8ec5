"""The channels and networks behind the figures in docs/protocols/margins.md."""

import hopwave
from hopwave.problems.scheduling.networks import thesis_network
from tests.node.protocols.stdma.rate_networks import faded, rate_network
from tests.support import run

ERROR = {"measurement_error_db": 1}
SHADOWING = {"shadowing": {"sigma_db": 3, "time_s": 10}}
FADING = {"fading": {"doppler_hz": 10}}
WALKING = {"links": None, "mobility": {"model": "random-waypoint", "speed_mps": [1, 2]}}
ALMOST_STILL = {"shadowing": {"sigma_db": 0.001, "time_s": 1000}}  # so the nodes must measure
SIZES = ((10, 90), (15, 12), (20, 5), (25, 40))  # nodes and flows


def with_spare(scenario, decibels):
    """The same listed links, with that much more power."""
    scenario = hopwave.load(scenario)
    power_w = scenario.radio.max_power_w * 10 ** (decibels / 10)
    return hopwave.load(scenario, set={"radio.max_power_w": power_w})


def thesis(k, spare_db=0, protocol="stdma"):
    return with_spare(thesis_network(protocol, *SIZES[k % len(SIZES)], seed=700 + k), spare_db)


def still_network(kind, k):
    if kind == "rough":
        return hopwave.generate("rough", 18, seed=700 + k, protocol="stdma")
    if kind == "rates":
        return rate_network(700 + k, power=("variable", "fixed")[k % 2])
    if kind == "ofdma rates":
        return faded(rate_network(700 + k, name="ofdma", subcarriers=4, radios=2), k)
    options = {"fixed": {"protocol.power": "fixed"}}.get(kind, {})
    return hopwave.load(thesis(k, protocol="ofdma" if kind == "ofdma" else "stdma"), set=options)


def rated(k, **settings):
    """Of the kinds with roofs, whose links reach the higher rates."""
    return hopwave.load(rate_network((705, 706, 711, 712)[k]), set=settings)


ROWS = {
    "no spare": (thesis, {"channel": SHADOWING}, {}),
    "shadowing": (lambda k: thesis(k, 6), {"channel": SHADOWING}, {}),
    "rates": (rated, {"channel": SHADOWING}, {}),
    "fixed": (lambda k: thesis(k, 6), {"channel": SHADOWING, "protocol.power": "fixed"}, {}),
    "horizon": (lambda k: thesis(k, 6), {"channel": SHADOWING, "protocol.horizon": 120}, {}),
    "ofdma": (lambda k: thesis(k, 6, "ofdma"), {"channel": SHADOWING}, {}),
    "error": (lambda k: thesis(k, 6), {"channel": SHADOWING | ERROR}, {}),
    "measured still": (thesis, {"channel": ALMOST_STILL | ERROR}, {}),
    "fading": (thesis, {"channel": FADING}, {}),
    "all three": (lambda k: thesis(k, 6), {"channel": SHADOWING | FADING | ERROR}, {}),
    "radio": (
        lambda k: thesis(k, 6),
        {"channel": SHADOWING},
        {"control": "radio", "control_kbps": 200},
    ),
    "walking": (thesis, WALKING, {}),
}
"""By name: the k-th network, what is set in it, and the run's options."""


def run_row(name, k):
    network, settings, options = ROWS[name]
    return run(network(k), set=settings, seed=700 + k, **options)


def followed(result):
    """The valid share of the samples that have an optimum, and the valid ones' gaps."""
    assert result.status == "completed", result.reason
    samples = [s for s in result.to_dict()["tracking"]["samples"] if not s.get("infeasible")]
    gaps = [s.get("gap_to_best_known", s["gap"]) for s in samples if s["valid"]]
    return len(gaps) / len(samples), gaps
