"""A scenario's `radio` section, with what its standard and its rate table fill in."""

from collections.abc import Mapping
from typing import Any, ClassVar, Literal

from pydantic import Field

from topologies.model.section import Positive, Section
from topologies.model.standards import STANDARDS, Mode, noise_dbm
from topologies.model.units import from_db, from_dbm

Propagation = Literal["log-distance", "free-space", "two-ray", "3gpp-uma", "3gpp-umi", "3gpp-rma"]


class Rate(Section):
    """One row of a rate table."""

    sinr: Positive = Field(description="The least SINR at which it works.")
    rate_mbps: Positive = Field(description="Its goodput over the whole band.")


class Radio(Section):
    """What all radios share."""

    required_without: ClassVar[Mapping[str, str]] = {
        "bandwidth_mhz": "standard",
        "noise_w": "standard",
    }

    standard: Literal["802.11a", "802.11n", "802.11ac", "802.15.4"] | None = Field(
        None, description="Fills in the rates, and defaults of the bandwidth, noise and frequency."
    )
    streams: int = Field(1, ge=1, le=8, description="The standard's spatial streams.")
    bandwidth_mhz: Positive = Field(
        default_factory=float, description="The width of the whole band."
    )
    noise_w: Positive = Field(
        default_factory=float, description="The noise at a receiver, over the whole band."
    )
    max_power_w: Positive = Field(description="The limit on one node's transmit power.")
    frequency_ghz: float | None = Field(
        None, ge=1e-6, description="The carrier, for every propagation but log-distance."
    )
    propagation: Propagation = Field("log-distance", description="The law of path loss.")
    line_of_sight: bool = Field(True, description="For the 3GPP models: of every pair.")
    gain_at_1m: Positive | None = Field(None, description="The path gain over 1 m or less.")
    path_loss_exponent: float | None = Field(
        None, ge=0, le=20, description="The gain falls as the distance to this power."
    )
    processing_gain: Positive = Field(1.0, description="K, where capacity follows K SINR.")
    assumed_processing_gain: Positive | None = Field(
        None, description="One that an import made up. Results say so while it is in use."
    )
    sinr_target: Positive = Field(
        10.0, description="The SINR that makes a link usable; with rates, their lowest."
    )
    rates: list[Rate] | None = Field(
        None, max_length=64, description="A transmission offers the highest rate that it reaches."
    )

    def model_post_init(self, context: Any) -> None:
        """What is filled in stays unset, so a saved scenario follows a later change of standard."""
        stated, values = self.model_fields_set, self.__dict__
        if self.standard is not None:
            standard = STANDARDS[self.standard]
            values["bandwidth_mhz"] = self.bandwidth_mhz or float(standard.widths_mhz[0])
            values["noise_w"] = self.noise_w or from_dbm(noise_dbm(self.bandwidth_mhz))
            values["frequency_ghz"] = self.frequency_ghz or standard.frequency_ghz
            if self.rates is None:
                stated.discard("rates")
                values["rates"] = [
                    Rate(sinr=from_db(mode.sinr_db), rate_mbps=round(mode.goodput_mbps, 4))
                    for mode in self.modes
                ]
        elif missing := [key for key in self.required_without if key not in stated]:
            raise ValueError(f"{' and '.join(missing)} must be given, or a standard")
        if self.rates:
            stated.discard("sinr_target")
            values["sinr_target"] = min(rate.sinr for rate in self.rates)

    @property
    def modes(self) -> list[Mode]:
        """The standard's; none without one, or for a width or streams that it does not have."""
        standard = STANDARDS.get(self.standard or "")
        if standard is None or self.bandwidth_mhz not in standard.widths_mhz:
            return []
        if self.streams > standard.most_streams:
            return []
        return list(standard.modes(int(self.bandwidth_mhz), self.streams))

    @property
    def rate_table(self) -> tuple[tuple[float, float], ...]:
        """(SINR, Mbit/s) for each rate worth using, both rising; empty without a table."""
        table: list[tuple[float, float]] = []
        for rate in sorted(self.rates or (), key=lambda rate: (rate.sinr, -rate.rate_mbps)):
            if not table or rate.rate_mbps > table[-1][1]:
                table.append((rate.sinr, rate.rate_mbps))
        return tuple(table)

    @property
    def has_path_loss(self) -> bool:
        """Whether positions give gains."""
        by_distance = self.gain_at_1m is not None and self.path_loss_exponent is not None
        return by_distance or self.propagation != "log-distance"
