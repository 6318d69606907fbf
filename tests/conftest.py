import pytest

from tests.support.scenario import Scenario


@pytest.fixture
def scenario(tmp_path):
    made = Scenario(tmp_path)
    yield made
    made.ledger.close()
