"""How a problem's links turn SINR into capacity, and how its results state traffic."""

from typing import ClassVar, Literal

import numpy as np

from topologies.model.airtime import highest_rates_mbps
from topologies.model.network import Floats, Network

RATE_TOLERANCE = 1e-4  # relative, on SINRs, rates and flows


class LinkModel:
    """The one statement of a problem's capacity rule, for its audit, `explain` and the report.

    The defaults also serve a run that names no problem: every transmission in a slot and band
    interferes with every other, and offers its Shannon rate, or its rate in the radio's table.
    """

    traffic: ClassVar[Literal["per-link", "per-transmission", "per-slot"]] = "per-link"
    """Where a result states its traffic.

    per-link          in the routes, in Mbit/s; a transmission's rate is what it offers
    per-transmission  also in each transmission's rate
    per-slot          in the routes, as the Mbit of a message in one slot of `slot_s` seconds
    """

    scheduled: ClassVar[bool] = False
    """Links take turns, so that a result is a schedule even if it has one slot."""

    joint_decoding: ClassVar[bool] = False
    """A receiver decodes its senders together, and the result says how they split its capacity."""

    power_limit_per_transmission: ClassVar[bool] = False
    """A node's limit holds for each of its transmissions in a slot, and not for their sum."""

    interference: Literal["none", "other-nodes", "all"] = "all"
    """Which other transmissions of its slot and band disturb a transmission."""

    slot_count = 0  # that a result must have; 0 where the nodes choose
    slot_s = 1.0  # a slot's length, where traffic is `per-slot`

    def __init__(self, network: Network) -> None:
        self.network = network
        self.width_mhz = network.radio.bandwidth_mhz / network.bands
        self.rate_table = network.radio.rate_table

    def capacity_mbps(self, sinr: Floats) -> Floats:
        """What transmissions at these SINRs offer while they last."""
        if self.rate_table:
            return self.table_mbps(sinr / (1 - RATE_TOLERANCE))
        return self.shannon_mbps(sinr)

    @property
    def formula(self) -> str:
        """The capacity rule, as `explain` prints it."""
        if self.rate_table:
            part = f"1/{self.network.bands} of " if self.network.bands > 1 else ""
            return f"{part}the highest rate of the table that the SINR reaches, else 0"
        return f"{self.width_mhz:.4g} MHz x log2(1 + SINR)"

    def shannon_mbps(self, sinr: Floats | float) -> Floats:
        return np.asarray(self.width_mhz * np.log1p(sinr) / np.log(2))

    def table_mbps(self, sinr: Floats | float) -> Floats:
        """One band's part of the highest rate of `rate_table` that each SINR reaches, or 0."""
        rates = highest_rates_mbps(self.rate_table, np.fmax(sinr, 0.0))
        return np.asarray(rates / self.network.bands)

    @property
    def coded_flows(self) -> dict[str, float]:
        """By id, the flows whose destinations share what is sent: the Mbit on the air per Mbit."""
        return {}
