"""hopwave: an emulator for distributed wireless network control.

The names here are the public API, and docs/api.md describes them. Each loads on first use, so
that the command and the workers start quickly.
"""

import importlib
from typing import TYPE_CHECKING, Any

from hopwave.version import __version__

if TYPE_CHECKING:
    from coordinator.errors import EmulationError
    from hopwave.api import (
        RunOptions,
        audit,
        check,
        load,
        outages,
        run,
        run_async,
        save,
        solve,
        solve_async,
    )
    from hopwave.explain import explain_link, explain_node
    from hopwave.problems.own.answer import Answer, Route, Signal
    from hopwave.problems.own.interface import Problem
    from hopwave.problems.own.network import Network
    from hopwave.problems.problem import AuditError
    from hopwave.problems.rpcd.delivery import deliver
    from hopwave.problems.sum_rate.learning import parallel_env
    from hopwave.records import Selection, open_run, read_log
    from hopwave.report import write_report
    from hopwave.result import Result
    from hopwave.scenarios import Scenario
    from hopwave.sweeps.sweeping import sweep
    from node.config import NodeConfig, OwnFlow
    from node.protocol import Protocol, State, Turn
    from node.radio import Pilot, Reading, Transmission
    from node.toolkit.flood import Flood
    from node.toolkit.liveness import Liveness
    from node.toolkit.newest import NewestValues
    from node.toolkit.synchroniser import Synchroniser
    from node.toolkit.synchronous import SynchronousProtocol
    from node.toolkit.termination import TerminationDetector
    from node.toolkit.tree import SpanningTree
    from topologies.errors import InputError
    from topologies.generators import generate
    from topologies.importers import Imported, import_network
    from topologies.importers.conversion import (
        from_gain_matrix,
        from_networkx,
        to_gain_matrix,
        to_geojson,
        to_networkx,
    )

_MODULES = {
    "coordinator.errors": "EmulationError",
    "hopwave.api": "RunOptions audit check load outages run run_async save solve solve_async",
    "hopwave.problems.rpcd.delivery": "deliver",
    "hopwave.problems.sum_rate.learning": "parallel_env",
    "hopwave.explain": "explain_link explain_node",
    "hopwave.problems.own.answer": "Answer Route Signal",
    "hopwave.problems.own.interface": "Problem",
    "hopwave.problems.own.network": "Network",
    "hopwave.problems.problem": "AuditError",
    "hopwave.records": "Selection open_run read_log",
    "hopwave.report": "write_report",
    "hopwave.result": "Result",
    "hopwave.scenarios": "Scenario",
    "hopwave.sweeps.sweeping": "sweep",
    "node.config": "NodeConfig OwnFlow",
    "node.protocol": "Protocol State Turn",
    "node.radio": "Pilot Reading Transmission",
    "node.toolkit.flood": "Flood",
    "node.toolkit.liveness": "Liveness",
    "node.toolkit.newest": "NewestValues",
    "node.toolkit.synchroniser": "Synchroniser",
    "node.toolkit.synchronous": "SynchronousProtocol",
    "node.toolkit.termination": "TerminationDetector",
    "node.toolkit.tree": "SpanningTree",
    "topologies.importers.conversion": (
        "from_gain_matrix from_networkx to_gain_matrix to_geojson to_networkx"
    ),
    "topologies.errors": "InputError",
    "topologies.generators": "generate",
    "topologies.importers": "Imported import_network",
}

__all__ = [
    "Answer",
    "AuditError",
    "EmulationError",
    "Flood",
    "Imported",
    "InputError",
    "Liveness",
    "Network",
    "NewestValues",
    "NodeConfig",
    "OwnFlow",
    "Pilot",
    "Problem",
    "Protocol",
    "Reading",
    "Result",
    "Route",
    "RunOptions",
    "Scenario",
    "Selection",
    "Signal",
    "SpanningTree",
    "State",
    "Synchroniser",
    "SynchronousProtocol",
    "TerminationDetector",
    "Transmission",
    "Turn",
    "__version__",
    "audit",
    "check",
    "deliver",
    "explain_link",
    "explain_node",
    "from_gain_matrix",
    "from_networkx",
    "generate",
    "import_network",
    "load",
    "open_run",
    "outages",
    "parallel_env",
    "read_log",
    "run",
    "run_async",
    "save",
    "solve",
    "solve_async",
    "sweep",
    "to_gain_matrix",
    "to_geojson",
    "to_networkx",
    "write_report",
]


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names.split():
            found = getattr(importlib.import_module(module), name)
            if module.startswith(("topologies.generators", "topologies.importers")):
                importlib.import_module("hopwave.scenarios")  # hands them the problems
                found.__module__ = __name__  # so that a process that unpickles it does so too
            return found
    raise AttributeError(f"module 'hopwave' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
