"""A plan as GeoJSON, and back from every format."""

import json

import networkx as nx
import pytest

import hopwave
from tests.support import cli
from tests.support.files import SAMPLES, refusal, written
from topologies.importers import import_network
from topologies.io.exporters import FORMATS, export_text
from topologies.model.network import Network

RADIO = {"radio.bandwidth_mhz": 40, "radio.streams": 2, "radio.line_of_sight": False}
RADIO |= {"radio.propagation": "3gpp-rma", "radio.noise_dbm": -135}
TABLE = {"radio.rates": [{"sinr_db": 4, "rate_mbps": 5}, {"sinr_db": 20, "rate_mbps": 30}]}


def sectors(**options):
    return import_network(SAMPLES / "sectors.csv", standard="802.11n", **options).scenario


def properties(collection, kind):
    found = (feature["properties"] for feature in collection["features"])
    return [values for values in found if values["feature"] == kind]


def again(folder, document, *arguments, **options):
    text = document if isinstance(document, str) else json.dumps(document)
    return import_network(written(folder, "export", text), *arguments, **options).scenario


def test_a_result_is_flat_properties_at_the_sites_own_degrees():
    scenario = sectors()
    result = hopwave.solve(scenario)
    collection = hopwave.to_geojson(scenario, result)
    assert "properties" not in collection
    values = [v for feature in collection["features"] for v in feature["properties"].values()]
    assert all(isinstance(value, str | int | float) for value in values)
    sites = {site["id"]: site for site in properties(collection, "site")}
    assert {f["id"]: sites[f["id"]]["rate_mbps"] for f in result.flows} == {
        flow["id"]: flow["rate_mbps"] for flow in result.flows
    }
    assert sites["Quarry"]["path"] == "Silo 45° > Ridge > Quarry"
    assert [name for name, site in sites.items() if site["bottleneck"]] == ["Silo 45°"]
    links = properties(collection, "link")
    assert len(links) == len(result.extra["plan"]["links"])
    for link in links:
        antennas = link["sender_antenna_dbi"] + link["receiver_antenna_dbi"]
        received = link["power_dbm"] + antennas - link["path_loss_db"]
        assert received == pytest.approx(link["received_dbm"], abs=0.03)
    (line,) = (f for f in collection["features"] if f["properties"].get("target") == "Quarry")
    assert line["geometry"]["coordinates"] == [[7.185, 46.819], [7.21, 46.808]]


def test_the_command_exports_a_run_and_refuses_without_an_origin(tmp_path):
    scenario, out = sectors(), tmp_path / "a.geojson"
    hopwave.run(scenario, mode="virtual", out=tmp_path / "run", log="none")
    assert cli("export", tmp_path / "run", "--out", out, in_process=True).returncode == 0
    assert all(link["airtime"] > 0 for link in properties(json.loads(out.read_text()), "link"))
    assert Network(import_network(out).scenario).links == Network(scenario).links
    done = cli("export", "stdma-10", "--out", tmp_path / "b.geojson", in_process=True)
    assert (done.returncode, "has no `origin`" in done.stderr) == (2, True)
    assert not (tmp_path / "b.geojson").exists()


def test_a_damaged_plan_is_refused():
    result = hopwave.solve(sectors()).to_dict()
    del result["plan"]["links"][0]["budget"]
    assert "the result is damaged" in refusal(hopwave.to_geojson, sectors(), result)


def test_a_line_across_longitude_180_is_cut_there(tmp_path):
    sites = written(tmp_path, "a.csv", "name,lat,lon\na,-16.8,179.999\nb,-16.802,-179.999\n")
    collection = hopwave.to_geojson(import_network(sites, standard="802.11a").scenario)
    assert collection["features"][2]["geometry"]["coordinates"] == [
        [[179.999, -16.8], [180, -16.801]],
        [[-180, -16.801], [-179.999, -16.802]],
    ]


@pytest.mark.parametrize("options", [RADIO, TABLE])
@pytest.mark.parametrize("format", [*FORMATS, "node-link"])
def test_a_plan_comes_back_from_every_format(tmp_path, format, options):
    scenario = sectors(set=options)
    if format == "node-link":
        text = json.dumps(nx.node_link_data(hopwave.to_networkx(scenario), edges="edges"))
    else:
        text = export_text(scenario, format)
    assert again(tmp_path, text).to_dict() == scenario.to_dict()


@pytest.mark.parametrize("options", [RADIO, TABLE])
def test_radios_and_antennas_outlast_the_attribute_scenario(tmp_path, options):
    scenario = sectors(set=options)
    graph, document = hopwave.to_networkx(scenario), json.loads(export_text(scenario, "netjson"))
    del graph.graph["scenario"], document["properties"]["scenario"]
    graphml = "\n".join(nx.generate_graphml(graph))
    keys = {"height_m", "antenna_gain_dbi", "azimuth_deg", "beamwidth_deg", "role"}
    for back in (again(tmp_path, document), again(tmp_path, graphml), hopwave.from_networkx(graph)):
        assert back.radio.model_dump() == scenario.radio.model_dump()
        for old, new in zip(scenario.nodes, back.nodes, strict=True):
            assert new.model_dump(include=keys) == old.model_dump(include=keys)


def test_a_site_that_is_moved_and_turned_on_the_map_has_new_gains(tmp_path):
    scenario = sectors()
    collection = hopwave.to_geojson(scenario)
    (dairy,) = (f for f in collection["features"] if f["properties"].get("id") == "Dairy")
    dairy["geometry"]["coordinates"], dairy["properties"]["azimuth_deg"] = [7.15, 46.81], 180
    back = again(tmp_path, collection)
    assert (back.nodes[3].x, round(back.nodes[3].y), back.nodes[3].azimuth_deg) == (0, 1112, 180)
    assert back.gains == []


def test_an_export_is_planned_again_with_its_antennas(tmp_path):
    scenario = sectors()
    text = export_text(scenario, "netjson")
    faster = again(tmp_path, text, standard="802.11ac", gateways="Ridge")
    assert (faster.radio.standard, faster.gains, faster.links) == ("802.11ac", [], None)
    assert {flow.source for flow in faster.flows} == {"Ridge"}
    plain = again(tmp_path, text, "gradient")
    assert (plain.radio.rates, plain.radio.noise_w) == (None, scenario.radio.noise_w)
    assert (hopwave.to_gain_matrix(plain) == hopwave.to_gain_matrix(scenario)).all()
