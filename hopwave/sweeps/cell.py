"""One run of a sweep."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from coordinator.errors import EmulationError
from hopwave import api
from hopwave.auditing import allocation_in
from hopwave.comparing import compare
from hopwave.plugins.finding import find_protocol
from hopwave.plugins.judging import OwnProblem
from hopwave.problems.registry import DEFAULT_PROTOCOL, problem_named
from hopwave.scenarios import Scenario
from hopwave.solving import solve_scenario
from hopwave.sweeps.code import Digests, own_code, use_code
from hopwave.sweeps.generators import generated
from hopwave.sweeps.plan import Cell
from hopwave.sweeps.protocols import BY_THE_NODES, CENTRAL, METHOD, NAME, PROBLEM, owner_of
from hopwave.sweeps.rows import Row, failed_row, row_of
from topologies.errors import InputError
from topologies.model.timeline import Timeline


class SweepCode(NamedTuple):
    """The code that every process of a sweep must run."""

    hopwave: str
    places: Mapping[str, Digests]  # the user's


def code_fault(code: SweepCode) -> str | None:
    """Why this process cannot run the sweep's code, in words that follow its name."""
    if code.hopwave != own_code():
        return f"has hopwave {own_code()}, and the sweep {code.hopwave}"
    return use_code(code.places)


def run_cell(cell: Cell, code: SweepCode) -> Row | str:
    """The run's row, or the `code_fault`. A run that fails has a row too."""
    if fault := code_fault(code):
        return fault
    try:
        scenario, options = _resolve(cell)
        if cell.solver == BY_THE_NODES:
            return _by_the_nodes(scenario, options)
        return _by_a_solver(scenario, options, cell.solver)
    except (InputError, EmulationError) as error:
        return failed_row(str(error))
    except Exception as error:
        return failed_row(f"{type(error).__name__}: {error}")


def check_cell(cell: Cell) -> None:
    """Raise InputError if the run would be refused."""
    scenario, options = _resolve(cell)
    if cell.solver == BY_THE_NODES:
        api.check(scenario, **options)
    else:
        _posed(scenario, options)


def scenario_of(cell: Cell) -> dict[str, Any]:
    if cell.source.scenario is not None:
        return cell.source.scenario
    arguments = dict(cell.source.generate or {})
    for key, value in cell.settings.items():
        if key.startswith("generate."):
            arguments[key.removeprefix("generate.").removeprefix("params.")] = value
    return generated(cell.source.generator, arguments, cell.seed)


def _resolve(cell: Cell) -> tuple[dict[str, Any], Any]:
    """The scenario, and the options of `run`."""
    options: dict[str, Any] = {"mode": "virtual", "seed": cell.seed, "protocol": cell.protocol}
    scenario, overrides = scenario_of(cell), {}
    for key, value in cell.settings.items():
        if key.replace("-", "_") in api.RunOptions.__annotations__:
            options[key.replace("-", "_")] = value
        elif key != "solver" and not key.startswith("generate."):
            overrides[key] = value
    options[PROBLEM] = cell.problem
    stated = scenario.get("protocol", {})
    if cell.protocol is None and NAME not in overrides:
        name = stated.get("name", DEFAULT_PROTOCOL)
        if cell.name == overrides.get(METHOD) and (owner := owner_of(cell.name, name)):
            overrides[NAME] = owner
    if stated.get("method") and overrides.get(NAME, stated.get("name")) != stated.get("name"):
        overrides.setdefault(METHOD, None)  # it is a method of the scenario's own protocol
    options["set"] = overrides
    return scenario, options


def _by_the_nodes(scenario: dict[str, Any], options: Any) -> Row:
    prepared = api.prepare(scenario, options)
    return row_of(*prepared.execute_with_curve(optimum=_wants_optimum(options)))


def _posed(source: dict[str, Any], options: Any) -> tuple[Scenario, OwnProblem | None]:
    """A class that names no problem leaves the scenario's to be solved."""
    protocol = options["protocol"]
    if protocol and find_protocol(protocol).protocol.problem is None:
        protocol = None
    return api.posed(source, options["set"], protocol, options[PROBLEM])


def _by_a_solver(source: dict[str, Any], options: Any, solver: str) -> Row:
    scenario, own = _posed(source, options)
    scenario = scenario.seeded(options["seed"])  # the channel that the nodes get
    result = solve_scenario(scenario, None if solver == CENTRAL else solver, own=own)
    if solver != CENTRAL and result.objective is not None and _wants_optimum(options):
        problem, network = own or problem_named(scenario.protocol.name), Timeline(scenario).final()
        compare(problem, result, network, allocation_in(result, network))
    return row_of(result) | {"method": None}


def _wants_optimum(options: Mapping[str, Any]) -> bool:
    return bool(options.get("optimum", True) and not options.get("no_optimum"))
