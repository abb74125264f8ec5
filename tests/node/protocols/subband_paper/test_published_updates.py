"""`subband` with `method: paper`."""

import numpy as np
import pytest

import hopwave
from node.config import OwnFlow
from node.protocols.gradient_paper.power import PaperLink, PaperTransmitter
from node.protocols.gradient_paper.routing import ARRIVED, NextHop
from node.protocols.subband_paper.updates import SeparateAdmission, control_powers, split_traffic
from tests.hopwave.problems.scheduling.networks import FAULTS
from tests.support import run, slow
from topologies.errors import InputError

PAPER = {"protocol.method": "paper"}
DIAMOND = {**PAPER, "protocol.name": "subband"}
FOUR_BANDS = {**DIAMOND, "protocol.bands": 4, "radio.bandwidth_mhz": 20}


def subband_10(load, **options):
    flows = hopwave.load("subband-10").flows
    rates = {f"flows.{flow.id}.rate_mbps": load * flow.rate_mbps for flow in flows}
    return run("subband-10", optimum=False, set={**PAPER, **rates}, **options)


@pytest.mark.parametrize("faults", [{}, slow({"loss": 0.1})])
def test_subband_10_at_a_quarter_is_valid_by_round_200_and_keeps_falling(faults):
    audited = [subband_10(0.25, rounds=rounds, **faults).objective for rounds in (200, 220, 260)]
    assert None not in audited
    assert (np.diff(audited) < 0).all()


@pytest.mark.parametrize(
    ("changes", "faults"),
    [(DIAMOND, {}), (DIAMOND, FAULTS), slow(FOUR_BANDS, {}), slow(FOUR_BANDS, {"loss": 0.1})],
)
def test_a_small_case_ends_within_one_percent(changes, faults):
    result = run("gradient-diamond", set=changes, **faults)
    assert result.status == "converged"
    assert 0 <= result.gap < 0.01


def test_every_iteration_lowers_the_cost():
    result = run("gradient-diamond", optimum=False, set=FOUR_BANDS, rounds=300)
    cost = result.history["objective"][20:]
    assert (np.diff(cost) < 0).all()
    assert cost[-1] == pytest.approx(result.objective, rel=1e-4)


def test_it_chooses_the_default_methods_sets_even_under_faults():
    scenario = hopwave.generate("random", protocol="subband", nodes=7, seed=4)
    default = run(scenario, optimum=False, rounds=20)
    paper = run(scenario, optimum=False, set=PAPER, rounds=80, **FAULTS)
    assert paper.nodes == default.nodes
    assert all(node["subbands"] for node in paper.nodes)


def test_a_balanced_start_leaves_no_band_far_below_the_limits():
    scenario = hopwave.generate("line", protocol="subband", nodes=3, seed=1)
    result = run(scenario, optimum=False, set=PAPER, rounds=70)
    assert result.objective is not None
    for band in {sent["band"] for sent in result.slots[0]["transmissions"]}:
        powers = [s["power_w"] for s in result.slots[0]["transmissions"] if s["band"] == band]
        assert max(powers) > scenario.radio.max_power_w / 2


def test_it_says_why_it_cannot_start():
    result = run("gradient-diamond", optimum=False, set={**DIAMOND, "radio.bandwidth_mhz": 0.5})
    assert (result.status, result.objective) == ("not-converged", None)
    assert "cannot start" in result.reason and "balanced powers" in result.reason
    assert result.rounds < 100


def test_events_are_refused():
    with pytest.raises(InputError, match="cannot honour"):
        run("subband-10", set={**PAPER, "events": [{"round": 5, "fail_node": "n1"}]})


@pytest.mark.parametrize(
    ("slopes", "wanted"),
    [
        ((-0.1, 0.1), (0.35, 0.35)),  # inside the limit, the bands move on their own
        ((-0.3, -0.1), (0.5, 0.5)),  # (0.55, 0.55), projected
        ((-0.6, -0.1), (0.65, 0.35)),
    ],
)
def test_the_power_step_is_projected_on_the_limit(slopes, wanted):
    shares = {0: 0.25, 2: 0.45}
    by_band = {band: PaperTransmitter(None, {"b": 1.0}, 2 * rho) for band, rho in shares.items()}
    indicators = {band: shares[band] * slope for band, slope in zip(shares, slopes, strict=True)}
    control_powers(by_band, 2.0, indicators, {band: rho**2 for band, rho in shares.items()})
    assert [each.power_w / 2 for each in by_band.values()] == pytest.approx(wanted)


@pytest.mark.parametrize(("traffic", "wanted"), [(2.0, (0.45, 0.55)), (0.0, (0, 1))])
def test_traffic_moves_to_the_cheaper_band(traffic, wanted):
    links = [
        PaperLink("b", 1, 1, split=0.5, traffic=traffic / 2, marginal=marginal, curvature=10)
        for marginal in (2.0, 1.0)
    ]
    assert split_traffic(links) == traffic / 2
    assert [link.split for link in links] == pytest.approx(wanted)


@pytest.mark.parametrize(("marginal", "wanted"), [(0.25, 2.1), (0.75, 1.9)])
def test_admission_moves_toward_equal_marginal_costs(marginal, wanted):
    own = OwnFlow("f", ("b",), 4.0, True, 1.0, None, None)
    flow = SeparateAdmission({0: 1.0}, own, 2.0, ends_here=False)
    next_hops = [NextHop(marginal, 4.0, ARRIVED)]
    flow.evaluate(next_hops, 2)
    flow.route(next_hops, 4.0, np.log(4))  # the least rate is 1, so the step size is 2 / (1 + 4)
    assert flow.rate == pytest.approx(wanted)
