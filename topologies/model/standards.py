"""Rate tables of radio standards: the SINR that each rate needs, and its goodput.

docs/radios.md derives the figures. Times are in microseconds, so bits over a time are Mbit/s.
"""

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import NamedTuple

from topologies.model.units import to_db

THERMAL_NOISE_DBM_PER_HZ = -174.0
NOISE_FIGURE_DB = 7.0


class Mode(NamedTuple):
    """One modulation and coding scheme, at one width and number of streams."""

    name: str
    sinr_db: float
    phy_mbps: float
    goodput_mbps: float


class Standard(NamedTuple):
    """What a standard allows, and its modes for a width in MHz and a number of streams."""

    widths_mhz: tuple[int, ...]  # the default first
    most_streams: int
    frequency_ghz: float  # the default
    band_ghz: tuple[float, float]  # generously, with the amateur and public-safety bands
    modes: Callable[[int, int], Iterator[Mode]]


def noise_dbm(bandwidth_mhz: float) -> float:
    """A standard's default noise."""
    return THERMAL_NOISE_DBM_PER_HZ + to_db(bandwidth_mhz * 1e6) + NOISE_FIGURE_DB


# By bits on a subcarrier and code rate: the SNR in dB at which 10% of 1500-byte frames fail, under
# ns-3.37's NIST error model. 256-QAM is 64-QAM's plus 10 log10(255 / 63), for its closer points.
_SINR_DB = {
    (1, "1/2"): 3.96,
    (1, "3/4"): 6.85,
    (2, "1/2"): 6.97,
    (2, "3/4"): 9.86,
    (4, "1/2"): 13.51,
    (4, "3/4"): 16.61,
    (6, "2/3"): 21.36,
    (6, "3/4"): 22.62,
    (6, "5/6"): 23.79,
    (8, "3/4"): 28.69,
    (8, "5/6"): 29.86,
}
_LEGACY_SCHEMES = list(_SINR_DB)[:8]
_MCS_SCHEMES = [scheme for scheme in _SINR_DB if scheme != (1, "3/4")]

_PAYLOAD_BITS = 8 * 1500
_FRAME_BYTES = 1564  # with the UDP, IP, LLC and MAC headers and the checksum
_SUBFRAME_BYTES = 1572  # with the QoS field, an A-MPDU's delimiter and padding
_ACK_BYTES, _BLOCK_ACK_BYTES = 14, 32
_SYMBOL_US, _SIFS_US, _LEGACY_PREAMBLE_US = 4, 16, 20
_DIFS_US, _BEST_EFFORT_AIFS_US, _MEAN_BACKOFF_US = 34, 43, 67.5
_SERVICE_AND_TAIL_BITS = 22
_BLOCK_ACK_WINDOW, _LONGEST_PPDU_US = 64, 5484
_DATA_SUBCARRIERS = {20: 52, 40: 108, 80: 234, 160: 468}
# The (MHz, streams, MCS) whose bits do not divide among the encoders: 802.11-2016, clause 21.5.
_VHT_EXCLUDED = {(20, streams, 9) for streams in (1, 2, 4, 5, 7, 8)}
_VHT_EXCLUDED |= {(80, 3, 6), (80, 7, 6), (80, 6, 9), (160, 3, 9)}


def _data_us(size_bytes: int, bits_per_symbol: Fraction | int) -> int:
    return _SYMBOL_US * math.ceil((_SERVICE_AND_TAIL_BITS + 8 * size_bytes) / bits_per_symbol)


def _reply_us(size_bytes: int, scheme: tuple[int, str]) -> int:
    """The SIFS and the acknowledgement, at the fastest of 6, 12 and 24 Mbit/s within the scheme."""
    legacy_mbps = 12 * scheme[0] * Fraction(scheme[1])
    mbps = max(rate for rate in (6, 12, 24) if rate <= legacy_mbps)
    return _SIFS_US + _LEGACY_PREAMBLE_US + _data_us(size_bytes, _SYMBOL_US * mbps)


def _modes_11a(width_mhz: int, streams: int) -> Iterator[Mode]:
    for scheme in _LEGACY_SCHEMES:
        bits = 48 * scheme[0] * Fraction(scheme[1])
        frame_us = _LEGACY_PREAMBLE_US + _data_us(_FRAME_BYTES, bits)
        cycle_us = _DIFS_US + _MEAN_BACKOFF_US + frame_us + _reply_us(_ACK_BYTES, scheme)
        phy_mbps = float(bits / _SYMBOL_US)
        yield Mode(f"{phy_mbps:g} Mbit/s", _SINR_DB[scheme], phy_mbps, _PAYLOAD_BITS / cycle_us)


def _aggregated(mcs: int, width_mhz: int, streams: int, preamble_us: int, most_bytes: int) -> Mode:
    """With as many frames in each A-MPDU as its limits allow, and the long guard interval."""
    scheme = _MCS_SCHEMES[mcs]
    bits = _DATA_SUBCARRIERS[width_mhz] * streams * scheme[0] * Fraction(scheme[1])
    training_fields = streams + (streams > 1 and streams % 2)
    preamble_us += _SYMBOL_US * training_fields
    frames = min(_BLOCK_ACK_WINDOW, most_bytes // _SUBFRAME_BYTES)
    while (burst_us := preamble_us + _data_us(frames * _SUBFRAME_BYTES, bits)) > _LONGEST_PPDU_US:
        frames -= 1
    waiting_us = _BEST_EFFORT_AIFS_US + _MEAN_BACKOFF_US + _reply_us(_BLOCK_ACK_BYTES, scheme)
    goodput_mbps = frames * _PAYLOAD_BITS / (burst_us + waiting_us)
    sinr_db = _SINR_DB[scheme] + to_db(streams)  # the streams share the power
    return Mode(f"MCS {mcs}", sinr_db, float(bits / _SYMBOL_US), goodput_mbps)


def _modes_11n(width_mhz: int, streams: int) -> Iterator[Mode]:
    for mcs in range(8):
        mode = _aggregated(mcs, width_mhz, streams, preamble_us=32, most_bytes=2**16 - 1)
        yield mode._replace(name=f"MCS {mcs + 8 * (streams - 1)}")


def _modes_11ac(width_mhz: int, streams: int) -> Iterator[Mode]:
    for mcs in range(10):
        if (width_mhz, streams, mcs) not in _VHT_EXCLUDED:
            yield _aggregated(mcs, width_mhz, streams, preamble_us=36, most_bytes=2**20 - 1)


def _modes_154(width_mhz: int, streams: int) -> Iterator[Mode]:
    """The 2.4 GHz PHY under unslotted CSMA-CA, with the longest frame and short addresses."""
    byte_us, payload_bytes, frame_bytes, ack_bytes = 32, 116, 133, 11
    mean_backoff_us, assessment_us, turnaround_us, long_spacing_us = 1120, 128, 192, 640
    waiting_us = mean_backoff_us + assessment_us + 2 * turnaround_us + long_spacing_us
    cycle_us = waiting_us + byte_us * (frame_bytes + ack_bytes)
    yield Mode("250 kbit/s", 3.0, 0.25, 8 * payload_bytes / cycle_us)


STANDARDS = {
    "802.11a": Standard((20,), 1, 5.18, (4.8, 6.1), _modes_11a),
    "802.11n": Standard((20, 40), 4, 5.18, (2.3, 6.1), _modes_11n),
    "802.11ac": Standard((20, 40, 80, 160), 8, 5.18, (4.8, 6.1), _modes_11ac),
    "802.15.4": Standard((2,), 1, 2.44, (2.3, 2.5), _modes_154),
}
