"""The bottleneck and the other limits, as a plan's entries and in a mesh engineer's words."""

from hopwave.planning.links import lone_link
from hopwave.planning.sites import site_names
from hopwave.problems.bottleneck import Limit, Limits
from hopwave.problems.link_use import radios_of
from hopwave.problems.problem import Entry
from hopwave.records.tables import counted
from topologies.model.network import Link, Network
from topologies.model.units import enough_db

MOST_RUNNERS_UP = {"link": 3, "node": 1}
WHOSE_PRICES = {
    "optimum": "the link prices of the central optimum",
    "search": "the link prices of the best schedule that the central solver found, unproven",
    "schedule": "link prices computed centrally from this result's own slots, not the optimum's",
}


def bottleneck_keys(network: Network, limits: Limits | None, *, of_run: bool) -> Entry:
    if limits is None or not limits.ranked:
        return {"bottleneck": None, "runners_up": [], "prices": None}
    first, *others = limits.ranked
    room, kept = dict(MOST_RUNNERS_UP), []
    for limit in others:
        room[_kind(limit)] -= 1
        if room[_kind(limit)] >= 0:
            kept.append(limit)
    words, whose = _Words(network, limits.gain_of), WHOSE_PRICES[limits.prices]
    if of_run and limits.prices != "schedule":
        whose += ", with that schedule's figures, not this run's"
    return {
        "bottleneck": words.entry(first),
        "runners_up": [words.entry(limit) for limit in kept],
        "prices": {"of": limits.prices, "text": whose},
    }


def _kind(limit: Limit) -> str:
    return "node" if len(limit.ends) == 1 else "link"


class _Words:
    def __init__(self, network: Network, gain_of: str) -> None:
        self._network, self._gain_of = network, gain_of
        self._names = site_names(network.scenario)

    def entry(self, limit: Limit) -> Entry:
        is_node = _kind(limit) == "node"
        where = dict(zip(["node"] if is_node else ["from", "to"], limit.ends, strict=True))
        return {
            "kind": _kind(limit),
            **where,
            "cause": limit.cause,
            "price_share": limit.price_share,
            "gain": limit.gain,
            "text": self._of_node(limit) if is_node else self._of_link(limit),
        }

    def _of_node(self, limit: Limit) -> str:
        network, node_id = self._network, limit.ends[0]
        role = network.nodes[network.index[node_id]].role
        site = f"{'The ' + role if role else 'Node'} {self._names[node_id]}"
        radios, remedy = radios_of(network, node_id), "A second radio there, on another channel,"
        busy = f"its one radio is busy {limit.busy:.0%} of the time"
        if network.bands > 1:
            at_once = counted(radios, "subcarrier")
            busy = f"it uses {limit.busy:.0%} of the {at_once} that it can be on at once"
            if radios < network.bands and limit.cause == "radio":
                remedy = "Twice its `radios`"
        if limit.interferer:
            busy += f", and its links wait for others such as {self._link(limit.interferer)}"
            busy += " because of interference"
        else:
            busy += ", since its links must take turns"
        return f"{site}: {busy}. {remedy} {self._worth(limit)}. {self._of_antenna(limit)}"

    def _of_antenna(self, limit: Limit) -> str:
        if not limit.weak_links:
            links = "The links that limit it already reach the top rate"
            if limit.interferer:
                return f"{links}, so better antennas help only if they let links send together."
            return f"{links}, so a better antenna cannot make them faster."
        needed_db = -min(lone_link(self._network, link).margins_db[-1] for link in limit.weak_links)
        return (
            f"Or {enough_db(needed_db)} dB more from its antenna would bring "
            f"{counted(len(limit.weak_links), 'slow link')} to the top rate, for an estimated "
            f"{_percent(limit.weak_gain)}."
        )

    def _of_link(self, limit: Limit) -> str:
        link, table = (limit.ends[0], limit.ends[1]), self._network.radio.rate_table
        lone, top = lone_link(self._network, link), f"{table[-1][1]:.4g} Mbit/s"
        start = f"The link {self._link(link)}: it has {limit.busy:.0%} of the air"
        if limit.cause == "top-rate":
            return (
                f"{start}, already at the top rate of {top}, so a better antenna cannot make it "
                "faster. That takes a faster table: a wider channel, more streams or a newer "
                "standard."
            )
        if limit.interferer and limit.slowest_row == len(table) - 1:
            return (
                f"{start}, already at the top rate of {top}, and waits for others such as "
                f"{self._link(limit.interferer)} because of interference. Better antennas help "
                "only if they let these links send together; so would another channel."
            )
        start += f" at {limit.rate_mbps:.4g} Mbit/s"
        if limit.cause == "schedule":
            return (
                f"{start}, though the same slots allow {limit.possible_mbps:.4g} with no harm to "
                f"any other link. Sending at that rate {self._worth(limit)}."
            )
        if limit.cause == "interference":
            other = f" such as {self._link(limit.interferer)}" if limit.interferer else ""
            needed_db = lone.margins_db[limit.slowest_row or 0] - lone.margins_db[-1]
            return (
                f"{start}, not the {table[lone.row][1]:.4g} that it reaches alone, because of "
                f"interference from other links{other}. With {enough_db(needed_db)} dB more signal "
                f"and no more interference it keeps the top rate of {top} beside them, which "
                f"{self._worth(limit)}."
            )
        step = ""
        if lone.row < len(table) - 2:
            needed_db, rate = -lone.margins_db[lone.row + 1], table[lone.row + 1][1]
            step = f" ({enough_db(needed_db)} dB gives {rate:.4g})"
        return (
            f"{start}, limited by its signal. With {enough_db(-lone.margins_db[-1])} dB more it "
            f"reaches the top rate of {top}{step}, which {self._worth(limit)}."
        )

    def _worth(self, limit: Limit) -> str:
        return f"would raise {self._gain_of} by an estimated {_percent(limit.gain)}"

    def _link(self, link: Link) -> str:
        return " -> ".join(self._names[end] for end in link)


def _percent(gain: float) -> str:
    return f"{gain:.0%}" if gain >= 0.095 else f"{gain:.1%}"
