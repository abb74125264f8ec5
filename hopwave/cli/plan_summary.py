"""A result's `plan`, as the closing summary prints it."""

import textwrap
from collections.abc import Iterator, Sequence

from hopwave.printing import printable
from hopwave.records.tables import Cell, counted, percent, some, table
from hopwave.result import Entry
from topologies.model.units import to_db

MOST_ROWS = 20
MOST_TROUBLES = 8
MOST_HOPS = 6
WIDTH = 100


def plan_lines(plan: Entry, bands: int) -> Iterator[str]:
    names = {site["id"]: site["name"] for site in plan["sites"]}
    if plan["links"]:
        yield from _sites(plan["sites"], names)
    yield from _troubles(plan["sites"])
    yield from _links(plan["links"], names)
    if plan["links"] and bands > 1:
        yield (
            f"  The SNR is over the whole band. On one of {bands} subcarriers, which the margin is "
            f"for, it is {to_db(bands):.1f} dB more."
        )
    if plan["bottleneck"]:
        yield from ("", f"Bottleneck (by {plan['prices']['text']})")
        yield from wrapped(plan["bottleneck"]["text"])
    if plan["runners_up"]:
        yield from ("", "Other improvements, each alone and with no fixed route changed")
        for limit in plan["runners_up"]:
            yield from wrapped(limit["text"], hanging=True)


def wrapped(text: str, *, hanging: bool = False) -> list[str]:
    later = "    " if hanging else "  "
    return textwrap.wrap(
        printable(text), WIDTH, initial_indent="  ", subsequent_indent=later, break_on_hyphens=False
    )


def _sites(sites: list[Entry], names: dict[str, str]) -> Iterator[str]:
    flows = [(s, flow) for s in sites for flow in s["flows"] if flow["rate_mbps"] is not None]
    flows.sort(key=lambda pair: float(f"{pair[1]['rate_mbps']:.4g}"))
    total = sum(flow["rate_mbps"] for _, flow in flows)
    yield from ("", f"Sites, the slowest first ({total:.4g} Mbit/s in all, with every flow busy)")
    rows = [(s["name"], flow["rate_mbps"], _route(flow["paths"], names)) for s, flow in flows]
    yield from _indented(["site", "Mbit/s", "path"], rows[:MOST_ROWS])
    if rest := rows[MOST_ROWS:]:
        rates = f"{rest[0][1]:.4g} to {rest[-1][1]:.4g} Mbit/s"
        yield f"  and {counted(len(rest), 'more flow')}, at {rates}; --json has all"


def _route(paths: list[Entry], names: dict[str, str]) -> str:
    if not paths:
        return "none"
    stops = [names[node_id] for node_id in paths[0]["nodes"]]
    if len(stops) > MOST_HOPS + 1:
        stops[3:-2] = [f"({len(stops) - 5} more)"]
    others = f", and {counted(len(paths) - 1, 'other path')}" if len(paths) > 1 else ""
    return " -> ".join(stops) + others


def _troubles(sites: list[Entry]) -> Iterator[str]:
    if troubled := [site for site in sites if site["trouble"]]:
        yield from ("", "Sites not served")
        yield from (f"  {site['name']} {site['trouble']}" for site in troubled[:MOST_TROUBLES])
        if rest := [site["name"] for site in troubled[MOST_TROUBLES:]]:
            yield f"  and {some(rest, MOST_TROUBLES)}"


def _links(links: list[Entry], names: dict[str, str]) -> Iterator[str]:
    if not links:
        return
    yield from (
        "",
        "Links (rates in Mbit/s; signal in dBm, SNR and margin in dB, each alone at full power)",
    )
    ranked = sorted(links, key=lambda link: -round(link["airtime"], 3))
    headings = ["link", "m", "dBm + dBi - loss + dBi", "signal", "SNR", "margin", "air", "carries"]
    rows = [_link_row(link, names) for link in ranked[:MOST_ROWS]]
    yield from _indented([*headings, "goodput (mode)"], rows)
    if len(links) > MOST_ROWS:
        yield f"  and {counted(len(links) - MOST_ROWS, 'more link')}; --json has all"


def _link_row(link: Entry, names: dict[str, str]) -> list[Cell]:
    budget = link["budget"]
    sending, receiving = (
        "" if dbi is None else f" {'-' if round(dbi) < 0 else '+'} {abs(dbi):.0f}"
        for dbi in (budget["sender_antenna_dbi"], budget["receiver_antenna_dbi"])
    )
    rates = link["rates"]
    mode = rates[0]["name"] if len(rates) == 1 else f"mean of {len(rates)} rates"
    return [
        f"{names[link['from']]} -> {names[link['to']]}",
        None if budget["distance_m"] is None else round(budget["distance_m"]),
        f"{budget['power_dbm']:.0f}{sending} - {budget['path_loss_db']:.1f}{receiving}",
        f"{budget['received_dbm']:.1f}",
        f"{budget['snr_db']:.1f}",
        f"{link['margin_db']:.1f}",
        percent(link["airtime"]),
        link["traffic_mbps"],
        f"{link['rate_mbps']:.4g}" + f" ({mode})" * bool(mode),
    ]


def _indented(headings: Sequence[str], rows: Sequence[Sequence[Cell]]) -> Iterator[str]:
    return (f"  {line}" for line in table(headings, rows))
