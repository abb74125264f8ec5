"""The closing summary of `run` and `solve`."""

import shlex
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import NoReturn

import typer

from coordinator.settings import RunSettings, injected_faults
from hopwave.cli.plan_summary import plan_lines
from hopwave.figures import cautions, doubt_on_rates, ending, figures, ran, signalling
from hopwave.printing import aligned, printable
from hopwave.records import open_run
from hopwave.records.tables import counted, some
from hopwave.result import Entry, Result
from topologies.model.network import Link, Network
from topologies.model.scenario import Scenario
from topologies.model.timeline import Timeline

_FLOWS_SHOWN = 12
_LINKS_SHOWN = 5
_STATUS_COLOURS = {
    "converged": "green",
    "not-converged": "yellow",
    "infeasible": "red",
    "completed": "green",
}


def finish(
    result: Result, scenario: Scenario, *, as_json: bool, settings: RunSettings | None = None
) -> NoReturn:
    """Print the result, and exit with its code."""
    if as_json:
        print(result.to_json(), end="")
    else:
        heading = f"{scenario.name} ({ran(result)}): {ending(result)}"
        typer.secho(printable(heading), fg=_colour(result), bold=True)
        for line in _summary(result, scenario, settings):
            print(printable(line))
    raise typer.Exit(0 if result.status in ("converged", "completed") else 1)


def _colour(result: Result) -> str:
    has_lapses = result.tracking and result.tracking["valid_share"] != 1
    return "yellow" if has_lapses else _STATUS_COLOURS[result.status]


def _summary(result: Result, scenario: Scenario, settings: RunSettings | None) -> Iterator[str]:
    timeline = Timeline.of_result(scenario, result.failures, result.channel)
    network = timeline.at(result.rounds) if result.rounds else timeline.final()
    if result.reason:
        yield f"  {result.reason}"
    rows = [
        (label, f"{value} ({meaning})")
        for label, value, meaning in (*figures(result), *signalling(result))
    ]
    if settings and result.rounds:
        rows.append(("conditions", _conditions(settings)))
    yield from _table([*rows, *_circumstances(result, network)])
    if notes := [f"  {sentence}" for sentence in cautions(result)]:
        yield from ("", "Notes", *notes)
    loads, unit = _link_loads(result)
    ranked = sorted(loads.items(), key=lambda item: -item[1])
    busiest = [(link, load) for link, load in ranked[:_LINKS_SHOWN] if load > 0]
    plan = result.extra.get("plan")
    if not (plan and plan["links"]):
        yield from _traffic(result, network, busiest, unit)
    if plan:
        yield from plan_lines(plan, network.bands)
    if result.folder and result.rounds:
        yield from ("", "Next")
        yield from _next_steps(result, network, [link for link, _ in busiest])


def _traffic(
    result: Result, network: Network, busiest: list[tuple[Link, float]], unit: str
) -> Iterator[str]:
    doubt = f" ({doubt})" if (doubt := doubt_on_rates(result)) else ""
    if result.flows:
        yield from ("", f"Flows{doubt}")
        yield from _table(_flow_rows(result, network))
        if len(result.flows) > _FLOWS_SHOWN:
            yield f"  and {len(result.flows) - _FLOWS_SHOWN} more"
    if busiest:
        yield from ("", f"Links with the most traffic{doubt}")
        yield from _table([(f"{a} -> {b}", f"{load:.4g} {unit}") for (a, b), load in busiest])


def _conditions(settings: RunSettings) -> str:
    faults = " ".join(
        f"--{key.replace('_', '-')} {value if isinstance(value, str) else format(value, 'g')}"
        for key, value in injected_faults(asdict(settings)).items()
    )
    return f"seed {settings.seed}, {faults or 'no message lost or delayed'}"


def _circumstances(result: Result, network: Network) -> Iterator[tuple[str, str]]:
    planned = [event.round for event in network.scenario.events]
    if passed := [number for number in planned if number <= (result.rounds or number)]:
        down = [node.id for node in network.scenario.nodes if node.id in network.down]
        without = f", with {some(down, 8)} down" if down else ""
        yield "network", f"as the event in round {max(passed)} left it{without}"
    if len(passed) < len(planned):
        yield "events", f"the run ended before {counted(len(planned) - len(passed), 'event')}"
    for failure in result.failures:
        replay = f"{{round: {failure['round']}, fail_node: {failure['fail_node']!r}}}"
        yield "process died", f"to replay it, add the event {replay}"


def _next_steps(result: Result, network: Network, links: Sequence[Link]) -> Iterator[str]:
    """Only commands that this run can answer."""
    assert result.folder is not None
    folder = shlex.quote(str(result.folder))
    yield f"  hopwave report {folder}"
    if link := next((link for link in links if network.graph.has_edge(*link)), None):
        yield f"  hopwave explain {folder} --link {shlex.join(link)}"
    if logs := open_run(result.folder).logs:
        yield f"  hopwave logs {folder} --node {shlex.quote(next(iter(logs)))}"


def _flow_rows(result: Result, network: Network) -> list[tuple[str, ...]]:
    stated = {flow.id: flow for flow in network.scenario.flows}  # as the events left their rates
    takes_demands = "rate_mbps" in network.description.required_flow_keys
    rows = []
    for entry in sorted(result.flows, key=lambda entry: "reason" not in entry)[:_FLOWS_SHOWN]:
        flow, rate = stated[entry["id"]], entry.get("rate_mbps")
        amount = f"{rate:.4g} Mbit/s" if isinstance(rate, int | float) else ""
        if not amount and flow.size_mbit is not None:
            amount = f"{flow.size_mbit:.4g} Mbit to deliver"
        asked = ""
        if takes_demands and flow.rate_mbps and (flow.elastic or result.objective is None):
            asked = f"of {flow.rate_mbps:.4g} asked"
        ends = f"{flow.source} -> {', '.join(flow.targets)}"
        rows.append((flow.id, ends, amount, str(entry.get("reason") or asked)))
    return list(rows)


def _link_loads(result: Result) -> tuple[dict[tuple[str, str], float], str]:
    loads: dict[tuple[str, str], float] = defaultdict(float)
    by_amount = any("mbit" in route for route in result.routes)
    if by_amount:  # routes count a coded packet once per destination, so use the transmissions
        for slot in result.slots:
            for sent in slot["transmissions"]:
                loads[sent["from"], sent["to"]] += slot["share"] * _rate(sent)
        return loads, "Mbit/s on average"
    for route in result.routes:
        loads[str(route["from"]), str(route.get("to"))] += _rate(route)
    return loads, "Mbit/s"


def _rate(entry: Entry) -> float:
    """A user's protocol may have reported anything."""
    rate = entry.get("rate_mbps")
    return rate if isinstance(rate, int | float) else 0.0


def _table(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    return (f"  {line}" for line in aligned(rows))
