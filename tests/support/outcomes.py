"""Checks an import against its entry in the `expected.json` beside the file.

`nodes`, `links` (unordered pairs), `one_way` and `ids` are what the scenario has, and `with` the
options. `metres` and `gain_db` are between two nodes. `weaker`, `unequal` and `equal` compare the
gain from the first node to the second with that from the third to the fourth. Every gain is under
`below_db`, and `says` lists words of the account. A file with `refused` is refused in those words.
"""

import json
import math

import numpy as np
import pytest

from tests.support.files import refusal
from topologies.importers import import_network
from topologies.model.network import Network


def expected_in(folder):
    return json.loads((folder / "expected.json").read_text(encoding="utf-8"))


def check(path, expected):
    options = {"links": path.with_name(expected["with"][1])} if "with" in expected else {}
    if "refused" in expected:
        assert expected["refused"] in refusal(import_network, path, "stdma", **options)
        return
    imported = import_network(path, "stdma", **options)
    network = Network(imported.scenario)
    found = {
        "nodes": len(network.ids),
        "links": len({frozenset(link) for link in network.links}),
        "one_way": sum(link[::-1] not in network.links for link in network.links),
        "ids": network.ids,
    }
    wanted = {key: expected[key] for key in found if key in expected}
    assert {key: found[key] for key in wanted} == wanted

    def gain(a, b):
        return network.gain()[network.index[a], network.index[b]]

    def place(node_id):
        node = network.nodes[network.index[node_id]]
        return node.x, node.y, node.height_m or 0

    for a, b, metres in expected.get("metres", ()):
        assert math.dist(place(a), place(b)) == pytest.approx(metres, rel=0.01)
    for a, b, decibels in expected.get("gain_db", ()):
        assert 10 * np.log10(gain(a, b)) == pytest.approx(decibels, abs=0.5)
    for a, b, c, d in expected.get("weaker", ()):
        assert 0 < gain(a, b) < gain(c, d)
    for a, b, c, d in expected.get("unequal", ()):
        assert 0 < gain(a, b) != gain(c, d) > 0
    for a, b, c, d in expected.get("equal", ()):
        assert gain(a, b) == gain(c, d) > 0
    assert 10 * np.log10(network.gain().max()) < expected.get("below_db", 0)
    for words in expected.get("says", ()):
        assert words in "\n".join(imported.summary())
