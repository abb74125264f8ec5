"""What a site's record says of its radio: height, antenna, channel, power and noise."""

import math
import re
import shlex
from collections.abc import Iterable
from functools import lru_cache
from typing import TYPE_CHECKING, Any

from topologies.importers import quantities
from topologies.importers.quantities import Quantity, column_error, is_figure, read_figure
from topologies.importers.records import Record, folded
from topologies.model.diagnostics import quote
from topologies.model.units import from_db, from_dbm
from topologies.radio.antennas import ALL_ROUND_DEG

if TYPE_CHECKING:
    from topologies.importers.survey import SiteSurvey


def _stems(prefixes: str, nouns: str) -> tuple[str, ...]:
    return tuple(prefix + noun for noun in nouns.split() for prefix in (*prefixes.split(), ""))


_HEIGHTS = _stems(
    "antenna ant mast tower pole mount mounting install installation radio site roof building",
    "height heightagl heightaboveground agl ht hgt",
)
_SUPPORTS = ("mast", "pole", "tower")  # a height only with its unit, as in `Mast (m)`
HEIGHT = Quantity(
    (*_HEIGHTS, *_SUPPORTS, "antennaelevation", "antennenhöhe", "höhe", "hoehe"),
    quantities.METRES, 0, 9000, "m",
)  # fmt: skip
GAIN = Quantity(
    (*_stems("antenna ant txantenna tx dish sector peak max", "gain"), "antennengewinn", "dbi"),
    quantities.DBI, -30, 70, "dBi",
)  # fmt: skip
ANTENNA = GAIN._replace(stems=("antenna", "ant", "antennatype", "antennamodel"))
CABLE_LOSS = Quantity(
    ("cableloss", "feederloss", "feedlineloss", "lineloss", "coaxloss"),
    quantities.DECIBELS, -60, 60, "dB",
)  # fmt: skip
AZIMUTH = Quantity(
    _stems("antenna ant sector", "azimuth azimut bearing az azi heading direction orientation"),
    quantities.DEGREES, -360, 360, "degrees",
)  # fmt: skip
BEAMWIDTH = Quantity(
    (*_stems("antenna ant horizontal horiz h azimuth az sector", "beamwidth hpbw beam"),
     "beamwidthh", "beamwidthhorizontal", "hbw", "sectorwidth", "sectorangle", "öffnungswinkel"),
    quantities.DEGREES, 0.1, 360, "degrees",
)  # fmt: skip
FREQUENCY = Quantity(
    (*_stems("center centre carrier channel operating radio tx", "frequency freq"),
     "frequenz", "frequencyband", "freqband", "band", "ghz", "mhz"),
    quantities.GHZ, 0.02, 100, "GHz",
)  # fmt: skip
POWER = Quantity(
    (*_stems("tx transmit transmitter output conducted radio rf maxtx max", "power pwr"),
     "txlevel", "ptx", "tx", "sendeleistung"),
    quantities.DBM, -60, 60, "dBm",
)  # fmt: skip
EIRP = Quantity(("eirp", "txeirp", "eirppower", "powereirp"), quantities.DBM, -60, 100, "dBm")
ERP = EIRP._replace(stems=("erp",), units=quantities.OVER_A_DIPOLE)
NOISE = Quantity(
    ("noise", "noisefloor", "noiselevel", "rxnoise", "rauschen"), {"dbm": float}, -250, -20, "dBm"
)
WIDTH = Quantity(
    (*_stems("channel chan ch", "width bandwidth bw"), "htmode", "kanalbreite"),
    {"mhz": float}, 0.001, 10_000, "MHz",
)  # fmt: skip
STREAMS = ("streams", "spatialstreams", "nss", "mimo", "mimostreams", "chains")
CHANNEL = ("channel", "wifichannel", "channelnumber", "chan", "ch", "kanal")

_GAIN, _ANTENNA, _CABLE_LOSS, _AZIMUTH, _BEAMWIDTH, _FREQUENCY, _EIRP, _ERP = (
    quantity.names
    for quantity in (GAIN, ANTENNA, CABLE_LOSS, AZIMUTH, BEAMWIDTH, FREQUENCY, EIRP, ERP)
)
_NO_HEIGHT = {stem + unit for stem in _SUPPORTS for unit in ("", "km")}  # its name or distance
_HEIGHT = tuple(name for name in HEIGHT.names if name not in _NO_HEIGHT)
_NOISE, _WIDTH = NOISE.names, WIDTH.names
_POWER = tuple(name for name in POWER.names if name != "tx")  # which counts a node's traffic
NAMES = frozenset(
    (*_HEIGHT, *_GAIN, *_ANTENNA, *_CABLE_LOSS, *_AZIMUTH, *_BEAMWIDTH, *_FREQUENCY, *_POWER,
     *_EIRP, *_ERP, *CHANNEL, *_NOISE, *_WIDTH, *STREAMS)
)  # fmt: skip

# These may as well hold something else, such as `solar` or `uplink`. They count if they fit.
_LOOSE = frozenset({"power", "pwr", "band", "heading", "direction", "orientation", "beam"})
_TELLING = frozenset((*_GAIN, *_AZIMUTH, *_BEAMWIDTH, *_FREQUENCY, *_EIRP, *_ERP)) - _LOOSE
_TELLING_BY_UNIT = frozenset((*_ANTENNA, "band"))
_UNIT_IN_TEXT = re.compile(r"[0-9] ?(dB[id]|[GM]Hz)\b", re.IGNORECASE)
_WIDTH_ONLY_IN_MHZ = ("width", "bandwidth", "bw")  # or else a box's, or a customer's Mbit/s
_WIDTH_IN_TEXT = re.compile(r"(?:V?HT|HE) ?([0-9]{2,3})[-+]?", re.IGNORECASE)
_STREAMS_IN_TEXT = re.compile(
    r"([1-8])(?:\.0| ?ss)?|([1-8]) ?[x×t] ?([1-8])r?(?::([1-8]))?( mimo)?"
)
_HALF_POWER = re.compile(r"-?3 ?db\b")
_ASIDES = frozenset(
    {
        "in", "of", "the", "from", "above", "ground", "level", "agl", "north", "n", "true",
        "clockwise", "cw", "horizontal", "conducted", "nominal", "approx", "est", "estimated",
    }
)  # fmt: skip
_UNKNOWN = frozenset({"auto", "automatic", "default", "max", "tbd", "tbc", "unknown", "–", "—"})
_OMNI = re.compile(r"\bomni|^all[- ]?round$|^all$|^none$|^isotropic$", re.IGNORECASE)
_DBI_IN_TEXT = re.compile(r"(?<![\w.,])[0-9]{1,2}(?:[.,][0-9]{1,2})? ?dB[id]\b", re.IGNORECASE)
_SEVERAL = re.compile(r"\s*(?:[/;+&|–]|(?<=[0-9z\s])-|,\s|\band\b|\bto\b)\s*", re.IGNORECASE)
_POINTS = "n nne ne ene e ese se sse s ssw sw wsw w wnw nw nnw"
_COMPASS = {point: 22.5 * step for step, point in enumerate(_POINTS.split())}
_MOST_BARE_DBM = 40  # 10 W. A higher number without a unit is more likely milliwatts.
_SECTOR_DEG = 65.0  # of 3GPP TR 38.901's antenna element
_BEAM_SQUARE_DEG = 32_400  # Tai and Pereira: the gain times the two half-power widths


@lru_cache(maxsize=1024)
def _plain_name(heading: str) -> str | None:
    """`heightft` for `Height (ft above ground)`: without the words that change nothing."""
    words = re.findall(r"[^\W_]+", _HALF_POWER.sub(" ", heading[:100].casefold()))
    words = [word for word in words if word not in _ASIDES]
    if "eirp" in words:
        words = ["eirp", *(word for word in words if word in EIRP.units)]
    return name if (name := "".join(words)) in NAMES else None


def add_plain_names(record: Record) -> None:
    """Put its values also under the usual names where its own say more."""
    for name in [name for name in record.values if name not in NAMES]:
        spelling = record.spellings.get(name, name)
        if (plain := _plain_name(spelling)) and plain not in record.values:
            record.mark_used(name)
            record.values = {**record.values, plain: record.values[name]}
            record.spellings = {**record.spellings, plain: spelling}


def stated_columns(records: Iterable[Record]) -> list[str]:
    """The columns that state an antenna or a frequency, as the file spells them."""

    def tells(record: Record, name: str) -> bool:
        if name not in NAMES:
            plain = _plain_name(record.spellings.get(name, name))
            return plain in _TELLING and _is_given(record, name)
        if name in _TELLING or (name in _TELLING_BY_UNIT and ANTENNA.unit_of(name)):
            return _is_given(record, name)
        return name in _TELLING_BY_UNIT and bool(_UNIT_IN_TEXT.search(str(record.values[name])))

    found = (r.spellings.get(name, name) for r in records for name in r.values if tells(r, name))
    return list(dict.fromkeys(found))


def azimuth_of(record: Record) -> float | None:
    """Degrees clockwise from north, from a number or a point of the compass."""
    if (name := _column(record, _AZIMUTH)) is None:
        return None
    record.mark_used(name)
    if _OMNI.search(written := str(record.values[name])):
        return None
    point = _compass_deg(written)
    return read_figure(record, name, AZIMUTH) % 360 if point is None else point


def read_equipment(survey: "SiteSurvey", node_id: str, record: Record) -> dict[str, Any]:
    """The fields of a `Site`. A value that cannot be is an error."""
    gain_dbi = _gain_dbi(record)
    azimuth_deg, beamwidth_deg = _beam(survey, node_id, record, gain_dbi)
    if name := _column(record, _CABLE_LOSS):
        survey.assume("a cable's loss is taken off its antenna's gain")
        gain_dbi = round((gain_dbi or 0) - abs(read_figure(record, name, CABLE_LOSS)), 9)
    power_dbm = _power_dbm(survey, record, gain_dbi or 0)
    return {
        "antenna_gain_dbi": gain_dbi,
        "azimuth_deg": azimuth_deg,
        "beamwidth_deg": beamwidth_deg,
        "frequencies_ghz": _frequencies_ghz(survey, record),
        "max_power_w": None if power_dbm is None else float(f"{from_dbm(power_dbm):.10g}"),
        **_noise(record),
        **(_width_and_streams(record) if "standard" in survey.radio else {}),
    }


def _noise(record: Record) -> dict[str, float]:
    """A measured noise floor. A plain `noise` may as well be a remark or a noise figure."""
    name = _column(record, _NOISE)
    if name is None or (name == "noise" and not str(record.values[name]).startswith(("-", "−"))):
        return {}
    return {"noise_w": from_dbm(read_figure(record, name, NOISE))}


def _width_and_streams(record: Record) -> dict[str, float]:
    """Where a value is not understood, its column stays unused, and the account names it."""
    found: dict[str, float] = {}
    for name in filter(record.which, _WIDTH):
        written = str(record.values[name]).strip()[:100]
        if mode := _WIDTH_IN_TEXT.fullmatch(written):
            written = f"{mode[1]} MHz"
        has_unit = written.lower().endswith("mhz")
        if is_figure(written) and (has_unit or name not in _WIDTH_ONLY_IN_MHZ):
            found["width_mhz"] = read_figure(record, name, WIDTH, part=written)
            break
    for name in filter(record.which, STREAMS):
        if counts := _STREAMS_IN_TEXT.fullmatch(str(record.values[name]).strip().lower()):
            record.mark_used(name)
            found["streams"] = min(int(count) for count in counts.groups()[:4] if count)
            break
    return found


def height_of(survey: "SiteSurvey", record: Record) -> float | None:
    """Metres above the ground."""
    is_drawn = survey.lists_links and record.which("width")  # so `height` is that of its box
    if (name := _column(record, (n for n in _HEIGHT if not (is_drawn and n == "height")))) is None:
        return None
    if str(record.values[name]).lower() in ("g", "gf", "ground"):
        record.mark_used(name)
        return 0.0
    return round(read_figure(record, name, HEIGHT), 6)


def _column(record: Record, choices: Iterable[str]) -> str | None:
    """The first of these that has a value of its kind."""
    for name in filter(record.values.__contains__, choices):
        if not _is_given(record, name):
            record.mark_used(name)
        elif name not in _LOOSE or _fits(str(record.values[name])):
            return name
    return None


def _is_given(record: Record, name: str) -> bool:
    return bool(record.which(name)) and str(record.values[name]).strip().lower() not in _UNKNOWN


def _fits(written: str) -> bool:
    return is_figure(_SEVERAL.split(written[:100])[0]) or _compass_deg(written) is not None


def _compass_deg(written: str) -> float | None:
    return _COMPASS.get(re.sub("orth|outh|ast|est", "", folded(written[:30])))


def _gain_dbi(record: Record) -> float | None:
    if name := _column(record, _GAIN):
        return read_figure(record, name, GAIN)
    if name := _column(record, _ANTENNA):
        written = str(record.values[name])
        if ANTENNA.unit_of(name):
            return read_figure(record, name, ANTENNA)
        if found := _DBI_IN_TEXT.search(written[:200]):  # `LiteBeam 23 dBi`
            return read_figure(record, name, ANTENNA, part=found[0])
    return None


def _beam(
    survey: "SiteSurvey", node_id: str, record: Record, gain_dbi: float | None
) -> tuple[float | None, float | None]:
    """The azimuth and the beamwidth: both, or neither for an antenna that is all round."""
    azimuth, width = azimuth_of(record), None
    if name := _column(record, _BEAMWIDTH):
        record.mark_used(name)
        is_omni = _OMNI.search(str(record.values[name]))
        width = ALL_ROUND_DEG if is_omni else read_figure(record, name, BEAMWIDTH)
    elif (name := _column(record, _ANTENNA)) and _OMNI.search(str(record.values[name])):
        record.mark_used(name)
        width = ALL_ROUND_DEG
    if azimuth is None:
        if width is not None and width < ALL_ROUND_DEG:
            what = "beamwidth(s) without an azimuth, whose antenna counts as all round"
            survey.drop(what, node_id)
        return None, None
    if width is None and gain_dbi is None:
        survey.assume(f"an antenna with only an azimuth is {_SECTOR_DEG:g}° wide")
        width = _SECTOR_DEG
    elif width is None:
        width = min(round(math.sqrt(_BEAM_SQUARE_DEG / from_db(gain_dbi or 0)), 1), ALL_ROUND_DEG)
        width = max(width, BEAMWIDTH.low)
        survey.assume(
            "an antenna with an azimuth and no beamwidth is as narrow as a dish of its gain: "
            "40° at 13 dBi, 13° at 23 dBi; a sector is wider, so give its beamwidth"
        )
    return azimuth, width


def _power_dbm(survey: "SiteSurvey", record: Record, gain_dbi: float) -> float | None:
    """What the transmitter puts out. A radiated power includes the antenna's gain."""

    def figure(name: str, quantity: Quantity, most_dbm: float) -> float:
        def bare(number: float) -> str:
            column = record.spellings.get(name, name)
            if number > most_dbm:
                option = shlex.quote(f"{quantity.stems[0]}_mw={column}")
                hint = f"if it is in mW, say --column {option}"
                raise column_error(record, name, f"{number:g} is too much for dBm; {hint}")
            survey.assume(f"{column!r} is in dBm")
            return "dbm"

        return read_figure(record, name, quantity, bare)

    if name := _column(record, _POWER):
        return figure(name, POWER, _MOST_BARE_DBM)
    for quantity, choices in ((EIRP, _EIRP), (ERP, _ERP)):
        if name := _column(record, choices):
            survey.assume("a site's transmit power is its EIRP less its antenna's gain")
            return figure(name, quantity, 2 * _MOST_BARE_DBM) - gain_dbi
    return None


def _frequencies_ghz(survey: "SiteSurvey", record: Record) -> tuple[float, ...]:
    """Several for a radio with two bands, `2.4/5 GHz`, or a range, `5470-5725`."""
    name = _column(record, _FREQUENCY)
    if name is None or "band" in name:  # a channel says more than its band
        channel = _channel_ghz(survey, record)
        if name is None:
            return () if channel is None else (channel,)
    else:
        channel = None

    def bare(number: float) -> str:
        unit = "GHz" if number < 100 else "MHz" if number < 1e5 else "kHz" if number < 1e8 else "Hz"
        survey.assume(f"{record.spellings.get(name, name)!r} is in {unit}")
        return unit.lower()

    value = record.values[name]
    parts = _SEVERAL.split(value.strip(), 8) if isinstance(value, str) else [None]
    quantity = FREQUENCY._replace(stems=("", *FREQUENCY.stems))
    found = tuple(read_figure(record, name, quantity, bare, part) for part in parts)
    return (channel,) if channel and int(channel) == int(found[0]) else found


def _channel_ghz(survey: "SiteSurvey", record: Record) -> float | None:
    """The centre of a numbered channel, by the standard's own numbering."""
    standard = survey.radio.get("standard")
    if standard is None or (name := _column(record, CHANNEL)) is None:
        return None
    record.mark_used(name)
    number = record.number_in(record.spellings.get(name, name), record.values[name])
    if standard == "802.15.4":
        mhz = {0: 868.3} | {n: 904 + 2 * n for n in range(1, 11)}
        mhz |= {n: 2350 + 5 * n for n in range(11, 27)}
    else:
        mhz = {n: 2407.0 + 5 * n for n in range(1, 14)} | {14: 2484}
        mhz |= {n: 5000 + 5 * n for n in range(32, 185)}
    if number >= 400:  # its frequency
        return read_figure(record, name, FREQUENCY, lambda _: "mhz")
    if number not in mhz:
        cause = f"{quote(str(record.values[name]))} is no channel of {standard}"
        raise column_error(record, name, f"{cause}; give a column `frequency_mhz`")
    return mhz[int(number)] / 1000
