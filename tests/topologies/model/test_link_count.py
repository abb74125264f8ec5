import re

import pytest

import hopwave
from tests.support import RADIO
from tests.support.processes import line


def row(count, protocol, **radio):
    """Nodes 40 m apart, with no links listed."""
    scenario = line([str(n) for n in range(count)], protocol=protocol, radio={**RADIO, **radio})
    del scenario["links"]
    scenario["flows"] = [{"id": "f", "source": "0", "destination": "1", "size_mbit": 1}]
    return scenario


def test_links_that_only_a_narrow_subcarrier_brings_in_reach_are_counted():
    radio = {"path_loss_exponent": 1, "sinr_target": 2e6}
    assert hopwave.load(row(1100, {"name": "ofdma", "subcarriers": 1}, **radio))
    with pytest.raises(hopwave.InputError, match="1,000,000 links in reach on one of the 4096 sub"):
        hopwave.load(row(1100, {"name": "ofdma", "subcarriers": 4096}, **radio))


@pytest.mark.parametrize(
    ("protocol", "option"),
    [
        ({"name": "ofdma", "subcarriers": 4096}, "subcarriers"),
        ({"name": "rpcd", "slots": 10_000, "slot_s": 1}, "slots"),
    ],
)
def test_links_are_counted_once_for_each_subcarrier_or_slot(protocol, option):
    with pytest.raises(hopwave.InputError, match=f"protocol.{option}.*14,280 links times") as error:
        hopwave.load(row(120, protocol, path_loss_exponent=0))
    advised = re.search(r"at most ([\d,]+)", str(error.value))[1].replace(",", "")
    assert hopwave.load(row(120, {**protocol, option: int(advised)}, path_loss_exponent=0))
