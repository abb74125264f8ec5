"""A plan's entry for a link: its budget, its rates and its share of the air."""

import math
from bisect import bisect_right
from typing import NamedTuple

from hopwave.problems.link_use import LinkUse
from hopwave.problems.problem import RATE_TOLERANCE, Entry
from topologies.model.network import Link, Network
from topologies.model.radio import Radio
from topologies.model.units import to_db
from topologies.radio.budget import LinkBudget, link_budget

_LEAST_SHARE = 1e-3  # of a link's airtime; a solver leaves slivers of other rates


class LoneLink(NamedTuple):
    """A link alone at full power, on its best band."""

    budget: LinkBudget
    margins_db: list[float]  # over each row of the rate table, against one band's noise
    row: int  # the highest that it reaches, or -1


def lone_link(network: Network, link: Link) -> LoneLink:
    budgets = (link_budget(network, link, bands[0]) for bands in network.band_groups)
    budget = max(budgets, key=lambda one: one.snr_db)
    snr_db = budget.snr_db + to_db(network.bands)
    thresholds_db = [to_db(sinr) for sinr, _ in network.radio.rate_table]
    row = bisect_right(thresholds_db, snr_db - to_db(1 - RATE_TOLERANCE)) - 1
    return LoneLink(budget, [snr_db - least for least in thresholds_db], row)


def link_entry(network: Network, link: Link, use: LinkUse) -> Entry:
    table, lone = network.radio.rate_table, lone_link(network, link)
    at_top = lone.row == len(table) - 1
    return {
        "from": link[0],
        "to": link[1],
        "traffic_mbps": use.traffic_mbps,
        "capacity_mbps": use.capacity_mbps,
        "airtime": use.airtime,
        "rate_mbps": use.mean_rate_mbps,
        "rates": [
            {"rate_mbps": table[row][1], "name": rate_name(network.radio, row), "airtime": airtime}
            for row, airtime in sorted(use.airtimes.items(), key=lambda item: -item[1])
            if airtime >= _LEAST_SHARE * use.airtime
        ],
        "lone_rate_mbps": table[lone.row][1],
        "margin_db": max(lone.margins_db[max(use.airtimes)], 0.0),
        "next_rate_db": None if at_top else -lone.margins_db[lone.row + 1],
        "top_rate_db": None if at_top else -lone.margins_db[-1],
        "budget": {k: v if v is None else float(v) for k, v in lone.budget._asdict().items()},
    }


def rate_name(radio: Radio, row: int) -> str | None:
    """The standard's name for a row of the rate table, if the row is the standard's."""
    sinr, rate_mbps = radio.rate_table[row]
    for mode in radio.modes:
        same_rate = math.isclose(mode.goodput_mbps, rate_mbps, abs_tol=1e-4)
        if same_rate and math.isclose(mode.sinr_db, to_db(sinr), abs_tol=1e-6):
            return mode.name
    return None
