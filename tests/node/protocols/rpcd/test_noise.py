"""`rpcd` on a still channel whose readings err, or whose messages go by radio."""

import pytest

from tests.support import run, slow

ERROR = {"channel.measurement_error_db": 1}


@pytest.mark.parametrize("options", [{"set": ERROR}, {"control": "radio"}])
def test_without_interference_the_plan_is_still_optimal(options):
    result = run("rpcd-butterfly", optimum=True, **options)
    assert result.status == "converged" and result.gap < 5e-4


@pytest.mark.parametrize("method", [slow("admm"), slow("paper")])
def test_with_interference_an_error_costs_power_but_not_validity(method):
    settings = {"protocol.interference": "all", "protocol.method": method}
    exact, noisy = (run("rpcd-1351", set=s, optimum=False) for s in (settings, settings | ERROR))
    assert noisy.status == "converged", noisy.reason
    assert noisy.objective < 1.5 * exact.objective
