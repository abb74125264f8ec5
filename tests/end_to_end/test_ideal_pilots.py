"""Whichever protocol passes numbers by pilots that no radio could hear, its result says so."""

import pytest

import hopwave
from tests.support import ROOT, run

PARTS = ROOT / "tests" / "faults" / "parts.json"
BETWEEN_PARTS = "The parts of the network that no link joins"
SPREAD = {"radio.processing_gain": 1000, "flows.*.rate_mbps": 100}
RPCD = {"protocol": {"name": "rpcd", "slots": 6, "slot_s": 1}, "flows.*.size_mbit": 10}


def pilot_notes(scenario, overrides):
    result = run(scenario, set=overrides, optimum=False)
    assert result.status == "converged"
    return [sentence for sentence in result.assumptions if "ideal pilots" in sentence]


@pytest.mark.parametrize("protocol", ["gradient", "subband"])
@pytest.mark.parametrize("prices", [None, "pilot"])
def test_prices_that_cross_between_unlinked_parts(protocol, prices):
    (note,) = pilot_notes(PARTS, {**SPREAD, "protocol": {"name": protocol, "prices": prices}})
    assert note.startswith(f"{BETWEEN_PARTS} pass interference prices")


def test_prices_that_a_connected_network_sends_by_pilot():
    (note,) = pilot_notes("gradient-diamond", {"protocol.prices": "pilot"})
    assert note.startswith("Interference prices travel")


def test_flooded_prices_rest_on_none():
    assert pilot_notes("gradient-diamond", {}) == []
    assert pilot_notes(PARTS, {**SPREAD, "protocol": {"name": "gradient", "prices": "flood"}}) == []


def coloured_parts(last_colour):
    scenario = hopwave.load(PARTS).to_dict()
    for node, colour in zip(scenario["nodes"], (0, 1, 0, last_colour), strict=True):
        node["colour"] = colour
    return scenario


@pytest.mark.parametrize(("last_colour", "notes"), [(1, 0), (2, 1)])
def test_a_number_of_colours_that_one_part_takes_from_another(last_colour, notes):
    assert len(pilot_notes(coloured_parts(last_colour), RPCD)) == notes


@pytest.mark.parametrize(
    "protocol", [RPCD, {"protocol.method": "dpc-alp"}, {**SPREAD, "protocol": {"name": "gradient"}}]
)
def test_pilots_that_meet_error_or_noise_are_not_called_ideal(protocol):
    """The parts are near enough for their pilots to arrive above the noise."""
    scenario = coloured_parts(2) | {"links": [["a", "b"], ["c", "d"]]}
    scenario["nodes"][2]["x"], scenario["nodes"][3]["x"] = 150, 160

    def notes(error_db=0, **options):
        settings = protocol | {"channel.measurement_error_db": error_db}
        result = run(scenario, set=settings, rounds=300, optimum=False, **options)
        return [sentence for sentence in result.assumptions if "pilots" in sentence]

    assert "ideal pilots" in notes()[0]
    noisy = notes(error_db=1)
    assert noisy and all("only the measurement error" in sentence for sentence in noisy)
    assert notes(control="radio") == []
