"""Rate tables in the audit and the central solvers."""

import copy

import numpy as np
import pytest

import hopwave
from hopwave.problems.registry import problem_named
from hopwave.problems.scheduling import group_search
from tests.hopwave.problems.scheduling import brute_force
from tests.hopwave.problems.scheduling.networks import TABLE, by_gains, generated, mesh
from tests.hopwave.problems.scheduling.test_solvers import assert_solved
from tests.support import ROOT, expected, rates, slow
from topologies.model.network import Network


def with_table(data, noise_fall=1):
    del data["radio"]["sinr_target"]
    data["radio"].update(rates=TABLE, noise_w=data["radio"]["noise_w"] / noise_fall)
    return data


@pytest.mark.parametrize("case", ["stdma-rates-12", "stdma-rates-14-fixed"])
@pytest.mark.parametrize("most_listed", [200_000, 0], ids=["listed", "searched"])
def test_the_cases_are_solved_with_a_true_bound(monkeypatch, case, most_listed):
    monkeypatch.setattr(group_search, "MOST_LISTED", most_listed)
    optimum = expected(case)["objective"]
    assert assert_solved(ROOT / "tests" / "cases" / f"{case}.json", optimum).bound >= optimum - 1e-6


@pytest.mark.parametrize(("snr_db", "mbps"), [(4, 5.28), (13.6, 17.41), (22.7, 29.89), (60, 29.89)])
def test_one_802_11a_link_gives_the_goodput_of_ns3(snr_db, mbps):
    data = by_gains("stdma", {"ab": 10 ** (snr_db / 10)}, ["ab"])
    data["radio"] = {"standard": "802.11a", "noise_w": 1, "max_power_w": 1}
    assert rates(assert_solved(data))["ab"] == pytest.approx(mbps, rel=0.03)


@pytest.mark.parametrize("seed", [1, *map(slow, range(2, 8))])
@pytest.mark.parametrize(
    ("protocol", "nodes", "options"),
    [
        ("stdma", 8, {}),
        ("stdma", 8, {"power": "fixed"}),
        ("stdma", 7, {"routing": "free", "metric": "max-min"}),
        ("stdma", 7, {"routing": "free", "metric": "throughput", "power": "fixed"}),
        ("ofdma", 4, {"subcarriers": 2, "radios": 1}),
        ("ofdma", 4, {"subcarriers": 2, "radios": 2, "routing": "free"}),
    ],
)
def test_small_networks_match_brute_force(monkeypatch, protocol, nodes, options, seed):
    data = with_table(generated(protocol, nodes, 6, seed, **options), noise_fall=8)
    best = brute_force.optimum(Network(hopwave.load(data)), options.get("metric", "utility"))
    assert_solved(data, best)
    if protocol == "stdma":
        monkeypatch.setattr(group_search, "MOST_LISTED", 0)
        assert_solved(data, best)


def test_two_links_slow_down_to_send_together():
    data = with_table(by_gains("stdma", {"ab": 200, "cd": 200}, ["ab", "cd"], {"ad": 9, "cb": 9}))
    assert rates(assert_solved(data)) == pytest.approx({"ab": 16, "cd": 16})  # in turns, 15


def test_a_subcarrier_offers_its_part_of_a_rate_against_its_part_of_the_noise():
    data = with_table(by_gains("ofdma", {"ab": 5}, ["ab"], subcarriers=4, radios=3))
    assert rates(assert_solved(data))["ab"] == pytest.approx(16 * 3 / 4)


@pytest.mark.parametrize("method", ["tdma", "cross", "mean-value-cross", "two-step"])
def test_the_baselines_use_the_table(method):
    data = with_table(by_gains("stdma", {"ab": 200, "bc": 20}, ["ac"]))
    found = rates(hopwave.solve(data, method=method))["ac"]
    assert 0.85 <= found * (1 / 30 + 1 / 16) <= 1 + 1e-6


@pytest.mark.parametrize("method", ["probing", "wimax"])
@pytest.mark.parametrize(("snr", "stated"), [(100, 30), (100, 16.1), (2, 0.1)])
def test_the_audit_refuses_a_rate_that_the_sinr_does_not_reach(method, snr, stated):
    data = with_table(by_gains("stdma", {"ab": 200}, ["ab"], method=method))
    result = hopwave.solve(data).to_dict()
    result["slots"][0]["transmissions"][0].update(power_w=snr / 200, rate_mbps=stated)
    with pytest.raises(hopwave.AuditError, match=f"rate table: a -> b states {stated} Mbit/s"):
        hopwave.audit(data, result)


def test_a_link_under_the_lowest_rate_is_named_with_what_it_lacks():
    result = hopwave.solve(with_table(by_gains("stdma", {"ab": 1}, ["ab"])))
    assert result.status == "infeasible"
    assert "SNR of 0.0 dB alone at full power, 4 dB short of the lowest rate" in result.reason


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("protocol", ["stdma", "ofdma"])
def test_the_bound_with_no_solver_is_true_and_tight_at_one_busy_gateway(protocol, seed):
    data = mesh(seed, 9, protocol, gateways=1 + seed % 2, subcarriers=2, radios=1)
    best = hopwave.solve(data)
    bound = problem_named(protocol).bound(Network(hopwave.load(data)), None)
    assert bound >= best.objective - 1e-6
    if all(len(site["path"] or ()) < 3 for site in best.plan["sites"]) and seed % 2 == 0:
        assert bound == pytest.approx(best.objective, abs=1e-3)


def test_a_users_problem_is_offered_the_table():
    class Goodput(hopwave.Problem):
        def audit(self, network, answer):
            assert [rate for _, rate in network.rate_table] == [5, 16, 30]
            assert network.rate_mbps(np.array([1, 20, 999])).tolist() == [0, 16, 30]
            assert network.rate_mbps(answer.sinr("a", "b")) == 16
            return answer.capacity_mbps("a", "b")

    data = with_table(by_gains("stdma", {"ab": 20}, ["ab"]))
    result = hopwave.solve(data, method="tdma", problem=Goodput)
    assert (result.objective, "plan" in result.to_dict()) == (pytest.approx(16), False)


def pinned(data):
    network = Network(hopwave.load(data))
    data["links"] = [list(link) for link in network.links if link[0] < link[1]]
    for flow, stated in zip(network.flows, data["flows"], strict=True):
        stated["path"] = network.path(flow)
    return data


def improvements(data, random, *, fixed_power):
    """Changes that leave every schedule possible, with lower powers where those are free.

    At fixed power, one stronger sender or one better antenna is not among them. See the last test.
    """
    changes = ["antennas", "power", "noise", "one's noise"]
    if not fixed_power:
        changes += ["one's power", "one's antenna", "a gateway's antenna"]
    for change in changes:
        better, step = copy.deepcopy(data), float(random.uniform(0.5, 6))
        one = better["nodes"][random.integers(len(data["nodes"]))]
        if change == "antennas":
            for node in better["nodes"]:
                node["antenna_gain_dbi"] += step
        elif change.endswith("antenna"):
            (one if change == "one's antenna" else better["nodes"][0])["antenna_gain_dbi"] += step
        elif change.endswith("power"):
            (better["radio"] if change == "power" else one)["max_power_dbm"] = 20 + step
        else:
            noise_w = hopwave.load(data).radio.noise_w / 10 ** (step / 10)
            (better["radio"] if change == "noise" else one)["noise_w"] = noise_w
        yield better


@pytest.mark.parametrize("seed", [0, *map(slow, range(1, 10))])
@pytest.mark.parametrize(
    ("protocol", "options"),
    [("stdma", {}), ("stdma", {"power": "fixed"}), ("ofdma", {"subcarriers": 2, "radios": 1})],
)
def test_better_radios_never_give_a_lower_optimum_on_the_same_routes(protocol, options, seed):
    data = pinned(mesh(seed, 8, protocol, gateways=2, **options))
    before = assert_solved(data).objective
    better = improvements(data, np.random.default_rng(seed), fixed_power="power" in options)
    after = [assert_solved(changed).objective for changed in better]
    assert min(after) >= before - 1e-5


@pytest.mark.parametrize(("power", "falls"), [("variable", False), ("fixed", True)])
def test_one_better_antenna_lowers_the_optimum_only_at_fixed_power(power, falls):
    data = mesh(0, 4, power=power)
    places = {"a": 0, "b": 50, "c": 2050, "d": 2000}
    data["nodes"] = [{"id": name, "x": x, "y": 0} for name, x in places.items()]
    data["flows"] = [{"id": s, "source": s, "destination": d} for s, d in ("ab", "cd")]
    before = assert_solved(data).objective
    data["nodes"][0]["antenna_gain_dbi"] = 30
    assert (assert_solved(data).objective < before - 1e-5) == falls


def test_at_fixed_power_one_stronger_sender_can_lower_the_optimum():
    data = by_gains("stdma", {"ab": 400, "cd": 400}, ["ab", "cd"], {"ad": 1}, power="fixed")
    assert rates(assert_solved(with_table(data))) == pytest.approx({"ab": 30, "cd": 30})
    data["nodes"][0]["max_power_w"] = 1000
    assert rates(assert_solved(data)) == pytest.approx({"ab": 15, "cd": 15}, rel=1e-3)
