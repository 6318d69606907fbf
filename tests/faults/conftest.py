import pytest

from tests.faults.history import History


@pytest.fixture(scope="session")
def history(tmp_path_factory):
    return History(tmp_path_factory.mktemp("history"))


@pytest.fixture(params=["sqlite", "postgres"])
def store(request):
    return request.param


@pytest.fixture
def finished(history, tmp_path):
    """A machine with a SQLite ledger that has been through every step."""
    with history.machine_before(None, tmp_path / "office") as machine:
        yield machine
