import json

import pytest

from tests.support import cli
from tests.support.sweeps import GOSSIP, PACED, table


@pytest.fixture(scope="session")
def paced(tmp_path_factory):
    """A plan, and the table of an undisturbed local sweep."""
    folder = tmp_path_factory.mktemp("paced")
    (folder / "plan.json").write_text(json.dumps(PACED))
    assert cli("sweep", folder / "plan.json", "--out", folder / "out", GOSSIP).returncode == 0
    return folder / "plan.json", table(folder / "out")
