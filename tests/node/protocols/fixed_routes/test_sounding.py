"""`flow-control` and `mud` where gains drift or readings err."""

from dataclasses import replace

import numpy as np
import pytest

from node.protocols.fixed_routes.forecast import Forecast
from node.protocols.fixed_routes.sounded import SoundedProtocol
from node.toolkit.synchronous import SynchronousProtocol
from tests.hopwave.problems.scheduling.networks import generated
from tests.support import run, slow
from topologies.errors import InputError

BOTH = ["flow-control", "mud"]
SHADOWING = {"shadowing": {"sigma_db": 3, "time_s": 10}}
ERROR = {"measurement_error_db": 1}
CONSTANT_STEP = {"method": "paper", "step_sequence": "constant"}


def small(protocol, channel, **options):
    return {**generated(protocol, 5, 20, seed=2, **options), "channel": channel}


def forecast_of(levels_db, *, drifts):
    forecast = Forecast(drifts=drifts)
    for now, level_db in enumerate(levels_db):
        forecast.add(now, level_db)
    return forecast


@pytest.mark.parametrize("error_db", [0.1, 3])
def test_on_a_still_channel_the_standard_error_is_that_of_a_mean(error_db):
    readings = np.random.default_rng(1).normal(20, error_db, 2500)
    level, error = forecast_of(readings, drifts=False).at(2500)
    assert level == pytest.approx(readings.mean())
    assert error == pytest.approx(error_db / 50, rel=0.15)


def test_a_forecast_follows_a_slope_and_widens_with_its_reach():
    readings = 20 - 0.01 * np.arange(600) + np.random.default_rng(1).normal(0, 0.5, 600)
    forecast = forecast_of(readings, drifts=True)
    (near, near_error), (far, far_error) = forecast.at(600), forecast.at(700)
    assert abs(near - 14) < 2 * near_error and abs(far - 13) < 2 * far_error
    assert near_error < far_error < 0.5


@pytest.mark.parametrize(
    ("protocol", "options", "channel", "faults", "most_gap"),
    [
        ("flow-control", {}, SHADOWING, {}, 0.03),
        ("mud", {}, SHADOWING, {"loss": 0.1}, 0.03),
        ("mud", {}, SHADOWING | ERROR, {}, 0.12),
        slow("flow-control", {}, SHADOWING | ERROR, {"loss": 0.1}, 0.15),
        slow("flow-control", CONSTANT_STEP, SHADOWING, {}, 0.05),
        slow("mud", {}, {"fading": {"doppler_hz": 10}}, {}, 0.7),
    ],
)
def test_it_follows_drift_in_one_epoch_with_no_gain_told(
    protocol, options, channel, faults, most_gap, monkeypatch
):
    told, begin, epochs = SoundedProtocol.__init__, SynchronousProtocol._begin, set()
    monkeypatch.setattr(
        SoundedProtocol, "__init__", lambda node, c: told(node, replace(c, gains=0 * c.gains))
    )
    monkeypatch.setattr(
        SynchronousProtocol, "_begin", lambda *given: (epochs.add(given[2]), begin(*given))
    )
    result = run(small(protocol, channel, **options), rounds=600, samples=8, **faults)
    assert result.status == "completed" and epochs == {1}
    assert result.tracking["valid_share"] == 1
    assert 0 < result.tracking["mean_gap"] < most_gap


@pytest.mark.parametrize("protocol", BOTH)
def test_the_answer_is_valid_in_every_round_although_loss_puts_nodes_out_of_step(protocol):
    result = run(small(protocol, SHADOWING), rounds=300, samples=150, loss=0.2, optimum=False)
    assert result.tracking["valid_share"] == 1


@pytest.mark.parametrize(
    ("protocol", "options"),
    [("flow-control", {}), ("mud", {}), slow("flow-control", CONSTANT_STEP)],
)
def test_under_noise_alone_it_stops_near_the_optimum(protocol, options):
    result = run(small(protocol, ERROR, **options), rounds=5000)
    assert result.status == "converged"
    assert 0 < result.gap < 0.03


@pytest.mark.parametrize("protocol", BOTH)
def test_a_move_is_not_averaged_with_the_readings_before_it(protocol):
    data = small(protocol, {"measurement_error_db": 0.2})
    moved = data["nodes"][0]
    data["events"] = [
        {"round": 150, "move_node": {"id": moved["id"], "x": moved["x"] + 15, "y": moved["y"]}}
    ]
    result = run(data, rounds=600)
    assert result.status == "converged" and result.gap < 0.03


def walker(protocol):
    """`c` walks out of the reach of `a` in round 95, and stays within that of `b`."""
    places = {"a": 0, "b": 50, "c": 75}
    return {
        **generated(protocol, 3, 1, seed=1),
        "links": None,
        "nodes": [{"id": name, "x": x, "y": 0} for name, x in places.items()],
        "flows": [{"id": "f", "source": "a", "destination": "c"}],
        "mobility": {"tracks": [{"node": "c", "time_s": [0, 4], "x": [75, 115], "y": [0, 0]}]},
    }


@pytest.mark.parametrize("protocol", BOTH)
def test_a_flow_takes_another_route_when_its_link_goes(protocol):
    before, after = (run(walker(protocol), rounds=rounds, samples=5) for rounds in (80, 300))
    assert [hop["to"] for hop in before.routes] == ["c"]
    assert [hop["to"] for hop in after.routes] == ["b", "c"]
    assert after.tracking["valid_share"] == 1 and after.tracking["mean_gap"] < 0.15


def test_routes_of_least_airtime_are_refused_under_mobility():
    with pytest.raises(InputError, match="under mobility"):
        run(walker("mud"), set={"protocol.routing": "airtime"})
