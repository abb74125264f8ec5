"""Maps, workbooks, MATLAB files, edge lists, DOT, OLSR's tables and plain JSON."""

import json
import struct

import networkx as nx
import numpy as np
import pytest
from scipy.sparse import csc_array

from tests.support import ROOT
from tests.support.files import refusal, written
from tests.support.outcomes import check, expected_in
from tests.support.packed_files import mat_file, workbook, zipped
from topologies.importers import import_network
from topologies.io.dot_data import parse_dot

FORMATS = ROOT / "tests/topologies/importers/formats"
KML = (FORMATS / "aredn.kml").read_text()
ABC = ["ash", "birch", "cedar"]
NODES = [("id", "lat", "lon"), ("ash", 50, 10), ("birch", 50.001, 10), ("cedar", 50.002, 10)]
LINKS = [("From", "To", "Quality"), ("ash", "birch", 0.9), ("birch", "cedar", 0.5)]
GAINS = np.array([[0, 1e-7, 0], [1e-7, 0, 1e-8], [0, 1e-8, 0]])
LOSSES = np.array([[0, 70, np.inf], [70, 0, 80], [np.inf, 80, 0]])
PLACES = np.array([[0, 0], [100, 0], [200, 0.0]])
A_PATH = {"nodes": 3, "links": 2}
PLACED = {**A_PATH, "ids": ABC, "metres": [["ash", "birch", 111.2]]}
MEASURED = {**A_PATH, "gain_db": [["n0", "n1", -70], ["n2", "n1", -80]]}
SPACED = {**A_PATH, "metres": [["n0", "n2", 200]]}


def geojson(*features, **more):
    members = [
        {"type": "Feature", "properties": values, "geometry": {"type": kind, "coordinates": at}}
        for kind, at, values in features
    ]
    return json.dumps({"type": "FeatureCollection", "features": members, **more})


POINTS = [("Point", [lon, lat], {"name": name}) for name, lat, lon in NODES[1:]]
LINES = [("LineString", [POINTS[k][1], POINTS[k + 1][1]], {}) for k in (0, 1)]
IN_UTM = [("Point", [500_000 + 100 * k, 5_540_000], {}) for k in range(3)]
UTM = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32632"}}


def as_percent(book):
    for row in (2, 3):
        book["links"].cell(row, 3).number_format = "0%"
    book["old"].sheet_state = "hidden"


CASES = {
    "Google Earth's KMZ": (zipped({"files/pin.png": b"\x89PNG", "doc.kml": KML}), PLACED),
    "GDAL's KMZ": (
        zipped({"doc.kml": "<kml><NetworkLink/></kml>", "layers/roofs.kml": KML}),
        PLACED,
    ),
    "only a network link": ("<kml><NetworkLink/></kml>", {"refused": "never fetched"}),
    "another zip": (zipped({"a.csv": "x,y"}), {"refused": "no xlsx or KMZ"}),
    "only lines": (geojson(*LINES), {**A_PATH, "metres": [["n1", "n2", 111.2]]}),
    "a feature a line": (
        "\n".join(map(json.dumps, json.loads(geojson(*POINTS, *LINES))["features"])),
        PLACED,
    ),
    "points and a road": (
        geojson(*POINTS, ("LineString", [[11, 50], [12, 50]], {})),
        {"nodes": 3, "links": 3},
    ),
    "one name twice": (
        geojson(*((kind, at, {"name": "pin"}) for kind, at, _ in POINTS)),
        {"ids": ["pin", "pin (2)", "pin (3)"]},
    ),
    "no position": (
        geojson(
            *POINTS,
            *LINES,
            ("Point", [None, None], {"name": "damson"}),
            ("LineString", [[None, None], [10, 50]], {}),
        ),
        {**PLACED, "says": ["damson", "1 line with an end that is near no point"]},
    ),
    "accents stored apart": (
        geojson(*POINTS, ("Point", [10, 50.003], {"name": "e\u0301"})),
        {"ids": [*ABC, "é"]},
    ),
    "UTM": (geojson(*IN_UTM, crs=UTM), {"metres": [["n1", "n3", 200]]}),
    "UTM, unnamed": (geojson(*IN_UTM), {"refused": "--xy metres"}),
    "two sheets": (
        workbook(as_percent, old=NODES[:2], links=LINKS, notes=[("call",)], sites=NODES),
        {**PLACED, "says": ["'old'", "'notes'"]},
    ),
    "percentages": (
        workbook(as_percent, old=[], links=[*LINKS[:2], ("birch", "cedar", 0.05)]),
        {"nodes": 2, "says": ["1 dead link"]},
    ),
    "a title, and a margin": (
        workbook(sites=[("Roofs",), (), *((None, *row) for row in NODES)]),
        {**PLACED, "links": 3},
    ),
    "a matrix in a sheet": (workbook(gains=GAINS.tolist()), MEASURED),
    "a formula": (
        workbook(sites=[*NODES, ("damson", "=B4+1", "=C4")]),
        {"nodes": 3, "says": ["no saved value", "B5 and C5"]},
    ),
    "a bad cell": (
        workbook(sites=[*NODES, ("damson", "north", 10)]),
        {"refused": "sheet 'sites', line 5: lat"},
    ),
    "no table": (workbook(notes=[("call",)]), {"refused": "those with values are 'notes'"}),
    "a workspace": (
        mat_file(True, G=GAINS, D=np.ones((3, 3)), pos=PLACES.T, N=3),
        {**MEASURED, **SPACED, "says": ["D, N"]},
    ),
    "a struct of losses": (
        mat_file(net={"PL_dB": LOSSES, "names": np.array(ABC, dtype=object)}),
        {"ids": ABC, "gain_db": [["birch", "cedar", -80]]},
    ),
    "complex pages": (mat_file(H=np.dstack([1j * GAINS**0.5] * 2)), MEASURED),
    "sparse": (mat_file(anything=csc_array(GAINS)), MEASURED),
    "adjacency": (mat_file(A=GAINS > 0, x=PLACES[:, 0], y=PLACES[:, 1]), SPACED),
    "numbered edges": (mat_file(edges=[[1, 2], [2, 3]], coords=PLACES), SPACED),
    "edges from 0": (mat_file(edges=[[0, 1], [1, 2]]), {"refused": "nodes count from 1"}),
    "two matrices": (mat_file(one=GAINS, two=GAINS), {"refused": "each of 'one' and 'two'"}),
    "no matrix": (mat_file(v=np.arange(5)), {"refused": "it holds v (5)"}),
    "level 4": (struct.pack("<5i2sd", 0, 1, 1, 0, 2, b"G", 1), {"refused": "a MATLAB v4 file"}),
    "HDF5": (b"MATLAB 7.3 MAT-file".ljust(600), {"refused": "'-v7'"}),
    "three edges, not a matrix": ("1 2 1\n2 3 1\n3 4 2\n", {"nodes": 4, "links": 3}),
    "two edges": ("a,b\nb,c\n", {"ids": ["a", "b", "c"]}),
    "an unknown header": ("u v age\n1 2 9\n2 3 5\n", {**A_PATH, "says": ["column: 'age'"]}),
    "names in a comment": ("# u v rssi\na b -50\nb c -60\n", {"gain_db": [["a", "b", -70]]}),
    "a matrix, not edges": ("0 1 0\n1 0 1\n0 1 0\n", {**A_PATH, "ids": ["n0", "n1", "n2"]}),
    "a grid, not edges": ("0 0\n50 0\n0 50\n50 50\n", {"refused": "needs a header with x and y"}),
    "id x y": (
        "1 13 7\n2 48 9\n3 71 2\n4 9 5\n5 8 1\n",
        {"refused": "needs a header with x and y"},
    ),
    "a first weight of NaN": ("1 2 NaN\n2 3 1\n3 4 2\n4 5 2\n", {"nodes": 5, "links": 4}),
    "a first weight in words": ("a,b,low\nb,c,1\nc,d,2\n", {"refused": "line 1: weight: 'low'"}),
    "pasted from a page": ("a\xa0b\nb\xa0c\nc d\n", {"nodes": 4}),
    "counts first": ("4 3\n1 2\n2 3\n2 4\n", {"nodes": 4, "links": 3}),
    "types": ("a b wifi\nb c wifi\nc a vpn\n", A_PATH),
    "unnamed columns": ("a b 1 -70\nb c 1 -60\n", {"refused": "name the columns in a header"}),
    "ids and pairs": (
        '{"nodes": ["c", "b", "a"], "links": [["a", "b"], ["b", "c"]]}',
        {**A_PATH, "ids": [*"cba"]},
    ),
    "half an edge": ("a b\nb c\nc d\nd\n", {"refused": "line 4: an edge needs two ids"}),
    "a layout": (
        'graph {bb="0,0,90,90"; a [pos="9,9"]; b [pos="80,80"]; a -- b}',
        {"nodes": 2, "says": ["0 with coordinates"]},
    ),
    "DOT cut short": ("digraph {\na -> b\nb ->", {"refused": "line 3: this is not valid DOT"}),
    "JSON pairs": ('[["a", "b", {"etx": 2}], ["b", "c"]]', A_PATH),
    "a JSON matrix": (json.dumps(GAINS.tolist()), MEASURED),
    "an API's page": (
        json.dumps(
            {"next": None, "results": [dict(zip(NODES[0], n, strict=True)) for n in NODES[1:]]}
        ),
        {**PLACED, "links": 3},
    ),
    "nodes by id": (
        json.dumps({name: {"lat": lat, "lng": lon} for name, lat, lon in NODES[1:]}),
        {**PLACED, "links": 3},
    ),
}


@pytest.mark.parametrize("name", expected_in(FORMATS))
def test_a_producers_file_gives_its_outcome(name):
    check(FORMATS / name, expected_in(FORMATS)[name])


@pytest.mark.parametrize("name", CASES)
def test_a_file_is_known_by_its_content(tmp_path, name):
    content, expected = CASES[name]
    check(written(tmp_path, "network", content), expected)


@pytest.mark.parametrize(
    "links",
    [
        geojson(*LINES),
        KML,
        workbook(a=LINKS),
        "ash birch\ncedar birch",
        json.dumps([ABC[:2], ABC[1:]]),
    ],
    ids=["GeoJSON", "KML", "xlsx", "edge list", "JSON"],
)
def test_links_may_come_in_another_format_than_the_nodes(tmp_path, links):
    written(
        tmp_path, "links", links.replace("10.001,50.001", "10,50.002") if links is KML else links
    )
    check(written(tmp_path, "nodes", geojson(*POINTS)), {**PLACED, "with": ["--links", "links"]})


@pytest.mark.parametrize("write", [nx.write_edgelist, nx.write_weighted_edgelist])
def test_what_networkx_writes(tmp_path, write):
    graph = nx.connected_watts_strogatz_graph(300, 4, 0.3, seed=1)
    nx.set_edge_attributes(graph, 1.5, "weight")
    write(graph, tmp_path / "a")
    links = import_network(tmp_path / "a", "stdma").scenario.links
    assert {frozenset(map(int, link)) for link in links} == set(map(frozenset, graph.edges))


def test_an_edges_attributes_are_never_evaluated(tmp_path):
    call = f"open({str(tmp_path / 'made')!r}, 'w')"
    path = written(tmp_path, "a", f"a b {{'weight': {call}}}\nb c {{}}\n")
    assert "line 1: weight: 'open' is not a number" in refusal(import_network, path)
    assert not (tmp_path / "made").exists()


def test_the_grammar_of_dot():
    (graph,) = parse_dot(
        """/* a comment */ STRICT DiGraph "m" + "n" { edge [w=1]; rankdir = LR
        # another
        a:p:n -> {b; "c \\"d\\""} -> -1.5 [x=<<b>y</b>>][z=2; w=3]
        subgraph s { edge [w=4] e -> f } g -> h }""",
        "a.dot",
    )
    assert (graph.name, graph.attributes) == ("mn", {"rankdir": "LR"})
    assert [(a, b, edge.attributes["w"]) for a, b, edge in graph.edges] == [
        *((a, b, "3") for a, b in [("a", "b"), ("a", 'c "d"'), ("b", "-1.5"), ('c "d"', "-1.5")]),
        ("e", "f", "4"),
        ("g", "h", "1"),
    ]
    assert graph.edges[0][2] == (3, {"w": "3", "x": "<b>y</b>", "z": "2"})
