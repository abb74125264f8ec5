"""Bounds that need no central solver, what they hold fixed, and `solve`'s time limit."""

import itertools
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hopwave
from hopwave.problems import time_limit
from hopwave.problems.gradient import link_bands
from hopwave.problems.problem import Allocation
from hopwave.problems.registry import problem_named
from hopwave.problems.rpcd import problem as rpcd
from tests.hopwave.problems.gradient.networks import badly_scaled
from tests.support import ROOT, cli, expected, run, slow
from topologies.model.timeline import Timeline

CASES = sorted(path.name.split(".")[0] for path in (ROOT / "tests" / "cases").glob("*.expected.*"))
SOLVED = [case for case in CASES if expected(case).get("objective") is not None]
UNPINNED = ROOT / "tests" / "faults" / "subband-10-unpinned.json"


def bound_from(scenario, result):
    found = None
    if result and result.objective is not None:
        found = Allocation(result.nodes, result.flows, result.slots, result.routes)
    scenario = hopwave.load(scenario)
    return problem_named(scenario.protocol.name).bound(Timeline(scenario).final(), found)


@pytest.mark.parametrize("case", [c for c in SOLVED if c.startswith(("gradient", "sub", "rpcd"))])
def test_a_bound_from_nothing_is_close_below_the_known_optimum(case):
    known = expected(case)
    least = known["objective"] * (1 - 2e-3) if known.get("exact", True) else 0
    assert least < bound_from(case, None) <= known["objective"] * (1 + 1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("case", SOLVED)
@pytest.mark.parametrize("rounds", [60, None])
def test_no_runs_bound_passes_the_known_optimum(case, rounds):
    file = ROOT / "tests" / "cases" / f"{case}.json"  # of a case that is not bundled
    result, best = run(file if file.exists() else case, rounds=rounds), expected(case)["objective"]
    past = best - result.bound if result.maximise else result.bound - best
    assert past <= 1e-6 * abs(best)
    if result.gap is not None:
        assert result.proven_gap >= result.gap - 1e-4  # the audit's tolerance


@settings(max_examples=12, deadline=None, derandomize=True)
@given(
    protocol=st.sampled_from(["gradient", "rpcd"]),
    seed=st.integers(0, 999),
    nodes=st.integers(4, 9),
    rounds=st.integers(10, 120),
)
def test_no_bound_passes_a_valid_allocation(protocol, seed, nodes, rounds):
    scenario = hopwave.generate("rough", nodes=nodes, protocol=protocol, seed=seed)
    best = hopwave.solve(scenario).objective
    unsettled = run(scenario, rounds=rounds, optimum=False)
    assert 0.9 * best < bound_from(scenario, unsettled) <= best * (1 + 1e-8)


@pytest.mark.parametrize("seed", [0, 1, 2, *map(slow, range(3, 40))])
def test_nor_on_badly_scaled_networks(seed):
    solved = hopwave.solve(badly_scaled(seed))
    for start in (None, solved):
        assert 0 <= bound_from(badly_scaled(seed), start) <= (solved.objective or float("inf"))


@pytest.mark.parametrize("case", ["gradient-10", "subband-10", "rpcd-1351-narrow"])
def test_a_run_too_large_for_the_solver_still_proves_its_gap(case, monkeypatch):
    monkeypatch.setattr("hopwave.problems.gradient.problem.LARGE_PROGRAM", 0)
    monkeypatch.setattr(rpcd, "LARGEST_REFERENCE", 0)
    result = run(case)
    assert (result.optimum, result.gap) == (None, None)
    assert result.proven_gap == pytest.approx(result.objective / result.bound - 1)
    assert result.bound <= expected(case)["objective"] * (1 + 1e-6) and result.proven_gap < 1e-3
    assert run(case, optimum=False, rounds=20).bound is None


def test_an_overload_too_large_for_the_solver_is_still_proved(monkeypatch):
    for module in ("problem", "solver"):
        monkeypatch.setattr(f"hopwave.problems.gradient.{module}.LARGE_PROGRAM", 0)
    for result in (run("gradient-infeasible", rounds=30), hopwave.solve("gradient-infeasible")):
        assert (result.status, result.bound) == ("infeasible", None)
        assert "overloaded" in result.reason


def test_solve_needs_no_convex_program_where_that_is_too_large(monkeypatch):
    monkeypatch.setattr("hopwave.problems.gradient.solver.least_cost", None)
    monkeypatch.setattr(link_bands.LinkBands, "program_size", link_bands.LARGEST_PROGRAM + 1)
    result = hopwave.solve("gradient-25")
    assert (result.status, result.exact) == ("converged", True)
    assert result.objective == pytest.approx(expected("gradient-25")["objective"], rel=1e-4)


@pytest.mark.parametrize("option", ["protocol.cost=queue", "protocol.capacity=shannon"])
def test_a_problem_that_is_not_convex_has_no_bound(option):
    result = run("gradient-diamond", set=option)
    assert result.objective is not None
    assert (result.bound, result.proven_gap) == (None, None)


@pytest.mark.parametrize("seed", [1, slow(2), slow(3)])
def test_an_optimum_for_the_nodes_bands_says_so_beside_the_best_known(seed, tmp_path):
    words = ["run", UNPINNED, "--mode=virtual", f"--seed={seed}", "--out", tmp_path / "run"]
    printed = " ".join(cli(*words, in_process=True).stdout.split())
    result = json.loads((tmp_path / "run" / "result.json").read_text())
    assert result["optimum_of"] == "the sub-bands that the nodes chose"
    assert f"proven: nothing does better, only for {result['optimum_of']}" in printed
    assert result["best_known"] == pytest.approx(hopwave.solve(UNPINNED).objective, rel=1e-5)
    assert result["gap"] < 1e-4 < 0.05 < result["gap_to_best_known"]


def test_the_bound_of_rpcd_is_for_the_colours_that_were_used():
    free = hopwave.load("rpcd-1351", set={"protocol.slots": 7}).to_dict()
    for node in free["nodes"]:
        node.pop("colour", None)
    greedy = hopwave.solve(free)
    assert greedy.optimum_of == "the greedy colouring"
    top = max(node["colour"] for node in greedy.nodes)
    turned = [
        {**node, "colour": (found["colour"] + 1) % (top + 1)}
        for node, found in zip(free["nodes"], greedy.nodes, strict=True)
    ]
    other = hopwave.solve({**free, "nodes": turned})
    assert other.optimum_of is None
    assert other.objective != pytest.approx(greedy.objective, rel=1e-2)
    assert bound_from(free, other) == pytest.approx(other.objective, rel=1e-3)


@pytest.mark.parametrize(
    "case",
    ["gradient-25", "subband-25", "rpcd-multicast", "stdma-25", "ofdma-8", "flow-control-10"],
)
def test_a_time_limit_gives_the_best_so_far_and_a_bound(case, monkeypatch):
    clock = itertools.count()  # a second passes whenever the solver looks
    monkeypatch.setattr(time_limit, "monotonic", lambda: next(clock))
    result, best = hopwave.solve(case, time_limit=1.5), expected(case)["objective"]
    assert (result.status, result.exact) == ("not-converged", False)
    assert result.reason.startswith("the time limit of 1.5 s stopped the solver")
    sign = 1 if result.maximise else -1
    assert sign * result.bound > sign * best
    if result.objective is not None:
        assert sign * hopwave.audit(case, result) < sign * best


def test_an_ample_time_limit_changes_nothing():
    limited = hopwave.solve("gradient-10", time_limit=1e4)
    assert limited.objective == pytest.approx(hopwave.solve("gradient-10").objective, rel=1e-6)
    assert (limited.status, limited.exact) == ("converged", True)


@pytest.mark.parametrize("seconds", ["0", "-1", "nan"])
def test_a_time_limit_is_above_zero(seconds):
    done = cli("solve", "gradient-10", f"--time-limit={seconds}", in_process=True)
    assert done.returncode == 2 and "--time-limit: must be" in done.stderr


def test_a_method_whose_schedules_can_pass_the_optimum_has_no_bound():
    result = run(ROOT / "tests" / "faults" / "collapse.yaml", set="protocol.method=wimax")
    assert result.objective > result.optimum + 0.5
    assert (result.bound, result.proven_gap) == (None, None)
    assert "% (past the optimum, in the weighted geometric-mean rate, only for" in str(result)


def test_an_invalid_plan_gets_no_bound_that_is_for_other_colours_than_its_own():
    free = hopwave.load("rpcd-1351", set={"protocol.slots": 7}).to_dict()
    for node in free["nodes"]:
        node.pop("colour", None)
    free["nodes"].reverse()  # the greedy colouring then makes the source wait for its turn
    greedy = hopwave.solve(free)
    colours = {node["id"]: 1 - node["colour"] for node in greedy.nodes}

    class OnlyColours(hopwave.Protocol):
        problem = "rpcd"

        def step(self, turn):
            self.state = hopwave.State.FINISHED

        def report(self):
            return {"colour": colours[self.config.id]}

    result = run(free, protocol=OnlyColours)
    assert result.objective is None
    assert result.bound <= result.optimum * (1 + 1e-6) < greedy.bound
