"""A user's problem, fitted to the seam that the built-in ones use."""

import math
from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np

from coordinator.errors import EmulationError
from hopwave.plugins.options import own_name
from hopwave.plugins.reading import assemble_plugin, check_power_limits
from hopwave.problems.own import interface
from hopwave.problems.own.answer import answer_of
from hopwave.problems.own.network import Network as PublicNetwork
from hopwave.problems.problem import (
    POWER_TOLERANCE,
    Allocation,
    AuditError,
    Problem,
    Reports,
    Solution,
)
from node.errors import explain
from topologies.errors import InputError
from topologies.model.network import Network


class ProblemCrash(EmulationError):
    """A user's audit or optimum raised, or returned what it must not."""


class StoredProblem(Problem):
    """What a run folder keeps of a user's problem: all but its code."""

    is_own = True

    def __init__(self, name: str, objective_name: str | None, *, maximise: bool) -> None:
        self._name = name
        self.objective_label = objective_name or f"{name}'s objective"  # type: ignore[misc]
        self.maximise = maximise  # type: ignore[misc]

    @property
    def name(self) -> str:
        return self._name

    def assemble(self, network: Network, reports: Reports) -> Allocation:
        return assemble_plugin(network, reports, {}, audited=True)

    def audit(self, network: Network, allocation: Allocation) -> float:
        raise InputError(f"the code of {self.name} is not loaded")

    def solve(self, network: Network, method: str | None = None) -> Solution:
        raise InputError(f"the code of {self.name} is not loaded")


class OwnProblem(StoredProblem):
    """Calls the user's code, and turns its mistakes into messages."""

    def __init__(self, kind: type[interface.Problem]) -> None:
        try:
            self._own = own = kind()
        except (Exception, SystemExit) as error:
            raise InputError(f"{kind.__name__}() raised {_in_users_code(error)}") from None
        if not isinstance(own.maximise, bool | np.bool_):
            raise InputError(f"{kind.__name__}.maximise must be True or False")
        if not isinstance(own.objective_name, str | None):
            raise InputError(f"{kind.__name__}.objective_name must be text")
        self.kind = self.own_class = kind
        super().__init__(own_name(kind.__name__), own.objective_name, maximise=bool(own.maximise))

    def audit(self, network: Network, allocation: Allocation) -> float:
        answer = answer_of(network, allocation)
        check_power_limits(network, allocation)
        if (total := sum(answer.shares)) > 1 + POWER_TOLERANCE:
            raise AuditError(f"the slots' shares of the time add up to {total:.7g}")
        return self._number("audit", self._call("audit", PublicNetwork(network), answer))

    def solve(self, network: Network, method: str | None = None) -> Solution:
        if self.kind.optimum is interface.Problem.optimum:
            raise InputError(
                f"{self.name} has no method optimum(self, network), so there is nothing to solve"
            )
        unknown = f"{self.name}.optimum knows none for this network"
        return self._optimum(network) or Solution("not-converged", reason=unknown)

    def reference(self, network: Network, found: Allocation) -> Solution | None:
        return self._optimum(network)

    def _optimum(self, network: Network) -> Solution | None:
        try:
            value = self._call("optimum", PublicNetwork(network))
        except AuditError as proof:
            return Solution("infeasible", reason=str(proof))
        if value is None:
            return None
        if not math.isfinite(optimum := self._number("optimum", value)):
            raise ProblemCrash(
                f"{self._place('optimum')} returned {optimum}; return None if the optimum is not "
                "known, or raise AuditError if no answer is valid"
            )
        return Solution("converged", objective=optimum)

    def _call(self, method: str, *arguments: object) -> Any:
        function: Callable[..., Any] = getattr(self._own, method)
        try:
            return function(*arguments)
        except AuditError as error:
            words = str(error).strip() or f"{self.name}.{method} raised AuditError"
            raise AuditError(words) from error
        except (Exception, SystemExit) as error:
            raise ProblemCrash(f"{self.name}.{method} raised {_in_users_code(error)}") from error

    def _number(self, method: str, value: Any) -> float:
        if isinstance(value, np.ndarray) and value.ndim == 0:
            value = value.item()
        if isinstance(value, bool) or not isinstance(value, Real):
            raise ProblemCrash(f"{self._place(method)} must return a number, not {value!r:.60}")
        return float(value)

    def _place(self, method: str) -> str:
        code = getattr(getattr(self.kind, method), "__code__", None)
        where = f" ({code.co_filename}, line {code.co_firstlineno})" if code else ""
        return f"{self.name}.{method}{where}"


def _in_users_code(error: BaseException) -> str:
    """The exception and its lines, without the frame here that caught it."""
    return explain(error.with_traceback(error.__traceback__ and error.__traceback__.tb_next))
