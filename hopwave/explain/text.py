"""The answers of `hopwave explain`, as lines for a person."""

import math
from collections.abc import Sequence

from hopwave.auditing import link_model_of
from hopwave.explain.answers import Answer
from hopwave.printing import aligned
from hopwave.problems.budgets import dbm, decibels
from hopwave.records.tables import Cell, counted, figure, percent, some, table
from hopwave.records.values import brief_fields

_INTERFERERS = 5
_BUDGETS = 4
_ROWS = 40
_BUSIEST = 10
_BUFFER_COLUMNS = 12


def link_lines(answer: Answer, *, whole: bool = False) -> list[str]:
    unit, transmissions = answer["unit"], answer["transmissions"]
    apart = "" if answer["distance_m"] is None else f", {figure(answer['distance_m'])} m"
    lines = _heading(answer, f"Link {answer['from']} -> {answer['to']}{apart}")
    if not transmissions:
        return [
            *lines,
            "It is not on the air.",
            f"Its gain is {figure(answer['gain'])} ({answer['gain_db']:.1f} dB). Alone and at full "
            f"power, its SNR would be {answer['snr_at_full_power_db']:.1f} dB.",
        ]
    ranked = sorted(transmissions, key=lambda one: -one["share"] * one["capacity"])
    listed = answer["scheduled"] and len(transmissions) > 1
    if listed or len(transmissions) > _BUDGETS:
        lines += [*_transmission_table(answer, whole), ""]
        detailed = transmissions if whole else ranked[:1]
    else:
        detailed = transmissions
    for one in detailed:
        lines += [*_budget_lines(answer, one), ""]
    if answer["scheduled"] or len(transmissions) > 1:
        during = (
            f", sending {percent(answer['airtime'])} of the time" if answer["scheduled"] else ""
        )
        lines.append(f"In all: capacity {figure(answer['capacity'])} {unit}{during}.")
    if answer["traffic"] is not None:
        lines.append(f"Load: {percent(answer['load'])}, with {figure(answer['traffic'])} {unit}.")
    if answer["flows"]:
        flows = [f"{name} {figure(amount)}" for name, amount in answer["flows"].items()]
        lines.append(f"Flows, in {unit}: {some(flows, len(flows) if whole else 8)}.")
    lines.append(_bottleneck(answer, ranked[0]))
    if answer.get("top_rate_db"):
        lines.append(
            f"Its signal limits it too: alone at full power it reaches "
            f"{figure(answer['lone_rate_mbps'])} Mbit/s, and lacks {answer['top_rate_db']:.1f} dB "
            "for the top rate."
        )
    return lines


def node_lines(answer: Answer, *, whole: bool = False) -> list[str]:
    unit, limit = answer["unit"], answer["max_power_w"]
    lines = _heading(answer, f"Node {answer['node']}")
    lines.append(f"Neighbours: {some(answer['neighbours'], 24) or 'none'}")
    bands = f"Bands: sends on {some(answer['bands'], 24) or 'none'} (of {answer['band_count']})"
    if answer["subbands"] is not None:
        bands += f"; its chosen set is {some(answer['subbands'], 64) or 'empty'}"
    lines.append(bands)
    if answer["colour"] is not None:
        lines.append(f"Colour: {answer['colour']}")
    power = f"Power: {_watts(answer['peak_power_w'])}"
    if answer["schedule"]:
        power += f" in its strongest slot and {_watts(answer['mean_power_w'])} on average"
    model = link_model_of(answer["problem"])
    each = " per transmission" if model.power_limit_per_transmission else ""
    lines.append(f"{power}; its limit is {_watts(limit)}{each}")
    lines += _titled_table(
        "Power split" + (", averaged over time" if answer["schedule"] else ""),
        ["to", "band", "power/W", "dBm", "fraction"],
        [
            [s["to"], s["band"], s["power_w"], f"{dbm(s['power_w']):.1f}", percent(s["fraction"])]
            for s in answer["power_split"]
        ],
        1,
        whole,
    )
    routing = [
        [r["destination"], r["next_hop"], some(r["flows"], 3), percent(r["fraction"]), r["traffic"]]
        for r in answer["routing"]
    ]
    headings = ["destination", "next hop", "flows", "fraction", unit]
    lines += _titled_table("Routing fractions", headings, routing, 3, whole)
    if not routing and answer["problem"] is not None:
        lines += ["", "Routing fractions: none, since no traffic leaves it."]
    lines += _link_table("Links", answer["links"], unit, whole)
    lines += _schedule_lines(answer, whole)
    if answer["report"] and (whole or answer["problem"] is None):
        lines += ["", f"Its own report: {brief_fields(answer['report'], whole=whole)}"]
    return lines


def network_lines(answer: Answer, *, whole: bool = False) -> list[str]:
    links = answer["links"] if whole else answer["links"][:_BUSIEST]
    title = "Links" if len(links) == len(answer["links"]) else "Busiest links"
    lines = _heading(answer, "The network")[:-1]
    if rows := [(f["label"], f"{f['value']} ({f['meaning']})") for f in answer["figures"]]:
        lines += ["", *(f"  {line}" for line in aligned(rows))]
    lines += _link_table(title, links, answer["unit"], whole)
    lines += _schedule_lines(answer, whole)
    return [*lines, "", "Look closer with --link A B or --node ID."]


def _heading(answer: Answer, subject: str) -> list[str]:
    when = f"round {answer['round']}"
    if answer["final"]:
        when += " (the result)"
    elif answer["asked_round"] not in (None, answer["round"]):
        when += f" (the last one recorded up to round {answer['asked_round']})"
    status = f": {answer['status']}" if answer["status"] else ""
    lines = [f"{subject}, in {when}", f"Run of {answer['ran']}{status}"]
    if answer["notice"]:
        lines.append(f"Note: {answer['notice']}")
    if answer["trouble"] and answer["objective"] is None:
        lines.append(f"There is no valid allocation in this round: {answer['trouble']}")
    elif answer["reason"]:
        lines.append(f"Why: {answer['reason']}")
    lines += [f"Note: {note}" for note in answer["notes"]]
    if answer["problem"] is None:
        lines.append("Note: Capacities are Shannon's, and traffic is as the nodes report it.")
    return [*lines, ""]


def _budget_lines(answer: Answer, one: Answer) -> list[str]:
    def power(label: str, watts: float, note: str = "") -> list[str]:
        return [label, f"{figure(watts)} W", f"{dbm(watts):.1f} dBm" if watts else "", note]

    def ratio(label: str, value: float) -> list[str]:
        return [label, figure(value), f"{decibels(value):.1f} dB", ""]

    limit = f"{percent(one['power_w'] / answer['max_power_w'])} of the node's limit"
    modelled = answer["interference_model"] != "none"
    rows = [
        power("power", one["power_w"], limit),
        ratio("gain", one["gain"]),
        power("signal", one["signal_w"]),
        power("noise", one["noise_w"]),
        power("interference", one["interference_w"], "" if modelled else "none in this model"),
    ]
    for source in one["interferers"][:_INTERFERERS]:
        itself = ", by its other links" if source["node"] == answer["from"] else ""
        note = f"{percent(source['fraction'])} of noise and interference{itself}"
        rows.append(power(f"  from {source['node']}", source["power_w"], note))
    if rest := one["interferers"][_INTERFERERS:]:
        others = counted(len(rest), "other")
        rows.append(power(f"  from {others}", sum(source["power_w"] for source in rest)))
    unit = answer["unit"]
    rows.append(ratio("SINR", one["sinr"]))
    rows.append(["capacity", f"{figure(one['capacity'])} {unit}", "", answer["capacity_rule"]])
    if one["traffic"] is not None:
        rows.append(["traffic", f"{figure(one['traffic'])} {unit}", "", ""])
    title = f"Band {one['band']}"
    if answer["scheduled"]:
        title = f"Slot {one['slot']} ({percent(one['share'])} of the time), band {one['band']}"
    if one["decoded_with"]:
        title += f", decoded together with {some(one['decoded_with'], 8)}"
    return [title, *(f"  {line}" for line in table([""] * 4, rows)[1:])]


def _transmission_table(answer: Answer, whole: bool) -> list[str]:
    rows: list[list[Cell]] = [
        [
            one["slot"],
            percent(one["share"]),
            one["band"],
            f"{one['power_dbm']:.1f}",
            f"{one['sinr_db']:.1f}",
            one["capacity"],
            one["interferers"][0]["node"] if one["interferers"] else None,
        ]
        for one in answer["transmissions"]
    ]
    headings = ["slot", "share", "band", "power/dBm", "SINR/dB", answer["unit"], "top interferer"]
    return _titled_table("Transmissions", headings, rows, 0, whole)[1:]


def _bottleneck(answer: Answer, one: Answer) -> str:
    """What holds the link back, judged by the transmission that offers the most."""
    model = link_model_of(answer["problem"])
    if model.scheduled and model.traffic != "per-slot" and one["capacity"] > 0:
        return (
            f"Limited by airtime: the schedule gives it {percent(answer['airtime'])} of the time."
        )
    if one["interference_w"] <= one["noise_w"]:
        return "Its SINR is limited by noise, so it follows the link's own power and gain."
    strongest = one["interferers"][0]
    source = strongest["node"] + ("'s other links" if strongest["node"] == answer["from"] else "")
    rise = decibels(1 + one["interference_w"] / one["noise_w"])
    return f"Its SINR is limited by interference, which costs {rise:.1f} dB; most is from {source}."


def _link_table(title: str, links: Sequence[Answer], unit: str, whole: bool) -> list[str]:
    rows = [
        [
            f"{link['from']} -> {link['to']}",
            some(link["bands"], 4) or "-",
            None if link["power_w"] is None else f"{dbm(link['power_w']):.1f}",
            None if link["sinr_db"] is None else f"{link['sinr_db']:.1f}",
            link["capacity"],
            link["traffic"],
            percent(link["load"]),
        ]
        for link in links
    ]
    headings = ["link", "bands", "power/dBm", "SINR/dB", "capacity", "traffic", "load"]
    return _titled_table(f"{title} (capacity and traffic in {unit})", headings, rows, 2, whole)


def _schedule_lines(answer: Answer, whole: bool) -> list[str]:
    slots = answer["schedule"]
    if link_model_of(answer["problem"]).traffic == "per-slot":
        return _plan_lines(answer, whole)
    rows: list[list[Cell]] = []
    for slot in slots:
        links = [
            f"{one['from']} -> {one['to']}"
            + (f" (band {one['band']})" if answer["band_count"] > 1 else "")
            for one in slot["transmissions"]
        ]
        shown = some(links, len(links) if whole else 6)
        rows.append([str(slot["slot"]), percent(slot["share"]), shown])
    title = f"Schedule, {counted(len(slots), 'slot')}"
    return _titled_table(title, ["slot", "share", "links"], rows, 3, whole)


def _plan_lines(answer: Answer, whole: bool) -> list[str]:
    rows: list[list[Cell]] = []
    for slot in answer["schedule"]:
        rows += [
            [
                str(slot["slot"]),
                f"{one['from']} -> {one['to']}",
                some(list(one["flows"]), 3),
                one["traffic"],
                one["power_w"],
                f"{dbm(one['power_w']):.1f}",
                f"{one['sinr_db']:.1f}",
            ]
            for one in slot["transmissions"]
        ] or [[str(slot["slot"]), "(idle)", "", None, None, None, None]]
    headings = ["slot", "link", "messages", "Mbit", "power/W", "dBm", "SINR/dB"]
    lines = _titled_table("Plan, slot by slot", headings, rows, 3, whole)
    if held := answer["buffers"]:
        last = len(next(iter(held.values()))) - 1
        step = 1 if whole else math.ceil(last / _BUFFER_COLUMNS)
        columns = sorted({*range(0, last, step), last})
        headings = ["node", *(str(column - 1) if column else "start" for column in columns)]
        levels = [[name, *(level[c] or None for c in columns)] for name, level in held.items()]
        lines += _titled_table("Buffers after each slot, in Mbit", headings, levels, 1, whole)
    return lines


def _titled_table(
    title: str, headings: Sequence[str], rows: Sequence[Sequence[Cell]], left: int, whole: bool
) -> list[str]:
    """A titled table after an empty line; nothing where it has no rows."""
    if not rows:
        return []
    shown = rows if whole else rows[:_ROWS]
    lines = table(headings, shown, left=left)
    if len(shown) < len(rows):
        lines.append(f"and {counted(len(rows) - len(shown), 'more row')}; --full shows all")
    return ["", title, *(f"  {line}" for line in lines)]


def _watts(power_w: float) -> str:
    return f"{figure(power_w)} W ({dbm(power_w):.1f} dBm)" if power_w > 0 else "0 W"
