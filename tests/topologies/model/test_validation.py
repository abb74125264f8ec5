import json

import pytest

from tests.support.files import DIAMOND, edited, refusal, written
from topologies.io.loading import bundled_names, load_scenario, scenario_from_dict

LINKS = "links: [[a, b], [a, c], [b, d], [c, d]]\n"
PROTOCOL = "protocol: {name: gradient}\n"


def events(*entries):
    return PROTOCOL, PROTOCOL + "events:\n" + "".join(f"  - {{{e}}}\n" for e in entries)


def gains(*entries):
    return PROTOCOL, PROTOCOL + "gains:\n" + "".join(f"  - {{{e}}}\n" for e in entries)


SUBBAND = ("name: gradient", "name: subband, bands: 4")
RPCD = ("name: gradient", "name: rpcd, slots: 4, slot_s: 1", "rate_mbps", "size_mbit")

FAULTS = [
    (("noise_w", "nois_w"), 5, "unknown key; did you mean 'noise_w'?"),
    (("rate_mbps", "rate"), 17, "did you mean 'rate_mbps'?"),
    (("name: diamond", "zzz: 1"), 2, "the keys here are format, name"),
    (("  noise_w: 1.0e-13\n", ""), 3, "noise_w (or noise_dbm) is missing"),
    (("1.0e-13", "-100"), 5, "must be above 0, not -100; for decibels, write noise_dbm"),
    (("noise_w: 1.0e-13", "noise_dbm: -900"), 5, "-900 makes noise_w 1e-93"),
    (("noise_w: 1.0e-13", "noise_dbm: 1e9"), 5, "out of range"),
    (("1.0e-13", "1.0e-13\n  noise_dbm: -100"), 6, "noise_w is given too"),
    (("1.0e-13", ".nan"), 5, "must be a finite number, not .nan"),
    (("1.0e-13", "1e999"), 5, "must be a finite number"),
    (("1.0e-13", "9" * 5000), 5, "must be a finite number"),
    (("0.1", '"0.1"'), 6, "remove the quotes"),
    (("0.1", "0,1"), 6, "write a decimal point"),
    (("0.1", "100 mW"), 6, "write the number alone"),
    (("0.1", "true"), 6, "must be a number, not true"),
    (("x: 80", "x: 80,5"), 14, "write a decimal point"),
    (("x: 80", "x:80"), 14, "put a space after the colon"),
    (("x: 80", "x: 1e12"), 14, "must be at most 1e+09"),
    (("x: 80, ", ""), 14, "only one of x and y"),
    ((", x: 80, y: 0", ""), 14, "has no x and y"),
    (("  path_loss_exponent: 3\n", ""), 3, "path_loss_exponent is missing"),
    (("id: c", "id: b"), 13, "the id 'b' is repeated"),
    (("id: c", 'id: ""'), 13, "must not be empty"),
    (("id: c", "id: [c]"), 13, "must be text, not a list"),
    (("id: c", "id: " + "c" * 300), 13, "more than 256 characters"),
    (("y: 30", "y: 30, y: 31"), 12, "the key 'y' is repeated"),
    (("[c, d]]", "[c, dd]]"), 15, "unknown node 'dd'; did you mean 'd'?"),
    (("[c, d]]", "[c, c]]"), 15, "linked to itself"),
    (("[c, d]]", "[c, d, a]]"), 15, "must be a pair"),
    ((", [b, d], [c, d]", ""), 17, "'d' is unreachable from 'a'"),
    ((LINKS, "one_way_links: [[d, b], [b, a]]\n"), 17, "unreachable"),
    ((LINKS, "\n", "x: 80", "x: 8000"), 17, "reaches sinr_target at full power"),
    (("destination: d", "destination: a"), 17, "is also the source"),
    (("destination: d, ", ""), 17, "has no destination"),
    (("destination: d", "destinations: [b, d]"), 17, "only rpcd multicasts"),
    (("destination: d", "destination: d, destinations: [d]"), 17, "keep one of the two"),
    ((", rate_mbps: 12", ""), 17, "has no rate_mbps; gradient needs it"),
    (("12}", "12, elastic: yes}"), 17, "must be true or false, not the text 'yes'"),
    (("12}", "12, path: [a, b]}"), 17, "must lead from the source 'a' to the destination 'd'"),
    (("12}", "12, path: [a, b, a, c, d]}"), 17, "visits 'a' twice"),
    (("12}", "12, path: [a, d]}", "gradient", "stdma"), 17, "no link from 'a' to 'd'"),
    (("name: gradient", "name: gradeint"), 18, "did you mean 'gradient'?"),
    (("name: gradient", "name: mine.py"), 18, "never loads code"),
    (("name: gradient", "method: admm"), 18, "its methods are fast, paper, fewest-hops and etx"),
    (("name: gradient", "cost: dleay"), 18, "must be delay or queue"),
    (("name: gradient", "price_hops: 2.5"), 18, "must be a whole number"),
    (("name: gradient", "name: ofdma"), 18, "subcarriers is missing"),
    (("name: gradient", "name: rpcd, slots: 3, slot_s: 1"), 17, "has no size_mbit"),
    (("format: 1", "format: 2\nnovelty: 1"), 1, "newer than the format 1"),
    (gains("from: a, to: e, gain: 1"), 20, "unknown node 'e'"),
    (gains("from: a, to: a, gain: 1"), 20, "to itself must be 0"),
    (gains("from: a, to: b, gain: 0"), 15, "the gain from 'a' to 'b' is 0"),
    (gains("from: a, to: d, gain: 1", "from: a, to: d, gain_db: 3"), 21, "is repeated"),
    ((*gains("from: a, to: d, gain: 1, band: 4"), *SUBBAND), 20, "there is no band 4"),
    ((*SUBBAND, "id: a", "subbands: [0], id: a"), 11, "must list 2 different bands"),
    ((*SUBBAND, "id: a", "subbands: [0, 7], id: a"), 11, "there is no band 7"),
    (
        (*SUBBAND, "id: a", "subbands: [0, 1], id: a", "id: b", "subbands: [1, 0], id: b"),
        12,
        "same",
    ),
    ((*RPCD, "id: a", "colour: 1, id: a", "id: c", "colour: 1, id: c"), 13, "both have colour 1"),
    (events("round: 5"), 20, "this has none"),
    (events("round: 5, fail_node: b, join_node: c"), 20, "this has fail_node and join_node"),
    (events("round: -5, fail_node: b"), 20, "must be at least 0"),
    (events("round: 5, fail_node: e"), 20, "unknown node 'e'"),
    (events("round: 5, set_rate: {flow: vidoe, rate_mbps: 1}"), 20, "did you mean 'video'?"),
    (events("round: 9, fail_node: b", "round: 5, fail_node: b"), 20, "down, since round 5"),
    (events("round: 5, join_node: b", "round: 9, join_node: b"), 21, "already up"),
    (events(*(f"round: 5, fail_node: {n}" for n in "abcd")), 19, "leave no node up"),
    (("  noise_w", "\tnoise_w"), 5, "indent with spaces"),
    (("name: diamond", "name: !!python/object/apply:os.getcwd []"), 2, "is not allowed"),
    (("name: diamond", "name: *nothing"), 2, "names no finished anchor"),
    (("name: diamond", "name: &loop [*loop]"), 2, "names no finished anchor"),
    ((PROTOCOL, PROTOCOL + "---\nname: more\n"), 19, "a second YAML document"),
]


@pytest.mark.parametrize(("edits", "line", "cause"), FAULTS, ids=[fault[2] for fault in FAULTS])
def test_a_fault_is_named_with_its_file_and_line(tmp_path, edits, line, cause):
    path = written(tmp_path, "mesh.yaml", edited(DIAMOND, *edits))
    first = refusal(load_scenario, path).splitlines()[0]
    assert first.startswith(f"{path}, line {line}: ")
    assert cause in first


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"noise_w"', '"nois_w"', "did you mean 'noise_w'?"),
        ('"id": "c"', '"id": "b"', "is repeated"),
        ('"id": "c"', '"id": null', "must be text, not empty"),
        ('"id": "c"', '"id": "\\ud800"', "broken Unicode"),
        ('"y": -30.0', '"y": -30.0, "y": 1', "the key 'y' is repeated"),
        ('"y": -30.0', '"y": NaN', "must be a finite number"),
        ('"y": -30.0', '"y": -30.0 // south', "JSON has no comments"),
        ('"destination": "d"', '"destination": "e"', "unknown node 'e'"),
    ],
)
def test_json_faults_have_lines_too(tmp_path, old, new, cause):
    text = json.dumps(load_scenario(written(tmp_path, "a.yaml", DIAMOND)).to_dict(), indent=1)
    line = text[: text.index(old)].count("\n") + 1
    message = refusal(load_scenario, written(tmp_path, "a.json", edited(text, old, new)))
    assert f"a.json, line {line}: " in message
    assert cause in message


def test_several_faults_are_reported_together(tmp_path):
    text = edited(DIAMOND, "noise_w", "nois_w", "x: 80", "x: far")
    lines = refusal(load_scenario, written(tmp_path, "a.yaml", text)).splitlines()
    assert ["line 5" in lines[0], "line 14" in lines[1], len(lines)] == [True, True, 2]


@pytest.mark.parametrize("name", bundled_names())
def test_bundled_scenarios_are_valid(name):
    assert load_scenario(name).name == name


def test_a_missing_scenario_gets_the_nearest_name(tmp_path):
    written(tmp_path, "harbour.yaml", DIAMOND)
    assert "did you mean 'gradient-10'?" in refusal(load_scenario, "gradeint-10")
    assert "did you mean 'harbour.yaml'?" in refusal(load_scenario, tmp_path / "harbor.yaml")
    assert "the bundled ones are flow-control-10" in refusal(load_scenario, "*")
    assert "is a folder" in refusal(load_scenario, tmp_path)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.yaml", "", "the file is empty"),
        ("a.yaml", "- 1\n", "this is not a scenario"),
        ("a.json", '{"nodes": [], "links": [{"source": 1}]}', "hopwave import"),
        ("a.csv", "id,x,y\n", "hopwave import"),
        ("a.json", '{"status": "converged", "objective": 1}', "this is a result"),
        ("a.yaml", b"PK\x03\x04", "spreadsheet"),
    ],
)
def test_other_files_are_recognised(tmp_path, name, content, cause):
    assert cause in refusal(load_scenario, written(tmp_path, name, content))


def test_a_protocol_of_ones_own_may_have_any_name(tmp_path):
    text = edited(DIAMOND, "name: gradient", "name: mine, method: quick", ", rate_mbps: 12", "")
    assert (
        load_scenario(written(tmp_path, "a.yaml", text), own_protocol=True).protocol.name == "mine"
    )


def test_a_destination_may_come_into_reach_by_moving(tmp_path):
    move = events("round: 5, move_node: {id: d, x: 80, y: 0}")
    text = edited(DIAMOND, LINKS, "", "x: 80", "x: 8000", *move)
    assert load_scenario(written(tmp_path, "a.yaml", text)).nodes[3].x == 8000


def test_a_node_without_a_position_cannot_move():
    data = {
        "radio": {"bandwidth_mhz": 1, "noise_w": 1e-9, "max_power_w": 1},
        "nodes": [{"id": "a"}, {"id": "b"}],
        "gains": [{"from": "a", "to": "b", "gain": 1}],
    }
    assert scenario_from_dict(data).gains[0].receiver == "b"
    data["events"] = [{"round": 1, "move_node": {"id": "a", "x": 0, "y": 0}}]
    assert refusal(scenario_from_dict, data).startswith("events[0].move_node: 'a' cannot move")
