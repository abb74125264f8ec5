"""The text that `hopwave outages` prints."""

from collections.abc import Iterator

from hopwave.cli.plan_summary import wrapped
from hopwave.planning.outages import OutageStudy, Rates
from hopwave.planning.sites import served_sites, site_names
from hopwave.records.tables import Cell, counted, percent, some, table
from hopwave.result import Entry

MOST_ROWS = 25
MOST_NAMES = 3
MOST_REMARKS = 8
UNCHANGED = 0.005  # relative


def outage_lines(study: OutageStudy) -> Iterator[str]:
    """The costliest losses first, under the intact network."""
    summary = _Summary(study)
    yield from ("", *(f"  {line}" for line in summary.table()))
    remarks = list(summary.remarks())
    if len(remarks) > MOST_REMARKS:
        remarks[MOST_REMARKS:] = [f"And {len(remarks) - MOST_REMARKS} more; --json has all."]
    for heading, sentences in (("Details", remarks), ("Notes", list(summary.notes()))):
        if sentences:
            yield from ("", heading)
            yield from (line for text in sentences for line in wrapped(text, hanging=True))


class _Summary:
    def __init__(self, study: OutageStudy) -> None:
        self._intact, self._network = study.intact, study.intact.network
        scenario = self._network.scenario
        self._names, served = site_names(scenario), served_sites(scenario)
        by_site = scenario.gateways and len(set(served.values())) == len(served)
        self._flow_names = {f: self._names[site] if by_site else f for f, site in served.items()}
        live = (outage for outage in study.outages if outage["node"] not in self._network.down)
        self._ranked = sorted(live, key=self._cost, reverse=True)

    def table(self) -> Iterator[str]:
        headings = ["without", "service lost", "own flows", "others cut off", "total", "slowest"]
        intact = self._intact
        first: list[Cell] = ["(intact)", "", "", "", *self._totals(intact.rates, intact.cut_off)]
        first.append(self._state(intact.result.status, intact.rates))
        rows = [first, *map(self._row, self._ranked[:MOST_ROWS])]
        yield from table([*headings, "worst hit of the rest"], rows)
        if rest := self._ranked[MOST_ROWS:]:
            yield f"and {counted(len(rest), 'more node')}, none costlier; --json has all"

    def remarks(self) -> Iterator[str]:
        if self._intact.result.reason:
            yield f"Intact, {self._intact.result.status}: {self._intact.result.reason}."
        if self._intact.cut_off:
            yield f"Cut off already, and not counted: {self._flows(self._intact.cut_off)}."
        for outage in self._ranked:
            start = f"Without {outage['name']},"
            if outage["reason"]:
                yield f"{start} {outage['status']}: {outage['reason']}."
            if flows := outage["other_route"]:
                yield f"{start} a fixed route breaks, though another exists: {self._flows(flows)}."
            if spare := outage["other_gateway"]:
                ways = [f"{self._flow_names[f]} by {self._names[g]}" for f, g in spare.items()]
                yield f"{start} another gateway could still serve {some(ways, MOST_NAMES)}."

    def notes(self) -> Iterator[str]:
        network, result = self._network, self._intact.result
        if result.objective is not None:
            best = "the central optimum" if result.exact else "the central solver's best answer"
            held = f", only for {result.optimum_of}" if result.optimum_of else ""
            yield (
                f"Each row is {best} for the flows that are left{held}. Rates are in Mbit/s. "
                f"The objective is {result.objective_name}."
            )
        yield (
            "Service lost is the mean over the flows of the part of its intact rate that each "
            "loses. The others can gain from a lost flow's share, which is not counted."
        )
        yield self._routes()
        if network.scenario.events:
            down = [self._names[n.id] for n in network.scenario.nodes if n.id in network.down]
            without = f", with {some(down, 8)} down" if down else ""
            yield f"Intact means as the last event leaves the network{without}."
        yield from result.assumptions

    def _routes(self) -> str:
        network, flows = self._network, self._network.scenario.flows
        keeps = "its own gateway" if network.scenario.gateways else "its ends"
        aimed = any(node.azimuth_deg is not None for node in network.nodes)
        ending = f"A flow keeps {keeps}{', and no antenna is turned' * aimed}."
        if not network.description.has_fixed_routes(network):
            return f"No route is pinned. {ending}"
        pinned = sum(flow.path is not None for flow in flows)
        if pinned == len(flows):
            return f"Every flow is pinned by its `path`, and is lost if that breaks. {ending}"
        rule = "least airtime" if network.description.routes_by_airtime(network) else "fewest hops"
        others = f", but for {counted(pinned, 'flow')} pinned by `path`" if pinned else ""
        return f"Routes are found again by {rule}{others}. {ending}"

    def _cost(self, outage: Entry) -> tuple[float, int]:
        """A remainder that has no valid allocation ranks with a total loss."""
        lost, unserved = outage["service_lost"], float(None in outage["rates"].values())
        return unserved if lost is None else round(lost, 3), len(self._others(outage))

    def _row(self, outage: Entry) -> list[Cell]:
        rates = outage["rates"]
        state = self._state(outage["status"], rates)
        return [
            outage["name"],
            percent(outage["service_lost"]),
            str(len(outage["own"])),
            self._counted_flows(self._others(outage)),
            *self._totals(rates, outage["cut_off"]),
            state if None in rates.values() else f"{self._worst_hit(outage)} {state}".strip(),
        ]

    def _others(self, outage: Entry) -> list[str]:
        accounted = {*outage["own"], *self._intact.cut_off}
        return [flow_id for flow_id in outage["cut_off"] if flow_id not in accounted]

    def _worst_hit(self, outage: Entry) -> str:
        before, after = self._intact.rates, outage["rates"]
        left = [flow_id for flow_id in after if flow_id not in outage["cut_off"]]
        parts = {f: after[f] / had for f in left if (had := before[f])}
        if not parts:
            return "" if left else "no flow is left"
        worst = min(parts, key=lambda flow_id: round(parts[flow_id], 3))
        if parts[worst] > 1 - UNCHANGED:
            return "none is slower"
        return f"{self._flow_names[worst]}: {before[worst]:.3g} -> {after[worst]:.3g}"

    @staticmethod
    def _state(status: str, rates: Rates) -> str:
        if status == "converged":
            return ""
        if status == "infeasible":
            return status
        return "no valid answer found" if None in rates.values() else "(not proven best)"

    @staticmethod
    def _totals(rates: Rates, cut_off: list[str]) -> list[Cell]:
        if None in rates.values():
            return [None, None]
        left = [rate or 0.0 for flow_id, rate in rates.items() if flow_id not in cut_off]
        return [sum(left), min(left, default=None)]

    def _counted_flows(self, flow_ids: list[str]) -> str:
        names = [self._flow_names[flow_id] for flow_id in flow_ids]
        return f"{len(names)}: {some(names, 2)}" if names else "0"

    def _flows(self, flow_ids: list[str]) -> str:
        return some([self._flow_names[flow_id] for flow_id in flow_ids], MOST_NAMES)
