"""How close the nodes come, and how soon, on the bundled and on generated networks."""

import pytest

import hopwave
from hopwave.problems.rpcd.networks import rpcd_mesh
from tests.node.protocols.rpcd.networks import run_plan
from tests.support import expected

pytestmark = pytest.mark.slow

with_and_without_loss = pytest.mark.parametrize(("loss", "stretch"), [(0, 1), (0.1, 1.5)])


@with_and_without_loss
@pytest.mark.parametrize(
    ("case", "rounds", "gap"),
    [
        ("1351", 150, 1e-3),
        ("1351-narrow", 150, 1e-3),
        ("13571", 150, 1e-3),
        ("butterfly", 150, 1e-3),
        ("multicast", 600, 1e-3),
        ("multicast-uncoded", 600, 1e-3),
        ("multicast-interference", 1000, 0.02),
    ],
)
def test_bundled_cases(case, rounds, gap, loss, stretch):
    result = run_plan(hopwave.load(f"rpcd-{case}"), rounds=int(rounds * stretch), loss=loss)
    assert result.objective <= expected(f"rpcd-{case}")["objective"] * (1 + gap)


def test_coding_saves_46_percent():
    coded, uncoded = (run_plan(hopwave.load(f"rpcd-multicast{end}")) for end in ("", "-uncoded"))
    assert 1 - coded.objective / uncoded.objective == pytest.approx(0.46, abs=0.005)


@with_and_without_loss
@pytest.mark.parametrize("seed", range(101, 121))
def test_meshes_with_binding_limits(seed, loss, stretch):
    mesh = rpcd_mesh(8 + seed * 5 % 13, 1 + seed % 3, seed, binding=True)
    result = run_plan(mesh, rounds=int(600 * stretch), loss=loss)
    assert result.objective == pytest.approx(hopwave.solve(mesh).objective, rel=1e-3)


@pytest.mark.parametrize("seed", range(101, 107))
def test_meshes_with_interference(seed):
    model = "other-nodes" if seed % 3 else "all"
    mesh = rpcd_mesh(8 + seed % 4, 2 + seed % 2, seed, binding=seed % 2 == 0, interference=model)
    result = run_plan(mesh, loss=0.1 * (seed > 104))
    assert result.status == "converged"
    assert result.objective <= 1.05 * hopwave.solve(mesh).objective
