"""After a large entry the audit tables wait, and nobody gets an answer from them until they are whole."""

import re
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from indexledger import Ledger
from indexledger.domain.model import events
from indexledger.projections.builders import following
from indexledger.projections.builders.audit import AuditProjector
from indexledger.projections.builders.projector import Projector
from indexledger.projections.builders.trail import TrailProjector
from indexledger.projections.queries.constituents import constituents
from indexledger.projections.queries.levels import levels
from indexledger.projections.schema import AUDIT_TABLES, TABLES
from tests.projections.story import PRICE, withdraw_split


@pytest.fixture
def large(story, monkeypatch):
    """Every entry but the first is large."""
    monkeypatch.setattr(following, "_LARGE_ENTRY_BYTES", story.store.size_of(1) + 1)


def select(models, sql):
    with closing(sqlite3.connect(models.path)) as connection:
        return connection.execute(sql).fetchall()


def position(models):
    return select(models, "SELECT entry, audit_entry FROM position")[0]


def filled(models):
    return {table for table in TABLES if select(models, f"SELECT 1 FROM {table} LIMIT 1")}


def test_small_entries_are_written_whole(story, models):
    models.refresh(whole=False)
    assert position(models) == (4, 4)


def test_levels_need_no_audit_table_and_constituents_bring_them_up(large, models):
    view = models.as_of()
    assert levels(view, "PAIR").column("level") == list(PRICE.values())
    assert position(models) == (4, 1)
    waiting = filled(models)
    assert not waiting & AUDIT_TABLES
    assert constituents(view, "PAIR").column("security") == ["A", "C"]
    assert position(models) == (4, 4)
    assert filled(models) - waiting <= AUDIT_TABLES
    assert models.compare_with_rebuild() == []


def test_a_statement_prepared_while_they_were_whole_is_not_trusted_later(story, large, models):
    retracted = "SELECT count(*) FROM facts WHERE retracted"
    assert models.as_of().value(retracted) == 0
    withdraw_split(story)
    view = models.as_of()
    assert position(models) == (6, 4)
    assert view.value(retracted) == 2


def test_the_manuals_sql_works_after_status(story, large, models):
    manual = (Path(__file__).parents[2] / "docs/read-models.md").read_text()
    members = re.search(r"SELECT security, quantity FROM holdings.*?;", manual, re.DOTALL)[0]
    members = members.replace("TREES", "PAIR").replace("2025-03-05", "2025-03-03")
    models.refresh(whole=False)
    with Ledger.open(story.path) as ledger:
        ledger.status(known_at=1)
    assert position(models) == (4, 4)
    assert sorted(security for security, _ in select(models, members)) == ["A", "B"]


def test_every_event_has_a_projector():
    unread = set(events.EVENT_TYPES) - {*Projector.READS, *AuditProjector.READS, *TrailProjector.READS}
    assert unread == {events.Entry, events.QuoteYearOpened, events.AmountsRecorded}
