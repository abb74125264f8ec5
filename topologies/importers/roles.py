"""Which sites are gateways, relays and households: by their records, or by `--gateway`."""

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

from topologies.importers.quantities import column_error
from topologies.importers.records import Record, loose_id
from topologies.model.diagnostics import listing, quote, suggestion

if TYPE_CHECKING:
    from topologies.importers.survey import SiteSurvey

GATEWAY, RELAY, HOUSEHOLD = "gateway", "relay", "household"

_ROLE = ("role", "siterole", "noderole", "rolle")
_KIND = ("type", "sitetype", "nodetype", "kind", "category", "class", "function", "purpose")
_IS_GATEWAY = ("isgateway", "gateway", "gatewayyn", "gatewayyesno", "isgw", "gw")
_HAS_UPLINK = ("uplink", "hasuplink", "isuplink", "internet", "hasinternet", "backhaul")
_IS_RELAY = ("isrelay", "relay", "repeater", "isrepeater")
NAMES = frozenset((*_ROLE, *_KIND, *_IS_GATEWAY, *_HAS_UPLINK, *_IS_RELAY))

_WORDS = {
    GATEWAY: re.compile(
        r"\b(gateways?|gw|uplink|pop|internet|exit|root|sink|coordinator|border router)\b"
    ),
    HOUSEHOLD: re.compile(
        r"\b(house\w*|home|hh|client|cpe|subscriber|customer|member|user|resident\w*|leaf|sensor)\b"
    ),
    RELAY: re.compile(r"\b(relays?|relais|repeater|backbone)\b"),
}
_YES = re.compile(r"y|yes|x|t|true|1|1\.0|on|ja|j|wahr|oui|vrai|s[ií]|[✓✔☑✅]\ufe0f?")
_NO = re.compile(r"n|no|f|false|0|0\.0|off|nein|falsch|non|faux|[–—☐✗✘]")
_AZIMUTH_SUFFIX = re.compile(r" [0-9.]+°$")
_ADDRESS = re.compile(r"[0-9a-f]+([.:][0-9a-f]*){3,7}|[0-9a-f]{12}")  # of the gateway it uses


def add_roles(survey: "SiteSurvey", records: Sequence[tuple[str, Record]]) -> None:
    """Outside a plan, roles count only where there is a gateway, and any other word is ignored."""
    roles: dict[str, str] = {}
    read: set[str] = set()
    unknown: dict[str, None] = {}
    for column in (*_KIND, *_ROLE, *_IS_RELAY, *_HAS_UPLINK, *_IS_GATEWAY):  # later ones win
        cells = [(node_id, record) for node_id, record in records if record.which(column)]
        if column in (*_KIND, *_ROLE):
            found = {node_id: _role_in(_text(record, column)) for node_id, record in cells}
            if column in _KIND and not {GATEWAY, RELAY} & {*found.values()}:
                continue
            unknown |= {str(r.values[column]): None for i, r in cells if found[i] is None}
            roles |= {node_id: role for node_id, role in found.items() if role}
        elif (flagged := _flagged(survey, cells, column)) is None:
            continue
        else:
            roles |= dict.fromkeys(flagged, RELAY if column in _IS_RELAY else GATEWAY)
        read.add(column)
    if not (survey.is_plan or survey.settings.gateways or GATEWAY in roles.values()):
        return
    survey.node_columns.used |= read
    if unknown:
        words = listing(map(quote, unknown), "or", most=8)
        survey.assume(f"a site whose role is {words} is a household, not a gateway or a relay")
    for node_id, role in roles.items():
        survey.sites[node_id] = survey.sites[node_id]._replace(role=role)


def settle_roles(survey: "SiteSurvey") -> None:
    """`--gateway` replaces the file's gateways. Beside a gateway, the default is a household."""
    chosen = {i for name in survey.settings.gateways for i in _sites_named(survey, name)}
    stated = [site.id for site in survey.sites.values() if site.role == GATEWAY]
    if not (chosen or stated):
        return
    replaced = [node_id for node_id in stated if chosen and node_id not in chosen]
    if replaced:
        names = listing(map(survey.name_of, replaced), most=8)
        survey.assume(f"--gateway replaces the file's gateways, so a household is made of {names}")
    for node_id, site in survey.sites.items():
        role = GATEWAY if node_id in chosen else None if node_id in replaced else site.role
        survey.sites[node_id] = site._replace(role=role or HOUSEHOLD)


def sector_name(site: str, azimuth_deg: float) -> str:
    return f"{site} {azimuth_deg:g}°"


def _text(record: Record, column: str) -> str:
    return str(record.values[column])[:100].strip().casefold()


def _role_in(text: str) -> str | None:
    """A household that also relays is a household, and `no uplink` is no gateway."""
    words = re.sub(r"\b(no|non|not|without) (an? )?\w+", "", re.sub(r"[\W_0-9]+", " ", text))
    return next((role for role, pattern in _WORDS.items() if pattern.search(words)), None)


def _flagged(
    survey: "SiteSurvey", cells: Sequence[tuple[str, Record]], column: str
) -> list[str] | None:
    """The sites that the column marks or names; None if it holds something else."""
    flagged, role = [], RELAY if column in _IS_RELAY else GATEWAY
    ids = {loose_id(name): i for i, s in survey.sites.items() for name in (s.label, i) if name}
    for node_id, record in cells:
        text = _text(record, column)
        if _YES.fullmatch(text) or _role_in(text) == role:
            flagged.append(node_id)
        elif _NO.fullmatch(text):
            continue
        elif column not in _IS_GATEWAY or _ADDRESS.fullmatch(text):
            return None
        elif loose_id(text) in ids:
            flagged.append(ids[loose_id(text)])
        elif survey.is_plan and not survey.settings.gateways:
            cause = f"must be yes or no, or a site's name, not {quote(str(record.values[column]))}"
            raise column_error(record, column, cause)
        else:
            return None
    return flagged


def _sites_named(survey: "SiteSurvey", name: str) -> list[str]:
    """By id, or else by a name, which the sectors of one site share."""
    if name in survey.sites:
        return [name]
    names = [(site.id, site.id) for site in survey.sites.values()]
    names += [(site.label, site.id) for site in survey.sites.values() if site.label]
    names += [pair for aliases in survey.aliases.values() for pair in aliases.items()]
    names += [(_AZIMUTH_SUFFIX.sub("", text), node_id) for text, node_id in names]
    found = list(dict.fromkeys(i for text, i in names if loose_id(text) == loose_id(name)))
    if survey.left_out.intersection(found or [name]):
        raise survey.error(f"--gateway: {quote(name)} is dropped{survey.what_was_dropped()}")
    found = [node_id for node_id in found if node_id in survey.sites]
    if not found:
        hint = suggestion(name, {text for text, _ in names})
        raise survey.error(f"--gateway: there is no site {quote(name)}{hint}")
    if len({survey.sites[node_id].place for node_id in found}) > 1:
        ids = listing(map(quote, found), "or", most=8)
        raise survey.error(f"--gateway: several sites are named {quote(name)}; give an id: {ids}")
    return found
