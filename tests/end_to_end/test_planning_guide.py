"""The tables of docs/planning.md are what hopwave gives."""

import re
from itertools import pairwise
from statistics import geometric_mean

import pytest

import hopwave
from tests.support import ROOT, rates, run
from tests.support.manual import BLOCK, save_files

PAGE = (ROOT / "docs" / "planning.md").read_text()


def rows(first_cell):
    found = re.findall(rf"^\| ({first_cell}) \| (.*) \|$", PAGE, re.M)
    assert len(found) > 5
    return [(name, [float(cell) for cell in cells.split("|")]) for name, cells in found]


def test_the_upgrades_bring_what_the_guide_says(tmp_path):
    save_files(BLOCK.finditer(PAGE), tmp_path)
    imported = hopwave.import_network(tmp_path / "village.csv", standard="802.11n")
    assert "it lacks 7.5 dB from Lodge" in str(imported.summary())
    for change, stated in rows("none|`.*`"):
        changes = [] if change == "none" else [change.strip("`")]
        found = list(rates(hopwave.solve(imported.scenario, set=changes)).values())
        assert [*found, geometric_mean(found)] == pytest.approx(stated, abs=0.06), change


@pytest.mark.parametrize(
    ("column", "power", "spacing_m"),
    [(2, "fixed", 40), (2, "fixed", 20), (3, "variable", 40), (4, "variable", 20)],
)
def test_a_chain_carries_what_the_guide_says(column, power, spacing_m):
    radio = {"standard": "802.11a", "max_power_dbm": 16, "noise_dbm": -94}
    radio |= {"gain_at_1m_db": -46.68, "path_loss_exponent": 3}
    for count, stated in rows(r"\d"):
        ids = [f"n{place}" for place in range(int(count))]
        scenario = {
            "radio": {**radio, "rates": [{"sinr_db": 3.96, "rate_mbps": 5.28}]},
            "nodes": [{"id": n, "x": spacing_m * place, "y": 0} for place, n in enumerate(ids)],
            "links": list(pairwise(ids)),
            "flows": [{"id": "f", "source": ids[0], "destination": ids[-1]}],
            "protocol": {"name": "stdma", "power": power},
        }
        for result in (hopwave.solve(scenario), run(scenario, optimum=False)):
            assert rates(result)["f"] == pytest.approx(stated[column], abs=0.006), count
