"""One made-up mesh of any size, written in each format that `import` reads."""

import io
import json
import math
import zipfile
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import openpyxl
from scipy.io import savemat

from hopwave import from_gain_matrix
from topologies.io.exporters import export_text

_STEP_DEGREES = 0.001


class Mesh:
    """A square grid, whose links join the neighbours."""

    def __init__(self, nodes: int) -> None:
        side = math.isqrt(nodes)
        self.ids = [f"10.0.{k >> 8}.{k & 255}" for k in range(nodes)]
        self.places = {
            node: (10 + k % side * _STEP_DEGREES, 50 + k // side * _STEP_DEGREES)
            for k, node in enumerate(self.ids)
        }
        pairs = [(k, k + 1) for k in range(nodes - 1) if (k + 1) % side]
        pairs += [(k, k + side) for k in range(nodes - side)]
        self.links = [(self.ids[a], self.ids[b]) for a, b in pairs]

    def matrix(self) -> Any:
        """With 16 entries for each node, so that it grows as the other files do."""
        index = np.arange(round(4 * math.sqrt(len(self.ids))))
        distance = np.abs(index[:, None] - index)
        return np.where(distance, 1e-7 / np.maximum(distance, 1) ** 3.5, 0)


def _lines(*parts: str | Iterable[str]) -> str:
    return "".join(f"{line}\n" for p in parts for line in ([p] if isinstance(p, str) else p))


def _saved(write: Callable[[io.BytesIO], object]) -> bytes:
    write(stream := io.BytesIO())
    return stream.getvalue()


def _meshviewer(mesh: Mesh) -> str:
    places = mesh.places.items()
    nodes = [{"node_id": n, "location": {"longitude": x, "latitude": y}} for n, (x, y) in places]
    quality = {"type": "wifi", "source_tq": 0.9, "target_tq": 0.8}
    links = [{"source": a, "target": b, **quality} for a, b in mesh.links]
    return json.dumps({"nodes": nodes, "links": links})


def _node_link(mesh: Mesh, **keys: str) -> str:
    links = [{"source": a, "target": b, "cost": 1.5} for a, b in mesh.links]
    return json.dumps({**keys, "nodes": [{"id": node} for node in mesh.ids], "links": links})


def _batadv_vis(mesh: Mesh) -> str:
    links = ({"router": a, "neighbor": b, "label": "1.100"} for a, b in mesh.links)
    return _lines(map(json.dumps, [*({"primary": node} for node in mesh.ids), *links]))


def _cnml(mesh: Mesh) -> str:
    links = dict.fromkeys(mesh.ids, "")
    for a, b in mesh.links:
        links[a] += f'<link linked_node_id="{b}" link_type="wds" link_status="Working"/>'
    nodes = (
        f'<node id="{n}" lon="{x}" lat="{y}" status="Working"><device>{links[n]}</device></node>'
        for n, (x, y) in mesh.places.items()
    )
    return _lines("<cnml><network><zone>", nodes, "</zone></network></cnml>")


def _graphml(mesh: Mesh) -> str:
    nodes = (f'<node id="{node}"/>' for node in mesh.ids)
    edges = (f'<edge source="{a}" target="{b}"/>' for a, b in mesh.links)
    return _lines('<graphml><graph edgedefault="undirected">', nodes, edges, "</graph></graphml>")


def _k7(mesh: Mesh) -> str:
    pairs = [*mesh.links, *(link[::-1] for link in mesh.links)]
    rows = (f"2024-01-01 00:00:00,{a},{b},11,-70,1.0,100" for a, b in pairs)
    return _lines('{"channels": [11]}', "datetime,src,dst,channel,mean_rssi,pdr,tx_count", rows)


def _geojson(mesh: Mesh) -> str:
    def feature(kind: str, coordinates: object, **properties: str) -> dict[str, object]:
        geometry = {"type": kind, "coordinates": coordinates}
        return {"type": "Feature", "properties": properties, "geometry": geometry}

    features = [feature("Point", place, name=node) for node, place in mesh.places.items()]
    features += [feature("LineString", [mesh.places[end] for end in link]) for link in mesh.links]
    return json.dumps({"type": "FeatureCollection", "features": features})


def _kml(mesh: Mesh) -> str:
    def placemark(kind: str, *nodes: str) -> str:
        places = " ".join("{},{}".format(*mesh.places[node]) for node in nodes)
        geometry = f"<{kind}><coordinates>{places}</coordinates></{kind}>"
        return f"<Placemark><name>{'-'.join(nodes)}</name>{geometry}</Placemark>"

    points = (placemark("Point", node) for node in mesh.ids)
    return _lines("<kml>", points, (placemark("LineString", *ab) for ab in mesh.links), "</kml>")


def _kmz(mesh: Mesh) -> bytes:
    def write(stream: io.BytesIO) -> None:
        with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("doc.kml", _kml(mesh))

    return _saved(write)


def _xlsx(mesh: Mesh) -> bytes:
    book = openpyxl.Workbook(write_only=True)
    nodes = [("id", "lon", "lat"), *((node, *place) for node, place in mesh.places.items())]
    tables: dict[str, list[Any]] = {"nodes": nodes, "links": [("source", "target"), *mesh.links]}
    for title, rows in tables.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return _saved(book.save)


def _jsoninfo(mesh: Mesh) -> str:
    quality = {"linkQuality": 1.0, "neighborLinkQuality": 0.5, "tcEdgeCost": 2048}
    rows = [{"lastHopIP": a, "destinationIP": b, **quality} for a, b in mesh.links]
    return json.dumps({"topology": rows})


def _hopglass(mesh: Mesh) -> str:
    heard: dict[str, dict[str, object]] = {node: {} for node in mesh.ids}
    for a, b in mesh.links:
        heard[a][b] = heard[b][a] = {"tq": 200}
    routers = {
        node: {"nodeinfo": {"node_id": node}, "neighbours": {"batadv": {node: {"neighbours": of}}}}
        for node, of in heard.items()
    }
    return json.dumps(routers)


WRITERS: dict[str, Callable[[Mesh], str | bytes]] = {
    "meshviewer": _meshviewer,
    "node-link JSON": _node_link,
    "NetJSON": lambda mesh: _node_link(mesh, type="NetworkGraph", metric="etx"),
    "batadv-vis": _batadv_vis,
    "CNML": _cnml,
    "GraphML": _graphml,
    "k7": _k7,
    "node list": lambda m: _lines("id,lon,lat", (f"{n},{x},{y}" for n, (x, y) in m.places.items())),
    "link list": lambda mesh: _lines("source,target", map(",".join, mesh.links)),
    "CSV matrix": lambda mesh: _saved(lambda stream: np.savetxt(stream, mesh.matrix())),
    ".npy": lambda mesh: _saved(lambda stream: np.save(stream, mesh.matrix())),
    "GeoJSON": _geojson,
    "KML": _kml,
    "KMZ": _kmz,
    "xlsx": _xlsx,
    ".mat": lambda mesh: _saved(lambda stream: savemat(stream, {"G": mesh.matrix()})),
    "edge list": lambda mesh: _lines(map(" ".join, mesh.links)),
    "DOT": lambda mesh: _lines("graph {", (f'"{a}" -- "{b}"' for a, b in mesh.links), "}"),
    "txtinfo": lambda mesh: _lines(
        "Table: Topology\nDest. IP\tLast hop IP\tLQ\tNLQ\tCost",
        (f"{a}\t{b}\t1.000\t0.500\t2.000" for a, b in mesh.links),
    ),
    "jsoninfo": _jsoninfo,
    "hopglass": _hopglass,
    "JSON list": lambda mesh: json.dumps([{"from": a, "to": b} for a, b in mesh.links]),
    "an export": lambda mesh: export_text(from_gain_matrix(mesh.matrix(), "stdma"), "netjson"),
}
