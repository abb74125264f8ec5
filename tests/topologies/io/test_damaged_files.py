"""Whatever a reader is fed, it gives a scenario or an InputError."""

import contextlib
import io
import json
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import csc_array

from tests.support import ROOT
from tests.support.files import SAMPLES, written
from tests.support.packed_files import mat_file, unzipped, workbook, zipped
from topologies.errors import InputError
from topologies.importers import import_network
from topologies.io.exporters import export_text
from topologies.io.loading import load_scenario, scenario_from_dict, scenario_text

SPLINTERS = [
    *(text.encode() for text in "\"',;\t\n{}[]<>&*!-:#\\\0 "),
    *(b"", b"\xff", b"0", b"-1", b"1e308", b"1e-320", b"NaN", b".inf", b"null", b"true", b"[]"),
    *(b"{}", b'""', b"9" * 400, b"1,234", b"\\ud800", "²".encode(), b"<<"),
]
VALUES = [
    None,
    True,
    0,
    -1,
    1e308,
    1e-300,
    10**400,
    float("nan"),
    "",
    "a",
    "x",
    [],
    {},
    [[]],
    [{}],
    {"id": []},
]


def contents():
    files = {path.name: path.read_bytes() for path in sorted(SAMPLES.iterdir())}
    files["scenario.json"] = scenario_text(
        load_scenario(SAMPLES / "scenario.yaml"), "json"
    ).encode()
    stream = io.BytesIO()
    np.save(stream, np.full((3, 3), 1e-8))
    importers = ROOT / "tests/topologies/importers"
    others = [*(importers / "formats").iterdir(), importers / "quirks/plain-nodes.json"]
    others.append(importers / "quirks/plain-links.json")
    files |= {path.name: path.read_bytes() for path in sorted(others) if path.stem != "expected"}
    for name, format in {"export.json": "netjson", "export.graphml": "graphml"}.items():
        files[name] = export_text(load_scenario("gradient-diamond"), format).encode()
    return files | {"matrix.npy": stream.getvalue()}


def packed_contents():
    gains, ids = np.full((3, 3), 1e-8), np.array([*"abc"], dtype=object)
    nodes = [("id", "x", "y"), ("a", 0, 0), ("b", 30.5, 0)]
    return {
        "a.kmz": zipped({"doc.kml": CONTENTS["aredn.kml"]}),
        "a.xlsx": workbook(nodes=nodes, links=[("from", "to"), ("a", "b")]),
        "v6.mat": mat_file(net={"G": gains, "ids": ids}, pos=np.eye(3, 2) * 50),
        "v7.mat": mat_file(True, H=gains * 1e4j),
        "sparse.mat": mat_file(A=csc_array(np.eye(3, k=1)), edges=[[1, 2]]),
    }


CONTENTS = contents()
PACKED = packed_contents()
EXAMPLES = [25, pytest.param(400, marks=pytest.mark.slow)]


def read(folder, name, content):
    path = written(folder, name, content)
    try:
        scenario = load_scenario(path) if "scenario" in name else import_network(path).scenario
    except InputError as error:
        assert str(error).startswith(str(path))
    else:
        is_own = name.startswith("export")  # which may be of a user's protocol
        assert scenario_from_dict(scenario.to_dict(), own_protocol=is_own) == scenario


@st.composite
def damaged(draw, content):
    tokens = re.findall(rb"[\w.-]+|.", content, re.DOTALL)
    for _ in range(draw(st.integers(1, 2))):
        start, length = (
            draw(st.integers(0, len(tokens))),
            draw(st.sampled_from([0, 1, 1, 1, 9, 10**6])),
        )
        tokens[start : start + length] = [draw(st.sampled_from(SPLINTERS))]
    return b"".join(tokens)


@st.composite
def overwritten(draw, content):
    """Damage that keeps the offsets, and so gets past a binary file's first check."""
    changed = bytearray(content)
    for _ in range(draw(st.integers(1, 3))):
        changed[draw(st.integers(0, len(content) - 1))] = draw(st.integers(0, 255))
    return bytes(changed[: draw(st.sampled_from([None, None, None, -1, -30, 130]))])


@st.composite
def damaged_inside(draw, content):
    parts = unzipped(content)
    name = draw(st.sampled_from([name for name in parts if "theme" not in name]))
    return zipped(parts | {name: draw(damaged(parts[name]))})


DAMAGED = {name: damaged(content) for name, content in CONTENTS.items()}
DAMAGED |= {name: overwritten(content) for name, content in PACKED.items()}
DAMAGED |= {f"inside {name}": damaged_inside(PACKED[name]) for name in ("a.kmz", "a.xlsx")}


@pytest.mark.parametrize("examples", EXAMPLES)
@pytest.mark.parametrize("name", DAMAGED)
def test_damaged_bytes(tmp_path, name, examples):
    @settings(max_examples=examples)
    @given(DAMAGED[name])
    def check(content):
        read(tmp_path, name, content)

    check()


def places(data):
    for key, value in enumerate(data) if isinstance(data, list) else data.items():
        yield data, key
        if isinstance(value, list | dict):
            yield from places(value)


@pytest.mark.parametrize("examples", EXAMPLES)
@pytest.mark.parametrize("name", [name for name in CONTENTS if name.endswith("json")])
def test_values_of_the_wrong_kind(tmp_path, name, examples):
    count = len(list(places(json.loads(CONTENTS[name]))))

    @settings(max_examples=examples)
    @given(st.integers(0, count - 1), st.sampled_from(VALUES))
    def check(position, value):
        data = json.loads(CONTENTS[name])
        container, key = list(places(data))[position]
        container[key] = value
        read(tmp_path, name, json.dumps(data, indent=1))

    check()


KEYS = "radio nodes flows protocol name method bands links events a 0 * [0] id x noise_dbm params"


@given(st.lists(st.sampled_from(KEYS.split()), min_size=1, max_size=3), st.sampled_from(VALUES))
def test_any_override(keys, value):
    with contextlib.suppress(InputError):
        scenario = load_scenario("gradient-diamond", {".".join(keys): value})
        assert scenario_from_dict(scenario.to_dict()) == scenario
