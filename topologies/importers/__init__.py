"""Real networks' files as scenarios: a reader fills a survey, and `completion` does the rest."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from topologies.importers.completion import Imported, complete_scenario, new_survey
from topologies.importers.formats import read_into
from topologies.importers.own_exports import import_export
from topologies.importers.settings import (
    ImportSettings,
    standard_named,
    stated_radio,
    usual_protocol,
)
from topologies.io.collector import collector_paused

__all__ = ["Imported", "import_network"]


@collector_paused()
def import_network(
    path: str | Path,
    protocol: str | None = None,
    *,
    standard: str | None = None,
    gateways: str | Sequence[str] = (),
    flows: int | Sequence[Mapping[str, Any]] | None = None,
    links: str | Path | None = None,
    gains: str | None = None,
    range_m: float | None = None,
    per_band: bool = False,
    xy: str | None = None,
    unit: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    least_quality: float | None = None,
    keep: str | Sequence[str] = (),
    columns: Mapping[str, str] | None = None,
    set: Mapping[str, Any] | None = None,
) -> Imported:
    """Turn a network's export into a scenario that runs. The format is recognised by content.

    The answer's `scenario` is ready for `protocol`, and its `summary()` says what was kept,
    dropped and assumed.

    Args:
        protocol: a built-in one; unset, that of an export by hopwave, or else the default, which
            for a `standard` is the first that honours its rates.
        standard: makes a plan for radios such as `802.11n`, from the sites' own antennas.
        gateways: the ids or names of the sites from which every household gets a flow.
        flows: how many flows to add, or the flows themselves, as a scenario lists them.
        links: a link list that goes with a node list.
        gains: `positions` or `quality`, to choose where unmeasured gains come from.
        range_m: for a node list, link all nodes within this distance.
        per_band: keep each band's own measured gains, for a protocol with several bands.
        xy: what columns named x and y hold: `metres`, `lon-lat` or `lat-lon`.
        unit: what a matrix holds: `linear`, `db`, `loss-db`, `dbm` or `quality`.
        decimal: a table's decimal mark, `point` or `comma`, where `1,234` leaves it unclear.
        encoding: the encoding of a file that is not UTF-8 and does not mark its own.
        least_quality: the quality, from 0 to 1, under which a link is dead; unset, 0.1.
        keep: what not to drop: `inactive`, `wired`, `servers`, `outliers`, `components`, `arrows`,
            `bands`.
        columns: the column or attribute to read under each name, such as `{"rssi": "Level"}`.
        set: dotted keys to replace, such as `{"radio.noise_dbm": -90}`.
    """
    path = Path(path)
    standard = standard_named(standard)
    settings = ImportSettings(
        usual_protocol(stated_radio(set or {}, standard)) if protocol is None else protocol,
        standard=standard,
        gateways=[gateways] if isinstance(gateways, str) else [str(name) for name in gateways],
        flows=flows,
        links=None if links is None else Path(links),
        gains=gains,
        range_m=range_m,
        per_band=per_band,
        xy=xy,
        unit=unit,
        decimal=decimal,
        encoding=encoding,
        least_quality=least_quality,
        keep=[keep] if isinstance(keep, str) else keep,
        columns=columns or {},
        overrides=set or {},
    )
    survey = new_survey(str(path), settings, from_file=True)
    read_into(survey, path, settings)
    if survey.exported is not None:
        return import_export(survey.exported, survey, settings, protocol)
    if protocol is None:  # the file's own radio may have a rate table
        survey.settings = replace(survey.settings, protocol=usual_protocol(survey.radio))
        settings = replace(settings, protocol=survey.settings.protocol)
    name = Path(path.name.removesuffix(".gz")).stem.encode(errors="replace").decode()
    return complete_scenario(survey, settings, name or "imported")
