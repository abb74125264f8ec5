"""The PettingZoo environment, and the example that trains in it."""

import csv
import math
import subprocess
import sys

import numpy as np
import pytest
from pettingzoo.test import parallel_api_test, parallel_seed_test

import hopwave
from tests.support import ROOT
from tests.support.interference import channel, rayleigh


def drawn(seed):
    return hopwave.generate("gaussian-ic", flows=3, seed=seed)


def shared_senders():
    return hopwave.generate("line", 3, 4, protocol="sum-rate")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("scenario", ["sum-rate-ic-10", drawn, shared_senders()])
def test_it_passes_pettingzoos_own_tests(scenario):
    parallel_api_test(hopwave.parallel_env(scenario, rounds=8), num_cycles=20)
    parallel_seed_test(lambda: hopwave.parallel_env(scenario, rounds=8))


def test_an_episode_lasts_its_rounds_and_pays_the_audited_objective():
    scenario = shared_senders()
    best, env = hopwave.solve(scenario), hopwave.parallel_env(scenario, rounds=2)
    powers = {(t["from"], t["to"]): t["power_w"] for t in best.slots[0]["transmissions"]}
    actions = {agent: [] for agent in env.possible_agents}
    for flow in scenario.flows:
        actions[flow.source].append(powers.get((flow.source, flow.destination), 0) / 0.1)
    env.reset(seed=1)
    for last in (False, True):
        seen, rewards, _, truncated, infos = env.step(actions)
        for agent in env.possible_agents:
            assert rewards[agent] == infos[agent]["objective"] == pytest.approx(best.objective)
            assert truncated[agent] == last and seen[agent] in env.observation_space(agent)
    with pytest.raises(hopwave.InputError, match="call reset"):
        env.step(actions)


def after_one_step(gain, actions):
    env = hopwave.parallel_env(channel(gain, noise_w=0.5))
    env.reset()
    return env.step(dict(zip(env.agents, actions, strict=True)))


def test_an_agent_sees_its_own_link_and_nothing_of_the_others():
    gain = rayleigh(3, 1)
    seen = after_one_step(gain, [0.5, 7, -1])[0]["s0"]
    ratios = 2 * np.array([gain[0, 0], gain[0, 1], gain[1:, 0].sum()])
    np.testing.assert_allclose(seen, [0.5, 1, *np.log10(1 + ratios)], rtol=1e-6)
    gain[1:, 1:] *= 3
    assert (after_one_step(gain, [0.5, 7, -1])[0]["s0"] == seen).all()


def test_a_seed_gives_one_sequence_of_episodes():
    def episodes(seed):
        env = hopwave.parallel_env(drawn)
        return [env.reset(seed=each)[0]["s0"].tolist() for each in (seed, None, None)]

    assert episodes(4) == episodes(4) != episodes(5)
    assert len({seen[2] for seen in episodes(4)}) == 3


@pytest.mark.parametrize("action", [math.nan, [1, 1], "loud", None])
def test_a_bad_action_is_refused(action):
    with pytest.raises(hopwave.InputError, match=r"s1.* needs a finite number"):
        after_one_step(rayleigh(2, 1), [1, action])


def test_what_it_cannot_play_is_refused():
    with pytest.raises(hopwave.InputError, match="rounds must be"):
        hopwave.parallel_env("sum-rate-ic-10", rounds=0)
    with pytest.raises(hopwave.InputError, match=r"one hop \(after parallel_env chose sum-rate"):
        hopwave.parallel_env("gradient-diamond")
    with pytest.raises(hopwave.InputError, match="events"):
        hopwave.parallel_env({**drawn(1).to_dict(), "events": [{"round": 2, "fail_node": "s0"}]})
    env = hopwave.parallel_env(lambda seed: hopwave.generate("gaussian-ic", flows=2 + seed))
    with pytest.raises(hopwave.InputError, match="agents cannot change"):
        env.reset(seed=1)
    env.reset(seed=0)
    with pytest.raises(hopwave.InputError, match=r"one for each agent; .* .s1"):
        env.step({"s0": 1})


@pytest.mark.parametrize(
    ("method", "argument", "cause"),
    [
        ("step", [1, 1, 1], "a dict by agent"),
        ("step", {"s0": 1, "s1": 1, "s2": 1, "r0": 1}, "'r0' is not an agent"),
        ("action_space", "r0", "'r0' is not an agent"),
        ("reset", -1, "seed must be"),
        ("reset", "one", "seed must be"),
    ],
)
def test_a_wrong_call_is_explained(method, argument, cause):
    env = hopwave.parallel_env(drawn)
    env.reset(seed=np.int64(1))
    with pytest.raises(hopwave.InputError, match=cause):
        getattr(env, method)(argument)


def test_the_example_learns_more_than_full_power(tmp_path):
    script = ROOT / "examples" / "learned_power.py"
    command = [sys.executable, script, "--generations", "3", "--networks", "3"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    folder, totals = tmp_path / "runs" / "learned-power", {}
    for row in csv.DictReader((folder / "results.csv").read_text().splitlines()):
        assert row["status"] == "converged"
        totals[row["protocol"]] = totals.get(row["protocol"], 0) + float(row["objective"])
    assert totals["full-power"] < totals["Learned"] < totals["central"] >= totals["wmmse"]
    assert (folder / "report.html").exists()


CHANGING = {
    "channel": {
        "shadowing": {"sigma_db": 4, "time_s": 1},
        "fading": {"doppler_hz": 5},
        "measurement_error_db": 2,
    },
    "mobility": {"model": "random-waypoint", "speed_mps": 30, "nodes": ["s1", "r2"]},
}


def changing(**changes):
    return hopwave.load(hopwave.generate("d2d", flows=3), set=CHANGING | changes)


def at_full_power(env, seed):
    env.reset(seed=seed)
    steps = [env.step(dict.fromkeys(env.agents, 1)) for _ in range(env.rounds)]
    return np.array([step[0]["s0"] for step in steps]), [step[1]["s0"] for step in steps]


def test_rewards_have_the_true_gains_and_observations_their_error():
    seen, rewards = at_full_power(hopwave.parallel_env(changing(), rounds=150, round_ms=20), 7)
    scenario = changing(**{"channel.seed": 7})
    radio, errors_db = scenario.radio, []
    for step, (observation, reward) in enumerate(zip(seen, rewards, strict=True), start=1):
        gain = hopwave.to_gain_matrix(scenario, time_s=step * 0.02, fading=True)[::2, 1::2]
        ratios = gain * radio.max_power_w / radio.noise_w
        snr, inr = ratios.diagonal(), ratios.sum(axis=0) - ratios.diagonal()
        bits = np.log2(1 + snr / (1 + inr) / scenario.protocol.margin)
        assert reward == pytest.approx(radio.bandwidth_mhz * bits.sum())
        errors_db.append(10 * np.log10((10.0 ** observation[2:4] - 1) / [snr[0], inr[0]]))
    assert np.std(errors_db, axis=0) == pytest.approx([2, 2], rel=0.2)
    assert len(set(seen[:, 4])) == 1


@pytest.mark.filterwarnings("error")
def test_the_seed_chooses_the_channel_unless_the_scenario_has():
    for changes, channels in (({}, 3), ({"channel.seed": 3}, 1)):
        env = hopwave.parallel_env(changing(**changes), rounds=2)
        assert len({at_full_power(env, seed)[1][1] for seed in (1, 2, None, 1)}) == channels
    parallel_api_test(hopwave.parallel_env(changing(), rounds=8), num_cycles=20)
    parallel_seed_test(lambda: hopwave.parallel_env(changing(), rounds=8))


def test_a_flow_out_of_reach_sends_nothing():
    track = {"node": "r0", "time_s": [0, 0.01, 0.02, 0.03], "x": [9, 9, 1e6, 9], "y": [0] * 4}
    nodes = [{"id": "s0", "x": 0, "y": 0}, {"id": "r0", "x": 9, "y": 0}]
    changes = {"links": None, "gains": None, "nodes": nodes, "mobility": {"tracks": [track]}}
    scenario = hopwave.load(hopwave.generate("d2d", flows=1), set=changes)
    seen, rewards = at_full_power(hopwave.parallel_env(scenario, rounds=3), 1)
    assert rewards[0] == rewards[2] > 0 == rewards[1] == seen[1, 2]
