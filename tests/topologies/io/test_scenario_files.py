import gzip
import json
import os

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from tests.support.files import DIAMOND, SAMPLES, edited, refusal, written
from topologies.io.loading import (
    load_scenario,
    parse_overrides,
    save_scenario,
    scenario_from_dict,
    scenario_text,
)

CLEAN = (SAMPLES / "scenario.yaml").read_text(encoding="utf-8")

AS_SAVED = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 with no mark": lambda text: text.encode("utf-16-be"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "blank lines": lambda text: "\n" + text.replace("\n", "\n \t\n"),
    "code fence": lambda text: f"```text\n{text}```\n",
    "gzip": lambda text: gzip.compress(text.encode()),
}


def test_ids_keep_their_spelling_and_numbers_their_value():
    scenario = load_scenario(SAMPLES / "scenario.yaml")
    assert [node.id for node in scenario.nodes] == ["007", "no", "Müller", "1.10"]
    assert scenario.events[0].fail_node == "no"
    assert (scenario.radio.noise_w, scenario.radio.max_power_w) == (1e-13, 0.1)


@pytest.mark.parametrize("syntax", ["yaml", "json"])
@pytest.mark.parametrize("change", AS_SAVED)
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, syntax, change):
    clean = load_scenario(SAMPLES / "scenario.yaml")
    text = CLEAN if syntax == "yaml" else scenario_text(clean, "json")
    assert load_scenario(written(tmp_path, f"a.{syntax}", AS_SAVED[change](text))) == clean


def test_a_legacy_code_page_matters_only_in_values(tmp_path):
    commented = written(tmp_path, "a.yaml", ("# Größe\n" + DIAMOND).encode("cp1252"))
    assert load_scenario(commented).name == "diamond"
    message = refusal(load_scenario, written(tmp_path, "a.yaml", CLEAN.encode("cp1252")))
    assert "line 3" in message
    assert "save the file as UTF-8" in message


@pytest.mark.parametrize("name", ["null", "~", "True", "0x1F", "1e3", ".inf", "../x", "2024-01-02"])
def test_any_unquoted_word_is_an_id(tmp_path, name):
    text = DIAMOND.replace("id: d", f"id: {name}").replace(" d]", f" {name}]")
    text = edited(text, "destination: d", f"destination: {name}")
    text += f"events: [{{round: 1, fail_node: {name}}}]\n"
    scenario = load_scenario(written(tmp_path, "a.yaml", text))
    assert {scenario.nodes[3].id, scenario.flows[0].destination, scenario.events[0].fail_node} == {
        name
    }


def test_numeric_ids_in_json_keep_their_spelling(tmp_path):
    text = scenario_text(load_scenario("gradient-diamond"), "json")
    text = text.replace('"a"', "7").replace('"d"', "1.10").replace("{", '{"$schema": "s.json",', 1)
    scenario = load_scenario(written(tmp_path, "a.json", text))
    assert [node.id for node in scenario.nodes] == ["7", "b", "c", "1.10"]


def test_every_decibel_form(tmp_path):
    text = edited(
        DIAMOND,
        *("noise_w: 1.0e-13", "noise_dbm: -100\n  sinr_target_db: 20"),
        *("gain_at_1m: 2.0e-4", "gain_at_1m_db: -40"),
        *("processing_gain: 1000", "processing_gain_db: 30"),
        *("id: a", "id: a, max_power_dbm: 0, noise_dbm: -90"),
        *(
            "gradient}",
            "gradient, max_link_power_dbm: 30}\ngains: [{from: a, to: d, gain_db: -110}]",
        ),
    )
    scenario = load_scenario(written(tmp_path, "a.yaml", text))
    radio, node = scenario.radio, scenario.nodes[0]
    assert (radio.noise_w, radio.gain_at_1m) == (1e-13, 1e-4)
    assert (radio.processing_gain, radio.sinr_target) == (1000, 100)
    assert (node.max_power_w, node.noise_w) == (1e-3, 1e-12)
    assert (scenario.protocol.max_link_power_w, scenario.gains[0].gain) == (1, 1e-11)


def test_anchors_merge_and_an_override_changes_one_use(tmp_path):
    text = edited(DIAMOND, "{id: b,", "&relay {id: b,", "{id: c, x: 40,", "{<<: *relay, id: c,")
    scenario = load_scenario(written(tmp_path, "a.yaml", text), {"nodes.b.x": 41})
    assert [(node.x, node.y) for node in scenario.nodes[1:3]] == [(41, 30), (40, -30)]


def test_numpy_numbers_are_numbers():
    scenario = load_scenario(
        "gradient-diamond", {"nodes.a.x": np.float32(2), "protocol.bands": np.int64(3)}
    )
    assert (scenario.nodes[0].x, scenario.protocol.bands) == (2, 3)


@settings(max_examples=60)
@given(st.text(st.characters(codec="utf-8", exclude_characters="\0"), min_size=1, max_size=8))
@example("null")
@example("007")
@example("a: b #\"'\\")
@example("\x85\u2028\ufeff\x7f\n")
@example("<<")
def test_any_id_survives_a_round_trip(tmp_path_factory, name):
    data = json.loads(scenario_text(load_scenario("gradient-diamond"), "json"))
    data["nodes"].append({"id": name + "\u200b" * (name in "abcd"), "x": 1e-7, "y": 0.1 + 0.2})
    data["links"].append(["a", data["nodes"][-1]["id"]])
    data["protocol"]["params"] = {name: [name, 1.0, 2, None, True, "true", {"x": 1e22}]}
    scenario = scenario_from_dict(data)
    for ending in ("yaml", "json"):
        path = tmp_path_factory.getbasetemp() / f"round-trip.{ending}"
        save_scenario(scenario, path, overwrite=True, comments=[name])
        assert repr(load_scenario(path)) == repr(scenario)


def test_saving_loses_nothing(tmp_path, monkeypatch):
    scenario, path = load_scenario("gradient-diamond"), written(tmp_path, "a.yaml", "precious")
    assert "already exists" in refusal(save_scenario, scenario, path)
    assert "must end in .yaml" in refusal(save_scenario, scenario, tmp_path / "a.txt")
    assert "cannot write" in refusal(save_scenario, scenario, path / "b.yaml")

    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full_disk)
    assert "No space left" in refusal(save_scenario, scenario, path, overwrite=True)
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [
        ("a.yaml", "precious")
    ]


def with_set(*assignments, name="gradient-diamond"):
    return load_scenario(name, parse_overrides(list(assignments)))


def test_overrides_reach_every_part():
    scenario = with_set(
        "radio.noise_dbm=-90",
        "flows.video.rate_mbps=1e1",
        "flows[1].elastic=false",
        "nodes.*.max_power_w=2",
        "name=007",
        "radio.processing_gain=null",
        "events=[{round: 5, fail_node: b}]",
    )
    assert (scenario.radio.noise_w, scenario.radio.processing_gain) == (1e-12, 1)
    assert (scenario.flows[0].rate_mbps, scenario.flows[1].elastic) == (10, False)
    assert {node.max_power_w for node in scenario.nodes} == {2}
    assert (scenario.name, scenario.events[0].fail_node) == ("007", "b")


def test_an_id_in_an_override_may_hold_dots():
    assert with_set("nodes.1.10.x=81", name=SAMPLES / "scenario.yaml").nodes[3].x == 81
    assert "the id '1'" in refusal(with_set, "nodes.1.x=0", name=SAMPLES / "scenario.yaml")


def test_another_protocol_drops_only_a_method_that_it_lacks():
    data = with_set("protocol.method=fewest-hops").to_dict()
    assert scenario_from_dict(data, {"protocol.name": "stdma"}).protocol.method is None
    assert scenario_from_dict(data, {"protocol.name": "subband"}).protocol.method == "fewest-hops"
    assert data["protocol"]["method"] == "fewest-hops"
    assert "stdma has no method" in refusal(with_set, "protocol.name=stdma", "protocol.method=fast")


def test_fewer_bands_drop_the_gains_of_the_others():
    scenario = with_set("protocol.name=ofdma", "protocol.subcarriers=2", name="subband-10")
    assert {entry.band for entry in scenario.gains} == {0, 1}


@pytest.mark.parametrize(
    ("assignment", "cause"),
    [
        ("protocol.cots=queue", "did you mean 'cost'?"),
        ("protocl.cost=queue", "did you mean 'protocol'?"),
        ("radio.noise_w=-1", "must be above 0"),
        ("flows.vidoe.weight=2", "did you mean 'video'?"),
        ("flows.7.weight=2", "the position '7'"),
        ("name.first=x", "has no keys"),
        ("protocol.cost", "write KEY=VALUE"),
        ("protocol..cost=queue", "not a dotted key"),
        ("links=[[a", "not valid YAML"),
    ],
)
def test_a_bad_override_is_blamed(assignment, cause):
    message = refusal(with_set, assignment)
    assert message.startswith(f"--set {assignment}")
    assert cause in message


def test_a_fault_that_an_override_brings_out_names_both(tmp_path):
    message = refusal(with_set, "protocol.name=ofdma", name=written(tmp_path, "a.yaml", DIAMOND))
    assert "line 18" in message
    assert message.endswith("(after --set protocol.name=ofdma)")
    broken = written(tmp_path, "b.yaml", edited(DIAMOND, "noise_w", "nois_w"))
    assert "--set" not in refusal(with_set, "protocol.cost=queue", name=broken)
