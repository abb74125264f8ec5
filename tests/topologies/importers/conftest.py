import pytest

from tests.support.files import written
from topologies.importers import import_network


@pytest.fixture
def plan(tmp_path):
    def imported(text, standard="802.11a", **options):
        return import_network(written(tmp_path, "sites.csv", text), standard=standard, **options)

    return imported
