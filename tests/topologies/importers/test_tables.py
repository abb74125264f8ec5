import numpy as np
import pytest

from tests.support.files import SAMPLES, refusal, written
from topologies.importers import import_network
from topologies.importers.conversion import to_gain_matrix

CLEAN = "id,x,y\nroof,0,0\nCafé,1250.5,-40.25\n007,2400,1310.75\n"
NODES = [("roof", 0, 0), ("Café", 1250.5, -40.25), ("007", 2400, 1310.75)]
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")

SAME = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "Unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "decomposed accents": CLEAN.replace("é", "e\u0301"),
    "decimal commas": SEMICOLONS,
    "thousands": SEMICOLONS.replace("1250", "1.250").replace("2400", "2.400"),
    "quoted thousands": CLEAN.replace("2400", '"2,400"').replace("1250.5", '"1,250.5"'),
    "spaced thousands": SEMICOLONS.replace("2400", "2\u202f400"),
    "true minus": CLEAN.replace("-", "\u2212"),
    "sep line": "sep=;\n" + SEMICOLONS,
    "title": '"Sites, from north to south\n\n,,\n' + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n,,\n \n"),
    "headers": CLEAN.replace("id,x,y", " Node ID , X (m), Y [m],"),
    "repeated header": CLEAN.replace("007", "id,x,y\n007"),
    "order": 'y,note,x,id\n0,,0,roof\n-40.25,"a, b",1250.5,Café\n1310.75,,2400,007\n',
    "blanks": CLEAN.replace(",", "   "),
    "formula": CLEAN.replace("007", '="007"'),
    "kilometres": "id,x_km,y_km\nroof,0,0\nCafé,1.2505,-0.04025\n007,2.4,1.31075\n",
    "code page in an unused column": CLEAN.replace("y\n", "y,note\n").encode() + b"#\xfc\n",
}


def nodes_of(path, **options):
    return [
        (n.id, round(n.x, 6), round(n.y, 6)) for n in import_network(path, **options).scenario.nodes
    ]


@pytest.mark.parametrize("variant", SAME)
def test_a_node_list_reads_the_same_however_it_was_saved(tmp_path, variant):
    assert nodes_of(written(tmp_path, "a.csv", SAME[variant])) == NODES


@pytest.mark.parametrize(
    ("content", "line", "cause"),
    [
        (CLEAN.encode("cp1252"), 3, "--encoding cp1252"),
        (CLEAN.replace(".", ","), 3, "this row has 5 values but the header has 3"),
        (CLEAN.replace("007", "roof"), 4, "the node id 'roof' is repeated"),
        (CLEAN.replace("y\n", "y,X\n"), 1, "the column 'X' is repeated"),
        (CLEAN.replace("2400", "NaN"), 4, "only one of x and y"),
        (CLEAN.replace("2400", "far"), 4, "x: 'far' is not a number"),
        (CLEAN.replace("2400", "1e999"), 4, "not a finite number"),
        (CLEAN.replace("2400", ""), 4, "only one of x and y"),
        (CLEAN.replace("Café", '"Café'), 3, "a quote that opens in this row is not closed"),
        (CLEAN + "Total,3650.5,1270.5\n", 5, "a row of totals"),
        (CLEAN.replace("y\n", "y\n,km,km\n"), 2, "a row of units"),
        ("id;x;y\na;0;0\nb;1.250;30\n", 3, "could be 1.25 or 1250"),
        ("id\tx\ty\na\t0\t0\nb\t1,250\t30\n", 3, "could be 1.25 or 1250"),
        ("id,lat,lon\na,95,10\nb,50,10\n", 2, "a latitude from -90 to 90"),
        ("id,lat,lon\na,50 E,10 N\nb,50,10\n", 2, "not a number of degrees"),
    ],
)
def test_what_is_unclear_is_refused_with_its_line(tmp_path, content, line, cause):
    message = refusal(import_network, written(tmp_path, "a.csv", content))
    assert f"a.csv, line {line}: " in message
    assert cause in message


def test_options_settle_what_is_unclear(tmp_path):
    assert nodes_of(written(tmp_path, "a.csv", CLEAN.encode("cp1252")), encoding="cp1252") == NODES
    path = written(tmp_path, "a.csv", "id;x;y\na;0;0\nb;1.250;30\n")
    assert [nodes_of(path, decimal=mark)[1][1] for mark in ("point", "comma")] == [1.25, 1250]
    path = written(tmp_path, "a.csv", "X,Y\n10.5,60.000\n10.5,60.001\n")
    assert "could be degrees or metres" in refusal(import_network, path)
    assert nodes_of(path, xy="lon-lat") == [("n1", 0, -55.6), ("n2", 0, 55.6)]


def test_degrees_in_any_notation(tmp_path):
    plain = written(tmp_path, "a.csv", "lat;lon\n-33.51;151.205\n-33.5;151.2\n")
    typed = written(tmp_path, "b.csv", "Latitude (°);Lng\n33°30′36″S;151,205\nS 33.5°;151°12'E\n")
    assert nodes_of(typed) == nodes_of(plain)


def test_links_come_from_a_list_a_range_or_nearness(tmp_path):
    listed = import_network(SAMPLES / "sites.csv", links=SAMPLES / "links.csv").scenario
    assert listed.links == [("007", "12"), ("007", "no"), ("12", "tower")]
    clusters = written(tmp_path, "a.csv", "x,y\n0,0\n10,0\n30,0\n900,0\n910,0\n930,0\n")
    assert import_network(clusters, range_m=20).scenario.links == [("n1", "n2"), ("n2", "n3")]
    joined = import_network(clusters).scenario.links
    assert (len(joined), ("n3", "n4") in joined) == (7, True)


def test_a_link_list_may_name_nodes_by_label_and_measure_them(tmp_path):
    links = written(tmp_path, "links.csv", "From;To;RSSI (dBm)\nTown hall;tower;-60\n")
    scenario = import_network(SAMPLES / "sites.csv", links=links).scenario
    assert to_gain_matrix(scenario) == pytest.approx(
        np.array([[0, 1e-8], [1e-8, 0]]), rel=1e-9, abs=0
    )
    links.write_text("from,to\n007,towre\n")
    message = refusal(import_network, SAMPLES / "sites.csv", links=links)
    assert message == f"{links}, line 2: to: unknown node 'towre'; did you mean 'tower'?"


GAINS = np.array([[0, 1e-8, 1e-11], [1e-7, 0, 1e-9], [1e-12, 1e-8, 0]])
PLAIN = "0,1e-8,1e-11\n1e-7,0,1e-9\n1e-12,1e-8,0\n"


@pytest.mark.parametrize(
    ("content", "options", "first_id"),
    [
        (PLAIN, {}, "n0"),
        ("# gains now\n" + PLAIN.replace(",", " "), {}, "n0"),
        (PLAIN.replace(",", ";").replace("e", ",0E"), {}, "n0"),
        ("a,b,c\n" + PLAIN, {}, "a"),
        ("1,2,3\n" + PLAIN, {}, "1"),
        (",0,1,2\n0,0,1e-8,1e-11\n1,1e-7,0,1e-9\n2,1e-12,1e-8,0\n", {}, "0"),
        ("dB,c,a,b\na,-110,,-80\nb,-90,-70,-\nc,,-120,-80\n", {}, "a"),
        ("a,0,80,110\nb,70,0,90\nc,120,80,0\n", {"unit": "loss-db"}, "a"),
    ],
)
def test_a_gain_matrix_in_any_dress(tmp_path, content, options, first_id):
    scenario = import_network(written(tmp_path, "a.csv", content), **options).scenario
    assert to_gain_matrix(scenario) == pytest.approx(GAINS, rel=1e-12, abs=0)
    assert scenario.nodes[0].id == first_id
    assert len(scenario.links) == 2


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("0,1e-8,1e-11\n1e-7,0,1e-9\n", "2 rows by 3"),
        ("0,1e-8,1e-11\n1e-7,0\n1e-12,1e-8,0\n", "line 2: this row has 2 values, not 3"),
        (PLAIN.replace("1e-9", "inf"), "the gain at [1, 2], as a ratio, must be from 0 to"),
        (PLAIN.replace("1e-9", "weak"), "line 2: gain: 'weak' is not a number"),
        ("0,80\n70,0\n", "leave the unit unclear"),
        ("0,1e-20\n1e-20,0\n", "no pair reaches sinr_target"),
        (",a,b\na,0,1e-8\nc,1e-8,0\n", "name different nodes: 'b' and 'c'"),
    ],
)
def test_a_bad_matrix_is_refused(tmp_path, content, cause):
    assert cause in refusal(import_network, written(tmp_path, "a.csv", content))


def test_npy_matrices(tmp_path):
    path = tmp_path / "gains.npy"
    np.save(path, np.asfortranarray(GAINS))
    assert (to_gain_matrix(import_network(path).scenario) == GAINS).all()
    np.save(path, np.stack([GAINS, GAINS.T]))
    assert (
        to_gain_matrix(import_network(path, "ofdma", per_band=True).scenario, 1) == GAINS.T
    ).all()
    np.save(path, np.where(GAINS == 1e-9, np.nan, GAINS))
    assert (to_gain_matrix(import_network(path).scenario) == GAINS * (GAINS != 1e-9)).all()
