"""The two papers on routing and power control decomposition: unicast, and coded multicast."""

from hopwave.sweeps.rows import Row
from papers.comparison import Exhibit, Line, Study, Sweeps, change, only, outcome, percent, where

_SIZE, _CODING, _METHOD = "flows.m.size_mbit", "protocol.coding", "protocol.method"
_ROUTES = {
    "rpcd-infeasible": ("5 MHz, slots of 1 ms as printed", "one route"),
    "rpcd-1351": ("5 MHz, slots of 1 s", "one route"),
    "rpcd-1351-narrow": ("1 MHz, slots of 1 s", "several routes"),
}
_UNICAST_CLAIMS = {"paper": "the optimum in one step", "dual": "converges slowly", "admm": ""}


def _unicast(sweeps: Sweeps) -> list[Exhibit]:
    routes = [
        Line(
            *_ROUTES[row["scenario"]],
            row["status"] if row["objective"] is None else f"{row['links_used']} links",
        )
        for row in sweeps["unicast-routes"]
    ]
    methods = [
        Line(f"{row['scenario']}, {method}", claim, outcome(row))
        for method, claim in _UNICAST_CLAIMS.items()
        for row in where(sweeps["unicast-methods"], {_METHOD: method})
    ]
    return [
        Exhibit("Figures 6 and 7: links in use on [1, 3, 5, 1], where a route has 3", routes),
        Exhibit("Figure 5 and section 6: power above the optimum", methods),
    ]


def _multicast(sweeps: Sweeps) -> list[Exhibit]:
    quiet = [
        Line(f"{_coding(row)}, {method}", claim, outcome(row))
        for method, claim in (("paper", "the optimum"), ("admm", ""))
        for row in where(sweeps["multicast-quiet"], {_METHOD: method})
    ]
    best = sweeps["multicast-best"]
    descent = [
        Line(
            f"{row[_SIZE]} Mbit {_coding(row)}",
            "",
            outcome(row, only(best, {key: row[key] for key in (_SIZE, _CODING)})["objective"]),
        )
        for row in sweeps["multicast-descent"]
    ]
    savings = []
    for coded in where(best, {_CODING: True}):
        uncoded = only(best, {_SIZE: coded[_SIZE], _CODING: False})
        saving = percent(change(coded["objective"], uncoded["objective"]))
        savings.append(Line(f"{coded[_SIZE]} Mbit", "much less", saving))
    return [
        Exhibit("Theorem 3, without interference: power above the optimum", quiet),
        Exhibit(
            "Figure 2: the descent's power above the central search's. "
            "Published: close for small messages, then worse, then no start, uncoded first",
            descent,
        ),
        Exhibit("Figure 2: power with coding against without, by the central search", savings),
    ]


def _coding(row: Row) -> str:
    return "coded" if row[_CODING] else "uncoded"


UNICAST = Study("Ferizi and others, RPCD", ("unicast-routes", "unicast-methods"), _unicast)
MULTICAST = Study(
    "RPCD with coded multicast",
    ("multicast-best", "multicast-quiet", "multicast-descent"),
    _multicast,
)
