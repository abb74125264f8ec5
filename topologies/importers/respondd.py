"""What Gluon's routers answer to respondd, as hopglass-server and yanic keep it in raw.json."""

from collections.abc import Iterator, Mapping
from typing import Any

from topologies.importers.lists import read_links, read_nodes
from topologies.importers.records import JsonRecord, Record
from topologies.importers.settings import ImportSettings
from topologies.importers.survey import SiteSurvey

_BEST_TQ = 255


def is_raw(keys: Mapping[str, Any]) -> bool:
    nodes = keys.get("nodes", keys)
    found = nodes.values() if isinstance(nodes, dict) else nodes if isinstance(nodes, list) else ()
    return any(isinstance(n, dict) and n.get("nodeinfo") and n.get("neighbours") for n in found)


def read_raw(root: JsonRecord, survey: SiteSurvey, settings: ImportSettings) -> None:
    survey.format = "respondd raw.json"
    listed = root.children("nodes") if "nodes" in root.values else map(root.child, root.values)
    routers = [router for router in listed if router.values.get("nodeinfo")]
    ids = read_nodes(survey, (_site(router.child("nodeinfo")) for router in routers), settings)
    owners, kinds = dict[str, str](), dict[str, str]()
    for node_id, router in zip(ids, routers, strict=True):
        owners |= dict.fromkeys(router.child("neighbours").child("batadv").values, node_id)
        for mesh in router.child("nodeinfo").child("network").children("mesh"):
            interfaces = mesh.child("interfaces")
            for kind in interfaces.values:
                owners |= dict.fromkeys(interfaces.texts(kind), node_id)
                kinds |= dict.fromkeys(interfaces.texts(kind), kind)

    def links() -> Iterator[Record]:
        for node_id, router in zip(ids, routers, strict=True):
            if router.values.get("online") is False:  # its last answer is kept for weeks
                continue
            interfaces = router.child("neighbours").child("batadv")
            for own in interfaces.values:
                heard = interfaces.child(own).child("neighbours")
                for other in heard.values:
                    link, ends = heard.child(other), {kinds.get(own), kinds.get(other)}
                    tq = link.number("tq", low=0, high=_BEST_TQ)
                    values = {
                        "source": node_id,
                        "target": owners.get(other, other),
                        "type": min(filter(None, ends - {"wireless"}), default=None),
                        "quality": None if tq is None else tq / _BEST_TQ,
                    }
                    yield link.with_values(values)

    read_links(survey, links(), cost_is="quality")


def _site(info: JsonRecord) -> Record:
    location = info.child("location").values
    place = {key: location[key] for key in ("latitude", "longitude") if key in location}
    return info.with_values(place, {"id": info.id("node_id"), "label": info.label("hostname")})
