"""Pricing where links choose among rates, against a list of every group."""

import numpy as np
import pytest

import hopwave
from hopwave.problems.scheduling import rate_search
from hopwave.problems.scheduling.demand import Demand
from hopwave.problems.scheduling.effort import Effort
from hopwave.problems.scheduling.group_search import GroupSearch
from hopwave.problems.scheduling.groups import Band
from hopwave.problems.scheduling.modes import modes_of
from hopwave.problems.scheduling.rate_band import RateBand
from hopwave.problems.scheduling.rate_branching import RateBranching
from hopwave.problems.stdma.problem import PROBLEM as STDMA
from tests.hopwave.problems.scheduling import brute_force
from tests.hopwave.problems.scheduling.networks import dishes, mesh, tree
from tests.hopwave.problems.scheduling.test_solvers import assert_solved
from tests.support import slow
from topologies.model.network import Network


class Pricing:
    def __init__(self, seed, fixed_power):
        data = mesh(seed, 14, gateways=4, sectors=1)
        if seed % 2:
            data = dishes(seed, 6, side_m=500, beamwidth_deg=90)
        data["protocol"]["power"] = "fixed" if fixed_power else "variable"
        self.network = Network(hopwave.load(data))
        self.demand = Demand(self.network, self.network.links, STDMA.metric(self.network))
        self.modes = modes_of(self.demand)
        by_modes = Band(self.demand, self.modes, 0, fixed_power=fixed_power)
        self.listing = GroupSearch(by_modes, Effort(99), 10**7)
        self.band = RateBand(self.demand, self.modes, 0, fixed_power=fixed_power)

    def values(self):
        """With a charge for radios, under which low rates can be worth less than nothing."""
        random = np.random.default_rng(1)
        for charge in (0, 0, 0, 8):
            prices = random.uniform(0.3, 1, len(self.demand.links))
            yield prices[self.modes.links] * self.modes.rates - charge


@pytest.mark.parametrize("seed", [0, 1, *map(slow, range(2, 24))])
@pytest.mark.parametrize("fixed_power", [False, True])
def test_branching_from_nothing_finds_the_best_group_or_bounds_it(seed, fixed_power):
    case = Pricing(seed, fixed_power)
    links, nothing = np.arange(len(case.demand.links)), np.zeros((1, 1), dtype=int)
    for values in case.values():
        best, by_level = case.listing.exact(values).best, case.band.level_values(values)
        whole, rough, short = (
            RateBranching(case.band, links, by_level, tolerance, Effort(left))
            for tolerance, left in [(0, 99), (0.1, 99), (0, 1e-3)]
        )
        finished = [search.run(nothing, nothing) for search in (whole, rough, short)]
        assert finished == [True, True, False]
        assert (whole.best, whole.bound) == pytest.approx((best, best), rel=1e-9)
        assert best * (1 - 1e-9) <= rough.bound <= best * 1.1001
        assert short.bound >= best * (1 - 1e-9)


@pytest.mark.parametrize("fixed_power", [False, True])
def test_every_group_proposed_can_send(fixed_power):
    case = Pricing(1, fixed_power)
    search = rate_search.RateSearch(case.band, Effort(99), None)
    for values in case.values():
        for group in search.exact(values).groups:
            modes = case.modes.only(np.array(group))
            links = [case.demand.links[k] for k in modes.links]
            assert brute_force.can_send_together(case.network, links, 0, list(modes.targets))


def test_a_proof_that_runs_out_of_effort_leaves_a_true_bound(monkeypatch):
    data = mesh(1, 20, gateways=5, sectors=1)
    optimum = assert_solved(data).objective
    monkeypatch.setattr(rate_search, "PROOF_EFFORT", 0.004)
    result = hopwave.solve(data)
    assert (result.status, result.plan["prices"]["of"]) == ("not-converged", "search")
    assert optimum - 0.15 < result.objective <= optimum + 1e-6 < result.bound


@pytest.mark.parametrize(
    "data",
    [dishes(0, 15), slow(tree(0, 40)), slow(mesh(1, 30, gateways=5, sectors=1))],
    ids=["dishes", "tree", "sectors"],
)
def test_many_links_at_once_are_solved_with_a_proof(data):
    assert max(len(slot["transmissions"]) for slot in assert_solved(data).slots) >= 5
