"""Whatever a reader is fed, it gives a scenario or an InputError."""

import contextlib
import io
import json
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.files import SAMPLES, written
from topologies.errors import InputError
from topologies.importers import import_network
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
    return files | {"matrix.npy": stream.getvalue()}


CONTENTS = contents()
EXAMPLES = [25, pytest.param(400, marks=pytest.mark.slow)]


def read(folder, name, content):
    path = written(folder, name, content)
    try:
        scenario = load_scenario(path) if "scenario" in name else import_network(path).scenario
    except InputError as error:
        assert str(error).startswith(str(path))
    else:
        assert scenario_from_dict(scenario.to_dict()) == scenario


@pytest.mark.parametrize("examples", EXAMPLES)
@pytest.mark.parametrize("name", CONTENTS)
def test_damaged_bytes(tmp_path, name, examples):
    tokens = re.findall(rb"[\w.-]+|.", CONTENTS[name], re.DOTALL)
    cut = st.tuples(st.integers(0, len(tokens)), st.sampled_from([0, 1, 1, 1, 9, 10**6]))

    @settings(max_examples=examples)
    @given(st.lists(st.tuples(cut, st.sampled_from(SPLINTERS)), min_size=1, max_size=2))
    def check(damage):
        damaged = list(tokens)
        for (start, length), splinter in damage:
            damaged[start : start + length] = [splinter]
        read(tmp_path, name, b"".join(damaged))

    check()


def places(data):
    for key, value in enumerate(data) if isinstance(data, list) else data.items():
        yield data, key
        if isinstance(value, list | dict):
            yield from places(value)


@pytest.mark.parametrize("examples", EXAMPLES)
@pytest.mark.parametrize("name", [name for name in CONTENTS if name.endswith(".json")])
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
