import gzip
import io
import struct
import tracemalloc
import zipfile
import zlib

import numpy as np
import pytest

from tests.support.files import DIAMOND, SAMPLES, edited, refusal, written
from tests.support.packed_files import mat_file, unzipped, workbook, zipped
from topologies.importers import import_network
from topologies.io.loading import load_scenario, scenario_from_dict
from topologies.model import limits

TOO_MANY = range(limits.MAX_NODES + 1)


def test_a_large_file_is_refused_unread(tmp_path):
    with (path := tmp_path / "a.yaml").open("wb") as stream:
        stream.truncate(limits.MAX_FILE_BYTES + 1)
    assert "larger than the limit of 64 MiB" in refusal(load_scenario, path)


def test_a_gzip_bomb_is_refused_in_little_memory(tmp_path):
    path = written(tmp_path, "a.gz", gzip.compress(b" " * 2**20) * 200)
    tracemalloc.start()
    try:
        assert "unpacks to more than the limit" in refusal(import_network, path)
        assert tracemalloc.get_traced_memory()[1] < 10 * 2**20
    finally:
        tracemalloc.stop()


def test_a_cut_gzip_file_is_refused(tmp_path):
    packed = gzip.compress((SAMPLES / "trace.k7").read_bytes())
    assert "cut short" in refusal(import_network, written(tmp_path, "a.gz", packed[:-20]))


def test_aliases_cannot_multiply_without_end(tmp_path):
    levels = [f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]" for n in range(1, 12)]
    path = written(tmp_path, "a.yaml", "\n".join(["a0: &a0 [1]", *levels]))
    assert "values behind YAML aliases" in refusal(load_scenario, path)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.yaml", "a: " + "[" * 100_000),
        ("a.yaml", "a0: &a0 []\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(99))),
        ("a.json", '{"a": ' + "[" * 100_000),
        ("a.json", '{"a": ' + "[" * 70 + "]" * 70 + "}"),
        ("a.xml", "<graphml>" + "<a>" * 100_000),
    ],
    ids=["yaml", "aliases", "json", "closed json", "xml"],
)
def test_deep_nesting_is_refused(tmp_path, name, text):
    read = import_network if name == "a.xml" else load_scenario
    assert "nesting" in refusal(read, written(tmp_path, name, text))


def test_too_many_nodes_are_refused_before_the_rest_is_read(tmp_path):
    files = {
        "a.yaml": "nodes:\n" + "".join(f"- {n}\n" for n in TOO_MANY) + "}{",
        "a.json": '{"nodes": [' + ",".join(map(str, TOO_MANY)) + ", }{",
        "a.csv": "id,x,y\n" + "".join(f"{n},?!,0\n" for n in TOO_MANY),
    }
    for name, text in files.items():
        read = import_network if name == "a.csv" else load_scenario
        assert "more than 10,000 nodes" in refusal(read, written(tmp_path, name, text))
    assert "more than 10,000 nodes" in refusal(scenario_from_dict, {"nodes": list(TOO_MANY)})


def test_the_most_nodes_load():
    count = limits.MAX_NODES
    data = load_scenario("gradient-diamond").to_dict()
    data["nodes"] = [{"id": n, "x": 40 * n, "y": 0} for n in range(count)]
    data["links"] = [[n, n + 1] for n in range(count - 1)]
    data["flows"] = [{"id": "f", "source": 0, "destination": count - 1, "rate_mbps": 1}]
    assert len(scenario_from_dict(data).nodes) == count
    del data["links"]
    data["radio"]["path_loss_exponent"] = 0
    assert "more than 1,000,000 links in reach" in refusal(scenario_from_dict, data)


@pytest.mark.parametrize("entity", ['"text"', 'SYSTEM "secret.txt"'])
def test_xml_entities_are_not_expanded(tmp_path, entity):
    text = (SAMPLES / "mesh.graphml").read_text(encoding="utf-8")
    text = edited(
        text, "<graphml", f"<!DOCTYPE graphml [<!ENTITY e {entity}>]><graphml", "Château", "&e;"
    )
    assert "line 2: XML entities are never" in refusal(
        import_network, written(tmp_path, "a.xml", text)
    )


def test_an_outside_dtd_is_not_read(tmp_path):
    dtd = written(tmp_path, "graphml.dtd", "not a DTD <<<")
    text = (SAMPLES / "mesh.graphml").read_text(encoding="utf-8")
    text = edited(text, "<graphml", f'<!DOCTYPE graphml SYSTEM "{dtd}"><graphml')
    assert import_network(written(tmp_path, "a.xml", text)).counts.nodes == 4


def test_a_pickle_in_a_npy_file_is_not_loaded(tmp_path):
    stream = io.BytesIO()
    np.save(stream, np.array([[None, DIAMOND], [1, 2]], dtype=object))
    assert "not real numbers" in refusal(
        import_network, written(tmp_path, "a.npy", stream.getvalue())
    )


def in_a_sheet(old, new):
    parts = unzipped(workbook(a=[("x", "y"), (1, 2)]))
    name = "xl/worksheets/sheet2.xml"
    assert old in parts[name]
    return zipped(parts | {name: parts[name].replace(old, new)})


def packed_zeros_in_a_mat_file():
    packed = zlib.compress(bytes(limits.MAX_UNPACKED_BYTES + 1), 1)
    return mat_file() + struct.pack("<II", 15, len(packed)) + packed


def nested(levels):
    return {"a": nested(levels - 1)} if levels else 1.0


PAST_A_LIMIT = {
    "KMZ size": (lambda: zipped({"doc.kml": bytes(limits.MAX_UNPACKED_BYTES + 1)}), "unpacks to"),
    "KMZ method": (lambda: zipped({"doc.kml": "<kml/>"}, zipfile.ZIP_BZIP2), "not packed by"),
    "KMZ members": (lambda: zipped(dict.fromkeys(map(str, TOO_MANY), "")), "10,000 files"),
    "KML nesting": (lambda: zipped({"doc.kml": "<kml>" + "<Folder>" * 999}), "nesting"),
    "KML entity": (lambda: '<!DOCTYPE kml [<!ENTITY a "b">]><kml>&a;</kml>', "never expanded"),
    "xlsx nesting": (lambda: in_a_sheet(b"<v>1</v>", b"<v>" * 999), "nesting"),
    "xlsx entity": (
        lambda: in_a_sheet(b"<worksheet", b'<!DOCTYPE a [<!ENTITY a "b">]><worksheet'),
        "never expanded",
    ),
    "xlsx far row": (lambda: in_a_sheet(b'<row r="2"', b'<row r="999999999"'), "the limit"),
    "mat size": (packed_zeros_in_a_mat_file, "unpacks to"),
    "mat nesting": (lambda: mat_file(a=nested(70)), "nesting"),
    "mat shape": (
        lambda: mat_file(a=np.ones((3, 3))).replace(b"\3\0\0\0" * 2, b"\0\0\1\0" * 2),
        "5,000,000 values",
    ),
    "DOT nesting": (lambda: "graph " + "{" * 999, "nesting"),
    "DOT product": (
        lambda: "graph {{ {0} -- {0} }}".format("{" + " ".join(map(str, range(2000))) + "}"),
        "1,000,000 links",
    ),
    "GeoJSON nesting": (lambda: '{"type": "Feature", "geometry": ' + "[" * 99_999, "nesting"),
}


@pytest.mark.parametrize("name", PAST_A_LIMIT)
def test_the_limits_hold_in_every_format(tmp_path, name):
    make, cause = PAST_A_LIMIT[name]
    assert cause in refusal(import_network, written(tmp_path, "a", make()))
