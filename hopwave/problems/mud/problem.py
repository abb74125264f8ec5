"""The highest common rate when receivers take turns, and each decodes all its senders."""

import networkx as nx
import numpy as np

from hopwave.problems.link_model import LinkModel
from hopwave.problems.mud.description import DESCRIPTION
from hopwave.problems.problem import RATE_TOLERANCE, Allocation, AuditError, Reports
from hopwave.problems.scheduling.assemble_rates import transmission, with_traffic
from hopwave.problems.scheduling.audit import OnAir, snrs
from hopwave.problems.scheduling.problem import SchedulingProblem
from topologies.errors import InputError
from topologies.model.network import Network
from topologies.model.timeline import Timeline


class MultipleAccessLinks(LinkModel):
    """Every subset of a receiver's senders shares the Shannon rate of its summed SNRs."""

    scheduled = joint_decoding = True
    interference = "none"

    @property
    def formula(self) -> str:
        return "its part of the rate that the receiver decodes from all its senders at once"


class MudProblem(SchedulingProblem):
    """One receiver in each slot."""

    description = DESCRIPTION
    objective_label = "smallest rate, Mbit/s"
    default_metric = "max-min"
    link_model = MultipleAccessLinks
    solver_module = "hopwave.problems.mud.solver"
    solve_methods = ("star",)

    def check(self, network: Network, *, running: bool) -> None:
        super().check(network, running=running)
        if not running:
            return
        final = Timeline(network.scenario).final()
        sources = {flow.source for flow in final.flows}
        groups = [nodes & sources for nodes in nx.weakly_connected_components(final.graph)]
        apart = [min(group, key=final.index.__getitem__) for group in groups if group]
        if len(apart) > 1:
            raise InputError(
                f"{'events' if final.scenario.events else 'links'}: no chain of links is left "
                f"between {apart[0]} and {apart[1]}, which both have flows, but mud's receivers "
                "must all agree whose turn it is; `hopwave solve` still takes this network"
            )

    def assemble(self, network: Network, reports: Reports) -> Allocation:
        """A receiver also reports its `share` of the time, and `takes`, the rate by sender."""
        slots = []
        for receiver in network.ids:
            report = reports.get(receiver, {})
            if report.get("share"):
                takes = report.get("takes", {}).items()
                on_air = [transmission(reports, sender, receiver, rate) for sender, rate in takes]
                slots.append({"share": report["share"], "transmissions": on_air})
        return with_traffic(network, reports, slots)

    def check_slot(self, network: Network, on_air: list[OnAir]) -> None:
        receivers = [network.ids[place] for place in sorted({sent.receiver for sent in on_air})]
        if len(receivers) > 1:
            raise AuditError(f"one receiver: {' and '.join(receivers)} receive together")
        rates, snr = np.array([sent.rate_mbps for sent in on_air]), snrs(network, on_air)
        # Capacity is concave in a subset's power, so the worst subset is a prefix in this order.
        order = np.argsort(-np.divide(rates, snr, out=np.full_like(rates, np.inf), where=snr > 0))
        capacities = MultipleAccessLinks(network).capacity_mbps(snr[order].cumsum())
        sums = zip(rates[order].cumsum(), capacities, strict=True)
        for count, (rate, most) in enumerate(sums, start=1):
            if rate > most * (1 + RATE_TOLERANCE):
                senders = ", ".join(network.ids[on_air[place].sender] for place in order[:count])
                raise AuditError(
                    f"subset capacity: {receivers[0]} takes {rate:.6g} Mbit/s from {senders}, "
                    f"but can decode {most:.6g}"
                )


PROBLEM = MudProblem()
