"""A result's `plan` as headline figures and tables. docs/results.md defines its keys."""

from collections.abc import Mapping

from hopwave.records.tables import Cell, counted, figure, percent
from hopwave.report.page import PageTable
from hopwave.result import Entry
from topologies.model.scenario import Node, Scenario
from topologies.model.units import enough_db
from topologies.radio.antennas import ALL_ROUND_DEG

_TENTHS = "{:.1f}".format
_METRES = "{:,.0f}".format
_CAUSES = {
    "signal": "its signal is too weak for the top rate",
    "interference": "interference holds it back",
    "radio": "its links must take turns",
    "top-rate": "it is at the top rate already",
}


def plan_facts(plan: Entry) -> list[tuple[str, ...]]:
    names = _names(plan)
    served = [site for site in plan["sites"] if site["rate_mbps"] is not None]
    facts: list[tuple[str, ...]] = []
    if served and plan["links"]:
        rates = [site["rate_mbps"] for site in served]
        slowest = [site["name"] for site in served if site["rate_mbps"] <= 1.0005 * min(rates)]
        who = slowest[0] if len(slowest) == 1 else f"{len(slowest)} of {len(served)} sites"
        total = f"to {counted(len(served), 'site')}, with every flow busy"
        facts.append(("slowest site", f"{min(rates):.3g} Mbit/s", who))
        facts.append(("in all", f"{figure(float(f'{sum(rates):.3g}'))} Mbit/s", total))
    if limit := plan["bottleneck"]:
        facts.append(("bottleneck", _where(limit, names), _CAUSES.get(limit["cause"], "")))
    return facts


def plan_notices(plan: Entry) -> list[str]:
    troubles = [f"{site['name']} {site['trouble']}." for site in plan["sites"] if site["trouble"]]
    more = [f"The table of sites has {len(troubles) - 3} more."] if troubles[3:] else []
    return [" ".join([*troubles[:3], *more])] if troubles else []


def plan_tables(plan: Entry, scenario: Scenario) -> list[PageTable]:
    tables = [_limit_table(plan), _site_table(plan, scenario), _link_table(plan)]
    return [table for table in tables if table.rows]


def antenna_words(node: Node) -> str | None:
    if node.antenna_gain_dbi is None and node.azimuth_deg is None:
        return None
    gain = f"{node.antenna_gain_dbi or 0:g} dBi"
    if node.azimuth_deg is None or (node.beamwidth_deg or ALL_ROUND_DEG) >= ALL_ROUND_DEG:
        return f"{gain}, all round"
    return f"{gain}, {node.beamwidth_deg:g}° wide at {node.azimuth_deg % 360:g}°"


def _names(plan: Entry) -> dict[str, str]:
    return {site["id"]: site["name"] for site in plan["sites"]}


def _where(limit: Entry, names: Mapping[str, str]) -> str:
    return " → ".join(names[limit[key]] for key in ("node", "from", "to") if key in limit)


def _limit_table(plan: Entry) -> PageTable:
    limits, names = [plan["bottleneck"], *plan["runners_up"]], _names(plan)
    rows = [[_where(one, names), one["gain"], one["text"]] for one in limits if one]
    note = "The first row is the bottleneck. Each gain is of that change alone, keeps fixed routes"
    note += f", and is estimated from {plan['prices']['text']}." if plan["prices"] else "."
    headings = ["where", "gain", "why, and what would help"]
    return PageTable("Bottleneck", headings, rows, {"gain": percent}, note)


def _site_table(plan: Entry, scenario: Scenario) -> PageTable:
    names, nodes = _names(plan), {node.id: node for node in scenario.nodes}

    def paths(site: Entry) -> str | None:
        found = [path for flow in site["flows"] for path in flow["paths"]]
        texts = [" → ".join(names[stop] for stop in path["nodes"]) for path in found]
        return "; ".join(texts) or None

    def slowest_first(site: Entry) -> tuple[bool, bool, float]:
        rate = site["rate_mbps"]
        return not site["trouble"], rate is None, float(f"{rate or 0:.4g}")

    rows: list[dict[str, Cell]] = [
        {
            "site": site["name"],
            "role": site["role"],
            "Mbit/s": site["rate_mbps"],
            "path": paths(site),
            "radio busy": site["busy"],
            "height m": nodes[site["id"]].height_m,
            "antenna": antenna_words(nodes[site["id"]]),
            "trouble": site["trouble"],
        }
        for site in sorted(plan["sites"], key=slowest_first)
    ]
    note = "The slowest first. Each rate is what the site gets while every flow is busy."
    return _table("Sites", rows, {"radio busy": percent}, note)


def _link_table(plan: Entry) -> PageTable:
    names = _names(plan)
    rows: list[dict[str, Cell]] = [
        {
            "from": names[link["from"]],
            "to": names[link["to"]],
            "air": link["airtime"],
            "goodput": link["rate_mbps"],
            "mode": ", ".join(filter(None, (rate["name"] for rate in link["rates"]))) or None,
            "carries": link["traffic_mbps"],
            "metres": link["budget"]["distance_m"],
            "tx dBm": link["budget"]["power_dbm"],
            "tx dBi": link["budget"]["sender_antenna_dbi"],
            "loss dB": link["budget"]["path_loss_db"],
            "rx dBi": link["budget"]["receiver_antenna_dbi"],
            "rx dBm": link["budget"]["received_dbm"],
            "SNR dB": link["budget"]["snr_db"],
            "margin dB": link["margin_db"],
            "to top dB": link["top_rate_db"],
        }
        for link in sorted(plan["links"], key=lambda link: -round(link["airtime"], 3))
    ]
    formats = {heading: _TENTHS for row in rows[:1] for heading in row if " dB" in heading}
    note = (
        "Air is the link's share of the time; links that send together make the sum pass 100%. "
        "Goodput is its rate while it sends, in Mbit/s like what it carries. The budget is of the "
        "link alone at full power, with each antenna's gain towards the other. The margin is over "
        "the threshold of its fastest mode in use; to top is what it lacks for the top rate."
    )
    return _table(
        "Link budgets",
        rows,
        {**formats, "air": percent, "metres": _METRES, "to top dB": enough_db},
        note,
    )


def _table(title: str, rows: list[dict[str, Cell]], formats: Entry, note: str) -> PageTable:
    """Without the columns that are empty."""
    headings = [h for row in rows[:1] for h in row if any(r[h] is not None for r in rows)]
    return PageTable(title, headings, [[row[h] for h in headings] for row in rows], formats, note)
