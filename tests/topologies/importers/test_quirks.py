"""Small files that each have one quirk of real exports."""

import pytest

from tests.support import ROOT
from tests.support.outcomes import check, expected_in

QUIRKS = ROOT / "tests/topologies/importers/quirks"
PRODUCERS = QUIRKS.with_name("producers")
EXPECTED = expected_in(QUIRKS)
# Where `may_refuse` allows either, the one that is refused.
EXPECTED["pdr-matrix.csv"]["refused"] = "say --unit quality for delivery ratios"


@pytest.mark.parametrize("name", EXPECTED)
def test_a_quirk_gives_its_outcome(name):
    check(QUIRKS / name, EXPECTED[name])


@pytest.mark.parametrize("name", expected_in(PRODUCERS))
def test_a_file_as_its_producer_writes_it_gives_its_outcome(name):
    check(PRODUCERS / name, expected_in(PRODUCERS)[name])
