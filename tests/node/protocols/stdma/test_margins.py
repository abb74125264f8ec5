"""`stdma` and `ofdma` on noisy and changing channels, and where signalling costs."""

from itertools import pairwise
from statistics import fmean

import pytest

import hopwave
from node.protocols.stdma.protocol import Stdma
from tests.node.protocols.stdma.changing import (
    ERROR,
    FADING,
    ROWS,
    SHADOWING,
    followed,
    run_row,
    still_network,
    with_spare,
)
from tests.node.protocols.stdma.networks import chain, network, ratio, run_schedule
from tests.support import ROOT, run, slow

PARTS = ROOT / "tests" / "faults" / "parts.json"
RATES = [
    {"sinr": 10, "rate_mbps": 6},
    {"sinr": 40, "rate_mbps": 11},
    {"sinr": 200, "rate_mbps": 20},
]
VARIANTS = {
    "plain": {},
    "fixed": {"protocol.power": "fixed"},
    "horizon": {"protocol.horizon": 60},
    "rates": {"radio.rates": RATES},
    "ofdma": {"protocol": {"name": "ofdma", "subcarriers": 3, "radios": 2}},
}


@pytest.fixture
def epochs(monkeypatch):
    """Those that any node begins."""
    begun, program = set(), Stdma.program

    def noted(self, sync):
        begun.add(sync.epoch)
        return program(self, sync)

    monkeypatch.setattr(Stdma, "program", noted)
    return begun


def roomy_chain(**settings):
    listed = chain(links=list(pairwise("abcdef")))
    return hopwave.load(with_spare(listed, 12), set=settings)


def assumed(result):
    return " ".join(result.to_dict()["assumptions"])


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_run_stops_by_itself_under_measurement_error(variant, epochs):
    result = run_schedule(chain(channel=ERROR), set=VARIANTS[variant])
    assert ratio(result) >= (0.97 if variant == "horizon" else 0.999)
    assert "were told" in assumed(result) and "ideal" not in assumed(result)
    assert len(epochs) == 1


@pytest.mark.parametrize("variant", ["plain", "rates", *map(slow, ["fixed", "horizon", "ofdma"])])
def test_drift_is_followed_without_a_restart(variant, epochs):
    scenario = roomy_chain(channel=SHADOWING | ERROR, **VARIANTS[variant])
    result = run(scenario, rounds=600, samples=8)
    valid, gaps = followed(result)
    assert valid == 1 and fmean(gaps) < 0.15
    assert len(epochs) == 1
    assert "measured" in assumed(result) and result.to_dict()["signalling"]["mini_slots"] > 600


def test_fading_is_averaged_away():
    valid, gaps = followed(run(roomy_chain(channel=FADING), rounds=800, samples=8))
    assert valid == 1 and fmean(gaps) < 0.15


def test_a_horizon_that_is_too_short_is_named():
    result = run_schedule(chain({"horizon": 1}, channel=ERROR))
    assert result.status == "not-converged" and "raise protocol.horizon" in result.reason


@pytest.mark.parametrize("channel", [{}, ERROR])
def test_parts_that_hear_no_pilot_halve_the_frame_whatever_their_weights(channel):
    result = run_schedule(PARTS, set={"channel": channel}, control="radio")
    assert result.status == "converged"
    assert [slot["share"] for slot in result.slots] == pytest.approx([0.5, 0.5])
    assert "sensing" in assumed(result) and "ideal" not in assumed(result)


def test_parts_that_can_bear_each_other_both_take_the_whole_frame():
    assert ratio(run_schedule(with_spare(PARTS, 1), control="radio")) == pytest.approx(1)


def test_a_busy_tone_makes_a_part_give_way_that_is_not_disturbed_itself():
    places = {"a": (0, 0), "b": (80, 0), "c": (200, 0), "d": (205, 0)}
    result = run_schedule(network(places, ["ab", "cd"]), control="radio")
    assert result.status == "converged"
    assert [slot["share"] for slot in result.slots] == pytest.approx([0.5, 0.5])


def test_one_component_still_probes_when_messages_go_by_radio_at_a_low_rate():
    result = run_schedule(chain(), control="radio", control_kbps=10)
    assert ratio(result) >= 0.999 and not assumed(result)


@pytest.mark.parametrize(("to", "restarts"), [((25, 100), False), ((60, 0), True)])
def test_a_moving_node_restarts_the_others_only_if_it_changes_a_route(
    to, restarts, epochs, tmp_path
):
    """The flow goes by c. Node b comes first in rank, and either leaves a, or comes to d."""
    places = {"a": (0, 0), "b": (10, 70), "c": (60, 45), "d": (120, 0), "e": (60, 110)}
    trace = tmp_path / "trace.csv"
    trace.write_text(f"time_s,id,x,y\n0,b,10,70\n1.5,b,10,70\n2,b,{to[0]},{to[1]}\n")
    scenario = network(places, ["ad"])
    result = run(scenario, set={"mobility": {"trace": str(trace)}}, rounds=700, samples=4)
    assert followed(result)[0] == 1
    assert (len(epochs) > 1) == restarts
    assert {route["to"] for route in result.routes} == {"b" if restarts else "c", "d"}


@pytest.mark.slow
@pytest.mark.parametrize("event", [{"fail_node": "c"}, {"move_node": {"id": "a", "x": 5, "y": 9}}])
def test_events_under_drift_loss_and_sleep(event):
    scenario = roomy_chain(channel=SHADOWING | ERROR, events=[{"round": 300, **event}])
    result = run(scenario, rounds=2000, samples=8, loss=0.1, activity=0.8)
    assert followed(result)[0] == 1


@pytest.mark.slow
def test_processes_give_the_same_result_as_one_process():
    scenario = roomy_chain(channel=SHADOWING | FADING | ERROR)
    options = {"rounds": 400, "control": "radio", "optimum": False}
    apart = hopwave.run(scenario, mode="processes", workers=2, **options)
    assert apart.slots and apart.slots == run(scenario, **options).slots


@pytest.mark.slow
@pytest.mark.parametrize("k", range(3))
@pytest.mark.parametrize("kind", ["thesis", "fixed", "rough", "rates", "ofdma", "ofdma rates"])
def test_a_still_channel_with_error_on_generated_networks(kind, k):
    result = run_schedule(still_network(kind, k), set={"channel": ERROR}, seed=700 + k)
    assert ratio(result) >= 0.99


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in ROWS if name != "no spare"])
def test_the_first_network_of_each_row_in_the_manual(name):
    valid, gaps = followed(run_row(name, 0))
    assert valid >= (0.6 if name == "walking" else 0.95)
    assert fmean(gaps) < {"fading": 0.15, "all three": 0.3}.get(name, 0.1)
