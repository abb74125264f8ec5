"""The closing summary of `run` and `solve`."""

import shlex
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NoReturn

import typer

from hopwave.printing import aligned, printable
from hopwave.result import Result
from topologies.model.scenario import Scenario

_FLOWS_SHOWN = 12
_LINKS_SHOWN = 5
_STATUS_COLOURS = {"converged": "green", "not-converged": "yellow", "infeasible": "red"}


def finish(
    result: Result, scenario: Scenario, *, as_json: bool, baseline: str | None = None
) -> NoReturn:
    """Print the result, and exit with its code."""
    if as_json:
        print(result.to_json(), end="")
    else:
        heading = f"{scenario.name} ({result.protocol}): {result.status}"
        if result.rounds:
            heading += f" after {result.rounds:,} rounds and {result.messages:,} messages"
        typer.secho(printable(heading), fg=_STATUS_COLOURS[result.status], bold=True)
        for line in _summary(result, scenario, baseline):
            print(printable(line))
    raise typer.Exit(0 if result.status == "converged" else 1)


def _summary(result: Result, scenario: Scenario, baseline: str | None) -> Iterator[str]:
    if result.reason:
        yield f"  {result.reason}"
    yield from _table(list(_figures(result, scenario, baseline)))
    if result.flows:
        yield from ("", "Flows")
        yield from _table(_flow_rows(result, scenario))
        if len(result.flows) > _FLOWS_SHOWN:
            yield f"  and {len(result.flows) - _FLOWS_SHOWN} more"
    loads, unit = _link_loads(result)
    busiest = [(link, load) for link, load in loads.most_common(_LINKS_SHOWN) if load > 0]
    if busiest:
        yield from ("", "Busiest links")
        yield from _table([(f"{a} -> {b}", f"{load:.4g} {unit}") for (a, b), load in busiest])
    if result.folder and result.rounds:
        folder = shlex.quote(str(result.folder))
        yield from ("", "Next", f"  hopwave report {folder}")
        if busiest:
            yield f"  hopwave explain {folder} --link {shlex.join(busiest[0][0])}"
        yield f"  hopwave logs {folder} --node {shlex.quote(scenario.nodes[0].id)}"


def _figures(result: Result, scenario: Scenario, baseline: str | None) -> Iterator[tuple[str, str]]:
    if result.objective is not None:
        note = "audited" if result.problem else "the nodes' own figure, not audited"
        if baseline:
            note += f"; the {baseline} baseline"
        elif result.exact is False:
            note += "; the best found, not proven best"
        yield "objective", f"{result.objective:.7g} ({note})"
    if result.optimum is not None:
        yield "optimum", f"{result.optimum:.7g} (central)"
    if result.best_known is not None:
        yield "best known", f"{result.best_known:.7g} (a central search, not proven best)"
    for gap in (result.gap, result.gap_to_best_known):
        if gap is not None:
            yield "gap", f"{gap:z.4%}"
    if result.bound is not None and result.optimum is None:
        yield "bound", f"{result.bound:.7g} (proven)"
    if scenario.events:
        yield "network", f"as the event in round {max(e.round for e in scenario.events)} left it"
    for failure in result.failures:
        replay = f"{{round: {failure['round']}, fail_node: {failure['fail_node']!r}}}"
        yield "process died", f"to replay it, add the event {replay}"


def _flow_rows(result: Result, scenario: Scenario) -> list[tuple[str, ...]]:
    stated = {flow.id: flow for flow in scenario.flows}
    rows = []
    for entry in sorted(result.flows, key=lambda entry: "reason" not in entry)[:_FLOWS_SHOWN]:
        flow, rate = stated[entry["id"]], entry.get("rate_mbps")
        amount = f"{rate:.4g} Mbit/s" if isinstance(rate, int | float) else ""
        if not amount and flow.size_mbit is not None:
            amount = f"{flow.size_mbit:.4g} Mbit"
        asked = f"of {flow.rate_mbps:.4g}" if flow.elastic and flow.rate_mbps else ""
        ends = f"{flow.source} -> {', '.join(flow.targets)}"
        rows.append((flow.id, ends, amount, entry.get("reason") or asked))
    return list(rows)


def _link_loads(result: Result) -> tuple[Counter[tuple[str, str]], str]:
    loads: Counter[tuple[str, str]] = Counter()
    by_amount = any("mbit" in route for route in result.routes)
    if by_amount:  # routes count a coded packet once per destination, so use the transmissions
        for slot in result.slots:
            for sent in slot["transmissions"]:
                loads[sent["from"], sent["to"]] += slot["share"] * (sent["rate_mbps"] or 0)
        return loads, "Mbit/s on average"
    for route in result.routes:
        loads[str(route["from"]), str(route.get("to"))] += route.get("rate_mbps") or 0
    return loads, "Mbit/s"


def _table(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    return (f"  {line}" for line in aligned(rows))
