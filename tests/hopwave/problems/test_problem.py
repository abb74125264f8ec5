"""What general code may rely on in every problem."""

import math
import subprocess
import sys

import numpy as np
import pytest

import hopwave
from hopwave.auditing import link_model_of
from hopwave.explain import explain_link
from hopwave.plain import plain
from hopwave.problems.link_model import LinkModel
from hopwave.problems.problem import is_amount
from hopwave.problems.registry import PACKAGES, problem_named


def test_no_problem_loads_a_solver_library():
    code = (
        "import sys\n"
        "from hopwave.problems.registry import PACKAGES, problem_named\n"
        "list(map(problem_named, PACKAGES))\n"
        "print(sorted({'clarabel', 'cvxpy', 'highspy'} & sys.modules.keys()))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "[]\n"


@pytest.mark.parametrize("name", PACKAGES)
def test_a_problem_is_defined_in_its_own_package(name):
    assert type(problem_named(name)).__module__ == f"{PACKAGES[name]}.problem"


def test_a_name_that_is_no_problem_has_the_default_link_model():
    assert link_model_of(None) is link_model_of("mine") is LinkModel


@pytest.mark.parametrize("name", ["gradient", "flow-control", "stdma", "ofdma", "rpcd"])
def test_the_audit_and_explain_follow_one_capacity_rule(run_of, monkeypatch, name):
    run = hopwave.open_run(run_of(name))
    link = run.result["routes"][0]["from"], run.result["routes"][0]["to"]
    assert explain_link(run, *link)["capacity"] > 0
    rule = "despread_mbps" if name == "gradient" else "capacity_mbps"
    monkeypatch.setattr(link_model_of(name), rule, lambda _, sinr: 0 * sinr)
    assert explain_link(run, *link)["capacity"] == 0
    with pytest.raises(hopwave.AuditError, match=r"capacity|target rate"):
        hopwave.audit(run.scenario, run.result)


def test_an_amount_is_a_finite_number_from_zero_up():
    assert all(map(is_amount, [0, 3, 1e-30, np.float32(2)]))
    assert not any(map(is_amount, [-1e-9, math.nan, math.inf, 10**400, True, "1", None]))


def test_what_json_lacks_is_null_in_a_result_and_text_in_a_log():
    value = {None: np.array([1.0, np.inf]), "bytes": (b"\x01", math.nan)}
    assert plain(value) == {"None": [1.0, None], "bytes": ["01", None]}
    assert plain(value, for_log=True) == {"null": [1.0, "Infinity"], "bytes": ["01", "NaN"]}
