"""The one radio that a plan's sites share: its standard, band and law of path loss."""

import math
from collections.abc import Iterable, Sequence

from topologies.importers.roles import GATEWAY
from topologies.importers.survey import Site, SiteSurvey
from topologies.model.description import DESCRIPTIONS
from topologies.model.diagnostics import counted, listing
from topologies.model.scenario import Scenario
from topologies.model.standards import STANDARDS
from topologies.model.units import to_db, to_dbm
from topologies.radio.channel import path_loss_of
from topologies.radio.propagation import FreeSpace
from topologies.radio.validity import radio_warnings

_ONE_BAND = 1.2  # its highest frequency over its lowest, as from 4.9 to 5.85 GHz
_USUAL_GHZ = 2.4  # without a standard, as in any other import
_LOWEST_END_M = 1.5  # 3GPP TR 38.901's terminal


def settle_radio(survey: SiteSurvey) -> None:
    """Choose the frequency and the law, and leave out the sites that are on another band."""
    radio, settings = survey.radio, survey.settings
    if "standard" in radio or "rates" in radio:
        if not settings.description.rate_tables:
            able = listing((name for name, d in DESCRIPTIONS.items() if d.rate_tables), "or")
            raise survey.error(
                f"{settings.protocol} cannot honour a rate table, such as --standard gives; "
                f"use --protocol {able}"
            )
        if radio.pop("sinr_target", None) and settings.sets("sinr_target"):
            survey.warnings.append("sinr_target is unused: each rate has its own threshold")
        del survey.typical_radio["sinr_target"]
    if "standard" in radio:
        del survey.typical_radio["bandwidth_mhz"], survey.typical_radio["noise_w"]
    frequency = _frequency_ghz(survey)
    if frequency is not None:
        radio["frequency_ghz"] = frequency
    if "standard" in radio:
        standard, sites = STANDARDS[radio["standard"]], survey.sites.values()
        widths, streams = (site.width_mhz for site in sites), (site.streams for site in sites)
        _settle_shared(survey, "bandwidth_mhz", widths, standard.widths_mhz)
        _settle_shared(survey, "streams", streams, range(1, standard.most_streams + 1))
    _settle_law(survey)


def _settle_shared(
    survey: SiteSurvey, key: str, values: Iterable[float | None], allowed: Sequence[float]
) -> None:
    """A key that sites state and all radios share: the least, which each of them can work with."""
    stated = sorted({value for value in values if value is not None})
    if not stated:
        return
    given = f"the sites give radio.{key} as {listing(f'{value:g}' for value in stated)}"
    if key in survey.radio:
        if stated != [survey.radio[key]]:
            survey.assume(f"{given}, and {survey.radio[key]:g} replaces that")
    elif stated[0] not in allowed:
        survey.warnings.append(
            f"{given}, but {survey.radio['standard']} has only {listing(allowed)}, so the rates "
            f"are those of {allowed[0]:g}; see --standard and --set radio.rates"
        )
    else:
        survey.radio[key] = stated[0]
        if len(stated) > 1:
            survey.warnings.append(
                f"{given}, but a scenario has one: all get {stated[0]:g} (see --set radio.{key})"
            )


def _settle_law(survey: SiteSurvey) -> None:
    radio = survey.radio
    law = radio.get("propagation")
    if not any(site.place for site in survey.sites.values()):
        if law not in (None, "log-distance"):
            raise survey.error(f"{law} propagation needs positions, and this file has none")
        return
    if law is None and {"gain_at_1m", "path_loss_exponent"} & radio.keys():
        law = "log-distance"
    elif law is None and survey.gains and not (survey.lists_links or survey.is_a_model):
        return  # a matrix gives every pair's gain
    frequency = radio.get("frequency_ghz") or (
        STANDARDS[radio["standard"]].frequency_ghz if "standard" in radio else _USUAL_GHZ
    )
    if law == "log-distance":
        at_1m = (FreeSpace(frequency).wavelength_m / (4 * math.pi)) ** 2
        for key, value in {"gain_at_1m": float(f"{at_1m:.4g}"), "path_loss_exponent": 2}.items():
            if key not in radio:
                radio[key] = value
                survey.assume(f"radio.{key} is {value:g}, as in free space at {frequency:g} GHz")
        return
    radio["propagation"] = law or "free-space"
    if "standard" not in radio:
        radio["frequency_ghz"] = frequency
    if radio["propagation"] != "free-space":
        _raise_from_the_ground(survey)


def _frequency_ghz(survey: SiteSurvey) -> float | None:
    """That of the first gateway, or else of the first site, on the band that is kept."""
    wanted: float | None = survey.radio.get("frequency_ghz")
    sites = sorted(survey.sites.values(), key=lambda site: site.role != GATEWAY)
    stated = [site for site in sites if site.frequencies_ghz]
    if not stated:
        return wanted
    bands = _bands(sorted({f for site in stated for f in site.frequencies_ghz}))

    def on(band: Sequence[float]) -> list[Site]:
        return [site for site in stated if not set(band).isdisjoint(site.frequencies_ghz)]

    def merit(band: Sequence[float]) -> tuple[bool, bool, int]:
        is_wanted = wanted is not None and band[-1] / _ONE_BAND <= wanted <= band[0] * _ONE_BAND
        return is_wanted, on(band)[0].role == GATEWAY, len(on(band))

    band = max(bands, key=merit)
    own = [f for f in on(band)[0].frequencies_ghz if f in band]
    frequency = wanted or round((min(own) + max(own)) / 2, 6)
    kept = {site.id for site in on(band)}
    others = [site for site in stated if site.id not in kept]
    if others and "bands" not in survey.settings.keep:
        _drop_other_bands(survey, others, band)
        stated = on(band)
    used = [f for other in bands for f in other] if len(stated) > len(kept) else band
    if len({site.frequencies_ghz for site in stated}) > 1 and len(used) > 1:
        survey.warnings.append(
            f"the sites are on {_span(used)}, but a scenario has one channel: all are put on "
            f"{frequency:g} GHz, where they link to and interfere with each other"
        )
    elif wanted is not None and wanted not in used:
        survey.assume(f"all sites are on {wanted:g} GHz, in place of the file's {_span(used)}")
    if lacking := [site.id for site in sites if not site.frequencies_ghz]:
        survey.assume(f"{frequency:g} GHz, as the others, at {_named(survey, lacking)}")
    return frequency


def _bands(frequencies: Sequence[float]) -> list[list[float]]:
    bands: list[list[float]] = []
    for frequency in frequencies:
        if not bands or frequency > _ONE_BAND * bands[-1][0]:
            bands.append([])
        bands[-1].append(frequency)
    return bands


def _span(frequencies: Sequence[float]) -> str:
    low, high = min(frequencies), max(frequencies)
    return f"{low:g} GHz" if low == high else f"{low:g} to {high:g} GHz"


def _drop_other_bands(survey: SiteSurvey, others: Sequence[Site], band: Sequence[float]) -> None:
    names = (f"{survey.name_of(site.id)} ({_span(site.frequencies_ghz)})" for site in others)
    survey.warnings.append(
        f"a scenario has one band, here {_span(band)}, so this plan leaves out "
        f"{listing(names, most=20)}; --set radio.frequency_ghz={others[0].frequencies_ghz[0]:g} "
        "plans that band instead"
    )
    for site in others:
        survey.drop_unless("bands", "site(s) on another band", site.id)
    survey.remove_sites({site.id for site in others})


def _raise_from_the_ground(survey: SiteSurvey) -> None:
    low = [site.id for site in survey.sites.values() if site.place and not site.height_m]
    for node_id in low:
        survey.sites[node_id] = survey.sites[node_id]._replace(height_m=_LOWEST_END_M)
    if low:
        law = survey.radio["propagation"]
        survey.assume(
            f"a height of {_LOWEST_END_M:g} m, as {law} needs one, at {_named(survey, low)}"
        )


def _named(survey: SiteSurvey, ids: Sequence[str]) -> str:
    names = listing(map(survey.name_of, ids), most=4)
    return counted(f"the {len(ids)} site(s) with none given: ") + names


def note_radio(survey: SiteSurvey, scenario: Scenario) -> None:
    """Say what the finished scenario's radio, antennas and heights are, where no one stated it."""
    radio = scenario.radio
    if radio.standard is not None and radio.rate_table:
        (sinr, slowest), (_, fastest) = radio.rate_table[0], radio.rate_table[-1]
        rates = f"{slowest:.4g} Mbit/s at an SINR of {to_db(sinr):.1f} dB"
        rates = f"from {rates} up to {fastest:.4g} Mbit/s" if fastest > slowest else rates
        noise = f"{to_dbm(radio.noise_w):.0f} dBm of noise"
        if own := sum(node.noise_w is not None for node in scenario.nodes):
            has_rest = own < len(scenario.nodes)
            noise = f"{noise} where a site gives none" if has_rest else "each site's own noise"
        survey.assume(
            f"{radio.standard} at {radio.bandwidth_mhz:g} MHz with "
            f"{counted(f'{radio.streams} stream(s)')}: {rates}, over {noise} "
            "(see --set radio.bandwidth_mhz, radio.streams and radio.noise_dbm)"
        )
    survey.warnings += radio_warnings(radio)
    if not radio.has_path_loss:
        return
    if radio.propagation != "log-distance" and not survey.is_a_model:
        is_default = not survey.settings.sets("frequency_ghz") and not any(
            site.frequencies_ghz for site in survey.sites.values()
        )
        keys = "radio.propagation" + (" and radio.frequency_ghz" if is_default else "")
        survey.assume(
            f"{path_loss_of(radio)}"
            f"{', since the file gives no frequency,' if is_default else ''} over flat ground, "
            f"with no gain fitted (see --set {keys})"
        )
    placed = [node for node in scenario.nodes if node.x is not None]
    for key, default in (("height_m", "a height of 0 m"), ("antenna_gain_dbi", "0 dBi of gain")):
        lacking = [node.id for node in placed if getattr(node, key) is None]
        if lacking:
            where = "every site" if len(lacking) == len(placed) else _named(survey, lacking)
            survey.assume(f"{default} at {where} (see --set 'nodes.*.{key}=VALUE')")
    if unaimed := sum((n.antenna_gain_dbi or 0) > 0 and n.azimuth_deg is None for n in placed):
        survey.assume(
            f"{unaimed} antenna(s) with no azimuth, whose gain holds in every direction, for "
            "signal and interference alike"
        )
