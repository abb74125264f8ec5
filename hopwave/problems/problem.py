"""What every optimisation problem provides: an audit, a central solver, and a way to read a run."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, ClassVar, Literal

from hopwave.problems.bottleneck import Limits
from hopwave.problems.link_model import RATE_TOLERANCE as RATE_TOLERANCE
from hopwave.problems.link_model import LinkModel
from topologies.model.description import ProblemDescription
from topologies.model.network import Link, Network

POWER_TOLERANCE = 1e-6  # relative, on powers and shares

Entry = dict[str, Any]
Reports = Mapping[str, Mapping[str, Any]]
"""Each live node's `Protocol.report()`, by its id."""


class AuditError(ValueError):
    """A result breaks a rule of its problem. The message names the rule and the place."""


def is_amount(value: Any) -> bool:
    """Whether a result may state this as a power, a rate or a share. No sum of such overflows."""
    is_number = isinstance(value, float | Real) and not isinstance(value, bool)
    return is_number and bool(0 <= value < math.inf) and int(value) < 1e300


def transmission_entry(link: Link, band: int, power_w: float, rate_mbps: float) -> Entry:
    """A transmission, in the shape of the result."""
    return {
        "from": link[0],
        "to": link[1],
        "band": band,
        "power_w": power_w,
        "rate_mbps": rate_mbps,
    }


@dataclass
class Allocation:
    """An answer, in the shape of the result file and in plain JSON types.

    `flows` covers `Network.flows`; the caller adds those that are cut off.
    """

    nodes: list[Entry] = field(default_factory=list)
    flows: list[Entry] = field(default_factory=list)
    slots: list[Entry] = field(default_factory=list)
    routes: list[Entry] = field(default_factory=list)
    extra: dict[str, Any] = field(default_factory=dict)  # further keys of the result
    trouble: str | None = None  # what the nodes say is wrong, in a sentence
    proves_infeasible: bool = False  # `trouble` is a proof
    assumptions: list[str] = field(default_factory=list)  # what the nodes' method relied on
    collapse: str | None = None  # how a valid answer ended far below `best`, in a sentence
    progress: str | None = None  # how far a method that is valid all along had come, in a sentence
    best: "Allocation | None" = None  # of a method that can get worse: the best that it passed


@dataclass
class Solution:
    """What a central solver found. The caller audits the allocation for its objective."""

    status: Literal["converged", "not-converged", "infeasible"]
    allocation: Allocation | None = None
    bound: float | None = None  # the best proven bound on the optimum
    reason: str | None = None
    exact: bool = True  # False for a local optimum or a baseline, which no output calls the optimum
    objective: float | None = None  # where the solver states a value, and no allocation
    prices: dict[Link, float] | None = None  # of a Mbit/s on each link, in any common unit


class Problem(ABC):
    """One protocol's problem. Import solver libraries inside `solve`: they are slow to load."""

    description: ClassVar[ProblemDescription]
    """What it asks of a scenario. That half has its own module, which is quick to import."""

    maximise: ClassVar[bool] = False
    objective_label: ClassVar[str] = "objective"
    """What a chart calls the objective, with its unit if it has one."""

    link_model: ClassVar[type[LinkModel]] = LinkModel

    solve_methods: ClassVar[tuple[str, ...]] = ()
    """The baselines that `solve --method` takes."""

    is_own: ClassVar[bool] = False
    """A user wrote it. It has no description, and a scenario never names it."""

    own_class: type[Any] | None = None  # the user's, where it is loaded

    @property
    def name(self) -> str:
        return self.description.name

    def objective_name(self, network: Network) -> str:
        """What the objective is under this network's options, with its unit if it has one."""
        return self.objective_label

    def gap_of(self, network: Network) -> str | None:
        """What `gap` is a share of, where that is not the objective."""
        return None

    def check(self, network: Network, *, running: bool) -> None:  # noqa: B027
        """Raise InputError for what this problem, or with `running` its protocol, cannot take."""

    def constants(self, network: Network) -> dict[str, Any]:
        """Defaults of protocol options that depend on the network, such as on its size."""
        return {}

    def clock_constants(self, network: Network, hop_rounds: int) -> dict[str, Any]:
        """Defaults of options that must allow for the rounds which a message takes to be read."""
        return {}

    def assumptions(self, network: Network) -> list[str]:
        """What any result on this network rests on that its reader may not know, in sentences."""
        return []

    def obstacle(self, network: Network) -> str | None:
        """A quick proof that there is no valid allocation, which spares the run."""
        return None

    def blocked_flows(self, network: Network) -> list[str]:
        """The ids of flows that have a route, but none whose links can all carry something."""
        return []

    @abstractmethod
    def assemble(self, network: Network, reports: Reports) -> Allocation:
        """Lay the nodes' reports side by side, from any round. It never repairs them or raises."""

    def derive(self, network: Network, allocation: Allocation) -> None:  # noqa: B027
        """Add what a user's protocol need not report, since it follows from the rest."""

    @abstractmethod
    def audit(self, network: Network, allocation: Allocation) -> float:
        """The objective, from raw powers and rates; or AuditError."""

    @abstractmethod
    def solve(self, network: Network, method: str | None = None) -> Solution:
        """The central optimum, or the baseline `method`, which is one of `solve_methods`.

        Once `time_limit.out_of_time()`, it returns the best that it has.
        """

    def bound(self, network: Network, found: Allocation | None) -> float | None:
        """A value that the optimum cannot pass, found at any size and without `solve`.

        `found` has passed the audit, and is where to start; None if there is no such allocation.
        """
        return None

    def optimum_of(self, network: Network, found: Allocation | None) -> str | None:
        """What the optimum and the bound hold fixed, as words that follow "the optimum for".

        They are those of a run that found this, or with None those of `solve`.
        """
        return None

    def reference(self, network: Network, found: Allocation) -> Solution | None:
        """What a run that found this is set beside; None where that is too large to solve."""
        return self.solve(network)

    def moving_optimum(
        self, network: Network, found: Allocation, is_valid: bool, before: Solution | None
    ) -> Solution | None:
        """`reference` for one round of a run that tracks. `before` is an earlier round's."""
        return self.reference(network, found)

    def alternative(self, network: Network, found: Allocation) -> Solution | None:
        """Where `reference` keeps a choice that the nodes made: the best for the solver's own."""
        return None

    def limits(
        self, network: Network, found: Allocation, central: Solution | None
    ) -> Limits | None:
        """What holds down the rates of a network with a rate table. `found` passed the audit.

        They come from the prices of `central` if it has any, and else from those of `found`.
        """
        return None

    def gap(self, network: Network, objective: float, optimum: float) -> float:
        """The relative shortfall."""
        return abs(objective - optimum) / abs(optimum) if optimum else abs(objective)

    def proven_gap(self, network: Network, objective: float, bound: float) -> float | None:
        """The most that `gap` can be; None if the optimum may be as near to 0 as one likes."""
        if objective >= bound if self.maximise else objective <= bound:
            return 0.0  # the audit's tolerances allow that
        if bound == 0 or objective * bound < 0:
            return None
        return self.gap(network, objective, bound)
