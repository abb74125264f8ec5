"""The page of one run, and the page of a scenario."""

from typing import Any

from coordinator.settings import injected_faults
from hopwave.explain.links import busiest
from hopwave.explain.round_state import RoundState
from hopwave.figures import cautions, doubt_on_rates, figures, signalling, what_ran
from hopwave.problems.budgets import best_gains, dbm, decibels, lone_snr
from hopwave.records import Run
from hopwave.records.tables import Cell, counted, figure, percent, some
from hopwave.records.values import brief, brief_fields
from hopwave.report.digest import RunDigest
from hopwave.report.network import run_map, scenario_map
from hopwave.report.overhead import overhead_blocks
from hopwave.report.page import Block, Page, PageSection, PageTable, Widget
from hopwave.report.planning import plan_facts, plan_notices, plan_tables
from hopwave.report.progress import event_marks, event_table, objective_chart, progress_section
from hopwave.report.sequence import Focus, sequence_blocks
from hopwave.report.timetable import schedule_section
from hopwave.result import Entry
from topologies.errors import InputError
from topologies.model.description import DESCRIPTIONS, description_of
from topologies.model.scenario import Radio, Scenario
from topologies.model.timeline import Timeline
from topologies.model.units import to_db

_TENTHS = "{:.1f}".format
_FEW_NODES, _FEW_LINKS = 30, 120  # so few that their map fits beside the objective


def run_page(run: Run, focus: Focus) -> Page:
    if run.state != "finished" and not run.snapshots.rounds:
        page = scenario_page(run.scenario)
        page.status, page.notices = run.state, [f"{run.why_no_result()}. It recorded no round."]
        return page
    digest = RunDigest(run)
    plan = digest.result.extra.get("plan") or None
    try:
        network = run_map(run.scenario, digest.frames, digest.end, plan)
        planned = _plan_section(plan, run.scenario, network) if plan else None
        facts, troubles = (plan_facts(plan), plan_notices(plan)) if plan else ([], [])
    except (LookupError, TypeError, ValueError, AttributeError):
        if plan is None:
            raise
        raise InputError(f"{run.path / 'result.json'} is damaged: `plan` is wrong") from None
    network["events"] = event_marks(digest, labelled=False)
    overview = _overview_section(digest, network)
    if facts:  # a planner's figures come first, with the gap that vouches for them
        overview.facts = _facts(digest)
        facts += [fact for fact in overview.facts if fact[0] == "gap"]
    return Page(
        title=run.scenario.name,
        subtitle=describe_run(run),
        status=digest.status,
        facts=facts or _facts(digest),
        notices=[*notices(digest), *troubles, *cautions(digest.result)],
        sections=[
            *([planned] if planned else []),
            overview,
            progress_section(digest),
            schedule_section(digest.end),
            _link_section(digest, network),
            _message_section(digest, focus),
            PageSection("Setup", [*_settings_tables(settings_of(run)), *_report_table(digest)]),
        ],
    )


def _plan_section(plan: Entry, scenario: Scenario, network: dict[str, Any]) -> PageSection:
    blocks: list[Block] = [*plan_tables(plan, scenario)]
    if "plan" in network:
        note = (
            "A link's colour and number are the mean rate at which it sends, and its width is its "
            "traffic. A site's number is the Mbit/s that it gets. Point at either for its figures."
        )
        blocks.insert(0, Widget("Map", "map", network, note + _placing_note(network)))
    return PageSection("Sites", blocks)


def _overview_section(digest: RunDigest, network: dict[str, Any]) -> PageSection:
    end, scenario = digest.end, digest.run.scenario
    note = "Width shows traffic. " if end.routes else ""
    note += "Point at a link for its figures, or click it for its past."
    if not _ever_sent(digest) and not end.routes:
        network = scenario_map(end.network)
        note = "Nothing is on the air, so each link shows its SNR alone at full power."
    note += _placing_note(network)
    flows = _flow_table(end, network, doubt_on_rates(digest.result))
    if "plan" in network:  # whose section has the map
        curves = (
            [objective_chart(digest, 380, wide=True)] if digest.run.history["round"].size else []
        )
        return PageSection("Overview", [*curves, *flows])
    if not digest.run.history["round"].size:
        return PageSection("Overview", [Widget("Map", "map", network, note), *flows])
    wide = len(scenario.nodes) > _FEW_NODES or len(digest.links) > _FEW_LINKS
    objective = objective_chart(digest, 380 if wide else 490, wide=wide)
    return PageSection("Overview", [Widget("Map", "map", network, note, wide), objective, *flows])


def _link_section(digest: RunDigest, network: dict[str, Any]) -> PageSection:
    end = digest.end
    blocks: list[Block] = []
    if _ever_sent(digest) and len(digest.frames) > 1:
        note = f"At {len(digest.frames)} recorded rounds."
        if end.budgets.is_schedule or end.network.bands > 1:
            note += " SINR is the mean over a link's slots and bands; power, while it sends."
        blocks.append(Widget("SINR and power over time", "links", network, note))
    return PageSection("Links", [*blocks, _link_table(digest)] if end.budgets.sent else blocks)


def _ever_sent(digest: RunDigest) -> bool:
    return any(state.bands for frame in digest.frames for state in frame.links.values())


def _message_section(digest: RunDigest, focus: Focus) -> PageSection:
    warnings: dict[str, None] = {}  # in order, and each once
    blocks = [
        *overhead_blocks(digest, warnings.setdefault),
        *sequence_blocks(digest.run, focus, warnings.setdefault),
    ]
    if warnings:
        return PageSection("Messages", blocks, f"Warning: {some(list(warnings), 3)}.")
    unlogged = blocks and not digest.run.logs
    return PageSection("Messages", blocks, "This run kept no message logs." if unlogged else "")


def scenario_page(scenario: Scenario) -> Page:
    network = Timeline(scenario).at(0)
    note = "Each link's SNR alone at full power; a flow takes its own or the shortest path."
    drawing = scenario_map(network)
    if "plan" in drawing:
        note = "Each link's rate in Mbit/s, alone at full power. A run shares the air among them."
    flows: list[list[Cell]] = [
        [f.id, f.source, ", ".join(f.targets), f.rate_mbps, f.size_mbit, f.weight]
        for f in scenario.flows
    ]
    links: list[list[Cell]] = [
        [*link, network.distance_m(link), decibels(gain), decibels(lone_snr(network, link, gain))]
        for link, gain in zip(network.links, best_gains(network, network.links), strict=True)
    ]
    blocks: list[Block] = [
        Widget("Map", "map", drawing, note + _placing_note(drawing)),
        PageTable("Flows", ["flow", "from", "to", "Mbit/s", "Mbit", "weight"], flows, wide=False),
        PageTable(
            "Links",
            ["from", "to", "metres", "gain dB", "SNR dB"],
            links,
            {"gain dB": _TENTHS, "SNR dB": _TENTHS},
            wide=False,
        ),
    ]
    options = _options(scenario, built_in=scenario.protocol.name in DESCRIPTIONS)
    setup = [*_settings_tables(options), *event_table(scenario.events, scenario.events)]
    counts = {
        "nodes": len(scenario.nodes),
        "directed links": len(network.links),
        "flows": len(scenario.flows),
        "bands": network.bands,
        "most neighbours": network.largest_degree,
    }
    return Page(
        title=scenario.name,
        subtitle=f"A scenario for {_protocol(scenario)}",
        facts=[(label, figure(count)) for label, count in counts.items()],
        sections=[PageSection("Network", blocks), PageSection("Setup", setup)],
    )


def describe_run(run: Run) -> str:
    scenario, settings = run.scenario, settings_of(run)
    problem = run.own_problem["name"] if run.own_problem else run.manifest.get("problem")
    parts = [
        what_ran(
            settings["protocol.name"], settings["protocol.method"], problem, own=run.own_protocol
        ),
        counted(len(scenario.nodes), "node"),
        counted(len(scenario.flows), "flow"),
        f"seed {settings['seed']}",
    ]
    parts += [f"{key} {brief(value)}" for key, value in injected_faults(settings).items()]
    return " · ".join(parts)


def settings_of(run: Run) -> dict[str, Any]:
    """The options of the command, of the protocol and of the radio, by their dotted names."""
    stated, chosen = (
        part if isinstance(part := run.manifest.get(key), dict) else {}
        for key in ("settings", "constants")
    )
    settings = {**stated, **_options(run.scenario, built_in=bool(run.manifest.get("problem")))}
    settings |= {f"protocol.{key}": value for key, value in chosen.items()}
    if run.own_protocol:
        settings |= {"protocol.name": str(run.manifest.get("protocol")), "protocol.method": None}
        settings |= {f"protocol.{key}": run.manifest.get(key) for key in ("problem", "code")}
    if own := run.own_problem:
        settings |= {"protocol.problem": own["name"], "protocol.problem_code": own.get("code")}
    return {"seed": run.manifest.get("seed"), **settings, "version": run.manifest.get("version")}


def notices(digest: RunDigest) -> list[str]:
    if reason := digest.run.why_no_result():
        return [f"{reason}. This page ends at its last recorded round, {digest.end.round}."]
    reason = digest.result.reason
    return [f"{reason[:1].upper()}{reason[1:]}"] if reason else []


def _placing_note(drawing: dict[str, Any]) -> str:
    if "position" not in drawing["places"]:
        return " The scenario gives no positions, so the nodes are placed by their links."
    if next(iter(drawing["places"])) == "links":
        return " Many nodes stand close together, so at first they are placed by their links."
    if any("antenna" in node for node in drawing["nodes"]):
        return " North is up. A wedge spans an antenna's beamwidth, and is longer for more gain."
    return ""


def _protocol(scenario: Scenario) -> str:
    method = scenario.protocol.chosen_method
    return scenario.protocol.name + (f" ({method})" if method else "")


def _options(scenario: Scenario, *, built_in: bool) -> dict[str, Any]:
    """The options of the problem that the scenario names or, without one, all that it sets."""
    constants = scenario.protocol.constants()
    keys = description_of(scenario.protocol.name).option_keys
    if not built_in:
        keys = [
            key for key in scenario.protocol.model_dump(exclude_defaults=True) if key != "params"
        ]
    used = ("name", "method", *keys)
    return {
        **{f"protocol.{key}": constants[key] for key in used},
        **{f"protocol.params.{key}": value for key, value in constants["params"].items()},
        **{f"radio.{key}": value for key, value in _radio(scenario.radio).items()},
        **_variation(scenario),
    }


def _variation(scenario: Scenario) -> dict[str, Any]:
    """The keys of `channel` and `mobility`. A track is too long to show."""
    values: dict[str, Any] = {}
    for name, section in (("channel", scenario.channel), ("mobility", scenario.mobility)):
        for key, value in section.model_dump(exclude_unset=True).items() if section else ():
            if isinstance(value, dict):
                values |= {f"{name}.{key}.{inner}": entry for inner, entry in value.items()}
            else:
                values[f"{name}.{key}"] = (
                    counted(len(value), "track") if key == "tracks" and value else value
                )
    return values


def _radio(radio: Radio) -> dict[str, Any]:
    """Without the keys that have no effect, and with the rate table in decibels."""
    values = radio.model_dump()
    rates = (f"{mbps:.4g} Mbit/s from {to_db(sinr):.1f} dB" for sinr, mbps in radio.rate_table)
    values["rates"] = ", ".join(rates) or None
    is_used = {
        "streams": radio.standard is not None,
        "propagation": radio.propagation != "log-distance",
        "line_of_sight": radio.propagation.startswith("3gpp"),
    }
    return {key: value if is_used.get(key, True) else None for key, value in values.items()}


def _settings_tables(settings: dict[str, Any]) -> list[PageTable]:
    parts: dict[str, list[list[str]]] = {"Protocol and radio": [], "Run": []}
    for key, value in settings.items():
        if value is not None:
            parts["Protocol and radio" if "." in key else "Run"].append(
                [key, brief(value, whole=True)]
            )
    return [
        PageTable(title, ["setting", "value"], rows, wide=False)
        for title, rows in parts.items()
        if rows
    ]


def _facts(digest: RunDigest) -> list[tuple[str, ...]]:
    facts: list[tuple[str, ...]] = [*figures(digest.result)] or [("objective", "none")]
    facts.append(("rounds", figure(digest.end.round)))
    if digest.messages is not None:
        facts.append(("messages", figure(digest.messages)))
    facts += signalling(digest.result)
    if isinstance(negotiations := digest.result.extra.get("negotiations"), int):
        facts.append(("negotiations", figure(negotiations)))
    return facts


def _flow_table(end: RoundState, network: dict[str, Any], doubt: str | None) -> list[PageTable]:
    requested = end.problem and "rate_mbps" in end.problem.description.required_flow_keys
    columns: dict[str, list[Cell]] = {}
    for flow, drawn in zip(end.network.scenario.flows, network["flows"], strict=True):
        cells: dict[str, Cell] = {
            "flow": flow.id,
            "from": flow.source,
            "to": ", ".join(flow.targets),
            "Mbit": flow.size_mbit if end.per_slot else None,
            "asked Mbit/s": flow.rate_mbps if requested else None,
            "carried Mbit/s": None if end.per_slot else end.rates.get(flow.id),
            "links used": len(drawn["links"]) if end.routes else None,
            "cut off because": end.network.cut_flows.get(flow.id),
        }
        for heading, cell in cells.items():
            columns.setdefault(heading, []).append(cell)
    filled = {h: cells for h, cells in columns.items() if any(c is not None for c in cells)}
    rows = list(zip(*filled.values(), strict=True))
    note = f"Rates are {doubt}." if doubt else ""
    return [PageTable("Flows", list(filled), rows, note=note)] if filled else []


def _link_table(digest: RunDigest) -> PageTable:
    unit = digest.end.unit
    rows: list[list[Cell]] = []
    for link in busiest(digest.links):
        state = digest.links[link]
        power = None if state.power_w is None else dbm(state.power_w)
        radio = (", ".join(map(str, state.bands)), state.airtime, power, state.sinr_db)
        rows.append([*link, *radio, state.capacity, state.traffic, state.load])
    headings = ["from", "to", "bands", "airtime", "power dBm", "SINR dB"]
    headings += [f"capacity {unit}", f"traffic {unit}", "load"]
    formats = {"airtime": percent, "power dBm": _TENTHS, "SINR dB": _TENTHS, "load": percent}
    note = "For a link's whole budget: hopwave explain DIR --link A B."
    if digest.end.problem is None:
        note += " Capacities are Shannon's, and traffic is as the nodes report it."
    elif digest.end.objective is None:
        note += " The allocation is not valid, so traffic is only what the nodes claim."
    return PageTable("Links at the end", headings, rows, formats, note)


def _report_table(digest: RunDigest) -> list[PageTable]:
    """With no problem to read them by, the nodes' reports are shown as they are."""
    snapshots, last = digest.run.snapshots, digest.end.round
    if digest.end.problem is not None or last not in snapshots.rounds:
        return []
    reports = snapshots[last].reports.items()
    rows = [[name, brief_fields(report)] for name, report in reports if report]
    return [PageTable("The nodes' reports", ["node", "report"], rows, wide=False)] if rows else []
