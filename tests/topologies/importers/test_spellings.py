"""One network, a to b to c, in the words and shapes of many producers. Any d or e is not in it."""

import io
import json

import networkx as nx
import numpy as np
import pytest
from scipy.io import savemat

from tests.support.files import refusal, written
from tests.support.outcomes import check
from tests.topologies.importers.test_judgements import netjson
from topologies.importers import import_network

A_PATH = {"ids": ["a", "b", "c"], "links": 2, "one_way": 0}
SECOND_WEAKER = {"weaker": [["b", "c", "a", "b"]]}
BACK_WEAKER = {"weaker": [["b", "a", "a", "b"]]}
PLACED = {"metres": [["a", "b", 111.2]]}
NUMBERED = {"ids": ["n0", "n1", "n2"]}
GRAPH = nx.Graph([("a", "b", {"pdr": 0.9}), ("b", "c", {"pdr": 0.5}), ("c", "d", {"pdr": 0})])
RATES = netjson("none", 54, 6, 0, protocol="bmx6")
NAN = np.nan


def gains(out, back):
    return {"gain_db": [["a", "b", out], ["b", "a", back]]}


def links(header, *values):
    ends = ("a,b", "b,c", "c,d", "c,e")
    return "\n".join([header, *(f"{pair},{v}" for pair, v in zip(ends, values, strict=False))])


def saved(save):
    save(stream := io.BytesIO())
    return stream.getvalue()


def line(start, folder):
    points = f"8.8,53.07{start} 8.8,53.07{start + 1}"
    mark = f"<Placemark><LineString><coordinates>{points}</coordinates></LineString></Placemark>"
    return f"<Folder><name>{folder}</name>{mark}</Folder>"


CASES = {
    "devices": (links("From Device,To Device,State", "active", "active", "disconnected"), {}),
    "ends": (links("A End,B End,Media", "airFiber 60", "Microwave", "1000BASE-T", "Cat6"), {}),
    "statuses": (links("from,to,status", "Up", "In service", "Out of service", "LinkDown"), {}),
    "building": (links("Device A,Device B,Status", "", "", "Under construction", "no link"), {}),
    "wireless": (links("from,to,wireless", "yes", "yes", "no"), {}),
    "tunnel": (links("from,to,is_tunnel", "False", "False", "True"), {}),
    "interfaces": (links("node,neighbor,iface", "mesh0", "wlan0", "mesh-vpn", "eth0"), {}),
    "radios behind ports": (links("node,neighbor,iface", "eth0", "eth1", "tun0"), {}),
    "lqi": (links("from,to,lqi", 212, 96, 0, 3), SECOND_WEAKER),
    "lqi that is never set": (links("from,to,lqi", 0, 0), {}),
    "ccq": (links("from,to,CCQ", "98%", "40%", "0%"), SECOND_WEAKER),
    "loss": (links("from,to,loss %", 0, 12.5, 100), SECOND_WEAKER),
    "snr": (links("from,to,snr", 9, -17.5), SECOND_WEAKER),
    "probes": (links("tx,rx,sent,received", "100,97", "100,70", "100,0"), SECOND_WEAKER),
    "traffic": (links("from,to,sent,received", "100,9000", "100,1"), {}),
    "a gap beside costs": (links("from,to,pdr,cost", "0.9,1", ",900", "0.02,3"), SECOND_WEAKER),
    "a weight of 0": ("a b 1\nb c 1\nc d 0\n", {}),
    "nothing heard": (links("from,to,rssi", -60, -70, -128), {}),
    "pdr each way": (links("from,to,pdr_ab,pdr_ba", "0.9,0.4", "0.9,"), BACK_WEAKER),
    "levels each way": (links("from,to,RSSI fwd,RSSI rev", "-60,-70", ",-65"), gains(-80, -90)),
    "levels at each end": (links("from,to,rssi_a,rssi_b", "-60,-70", "-65,-65"), gains(-90, -80)),
    "levels in one field": (links("from,to,signal", "-60/-64", "-70"), gains(-80, -84)),
    "milliwatts": (links("from,to,rssi,tx_power_mw", "-60,10", "-60,1"), gains(-70, -70)),
    "a budget": (links("Site A,Site B,TSL (dBm),RSL (dBm)", "18,-48", "9,-55"), gains(-66, -66)),
    "loss in dB": (links("from,to,Loss (dB)", 78, 90), gains(-78, -78)),
    "an empty end": ("from,to\na,b\nb,c\n,c\n", {"says": ["1 link record with an empty end: c"]}),
    "near and far": (
        "Link,Near End,Far End,Near Lat,Near Lon,Far Lat,Far Lon\n"
        "1,a,b,53.07,8.8,53.071,8.8\n2,b,c,53.071,8.8,53.072,8.8\n",
        PLACED,
    ),
    "local and remote": ("local,remote,lat,lon\na,b,53.07,8.8\nb,c,53.071,8.8\nc,b,53.072,8.8", {}),
    "ends without names": (
        "cml_id,site_0_lat,site_0_lon,site_1_lat,site_1_lon\n"
        "1,53.07,8.8,53.071,8.8\n2,53.071,8.8,53.072,8.8\n",
        {"ids": ["n1", "n2", "n3"], "metres": [["n1", "n2", 111.2]]},
    ),
    "a node's two devices": (
        "name,lat,lon,device1,device2\na,53.07,8.8,p,q\nb,53.071,8.8,p,q\nc,53.072,8.8,p,q\n",
        {"links": 3, **PLACED},
    ),
    "a device for an id": ("device,x,y\na,0,0\nb,50,0\nc,99,0\n", {"links": 3}),
    "ids last": ("a,b,c,node\n,-70,,a\n-71,,-80,b\n,-80,,c\n", gains(-70, -71)),
    "numbers last": ("1,2,3,id\n,-70,,1\n-71,,-80,2\n,-80,,3\n", {"ids": ["1", "2", "3"]}),
    "notes": (",a,b,c,notes\na,,-70,,roof\nb,-70,,-80,\nc,,-80,,\n", {"says": ["no node: notes"]}),
    "a triangle": (",a,b,c\na,,-70,\nb,,,-80\nc,,,\n", gains(-70, -70)),
    "flags": (",a,b,c\na,False,True,False\nb,True,False,True\nc,False,True,False\n", {}),
    "flags in numpy": (saved(lambda f: np.save(f, np.eye(3, k=1, dtype=bool))), NUMBERED),
    "levels in MATLAB": (
        saved(lambda f: savemat(f, {"RSSI": [[NAN, -60, NAN], [-60, NAN, -70], [NAN, -70, NAN]]})),
        {**NUMBERED, "gain_db": [["n0", "n1", -80]]},
    ),
    "in a list": ([RATES], {"weaker": [["a", "c", "a", "b"]]}),
    "in an answer": ({"ok": True, "result": RATES}, {"weaker": [["a", "c", "a", "b"]]}),
    "node-link in a list": ([nx.node_link_data(GRAPH, edges="links")], SECOND_WEAKER),
    "adjacency": (nx.adjacency_data(GRAPH), SECOND_WEAKER),
    "dict of dicts": (nx.to_dict_of_dicts(GRAPH), SECOND_WEAKER),
    "dict of lists": ({"a": ["b"], "b": ["a", "c"], "c": []}, {}),
    "neighbours": (
        [{"id": i, "x": 50 * k, "y": 0, "neighbors": ["b"]} for k, i in enumerate("abc")],
        {},
    ),
    "node_id outside meshviewer": (
        {
            "nodes": [
                {"node_id": i, "lat": 53.07 + k / 1000, "lon": 8.8} for k, i in enumerate("abcd")
            ],
            "links": nx.node_link_data(GRAPH, edges="links")["links"],
        },
        PLACED,
    ),
    "meshviewer's other fields": (
        {
            "nodes": [{"node_id": i, "clients": 1} for i in "abc"],
            "links": [{"source": "b", "target": i, "source_addr": "x"} for i in "ac"],
        },
        {"says": ["meshviewer", "node column: 'clients'", "link column: 'source_addr'"]},
    ),
    "zigbee2mqtt": (
        {
            "nodes": [{"ieeeAddr": i, "type": "Router"} for i in "abc"],
            "links": [{"source": {"ieeeAddr": "b"}, "target": {"ieeeAddr": i}} for i in "ac"],
        },
        {},
    ),
    "other links": (
        f"<kml>{line(0, 'Building A')}{line(1, 'Other links')}{line(2, 'Planned')}</kml>",
        {"ids": ["n1", "n2", "n3"]},
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_a_spelling_gives_the_network(tmp_path, name):
    content, expected = CASES[name]
    content = content if isinstance(content, str | bytes) else json.dumps(content)
    check(written(tmp_path, "file", content), A_PATH | expected)


@pytest.mark.parametrize(
    ("nodes", "link_list", "expected"),
    [
        ("id,txpower\na,5\nb,10\nc,5", "from,to,rssi\na,b,-60\nb,a,-60\nb,c,-60", gains(-65, -70)),
        ("name,mac\na,0A:01\nb,0A:02\nc,0A:03", "src_mac,dst_mac\n0a:01,0a:02\n0a:02,0a:03", {}),
    ],
)
def test_a_link_list_draws_on_its_node_list(tmp_path, nodes, link_list, expected):
    written(tmp_path, "links", link_list)
    check(written(tmp_path, "nodes", nodes), {**A_PATH, **expected, "with": ["--links", "links"]})


def test_an_edge_is_never_taken_for_the_header(tmp_path):
    text = "one,other,note\na,b,roof\nb,c,mast\nc,d,1\nc,e,2\nc,f,2\nd,f,1\n"
    assert len(import_network(written(tmp_path, "file", text)).scenario.links) == 6


def test_a_signal_over_its_noise_is_not_two_directions(tmp_path):
    path = written(tmp_path, "file", links("from,to,signal", "-60/-95", "-70/-95"))
    assert "'-60/-95' is not a number" in refusal(import_network, path)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("0,1e-7,0\n0,0,1e-7\n0,0,0\n", "every link is one-way"),
        ("id,x,y\na,0,0\nb,90,0\nc,99000,0\nd,99090,0\n", "is 99 km long"),
    ],
)
def test_what_may_be_meant_is_kept_with_a_warning(tmp_path, text, words):
    summary = import_network(written(tmp_path, "file", text), "stdma").summary()
    assert any(entry.startswith("warning") and words in entry for entry in summary)
