import tempfile

import pytest

from indexledger.projections.read_models import ReadModels
from tests.projections.story import Story, first_run, load, second_run


@pytest.fixture(autouse=True)
def private_fallbacks(tmp_path, monkeypatch):
    (tmp_path / "temporary").mkdir()
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temporary"))


@pytest.fixture
def blank(tmp_path):
    story = Story(tmp_path / "ledger.db")
    yield story
    story.store.close()


@pytest.fixture
def story(blank):
    load(blank)
    first_run(blank)
    second_run(blank)
    return blank


@pytest.fixture
def models(blank):
    with ReadModels.open(blank.path) as opened:
        yield opened


@pytest.fixture
def view(story, models):
    return models.as_of()
