"""The built-in flow protocols give one result per seed, wherever their nodes run."""

import pytest

import hopwave

FAULTS = {"seed": 3, "loss": 0.2, "jitter_ms": 10, "optimum": False}


@pytest.mark.parametrize(
    ("case", "changes", "workers"),
    [
        ("gradient-10", {}, None),
        ("gradient-10", {"protocol.prices": "pilot"}, 3),
        ("subband-10", {"nodes.*.subbands": None}, 2),
    ],
)
def test_processes_give_the_virtual_result(case, changes, workers):
    virtual = hopwave.run(case, mode="virtual", set=changes, **FAULTS)
    assert virtual.status == "converged"
    assert hopwave.run(case, workers=workers, set=changes, **FAULTS) == virtual
