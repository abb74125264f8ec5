"""What a matrix's values are: gains, losses, received levels, or only which pairs are links."""

import re

import numpy as np

from topologies.importers.survey import HIGHEST_PATH_GAIN, SiteSurvey
from topologies.model.limits import LARGEST
from topologies.model.network import Floats
from topologies.model.units import to_db, to_dbm

_HEADINGS = {
    "dbm": re.compile(r"\b(rssi?|dbm)\b", re.IGNORECASE),
    "loss-db": re.compile(r"\b(path ?loss|attenuation)\b", re.IGNORECASE),
    "quality": re.compile(r"\b(pdr|prr|delivery|quality)\b", re.IGNORECASE),
}
_CHOICES = (
    "say --unit quality for delivery ratios, loss-db for path losses, dbm for received levels, "
    "or linear or db for gains"
)


def unit_of(survey: SiteSurvey, layers: Floats, heading: str) -> str:
    """From the title or corner cell, or from values that only one unit can have."""
    given = layers[np.isfinite(layers) & (layers != 0)]
    if not given.size:
        return "linear"
    low, high = given.min(), given.max()
    for unit, words in _HEADINGS.items():
        if (word := words.search(heading.replace("_", " "))) and (high < 0) == (unit == "dbm"):
            survey.assume(f"the values are what {word[0]!r} above them says (--unit {unit})")
            return unit
    if low == high == 1:
        survey.assume("a matrix of 0 and 1 says which pairs are links (see --unit)")
        return "quality"
    if high <= to_db(HIGHEST_PATH_GAIN):
        survey.assume("the values, all negative, are gains in dB; if RSSIs, say --unit dbm")
        return "db"
    if low > 0 and high <= HIGHEST_PATH_GAIN:
        return "linear"
    raise survey.error(
        f"values from {low:g} to {high:g} leave the unit unclear, since no path has a gain over "
        f"{HIGHEST_PATH_GAIN:g} ({to_db(HIGHEST_PATH_GAIN):g} dB); {_CHOICES}"
    )


def linear_gains(survey: SiteSurvey, layers: Floats, unit: str) -> Floats:
    """NaN, an infinite loss and 0 in any unit stand for no gain."""
    if unit != "linear":
        if (layers == 0).any():
            survey.assume("0 stands for no gain, and not for 0 dB")
        decibels = np.where(layers == 0, np.nan, -layers if unit == "loss-db" else layers)
        if unit == "dbm":
            sent = to_dbm(survey.power_w)
            survey.assume(f"each level was sent at {sent:.3g} dBm (see --set radio.max_power_dbm)")
            decibels -= sent
        layers = np.where(decibels == -np.inf, 0, 10 ** (np.clip(decibels, -3000, 3000) / 10))
    linear: Floats = np.nan_to_num(layers)
    for _, row, column in np.argwhere((linear < 0) | (linear > LARGEST))[:1]:
        raise survey.error(
            f"the gain at [{row}, {column}], as a ratio, must be from 0 to {LARGEST:g}; see --unit"
        )
    return linear


def add_qualities(survey: SiteSurvey, layers: Floats, ids: list[str]) -> None:
    """Links from delivery ratios, or from an adjacency matrix. Of several bands the best counts."""
    values = np.fmax.reduce(layers)
    known = np.nan_to_num(values)
    if known.min() < 0 or known.max() > 100:
        raise survey.error("with --unit quality, values must be from 0 to 1, or percentages")
    survey.format, survey.lists_links = "link matrix", True
    survey.assume("row i, column j is the link from node i to node j")
    is_triangle = not (np.tril(known).any() and np.triu(known).any())
    if is_triangle:
        survey.assume("a matrix with one triangle filled in is symmetric")
    full = 100 if known.max() > 1 else 1
    for i, j in np.argwhere(known):
        one_way = not (is_triangle or np.isnan(values[j, i]))
        survey.add_link((ids[i], ids[j]), float(known[i, j]) / full, one_way=one_way)
